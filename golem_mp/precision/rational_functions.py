"""Exact rational functions of one variable, and their zeros. A constant is always a plain exact number."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from gmpy2 import mpc, mpq

from golem_mp.precision.backends.software import MpfrBackend
from golem_mp.precision.exact import Exact, ExactLike, LikeMpq, exact_complex, height
from golem_mp.precision.polynomials import Univariate, divided, evaluated, plus, times, trimmed

_ZERO, _ONE = mpq(0), mpq(1)
_UNIT = (_ONE,)
_EXACT = int, mpq, LikeMpq


def _monic(polynomial: Univariate) -> Univariate:
    scale = _ONE / polynomial[-1]
    return tuple(term * scale for term in polynomial)


def common_factor(left: Univariate, right: Univariate) -> Univariate:
    """The monic greatest common divisor."""
    while len(right) > 1 and len(left) != 1:
        right = _monic(right)
        left, right = right, divided(left, right)[1]
    return _UNIT if right else _monic(left)


def without(polynomial: Univariate, factor: Univariate) -> Univariate:
    return divided(polynomial, factor)[0] if len(factor) > 1 else polynomial


def _derived(polynomial: Univariate) -> Univariate:
    return tuple(n * term for n, term in enumerate(polynomial))[1:]


@dataclass(frozen=True, slots=True)
class RationalFunction(LikeMpq):
    """above/below, in lowest terms and with a monic denominator."""

    above: Univariate
    below: Univariate = _UNIT

    def __add__(self, other: object) -> Exact:
        if not isinstance(other, _EXACT):
            return NotImplemented
        above, below = parts(other)
        shared = below if below == self.below else common_factor(self.below, below)
        ours, theirs = without(self.below, shared), without(below, shared)
        total = plus(times(self.above, theirs), times(above, ours))
        cancelled = common_factor(total, shared)
        return quotient(without(total, cancelled), times(ours, without(below, cancelled)))

    def __mul__(self, other: object) -> Exact:
        if not isinstance(other, _EXACT):
            return NotImplemented
        if not isinstance(other, RationalFunction):
            return quotient(times(self.above, [other]), self.below)
        first, second = common_factor(self.above, other.below), common_factor(other.above, self.below)
        above = times(without(self.above, first), without(other.above, second))
        return quotient(above, times(without(self.below, second), without(other.below, first)))

    def __rtruediv__(self, other: ExactLike) -> Exact:
        return quotient(times(self.below, [other / self.above[-1]]), _monic(self.above))


VARIABLE = RationalFunction((_ZERO, _ONE))


def quotient(above: Univariate, below: Univariate) -> Exact:
    """From polynomials in lowest terms, of which the second is monic."""
    if not above:
        return _ZERO
    return above[0] if len(above) == len(below) == 1 else RationalFunction(above, below)


def parts(function: ExactLike) -> tuple[Univariate, Univariate]:
    """The numerator and the denominator."""
    if isinstance(function, RationalFunction):
        return function.above, function.below
    return trimmed([function + _ZERO]), _UNIT


def value_at(function: Exact, x: Exact) -> Exact:
    above, below = parts(function)
    return evaluated(above, x) / evaluated(below, x)


def derivative(function: Exact) -> Exact:
    above, below = parts(function)
    return (quotient(_derived(above), _UNIT) - function * quotient(_derived(below), _UNIT)) / quotient(below, _UNIT)


def coprime_factors(functions: Iterable[Exact]) -> list[Univariate]:
    """Polynomials that have each zero and each pole of the functions just once among them."""
    found: list[Univariate] = []
    for polynomial in dict.fromkeys(_monic(part) for each in functions for part in parts(each) if len(part) > 1):
        polynomial = without(polynomial, common_factor(polynomial, _derived(polynomial)))
        for earlier in found:
            polynomial = without(polynomial, common_factor(polynomial, earlier))
        if len(polynomial) > 1:
            found.append(polynomial)
    return found


def roots(polynomial: Univariate, bits: int) -> list[Exact]:
    """Of a monic polynomial without multiple roots, by Weierstrass's iteration.

    Each is good to so many bits, of itself and of its distance from the others.
    """
    if len(polynomial) < 3:
        return [-term for term in polynomial[:-1]]
    if not polynomial[0]:
        return [_ZERO, *roots(polynomial[1:], bits)]
    degree = len(polynomial) - 1
    backend = MpfrBackend(2 * bits + 2 * degree * max(map(height, polynomial)))
    with backend.active():
        terms = list(map(backend.number, polynomial))
        size, tolerance = abs(terms[0]) ** (1 / degree), backend.number(mpq(2) ** -bits)
        guesses, is_moving = [size * mpc(0.4, 0.9) ** (n + 1) for n in range(degree)], True
        while is_moving:
            is_moving = False
            for n, z in enumerate(guesses):
                distances = [z - other for other in guesses[:n] + guesses[n + 1 :]]
                step = sum(term * z**power for power, term in enumerate(terms)) / math.prod(distances)
                guesses[n] = z - step
                is_moving |= abs(step) > tolerance * min(map(abs, [z, *distances]))
        noise = [tolerance * min([abs(z), *(abs(z - other) for other in guesses if other is not z)]) for z in guesses]
        return [
            exact_complex(*(mpq(part) if abs(part) > least else 0 for part in (z.real, z.imag)))
            for z, least in zip(guesses, noise, strict=True)
        ]
