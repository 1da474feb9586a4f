/* COLLIER's settings, under its symbols. The tests add routines that leave their arguments as the program filled them. */
#include <complex.h>

double mu_uv = 1, mu_ir = 1, delta_uv, delta_ir1, delta_ir2, small_mass;
void __collier_init_MOD_getmuuv2_cll(double *x) { *x = mu_uv; }
void __collier_init_MOD_getmuir2_cll(double *x) { *x = mu_ir; }
void __collier_init_MOD_getdeltauv_cll(double *x) { *x = delta_uv; }
void __collier_init_MOD_getdeltair_cll(double *x, double *y) { *x = delta_ir1, *y = delta_ir2; }
void __collier_init_MOD_getnminf_cll(int *count) { *count = small_mass != 0; }
void __collier_init_MOD_getminf2_cll(double complex *masses) { *masses = small_mass; }
