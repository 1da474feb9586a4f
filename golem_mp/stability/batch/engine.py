"""The ordinary engine, on the generic numbers of one pattern."""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from golem_mp.caching import cached_method
from golem_mp.kinematics.batch.generic import (
    BatchArithmetic,
    GenericArithmetic,
    GenericNumber,
    UndecidedError,
    fingerprint_of,
    fingerprint_of_square,
)
from golem_mp.kinematics.batch.patterns import COMPLEX, FREE, NOUGHT, Inputs, Pattern
from golem_mp.kinematics.faces import Centre, Face, FaceGeometry, Flat, Geometry, Slope, subfaces
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, invert
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.masters.formula_choice import Masters
from golem_mp.masters.ray_integral import DOWN, Ray, RayMasters
from golem_mp.precision import Doubles
from golem_mp.precision.backends.software import ExactBackend, MpfrBackend
from golem_mp.precision.exact import Exact
from golem_mp.precision.half_line import HalfLineRule
from golem_mp.precision.laurent import Laurent, join, multiply
from golem_mp.precision.tracked import Arithmetic, Tracked
from golem_mp.reduction.conventions import convention_factor
from golem_mp.reduction.engine import Engine
from golem_mp.reduction.five_and_six_point import check_inverses
from golem_mp.reduction.quantities import BatchQuantity, Integral, ManyLegFormFactor, Quantity
from golem_mp.reduction.rules import ORDERS, Reduction
from golem_mp.reduction.tensor_quantities import TensorComponent
from golem_mp.reduction.variants import RationalParts

_SMALLEST_INPUT = 2.0**-50
"""Relative to the largest. With smaller ones, products could underflow unnoticed."""
_RAY_SCALES = range(-16, 9, 2)
"""The log₂|ρ| for which the one grid of a batch is made."""


class _BatchFace(FaceGeometry):
    """S is inverted directly, since det G is rounding noise for six legs and often small for five."""

    def __init__(self, s: Matrix, is_four_dimensional: bool) -> None:
        super().__init__(s)
        self._has_no_gram = is_four_dimensional and len(s) > 5

    @cached_property
    def shape(self) -> Centre | Slope | Flat:
        return Slope(self.b) if self._has_no_gram and len(self.s) == 6 and self.det_s else super().shape

    @staticmethod
    def _pivot(v: Vector) -> int:
        """One that suits every point."""
        return max(position for position, entry in enumerate(v) if entry)

    @cached_property
    def det_s(self) -> Exact:
        return self._s_inverse[0] if len(self.s) > 3 else super().det_s

    @cached_property
    def inverse(self) -> Matrix:
        inverse = self._s_inverse[1]
        assert inverse is not None
        return inverse

    @cached_property
    def _s_inverse(self) -> tuple[Exact, Matrix | None]:
        return _by_cofactors(self.s)

    @cached_property
    def _gram_inverse(self) -> tuple[Exact, Matrix | None]:
        return (ZERO, None) if self._has_no_gram else _by_cofactors(self._gram)


def _by_cofactors(matrix: Matrix) -> tuple[Exact, Matrix | None]:
    """The determinant and inverse of a symmetric matrix. Elimination would need a pivot that suits every point."""
    if not matrix:
        return invert(matrix)

    @lru_cache(maxsize=None)  # noqa: UP033
    def minor(rows: Face, columns: Face) -> Exact:
        if rows > columns:
            return minor(columns, rows)
        total = ZERO if rows else mpq(1)
        for n, column in enumerate(columns):
            if entry := matrix[rows[0]][column]:
                term = entry * minor(rows[1:], columns[:n] + columns[n + 1 :])
                total = total - term if n % 2 else total + term
        return total

    every = tuple(range(len(matrix)))
    determinant, upper = minor(every, every), {}
    if determinant:
        signed = 1 / determinant, -1 / determinant
        for i, j in itertools.combinations_with_replacement(every, 2):
            upper[i, j] = minor(every[:i] + every[i + 1 :], every[:j] + every[j + 1 :]) * signed[(i + j) % 2]
    minor.cache_clear()
    return determinant, [[upper[min(i, j), max(i, j)] for j in every] for i in every] if determinant else None


