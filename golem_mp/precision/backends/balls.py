"""The backend `arb`: FLINT's ball arithmetic, in which each number is certain to lie within its radius.

No running bound is kept beside the balls, so this is also the quickest arithmetic of many digits.

Kernels choose sheets from phases in double precision. A ball gives a phase only if all its points have that phase to
within 2⁻⁷, and otherwise NaN. A NaN runs through the kernel's choice into `turns`, and makes the result infinite.
"""

from __future__ import annotations

import math
import operator
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np
from flint import acb, arb, ctx
from gmpy2 import mpc, mpq

from golem_mp.precision import Doubles, Indices, Mask, Numbers
from golem_mp.precision.backends.software import Objects, SoftwareBackend, each, each_as_double
from golem_mp.precision.binary import private_context
from golem_mp.precision.exact import ExactLike
from golem_mp.precision.tracked import Arithmetic, Tracked

_PHASE_BITS = 7
"""The tightest margins of the kernels, in `tangent_chart`, allow an error of 0.014 in each phase."""
_PHASE_ERROR = arb(2.0**-_PHASE_BITS)
_FARTHEST = 0.75 * np.pi
"""An angle that should be within π/2 of whole turns, and is further off than this, decides nothing."""
_I, _ZERO, _ANYTHING = acb(0, 1), acb(0), acb(arb.nan(), arb.nan())
_is_zero = np.frompyfunc(acb.is_zero, 1, 1)


_lock = threading.RLock()
"""FLINT has one working precision for all threads, so its users here take turns."""


def _unlock_child() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock_child)


@contextmanager
def _flint_precision(bits: int) -> Iterator[None]:
    """Work with so many bits, and restore the caller's precision afterwards."""
    with _lock, np.errstate(all="ignore"):
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def _real(exact: ExactLike) -> arb:
    return arb(int(exact.numerator)) / int(exact.denominator)


def _log2_modulus(point: arb) -> float:
    """log₂ of an exact, non-negative real ball."""
    if not point.is_finite():
        return math.inf
    mantissa, exponent = point.man_exp()
    return math.log2(int(mantissa)) + int(exponent) if mantissa else -math.inf


def _log2_radius(z: acb) -> float:
    return _log2_modulus(z.rad()) if z.is_finite() else math.inf


def _has_phase(z: acb) -> bool:
    """Arb compares the larger radius with the larger part, which costs half a bit. An exact zero has the phase 0."""
    return bool(z.is_finite() and z.rel_accuracy_bits() > _PHASE_BITS)


def _rough_imag(z: acb) -> float:
    return float(z.imag) if z.is_finite() and z.rad() < _PHASE_ERROR else math.nan


class ArbBackend(SoftwareBackend):
    """Across its cut, a root or logarithm is continued from the midpoint. Kernels mend the sheet, or do not mind."""

    name = "arb"

    def active(self) -> AbstractContextManager[object]:
        return _flint_precision(self.bits)

    def number(self, exact: ExactLike) -> acb:
        if type(exact) is mpq:
            return acb(int(exact.numerator)) / int(exact.denominator) if exact else _ZERO
        return acb(_real(exact.real), _real(exact.imag))

    def export(self, scalar: acb) -> mpc:
        context, parts = self._exporting, []
        for part in (scalar.real, scalar.imag):
            mantissa, exponent = map(int, part.mid().man_exp())
            shift = context.mul_2exp if exponent > 0 else context.div_2exp
            parts.append(shift(gmpy2.mpfr(mantissa, self.bits, context), abs(exponent)))
        return gmpy2.mpc(*parts, self.bits, context)

    @cached_property
    def _exporting(self) -> gmpy2.context:
        return private_context(self.bits)

    def _split(self, z: acb) -> tuple[complex, int]:
        log2_modulus = _log2_modulus(z.mid().abs_upper()) if z.is_finite() else math.inf
        if math.isinf(log2_modulus):
            return complex(max(log2_modulus, 0)), 0
        return complex(z * arb(2) ** -round(log2_modulus)), round(log2_modulus)

    def phase(self, z: acb | Objects) -> Doubles | float:
        def single(x: acb) -> float:
            near, _ = self._approximate(x)
            return math.atan2(near.imag, near.real) if _has_phase(x) else math.nan

        return each_as_double(single, z)

    def rough_imag(self, z: acb | Objects) -> Doubles | float:
        return each_as_double(_rough_imag, z)

    def divide(self, numerator: acb | Objects, denominator: acb | Objects) -> acb | Objects:
        return numerator / denominator

    _exp = staticmethod(acb.exp)

    def _sqrt(self, z: acb) -> acb:
        """The principal root, unless z is within 2⁻⁶ in phase of the cut and not on it. Then it is either root."""
        if z.real.mid() >= 0:
            return z.sqrt()
        return (-z).sqrt() * _side(z) if _has_phase(z) else _ANYTHING

    def _log(self, z: acb) -> acb:
        return (-z).log() + _side(z) * arb.pi() if z.real.mid() < 0 else z.log()

    def _log1p(self, z: acb) -> acb:
        return z.log1p() if z.real > -0.5 else self._log(z + 1)


def _side(z: acb) -> acb:
    return -_I if z.imag.mid() < 0 else _I


