"""Arrays of numbers as sums of two doubles: some 28 digits, at a few times the cost of `float64`.

This is the second precision of a batch. It relies on IEEE rounding, and on nothing else.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, NoReturn, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import DTypeLike, NDArray

from golem_mp.precision import Doubles, Indices, Numbers
from golem_mp.precision.binary import private_context
from golem_mp.precision.exact import ExactLike

Part: TypeAlias = NDArray[np.inexact]
"""Complex doubles, or real ones where the number is real."""

REAL_ROUNDING = 2.0**-101
"""The error of a real product or quotient."""
SUM_ROUNDING = 2.0**-104
"""The error of a sum, relative to its terms."""
_STEPS = 64
"""The logarithm's table has so many entries in an octave, and in a radian."""


class Pair:
    """high + low, real or complex, with what batches need of a NumPy array."""

    __slots__ = ("high", "low")
    __array_ufunc__ = None

    def __init__(self, high: Part, low: Part) -> None:
        self.high = high
        self.low = low

    @staticmethod
    def of(number: Pair | Part | complex) -> Pair:
        return number if type(number) is Pair else Pair(np.asarray(number), np.zeros_like(number))

    def _each(self, function: Callable[[Part], Part]) -> Pair:
        return Pair(function(self.high), function(self.low))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.high.shape)

    @property
    def dtype(self) -> np.dtype[np.inexact]:
        return self.high.dtype

    @property
    def real(self) -> Pair:
        return self._each(np.real)

    def __len__(self) -> int:
        return len(self.high)

    def __getitem__(self, index: Any) -> Pair:
        return Pair(self.high[index], self.low[index])

    def __setitem__(self, index: Any, other: Pair) -> None:
        self.high[index], self.low[index] = other.high, other.low

    def reshape(self, shape: tuple[int, ...]) -> Pair:
        return self._each(lambda part: part.reshape(shape))

    def swapaxes(self, first: int, second: int) -> Pair:
        return self._each(lambda part: part.swapaxes(first, second))

    def take(self, index: Indices, axis: int) -> Pair:
        return Pair(self.high.take(index, axis), self.low.take(index, axis))

    def repeat(self, times: int, axis: int) -> Pair:
        return self._each(lambda part: part.repeat(times, axis))

    def astype(self, dtype: DTypeLike) -> Numbers:
        total: Numbers = self.high.astype(dtype) + self.low
        return total

    def __array_function__(self, function: Any, _types: Any, arguments: Any, _keywords: Any) -> Any:
        if function is np.where:
            condition, a, b = arguments
            return Pair(np.where(condition, a.high, b.high), np.where(condition, a.low, b.low))
        if function is np.concatenate:
            parts, axis = arguments
            return Pair(np.concatenate([p.high for p in parts], axis), np.concatenate([p.low for p in parts], axis))
        if function is np.broadcast_to:
            return self._each(lambda part: np.broadcast_to(part, arguments[1]))
        return NotImplemented

    def __neg__(self) -> Pair:
        return Pair(-self.high, -self.low)

    def __add__(self, other: Pair | Part | complex) -> Pair:
        other = Pair.of(other)
        total = self.high + other.high
        part = total - self.high
        rest = self.high - (total - part)
        rest += other.high - part
        rest += self.low
        rest += other.low
        return _normalised(total, rest)

    def __sub__(self, other: Pair | Part | complex) -> Pair:
        return self + Pair.of(-other)

    def __mul__(self, other: Pair | Part | complex) -> Pair:
        """With each factor as a + b + c, the products a a′ and a b′ + b a′ are exact, also for complex numbers."""
        other = Pair.of(other)
        if self.dtype.kind == other.dtype.kind == "f":
            return self._real_product(other)
        a, b, c = self._pieces()
        x, y, z = other._pieces()
        leading, middle = a * x, a * y
        middle += b * x
        b += c
        y += z
        rest = a * z
        rest += c * x
        rest += b * y
        total = _normalised(leading, middle)
        rest += total.low
        return _normalised(total.high, rest)

    def _real_product(self, other: Pair) -> Pair:
        """Dekker's, which is quicker and keeps more."""
        (a, b), (x, y), product = _halves(self.high), _halves(other.high), self.high * other.high
        rest = ((a * x - product) + a * y + b * x) + b * y
        return _normalised(product, rest + (self.high * other.low + self.low * other.high))

    def _pieces(self) -> tuple[Numbers, Numbers, Numbers]:
        """Twice 24 bits, counted from the modulus so that both parts share them, and the rest."""
        shift = np.abs(self.high) * (2.0**29 * (1 + 1j) if self.high.dtype.kind == "c" else 2.0**29)
        first = self.high + shift
        first -= shift
        rest = self.high - first
        shift *= 2.0**-24
        second = rest + shift
        second -= shift
        rest -= second
        rest += self.low
        return first, second, rest


