"""One point of a scan. It depends on no other, so any worker can compute it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.amplitudes import StableResult, stable
from golem_mp.amplitudes.result import WHOLE, mapped
from golem_mp.api.evaluation import Evaluation
from golem_mp.api.loop import Loop
from golem_mp.api.precomputed import BlockBatches, PointRequest, Prepared, for_batches
from golem_mp.api.value import Value
from golem_mp.errors import GolemError, InputError
from golem_mp.expressions.result import notes_of, report_of
from golem_mp.formats.expression_records import ExpressionRequest
from golem_mp.formats.records import Request, read_values
from golem_mp.formats.table import title
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.kinematics.reading.rounding import Note
from golem_mp.pickles import State, assign, public
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, exact_log2_modulus, private_context
from golem_mp.precision.exact import exact_complex
from golem_mp.singularities.paths import POINT_ERRORS, FunctionPath, Path, RecordPath, read_fraction, read_real
from golem_mp.singularities.scans.fit import Fit, Sample, fitted
from golem_mp.singularities.spelling import plain, to_digits
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.request import Precision

_FUNCTION_DIGITS = 60
"""Beyond those asked for, in the fraction that a function gets for a value such as pi/2."""


class FitPlan(NamedTuple):
    """A fit at `centre` + 2ⁿ `distance`. `predicted` has an entry for each value, or none."""

    centre: Exact
    depth: float
    predicted: Sequence[tuple[Fraction, int] | None]


class Site(NamedTuple):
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
    _site: Site = field(repr=False)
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
        assign(self, state | {"_site": Site(*site), "_notes": notes, "_request": request, "_fits": fits})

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
class LoopJob:
    """The same values of the loop at each point of a path. `entries` are as in a record's `values`."""

    path: Path
    entries: Sequence[dict[str, Any]]
    precision: Precision

    def request(self, site: Site) -> Request:
        if isinstance(self.path, RecordPath):
            return self.path.request(site.parameters)
        point = self.path.point(site.parameters)
        return read_values({"values": list(self.entries), "parameters": site.parameters}, point)

    def computed(self, site: Site, digits: int | None = None, prepared: Prepared[Request] | None = None) -> ScanPoint:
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

    def failed(self, site: Site, error: Exception) -> ScanPoint:
        return ScanPoint(tuple(map(title, self.entries)), (_as_ours(error),) * len(self.entries), None, site)


@dataclass(frozen=True)
class AmplitudeJob:
    """A user's function of the working digits and the parameters, run through `stable` at each point."""

    amplitude: FunctionPath
    precision: Precision
    scale: Any = None

    def computed(self, site: Site, digits: int | None = None) -> ScanPoint:
        given = {name: read_fraction(value, name) for name, value in site.parameters.items()}
        function = partial(self.amplitude.function, **self.amplitude.fixed, **given)
        try:
            result = stable(function, digits or self.precision.digits, scale=self.scale)
        except POINT_ERRORS as error:
            return self.failed(site, error)
        entries: dict[str, Any] = {}
        errors: dict[str, Any] = {}
        mapped(result.value, entries.setdefault)
        mapped(result.error, errors.setdefault)
        working = result.attempts[-1].working
        values = tuple(_as_value(entry, errors[place], working, result.digits) for place, entry in entries.items())
        names = tuple(place.replace(WHOLE, "result").replace("result", "amplitude", 1) for place in entries)
        return ScanPoint(names, values, working, site, result, tuple(Note(text, False) for text in result.notes))

    def failed(self, site: Site, error: Exception) -> ScanPoint:
        return ScanPoint(("amplitude",), (_as_ours(error),), None, site)


