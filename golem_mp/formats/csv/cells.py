"""The cells of CSV: numbers as programs print them and spreadsheets save them, and text that stays text."""

import re
from collections.abc import Iterable

from golem_mp.errors import InputError, quote
from golem_mp.formats.json_lines import dumps
from golem_mp.kinematics.reading.numbers import BareNumber

NOT_FINITE = r"[+-]?(?:[qs]?nan[qs]?(?:\([a-z0-9_]*\))?|inf(?:inity)?|1\.#(?:inf|ind|[qs]nan)[0-9]*)|\*{2,}"
"""As C, C++ and Fortran print it. Fortran fills a field with stars if the number does not fit."""
_FAILED = re.compile(rf"{NOT_FINITE}|indeterminate|∞|^#[a-z/]+0?[!?]?$|^\*$", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[edq][+-]?[0-9]+)?", re.IGNORECASE)
_JSON = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
_WITHOUT_E = re.compile(r"(\.[0-9]+)([+-][0-9]{3})(?=$|[,)])")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([.,'’\s])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_MARK = re.compile(r"[+-]?[0-9]*([.,])[0-9]+(?:[edqEDQ][+-]?[0-9]+)?")


def is_failed_number(text: str) -> bool:
    """Whether a program printed NaN, an infinity or the like here."""
    return _FAILED.search(text.strip()) is not None


def with_exponent_letter(text: str) -> str:
    """Fortran drops the E from an exponent of three digits."""
    return _WITHOUT_E.sub(r"\1e\2", text)


def decimal_mark(cells: list[str]) -> str | None:
    """The point or the comma, if these numbers show it. Points beside commas are what a spreadsheet took for text."""
    marks = {match[1] for cell in cells if (match := _MARK.fullmatch(cell)) and not _AMBIGUOUS.fullmatch(cell)}
    marks |= {cell[match.start(3) - 1] for cell in cells if (match := _GROUPED.fullmatch(cell)) and match[3]}
    return min(marks, default=None)


def number_in(cell: str, mark: str | None, heading: str) -> str:
    """A cell's number as a record would spell it. `mark` is the file's decimal mark, if that is known."""
    if re.fullmatch(r"\([0-9. ]+\)", cell) or (mark == "," and re.fullmatch(r"\([0-9. ]+,[0-9]+\)", cell)):
        raise InputError(f"{heading} = {quote(cell)} may be an accountant's negative number: write a minus sign")
    if match := _AMBIGUOUS.fullmatch(cell):
        if match[1] != (mark or "."):
            either = f"{cell.replace(',', '.')} or {cell.replace(match[1], '')}"
            raise InputError(f"{heading} = {quote(cell)} may mean {either}: save numbers without thousands separators")
    elif match := _GROUPED.fullmatch(cell):
        cell = match[1].replace(match[2], "") + (f".{match[3]}" if match[3] else "")
    if "(" not in cell and (mark == "," or _MARK.fullmatch(cell)):
        cell = re.sub(r",(?=[0-9])", ".", cell)
    cell = with_exponent_letter(cell)
    if _PLAIN.fullmatch(cell):
        # Without quotes it is a program's float, also where it is short, as 1.0E-016 is.
        spelled = re.sub(r"^(-?)\.", r"\g<1>0.", re.sub("[dqDQ]", "e", cell).removeprefix("+"))
        return BareNumber(spelled) if _JSON.fullmatch(spelled) else cell
    return cell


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
