"""What the columns of a CSV file mean: each from its heading, and together as the point of a row."""

import difflib
import itertools
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from golem_mp.errors import InputError, quote
from golem_mp.formats.json_lines import KINEMATICS
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.kinematics.reading.entries import read_entry

TEXT = ("id", "tags", "source", "convention", "exact", "name", "part", "error", "parameters", "radius")
WHOLE_NUMBERS = ("labels", "pinch", "indices", "shifts", "dim", "digits", "incoming")
LISTS = ("invariants", "masses2", "leg_masses2", "s", "momenta", "offsets")
_NUMBERS = ("mu2", "scale", "epsilon", "uv_pole")
_ALIASES = {
    "id": "point event pointid",
    "name": "integral function coefficient formfactor quantity",
    "labels": "label",
    "pinch": "pinches pinched",
    "dim": "dimension",
    "mu2": "musq musquared mudim mur2 μ2",
    "masses2": "massessq m2s msq",
    "s": "smatrix smat",
}
_PLAIN = {name.replace("_", ""): name for name in (*TEXT, *WHOLE_NUMBERS, *LISTS, *_NUMBERS)}
_PLAIN |= {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
_ORDERS = {
    0: "(?:finite|fin|value|val|result|res)?(?:(?:eps|ε|e)?0)?|finitepart",
    -1: "(?:eps|ε|e|pole|res)?[m-]?1|1/(?:eps|ε|e)|(?:single)?pole|single",
    -2: "(?:eps|ε|e|pole|res)?[m-]?2|1/(?:eps|ε|e)2|double(?:pole)?",
}
_HIGHER = r"(?:eps|ε)(?:\+|p|plus)?([1-6])"
"""Without a sign, eps1 and eps2 are the poles, unless other headings give those a minus."""
_PARTS = {"re": "re|real|realpart", "im": "im|imag|imaginary|imaginarypart"}
_COMPLEX = {0: "value|result|finite|finitepart|eps0", -1: "pole1|singlepole|eps-1", -2: "pole2|doublepole|eps-2"}
_NUMBERED = {
    "invariant": r"(?:inv|invariants?)(\d+)",
    "mass": r"m(\d)(?:2|sq|squared)|(?:m2|msq|mass2|masses2)(\d)|mass(\d)sq",
    "leg": r"p(\d)sq",
    "pair": r"p(\d)(\d)",
    "entry": r"s(\d)(\d)",
}
_UNSQUARED = re.compile(r"mu|μ|mur|masses|(?:m|mass)\d?")
_Numbered = dict[tuple[int, ...], Any]
_IN_ORDER = ("invariant", "mass", "momentum", "offset")


class CsvColumn(NamedTuple):
    """A key of a record, or a kind of numbered column with its numbers, or a coefficient's part with its order."""

    kind: str
    numbers: tuple[int, ...] = ()

    @property
    def is_coefficient(self) -> bool:
        return self.kind in ("re", "im", "complex")


def _tidy(heading: str) -> str:
    """Lower case, without a unit, spaces and punctuation. A squared leg stays apart from p12 and the like."""
    text = unicodedata.normalize("NFKC", heading.replace("²", "^2")).lower().replace("−", "-").strip()
    text = re.sub(r"[\[(]\s*[kmgt]ev[^\])]*[\])]|(?<=[a-z])-(?=[a-z])", "", text)
    text = re.sub(r"^p_?(\d)(?:\^|\*\*)2$", r"p\1sq", text)
    return re.sub(r"[\s_.,^*()\[\]{}#\"'$\\]", "", text)


def column_of(heading: str, has_signed_poles: bool = False) -> CsvColumn | None:
    text = _tidy(heading)
    if text in _PLAIN:
        return CsvColumn(_PLAIN[text])
    if text == "t":
        return CsvColumn("t")
    for part, names in (*_PARTS.items(), ("complex", "")):
        match = re.fullmatch(f"(?:{names}){_HIGHER}", text) or re.fullmatch(f"{_HIGHER}(?:{names})", text)
        if match and (has_signed_poles or not re.search("(?:eps|ε)[12]", text)):
            return CsvColumn(part, (int(match[1]),))
    for order, spellings in _ORDERS.items():
        if re.fullmatch(_COMPLEX[order], text):
            return CsvColumn("complex", (order,))
        for part, names in _PARTS.items():
            if re.fullmatch(f"(?:{names})(?:{spellings})|(?:{spellings})(?:{names})", text):
                return CsvColumn(part, (order,))
    for kind, pattern in _NUMBERED.items():
        if match := re.fullmatch(pattern, text):
            numbers = [int(number) for number in match.groups() if number]
            return CsvColumn(kind, tuple(sorted(numbers, reverse=True) if kind == "pair" else numbers))
    if match := re.fullmatch(r"([pr])(\d+)([exyz])", text) or re.fullmatch(r"()(e|p[xyz])(\d+)", text):
        number, axis = (match[2], match[3]) if match[1] else (match[3], match[2][-1])
        return CsvColumn("offset" if match[1] == "r" else "momentum", (int(number), "exyz".index(axis)))
    return None


def read_header(
    headings: Sequence[str], with_values: bool = True, with_point: bool = True
) -> tuple[list[CsvColumn | None], list[str]]:
    """The meaning of each column, and the headings that mean nothing here."""
    has_signed_poles = any(re.search(r"(?:eps|ε)[m-][12]", _tidy(heading)) for heading in headings)
    columns = [column_of(heading, has_signed_poles) for heading in headings]
    unknown = [text.strip() for text, column in zip(headings, columns, strict=True) if not column and _tidy(text)]
    for heading in unknown:
        text = _tidy(heading)
        if _UNSQUARED.fullmatch(text) and (with_point or text[:2] in ("mu", "μ")):
            squared = "masses2" if text == "masses" else "mu2" if text[:2] in ("mu", "μ") else f"m{text[-1]}sq"
            raise InputError(f"the column {quote(heading)} may or may not be squared: square it, and name it {squared}")
        # A misspelt column would be skipped, and the values then judged at another point.
        if similar := difflib.get_close_matches(text[:40], [*LISTS, "mu2", "labels", "pinch", "convention"], 1, 0.8):
            raise InputError(f"unknown column {quote(heading)}: did you mean {similar[0]!r}?")
    for n, column in enumerate(columns):
        if column and column in columns[:n]:
            raise InputError(f"the columns {quote(headings[columns.index(column)])} and {quote(headings[n])} are alike")
        if column and column.kind == "im" and CsvColumn("re", column.numbers) not in columns:
            raise InputError(f"the column {quote(headings[n])} has no column for the real part beside it")
        if column and column.kind == "complex" and CsvColumn("re", column.numbers) in columns:
            raise InputError(f"the column {quote(headings[n])} repeats a coefficient that other columns hold")
    if CsvColumn("scale") in columns and CsvColumn("digits") not in columns:
        heading = quote(headings[columns.index(CsvColumn("scale"))])
        raise InputError(f"the column {heading} is the yardstick of a column 'digits'; if it is mu^2, name it mu2")
    ignored = f" (unknown columns: {', '.join(map(quote, unknown[:8]))})" if unknown else ""
    if with_point and CsvColumn("name") not in columns:
        raise InputError(f"the header needs a column 'name', for names such as C0 or A4,2{ignored}")
    if with_values and not any(column and column.is_coefficient for column in columns):
        raise InputError(f"the header needs columns for the value, such as 're' and 'im'{ignored}")
    if with_point and not any(
        column and column.kind in (*LISTS, *_NUMBERED, "momentum", "offset") for column in columns
    ):
        raise InputError(f"the header has no kinematics, such as 'invariants', or 'p10', 'p21', 'p20'{ignored}")
    return columns, unknown


def point_of(
    cells: Mapping[CsvColumn, Any], headings: Mapping[CsvColumn, str], value: Mapping[str, Any]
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
    return point, {headings[c]: 0 for c in empty if c.kind in zeros and len(set(c.numbers)) == 1}


def _spans(headings: Mapping[CsvColumn, str]) -> dict[CsvColumn, int]:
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


def _open_invariants(empty: list[CsvColumn], kinds: set[str]) -> list[CsvColumn]:
    """The empty cells of the row's own way to give a point, or of every way if it has none."""
    named = {"leg", "pair", "entry", "s", "t"}
    if kinds & named - {"s"}:
        return [column for column in empty if column.kind in named]
    return [] if kinds & {*KINEMATICS, *_IN_ORDER} - {"mass"} else [c for c in empty if c.kind != "mass"]


def _legs_of(point: Mapping[str, Any]) -> int:
    key = next(key for key in KINEMATICS if key in point)
    return round((1 + math.sqrt(1 + 8 * len(point[key]))) / 2) if key == "invariants" else len(point[key])


def _point(cells: Mapping[CsvColumn, Any], name: str) -> dict[str, Any]:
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
