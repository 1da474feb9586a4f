/* What the wrappers of LoopTools share. Its tables hold three entries for each coefficient: eps^0, eps^-1 and eps^-2. */
#define LIBRARY "looptools"
#define SETTINGS 7
#include "recorder.h"

extern double getmudim_(void), getdelta_(void), getlambda_(void), getuvdiv_(void), getminmass_(void);
extern double getdiffeps_(void), getzeroeps_(void);
extern int getepsi_(void);
extern number ltvars_[]; /* it begins with the origins of the ten caches, two entries apart */

enum { WHOLE = -1 };

/* In C and C++ a call such as D0i is an inline function that asks for the whole table. Our clooptools.h announces it. */
static __thread struct site announced;

HIDDEN void golem_mp_announce(const char *function, int entry) {
  announced = (struct site){__builtin_return_address(0), function, 0, entry};
}

INLINE int table_size(int legs) { return (int[]){6, 33, 66, 240, 3}[legs - 1]; /* of five legs, only the scalar */ }

INLINE void record_entries(struct site site, double *input, int argument_words, const number *results) {
  input[0] = getmudim_(), input[1] = getdelta_(), input[2] = getlambda_(), input[3] = getuvdiv_();
  input[4] = getminmass_(), input[5] = getdiffeps_(), input[6] = getzeroeps_();
  record(site, input, argument_words, results);
}

/* `entry` is that of the finite part. The call has returned a pole instead if lambda is -1 or -2. */
INLINE struct site one_entry(struct site site, int entry) {
  entry += getepsi_();
  site.count = 0 <= entry && entry < table_size(site.legs);
  site.first = site.count ? entry : 0;
  return site;
}

INLINE void record_table(struct site site, double *input, int argument_words, const number *table) {
  int entry = WHOLE;
  if (announced.function) {
    site.address = announced.address, site.function = announced.function, entry = announced.first;
    announced.function = NULL;
  }
  if (entry != WHOLE)
    site = one_entry(site, entry);
  else if (!site.count)
    site.count = table_size(site.legs), site.is_partial = site.legs == 5;
  record_entries(site, input, argument_words, table + site.first);
}
