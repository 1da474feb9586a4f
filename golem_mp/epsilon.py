"""Exact polynomials in ε, to multiply values with."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.kinematics.reading import is_number, read_number
from golem_mp.precision.backend import Exact


class EpsilonPolynomial:
    """A polynomial in ε with exact coefficients. Build one from `eps`.

    >>> from golem_mp import eps
    >>> (4 - 2 * eps) * (1 - eps)
    4 + (-6)*eps + (2)*eps**2
    """

    __slots__ = ("_coefficients",)
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to this class

    def __init__(self, coefficients: Iterable[Exact]) -> None:
        terms = list(coefficients)
        while terms and not terms[-1]:
            terms.pop()
        self._coefficients = tuple(terms)

    def __add__(self, other: object) -> EpsilonPolynomial:
        terms = coefficients_of(other)
        if terms is None:
            return NotImplemented
        return EpsilonPolynomial(a + b for a, b in itertools.zip_longest(self._coefficients, terms, fillvalue=ZERO))

    __radd__ = __add__

    def __neg__(self) -> EpsilonPolynomial:
        return self * -1

    def __sub__(self, other: object) -> EpsilonPolynomial:
        return NotImplemented if coefficients_of(other) is None else -(-self + other)

    def __rsub__(self, other: object) -> EpsilonPolynomial:
        return (-self).__add__(other)

    def __mul__(self, other: object) -> EpsilonPolynomial:
        terms = coefficients_of(other)
        if terms is None:
            return NotImplemented
        product = [ZERO] * (len(self._coefficients) + len(terms))
        for (i, a), (j, b) in itertools.product(enumerate(self._coefficients), enumerate(terms)):
            product[i + j] = product[i + j] + a * b
        return EpsilonPolynomial(product)

    __rmul__ = __mul__

    def __truediv__(self, other: object) -> EpsilonPolynomial:
        divisor = None if isinstance(other, EpsilonPolynomial) else coefficients_of(other)
        if divisor is None:
            return NotImplemented
        return EpsilonPolynomial(term / divisor[0] for term in self._coefficients)

    def __pow__(self, exponent: int) -> EpsilonPolynomial:
        if not isinstance(exponent, int) or exponent < 0:
            raise InputError(f"the power {quote(exponent)} must be a whole number >= 0; divide a value instead")
        result = EpsilonPolynomial([ONE])
        for _ in range(exponent):
            result = result * self
        return result

    def __repr__(self) -> str:
        powers = ("", "*eps", *(f"*eps**{n}" for n in range(2, len(self._coefficients))))
        terms = [
            f"({c}){power}" if power else str(c) for c, power in zip(self._coefficients, powers, strict=False) if c
        ]
        return " + ".join(terms) or "0"


def coefficients_of(operand: object) -> tuple[Exact, ...] | None:
    """The coefficients of a polynomial or a number, from the constant term up; None for anything else."""
    if isinstance(operand, EpsilonPolynomial):
        return operand._coefficients
    if callable(operand) and hasattr(operand, "_mpf_"):  # mpmath.pi would otherwise have the caller's digits
        operand = operand(dps=limits.DIGITS + 1000)
    return (read_number(operand, "the operand").value,) if is_number(operand) else None


eps = EpsilonPolynomial([ZERO, ONE])
"""The ε of n = 4 − 2ε."""
