"""Massless triangles and boxes with any numerator, as one-dimensional integrals that hold no 1/det G.

Write Y = −S, so that R² = Σ_(i<j) Y_ij z_i z_j − iδ. Merge two propagators a and b into z_a = u y, z_b = (1 − u) y.
If the others are one, or two joined by a light-like leg, then R² = y L with L linear:

    L = h y + Σ_j c_j z_j,      h = Y_ab u (1 − u),      c_j = Y_aj u + Y_bj (1 − u)

The integral over y and the z_j is a divided difference, and the one over u is left to the integrator.
"""

import itertools
from collections.abc import Callable
from math import factorial, prod
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq

from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector
from golem_mp.masters.divided_differences import divided_differences, harmonic
from golem_mp.masters.logarithms import log_below
from golem_mp.masters.monomials import Monomial, monomials, residue_polynomial, residue_terms
from golem_mp.precision.binary import exact_log2_modulus, power_of_two
from golem_mp.precision.exact import Exact
from golem_mp.precision.integrators import Integrand
from golem_mp.precision.laurent import Laurent, combine, gamma_ratio, join
from golem_mp.precision.tracked import Arithmetic, Tracked, concatenate

Integrate: TypeAlias = Callable[[Integrand, float], Tracked]
"""∫₀¹ du of an integrand whose scales differ by at most a given number of bits."""


def spread_of(scales: list[Exact]) -> float:
    log2_moduli = [exact_log2_modulus(scale) for scale in scales if scale]
    return max(log2_moduli) - min(log2_moduli)


def light_leg_order(s: Matrix) -> tuple[int, ...] | None:
    """The propagators as (a, b, the others), in an order that makes L linear; None for the four-mass box."""
    orders = [order for order in itertools.permutations(range(len(s))) if not s[order[2]][order[-1]]]
    return min(orders, key=lambda order: bool(s[order[0]][order[1]]), default=None)


def with_pole(
    arithmetic: Arithmetic, s: Matrix, mu2: Exact, k: int, degree: int, integrals: Tracked, merged: tuple[int, ...] = ()
) -> Laurent:
    """K = (−1)^k [ ∫ M (R²)^k (1/ε + ln μ² − ln y)/k! − ∫ M y^k Φ_k(L) ] from the last integral, for k ≥ −1.

    y is the sum of the `merged` parameters, or 1. The mean of ln y is a difference of harmonic numbers.
    """
    residue, poles, constants = residue_polynomial(s, k), [], []
    for monomial in monomials(len(s), degree):
        pole = constant = ZERO
        for term, integral in residue_terms(len(s), residue, monomial):
            pole += integral
            if merged:
                constant += integral * (harmonic(sum(term) + len(s) - 1) - harmonic(sum(term[j] for j in merged) + 1))
        poles.append(pole)
        constants.append(constant)
    pole_row = arithmetic.vector(poles)
    finite = integrals if k % 2 else -integrals
    if k >= 0:
        finite = finite + pole_row * log_below(arithmetic, mu2) + arithmetic.vector(constants)
    return Laurent(-1, concatenate([pole_row, finite]).reshape(2, -1))


