"""The results of a batch so far, with the digits that their error bounds allow."""

from typing import Any

import numpy as np

from golem_mp.precision.backends.pairs import Pair
from golem_mp.precision.backends.protocol import Doubles, Numbers
from golem_mp.precision.binary import BITS_PER_DIGIT
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.estimate import SAFETY, bits_to_claim


class ResultTable:
    """The first axis runs over quantities, and the last over points. An infinite error means no value yet."""

    def __init__(self, quantities: int, points: int, dtype: Any, with_lows: bool = False) -> None:
        self.values = np.zeros((quantities, len(ORDERS), points), dtype)
        self.lows = np.zeros(self.values.shape, complex) if with_lows else None
        """What is left of a pair of doubles beyond its value."""
        self.errors = np.full((quantities, points), np.inf, np.float32)
        """Sizes."""
        self.digits = np.zeros((quantities, points), np.int8)
        self.first_digits = np.full((quantities, points if with_lows else 0), -1, np.int8)
        """Beside the `lows`: those of the hardware type, if that was tried."""
        self.is_refined = np.zeros(points, bool)
        """Whether pairs of doubles gave the point's values."""
        self.by_ray = np.zeros(points, bool)
        self.b_hat = np.zeros(points)
        """Of a hexagon: a lower bound."""

    def store(
        self, quantities: Doubles, points: Doubles, numbers: Numbers, bounds: Doubles, exponents: Doubles
    ) -> None:
        """`numbers` · 2^`exponents`. They and their `bounds` have an axis of orders between the other two."""
        info = np.finfo(self.values.dtype)
        values = numbers.astype(self.values.dtype)
        lows = None
        if self.lows is not None and isinstance(numbers, Pair):
            lows = (numbers.high - values + numbers.low).astype(complex)
        largest = np.abs(values).max(axis=1).astype(float)
        bound = bounds.max(axis=1) * 2**SAFETY + largest * (0.6 * float(info.eps) if lows is None else 2.0**-100)
        log2_modulus, error = np.log2(largest), np.log2(bound)
        is_known = (bound == 0) | ((error < np.inf) & (np.abs(log2_modulus + exponents) < info.maxexp - 3 * info.nmant))
        # As in a `Value`, parts that are mere noise become zero, unless nothing else is left.
        noise = np.where(is_known, (log2_modulus > error) / 2, np.nan)[:, None] * bounds
        for part in (np.real, np.imag):
            is_noise = ~(np.abs(part(values)) > noise)
            for array in (values,) if lows is None else (values, lows):
                part(array)[...] = np.where(is_noise, 0, np.ldexp(part(array), exponents[:, None]))
        digits = np.where(
            bound == 0, info.precision, np.floor((log2_modulus - error - bits_to_claim(0)) / BITS_PER_DIGIT)
        )

        is_run = points[-1] - points[0] == len(points) - 1
        rows, columns = (quantities, slice(points[0], points[-1] + 1)) if is_run else np.ix_(quantities, points)
        self.values[rows, :, columns] = values if is_run else values.swapaxes(1, 2)
        self.digits[rows, columns] = np.where(is_known, np.maximum(digits, 0), 0)
        self.errors[rows, columns] = np.where(is_known, error + exponents + 2.0**-8, np.inf)
        if self.lows is not None and lows is not None:
            self.lows[rows, :, columns] = lows if is_run else lows.swapaxes(1, 2)
        elif self.lows is not None:
            self.first_digits[rows, columns] = self.digits[rows, columns]
