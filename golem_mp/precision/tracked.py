"""Numbers that carry a running bound on their error.

Kernels compute with `Tracked` numbers and never see the error: each operation passes on the errors of its
operands in the worst case and adds its own rounding. The bounds are sizes (log₂, see `backend`).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from golem_mp.precision import binary
from golem_mp.precision.backends.protocol import Backend, Exact, Numbers, Sizes
from golem_mp.precision.special_functions import DilogarithmSeries

Indices: TypeAlias = NDArray[np.intp]

# Errors of single operations, as log₂ of a number of roundings.
_PRODUCT, _QUOTIENT, _FUNCTION, _DILOG = 1.2, 2.0, 2.0, 2.5
DILOG_REACH = 0.25
_DOUBLE_PHASE = -46


def add_sizes(*sizes: Sizes) -> Sizes:
    """The size of the sum of the moduli. A NaN, from zero times infinity, counts as infinite."""
    for size in sizes:
        if isinstance(size, np.ndarray):
            return np.fmin(reduce(np.logaddexp2, sizes), np.inf)
    largest, total = max(sizes), 0.0
    if largest == -math.inf:
        return largest if sum(sizes) == largest else math.inf
    for size in sizes:
        total += 2.0 ** (size - largest)
    return largest + math.log2(total) if total == total else math.inf


class Arithmetic:
    """A backend, with the constants and conversions that kernels need as tracked numbers."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self._zetas: dict[int, Tracked] = {}
        self._zeros: dict[tuple[int, ...], tuple[Numbers, Sizes]] = {}
        self._turns: dict[int, Tracked] = {}

    def number(self, exact: Exact) -> Tracked:
        backend = self.backend
        value = backend.number(exact)
        if type(exact) is int or not exact:  # kernels' integer literals are small
            return Tracked(self, value, -math.inf)
        size = backend.size(value)
        return Tracked(self, value, backend.rounding(size), size)

    def vector(self, exact: Sequence[Exact]) -> Tracked:
        backend = self.backend
        value = backend.array(list(map(backend.number, exact)))
        size = backend.size(value)
        error = backend.rounding(size)
        if backend.underflow > -math.inf:
            error[[not entry for entry in exact]] = -np.inf
        return Tracked(self, value, error, size)

    def zeros(self, *shape: int) -> Tracked:
        if shape not in self._zeros:
            self._zeros[shape] = self.backend.zeros(shape), np.full(shape, -np.inf)
        value, nothing = self._zeros[shape]
        return Tracked(self, value, nothing, nothing)

    def stack(self, scalars: Sequence[Tracked]) -> Tracked:
        return Tracked(
            self,
            self.backend.array([scalar.value for scalar in scalars]),
            np.array([scalar.error for scalar in scalars]),
            np.array([scalar.size for scalar in scalars]),
        )

    def tracked(self, value: Numbers, error: Sizes) -> Tracked:
        """Numbers that were computed with the bare backend."""
        return Tracked(self, value, error)

    @property
    def extended(self) -> Arithmetic:
        """Where a kernel may take the algebraic steps between the exact geometry and its functions' arguments."""
        return self

    def rounded(self, number: Tracked) -> Tracked:
        """A number of the `extended` arithmetic, in this one."""
        return number

    def zeta(self, argument: int) -> Tracked:
        if argument not in self._zetas:
            self._zetas[argument] = self.number(binary.zeta(argument, self.backend.bits))
        return self._zetas[argument]

    def log(self, x: Exact, side: int) -> Tracked:
        """ln x for an exact x ≠ 0 in the closed half plane `side`, accurate near x = 1 and at any magnitude."""
        if x == 1:
            return self.number(0)
        if binary.exact_size(x - 1) < -1:
            return self.number(x - 1).log1p()
        exponent = round(binary.exact_size(x))
        if abs(exponent) >= 512:
            return self.log(x * binary.power_of_two(-exponent), side) + self.number(2).log() * exponent
        if x.imag:
            return self.number(x).log(side)
        log = self.number(abs(x)).log()
        return log if x > 0 else log + self.i_pi if side > 0 else log - self.i_pi

    def sign(self, x: Exact) -> Sizes:
        """+1 for a real x ≥ 0, else −1."""
        return 1 if x >= 0 else -1

    def dyadic(self, mantissas: Sizes, exponents: Sizes) -> list[Exact]:
        """The exact numbers mantissa · 2^exponent."""
        return [mpq(m) * binary.power_of_two(int(e)) for m, e in zip(mantissas, exponents, strict=True)]

    def windings(self, angle: Sizes) -> Sizes:
        """The whole n, as a float, for an angle that is known to lie within π/2 of 2πn."""
        return np.rint(angle / (2 * np.pi))

    def turns(self, windings: Sizes) -> Tracked:
        """2πi times whole numbers, which come as floats."""
        most = int(np.abs(windings).max(initial=2))
        if most not in self._turns:
            self._turns[most] = self.vector(range(-2 * most, 2 * most + 1, 2)) * self.i_pi
        return self._turns[most][windings.astype(int) + most]

    @cached_property
    def half(self) -> Tracked:
        return self.number(mpq(1, 2))

    @property
    def euler_gamma(self) -> Tracked:
        return self.number(binary.euler_gamma(self.backend.bits))

    @cached_property
    def i(self) -> Tracked:
        return Tracked(self, self.backend.sqrt(self.backend.number(-1)), -math.inf)

    @cached_property
    def i_pi(self) -> Tracked:
        pi = self.number(binary.pi(self.backend.bits))
        return Tracked(self, self.i.value * pi.value, pi.error)

    @cached_property
    def dilogarithm(self) -> DilogarithmSeries:
        return DilogarithmSeries(self.backend)

    def concatenate(self, parts: Sequence[Tracked], axis: int) -> Tracked:
        return Tracked(
            self,
            np.concatenate([part.value for part in parts], axis),
            np.concatenate([part.error for part in parts], axis),
            np.concatenate([part.size for part in parts], axis),
        )

    def sum_products(
        self, left: Tracked, left_index: Indices, right: Tracked, right_index: Indices, target: Indices, length: int
    ) -> Tracked:
        backend = self.backend
        left_reach, right_reach = np.logaddexp2(left.size, left.error), np.logaddexp2(right.size, right.error)
        live = left_reach[left_index] + right_reach[right_index] > -np.inf
        points = live.shape[1:]
        kept = (live.reshape(len(live), -1).any(axis=1) if points else live).nonzero()[0]
        if not len(kept):
            return self.zeros(length, *points)
        left_index, right_index = left_index[kept], right_index[kept]
        counts = np.bincount(target[kept])
        filled = counts.nonzero()[0]
        counts = counts[filled]
        starts = counts.cumsum() - counts
        sums = np.add.reduceat(left.value[left_index] * right.value[right_index], starts)

        # Each product is rounded, and the roundings of n partial sums add up like √n.
        rounding = math.log2(1.5 + math.sqrt(max(counts.tolist()))) - backend.bits
        left_error = np.logaddexp2(left.error, left_reach + rounding)
        errors = np.logaddexp2(
            left_error[left_index] + right_reach[right_index], left_reach[left_index] + right.error[right_index]
        )
        sizes = backend.size(sums)
        errors = np.fmin(np.maximum(np.logaddexp2.reduceat(errors, starts), backend.rounding(sizes)), np.inf)

        zeros = self.zeros(length, *points)
        value, error, size = zeros.value.copy(), zeros.error.copy(), zeros.error.copy()
        value[filled], error[filled], size[filled] = sums, errors, sizes
        return Tracked(self, value, error, size)


