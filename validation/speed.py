"""Speed on one core, beside COLLIER: python -m validation.speed PREFIX [--points N]

PREFIX is a conda environment with collier and gfortran. The points are fresh collisions at √s = 1000, with massless
legs, and with different internal masses between 80 and 175. Each time runs from the momenta to the values and their
digits. COLLIER gets the invariants of the same points, and computes all its coefficients up to the same rank.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache, partial
from pathlib import Path

import numpy as np

import golem_mp as gm
from golem_mp.kinematics import rambo
from golem_mp.kinematics.point import invariant_pairs
from validation.peers.drivers import HERE, compile_driver

_PEER_POINTS = 1000
_MEASURE = (
    "import resource, sys, time; from validation.speed import *; points = physical(4, True, int(sys.argv[1])); "
    "print(batch_seconds(*points, escalate=True)[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
)


@cache
def physical(legs: int, massive: bool, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Momenta that are flat in phase space, by RAMBO in doubles, and squared masses."""
    rng = np.random.default_rng([legs, count])
    directions = rng.normal(size=(count, legs - 2, 3))
    energies = rng.gamma(2, size=(count, legs - 2, 1))
    spatial = energies * directions / np.linalg.norm(directions, axis=2, keepdims=True)
    energy, total = energies.sum(axis=1, keepdims=True), spatial.sum(axis=1, keepdims=True)
    mass = np.sqrt(energy**2 - (total**2).sum(axis=2, keepdims=True))
    along = -(spatial * total).sum(axis=2, keepdims=True) / mass
    spatial = (spatial - total / mass * (energies + along / (1 + energy / mass))) * (1000 / mass)
    outgoing = np.concatenate([np.linalg.norm(spatial, axis=2, keepdims=True), spatial], axis=2)
    beams = np.broadcast_to([[500.0, 0, 0, 500], [500, 0, 0, -500]], (count, 2, 4))
    momenta = np.concatenate([beams, -outgoing], axis=1)
    # The boost of nearly collinear particles can lose more than rounding explains.
    is_conserved = np.abs(momenta.sum(axis=1)).max(axis=1) < 2e-12
    momenta[~is_conserved] = momenta[is_conserved][: (~is_conserved).sum()]
    return momenta, rng.uniform(80, 175, (count, legs)) ** 2 * massive


def batch_seconds(momenta, masses2, escalate: bool) -> tuple[float, float]:
    """The time for each point, and the median digits of the values."""
    start = time.process_time()
    with warnings.catch_warnings(action="error" if escalate else "ignore"):
        values = gm.Batch.from_momenta(momenta, masses2).form_factors(momenta.shape[1], escalate=escalate)
    digits = [each.digits for each in values.values()]
    return (time.process_time() - start) / len(momenta), float(np.median(digits))


def collier_seconds(timer: Path, momenta, masses2) -> float:
    momenta, masses2, legs = momenta[:_PEER_POINTS], masses2[:_PEER_POINTS], momenta.shape[1]
    offsets = momenta.cumsum(axis=1)
    squares = [
        (offsets[:, i] - offsets[:, j]) ** 2 @ [1, -1, -1, -1] * (i - j not in (1, legs - 1))
        for i, j in invariant_pairs(legs)
    ]
    rows = np.column_stack([*squares, masses2]).tolist()
    text = f"{legs} {legs} {len(rows)}\n" + "".join(f"{' '.join(map(repr, row))}\n" for row in rows)
    output = subprocess.run([timer], input=text, capture_output=True, text=True, cwd=timer.parent, check=True).stdout
    return float(output.rpartition("@")[2])


def single_seconds(legs: int, digits: int, backend: str | None, points: int) -> float:
    """The median for a scalar box, or for all rank-6 form factors of a hexagon."""
    times = []
    for seed, masses2 in enumerate(physical(legs, True, 1000)[1][: points + 1].tolist()):
        momenta = rambo(legs - 2, seed=seed, energy=1000).momenta
        start = time.process_time()
        loop, options = gm.Loop.from_momenta(momenta, masses2), {"digits": digits, "backend": backend}
        values = [loop.integral(**options)] if legs == 4 else loop.form_factors(6, **options).values()
        assert min(value.digits for value in values if list(value)) >= digits
        times.append(time.process_time() - start)
    return statistics.median(times[1:])


def start_up_seconds() -> tuple[float, float]:
    """With compiled modules, as after an installation."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}

    def seconds(*arguments: str) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True, env=environment)
        return time.perf_counter() - start

    bubble = ("-m", "golem_mp", "eval", "--invariants", "3", "--masses2", "1,2", "--name", "B0")
    runs = [(seconds(*bubble), seconds("-c", "import numpy")) for _ in range(11)]
    return tuple(map(statistics.median, zip(*runs, strict=True)))


def _row(work: str, seconds: float, peer: float, target: float | str, remark: object = "") -> None:
    cells = work, _time(seconds), _time(peer), f"{seconds / peer:,.1f}", target, remark
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _time(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds >= 1e-3 else f"{1e6 * seconds:.0f} µs"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path)
    parser.add_argument("--points", type=int, default=10_000)
    options = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    batches = [(6, True, 1), (6, False, 3), (5, False, 3), (5, True, 3), (4, True, 3)]
    with tempfile.TemporaryDirectory() as folder:
        timer = Path(folder) / "timer"
        compile_driver(options.prefix.absolute(), HERE / "collier_timer.f90", "collier", timer)
        peers = {kind[:2]: collier_seconds(timer, *physical(*kind[:2], options.points)) for kind in batches}

    print("| work | golem_mp | COLLIER | ratio | target | |\n|---|---|---|---|---|---|")
    for escalate in (False, True):
        for legs, massive, target in batches:
            seconds, digits = batch_seconds(*physical(legs, massive, options.points), escalate)
            shape = f"{'massive' if massive else 'massless'} {('box', 'pentagon', 'hexagon')[legs - 4]}, rank {legs}"
            work = f"batch, {'8 digits assured' if escalate else 'fixed float64'}: {shape}"
            _row(work, seconds, peers[legs, massive], 10 if escalate else target, f"median {digits:.0f} digits")
    for work, legs, digits, points, target in (
        ("one massive scalar box, 32 digits", 4, 32, 101, 50),
        ("one massive hexagon, rank 6, 30 digits", 6, 30, 11, 100),
        ("one massive scalar box, 1,000 digits", 4, 1000, 11, 7500),
    ):
        timed = partial(single_seconds, legs, digits, points=points)
        _row(work, timed(None), peers[legs, True], f"{target:,}", f"{_time(timed('mpfr'))} in `mpfr`")

    ours, numpys = start_up_seconds()
    print(f"\nOne bubble from the command line: {_time(ours)}, or {ours / numpys:.1f} times the import of NumPy.")
    runs = [
        subprocess.run([sys.executable, "-c", _MEASURE, str(n)], capture_output=True, check=True).stdout.split()
        for n in (options.points, 10 * options.points)
    ]
    (small, _), (large, peak) = (map(float, run) for run in runs)
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"Ten times the boxes, with 8 digits: {10 * large / small:.1f} times the time, in {megabytes:.0f} MB.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
