"""The flags that say which parameters of a record vary, and what the others are."""

import argparse

from golem_mp.cli.inputs import assignments, with_leg_flags
from golem_mp.errors import InputError, quote
from golem_mp.singularities.paths import Interval, Path, over_plane, path_from


def add_vary_flags(parser: argparse.ArgumentParser, vary_help: str = "a parameter and its range") -> None:
    group = parser.add_argument_group("parameters", 'Any number of the kinematics may be an expression, such as "x^2".')
    group.add_argument("--vary", metavar="X=A:B[:N]", action="append", default=[], help=vary_help)
    group.add_argument("--set", metavar="Y=V", action="append", default=[], help="the value of another parameter")


def intervals_from(options: argparse.Namespace) -> list[Interval]:
    """One for each `--vary`, in their order."""
    intervals = []
    for name, text in assignments(options.vary, "--vary", "x=900:1200:301").items():
        if text.count(":") not in (1, 2):
            raise InputError(f"--vary {quote(f'{name}={text}')} must be like x=900:1200, or x=900:1200:301 with points")
        intervals += Interval.spanning(name, text.split(":"))
    return intervals


def fixed_from(options: argparse.Namespace) -> dict[str, str]:
    """The values of `--set`, as they were spelled."""
    return assignments(options.set, "--set", "m=173")


def path_of(record: object, options: argparse.Namespace) -> Path:
    """The record as a path, with `--vary`, `--set`, and the flags on rounded numbers."""
    varied = [interval.name for interval in intervals_from(options)]
    record = over_plane(with_leg_flags(record, options), varied, getattr(options, "through", None))
    return path_from(record, varied, fixed_from(options), exact=options.exact, snap=options.snap)
