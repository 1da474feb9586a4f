"""The flags that commands share for digits, output, parameters and formulas.

Each `add_…` has a `…_from` that reads what was given. What only some commands need is imported late.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from golem_mp import limits
from golem_mp.cli.inputs import add_point_flags, add_rounding_flags, expression_from, file_named, with_leg_flags
from golem_mp.cli.long_runs import add_long_run_flags
from golem_mp.cli.progress import warn
from golem_mp.errors import InputError, located, quote
from golem_mp.formats.records import Asked
from golem_mp.precision.backends.registry import BALLS, HARDWARE, NAMES
from golem_mp.reduction import conventions
from golem_mp.stability.quadrature_plan import INTEGRATORS, Quadrature
from golem_mp.stability.request import METHODS, Precision

if TYPE_CHECKING:
    from golem_mp.singularities.paths import Interval, Path

_FORMATS = ("table", "records", "csv")


def add_usual_flags(parser: argparse.ArgumentParser) -> None:
    """All that a command needs which computes values at given points, as `eval` and `scan` do."""
    add_value_flags(parser, report="add the method and the precisions tried")
    add_point_flags(parser)


def add_value_flags(parser: argparse.ArgumentParser, report: str) -> None:
    """How values are computed and written. `report` is the help for that flag."""
    add_precision_flags(parser)
    add_convention_flag(parser)
    parser.add_argument("--prove", action="store_true", help="give a certain enclosure, as radius; needs python-flint")
    add_order_flags(parser)
    add_rounding_flags(parser)
    add_output_flags(parser)
    parser.add_argument("--report", action="store_true", help=report)
    add_long_run_flags(parser)


def add_output_flags(parser: argparse.ArgumentParser, formats: Sequence[str] = _FORMATS) -> None:
    defaults = {"table": "a table on a terminal, ", "csv": "csv for OUT.csv, "}
    usual = "".join(defaults.get(name, "") for name in formats)
    parser.add_argument("-o", "--output", metavar="OUT", help="write the results to this file; - for standard output")
    parser.add_argument("--format", choices=formats, help=f"default: {usual}otherwise records")


def format_from(options: argparse.Namespace, formats: Sequence[str] = _FORMATS) -> str:
    """The format that was chosen, or else the one that suits where the output goes."""
    if options.output in (None, "-"):
        suited = "table" if sys.stdout and sys.stdout.isatty() else "records"
    else:
        suited = "csv" if options.output.lower().endswith(".csv") else "records"
    return options.format or (suited if suited in formats else "records")


def add_precision_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("precision and method")
    group.add_argument("--digits", metavar="N", help="good digits (default: 15; float64: 8; longdouble: 11)")
    group.add_argument("--backend", metavar="B", help=f"the arithmetic to start in: {', '.join(NAMES)}, {BALLS}")
    group.add_argument("--fixed", action="store_true", help="stay in that arithmetic, whatever is lost")
    group.add_argument("--method", metavar="M", default="auto", help=f"for triangles and boxes: {', '.join(METHODS)}")
    group.add_argument(
        "--integrator", metavar="I", default=Quadrature().integrator, help=f"for quadrature: {', '.join(INTEGRATORS)}"
    )
    group.add_argument("--tolerance", metavar="X", help="its relative error (default: that of the arithmetic)")
    group.add_argument(
        "--cut", metavar="X[,Y]", default="0.005", help="with --fixed, integrate below this B^; or for triangles,boxes"
    )


def add_convention_flag(parser: argparse.ArgumentParser) -> None:
    """Its value is None unless given, so that a record's own convention can apply."""
    parser.add_argument("--convention", metavar="C", help=f"the normalisation: {', '.join(conventions.NAMES)}")


