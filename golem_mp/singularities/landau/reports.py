"""A verdict and its numbers as the cells of a table, and as the fields of a record."""

import textwrap
from collections.abc import Sequence
from typing import Any

import mpmath
from gmpy2 import mpq

from golem_mp.precision.binary import from_mpmath
from golem_mp.precision.decimals import joined, leading_place, scientific
from golem_mp.singularities.landau.verdicts import Kind, Verdict

TABLE_DIGITS = 4
_LINE = 118


def decimal(number: Any, digits: int, *, trim: bool = True) -> str:
    """A rational, complex rational or `mpf`, rounded to so many digits: `1078.41`, or `1.2e-9` if that is shorter."""
    if isinstance(number, mpmath.mpf):
        return "inf" if number == mpmath.inf else decimal(from_mpmath(number), digits, trim=trim)
    if number.imag:
        return joined(decimal(number.real, digits, trim=trim), decimal(number.imag, digits, trim=trim))
    if not number:
        return "0"
    mantissa, _, exponent = scientific(abs(mpq(number)), leading_place(mpq(number)) - digits + 1).partition("e")
    figures, place = mantissa.replace(".", "")[:digits], int(exponent or 0)
    suffix = ""
    if not -4 <= place < digits:
        place, suffix = 0, f"e{place}"
    figures = "0" * -place + figures
    whole, fraction = figures[: max(place, 0) + 1], figures[max(place, 0) + 1 :]
    return f"{'-' if number < 0 else ''}{whole}.{fraction.rstrip('0') if trim else fraction}".rstrip(".") + suffix


def listed(labels: Sequence[int]) -> str:
    return ",".join(map(str, labels))


def indented(text: str) -> str:
    return textwrap.indent(text, "  ")


def class_cells(verdict: Verdict) -> tuple[str, str]:
    """The class, and whether it is physical."""
    origin = f" of {listed(verdict.origin)}" if verdict.origin != verdict.propagators else ""
    physical = "smoothed" if verdict.is_smoothed else "yes" if verdict.is_physical else "no"
    return f"{verdict.kind}{origin}", "-" if verdict.kind == Kind.REGULAR else physical


def solution_cell(verdict: Verdict, digits: int = TABLE_DIGITS) -> str:
    return "-" if verdict.solution is None else ", ".join(decimal(z, digits) for z in verdict.solution)


def wrapped(text: str) -> str:
    return textwrap.fill(text, _LINE, subsequent_indent="    ", break_on_hyphens=False)


def verdict_fields(verdict: Verdict, digits: int) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "propagators": list(verdict.propagators),
        "kind": str(verdict.kind),
        "physical": verdict.is_physical,
        "solution": verdict.solution and [decimal(z, digits) for z in verdict.solution],
    }
    if behaviour := verdict.behaviour:
        fields["behaviour"] = {
            "text": str(behaviour),
            "quantity": behaviour.quantity,
            "power": str(behaviour.power),
            "logarithms": behaviour.logarithms,
        }
        fields["smoothed"] = verdict.is_smoothed
    if verdict.origin != verdict.propagators:
        fields["origin"] = list(verdict.origin)
    return fields
