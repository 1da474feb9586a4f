"""What a scan computes at each point. A point depends on no other, so any worker can compute it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import mpmath

from golem_mp import limits
from golem_mp.amplitudes import StableResult, stable
from golem_mp.amplitudes.result import WHOLE, mapped
from golem_mp.api.batched_requests import BlockBatches, PointRequest, Prepared, for_batches
from golem_mp.api.evaluation import Evaluation
from golem_mp.api.loop import Loop
from golem_mp.api.value import Value
from golem_mp.errors import GolemError, InputError, quote
from golem_mp.expressions.result import notes_of, report_of
from golem_mp.expressions.series import OF_POINTS, Evaluator, Integrals, MayBeZeroError, ZeroDivisorError
from golem_mp.expressions.symbols import Problem, as_text, symbol_named
from golem_mp.formats.expression_records import ExpressionRequest, check_precision
from golem_mp.formats.records import Asked, Request, read_values
from golem_mp.formats.table import title
from golem_mp.kinematics.reading.expression_tree import Expression, number
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.kinematics.reading.rounding import Note
from golem_mp.kinematics.reading.sympy_numbers import is_sympy
from golem_mp.pickles import State, assign, public
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, exact_log2_modulus
from golem_mp.precision.decimals import plain, to_digits
from golem_mp.precision.exact import Exact
from golem_mp.singularities.paths import (
    POINT_ERRORS,
    FunctionPath,
    Interval,
    Path,
    RecordPath,
    read_fraction,
    read_real,
    spelled,
)
from golem_mp.singularities.scans.axes import Axis
from golem_mp.singularities.scans.fit import Fit, FitSample, Law, fitted
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.request import Precision

_PROBES = 16
_FUNCTION_DIGITS = 60
"""Beyond those asked for, in the fraction that a function gets for a value such as pi/2."""


class FitPlan(NamedTuple):
    """A fit at `centre` + 2ⁿ `distance`. `predicted` has an entry for each value, or none."""

    centre: Exact
    depth: float
    predicted: Sequence[Law | None]


class ScanSite(NamedTuple):
    """The varied parameters as exact spellings; in an approach also the signed distance, and at its end a fit."""

    parameters: dict[str, str]
    distance: Exact | None = None
    fit: FitPlan | None = None

    def __str__(self) -> str:
        if self.distance is not None:
            return f"distance {plain(self.distance)}"
        return ", ".join(f"{name} = {value}" for name, value in self.parameters.items())


@public("golem_mp.singularities")
@dataclass(frozen=True)
class ScanPoint:
    """The results at one point of a scan.

    Attributes:
        names: The name of each value, such as `A4,2(1,3)`.
        values: For each name a `Value`, or the error that says why there is none.
        working_digits: The highest precision that a value needed; None if there is no value.
        result: In the scan of an amplitude, what `stable` returned.
    """

    names: tuple[str, ...]
    values: tuple[Value | GolemError, ...]
    working_digits: int | None
    _site: ScanSite = field(repr=False)
    result: StableResult | None = field(default=None, repr=False)
    _notes: tuple[Note, ...] = field(default=(), repr=False)
    _request: Request | None = field(default=None, repr=False)
    _fits: tuple[Fit, ...] = field(default=(), repr=False)

    def _state(self) -> State:
        """The point that was evaluated is kept, since a function need not return the same one again."""
        site, request = self._site, self._request
        return {name: getattr(self, name) for name in ("names", "values", "working_digits", "result")} | {
            "site": (site.parameters, site.distance),
            "notes": [(note.text, note.is_warning) for note in self._notes],
            "request": request and (dict(request.record), Loop(request.point)),
            "fits": self._fits,
        }

    def _restore(self, state: State) -> None:
        site, notes, request, fits = (state.pop(name) for name in ("site", "notes", "request", "fits"))
        request = request and read_values(request[0], request[1]._evaluation.point)
        notes = tuple(Note(*note) for note in notes)
        assign(self, state | {"_site": ScanSite(*site), "_notes": notes, "_request": request, "_fits": fits})

    @property
    def parameters(self) -> dict[str, Fraction]:
        """The varied parameters. They are exact, unless they are irrational."""
        return {name: read_fraction(value, name) for name, value in self._site.parameters.items()}

    @property
    def distance(self) -> Fraction | None:
        """In an approach, the parameter minus its value at the singularity."""
        return None if self._site.distance is None else read_fraction(self._site.distance, "distance")

    @property
    def value(self) -> Value:
        """The first value. If there is none, its error is raised."""
        if isinstance(self.values[0], GolemError):
            raise self.values[0]
        return self.values[0]

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to rounded input, and what `stable` remarked."""
        return tuple(note.text for note in self._notes)


