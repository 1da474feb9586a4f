"""Time and memory on one core: python -m validation.benchmark [--points N] [--records N]

Each timing is the median over fresh physical points. It runs from the momenta to every coefficient and its
digits, and so includes the exact geometry, the error estimate and any re-evaluation.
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
from pathlib import Path

import golem_mp as gm
from validation.collisions import collision, masses

DIGITS = 30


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
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = status
    assert status == 0
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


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
    if options.records:
        print("\n| `golem-mp eval` on | peak memory |\n|---|---|")
        for records, legs, kind in ((20, 6, "hexagons"), (100, 4, "boxes"), (options.records, 4, "boxes")):
            print(f"| {records:,} {kind} | {peak_megabytes(records, legs):.0f} MB |", flush=True)
    return 0 if ratios[0] >= 4 else 1


if __name__ == "__main__":
    sys.exit(main())
