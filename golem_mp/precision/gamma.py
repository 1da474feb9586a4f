"""Γ functions and powers of exact arguments, as constants for any backend."""

from functools import lru_cache
from math import factorial
from typing import Any, NamedTuple

import mpmath
from gmpy2 import mpq

from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import exact_size, power_of_two

_GUARD_BITS = 64


class Parts(NamedTuple):
    """An exact complex number, for `Arithmetic.number`."""

    real: Exact
    imag: Exact


def _context(bits: int) -> Any:
    context = mpmath.MPContext()
    context.prec = bits + _GUARD_BITS
    return context


def _number(context: Any, z: Exact) -> Any:
    real, imag = (context.mpf(int(part.numerator)) / int(part.denominator) for part in (z.real, z.imag))
    return context.mpc(real, imag) if imag else real


def _exact(z: Any) -> Exact:
    real, imag = (
        mpq(-mantissa if negative else mantissa) * power_of_two(exponent)
        for negative, mantissa, exponent, _ in (z.real._mpf_, z.imag._mpf_)
    )
    return Parts(real, imag) if imag else real


def is_gamma_pole(z: Exact) -> bool:
    return not z.imag and z.real <= 0 and z.real.denominator == 1


@lru_cache(maxsize=64)
def gamma(z: Exact, bits: int) -> Exact:
    """Γ(z) to well beyond `bits`, however near z is to a pole."""
    distance = z - round(z.real)
    context = _context(bits + (max(0, -int(exact_size(distance))) if distance and z.real < 0 else 0))
    return _exact(context.gamma(_number(context, z)))


@lru_cache(maxsize=64)
def log_gamma_coefficient(z: Exact, n: int, bits: int) -> Exact:
    """The coefficient of δⁿ in ln Γ(z + δ), for n ≥ 1 and Re z > 0."""
    context = _context(bits)
    return _exact(context.psi(n - 1, _number(context, z)) / factorial(n))


def power(base: Exact, exponent: Exact, bits: int) -> Exact:
    """The principal value, to well beyond `bits`."""
    if not exponent:
        return mpq(1)
    context = _context(bits)
    return _exact(context.power(_number(context, base), _number(context, exponent)))
