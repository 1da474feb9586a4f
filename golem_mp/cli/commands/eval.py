"""`golem-mp eval`: records, CSV or events in, values out."""

import argparse
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

from golem_mp.api.batched_requests import BlockBatches, PointRequest, Precomputed, Prepared, for_batches
from golem_mp.api.evaluation import Evaluation, shortfall
from golem_mp.api.value import Value
from golem_mp.cli.commands import ALL_WELL, BAD_INPUT, VALUE_LACKING
from golem_mp.cli.flags import add_usual_flags, fixed_from, format_from, precision_for, precision_from
from golem_mp.cli.inputs import (
    check_file_or_flags,
    no_record_in,
    placed_records,
    point_record,
    with_expression,
    with_leg_flags,
)
from golem_mp.cli.long_runs import LongRun
from golem_mp.cli.progress import refusals, remarks, say, warn
from golem_mp.errors import GolemError, InputError
from golem_mp.formats.csv.reader import placed
from golem_mp.formats.csv.writer import result_header, result_rows
from golem_mp.formats.detection import records_in
from golem_mp.formats.json_lines import dumps
from golem_mp.formats.records import Request, read_request, result_line, result_object
from golem_mp.formats.table import printable, result_table, title, with_id
from golem_mp.kinematics.reading.rounding import Note
from golem_mp.stability.request import Precision, read_expansion

_MOST_NOTES = 12


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "eval",
        help="evaluate form factors and integrals",
        description="Evaluate each record of FILE, or one point given by flags.",
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="records, CSV or events; - for standard input")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="the value of a parameter")
    add_usual_flags(parser)


class Dialect(NamedTuple):
    """What a command that works like this one does in its own way."""

    from_flags: Callable[..., dict[str, Any]] = point_record
    amended: Callable[[object, argparse.Namespace], object] = lambda record, _: record
    csv_header: Callable[[int], str] = result_header
    csv_rows: Callable[[Any, int], str | None] = result_rows


def run(options: argparse.Namespace) -> int:
    check_file_or_flags(options, "point", "--invariants=-1 --masses2 1,2")
    parameters = fixed_from(options)
    return evaluate_all(options, Dialect(amended=lambda record, _: with_expression(record, None, parameters)))


def evaluate_all(options: argparse.Namespace, dialect: Dialect) -> int:
    precision = precision_from(options)
    form = format_from(options)
    if form == "csv" and options.report:
        raise InputError("CSV has no columns for --report: leave it out, or use --format records")

    with LongRun[tuple[str, object]](options) as run:
        source, tell = run.source, _with_few_notes()
        records = placed_records(options, source, partial(records_in, warn=warn, with_values=False), dialect.from_flags)
        records = ((place, dialect.amended(with_leg_flags(record, options), options)) for place, record in records)
        last, records = _last_order(options, precision, records) if form == "csv" else (None, records)
        output = run.open_output(None if last is None else dialect.csv_header(last), format=form)
        run.start(records, place=itemgetter(0))
        status = ALL_WELL
        for earlier, *messages in run.memos():  # of the records that an earlier run finished
            status = max(status, earlier)
            tell(*messages)
        # With one job, the notes on a point need not wait for its values.
        layout = form == "table", last, dialect.csv_rows
        evaluate = partial(_evaluate, options, precision, *layout, None if run.executor else tell)
        # A pipe may be a conversation, in which no record can wait for the next.
        in_batches = for_batches(precision) and source is not None and source.seekable()
        batches = BlockBatches(partial(_read, options, precision), precision.digits) if in_batches else None
        for outcome in run.results(evaluate, batches, lost=evaluate):
            if run.executor:
                tell(*outcome.notes)
            run.add(outcome.text, [outcome.status, *outcome.notes, *outcome.faults])
            tell(*outcome.faults)
            status = max(status, outcome.status)
        if not run.progress.finished:
            raise no_record_in(options.file)
        output.failed = status == BAD_INPUT
    return status


def _with_few_notes() -> Callable[..., None]:
    """Each point in double precision may have a note, and they must not bury the warnings and errors."""
    counter = itertools.count()

    def sparing(*messages: str) -> None:
        for message in messages:
            if not message.startswith("note: ") or (count := next(counter)) < _MOST_NOTES:
                say(message)
            elif count == _MOST_NOTES:
                say("note: further notes are not shown, but warnings and errors are; --format records keeps all notes")

    return sparing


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


