"""The points of a scan as records, as CSV and as a table."""

from collections.abc import Iterable, Sequence
from typing import Any

import mpmath

from golem_mp.api.value import Value, decimal_parts
from golem_mp.errors import GolemError
from golem_mp.formats.csv.cells import csv_line, number_cell
from golem_mp.formats.expression_records import expression_result
from golem_mp.formats.json_lines import dumps
from golem_mp.formats.records import POINT_KEYS, claimed_digits, result_object, values_key
from golem_mp.formats.table import printable, signed
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.entries import read_entry
from golem_mp.precision.decimals import in_full, plain, to_digits
from golem_mp.reduction.rules import Expansion
from golem_mp.singularities.paths import RecordPath
from golem_mp.singularities.scans.fit import Fit
from golem_mp.singularities.scans.jobs import AmplitudeJob, ExpressionJob, Job, ScanPoint

_PART_COLUMNS = ("re", "im", "re_pole1", "im_pole1", "re_pole2", "im_pole2")
_VALUE_COLUMNS = ("name", *_PART_COLUMNS, "digits", "working_digits", "error")
_PARAMETER_DIGITS, _TABLE_DIGITS = 20, 10


def record_line(job: Job, point: ScanPoint, with_report: bool = False) -> str:
    """A record that `golem-mp eval` takes, unless it is of an amplitude."""
    return dumps(_record(job, point, with_report))


def _record(job: Job, point: ScanPoint, with_report: bool) -> dict[str, Any]:
    site, request = point._site, point._request
    record: dict[str, Any]
    if request is not None:
        record = result_object(request, point.values, point.notes, job.precision, with_report)
        if not isinstance(job.path, RecordPath):
            record = _kinematics(request.point) | record
    elif isinstance(job, ExpressionJob):
        record = expression_result(job.path.record_at(site.parameters), job.entries[0], point.values[0], job.precision)
    elif isinstance(job, AmplitudeJob):
        record = {"parameters": site.parameters, **({"notes": point.notes} if point.notes else {})}
        order, epsilon = expansion_of(job, [point])
        record |= {"order": order} if order else {"epsilon": str(epsilon)} if epsilon is not None else {}
        named = zip(point.names, point.values, strict=True)
        record["values"] = [{"name": name} | _fields(job, value) for name, value in named]
    else:
        given = job.path.record_at(site.parameters) if isinstance(job.path, RecordPath) else {}
        record = {key: given[key] for key in POINT_KEYS if key in given} or {"parameters": site.parameters}
        pairs = zip(job.entries, point.values, strict=True)
        record[values_key(given)] = [entry | _fields(job, value) for entry, value in pairs]
    values = record.pop(key := values_key(record))
    for entry, fit in zip(values, point._fits, strict=False):
        entry["fit"] = _fit_fields(fit)
    distance = {} if site.distance is None else {"distance": plain(site.distance)}
    return record | distance | {"working_digits": point.working_digits, key: values}


def expansion_of(job: Job, points: Iterable[ScanPoint] = ()) -> Expansion:
    """An amplitude chooses its own, which only its values show."""
    if not isinstance(job, AmplitudeJob):
        return Expansion(job.precision.order, job.precision.epsilon)
    values = [value for point in points for value in point.values if isinstance(value, Value)]
    epsilon = next((value.epsilon for value in values if value.epsilon is not None), None)
    return Expansion(max([0, *(value.orders.stop - 1 for value in values)]), epsilon)


def _fields(job: Job, value: Value | GolemError) -> dict[str, Any]:
    if isinstance(value, GolemError):
        return {"error": str(value)}
    digits = claimed_digits(value, job.precision)
    scale = {} if value.scale is None else {"scale": mpmath.nstr(value.scale, 3)}
    return {"laurent": list(_parts(value, digits + 2).values()), "digits": digits} | scale


def _parts(value: Value, digits: int) -> dict[int, tuple[str, str]]:
    """From ε⁻² on, and at least through ε⁰."""
    parts = dict(zip(value.orders, decimal_parts(value, digits), strict=True))
    return {order: parts.get(order, ("0", "0")) for order in range(-2, max(1, value.orders.stop))}


def _kinematics(point: Point) -> dict[str, Any]:
    """The point that a function returned. Irrational numbers are written as the long fractions of `Loop.s`."""
    numbers: dict[str, Any] = {"s": [list(map(in_full, row)) for row in point.s]}
    if point.offsets and not point.irrational:
        numbers = {
            "offsets": [list(map(in_full, r)) for r in point.offsets],
            "masses2": list(map(in_full, point.masses2)),
        }
    return numbers | {"mu2": in_full(point.mu2), "exact": True}


