"""`golem-mp run`: a steering file in, `.out` and `.numbers` files out."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

from golem_mp.api.evaluation import Evaluation, shortfall
from golem_mp.api.value import Value
from golem_mp.cli.commands import ALL_WELL, VALUE_LACKING
from golem_mp.cli.flags import add_order_flags, add_precision_flags, precision_from
from golem_mp.cli.output import ResultFolder
from golem_mp.cli.progress import Progress, refusals, remarks, say, warn
from golem_mp.errors import InputError
from golem_mp.formats.steering import (
    located_in,
    numbers_line,
    point_of,
    point_text,
    read_momenta,
    read_steering,
    result_text,
)
from golem_mp.formats.table import printable
from golem_mp.kinematics import point


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "run",
        help="evaluate the form factors that a Golem95 steering file asks for",
        description="FILE gives, one a line: legs, rank, kind (optional), labels or all, momenta file, point label. "
        "Each numerator gets a .out file, and a line in a .numbers file for Mathematica.",
    )
    parser.add_argument("file", nargs="?", default="param.input", metavar="FILE", help="default: param.input")
    parser.add_argument("-o", "--output", default=".", metavar="FOLDER", help="where to write (default: here)")
    parser.add_argument("--mu2", default="1", metavar="X", help="the squared scale (default: 1)")
    parser.add_argument("--exact", action="store_true", help="take rounded momenta literally")
    add_precision_flags(parser)
    add_order_flags(parser)


def run(options: argparse.Namespace) -> int:
    precision, path = precision_from(options), Path(options.file)
    mu2 = point.from_invariants([], mu2=options.mu2).mu2  # checked here, or the momenta file would get the blame
    steering = read_steering(path)
    if not steering.momenta_file.exists():
        raise InputError(f"{printable(path)}: its momenta file {printable(steering.momenta_file)} does not exist")
    momenta = read_momenta(steering.momenta_file, steering.legs)
    with located_in(steering.momenta_file):
        kinematics = point_of(momenta, mu2=mu2, exact=options.exact)

    with Progress() as progress:
        names = [steering.numbers_name, *map(steering.out_name, steering.numerators)]
        folder = ResultFolder(Path(options.output), names, [path, steering.momenta_file])
        say(*remarks(kinematics.notes))
        progress.current, start = f"point {steering.point_label}", time.process_time()
        evaluation, wanted = Evaluation(kinematics), list(steering.numerators.values())
        for text in evaluation.warnings(wanted, precision):
            warn(text)
        results = dict(zip(steering.numerators, evaluation.values(wanted, precision), strict=True))
        seconds = time.process_time() - start

        values = {labels: result for labels, result in results.items() if isinstance(result, Value)}
        heading = point_text(steering, momenta, kinematics, precision)
        lines = [numbers_line(steering, labels, value, precision) for labels, value in values.items()]
        for labels, value in values.items():
            text = result_text(steering, labels, value, precision, seconds)
            folder.replace(steering.out_name(labels), f"{heading}\n\n{text}")
        if lines:
            folder.append(steering.numbers_name, lines)

        refused = refusals((steering.symbol(labels), result) for labels, result in results.items())
        for refusal in refused:
            say(f"error: {refusal}")
        if lack := shortfall(list(values.values()), precision):
            warn(lack)

    for labels, value in values.items():
        print(f"{steering.symbol(labels)} = {value:.{precision.digits}}")
    if values:
        first_file, numbers = (folder.path / n for n in (steering.out_name(min(values)), steering.numbers_name))
        more = f" and {len(values) - 1} more" if len(values) > 1 else ""
        say(printable(f"wrote {first_file}{more}, and appended to {numbers}"))
    return VALUE_LACKING if refused or lack else ALL_WELL
