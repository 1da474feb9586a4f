"""The complex dilogarithm, written once for every backend."""

import itertools
import math
from collections.abc import Iterable
from functools import lru_cache

from gmpy2 import const_pi, fac, mpfr, mpq, mpz

from golem_mp.precision import binary
from golem_mp.precision.backend import Backend, Exact, Numbers

# After the reflections |ln(1 − z)| ≤ π/3, a sixth of the series' radius of convergence.
_BITS_PER_TERM = 2 * math.log2(6)
_GUARD_BITS = 40
_RADIUS_SIZE = math.log2(2 * math.pi)


class Dilogarithm:
    """Li₂(z) = −∫₀^z ln(1 − t) dt/t in one backend, to a few roundings of its modulus."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._one = backend.number(1)
        self._i_pi = backend.number(binary.pi(backend.bits)) * backend.sqrt(backend.number(-1))
        self._zeta2 = backend.number(binary.zeta(2, backend.bits))
        self._coefficients = [backend.number(term) for term in _bernoulli_terms(backend.bits)]

    def __call__(self, z: Numbers, side: int = -1) -> Numbers:
        """Li₂ of a scalar. On the cut z > 1 it is the limit from z + i0 · side.

        Li₂(z) = −Li₂(1/z) − ζ(2) − ½ ln²(−z) leads into the unit disc, and
        Li₂(z) = −Li₂(1 − z) + ζ(2) − ln z ln(1 − z) into its part with Re z ≤ ½.
        """
        backend, one = self._backend, self._one
        if z == one:
            return self._zeta2
        if 2 * z.real > 1 and backend.size(one - z) <= 0:
            log_z = backend.log1p(z - one)
            return self._zeta2 - self._series(-log_z) - log_z * self._log(one - z, -side)
        if backend.size(z) > 0:
            log = self._log(-z, -side)
            return -self._series(-backend.log1p(-backend.divide(one, z))) - self._zeta2 - log * log / 2
        return self._series(-backend.log1p(-z))

    def _log(self, z: Numbers, side: int) -> Numbers:
        if not z.imag and z.real < 0:
            return self._backend.log(-z) + side * self._i_pi
        return self._backend.log(z)

    def _series(self, u: Numbers) -> Numbers:
        """Li₂(1 − e^−u) = u − u²/4 + Σ B_2n u^(2n+1) / (2n + 1)!"""
        bits_per_term = max(2 * (_RADIUS_SIZE - self._backend.size(u)), _BITS_PER_TERM)
        square = u * u
        total = 0 * square
        for coefficient in reversed(self._coefficients[: int(self._backend.bits / bits_per_term) + 1]):
            total = (total + coefficient) * square
        return u + (u * total - square / 4)


@lru_cache(maxsize=8)
def _bernoulli_terms(bits: int) -> tuple[Exact, ...]:
    """B_2n / (2n + 1)! for n = 1, 2 …, as far and as accurately as `bits` needs.

    The first come from the tangent numbers, B_2n = ±2n T_n / (4ⁿ (4ⁿ − 1)), whose cost grows like n³. The
    rest come from B_2n / (2n)! = ±2 ζ(2n) / (2π)^2n, where few powers are needed to sum ζ.
    """
    total, exact = int(bits / _BITS_PER_TERM) + 1, bits // 24 + 4
    with binary.private_context(bits + _GUARD_BITS):
        moduli = [
            mpfr(tangent) * 2 * n / (mpz(4) ** n * (mpz(4) ** n - 1) * fac(2 * n + 1))
            for n, tangent in enumerate(_tangent_numbers(exact), start=1)
        ]
        step = 1 / (2 * const_pi()) ** 2
        factor, unit = 2 * step**exact, mpz(1) << bits + _GUARD_BITS
        powers: Iterable[Exact] = (unit // mpz(k) ** (2 * exact) for k in itertools.count(1))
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
