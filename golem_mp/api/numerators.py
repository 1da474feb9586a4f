"""A user's numerator as an exact polynomial, found by calling it once with symbols for k and μ²."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias

import numpy as np

from golem_mp import limits
from golem_mp.api.epsilon import EpsilonRatio, Operand, conjugate, ratio_of
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.polynomials import evaluated, multivariate_product, powers_of, reciprocal, times
from golem_mp.reduction.tensor import Numerator, rank_of

_Terms: TypeAlias = dict[tuple[int, ...], Exact | EpsilonRatio]
"""Coefficients by the powers of the four components of k, and of μ²."""
_CONSTANT = (0,) * 5
_ADVICE = "k and mu2 are symbols, which may be added, multiplied, and kept in lists or in arrays of dtype object"


class _Symbolic:
    """A polynomial in the four components of k and in μ², whose coefficients may depend on ε."""

    __slots__ = ("terms",)
    _op_priority = Operand._op_priority

    def __init__(self, terms: _Terms) -> None:
        self.terms: _Terms = {powers: coefficient for powers, coefficient in terms.items() if coefficient}

    def __add__(self, other: object) -> _Symbolic:
        theirs = _terms(other)
        if theirs is None:
            return NotImplemented
        return _Symbolic(self.terms | {powers: self.terms.get(powers, ZERO) + c for powers, c in theirs.items()})

    __radd__ = __add__

    def __mul__(self, other: object) -> _Symbolic:
        theirs = _terms(other)
        if theirs is None:
            return NotImplemented
        _check_rank(rank_of(self.terms) + rank_of(theirs), slack=4)  # leading terms may cancel later
        return _Symbolic(multivariate_product(self.terms, theirs))

    __rmul__ = __mul__

    def __neg__(self) -> _Symbolic:
        return self * -1

    def __pos__(self) -> _Symbolic:
        return self

    def __sub__(self, other: object) -> _Symbolic:
        return NotImplemented if _terms(other) is None else -(-self + other)

    def __rsub__(self, other: object) -> _Symbolic:
        return (-self).__add__(other)

    def __truediv__(self, other: object) -> _Symbolic:
        theirs = _terms(other)
        if theirs is None:
            return NotImplemented
        if not theirs:
            raise InputError("the numerator divides by zero")
        if list(theirs) != [_CONSTANT]:
            raise InputError("the numerator must be a polynomial, but it divides by k or mu2")
        return _Symbolic({powers: c / theirs[_CONSTANT] for powers, c in self.terms.items()})

    def __rtruediv__(self, other: object) -> _Symbolic:
        theirs = _terms(other)
        return NotImplemented if theirs is None else _Symbolic(theirs) / self

    def __pow__(self, exponent: object) -> _Symbolic:
        power = read_number(exponent, "an exponent in the numerator").value
        if power.imag or power.denominator != 1 or not 0 <= power <= 1000:
            raise InputError(f"the numerator must be a polynomial, but it has the power {quote(exponent)}")
        result = _Symbolic({_CONSTANT: ONE})
        for _ in range(int(power)):
            result = result * self
        return result

    def conjugate(self) -> _Symbolic:
        """For `numpy.vdot`; k is real."""
        return _Symbolic(
            {powers: c.conjugate() if isinstance(c, EpsilonRatio) else conjugate(c) for powers, c in self.terms.items()}
        )

    def _not_a_number(self, *_: object) -> NoReturn:
        raise InputError(f"the numerator must be a polynomial, but it uses k or mu2 as a number: {_ADVICE}")

    __float__ = __complex__ = __bool__ = __abs__ = __rpow__ = _not_a_number
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _not_a_number
    sqrt = exp = log = sin = cos = _not_a_number  # NumPy's functions look for these


def _terms(operand: object) -> _Terms | None:
    if isinstance(operand, _Symbolic):
        return operand.terms
    if (ratio := ratio_of(operand)) is None:
        return None
    # Plain numbers are much quicker.
    return {_CONSTANT: ratio if ratio is operand else ratio._coefficients[0]} if ratio else {}


def _series(ratio: EpsilonRatio, order: int, epsilon: Exact | None) -> list[Exact]:
    """A polynomial that does for the ratio in an integral through ε^order, which may have a double pole, or at ε."""
    above, below = ratio._coefficients, ratio._divisor
    if epsilon is not None:
        if not (divisor := evaluated(below, epsilon)):
            raise InputError(f"the numerator divides by a polynomial that is zero at epsilon = {epsilon}")
        return [term / divisor for term in above]
    if not below[0]:
        raise InputError(
            "the numerator has a pole at eps = 0: multiply it by eps, raise order= by 1, and divide the value by eps"
        )
    return list(times(above, reciprocal(below, order + 3)))


def _check_rank(rank: int, slack: int = 0) -> None:
    if rank > limits.RANK + slack:
        raise InputError(f"the numerator has rank {rank} or more, past the limit of {limits.RANK}")


def polynomial_of(numerator: Callable[..., Any], order: int = 0, epsilon: Exact | None = None) -> Numerator:
    """The coefficients of `numerator(k)` or `numerator(k, mu2)`, for an integral through ε^order or at a fixed ε."""
    *components, mu2 = (_Symbolic({powers_of(5, [i]): ONE}) for i in range(5))
    k = np.empty(4, dtype=object)
    k[:] = components
    arguments = (k, mu2) if _takes_mu2(numerator) else (k,)
    try:
        result = numerator(*arguments)
    except (TypeError, ValueError) as error:
        # NumPy and mpmath hide our own error behind theirs, or refuse a symbol before it can speak.
        if isinstance(error, InputError) or not any(word in str(error) for word in ("_Symbolic", "dtype('O')")):
            raise
        raise InputError(f"the numerator could not be read as a polynomial ({error}): {_ADVICE}") from error
    terms = _terms(result.item() if isinstance(result, np.ndarray) and result.size == 1 else result)
    if terms is None:
        raise InputError(f"the numerator must return one number, not {quote(result)}")
    _check_rank(rank_of(terms))
    series = {powers: _series(c, order, epsilon) if isinstance(c, EpsilonRatio) else [c] for powers, c in terms.items()}
    return {(*powers, n): c for powers, coefficients in series.items() for n, c in enumerate(coefficients) if c}


def _takes_mu2(numerator: Callable[..., Any]) -> bool:
    """Whether it needs a second argument, or has an optional one whose name says that it is μ²."""
    if not callable(numerator):
        raise InputError(f"numerator = {quote(numerator)} must be a function of k, or of k and mu2")
    try:
        signature = inspect.signature(numerator)
    except ValueError:
        return False

    def binds(count: int) -> bool:
        try:
            signature.bind(*range(count))
        except TypeError:
            return False
        return True

    if not binds(1) and not binds(2):
        raise InputError(f"the numerator must take the arguments (k) or (k, mu2), not {signature}")
    names = list(signature.parameters)
    is_open = any(each.kind is each.VAR_POSITIONAL for each in signature.parameters.values())
    return binds(2) and (not binds(1) or is_open or names[1].lower().startswith(("mu", "μ")))
