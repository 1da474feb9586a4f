"""Helpers on gmpy2 numbers that neither read nor change the caller's gmpy2 context."""

import math
from functools import lru_cache

import gmpy2
import mpmath
from gmpy2 import mpc, mpfr, mpq

from golem_mp.precision.exact import Exact, ExactLike, exact_complex

BITS_PER_DIGIT = math.log2(10)


def bits_for(digits: float) -> int:
    """The bits that hold so many decimal digits."""
    return math.ceil(digits * BITS_PER_DIGIT)


def private_context(bits: int) -> gmpy2.context:
    """A fresh gmpy2 context, rounding to nearest and with no traps."""
    return gmpy2.context(precision=bits)


def to_bits(real: Exact, bits: int) -> Exact:
    """The nearest number with a mantissa of so many bits."""
    return mpq(gmpy2.mpfr(real, bits, private_context(bits)))


def exact_log2_modulus(exact: Exact) -> float:
    """log₂|x| of an exact number of any magnitude."""
    if exact.imag:
        return exact_log2_modulus(exact.real**2 + exact.imag**2) / 2
    if not exact:
        return -math.inf
    real = exact.real
    return math.log2(abs(int(real.numerator))) - math.log2(int(real.denominator))


def exact_phase(exact: Exact) -> float:
    """arg x of an exact number of any magnitude."""
    unit = exact * power_of_two(-round(exact_log2_modulus(exact))) if exact else exact
    return math.atan2(float(unit.imag), float(unit.real))


def power_of_two(exponent: int) -> Exact:
    return mpq(2) ** exponent


@lru_cache(maxsize=64)
def pi(bits: int) -> Exact:
    """A rational that is π to well beyond `bits`."""
    return mpq(private_context(bits + 32).const_pi())


@lru_cache(maxsize=64)
def euler_gamma(bits: int) -> Exact:
    """A rational that is Euler's constant to well beyond `bits`."""
    return mpq(private_context(bits + 32).const_euler())


@lru_cache(maxsize=64)
def zeta(argument: int, bits: int) -> Exact:
    """A rational that is ζ(argument) to well beyond `bits`."""
    if argument == 2:
        return pi(bits) ** 2 / 6
    return mpq(private_context(bits + 32).zeta(argument))


def to_mpc(exact: Exact) -> mpc:
    """Rounded in the active gmpy2 context."""
    return mpc(mpfr(exact.real), mpfr(exact.imag))


def from_mpc(number: mpc) -> Exact:
    return exact_complex(mpq(number.real), mpq(number.imag))


def _mpmath_parts(real: mpfr) -> object:
    """A finite mpfr as mpmath's internal tuple, unrounded."""
    if not real:
        return mpmath.libmp.fzero
    mantissa, exponent = real.as_mantissa_exp()
    zeros = mantissa.bit_scan1()
    odd = mpmath.libmp.MPZ(abs(mantissa) >> zeros)
    return int(mantissa < 0), odd, int(exponent) + zeros, odd.bit_length()


def to_mpmath(real: mpfr, imag: mpfr) -> mpmath.mpc:
    """Two mpfr parts as an `mpmath.mpc`, unrounded whatever `mpmath.mp.dps` is."""
    return mpmath.mp.make_mpc((_mpmath_parts(real), _mpmath_parts(imag)))


def from_mpmath(number: mpmath.mpf | mpmath.mpc) -> Exact:
    """A finite number of mpmath, exactly."""
    if hasattr(number, "_mpc_"):
        return exact_complex(from_mpmath(number.real), from_mpmath(number.imag))
    negative, mantissa, exponent, _ = number._mpf_
    return mpq(-mantissa if negative else mantissa) * power_of_two(exponent)


def from_log2(log2_modulus: float) -> mpmath.mpf:
    """2^log2_modulus as an `mpmath.mpf` of double precision."""
    if math.isinf(log2_modulus):
        return mpmath.inf if log2_modulus > 0 else mpmath.mp.zero
    whole = math.floor(log2_modulus)
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(round(2.0 ** (log2_modulus - whole + 52)), whole - 52))


class Irrational:
    """Functions whose results are fractions, good to so many digits. Angles are in radians."""

    def __init__(self, digits: int) -> None:
        self._context = private_context(bits_for(digits))
        self.pi = mpq(self._context.const_pi())

    def rounded(self, x: ExactLike) -> Exact:
        """A shorter fraction."""
        return to_bits(mpq(x), self._context.precision)

    def sqrt(self, x: ExactLike) -> Exact:
        return mpq(self._context.sqrt(x))

    def sin(self, x: ExactLike) -> Exact:
        return mpq(self._context.sin(x))

    def cos(self, x: ExactLike) -> Exact:
        return mpq(self._context.cos(x))

    def log(self, x: ExactLike) -> Exact:
        return mpq(self._context.log(x))
