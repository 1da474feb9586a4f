"""`golem-mp check`: a hunt for the faults of one routine, through a driver that reads and writes plain numbers."""

from __future__ import annotations

import argparse
import os
import shutil
from collections.abc import Callable, Iterable
from importlib import resources
from typing import TYPE_CHECKING

from golem_mp import limits
from golem_mp.cli.commands import ALL_WELL, VALUE_LACKING
from golem_mp.cli.flags import add_convention_flag
from golem_mp.cli.inputs import add_program, counted, program_from
from golem_mp.cli.output import Output
from golem_mp.cli.progress import Progress
from golem_mp.errors import InputError, quote
from golem_mp.families import MASSES
from golem_mp.families.registry import checked_masses, family_name
from golem_mp.formats.figures import check_plot_file, save_figure
from golem_mp.formats.table import aligned, printable
from golem_mp.kinematics.reading.numbers import read_integer, read_number
from golem_mp.reduction.conventions import convention_named
from golem_mp.reduction.quantities import is_coefficient_name, passarino_veltman

if TYPE_CHECKING:
    from golem_mp.testing.survey import CheckResult, Survey

_EXAMPLES = {"fortran": "driver.f90", "c": "driver.c"}
_PROBES = 8
_NO_IDENTITY = "  none was tried, as the driver skips most points; only those below were compared with golem_mp"


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "check",
        help="hunt for the faults of a routine of your own",
        description="DRIVER reads a line with the invariants and the squared masses, and writes one with re and im.",
        epilog="Exit status: 0 if no fault is found, 1 if one is, 2 for bad input.",
    )
    parser.add_argument("--name", metavar="NAMES", help="what the driver computes, such as C0, or B0,B1")
    parser.add_argument("--example", type=str.lower, choices=_EXAMPLES, help="print a driver to start from")
    parser.add_argument("--complex", action="store_true", help="each squared mass comes as two numbers, re and im")
    parser.add_argument("--with-mu2", action="store_true", help="the line ends with mu^2, which is otherwise 1")
    parser.add_argument("--masses", metavar="KINDS", help=f"one or more of {','.join(MASSES)} (default: all that fit)")
    parser.add_argument("--families", metavar="LIST", help="those of golem-mp points, such as generic,threshold")
    add_convention_flag(parser)
    parser.add_argument("--digits", metavar="D", default="10", help="the digits at a harmless point (default: 10)")
    parser.add_argument("--stable", action="store_true", help="demand them at every point, however ill-conditioned")
    parser.add_argument("--examples", metavar="N", default="100", help="the points for each identity (default: 100)")
    parser.add_argument("--seed", metavar="S", default="1", help="the same seed gives the same points (default: 1)")
    parser.add_argument("--timeout", metavar="SECONDS", default="10", help="for one run of the driver (default: 10)")
    parser.add_argument("--plot", metavar="PICTURE", help="draw digits against the smallest indicator: .png, .pdf ...")
    add_program(parser, "DRIVER")


def run(options: argparse.Namespace) -> int:
    if options.example:
        if options.program:
            raise InputError("--example only prints a driver: compile that, and then check it without --example")
        driver = resources.files("golem_mp") / "testing" / "drivers" / _EXAMPLES[options.example]
        print(driver.read_text(encoding="utf-8"), end="")
        return ALL_WELL
    words = program_from(options, "golem-mp check --name C0 -- ./driver", [options.plot])
    try:
        from golem_mp.testing import CommandError
    except ImportError as error:
        raise InputError(str(error)) from None
    try:
        return _check(words, options)
    except CommandError as error:
        raise InputError(str(error)) from None


def _names(given: str | None) -> tuple[list[str], int]:
    """With their number of legs."""
    from golem_mp.testing.identities import with_sorted_indices

    words = (given or "").upper().replace(",", " ").split()
    if not words or not all(map(is_coefficient_name, words)):
        raise InputError(f"--name {quote(given or '')} must say what the driver computes, such as C0, DB0 or B0,B1")
    names = list(map(with_sorted_indices, words))
    letters = {name.rstrip("0123456789")[-1] for name in names}
    if len(letters) > 1 or len(set(names)) < len(names):
        raise InputError(f"--name {quote(given)} must be different coefficients with one number of legs")
    legs = "ABCDEF".index(letters.pop()) + 1
    if any(passarino_veltman(legs, name).rank and legs > 4 for name in names):
        raise InputError("beyond four legs only the scalar can be checked, since the coefficients depend on the basis")
    return names, legs


