"""The kinematics of a record, from the cells of one row."""

import itertools
import math
import re
from collections.abc import Mapping
from typing import Any

from golem_mp.errors import InputError, quote
from golem_mp.formats.csv_columns import LISTS, Column
from golem_mp.formats.json_lines import KINEMATICS
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.kinematics.reading.entries import read_entry

_Numbered = dict[tuple[int, ...], Any]
_IN_ORDER = ("invariant", "mass", "momentum", "offset")


def point_of(
    cells: Mapping[Column, Any], headings: Mapping[Column, str], value: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, int]]:
    """The point, and the numbers that empty cells stand for, by heading. Any other gap is refused by its heading.

    `cells` holds those that are not empty. A list is already taken apart into rows of numbers.
    """
    name = value["name"]
    match = re.fullmatch(r"[A-G](\d+),\d+", name.upper())
    legs = int(match[1]) + len(value.get("pinch", ())) if match else _legs_in(name)
    spans = _spans(headings)
    legs = legs or max((spans.get(column, 0) for column in cells), default=0)
    empty = [column for column in headings if column not in cells and spans.get(column, legs + 1) <= legs]
    kinds = {column.kind for column in cells}
    # Invariants have several names, so an empty one matters only if the others leave it open.
    gaps = [column for column in empty if column.kind in kinds & set(_IN_ORDER)]
    if not gaps:
        try:
            point = _point(cells, name)
        except InputError:
            if not (gaps := _open_invariants(empty, kinds)):
                raise
        else:
            gaps = _open_invariants(empty, kinds) if _legs_of(point) < legs else []
    if gaps:
        listed = ", ".join(quote(headings[column]) for column in gaps)
        subject = f"cell {listed} is" if len(gaps) == 1 else f"cells {listed} are"
        raise InputError(f"the {subject} empty, but {name} needs a number there; write 0 for zero")
    masses = [column for column in headings if column.kind == "mass"]
    if "mass" in kinds and len(masses) < _legs_of(point):
        last = quote(headings[max(masses)])
        raise InputError(f"{name} has {_legs_of(point)} masses, but the header has no column for those after {last}")
    zeros = ["entry"] if "entry" in kinds and "s" in point else [] if point.keys() & {"s", "masses2"} else ["mass"]
    defaults = {headings[c]: 0 for c in empty if c.kind in zeros and len(set(c.numbers)) == 1}
    return point, defaults | {headings[mu2]: 1 for mu2 in headings.keys() - cells.keys() & {Column("mu2")}}


def _spans(headings: Mapping[Column, str]) -> dict[Column, int]:
    """For each column of the kinematics, the fewest propagators that have a use for it."""
    first = {column.kind: 1 for column in headings}
    first |= {c.kind: 0 for c in headings if c.kind == "pair" or 0 in c.numbers[: 2 if c.kind == "entry" else 1]}
    has_legs = "leg" in first or "pair" in first
    spans = {}
    for column in headings:
        kind, numbers = column
        if kind in ("s", "t", "entry") and has_legs:
            spans[column] = max([4, *numbers])
        elif kind in (*_IN_ORDER, "leg", "pair", "entry"):
            place = max(numbers[: 2 if kind == "entry" else 1]) - first[kind] + 1
            spans[column] = math.ceil((1 + math.sqrt(1 + 8 * place)) / 2) if kind == "invariant" else place
        elif kind in KINEMATICS:
            spans[column] = 0
    return spans


def _open_invariants(empty: list[Column], kinds: set[str]) -> list[Column]:
    """The empty cells of the row's own way to give a point, or of every way if it has none."""
    named = {"leg", "pair", "entry", "s", "t"}
    if kinds & named - {"s"}:
        return [column for column in empty if column.kind in named]
    return [] if kinds & {*KINEMATICS, *_IN_ORDER} - {"mass"} else [c for c in empty if c.kind != "mass"]


def _legs_of(point: Mapping[str, Any]) -> int:
    key = next(key for key in KINEMATICS if key in point)
    return round((1 + math.sqrt(1 + 8 * len(point[key]))) / 2) if key == "invariants" else len(point[key])


