"""Which points a scan visits, and the singularities that it meets: what the library and the command share."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeAlias

from gmpy2 import mpq

from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.entries import read_entry
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.parallel import ordered_map
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus
from golem_mp.precision.decimals import leading_place, plain, rounded_at, to_digits
from golem_mp.precision.exact import Exact
from golem_mp.singularities.landau.verdicts import full_name, is_singularity, strength
from golem_mp.singularities.landau.zeros import Zero, zeros_on
from golem_mp.singularities.paths import MOST_POINTS, POINT_ERRORS, Interval, Path, RecordPath, read_fraction, read_real
from golem_mp.singularities.scans.axes import Axis, distances
from golem_mp.singularities.scans.fit import Law, prediction
from golem_mp.singularities.scans.jobs import AmplitudeJob, FitPlan, Job, LoopJob, ScanSite, site_at

LINE_POINTS, MAP_POINTS, HALVINGS = 101, 41, 10
NET = 40
"""A map's Landau curves are found along so many lines in each direction, and one more."""
CLOSEST = "1e-50"
SIDES = ("both", "below", "above")
_MOST_HALVINGS, _DEEPEST = 200, 300
_POSITION_DIGITS = 25
"""Of the singularity's position, beyond those that the closest distance needs."""

Place: TypeAlias = tuple[float, float]
"""In steps of the net of lines along which the singularities were sought."""


def _zeros_of(paths: Sequence[Path], interval: Interval, digits: int = 20) -> list[Zero]:
    """Strongest first. The digits count from the first in which the ends of the interval differ."""
    start, stop = interval.ends
    digits += max(0, leading_place(max(abs(start), abs(stop)) / abs(stop - start)))
    return sorted((zero for path in paths for zero in zeros_on(path, interval, digits)), key=strength)


class Grid:
    """Regular points along one parameter or over two. Along one, more can be put near the singularities."""

    def __init__(
        self, job: Job, paths: Sequence[Path], intervals: Sequence[Interval], spacing: object, refine: object
    ) -> None:
        self.job, self.paths, self.intervals = job, paths, intervals
        if len(intervals) not in (1, 2):
            raise InputError(f"a scan varies one parameter, or two for a map, not {len(intervals)}")
        spacings = list(spacing) if isinstance(spacing, list | tuple) else [spacing]
        if len(spacings) not in (1, len(intervals)):
            raise InputError(f"spacing = {quote(spacing)} must be one word, or one for each varied parameter")
        points = LINE_POINTS if len(intervals) == 1 else MAP_POINTS
        self.axes = [Axis.checked(each, spacings[n % len(spacings)], points) for n, each in enumerate(intervals)]
        halvings = HALVINGS * refine if isinstance(refine, bool) else read_integer(refine, "refine")
        if not 0 <= halvings <= _MOST_HALVINGS:
            raise InputError(f"refine = {halvings} must lie between 0 and the limit of {_MOST_HALVINGS}")
        if halvings and len(intervals) > 1:
            raise InputError("refine goes with one varied parameter, not with a map")
        if halvings and not paths and isinstance(job, AmplitudeJob):
            raise InputError("to refine the scan of an amplitude, give the paths of its loops as loops=")
        if halvings:
            centres = {zero._x for zero in self.zeros if zero.is_physical}
            self.axes = [self.axes[0].refined(sorted(centres), halvings)]
        self.arguments: dict[str, Any] = {"spacing": spacings, "refine": halvings}
        if len(self) > MOST_POINTS:
            raise InputError(f"the map has {len(self):,} points, past the limit of {MOST_POINTS:,}")

    @property
    def _real_paths(self) -> list[Path]:
        """The Landau analysis knows nothing of other sheets."""
        return [path for path in self.paths if not (isinstance(path, RecordPath) and path.stops[0])]

    @cached_property
    def zeros(self) -> list[Zero]:
        return _zeros_of(self._real_paths, self.axes[0].interval) if len(self.axes) == 1 else []

    def __len__(self) -> int:
        return len(self.axes[0]) * (len(self.axes[1]) if len(self.axes) > 1 else 1)

    def __iter__(self) -> Iterator[ScanSite]:
        first, *second = self.axes
        for x in first:
            for rest in ({second[0].name: y} for y in second[0]) if second else [{}]:
                yield site_at(self.job, {first.name: x} | rest)

    def landau_curves(self, executor: Executor | None) -> dict[str, list[Place]]:
        """Where each physical singularity crosses a net of lines over a map."""
        if not self._real_paths:
            return {}
        along = partial(_crossings, self._real_paths, self.axes)
        lines = [(direction, n) for direction in (0, 1) for n in range(NET + 1)]
        curves: dict[str, list[Place]] = {}
        for crossings in ordered_map(along, lines, executor=executor, lost=lambda *_: []):
            for name, place in crossings:
                curves.setdefault(name, []).append(place)
        return dict(sorted(curves.items()))


def _crossings(paths: Sequence[Path], axes: Sequence[Axis], line: tuple[int, int]) -> list[tuple[str, Place]]:
    direction, n = line
    along, across = axes[direction], replace(axes[1 - direction], points=NET + 1)
    value = across.value(n)
    value = to_digits(value, 30) if any(end.irrational for end in across.interval.readings) else value
    try:
        zeros = _zeros_of([_held(path, across.name, value) for path in paths], along.interval, digits=8)
    except POINT_ERRORS:  # the lines in the other direction cross what this one misses
        return []
    shares = [(full_name(zero), NET * _share(along, zero._x)) for zero in zeros if is_singularity(zero)]
    return [(name, (n, u) if direction else (u, n)) for name, u in shares]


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


