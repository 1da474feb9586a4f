"""Which points a scan visits, and how they are drawn: what the library and the command share."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import Any

from gmpy2 import mpq

from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.entries import read_entry
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.kinematics.reading.sympy_numbers import is_sympy
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus
from golem_mp.precision.decimals import leading_place
from golem_mp.singularities.paths import MOST_POINTS, POINT_ERRORS, Interval, Path, RecordPath, read_real
from golem_mp.singularities.scans.axes import Axis, distances
from golem_mp.singularities.scans.fit import Fit
from golem_mp.singularities.scans.marks import NET, Mark, landau_curves, marks_on, prediction
from golem_mp.singularities.scans.pictures import Dot, draw_approach, draw_line, draw_map, symbol
from golem_mp.singularities.scans.points import AmplitudeJob, FitPlan, Job, LoopJob, Site, site_at
from golem_mp.singularities.spelling import plain, rounded_at, to_digits

LINE_POINTS, MAP_POINTS, HALVINGS = 101, 41, 10
CLOSEST = "1e-50"
SIDES = ("both", "below", "above")
_MOST_HALVINGS, _DEEPEST = 200, 300
_PROBES = 16
_POSITION_DIGITS = 25
"""Of the singularity's position, beyond those that the closest distance needs."""


def is_amplitude(function: object) -> bool:
    """Whether this is a function that takes the working `digits`."""
    try:
        return callable(function) and "digits" in inspect.signature(function).parameters
    except ValueError:
        return False


def intervals_of(vary: object) -> list[Interval]:
    if not isinstance(vary, Mapping):
        raise InputError(f'vary = {quote(vary)} must give ranges by name, like {{"x": (900, 1200, 301)}}')
    ranges = {str(name) if is_sympy(name) else name: ends for name, ends in vary.items()}
    return [interval for name, ends in ranges.items() for interval in Interval.spanning(name, ends)]


