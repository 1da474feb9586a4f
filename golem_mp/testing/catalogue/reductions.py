"""Identities between values of different rank, dimension or number of legs."""

import itertools

from golem_mp.api.epsilon import eps
from golem_mp.families import ExactPoint
from golem_mp.families.exact_point import invariant
from golem_mp.kinematics.linear import METRIC, ZERO, Matrix, Vector, invert
from golem_mp.precision.exact import Exact
from golem_mp.testing.catalogue.known import uv_residue
from golem_mp.testing.catalogue.values import (
    Labels,
    Sides,
    brackets,
    catalogued,
    components,
    dropped,
    form_factors,
    from_first,
    integrated,
    offsets_of,
    pinched,
    unit,
    without,
)
from golem_mp.testing.identities import SUM_OF_B, Ask, Case, ValueSum, as_integral, form_factor, tensor, total


def _gram(point: ExactPoint) -> Matrix:
    """G_ij = 2 (r_i − r_1)·(r_j − r_1), for i and j from 2 on."""
    others = range(1, point.legs)
    return [[invariant(point, i, 0) + invariant(point, j, 0) - invariant(point, i, j) for j in others] for i in others]


def _b(point: ExactPoint) -> Vector | None:
    inverse = invert(point.s)[1]
    return [sum(row, ZERO) for row in inverse] if inverse else None


def _f(point: ExactPoint, label: int) -> Exact:
    """f_j = (r_j − r_1)² − m_j² + m_1²."""
    return point.s[label - 1][0] - point.s[0][0]


@catalogued(
    "Σ_j F_m(l… j) = −F_m(l…), from Σ z_j = 1",
    fits=lambda legs, rank, is_tensor: not is_tensor and (rank == 1 or (rank > 1 and legs <= 4)),
    needs="form factors with every label, label 1 among them",
)
def _feynman_parameters(case: Case) -> Sides:
    point = case.point
    for pairs, labels in form_factors(point.legs, case.rank - 1):
        raised = total(form_factor(point, pairs, (*labels, j)) for j in range(1, point.legs + 1))
        yield raised, -form_factor(point, pairs, labels)


@catalogued(
    "g_μν T[q^μ q^ν X] = T[X][1] + m_1² T[X], where q = k + r_1 and g has n = 4 − 2ε dimensions",
    fits=lambda legs, rank, is_tensor: rank >= 2 and (is_tensor or legs <= 4),
    needs="values of rank 2 or more, with the lower ranks and the pinches",
)
def _metric_contraction(case: Case) -> Sides:
    if case.is_tensor:
        yield from _trace_of_the_tensor(from_first(case.point), case.rank - 2, case.order)
        return
    point, gram = case.point, _gram(case.point)
    for pairs, labels in form_factors(point.legs, case.rank - 2, first_label=2):
        of_momenta = total(
            form_factor(point, pairs, (*labels, i + 2, j + 2)).scaled(gram[i][j] / 2)
            for i, j in itertools.product(range(point.legs - 1), repeat=2)
        )
        of_metric = form_factor(point, pairs + 1, labels) * (4 - 2 * eps + 2 * pairs + 2 * len(labels))
        mass_term = form_factor(point, pairs, labels).scaled(point.masses2[0])
        yield of_momenta + of_metric, pinched(point, 1, pairs, labels) + mass_term


def _raised(point: ExactPoint, pairs: int, labels: Labels = ()) -> ValueSum:
    """F_m(l…), or beyond four legs the integral that takes its place."""
    return form_factor(point, pairs, labels) if point.legs <= 4 else as_integral(point, pairs, labels)


def _trace_of_the_tensor(point: ExactPoint, rank: int, order: int) -> Sides:
    """Components are four-dimensional. The rest of k² gives −2ε times the terms with one more g: at ε⁰, their pole."""
    if not any(map(any, point.s)):  # with no scale at all, infrared poles cancel those
        return
    for indices in components(rank):
        trace = total(tensor(point, (*indices, mu, mu)).scaled(METRIC[mu]) for mu in range(4))
        terms = brackets(offsets_of(point), indices).items()
        rest: ValueSum | Exact
        if order:
            rest = total(_raised(point, pairs + 1, labels).scaled(f) for (pairs, labels), f in terms) * (-2 * eps)
        else:
            rest = -2 * sum((f * uv_residue(point, pairs + 1, labels) for (pairs, labels), f in terms), ZERO)
        cancelled = tensor(without(point, 1), indices) if point.legs > 1 else ValueSum()
        yield trace + rest, cancelled + tensor(point, indices).scaled(point.masses2[0])


