"""Coefficients of rapidly converging power series, along the first axis of a `Tracked` array.

Measuring long numbers costs as much as adding them. So the modulus of these coefficients is only an upper bound,
which is all that sums and products need. `summed` returns ordinary tracked numbers.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from golem_mp.precision import Doubles
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.tracked import Tracked

_LAST_TERMS = 4
"""The rest of a series, which in the long run falls at least like 2⁻ⁿ, is estimated from so many terms."""


def added(terms: Sequence[Tracked]) -> Tracked:
    """The sum of series of one shape."""
    if len(terms) == 1:
        return terms[0]
    arithmetic = terms[0].arithmetic
    log2_modulus = log2_sum(*(term.log2_modulus for term in terms))
    error = arithmetic.rules.sum(log2_modulus, *(term.error for term in terms))
    return Tracked(arithmetic, reduce(np.add, (term.value for term in terms)), error, log2_modulus)


def recurrence(start: Tracked, factors: Tracked, sources: Tracked | None = None) -> Tracked:
    """x_0 = start and x_(n+1) = factors_n x_n + sources_n. There is one more x than there are factors."""
    arithmetic, backend = start.arithmetic, start.arithmetic.backend
    shape = (len(factors.value) + 1, *factors.value.shape[1:])
    values = backend.zeros(shape)
    x = values[0] = start.value
    if sources is None:
        sources = arithmetic.zeros(*factors.value.shape)
        for n, factor in enumerate(factors.value, start=1):
            x = values[n] = factor * x
    else:
        for n, (factor, source) in enumerate(zip(factors.value, sources.value, strict=True), start=1):
            x = values[n] = factor * x + source

    # The bounds obey the same recurrence. A floor under the factors lets their running product divide.
    reach = np.logaddexp2(factors.log2_modulus, factors.error)
    growth = np.zeros(shape)
    np.cumsum(np.maximum(reach, -4.0 * backend.bits), axis=0, out=growth[1:])

    def bound(first: Doubles, fresh: Doubles | float) -> Doubles:
        steps = np.empty(shape)
        steps[0], steps[1:] = first, fresh
        return np.fmin(growth + np.logaddexp2.accumulate(steps - growth, axis=0), np.inf)

    log2_modulus = bound(start.log2_modulus, sources.log2_modulus)
    # A step adds the errors that it would have for an exact x. Those of x grow by the reach of the factor.
    product, _ = arithmetic.rules.product(reach, factors.error, log2_modulus[:-1], -np.inf)
    error = bound(start.error, arithmetic.rules.sum(log2_modulus[1:], product, sources.error))
    return Tracked(arithmetic, values, error, log2_modulus)


def measured(numbers: Tracked) -> Tracked:
    """With their true moduli in place of bounds."""
    return Tracked(numbers.arithmetic, numbers.value, numbers.error)


def summed(terms: Tracked) -> Tracked:
    """The sum of a series, with an estimate of the terms left out."""
    return _sum(terms, _tail(terms))


def _sum(terms: Tracked, tail: Doubles | float) -> Tracked:
    """The small terms are added first."""
    arithmetic, count = terms.arithmetic, len(terms.value)
    additions = np.log2(np.arange(2, count + 2)).reshape(-1, *[1] * (terms.value.ndim - 1))
    errors = log2_sum(terms.error, arithmetic.backend.rounding(terms.log2_modulus) + additions)
    error = log2_sum(np.logaddexp2.reduce(errors), tail)
    return Tracked(arithmetic, np.add.accumulate(terms.value[::-1])[-1], error if np.ndim(error) else float(error))


def at_both_ends(terms: Tracked) -> tuple[Tracked, Tracked]:
    """Σ terms_n xⁿ at x = 1 and at x = −1."""
    even, odd = _sum(terms[::2], _tail(terms)), _sum(terms[1::2], -np.inf)
    return even + odd, even - odd


def _tail(terms: Tracked) -> Doubles:
    """Each of the last terms, continued with the ratio ½."""
    last = terms.log2_modulus[-_LAST_TERMS:]
    steps = np.arange(len(last))[::-1].reshape(-1, *[1] * (last.ndim - 1))
    tail: Doubles = np.max(last - steps, axis=0)
    return tail
