"""`golem-mp series`: the values of a record as series in the distance from one point."""

import argparse
from collections.abc import Callable, Iterable
from typing import Any, BinaryIO

from golem_mp import limits
from golem_mp.cli.commands import ALL_WELL, VALUE_LACKING
from golem_mp.cli.flags import add_convention_flag, add_output_flags, fixed_from, format_from
from golem_mp.cli.inputs import add_point_flags, by_line, check_file_or_flags, point_record
from golem_mp.cli.long_runs import answer_each
from golem_mp.cli.output import Output
from golem_mp.cli.progress import say
from golem_mp.errors import GolemError, InputError, quote
from golem_mp.formats.json_lines import dumps, objects_in
from golem_mp.formats.records import POINT_KEYS
from golem_mp.formats.table import indented, title
from golem_mp.formats.text import read_lines
from golem_mp.kinematics.reading.numbers import read_count
from golem_mp.singularities.expansions import SIDES, Series, SeriesJob

_FORMATS = ("table", "records", "mathematica")


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "series",
        help="expand round a point, a threshold or infinity",
        description="Expand each value of each record of FILE, or of one given by flags, as a sum of c d^p ln(d)^j, "
        "where d is the distance of one parameter from a point.",
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="JSON Lines, one path a line; - for standard input")
    parser.add_argument("--vary", metavar="X", required=True, help="the parameter; S must be rational in it")
    parser.add_argument("--at", metavar="A", required=True, help="the point; or inf or -inf, where d is 1/|X|")
    parser.add_argument("--side", choices=SIDES, help="default: below a positive point, and above any other")
    parser.add_argument("--snap", action="store_true", help="take the zero of a det S or det G that is nearest to A")
    parser.add_argument("--terms", metavar="N", default="5", help="so many powers of d (default: 5)")
    parser.add_argument("--set", metavar="Y=V", action="append", default=[], help="the value of another parameter")
    parser.add_argument("--digits", metavar="N", help="good digits of each coefficient (default: 15)")
    parser.add_argument("--order", metavar="K", help="the last power of eps (default: 0)")
    add_convention_flag(parser)
    add_output_flags(parser, _FORMATS)
    add_point_flags(parser)


def run(options: argparse.Namespace) -> int:
    if "=" in options.vary:
        raise InputError(f"--vary {quote(options.vary)} must be just a name here, as in --vary s --at 4")
    read_count(options.terms, "terms", limits.SERIES_TERMS)
    check_file_or_flags(options, "path", "--invariants s --masses2 1,1")
    options.format = format_from(options, _FORMATS)

    def records(source: BinaryIO | None) -> Iterable[tuple[str, object]]:
        return by_line(objects_in(read_lines(source))) if source else [("the path", point_record(options))]

    return answer_each(options, records, _answer, progress_shows_id=True)


def _answer(place: str, record: object, options: argparse.Namespace, output: Output) -> int:
    asked = {name: getattr(options, name) for name in ("digits", "convention", "order")}
    fixed, status = fixed_from(options), ALL_WELL
    job = SeriesJob(record, options.vary.strip(), options.at, options.terms, options.side, options.snap, fixed, asked)
    results = list(job.results())
    output.write(_text(options.format, place, job, results))
    for entry, result in results:
        if fault := result if isinstance(result, GolemError) else job.shortfall(result):
            say(f"{'error' if fault is result else 'warning'}: {place}: {title(entry)}: {fault}")
            status = VALUE_LACKING
    return status


def _text(form: str, place: str, job: SeriesJob, results: list[tuple[dict[str, Any], Series | GolemError]]) -> str:
    if form == "records":
        values = [
            entry | ({"error": str(result)} if isinstance(result, GolemError) else result._fields())
            for entry, result in results
        ]
        return dumps({key: job.record[key] for key in POINT_KEYS if key in job.record} | {"values": values})
    found = [result for _, result in results if isinstance(result, Series)]
    if form == "mathematica":
        return "\n\n".join(each.mathematica() for each in found) + "\n"
    return "\n".join([place, *(indented(str(each)) for each in found)])
