"""`golem-mp demo`: the demos of Golem95."""

import argparse
import importlib
import os
import warnings
from collections.abc import Callable
from contextlib import ExitStack

from golem_mp.cli.commands import ALL_WELL, VALUE_LACKING
from golem_mp.cli.flags import add_precision_flags, precision_from
from golem_mp.cli.output import Output
from golem_mp.cli.progress import warn
from golem_mp.demos._printout import Printout
from golem_mp.demos._study import Study, draw
from golem_mp.errors import GolemWarning, InputError, PrecisionWarning, quote
from golem_mp.formats.figures import check_plot_file, save_figure

DEMOS = {
    "triangle": "three-point functions, at eight points with and without masses",
    "box": "four-point functions, at eight points with and without masses",
    "pentagon": "five-point form factors and their pinches",
    "hexagon": "six-point form factors from momenta, with pinches and with complex masses",
    "four-photon": "light-by-light scattering from the Dirac trace, beside its closed form (--angle, --mass, --plot)",
    "six-photon": "six photons through the singularity of double parton scattering (--plot)",
    "higgs": "H -> gamma gamma, and gg -> HH across the top threshold (--plot)",
    "g-2": "Schwinger's alpha/(2 pi) from the vertex (--plot)",
    "det-g": "a box as det G -> 0, and the digits that are left (--plot, --data)",
    "det-s": "a pentagon as det S -> 0, and the digits that are left (--plot, --data)",
    "looptools": "the argument order and the coefficients of LoopTools",
}
_WALKS = ("det-g", "det-s")
_AMPLITUDES = ("four-photon", "six-photon", "higgs", "g-2")
_OF_FOUR_PHOTONS = ("angle", "radians", "mass")
_OWNERS = {"plot": _WALKS + _AMPLITUDES, "data": _WALKS} | dict.fromkeys(_OF_FOUR_PHOTONS, ("four-photon",))


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "demo",
        help="run one of Golem95's demos",
        description="Run a demo with all its options. With no NAME, list them.",
    )
    parser.add_argument("name", nargs="?", metavar="NAME", help=", ".join(DEMOS))
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the demo; det-g and det-s compare all backends and methods"
    )
    parser.add_argument("--data", metavar="FILE", help="det-g, det-s: compare them, and write all numbers as CSV")
    parser.add_argument("--angle", metavar="X", help="four-photon: the scattering angle in degrees (default: 15)")
    parser.add_argument("--radians", action="store_const", const=True, help="four-photon: --angle is in radians")
    parser.add_argument("--mass", metavar="M", help="four-photon: the fermion's mass over sqrt(s) (default: 0)")
    add_precision_flags(parser)


def run(options: argparse.Namespace) -> int:
    precision = precision_from(options)
    _check(options)
    if options.name is None:
        for name, summary in DEMOS.items():
            print(f"{name:<13}{summary}")
        return ALL_WELL
    out = Printout(precision)
    module = importlib.import_module(f"golem_mp.demos.{options.name.replace('-', '_')}")
    with ExitStack() as stack:
        data = None if options.data is None else stack.enter_context(Output(options.data))
        said = stack.enter_context(warnings.catch_warnings(record=True, action="always", category=GolemWarning))
        given = {flag: getattr(options, flag) for flag in _OF_FOUR_PHOTONS if getattr(options, flag) is not None}
        if options.name in _WALKS:
            study = Study(module.WALK, out)
            study.print_values()
            if data or options.plot:
                study.print_comparison()
            if data:
                data.write(study.as_csv())
        elif options.name in _AMPLITUDES:
            figure = module.run(out, plot=bool(options.plot), **given)
        else:
            module.run(out)
    if options.plot:
        save_figure(draw(study) if options.name in _WALKS else figure, options.plot)

    # Guard digits that were missed are no lack: only what was printed counts.
    lacks = [str(warning.message) for warning in said if warning.category is PrecisionWarning]
    for message in dict.fromkeys(str(warning.message) for warning in said if str(warning.message) not in lacks):
        warn(message)
    if out.short:
        cause = f": {lacks[-1]}" if lacks else ""
        warn(f"{out.short} of {out.values} values have fewer than {out.digits} digits{cause}")
    return VALUE_LACKING if out.short else ALL_WELL


def _check(options: argparse.Namespace) -> None:
    """Refuse, before any work is done, what could not be finished."""
    if options.name is not None and options.name not in DEMOS:
        raise InputError(f"unknown demo {quote(options.name)}: choose from {', '.join(DEMOS)}")
    for flag, owners in _OWNERS.items():
        if getattr(options, flag) is not None and options.name not in owners:
            cause = f"the demo {options.name} has no {flag}" if options.name else "no demo is named"
            names = " and ".join(filter(None, (", ".join(owners[:-1]), owners[-1])))
            raise InputError(f"{cause}: --{flag} goes with {names}")
    if options.radians and options.angle is None:
        raise InputError("--radians needs an --angle")
    if options.data is not None and (os.path.isdir(options.data or ".") or options.data.endswith(("/", os.sep))):
        raise InputError(f"--data {quote(options.data)} is a folder, not a file")
    if options.plot is not None:
        check_plot_file(options.plot)
        if options.data and os.path.realpath(options.data) == os.path.realpath(options.plot):
            raise InputError(f"--plot and --data are both {options.plot}; give two files")
