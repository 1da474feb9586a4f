"""`golem-mp landau`: the singularities at each record's point, or along its path."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from golem_mp import limits
from golem_mp.api.loop import Loop
from golem_mp.cli.commands import ALL_WELL
from golem_mp.cli.flags import add_output_flags, add_vary_flags, fixed_from, format_from, intervals_from, path_of
from golem_mp.cli.inputs import (
    add_point_flags,
    add_rounding_flags,
    check_file_or_flags,
    kinematics_record,
    placed_records,
)
from golem_mp.cli.long_runs import answer_each
from golem_mp.cli.output import Output
from golem_mp.cli.progress import remarks, say
from golem_mp.errors import InputError
from golem_mp.formats.json_lines import AmbiguousObject, dumps, objects_in
from golem_mp.formats.records import POINT_KEYS
from golem_mp.formats.table import indented, listed
from golem_mp.kinematics.reading.numbers import read_count
from golem_mp.kinematics.reading.rounding import Note
from golem_mp.singularities.landau.analysis import (
    analyse,
    analyse_orderings,
    distinct_orders,
    orderings_table,
    point_fields,
    point_table,
)
from golem_mp.singularities.landau.segment import Segment
from golem_mp.singularities.landau.verdicts import TABLE_DIGITS
from golem_mp.singularities.landau.zeros import zeros_along, zeros_fields
from golem_mp.singularities.paths import RecordPath

_OWN_RESULTS = ("ordering", "singularities", "faces", "nearby", "vary", "exhaustive", "method", "zeros", "always_zero")
_FORMATS = ("table", "records")


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "landau",
        help="find and classify singularities",
        description="Solve the Landau equations on every face of each record of FILE, or of one point given by flags. "
        "With --vary, find every zero of det S and det G along a path.",
        epilog="Exit status: 0 if all is well, whether or not a point is singular, and 2 for bad input.",
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="records or events; - for standard input")
    parser.add_argument("--digits", metavar="N", help="good digits (default: 15, and 4 in a point's table)")
    parser.add_argument("--orderings", action="store_true", help="go through all orderings of the legs")
    add_rounding_flags(parser)
    add_output_flags(parser, _FORMATS)
    add_vary_flags(parser, "find the zeros in this parameter, between A and B")
    add_point_flags(parser, selectors=False)


def run(options: argparse.Namespace) -> int:
    options.digits = None if options.digits is None else read_count(options.digits, "digits", limits.DIGITS)
    if len(intervals_from(options)) > 1:
        raise InputError("zeros are found in one parameter: give the others with --set, or draw a map with scan")
    fixed_from(options)
    check_file_or_flags(options, "point", "--invariants 3,3,3 --masses2 1,1,1")
    options.format = format_from(options, _FORMATS)
    return answer_each(options, partial(placed_records, options, read=objects_in, complete=kinematics_record), _answer)


def _answer(place: str, record: object, options: argparse.Namespace, output: Output) -> int:
    if isinstance(record, dict) and not isinstance(record, AmbiguousObject):
        record = {key: entry for key, entry in record.items() if key not in _OWN_RESULTS} | {"values": []}
    path = path_of(record, options)
    assert isinstance(path, RecordPath)
    for text in (_along_path if options.vary else _at_point)(place, path, options):
        output.write(text)
    return ALL_WELL


def _opening(place: str, path: RecordPath, notes: Sequence[Note], options: argparse.Namespace) -> dict[str, Any]:
    """Say the notes on the kinematics, and return what a result repeats of its request."""
    say(*remarks(notes, place, options.has_events))
    given = {key: path.record[key] for key in POINT_KEYS if key in path.record}
    return given | ({"exact": True} if path.exact else {}) | ({"notes": [note.text for note in notes]} if notes else {})


def _along_path(place: str, path: RecordPath, options: argparse.Namespace) -> Iterator[str]:
    (interval,) = intervals_from(options)
    segment = Segment(path, interval)
    given = _opening(place, path, segment.notes, options)
    given["vary"] = {interval.name: [interval.start, interval.stop]}
    for order in distinct_orders(segment.masses) if options.orderings else [None]:
        zeros = zeros_along(segment, options.digits or 15, order)
        if options.format == "table":
            yield f"{place}{f', legs {listed(order)}' if order else ''}\n{indented(str(zeros))}\n"
        else:
            yield dumps(given | ({"ordering": order} if order else {}) | zeros_fields(zeros))


def _at_point(place: str, path: RecordPath, options: argparse.Namespace) -> Iterator[str]:
    point = path.point({})
    loop, digits, given = Loop(point), options.digits or 15, _opening(place, path, point.notes, options)
    if not options.orderings:
        analysis = analyse(loop, digits=digits)
        if options.format == "table":
            table = point_table(analysis, options.digits or TABLE_DIGITS)
            yield f"{place}\n{indented(table)}\n"
        else:
            yield dumps(given | point_fields(analysis))
        return
    analyses = analyse_orderings(loop, digits)
    if options.format == "table":
        yield f"{place}\n{indented(orderings_table(analyses))}\n"
    else:
        yield from (dumps(given | {"ordering": order} | point_fields(found)) for order, found in analyses)