def add_order_flags(parser: argparse.ArgumentParser) -> None:
    """Their values are None unless given, so that a record's own order or epsilon can apply."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--order", metavar="K", help=f"the last power of eps, up to {limits.ORDER} (default: 0)")
    group.add_argument("--epsilon", metavar="X", help="evaluate at this eps, with n = 4 - 2 eps, instead of expanding")


def precision_for(request: Asked, options: argparse.Namespace, precision: Precision) -> Precision:
    """The flags' precision, with the digits, convention and order of a record where no flag overrides them."""
    is_open = options.digits is None and precision.escalate and precision.backend not in HARDWARE
    if is_open and request.stated_digits > precision.digits:
        precision = replace(precision, digits=request.stated_digits)
    if getattr(options, "convention", None) is None and request.convention:
        precision = replace(precision, convention=request.convention)
    if getattr(options, "order", None) is None and getattr(options, "epsilon", None) is None:
        order, epsilon = request.expansion
        precision = replace(precision, order=order, epsilon=epsilon)
    return precision


def precision_from(options: argparse.Namespace) -> Precision:
    cuts = options.cut.split(",")
    # 0,005 is a decimal comma, not two cuts.
    if len(cuts) > 2 or (len(cuts) == 2 and all(cut.strip().isdecimal() for cut in cuts) and len(cuts[1]) > 1):
        raise InputError(f"--cut {quote(options.cut)} must be one number like 0.005, or two: triangles,boxes")
    if len(set(cuts)) == 2 and all(cut.isdecimal() and cut != "0" for cut in cuts):
        warn(f"--cut steers quadrature; for the cut through two propagators, give --cut-through {options.cut}")
    quadrature = Quadrature(
        integrator=options.integrator, tolerance=options.tolerance, triangle_cut=cuts[0], box_cut=cuts[-1]
    )
    of_some_commands = {name: getattr(options, name, None) for name in ("convention", "order", "epsilon", "prove")}
    given: dict[str, Any] = {name: flag for name, flag in of_some_commands.items() if flag is not None}
    return Precision.checked(options.digits, options.backend, not options.fixed, options.method, quadrature, **given)


def add_vary_flags(parser: argparse.ArgumentParser, vary_help: str) -> None:
    group = parser.add_argument_group("parameters", 'Any number of the kinematics may be an expression, such as "x^2".')
    group.add_argument("--vary", metavar="X=A:B[:N]", action="append", default=[], help=vary_help)
    group.add_argument("--set", metavar="Y=V", action="append", default=[], help="the value of another parameter")


def _assignments(texts: list[str], flag: str, example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals and value):
            raise InputError(f"{flag} {quote(text)} must be like {example}")
        if name in found:
            raise InputError(f"{flag} names {quote(name)} twice")
        found[name] = value
    return found


def intervals_from(options: argparse.Namespace) -> list["Interval"]:
    """One for each `--vary`, in their order."""
    from golem_mp.singularities.paths import Interval

    intervals = []
    for name, text in _assignments(options.vary, "--vary", "x=900:1200:301").items():
        if text.count(":") not in (1, 2):
            raise InputError(f"--vary {quote(f'{name}={text}')} must be like x=900:1200, or x=900:1200:301 with points")
        intervals += Interval.spanning(name, text.split(":"))
    return intervals


def fixed_from(options: argparse.Namespace) -> dict[str, str]:
    """The values of `--set`, as they were spelled."""
    return _assignments(options.set, "--set", "m=173")


def path_of(record: object, options: argparse.Namespace) -> "Path":
    """The record as a path, with `--vary`, `--set`, and the flags on rounded numbers."""
    from golem_mp.singularities.paths import over_plane, path_from

    varied = [interval.name for interval in intervals_from(options)]
    record = over_plane(with_leg_flags(record, options), varied, getattr(options, "through", None))
    return path_from(record, varied, fixed_from(options), exact=options.exact, snap=options.snap)


def add_expression_flag(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--expression", metavar="TEXT-OR-FILE", help=f"a formula, as for the command expr, {purpose}")


def expression_of(options: argparse.Namespace) -> str | None:
    """The text of `--expression`, whose file the run must leave alone."""
    if options.expression is None:
        return None
    from golem_mp.expressions.symbols import formula_of

    file = file_named(options.expression)
    if file == options.file == "-":
        raise InputError("standard input cannot hold both the expression and the records")
    for written in filter(None, (options.output, options.plot)):
        if file not in (None, "-") and os.path.realpath(written) == os.path.realpath(options.expression):
            raise InputError(f"{written} holds the expression; write to another file")
    text = expression_from(options.expression)
    with located(file or "--expression"):
        formula_of(text)
    return text