class BallArithmetic(Arithmetic):
    def number(self, exact: ExactLike) -> Ball:
        return Ball(self, self.backend.number(exact))

    def vector(self, exact: Sequence[ExactLike]) -> Ball:
        return Ball(self, self.backend.array(list(map(self.backend.number, exact))))

    def zeros(self, *shape: int) -> Ball:
        return Ball(self, self.backend.zeros(shape))

    def stack(self, scalars: Sequence[Tracked]) -> Ball:
        return Ball(self, self.backend.array([scalar.value for scalar in scalars]))

    def tracked(self, value: Numbers, error: Doubles | float) -> Ball:
        """The balls know their errors."""
        return Ball(self, value)

    def windings(self, angle: Doubles | float) -> Doubles:
        windings = super().windings(angle)
        return np.where(np.abs(angle - 2 * np.pi * windings) < _FARTHEST, windings, np.nan)[()]

    def turns(self, windings: Doubles) -> Tracked:
        is_known = np.isfinite(windings)
        if is_known.all():
            return super().turns(windings)
        return super().turns(np.where(is_known, windings, 0)).widened(np.where(is_known, -np.inf, np.inf))

    def zeta(self, argument: int) -> Ball:
        return Ball(self, acb(arb.pi() ** 2 / 6 if argument == 2 else arb(argument).zeta()))

    @property
    def euler_gamma(self) -> Ball:
        return Ball(self, acb(arb.const_euler()))

    @cached_property
    def i(self) -> Ball:
        return Ball(self, _I)

    @cached_property
    def i_pi(self) -> Ball:
        return Ball(self, _I * arb.pi())

    def concatenate(self, parts: Sequence[Tracked], axis: int) -> Ball:
        return Ball(self, np.concatenate([part.value for part in parts], axis))

    def sum_products(
        self, left: Tracked, left_index: Indices, right: Tracked, right_index: Indices, target: Indices, length: int
    ) -> Ball:
        is_dead = _is_zero(left.value).astype(bool)[left_index] | _is_zero(right.value).astype(bool)[right_index]
        kept, value = (~is_dead).nonzero()[0], self.backend.zeros((length,))
        if len(kept):
            counts = np.bincount(target[kept])
            filled = counts.nonzero()[0]
            products = left.value[left_index[kept]] * right.value[right_index[kept]]
            value[filled] = np.add.reduceat(products, (counts.cumsum() - counts)[filled])
        return Ball(self, value)


def _binary(operation: Callable[[Numbers, Numbers], Numbers]) -> Callable[[Ball, Tracked | ExactLike], Ball]:
    def apply(self: Ball, other: Tracked | ExactLike) -> Ball:
        left, right = self.value, other.value if isinstance(other, Tracked) else self.arithmetic.backend.number(other)
        # FLINT would try to read an array as one number first.
        if type(right) is np.ndarray and type(left) is not np.ndarray:
            left = np.array(left, dtype=object)
        return Ball(self.arithmetic, operation(left, right))

    return apply


class Ball(Tracked):
    """`bound` is log₂ of the radius."""

    __slots__ = ("_bound",)

    def __init__(self, arithmetic: Arithmetic, value: Numbers) -> None:
        self.arithmetic = arithmetic
        self.value = value
        self._modulus = None
        self._bound: Doubles | float | None = None

    @property
    def bound(self) -> Doubles | float:  # type: ignore[override]
        if self._bound is None:
            self._bound = each_as_double(_log2_radius, self.value)
        return self._bound

    def __getitem__(self, index: Any) -> Ball:
        return Ball(self.arithmetic, self.value[index])

    def reshape(self, *shape: int) -> Ball:
        return Ball(self.arithmetic, self.value.reshape(shape))

    def replaced(self, condition: Mask | bool, other: Tracked) -> Tracked:
        if not isinstance(condition, np.ndarray):
            return other if condition else self
        return Ball(self.arithmetic, np.where(condition, other.value, self.value))

    def widened(self, error: Doubles | float) -> Tracked:
        def widen(z: acb, log2_modulus: float) -> acb:
            if log2_modulus == -math.inf:
                return z
            radius = arb(0, arb(2) ** math.ceil(log2_modulus)) if log2_modulus < math.inf else arb.nan()
            return z + acb(radius, radius)

        error = error[()] if isinstance(error, np.ndarray) else error
        return self if np.all(error == -np.inf) else Ball(self.arithmetic, each(widen, self.value, error))

    def __neg__(self) -> Ball:
        return Ball(self.arithmetic, -self.value)

    def negated_where(self, condition: Mask | bool) -> Tracked:
        return self.replaced(condition, -self) if np.any(condition) else self

    __add__ = __radd__ = _binary(operator.add)
    __sub__ = _binary(operator.sub)
    __mul__ = __rmul__ = _binary(operator.mul)
    __truediv__ = _binary(operator.truediv)

    def sqrt(self) -> Ball:
        return Ball(self.arithmetic, self.arithmetic.backend.sqrt(self.value))

    def log(self, side: Doubles | int | None = None) -> Tracked:
        log = Ball(self.arithmetic, self.arithmetic.backend.log(self.value))
        return log if side is None else log.turned_to(side * np.pi / 2)

    def log1p(self) -> Ball:
        return Ball(self.arithmetic, self.arithmetic.backend.log1p(self.value))

    def dilog_and_log(self) -> tuple[Tracked, Tracked]:
        """`dilog_of_complement` counts on Re z < 1, which also keeps both functions off their cuts."""
        dilogs = each(lambda z: z.polylog(2) if z.real < 1 else _ANYTHING, self.value)
        return Ball(self.arithmetic, dilogs), (-self).log1p()
