"""Results as CSV with one value a row, which `compare` and `eval` read back."""

from collections.abc import Mapping
from typing import Any

from golem_mp.errors import InputError
from golem_mp.formats.csv.cells import csv_line, number_cell
from golem_mp.formats.csv.columns import LISTS
from golem_mp.formats.csv.reader import read_rows
from golem_mp.formats.records import POINT_KEYS, read_request
from golem_mp.kinematics.reading.near_misses import Snap
from golem_mp.kinematics.reading.numbers import BareNumber
from golem_mp.precision.decimals import joined
from golem_mp.reduction.quantities import MODIFIERS

_OF_POINT = (*LISTS, "incoming", "mu2", "parameters", "epsilon")
_ARGUMENTS = ("labels", "pinch", "indices", "shifts")
_HEADINGS = ("id", "name", *_ARGUMENTS, "dim", "part", *_OF_POINT, "exact", "convention")
_AFTER_THE_VALUE = ("digits", "scale", "radius", "uv_pole", "error", "tags", "source")
_OF_AN_AMPLITUDE = ("modulus", "digits", "scale", "radius", "error")


def part_headings(last: int) -> list[str]:
    return [f"{part}_eps{'+' * (order > 0)}{order}" for order in range(-2, last + 1) for part in ("re", "im")]


def result_header(last: int) -> str:
    """For coefficients through ε^last."""
    return csv_line([*_HEADINGS, *part_headings(last), *_AFTER_THE_VALUE])


def result_rows(record: Mapping[str, Any], last: int) -> str | None:
    """The rows of a result, below `result_header`. They describe the very same point, or else this raises."""
    if "amplitudes" in record:
        raise InputError("these columns do not hold amplitudes: use golem-mp amplitude, or --format records")
    if not record["values"]:
        return None
    others = list(record.keys() & set(POINT_KEYS) - {*_HEADINGS, *_AFTER_THE_VALUE, "order"})
    others += [key for value in record["values"] for key in MODIFIERS if value.get(key)]
    if others:
        raise InputError(f"CSV has no column for {others[0]}: use --format records")
    record = {"mu2": 1, **record}
    point = {key: _spelled(record[key]) for key in _OF_POINT if record.get(key) is not None}
    # A decimal in a cell counts as a program's float, which may be moved onto a shell. One in quotes did not.
    for exact in (record.get("exact"), True):
        cells = {**record, **point, "exact": "true" if exact else None}
        rows = [_row(cells, value, last) for value in record["values"]]
        if all(_is_plain(record.get(key)) for key in _OF_POINT) or _reads_back(rows[0], last, record):
            return "\n".join(rows)
    raise InputError("CSV cannot hold this point as it is written: use --format records")


def amplitude_header(last: int) -> str:
    return csv_line(["id", "legs", *part_headings(last), *_OF_AN_AMPLITUDE])


def amplitude_rows(record: Mapping[str, Any], last: int) -> str:
    """Below `amplitude_header`. Only the `id` tells of the point."""
    rows = []
    for entry in record["amplitudes"]:
        pairs = [*entry.get("laurent", ()), *[("", "")] * (last + 3)][: last + 3]
        numbers = [*(part for pair in pairs for part in pair), *(entry.get(key, "") for key in _OF_AN_AMPLITUDE[:-1])]
        cells = (number_cell(str(number)) for number in numbers)
        rows.append(csv_line([entry.get("id", record.get("id")), entry["legs"], *cells, entry.get("error")]))
    return "\n".join(rows)


def _spelled(item: object) -> str:
    """Spaces part the numbers of a list, and semicolons its rows."""
    if isinstance(item, dict):
        return "; ".join(f"{name}={value}" for name, value in item.items())
    if not isinstance(item, list):
        return "null" if item is None else number_cell("".join(str(item).split()))
    between = "; " if item and isinstance(item[0], list) else " "
    return number_cell(between.join(map(_spelled, item)) or "[]")


def _is_plain(item: object) -> bool:
    if isinstance(item, list):
        return all(map(_is_plain, item))
    return isinstance(item, BareNumber | int | None) or str(item).removeprefix("-").isdecimal()


def _row(point: Mapping[str, Any], value: Mapping[str, Any], last: int) -> str:
    cells = {**point, **value}
    cells |= {key: " ".join(map(str, value.get(key, ()))) for key in _ARGUMENTS}
    cells |= {key: number_cell(value[key]) for key in ("scale", "radius") if key in value}
    if "uv_pole" in value:
        cells["uv_pole"] = number_cell(joined(*value["uv_pole"]))
    parts = [number_cell(part) for pair in value.get("laurent", ()) for part in pair]
    spare = [None] * (2 * (last + 3) - len(parts))
    return csv_line([*map(cells.get, _HEADINGS), *parts, *spare, *map(cells.get, _AFTER_THE_VALUE)])


def _reads_back(row: str, last: int, record: Mapping[str, Any]) -> bool:
    """Also when it is snapped, as `compare` does."""

    def point(record: object, snap: Snap) -> object:
        if not isinstance(record, dict):
            return None
        try:
            read = read_request(record | {"values": []}, snap=snap).point
        except InputError:
            return None
        return read.s, read.mu2, read.offsets

    ((_, again),) = read_rows(1, result_header(last), iter([(2, row)]), lambda _: None, with_values=False)
    evaluated = point(record, False)
    return point(again, False) == evaluated and point(again, "noise") in (evaluated, point(record, "noise"))
