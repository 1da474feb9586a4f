"""Triangles and boxes by direct integration over Feynman parameters, with none of golem_mp's kernels.

With F = ½ z·Y·z and Y = −S − 2iδ, the box is ∫ d³z / F². At a fixed ratio z_0 : z_1 = x : (1 − x) the other two
integrations are elementary: ∫ d²z w / F² = Σ_j Y(x)⁻¹_0j ∫_(edge j) dy / F, with w = z_0 + z_1. The last one runs over
real x, on panels that shrink towards each singular point. δ is a true, small width, so no branch has to be chosen.
It also cuts off infrared divergences.
"""

import itertools

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpc, mpfr

from validation.peers.textbook import to_mpmath

_NODES = 13
_GRADING = 4


def _roots(a, b, c):
    """Of a x² + b x + c, without cancellation."""
    if a == 0:
        return [-c / b] if b != 0 else []
    root = gmpy2.sqrt(b * b - 4 * a * c)
    q = -max(b + root, b - root, key=abs) / 2
    return [q / a, c / q] if q != 0 else [q]


def _edge(first, mixed, second):
    """∫₀¹ dy / F on an edge with these entries of Y, as the projective ∫₀^∞ dt / (½ first t² + mixed t + ½ second)."""
    t1, t2 = _roots(first / 2, mixed, second / 2)
    if t1 == t2:
        return -2 / (first * t1)
    return 2 * (gmpy2.log(-t2) - gmpy2.log(-t1)) / (first * (t1 - t2))


def _slice(y, x):
    """The first row of Y(x), its cofactors and its determinant."""
    u = 1 - x
    a = x * x * y[0][0] + 2 * x * u * y[0][1] + u * u * y[1][1]
    b, c = x * y[0][2] + u * y[1][2], x * y[0][3] + u * y[1][3]
    cofactors = y[2][2] * y[3][3] - y[2][3] ** 2, c * y[2][3] - b * y[3][3], b * y[2][3] - c * y[2][2]
    return (a, b, c), cofactors, a * cofactors[0] + b * cofactors[1] + c * cofactors[2]


def _singular_points(y):
    """Where F vanishes at the moving corner, an edge has a double root, or det Y(x) vanishes. All are quadratics."""

    def quadratics(x):
        (a, b, c), _, determinant = _slice(y, mpfr(x))
        return a, b * b - a * y[2][2], c * c - a * y[3][3], determinant

    for left, middle, right in zip(quadratics(-1), quadratics(0), quadratics(1), strict=True):
        yield from _roots((left + right) / 2 - middle, (right - left) / 2, middle)


def _panels(singular, finest):
    """Each is at most a few times as long as it is far from any singular point."""
    cuts = sorted({mpfr(0), mpfr(1), *(z.real for z in singular if 0 < z.real < 1)})
    for low, high in itertools.pairwise(cuts):
        # Two cuts may be one point, told apart by rounding alone.
        for end in (low, high) if high - low > finest else ():
            reach, nearest = (low + high) / 2 - end, max(finest, min((abs(z - end) for z in singular), default=1))
            while abs(reach) > nearest:
                yield end + reach / _GRADING, end + reach
                reach /= _GRADING
            yield end, end + reach


def _box(y, finest):
    opposite = _edge(y[2][2], y[2][3], y[3][3])
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    total = mpc(0)
    for start, stop in _panels(list(_singular_points(y)), finest):
        for node, weight in zip(nodes.tolist(), weights.tolist(), strict=True):
            (a, b, c), cofactors, determinant = _slice(y, (start + stop + node * (stop - start)) / 2)
            edges = opposite, _edge(a, c, y[3][3]), _edge(a, b, y[2][2])
            total += weight * abs(stop - start) / 2 * sum(map(gmpy2.mul, cofactors, edges)) / determinant
    return total


def scalar(s, face, width_digits):
    """C0 or D0 of these propagators, with every squared mass lowered by i 10^−width_digits of the largest S_ij."""
    with gmpy2.context(precision=14 * width_digits + 64):
        y = [[-mpc(mpfr(entry.real), mpfr(entry.imag)) for entry in row] for row in s]
        scale, small = max(abs(entry) for row in y for entry in row), mpfr(10) ** -width_digits
        y, factor = [[y[i][j] for j in face] for i in face], 1
        if len(y) == 3:
            # ∫₀^∞ dz_3 / (F + M z_3 Σ z)² = 1 / (M F Σ z), which is the triangle's integrand.
            mass = mpc(0, -scale)
            y, factor = [*([*row, mass] for row in y), [mass, mass, mass, mpc(0)]], -mass
        width = mpc(0, 2 * scale * small)
        return complex(factor * _box([[entry - width for entry in row] for row in y], small**2))


def collinear_triangle(s, mu2):
    """ε⁻², ε⁻¹ and ε⁰ of a triangle with F = z_h (m² z_h + a_1 z_1 + a_2 z_2) and m ≠ 0; None for any other.

    (a_1 − a_2) C0 = g(a_1) − g(a_2),    g(a) = L/ε − L²/2 + Li₂(1 − m²/a),    L = ln(a/μ²)
    """
    for h, i, j in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        if not (s[i][i] or s[i][j] or s[j][j]) and s[h][h] and s[h][i] and s[h][j] and s[h][i] != s[h][j]:
            with mpmath.workdps(60):
                width = mpmath.mpc(0, "1e-45")
                mass2, *slopes = (to_mpmath(-entry) - width for entry in (s[h][h] / 2, s[h][i], s[h][j]))
                logs = [mpmath.log(a / to_mpmath(mu2)) for a in slopes]
                finite = [mpmath.polylog(2, 1 - mass2 / a) - log**2 / 2 for a, log in zip(slopes, logs, strict=True)]
                return [0, *((first - second) / (slopes[0] - slopes[1]) for first, second in (logs, finite))]
    return None
