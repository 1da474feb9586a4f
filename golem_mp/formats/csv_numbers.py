"""Numbers as programs print them, and as spreadsheets save them again."""

import re

from golem_mp.errors import InputError, quote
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
