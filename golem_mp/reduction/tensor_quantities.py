"""Tensor components, and integrals of a polynomial numerator."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from golem_mp import limits
from golem_mp.errors import InputError
from golem_mp.kinematics.faces import Face, Geometry, read_label, remaining
from golem_mp.kinematics.landau import LandauTest, Pinch
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, added, dot, null_space, submatrix
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.numbers import read_integer, read_list
from golem_mp.masters.monomials import monomials
from golem_mp.precision import Indices
from golem_mp.precision.binary import power_of_two
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent, sum_of_rows
from golem_mp.precision.polynomials import multivariate_product, powers_of, shifted
from golem_mp.precision.roots import NO_ROOTS, Roots, evaluated
from golem_mp.reduction.engine import Engine
from golem_mp.reduction.polynomials import Form
from golem_mp.reduction.rules import Numerators
from golem_mp.reduction.tensor import Numerator, averaged, feynman_form, rank_of

_CONSTANT = powers_of(6, [])
_COMPONENTS = [powers_of(6, [mu]) for mu in range(4)]


@dataclass(frozen=True)
class TensorIntegral:
    """The integral with a polynomial on top. The polynomial is in k + r_N, and the `offsets` are the r_j − r_N."""

    face: Face
    numerator: Numerator
    offsets: Matrix
    sign: int
    halvings: int = 0
    is_rational: bool = False
    at_offsets: Callable[[Any], "TensorIntegral"] | None = field(default=None, compare=False)
    """The same integral at other offsets, which may be jets."""
    is_amplitude: ClassVar[bool] = False

    @cached_property
    def rank(self) -> int:
        return rank_of(self.numerator)

    @property
    def mass_dimension(self) -> int:
        return 4 - 2 * len(self.face) + self.rank

    @property
    def is_ultraviolet_finite(self) -> bool:
        return self.mass_dimension < 0

    def _polynomials(self, geometry: Geometry) -> Numerators:
        polynomials: Numerators = {}
        for order, pairs, monomial, coefficient in averaged(self.numerator):
            terms = polynomials.setdefault((order, 2 + pairs - len(self.face), len(monomial)), {})
            unit = power_of_two(geometry.unit * (2 * pairs + len(monomial) - self.rank))
            terms[monomial] = terms.get(monomial, ZERO) + coefficient * unit
        return {key: terms for key, terms in polynomials.items() if any(terms.values())}

    def _scaled_offsets(self, geometry: Geometry) -> Matrix:
        return [[entry * power_of_two(-geometry.unit) for entry in r] for r in self.offsets]

    def check(self, geometry: Geometry, landau: LandauTest, epsilon: Exact = ZERO) -> None:
        """Raise if a term of the numerator diverges at this real ε, once that is expanded round the pinch."""
        for pinch in landau.pinches(self.face):
            for k, members in self._terms_round(pinch, geometry, epsilon):
                if pinch.degree(self.face, k, ()) + pinch.weight(members) <= 0:
                    landau.check(self.face, k, ())

    def _terms_round(self, pinch: Pinch, geometry: Geometry, epsilon: Exact) -> Iterator[tuple[Exact, list[int]]]:
        """Each term's k − ε and parameters, after some parameters have been traded for the solutions of the pinch."""
        offsets, sums = list(self._scaled_offsets(geometry)), dict.fromkeys(self.face, ONE)
        columns, along = list(zip(*(offsets[j] for j in pinch.support), strict=True)), set()
        for solution in null_space(submatrix(geometry.s, pinch.on_shell, pinch.support)):
            traded = max(j for j, entry in zip(pinch.support, solution, strict=True) if entry)
            offsets[traded], sums[traded] = [dot(column, solution) for column in columns], sum(solution, ZERO)
            along.add(traded)
        total = Form.linear(self.face, list(sums.values()))
        forms: dict[tuple[int, int], Form] = {}
        for (order, k, _), terms in sorted(self._polynomials(geometry).items()):
            for monomial, coefficient in terms.items() if k < epsilon else ():
                form = feynman_form(self.face, offsets, monomial).scaled(coefficient)
                while (order, k) in forms and forms[order, k].degree < form.degree:
                    forms[order, k] = total * forms[order, k]
                forms[order, k] = forms[order, k] + form if (order, k) in forms else form
        for (_, k), form in forms.items():
            for monomial, coefficient in zip(monomials(len(self.face), form.degree), form.coefficients, strict=True):
                if coefficient:
                    members = (self.face[position] for position in monomial)
                    yield k - epsilon, [member for member in members if member not in along]

    def locate(self, engine: Engine) -> tuple[Laurent, int]:
        geometry = engine.reduction.geometry
        moments = engine.moments(lambda: self._scaled_offsets(geometry))
        return moments.integral(self.face, self._polynomials(geometry)), 0


