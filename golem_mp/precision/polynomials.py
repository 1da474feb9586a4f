"""Polynomials with exact coefficients: lists in one variable, dictionaries in several, and truncated ones, or jets."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import zip_longest
from math import comb
from typing import Any, TypeAlias, TypeVar

from gmpy2 import mpq

from golem_mp.precision.exact import Exact, ExactLike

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


def plus(left: Univariate, right: Univariate) -> Univariate:
    return trimmed(a + b for a, b in zip_longest(left, right, fillvalue=_ZERO))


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


@dataclass(frozen=True, slots=True)
class Jet:
    """A Taylor polynomial in a few variables, which carries derivatives through formulas and mixes with exact numbers.

    It holds the `terms` that are not zero, up to the powers `top`.
    """

    terms: Mapping[Powers, Exact]
    top: Powers

    @staticmethod
    def of(number: Jet | ExactLike, top: Powers) -> Jet:
        if isinstance(number, Jet):
            return number
        constant = mpq(number) if isinstance(number, int) else number
        return Jet({(0,) * len(top): constant} if constant else {}, top)

    def __getitem__(self, powers: Powers) -> Exact:
        return self.terms.get(powers, mpq(0))

    __iter__ = None

    @property
    def constant(self) -> Exact:
        return self[(0,) * len(self.top)]

    @property
    def change(self) -> Jet:
        """Without the constant term."""
        return Jet({powers: term for powers, term in self.terms.items() if any(powers)}, self.top)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Jet | ExactLike) -> Jet:
        terms = dict(self.terms)
        for powers, term in Jet.of(other, self.top).terms.items():
            terms[powers] = self[powers] + term
        return Jet({powers: term for powers, term in terms.items() if term}, self.top)

    __radd__ = __add__

    def __mul__(self, other: Jet | ExactLike) -> Jet:
        terms = multivariate_product(self.terms, Jet.of(other, self.top).terms)
        return Jet({p: term for p, term in terms.items() if term and all(map(operator.le, p, self.top))}, self.top)

    __rmul__ = __mul__

    def __neg__(self) -> Jet:
        return self * -1

    def __sub__(self, other: Jet | ExactLike) -> Jet:
        return self + -Jet.of(other, self.top)

    def __pow__(self, exponent: int) -> Jet:
        if exponent < 0:
            return self.raised(mpq(exponent), (1 / self.constant) ** -exponent)
        if not exponent:
            return Jet.of(mpq(1), self.top)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def conjugate(self) -> Jet:
        return Jet({powers: z.conjugate() for powers, z in self.terms.items()}, self.top)

    def composed(self, coefficient: Callable[[int], ExactLike]) -> Jet:
        """Σ coefficient(n) · changeⁿ."""
        total, power = Jet.of(coefficient(0), self.top), self.change
        for n in range(1, sum(self.top) + 1):
            if power:
                total, power = total + power * coefficient(n), power * self.change
        return total

    def raised(self, exponent: Exact, value: Exact) -> Jet:
        """To any power, given that power of the constant term."""
        series = [value]
        for n in range(sum(self.top) if self.change else 0):
            series.append(series[-1] * (exponent - n) / (self.constant * (n + 1)))
        return self.composed(series.__getitem__)

    def log_change(self) -> Jet:
        """ln(self/constant)."""
        return self.composed(lambda n: (-1 / self.constant) ** n / -n if n else 0)
