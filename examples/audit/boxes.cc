// A bubble with a width, and two coefficients of a box with a small Gram determinant, of which the scalar is good.
// Given any argument, the program leaves out the bad one.
#include <iostream>
#include "clooptools.h"

int main(int argc, char **) {
  ltini();
  std::cout << B0C(30, {4, -1}, 9) << std::endl;
  std::cout << D0(0, 0, 0, 0, 30, -29.999, 2, 2, 2, 2) << std::endl;
  if (argc == 1) std::cout << D0i(dd1111, 0, 0, 0, 0, 30, -29.999, 2, 2, 2, 2) << std::endl;
}
