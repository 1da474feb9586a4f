"""What can be asked on top of any quantity: powers of its propagators, a derivative, and a cut."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from math import factorial, prod
from typing import Any

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.cuts import check_cut
from golem_mp.kinematics.faces import Face, read_label, spell
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.entries import checked_row
from golem_mp.kinematics.reading.numbers import read_integer, read_list
from golem_mp.kinematics.variation import Changes, Variation, read_variables
from golem_mp.masters.monomials import count, monomials
from golem_mp.precision.binary import power_of_two
from golem_mp.precision.polynomials import multivariate_product, powers_of
from golem_mp.reduction.derivatives import Derivative, IntegralSum
from golem_mp.reduction.many_leg_derivatives import ManyLegDerivative
from golem_mp.reduction.quantities import Cut, Integral, ManyLegFormFactor, Quantity, never_holds_pentagon
from golem_mp.reduction.tensor import averaged, feynman_form
from golem_mp.reduction.tensor_quantities import TensorIntegral


class Modifiers:
    """The `powers`, `derivative` and `cut` among what is `given`, for a point that was read from the `record`."""

    def __init__(self, given: Mapping[str, Any], point: Point, record: Mapping[str, Any]) -> None:
        legs, self._point = len(point.s), point
        powers, derivative, cut = (given.get(key) for key in ("powers", "derivative", "cut"))
        self._powers = [1] * legs if powers is None else _read_powers(powers, legs)
        self._edge = () if cut is None else _read_edge(cut, legs)
        variables = [] if derivative is None else read_variables(derivative, legs)
        self._variation = Variation(point, record, variables) if variables or max(self._powers) > 1 else None

    def applied(self, plain: Quantity) -> Quantity:
        assert isinstance(plain, Integral | TensorIntegral)
        if plain.is_rational and (self._edge or self._variation):
            raise InputError("a rational part has no powers, derivative or cut: ask for the total")
        if set(self._powers) != {1} or self._variation:
            plain = self._with_own_formula(plain)
        for member, power in enumerate(self._powers):
            if member in plain.face and not power:
                plain = _pinched(plain, member)
            elif member not in plain.face and power > 1:
                raise InputError(f"propagator {member + 1} is pinched, and cannot have the power {power}")
        quantity = self._derivative(plain, self._variation) if self._variation else plain
        if not self._edge:
            return quantity
        if not set(self._edge) <= set(plain.face):
            raise InputError(f"the cut goes through a pinched propagator; those left are {spell(plain.face)}")
        if not self._point.route:  # else it is checked where the route starts
            check_cut(self._point.s, self._edge, plain.face)
        return Cut(quantity, self._edge)

    def _with_own_formula(self, plain: Integral | TensorIntegral) -> Integral | TensorIntegral:
        """A five- or six-point form factor of rank 0 is the scalar integral. The others are no single K."""
        if isinstance(plain, ManyLegFormFactor) and not plain.rank:
            return Integral(plain.face, plain.k, (), (-1) ** len(plain.face))
        if isinstance(plain, ManyLegFormFactor) and set(self._powers) != {1}:
            raise InputError("form factors of five and six legs have no powers: ask for the tensor T, or for I")
        return plain

    def _derivative(self, plain: Integral | TensorIntegral, variation: Variation) -> Derivative:
        face, order = plain.face, len(variation.variables)
        raised = tuple(self._powers[member] - 1 for member in face)
        rank, dimension = plain.rank + sum(raised) + 2 * order, plain.mass_dimension - 2 * (sum(raised) + order)
        if count(len(face), rank) > limits.MONOMIALS:
            raise InputError(
                f"with these powers and derivatives, {len(face)} legs need all monomials of degree {rank}, "
                f"which are more than the limit of {limits.MONOMIALS:,}"
            )
        if isinstance(plain, ManyLegFormFactor):
            return ManyLegDerivative(face, partial(_terms, plain, raised), variation, dimension, rank, False, plain)
        if isinstance(plain, TensorIntegral) and not plain.at_offsets:
            raise InputError("a numerator with square roots has no powers or derivative: take the roots out of it")
        if isinstance(plain, TensorIntegral) and any(len(x) == 2 for x in variation.variables if isinstance(x, tuple)):
            raise InputError("an invariant does not say how a tensor's momenta change: differentiate by a parameter")
        holds_pentagon = not never_holds_pentagon(plain) or (isinstance(plain, Integral) and len(face) > 5)
        return Derivative(face, partial(_terms, plain, raised), variation, dimension, rank, holds_pentagon)


def _read_powers(given: object, legs: int) -> list[int]:
    powers = [read_integer(power, "each of powers") for power in checked_row(given, "powers", legs)]
    if min(powers) < 0:
        raise InputError(f"powers = {powers} must not be negative: write such a propagator as a numerator")
    if sum(powers) - legs > limits.DERIVATIVE:
        raise InputError(f"powers = {powers} are raised by more than the limit of {limits.DERIVATIVE} in all")
    return powers


def _read_edge(given: object, legs: int) -> Face:
    labels = [read_label(legs, label, "cut") for label in read_list(given, "cut")]
    if labels and not len(labels) == len(set(labels)) == 2:
        raise InputError(f"cut = {quote([label + 1 for label in labels])} must name two different propagators")
    return tuple(sorted(labels))


def _pinched(plain: Integral | TensorIntegral, member: int) -> Integral | TensorIntegral:
    face = tuple(other for other in plain.face if other != member)
    if not face:
        raise InputError("the powers remove every propagator")
    if isinstance(plain, TensorIntegral):
        return replace(plain, face=face, sign=-plain.sign)
    labels = [plain.face[position] for position in plain.monomial]
    if member in labels:
        raise InputError(f"label {member + 1} has the power 0; the propagators left are {spell(face)}")
    return replace(plain, face=face, k=plain.k + 1, monomial=tuple(map(face.index, labels)), sign=-plain.sign)


def _terms(plain: Integral | TensorIntegral, raised: tuple[int, ...], changes: Changes) -> IntegralSum:
    """The quantity, with a factor (−z_j)ⁿ/n! and n steps down in k for a propagator whose power is raised by n."""
    size, steps = len(plain.face), sum(raised)
    factor = mpq(plain.sign * (-1) ** steps, prod(map(factorial, raised))) * power_of_two(-plain.halvings)
    terms: IntegralSum = {}
    if isinstance(plain, Integral):
        terms[(*powers_of(size, plain.monomial), 0, plain.k)] = mpq(1)
    else:
        assert plain.at_offsets is not None
        moved = plain.at_offsets(changes.offsets)
        for order, pairs, components, coefficient in averaged(moved.numerator):
            form = feynman_form(plain.face, moved.offsets, components)
            for monomial, entry in zip(monomials(size, form.degree), form.coefficients, strict=True):
                key = (*powers_of(size, monomial), order, 2 + pairs - size)
                terms[key] = terms.get(key, 0) + coefficient * entry
    return multivariate_product(terms, {(*raised, 0, -steps): factor})
