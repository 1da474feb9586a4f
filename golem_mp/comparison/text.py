"""Verdicts and their summary as text for a terminal."""

import itertools
import math
from collections.abc import Sequence

from golem_mp.comparison.summary import Summary
from golem_mp.comparison.verdict import FAILED, PASSED, UNCHECKED, Conditioning, ValueVerdict, Verdict
from golem_mp.formats.json_lines import dumps
from golem_mp.formats.records import POINT_KEYS
from golem_mp.formats.table import printable, title
from golem_mp.precision.decimals import brief_size

NO_CAUSE = "none of the usual"
_FREE_TEXT = ("id", "tags", "source")
_MARKS = {PASSED: "", FAILED: "FAILED", UNCHECKED: "UNCHECKED"}


def tenths(digits: float | None) -> str:
    """Rounded down, so that 5.97 does not look like 6."""
    return "-" if digits is None else f"{math.floor(10 * digits) / 10:.1f}"


def place_of(verdict: Verdict) -> str:
    name = verdict.record.get("id")
    if isinstance(name, str):
        return f"line {verdict.line} ({printable(name[:60])})"
    return f"line {verdict.line}"


def _table(rows: Sequence[Sequence[str]], right: Sequence[int]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = [[(cell.rjust if n in right else cell.ljust)(widths[n]) for n, cell in enumerate(row)] for row in rows]
    return [("  " + "  ".join(row)).rstrip() for row in aligned]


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


def _failures(verdict: Verdict) -> list[str]:
    """Their numbers as they wrote them, above ours; and the point, as a record that `eval` reads."""
    rows = []
    for given, value in zip(verdict.record["values"], verdict.values, strict=True):
        if value.status != FAILED:
            continue
        laurent, name = given.get("laurent"), _title(value)
        terms = laurent if isinstance(laurent, list) else [laurent]
        terms = [None] * (3 - len(terms)) + terms
        reference = value.reference or itertools.repeat(None)
        for order, theirs, ours in zip(range(-2, verdict.order + 1), terms, reference, strict=False):
            if order == 0 or (theirs is not None and value.parts.get(order) != (None, None)):
                rows.append([name, f"eps^{order}", "theirs", "none" if theirs is None else _spelled(theirs)])
                rows.append(["", "", "ours", "none" if ours is None else _spelled(list(ours))])
                name = ""
    point = {key: verdict.record[key] for key in POINT_KEYS if key in verdict.record and key not in _FREE_TEXT}
    return [*_table(rows, []), f"  at {printable(dumps(point))}"] if rows else []


def record_table(verdict: Verdict, *, failures_only: bool) -> str | None:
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
        parts = [tenths(digits) for order in orders for digits in value.parts.get(order, (None, None))]
        rows.append([_title(value), tenths(value.digits), *parts, _remark(value)])
    lines = [place_of(verdict), *_table(rows, range(1, len(rows[0]) - 1))]
    lines += _failures(verdict)
    for tensor in verdict.tensors:
        members = ",".join(map(str, tensor.propagators))
        lines.append(f"  the rank-{tensor.rank} tensor of propagators {members} has {tenths(tensor.digits)} digits")
    return "\n".join([*lines, *(f"  note: {note}" for note in verdict.notes), ""])


def _smallest(conditioning: Conditioning) -> str:
    size, propagators = conditioning.smallest
    return f"{conditioning.smallest_name}({','.join(map(str, propagators))}) = {brief_size(size)}" if size else "-"


def _worst_points(summary: Summary) -> list[str]:
    rows = [["point", "value", "digits", "det G", "det S", "smallest indicator", ""]]
    for verdict in summary.worst:
        (value,) = verdict.values
        determinants = [brief_size(each.size) for each in (value.conditioning.det_g, value.conditioning.det_s)]
        named = [place_of(verdict), _title(value), tenths(value.digits)]
        rows.append([*named, *determinants, _smallest(value.conditioning), _remark(value)])
    return ["worst points", *_table(rows, [2]), ""] if len(rows) > 1 else []


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _regions(summary: Summary) -> list[str]:
    """For all values if they share a region, and otherwise for each name and rank."""
    tallies = {f"{name} of rank {rank}: ": tally for (name, rank), tally in sorted(summary.groups.items())}
    lines = []
    for name, tally in ({"": summary.total} if summary.total.shared else tallies).items():
        if shared := tally.shared:
            failures = f"{shared.failures:,} of {_counted(tally.statuses[FAILED], 'failure')}"
            passes = f"{shared.passes:,} of the {tally.statuses[PASSED]:,} that pass"
            lines.append(f"  {name}{failures}, and {passes}, lie where {shared.region}")
    return ["region", *lines, ""] if lines else []


def summary_text(summary: Summary, require: int, refused: int) -> str:
    rows = [["name", "rank", "values", "failed", "fewest digits", "median"]]
    for (name, rank), tally in sorted(summary.groups.items()):
        counts = [f"{count:,}" for count in (tally.statuses.total(), tally.statuses[FAILED])]
        rows.append([name, str(rank), *counts, tenths(tally.quantile(0)), tenths(tally.quantile(0.5))])
    lines = [*_worst_points(summary), "by name and rank", *_table(rows, range(1, 6)), ""]
    if summary.causes:
        causes = [[f"{count:,}", kind or NO_CAUSE] for kind, count in summary.causes.most_common()]
        lines += ["causes", *_table(causes, [0]), ""]
    lines += _regions(summary)
    statuses = summary.total.statuses
    values = f"{_counted(statuses.total(), 'value')} at {_counted(summary.records, 'point')}"
    verdict = [f"{statuses[PASSED]:,} of {values} reach {_counted(require, 'digit')}"]
    verdict += [f"{statuses[status]:,} {status}" for status in (FAILED, UNCHECKED) if statuses[status]]
    verdict += [f"{summary.overclaimed:,} with fewer digits than stated"] if summary.overclaimed else []
    verdict += [f"{_counted(refused, 'bad record')} left out"] if refused else []
    return "\n".join([*lines, "; ".join(verdict)])
