"""`golem-mp expr`: a formula with loop functions in, its Laurent series out."""

import argparse
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from golem_mp.api.evaluation import shortfall
from golem_mp.cli.commands import ALL_WELL, VALUE_LACKING
from golem_mp.cli.flags import add_convention_flag, add_order_flags, add_output_flags, fixed_from, format_from
from golem_mp.cli.inputs import expression_from, file_named, opened
from golem_mp.cli.output import Output
from golem_mp.cli.progress import remarks, say, warn
from golem_mp.errors import GolemError, InputError
from golem_mp.expressions.result import advice, notes_of, value_of
from golem_mp.formats.expression_records import ExpressionRequest, expression_result, expression_text
from golem_mp.formats.json_lines import dumps
from golem_mp.formats.table import printable
from golem_mp.reduction import conventions
from golem_mp.stability.request import Precision

_FORMATS = ("table", "records")


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "expr",
        help="evaluate a formula of FormCalc, FeynCalc, Package-X or Python",
        description="Evaluate a formula with loop functions, to the digits asked for however much its terms cancel.",
    )
    parser.add_argument("expression", metavar="TEXT-OR-FILE", help="the formula, or its file; - for standard input")
    parser.add_argument("--set", metavar="X=V", action="append", default=[], help="a number or a formula for a symbol")
    parser.add_argument("--mu2", metavar="X", help="the squared scale (default: the symbol mu2 if it is set, else 1)")
    parser.add_argument("--limit", metavar="X", help="at 0/0, take the limit along this parameter")
    parser.add_argument("--digits", metavar="N", help="good digits of the whole expression (default: 15)")
    add_convention_flag(parser)
    add_order_flags(parser)
    add_output_flags(parser, _FORMATS)
    parser.add_argument("--report", action="store_true", help="add the precisions tried to the table")


def run(options: argparse.Namespace) -> int:
    convention = conventions.DEFAULT if options.convention is None else options.convention
    precision = Precision.checked(options.digits, convention=convention, order=options.order, epsilon=options.epsilon)
    file, parameters = file_named(options.expression), fixed_from(options)
    given = {"parameters": parameters or None, "mu2": options.mu2, "limit": options.limit}
    record = {"expression": expression_from(options.expression)} | {k: v for k, v in given.items() if v is not None}
    try:
        request = ExpressionRequest.of(record)
    except InputError as error:
        raise InputError(printable(f"{file}: {error}" if file not in (None, "-") else error)) from None

    is_table = format_from(options, _FORMATS) == "table"
    is_plain_file = file is not None and Path(file).is_file()
    with opened(file) if is_plain_file else nullcontext() as source, Output(options.output, source) as output:
        value = value_of(request.problem, precision, options.limit) if is_table else request.value(precision)
        if isinstance(value, GolemError):
            raise value
        say(*map(printable, remarks(notes_of(value))))
        for text in advice(request.problem, value, options.convention is not None):
            say(f"note: {printable(text)}")
        if is_table:
            output.write(expression_text(value, precision, options.report))
        else:
            output.write(dumps(expression_result(record, request.entry, value, precision)))
    if lack := shortfall([value], precision):
        warn(lack)
    return VALUE_LACKING if lack else ALL_WELL