def _halves(real: Part) -> tuple[Part, Part]:
    shifted = real * (2.0**27 + 1)
    first = shifted - (shifted - real)
    return first, real - first


def _normalised(large: Part, small: Part) -> Pair:
    high = large + small
    return Pair(high, small - (high - large))


class PairBackend:
    """The bits are those of a complex product. Real products and sums keep more."""

    name = "double-double"
    bits = 95
    underflow = -900.0

    def active(self) -> AbstractContextManager[object]:
        return np.errstate(all="ignore")

    def number(self, exact: ExactLike) -> Pair:
        if exact.imag:
            real, imag = self.number(exact.real), self.number(exact.imag)
            return Pair(real.high + 1j * imag.high, real.low + 1j * imag.low)
        high = exact.numerator / exact.denominator if type(exact) is int else _double(exact)
        return Pair(np.asarray(high), np.asarray(_double(exact - mpq(high))))

    def array(self, scalars: Sequence[Pair]) -> Pair:
        return Pair(np.array([scalar.high for scalar in scalars]), np.array([scalar.low for scalar in scalars]))

    def zeros(self, shape: tuple[int, ...]) -> Pair:
        return Pair(np.zeros(shape, complex), np.zeros(shape, complex))

    def phase(self, z: Pair) -> Doubles:
        phase: Doubles = np.fmax(np.angle(z.high), -np.pi)
        return phase

    def rough_imag(self, z: Pair) -> Doubles:
        return np.where(np.isfinite(z.high.imag), z.high.imag, 0)

    def divide(self, numerator: Pair, denominator: Pair) -> Pair:
        first = numerator.high / denominator.high
        return _normalised(first, (numerator - denominator * first).high / denominator.high)

    def sqrt(self, z: Pair) -> Pair:
        first = np.sqrt(z.high.astype(complex))
        return _normalised(first, (z - Pair.of(first) * first).high / (2 * first))

    def log(self, z: Pair) -> Pair:
        return self._log(z, z - 1.0)

    def log1p(self, z: Pair) -> Pair:
        return self._log(z + 1.0, z)

    def _log(self, z: Pair, less_one: Pair) -> Pair:
        """A table brings z within 1/100 of 1, and there ln y = 2 atanh((y − 1)/(y + 1))."""
        octaves, turns = (
            np.rint(np.nan_to_num(x * _STEPS, posinf=0, neginf=0)).astype(int)
            for x in (np.log2(np.abs(z.high)), np.angle(z.high))
        )
        shrink, rotate, log_step, third, fifth = _tables()
        scale = np.exp2(-(octaves // _STEPS))
        y = z._each(lambda part: part * scale) * shrink[octaves % _STEPS] * rotate[turns]
        excess: Pair = np.where((octaves == 0) & (turns == 0), less_one, y - 1.0)  # type: ignore[call-overload]
        t = self.divide(excess, excess + 2.0)
        square = t * t
        rough = square.high
        atanh = t + t * square * (square * (fifth + rough * (1 / 7 + rough * (1 / 9 + rough / 11))) + third)
        log: Pair = atanh._each(lambda part: 2 * part) + log_step * octaves.astype(float) + turns * (1j / _STEPS)
        return log

    def _unused(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("pairs of doubles serve only in batches")

    log2_modulus = rounding = export = exp = _unused


def _double(exact: ExactLike) -> float:
    return int(exact.numerator) / int(exact.denominator)


@cache
def _tables() -> tuple[Pair, ...]:
    """2^(−j/64); e^(−im/64), with negative m from the end; (ln 2)/64, 1/3 and 1/5."""
    backend, most = PairBackend(), math.ceil(math.pi * _STEPS)
    with private_context(160):
        shrink = [mpq(gmpy2.exp2(gmpy2.mpfr(-j) / _STEPS)) for j in range(_STEPS)]
        angles = [gmpy2.mpfr(-m) / _STEPS for m in (*range(most + 1), *range(-most, 0))]
        cosines, sines = ([mpq(function(angle)) for angle in angles] for function in (gmpy2.cos, gmpy2.sin))
        constants = mpq(gmpy2.const_log2()) / _STEPS, mpq(1, 3), mpq(1, 5)
    factors, real, imag = (backend.array(list(map(backend.number, table))) for table in (shrink, cosines, sines))
    return factors, Pair(real.high + 1j * imag.high, real.low + 1j * imag.low), *map(backend.number, constants)
