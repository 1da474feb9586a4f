"""The nodes and weights of Gauss–Kronrod rules, at any order and precision."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from gmpy2 import mpfr, mpq

from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import private_context

_GUARD_BITS = 32


@lru_cache(maxsize=16)
def kronrod_rule(order: int, bits: int) -> tuple[list[Exact], list[Exact], list[Exact]]:
    """The 2n + 1 ascending nodes on (−1, 1), their Kronrod weights, and the Gauss weights padded with zeros.

    The nodes are the zeros of the Legendre polynomial P_n and of the Stieltjes polynomial E = P_(n+1) + …,
    which interlace. The Kronrod weight is the Gauss weight plus 2/((n + 1) (P_n E)′).
    """
    gauss_guesses = np.polynomial.legendre.leggauss(order)[0].tolist()
    angles = [math.pi, *map(math.acos, gauss_guesses), 0]
    between = [math.cos((a + b) / 2) for a, b in itertools.pairwise(angles)]
    between[0], between[-1] = -math.cos(0.4 * angles[-2]), math.cos(0.4 * angles[-2])
    rows = []
    with private_context(bits + _GUARD_BITS):
        legendre, stieltjes = [0] * order + [1], [mpfr(a) for a in _stieltjes(order)]
        for own, other, guesses in ((legendre, stieltjes, gauss_guesses), (stieltjes, legendre, between)):
            for guess in guesses:
                x, slope = _zero(own, mpfr(guess), bits)
                gauss = 2 / ((1 - x * x) * slope * slope) if own is legendre else mpfr(0)
                rows.append((mpq(x), mpq(gauss + 2 / ((order + 1) * slope * _series(other, x)[0])), mpq(gauss)))
    nodes, kronrod, gauss_weights = map(list, zip(*sorted(rows), strict=True))
    return nodes, kronrod, gauss_weights


def _stieltjes(n: int) -> list[Exact]:
    """The a_j of E = Σ a_j P_j, from ∫ P_n E P_k = 0 for odd k ≤ n."""

    def triple(j: int, k: int) -> Exact:
        """∫ P_n P_j P_k up to a constant factor, by Adams's formula."""
        half = (n + j + k) // 2
        sides = (math.comb(2 * (half - side), half - side) for side in (n, j, k))
        return mpq(math.prod(sides), math.comb(2 * half, half) * (2 * half + 1))

    a = [mpq(0)] * (n + 1) + [mpq(1)]
    for k in range(1, n + 1, 2):
        a[n - k] = -sum(a[j] * triple(j, k) for j in range(n - k + 2, n + 2, 2)) / triple(n - k, k)
    return a


def _series(coefficients: Sequence[Any], x: Any) -> tuple[Any, Any]:
    """Σ a_j P_j(x) and its derivative."""
    below, legendre, derivative = 0, mpfr(1), mpfr(0)
    value = slope = mpfr(0)
    for j, a in enumerate(coefficients):
        if a:
            value, slope = value + a * legendre, slope + a * derivative
        derivative = (j + 1) * legendre + x * derivative
        below, legendre = legendre, ((2 * j + 1) * x * legendre - j * below) / (j + 1)
    return value, slope


def _zero(coefficients: Sequence[Any], x: Any, bits: int) -> tuple[Any, Any]:
    """A zero of a Legendre series and the derivative there, by Newton's method."""
    while True:
        value, slope = _series(coefficients, x)
        x -= value / slope
        if abs(value / slope) < mpfr(2) ** (-bits - _GUARD_BITS // 2):
            return x, slope