@dataclass(frozen=True)
class Job(ABC):
    """The same values at each point of a path. `entries` name them, as in a record's `values`."""

    path: Path
    entries: Sequence[dict[str, Any]]
    precision: Precision

    @abstractmethod
    def computed(self, site: ScanSite, digits: int | None = None) -> ScanPoint: ...

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(entry["name"] for entry in self.entries)

    def failed(self, site: ScanSite, error: Exception) -> ScanPoint:
        if not isinstance(error, GolemError):
            error = InputError(f"the function raised {type(error).__name__}: {error}".rstrip(": "))
        return ScanPoint(self.names, (error.with_traceback(None),) * len(self.entries), None, site)


class LoopJob(Job):
    """Values of the loop that a record or a function gives."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(title, self.entries))

    def checked(self, intervals: Sequence[Interval], precision_for: Callable[[Asked], Precision]) -> LoopJob:
        """With the entries and the precision of some point that exists. If none does, the request is at fault."""
        first = None
        for n in sorted(range(_PROBES + 1), key=lambda n: n != 7):
            values = {each.name: plain(to_digits(Axis(each, _PROBES + 1).value(n), 40)) for each in intervals}
            try:
                request = self.request(ScanSite(values))
            except POINT_ERRORS as error:
                first = first or error
            else:
                if not request.entries:
                    raise InputError("values is empty, so there is nothing to scan")
                return LoopJob(self.path, request.entries, precision_for(request))
        assert first
        raise first

    def request(self, site: ScanSite) -> Request:
        if isinstance(self.path, RecordPath):
            return self.path.request(site.parameters)
        point = self.path.point(site.parameters)
        return read_values({"values": list(self.entries), "parameters": site.parameters}, point)

    def computed(
        self, site: ScanSite, digits: int | None = None, prepared: Prepared[Request] | None = None
    ) -> ScanPoint:
        """With `digits`, the arithmetic and the method are those that are cheapest."""
        try:
            request, precomputed = prepared or (self.request(site), None)
        except POINT_ERRORS as error:
            return self.failed(site, error)
        precision = self.precision
        if digits:  # the fitted law is that of the terms through ε⁰
            precision = Precision(digits, None, True, convention=precision.convention, epsilon=precision.epsilon)
        evaluation = Evaluation(request.point, precomputed)
        notes = (*request.point.notes, *(Note(text, True) for text in evaluation.warnings(request.wanted, precision)))
        values = tuple(evaluation.values(request.wanted, precision))
        bits = [value.report.attempts[-1].bits for value in values if isinstance(value, Value) and value.report]
        working = round(max(bits) / BITS_PER_DIGIT) if bits else None
        return ScanPoint(tuple(map(title, request.entries)), values, working, site, None, notes, request)


@dataclass(frozen=True)
class AmplitudeJob(Job):
    """A user's function of the working digits and the parameters, run through `stable` at each point."""

    path: FunctionPath
    scale: object = None

    def computed(self, site: ScanSite, digits: int | None = None) -> ScanPoint:
        given = {name: read_fraction(value, name) for name, value in site.parameters.items()}
        function = partial(self.path.function, **self.path.fixed, **given)
        try:
            result = stable(function, digits or self.precision.digits, scale=self.scale)
        except POINT_ERRORS as error:
            return self.failed(site, error)
        entries: dict[str, object] = {}
        errors: dict[str, mpmath.mpf] = {}
        mapped(result.value, entries.setdefault)
        mapped(result.error, errors.setdefault)
        working = result.attempts[-1].working
        values = tuple(_as_value(entry, errors[place], working, result.digits) for place, entry in entries.items())
        names = tuple(place.replace(WHOLE, "result").replace("result", "amplitude", 1) for place in entries)
        return ScanPoint(names, values, working, site, result, tuple(Note(text, False) for text in result.notes))


