"""The singularities that a scan refines, approaches and draws."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from gmpy2 import mpq

from golem_mp.kinematics.faces import labels_of
from golem_mp.parallel import ordered_map
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.precision.decimals import leading_place
from golem_mp.reduction.quantities import Integral, Quantity
from golem_mp.singularities.landau.analysis import checked_digits
from golem_mp.singularities.landau.segment import Segment
from golem_mp.singularities.landau.verdicts import Kind, is_singularity, strength
from golem_mp.singularities.landau.zeros import Zero, zeros_along
from golem_mp.singularities.paths import POINT_ERRORS, Interval, Path, RecordPath, read_fraction
from golem_mp.singularities.scans.axes import Axis
from golem_mp.singularities.spelling import plain, to_digits

NET = 40
"""A map's Landau curves are found along so many lines in each direction, and one more."""
_SIMPLE = (Kind.NORMAL_THRESHOLD, Kind.ANOMALOUS_THRESHOLD, Kind.LEADING)


@dataclass(frozen=True)
class Mark:
    """A zero, with its position as an exact number."""

    zero: Zero
    position: Exact

    @property
    def diverges(self) -> bool:
        return bool(self.zero.behaviour and self.zero.behaviour.diverges and not self.zero.is_smoothed)

    @property
    def faces(self) -> str:
        return f"({','.join(map(str, self.zero.origin))})"


def marks_on(paths: Iterable[Path], interval: Interval, digits: int = 20) -> list[Mark]:
    """Strongest first. The digits count from the first in which the ends of the interval differ."""
    start, stop = interval.ends
    digits += max(0, leading_place(max(abs(start), abs(stop)) / abs(stop - start)))
    digits = checked_digits(digits) if paths else digits
    zeros = sorted((zero for path in paths for zero in zeros_along(Segment(path, interval), digits)), key=strength)
    return [Mark(zero, zero._x) for zero in zeros]


def prediction(quantity: Quantity, marks: Sequence[Mark]) -> tuple[Fraction, int] | None:
    """The exponent and the logarithms of one value, from the strongest of the singularities at one place.

    The scalar integral goes as δᵖ. Each two dimensions more, and each Feynman parameter on top that vanishes at the
    solution, add 1 to p; a whole p ≥ 0 comes with a logarithm. Other cases have no simple rule, and get no prediction.
    """
    if not isinstance(quantity, Integral) or quantity.is_rational or (type(quantity) is not Integral and quantity.rank):
        return None
    members, laws = labels_of(quantity.face), []
    for zero in (mark.zero for mark in marks):
        if zero.is_smoothed or not zero.behaviour or not set(zero.propagators) <= set(members):
            continue
        power, logarithms = zero.behaviour.power, zero.behaviour.logarithms
        weights = dict(zip(zero.propagators, zero.solution or (), strict=False))
        dimensions, vanishing = (
            quantity.k + len(members) - 2,
            sum(not weights.get(members[n]) for n in quantity.monomial),
        )
        is_simple = zero.kind in _SIMPLE and all(weights.values()) and logarithms == (power == 0)
        if not dimensions and not vanishing and zero.exponent is not None:
            laws.append((zero.exponent, logarithms))
        elif is_simple and zero.det_s_order:
            power += dimensions + vanishing
            laws.append((power * zero.det_s_order, int(power.denominator == 1 and power >= 0)))
        else:
            return None
    return min(laws, key=lambda law: (law[0], -law[1]), default=None)


def landau_curves(
    paths: Sequence[Path], axes: Sequence[Axis], executor: Executor | None = None
) -> dict[str, list[tuple[float, float]]]:
    """Where each physical singularity crosses a net of lines over a map, in steps of that net."""
    lines = [(direction, n) for direction in (0, 1) for n in range(NET + 1)]
    curves: dict[str, list[tuple[float, float]]] = {}
    for crossings in ordered_map(partial(_crossings, paths, axes), lines, executor=executor, lost=lambda *_: []):
        for name, place in crossings:
            curves.setdefault(name, []).append(place)
    return dict(sorted(curves.items()))


def _crossings(
    paths: Sequence[Path], axes: Sequence[Axis], line: tuple[int, int]
) -> list[tuple[str, tuple[float, float]]]:
    direction, n = line
    along, across = axes[direction], replace(axes[1 - direction], points=NET + 1)
    value = across.value(n)
    value = to_digits(value, 30) if any(end.irrational for end in across.interval.readings) else value
    try:
        marks = marks_on([_held(path, across.name, value) for path in paths], along.interval, digits=8)
    except POINT_ERRORS:  # the lines in the other direction cross what this one misses
        return []
    shares = [(mark.zero, NET * _share(along, mark.position)) for mark in marks if is_singularity(mark.zero)]
    return [(f"{zero.name}{', smoothed' * zero.is_smoothed}", (n, u) if direction else (u, n)) for zero, u in shares]


def _held(path: Path, name: str, value: Exact) -> Path:
    if isinstance(path, RecordPath):
        return replace(path, record=path.record_at({name: plain(value)}))
    return replace(path, fixed={**path.fixed, name: read_fraction(value, name)})


def _share(axis: Axis, position: Exact) -> float:
    start, stop = axis.interval.ends
    if axis.is_logarithmic and not mpq(1, 2) < stop / start < 2:
        return exact_log2_modulus(position / start) / exact_log2_modulus(stop / start)
    if axis.is_logarithmic:
        return math.log1p(position / start - 1) / math.log1p(stop / start - 1)
    return float((position - start) / (stop - start))
