"""Closing in on a root of any order, or on the bottom of a dip that turns out to hold none."""

import math
from collections.abc import Callable
from typing import Any

from gmpy2 import mpfr, mpq

from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import power_of_two, private_context

_MOST_STEPS = 120
_GUARD_BITS = 24
_MOST_ORDER = 12


def polished(function: Callable[[Exact, int], Any], low: Exact, high: Exact, bits: int, noise: float) -> Exact:
    """A candidate for a root, to a relative 2^−bits, within a change of sign or a dip. The caller has to confirm it.

    Schröder's step −f f′/(f′² − f f″) is Newton's for f/f′, whose roots are all simple. Where it would leave the
    bracket, that is halved.

    Args:
        function: Takes x and the bits to work with.
        low: One end of the bracket.
        high: The other.
        bits: The goal.
        noise: log₂ of the relative scatter in the numbers behind the function.
    """
    order, width = 2, high - low
    is_positive = function(low, bits) > 0
    changes_sign = (function(high, bits) > 0) != is_positive
    x = low + width * mpq(499, 1009)
    for _ in range(_MOST_STEPS):
        working = (order + 1) * (bits + _GUARD_BITS)
        h = abs(x) * power_of_two(-bits - _GUARD_BITS)
        if math.isfinite(noise):
            h = max(h, min(max(abs(x), 64 * width) * power_of_two(round(0.45 * noise)), width / 64))
        before, f, after = (mpq(function(y, working)) for y in (x - h, x, x + h))
        if not f:
            return x
        slope, curvature = (after - before) / (2 * h), (after - 2 * f + before) / h**2
        if (f > 0) != is_positive:
            high, changes_sign = x, True
        elif changes_sign or f * slope < 0:
            low = x
        else:
            high = x
        denominator = slope**2 - f * curvature
        if denominator > 0:
            step = -f * slope / denominator
            order = max(order, min(round(slope**2 / denominator), _MOST_ORDER))
        elif changes_sign or not curvature:
            step = width
        elif 16 * slope**2 < f * curvature:
            return x  # the bottom of the dip
        else:
            step = -slope / curvature
        tolerance = abs(x) * power_of_two(math.ceil(max(-bits, noise - 8)))
        is_falling = abs(f) < abs(slope) * width
        if (abs(step) <= tolerance and is_falling) or high - low <= tolerance:
            return x
        x = x + step if low < x + step < high and abs(step) > tolerance else (low + high) / 2
        x = mpq(mpfr(x, bits + _GUARD_BITS, private_context(bits + _GUARD_BITS))) or high / 1009
    return x