class Tracked:
    """A scalar or an array of a backend, with the size of a bound on each element's error.

    It is never changed in place. Functions assume that the error does not carry their argument across a cut.
    A kernel keeps away from cuts, names the side, or is indifferent to it.
    """

    __slots__ = ("_size", "arithmetic", "error", "value")

    def __init__(self, arithmetic: Arithmetic, value: Numbers, error: Sizes, size: Sizes = None) -> None:
        self.arithmetic = arithmetic
        self.value = value
        self.error = error
        self._size = size

    @property
    def size(self) -> Sizes:
        if self._size is None:
            self._size = self.arithmetic.backend.size(self.value)
        return self._size

    @property
    def phase(self) -> Sizes:
        return self.arithmetic.backend.phase(self.value)

    @property
    def rough_imag(self) -> Sizes:
        """Im z in double precision, for counting the windings of a logarithm."""
        return self.arithmetic.backend.rough_imag(self.value)

    def __getitem__(self, index: Any) -> Tracked:
        return Tracked(self.arithmetic, self.value[index], self.error[index], self.size[index])

    def reshape(self, *shape: int) -> Tracked:
        return Tracked(self.arithmetic, self.value.reshape(shape), self.error.reshape(shape), self.size.reshape(shape))

    def transposed(self) -> Tracked:
        return Tracked(self.arithmetic, self.value.T, self.error.T, self.size.T)

    def replaced(self, condition: Sizes, other: Tracked) -> Tracked:
        """`other` where the condition holds."""
        if not isinstance(condition, np.ndarray):
            return other if condition else self
        pairs = (other.value, self.value), (other.error, self.error), (other.size, self.size)
        return Tracked(self.arithmetic, *(np.where(condition, *pair) for pair in pairs))

    def widened(self, error: Sizes) -> Tracked:
        """The same numbers with a further error, such as that of a quadrature rule."""
        return Tracked(
            self.arithmetic,
            self.value,
            add_sizes(self.error, error[()] if isinstance(error, np.ndarray) else error),
            self._size,
        )

    def _coerce(self, other: Tracked | Exact) -> Tracked:
        return other if isinstance(other, Tracked) else self.arithmetic.number(other)

    def _result(self, value: Numbers, size: Sizes, roundings: float, *inherited: Sizes) -> Tracked:
        backend = self.arithmetic.backend
        if size is None:
            size = backend.size(value)
        return Tracked(self.arithmetic, value, add_sizes(backend.rounding(size) + roundings, *inherited), size)

    def _relative_error(self) -> Sizes:
        """The size of δ/(|z| − δ); +inf if z may be zero."""
        ratio = self.error - self.size
        if isinstance(ratio, np.ndarray):
            return np.where(ratio < 0, ratio - np.log2(1 - np.exp2(ratio)), np.inf)
        return ratio - math.log2(1 - 2.0**ratio) if ratio < -1e-9 else math.inf

    def __neg__(self) -> Tracked:
        return Tracked(self.arithmetic, -self.value, self.error, self._size)

    def negated_where(self, condition: Sizes) -> Tracked:
        if not isinstance(condition, np.ndarray):
            return -self if condition else self
        return Tracked(self.arithmetic, np.where(condition, -self.value, self.value), self.error, self._size)

    def __add__(self, other: Tracked | Exact) -> Tracked:
        other = self._coerce(other)
        return self._result(self.value + other.value, None, 0, self.error, other.error)

    __radd__ = __add__

    def __sub__(self, other: Tracked | Exact) -> Tracked:
        other = self._coerce(other)
        return self._result(self.value - other.value, None, 0, self.error, other.error)

    def __rsub__(self, other: Exact) -> Tracked:
        return self._coerce(other) - self

    def __mul__(self, other: Tracked | Exact) -> Tracked:
        other = self._coerce(other)
        return self._result(
            self.value * other.value,
            self.size + other.size,
            _PRODUCT,
            self.error + other.size,
            self.size + other.error,
            self.error + other.error,
        )

    __rmul__ = __mul__

    def __truediv__(self, other: Tracked | Exact) -> Tracked:
        other = self._coerce(other)
        relative = other._relative_error()
        size, inherited = self.size - other.size, self.error - other.size
        quotient = self.arithmetic.backend.divide(self.value, other.value)
        return self._result(quotient, size, _QUOTIENT, inherited, inherited + relative, size + relative)

    def __rtruediv__(self, other: Exact) -> Tracked:
        return self._coerce(other) / self

    def sqrt(self) -> Tracked:
        size = self.size / 2
        root = self.arithmetic.backend.sqrt(self.value)
        return self._result(root, size, _FUNCTION, size + self._relative_error() - 1)

    def log(self, side: Sizes = None) -> Tracked:
        """ln z. For a z known to lie in the closed upper (+1) or lower (−1) half plane, name that `side`."""
        backend = self.arithmetic.backend
        log = self._result(backend.log(self.value), None, _FUNCTION, self._relative_error(), 1.0 - backend.bits)
        return log if side is None else log.turned_to(side * np.pi / 2)

    def log_near(self, phase: Sizes, phase_error: Sizes = -math.inf) -> Tracked:
        """ln z on the sheet nearest to this phase. Where the errors could change that sheet, the error is infinite."""
        log = self.log().turned_towards(phase)
        room = np.pi - np.abs(log.rough_imag - phase)
        doubt = np.maximum(log.error, np.maximum(phase_error, _DOUBLE_PHASE))
        return log.widened(np.where(room > np.exp2(doubt + 2), -np.inf, np.inf))

    def turned_to(self, phase: Sizes) -> Tracked:
        """This logarithm on the sheet whose imaginary part is known to lie within π/2 of the phase."""
        return self._turned(self.arithmetic.windings(phase - self.rough_imag))

    def turned_towards(self, phase: Sizes) -> Tracked:
        """This logarithm on the sheet nearest to the phase, where either will do if two are equally near."""
        return self._turned(np.rint((phase - self.rough_imag) / (2 * np.pi)))

    def _turned(self, windings: Sizes) -> Tracked:
        return choose(windings != 0, lambda: self + self.arithmetic.turns(windings), lambda: self)

    def log1p(self) -> Tracked:
        backend = self.arithmetic.backend
        shifted = Tracked(self.arithmetic, self.value + backend.number(1), self.error)
        return self._result(backend.log1p(self.value), None, _FUNCTION, shifted._relative_error())

    def dilog_and_log(self) -> tuple[Tracked, Tracked]:
        """Li₂(z) and ln(1 − z), for |z| ≲ 1 and Re z ≲ ½. There dLi₂/d ln(1 − z) is below 2 in modulus."""
        log = (-self).log1p()
        is_inside = (log.size < DILOG_REACH) & (log.error < -4)
        value = self.arithmetic.dilogarithm(-log.value, np.max(np.where(is_inside, log.size, -np.inf)))
        return self._result(value, None, _DILOG, np.where(is_inside, log.error + 1, np.inf)[()]), log


