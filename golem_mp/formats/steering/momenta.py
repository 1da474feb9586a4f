"""The momenta file, and the point that its first N momenta make."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from golem_mp.errors import InputError, quote
from golem_mp.formats.steering.lines import content_lines, located, unquoted
from golem_mp.kinematics import point
from golem_mp.kinematics.linear import total
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.kinematics.reading.rounding import Note
from golem_mp.precision.decimals import in_full

_MOST_OPEN_LEGS = 4
"""Up to here the momenta need not sum to zero."""
_HEADER = re.compile(r"(?:e|energy|p_?0)\W+(?:p?_?x|p_?1)\W+(?:p?_?y|p_?2)\W+(?:p?_?z|p_?3)\W*", re.I)
_WORDS = re.compile(r"""["']?(?!nan|inf)[a-z]""", re.I)
_BRACKETED = re.compile(r"\((.*)\)|\[(.*)\]|\{(.*)\}")


def read_momenta(path: Path, legs: int) -> list[list[str]]:
    """The first momenta, as they are spelt. The whole file is checked, since one lost line shifts all the rest."""
    kept: list[str] = []
    count = 0
    for number, line in content_lines(path):
        if not count and _HEADER.fullmatch(line.lstrip("\"'")):
            continue
        with located(path, number):
            if not count and _WORDS.match(line):
                raise InputError(
                    f"{quote(line)} is neither numbers nor the header E px py pz, in this order; start a title with #"
                )
            components = _components(line)
            if len(components) == 4 and count % 4:
                raise InputError(f"momentum {count // 4 + 1} above has only {count % 4} of its 4 components")
        count += len(components)
        kept += components[: 4 * legs - len(kept)]
    with located(path):
        if count % 4:
            raise InputError(f"it holds {count} numbers, but each momentum has 4: E, x, y, z")
        if count < 4 * legs:
            raise InputError(f"it holds {count // 4} {'momentum' if count == 4 else 'momenta'}, but N = {legs}")
    return [kept[start : start + 4] for start in range(0, len(kept), 4)]


def _components(line: str) -> list[str]:
    text = line.rstrip(",; \t")
    if bracketed := _BRACKETED.fullmatch(text):
        text = (bracketed.group(bracketed.lastindex or 0)).strip()
    if not text:  # a spreadsheet's empty row
        return []
    # 0,5 0 0 could be four numbers or three.
    is_spaced = ";" in text or re.search(r"[^,\s]\s+[^,\s]", text)
    fields = [unquoted(field) for field in re.split(r"\s*[,;]\s*|\s+", text)]
    if re.search("[0-9],[0-9]", text) and (is_spaced or len(fields) != 4):
        doubt = "if these are decimal commas, write points; a line holds 1 or 4 numbers, with one kind of separator"
        raise InputError(f"{quote(line)} is ambiguous: {doubt}")
    for field in fields:
        if read_number(field, "a component").value.imag:
            raise InputError(f"the component {quote(field)} is complex, but momenta must be real")
    if len(fields) not in (1, 4):
        raise InputError(f"it has {len(fields)} numbers, but a line holds one component, or all four: E, x, y, z")
    return fields


def point_of(momenta: list[list[str]], *, mu2: object = 1, exact: bool = False) -> Point:
    """Massless propagators between these legs. With few legs that miss conservation, the last closes the sum."""
    legs = len(momenta)
    if legs > _MOST_OPEN_LEGS:
        return point.from_momenta(momenta, mu2=mu2, exact=exact)
    with suppress(InputError):  # any cause but conservation comes up again below
        return point.from_momenta(momenta, mu2=mu2, exact=exact)
    others = [[read_number(component, "a component") for component in momentum] for momentum in momenta[:-1]]
    last = [-component for component in total([[entry.value for entry in momentum] for momentum in others])]
    # Spelt in decimals, the last leg counts as rounded, and can be put on shell like the others.
    is_rounded = any(entry.is_rounded for momentum in others for entry in momentum)
    closed = point.from_momenta([*momenta[:-1], list(map(in_full, last)) if is_rounded else last], mu2=mu2, exact=exact)
    note = Note(f"the momenta do not sum to zero, so leg {legs} is what conservation leaves", False)
    return replace(closed, notes=(note, *closed.notes))
