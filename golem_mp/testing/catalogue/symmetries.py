"""Identities between the values at a point and at its image."""

from dataclasses import replace

from gmpy2 import mpq

from golem_mp.families.choices import Choices
from golem_mp.families.exact_point import ExactPoint, restricted
from golem_mp.kinematics.linear import ZERO, Matrix, added, dot
from golem_mp.testing.catalogue.values import (
    Sides,
    catalogued,
    components,
    form_factors,
    integrated,
    offsets_of,
    to_the_epsilon,
    unit,
    values_of,
    with_offsets,
)
from golem_mp.testing.identities import Case, form_factor, tensor

_FACTORS = (mpq(2), mpq(3), mpq(1, 2), mpq(7, 10), mpq(100), mpq(1, 100))
_TRIPLES = ((3, 4, 5), (-3, 4, 5), (7, 24, 25), (4, 3, 5))


@catalogued(
    "V(l…; S_ij) = V(π(l)…; S'), where S'_π(i)π(j) = S_ij",
    fits=lambda legs, rank, is_tensor: legs > 1,
    needs="a value with two or more legs, and the same at a permuted point",
)
def _permutation(case: Case) -> Sides:
    point, choices = case.point, Choices(case.integer)
    order = choices.order(point.legs)
    if order == tuple(range(point.legs)):
        order = (*order[1:], 0)
    image = restricted(point, order)
    if case.is_tensor:
        yield from zip(values_of(case, point), values_of(case, image), strict=True)
        return
    for pairs, labels in form_factors(point.legs, case.rank):
        yield form_factor(point, pairs, labels), form_factor(image, pairs, (order.index(n - 1) + 1 for n in labels))


@catalogued("V(λ r, λ m; μ²) = λ^(d − 2ε) V(r, m; μ²), where d is the mass dimension of V", needs="any value")
def _scaling(case: Case) -> Sides:
    point, root = case.point, Choices(case.integer).one_of(_FACTORS)
    factor = root * root
    image = ExactPoint(
        tuple(entry * factor for entry in point.invariants),
        tuple(entry * factor for entry in point.masses2),
        point.mu2,
        point.offsets and tuple(tuple(entry * root for entry in r) for r in point.offsets),
    )
    logarithms = to_the_epsilon(1 / factor, case)
    beyond_scalar = [2 * pairs for pairs, _ in form_factors(point.legs, case.rank)]
    for n, (before, after) in enumerate(zip(values_of(case, point), values_of(case, image), strict=True)):
        dimension = 4 - 2 * point.legs + (case.rank if case.is_tensor else beyond_scalar[n])
        yield after, before.scaled(root**dimension) * logarithms


@catalogued("V(λ μ²) = λ^ε V(μ²)", needs="values at another μ²")
def _mu2(case: Case) -> Sides:
    point, factor = case.point, Choices(case.integer).one_of(_FACTORS)
    image, logarithms = replace(point, mu2=point.mu2 * factor), to_the_epsilon(factor, case)
    for before, after in zip(values_of(case, point), values_of(case, image), strict=True):
        yield after, before * logarithms


@catalogued("T[X(k)](r + a) = T[X(k − a)](r)", fits=lambda legs, rank, is_tensor: is_tensor, needs="tensor components")
def _shift(case: Case) -> Sides:
    point, a = case.point, Choices(case.integer).vector()
    a = a if any(a) else unit(0)
    image = with_offsets(point, [added(r, a) for r in offsets_of(point)])
    for indices in components(case.rank):
        yield tensor(image, indices), integrated(point, [(unit(mu), -a[mu]) for mu in indices])


@catalogued("T^(μ…)(Λ r) = Λ^μ_ν … T^(ν…)(r)", fits=lambda legs, rank, is_tensor: is_tensor, needs="tensor components")
def _lorentz(case: Case) -> Sides:
    point, matrix = case.point, _transformation(Choices(case.integer))
    image = with_offsets(point, [[dot(row, r) for row in matrix] for r in offsets_of(point)])
    for indices in components(case.rank):
        yield tensor(image, indices), integrated(point, [(matrix[mu], ZERO) for mu in indices])


def _transformation(choices: Choices) -> Matrix:
    """A boost along one axis with a rotation about it, both rational."""
    axis, i, j = (n + 1 for n in choices.order(3))
    matrix = [list(unit(mu)) for mu in range(4)]
    a, b, c = choices.one_of(_TRIPLES)
    matrix[0][0] = matrix[axis][axis] = mpq(c, b)
    matrix[0][axis] = matrix[axis][0] = mpq(a, b)
    a, b, c = choices.one_of(_TRIPLES)
    matrix[i][i] = matrix[j][j] = mpq(b, c)
    matrix[i][j], matrix[j][i] = mpq(-a, c), mpq(a, c)
    return matrix
