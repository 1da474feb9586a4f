"""`golem-mp scan`: the values of a record along a path."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from golem_mp.api.batched_requests import PointRequest, Prepared
from golem_mp.api.evaluation import shortfall
from golem_mp.api.value import Value
from golem_mp.cli.commands import ALL_WELL, VALUE_LACKING
from golem_mp.cli.flags import (
    add_expression_flag,
    add_usual_flags,
    add_vary_flags,
    expression_of,
    fixed_from,
    format_from,
    intervals_from,
    path_of,
    precision_for,
    precision_from,
)
from golem_mp.cli.inputs import check_file_or_flags, given_flags, no_record_in, placed_records, with_expression
from golem_mp.cli.long_runs import LongRun
from golem_mp.cli.progress import Progress, remarks, say, warn
from golem_mp.errors import GolemError, InputError, located
from golem_mp.formats.figures import check_plot_file, save_figure
from golem_mp.formats.json_lines import objects_in
from golem_mp.formats.records import Request, values_key
from golem_mp.formats.table import with_id
from golem_mp.singularities.paths import Path as ScanPath
from golem_mp.singularities.paths import loops_of
from golem_mp.singularities.scans import output
from golem_mp.singularities.scans.fit import Fit
from golem_mp.singularities.scans.jobs import Job, LoopJob, ScanSite, batches_for, evaluated, expression_job, read_site
from golem_mp.singularities.scans.pictures import MOST_SHOWN, Dot, draw
from golem_mp.singularities.scans.plans import CLOSEST, HALVINGS, SIDES, Approach, Grid, Plan
from golem_mp.stability.request import Precision

_STRONGEST = "strongest"
_MOST_MESSAGES = 12


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "scan",
        help="evaluate along a path, or over a map",
        description="Evaluate each record of FILE, or one given by flags, as its parameters vary.",
    )
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="JSON Lines, one path a line, or events; - for standard input"
    )
    add_expression_flag(parser, "to scan in place of a point")
    add_vary_flags(parser, "a parameter, its range and the number of points (default: 101); twice for a map")
    group = parser.add_argument_group("the points")
    group.add_argument("--spacing", metavar="S", help="linear (the default) or log; for a map also log,linear")
    group.add_argument(
        "--refine", metavar="N", nargs="?", const=str(HALVINGS), help="add N points on each side of each singularity"
    )
    group.add_argument(
        "--approach",
        metavar="X",
        nargs="?",
        const=_STRONGEST,
        help="close in on the singularity nearest to X, or on the strongest, and fit the exponent",
    )
    group.add_argument(
        "--through", metavar="X", help="for a complex range such as s=0-3i:12+3i: the sheet that is reached from here"
    )
    group.add_argument("--side", choices=SIDES, help="of the approach (default: both)")
    group.add_argument("--closest", metavar="D", help=f"its last distance (default: {CLOSEST})")
    parser.add_argument("--plot", metavar="PICTURE", help="draw the scan, into a .pdf, .png or .svg file")
    add_usual_flags(parser)


def run(options: argparse.Namespace) -> int:
    _check_flags(options)
    expression = expression_of(options)
    with LongRun[_Task](options) as run:
        progress = run.progress
        records: Iterable[tuple[str, object]]
        if run.source is None and expression is not None:
            records = [("the expression", {} if options.mu2 is None else {"mu2": options.mu2})]
        else:
            records = placed_records(options, run.source, objects_in, noun="path")
        records = ((place, with_expression(record, expression, {})) for place, record in records)
        plans = _plans(records, options, progress)
        writer = _Writer(options, plans)
        run.open_output(writer.header, keep_journal=True, format=writer.kind)
        tasks = (_Task(place, plan.job, site, not n) for place, plan in plans.items() for n, site in enumerate(plan))
        run.start(tasks, place=str, spelling=_Task.spelling)
        progress.total = sum(map(len, plans.values()))
        summary = _ScanSummary(keeps_dots=options.plot is not None)
        for memo in run.memos():
            summary.add(memo)
        batches = next(filter(None, (batches_for(plan.job, _read) for plan in plans.values())), None)
        for text, memo in run.results(writer, batches, lost=writer):
            run.add(text, memo)
            summary.add(memo)
        progress.current = None
        # With records on standard output, the summary must not get among them.
        tell = print if writer.kind == "table" or options.output not in (None, "-") else say
        summary.finish(plans, tell)
        run.close_output()
        if options.plot is not None:
            progress.current, (plan,) = "the picture", plans.values()
            save_figure(draw(plan, summary.dots, summary.shown_fits(), warn, run.executor), options.plot)
    return summary.status


def _check_flags(options: argparse.Namespace) -> None:
    if options.expression is None or options.file is not None:
        check_file_or_flags(options, "path", "--invariants x^2 --masses2 1,2")
    elif flags := [flag for flag in given_flags(options) if flag != "mu2"]:
        raise InputError(f"--{flags[0]} describes a point, and does not go with --expression")
    if not intervals_from(options):
        raise InputError("give a parameter and its range, such as --vary x=900:1200:301")
    for flag in ("side", "closest") if options.approach is None else ("spacing", "refine"):
        if getattr(options, flag) is not None:
            raise InputError(f"--{flag} {'needs' if options.approach is None else 'does not go with'} --approach")
    if options.plot is not None:
        check_plot_file(options.plot)
        for other in (options.file, options.output):
            if other is not None and Path(other).resolve() == Path(options.plot).resolve():
                raise InputError(f"--plot {options.plot} would overwrite {other}; draw into another file")


def _plans(records: Iterable[tuple[str, object]], options: argparse.Namespace, progress: Progress) -> dict[str, Plan]:
    """Every record is checked before any is scanned."""
    precision, intervals = precision_from(options), intervals_from(options)
    plans: dict[str, Plan] = {}
    for place, record in records:
        place = with_id(place, record)
        progress.current = place = f"{place}, record {len(plans) + 1}" if place in plans else place
        with located(place):
            if isinstance(record, InputError):
                raise record
            if plans and options.plot is not None:
                raise InputError("--plot draws one record, and this is a second")
            job, paths = _job(record, options, precision)
            if options.approach is None:
                spacing = [word.strip() for word in (options.spacing or "linear").split(",")]
                plans[place] = Grid(job, paths, intervals, spacing, options.refine or 0)
            else:
                at = None if options.approach == _STRONGEST else options.approach
                plans[place] = Approach(job, paths, intervals, at, options.side or "both", options.closest or CLOSEST)
    if not plans:
        raise no_record_in(options.file)
    return plans


def _job(record: object, options: argparse.Namespace, precision: Precision) -> tuple[Job, list[ScanPath]]:
    intervals, settled = intervals_from(options), partial(precision_for, options=options, precision=precision)
    if isinstance(record, dict) and "expression" in record:
        return expression_job(record, intervals, fixed_from(options), settled)
    path = path_of(record, options)
    return LoopJob(path, [], precision).checked(intervals, settled), loops_of(path)


class _Task(NamedTuple):
    place: str
    job: Job
    site: ScanSite
    is_first: bool

    def __str__(self) -> str:
        return f"{self.place}, {self.site}"

    def spelling(self) -> str:
        return repr((_record(self.job), self.site.parameters))


def _read(task: _Task) -> tuple[Request, PointRequest] | None:
    return read_site(task.job, task.site)


def _record(job: Any) -> Any:
    return job.path.record


class _Writer:
    """A worker's task: the text of one point, and a memo with all that the end of the run needs of it."""

    def __init__(self, options: argparse.Namespace, plans: dict[str, Plan]) -> None:
        names, is_approach = [each.name for each in intervals_from(options)], options.approach is not None
        kind, jobs = format_from(options), [plan.job for plan in plans.values()]
        self.has_id = len(plans) > 1 or (kind == "csv" and "id" in _record(jobs[0]))
        if kind == "csv" and len({(job.precision.order, job.precision.epsilon is None) for job in jobs}) > 1:
            raise InputError("the records have different orders, and one CSV file has one set of columns: give --order")
        headers = {
            "csv": output.csv_header(names, self.has_id, is_approach, output.expansion_of(jobs[0])),
            "table": output.table_header(names, is_approach, jobs[0].precision.digits),
        }
        self.kind, self.header = kind, headers.get(kind)
        self.with_report, self.has_events = options.report, options.has_events

    def __call__(
        self, task: _Task, death: GolemError | None = None, prepared: Prepared[Request] | None = None
    ) -> tuple[str, dict[str, Any]]:
        place, job, site, is_first = task
        point, record = evaluated(job, site, death, prepared), _record(job)
        if self.kind == "csv":
            text = output.csv_rows(job, point, output.expansion_of(job), [record.get("id", place)] * self.has_id)
        elif self.kind == "table":
            text = f"{place}\n" * (self.has_id and is_first) + output.table_rows(job, point, self.with_report)
        else:
            text = output.record_line(job, point, self.with_report)
        causes = dict.fromkeys(str(value) for value in point.values if isinstance(value, GolemError))
        faults = [f"error: {task}: {cause}" for cause in causes]
        if lack := shortfall([value for value in point.values if isinstance(value, Value)], job.precision):
            faults.append(f"warning: {task}: {lack}")
        notes = remarks(point._notes, task, self.has_events)
        shown = MOST_SHOWN if record.get(values_key(record)) and len(point.values) <= MOST_SHOWN else 1
        dot = Dot.of(point, range(shown))
        fits = [fit._plain() for fit in point._fits]
        return text, {"place": place, "notes": notes, "faults": faults, "dot": dot, "fits": fits}


