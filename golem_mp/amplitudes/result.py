"""The result of a user's function: its numbers in one run, and what `stable` returns. Moduli and errors are log₂."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Rational
from typing import Any, Literal

import gmpy2
import numpy as np

from golem_mp.api.printing import NO_DIGIT, as_latex, digits_to_show
from golem_mp.api.value import Value, is_infrared_finite
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.numbers import is_number, read_number
from golem_mp.kinematics.reading.sympy_numbers import is_exact_sympy, is_sympy
from golem_mp.pickles import public
from golem_mp.precision.binary import bits_for, exact_log2_modulus
from golem_mp.precision.decimals import joined, leading_place, scientific
from golem_mp.precision.exact import ComplexRational, Exact

WHOLE = "the result"
_SAFETY = 2.0
"""Bits added to the distance between two runs, which is about the error of the worse one."""
_SHORT_BITS = 16


def mapped(result: Any, change: Callable[[str, Any], Any], place: str = WHOLE) -> Any:
    """A copy of the result with `change(place, entry)` for each entry."""
    inner = "result" if place == WHOLE else place
    if isinstance(result, Mapping):
        return {key: mapped(item, change, f"{inner}[{key!r}]") for key, item in result.items()}
    if isinstance(result, list | tuple):
        items = [mapped(item, change, f"{inner}[{n}]") for n, item in enumerate(result)]
        return items if isinstance(result, list) else getattr(result, "_make", tuple)(items)
    if isinstance(result, np.ndarray):
        array = np.empty(result.shape, object)
        for index in np.ndindex(result.shape):
            array[index] = mapped(result[index], change, f"{inner}{list(index)}")
        keeps_type = all(isinstance(item, result.dtype.type) for item in array.flat)
        return array.astype(result.dtype) if keeps_type else array
    if hasattr(result, "rows") and hasattr(result, "tolist"):  # an mpmath matrix
        rows = mapped(result.tolist(), change, place)
        return type(result)(rows) if not any(isinstance(item, str) for row in rows for item in row) else rows
    return change(place, result)


@dataclass(frozen=True, slots=True)
class ResultNumber:
    """One value or number of one run."""

    given: Any
    kind: Literal["value", "exact", "hardware", "software"]
    coefficients: Mapping[int, Exact]
    """By the power of ε."""
    error: float
    """What it says of itself, or what its type can hold."""

    @staticmethod
    def of(place: str, given: Any, working: int) -> "ResultNumber":
        if isinstance(given, Value):
            coefficients = dict(zip(given.orders, given._estimate.exact_coefficients, strict=True))
            return ResultNumber(given, "value", coefficients, given._estimate.error)
        if not is_number(given) or isinstance(given, str | bool):
            raise InputError(f"{place} is {quote(given)}: return Values or numbers, or lists, arrays or dicts of them")
        if callable(given):  # mpmath.pi takes its digits when it is used
            given = +given
        try:
            number = read_number(given, place).value
        except InputError as error:
            raise ArithmeticError(str(error)) from None
        if isinstance(given, Rational | ComplexRational) or is_exact_sympy(given):
            return ResultNumber(given, "exact", {0: number}, exact_log2_modulus(number) - bits_for(working))
        if isinstance(given, float | complex | np.inexact):
            held = np.finfo(np.asarray(given).dtype)
            spacing = max(exact_log2_modulus(number), held.minexp if number else -math.inf) - held.nmant
            return ResultNumber(given, "hardware", {0: number}, spacing)
        return ResultNumber(given, "software", {0: number}, exact_log2_modulus(number) - bits_for(working))

    @property
    def log2_modulus(self) -> float:
        return max(map(exact_log2_modulus, self.coefficients.values()))

    @property
    def own_scale(self) -> float:
        """What a value that knows itself to be zero is measured against."""
        scale = self.given._estimate.scale if self.kind == "value" else None
        return -math.inf if scale is None else float(scale)

    @property
    def is_round(self) -> bool:
        """Like 0, 8 or −1/4, which may well be exact in binary."""
        numerators = (part.numerator for each in self.coefficients.values() for part in (each.real, each.imag))
        return all(not n or n.bit_length() - gmpy2.bit_scan1(n) <= _SHORT_BITS for n in numerators)

    def distances(self, other: "ResultNumber") -> dict[int, float]:
        return {
            order: exact_log2_modulus(own - other.coefficients.get(order, 0)) + _SAFETY
            for order, own in self.coefficients.items()
        }

    def delivered(self, earlier: "ResultNumber", error: float, zero_against: float | None) -> Any:
        """What the user gets. A value then has the error that the runs showed, which covers its kinematics too."""
        if self.kind != "value":
            if zero_against is None:
                return self.given
            return 0 * self.given if is_sympy(self.given) else type(self.given)(0)
        value, estimate = self.given, self.given._estimate
        if zero_against is not None:
            estimate = estimate.zero_within(error, zero_against if zero_against > -math.inf else None)
        elif error < math.inf:
            estimate = estimate.widened(self.distances(earlier).values())
        else:
            estimate = estimate._replace(errors=(error,) * len(estimate.errors))
        is_finite = is_infrared_finite(value)
        return Value(estimate, value._hardware, value.report, uv_pole=value._uv_pole, is_infrared_finite=is_finite)


@public("golem_mp.amplitudes")
@dataclass(frozen=True, slots=True)
class StableRun:
    """One call of the function.

    Attributes:
        working: The digits that it was given.
        digits: The good digits that a comparison with the run before showed; None if there was none to make.
        failure: Why it gave no result, if so.
    """

    working: int
    digits: int | None = None
    failure: str | None = None

    def __str__(self) -> str:
        outcome = (
            f"failed ({self.failure})" if self.failure else "ran" if self.digits is None else f"kept {self.digits}"
        )
        return f"{self.working} digits {outcome}"


class _Unquoted(str):
    __repr__ = str.__str__


@public("golem_mp")
@dataclass(frozen=True, slots=True, repr=False, eq=False)
class StableResult:
    """A function's result, and how far it is good. Printing shows good digits only, and `f"{result:.10}"` at most ten.

    Attributes:
        value: What the last run returned, in the same shape.
        digits: The good digits of the worst entry.
        error: In the shape of `value`, the absolute error of each entry, as an `mpmath.mpf`.
        attempts: The runs, in order.
        notes: Which entries are zero, and why digits are lacking.
    """

    value: Any
    digits: int
    error: Any
    attempts: tuple[StableRun, ...]
    notes: tuple[str, ...]

    @property
    def report(self) -> str:
        """The attempts and the notes as text."""
        return "\n".join([f"tried: {'; '.join(map(str, self.attempts))}", *(f"note: {note}" for note in self.notes)])

    def __format__(self, specification: str) -> str:
        digits = digits_to_show(specification, self.digits, "a result")
        return str(mapped(self.value, lambda _, entry: _Unquoted(_spelled(entry, digits))))

    def __str__(self) -> str:
        return format(self)

    def _repr_latex_(self) -> str | None:
        """Jupyter shows a single value as a formula, and takes None as a request for `repr`."""
        if not isinstance(self.value, Value):
            return None
        return as_latex(self.value._estimate, min(self.digits, self.value.digits))

    def __repr__(self) -> str:
        return f"<StableResult {self} to {self.digits} digits>"


def _spelled(entry: object, digits: int) -> str:
    if not digits:
        return NO_DIGIT
    if isinstance(entry, Value):
        return format(entry, f".{digits}")
    number = read_number(entry, "the entry").value
    if not number:
        return "0"
    place = leading_place(max(abs(number.real), abs(number.imag))) - digits + 1
    return joined(scientific(number.real, place), scientific(number.imag, place), space=" ")
