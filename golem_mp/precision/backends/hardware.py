"""The backends `float64` and `longdouble`: NumPy's complex types."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager

import gmpy2
import numpy as np
from gmpy2 import mpc, mpq
from numpy.typing import ArrayLike

from golem_mp.precision import Doubles, Numbers
from golem_mp.precision.binary import private_context
from golem_mp.precision.exact import ExactLike

_DOUBLE_BITS = 53


class HardwareBackend:
    """Arithmetic in one of NumPy's complex types, at whatever precision the platform gives it."""

    def __init__(self, name: str, dtype: type[np.complexfloating]) -> None:
        info = np.finfo(dtype)
        self.name = name
        self.dtype = dtype
        self.bits = int(info.nmant) + 1
        self.underflow = float(info.minexp)
        # The margin covers the intermediate results of a complex product or quotient.
        self.overflow = float(info.maxexp - 8)
        self._real: type[np.floating] = info.dtype.type
        self._context = private_context(self.bits)

    def active(self) -> AbstractContextManager[object]:
        return np.errstate(all="ignore")

    def number(self, exact: ExactLike) -> np.complexfloating:
        real = self.dtype(self._real_number(exact.real))
        return real + self._real_number(exact.imag) * self.dtype(1j) if exact.imag else real

    def _real_number(self, exact: ExactLike) -> np.floating:
        if not exact:
            return self._real(0)
        mantissa, exponent = gmpy2.mpfr(mpq(exact), self.bits, self._context).as_mantissa_exp()
        # NumPy would round a long integer to a double on the way in, so it goes in pieces.
        total, rest, shift = self._real(0), int(mantissa), 0
        while abs(rest) >> _DOUBLE_BITS:
            rest, piece = divmod(rest, 1 << _DOUBLE_BITS)
            total += np.ldexp(self._real(piece), shift)
            shift += _DOUBLE_BITS
        number: np.floating = np.ldexp(total + np.ldexp(self._real(rest), shift), int(exponent))
        return number

    def array(self, scalars: Sequence[np.complexfloating]) -> Numbers:
        return np.array(scalars, dtype=self.dtype)

    def zeros(self, shape: tuple[int, ...]) -> Numbers:
        return np.zeros(shape, dtype=self.dtype)

    def export(self, scalar: np.complexfloating) -> mpc:
        real, imag = (
            gmpy2.mpfr(mpq(*part.as_integer_ratio()), self.bits, self._context) for part in (scalar.real, scalar.imag)
        )
        return gmpy2.mpc(real, imag, self.bits, self._context)

    def log2_modulus(self, z: Numbers) -> Doubles | float:
        log2_modulus = np.log2(np.abs(z))
        if np.ndim(log2_modulus):
            return np.where(np.isnan(log2_modulus), np.inf, log2_modulus).astype(float)
        return math.inf if np.isnan(log2_modulus) else float(log2_modulus)

    def phase(self, z: Numbers) -> Doubles | float:
        phase: Doubles = np.fmax(np.arctan2(z.imag, z.real).astype(float), -np.pi)
        return phase

    def rough_imag(self, z: Numbers) -> Doubles | float:
        imag = z.imag.astype(float)
        return np.where(np.isfinite(imag), imag, 0)[()]

    def rounding(self, log2_modulus: Doubles | float) -> Doubles | float:
        if isinstance(log2_modulus, float):
            return max(log2_modulus - self.bits, self.underflow) if log2_modulus < self.overflow else math.inf
        return np.where(log2_modulus < self.overflow, np.maximum(log2_modulus - self.bits, self.underflow), np.inf)

    def divide(self, numerator: Numbers, denominator: Numbers) -> Numbers:
        return numerator / denominator

    def sqrt(self, z: Numbers) -> Numbers:
        return np.sqrt(z)

    def exp(self, z: Numbers) -> Numbers:
        return np.exp(z)

    def log(self, z: Numbers) -> Numbers:
        # Several times quicker than the complex logarithm, which spends its time on the accuracy near |z| = 1.
        return self._joined(np.log(np.abs(z)), np.arctan2(z.imag, z.real))

    def log1p(self, z: Numbers) -> Numbers:
        # NumPy's complex log1p forms 1 + z first, and so loses a small z.
        x, y = z.real, z.imag
        excess = x * (2 + x) + y * y
        is_plain = (excess < -0.75) | (excess > 2.0**64)
        real = np.log1p(excess) / 2
        return self._joined(
            np.where(is_plain, np.log(np.abs(1 + z)), real) if is_plain.any() else real, np.arctan2(y, 1 + x)
        )

    def _joined(self, real: ArrayLike, imag: ArrayLike) -> Numbers:
        z = np.empty(np.shape(real), self.dtype)
        z.real, z.imag = real, imag
        return z[()]