@dataclass(frozen=True)
class ExpressionJob(Job):
    """The value of a record's expression."""

    path: RecordPath

    def computed(self, site: ScanSite, digits: int | None = None) -> ScanPoint:
        precision = replace(self.precision, digits=digits, order=0) if digits else self.precision
        value = ExpressionRequest.of(self.path.record_at(site.parameters)).value(precision)
        if isinstance(value, GolemError):
            return self.failed(site, value)
        working = round(report_of(value).attempts[-1].bits / BITS_PER_DIGIT)
        return ScanPoint(self.names, (value,), working, site, None, tuple(notes_of(value)))


def expression_job(
    record: dict[str, Any], intervals: Sequence[Interval], fixed: object, precision_for: Callable[[Asked], Precision]
) -> tuple[ExpressionJob, list[Path]]:
    """The job, in whose record all is text, and the paths of its integrals, whose singularities are its own."""
    own = record.get("parameters") or {}
    if not isinstance(own, Mapping) or not isinstance(fixed, Mapping):
        raise InputError(f'parameters must give values by name, like {{"m": 173}}, not {quote(fixed or own)}')
    varied = {symbol_named(each.name): each.start for each in intervals}
    if both := [name for name in map(symbol_named, fixed) if name in varied]:
        raise InputError(f"{both[0]} is both varied and given a fixed value")
    parameters = {symbol_named(name): _as_text(value, str(name)) for name, value in (*own.items(), *fixed.items())}
    record = record | {"expression": as_text(record["expression"]), "parameters": parameters | varied}
    record |= {key: _as_text(record[key], key) for key in record.keys() & {"mu2", "limit"}}
    request = ExpressionRequest.of(record)
    if unused := [name for name in varied if name in request.problem.unused]:
        raise InputError(f"the expression does not depend on {unused[0]}")
    job = ExpressionJob(RecordPath(request.record), [request.entry], check_precision(precision_for(request)))
    return job, list(_integral_paths(request.problem, [each.name for each in intervals]))


def _as_text(value: object, name: str) -> str:
    return as_text(value) if is_sympy(value) else spelled(value, name)


def _integral_paths(problem: Problem, varied: Collection[str]) -> Iterator[Path]:
    """Each point that moves, once. One whose numbers a record cannot hold, such as ln x, is left out."""
    run = Evaluator(problem, Integrals(), Precision.checked(), is_deep=True)

    def moves(node: Expression) -> bool:
        return any(name in varied for name in problem.parameters_in(node))

    def of_point(node: Expression) -> Expression:
        if node.kind == "parameter":
            return node if node.detail in varied else of_point(problem.values[node.detail].tree)
        if node.kind in OF_POINTS:
            return replace(node, operands=tuple(map(of_point, node.operands)))
        if moves(node) or (exact := run.exact(node)) is None:
            raise InputError("is no number of a record")
        return number(exact)

    points: dict[tuple[str, ...], int] = {}
    for loop in (loop for formula in problem.formulas for loop in formula.loops if moves(loop)):
        with suppress(GolemError, KeyError, MayBeZeroError, ZeroDivisorError):  # each point of the scan will say why
            points[tuple(str(of_point(argument)) for argument in loop.operands)] = loop.detail.legs
    for numbers, legs in points.items():
        yield RecordPath({"invariants": list(numbers[:-legs]), "masses2": list(numbers[-legs:])})