class BatchGeometry(Geometry):
    """`units` holds each point's own unit. `is_in_range` is false where the inputs lie too far apart for doubles."""

    def __init__(self, arithmetic: GenericArithmetic, pattern: Pattern, inputs: Inputs, with_offsets: bool) -> None:
        super().__init__([], mpq(1))
        self._new_face = partial(_BatchFace, is_four_dimensional=with_offsets)
        legs = len(inputs.masses2)
        moduli = [x.modulus for x, code in zip(inputs.masses2, pattern, strict=False) if x and code]
        moduli = [*moduli, *(x.modulus for x in inputs.squares if x)] or [inputs.mu2.modulus]
        self.largest = reduce(np.maximum, moduli)
        self.is_in_range = reduce(np.minimum, moduli) > _SMALLEST_INPUT * self.largest
        self.units = np.rint(np.nan_to_num(np.log2(self.largest), posinf=0, neginf=0) / 2)
        scale = np.exp2(-2 * self.units)

        def free(lanes: Any, is_real: bool) -> GenericNumber:
            return arithmetic.free(lanes.scaled(scale), is_real)

        masses2: list[Exact] = []
        for n, code in enumerate(pattern[:legs]):
            masses2.append(
                free(inputs.masses2[n], code > 0) if abs(code) > n else masses2[abs(code) - 1] if code else ZERO
            )
        codes = dict(zip(invariant_pairs(legs), pattern[legs:], strict=True))
        shells = {
            (i, j): (ZERO, masses2[i], masses2[j])[code - NOUGHT]
            for (i, j), code in codes.items()
            if code not in (FREE, COMPLEX)
        }
        self.offsets = self._generic_offsets(arithmetic, inputs, shells) if with_offsets else None
        s = [[mass2 * -2] * legs for mass2 in masses2]
        for ((i, j), code), lanes in zip(codes.items(), inputs.squares, strict=True):
            square = shells[i, j] if (i, j) in shells else free(lanes, code == FREE)
            if self.offsets and (i, j) not in shells:
                assert isinstance(square, GenericNumber)
                between = zip(self.offsets[i], self.offsets[j], strict=True)
                square.fingerprint = fingerprint_of_square([fingerprint_of(a) - fingerprint_of(b) for a, b in between])
            s[i][j] = s[j][i] = square - masses2[i] - masses2[j]
        self.s, self.mu2, self.whole = s, free(inputs.mu2, True), tuple(range(legs))

    def _generic_offsets(
        self, arithmetic: GenericArithmetic, inputs: Inputs, shells: dict[tuple[int, int], Exact]
    ) -> Matrix:
        """Their fingerprints are those of a four-dimensional point of the pattern."""
        legs, scale = len(inputs.offsets), np.exp2(-self.units)
        if not legs or any(1 < abs(i - j) < legs - 1 for i, j in shells):
            raise UndecidedError
        of_pairs = {frozenset(pair): fingerprint_of(shell) for pair, shell in shells.items()}
        of_legs = [of_pairs.get(frozenset({leg, (leg - 1) % legs})) for leg in range(legs)]
        fingerprints = arithmetic.fingerprints_of_offsets(of_legs, has_origin=inputs.offsets[-1][0] is not None)
        return [
            [GenericNumber(mark, x.scaled(scale), True) if x else ZERO for mark, x in zip(*pair, strict=True)]
            for pair in zip(fingerprints, inputs.offsets, strict=True)
        ]


class _BatchRule(HalfLineRule):
    def __init__(self, arithmetic: BatchArithmetic, clearance: float) -> None:
        self.nodes, self.weights = (
            arithmetic.vector(numbers).widened(errors[:, None])
            for numbers, errors in _grid(arithmetic.backend.bits, clearance)
        )


@lru_cache(maxsize=8)
def _grid(bits: int, clearance: float) -> list[tuple[list[Exact], Doubles]]:
    backend = MpfrBackend(bits + 8)
    with backend.active():
        rule = HalfLineRule(Arithmetic(backend), _RAY_SCALES, clearance)
    return [(list(map(mpq, part.value)), part.error) for part in (rule.nodes, rule.weights)]


class _BatchRay(RayMasters):
    """One ray and one grid for all points. Those that they do not suit get an infinite error."""

    def _past(self, rho: Exact) -> tuple[HalfLineRule, Ray]:
        return self._along(DOWN)

    @cached_method
    def _along(self, direction: Exact) -> tuple[HalfLineRule, Ray]:
        if not isinstance(self._arithmetic, BatchArithmetic):
            raise UndecidedError  # its grid depends on the precision, and a tape does not
        is_suited, clearance = np.ones(1, bool), math.pi / 2
        for members, exact in self._rhos:
            rho = self._arithmetic.number(exact)
            is_suited = is_suited & (np.abs(rho.log2_modulus - np.mean(_RAY_SCALES)) < np.ptp(_RAY_SCALES) / 2 + 1)
            if members == 4 and exact.imag:
                is_suited, clearance = is_suited & (np.abs(rho.phase - np.pi / 2) > np.pi / 4), math.pi / 4
        rule = _BatchRule(self._arithmetic, clearance)
        ray = Ray(self._geometry, rule.nodes, direction)
        ray.direction = ray.direction.widened(np.where(is_suited, -np.inf, np.inf))
        return rule, ray


