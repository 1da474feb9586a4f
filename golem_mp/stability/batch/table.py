"""The results of a batch so far, with the digits that their error bounds allow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from golem_mp.precision import Doubles, Indices, Mask, Numbers
from golem_mp.precision.backends.pairs import Pair
from golem_mp.precision.binary import BITS_PER_DIGIT
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.estimate import SAFETY, bits_to_claim

MOST_DIGITS = 30
"""Those that a result can have. Beyond what its type holds, it is the sum of two complex doubles."""
_NEGLIGIBLE = 2.0**-700
PAIR_BITS = 112
"""Enough to hold such a sum."""


class Holding(NamedTuple):
    """How results are held: in a complex type, and perhaps with a further complex double for the rest."""

    dtype: DTypeLike
    has_lows: bool

    @property
    def digits(self) -> int:
        return MOST_DIGITS + 1 if self.has_lows else int(np.finfo(self.dtype).precision)

    @property
    def rounding(self) -> float:
        return 1.1 * 2.0**-106 if self.has_lows else 0.6 * float(np.finfo(self.dtype).eps)


class JudgedDigits(NamedTuple):
    is_kept: tuple[Mask, Mask]
    """For the real and imaginary parts. As in a `Value`, mere noise becomes zero, unless nothing else is left."""
    digits: Doubles
    errors: Doubles
    """As log₂. An infinite one means that there is no value."""


def log2_range(carrier: DTypeLike) -> int:
    """Of the results that this type holds, with room below them for further words and for their errors."""
    info = np.finfo(carrier)
    return int(info.maxexp - 3 * info.nmant)


def judged(values: Numbers, bounds: Doubles, exponents: Doubles, holding: Holding, carrier: DTypeLike) -> JudgedDigits:
    """The verdict on `values` · 2^`exponents`, in the range of the `carrier`. The first axis is that of the orders."""
    largest = np.abs(values).max(axis=0)
    bound = bounds.max(axis=0) * 2**SAFETY + largest * holding.rounding
    # A tensor's component can be zero at some points only. Its bound is then what allows for underflow.
    is_zero = (largest == 0) & (bound < _NEGLIGIBLE)
    log2_modulus, error = np.log2(largest), np.log2(bound)
    is_known = (error < np.inf) & (np.abs(np.where(is_zero, 0, log2_modulus) + exponents) < log2_range(carrier))
    noise = np.where(is_known, (log2_modulus > error) / 2, np.nan) * bounds
    digits = np.where(is_zero, holding.digits, np.floor((log2_modulus - error - bits_to_claim(0)) / BITS_PER_DIGIT))
    return JudgedDigits(
        (np.abs(values.real) > noise, np.abs(values.imag) > noise),
        np.where(is_known, np.maximum(digits, 0), 0),
        np.where(is_known, error + exponents + 2.0**-8, np.inf),
    )


class Chunk(NamedTuple):
    """Some results. The arrays are by quantity, by order if they have one, and by point."""

    values: Numbers
    lows: Numbers | None
    digits: Doubles
    errors: Doubles
    b_hat: Doubles | float = 0.0
    by_ray: bool = False
    live: tuple[Indices, ...] | None = None
    """The quantities and orders of the coefficients that are not zero by structure, if that is known."""

    @staticmethod
    def of(numbers: Numbers | Pair, bounds: Doubles, exponents: Doubles, holding: Holding) -> "Chunk":
        """From NumPy's numbers or pairs, by order, quantity and point."""
        values = numbers.astype(np.result_type(holding.dtype, complex))
        lows = np.zeros(values.shape, complex) if holding.has_lows else None
        if lows is not None and isinstance(numbers, Pair):
            lows[...] = numbers.high - values + numbers.low
        is_kept, digits, errors = judged(values, bounds, exponents, holding, holding.dtype)
        powers = np.nan_to_num(exponents).astype(int)
        for part, is_part_kept in zip((np.real, np.imag), is_kept, strict=True):
            for array in (values,) if lows is None else (values, lows):
                part(array)[...] = np.where(is_part_kept, np.ldexp(part(array), powers), 0)
        return Chunk(values.swapaxes(0, 1), None if lows is None else lows.swapaxes(0, 1), digits, errors)


class ResultTable:
    """The first axis runs over quantities, and the last over points. An infinite error means no value yet."""

    def __init__(self, quantities: int, points: int, holding: Holding) -> None:
        self.holding = holding
        shape = len(ORDERS), quantities, points  # the poles lie together, and are often never written
        self.values: Numbers = np.zeros(shape, holding.dtype).swapaxes(0, 1)
        self.lows: Numbers | None = np.zeros(shape, complex).swapaxes(0, 1) if holding.has_lows else None
        self.errors = np.full((quantities, points), np.inf, np.float32)
        self.digits = np.zeros((quantities, points), np.int8)
        self.attempts: dict[tuple[str, int], NDArray[np.int8]] = {}
        """By the name and the bits of each arithmetic that was tried: the digits that it gave, or −1."""
        self.by_ray = np.zeros(points, bool)
        self.b_hat = np.zeros(points)
        """Of a hexagon: a lower bound."""

    def store(self, quantities: Indices, points: Indices, chunk: Chunk, attempt: tuple[str, int]) -> None:
        """Both kinds of index ascend."""
        rows, columns = (slice(x[0], x[-1] + 1) if x[-1] - x[0] == len(x) - 1 else x for x in (quantities, points))
        if not isinstance(rows, slice) and not isinstance(columns, slice):
            rows = rows[:, None]
        if attempt not in self.attempts:
            self.attempts.setdefault(attempt, np.full(self.digits.shape, -1, np.int8))
        own, orders = np.indices(chunk.values.shape[:2]).reshape(2, -1) if chunk.live is None else chunk.live
        shape = -1 if isinstance(columns, slice) else (-1, 1)
        places = quantities[own].reshape(shape), orders.reshape(shape), columns
        self.values[places] = chunk.values[own, orders]
        if self.lows is not None and chunk.lows is not None:
            self.lows[places] = chunk.lows[own, orders]
        self.digits[rows, columns] = self.attempts[attempt][rows, columns] = chunk.digits
        self.errors[rows, columns] = chunk.errors
        self.by_ray[points], self.b_hat[points] = chunk.by_ray, np.fmax(chunk.b_hat, self.b_hat[points])

    def clear(self, quantity: int, point: int) -> None:
        for table in (self.values,) if self.lows is None else (self.values, self.lows):
            table[quantity, :, point] = 0
        self.digits[quantity, point], self.errors[quantity, point] = 0, np.inf
