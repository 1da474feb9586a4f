"""`golem-mp compare`: another program's values in, their correct digits out."""

import argparse
import base64
import io
import os
import pickle
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from golem_mp import limits
from golem_mp.cli.commands import ALL_WELL, BAD_INPUT, VALUE_LACKING
from golem_mp.cli.flags import (
    add_convention_flag,
    add_expression_flag,
    add_order_flags,
    add_output_flags,
    expression_of,
    fixed_from,
    format_from,
)
from golem_mp.cli.inputs import add_leg_flags, counted, with_expression, with_leg_flags
from golem_mp.cli.long_runs import LongRun, add_long_run_flags
from golem_mp.cli.output import Output
from golem_mp.cli.progress import say, warn
from golem_mp.comparison import verdict as verdict_classes
from golem_mp.comparison.judge import CompareOptions, batches_for, judge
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
from golem_mp.expressions.symbols import formula_of, is_built_in, symbol_named, value_formula
from golem_mp.formats.csv.reader import Rows
from golem_mp.formats.detection import records_in
from golem_mp.formats.figures import check_plot_file, save_figure
from golem_mp.formats.json_lines import AmbiguousObject, pruned
from golem_mp.formats.table import printable
from golem_mp.formats.text import read_lines
from golem_mp.kinematics.reading.numbers import BareNumber
from golem_mp.reduction.conventions import convention_named
from golem_mp.stability.request import read_expansion

_FORMATS = ("records", "csv")


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "compare",
        help="count the correct digits of another program's values",
        description="Recompute each value of FILE, count its correct digits, and name the cause of a mismatch.",
        epilog="Exit status: 0 if all values reach the required digits, 1 if not, 2 for bad input.",
    )
    parser.add_argument("file", metavar="FILE", help="records, or CSV with one value a row; - for standard input")
    add_expression_flag(parser, "of which FILE has the values at several parameters")
    parser.add_argument("--set", metavar="X=V", action="append", default=[], help="a parameter for every record")
    add_convention_flag(parser)
    add_order_flags(parser)
    parser.add_argument("--require", metavar="D", default="6", help="the digits that each value needs (default: 6)")
    parser.add_argument("--exact", action="store_true", help="take rounded input literally instead of snapping it")
    add_leg_flags(parser)
    parser.add_argument("--show", choices=("all", "failed", "none"), default="all", help="which values to list")
    parser.add_argument("--worst", metavar="N", default="5", help="how many of the worst points to list (default: 5)")
    parser.add_argument("--plot", metavar="PICTURE", help="draw digits against the smallest indicator: .png, .pdf ...")
    add_output_flags(parser, _FORMATS)
    add_long_run_flags(parser)


def run(options: argparse.Namespace) -> int:
    convention = None if options.convention is None else convention_named(options.convention)
    order = read_expansion(options.order, options.epsilon).order
    orders = None if options.order is None else order, options.epsilon
    require = counted(options.require, "--require", 1, limits.DIGITS)
    settings = CompareOptions(require, options.exact, convention, *orders)
    summary = Statistics(counted(options.worst, "--worst", 0, limits.VALUES))
    name = "standard input" if options.file == "-" else options.file
    if options.format and options.output is None:
        options.output = "-"
    if options.plot is not None:
        check_plot_file(options.plot)
        if os.path.realpath(options.plot) in map(os.path.realpath, filter(None, [options.file, options.output])):
            raise InputError(f"--plot {options.plot} is the input or the output; write to another file")

    expression, fixed = expression_of(options), fixed_from(options)
    symbols = None if expression is None else _symbols_of(expression, fixed)
    form = format_from(options, _FORMATS)
    with LongRun[tuple[int, object]](options) as run:
        source = run.source
        assert source
        if options.output is not None or options.resume:
            header = csv_header(order) if form == "csv" else None
            settled: dict[str, Any] = {"format": form, "show": None, "worst": None}
            if expression is not None:  # so that a run is not resumed with another
                settled["expression"] = zlib.crc32(expression.encode(errors="replace"))
            run.open_output(header, can_recall=_is_up_to_date, **settled)
        screen = None if options.output == "-" else Output(None, source)
        records = (
            (line, with_expression(with_leg_flags(pruned(record), options), expression, fixed))
            for line, record in records_in(read_lines(source), warn, symbols=symbols)
        )
        run.start(records, place=lambda task: f"line {task[0]}")
        batches = batches_for(settings) if source.seekable() else None
        judged = run.results(partial(judge, options=settings), batches, _lost)
        verdicts = _written(judged, partial(verdict_rows, last=order) if form == "csv" else verdict_record, run)
        refused, lost = _report(verdicts, options.show, summary, screen)
        if not run.progress.finished:
            raise InputError(f"{name} holds no values")
        if run.output:
            run.output.failed = bool(refused)
        if screen and summary.records:
            screen.write(summary_text(summary, require, refused))
    if options.plot is not None and refused and Path(options.plot).exists():
        say(f"the run failed, so {options.plot} is unchanged")
    elif options.plot is not None and summary.records:
        save_figure(digits_figure(summary, require, printable(Path(name).name)), options.plot)
    if refused:
        return BAD_INPUT
    return ALL_WELL if summary.total.statuses.keys() == {PASSED} and not lost else VALUE_LACKING