class KernelSeries(NamedTuple):
    """What the kernels give for some quantities, at the points of one pattern."""

    coefficients: Tracked
    """By order and quantity."""
    exponents: Doubles
    """For each quantity, the power of two that its coefficients are still to be multiplied by."""
    b_hat: Doubles
    """A lower bound on B̂ of the hexagons."""
    by_ray: bool


def needs_offsets(quantity: BatchQuantity) -> bool:
    """A tensor does, and so does what rests on det G = 0 for six legs or more."""
    return isinstance(quantity, TensorComponent) or (len(quantity.face) > 5 and type(quantity) is Integral)


def _located(quantities: Sequence[Quantity], geometry: BatchGeometry, engine: Engine) -> Laurent:
    """A row for each quantity."""
    blocks: dict[int, tuple[Laurent, list[int], list[int]]] = {}
    for column, quantity in enumerate(quantities):
        if isinstance(quantity, ManyLegFormFactor):
            check_inverses(geometry, quantity.face, quantity.k + len(quantity.face) - 2, quantity.rank)
        block, row = quantity.locate(engine)
        _, rows, columns = blocks.setdefault(id(block), (block, [], []))
        rows.append(row)
        columns.append(column)
    block = join([block.take(rows) for block, rows, _ in blocks.values()])
    return block.take(np.argsort([column for *_, columns in blocks.values() for column in columns]))


def _rational_parts(quantities: Sequence[Quantity], geometry: BatchGeometry, arithmetic: Arithmetic) -> Laurent:
    """They hold generic numbers alone, whose fingerprints show the many that vanish.

    A determinant may cancel from them, so the points where one is zero by accident get their infinite error here.
    """
    exact = _located(quantities, geometry, Engine(RationalParts(Arithmetic(ExactBackend()), geometry))).coefficients
    if exact.error.max() == np.inf:
        raise UndecidedError
    parts = sorted({part for face in {quantity.face for quantity in quantities} for part in subfaces(face, 2, 6)})
    determinants = [geometry[part].det_s for part in parts] + [geometry[part].det_g for part in parts if len(part) < 5]
    is_regular = geometry.is_in_range
    for lanes in (determinant.lanes for determinant in determinants if isinstance(determinant, GenericNumber)):
        is_regular = is_regular & (lanes.modulus > lanes.bound)
    numbers = arithmetic.vector(list(exact.value.ravel())).reshape(*exact.value.shape)
    return Laurent(ORDERS.start, numbers.widened(np.where(is_regular, -np.inf, np.inf)))


def batch_reduction(arithmetic: GenericArithmetic, geometry: BatchGeometry, faces: Iterable[Face]) -> Reduction:
    """For integrals of these faces."""
    # Every other Landau singularity is an accident of the pattern, and shows as an infinite error.
    if any(geometry[part].is_scaleless for face in faces for part in subfaces(face, 3, 3) if len(face) > 3):
        raise UndecidedError
    return Reduction(arithmetic, geometry, Masters(arithmetic, geometry, _BatchRay(arithmetic, geometry)))


def series_of(
    arithmetic: GenericArithmetic, pattern: Pattern, inputs: Inputs, wanted: Sequence[BatchQuantity], convention: str
) -> KernelSeries:
    """It raises `UndecidedError` or `SingularError` if the pattern as a whole has to go one point at a time.

    The quantities are alike in being rational parts, and in needing offsets.
    """
    is_rational = wanted[0].is_rational
    with_offsets = needs_offsets(wanted[0]) or (is_rational and bool(inputs.offsets))
    geometry = BatchGeometry(arithmetic, pattern, inputs, with_offsets)
    quantities = [quantity.at(geometry.offsets) for quantity in wanted]
    faces = {quantity.face for quantity in quantities}
    reduction = batch_reduction(arithmetic, geometry, faces)
    if is_rational:
        block = _rational_parts(quantities, geometry, arithmetic)
    else:
        block = _located(quantities, geometry, Engine(reduction))
        if factor := convention_factor(arithmetic, convention, len(ORDERS)):
            block = multiply(factor, block)

    # The last axis is that of the points, unless they are traced.
    shape = -1, *[1] * len(np.shape(geometry.units))
    signs, dimensions, halvings = np.array([(q.sign, q.mass_dimension, q.halvings) for q in quantities]).T
    coefficients = block.coefficients.negated_where(signs.reshape(shape) < 0)
    exponents = np.where(geometry.is_in_range, geometry.units, np.nan) * dimensions.reshape(shape)
    b_hat = 0 * geometry.units
    for face in faces:
        if len(face) == 6 and geometry[face].det_s and isinstance(total := sum(geometry[face].b, ZERO), GenericNumber):
            least = (total.lanes.modulus - total.lanes.bound) * geometry.largest * np.exp2(-2 * geometry.units)
            b_hat = np.fmax(least, b_hat)
    return KernelSeries(coefficients, exponents - halvings.reshape(shape), b_hat, bool(reduction.masters.by_ray))
