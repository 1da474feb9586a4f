"""Their numbers beside ours, and the digits in which they agree."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from golem_mp.api.value import Value
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_size, power_of_two
from golem_mp.precision.exact import exact_complex

Series = Mapping[int, Exact]

SPARE_DIGITS = 4
"""Computed beyond the last digit that is counted."""


def exact_of(real: Any) -> Exact:
    """An `mpmath.mpf` as it is, whatever mpmath's precision."""
    negative, mantissa, exponent, _ = real._mpf_
    return (-1) ** negative * mpq(int(mantissa)) * power_of_two(exponent)


def series_of(value: Value) -> dict[int, Exact]:
    parts = {order: value[order] for order in value.orders}
    return {order: exact_complex(exact_of(z.real), exact_of(z.imag)) for order, z in parts.items()}


def size_of(series: Series) -> float:
    """log₂ of the largest coefficient."""
    return max(map(exact_size, series.values()), default=-math.inf)


@dataclass(frozen=True, slots=True)
class Pair:
    """Digits refer to 2^`size`, and are counted up to `depth`, to which ours are good."""

    ours: Series
    theirs: Series
    size: float
    depth: int

    @property
    def difference(self) -> dict[int, Exact]:
        return {order: number - self.ours[order] for order, number in self.theirs.items()}

    @property
    def digits(self) -> float:
        """No coefficient that is given is wrong by more than 10^−digits of the size."""
        return self._digits(self.size, size_of(self.difference))

    def part_digits(self, order: int) -> tuple[float | None, float | None]:
        """Of a real and an imaginary part, each against itself, or the value's size if it is zero.

        None where both programs have zero.
        """

        def digits(ours: Exact, theirs: Exact) -> float | None:
            if not ours and not theirs:
                return None
            unknown = self.size - (self.depth + SPARE_DIGITS) * BITS_PER_DIGIT
            return self._digits(exact_size(ours) if ours else self.size, max(exact_size(theirs - ours), unknown))

        ours, theirs = self.ours[order], self.theirs[order]
        return digits(ours.real, theirs.real), digits(ours.imag, theirs.imag)

    def _digits(self, size: float, error: float) -> float:
        # The rounding keeps an error of exactly 10^−D at D digits.
        return max(0.0, min(float(self.depth), round((size - error) / BITS_PER_DIGIT, 9)))
