"""Are the claimed digits there? python -m validation.sweep [--points N] [--seed S] [--jobs J]

Each point's form factors of one rank are computed from every backend, with and without escalation, and
compared with a run that has 30 digits more than the boldest claim. Each precision of a batch is judged by itself.
"""

import argparse
import json
import math
import random
import statistics
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import mpmath
import numpy as np
from gmpy2 import mpc, mpfr, mpq

from golem_mp.api.evaluation import Evaluation
from golem_mp.api.value import Value
from golem_mp.errors import GolemError, UnavailableError
from golem_mp.formats.records import read_request
from golem_mp.kinematics.batch.patterns import ExactPoints
from golem_mp.precision.backends.registry import HARDWARE, NAMES
from golem_mp.precision.binary import exact_log2_modulus, private_context
from golem_mp.reduction.quantities import all_form_factors
from golem_mp.stability.batch.ladder import fill
from golem_mp.stability.batch.table import Holding, ResultTable
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.request import Precision
from validation.families import FAMILIES, draw
from validation.references import to_mpc

MODES = [(backend, escalate) for escalate in (False, True) for backend in (*NAMES, "arb")]
BATCH_MODES = {"batch, float64": ("float64", 8, False), "batch, longdouble": ("longdouble", 11, False)}
BATCH_MODES |= {"batch, double-double": ("float64", 20, True)}
PROVED_DIGITS, PROVED_SHARE = 10, 7
"""Every seventh point is also proved."""
SOFTWARE_DIGITS = 25
REFERENCE_MARGIN = 30


@dataclass
class Tally:
    values: int = 0
    short: int = 0
    passed_on: int = 0
    """Values that a batch leaves to a single evaluation, or that a proof refuses."""
    overclaims: list[str] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)
    """True digits less claimed digits, for each value with at least one true digit and a visible error."""
    tightest: float = math.inf
    """The least log₁₀ of error bound over true error."""

    def absorb(self, other: "Tally") -> None:
        self.values += other.values
        self.short += other.short
        self.passed_on += other.passed_on
        self.overclaims += other.overclaims
        self.gaps += other.gaps
        self.tightest = min(self.tightest, other.tightest)


def _from_a_batch(point, wanted, precision) -> list[Value | None]:
    """What one precision of a batch on NumPy gives for eight copies of the point, however few digits that is."""
    table = ResultTable(len(wanted), 8, Holding(HARDWARE[precision.backend].dtype, has_lows=True))
    fill(table, ExactPoints([point] * 8), np.arange(8), wanted, precision, tracing="never")
    values = []
    for highs, lows, error in zip(table.values[..., 3], table.lows[..., 3], table.errors[:, 3].tolist(), strict=True):
        with private_context(200):
            numbers = [
                mpc(*(mpfr(mpq(*part.as_integer_ratio())) for part in (high.real, high.imag))) + complex(low)
                for high, low in zip(highs, lows, strict=True)
            ]
            size = exact_log2_modulus(mpq(max(map(abs, numbers))))
        estimate = Estimate(-2, tuple(numbers), (error,) * 3, size, 200, 0 if error == -math.inf else None)
        values.append(Value(estimate._replace(bits=108)) if error < math.inf else None)
    return values


def check_point(seed: int, number: int) -> dict[tuple[str, bool], Tally]:
    rng = random.Random(f"{seed}-{number}")
    record = draw(FAMILIES[number % len(FAMILIES)], rng) | {"values": []}
    kinematics = read_request(record).point
    legs = len(kinematics.s)
    named = list(all_form_factors(legs, rng.choice([0, *range(legs + 1), legs])))
    wanted = [quantity for *_, quantity in rng.sample(named, min(len(named), 20))]

    runs = {}
    for backend, escalate in MODES:
        digits = SOFTWARE_DIGITS if backend not in HARDWARE else None
        precision = Precision.checked(digits, backend, escalate)
        runs[backend, escalate] = precision, Evaluation(kinematics).values(wanted, precision)
    if number % PROVED_SHARE == 0:
        precision = Precision.checked(PROVED_DIGITS, prove=True)
        runs["arb, proved", True] = precision, Evaluation(kinematics).values(wanted, precision)
    for title, arguments in BATCH_MODES.items():
        precision = Precision.checked(arguments[1], arguments[0], arguments[2])
        runs[title, False] = precision, _from_a_batch(kinematics, wanted, precision)
    found = [value for _, run in runs.values() for value in run if isinstance(value, Value)]
    digits = max((value.digits for value in found if value.scale is None), default=0) + REFERENCE_MARGIN
    reference = Evaluation(kinematics).values(wanted, Precision.checked(digits, "mpfr"))

    tallies = {}
    for mode, (precision, run) in runs.items():
        tally = tallies[mode] = Tally()
        for quantity, value, truth in zip(wanted, run, reference, strict=True):
            if isinstance(truth, GolemError):
                assert not isinstance(value, Value), record
                continue
            if not isinstance(value, Value):
                assert value is None or (precision.prove and isinstance(value, UnavailableError)), record
                tally.passed_on += 1
                continue
            assert truth.digits >= digits, record
            with mpmath.workdps(digits + 10):
                error = max(abs(to_mpc(ours) - theirs) for ours, theirs in zip(value, truth, strict=True))
                size = value.scale or max(map(abs, truth))
                true_digits = float(mpmath.log10(size / error)) if error else math.inf
                if error and mpmath.isfinite(value.error):
                    tally.tightest = min(tally.tightest, float(mpmath.log10(value.error / error)))
            tally.values += 1
            tally.short += value.digits < precision.digits
            if error > value.error or (value.digits and value.digits > true_digits):
                where = f"point {number}, {mode}, {quantity}"
                tally.overclaims.append(f"{where}: {value.digits} > {true_digits:.1f}: {json.dumps(record)}")
            if 1 <= true_digits < math.inf:
                tally.gaps.append(true_digits - value.digits)
    return tallies


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=2100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    totals: dict[tuple[str, bool], Tally] = defaultdict(Tally)
    with ProcessPoolExecutor(options.jobs) as pool:
        results = pool.map(check_point, [options.seed] * options.points, range(options.points))
        for done, tallies in enumerate(results, start=1):
            for mode, tally in tallies.items():
                totals[mode].absorb(tally)
                for line in tally.overclaims[:1]:
                    print(f"overclaim: {line}", flush=True)
            if done % 100 == 0:
                print(f"{done} points", file=sys.stderr, flush=True)
    print("| start | values | overclaimed | short of the target | passed on | median digits unclaimed | least margin |")
    print("|---|---|---|---|---|---|---|")
    for (backend, escalate), tally in totals.items():
        cells = [f"`{backend}`{'' if escalate else ', fixed'}", f"{tally.values:,}", len(tally.overclaims)]
        cells += [
            f"{tally.short:,}",
            f"{tally.passed_on:,}",
            f"{statistics.median(tally.gaps):.1f}",
            f"{10**tally.tightest:.1f}×",
        ]
        print(f"| {' | '.join(map(str, cells))} |")
    is_broken = any(t.overclaims or (escalate and t.short) for (_, escalate), t in totals.items())
    return 1 if is_broken or statistics.median(totals["float64", False].gaps) > 3 else 0


if __name__ == "__main__":
    sys.exit(main())
