"""Generic numbers, which stand in for the exact numbers of the geometry, with one value for each point of a batch.

The kernels decide their cases by asking exact numbers whether they are zero. Points with one *pattern* of zero and
equal masses and on-shell legs share those answers, except by accident. So each number carries a fingerprint: the
same expression at one random point of the pattern, modulo a large prime. That is zero just where the structure makes
it so. A point with an accidental zero divides by a number that its error hides, and so gets an infinite error.
"""

from __future__ import annotations

import operator
import random
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, NoReturn

import numpy as np
from gmpy2 import mpfr, mpq

from golem_mp.kinematics.batch.patterns import Column
from golem_mp.kinematics.linear import ZERO
from golem_mp.precision import Doubles, Numbers
from golem_mp.precision.backends.hardware import HardwareBackend
from golem_mp.precision.backends.pairs import Pair
from golem_mp.precision.backends.protocol import Backend
from golem_mp.precision.binary import private_context
from golem_mp.precision.exact import Exact, ExactLike, LikeMpq
from golem_mp.precision.lanes import LaneArithmetic, Lanes
from golem_mp.precision.tracked import Arithmetic, Tracked

_PRIME = 2**127 - 1
_TRIES = 64
_SPELLING_BITS = 128
_POWERS_OF_TEN = np.array([float(10**n) for n in range(23)])
"""Those that doubles hold exactly."""
_DOUBT = 1e-6


class UndecidedError(Exception):
    """A kernel has asked something that the points of a pattern do not answer alike."""


@lru_cache(maxsize=1024)
def _fingerprint(exact: Exact) -> int:
    return int(exact.numerator) * pow(int(exact.denominator), -1, _PRIME) % _PRIME


def fingerprint_of(number: Exact) -> int:
    return number.fingerprint if type(number) is GenericNumber else _fingerprint(number)


def fingerprint_of_square(p: Sequence[int]) -> int:
    return (p[0] ** 2 - p[1] ** 2 - p[2] ** 2 - p[3] ** 2) % _PRIME


class GenericNumber(LikeMpq):
    """A number that is not zero at a generic point. `lanes` holds it in a precision above that of the kernels."""

    __slots__ = ("_rounded", "fingerprint", "is_real", "lanes")
    __array_ufunc__ = None

    def __init__(self, fingerprint: int, lanes: Tracked, is_real: bool) -> None:
        self.fingerprint = fingerprint
        self.lanes = lanes
        self.is_real = is_real
        self._rounded: Lanes | None = None

    @property
    def imag(self) -> bool:  # type: ignore[override]
        """Kernels only ask whether there is an imaginary part."""
        return not self.is_real

    def rounded_to(self, arithmetic: LaneArithmetic) -> Lanes:
        if self._rounded is None or self._rounded.arithmetic is not arithmetic:
            value = _converted(self.lanes.value, arithmetic.backend)
            modulus = self.lanes.modulus
            self._rounded = Lanes(arithmetic, value, self.lanes.bound + modulus * arithmetic.storing, modulus)
        return self._rounded

    def _parts(self, other: ExactLike) -> tuple[int, Tracked, bool]:
        if type(other) is GenericNumber:
            return other.fingerprint, other.lanes, self.is_real and other.is_real
        return _fingerprint(other), self.lanes.arithmetic.number(other), self.is_real

    def _sum(self, other: ExactLike, operation: Callable[[Any, Any], Any]) -> Exact:
        if not other:
            return self
        fingerprint, lanes, is_real = self._parts(other)
        total = operation(self.fingerprint, fingerprint) % _PRIME
        return GenericNumber(total, operation(self.lanes, lanes), is_real) if total else ZERO

    def __add__(self, other: ExactLike | Tracked) -> Exact:
        return NotImplemented if isinstance(other, Tracked) else self._sum(other, operator.add)

    def __sub__(self, other: ExactLike | Tracked) -> Exact:
        return NotImplemented if isinstance(other, Tracked) else self._sum(other, operator.sub)

    def __neg__(self) -> GenericNumber:
        return GenericNumber(_PRIME - self.fingerprint, -self.lanes, self.is_real)

    def __mul__(self, other: ExactLike | Tracked) -> Exact:
        if isinstance(other, Tracked):
            return NotImplemented
        if type(other) is not GenericNumber and other in (0, 1, -1):
            return self if other == 1 else -self if other else ZERO
        fingerprint, lanes, is_real = self._parts(other)
        return GenericNumber(self.fingerprint * fingerprint % _PRIME, self.lanes * lanes, is_real)

    def __truediv__(self, other: ExactLike | Tracked) -> Exact:
        if isinstance(other, Tracked):
            return NotImplemented
        if type(other) is not GenericNumber:
            return self * (1 / mpq(other))
        fingerprint = self.fingerprint * pow(other.fingerprint, -1, _PRIME) % _PRIME
        if fingerprint == 1:
            return mpq(1)
        return GenericNumber(fingerprint, self.lanes / other.lanes, self.is_real and other.is_real)

    def __rtruediv__(self, other: ExactLike) -> Exact:
        return GenericNumber(*self._parts(other)) / self if other else ZERO

    def __eq__(self, other: Any) -> bool:
        return self.fingerprint == fingerprint_of(other)

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def _undecided(self, *_: object) -> NoReturn:
        raise UndecidedError

    __lt__ = __le__ = __gt__ = __ge__ = __abs__ = _undecided
    real = property(_undecided)


