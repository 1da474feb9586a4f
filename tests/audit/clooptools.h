/* A stand-in for LoopTools' C interface. As there, each call is an inline function that asks for a whole table. */
#pragma once
#include <complex.h>

typedef double complex ComplexType;
typedef const double complex cComplexType;
typedef const double cRealType;
typedef long long memindex;

extern ComplexType ltvars_[], prepared[258];
extern double mudim, delta, lambda;
int getepsi_(void);

#define A_ARGUMENTS(x) x m0
#define B_ARGUMENTS(x) x p10, x m0, x m1
#define C_ARGUMENTS(x) x p10, x p21, x p20, x m0, x m1, x m2
#define D_ARGUMENTS(x) x p10, x p21, x p32, x p30, x p20, x p31, x m0, x m1, x m2, x m3
#define E_ARGUMENTS(x) x p1, x p2, x p3, x p4, x p5, x s1, x s2, x s3, x s4, x s5, x m0, x m1, x m2, x m3, x m4

#define FAMILY(X, x, type, S, s, cache, NOCACHE, nocache) \
  TABLES(X, x, type, S, s, cache) PUT(X, X##put##S, x##put##s##_, type) PUT(X, X##NOCACHE##S, x##nocache##s##_, type)
#define EVERY_ROUTINE(type, S, s, n) \
  FAMILY(A, a, type, S, s, n, putnocache, putnocache) FAMILY(B, b, type, S, s, n + 2, putnocache, putnocache) \
  FAMILY(C, c, type, S, s, n + 4, 0nocache, 0nocache) FAMILY(D, d, type, S, s, n + 6, 0nocache, 0nocache) \
  FAMILY(E, e, type, S, s, n + 8, 0nocache, 0nocache) \
  NAMED(A, a, type, S, s, A0, a0, 0) NAMED(A, a, type, S, s, A00, a00, 3) NAMED(B, b, type, S, s, B0, b0, 0) \
  NAMED(B, b, type, S, s, B1, b1, 3) NAMED(B, b, type, S, s, B00, b00, 6) NAMED(B, b, type, S, s, B11, b11, 9) \
  NAMED(B, b, type, S, s, B001, b001, 12) NAMED(B, b, type, S, s, B111, b111, 15) \
  NAMED(B, b, type, S, s, DB0, db0, 18) NAMED(B, b, type, S, s, DB1, db1, 21) NAMED(B, b, type, S, s, DB00, db00, 24) \
  NAMED(B, b, type, S, s, DB11, db11, 27) NAMED(B, b, type, S, s, DB001, db001, 30) \
  NAMED(C, c, type, S, s, C0, c0, 0) NAMED(D, d, type, S, s, D0, d0, 0) NAMED(E, e, type, S, s, E0, e0, 0)

#ifndef TABLES
#define TABLES(X, x, type, S, s, cache) \
  memindex x##get##s##_(X##_ARGUMENTS(type *)); \
  ComplexType x##0i##s##_(const int *, X##_ARGUMENTS(type *)); \
  static inline memindex X##get##S(X##_ARGUMENTS(type)) { return x##get##s##_(X##_ARGUMENTS(&)); } \
  static inline ComplexType X##0i##S(int id, X##_ARGUMENTS(type)) { \
    return ltvars_[2 * (cache) + X##get##S(X##_ARGUMENTS()) + id + getepsi_()]; \
  }
#define PUT(X, NAME, symbol, type) \
  void symbol(ComplexType *, X##_ARGUMENTS(type *)); \
  static inline void NAME(ComplexType *table, X##_ARGUMENTS(type)) { symbol(table, X##_ARGUMENTS(&)); }
#define NAMED(X, x, type, S, s, NAME, name, id) \
  ComplexType name##s##_(X##_ARGUMENTS(type *)); \
  static inline ComplexType NAME##S(X##_ARGUMENTS(type)) { return X##0i##S(id, X##_ARGUMENTS()); }
EVERY_ROUTINE(cRealType, , , 0)
EVERY_ROUTINE(cComplexType, C, c, 1)
#endif
