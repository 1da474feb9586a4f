"""An analysis as a table for a terminal, and as the fields of a record."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import mpmath
from gmpy2 import mpq

from golem_mp.precision.decimals import joined, leading_place, scientific
from golem_mp.singularities.fields import as_rational
from golem_mp.singularities.nearby import Nearby
from golem_mp.singularities.verdicts import DET_G, DET_S, Kind, Verdict, is_infrared, spell_behaviour

if TYPE_CHECKING:
    from golem_mp.singularities.analysis import Analysis, FaceAnalysis
    from golem_mp.singularities.zeros import Zero, Zeros

TABLE_DIGITS = 4
_NEAREST, _NEAREST_PHYSICAL = 5, 2
_NEAR_A_POWER = 0.01
_LINE = 118


def decimal(number: Any, digits: int, *, trim: bool = True) -> str:
    """A rational, complex rational or `mpf`, rounded to so many digits: `1078.41`, or `1.2e-9` if that is shorter."""
    if isinstance(number, mpmath.mpf):
        return "inf" if number == mpmath.inf else decimal(as_rational(number), digits, trim=trim)
    if number.imag:
        return joined(decimal(number.real, digits, trim=trim), decimal(number.imag, digits, trim=trim))
    if not number:
        return "0"
    mantissa, _, exponent = scientific(abs(mpq(number)), leading_place(mpq(number)) - digits + 1).partition("e")
    figures, place = mantissa.replace(".", "")[:digits], int(exponent or 0)
    suffix = ""
    if not -4 <= place < digits:
        place, suffix = 0, f"e{place}"
    figures = "0" * -place + figures
    whole, fraction = figures[: max(place, 0) + 1], figures[max(place, 0) + 1 :]
    return f"{'-' if number < 0 else ''}{whole}.{fraction.rstrip('0') if trim else fraction}".rstrip(".") + suffix


def listed(labels: Sequence[int]) -> str:
    return ",".join(map(str, labels))


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def indented(text: str) -> str:
    return textwrap.indent(text, "  ")


def class_cells(verdict: Verdict) -> tuple[str, str]:
    """The class, and whether it is physical."""
    origin = f" of {listed(verdict.origin)}" if verdict.origin != verdict.propagators else ""
    physical = "smoothed" if verdict.is_smoothed else "yes" if verdict.is_physical else "no"
    return f"{verdict.kind}{origin}", "-" if verdict.kind == Kind.REGULAR else physical


def solution_cell(verdict: Verdict) -> str:
    return "-" if verdict.solution is None else ", ".join(decimal(z, TABLE_DIGITS) for z in verdict.solution)


def point_table(analysis: Analysis, digits: int = TABLE_DIGITS) -> str:
    rows = [["face", "det S", "det G", "B^", "class", "physical", "behaviour", "Feynman parameters"]]
    for face in analysis.faces:
        numbers = ("-" if x is None else decimal(x, digits) for x in (face.det_s, face.det_g, face.b_hat))
        solution = ", ".join(decimal(z, digits) for z in face.solution or ()) or "-"
        rows.append([listed(face.propagators), *numbers, *class_cells(face), str(face.behaviour or "-"), solution])
    parts = [aligned(rows)] if analysis.faces else []
    if analysis.has_widths:
        parts.append("the determinants and B^ keep the widths; all else is that of the point without them")
    parts.append(_wrapped(summary(analysis)))
    if analysis.nearby:
        parts += ["nearest zeros:", indented(nearby_table(_shown(analysis.nearby)))]
    return "\n".join(parts)


def _shown(nearby: Sequence[Nearby]) -> list[Nearby]:
    """The nearest, and the nearest physical ones, which a crowd of spurious zeros could hide."""
    physical = [near for near in nearby if near.is_physical][:_NEAREST_PHYSICAL]
    return [*nearby[:_NEAREST], *(near for near in physical if near not in nearby[:_NEAREST])]


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _LINE, subsequent_indent="    ", break_on_hyphens=False)


def summary(analysis: Analysis) -> str:
    """The singularities that the point is on, with the faces of each class together."""
    groups: dict[str, list[str]] = {}
    for face in analysis.singularities:
        title = f"{face.kind}{', smoothed by widths' if face.is_smoothed else ''}"
        groups.setdefault(title, []).append(f"({listed(face.propagators)})")
    if not groups:
        return "the point is on no physical singularity"
    return "the point is on: " + "; ".join(f"{title} {' '.join(faces)}" for title, faces in groups.items())


def nearby_table(nearby: Sequence[Nearby]) -> str:
    rows = [["distance", "face", "class", "physical", "behaviour", "Feynman parameters"]]
    for near in nearby:
        lead = [decimal(near.distance, 2), listed(near.propagators), *class_cells(near)]
        rows.append([*lead, str(near.behaviour or "-"), solution_cell(near)])
    return aligned(rows)


def orderings_table(analyses: Iterable[tuple[Sequence[int], Analysis]]) -> str:
    """A row for each ordering. Soft and collinear faces, which most have, show only if a power is near."""
    rows = []
    for order, analysis in analyses:
        on = [face for face in analysis.singularities if not is_infrared(face)]
        near = next(filter(_stands_out, analysis.nearby), None)
        cells = [listed(order), "; ".join(map(_marked, on)) or "-"]
        cells += [decimal(near.distance, 2), _marked(near)] if near else ["-", "-"]
        rows.append((not on, near.distance if near else mpmath.inf, cells))
    rows.sort(key=lambda row: row[:2])
    return aligned([["legs", "on", "distance", "nearest physical singularity"], *(cells for *_, cells in rows)])


def _stands_out(near: Nearby) -> bool:
    if near.behaviour is None:
        return False
    return not is_infrared(near) or (near.behaviour.power < 0 and near.distance < _NEAR_A_POWER)


def _marked(verdict: Verdict) -> str:
    return verdict.name + (", smoothed" if verdict.is_smoothed else "")


def zeros_table(zeros: Zeros) -> str:
    name = zeros.parameter
    rows = [
        [name, "face", "zero of", "class", "physical", f"behaviour in d = |{name} - {name}0|", "Feynman parameters"]
    ]
    for zero in zeros:
        law = "-"
        if zero.behaviour and zero.exponent is not None:
            law = spell_behaviour("d", zero.exponent, zero.behaviour.logarithms)
        cells = [listed(zero.propagators), _vanishing(zero), *class_cells(zero), law, solution_cell(zero)]
        rows.append([_position(zero), *cells])
    parts = [aligned(rows) if zeros else "no zero of det S or det G on this interval"]
    for determinant, faces in zeros.always_zero.items():
        if faces:
            parts.append(_wrapped(f"{determinant} = 0 all along: {' '.join(f'({listed(face)})' for face in faces)}"))
    if zeros.has_widths:
        parts.append("these are the zeros of the path without its widths")
    return "\n".join([*parts, f"found by {zeros.method}"])


def _position(zero: Zero) -> str:
    """Zeros at the end are dropped only if the number ends there."""
    text = decimal(zero.position, zero.digits)
    return (
        text
        if zero.exact is not None and mpq(zero.exact) == mpq(text)
        else decimal(zero.position, zero.digits, trim=False)
    )


def _vanishing(zero: Zero) -> str:
    orders = ((DET_S, zero.det_s_order), (DET_G, zero.det_g_order))
    return ", ".join(name if order == 1 else f"{name} (order {order})" for name, order in orders if order) or "-"


def zeros_fields(zeros: Zeros) -> dict[str, Any]:
    def entry(zero: Zero) -> dict[str, Any]:
        numbers = {key: getattr(zero, key) for key in ("exact", "det_s_order", "det_g_order", "exponent")}
        spelled = {key: None if number is None else str(number) for key, number in numbers.items()}
        return {"position": _position(zero), "digits": zero.digits} | verdict_fields(zero, zero.digits) | spelled

    return {
        "exhaustive": zeros.is_exhaustive,
        "method": zeros.method,
        "zeros": list(map(entry, zeros)),
        "always_zero": {name.replace(" ", "_").lower(): faces for name, faces in zeros.always_zero.items()},
    }


def verdict_fields(verdict: Verdict, digits: int) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "propagators": list(verdict.propagators),
        "kind": str(verdict.kind),
        "physical": verdict.is_physical,
        "solution": verdict.solution and [decimal(z, digits) for z in verdict.solution],
    }
    if behaviour := verdict.behaviour:
        fields["behaviour"] = {
            "text": str(behaviour),
            "quantity": behaviour.quantity,
            "power": str(behaviour.power),
            "logarithms": behaviour.logarithms,
        }
        fields["smoothed"] = verdict.is_smoothed
    if verdict.origin != verdict.propagators:
        fields["origin"] = list(verdict.origin)
    return fields


def point_fields(analysis: Analysis) -> dict[str, Any]:
    digits = analysis.digits

    def determinants(face: FaceAnalysis) -> dict[str, Any]:
        numbers = {"det_s": face.det_s, "det_g": face.det_g, "b_hat": face.b_hat}
        return {key: None if x is None else decimal(x, digits) for key, x in numbers.items()}

    return {
        "singularities": [face.name for face in analysis.singularities],
        "faces": [verdict_fields(face, digits) | determinants(face) for face in analysis.faces],
        "nearby": [
            {"distance": decimal(near.distance, digits), "moved": near.moved} | verdict_fields(near, digits)
            for near in analysis.nearby
        ],
    }
