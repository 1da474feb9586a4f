"""Verdicts and their summary, written out: as text for a terminal, as records and CSV, and as a figure."""

import itertools
import math
from typing import Any

from golem_mp.comparison.summary import Statistics, Tally
from golem_mp.comparison.verdict import FAILED, PASSED, UNCHECKED, Conditioning, RecordVerdict, ValueVerdict
from golem_mp.formats.csv.cells import csv_line, number_cell
from golem_mp.formats.csv.writer import part_headings
from golem_mp.formats.figures import new_figure
from golem_mp.formats.json_lines import dumps
from golem_mp.formats.records import FREE_TEXT, POINT_KEYS, values_key
from golem_mp.formats.table import aligned, listed, printable, title, with_id
from golem_mp.precision.decimals import brief_from_log2

_NO_CAUSE = "none of the usual"
_MARKS = {PASSED: "", FAILED: "FAILED", UNCHECKED: "UNCHECKED"}
_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#333333", "#56b4e9")
_MARKERS = "os^vDPX"


def in_tenths(digits: float | None) -> str:
    """Rounded down, so that 5.97 does not look like 6."""
    return "-" if digits is None else f"{math.floor(10 * digits) / 10:.1f}"


def place_of(verdict: RecordVerdict) -> str:
    return with_id(f"line {verdict.line}", verdict.record)


def _title(value: ValueVerdict) -> str:
    name = value.entry.get("id")
    return printable(title(value.entry) + (f" [{name[:60]}]" if name and isinstance(name, str) else ""))


def _remark(value: ValueVerdict) -> str:
    return ": ".join(filter(None, [_MARKS[value.status], printable(value.cause.text) if value.cause else ""]))


def _spelled(term: object) -> str:
    if not isinstance(term, list):
        return printable(term)
    real, imag = ("null" if part is None else printable(part).strip() for part in term)
    return f"{real} {'-' if imag.startswith('-') else '+'} {imag.lstrip('+-')} i"


def _failures(verdict: RecordVerdict) -> list[str]:
    """Their numbers as they wrote them, above ours; and the point, as a record that `eval` reads."""
    rows = []
    for given, value in zip(verdict.record[values_key(verdict.record)], verdict.values, strict=True):
        if value.status != FAILED:
            continue
        laurent, name = given.get("laurent", given.get("modulus")), _title(value)
        terms = laurent if isinstance(laurent, list) else [laurent]
        terms = [None] * (3 - len(terms)) + terms
        reference = value.reference or itertools.repeat(None)
        for order, theirs, ours in zip(range(-2, verdict.order + 1), terms, reference, strict=False):
            if order == 0 or (theirs is not None and value.parts.get(order) != (None, None)):
                rows.append([name, f"eps^{order}", "theirs", "none" if theirs is None else _spelled(theirs)])
                rows.append(["", "", "ours", "none" if ours is None else _spelled(list(ours))])
                name = ""
    point = {key: verdict.record[key] for key in POINT_KEYS if key in verdict.record and key not in FREE_TEXT}
    return [*aligned(rows, indent="  "), f"  at {printable(dumps(point))}"] if rows else []


def record_table(verdict: RecordVerdict, *, failures_only: bool) -> str | None:
    """The digits of each value, and of each real and imaginary part. Poles that no value has are left out."""
    values = [value for value in verdict.values if not failures_only or value.status != PASSED]
    if not values:
        return None
    orders = [
        n
        for n in range(-2, verdict.order + 1)
        if n >= 0 or any(v.parts.get(n, (None, None)) != (None, None) for v in values)
    ]
    rows = [["value", "digits", *(f"{part} eps^{order}" for order in orders for part in ("re", "im")), ""]]
    for value in values:
        parts = [in_tenths(digits) for order in orders for digits in value.parts.get(order, (None, None))]
        rows.append([_title(value), in_tenths(value.digits), *parts, _remark(value)])
    lines = [place_of(verdict), *aligned(rows, right=range(1, len(rows[0]) - 1), indent="  ")]
    lines += _failures(verdict)
    for tensor in verdict.tensors:
        members = listed(tensor.propagators)
        lines.append(f"  the rank-{tensor.rank} tensor of propagators {members} has {in_tenths(tensor.digits)} digits")
    return "\n".join([*lines, *(f"  note: {note}" for note in verdict.notes), ""])


def smallest_indicator(conditioning: Conditioning) -> str:
    log2_modulus, propagators = conditioning.smallest
    name = f"{conditioning.smallest_name}({listed(propagators)})"
    return f"{name} = {brief_from_log2(log2_modulus)}" if log2_modulus else "-"


def _determinants(conditioning: Conditioning) -> dict[str, str]:
    named = {"det_g": conditioning.det_g, "det_s": conditioning.det_s, "smallest_indicator": conditioning.smallest}
    return {key: brief_from_log2(determinant.log2_modulus) for key, determinant in named.items()}


def _worst_points(summary: Statistics) -> list[str]:
    rows = [["point", "value", "digits", "det G", "det S", "smallest indicator", ""]]
    for verdict in summary.worst:
        (value,) = verdict.values
        det_g, det_s, _ = _determinants(value.conditioning).values()
        named = [place_of(verdict), _title(value), in_tenths(value.digits)]
        rows.append([*named, det_g, det_s, smallest_indicator(value.conditioning), _remark(value)])
    return ["worst points", *aligned(rows, right=[2], indent="  "), ""] if len(rows) > 1 else []


