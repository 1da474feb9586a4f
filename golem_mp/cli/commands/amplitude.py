"""`golem-mp amplitude`: closed fermion loops with all their orderings. It is `eval`, with other flags and columns."""

import argparse
from collections.abc import Callable

from golem_mp.cli.commands.eval import Dialect, evaluate_all
from golem_mp.cli.flags import add_value_flags
from golem_mp.cli.inputs import check_file_or_flags, kinematics_record
from golem_mp.errors import InputError
from golem_mp.formats.csv.writer import amplitude_header, amplitude_rows


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "amplitude",
        help="sum a fermion loop with photons and scalars over its orderings",
        description="Give the amplitudes that each record of FILE asks for, or those of one point given by flags.",
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="records or events; - for standard input")
    group = parser.add_argument_group("the process")
    group.add_argument("--helicities", metavar="LIST", help="such as ++s,+-s; in place of a record's amplitudes")
    group.add_argument("--mass", metavar="M", help="of the fermion (default: 0); in place of a record's mass")
    group.add_argument("--momenta", metavar="ROWS", help="instead of a file: the incoming legs, as E,x,y,z; E,x,y,z …")
    group.add_argument("--legs", metavar="LIST", help="for events: the particles that are legs, such as 1,2,3+4")
    group.add_argument("--mu2", metavar="X", help="for events and --momenta: the squared scale (default: 1)")
    add_value_flags(parser, report="add the precisions tried, and how much cancelled")
    parser.set_defaults(has_events=False)


def run(options: argparse.Namespace) -> int:
    check_file_or_flags(options, "point", "--momenta '1,0,0,1; 1,0,0,-1; -2,0,0,0' --mass 3 --helicities ++s")
    return evaluate_all(options, Dialect(kinematics_record, _with_process, amplitude_header, amplitude_rows))


def _with_process(record: object, options: argparse.Namespace) -> object:
    if not isinstance(record, dict):
        return record
    if options.mass is not None:
        record["mass"] = options.mass
        record.pop("masses2", None)
    if options.helicities is not None:
        record["amplitudes"] = [{"legs": legs} for legs in options.helicities.replace(",", " ").split()]
        record.pop("values", None)
    if not record.get("amplitudes"):
        return InputError('no amplitude is asked for: give "amplitudes": [{"legs": "++--"}], or --helicities')
    return record