def _as_value(entry: object, error: mpmath.mpf, working: int, digits: int) -> Value:
    """A plain number as a series with one term. A zero gets the `digits` of the whole result."""
    if isinstance(entry, Value):
        return entry
    log2_error = exact_log2_modulus(read_number(error, "the error").value) if error < math.inf else math.inf
    exact, bits = read_number(entry, "the result").value, bits_for(working)
    log2_error = max(log2_error, exact_log2_modulus(exact) - bits + 1) if exact or log2_error > -math.inf else -bits
    log2_scale = log2_error + (digits + 0.5) * BITS_PER_DIGIT if log2_error < math.inf else 0
    return Value(Estimate.rounded(0, [exact], bits, log2_scale)._replace(errors=(log2_error,)))


def site_at(job: Job, parameters: Mapping[str, str]) -> ScanSite:
    """A function gets fractions, so its irrational parameters are rounded here, where the result will show it."""
    if isinstance(job.path, RecordPath):
        return ScanSite(dict(parameters))
    digits = job.precision.digits + _FUNCTION_DIGITS
    return ScanSite({name: _rational(value, name, digits) for name, value in parameters.items()})


def _rational(spelling: str, name: str, digits: int) -> str:
    try:
        read_number(spelling, name)
    except InputError:
        return plain(to_digits(read_real(spelling, name), digits))
    return spelling


def batches_for(job: Job, read: Callable[[Any], tuple[Request, PointRequest] | None]) -> BlockBatches[Request] | None:
    """A user's function is called only once for each point, and so goes without."""
    is_batched = isinstance(job, LoopJob) and isinstance(job.path, RecordPath) and for_batches(job.precision)
    return BlockBatches(read, job.precision.digits) if is_batched else None


def read_site(job: Job, site: ScanSite) -> tuple[Request, PointRequest] | None:
    if not isinstance(job, LoopJob):
        return None
    try:
        request = job.request(site)
    except POINT_ERRORS:
        return None
    return request, PointRequest(request.point, request.wanted, job.precision)


def evaluated(
    job: Job, site: ScanSite, death: GolemError | None = None, prepared: Prepared[Request] | None = None
) -> ScanPoint:
    """The task of a worker. Given the `death` of its workers, that is the error of each value."""
    if death:
        return job.failed(site, death)
    point = job.computed(site, prepared=prepared) if isinstance(job, LoopJob) else job.computed(site)
    return point if site.fit is None else replace(point, _fits=_fits(job, site, site.fit, point.names))


def _fits(job: Job, site: ScanSite, plan: FitPlan, names: Sequence[str]) -> tuple[Fit, ...]:
    """The fit has points of its own, since it needs many more digits than were asked for."""
    (name,), distance = site.parameters, site.distance
    assert distance is not None

    def sample(n: int, digits: int) -> list[FitSample | None]:
        point = job.computed(ScanSite({name: plain(plan.centre + 2**n * distance)}), min(digits, limits.DIGITS // 2))
        named = zip(point.names, point.values, strict=True)
        found = {each: value._estimate for each, value in named if isinstance(value, Value)}
        samples = {each: FitSample(series.exact_coefficients, series.error) for each, series in found.items()}
        return list(map(samples.get, names))

    side = "above" if distance > 0 else "below"
    predictions = dict(enumerate(plan.predicted)).get
    return tuple(
        Fit(each, side, found.exponent, found.logarithms, predictions(n), found.remark_beside(predictions(n)))
        for n, (each, found) in enumerate(zip(names, fitted(sample, plan.depth), strict=True))
    )