@dataclass(frozen=True)
class ExpressionJob:
    """The value of a record's expression at each point. `entries` has its name."""

    path: RecordPath
    entries: Sequence[dict[str, Any]]
    precision: Precision

    def computed(self, site: Site, digits: int | None = None) -> ScanPoint:
        precision = replace(self.precision, digits=digits, order=0) if digits else self.precision
        value = ExpressionRequest.of(self.path.record_at(site.parameters)).value(precision)
        if isinstance(value, GolemError):
            return self.failed(site, value)
        working = round(report_of(value).attempts[-1].bits / BITS_PER_DIGIT)
        return ScanPoint((self.entries[0]["name"],), (value,), working, site, None, tuple(notes_of(value)))

    def failed(self, site: Site, error: Exception) -> ScanPoint:
        return ScanPoint((self.entries[0]["name"],), (_as_ours(error),), None, site)


Job = LoopJob | AmplitudeJob | ExpressionJob


def _as_ours(error: Exception) -> GolemError:
    if isinstance(error, GolemError):
        return error.with_traceback(None)
    return InputError(f"the function raised {type(error).__name__}: {error}".rstrip(": "))


def _as_value(entry: Any, error: Any, working: int, digits: int) -> Value:
    """A plain number as a series with one term. A zero gets the `digits` of the whole result."""
    if isinstance(entry, Value):
        return entry
    log2_modulus = exact_log2_modulus(read_number(error, "the error").value) if error < math.inf else math.inf
    number, bits = read_number(entry, "the result").value, bits_for(working)
    log2_modulus = (
        max(log2_modulus, exact_log2_modulus(number) - bits + 1) if number or log2_modulus > -math.inf else -bits
    )
    estimate = Estimate.rounded(
        0, [number], bits, log2_modulus + (digits + 0.5) * BITS_PER_DIGIT if log2_modulus < math.inf else 0
    )
    return Value(estimate._replace(errors=(log2_modulus,)))


def site_at(job: Job, parameters: Mapping[str, str]) -> Site:
    """A function gets fractions, so its irrational parameters are rounded here, where the result will show it."""
    if not isinstance(job, AmplitudeJob) and isinstance(job.path, RecordPath):
        return Site(dict(parameters))
    digits = job.precision.digits + _FUNCTION_DIGITS
    return Site({name: _rational(value, name, digits) for name, value in parameters.items()})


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


def read_site(job: Job, site: Site) -> tuple[Request, PointRequest] | None:
    if not isinstance(job, LoopJob):
        return None
    try:
        request = job.request(site)
    except POINT_ERRORS:
        return None
    return request, PointRequest(request.point, request.wanted, job.precision)


def evaluated(
    job: Job, site: Site, death: GolemError | None = None, prepared: Prepared[Request] | None = None
) -> ScanPoint:
    """The task of a worker. Given the `death` of its workers, that is the error of each value."""
    if death:
        return job.failed(site, death)
    point = job.computed(site, prepared=prepared) if isinstance(job, LoopJob) else job.computed(site)
    return point if site.fit is None else replace(point, _fits=_fits(job, site, site.fit, point.names))


def _fits(job: Job, site: Site, plan: FitPlan, names: Sequence[str]) -> tuple[Fit, ...]:
    """The fit has points of its own, since it needs many more digits than were asked for."""
    (name,), distance = site.parameters, site.distance
    assert distance is not None

    def sample(n: int, digits: int) -> list[Sample | None]:
        point = job.computed(Site({name: plain(plan.centre + 2**n * distance)}), min(digits, limits.DIGITS // 2))
        by_name = dict(zip(point.names, point.values, strict=True))
        return [_sample(value) if isinstance(value := by_name.get(each), Value) else None for each in names]

    side = "above" if distance > 0 else "below"
    predictions: Callable[[int], Any] = dict(enumerate(plan.predicted)).get
    return tuple(
        Fit(each, side, found.exponent, found.logarithms, predictions(n), found.remark_beside(predictions(n)))
        for n, (each, found) in enumerate(zip(names, fitted(sample, plan.depth), strict=True))
    )


def _sample(value: Value) -> Sample:
    estimate = value._estimate
    with private_context(estimate.bits):
        return Sample([exact_complex(mpq(z.real), mpq(z.imag)) for z in estimate.coefficients], estimate.error)