def finite_face(arithmetic: Arithmetic, integrate: Integrate, s: Matrix, mu2: Exact, k: int, degree: int) -> Laurent:
    """K(F, k, M) for k ≥ −1, of the three-mass triangle and of any box with a light-like leg and det S ≠ 0.

    With M = z_a^i z_b^j Π z_l^(q_l) and p = i + j + k + 1,

        ∫ M y^k Φ_k(L) = p! Π q_l! ∫₀¹ du u^i (1 − u)^j Φ_(k+n)[h taken p + 1 times, each c_l taken q_l + 1 times]

    The range of u is split where a c_l changes sign, so that all singularities are logarithms at the ends.
    """
    order = light_leg_order(s)
    assert order is not None
    a, b, *others = order
    zeros = {s[b][j] / (s[b][j] - s[a][j]) for j in others if s[a][j] * s[b][j] < 0}
    pieces = list(itertools.pairwise(sorted({ZERO, ONE} | zeros)))
    # u, 1 − u and each c_l are linear, and keep their digits when interpolated between the ends of a piece.
    lines = [(ONE, ZERO), (ZERO, ONE), *((-s[a][j], -s[b][j]) for j in others)]
    starts, stops = ([[x * piece[end] + y * (1 - piece[end]) for piece in pieces] for x, y in lines] for end in (0, 1))
    signs = [[_sign(-s[a][b])] * len(pieces)]
    signs += [[_sign(x + y) for x, y in zip(*rows, strict=True)] for rows in zip(starts[2:], stops[2:], strict=True)]
    # A zero just beyond one end of a piece adds a scale at that end alone. A Möbius map shares it out between the two.
    least = spread_of([s[a][b], *(entry for line in lines[2:] for entry in line)])
    by_piece = [([row[n] for row in starts], [row[n] for row in stops]) for n in range(len(pieces))]
    depths = [(_depth(first, last, least), _depth(last, first, least)) for first, last in by_piece]
    skews = [power_of_two(round((last - first) / 2)) for first, last in depths]
    at_start, at_stop = (
        arithmetic.vector([x for row in ends for x in row]).reshape(len(lines), -1, 1) for ends in (starts, stops)
    )
    skew = arithmetic.vector(skews).reshape(-1, 1)
    lengths = arithmetic.vector([stop - start for start, stop in pieces]).reshape(-1, 1) * skew

    rows = list(monomials(len(s), degree))
    counts = [(m.count(a) + m.count(b) + k + 2, *(m.count(j) + 1 for j in others)) for m in rows]

    def integrand(t: Tracked, complement: Tracked) -> Tracked:
        scale = 1 / (skew * t + complement)
        line = (at_start * (scale * complement) + at_stop * (scale * skew * t)).reshape(len(lines), -1)
        u, v = line[0:1], line[1:2]
        nodes = concatenate([u * v * -s[a][b], line[2:]])
        values = divided_differences(k, nodes, np.repeat(signs, len(t.value), axis=1), counts)
        if degree:
            values = values * _powers(u, degree)[[m.count(a) for m in rows]]
            values = values * _powers(v, degree)[[m.count(b) for m in rows]]
        values = values.reshape(len(rows), len(pieces), -1) * (lengths * scale * scale)
        first, *rest = (values[:, n] for n in range(len(pieces)))
        return sum(rest, first).transposed()

    spread = max(map(sum, depths)) / 2
    factorials = arithmetic.vector([mpq(prod(factorial(times - 1) for times in row)) for row in counts])
    return with_pole(arithmetic, s, mu2, k, degree, integrate(integrand, spread) * factorials, (a, b))


def _depth(near: Vector, far: Vector, least: float) -> float:
    """How many bits from the `near` end the closest zero of these lines lies, but at least `least`."""
    return max(least, *(exact_log2_modulus(y / x) for x, y in zip(near, far, strict=True) if x))


def two_mass_triangle(
    arithmetic: Arithmetic, integrate: Integrate, s: Matrix, mu2: Exact, k: int, degree: int, orders: range
) -> Laurent:
    """K(F, k, z_a^i z_b^j z_l^q) for k ≥ −1, with a light-like leg between a and b. There h = 0, and

        K = Γ(−a) B(i + j + 2 + a, q + 1 + a) ∫₀¹ du u^i (1 − u)^j c^k (1 − ε ln(c/μ²)),      a = k − ε

    which are the paper's H functions. The Γ functions are r_Γ times a rational function of ε. Where the two legs
    differ in sign, the path u ∓ i u (1 − u) passes the zero of c on the side of the −iδ.
    """
    a, b, apex = next(order for order in itertools.permutations(range(3)) if not s[order[0]][order[1]])
    x, y = -s[a][apex], -s[b][apex]
    bend = arithmetic.i * (_sign(y - x) if x * y < 0 else 0)
    log_y = log_below(arithmetic, y / mu2)
    rows: list[Monomial] = list(monomials(3, degree))

    def integrand(t: Tracked, complement: Tracked) -> Tracked:
        u, v = (t * (1 + bend * complement)).reshape(1, -1), (complement * (1 - bend * t)).reshape(1, -1)
        ratio = u * (x / y) + v
        weight = (1 / ratio if k < 0 else _powers(ratio, k)[k:]) * (1 + bend * (complement - t)) * y**k
        plain = _powers(u, degree)[[m.count(a) for m in rows]] * _powers(v, degree)[[m.count(b) for m in rows]] * weight
        return concatenate([plain, -(plain * (ratio.log() + log_y))]).transposed()

    series = Laurent(0, integrate(integrand, spread_of([x, y])).reshape(2, -1))
    blocks = []
    for row, monomial in enumerate(rows):
        q = monomial.count(apex)
        factor, divisor = gamma_ratio([(-k - 1, 1), (degree - q + 1 + k, -1), (q + k, -1)], [(degree + 2 + 2 * k, -2)])
        blocks.append(combine([(factor, series.take([row]))], orders, divisor))
    return join(blocks)


def _powers(x: Tracked, highest: int) -> Tracked:
    """x⁰ … x^highest of a row, one below the other."""
    powers = [x.arithmetic.zeros(*x.value.shape) + 1, x]
    while len(powers) <= highest:
        powers.append(powers[-1] * x)
    return concatenate(powers[: highest + 1])


def _sign(x: Exact) -> int:
    return int(x > 0) - int(x < 0)