def _read(
    options: argparse.Namespace, precision: Precision, task: tuple[str, object]
) -> tuple[Request, PointRequest] | None:
    try:
        request = read_request(task[1], exact=options.exact, snap=options.snap)
    except InputError:
        return None
    return request, PointRequest(request.point, request.wanted, precision_for(request, options, precision))


def _evaluate(
    options: argparse.Namespace,
    precision: Precision,
    as_table: bool,
    last_in_csv: int | None,
    csv_rows: Callable[[Any, int], str | None],
    tell: Callable[..., None] | None,
    task: tuple[str, object],
    death: GolemError | None = None,
    prepared: Prepared[Request] | None = None,
) -> _Outcome:
    """One record, on whichever worker. Given the `death` of its workers, that is the error of each value."""
    line, record = task
    place = with_id(line, record)
    try:
        if isinstance(record, InputError):
            raise record
        if isinstance(record, dict) and "expression" in record:
            if last_in_csv is not None:
                raise InputError("an expression has no columns in CSV: use --format records")
            return _of_expression(place, record, options, precision, as_table, death)
        request, precomputed = prepared or (read_request(record, exact=options.exact, snap=options.snap), None)
        precision = precision_for(request, options, precision)
        if last_in_csv is not None and precision.order > last_in_csv:
            raise InputError(
                f"the CSV's columns end at eps^{last_in_csv}, as the first record does: "
                f"give --order {precision.order}, or use --format records"
            )
    except InputError as error:
        row, message = placed(0, record, error)
        return _Outcome(BAD_INPUT, [], None, [f"error: {with_id(f'line {row}', record) if row else place}: {message}"])
    said: list[str] = []

    def note(notes: list[Note]) -> None:
        said.extend(remarks(notes, place, options.has_events))
        if tell:
            tell(*said)

    results: Sequence[Value | GolemError]
    results, notes = ([death] * len(request.wanted), []) if death else _results(request, precision, note, precomputed)
    text: str | None
    if last_in_csv is not None:
        try:
            text = csv_rows(result_object(request, results, notes, precision, False), last_in_csv)
        except InputError as error:
            return _Outcome(BAD_INPUT, said, None, [f"error: {place}: {error}"])
    elif as_table:
        text = result_table(place, request, results, precision, options.report)
    else:
        text = result_line(result_object(request, results, notes, precision, options.report))

    named = ((title(request.entries[n]), result) for n, result in enumerate(results) if isinstance(result, GolemError))
    faults = [f"error: {place}: {refusal}" for refusal in refusals(named)]
    if lack := shortfall([result for result in results if isinstance(result, Value)], precision):
        faults.append(f"warning: {place}: {lack}")
    return _Outcome(VALUE_LACKING if faults else ALL_WELL, said, text, faults)


def _of_expression(
    place: str, record: Any, options: argparse.Namespace, precision: Precision, as_table: bool, death: GolemError | None
) -> _Outcome:
    from golem_mp.expressions.result import notes_of
    from golem_mp.formats import expression_records as expressions

    request = expressions.ExpressionRequest.of(record)
    precision = expressions.check_precision(precision_for(request, options, precision))
    value = death or request.value(precision)
    if isinstance(value, InputError):
        raise value
    text = dumps(expressions.expression_result(record, request.entry, value, precision))
    if isinstance(value, GolemError):
        return _Outcome(VALUE_LACKING, [], None if as_table else text, [f"error: {place}: {printable(value)}"])
    text = f"{place}\n{expressions.expression_text(value, precision, options.report)}\n" if as_table else text
    notes = list(map(printable, remarks(notes_of(value), place)))
    faults = [f"warning: {place}: {lack}"] if (lack := shortfall([value], precision)) else []
    return _Outcome(VALUE_LACKING if faults else ALL_WELL, [], text, [*notes, *faults])


def _results(
    request: Request, precision: Precision, note: Callable[[list[Note]], None], precomputed: Precomputed | None
) -> tuple[list[Value | GolemError], list[str]]:
    """The values in the request's order, and the notes on its point, which are said before the work starts."""
    evaluation = Evaluation(request.point, precomputed)
    notes = [*request.point.notes, *(Note(text, True) for text in evaluation.warnings(request.wanted, precision))]
    note(notes)
    return evaluation.values(request.wanted, precision), [each.text for each in notes]