def _symbols_of(text: str, fixed: dict[str, str]) -> set[str]:
    """Those that the columns of a table may give values."""
    formulas = [formula_of(text), *(value_formula(value, name) for name, value in fixed.items())]
    used = {name for formula in formulas for name in formula.names if not is_built_in(name)}
    return used | set(map(symbol_named, fixed))


class Lost(RecordVerdict):
    """A record that killed its workers. It is no bad input, but has no verdict either."""


def _lost(task: tuple[int, object], death: GolemError) -> RecordVerdict:
    line, record = task
    return Lost(line, record if isinstance(record, dict) else {}, error=str(death))


def _written(
    verdicts: Iterable[RecordVerdict], write: Callable[[RecordVerdict], str], run: LongRun[Any]
) -> Iterator[RecordVerdict]:
    """Each verdict once it is in the results, after those that an earlier run left there."""
    yield from map(_from_memo, run.memos())
    for verdict in verdicts:
        text = write(verdict) if run.output and verdict.error is None else None
        run.add(text, run.output and _as_memo(verdict))
        yield verdict


def _report(
    verdicts: Iterable[RecordVerdict], show: str, summary: Statistics, screen: Output | None
) -> tuple[int, int]:
    """List each verdict as it comes, and return the numbers of bad records and of lost ones."""
    faults = lost = 0
    for verdict in verdicts:
        if verdict.error is not None:
            say(f"error: {place_of(verdict)}: {verdict.error}")
            faults, lost = faults + 1, lost + isinstance(verdict, Lost)
            continue
        table = None if show == "none" else record_table(verdict, failures_only=show == "failed")
        if screen and table:
            screen.write(table)
        summary.add(verdict)
    return faults - lost, lost


_PLAIN_DATA = {
    **{
        name: kind
        for name, kind in vars(verdict_classes).items()
        if getattr(kind, "__module__", "") == RecordVerdict.__module__
    },
    **{kind.__name__: kind for kind in (Lost, Rows, AmbiguousObject, BareNumber)},
    "Verdict": RecordVerdict,  # these two as version 0.1.0 named them
    "Determinant": verdict_classes.LogDeterminant,
}


class _DataOnly(pickle.Unpickler):
    """A journal is a file like any other, so it must not be able to name code to run."""

    def find_class(self, module: str, name: str) -> Any:
        return _PLAIN_DATA[name]


def _as_memo(verdict: RecordVerdict) -> str:
    """Text for the journal, from which a resumed comparison rebuilds its listing and its summary."""
    return base64.b64encode(zlib.compress(pickle.dumps(verdict), 1)).decode()


def _from_memo(memo: str) -> RecordVerdict:
    try:
        verdict = _DataOnly(io.BytesIO(zlib.decompress(base64.b64decode(memo)))).load()
    except Exception:
        verdict = None
    if not isinstance(verdict, RecordVerdict):
        raise InputError("cannot resume: the journal is damaged; leave out --resume to start afresh")
    return verdict


def _is_up_to_date(memo: str) -> bool:
    """The verdicts of version 0.1.0 lack the regions that the summary needs, so they are computed again."""
    return all(hasattr(value, "regions") for value in _from_memo(memo).values)
