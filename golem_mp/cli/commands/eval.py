"""`golem-mp eval`: records in, values out."""

import argparse
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack

from golem_mp.cli.output import Output
from golem_mp.cli.point_flags import add_point_flags, given_flags, point_record
from golem_mp.cli.precision_flags import add_convention_flag, add_precision_flags, precision_for, precision_from
from golem_mp.cli.progress import Progress
from golem_mp.cli.status import ALL_WELL, BAD_INPUT, VALUE_LACKING
from golem_mp.errors import GolemError, InputError
from golem_mp.evaluation import Evaluation, shortfall
from golem_mp.formats.json_lines import read_objects
from golem_mp.formats.requests import Request, read_request
from golem_mp.formats.results import result_record
from golem_mp.formats.table import printable, result_table, title
from golem_mp.kinematics.point import Note
from golem_mp.stability.request import Precision
from golem_mp.value import Value


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "eval",
        help="evaluate form factors and integrals",
        description="Evaluate each record of FILE, or one point given by flags.",
        epilog="Exit status: 0 if all is well, 1 if a value is singular or short of its digits, 2 for bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="JSON Lines, one point a line; - for standard input")
    add_precision_flags(parser)
    add_convention_flag(parser)
    rounded = parser.add_mutually_exclusive_group()
    rounded.add_argument("--exact", action="store_true", help="take rounded numbers literally, with no warning")
    rounded.add_argument("--snap", action="store_true", help="move invariants that just miss a shell onto it")
    parser.add_argument("-o", "--output", metavar="OUT", help="write the records to this file")
    parser.add_argument("--format", choices=("table", "records"), help="default: a table only on a terminal")
    parser.add_argument("--report", action="store_true", help="add the method and the precisions tried")
    add_point_flags(parser)
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    precision = precision_from(options)
    flags = given_flags(options)
    if options.file is None and not flags:
        raise InputError("give a FILE, or - for standard input, or a point such as --invariants=-1 --masses2 1,2")
    if options.file is not None and flags:
        raise InputError(f"--{flags[0]} describes a single point, and does not go with the file {options.file}")

    if options.file == "-" and sys.stdin is None:
        raise InputError("standard input is closed")

    with ExitStack() as stack:
        source = None
        records: Iterable[tuple[str, object]]
        if flags:
            records = [("the point", point_record(options))]
        else:
            source = sys.stdin.buffer if options.file == "-" else stack.enter_context(open(options.file, "rb"))
            records = ((f"line {number}", record) for number, record in read_objects(source))
        progress = stack.enter_context(Progress())
        output = stack.enter_context(Output(options.output, source, progress.say))
        status = ALL_WELL
        for place, record in records:
            progress.current = place
            status = max(status, _evaluate(place, record, options, precision, output, progress))
            progress.finished, progress.current = progress.finished + 1, None
        if not progress.finished:
            raise InputError(f"{'standard input' if options.file == '-' else options.file} holds no record")
        output.failed = status == BAD_INPUT
    return status


def _evaluate(
    place: str,
    record: object,
    options: argparse.Namespace,
    precision: Precision,
    output: Output,
    progress: Progress,
) -> int:
    """Evaluate and write one record, and return its exit status."""
    if isinstance(record, dict) and isinstance(record.get("id"), str):
        place = f"{place} ({printable(record['id'][:60])})"
    try:
        if isinstance(record, InputError):
            raise record
        request = read_request(record, exact=options.exact, snap=options.snap)
    except InputError as error:
        progress.say(f"error: {place}: {error}")
        return BAD_INPUT
    precision = precision_for(request, options, precision)

    results, notes = _results(request, precision, lambda kind, text: progress.say(f"{kind}: {place}: {text}"))
    if options.format == "table" or (options.format is None and output.is_terminal):
        text = result_table(place, request, results, precision, options.report)
    else:
        text = result_record(request, results, notes, precision, options.report)
    with progress.paused():
        output.write(text)

    refused: dict[str, list[str]] = {}
    for entry, result in zip(request.entries, results, strict=True):
        if isinstance(result, GolemError):
            refused.setdefault(str(result), []).append(title(entry))
    for cause, (first, *others) in refused.items():
        progress.say(f"error: {place}: {first}{f' and {len(others)} more' if others else ''}: {cause}")
    if lack := shortfall([result for result in results if isinstance(result, Value)], precision):
        progress.say(f"warning: {place}: {lack}")
    return VALUE_LACKING if refused or lack else ALL_WELL


def _results(
    request: Request, precision: Precision, say: Callable[[str, str], None]
) -> tuple[list[Value | GolemError], list[str]]:
    """The values in the request's order, and the notes on its point, which are said before the work starts."""
    evaluation = Evaluation(request.point)
    notes = [*request.point.notes, *(Note(text, True) for text in evaluation.warnings(request.wanted, precision))]
    for note in notes:
        say("warning" if note.is_warning else "note", note.text)
    return evaluation.values(request.wanted, precision), [note.text for note in notes]
