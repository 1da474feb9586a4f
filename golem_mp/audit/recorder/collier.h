/* What the wrappers of COLLIER share. Coefficients are recorded in the order of its lists: by rank, most zeros first. */
#define LIBRARY "collier"
#define SETTINGS 7
#include "recorder.h"

#define INIT(name) __collier_init_MOD_##name##_cll
extern void INIT(getmuuv2)(double *), INIT(getmuir2)(double *), INIT(getdeltauv)(double *);
extern void INIT(getdeltair)(double *, double *), INIT(getnminf)(int *), INIT(getminf2)(number *);
extern int __collier_global_MOD_ir_rational_terms_cll __attribute__((weak));

enum { MOST_RANK = 12, MOST_COEFFICIENTS = 1036, MOST_LEGS = 5 };

/* A Fortran array of one dimension. */
struct array {
  const number *start;
  ptrdiff_t stride;
};

INLINE struct array plain(const void *start) { return (struct array){start, 1}; }

/* One of assumed shape comes as a descriptor, which is laid out like this from gfortran 8 on. */
INLINE struct array described(const void *descriptor) {
  const struct {
    const number *start;
    ptrdiff_t offset, type[2], span, stride;
  } *array = descriptor;
  return (struct array){array->start, array->stride ? array->stride : 1};
}

/* Those entries of C(n0, n1, n2) and its kin that have `labels` more indices, from the dimension with this stride on. */
static number *gather(number *to, const number *from, int dimensions, int labels, ptrdiff_t stride, int extent) {
  if (!dimensions && !labels) *to++ = *from;
  for (int n = labels; dimensions && n >= (dimensions == 1 ? labels : 0); n--)
    to = gather(to, from + n * stride, dimensions - 1, labels - n, stride * extent, extent);
  return to;
}

static int coefficient_count(int legs, int rank) {
  int count = 0;
  for (int labels = 0; labels <= rank; labels++) {
    int choices[] = {!labels, 1, labels + 1, (labels + 1) * (labels + 2) / 2};
    count += choices[legs - 1] * ((rank - labels) / 2 + 1);
  }
  return count;
}

static int has_small_mass(const number *masses, int legs) {
  int count;
  INIT(getnminf)(&count);
  if (count <= 0) return 0;
  number small[count];
  INIT(getminf2)(small);
  for (int n = 0; n < count * legs; n++)
    if (!memcmp(&masses[n % legs], &small[n / legs], sizeof(double)) && memcmp(&small[n / legs], &(double){0}, 8))
      return 1;
  return 0;
}

/* `results` is a list, or else has a dimension for the pairs of zeros and one for each index. */
INLINE void record_coefficients(struct site site, struct array invariants, struct array masses, int rank,
                                struct array results, int is_list) {
  number input[4 + MOST_LEGS * (MOST_LEGS + 1) / 2], list[MOST_COEFFICIENTS];
  double *settings = (double *)(input + 4) - SETTINGS;
  int legs = site.legs, pairs = legs * (legs - 1) / 2, kept = legs == 5 ? 0 : rank < MOST_RANK ? rank : MOST_RANK;
  if (legs < 1 || legs > MOST_LEGS || rank < 0) {
    record(site, NULL, 0, NULL);
    return;
  }
  for (int n = 0; n < pairs; n++) input[4 + n] = invariants.start[n * invariants.stride];
  for (int n = 0; n < legs; n++) input[4 + pairs + n] = masses.start[n * masses.stride];
  INIT(getmuir2)(&settings[0]), INIT(getmuuv2)(&settings[1]), INIT(getdeltauv)(&settings[2]);
  INIT(getdeltair)(&settings[3], &settings[4]);
  settings[5] = has_small_mass(input + 4 + pairs, legs);
  settings[6] = !&__collier_global_MOD_ir_rational_terms_cll || __collier_global_MOD_ir_rational_terms_cll;
  site.count = kept ? coefficient_count(legs, kept) : 1;
  site.is_partial = kept < rank;
  if (is_list || !kept)
    for (int n = 0; n < site.count; n++) list[n] = results.start[n * results.stride];
  else {
    number *end = list;
    for (int each = 0; each <= kept; each++)
      for (int zeros = each / 2; zeros >= 0; zeros--)
        end = gather(end, results.start + zeros, legs - 1, each - 2 * zeros, rank / 2 + 1, rank + 1);
  }
  record(site, settings, 2 * (pairs + legs), list);
}
