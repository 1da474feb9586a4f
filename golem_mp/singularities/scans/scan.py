"""Scans from Python."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from functools import cached_property, partial
from pathlib import Path as File
from typing import Any

from golem_mp.api.evaluation import shortfall
from golem_mp.api.value import Value
from golem_mp.errors import GolemWarning, InputError, PrecisionWarning, quote
from golem_mp.formats.figures import check_plot_file, save_figure
from golem_mp.formats.records import Asked, checked_record
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.kinematics.reading.sympy_numbers import is_sympy
from golem_mp.parallel import map_in_blocks
from golem_mp.pickles import State, fields_of, public
from golem_mp.singularities.landau.verdicts import is_singularity
from golem_mp.singularities.landau.zeros import Zero
from golem_mp.singularities.paths import FunctionPath, Interval, Path, RecordPath, loops_of, over_plane, path_from
from golem_mp.singularities.scans import output
from golem_mp.singularities.scans.fit import Fit
from golem_mp.singularities.scans.jobs import (
    AmplitudeJob,
    ExpressionJob,
    Job,
    LoopJob,
    ScanPoint,
    batches_for,
    evaluated,
    expression_job,
    read_site,
)
from golem_mp.singularities.scans.pictures import MOST_SHOWN, Dot, draw
from golem_mp.singularities.scans.plans import CLOSEST, Approach, Grid, Plan
from golem_mp.stability.request import Precision

_OF_LOOPS = ("backend", "escalate", "method", "quadrature", "convention", "order", "epsilon", "prove")
_OPTIONS = ("parameters", "values", "loops", "digits", *_OF_LOOPS, "scale", "executor", "each")
_AMPLITUDE = ({"name": "amplitude"},)


@public("golem_mp.singularities")
class Scan:
    """The result of `scan` or `approach`. It is a sequence of its points, and `print` shows a table.

    Attributes:
        points: In the order of the scan. In a map the second parameter runs fastest.
        fits: Of an approach: one for each side and value.
    """

    def __init__(self, plan: Plan, executor: Executor | None, each: Callable[[ScanPoint], object] | None) -> None:
        self._plan, self._job, self._paths = plan, plan.job, plan.paths
        self._intervals, self._arguments = plan.intervals, plan.arguments
        points: list[ScanPoint] = []
        fits: list[Fit] = []
        lack = None
        task = partial(evaluated, plan.job)
        batches = batches_for(plan.job, partial(read_site, plan.job))
        with closing(map_in_blocks(task, plan, batches, executor=executor, lost=task)) as results:
            for point in results:
                (each or points.append)(point)
                fits += point._fits
                values = [value for value in point.values if isinstance(value, Value)]
                if not lack and not point.result and (lack := shortfall(values, plan.job.precision)):
                    warnings.warn(f"first at {point._site}: {lack}", PrecisionWarning, stacklevel=3)
        self.points: tuple[ScanPoint, ...] = tuple(points)
        self.fits: tuple[Fit, ...] = tuple(fits)

    def _state(self) -> State:
        """The points, and the arguments that the plan was made from."""
        job = self._job
        asked: State = {"values": list(job.entries)}
        if isinstance(job, ExpressionJob):
            asked["expression"] = job.path.record
        elif isinstance(job, AmplitudeJob):
            asked = {"amplitude": _given(job.path), "scale": job.scale}
        return asked | {
            "points": self.points,
            "fits": self.fits,
            "paths": list(map(_given, self._paths)),
            "vary": {each.name: (each.start, each.stop, each.points) for each in self._intervals},
            "precision": fields_of(job.precision),
            "plan": self._arguments,
        }

    def _restore(self, state: State) -> None:
        self.points, self.fits, self._arguments = state["points"], state["fits"], state["plan"]
        self._paths = [
            FunctionPath(path, fixed) if callable(path) else RecordPath(path) for path, fixed in state["paths"]
        ]
        self._intervals = [Interval(name, *ends) for name, ends in state["vary"].items()]
        precision = Precision(**state["precision"])
        if "amplitude" in state:
            self._job = AmplitudeJob(FunctionPath(*state["amplitude"]), _AMPLITUDE, precision, state["scale"])
        elif "expression" in state:
            self._job = ExpressionJob(RecordPath(state["expression"]), state["values"], precision)
        else:
            self._job = LoopJob(self._paths[0], state["values"], precision)

    @cached_property
    def _plan(self) -> Plan:
        """After unpickling it is made again, but only when needed, since it can take a search for singularities."""
        kind = Approach if "closest" in self._arguments else Grid
        return kind(self._job, self._paths, self._intervals, **self._arguments)

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[ScanPoint]:
        return iter(self.points)

    def __getitem__(self, index: int) -> ScanPoint:
        return self.points[index]

    @property
    def singularities(self) -> tuple[Zero, ...]:
        """Strongest first: the physical ones along one parameter, or those that were approached."""
        return tuple(filter(is_singularity, self._plan.zeros))

    def _kept(self) -> tuple[ScanPoint, ...]:
        if not self.points:
            raise InputError("this scan handed its points to each=, and kept none")
        return self.points

    def figure(self, *, show: Sequence[int] | None = None) -> Any:
        """The picture as a matplotlib `Figure`, for further styling.

        Args:
            show: The positions of the values to draw; by default the first three. A map draws the first of them.
        """
        count = max(len(point.values) for point in self._kept())
        shown = range(min(count, MOST_SHOWN)) if show is None else [read_integer(n, "each of show") for n in show]
        if not shown or not all(0 <= n < count for n in shown):
            raise InputError(f"show = {quote(show)} must list positions from 0 to {count - 1}")
        fits = [[point._fits[n] for point in self.points if n < len(point._fits)] for n in shown]
        warn = partial(warnings.warn, category=GolemWarning, stacklevel=3)
        return draw(self._plan, [Dot.of(point, shown) for point in self.points], fits, warn)

    def plot(self, file: str | os.PathLike[str], *, show: Sequence[int] | None = None) -> None:
        """Write `figure` to a file, such as `box.pdf` or `box.png`."""
        check_plot_file(File(file))
        save_figure(self.figure(show=show), File(file))

    def write(self, file: str | os.PathLike[str]) -> None:
        """Write what `golem-mp scan` writes: CSV if the name ends in `.csv`, and records otherwise."""
        job, first = self._job, self._kept()[0]
        if File(file).suffix.lower() == ".csv":
            expansion = output.expansion_of(job, self.points)
            header = output.csv_header(list(first.parameters), False, first.distance is not None, expansion)
            lines = [header, *(output.csv_rows(job, point, expansion) for point in self.points)]
        else:
            lines = [output.record_line(job, point) for point in self.points]
        File(file).write_bytes("".join(f"{line}\n" for line in lines).encode("utf-8", "backslashreplace"))

    def __str__(self) -> str:
        job = self._job
        lines = [output.table_rows(job, point) for point in self.points]
        if self.points:
            names, has_distance = list(self[0].parameters), self[0].distance is not None
            lines.insert(0, output.table_header(names, has_distance, job.precision.digits))
        return "\n".join([*lines, *map(str, self.fits)])

    def __repr__(self) -> str:
        return f"<Scan of {len(self) or len(self._plan):,} points>"


def _given(path: Path) -> tuple[Any, dict[str, Any]]:
    """The record or the function, and the fixed parameters."""
    return path.record if isinstance(path, RecordPath) else path.function, dict(path.fixed)


def scan(
    path: object,
    vary: Mapping[str, Sequence[object]],
    *,
    spacing: str | Sequence[str] = "linear",
    refine: bool | int = False,
    through: object = None,
    **options: Any,
) -> Scan:
    """Evaluate along a path, or over a map. A point without a value holds its error, and the scan goes on.

    Args:
        path: A record whose numbers are expressions; or a function from named parameters to a `Loop`; or an amplitude,
            which is a function of the parameters and of `digits`, and is run through [`stable`][golem_mp.stable].
            Functions get the varied parameters as `Fraction`s. It may also be an expression for
            [`evaluate`][golem_mp.evaluate], or a record with the key `expression`.
        vary: One parameter, or two for a map, each with start, stop and number of points: `{"x": (900, 1200, 301)}`.
        spacing: `"linear"` or `"log"`, or one of them for each parameter.
        refine: Add so many points on each side of each singularity, at 1/2, 1/4 … of the step. True means 10.
        through: For the complex plane, where the two ends in `vary` are corners: the physical point from which each
            point is reached along a straight line. Without it the scan is on the first sheet.

    Other Args:
        parameters (Mapping): The values of the parameters that do not vary.
        values (Sequence): What is wanted of each loop, as in a record: `[{"name": "D0"}]`. By default the record's own,
            and for a function the scalar integral.
        digits (int): With `backend`, `escalate`, `method`, `quadrature`, `convention`, `order` and `epsilon`, as for a
            `Loop`.
        loops (Sequence): For an amplitude, the paths whose singularities are refined, approached and drawn.
        scale (Any): For an amplitude, as in `stable`.
        executor (Executor): Any `concurrent.futures` executor or Dask client. Functions must then pickle.
        each (Callable): Is called with each point in order. The scan then keeps none, and its memory stays flat.

    >>> bubble = scan({"invariants": ["s"], "masses2": [1, 1], "values": [{"name": "B0"}]}, {"s": (0, 8, 3)})
    >>> print(f"{bubble[1].value:.3} at s = {bubble[1].parameters['s']}, {bubble.singularities[0].name}")
    (1.00)/eps + 2.00 at s = 4, normal threshold (1,2)
    """
    intervals = _intervals_of(vary)
    job, paths = _job(over_plane(path, [each.name for each in intervals], through), intervals, options)
    return Scan(Grid(job, paths, intervals, spacing, refine), options.get("executor"), options.get("each"))


def approach(
    path: object,
    vary: Mapping[str, Sequence[object]],
    *,
    at: object = None,
    side: str = "both",
    closest: object = CLOSEST,
    **options: Any,
) -> Scan:
    """Close in on a singularity, and fit the exponent of each value there. The other options are those of `scan`.

    Args:
        path: As in `scan`.
        vary: One parameter, with the range to look in. A number of points is that on each side; by default there is
            one in each decade of the distance.
        at: Approach the zero of det S or det G that is nearest to this; by default the strongest singularity. An
            amplitude without `loops` is followed to exactly this place.
        side: `"below"`, `"above"` or `"both"`.
        closest: The last distance.

    >>> bubble = {"invariants": ["s"], "masses2": [1, 1], "values": [{"name": "B0"}]}
    >>> print(*approach(bubble, {"s": (0, 8)}, side="below").fits)
    B0 from below: fitted exponent 0.500000, predicted exponent 1/2
    """
    intervals = _intervals_of(vary)
    job, paths = _job(path, intervals, options)
    return Scan(Approach(job, paths, intervals, at, side, closest), options.get("executor"), options.get("each"))


def _is_amplitude(function: object) -> bool:
    """Whether this is a function that takes the working `digits`."""
    try:
        return callable(function) and "digits" in inspect.signature(function).parameters
    except ValueError:
        return False


def _intervals_of(vary: object) -> list[Interval]:
    if not isinstance(vary, Mapping):
        raise InputError(f'vary = {quote(vary)} must give ranges by name, like {{"x": (900, 1200, 301)}}')
    ranges = {str(name) if is_sympy(name) else name: ends for name, ends in vary.items()}
    return [interval for name, ends in ranges.items() for interval in Interval.spanning(name, ends)]


def _job(given: object, intervals: Sequence[Interval], options: dict[str, Any]) -> tuple[Job, list[Path]]:
    """What to compute at each point, and the paths to look for singularities on."""
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}: the options are {', '.join(_OPTIONS)}")
    if not intervals:
        raise InputError("vary names no parameter")
    options = {name: option for name, option in options.items() if option is not None}
    names, fixed = [interval.name for interval in intervals], options.get("parameters", {})
    given = {"expression": given} if isinstance(given, str) or is_sympy(given) else given
    misplaced = ("values", *_OF_LOOPS) if _is_amplitude(given) else ("loops", "scale")
    if wrong := [name for name in misplaced if name in options]:
        kind = "not for" if _is_amplitude(given) else "only for"
        raise InputError(f"{wrong[0]}= is {kind} an amplitude, which is a function with the parameter digits")
    asked = {name: options[name] for name in ("digits", *_OF_LOOPS) if name in options}
    if _is_amplitude(given):
        return _amplitude_job(given, names, fixed, Precision.checked(**asked), options)
    if isinstance(given, dict) and "values" in options:
        given = given | {"values": options["values"]}
    precision_for = partial(_precision, asked)
    if isinstance(given, dict) and "expression" in given:
        return expression_job(given, intervals, fixed, precision_for)
    path = path_from(given, names, fixed)
    entries = [] if isinstance(path, RecordPath) else options.get("values", [{"name": "I"}])
    return LoopJob(path, entries, Precision.checked(**asked)).checked(intervals, precision_for), loops_of(path)


def _precision(asked: dict[str, Any], request: Asked) -> Precision:
    """The record's own digits, convention and order hold where no option overrides them."""
    if request.convention:
        asked.setdefault("convention", request.convention)
    if not asked.keys() & {"order", "epsilon"}:
        asked |= request.expansion._asdict()
    if request.stated_digits > Precision.checked(**asked).digits and not asked.keys() & {"backend", "escalate"}:
        asked.setdefault("digits", request.stated_digits)
    return Precision.checked(**asked)


def _amplitude_job(
    amplitude: Any, names: list[str], fixed: Mapping[str, Any], precision: Precision, options: Mapping[str, Any]
) -> tuple[Job, list[Path]]:
    path_from(amplitude, [*names, "digits"], fixed)
    loops = options.get("loops", [])
    paths = [
        path_from(each, names, _used_by(each, fixed))
        for each in (loops if isinstance(loops, list | tuple) else [loops])
    ]
    return AmplitudeJob(FunctionPath(amplitude, fixed), _AMPLITUDE, precision, options.get("scale")), paths


def _used_by(loop: Any, fixed: Mapping[str, Any]) -> dict[str, Any]:
    """An amplitude can have parameters that one of its loops does not depend on."""
    names = inspect.signature(loop).parameters if callable(loop) else RecordPath(checked_record(loop)).names
    return {name: value for name, value in fixed.items() if name in names}