@dataclass(frozen=True)
class IntegralWithRoots(TensorIntegral):
    """Its numerator is Σ roots · polynomial over the `parts`. The field `numerator` only shows which terms occur."""

    parts: tuple[tuple[Roots, Numerator], ...] = ()

    def _parts(self) -> Iterator[tuple[Roots, TensorIntegral]]:
        return ((roots, TensorIntegral(self.face, top, self.offsets, self.sign)) for roots, top in self.parts)

    def check(self, geometry: Geometry, landau: LandauTest, epsilon: Exact = ZERO) -> None:
        for _, part in self._parts():
            part.check(geometry, landau, epsilon)

    def locate(self, engine: Engine) -> tuple[Laurent, int]:
        unit, arithmetic = engine.reduction.geometry.unit, engine.arithmetic
        factors, blocks = [], []
        for roots, part in self._parts():
            factors.append(evaluated(roots, arithmetic) * power_of_two(unit * (part.rank - self.rank)))
            blocks.append(part.locate(engine)[0])
        return sum_of_rows(arithmetic.stack(factors), blocks), 0


@dataclass(frozen=True, slots=True)
class TensorComponent:
    """The contravariant component with k^μ1 … k^μr on top, at any point. A slot with a shift a has k + r_a."""

    face: Face
    indices: tuple[int, ...]
    shifts: tuple[int | None, ...]
    is_rational: bool = False

    @property
    def rank(self) -> int:
        return len(self.indices)

    def at(self, offsets: Matrix | None) -> TensorIntegral:
        offsets, top = _given(offsets), {_CONSTANT: ONE}
        for mu, label in zip(self.indices, self.shifts, strict=True):
            shift = {} if label is None else {_CONSTANT: offsets[label][mu]}
            top = multivariate_product({_COMPONENTS[mu]: ONE} | shift, top)
        integral = _with_numerator(self.face, {powers: c for powers, c in top.items() if c}, offsets)
        return replace(integral, is_rational=self.is_rational, at_offsets=self.at)


def _with_numerator(face: Face, numerator: Numerator, offsets: Matrix) -> TensorIntegral:
    relative = [added(r, offsets[-1], -1) for r in offsets]
    again = partial(_with_numerator, face, numerator)
    return TensorIntegral(face, shifted(numerator, offsets[-1]), relative, (-1) ** len(face), at_offsets=again)


def numerator_integral(point: Point, numerator: Mapping[Roots, Numerator], pinch: object = ()) -> TensorIntegral:
    """The integral with polynomials in k on top, each times some square roots."""
    offsets = _given(point.offsets)
    plain = _with_numerator(remaining(len(point.s), pinch), numerator.get(NO_ROOTS, {}), offsets)
    if not any(numerator):
        return plain
    parts = tuple((roots, shifted(top, offsets[-1])) for roots, top in numerator.items())
    terms = {powers: coefficient for _, top in parts for powers, coefficient in top.items()}
    return IntegralWithRoots(plain.face, terms, plain.offsets, plain.sign, parts=parts)


def tensor_component(legs: int, indices: object, pinch: object = (), shifts: object = None) -> TensorComponent:
    slots = [read_integer(index, "an index") for index in read_list(indices, "indices")]
    if not all(0 <= index <= 3 for index in slots):
        raise InputError(f"indices = {slots} must each be 0, 1, 2 or 3")
    check_rank(len(slots))
    labels = _read_shifts(legs, shifts, len(slots))
    return TensorComponent(remaining(legs, pinch), tuple(slots), tuple(labels))


def tensor_components(legs: int, rank: object, pinch: object, shifts: object) -> tuple[list[TensorComponent], Indices]:
    """The components that differ, and for each entry of the tensor which of them it is."""
    slots = read_integer(rank, "rank")
    check_rank(slots)
    if 4**slots > limits.VALUES:
        raise InputError(
            f"a tensor of rank {slots} has more than the limit of {limits.VALUES:,} values: "
            "ask for single ones with tensor_component"
        )
    labels = _read_shifts(legs, shifts, slots)
    # Slots with the same shift are symmetric, so their indices are put in order.
    indices = np.indices((4,) * slots, dtype=np.int8).reshape(slots, 4**slots)
    for label in set(labels):
        alike = [slot for slot, other in enumerate(labels) if other == label]
        indices[alike] = np.sort(indices[alike], axis=0)
    _, firsts, places = np.unique(4 ** np.arange(slots) @ indices, return_index=True, return_inverse=True)
    components = [tensor_component(legs, indices[:, first], pinch, shifts) for first in firsts]
    return components, places.reshape((4,) * slots)


def _read_shifts(legs: int, shifts: object, rank: int) -> list[int | None]:
    """The propagator of each slot, counted from 0; None for a plain k. One label stands for all slots."""
    if shifts is None:
        return [None] * rank
    labels = [shifts] * rank if hasattr(shifts, "__index__") and not hasattr(shifts, "__len__") else shifts
    given = read_list(labels, "shifts")
    if len(given) != rank:
        raise InputError(f"shifts must have one label for each of the {rank} indices, not {len(given)}")
    return [read_label(legs, label, "shifts") for label in given]


def check_rank(rank: int) -> None:
    if rank < 0:
        raise InputError(f"rank = {rank} must not be negative")
    if rank > limits.RANK:
        raise InputError(f"rank {rank} is past the limit of {limits.RANK}")


def _given(offsets: Matrix | None) -> Matrix:
    if offsets is None:
        raise InputError(
            "a tensor needs the point as offsets or momenta that are, or can be put, exactly on shell; "
            "if every leg is massive, give a light one 0 in leg_masses2, or leave one open"
        )
    return offsets
