"""What the identities of the catalogue are written with."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import factorial
from typing import Any, TypeAlias

from gmpy2 import mpq

from golem_mp.api.epsilon import EpsilonRatio
from golem_mp.families import ExactPoint
from golem_mp.families.exact_point import from_vectors, restricted
from golem_mp.kinematics.linear import METRIC, ONE, ZERO, Matrix, Vector, added
from golem_mp.precision.binary import bits_for, private_context
from golem_mp.precision.exact import Exact
from golem_mp.testing.identities import Case, Identity, Relations, ValueSum, form_factor, tensor, total

Labels: TypeAlias = tuple[int, ...]
Sides: TypeAlias = Iterator[tuple[object, object]]


def catalogued(formula: str, **details: Any) -> Callable[[Relations], Identity]:
    """Makes the identity `uv-poles` of the function `_uv_poles`. The `details` are an `Identity`'s other fields."""
    return lambda relations: Identity(relations.__name__.strip("_").replace("_", "-"), formula, relations, **details)


def components(rank: int) -> Iterator[Labels]:
    return itertools.combinations_with_replacement(range(4), rank)


def form_factors(legs: int, rank: int, first_label: int = 1) -> Iterator[tuple[int, Labels]]:
    """The number of g^{μν} and the labels of each form factor of this rank."""
    for pairs in range(rank // 2 + 1 if legs < 6 else 1):
        for labels in itertools.combinations_with_replacement(range(first_label, legs + 1), rank - 2 * pairs):
            yield pairs, labels


def values_of(case: Case, point: ExactPoint) -> list[ValueSum]:
    """All values of the case's rank and kind, at this point."""
    if case.is_tensor:
        return [tensor(point, indices) for indices in components(case.rank)]
    return [form_factor(point, pairs, labels) for pairs, labels in form_factors(point.legs, case.rank)]


def without(point: ExactPoint, label: int) -> ExactPoint:
    return restricted(point, tuple(i for i in range(point.legs) if i != label - 1))


def pinched(point: ExactPoint, label: int, pairs: int = 0, labels: Labels = ()) -> ValueSum:
    """The form factor without one propagator. It is zero if it has that label, or if no propagator is left."""
    if label in labels or point.legs == 1:
        return ValueSum()
    return form_factor(without(point, label), pairs, (other - (other > label) for other in labels))


def offsets_of(point: ExactPoint) -> Matrix:
    assert point.offsets is not None
    return point.offsets


def with_offsets(point: ExactPoint, offsets: Matrix) -> ExactPoint:
    return from_vectors(offsets, point.masses2, point.mu2)


def from_first(point: ExactPoint) -> ExactPoint:
    """The point with r_1 = 0."""
    offsets = offsets_of(point)
    return with_offsets(point, [added(r, offsets[0], -1) for r in offsets])


def integrated(point: ExactPoint, factors: Sequence[tuple[Vector, Exact]]) -> ValueSum:
    """T[Π (Σ_μ v_μ k^μ + c)], for factors (v, c)."""
    polynomial: dict[Labels, Exact] = {(): ONE}
    for v, constant in factors:
        product: dict[Labels, Exact] = defaultdict(mpq)
        for indices, coefficient in polynomial.items():
            product[indices] += coefficient * constant
            for mu in range(4):
                product[tuple(sorted((*indices, mu)))] += coefficient * v[mu]
        polynomial = {indices: coefficient for indices, coefficient in product.items() if coefficient}
    return total(tensor(point, indices).scaled(coefficient) for indices, coefficient in polynomial.items())


def unit(mu: int) -> Vector:
    return [ONE if nu == mu else ZERO for nu in range(4)]


def brackets(offsets: Matrix, indices: Labels) -> dict[tuple[int, Labels], Exact]:
    """The component of [g … g r_l … r_l] that goes with each F_m(l…): the first index is on an r_l or on a g."""
    if not indices:
        return {(0, ()): ONE}
    mu, rest = indices[0], indices[1:]
    terms: dict[tuple[int, Labels], Exact] = defaultdict(mpq)
    for (pairs, labels), coefficient in brackets(offsets, rest).items():
        for label, r in enumerate(offsets, start=1):
            if r[mu]:
                terms[pairs, tuple(sorted((*labels, label)))] += coefficient * r[mu]
    if partners := rest.count(mu):
        for (pairs, labels), coefficient in brackets(offsets, dropped(rest, mu)).items():
            terms[pairs + 1, labels] += coefficient * partners * METRIC[mu]
    return terms


def dropped(labels: Labels, label: int) -> Labels:
    """The labels with one fewer of this one."""
    position = labels.index(label)
    return labels[:position] + labels[position + 1 :]


def to_the_epsilon(base: Exact, case: Case) -> EpsilonRatio:
    """base^ε = Σ (ε L)ⁿ/n! as far as the case needs it, with L = ln base to well beyond its digits."""
    log = mpq(private_context(bits_for(case.digits + 20)).log(base))
    return EpsilonRatio(log**n / factorial(n) for n in range(case.order + 3))
