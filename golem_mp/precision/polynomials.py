"""Polynomials with exact coefficients: lists of them in one variable, and dictionaries in several."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from math import comb
from typing import Any, TypeAlias, TypeVar

from gmpy2 import mpq

from golem_mp.precision.backends.protocol import Exact, ExactLike

Univariate: TypeAlias = Sequence[Exact]
"""The coefficients from the constant term up."""
Powers: TypeAlias = tuple[int, ...]
Multivariate: TypeAlias = Mapping[Powers, Exact]
"""The coefficients by the power of each variable."""

_Ring = TypeVar("_Ring", bound=Any)
_ZERO, _ONE = mpq(0), mpq(1)


def trimmed(coefficients: Iterable[Exact]) -> Univariate:
    """Without zeros at the top."""
    terms = list(coefficients)
    while terms and not terms[-1]:
        terms.pop()
    return tuple(terms)


def times(left: Univariate, right: Sequence[ExactLike]) -> Univariate:
    terms = [_ZERO] * (len(left) + len(right) - 1)
    for i, a in enumerate(left):
        for n, b in enumerate(right, start=i):
            terms[n] = terms[n] + a * b
    return trimmed(terms)


def product(factors: Iterable[Sequence[ExactLike]]) -> Univariate:
    return reduce(times, factors, (_ONE,))


def divided(dividend: Univariate, divisor: Univariate) -> tuple[Univariate, Univariate]:
    """The quotient and the remainder."""
    rest, quotient = list(dividend), [_ZERO] * len(dividend)
    for shift in range(len(dividend) - len(divisor), -1, -1):
        quotient[shift] = rest[shift + len(divisor) - 1] / divisor[-1]
        for n, term in enumerate(divisor, start=shift):
            rest[n] = rest[n] - quotient[shift] * term
    return trimmed(quotient), trimmed(rest)


def reciprocal(polynomial: Sequence[ExactLike], terms: int) -> Univariate:
    """The power series of 1/polynomial; just one term for a constant."""
    leading, *rest = polynomial
    series = [_ONE / leading]
    for _ in range(terms - 1 if rest else 0):
        series.append(-series[0] * sum(a * b for a, b in zip(rest, reversed(series), strict=False)))
    return series


def evaluated(polynomial: Univariate, x: Exact) -> Exact:
    return sum((term * x**n for n, term in enumerate(polynomial)), _ZERO)


def multivariate_product(left: Mapping[Powers, _Ring], right: Mapping[Powers, _Ring]) -> dict[Powers, _Ring]:
    terms: dict[Powers, _Ring] = {}
    for first, a in left.items():
        for second, b in right.items():
            powers = tuple(map(operator.add, first, second))
            terms[powers] = terms[powers] + a * b if powers in terms else a * b
    return terms


def shifted(polynomial: Multivariate, shift: Sequence[Exact]) -> Multivariate:
    """The same polynomial by the powers of x + shift, where x are its first variables."""
    for i, entry in enumerate(shift):
        if entry:
            moved: dict[Powers, Exact] = {}
            for powers, coefficient in polynomial.items():
                for n in range(powers[i] + 1):
                    key = (*powers[:i], n, *powers[i + 1 :])
                    term = coefficient * comb(powers[i], n) * (-entry) ** (powers[i] - n)
                    moved[key] = moved.get(key, _ZERO) + term
            polynomial = {powers: coefficient for powers, coefficient in moved.items() if coefficient}
    return polynomial


def powers_of(variables: int, factors: Sequence[int]) -> Powers:
    """Those of the product of the variables with these numbers."""
    return tuple(map(factors.count, range(variables)))
