"""`golem-mp compare`: another program's values in, their correct digits out."""

import argparse
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from golem_mp import limits
from golem_mp.api.evaluation import FEW_DIGITS
from golem_mp.cli.jobs_flags import add_jobs_flags, executor_from, request_from
from golem_mp.cli.output import Output, is_csv
from golem_mp.cli.point_flags import add_leg_flags, with_leg_flags
from golem_mp.cli.precision_flags import add_convention_flag, add_order_flags
from golem_mp.cli.progress import Progress
from golem_mp.cli.resume import ResumableOutput
from golem_mp.cli.source import opened
from golem_mp.cli.status import ALL_WELL, BAD_INPUT, VALUE_LACKING
from golem_mp.cli.verdict_memos import Lost, as_memo, from_memo
from golem_mp.comparison.judge import Settings, judge, prepared
from golem_mp.comparison.reports import (
    csv_header,
    digits_figure,
    place_of,
    record_table,
    summary_text,
    verdict_record,
    verdict_rows,
)
from golem_mp.comparison.summary import Statistics
from golem_mp.comparison.verdict import PASSED, RecordVerdict
from golem_mp.errors import GolemError, InputError
from golem_mp.formats.detection import read_records
from golem_mp.formats.figures import check_plot_file, save_figure
from golem_mp.formats.json_lines import pruned
from golem_mp.formats.table import printable
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.parallel.blocks import Blocks
from golem_mp.reduction.conventions import convention_named
from golem_mp.stability.request import read_expansion


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "compare",
        help="count the correct digits of another program's values",
        description="Recompute each value of FILE, count its correct digits, and name the cause of a mismatch.",
        epilog="Exit status: 0 if all values reach the required digits, 1 if not, 2 for bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help="records, or CSV with one value a row; - for standard input")
    add_convention_flag(parser)
    add_order_flags(parser)
    parser.add_argument("--require", metavar="D", default="6", help="the digits that each value needs (default: 6)")
    parser.add_argument("--exact", action="store_true", help="take rounded input literally instead of snapping it")
    add_leg_flags(parser)
    parser.add_argument("--show", choices=("all", "failed", "none"), default="all", help="which values to list")
    parser.add_argument("--worst", metavar="N", default="5", help="how many of the worst points to list (default: 5)")
    parser.add_argument("--plot", metavar="PICTURE", help="draw digits against the smallest indicator: .png, .pdf ...")
    parser.add_argument("-o", "--output", metavar="OUT", help="write each value's result there; - for standard output")
    parser.add_argument("--format", choices=("records", "csv"), help="of OUT (default: csv if it ends in .csv)")
    add_jobs_flags(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    convention = None if options.convention is None else convention_named(options.convention)
    order = read_expansion(options.order, options.epsilon).order
    orders = None if options.order is None else order, options.epsilon
    settings = Settings(_counted(options.require, "--require", 1, limits.DIGITS), options.exact, convention, *orders)
    summary = Statistics(_counted(options.worst, "--worst", 0, limits.VALUES))
    name = "standard input" if options.file == "-" else options.file
    if options.format and options.output is None:
        options.output = "-"
    if options.plot is not None:
        check_plot_file(options.plot)
        if os.path.realpath(options.plot) in map(os.path.realpath, filter(None, [options.file, options.output])):
            raise InputError(f"--plot {options.plot} is the input or the output; write to another file")

    with ExitStack() as stack:
        source = stack.enter_context(opened(options.file))
        progress = stack.enter_context(Progress())
        as_csv = is_csv(options.output, options.format)
        results = None
        if options.output is not None or options.resume:
            request = request_from(options, format="csv" if as_csv else "records", show=None, worst=None)
            results = stack.enter_context(
                ResumableOutput(
                    options.output,
                    source,
                    progress.say,
                    request=request,
                    resume=options.resume,
                    header=csv_header(order) if as_csv else None,
                    keep_journal=False,
                )
            )
        screen = None if options.output == "-" else Output(None, source, progress.say)
        read = read_records(source, lambda text: progress.say(f"warning: {text}"))
        records = Blocks((line, with_leg_flags(pruned(record), options)) for line, record in read)
        tasks = progress.following(results.remaining(records) if results else records, lambda task: f"line {task[0]}")
        executor = stack.enter_context(executor_from(options, progress.say))
        prepare = partial(prepared, settings=settings) if settings.require <= FEW_DIGITS and source.seekable() else None
        judged = records.map(partial(judge, settings=settings), tasks, prepare, executor=executor, lost=_lost)
        write = partial(verdict_rows, last=order) if as_csv else verdict_record
        verdicts = _written(stack.enter_context(closing(judged)), write, results, progress)
        refused, lost = _report(verdicts, options.show, summary, screen, progress)
        if not progress.finished:
            raise InputError(f"{name} holds no values")
        if results:
            results.failed = bool(refused)
        if screen and summary.records:
            with progress.paused():
                screen.write(summary_text(summary, settings.require, refused))
    if options.plot is not None and refused and Path(options.plot).exists():
        progress.say(f"the run failed, so {options.plot} is unchanged")
    elif options.plot is not None and summary.records:
        save_figure(digits_figure(summary, settings.require, printable(Path(name).name)), options.plot)
    if refused:
        return BAD_INPUT
    return ALL_WELL if summary.total.statuses.keys() == {PASSED} and not lost else VALUE_LACKING


def _counted(text: str, flag: str, least: int, most: int) -> int:
    number = read_integer(text, flag)
    if not least <= number <= most:
        raise InputError(f"{flag} {number:,} must lie between {least} and the limit of {most:,}")
    return number


def _lost(task: tuple[int, object], death: GolemError) -> RecordVerdict:
    line, record = task
    return Lost(line, record if isinstance(record, dict) else {}, error=str(death))


def _written(
    verdicts: Iterable[RecordVerdict],
    write: Callable[[RecordVerdict], str],
    results: ResumableOutput | None,
    progress: Progress,
) -> Iterator[RecordVerdict]:
    """Each verdict once it is in the results, after those that an earlier run left there."""
    if results:
        progress.finished = results.done
        yield from map(from_memo, results.memos())
    for verdict in verdicts:
        if results:
            text = None if verdict.error is not None else write(verdict)
            with progress.paused():
                results.add(text, as_memo(verdict))
        progress.advance()
        yield verdict


def _report(
    verdicts: Iterable[RecordVerdict], show: str, summary: Statistics, screen: Output | None, progress: Progress
) -> tuple[int, int]:
    """List each verdict as it comes, and return the numbers of bad records and of lost ones."""
    faults = lost = 0
    for verdict in verdicts:
        if verdict.error is not None:
            progress.say(f"error: {place_of(verdict)}: {verdict.error}")
            faults, lost = faults + 1, lost + isinstance(verdict, Lost)
            continue
        table = None if show == "none" else record_table(verdict, failures_only=show == "failed")
        if screen and table:
            with progress.paused():
                screen.write(table)
        summary.add(verdict)
    return faults - lost, lost