def _survey(words: list[str], options: argparse.Namespace) -> Survey:
    from golem_mp.testing.command import CRASH, Driver, Fault
    from golem_mp.testing.search import usual_families
    from golem_mp.testing.survey import Survey

    names, legs = _names(options.name)
    masses = checked_masses(options.masses or [kind for kind in MASSES if options.complex or kind != "complex"])
    if "complex" in masses and not options.complex:
        raise InputError("--masses complex needs --complex, with which each squared mass comes as two numbers")
    named = list(map(family_name, (options.families or "").replace(",", " ").split()))
    families = named or usual_families(options.stable)
    seconds = read_number(options.timeout, "--timeout").value
    if seconds.imag or not 0 < seconds < 10**6:
        raise InputError(f"--timeout {options.timeout} must be a positive number of seconds, below a million")
    if os.sep not in words[0] and not shutil.which(words[0]):
        raise InputError(f"cannot start {printable(words[0])}: write ./{printable(words[0])} for one in this folder")
    driver = Driver(words, names, legs, timeout=float(seconds), is_complex=options.complex, has_mu2=options.with_mu2)
    convention = None if options.convention is None else convention_named(options.convention)
    digits, seed = counted(options.digits, "--digits", 3, 15), read_integer(options.seed, "--seed")
    survey = Survey(driver, names, legs, families, masses, convention, digits, seed, options.stable)

    probes = survey.drawn("euclidean", _PROBES // 2) + survey.drawn("generic", _PROBES // 2)
    replies = [reply for point in probes if driver.line(point) for reply in driver.replies([point])]
    if replies and all(isinstance(reply, Fault) and reply.kind == CRASH for reply in replies):
        count = len((next(filter(None, map(driver.line, probes)))).split())
        raise InputError(f"the driver answers nowhere. It must read {count} numbers and write re and im.\n{replies[0]}")
    has_poles = any(isinstance(reply, list) and len(reply) > len(names) for reply in replies)
    driver.takes_divergent = has_poles or any(name.startswith(("infrared", "ir-")) for name in named)
    return survey


def _check(words: list[str], options: argparse.Namespace) -> int:
    from golem_mp.comparison.reports import digits_figure, with_number
    from golem_mp.testing import CATALOGUE

    examples = counted(options.examples, "--examples", 1, limits.VALUES)
    if options.plot is not None:
        check_plot_file(options.plot)
    survey, outcomes, screen = _survey(words, options), list["CheckResult"](), Output()
    with Progress() as progress:

        def report(found: Iterable[CheckResult]) -> None:
            for outcome in found:
                outcomes.append(outcome)
                if outcome.fault:
                    screen.write(f"{outcome.fault}\n")
            progress.finished += 1

        for name in dict.fromkeys(["reference", *CATALOGUE]):
            progress.current = name
            report(survey.hunt(CATALOGUE[name], examples))
        progress.current = "the map"
        cells = survey.map()  # it draws more points, and so may find some for a driver of a special case
        if not outcomes and not cells:
            raise InputError("nothing was checked: the driver skipped every point drawn for --masses and --families")
        is_known_wrong = any(outcome.name == "reference" and outcome.fault for outcome in outcomes)
        report(survey.hunt_in_map(breakdowns_only=is_known_wrong))
    faults = sum(bool(outcome.fault) for outcome in outcomes)
    verdicts = aligned([outcome[:2] for outcome in outcomes], indent="  ") if outcomes else [_NO_IDENTITY]
    lines = ["identities", *verdicts, ""]
    lines += ["fewest/median digits, by the distance from the trouble", *cells, ""] if cells else []
    screen.write("\n".join([*lines, f"{with_number(faults, 'check')} failed" if faults else "no fault was found"]))
    if options.plot is not None and survey.statistics.records:
        save_figure(digits_figure(survey.statistics, survey.digits, ", ".join(survey.names)), options.plot)
    return VALUE_LACKING if faults else ALL_WELL
