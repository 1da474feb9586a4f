"""Special functions for every backend: the series of the dilogarithm, and Γ and powers of exact arguments.

`masters/logarithms.py` continues the dilogarithm beyond the reach of its series.
"""

import itertools
import math
from collections.abc import Iterable
from functools import lru_cache

import mpmath
from gmpy2 import const_pi, fac, mpfr, mpq, mpz

from golem_mp.precision import Numbers
from golem_mp.precision.backends.protocol import Backend
from golem_mp.precision.binary import exact_log2_modulus, from_mpmath, private_context
from golem_mp.precision.exact import Exact

# In the unit disc with Re z ≤ ½, |ln(1 − z)| ≤ π/3. With a margin that is a fifth of the radius of convergence.
_BITS_PER_TERM = 2 * math.log2(5.25)
_SERIES_GUARD_BITS, _GAMMA_GUARD_BITS = 40, 64
_LOG2_RADIUS = math.log2(2 * math.pi)


class DilogarithmSeries:
    """Li₂(1 − e^−u) = u − u²/4 + Σ B_2n u^(2n+1) / (2n + 1)!, for |u| ≤ 1.2, to a few roundings of its modulus."""

    def __init__(self, backend: Backend[Numbers]) -> None:
        self._bits = backend.bits
        self._coefficients = [backend.number(term) for term in bernoulli_terms(backend.bits)]

    def __call__(self, u: Numbers, log2_modulus: float) -> Numbers:
        """`log2_modulus` bounds those of the u. The terms that are dropped sum to less than 2^−bits |u|."""
        bits_per_term = max(2 * (_LOG2_RADIUS - log2_modulus), _BITS_PER_TERM)
        square = u * u
        *rest, total = self._coefficients[: int(self._bits / bits_per_term) + 1]
        for coefficient in reversed(rest):
            total = square * total + coefficient
        return u + square * (u * total - 0.25)


@lru_cache(maxsize=8)
def bernoulli_terms(bits: int) -> tuple[Exact, ...]:
    """B_2n / (2n + 1)! for n = 1, 2 …, as far and as accurately as `bits` needs.

    The first come from the tangent numbers, B_2n = ±2n T_n / (4ⁿ (4ⁿ − 1)), whose cost grows like n³. The
    rest come from B_2n / (2n)! = ±2 ζ(2n) / (2π)^2n, where few powers are needed to sum ζ.
    """
    total, exact = int(bits / _BITS_PER_TERM) + 1, bits // 24 + 4
    with private_context(bits + _SERIES_GUARD_BITS):
        moduli = [
            mpfr(tangent) * 2 * n / (mpz(4) ** n * (mpz(4) ** n - 1) * fac(2 * n + 1))
            for n, tangent in enumerate(_tangent_numbers(exact), start=1)
        ]
        step = 1 / (2 * const_pi()) ** 2
        factor, unit = 2 * step**exact, mpz(1) << bits + _SERIES_GUARD_BITS
        powers: Iterable[int] = (unit // mpz(k) ** (2 * exact) for k in itertools.count(1))
        for n in range(exact + 1, total + 1):
            kept = itertools.takewhile((mpz(1) << int(n * _BITS_PER_TERM)).__lt__, powers)
            powers = [power // (k * k) for k, power in enumerate(kept, start=1)]
            factor *= step
            moduli.append(factor * sum(powers) / unit / (2 * n + 1))
        return tuple(mpq(-modulus if n % 2 else modulus) for n, modulus in enumerate(moduli))


def _tangent_numbers(count: int) -> list[Exact]:
    """1, 2, 16, 272 …, by the recurrence of Brent and Harvey."""
    numbers = [fac(n) for n in range(count)]
    for k in range(1, count):
        for j in range(k, count):
            numbers[j] = (j - k) * numbers[j - 1] + (j - k + 2) * numbers[j]
    return numbers


def _context(bits: int) -> mpmath.MPContext:
    context = mpmath.MPContext()
    context.prec = bits + _GAMMA_GUARD_BITS
    return context


def _number(context: mpmath.MPContext, z: Exact) -> mpmath.mpf | mpmath.mpc:
    real, imag = (context.mpf(int(part.numerator)) / int(part.denominator) for part in (z.real, z.imag))
    return context.mpc(real, imag) if imag else real


def is_gamma_pole(z: Exact) -> bool:
    return not z.imag and z.real <= 0 and z.real.denominator == 1


@lru_cache(maxsize=64)
def gamma(z: Exact, bits: int) -> Exact:
    """Γ(z) to well beyond `bits`, however near z is to a pole."""
    distance = z - round(z.real)
    context = _context(bits + (max(0, -int(exact_log2_modulus(distance))) if distance and z.real < 0 else 0))
    return from_mpmath(context.gamma(_number(context, z)))


@lru_cache(maxsize=64)
def log_gamma_coefficient(z: Exact, n: int, bits: int) -> Exact:
    """The coefficient of δⁿ in ln Γ(z + δ), for n ≥ 1 and Re z > 0."""
    context = _context(bits)
    return from_mpmath(context.psi(n - 1, _number(context, z)) / math.factorial(n))


def power(base: Exact, exponent: Exact, bits: int) -> Exact:
    """The principal value, to well beyond `bits`."""
    if not exponent:
        return mpq(1)
    context = _context(bits)
    return from_mpmath(context.power(_number(context, base), _number(context, exponent)))


def exp(z: Exact, bits: int) -> Exact:
    """e^z to well beyond `bits`."""
    context = _context(bits)
    return from_mpmath(context.exp(_number(context, z)))
