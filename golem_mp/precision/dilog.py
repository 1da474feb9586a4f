"""The series of the dilogarithm, written once for every backend. `masters/logarithms.py` continues it."""

import itertools
import math
from collections.abc import Iterable
from functools import lru_cache

from gmpy2 import const_pi, fac, mpfr, mpq, mpz

from golem_mp.precision import binary
from golem_mp.precision.backends.protocol import Backend, Exact, Numbers

# In the unit disc with Re z ≤ ½, |ln(1 − z)| ≤ π/3. With a margin that is a fifth of the radius of convergence.
_BITS_PER_TERM = 2 * math.log2(5.25)
_GUARD_BITS = 40
_RADIUS_SIZE = math.log2(2 * math.pi)


class DilogarithmSeries:
    """Li₂(1 − e^−u) = u − u²/4 + Σ B_2n u^(2n+1) / (2n + 1)!, for |u| ≤ 1.2, to a few roundings of its modulus."""

    def __init__(self, backend: Backend) -> None:
        self._bits = backend.bits
        self._coefficients = [backend.number(term) for term in _bernoulli_terms(backend.bits)]

    def __call__(self, u: Numbers, size: float) -> Numbers:
        """`size` bounds those of the u. The terms that are dropped sum to less than 2^−bits |u|."""
        bits_per_term = max(2 * (_RADIUS_SIZE - size), _BITS_PER_TERM)
        square = u * u
        *rest, total = self._coefficients[: int(self._bits / bits_per_term) + 1]
        for coefficient in reversed(rest):
            total = square * total + coefficient
        return u + square * (u * total - 0.25)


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
