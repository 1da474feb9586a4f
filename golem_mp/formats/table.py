"""Text for a terminal: names, lists and tables, and that of a record's results."""

import textwrap
from collections.abc import Container, Mapping, Sequence
from typing import Any

import mpmath

from golem_mp.api.value import Value, decimal_parts
from golem_mp.errors import GolemError
from golem_mp.formats.records import Request, claimed_digits, uv_pole_parts, written_modulus, written_radius
from golem_mp.precision.decimals import joined
from golem_mp.stability.request import Precision

_LINE = 118


def title(entry: Mapping[str, Any]) -> str:
    """A value's name with its arguments, such as `I^6(1,2) pinch 3`; or the legs of an amplitude."""
    if "legs" in entry:
        return "".join(entry["legs"].split())
    arguments = listed(entry.get("labels") or entry.get("indices", ()))
    return "".join(
        [
            entry["name"].strip(),
            f"^{entry['dim']}" if entry.get("dim", 4) != 4 else "",
            f"({arguments})" if arguments else "",
            *(f" {key} {listed(entry[key])}" for key in ("shifts", "pinch", "powers", "cut") if entry.get(key)),
            *(f" d/d{variable}" for variable in entry.get("derivative", ())),
            " rational" if entry.get("part") == "rational" else "",
        ]
    )


def printable(text: object) -> str:
    """Free text on one line, with no control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def listed(labels: Sequence[int]) -> str:
    return ",".join(map(str, labels))


def with_id(place: str, record: object) -> str:
    name = record.get("id") if isinstance(record, dict) else None
    return f"{place} ({printable(name[:60])})" if isinstance(name, str) else place


def indented(text: str) -> str:
    return textwrap.indent(text, "  ")


def wrapped(text: str) -> str:
    return textwrap.fill(text, _LINE, subsequent_indent="    ", break_on_hyphens=False)


def aligned(rows: Sequence[Sequence[str]], right: Container[int] = (), indent: str = "") -> list[str]:
    """The lines of a table, with each column as wide as its widest cell. Those in `right` are set flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    padded = ([(cell.rjust if n in right else cell.ljust)(widths[n]) for n, cell in enumerate(row)] for row in rows)
    return [(indent + "  ".join(row)).rstrip() for row in padded]


def result_table(
    heading: str,
    request: Request,
    results: Sequence[Value | GolemError],
    precision: Precision,
    with_report: bool,
) -> str:
    """One row for each coefficient but the poles that are zero, with good digits only."""
    rows = [("value", "digits", "order", "real", "imaginary")]
    remarks: dict[int, list[str]] = {}
    for entry, result in zip(request.entries, results, strict=True):
        if isinstance(result, GolemError):
            rows.append((title(entry), "-", "", "", ""))
            remarks[len(rows) - 1] = [f"error: {result}"]
            continue
        digits = claimed_digits(result, precision)
        parts = (
            decimal_parts(result, digits) if digits else [("0", "0") if n < 0 else ("?", "?") for n in result.orders]
        )
        lead = (title(entry), str(digits))
        for order, (real, imag) in zip(result.orders, parts, strict=True):
            if order >= 0 or (real, imag) != ("0", "0"):
                power = f"eps^{order}" if result.epsilon is None else f"eps = {result.epsilon}"
                rows.append((*lead, power, signed(real), signed(imag)))
                lead = ("", "")
        if "legs" in entry:
            rows.append(("", "", "modulus", signed(written_modulus(result, digits) if digits else "?"), ""))
        if with_report:
            remarks[len(rows) - 1] = str(result.report).splitlines()
        if with_report and result.epsilon is None:
            pole = joined(*uv_pole_parts(result, max(digits, 1)), space=" ")
            remarks[len(rows) - 1].insert(0, f"ultraviolet pole: {pole}")
        if result.radius is not None and digits:
            remarks.setdefault(len(rows) - 1, []).insert(0, f"proved to within {written_radius(result, parts)}")
    lines = [printable(heading)]
    for n, line in enumerate(aligned(rows, indent="  ")):
        lines += [line, *(f"      {remark}" for remark in remarks.get(n, ()))]
    return "\n".join([*lines, *_footer(results, with_report), ""])


def signed(number: str) -> str:
    return number if number.startswith("-") else f" {number}"


def _footer(results: Sequence[Value | GolemError], with_report: bool) -> list[str]:
    reports = [result.report for result in results if isinstance(result, Value) and result.report]
    redone = [report for report in reports if len(report.attempts) > 1]
    lines = []
    if redone and not with_report:
        hardest = max(redone, key=lambda report: report.attempts[-1].bits)
        last = hardest.attempts[-1]
        lines.append(f"  {len(redone)} re-evaluated, up to {last.backend} with {last.bits} bits, as {hardest.reason}")
    if reports and with_report:
        lines.append(f"  {'propagators':<22}{'det G':<12}{'det S':<12}B^")
        for face in {row.propagators: row for report in reports for row in report.indicators}.values():
            cells = ("-" if x is None else mpmath.nstr(x, 3) for x in (face.det_g, face.det_s, face.b_hat))
            lines.append(f"  {listed(face.propagators):<22}{''.join(f'{cell:<12}' for cell in cells)}".rstrip())
    return lines
