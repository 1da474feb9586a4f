"""Identities between a value and what is known about it. The poles come from closed forms, not from the reduction."""

import itertools
from collections import Counter
from math import factorial, prod

import gmpy2
from gmpy2 import mpc, mpq

from golem_mp.families import ExactPoint
from golem_mp.kinematics.cuts import Channel
from golem_mp.kinematics.faces import Geometry, labels_of, subfaces
from golem_mp.kinematics.linear import ONE, ZERO, invert
from golem_mp.precision.binary import bits_for, from_mpc, private_context, to_mpc
from golem_mp.precision.exact import Exact
from golem_mp.testing.catalogue.values import (
    Labels,
    Sides,
    brackets,
    catalogued,
    components,
    form_factors,
    offsets_of,
    values_of,
    without,
)
from golem_mp.testing.conditioning import is_divergent
from golem_mp.testing.identities import Ask, Case, ValueSum, form_factor, reference, tensor, total


def _series(double: Exact, single: Exact) -> ValueSum:
    return ValueSum([((None, -2), double), ((None, -1), single)])


@catalogued(
    "F_m(l1 … lp) = (−1)^(N+p) (−½)^m / (k! ε) ∫ dz z_l… (½ z·S·z)^k + O(1), "
    "where k = m + 2 − N, if there is no infrared divergence; k < 0 has no pole",
    compares="poles",
    fits=lambda legs, rank, is_tensor: is_tensor or legs <= 4 or rank <= 3,
    needs="the poles of values with no infrared divergence",
)
def _uv_poles(case: Case) -> Sides:
    point = case.point
    if is_divergent(point):
        return
    if not case.is_tensor:
        for pairs, labels in form_factors(point.legs, case.rank):
            yield form_factor(point, pairs, labels), _series(ZERO, uv_residue(point, pairs, labels))
        return
    for indices in components(case.rank):
        terms = brackets(offsets_of(point), indices).items()
        residue = sum((factor * uv_residue(point, *which) for which, factor in terms), ZERO)
        yield tensor(point, indices), _series(ZERO, residue)


@catalogued(
    "I_N = Σ_j b_j I[j] + O(1), down to the six divergent triangles, whose poles are logarithms",
    compares="poles",
    fits=lambda legs, rank, is_tensor: legs > 2 and rank == 0,
    families=("infrared", "ir-", "collision"),
    needs="the poles of infrared-divergent scalar integrals",
)
def _ir_poles(case: Case) -> Sides:
    if is_divergent(case.point) and (poles := _scalar_ir_poles(case.point, case.digits)):
        yield values_of(case, case.point)[0], _series(*poles)


@catalogued(
    "Im V = 0, if all invariants are negative and all masses real",
    compares="imaginary",
    families=("euclidean",),
    needs="values in the family euclidean, with real masses",
)
def _euclidean(case: Case) -> Sides:
    if not any(mass2.imag for mass2 in case.point.masses2):
        yield from ((value, 0) for value in values_of(case, case.point))


@catalogued(
    "2 Im I_N = Im Σ_(i<j) Cut_ij I_N, for real momenta and masses, if no four propagators can be on shell at once",
    compares="imaginary",
    fits=lambda legs, rank, is_tensor: 1 < legs <= 6 and rank == 0,
    families=("collision",),
    needs="scalar integrals in the family collision, with real masses",
)
def _cuts(case: Case) -> Sides:
    """The cuts are golem_mp's, since other programs have none."""
    point = case.point
    if point.offsets is None or any(mass2.imag or mass2 < 0 for mass2 in point.masses2):
        return
    geometry = Geometry(point.s, point.mu2)
    channels = [each for edge in subfaces(geometry.whole, 2, 2) if (each := Channel(geometry, edge)).is_open]
    if channels and not any(channel.meets_two_more(geometry.whole) for channel in channels):
        cuts = (ValueSum.of(Ask(point, "I", cut=labels_of(channel.edge))) for channel in channels)
        yield 2 * form_factor(point), reference(total(cuts))


@catalogued("V = the value that golem_mp gives", needs="any value")
def _reference(case: Case) -> Sides:
    yield from ((value, reference(value)) for value in values_of(case, case.point))


