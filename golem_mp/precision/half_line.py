"""The trapezoid rule on (0, ∞) at any precision, for the ray integral and for cuts."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from golem_mp.precision import Numbers
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.tracked import Arithmetic, Tracked, sum_products

_MARGIN = 2.0
"""How far in ln x from a scale the squeezing of the grid sets in."""
_USABLE = 0.82
"""The part of the integrand's strip of analyticity that is left after the squeezing."""
_SPARE_BITS = 6
_STEP_GRAIN = 2**24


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

        def constant(x: float) -> Numbers:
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
