"""What the shortest decimal spellings of arrays of doubles say about their rounding."""

from typing import NamedTuple

import numpy as np

from golem_mp.kinematics.reading.numbers import ROUNDED_FROM
from golem_mp.precision.backends.protocol import Doubles

_FARTHEST = 70
_TO_15_DIGITS = np.array([float(f"1e{14 - decade}") for decade in range(-_FARTHEST, _FARTHEST + 1)])


class Spellings(NamedTuple):
    digits: Doubles
    """The significant digits, or fewer: 16 stands for 17 too, and 584.8339000000001 has 7, as printed."""
    half_unit: Doubles
    """Half a unit of the last of those digits."""
    is_exact: Doubles
    """Where these are the digits of the spelling itself."""


def spellings(doubles: Doubles) -> Spellings:
    moduli = np.abs(doubles, order="C")
    power = _TO_15_DIGITS.take((np.log10(moduli) + _FARTHEST).astype(np.intp), mode="clip")
    scaled = moduli * power
    whole, printed = np.rint(scaled), np.rint(scaled * 1e-5) * 1e5
    is_power_held = (power >= 1) & (power <= 1e22)
    is_exact = is_power_held & (whole / power == moduli)
    is_printed = ~is_exact & (np.abs(scaled - printed) < 1)
    digits, half_unit = (moduli != 0) * np.int8(16), 0.05 / power

    short = np.flatnonzero((is_exact | is_printed | ~is_power_held) & (moduli != 0))
    whole = np.where(is_printed.take(short), printed.take(short), whole.take(short))
    zeros = np.zeros(len(short), np.int8)
    for step in (8, 4, 2, 1):
        quotient = whole / 10**step
        is_whole = quotient == np.rint(quotient)
        whole, zeros = np.where(is_whole, quotient, whole), zeros + is_whole * np.int8(step)
    digits.ravel()[short] = 15 - zeros
    half_unit.ravel()[short] *= (10.0 ** np.arange(1, 17)).take(zeros)
    return Spellings(digits, half_unit, is_exact)


def most_written(numbers: Doubles) -> Doubles:
    """An upper bound on the `written_slack` of each number."""
    digits, half_unit, _ = spellings(numbers.real)
    if np.iscomplexobj(numbers):  # a long width makes a short real part count as rounded
        return half_unit * ((digits >= ROUNDED_FROM) | (numbers.imag != 0))
    return half_unit * (digits >= ROUNDED_FROM)


def component_slacks(vectors: Doubles, largest: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """Bounds on the `slacks` of vectors of shape (4, N, points): the least and most `written`, and the most `short`."""
    digits, half_unit, is_exact = spellings(vectors)
    is_long = digits >= ROUNDED_FROM
    own, moduli = half_unit * is_long, np.abs(vectors)
    # A short component has the median format of the long ones, and a median is at most twice the mean.
    twice = 2 / np.maximum(is_long.sum(axis=(0, 1), dtype=np.int8), 1)
    by_place = twice * own.sum(axis=(0, 1)) + 5e-16 * largest
    by_length = 10 * twice * (own / (moduli + ~is_long)).sum(axis=(0, 1))
    most = own + ~is_long * np.maximum(by_place, by_length * moduli)
    return own * is_exact, most, half_unit * ((digits > 3) & ~is_long.any(axis=0))
