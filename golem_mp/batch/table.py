"""The results of a batch so far, with the digits that their error bounds allow."""

from typing import Any

import numpy as np

from golem_mp.precision.backend import Sizes
from golem_mp.precision.binary import BITS_PER_DIGIT
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.estimate import SAFETY, bits_to_claim


class Table:
    """The first axis runs over quantities, and the last over points. An infinite error means no value yet."""

    def __init__(self, quantities: int, points: int, dtype: Any) -> None:
        self.values = np.zeros((quantities, len(ORDERS), points), dtype)
        self.errors = np.full((quantities, points), np.inf, np.float32)
        """Sizes."""
        self.digits = np.zeros((quantities, points), np.int8)
        self.is_refined = np.zeros(points, bool)
        """Whether pairs of doubles gave the point's values."""
        self.by_ray = np.zeros(points, bool)
        self.b_hat = np.zeros(points)
        """Of a hexagon: a lower bound."""

    def store(self, quantities: Sizes, points: Sizes, values: Sizes, bounds: Sizes, exponents: Sizes) -> None:
        """`values` · 2^`exponents`, which are changed in place. They and their `bounds` have an axis of orders."""
        info = np.finfo(self.values.dtype)
        largest = np.abs(values).max(axis=1).astype(float)
        bound = bounds.max(axis=1) * 2**SAFETY + largest * (0.6 * float(info.eps))
        size, error = np.log2(largest), np.log2(bound)
        is_known = (bound == 0) | ((error < np.inf) & (np.abs(size + exponents) < info.maxexp - 2 * info.nmant))
        values *= np.ldexp(is_known.astype(info.dtype), exponents)[:, None]
        # As in a `Value`, parts that are mere noise become zero, unless nothing else is left.
        noise = bounds * np.ldexp((size > error).astype(info.dtype), exponents - 1)[:, None]
        for part in (values.real, values.imag):
            part[~(np.abs(part) > noise)] = 0
        digits = np.where(bound == 0, np.inf, np.floor((size - error - bits_to_claim(0)) / BITS_PER_DIGIT))

        is_run = points[-1] - points[0] == len(points) - 1
        rows, columns = (quantities, slice(points[0], points[-1] + 1)) if is_run else np.ix_(quantities, points)
        self.values[rows, :, columns] = values if is_run else values.swapaxes(1, 2)
        self.digits[rows, columns] = np.where(is_known, np.clip(digits, 0, info.precision), 0)
        self.errors[rows, columns] = np.where(is_known, error + exponents + 2.0**-8, np.inf)
