"""Time and memory on one core: python -m validation.benchmark [--points N] [--records N]

Each timing of form factors is the median over fresh physical points. It runs from the momenta to every
coefficient and its digits, and so includes the exact geometry, the error estimate and any re-evaluation.
"""

import argparse
import json
import os
import platform
import random
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import mpmath
from gmpy2 import mpq

import golem_mp as gm
from golem_mp.masters.logarithms import dilog_of_complement
from golem_mp.precision.backends.registry import NAMES, make_arithmetic
from golem_mp.precision.binary import bits_for
from golem_mp.precision.exact import exact_complex
from validation.collisions import collision, masses

DIGITS = 30
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def seconds(seed: int, legs: int, massive: bool, backend: str) -> float:
    rng = random.Random(seed)
    momenta = collision(rng, legs)
    masses2 = masses(rng, legs) if massive else None
    start = time.perf_counter()
    values = gm.Loop.from_momenta(momenta, masses2).form_factors(rank=legs, digits=DIGITS, backend=backend)
    read = [(list(value), value.digits) for value in values.values()]
    elapsed = time.perf_counter() - start
    assert min(digits for _, digits in read) >= DIGITS
    return elapsed


def peak_megabytes(records: int, legs: int) -> float:
    """The peak resident memory of `golem-mp eval` on so many massless points, with all their form factors."""
    rng = random.Random(records)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "points.jsonl"
        with path.open("w") as file:
            for _ in range(records):
                print(json.dumps({"momenta": collision(rng, legs)}, default=str), file=file)
        command = [sys.executable, "-m", "golem_mp", "eval", str(path), "--digits", str(DIGITS)]
        # A child starts with its parent's peak, so a small process stands in between.
        peak = subprocess.run([sys.executable, "-c", _MEASURE, *command], capture_output=True, check=True).stdout
    return int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def scalar_box_seconds(massive: bool, digits: int) -> float:
    rng = random.Random(digits)
    loops = [gm.Loop.from_momenta(collision(rng, 4), masses(rng, 4) if massive else None) for _ in range(5)]
    return statistics.median(timeit.repeat(lambda: loops.pop().integral(digits=digits), number=1, repeat=5))


def box_ratios(massive: bool, points: int) -> dict[str, float]:
    """The time of a box's cut and of its derivative over that of its value, each at a new `Loop`."""
    rng, asked = random.Random(17), {"value": {}, "cut": {"cut": (2, 4)}, "derivative": {"derivative": [(2, 4)]}}
    times = {name: [] for name in asked}
    for _ in range(points):
        kinematics = collision(rng, 4), masses(rng, 4) if massive else None
        for name, options in asked.items():
            loop, start = gm.Loop.from_momenta(*kinematics), time.process_time()
            value = loop.integral(digits=DIGITS, **options)
            if value.scale is None:  # not a closed channel
                times[name].append(time.process_time() - start)
    value = statistics.median(times.pop("value"))
    return {name: statistics.median(each) / value for name, each in times.items()}


def dilogarithm_microseconds() -> dict[str, float]:
    """The mean over points round the plane; the software backends and mpmath's own function have 50 digits."""
    rng = random.Random(0)
    points = [exact_complex(mpq(rng.randint(-300, 300), 101), mpq(rng.randint(1, 300), 101)) for _ in range(100)]
    times = {}
    for name in NAMES:
        arithmetic = make_arithmetic(name, bits_for(50))
        with arithmetic.backend.active():
            numbers = list(map(arithmetic.number, points))
            times[f"`{name}`"] = _mean_microseconds(lambda z: dilog_of_complement(1 - z, z, (-z).log1p()), numbers)
    with mpmath.workdps(50):
        arguments = [mpmath.mpc(float(z.real), float(z.imag)) for z in points]
        times["`mpmath.polylog`"] = _mean_microseconds(lambda z: mpmath.polylog(2, z), arguments)
    return times


def _mean_microseconds(function, arguments) -> float:
    return 1e6 * min(timeit.repeat(lambda: list(map(function, arguments)), number=1, repeat=3)) / len(arguments)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=21)
    parser.add_argument("--records", type=int, default=10_000, help="for the memory test; 0 skips it")
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print(f"Python {platform.python_version()} on {platform.machine()}, {DIGITS} digits\n")
    print("| all form factors of | mpfr | mpmath | ratio |\n|---|---|---|---|")
    ratios = []
    for title, legs, massive in (
        ("a massless hexagon, rank 6", 6, False),
        ("a massless box, rank 4", 4, False),
        ("a massive box, rank 4", 4, True),
        ("a massive hexagon, rank 6", 6, True),
    ):
        # The backends alternate, so that a busy moment of the machine hits both.
        runs = [[seconds(n, legs, massive, name) for name in ("mpfr", "mpmath")] for n in range(options.points)]
        fast, slow = map(statistics.median, zip(*runs, strict=True))
        ratios.append(slow / fast)
        print(f"| {title} | {1000 * fast:.1f} ms | {1000 * slow:.1f} ms | {slow / fast:.1f} |", flush=True)
    print("\n| one scalar box | massless | massive |\n|---|---|---|")
    for digits in (100, 300, 1000):
        massless, massive = (1000 * scalar_box_seconds(kind, digits) for kind in (False, True))
        print(f"| {digits:,} digits | {massless:,.0f} ms | {massive:,.0f} ms |", flush=True)
    print("\n| a scalar box, over the time of its value | cut | derivative |\n|---|---|---|")
    boxes = {kind: box_ratios(kind == "massive", options.points) for kind in ("massless", "massive")}
    for kind, each in boxes.items():
        print(f"| {kind} | {each['cut']:.1f} | {each['derivative']:.1f} |", flush=True)
    print("\n| one complex dilogarithm | time |\n|---|---|")
    for name, microseconds in dilogarithm_microseconds().items():
        print(f"| {name} | {microseconds:,.0f} µs |")
    if options.records:
        print("\n| `golem-mp eval` on | peak memory |\n|---|---|")
        for records, legs, kind in ((20, 6, "hexagons"), (100, 4, "boxes"), (options.records, 4, "boxes")):
            print(f"| {records:,} {kind} | {peak_megabytes(records, legs):.0f} MB |", flush=True)
    return 0 if ratios[0] >= 4 and all(max(each.values()) <= 3 for each in boxes.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