def _point(cells: Mapping[Column, Any], name: str) -> dict[str, Any]:
    numbered: dict[str, _Numbered] = {}
    for column, cell in cells.items():
        numbered.setdefault(column.kind, {})[column.numbers] = cell
    if "leg" in numbered or "pair" in numbered:
        numbered["pair"] = _pairs(numbered, first_leg=0 if _legs_in(name) else -1)
    elif len(numbered.get("mass", ())) == 2 and len(rows := numbered.get("s", {}).get((), ())) == 1 == len(rows[0]):
        numbered["invariants"] = numbered.pop("s")  # a bubble's p²
    elif "t" in numbered:
        raise InputError("the column t goes with s and the legs p1sq, p2sq, p3sq, p4sq")
    if legs := _legs_in(name):
        _drop_padding(numbered, legs)

    found: list[tuple[str, Any]] = []
    for key in LISTS:
        if key in numbered:
            rows = numbered[key][()]
            flat = [number for row in rows for number in row]
            width = {"s": round(len(flat) ** 0.5), "momenta": 4, "offsets": 4}.get(key)
            if width and len(rows) == 1:
                rows = [flat[start : start + width] for start in range(0, len(flat), width)]
            found.append((key, rows if width else flat))
    for kind, key, build in (
        ("pair", "invariants", _invariants),
        ("invariant", "invariants", _in_order),
        ("mass", "masses2", _in_order),
        ("entry", "s", _matrix),
        ("momentum", "momenta", _vectors),
        ("offset", "offsets", _vectors),
    ):
        if numbered.get(kind):
            found.append((key, build(numbered[kind], key)))
    point = dict(found)
    if len(point) < len(found):
        raise InputError("the row gives its point in two ways")
    if not point.keys() & set(KINEMATICS):
        if len(point.get("masses2", ())) != 1 and legs != 1:
            raise InputError("the row has no kinematics: give invariants, or columns such as p10, p21, p20")
        point["invariants"] = []
    return point


def _legs_in(name: str) -> int | None:
    match = re.fullmatch(r"(?:D(?=B))?([A-F])[0-9]+", name.upper())
    return "ABCDEF".index(match[1]) + 1 if match else None


def _drop_padding(numbered: dict[str, _Numbered], legs: int) -> None:
    """A loop that prints B0 beside D0 fills the columns that B0 does not need with zeros."""
    for kind in ("pair", "invariant", "mass"):
        cells = numbered.get(kind, {})
        first = 0 if kind == "pair" else min(cells, default=(0,))[0]
        end = first + (legs * (legs - 1) // 2 if kind == "invariant" else legs)
        spare = [index for index in cells if index[0] >= end]
        if not any(read_entry(cells[index], "an unused column").value for index in spare):
            for index in spare:
                del cells[index]


def _pairs(numbered: dict[str, _Numbered], first_leg: int) -> _Numbered:
    """(r_i − r_j)² by (i, j). Beside legs, s12, s23 … are (p1 + p2)², (p2 + p3)² …, and s and t the first two.

    p1 follows the propagator `first_leg`: the first one in LoopTools, and the last one in Golem95.
    """
    pairs, legs = numbered.get("pair", {}), numbered.get("leg", {})
    sums = numbered.pop("entry", {})
    if "s" in numbered:
        (first, *others), *rows = numbered.pop("s")[()]
        if others or rows:
            raise InputError("beside the legs, the column s is one number, (p1 + p2)^2")
        sums[1, 2] = first
    if "t" in numbered:
        sums[2, 3] = numbered["t"][()]
    count = max(2, *(leg for (leg,) in legs)) if legs else 1 + max(i for i, _ in pairs)
    given = [((leg % count, leg - 1), cell) for (leg,), cell in legs.items()]
    for (a, b), cell in sums.items():
        if b != a % count + 1 or count < 4:
            raise InputError(f"s{a}{b} is not the sum of two neighbouring legs of {count}")
        given.append(((b % count, a - 1), cell))
    for ends, cell in given:
        i, j = ((end + first_leg * bool(legs)) % count for end in ends)
        if pairs.setdefault((max(i, j), min(i, j)), cell) != cell:
            raise InputError(f"the row gives two values for the invariant p{max(i, j)}{min(i, j)}")
    return pairs


def _invariants(cells: _Numbered, _: str) -> list[Any]:
    pairs = invariant_pairs(1 + max(i for i, _ in cells))
    for i, j in sorted(cells.keys() ^ set(pairs)):
        if i == j:
            raise InputError(f"p{i}{j} is no invariant: name a squared leg like p{i}sq")
        raise InputError(f"the invariant p{i}{j} is missing (propagators count from 0; a squared leg is like p1sq)")
    return [cells[pair] for pair in pairs]


def _in_order(cells: _Numbered, key: str) -> list[Any]:
    first = min(1, min(cells)[0])
    for number in range(first, first + len(cells)):
        if (number,) not in cells:
            raise InputError(f"number {number} of {key} is missing")
    return [cells[index] for index in sorted(cells)]


def _matrix(cells: _Numbered, _: str) -> list[list[Any]]:
    members = range(min(1, *map(min, cells)), 1 + max(map(max, cells)))
    for i, j in itertools.combinations(members, 2):
        if (i, j) not in cells and (j, i) not in cells:
            raise InputError(f"the entry s{i}{j} of the matrix S is missing")
    return [[cells.get((i, j), cells.get((j, i), "0")) for j in members] for i in members]


def _vectors(cells: _Numbered, key: str) -> list[list[Any]]:
    numbers = range(min(1, min(cells)[0]), 1 + max(cells)[0])
    for number, axis in itertools.product(numbers[: len(cells) + 1], range(4)):
        if (number, axis) not in cells:
            raise InputError(f"the {'Exyz'[axis]} component of number {number} of {key} is missing")
    return [[cells[number, axis] for axis in range(4)] for number in numbers]