def uv_residue(point: ExactPoint, pairs: int, labels: Labels) -> Exact:
    """The ultraviolet 1/ε of F_m(l…): (−1)^(N+p) (−½)^m / k! · ∫ dz z_l… (½ z·S·z)^k, with k = m + 2 − N ≥ 0.

    Over the simplex, ∫ dz Π z_i^n_i = Π n_i! / (Σ n_i + N − 1)!.
    """
    k = pairs + 2 - point.legs
    if k < 0:
        return ZERO
    polynomial: dict[Labels, Exact] = {labels: mpq(1)}
    for _ in range(k):
        product: dict[Labels, Exact] = {}
        for (monomial, factor), i, j in itertools.product(polynomial.items(), range(point.legs), range(point.legs)):
            key = tuple(sorted((*monomial, i + 1, j + 1)))
            product[key] = product.get(key, ZERO) + factor * point.s[i][j] / 2
        polynomial = product
    moments = (factor * prod(map(factorial, Counter(monomial).values())) for monomial, factor in polynomial.items())
    volume = factorial(k) * factorial(len(labels) + 2 * k + point.legs - 1)
    return sum(moments, ZERO) * (-ONE) ** (point.legs + len(labels)) * mpq(-1, 2) ** pairs / volume


def _scalar_ir_poles(point: ExactPoint, digits: int) -> tuple[Exact, Exact] | None:
    """The ε⁻² and ε⁻¹ of the scalar integral; None at a degenerate point, where these formulas fail.

    Beyond three legs they are those of Σ_j b_j I[j], since the rest is finite.
    """
    if not is_divergent(point):
        return ZERO, ZERO
    if point.legs == 3:
        return _triangle(point, digits)
    inverse = invert(point.s)[1]
    if inverse is None:
        return None
    double = single = ZERO
    for j, row in enumerate(inverse, start=1):
        if (poles := _scalar_ir_poles(without(point, j), digits)) is None:
            return None
        double, single = double + sum(row) * poles[0], single + sum(row) * poles[1]
    return double, single


def _triangle(point: ExactPoint, digits: int) -> tuple[Exact, Exact] | None:
    """With L(x) = ln((x − iδ)/μ²), and the propagators ordered so that S_11 = S_12 = 0.

    Collinear, S_22 = 0, with X = S_13 and Y = S_23:
        X, Y ≠ 0:        [L(−Y) − L(−X)] / ((X − Y) ε)
        X = 0, m_3 = 0:  [1/ε² − L(−Y)/ε] / Y
        X = 0:           [1/(2ε²) + (L(m_3²)/2 − L(−Y))/ε] / Y
        X = Y = 0:       −1/(2 m_3² ε)
    Only soft, S_13 = 0:  1/(2ε) ∫₀¹ dx / R²(0, x, 1 − x)
    """
    s = point.s
    orders = [(i, j, k) for i, j, k in itertools.permutations(range(3)) if not s[i][i] and not s[i][j]]
    collinear = [(i, j, k) for i, j, k in orders if not s[j][j] and (s[j][k] or not s[i][k])]
    i, j, k = (collinear or orders)[0]
    x, y, mass2 = s[i][k], s[j][k], point.masses2[k]
    # A tiny −iδ in numbers that are three times as long takes every limit.
    with private_context(3 * bits_for(digits + 40)):
        delta = mpc(0, 1) * gmpy2.exp10(-2 * (digits + 40))

        def log(argument: Exact) -> Exact:
            return from_mpc(gmpy2.log(to_mpc(argument / point.mu2) - delta * abs(to_mpc(argument / point.mu2))))

        if not collinear:
            return ZERO, _edge(point.masses2[j], mass2, y, delta) / 2
        if x:
            return ZERO, -1 / x if x == y else (log(-y) - log(-x)) / (x - y)
        if y:
            return (1 / (2 * y), (log(mass2) / 2 - log(-y)) / y) if mass2 else (1 / y, -log(-y) / y)
    return (ZERO, -1 / (2 * mass2)) if mass2 else None


def _edge(first: Exact, second: Exact, s: Exact, delta: mpc) -> Exact:
    """∫₀¹ dx / (x² m_1² + (1 − x)² m_2² − x (1 − x) S_12 − iδ) = ln(w) / d.

    Here w and 1/w solve w + 1/w = −S_12/(m_1 m_2), and d = m_1 m_2 (w − 1/w)/2.
    """
    masses = gmpy2.sqrt(to_mpc(first)) * gmpy2.sqrt(to_mpc(second))
    half = -to_mpc(s) / (2 * masses) - delta
    w = half + gmpy2.sqrt(half - 1) * gmpy2.sqrt(half + 1)
    return from_mpc(2 * gmpy2.log(w) / (masses * (w - 1 / w)))
