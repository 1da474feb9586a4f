/* A library with the symbols of LoopTools. Every table is the one that the program has `prepared`.
 * It is compiled in two parts, so that its calls of itself pass through the recorder, as in a static library. */
#include <string.h>

#ifdef FUNCTIONS
#define TABLES(X, x, type, S, s, cache) \
  memindex x##get##s##_(X##_ARGUMENTS(type *)); \
  ComplexType x##0i##s##_(const int *id, X##_ARGUMENTS(type *)) { \
    return ltvars_[2 * (cache) + x##get##s##_(X##_ARGUMENTS()) + *id - 1 + getepsi_()]; \
  }
#define PUT(X, NAME, symbol, type)
#define NAMED(X, x, type, S, s, NAME, name, id) \
  ComplexType name##s##_(X##_ARGUMENTS(type *)) { return x##0i##s##_(&(int){id + 1}, X##_ARGUMENTS()); }
#else
#define TABLES(X, x, type, S, s, cache) \
  memindex x##get##s##_(X##_ARGUMENTS(type *)) { \
    memcpy(ltvars_ + 2 * (cache) + 25, prepared, 16 * (#X[0] == 'A' ? 6 : 258)); \
    return 25; \
  }
#define PUT(X, NAME, symbol, type) \
  void symbol(ComplexType *table, X##_ARGUMENTS(type *)) { memcpy(table, prepared, sizeof prepared); }
#define NAMED(X, x, type, S, s, NAME, name, id)
#endif

#include "clooptools.h"

EVERY_ROUTINE(cRealType, , , 0)
EVERY_ROUTINE(cComplexType, C, c, 1)

#ifndef FUNCTIONS
ComplexType ltvars_[400], prepared[258];
double mudim = 1, delta = 0, lambda = 1;
double getmudim_(void) { return mudim; }
double getdelta_(void) { return delta; }
double getlambda_(void) { return lambda; }
double getuvdiv_(void) { return 1; }
double getminmass_(void) { return 0; }
double getdiffeps_(void) { return 1e-12; }
double getzeroeps_(void) { return 1e-22; }
int getepsi_(void) { return lambda < 0 ? -lambda : 0; }
#endif
