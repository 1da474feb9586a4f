"""A computed series with its error bounds, and the digits that these allow one to claim."""

import math
from dataclasses import dataclass
from typing import Any

from golem_mp.precision.binary import BITS_PER_DIGIT

_PRINTING_MARGIN = 0.15
"""Digits held back, so that a claim survives rounding to decimals and holds against the true value too."""


def good_digits(size: float, error: float) -> int:
    """The digits of a number of this size with an error of that size."""
    if not size > error:
        return 0
    return max(0, math.floor((size - error) / BITS_PER_DIGIT - _PRINTING_MARGIN))


def bits_to_claim(digits: int) -> float:
    """How far an error must lie below a value for `good_digits` to reach `digits`."""
    return (digits + _PRINTING_MARGIN) * BITS_PER_DIGIT


@dataclass(frozen=True, slots=True)
class Estimate:
    """Laurent coefficients as gmpy2 numbers of `bits` bits, from ε^lowest on. The rest are sizes (log₂)."""

    lowest: int
    coefficients: tuple[Any, ...]
    errors: tuple[float, ...]
    size: float
    """Of the largest coefficient."""
    bits: int
    scale: float | None = None
    """For a value that is zero: what its error is measured against."""

    @property
    def digits(self) -> int:
        error = max(self.errors)
        if error == -math.inf:
            return math.floor(self.bits / BITS_PER_DIGIT)
        return good_digits(self.size if self.scale is None else self.scale, error)
