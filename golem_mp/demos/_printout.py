"""What the demos print with."""

from collections.abc import Sequence

import golem_mp as gm
from golem_mp import limits
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.decimals import brief, significant
from golem_mp.stability.request import Precision

_GUARD_DIGITS = 3


class Printout:
    """The precision of one run, and its text on standard output.

    Attributes:
        digits: How many digits to print.
        options: The keywords for the methods of a `Loop`. Unless the arithmetic is fixed or a hardware one is
            named, they ask for a few digits more, so that the last printed one is rounded correctly.
        values: How many have been printed.
        short: How many of those lack digits.
    """

    def __init__(self, precision: Precision) -> None:
        guard = _GUARD_DIGITS if precision.escalate and precision.backend not in HARDWARE else 0
        self.digits = precision.digits
        self.options = {name: getattr(precision, name) for name in ("backend", "escalate", "method", "quadrature")}
        self.options["digits"] = min(self.digits + guard, limits.DIGITS)
        self.values = self.short = 0
        self._is_blank = True

    def heading(self, text: str) -> None:
        if not self._is_blank:
            print()
        self.note(text)
        self._is_blank = False

    def note(self, text: str) -> None:
        print(f"# {text}", flush=True)

    def value(self, name: str, value: gm.Value) -> None:
        self.count(value)
        lack = f"  [only {value.digits} digits]" if 0 < value.digits < self.digits else ""
        self.text(name, f"{value:.{self.digits}}{lack}")

    def text(self, name: str, text: str) -> None:
        print(f"{name:<27} = {text}", flush=True)

    def row(self, cells: Sequence[str], widths: Sequence[int], *, is_header: bool = False) -> None:
        """A line of a table. The header stands behind a #, so that plotting programs skip it."""
        print("#" if is_header else " ", "  ".join(map(str.rjust, cells, widths)), flush=True)

    def count(self, value: gm.Value) -> None:
        self.values += 1
        self.short += value.digits < self.digits


def spelled(real: object, digits: int) -> str:
    """So many significant digits of a real number."""
    return significant(read_number(real, "a number").value, digits)


def two_digits(number: object) -> str:
    """For a number of any type whose size is all that matters."""
    return brief(read_number(number, "a number").value)