class Approach:
    """Points that close in on one singularity, from below and then from above. Each side ends with a fit."""

    def __init__(
        self, job: Job, paths: Sequence[Path], intervals: Sequence[Interval], at: object, side: object, closest: object
    ) -> None:
        if len(intervals) != 1:
            raise InputError(f"an approach varies one parameter, not {len(intervals)}")
        if side not in SIDES:
            raise InputError(f"unknown side {quote(side)}: choose from {', '.join(SIDES)}")
        self.job, self.paths, self.intervals = job, paths, intervals
        self._interval, self.name = intervals[0], intervals[0].name
        self.arguments: dict[str, Any] = {"at": at, "side": side, "closest": closest}
        self._closest = read_real(closest, "closest")
        low, high = sorted(self._interval.ends)
        if not (high - low) / mpq(10) ** _DEEPEST <= self._closest < (high - low) / 10:
            raise InputError(
                f"closest = {quote(closest)} must lie between 1e-{_DEEPEST} and 1/10 of the range's length"
            )
        self._closest = to_digits(self._closest, 15)
        depth = leading_place(high - low) - leading_place(self._closest) + 1
        found = _zeros_of(paths, self._interval, 2 * depth + _POSITION_DIGITS)
        self.centre = self._chosen(found, at)
        self.zeros = [zero for zero in found if abs(zero._x - self.centre) < self._closest / 10**5]
        self._check_position()
        if not self.zeros or self.zeros[0].exact is None:
            self.centre = rounded_at(self.centre, leading_place(self._closest) - depth - _POSITION_DIGITS + 5)
        others = [zero._x for zero in found if zero.is_physical and zero not in self.zeros]
        self._reach = min([(high - low) / 10, *(abs(position - self.centre) / 2 for position in others)])
        rooms = {-1: self.centre - low, 1: high - self.centre}
        rooms = {sign: room for sign, room in rooms.items() if room > self._closest}
        signs = {"below": [-1], "above": [1], "both": list(rooms)}[str(side)]
        starts = {sign: min(self._reach, rooms.get(sign, self._reach)) for sign in signs}
        self._farthest = {sign: max(mpq(10) ** leading_place(x), 10 * self._closest) for sign, x in starts.items()}

    def _chosen(self, found: Sequence[Zero], at: object) -> Exact:
        """The strongest singularity, or the zero nearest to `at`. A physical one wins within the rounding of `at`."""
        name, physical = self.name, [zero for zero in found if zero.is_physical]
        if at is None:
            if not self.paths and isinstance(self.job, AmplitudeJob):
                raise InputError("to approach a singularity of an amplitude, give its place as at=, or loops=")
            if not physical:
                raise InputError(f"there is no physical singularity on this range of {name}: name a place to approach")
            return min(physical, key=lambda zero: zero.is_smoothed)._x
        place, (low, high) = read_real(at, "the place to approach"), sorted(self._interval.ends)
        if not low <= place <= high:
            raise InputError(f"the place to approach, {quote(at)}, is outside the range of {name}")
        rounding = read_entry(at, "at").place or min(mpq(1), (high - low) / 100)
        near = [zero for zero in physical if abs(zero._x - place) <= rounding]
        if any(zero._x == place for zero in found):
            return place
        return min((zero._x for zero in near or found), key=lambda x: abs(x - place), default=place)

    def _check_position(self) -> None:
        zero = self.zeros[0] if self.zeros else None
        if zero and zero.exact is None and abs(self.centre) / mpq(10) ** zero.digits > self._closest / 1000:
            raise InputError(
                f"the singularity's place is known to {zero.digits} digits, which is too few for the distance "
                f"{plain(self._closest)}: let the path compute with fractions or expressions, not with floats"
            )

    @property
    def heading(self) -> tuple[str, str]:
        """What is approached, and where."""
        what = self.zeros[0].name + ", smoothed by widths" * self.zeros[0].is_smoothed if self.zeros else ""
        return what or "the point", plain(to_digits(self.centre, max(20, self.job.precision.digits)))

    def _distances(self, sign: int) -> Iterator[Exact]:
        return distances(self._farthest[sign], self._closest, self._interval.points)

    def __len__(self) -> int:
        return sum(self._interval.points or len(list(self._distances(sign))) for sign in self._farthest)

    def __iter__(self) -> Iterator[ScanSite]:
        depth = max(1, exact_log2_modulus(self._reach / self._closest) / BITS_PER_DIGIT + 1)
        for sign in self._farthest:
            for distance in self._distances(sign):
                site = ScanSite({self.name: plain(self.centre + sign * distance)}, sign * distance)
                if distance == self._closest:
                    site = site._replace(fit=FitPlan(self.centre, depth, self._predictions(site)))
                yield site

    def _predictions(self, site: ScanSite) -> list[Law | None]:
        if not isinstance(self.job, LoopJob) or self.job.precision.epsilon:
            return []
        try:
            return [prediction(quantity, self.zeros) for quantity in self.job.request(site).wanted]
        except POINT_ERRORS:  # the point itself will say why
            return []


Plan = Grid | Approach
