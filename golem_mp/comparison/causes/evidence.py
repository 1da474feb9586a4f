"""How well a guess explains a mismatch, beyond what chance and its own freedom would give.

A guess predicts a shift of our value. Its evidence is the digits to which the true difference follows that shift,
less the digits that were spent on choosing the guess. A wrong value at random shows n digits of evidence about
once in 10^n tries. All is in double precision, in units of each value's size.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from golem_mp.comparison.reference import Agreement, Series
from golem_mp.precision.binary import exact_log2_modulus, power_of_two
from golem_mp.precision.exact import Exact

_CONVINCING = 5.0
_CONVINCING_TO_THE_LAST_DIGIT = 3.3
"""Less is asked of a usual guess that explains every digit that was printed, since no more can be had."""
_USUAL = 2.0
"""The highest cost of a usual guess."""
_SEARCH = 0.8
"""Digits for the number of lengths at which a simple number is looked for."""
_ROUNDING = 2e-16
_RANGE = 400
"""Bits above and below the unit, within which products of two numbers fit a double."""


def to_double(number: Exact, unit: int = 0) -> complex:
    """number / 2^unit; NaN if that is huge."""
    log2_modulus = exact_log2_modulus(number) - unit
    if not -_RANGE < log2_modulus < _RANGE:
        return 0j if log2_modulus < 0 else complex(math.nan)
    scaled = number * power_of_two(-unit)
    return complex(float(scaled.real), float(scaled.imag))


class Mismatch:
    """One or more values as rows of coefficients. Those that were not given count for nothing."""

    def __init__(self, pairs: Sequence[Agreement], written: int, require: int) -> None:
        self.orders = range(-2, max(order for pair in pairs for order in pair.ours) + 1)
        self.units = [round(pair.log2_modulus) for pair in pairs]
        self.ours = self._array([pair.ours for pair in pairs])
        self.theirs = self._array([pair.theirs for pair in pairs])
        self.difference = self._array([pair.difference for pair in pairs])
        self.given = np.array([[order in pair.theirs for order in self.orders] for pair in pairs])
        self.floor = 10.0 ** -min(100, *(pair.depth for pair in pairs))
        self._printed = 10.0 ** (1 - min(max(written, 3), 100))
        self._required = 10.0 ** -min(max(require, 5), 100)

    def _array(self, rows: Sequence[Series]) -> NDArray[np.complex128]:
        pairs = zip(rows, self.units, strict=True)
        return np.array([[to_double(row[n], unit) if n in row else 0j for n in self.orders] for row, unit in pairs])

    @property
    def feels_factors(self) -> bool:
        """Whether a factor 1 + O(ε) would change a coefficient."""
        return bool(self.ours[:, :-1].any())

    def times(self, *exponent: complex) -> NDArray[np.complex128]:
        """The shift from a factor exp(a_1 ε + a_2 ε² + …)."""
        shift, factor = np.zeros_like(self.ours), [1 + 0j]
        for n in range(1, len(self.orders)):
            factor.append(sum(j * a * factor[n - j] for j, a in enumerate(exponent[:n], start=1)) / n)
            shift[:, n:] += factor[n] * self.ours[:, :-n]
        return shift

    def is_shifted_by(self, shift: NDArray[np.inexact], cost: float = 0.0, *, fitted: bool = False) -> bool:
        """`cost` is log₁₀ of the number of guesses that are as simple. A `fitted` one has a free real number."""
        shift = shift * self.given
        miss = float(np.abs(self.difference - shift).max())
        signal = _signal(shift, fitted)
        # A guess with no freedom at all is also right if it merely takes a nearly right value over the bar.
        if not cost and not fitted and miss <= self._required and signal > 30 * max(miss, self.floor):
            return True
        return self.convinces(signal, miss, float(np.abs(self.theirs).max()), cost or -1.0 + fitted)

    def is_near(self, shift: NDArray[np.inexact]) -> bool:
        """A quick look at the best fit, before simple numbers near it are searched."""
        return bool(np.abs(self.difference - shift * self.given).max() < 0.01 * np.abs(self.difference).max())

    def is_scaled_by(self, factor: complex, cost: float = 0.0, *, fitted: bool = False) -> bool:
        predicted = factor * self.ours * self.given
        miss = float(np.abs(self.theirs - predicted).max())
        signal = _signal(predicted, fitted) * min(1.0, abs(factor - 1) / abs(factor))
        return self.convinces(signal, miss, float(np.abs(predicted).max()), cost, abs(factor))

    def noise(self, n: int) -> float:
        """How well the difference in the first value's coefficient n is known, at best."""
        return max(self.floor, max(self._printed / 30, _ROUNDING) * abs(complex(self.theirs[0, n])))

    def is_off_by(self, n: int, amount: complex, cost: float) -> bool:
        """For that coefficient. A guess that meets a real and an imaginary part has the digits of both."""
        miss = max(abs(complex(self.difference[0, n]) - amount), self.noise(n), _ROUNDING * abs(amount))
        digits = sum(math.log10(max(1.0, abs(part) / miss)) for part in (amount.real, amount.imag))
        return miss < 1e-3 * abs(amount) and digits > _CONVINCING + cost

    def convinces(self, signal: float, miss: float, size: float, cost: float, unit: float = 1.0) -> bool:
        """Whether an effect as large as `signal` is met to within `miss`, in numbers printed at this size."""
        is_short = miss <= self._printed * size and cost <= _USUAL
        bar = _CONVINCING_TO_THE_LAST_DIGIT if is_short else _CONVINCING
        return signal > max(miss, self.floor * unit, _ROUNDING * signal) * 10 ** (bar + cost)


def _signal(shift: NDArray[np.inexact], fitted: bool) -> float:
    """The largest part of a shift. A fit meets that one anyway, and any others that equal it by symmetry."""
    parts = np.abs(np.concatenate([shift.real.ravel(), shift.imag.ravel()]))
    if fitted:
        parts = parts[parts < parts.max() * (1 - 1e-9)]
    return float(parts.max(initial=0.0))


def simple_numbers(x: float) -> Iterator[tuple[float, str, float]]:
    """Short fractions and decimals near x, each with its spelling and the digits that it takes to choose it."""
    if not 1e-30 < abs(x) < 1e30:
        return
    for digits in range(1, 8):
        decimal = float(f"{x:.{digits}g}")
        fraction = Fraction(x).limit_denominator(round(10 ** (digits / 2)) + 1)
        if fraction and abs(fraction - x) < 1e-3 * abs(x):
            is_decimal = fraction.denominator % 5 == 0 and 10**6 % fraction.denominator == 0
            spelling = f"{float(fraction):.12g}" if is_decimal else str(fraction)
            yield float(fraction), spelling, _SEARCH + math.log10(abs(fraction.numerator) * fraction.denominator)
        if abs(decimal - x) < 1e-3 * abs(x):
            yield decimal, f"{decimal:.7g}", _SEARCH + digits + math.log10(1 + abs(math.log10(abs(x))))
