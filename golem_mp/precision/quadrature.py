"""Nodes and weights at any precision: the trapezoid rule on (0, ∞), and Gauss–Kronrod rules of any order.

These rules are fixed. `integrators` has the adaptive ones.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from gmpy2 import mpfr, mpq

from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import private_context
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.tracked import Arithmetic, Tracked, sum_products

_MARGIN = 2.0
"""How far in ln x from a scale the squeezing of the grid sets in."""
_USABLE = 0.82
"""The part of the integrand's strip of analyticity that is left after the squeezing."""
_SPARE_BITS = 6
_STEP_GRAIN = 2**24
_GUARD_BITS = 32


class HalfLineRule:
    """The trapezoid rule for ∫₀^∞ f(x) dx at the full precision of a backend, for an f with a few known scales.

    f must be analytic for |arg x| < `clearance` ≤ π/2, have singularities only at the given moduli, and
    behave no worse than x^−½ at 0 and x^−2 at ∞, up to logarithms. The rule takes equal steps in t, with

        ln x = t + e^(t − top) − e^(bottom − t) + Σ length / (1 + e^(middle − t))

    The exponentials squeeze the two tails, and each term of the sum hurries across a gap between distant
    scales, so that a hierarchy costs only the logarithm of its logarithm. The error falls like
    exp(−2π · strip / step).
    """

    def __init__(self, arithmetic: Arithmetic, log2_scales: Sequence[float], clearance: float) -> None:
        backend = arithmetic.backend
        scales = sorted(log2_modulus * math.log(2) for log2_modulus in log2_scales)
        depth = (backend.bits + _SPARE_BITS) * math.log(2)
        gaps, skipped = [], 0.0
        for below, above in itertools.pairwise(scales):
            half = _MARGIN + math.log(max(above - below, 1))
            length = above - below - 2 * half
            if length > 1:
                gaps.append((below - skipped + half, length))
                skipped += length
        bottom, top = scales[0] - _MARGIN, scales[-1] - skipped + _MARGIN

        step = mpq(int(_STEP_GRAIN * 2 * math.pi * _USABLE * clearance / depth), _STEP_GRAIN)
        tail = depth + 2 * math.log(depth)
        first = math.floor((bottom - math.log(2 * tail)) / float(step))
        last = math.ceil((top + math.log(tail)) / float(step))
        t = backend.array([backend.number(n * step) for n in range(first, last + 1)])

        def constant(x: float) -> object:
            return backend.array([backend.number(mpq(x))])

        one, growth = constant(1), backend.exp(t)
        decay = backend.divide(one, growth)
        upper, lower = growth * backend.exp(constant(-top)), decay * backend.exp(constant(bottom))
        log_x, slope = t + upper - lower, one + upper + lower
        for middle, length in gaps:
            ahead = decay * backend.exp(constant(middle))
            passed = backend.divide(one, one + ahead)
            log_x = log_x + passed * constant(length)
            slope = slope + passed * passed * ahead * constant(length)
        x = backend.exp(log_x)
        weights = x * slope * backend.number(step)

        # A misplaced node changes the integrand as a whole, so its error is charged to the weight,
        # where the cancellations inside the integrand do not magnify it.
        spread = np.logaddexp2(
            np.logaddexp2(backend.log2_modulus(t), backend.log2_modulus(slope)), backend.log2_modulus(log_x - t)
        )
        self.nodes = arithmetic.tracked(x, backend.rounding(backend.log2_modulus(x)))
        self.weights = arithmetic.tracked(weights, backend.rounding(backend.log2_modulus(weights)) + spread + 2)

    def integrate(self, samples: Tracked) -> Tracked:
        """The integral of a function given at the nodes, with the rule's own error added.

        Halving the step squares the relative error, so the difference between the sums over the even and
        the odd nodes shows the error of their total. The outermost terms estimate the tails.
        """
        count = len(samples.value)
        order = np.concatenate([np.arange(0, count, 2), np.arange(1, count, 2)])
        halves = sum_products(samples, order, self.weights, order, order % 2, 2)
        even, odd = halves[0], halves[1]
        terms = np.logaddexp2(samples.log2_modulus, samples.error) + self.weights.log2_modulus
        discretisation = 2 * (even - odd).log2_modulus - np.logaddexp2.reduce(terms) + _SPARE_BITS
        return (even + odd).widened(log2_sum(discretisation, terms[0], terms[-1]))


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
