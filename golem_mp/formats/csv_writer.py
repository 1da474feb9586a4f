"""Lines of CSV in which text stays text, and numbers stay numbers, when a spreadsheet opens them."""

import re
from collections.abc import Iterable

from golem_mp.formats.json_lines import dumps
from golem_mp.kinematics.reading.numbers import BareNumber

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
"""What a spreadsheet would run. Apostrophes in front count too, so that `unguarded` undoes exactly one."""
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


def csv_line(cells: Iterable[object]) -> str:
    """One row, without its line ending.

    An int, a float or the result of `number_cell` is a number, and None is an empty cell. All else is text,
    which gets an apostrophe in front if it starts like a formula.

    >>> print(csv_line(["=1+1", "A4,2", number_cell("-1.5e-3"), -2, None]))
    '=1+1,"A4,2",-1.5e-3,-2,
    """
    return ",".join(map(_cell, cells))


def number_cell(spelling: str) -> str:
    """A decimal that `csv_line` writes as a number, with all its digits. A spelling such as `-1/3` stays text."""
    return BareNumber(spelling) if _DECIMAL.fullmatch(spelling) else spelling


def unguarded(cell: str) -> str:
    """Text as it was before `csv_line` put an apostrophe in front."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _cell(item: object) -> str:
    if item is None:
        return ""
    if isinstance(item, BareNumber | int | float):
        return str(item)
    text = dumps(item) if isinstance(item, dict | list) else str(item)
    if _FORMULA.match(text):
        text = f"'{text}"
    # Semicolons and tabs are quoted too, since some spreadsheets would start a cell there. So is what starts
    # like a comment.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]|^[\s#!%/]|\s$', text) else text