def checked_job(job: LoopJob, intervals: Sequence[Interval]) -> tuple[LoopJob, Any]:
    """The job with its entries, and a request, from some point that exists. If none does, the request is at fault."""
    first = None
    for n in sorted(range(_PROBES + 1), key=lambda n: n != 7):
        values = {each.name: plain(to_digits(Axis(each, _PROBES + 1).value(n), 40)) for each in intervals}
        try:
            request = job.request(Site(values))
        except POINT_ERRORS as error:
            first = first or error
        else:
            if not request.entries:
                raise InputError("values is empty, so there is nothing to scan")
            return replace(job, entries=request.entries), request
    assert first
    raise first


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
            centres = {mark.position for mark in self.marks if mark.zero.is_physical}
            self.axes = [self.axes[0].refined(sorted(centres), halvings)]
        self.arguments: dict[str, Any] = {"spacing": spacings, "refine": halvings}
        if len(self) > MOST_POINTS:
            raise InputError(f"the map has {len(self):,} points, past the limit of {MOST_POINTS:,}")

    @property
    def _real_paths(self) -> list[Path]:
        """The Landau analysis knows nothing of other sheets."""
        return [path for path in self.paths if not (isinstance(path, RecordPath) and path.stops[0])]

    @cached_property
    def marks(self) -> list[Mark]:
        return marks_on(self._real_paths, self.axes[0].interval) if len(self.axes) == 1 else []

    def __len__(self) -> int:
        return len(self.axes[0]) * (len(self.axes[1]) if len(self.axes) > 1 else 1)

    def __iter__(self) -> Iterator[Site]:
        first, *second = self.axes
        for x in first:
            for rest in ({second[0].name: y} for y in second[0]) if second else [{}]:
                yield site_at(self.job, {first.name: x} | rest)

    def figure(
        self,
        dots: Sequence[Dot],
        fits: Sequence[Sequence[Fit]],
        warn: Callable[[str], None],
        executor: Executor | None = None,
    ) -> Any:
        if len(self.axes) == 1:
            try:
                marks = self.marks
            except POINT_ERRORS as error:
                warn(f"the picture shows no singularities, as the search for them failed: {error}")
                marks = []
            return draw_line(dots, self.axes[0], marks)
        paths = self._real_paths
        return draw_map(dots, self.axes, landau_curves(paths, self.axes, executor) if paths else {}, NET)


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
        found = marks_on(paths, self._interval, 2 * depth + _POSITION_DIGITS)
        self.centre = self._chosen(found, at)
        self.marks = [mark for mark in found if abs(mark.position - self.centre) < self._closest / 10**5]
        self._check_position()
        if not self.marks or self.marks[0].zero.exact is None:
            self.centre = rounded_at(self.centre, leading_place(self._closest) - depth - _POSITION_DIGITS + 5)
        others = [mark.position for mark in found if mark.zero.is_physical and mark not in self.marks]
        self._reach = min([(high - low) / 10, *(abs(position - self.centre) / 2 for position in others)])
        rooms = {-1: self.centre - low, 1: high - self.centre}
        signs = {"below": [-1], "above": [1], "both": [sign for sign in rooms if rooms[sign] > self._closest]}[
            str(side)
        ]
        starts = {sign: min(self._reach, rooms[sign]) if rooms[sign] > self._closest else self._reach for sign in signs}
        self._farthest = {sign: max(mpq(10) ** leading_place(x), 10 * self._closest) for sign, x in starts.items()}

    def _chosen(self, found: Sequence[Mark], at: object) -> Exact:
        """The strongest singularity, or the zero nearest to `at`. A physical one wins within the rounding of `at`."""
        name, physical = self.name, [mark for mark in found if mark.zero.is_physical]
        if at is None:
            if not self.paths and isinstance(self.job, AmplitudeJob):
                raise InputError("to approach a singularity of an amplitude, give its place as at=, or loops=")
            if not physical:
                raise InputError(f"there is no physical singularity on this range of {name}: name a place to approach")
            return min(physical, key=lambda mark: mark.zero.is_smoothed).position
        place, (low, high) = read_real(at, "the place to approach"), sorted(self._interval.ends)
        if not low <= place <= high:
            raise InputError(f"the place to approach, {quote(at)}, is outside the range of {name}")
        rounding = read_entry(at, "at").place or min(mpq(1), (high - low) / 100)
        near = [mark for mark in physical if abs(mark.position - place) <= rounding]
        if any(mark.position == place for mark in found):
            return place
        return min((mark.position for mark in near or found), key=lambda x: abs(x - place), default=place)

    def _check_position(self) -> None:
        zero = self.marks[0].zero if self.marks else None
        if zero and zero.exact is None and abs(self.centre) / mpq(10) ** zero.digits > self._closest / 1000:
            raise InputError(
                f"the singularity's place is known to {zero.digits} digits, which is too few for the distance "
                f"{plain(self._closest)}: let the path compute with fractions or expressions, not with floats"
            )

    @property
    def heading(self) -> tuple[str, str]:
        """What is approached, and where."""
        what = self.marks[0].zero.name + ", smoothed by widths" * self.marks[0].zero.is_smoothed if self.marks else ""
        return what or "the point", plain(to_digits(self.centre, max(20, self.job.precision.digits)))

    def _distances(self, sign: int) -> Iterator[Exact]:
        return distances(self._farthest[sign], self._closest, self._interval.points)

    def __len__(self) -> int:
        return sum(self._interval.points or len(list(self._distances(sign))) for sign in self._farthest)

    def __iter__(self) -> Iterator[Site]:
        depth = max(1, exact_log2_modulus(self._reach / self._closest) / BITS_PER_DIGIT + 1)
        for sign in self._farthest:
            for distance in self._distances(sign):
                site = Site({self.name: plain(self.centre + sign * distance)}, sign * distance)
                if distance == self._closest:
                    site = site._replace(fit=FitPlan(self.centre, depth, self._predictions(site)))
                yield site

    def _predictions(self, site: Site) -> list[Any]:
        if not isinstance(self.job, LoopJob) or self.job.precision.epsilon:
            return []
        try:
            return [prediction(quantity, self.marks) for quantity in self.job.request(site).wanted]
        except POINT_ERRORS:  # the point itself will say why
            return []

    def figure(
        self,
        dots: Sequence[Dot],
        fits: Sequence[Sequence[Fit]],
        warn: Callable[[str], None],
        executor: Executor | None = None,
    ) -> Any:
        """`fits` has those of each value that is shown."""
        what, where = self.heading
        return draw_approach(dots, self.name, f"{what} at {symbol(self.name)} = {where}", list(map(_caption, fits)))


def _caption(fits: Sequence[Fit]) -> str:
    lines = [f"{fit.side}: {fit._texts(4)[0].partition(' (')[0]}" for fit in fits]
    return "\n".join(filter(None, [*lines, *(fit._texts(4)[1] for fit in fits[:1])])).replace(" -", " −")


Plan = Grid | Approach