def with_number(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _regions(summary: Statistics) -> list[str]:
    """For all values if they share a region, and otherwise for each name and rank."""
    tallies = {f"{name} of rank {rank}: ": tally for (name, rank), tally in sorted(summary.groups.items())}
    lines = []
    for name, tally in ({"": summary.total} if summary.total.shared else tallies).items():
        if shared := tally.shared:
            failures = f"{shared.failures:,} of {with_number(tally.statuses[FAILED], 'failure')}"
            passes = f"{shared.passes:,} of the {tally.statuses[PASSED]:,} that pass"
            lines.append(f"  {name}{failures}, and {passes}, lie where {shared.region}")
    return ["region", *lines, ""] if lines else []


def tally_cells(tally: Tally) -> list[str]:
    """How many were judged and how many failed, and the fewest and the median digits."""
    counts = [f"{count:,}" for count in (tally.statuses.total(), tally.statuses[FAILED])]
    return [*counts, in_tenths(tally.quantile(0)), in_tenths(tally.quantile(0.5))]


def summary_text(summary: Statistics, require: int, refused: int) -> str:
    rows = [["name", "rank", "values", "failed", "fewest digits", "median"]]
    for (name, rank), tally in sorted(summary.groups.items()):
        rows.append([name, str(rank), *tally_cells(tally)])
    lines = [*_worst_points(summary), "by name and rank", *aligned(rows, right=range(1, 6), indent="  "), ""]
    if summary.causes:
        causes = [[f"{count:,}", kind or _NO_CAUSE] for kind, count in summary.causes.most_common()]
        lines += ["causes", *aligned(causes, right=[0], indent="  "), ""]
    lines += _regions(summary)
    statuses = summary.total.statuses
    values = f"{with_number(statuses.total(), 'value')} at {with_number(summary.records, 'point')}"
    verdict = [f"{statuses[PASSED]:,} of {values} reach {with_number(require, 'digit')}"]
    verdict += [f"{statuses[status]:,} {status}" for status in (FAILED, UNCHECKED) if statuses[status]]
    verdict += [f"{summary.overclaimed:,} with fewer digits than stated"] if summary.overclaimed else []
    verdict += [f"{with_number(refused, 'bad record')} left out"] if refused else []
    return "\n".join([*lines, "; ".join(verdict)])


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
    return None if digits is None else number_cell(in_tenths(digits))


def _report(value: ValueVerdict, last: int) -> dict[str, Any]:
    return {
        "status": value.status,
        "digits": _digits(value.digits),
        "parts": [
            [_digits(digits) for digits in value.parts.get(order, (None, None))] for order in range(-2, last + 1)
        ],
        "cause": (value.cause.kind or None) if value.cause else None,
        "explanation": value.cause.text if value.cause else None,
        **_determinants(value.conditioning),
        "reference": value.reference,
    }


def verdict_record(verdict: RecordVerdict) -> str:
    """The record as it came, with a `report` on each value. It can be compared again."""
    key = values_key(verdict.record)
    pairs = zip(verdict.record[key], verdict.values, strict=True)
    values = [{**given, **value.entry, "report": _report(value, verdict.order)} for given, value in pairs]
    return dumps({**verdict.record, **({"notes": verdict.notes} if verdict.notes else {}), key: values})


def verdict_rows(verdict: RecordVerdict, last: int = 0) -> str:
    """With the columns of `csv_header`."""
    rows = []
    for value in verdict.values:
        entry, report = value.entry, _report(value, last)
        numbers = [report[key] for key in ("det_g", "det_s", "smallest_indicator")]
        numbers += [part for pair in [*(value.reference or ()), *[("", "")] * (last + 3)][: last + 3] for part in pair]
        cells = [
            *(value.line or verdict.line, entry.get("id", verdict.record.get("id")), entry.get("name") or title(entry)),
            *(" ".join(map(str, entry.get(key, ()))) for key in ("labels", "pinch", "indices", "shifts")),
            *(entry.get("dim"), entry.get("part"), value.group[1], value.status, report["digits"]),
            *(digits for pair in report["parts"] for digits in pair),
            *(report["cause"], report["explanation"], *map(number_cell, numbers)),
        ]
        rows.append(csv_line(cells))
    return "\n".join(rows)


def digits_figure(summary: Statistics, require: int, name: str) -> Any:
    """Correct digits against the smallest indicator, with one kind of dot for each rank."""
    figure = new_figure(7.2, 4.2)
    axes = figure.add_subplot()
    ranks = {rank: summary.points(rank) for rank in sorted(summary.cells)}
    everything = [point for points in ranks.values() for point in points] or [(0.0, 0.0)]
    area, alpha = (28, 0.8) if len(everything) < 1500 else (8, 0.6)
    for rank, points in ranks.items():
        style = {"color": _COLOURS[rank % len(_COLOURS)], "marker": _MARKERS[rank % len(_MARKERS)]}
        axes.scatter(*zip(*points, strict=True), s=area, alpha=alpha, linewidths=0, label=f"rank {rank}", **style)
    axes.axhline(require, color="0.3", linestyle="--", linewidth=1, label=f"{require} required")
    lowest, top = min(-1, *(x for x, _ in everything)), max(require, *(y for _, y in everything))
    axes.set(xlim=(1.04 * lowest, -0.04 * lowest), ylim=(-0.04 * top, 1.05 * top), ylabel="correct digits")
    axes.set_xlabel("smallest det G or det S that is not zero (normalised)")
    # The axis holds logarithms, since an indicator can be too small for a float.
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_major_locator().set_params(integer=True)
    axes.xaxis.set_major_formatter(lambda x, _: f"$10^{{{round(x)}}}$")
    axes.grid(alpha=0.25)
    axes.set_title(name, parse_math=False)
    figure.legend(loc="outside right upper", frameon=False)
    return figure
