"""`golem-mp eval`: records or CSV in, values out."""

import argparse
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from golem_mp.api.evaluation import FEW_DIGITS, Ahead, Evaluation, shortfall
from golem_mp.api.value import Value
from golem_mp.cli.jobs_flags import add_jobs_flags, executor_from, request_from
from golem_mp.cli.output import is_csv
from golem_mp.cli.point_flags import add_point_flags, add_rounding_flags, point_record, with_leg_flags
from golem_mp.cli.precision_flags import (
    add_convention_flag,
    add_order_flags,
    add_precision_flags,
    add_prove_flag,
    precision_for,
    precision_from,
)
from golem_mp.cli.progress import Progress
from golem_mp.cli.resume import ResumableOutput
from golem_mp.cli.source import check_file_or_flags, no_record_in, opened
from golem_mp.cli.status import ALL_WELL, BAD_INPUT, VALUE_LACKING
from golem_mp.errors import GolemError, InputError
from golem_mp.formats.csv.reader import placed
from golem_mp.formats.csv.writer import result_header, result_rows
from golem_mp.formats.detection import read_records
from golem_mp.formats.json_lines import pruned
from golem_mp.formats.records import Request, read_request, result_object, result_record
from golem_mp.formats.table import printable, result_table, title
from golem_mp.kinematics.reading.rounding import Note
from golem_mp.parallel.blocks import Blocks
from golem_mp.stability.request import Precision, read_expansion


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "eval",
        help="evaluate form factors and integrals",
        description="Evaluate each record of FILE, or one point given by flags.",
        epilog="Exit status: 0 if all is well, 1 if a value is singular or short of its digits, 2 for bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="records or CSV; - for standard input")
    add_precision_flags(parser)
    add_convention_flag(parser)
    add_prove_flag(parser)
    add_order_flags(parser)
    add_rounding_flags(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help="write the results to this file")
    parser.add_argument(
        "--format", choices=("table", "records", "csv"), help="default: a table on a terminal, csv for OUT.csv"
    )
    parser.add_argument("--report", action="store_true", help="add the method and the precisions tried")
    add_jobs_flags(parser)
    add_point_flags(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    precision = precision_from(options)
    check_file_or_flags(options, "point", "--invariants=-1 --masses2 1,2")
    as_csv = is_csv(options.output, options.format)
    if as_csv and options.report:
        raise InputError("CSV has no columns for --report: leave it out, or use --format records")

    with ExitStack() as stack:
        source = None
        progress = stack.enter_context(Progress())
        records: Iterator[tuple[str, object]]
        if options.file is None:
            records = iter([("the point", point_record(options))])
        else:
            source = stack.enter_context(opened(options.file))
            read = read_records(source, lambda text: progress.say(f"warning: {text}"), with_values=False)
            records = ((f"line {number}", pruned(record)) for number, record in read)
        records = ((place, with_leg_flags(record, options)) for place, record in records)
        last, records = _last_order(options, precision, records) if as_csv else (None, records)
        header = None if last is None else result_header(last)
        request = request_from(options, format="csv" if as_csv else options.format or "records")
        output = stack.enter_context(
            ResumableOutput(
                options.output,
                source,
                progress.say,
                request=request,
                resume=options.resume,
                header=header,
                keep_journal=False,
            )
        )
        blocks = Blocks(records)
        tasks = progress.following(output.remaining(blocks), itemgetter(0))
        status = _recall(output, progress)
        executor = stack.enter_context(executor_from(options, progress.say))
        as_table = options.format == "table" or (options.format is None and output.is_terminal)
        # With one job, the notes on a point need not wait for its values.
        evaluate = partial(_evaluate, options, precision, as_table, last, None if executor else progress.say)
        # A pipe may be a conversation, in which no record can wait for the next.
        in_batches = precision.digits <= FEW_DIGITS and source is not None and source.seekable()
        prepare = partial(_prepared, options, precision) if in_batches else None
        outcomes = blocks.map(evaluate, tasks, prepare, executor=executor, lost=evaluate)
        for outcome in stack.enter_context(closing(outcomes)):
            for message in outcome.notes if executor else ():
                progress.say(message)
            with progress.paused():
                output.add(outcome.text, [outcome.status, *outcome.notes, *outcome.faults])
            for message in outcome.faults:
                progress.say(message)
            status = max(status, outcome.status)
            progress.advance()
        if not progress.finished:
            raise no_record_in(options.file)
        output.failed = status == BAD_INPUT
    return status


def _last_order(
    options: argparse.Namespace, precision: Precision, records: Iterator[tuple[str, object]]
) -> tuple[int, Iterator[tuple[str, object]]]:
    """The last power of ε in a header of CSV, from the flags or else the first record; and the records, unspent."""
    read: list[tuple[str, object]] = []
    last = precision.order
    for place, record in records if options.order is None and options.epsilon is None else ():
        read.append((place, record))
        if isinstance(record, dict):
            with suppress(InputError):
                last = read_expansion(record.get("order"), None).order
            break
    return last, itertools.chain(read, records)


class _Outcome(NamedTuple):
    """A record's exit status and result, with the messages that go before and after that."""

    status: int
    notes: list[str]
    text: str | None
    faults: list[str]


def _recall(output: ResumableOutput, progress: Progress) -> int:
    """Repeat the messages of the records that an earlier run finished, and return their exit status."""
    worst = ALL_WELL
    for status, *messages in output.memos():
        worst = max(worst, status)
        for message in messages:
            progress.say(message)
    progress.finished = output.done
    return worst


def _prepared(
    options: argparse.Namespace, precision: Precision, tasks: Sequence[tuple[str, object]]
) -> list[Ahead | None]:
    from golem_mp.api.precomputed import Order, worked_ahead

    def order(record: object) -> Order | None:
        try:
            request = read_request(record, exact=options.exact, snap=options.snap)
        except InputError:
            return None
        return Order(request.point, request.wanted, precision_for(request, options, precision))

    return worked_ahead([order(record) for _, record in tasks])


def _evaluate(
    options: argparse.Namespace,
    precision: Precision,
    as_table: bool,
    last_in_csv: int | None,
    say: Callable[[str], None] | None,
    task: tuple[str, object],
    death: GolemError | None = None,
    ahead: Ahead | None = None,
) -> _Outcome:
    """One record, on whichever worker. Given the `death` of its workers, that is the error of each value."""
    place, record = task
    has_id = isinstance(record, dict) and isinstance(record.get("id"), str)
    named = f" ({printable(record['id'][:60])})" if isinstance(record, dict) and has_id else ""
    place += named
    try:
        if isinstance(record, InputError):
            raise record
        request = read_request(record, exact=options.exact, snap=options.snap)
        precision = precision_for(request, options, precision)
        if last_in_csv is not None and precision.order > last_in_csv:
            raise InputError(
                f"the CSV's columns end at eps^{last_in_csv}, as the first record does: "
                f"give --order {precision.order}, or use --format records"
            )
    except InputError as error:
        row, message = placed(0, record, error)
        return _Outcome(BAD_INPUT, [], None, [f"error: {f'line {row}{named}' if row else place}: {message}"])
    said: list[str] = []

    def note(kind: str, text: str) -> None:
        said.append(f"{kind}: {place}: {text}")
        if say:
            say(said[-1])

    results: Sequence[Value | GolemError]
    results, notes = ([death] * len(request.wanted), []) if death else _results(request, precision, note, ahead)
    text: str | None
    if last_in_csv is not None:
        try:
            text = result_rows(result_object(request, results, notes, precision, False), last_in_csv)
        except InputError as error:
            return _Outcome(BAD_INPUT, said, None, [f"error: {place}: {error}"])
    elif as_table:
        text = result_table(place, request, results, precision, options.report)
    else:
        text = result_record(request, results, notes, precision, options.report)

    refused: dict[str, list[str]] = {}
    for entry, result in zip(request.entries, results, strict=True):
        if isinstance(result, GolemError):
            refused.setdefault(str(result), []).append(title(entry))
    faults = [
        f"error: {place}: {first}{f' and {len(others)} more' if others else ''}: {cause}"
        for cause, (first, *others) in refused.items()
    ]
    if lack := shortfall([result for result in results if isinstance(result, Value)], precision):
        faults.append(f"warning: {place}: {lack}")
    return _Outcome(VALUE_LACKING if faults else ALL_WELL, said, text, faults)


def _results(
    request: Request, precision: Precision, say: Callable[[str, str], None], ahead: Ahead | None
) -> tuple[list[Value | GolemError], list[str]]:
    """The values in the request's order, and the notes on its point, which are said before the work starts."""
    evaluation = Evaluation(request.point, ahead)
    notes = [*request.point.notes, *(Note(text, True) for text in evaluation.warnings(request.wanted, precision))]
    for note in notes:
        say("warning" if note.is_warning else "note", note.text)
    return evaluation.values(request.wanted, precision), [note.text for note in notes]
