"""Numbers and lists of labels as text, for tables, records and pictures."""

import textwrap
from collections.abc import Sequence

import mpmath
from gmpy2 import mpq

from golem_mp.precision.binary import from_mpmath
from golem_mp.precision.decimals import in_full, joined, leading_place, scientific
from golem_mp.precision.exact import Exact

_LINE = 118


def rounded_at(real: Exact, place: int) -> Exact:
    """The nearest multiple of 10^place."""
    return mpq(scientific(real, place))


def to_digits(real: Exact, digits: int) -> Exact:
    return rounded_at(real, leading_place(real) - digits + 1) if real else real


def plain(real: Exact) -> str:
    """An exact spelling: a decimal without an exponent where that is short, and else as `in_full` has it."""
    spelling = in_full(real)
    return spelling if "/" in spelling else _with_point(spelling, range(-5, 16), trim=True)


def decimal(number: Exact | mpmath.mpf, digits: int, *, trim: bool = True) -> str:
    """A rational, complex rational or `mpf`, rounded to so many digits: `1078.41`, or `1.2e-9` if that is shorter."""
    if isinstance(number, mpmath.mpf):
        return "inf" if number == mpmath.inf else decimal(from_mpmath(number), digits, trim=trim)
    if number.imag:
        return joined(decimal(number.real, digits, trim=trim), decimal(number.imag, digits, trim=trim))
    if not number:
        return "0"
    spelling = scientific(mpq(number), leading_place(mpq(number)) - digits + 1)
    return _with_point(spelling, range(-4, digits), trim, digits)


def _with_point(spelling: str, places: range, trim: bool, digits: int | None = None) -> str:
    """A decimal with no exponent if its first digit stands at one of the `places`. `trim` drops zeros at its end."""
    mantissa, _, exponent = spelling.lstrip("-").partition("e")
    figures = mantissa.replace(".", "")[:digits]
    place, suffix = int(exponent or 0) + len(mantissa.partition(".")[0]) - 1, ""
    if place not in places:
        place, suffix = 0, f"e{place}"
    figures = "0" * -place + figures
    whole, fraction = figures[: max(place, 0) + 1], figures[max(place, 0) + 1 :]
    sign = "-" * spelling.startswith("-")
    return f"{sign}{whole}.{fraction.rstrip('0') if trim else fraction}".rstrip(".") + suffix


def listed(labels: Sequence[int]) -> str:
    return ",".join(map(str, labels))


def indented(text: str) -> str:
    return textwrap.indent(text, "  ")


def wrapped(text: str) -> str:
    return textwrap.fill(text, _LINE, subsequent_indent="    ", break_on_hyphens=False)