def _converted(numbers: Numbers, backend: Backend[Numbers]) -> Numbers:
    return numbers.astype(backend.dtype) if isinstance(backend, HardwareBackend) else numbers


class GeometryArithmetic(LaneArithmetic):
    """The arithmetic of the geometry. Real numbers stay real in it, which makes them four times cheaper."""

    def number(self, exact: ExactLike) -> Lanes:
        constant = super().number(exact)
        constant.value = constant.value.real  # type: ignore[assignment]
        return constant

    def load(self, column: Column) -> Tracked:
        read: Callable[[object], Lanes] = getattr(self, column.kind)
        real = read(column.real)
        return real if column.imag is None else real + read(column.imag) * self.i

    def held(self, doubles: Doubles) -> Lanes:
        """Doubles, at their exact binary values."""
        return Lanes(self, self._summed(doubles, np.zeros(len(doubles))), np.zeros(len(doubles)))

    def decimal(self, doubles: Doubles) -> Lanes:
        """Doubles, at the values of their shortest decimal spellings."""
        return self._rounded(doubles, spelling_offsets(doubles))

    def rational(self, numbers: Sequence[Exact]) -> Lanes:
        with private_context(_SPELLING_BITS):
            long = list(map(mpfr, numbers))
            doubles = list(map(float, long))
            return self._rounded(
                np.array(doubles), np.array([float(x - y) for x, y in zip(long, doubles, strict=True)])
            )

    def _rounded(self, doubles: Doubles, rests: Doubles) -> Lanes:
        return Lanes(self, self._summed(doubles, rests), np.abs(doubles) * (1.01 * self.storing))

    def _summed(self, doubles: Doubles, rests: Doubles) -> Numbers:
        if isinstance(self.backend, HardwareBackend):
            return doubles.astype(np.finfo(self.backend.dtype).dtype) + rests
        return Pair(doubles, rests)  # type: ignore[return-value]  # the numbers of this backend


def spelling_offsets(doubles: Doubles) -> Doubles:
    """How far the shortest decimal spelling of each double lies from the double.

    That spelling is the nearest decimal of 15, 16 or 17 digits, whichever first reads back the same.
    """
    with np.errstate(all="ignore"):
        moduli = np.abs(doubles)
        decades = np.floor(np.log10(moduli))
        half_gap = np.spacing(moduli) / 2
        # Powers of two have a narrower gap below.
        is_plain = (decades >= -6) & (decades <= 14) & (np.frexp(moduli)[0] != 0.5)
        offsets = np.full(len(doubles), np.nan)
        for digits in (17, 16, 15):
            power = _POWERS_OF_TEN[np.where(is_plain, digits - 1 - decades, 0).astype(int)]
            scaled = Pair.of(doubles) * power
            excess = (scaled.high - np.rint(scaled.high)) + scaled.low
            excess -= np.rint(excess)
            reach = np.abs(excess) / (half_gap * power)
            is_plain &= (np.abs(reach - 1) > _DOUBT) & (np.abs(excess) < 0.5 - _DOUBT)
            is_plain &= np.abs(np.abs(scaled.high) / 10.0**digits - 0.55) < 0.45 - _DOUBT
            offsets = np.where(reach < 1, -excess / power, offsets)
    rest = np.flatnonzero(~is_plain | np.isnan(offsets))
    distinct, places = np.unique(doubles[rest], return_inverse=True)
    with private_context(_SPELLING_BITS):
        offsets[rest] = np.array([float(mpfr(repr(x)) - x) for x in distinct.tolist()])[places]
    return offsets


