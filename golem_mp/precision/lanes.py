"""Tracked numbers for many points at once. The last axis runs over the points, and kernels do not see it.

The operations and their rules are those of `tracked`, but on plain doubles instead of logarithms, which is some ten
times quicker. The caller keeps the numbers far from underflow. An overflow shows as an infinite or NaN bound.
"""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from golem_mp.precision import Doubles, Indices, Mask, Numbers
from golem_mp.precision.backends.pairs import REAL_ROUNDING, SUM_ROUNDING, Pair, PairBackend
from golem_mp.precision.backends.protocol import Backend
from golem_mp.precision.binary import pi
from golem_mp.precision.error_rules import DILOG_REACH, ErrorRules, Magnitudes
from golem_mp.precision.exact import ExactLike
from golem_mp.precision.tracked import Arithmetic, Tracked

_Element = TypeVar("_Element", bound=np.inexact)
_CACHED_ELEMENTS = 8192
"""The sparse product works on so many numbers at a time, which then stay in the processor's cache."""


class PlainRules(ErrorRules):
    """Magnitudes are arrays of doubles."""

    def __init__(self, backend: Backend[Any]) -> None:
        self._unit = 2.0**-backend.bits
        self.modulus, self.constant = _modulus, float
        self.plus, self.less = _total, lambda x, y: np.maximum(x - y, 0)
        self.times, self.over, self.root = operator.mul, operator.truediv, np.sqrt
        if isinstance(backend, PairBackend):
            self.sum_roundings, self.real_roundings = SUM_ROUNDING / self._unit, REAL_ROUNDING / self._unit

    def units(self, count: float) -> Magnitudes:
        return count * self._unit

    def rounding(self, c: Magnitudes, count: float) -> Magnitudes:
        return c * (count * self._unit)


def _modulus(value: Numbers | Pair) -> Doubles:
    kind = np.complex128 if value.dtype.kind == "c" else np.float64
    modulus: Doubles = np.abs(value.high if isinstance(value, Pair) else value.astype(kind, copy=False))
    return modulus


def _total(first: Doubles, second: Magnitudes, *rest: Magnitudes) -> Doubles:
    total = first + second
    for term in rest:
        total += term
    return total


