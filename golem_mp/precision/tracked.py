"""Numbers that carry a running bound on their error.

Kernels compute with `Tracked` numbers and never see the error. Each operation takes its bound from `error_rules`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from golem_mp.caching import cached_method
from golem_mp.precision import Doubles, Indices, Mask, Numbers, binary
from golem_mp.precision.backends.protocol import Backend
from golem_mp.precision.error_rules import ErrorRules, LogarithmicRules, Magnitudes, log2_sum
from golem_mp.precision.exact import Exact, ExactLike
from golem_mp.precision.special_functions import DilogarithmSeries

_DOUBLE_PHASE = -46


class Arithmetic:
    """A backend, with the constants and conversions that kernels need as tracked numbers."""

    def __init__(self, backend: Backend[Any]) -> None:
        self.backend: Backend[Numbers] = backend
        self.rules: ErrorRules = LogarithmicRules(backend)
        self._zeros: dict[tuple[int, ...], tuple[Numbers, Doubles]] = {}
        self._turns: dict[int, Tracked] = {}

    def number(self, exact: ExactLike) -> Tracked:
        backend = self.backend
        value = backend.number(exact)
        if type(exact) is int or not exact:  # kernels' integer literals are small
            return Tracked(self, value, -math.inf)
        log2_modulus = backend.log2_modulus(value)
        return Tracked(self, value, backend.rounding(log2_modulus), log2_modulus)

    def vector(self, exact: Sequence[ExactLike]) -> Tracked:
        backend = self.backend
        value = backend.array(list(map(backend.number, exact)))
        log2_modulus = backend.log2_modulus(value)
        error = backend.rounding(log2_modulus)
        if backend.underflow > -math.inf:
            error = np.where([not entry for entry in exact], -np.inf, error)
        return Tracked(self, value, error, log2_modulus)

    def zeros(self, *shape: int) -> Tracked:
        if shape not in self._zeros:
            self._zeros[shape] = self.backend.zeros(shape), np.full(shape, -np.inf)
        value, nothing = self._zeros[shape]
        return Tracked(self, value, nothing, nothing)

    def stack(self, scalars: Sequence[Tracked]) -> Tracked:
        return Tracked(
            self,
            self.backend.array([scalar.value for scalar in scalars]),
            np.array([scalar.bound for scalar in scalars]),
            np.array([scalar.log2_modulus for scalar in scalars]),
        )

    def tracked(self, value: Numbers, error: Doubles | float) -> Tracked:
        """Numbers that were computed with the bare backend."""
        return Tracked(self, value, error)

    @property
    def extended(self) -> Arithmetic:
        """Where a kernel may take the algebraic steps between the exact geometry and its functions' arguments."""
        return self

    def rounded(self, number: Tracked) -> Tracked:
        """A number of the `extended` arithmetic, in this one."""
        return number

    @cached_method
    def zeta(self, argument: int) -> Tracked:
        return self.number(binary.zeta(argument, self.backend.bits))

    def log(self, x: Exact, side: int) -> Tracked:
        """ln x for an exact x ≠ 0 in the closed half plane `side`, accurate near x = 1 and at any magnitude."""
        if x == 1:
            return self.number(0)
        if binary.exact_log2_modulus(x - 1) < -1:
            return self.number(x - 1).log1p()
        exponent = round(binary.exact_log2_modulus(x))
        if abs(exponent) >= 512:
            return self.log(x * binary.power_of_two(-exponent), side) + self.number(2).log() * exponent
        if x.imag:
            return self.number(x).log(side)
        log = self.number(abs(x)).log()
        return log if x > 0 else log + self.i_pi if side > 0 else log - self.i_pi

    def sign(self, x: Exact) -> Doubles | int:
        """+1 for a real x ≥ 0, else −1."""
        return 1 if x >= 0 else -1

    def dyadic(self, mantissas: Doubles, exponents: Doubles) -> list[Exact]:
        """The exact numbers mantissa · 2^exponent."""
        return [mpq(m) * binary.power_of_two(int(e)) for m, e in zip(mantissas, exponents, strict=True)]

    def windings(self, angle: Doubles | float) -> Doubles:
        """The whole n, as a float, for an angle that is known to lie within π/2 of 2πn."""
        return np.rint(angle / (2 * np.pi))

    def turns(self, windings: Doubles) -> Tracked:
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
            np.concatenate([part.bound for part in parts], axis),
            np.concatenate([part.log2_modulus for part in parts], axis),
        )

    def sum_products(
        self, left: Tracked, left_index: Indices, right: Tracked, right_index: Indices, target: Indices, length: int
    ) -> Tracked:
        backend = self.backend
        most_left, most_right = (
            np.logaddexp2(left.log2_modulus, left.bound),
            np.logaddexp2(right.log2_modulus, right.bound),
        )
        live = most_left[left_index] + most_right[right_index] > -np.inf
        points = live.shape[1:]
        kept = np.flatnonzero(live.reshape(len(live), -1).any(axis=1)) if points else live.nonzero()[0]
        if not len(kept):
            return self.zeros(length, *points)
        left_index, right_index = left_index[kept], right_index[kept]
        counts = np.bincount(target[kept])
        filled = counts.nonzero()[0]
        counts = counts[filled]
        starts = counts.cumsum() - counts
        sums = np.add.reduceat(left.value[left_index] * right.value[right_index], starts)

        (u, v), (x, y) = self.rules.sparse_product(most_left, left.bound, most_right, right.bound, max(counts.tolist()))
        errors = np.logaddexp2(u[left_index] + x[right_index], v[left_index] + y[right_index])
        log2_moduli = backend.log2_modulus(sums)
        errors = np.fmin(np.maximum(np.logaddexp2.reduceat(errors, starts), backend.rounding(log2_moduli)), np.inf)

        zeros = self.zeros(length, *points)
        value, error, log2_modulus = zeros.value.copy(), zeros.bound.copy(), zeros.bound.copy()
        value[filled], error[filled], log2_modulus[filled] = sums, errors, log2_moduli
        return Tracked(self, value, error, log2_modulus)