class GenericArithmetic(Arithmetic):
    """An arithmetic of the kernels that takes generic numbers wherever it takes exact ones."""

    @cached_property
    def _random(self) -> random.Random:
        return random.Random(0)

    def fingerprint(self) -> int:
        """That of a number that depends on no other."""
        return self._random.randrange(1, _PRIME)

    def free(self, lanes: Tracked, is_real: bool = True) -> GenericNumber:
        return GenericNumber(self.fingerprint(), lanes, is_real)

    def fingerprints_of_offsets(self, shells: Sequence[int | None], has_origin: bool) -> list[list[int]]:
        """Four-dimensional r_i with (r_i − r_(i−1))² = shells[i], where that is given. Without an origin, r_N = 0."""
        offsets = [[self.fingerprint() * has_origin for _ in range(4)]]
        for leg, shell in enumerate(shells[:-1], start=2):
            rest = [a - b for a, b in zip(offsets[0], offsets[-1], strict=True)]
            closing = shells[-1] if leg == len(shells) > 2 else None
            offsets.append(
                [(a + b) % _PRIME for a, b in zip(offsets[-1], self._leg(shell, rest, closing), strict=True)]
            )
        return [*offsets[1:], offsets[0]]

    def _leg(self, shell: int | None, q: list[int], closing: int | None) -> list[int]:
        """A p with p² = shell and (q − p)² = closing. The second is a quadratic for u = E + z, with half a chance."""
        for _ in range(_TRIES):
            u, x, y = (self.fingerprint() for _ in range(3))
            square = self.fingerprint() if shell is None else shell
            transverse = square + x * x + y * y
            if closing is not None:
                b = fingerprint_of_square(q) + square - closing + 2 * (q[1] * x + q[2] * y)
                discriminant = (b * b - 4 * (q[0] ** 2 - q[3] ** 2) * transverse) % _PRIME
                root = pow(discriminant, (_PRIME + 1) // 4, _PRIME)
                if (root * root - discriminant) % _PRIME:
                    continue
                u = (b + root) * pow(2 * (q[0] - q[3]), -1, _PRIME)
            v, half = transverse * pow(u, -1, _PRIME), pow(2, -1, _PRIME)
            return [(u + v) * half, x, y, (u - v) * half]
        raise UndecidedError

    def held(self, doubles: Doubles) -> Tracked:
        """Doubles at their exact binary values, in the arithmetic of the geometry."""
        raise NotImplementedError

    def log(self, x: Exact, side: int) -> Tracked:
        if x == 1:
            return self.number(0)
        if x.imag:
            return self.number(x).log(side)
        negative = self.sign(x) < 0
        log = self.number(x).negated_where(negative).log()
        return log + self.turns(np.multiply(negative, side / 2)) if negative.any() else log

    def sign(self, x: Exact) -> Doubles:
        """Where rounding hides the sign, the kernels go on to divide by x, or they do not mind."""
        return np.where(self.number(x).rough.real < 0, -1, 1)

    def dyadic(self, mantissas: Doubles, exponents: Doubles) -> list[Exact]:
        return [self.free(self.held(row)) for row in mantissas * np.exp2(exponents)]


class BatchArithmetic(GenericArithmetic, LaneArithmetic):
    """The arithmetic of the kernels on NumPy."""

    def __init__(self, backend: Backend[Any], extended: GeometryArithmetic) -> None:
        super().__init__(backend, extended.points)
        self._geometry = extended
        self._extended = self if extended.backend is backend else BatchArithmetic(extended.backend, extended)

    @property
    def extended(self) -> Arithmetic:
        return self._extended

    def rounded(self, number: Tracked) -> Tracked:
        if number.arithmetic is self:
            return number
        bound = number.bound + number.modulus * self.rounding
        return Lanes(self, _converted(number.value, self.backend), bound, number.modulus)

    def held(self, doubles: Doubles) -> Lanes:
        return self._geometry.held(np.broadcast_to(doubles, self.points))
