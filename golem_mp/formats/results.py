"""Results as records, which can be fed back as requests."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import mpmath
from gmpy2 import mpq

from golem_mp.api.value import Value, decimal_parts, exact_uv_pole
from golem_mp.errors import GolemError
from golem_mp.formats.json_lines import dumps
from golem_mp.formats.requests import POINT_KEYS, Request
from golem_mp.kinematics.point import Point, invariant_pairs
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import BITS_PER_DIGIT, from_mpmath
from golem_mp.precision.decimals import brief, in_full, leading_place, scientific
from golem_mp.precision.exact import exact_complex
from golem_mp.reduction import conventions
from golem_mp.stability.request import Precision

_EXTRA_DIGITS = 2
"""Written beyond those claimed, so that the rounding to decimals does not eat the last."""


def claimed_digits(value: Value, precision: Precision) -> int:
    """The digits that are written out: all good ones of a hardware type, and otherwise those asked for."""
    held = math.floor(HARDWARE[precision.backend].bits / BITS_PER_DIGIT) if precision.backend in HARDWARE else 0
    return min(value.digits, max(precision.digits, held))


def uv_pole_parts(value: Value, digits: int) -> tuple[str, str]:
    pole = exact_uv_pole(value)
    place = leading_place(max(abs(pole.real), abs(pole.imag))) - digits + 1 if pole else 0
    return (scientific(pole.real, place), scientific(pole.imag, place)) if pole else ("0", "0")


def _exact(number: Any) -> Exact:
    return exact_complex(from_mpmath(number.real), from_mpmath(number.imag))


def written_radius(value: Value, parts: Sequence[tuple[str, str]]) -> str:
    """The radius round the coefficients as they are written, rounded up."""
    held = (_exact(coefficient) for coefficient in value)
    written = (exact_complex(mpq(real), mpq(imag)) for real, imag in parts)
    moves = (abs((a - b).real) + abs((a - b).imag) for a, b in zip(held, written, strict=True))
    radius = max(moves) + _exact(value.radius) if mpmath.isfinite(value.radius) else None
    return "inf" if radius is None else brief(radius * mpq(11, 10))


def result_record(
    request: Request,
    results: Sequence[Value | GolemError],
    notes: Sequence[str],
    precision: Precision,
    with_report: bool,
) -> str:
    """One line of JSON."""
    return dumps(result_object(request, results, notes, precision, with_report))


def result_object(
    request: Request,
    results: Sequence[Value | GolemError],
    notes: Sequence[str],
    precision: Precision,
    with_report: bool,
) -> dict[str, Any]:
    record = {key: request.record[key] for key in POINT_KEYS if key in request.record}
    point = request.point
    # The record must describe the point that was evaluated, without the flags of this run.
    if "convention" in record or precision.convention != conventions.DEFAULT:
        record["convention"] = precision.convention
    if "order" in record or precision.order:
        record["order"] = precision.order
    if precision.epsilon is None:
        record.pop("epsilon", None)
    elif precision.epsilon != request.expansion.epsilon:
        record["epsilon"] = str(precision.epsilon)
    if point.is_literal:
        record["exact"] = True
    if point.is_snapped:
        record |= _snapped(point, record)
    if notes:
        record["notes"] = list(notes)
    record["values"] = [
        entry | ({"error": str(result)} if isinstance(result, GolemError) else _fields(result, precision, with_report))
        for entry, result in zip(request.entries, results, strict=True)
    ]
    return record


def _snapped(point: Point, record: Mapping[str, Any]) -> dict[str, Any]:
    def spelled(i: int, j: int, rational: Exact) -> str:
        # A singularity that rounded numbers were snapped onto may lie at an irrational S_ij.
        root = point.irrational.rows[i][j].irrational if point.irrational else None
        return f"{root}+({rational - point.s[i][j]})" if root else in_full(rational)

    if "s" in record:
        return {"s": [[spelled(i, j, entry) for j, entry in enumerate(row)] for i, row in enumerate(point.s)]}
    moved = {"invariants": [spelled(i, j, point.invariant(i, j)) for i, j in invariant_pairs(len(point.s))]}
    masses2 = [in_full(-row[i] / 2) for i, row in enumerate(point.s)]
    return moved | ({} if record.get("masses2") is None else {"masses2": masses2})


def _fields(value: Value, precision: Precision, with_report: bool) -> dict[str, Any]:
    report, digits = value.report, claimed_digits(value, precision)
    assert report is not None
    # At fixed precision the wrong digits are what the user came to see.
    written = digits if precision.escalate else math.floor(report.attempts[-1].bits / BITS_PER_DIGIT)
    fields: dict[str, Any] = {"laurent": decimal_parts(value, written + _EXTRA_DIGITS), "digits": digits}
    if value.epsilon is None:
        fields["uv_pole"] = uv_pole_parts(value, written + _EXTRA_DIGITS)
    if value.radius is not None:
        fields["radius"] = written_radius(value, fields["laurent"])
    if value.scale is not None:
        fields["scale"] = mpmath.nstr(value.scale, 3)
    if with_report:
        fields["report"] = {
            "method": report.method,
            "attempts": [
                {"backend": a.backend, "bits": a.bits, "digits": a.digits, "method": a.method} for a in report.attempts
            ],
            "reason": report.reason,
        }
    return fields
