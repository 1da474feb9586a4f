"""Verdicts for other programs: records that can be compared again, or CSV with one value a row."""

from typing import Any

from golem_mp.comparison.text import tenths
from golem_mp.comparison.verdict import ValueVerdict, Verdict
from golem_mp.formats.csv.cells import csv_line, number_cell
from golem_mp.formats.csv.writer import part_headings
from golem_mp.formats.json_lines import dumps
from golem_mp.precision.decimals import brief_size


def csv_header(last: int = 0) -> str:
    parts = part_headings(last)
    return csv_line(
        [
            *("line", "id", "name", "labels", "pinch", "indices", "shifts", "dim", "part", "rank", "status", "digits"),
            *(f"digits_{part}" for part in parts),
            *("cause", "explanation", "det_g", "det_s", "smallest_indicator"),
            *(f"reference_{part}" for part in parts),
        ]
    )


def _digits(digits: float | None) -> str | None:
    return None if digits is None else number_cell(tenths(digits))


def _report(value: ValueVerdict, last: int) -> dict[str, Any]:
    conditioning = value.conditioning
    sizes = [brief_size(each.size) for each in (conditioning.det_g, conditioning.det_s, conditioning.smallest)]
    return {
        "status": value.status,
        "digits": _digits(value.digits),
        "parts": [
            [_digits(digits) for digits in value.parts.get(order, (None, None))] for order in range(-2, last + 1)
        ],
        "cause": (value.cause.kind or None) if value.cause else None,
        "explanation": value.cause.text if value.cause else None,
        **dict(zip(("det_g", "det_s", "smallest_indicator"), sizes, strict=True)),
        "reference": value.reference,
    }


def verdict_record(verdict: Verdict) -> str:
    """The record as it came, with a `report` on each value."""
    pairs = zip(verdict.record["values"], verdict.values, strict=True)
    values = [{**given, **value.entry, "report": _report(value, verdict.order)} for given, value in pairs]
    return dumps({**verdict.record, **({"notes": verdict.notes} if verdict.notes else {}), "values": values})


def verdict_rows(verdict: Verdict, last: int = 0) -> str:
    """With the columns of `csv_header`."""
    rows = []
    for value in verdict.values:
        entry, report = value.entry, _report(value, last)
        numbers = [report[key] for key in ("det_g", "det_s", "smallest_indicator")]
        numbers += [part for pair in [*(value.reference or ()), *[("", "")] * (last + 3)][: last + 3] for part in pair]
        cells = [
            *(value.line or verdict.line, entry.get("id", verdict.record.get("id")), entry["name"]),
            *(" ".join(map(str, entry.get(key, ()))) for key in ("labels", "pinch", "indices", "shifts")),
            *(entry.get("dim"), entry.get("part"), value.group[1], value.status, report["digits"]),
            *(digits for pair in report["parts"] for digits in pair),
            *(report["cause"], report["explanation"], *map(number_cell, numbers)),
        ]
        rows.append(csv_line(cells))
    return "\n".join(rows)