@catalogued(
    "T[2 q·(r_j − r_1) X] = T[X][j] − T[X][1] − (S_j1 − S_11) T[X], where q = k + r_1",
    fits=lambda legs, rank, is_tensor: legs > 1 and rank >= 1 and (is_tensor or legs <= 4),
    needs="values of rank 1 or more, with the lower ranks and the pinches",
)
def _momentum_contraction(case: Case) -> Sides:
    point = from_first(case.point) if case.is_tensor else case.point
    gram = _gram(point)
    for j in range(2, point.legs + 1):
        if case.is_tensor:
            twice_r = [2 * g * entry for g, entry in zip(METRIC, offsets_of(point)[j - 1], strict=True)]
            for indices in components(case.rank - 1):
                left = integrated(point, [(twice_r, _f(point, j)), *((unit(mu), ZERO) for mu in indices)])
                yield left, tensor(without(point, j), indices) - tensor(without(point, 1), indices)
            continue
        for pairs, labels in form_factors(point.legs, case.rank - 1, first_label=2):
            terms = [form_factor(point, pairs, (*labels, n)).scaled(g) for n, g in enumerate(gram[j - 2], start=2)]
            terms.append(form_factor(point, pairs, labels).scaled(_f(point, j)))
            if j in labels:
                terms.append(form_factor(point, pairs + 1, dropped(labels, j)).scaled(2 * labels.count(j)))
            yield total(terms), pinched(point, j, pairs, labels) - pinched(point, 1, pairs, labels)


@catalogued(
    "I_N^d = Σ_j b_j I^d[j] + B (d − N + 1) I_N^(d+2), where b = S⁻¹ (1, …, 1) and B = Σ b_j",
    fits=lambda legs, rank, is_tensor: not is_tensor and legs <= 4 and rank > 0 and rank % 2 == 0,
    needs="a coefficient such as C00, with the scalar and its pinches",
)
def _dimension_shift(case: Case) -> Sides:
    """In form factors, I^(n+2m) = (−2)^m F_m."""
    point, pairs = case.point, case.rank // 2 - 1
    if b := _b(point):
        lower = total(pinched(point, j, pairs).scaled(b_j) for j, b_j in enumerate(b, start=1))
        raised = form_factor(point, pairs + 1).scaled(-2 * sum(b)) * (5 + 2 * pairs - point.legs - 2 * eps)
        yield form_factor(point, pairs), lower + raised


@catalogued(
    "I_5 = Σ_j b_j I_4[j] − 2ε B I_5^(n+2)",
    fits=lambda legs, rank, is_tensor: (legs, rank, is_tensor) == (5, 0, False),
    needs="the scalar pentagon and box",
)
def _pentagon(case: Case) -> Sides:
    return _sum_of_pinches(case)


@catalogued(
    "I_6 = Σ_j b_j I_5[j]",
    fits=lambda legs, rank, is_tensor: (legs, rank, is_tensor) == (6, 0, False),
    needs="the scalar hexagon and pentagon",
)
def _hexagon(case: Case) -> Sides:
    return _sum_of_pinches(case)


def _sum_of_pinches(case: Case) -> Sides:
    if b := _b(case.point):
        parts = total(pinched(case.point, j).scaled(b_j) for j, b_j in enumerate(b, start=1))
        if case.order:  # six legs have B = 0
            parts += _raised(case.point, 1).scaled(-2 * sum(b)) * (5 - case.point.legs - 2 * eps)
        yield form_factor(case.point), parts


@catalogued(
    "T^(μ…) = Σ_m Σ_l [g … g r_l … r_l]^(μ…) F_m(l…), where r_1 = 0",
    fits=lambda legs, rank, is_tensor: is_tensor and (legs <= 4 or rank <= legs <= 6),
    needs="both tensor components and form factors",
)
def _form_factors(case: Case) -> Sides:
    point = from_first(case.point)
    for indices in components(case.rank):
        terms = brackets(offsets_of(point), indices).items()
        present = (((pairs, labels), factor) for (pairs, labels), factor in terms if point.legs < 6 or not pairs)
        yield tensor(point, indices), total(form_factor(point, *which).scaled(factor) for which, factor in present)


@catalogued(
    "B det S = (−1)^(N+1) det G",
    fits=lambda legs, rank, is_tensor: (rank, is_tensor) == (0, False),
    needs="B, under the name sumb",
)
def _determinants(case: Case) -> Sides:
    point = case.point
    if det_s := invert(point.s)[0]:
        yield ValueSum.of(Ask(point, SUM_OF_B)).scaled(det_s), (-1) ** (point.legs + 1) * invert(_gram(point))[0]
