/* A driver for `golem-mp check --name B0`. Put the call of your own routine in place of the formula. */
#include <complex.h>
#include <stdio.h>

int main(void) {
  double p2, m0, m1; /* the invariants, then the squared masses */
  while (scanf("%lf %lf %lf", &p2, &m0, &m1) == 3) {
    double complex beta = csqrt(1 - 4 * m0 / (p2 + 1e-40 * I));
    double complex b0 = 2 - clog(m0) + beta * clog((beta - 1) / (beta + 1));
    if (m0 != m1 || m0 == 0 || p2 == 0) puts("skip"); /* the formula does not cover this point */
    else printf("%.17g %.17g\n", creal(b0), cimag(b0));
  }
}
