"""What an implementation answered, as numbers with the error that they are allowed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np

from golem_mp.api.value import Value
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.backends.protocol import Exact
from golem_mp.testing.errors import Breakdown
from golem_mp.testing.expressions import SUM_OF_B, Ask


@dataclass(frozen=True, slots=True)
class Answer:
    """The coefficients by order of ε, which may be the finite part alone."""

    coefficients: dict[int, Any]
    claimed_error: Any = 0

    @property
    def has_poles(self) -> bool:
        return len(self.coefficients) > 1

    @property
    def is_finite(self) -> bool:
        return all(gmpy2.is_finite(number) for number in self.coefficients.values())

    @property
    def size(self) -> Any:
        return max(abs(number) for number in self.coefficients.values())


def rounded(exact: Exact) -> Any:
    """The number in the active gmpy2 context."""
    return gmpy2.mpc(gmpy2.mpfr(exact.real), gmpy2.mpfr(exact.imag))


def read_answer(ask: Ask, given: object, last: int = 0) -> Answer | None:
    """The series through ε^last; None if the value is not offered."""
    orders = range(-2, last + 1)
    if given is None:
        return None
    if isinstance(given, Value):
        if last not in given.orders or given.epsilon is not None:
            raise _no_value(ask, given, last)
        return Answer({order: _number(ask, given[order]) for order in orders}, abs(_number(ask, given.error)))
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if (not isinstance(given, Iterable) or isinstance(given, str)) and (not last or ask.name == SUM_OF_B):
        return Answer({0: _number(ask, given)})
    if not isinstance(given, list | tuple) or len(given) != len(orders):
        raise _no_value(ask, given, last)
    return Answer({order: _number(ask, part) for order, part in zip(orders, given, strict=True)})


def _number(ask: Ask, given: Any) -> Any:
    if isinstance(given, float | complex):
        return gmpy2.mpc(complex(given))
    try:
        return rounded(read_number(given, "it").value)
    except InputError as error:
        if "is not finite" in str(error) or "past the limit" in str(error):
            return gmpy2.mpc(math.nan)
        raise _no_value(ask, given) from None


def _no_value(ask: Ask, given: object, last: int = 0) -> Breakdown:
    if last:
        return Breakdown(
            f"{ask} came back as {quote(given)}, which is not the {last + 3} coefficients of eps^-2 to eps^{last}, "
            f"nor None\n    at {ask.point}"
        )
    return Breakdown(
        f"{ask} came back as {quote(given)}, which is not the finite part, nor the coefficients of eps^-2, eps^-1 "
        f"and eps^0, nor None\n    at {ask.point}"
    )
