"""The complex dilogarithm, written once for every backend."""

import math
from functools import lru_cache

import mpmath
from gmpy2 import fac, mpq

from golem_mp.precision import binary
from golem_mp.precision.backend import Backend, Exact, Numbers

# After the reflections |ln(1 − z)| ≤ π/3, a sixth of the series' radius of convergence.
_BITS_PER_TERM = 2 * math.log2(6)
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
    """B_2n / (2n + 1)! for n = 1, 2 …, as far and as accurately as `bits` needs."""
    terms = []
    for n in range(1, int(bits / _BITS_PER_TERM) + 2):
        needed = bits + 32 - int((n - 1) * _BITS_PER_TERM)
        # mpmath keeps one table for each precision, so only a few precisions are asked of it.
        bernoulli = mpmath.libmp.mpf_bernoulli(2 * n, needed if n > 200 else bits + 32)
        terms.append(mpq(*mpmath.libmp.to_rational(bernoulli)) / fac(2 * n + 1))
    return tuple(terms)
