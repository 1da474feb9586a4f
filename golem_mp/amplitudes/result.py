"""What `stable` returns."""

from dataclasses import dataclass
from typing import Any

from golem_mp.amplitudes.entries import mapped
from golem_mp.api.printing import as_latex
from golem_mp.api.value import Value
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.pickles import public
from golem_mp.precision.decimals import joined, leading_place, scientific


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
        if specification and not (specification[0] == "." and specification[1:].isdecimal()):
            raise InputError(f"a result is formatted with a number of digits, like '.10', not {quote(specification)}")
        digits = min(self.digits, int(specification[1:] or self.digits))
        return str(mapped(self.value, lambda _, entry: _Unquoted(_spelled(entry, digits))))

    def __str__(self) -> str:
        return format(self)

    def _repr_latex_(self) -> str | None:
        """Jupyter shows a single value as a formula, and takes None as a request for `repr`."""
        return (
            as_latex(self.value._estimate, min(self.digits, self.value.digits))
            if isinstance(self.value, Value)
            else None
        )

    def __repr__(self) -> str:
        return f"<StableResult {self} to {self.digits} digits>"


def _spelled(entry: Any, digits: int) -> str:
    if not digits:
        return "(no good digit)"
    if isinstance(entry, Value):
        return format(entry, f".{digits}")
    number = read_number(entry, "the entry").value
    if not number:
        return "0"
    place = leading_place(max(abs(number.real), abs(number.imag))) - digits + 1
    return joined(scientific(number.real, place), scientific(number.imag, place), space=" ")
