"""Exact arithmetic on (complex) rationals, for the quantities that hold no logarithm."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, NoReturn

import numpy as np
from gmpy2 import mpq

from golem_mp.precision.backends.protocol import Exact, Numbers, Sizes


def _rough_size(z: Exact) -> float:
    if type(z) is not mpq:
        return max(_rough_size(z.real), _rough_size(z.imag))
    return z.numerator.bit_length() - z.denominator.bit_length() if z else -math.inf


class ExactBackend:
    """It adds and multiplies without error. Its sizes only tell zero from the rest."""

    name = "exact"
    bits: Any = math.inf
    underflow = -math.inf

    def active(self) -> AbstractContextManager[object]:
        return np.errstate(all="ignore")

    def number(self, exact: Exact) -> Numbers:
        return mpq(exact) if type(exact) is int else exact

    def array(self, scalars: Sequence[Numbers]) -> Numbers:
        return np.fromiter(scalars, dtype=object, count=len(scalars))

    def zeros(self, shape: tuple[int, ...]) -> Numbers:
        return np.full(shape, mpq(0), dtype=object)

    def size(self, z: Numbers) -> Sizes:
        if isinstance(z, np.ndarray):
            return np.array([_rough_size(entry) for entry in z.flat], dtype=float).reshape(z.shape)
        return float(_rough_size(z))

    def rounding(self, size: Sizes) -> Sizes:
        return size - math.inf

    def _irrational(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("exact arithmetic only adds and multiplies")

    export = phase = rough_imag = divide = sqrt = exp = log = log1p = _irrational