class LaneArithmetic(Arithmetic):
    """Arithmetic on so many points. Constants have a last axis of length one."""

    def __init__(self, backend: Backend[Any], points: int) -> None:
        super().__init__(backend)
        self.rules = PlainRules(backend)
        self.points = points
        self.rounding = 2.0**-backend.bits
        self.storing = SUM_ROUNDING if isinstance(backend, PairBackend) else self.rounding
        """The error of rounding a number that is known better."""
        self._constants: dict[ExactLike, Lanes] = {}

    def number(self, exact: ExactLike) -> Lanes:
        if hasattr(exact, "rounded_to"):
            return exact.rounded_to(self)  # type: ignore[no-any-return]
        if exact not in self._constants:
            value = self.backend.array([self.backend.number(exact)])
            constant = self._constants[exact] = Lanes(self, value, np.zeros(1))
            if exact.imag or not _is_held_exactly(exact):
                constant.bound = self.storing * constant.modulus
        return self._constants[exact]

    def vector(self, exact: Sequence[ExactLike]) -> Lanes:
        return self.stack([self.number(entry) for entry in exact])

    def stack(self, scalars: Sequence[Tracked]) -> Lanes:
        shape = len(scalars), max((len(scalar.value) for scalar in scalars), default=1)
        value, bound = self.backend.zeros(shape), np.empty(shape)
        for row, scalar in enumerate(scalars):
            value[row], bound[row] = scalar.value, scalar.bound
        return Lanes(self, value, bound)

    def zeros(self, *shape: int) -> Lanes:
        return Lanes(self, self.backend.zeros((*shape, 1)), np.zeros((*shape, 1)))

    def turns(self, windings: Doubles) -> Lanes:
        value = self.i_pi.value * (2 * windings)
        return Lanes(self, value, np.abs(windings) * (4 * np.pi * self.rounding))

    @cached_property
    def i(self) -> Lanes:
        return Lanes(self, self.backend.array([self.backend.number(1)]) * 1j, np.zeros(1))

    @cached_property
    def i_pi(self) -> Lanes:
        return Lanes(self, self.number(pi(self.backend.bits)).value * 1j, np.full(1, np.pi * self.rounding))

    def concatenate(self, parts: Sequence[Tracked], axis: int) -> Lanes:
        width = max(part.value.shape[-1] for part in parts)

        def joined(arrays: list[NDArray[_Element]]) -> NDArray[_Element]:
            return np.concatenate([a if a.shape[-1] == width else a.repeat(width, axis=-1) for a in arrays], axis)

        return Lanes(self, joined([part.value for part in parts]), joined([part.bound for part in parts]))

    def sum_products(
        self, left: Tracked, left_index: Indices, right: Tracked, right_index: Indices, target: Indices, length: int
    ) -> Lanes:
        """Each pass adds one more term to all the sums that still have one. The longest sums come first."""
        is_live = _is_live(left)[left_index] & _is_live(right)[right_index]
        if not is_live.any():
            return self.zeros(length)
        width = max(left.value.shape[-1], right.value.shape[-1])
        indices = (index[is_live].astype(np.intp).tobytes() for index in (left_index, right_index, target))
        longest, runs = _passes(*indices, max(_CACHED_ELEMENTS // width, 1))

        # Re (u + iv)(x − iy) = ux + vy, so the bounds ride along as further complex numbers.
        most_left, most_right = left.modulus + left.bound, right.modulus + right.bound
        (u, v), (x, y) = self.rules.sparse_product(most_left, left.bound, most_right, right.bound, longest)
        left_bounds, right_bounds = np.empty(left.value.shape, complex), np.empty(right.value.shape, complex)
        left_bounds.real, left_bounds.imag, right_bounds.real, right_bounds.imag = u, v, x, -y

        value, bound = self.backend.zeros((length, width)), np.zeros((length, width))
        for rows, passes in runs:
            value[rows] = _summed(left.value, right.value, passes)
            bound[rows] = _summed(left_bounds, right_bounds, passes).real
        return Lanes(self, value, bound)


def _is_live(numbers: Tracked) -> Mask:
    """For each element, whether it is not exactly zero. The first point settles most."""
    is_live: Mask = numbers.bound[..., 0] != 0
    doubtful = (~is_live).nonzero()
    is_live[doubtful] = (numbers.bound[doubtful] != 0).any(axis=-1) | numbers.modulus[doubtful].any(axis=-1)
    return is_live


def _is_held_exactly(exact: ExactLike) -> bool:
    """Whether every backend holds this rational exactly."""
    return bool(exact.denominator & (exact.denominator - 1) == 0 and abs(exact.numerator) < 2**53)


_Pass = tuple[Indices, Indices]


def _summed(left: Numbers, right: Numbers, passes: list[_Pass]) -> Numbers:
    (i, j), *rest = passes
    total = left.take(i, axis=0) * right.take(j, axis=0)
    for i, j in rest:
        total[: len(i)] += left.take(i, axis=0) * right.take(j, axis=0)
    return total


@lru_cache(maxsize=2048)
def _passes(left: bytes, right: bytes, targets: bytes, most: int) -> tuple[int, list[tuple[Indices, list[_Pass]]]]:
    """The length of the longest sum; and for each run of at most so many sums, their rows and their passes."""
    left_index, right_index, target = (np.frombuffer(index, dtype=np.intp) for index in (left, right, targets))
    rows, starts, counts = np.unique(target, return_index=True, return_counts=True)
    order, runs = np.argsort(-counts, kind="stable"), []
    for first in range(0, len(order), most):
        run = order[first : first + most]
        terms = (starts[run[counts[run] > n]] + n for n in range(counts[run[0]]))
        runs.append((rows[run], [(left_index[term], right_index[term]) for term in terms]))
    return int(counts.max()), runs


class Lanes(Tracked):
    """`bound` has the shape of `value`, and bounds its error."""

    __slots__ = ()
    arithmetic: LaneArithmetic

    @property
    def log2_modulus(self) -> Doubles:
        return np.log2(self.modulus)

    @property
    def error(self) -> Doubles:
        return np.fmin(np.log2(self.bound), np.inf)

    def __getitem__(self, index: Any) -> Lanes:
        modulus = None if self._modulus is None else self.modulus[index]
        return Lanes(self.arithmetic, self.value[index], self.bound[index], modulus)

    def reshape(self, *shape: int) -> Lanes:
        full = (*shape, self.value.shape[-1])
        modulus = None if self._modulus is None else self.modulus.reshape(full)
        return Lanes(self.arithmetic, self.value.reshape(full), self.bound.reshape(full), modulus)

    def replaced(self, condition: Mask | bool, other: Tracked) -> Lanes:
        value = np.where(condition, other.value, self.value)
        return Lanes(self.arithmetic, value, np.where(condition, other.bound, self.bound))

    def widened(self, error: Doubles | float) -> Lanes:
        bound = self.bound + np.exp2(error)
        return Lanes(self.arithmetic, np.broadcast_to(self.value, bound.shape), bound)

    def scaled(self, power_of_two: Doubles) -> Lanes:
        """An exact product."""
        return Lanes(self.arithmetic, self.value * power_of_two, self.bound * np.abs(power_of_two))

    @property
    def rough(self) -> NDArray[np.complex128]:
        return self.value.astype(complex)

    def negated_where(self, condition: Mask | bool) -> Lanes:
        value = np.where(condition, -self.value, self.value)
        return Lanes(self.arithmetic, value, np.broadcast_to(self.bound, value.shape))

    def _is_real(self, value: Numbers) -> bool:
        return bool(value.dtype.kind != "c")

    def _sum(self, value: Numbers, other: Tracked) -> Self:
        if not isinstance(value, Pair):
            return super()._sum(value, other)
        # Pairs round a sum relative to its terms.
        bound = self.arithmetic.rules.sum(self.modulus + other.modulus, self.bound, other.bound)
        return type(self)(self.arithmetic, value, bound)

    def log1p(self) -> Self:
        log = super().log1p()
        if isinstance(self.value, Pair):  # beyond the first step of its table, the error is absolute, as that of `log`
            log.bound += (self.modulus > 1 / 256) * self.arithmetic.rules.units(2)
        return log

    def _log2_series_argument(self, is_in_reach: Mask | bool) -> float:
        """The same for all, so that no point's value depends on the other points."""
        return DILOG_REACH
