"""Exact ratios of polynomials in ε, to multiply values with."""

from __future__ import annotations

import operator
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.kinematics.reading.numbers import is_number, read_number
from golem_mp.kinematics.reading.sympy_numbers import to_sympy
from golem_mp.pickles import State, public
from golem_mp.precision.exact import Exact
from golem_mp.precision.polynomials import Univariate, plus, product, times, trimmed
from golem_mp.precision.rational_functions import common_factor, without


class Operand:
    """What has arithmetic of its own with numbers, also where they come from SymPy and stand on the left."""

    __slots__ = ()
    _op_priority = 100.0  # SymPy leaves the operation to whichever side has the higher one

    @abstractmethod
    def __add__(self, other: object) -> Self: ...

    @abstractmethod
    def __mul__(self, other: object) -> Self: ...

    def __radd__(self, other: object) -> Self:
        return self.__add__(other)

    def __rmul__(self, other: object) -> Self:
        return self.__mul__(other)

    def __pos__(self) -> Self:
        return self

    def __neg__(self) -> Self:
        return self * -1

    def __rsub__(self, other: object) -> Self:
        return (-self).__add__(other)


class ArrayOperand(Operand):
    """One that also takes over where NumPy's numbers and arrays stand on the left."""

    __slots__ = ()
    _iterable = False  # or SymPy would spread a value's coefficients over the entries of an array

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """Entry by entry, in arrays of dtype object."""
        return getattr(ufunc, method)(*map(_as_objects, inputs), **options)


def _as_objects(operand: object) -> NDArray[np.object_]:
    """NumPy's own numbers are read first: a cast would widen their spelling, and they would call the ufunc again."""
    entries = operand.flat if isinstance(operand, np.ndarray) else [operand]
    exact = (read_number(each, "the operand").value if isinstance(each, np.number) else each for each in entries)
    return np.fromiter(exact, object).reshape(getattr(operand, "shape", ()))


@public("golem_mp")
class EpsilonRatio(ArrayOperand):
    """A polynomial in ε with exact coefficients, or a ratio of two, in lowest terms. Build one from `eps`.

    >>> from golem_mp import eps
    >>> (4 - 2 * eps) * (1 - eps)
    4 + (-6)*eps + (2)*eps**2
    >>> 2 * eps / (2 - 2 * eps)
    ((1)*eps)/(1 + (-1)*eps)
    """

    def __init__(self, coefficients: Iterable[Exact], divisor: Iterable[Exact] = (ONE,)) -> None:
        above, below = trimmed(coefficients), trimmed(divisor)
        if not below:
            raise ZeroDivisionError("division by zero")
        if below != (ONE,):
            common = common_factor(above, below)
            above, below = without(above, common), without(below, common)
            lowest = next(filter(None, below))
            above, below = (tuple(term / lowest for term in terms) for terms in (above, below))
        self._coefficients, self._divisor = above, below  # the lowest term of the divisor has the coefficient 1

    def __reduce__(self) -> str | tuple[object, ...]:
        """Only `eps` has a public name, so any other ratio starts as a copy of that."""
        return "eps" if self is eps else (operator.add, (eps, 0), self.__getstate__())

    def _state(self) -> State:
        return {"coefficients": self._coefficients, "divisor": self._divisor}

    def _restore(self, state: State) -> None:
        EpsilonRatio.__init__(self, **state)

    def __bool__(self) -> bool:
        return bool(self._coefficients)

    def __add__(self, other: object) -> EpsilonRatio:
        if (ratio := ratio_of(other)) is None:
            return NotImplemented
        above = plus(times(self._coefficients, ratio._divisor), times(ratio._coefficients, self._divisor))
        return EpsilonRatio(above, times(self._divisor, ratio._divisor))

    def __sub__(self, other: object) -> EpsilonRatio:
        return NotImplemented if (ratio := ratio_of(other)) is None else self + -ratio

    def __mul__(self, other: object) -> EpsilonRatio:
        if (ratio := ratio_of(other)) is None:
            return NotImplemented
        return EpsilonRatio(times(self._coefficients, ratio._coefficients), times(self._divisor, ratio._divisor))

    def __truediv__(self, other: object) -> EpsilonRatio:
        return NotImplemented if (ratio := ratio_of(other)) is None else self * ratio**-1

    def __rtruediv__(self, other: object) -> EpsilonRatio:
        return NotImplemented if (ratio := ratio_of(other)) is None else ratio / self

    def __pow__(self, exponent: object) -> EpsilonRatio:
        if isinstance(exponent, np.ndarray):
            return NotImplemented
        power = read_number(exponent, "the power").value
        if power.imag or power.denominator != 1 or abs(power) > 1000:
            raise InputError(f"the power {quote(exponent)} must be a whole number, up to 1,000 in size")
        above, below = (product([terms] * abs(int(power))) for terms in (self._coefficients, self._divisor))
        return EpsilonRatio(above, below) if power > 0 else EpsilonRatio(below, above)

    def conjugate(self) -> EpsilonRatio:
        """For a real ε."""
        return EpsilonRatio([c.conjugate() for c in self._coefficients], [c.conjugate() for c in self._divisor])

    def _sympy_(self) -> Any:
        return to_sympy(enumerate(self._coefficients)) / to_sympy(enumerate(self._divisor))

    def __repr__(self) -> str:
        above = _spelled(self._coefficients)
        return above if len(self._divisor) == 1 else f"({above})/({_spelled(self._divisor)})"


def _spelled(polynomial: Univariate) -> str:
    powers = ("", "*eps", *(f"*eps**{n}" for n in range(2, len(polynomial))))
    terms = [f"({c}){power}" if power else str(c) for c, power in zip(polynomial, powers, strict=False) if c]
    return " + ".join(terms) or "0"


def ratio_of(operand: object) -> EpsilonRatio | None:
    """A ratio, or a number as one; None for anything else."""
    if isinstance(operand, EpsilonRatio):
        return operand
    if callable(operand) and hasattr(operand, "_mpf_"):  # mpmath.pi would otherwise have the caller's digits
        operand = operand(dps=limits.CONSTANT_DIGITS)
    return EpsilonRatio([read_number(operand, "the operand").value]) if is_number(operand) else None


def coefficients_of(operand: object) -> Univariate | None:
    """The coefficients of a polynomial or a number; None for anything else."""
    ratio = ratio_of(operand)
    return None if ratio is None or len(ratio._divisor) > 1 else ratio._coefficients


eps = EpsilonRatio([ZERO, ONE])
"""The ε of n = 4 − 2ε."""
