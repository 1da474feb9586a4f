"""The triangle with massless propagators, twice: with a wrong branch, and mended. See docs/tutorial-wrong-branch.md."""

from cmath import log, pi, sqrt

from mpmath import fp


def phi(x, y):
    root = sqrt((1 - x - y) ** 2 - 4 * x * y)
    rho = 2 / (1 - x - y + root)
    dilogarithms = fp.polylog(2, -rho * x) + fp.polylog(2, -rho * y)
    logarithms = log(y / x) * log((1 + rho * y) / (1 + rho * x)) + log(rho * x) * log(rho * y)
    return (2 * dilogarithms + logarithms + pi**2 / 3) / root


def c0(p1, p2, p3, *masses2):
    if any(masses2) or 0 in (p1, p2, p3):
        return None
    p1, p2, p3 = (p - 1e-30j for p in sorted((p1, p2, p3), key=abs))
    return phi(p1 / p3, p2 / p3) / p3


def mended_c0(p1, p2, p3, *masses2):
    if any(masses2) or 0 in (p1, p2, p3):
        return None
    p1, p2, p3 = (p + 1e-30j for p in sorted((p1, p2, p3), key=abs))
    return phi(p1 / p3, p2 / p3) / p3