def _fit_fields(fit: Fit) -> dict[str, Any]:
    fields: dict[str, Any] = {"exponent": fit.exponent, "logarithms": fit.logarithms}
    if fit.predicted:
        fields |= {"predicted_exponent": str(fit.predicted[0]), "predicted_logarithms": fit.predicted[1]}
    return fields | ({"remark": fit.remark} if fit.remark else {})


def csv_header(names: Sequence[str], has_id: bool, has_distance: bool, expansion: Expansion) -> str:
    """The coefficients beyond ε⁰, or a fixed ε, come last."""
    higher = [f"{part}_eps+{n}" for n in range(1, expansion.order + 1) for part in ("re", "im")]
    higher += ["epsilon"] * (expansion.epsilon is not None)
    taken = (*_VALUE_COLUMNS, *higher, "id", "distance")
    parameters = [f"parameter {name}" if name in taken else name for name in names]
    return csv_line([*["id"] * has_id, *parameters, *["distance"] * has_distance, *_VALUE_COLUMNS, *higher])


def csv_rows(job: Job, point: ScanPoint, expansion: Expansion, identifier: Sequence[object] = ()) -> str:
    """One row for each value. A parameter such as 1/3 is written as a decimal."""
    site, order = point._site, expansion.order
    fixed = [] if expansion.epsilon is None else [number_cell(in_full(expansion.epsilon))]
    digits = max(_PARAMETER_DIGITS, job.precision.digits + 2)
    numbers = [_decimal(spelling, digits) for spelling in site.parameters.values()]
    lead = [*identifier, *map(number_cell, numbers if site.distance is None else [*numbers, plain(site.distance)])]
    rows = []
    record = _record(job, point, False)
    for name, fields in zip(point.names, record[values_key(record)], strict=True):
        laurent = fields.get("laurent", [])
        higher = [number_cell(part) for pair in laurent[3 : 3 + order] for part in pair]
        if "error" in fields:
            cells = [*[None] * (len(_VALUE_COLUMNS) - 2), fields["error"]]
        else:
            parts = [number_cell(part) for pair in laurent[2::-1] for part in pair]
            cells = [*parts, fields["digits"], point.working_digits, None]
        rows.append([*lead, name, *cells, *higher, *[None] * (2 * order - len(higher)), *fixed])
    return "\n".join(map(csv_line, rows))


def _decimal(spelling: str, digits: int) -> str:
    reading = read_entry(spelling, "a parameter")
    exact = plain(reading.value) if not reading.irrational else "/"
    return plain(to_digits(reading.value, digits)) if "/" in exact else exact


def table_header(names: Sequence[str], has_distance: bool, digits: int) -> str:
    where = ["distance"] if has_distance else names
    return _table_row(where, "value", "digits", "order", " real", " imaginary", digits)


def table_rows(job: Job, point: ScanPoint, with_report: bool = False) -> str:
    """One row for each coefficient that is not zero, with good digits only."""
    site, width = point._site, job.precision.digits
    where = [plain(to_digits(read_entry(x, "x").value, _TABLE_DIGITS)) for x in site.parameters.values()]
    where = where if site.distance is None else [plain(site.distance)]
    lines = []
    for name, value in zip(point.names, point.values, strict=True):
        if isinstance(value, GolemError):
            lines.append(_table_row(where, name, "-", f"error: {value}", "", "", width))
        else:
            digits = min(claimed_digits(value, job.precision), width)
            parts = _parts(value, digits) if digits else {0: ("?", "?")}
            lead = name, str(digits)
            for order, pair in parts.items():
                if order >= 0 or pair != ("0", "0"):
                    power = f"eps^{order}" if value.epsilon is None else f"eps={value.epsilon}"
                    lines.append(_table_row(where, *lead, power, signed(pair[0]), signed(pair[1]), width))
                    where, lead = [""] * len(where), ("", "")
            lines += [f"    {line}" for line in str(value.report).splitlines()] if with_report else []
        where = [""] * len(where)
    return "\n".join(lines)


def _table_row(where: Sequence[str], name: str, digits: str, order: str, real: str, imag: str, width: int) -> str:
    lead = "".join(f"{printable(cell):<13}  " for cell in where)
    return f"{lead}{printable(name):<15}  {digits:<6}  {order:<6}  {real:<{width + 6}}  {imag}".rstrip()
