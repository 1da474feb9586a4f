"""`golem-mp points`: seeded requests near each kind of instability."""

import argparse
import re
from collections.abc import Callable
from typing import Any

from golem_mp import limits
from golem_mp.cli.commands import ALL_WELL
from golem_mp.cli.output import Output
from golem_mp.cli.progress import Progress
from golem_mp.errors import InputError, quote
from golem_mp.families import MASSES, points
from golem_mp.families.registry import SUMMARY, checked_legs
from golem_mp.formats.json_lines import dumps
from golem_mp.formats.records import read_request
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.masters.monomials import monomials
from golem_mp.reduction.quantities import all_form_factors, coefficient_names, is_coefficient_name

_BY_RANK = ("form-factors", "coefficients", "tensor")
_VALUES = f"scalar, {', '.join(_BY_RANK)}, or Passarino-Veltman names such as C0,C12"


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "points",
        help="write seeded requests near each kind of instability",
        description="Write exactly rational points of one family, as records for eval or for another program.",
        epilog=f"The families: {SUMMARY}.",
    )
    parser.add_argument("--legs", metavar="N", required=True, help=f"1 to {limits.LEGS}")
    parser.add_argument("--family", metavar="F", default="generic", help="see below (default: generic)")
    parser.add_argument("--count", metavar="K", default="10", help="the number of points (default: 10)")
    parser.add_argument("--seed", metavar="S", default="1", help="the same seed gives the same points (default: 1)")
    parser.add_argument(
        "--distance", metavar="D", help="such as 1e-12 (default: 1e-6 where something is small, and otherwise 0)"
    )
    parser.add_argument("--masses", metavar="KIND", help=f"one or more of {','.join(MASSES)} (default: all)")
    parser.add_argument("--momenta", action="store_true", help="write four-vectors even for fewer than six legs")
    parser.add_argument("--values", metavar="WHAT", help=f"{_VALUES} (default: form-factors; above six legs, scalar)")
    parser.add_argument("--rank", metavar="R", help="one rank, or several as 0-2 or 1,3 (default: 0 to N)")
    parser.add_argument("-o", "--output", metavar="OUT", help="write the records to this file")


def run(options: argparse.Namespace) -> int:
    legs = checked_legs(options.legs)
    entries = _entries(legs, options.values, options.rank)
    found = points(
        options.family,
        legs=legs,
        count=options.count,
        seed=options.seed,
        distance=options.distance,
        masses=options.masses,
        momenta=options.momenta or entries[0]["name"] == "T",
    )
    seed = read_integer(options.seed, "seed")
    with Progress() as progress, Output(options.output) as output:
        for number, point in enumerate(found, start=1):
            record: dict[str, Any] = {"id": f"{point.tags[0]}-{legs}-{seed}-{number}", "tags": list(point.tags)}
            record |= point.record() | {"values": entries}
            if number == 1:
                read_request(record)  # Names and ranks that eval would refuse are refused here.
            output.write(dumps(record))
            progress.finished = number
    return ALL_WELL


def _entries(legs: int, values: str | None, rank: str | None) -> list[dict[str, Any]]:
    if values is None:
        values = "scalar" if legs > 6 and rank is None else "form-factors"
    kind = values.strip().lower()
    if kind in _BY_RANK:
        highest = 0 if kind == "coefficients" and legs > 4 else legs if legs <= 6 else 2
        ranks = range(highest + 1) if rank is None else _ranks(rank)
        entries = [entry for each in ranks for entry in _of_rank(kind, legs, each)]
        if not entries:
            raise InputError(f"a tadpole has no coefficient of odd rank, so --rank {rank} asks for nothing")
        return entries
    names = values.upper().replace(",", " ").split()
    if kind != "scalar" and not (names and all(map(is_coefficient_name, names))):
        raise InputError(f"--values {quote(values)} must be {_VALUES}")
    if rank is not None:
        raise InputError(f"--rank does not go with --values {values}, which settles the rank")
    return [{"name": name} for name in names] if kind != "scalar" else [{"name": f"A{legs},0" if legs <= 6 else "I"}]


def _of_rank(kind: str, legs: int, rank: int) -> list[dict[str, Any]]:
    if kind == "form-factors":
        return [{"name": name, "labels": list(labels)} for name, labels, _ in all_form_factors(legs, rank)]
    if kind == "tensor":
        return [{"name": "T", "indices": list(indices)} for indices in monomials(4, rank)]
    if legs > 6:
        raise InputError(f"Passarino-Veltman names exist for up to 6 legs, not {legs}")
    return [{"name": name} for name in coefficient_names(legs, rank)]


def _ranks(text: str) -> list[int]:
    spans = [re.fullmatch(r"\s*([0-9]{1,4})\s*(?:-\s*([0-9]{1,4})\s*)?", part) for part in text.split(",")]
    runs = [range(int(span[1]), int(span[2] or span[1]) + 1) if span else range(0) for span in spans]
    if not all(runs):
        raise InputError(f"--rank {quote(text)} must be one rank, or several as 0-2 or 1,3")
    ranks = sorted({rank for run in runs for rank in run})
    if ranks[-1] > limits.RANK:
        raise InputError(f"rank {ranks[-1]} is past the limit of {limits.RANK}")
    return ranks
