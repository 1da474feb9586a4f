"""Are the claimed digits there beyond ε⁰ and at a fixed ε? python -m validation.orders_sweep [--points N] [--seed S]

At each point of the stability sweep's families, a few integrals are computed from every backend, with and without
escalation. They are compared with a run on another ray with 128 bits more, and through ε⁰ with the usual masters.
"""

import argparse
import json
import math
import random
import statistics
import sys
import time
from collections import defaultdict

import mpmath

from golem_mp.api.evaluation import Evaluation
from golem_mp.api.value import Value
from golem_mp.errors import GolemError
from golem_mp.formats.records import read_request
from golem_mp.kinematics.faces import Geometry
from golem_mp.precision.backends.registry import make_backend
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.engine import Engine
from golem_mp.reduction.quantities import integral
from golem_mp.reduction.variants import AllOrders
from golem_mp.stability.engines import Engines, Variant
from golem_mp.stability.request import Precision
from validation.families import FAMILIES, draw
from validation.references import to_mpc
from validation.sweep import MODES, Tally

EXPANSIONS = [{"order": n} for n in (1, 2, 2, 3, 6)]
EXPANSIONS += [{"epsilon": x} for x in ("1/2", "-1/2", "-1", "0.137", "-1.3+0.4j")]
OTHER_ANGLE = -1.1
MORE_BITS = 128


def on_another_ray(point, quantities, precision: Precision, bits: int) -> list[Value]:
    """The quantities with a ray, panels and numbers of terms that the library does not choose."""
    geometry, arithmetic = Geometry(point.s, point.mu2), Arithmetic(make_backend("mpfr", bits))
    engines = Engines(geometry, Variant(precision.expansion))
    with arithmetic.backend.active():
        engine = Engine(AllOrders(arithmetic, geometry, precision.expansion, OTHER_ANGLE))
        return [Value(engines.estimate(quantity, engine, precision.convention)) for quantity in quantities]


def check_point(seed: int, number: int, modes=MODES) -> dict[tuple[str, bool], Tally]:
    rng = random.Random(f"orders-{seed}-{number}")
    record = draw(FAMILIES[number % len(FAMILIES)], rng) | {"values": []}
    point, options = read_request(record).point, rng.choice(EXPANSIONS) | {"convention": "bare"}
    legs = len(point.s)
    wanted = [integral(legs, rng.choice([4, 4, 6, 8]), rng.choices(range(1, legs + 1), k=n)) for n in (0, 0, 1, 2)]

    runs = {}
    for backend, escalate in modes:
        precision = Precision.checked(20 if backend.startswith("mp") else None, backend, escalate, **options)
        runs[backend, escalate] = precision, Evaluation(point).values(wanted, precision)
    found = [value for _, run in runs.values() for value in run if isinstance(value, Value)]
    bits = max((value.report.attempts[-1].bits for value in found), default=0) + MORE_BITS
    truths = on_another_ray(point, wanted, precision, bits)
    usual = [None] * len(wanted)
    if "order" in options:
        usual = Evaluation(point).values(wanted, Precision.checked(25, convention="bare"))

    tallies = {}
    for mode, (precision, run) in runs.items():
        tally = tallies[mode] = Tally()
        for quantity, value, truth, plain in zip(wanted, run, truths, usual, strict=True):
            if isinstance(value, GolemError):
                continue
            with mpmath.workprec(bits + 20):
                error = max(abs(to_mpc(ours) - theirs) for ours, theirs in zip(value, truth, strict=True))
                is_wrong = error > value.error + truth.error
                if plain is not None:
                    is_wrong |= any(abs(to_mpc(value[n]) - plain[n]) > value.error + plain.error for n in plain.orders)
                if error > truth.error and mpmath.isfinite(value.error):
                    tally.tightest = min(tally.tightest, float(mpmath.log10(value.error / error)))
                    if (size := max(map(abs, truth))) > 10 * error:
                        tally.gaps.append(float(mpmath.log10(size / error)) - value.digits)
            tally.values += 1
            tally.short += value.digits < precision.digits
            if is_wrong:
                tally.overclaims.append(f"point {number}, {mode}, {options}, {quantity}: {json.dumps(record)}")
    return tallies


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--backend", action="append", help="only this one; may be repeated")
    options = parser.parse_args()
    modes = [mode for mode in MODES if mode[0] in (options.backend or mode)]
    totals: dict[tuple[str, bool], Tally] = defaultdict(Tally)
    for number in range(options.points):
        start = time.process_time()
        for mode, tally in check_point(options.seed, number, modes).items():
            totals[mode].absorb(tally)
            for line in tally.overclaims[:1]:
                print(f"overclaim: {line}", flush=True)
        print(f"point {number}: {time.process_time() - start:.1f} s", file=sys.stderr, flush=True)
    print("| start | values | overclaimed | short of the target | median digits unclaimed | least margin |")
    print("|---|---|---|---|---|---|")
    for (backend, escalate), tally in totals.items():
        cells = [f"`{backend}`{'' if escalate else ', fixed'}", tally.values, len(tally.overclaims), tally.short]
        cells += [f"{statistics.median(tally.gaps or [math.nan]):.1f}", f"{10**tally.tightest:.1f}×"]
        print(f"| {' | '.join(map(str, cells))} |")
    return int(any(tally.overclaims or (escalate and tally.short) for (_, escalate), tally in totals.items()))


if __name__ == "__main__":
    sys.exit(main())