class Tracked:
    """A scalar or an array of a backend, with a bound on each element's error.

    `modulus` and `bound` are as the arithmetic's rules keep them, and `log2_modulus` and `error` are their log₂.
    In this class the two are the same.

    It is never changed in place. Functions assume that the error does not carry their argument across a cut.
    A kernel keeps away from cuts, names the side, or is indifferent to it.
    """

    __slots__ = ("_modulus", "arithmetic", "bound", "value")

    def __init__(
        self, arithmetic: Arithmetic, value: Numbers, bound: Magnitudes, modulus: Magnitudes | None = None
    ) -> None:
        self.arithmetic = arithmetic
        self.value = value
        self.bound: Doubles = bound  # type: ignore[assignment]  # a scalar's float counts as an array without axes
        self._modulus = modulus

    @property
    def modulus(self) -> Doubles:
        if self._modulus is None:
            self._modulus = self.arithmetic.rules.modulus(self.value)
        return self._modulus  # type: ignore[return-value]

    log2_modulus = modulus

    @property
    def error(self) -> Doubles:
        return self.bound

    @property
    def phase(self) -> Doubles:
        return self.arithmetic.backend.phase(self.value)  # type: ignore[return-value]

    @property
    def rough(self) -> NDArray[np.complex128]:
        """In double precision. It is for batches, whose numbers lie within that range."""
        raise NotImplementedError

    @property
    def rough_imag(self) -> Doubles:
        """Im z in double precision, for counting the windings of a logarithm."""
        return self.arithmetic.backend.rough_imag(self.value)  # type: ignore[return-value]

    def __getitem__(self, index: Any) -> Tracked:
        return Tracked(self.arithmetic, self.value[index], self.bound[index], self.log2_modulus[index])

    def reshape(self, *shape: int) -> Tracked:
        return Tracked(
            self.arithmetic, self.value.reshape(shape), self.bound.reshape(shape), self.log2_modulus.reshape(shape)
        )

    def transposed(self) -> Tracked:
        return Tracked(self.arithmetic, self.value.T, self.bound.T, self.log2_modulus.T)

    def replaced(self, condition: Mask | bool, other: Tracked) -> Tracked:
        """`other` where the condition holds."""
        if not isinstance(condition, np.ndarray):
            return other if condition else self
        value, bound = np.where(condition, other.value, self.value), np.where(condition, other.bound, self.bound)
        return Tracked(self.arithmetic, value, bound, np.where(condition, other.log2_modulus, self.log2_modulus))

    def widened(self, error: Doubles | float) -> Tracked:
        """The same numbers with a further error, such as that of a quadrature rule."""
        return Tracked(
            self.arithmetic,
            self.value,
            log2_sum(self.bound, error[()] if isinstance(error, np.ndarray) else error),
            self._modulus,
        )

    def scaled(self, power_of_two: Doubles) -> Tracked:
        """An exact product, with a factor for each point of a batch."""
        raise NotImplementedError

    def _coerce(self, other: Tracked | ExactLike) -> Tracked:
        return other if isinstance(other, Tracked) else self.arithmetic.number(other)

    def _is_real(self, value: Numbers) -> bool:
        """Whether a result counts as real, and so has fewer roundings. It does only in a batch."""
        return False

    def __neg__(self) -> Self:
        return type(self)(self.arithmetic, -self.value, self.bound, self._modulus)

    def negated_where(self, condition: Mask | bool) -> Tracked:
        if not isinstance(condition, np.ndarray):
            return -self if condition else self
        return Tracked(self.arithmetic, np.where(condition, -self.value, self.value), self.bound, self._modulus)

    def __add__(self, other: Tracked | ExactLike) -> Self:
        other = self._coerce(other)
        return self._sum(self.value + other.value, other)

    __radd__ = __add__

    def __sub__(self, other: Tracked | ExactLike) -> Self:
        other = self._coerce(other)
        return self._sum(self.value - other.value, other)

    def __rsub__(self, other: ExactLike) -> Tracked:
        return self._coerce(other) - self

    def _sum(self, value: Numbers, other: Tracked) -> Self:
        rules = self.arithmetic.rules
        modulus = rules.modulus(value)
        return type(self)(self.arithmetic, value, rules.sum(modulus, self.bound, other.bound), modulus)

    def __mul__(self, other: Tracked | ExactLike) -> Self:
        other, rules = self._coerce(other), self.arithmetic.rules
        value = self.value * other.value
        bound, modulus = rules.product(self.modulus, self.bound, other.modulus, other.bound, self._is_real(value))
        return type(self)(self.arithmetic, value, bound, modulus)

    __rmul__ = __mul__

    def __truediv__(self, other: Tracked | ExactLike) -> Self:
        other, rules = self._coerce(other), self.arithmetic.rules
        value = self.arithmetic.backend.divide(self.value, other.value)
        bound, modulus = rules.quotient(self.modulus, self.bound, other.modulus, other.bound, self._is_real(value))
        return type(self)(self.arithmetic, value, bound, modulus)

    def __rtruediv__(self, other: ExactLike) -> Tracked:
        return self._coerce(other) / self

    def sqrt(self) -> Self:
        bound, modulus = self.arithmetic.rules.sqrt(self.modulus, self.bound)
        return type(self)(self.arithmetic, self.arithmetic.backend.sqrt(self.value), bound, modulus)

    def _function(self, value: Numbers, rule: Callable[..., Magnitudes], *arguments: Magnitudes | Mask) -> Self:
        """A result whose modulus has to be measured."""
        modulus = self.arithmetic.rules.modulus(value)
        return type(self)(self.arithmetic, value, rule(modulus, *arguments), modulus)

    def log(self, side: Doubles | int | None = None) -> Tracked:
        """ln z. For a z known to lie in the closed upper (+1) or lower (−1) half plane, name that `side`."""
        backend, rules = self.arithmetic.backend, self.arithmetic.rules
        log = self._function(backend.log(self.value), rules.log, self.modulus, self.bound)
        return log if side is None else log.turned_to(side * np.pi / 2)

    def log_near(self, phase: Doubles | float, phase_error: Doubles | float = -math.inf) -> Tracked:
        """ln z on the sheet nearest to this phase. Where the errors could change that sheet, the error is infinite."""
        log = self.log().turned_towards(phase)
        room = np.pi - np.abs(log.rough_imag - phase)
        doubt = np.maximum(log.error, np.maximum(phase_error, _DOUBLE_PHASE))
        return log.widened(np.where(room > np.exp2(doubt + 2), -np.inf, np.inf))

    def turned_to(self, phase: Doubles | float) -> Tracked:
        """This logarithm on the sheet whose imaginary part is known to lie within π/2 of the phase."""
        return self._turned(self.arithmetic.windings(phase - self.rough_imag))

    def turned_towards(self, phase: Doubles | float) -> Tracked:
        """This logarithm on the sheet nearest to the phase, where either will do if two are equally near."""
        return self._turned(np.rint((phase - self.rough_imag) / (2 * np.pi)))

    def _turned(self, windings: Doubles) -> Tracked:
        return choose(windings != 0, lambda: self + self.arithmetic.turns(windings), lambda: self)

    def log1p(self) -> Self:
        backend, rules = self.arithmetic.backend, self.arithmetic.rules
        return self._function(backend.log1p(self.value), rules.log1p, rules.modulus(self.value + 1), self.bound)

    def dilog_and_log(self) -> tuple[Tracked, Tracked]:
        """Li₂(z) and ln(1 − z), for |z| ≲ 1 and Re z ≲ ½."""
        log, rules = (-self).log1p(), self.arithmetic.rules
        is_in_reach = rules.is_in_dilog_reach(log.modulus, log.bound)
        value = self.arithmetic.dilogarithm(-log.value, log._log2_series_argument(is_in_reach))
        return self._function(value, rules.dilog, log.bound, is_in_reach), log

    def _log2_series_argument(self, is_in_reach: Mask | bool) -> float:
        """The log₂ modulus that settles how many terms the dilogarithm's series takes."""
        return float(np.max(np.where(is_in_reach, self.log2_modulus, -np.inf)))


def choose(condition: Mask | bool, when_true: Callable[[], Tracked], otherwise: Callable[[], Tracked]) -> Tracked:
    """One or the other, element by element. What no element needs is not computed."""
    if isinstance(condition, bool | np.bool_):
        return when_true() if condition else otherwise()
    if not condition.any():
        return otherwise()
    return when_true() if condition.all() else otherwise().replaced(condition, when_true())


def weighted_sums(left: Tracked, right: Tracked, run: int) -> Tracked:
    """The sums of left · right over each `run` elements of the first axis."""
    index = np.arange(len(left.value))
    return sum_products(left, index, right, index, index // run, len(index) // run)


def weighted_sum(vector: Tracked, weights: Sequence[ExactLike]) -> Tracked:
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
