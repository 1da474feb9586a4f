"""The backends `mpfr`, `mpmath` and `exact`: any precision, in NumPy object arrays.

Real numbers stay real objects, which makes a real coefficient half as dear as a complex one.
Compare with zero explicitly: gmpy2's complex zero is truthy.
"""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NoReturn, TypeAlias

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpc, mpfr, mpq
from numpy.typing import NDArray

from golem_mp.precision import Doubles
from golem_mp.precision.binary import from_mpmath, private_context
from golem_mp.precision.exact import Exact, ExactLike

Scalar: TypeAlias = mpc | mpmath.mpc
"""A number of one of the libraries, or its real counterpart."""
Objects: TypeAlias = NDArray[np.object_]

_LOG2_SAFE = 960


def each(function: Callable[..., Scalar], *arguments: Scalar | Objects | Doubles) -> Scalar:
    """The function of scalars, or an array of its values if any argument is one."""
    if any(isinstance(argument, np.ndarray) for argument in arguments):
        return np.frompyfunc(function, len(arguments), 1)(*arguments)
    return function(*arguments)


def each_as_double(function: Callable[[Scalar], float], z: Scalar | Objects) -> Doubles | float:
    if isinstance(z, np.ndarray):
        return np.fromiter(map(function, z.flat), float, z.size).reshape(z.shape)
    return float(function(z))


class SoftwareBackend(ABC):
    """What the libraries share: arrays of objects, and log₂ moduli and phases through doubles, at any exponent."""

    underflow = -math.inf
    # The functions of one scalar.
    _sqrt: Callable[..., Scalar]
    _exp: Callable[..., Scalar]
    _log: Callable[..., Scalar]
    _log1p: Callable[..., Scalar]

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def active(self) -> AbstractContextManager[object]:
        return np.errstate(all="ignore")

    @abstractmethod
    def number(self, exact: ExactLike) -> Scalar: ...

    @abstractmethod
    def _split(self, z: Scalar) -> tuple[complex, int]:
        """A nonzero z as a double and a power of two."""

    def array(self, scalars: Sequence[Scalar]) -> Objects:
        return np.fromiter(scalars, dtype=object, count=len(scalars))

    def zeros(self, shape: tuple[int, ...]) -> Objects:
        zeros = np.empty(shape, dtype=object)
        zeros.fill(self.number(0))
        return zeros

    def rounding(self, log2_modulus: Doubles | float) -> Doubles | float:
        return log2_modulus - self.bits

    def log2_modulus(self, z: Scalar | Objects) -> Doubles | float:
        if isinstance(z, np.ndarray):
            log2_moduli = np.log2(np.abs(z.astype(complex)))
            return _mended(log2_moduli, log2_moduli, z, self.log2_modulus)
        mantissa, exponent = self._approximate(z)
        if not mantissa:
            return -math.inf
        return math.log2(abs(mantissa)) + exponent if cmath.isfinite(mantissa) else math.inf

    def phase(self, z: Scalar | Objects) -> Doubles | float:
        if isinstance(z, np.ndarray):
            near = z.astype(complex)
            return _mended(np.angle(near), np.log2(np.abs(near)), z, self.phase)
        mantissa, _ = self._approximate(z)
        return math.atan2(mantissa.imag, mantissa.real) if cmath.isfinite(mantissa) else 0.0

    def rough_imag(self, z: Scalar | Objects) -> Doubles | float:
        if isinstance(z, np.ndarray):
            imag = z.astype(complex).imag
            return np.where(np.isfinite(imag), imag, 0)
        part = complex(z).imag
        return part if math.isfinite(part) else 0.0

    def sqrt(self, z: Scalar | Objects) -> Scalar | Objects:
        return each(self._sqrt, z)

    def exp(self, z: Scalar | Objects) -> Scalar | Objects:
        return each(self._exp, z)

    def log(self, z: Scalar | Objects) -> Scalar | Objects:
        return each(self._log, z)

    def log1p(self, z: Scalar | Objects) -> Scalar | Objects:
        return each(self._log1p, z)

    def _approximate(self, z: Scalar) -> tuple[complex, int]:
        near = complex(z)
        if 2.0**-_LOG2_SAFE < abs(near.real) + abs(near.imag) < 2.0**_LOG2_SAFE or z == 0:
            return near, 0
        return self._split(z)


def _mended(results: Doubles, log2_moduli: Doubles, z: Objects, single: Callable[[Scalar], Doubles | float]) -> Doubles:
    """Redo one by one the results for numbers that a double does not hold."""
    for index in (~(np.abs(log2_moduli) < _LOG2_SAFE)).ravel().nonzero()[0].tolist():
        if z.flat[index] == 0:  # a ball round zero is neither equal nor unequal to it
            continue
        results.flat[index] = single(z.flat[index])
    return results