def choose(condition: Sizes, when_true: Callable[[], Tracked], otherwise: Callable[[], Tracked]) -> Tracked:
    """One or the other, element by element. What no element needs is not computed."""
    if not isinstance(condition, np.ndarray):
        return when_true() if condition else otherwise()
    if not condition.any():
        return otherwise()
    return when_true() if condition.all() else otherwise().replaced(condition, when_true())


def weighted_sums(left: Tracked, right: Tracked, run: int) -> Tracked:
    """The sums of left · right over each `run` elements of the first axis."""
    index = np.arange(len(left.value))
    return sum_products(left, index, right, index, index // run, len(index) // run)


def weighted_sum(vector: Tracked, weights: Sequence[Exact]) -> Tracked:
    return weighted_sums(vector, vector.arithmetic.vector(weights), len(weights))[0]


def concatenate(parts: Sequence[Tracked], axis: int = 0) -> Tracked:
    return parts[0] if len(parts) == 1 else parts[0].arithmetic.concatenate(parts, axis)


def sum_products(
    left: Tracked, left_index: Indices, right: Tracked, right_index: Indices, target: Indices, length: int
) -> Tracked:
    """out[t] = Σ left[left_index[n]] · right[right_index[n]], over the n with target[n] = t.

    This sparse product is the one operation of the reduction. `target` ascends. Indices address the first
    axis, and further axes go along. Exact zeros are skipped and stay exact.
    """
    return left.arithmetic.sum_products(left, left_index, right, right_index, target, length)