class _ScanSummary:
    """Gathers the memos, of this run and of the one that it finishes."""

    def __init__(self, keeps_dots: bool) -> None:
        self.status = ALL_WELL
        self.dots: list[Dot] = []
        self._keeps_dots = keeps_dots
        self._fits: dict[str, list[Sequence[Fit]]] = {}
        self._counts = {"notes": 0, "faults": 0}

    def add(self, memo: dict[str, Any]) -> None:
        for kind in self._counts:
            self._counts[kind] += bool(memo[kind])
            if self._counts[kind] <= _MOST_MESSAGES:
                say(*memo[kind])
        if memo["faults"]:
            self.status = VALUE_LACKING
        if self._keeps_dots:
            self.dots.append(Dot(*memo["dot"]))
        if memo["fits"]:
            self._fits.setdefault(memo["place"], []).append(list(map(Fit._from_plain, memo["fits"])))

    def finish(self, plans: dict[str, Plan], tell: Callable[[str], None]) -> None:
        for kind, count in self._counts.items():
            if count > _MOST_MESSAGES:
                what = "notes" if kind == "notes" else "a value that is missing or short"
                say(f"{count - _MOST_MESSAGES:,} more points have {what}")
        for place, plan in plans.items():
            if isinstance(plan, Approach):
                what, where = plan.heading
                tell(f"{place}: {what} at {plan.name} = {where}")
                for sides in zip(*self._fits.get(place, ()), strict=True):
                    for fit in sides:
                        tell(f"  {fit}")

    def shown_fits(self) -> list[Sequence[Fit]]:
        return list(zip(*next(iter(self._fits.values()), ()), strict=True))