class MpfrBackend(SoftwareBackend):
    """gmpy2's MPFR and MPC numbers.

    MPC rounds each part of a quotient or logarithm correctly, which is slow, and very slow when the parts
    differ much in size. Accuracy relative to the modulus is enough here, so those are built from MPFR calls.
    """

    name = "mpfr"

    def __init__(self, bits: int) -> None:
        super().__init__(bits)
        with self.active():
            self._one, self._i = mpfr(1), mpc(0, 1)

    @contextmanager
    def active(self) -> Iterator[None]:
        with private_context(self.bits), np.errstate(all="ignore"):
            yield

    def number(self, exact: ExactLike) -> Scalar:
        # A product converts a rational several times faster than the constructor does.
        if type(exact) is mpq or not exact.imag:
            return self._one * exact
        return self._one * exact.real + self._i * (self._one * exact.imag)

    def export(self, scalar: Scalar) -> mpc:
        return scalar

    def _split(self, z: Scalar) -> tuple[complex, int]:
        if not gmpy2.is_finite(z):
            return complex(math.inf), 0
        exponent = max(gmpy2.get_exp(part) for part in (z.real, z.imag) if part)
        shift = gmpy2.div_2exp if exponent > 0 else gmpy2.mul_2exp
        return complex(shift(z, abs(exponent))), exponent

    def divide(self, numerator: Scalar | Objects, denominator: Scalar | Objects) -> Scalar | Objects:
        return numerator * each(self._reciprocal, denominator)

    def _reciprocal(self, z: Scalar) -> Scalar:
        return z.conjugate() * (self._one / gmpy2.norm(z)) if type(z) is mpc else self._one / z

    def _sqrt(self, z: Scalar) -> Scalar:
        x, y = z.real, z.imag
        if not y:
            return gmpy2.sqrt(x) if x >= 0 else self._i * gmpy2.sqrt(-x)
        larger = gmpy2.sqrt((gmpy2.sqrt(x * x + y * y) + abs(x)) / 2)
        smaller = y / (2 * larger)
        if x >= 0:
            return larger + self._i * smaller
        return abs(smaller) + self._i * (larger if y > 0 else -larger)

    def _exp(self, z: Scalar) -> Scalar:
        """A Python function, so that an interrupt is seen between the elements of an array."""
        return gmpy2.exp(z)

    def _log(self, z: Scalar) -> Scalar:
        x, y = z.real, z.imag
        if not y:
            return gmpy2.log(x) if x > 0 else gmpy2.log(-x) + self._i * gmpy2.const_pi()
        return gmpy2.log(x * x + y * y) / 2 + self._i * gmpy2.atan2(y, x)

    def _log1p(self, z: Scalar) -> Scalar:
        x, y = z.real, z.imag
        if x < -0.5:
            return self._log(1 + z)
        if not y:
            return gmpy2.log1p(x)
        return gmpy2.log1p(x * (2 + x) + y * y) / 2 + self._i * gmpy2.atan2(y, 1 + x)


class MpmathBackend(SoftwareBackend):
    """mpmath's numbers, in a context of their own."""

    name = "mpmath"

    def __init__(self, bits: int) -> None:
        super().__init__(bits)
        self._context = mpmath.MPContext()
        self._context.prec = bits
        self._sqrt, self._exp, self._log = self._context.sqrt, self._context.exp, self._context.ln
        self._exporting = private_context(bits)

    def number(self, exact: ExactLike) -> Scalar:
        if exact.imag:
            return self._context.make_mpc((self._parts(exact.real), self._parts(exact.imag)))
        return self._context.make_mpf(self._parts(exact.real))

    def _parts(self, real: ExactLike) -> object:
        integer = mpmath.libmp.MPZ
        return mpmath.libmp.from_rational(integer(real.numerator), integer(real.denominator), self.bits, "n")

    def export(self, scalar: Scalar) -> mpc:
        real, imag = (mpfr(from_mpmath(part), self.bits, self._exporting) for part in (scalar.real, scalar.imag))
        return mpc(real, imag, self.bits, self._exporting)

    def _split(self, z: Scalar) -> tuple[complex, int]:
        if not self._context.isfinite(z):
            return complex(math.inf), 0
        exponent = int(self._context.mag(z))
        return complex(z * self._context.ldexp(1, -exponent)), exponent

    def divide(self, numerator: Scalar | Objects, denominator: Scalar | Objects) -> Scalar | Objects:
        return each(lambda top, bottom: top / bottom if bottom else self._context.nan, numerator, denominator)

    def _log1p(self, z: Scalar) -> Scalar:
        log2_modulus = self.log2_modulus(z)
        if log2_modulus < -self.bits:
            return z
        return self._context.ln(self._context.fadd(1, z, exact=log2_modulus < 0))


def _rough_log2_modulus(z: Exact) -> float:
    if hasattr(z, "fingerprint"):  # a batch's generic number
        return 0
    if type(z) is not mpq:
        return max(_rough_log2_modulus(z.real), _rough_log2_modulus(z.imag))
    return z.numerator.bit_length() - z.denominator.bit_length() if z else -math.inf


class ExactBackend(SoftwareBackend):
    """Complex rationals, for the quantities that hold no logarithm. Its moduli only tell zero from the rest."""

    name = "exact"
    bits: Any

    def __init__(self) -> None:
        self.bits = math.inf

    def number(self, exact: ExactLike) -> Scalar:
        return mpq(exact) if type(exact) is int else exact

    def log2_modulus(self, z: Scalar | Objects) -> Doubles | float:
        return each_as_double(_rough_log2_modulus, z)

    def _irrational(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("exact arithmetic only adds and multiplies")

    export = phase = rough_imag = divide = sqrt = exp = log = log1p = _split = _irrational
