"""Speed on one core, beside COLLIER: python -m validation.speed PREFIX [--points N] [--only SECTION ...]

PREFIX is a conda environment with collier and gfortran. The points are fresh collisions at √s = 1000, with massless
legs, and with different internal masses between 80 and 175. Each time runs from the momenta to the values and their
digits. COLLIER gets the invariants of the same points, and computes all its coefficients up to the same rank.
"""

import argparse
import json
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
from golem_mp.families.recipes import PATTERNS
from golem_mp.kinematics.point import invariant_pairs
from validation.peers.drivers import HERE, compile_driver

_PEER_POINTS = 1000
_RUNS = 3
"""Of each timing, ours and COLLIER's in turn. The shortest counts, since the machine may be shared."""
_SHAPES = {4: "box", 5: "pentagon", 6: "hexagon"}
_ELECTRON, _MUON, _Z = 2.61121e-7, 0.011, 8315 - 227j
_BATCH = (
    "import resource, sys; from validation.speed import *; "
    "values = gm.Batch.from_momenta(*physical({0}, True, {1})).form_factors(digits={2}); "
    "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, len(values))"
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
    return momenta, rng.uniform(80, 175, (count, legs)) ** 2 * massive


def invariants_of(momenta):
    offsets, legs = momenta.cumsum(axis=1), momenta.shape[1]
    pairs = invariant_pairs(legs)
    squares = [(offsets[:, i] - offsets[:, j]) ** 2 @ [1, -1, -1, -1] * (i - j not in (1, legs - 1)) for i, j in pairs]
    return np.transpose(squares)


def divergent(number: int, count: int):
    """The invariants and masses of one of the 16 divergent boxes, with s and t as in a collision."""
    rng, (legs, propagators) = np.random.default_rng(number), PATTERNS[f"ir-box-{number}"]
    letters = {"0": 0, "a": 173.0**2, "b": 80.4**2, "c": _Z}
    s = rng.uniform(3e5, 1e6, count)
    squares = [rng.uniform(5e3, 2e4, count) if leg == "." else np.full(count, letters[leg]) for leg in legs]
    return np.transpose([*squares, s, -s * rng.uniform(0.05, 0.7, count)]), [letters[each] for each in propagators]


def cliffs(count: int):
    """Ordinary kinematics with far-apart scales: a name, the invariants and the masses."""
    x = np.linspace(1, 2, count)

    def box(name, legs, s, t, masses2):
        return name, np.transpose(np.broadcast_arrays(*legs, s * x, t * x)), masses2

    for s in (1e-4, 1e-3, 1e-2, 1e-1, 1, 1e4):
        yield box(f"Bhabha, s = {s:g}", [_ELECTRON] * 4, s, -0.3 * s, [0, _ELECTRON] * 2)
    for s in (1, 100, 1e4):
        yield box(f"muon box, s = {s:g}", [_MUON] * 4, s, -0.3 * s, [0, _MUON] * 2)
    for ratio in (1e-1, 1e-5, 1e-6, 1e-7, 1e-8):
        yield box(f"forward, −t/s = {ratio:g}", [0] * 4, 10, -10 * ratio, [1.0] * 4)
    yield box("γZ box", [_ELECTRON] * 2 + [_MUON] * 2, 8000, -2000, [0, _ELECTRON, _Z, _MUON])


def collier_seconds(timer: Path, invariants, masses2, rank: int) -> float:
    masses2 = np.broadcast_to(np.asarray(masses2, complex), (len(invariants), np.shape(masses2)[-1]))
    rows = zip(invariants[:_PEER_POINTS].tolist(), masses2.tolist(), strict=False)
    lines = [" ".join([*map(repr, squares), *(f"({m.real!r},{m.imag!r})" for m in ms)]) for squares, ms in rows]
    text = "\n".join([f"{masses2.shape[1]} {rank} {len(lines)}", *lines, ""])
    output = subprocess.run([timer], input=text, capture_output=True, text=True, cwd=timer.parent, check=True).stdout
    return float(output.rpartition("@")[2])


def seconds(work, clock=time.process_time) -> float:
    """A point that falls short of its digits is an error."""
    start = clock()
    with warnings.catch_warnings(action="error", category=gm.PrecisionWarning):
        work()
    return clock() - start


def compare(name: str, work, points: int, peer, target: float) -> None:
    """The first run also traces the kernels, which has a section of its own."""
    work()
    ours, theirs = np.min([(seconds(work) / points, peer()) for _ in range(_RUNS)], axis=0)
    print(f"| {name} | {_time(ours)} | {_time(theirs)} | {ours / theirs:.2f} | {target} |", flush=True)


def _time(seconds: float) -> str:
    return (
        f"{seconds:.3g} s"
        if seconds >= 1
        else f"{1e3 * seconds:.3g} ms"
        if seconds >= 1e-3
        else f"{1e6 * seconds:.3g} µs"
    )


def _form_factors(make, *points, **options):
    return make(*points).form_factors(**options)


def _scalar(make, *points, **options):
    return make(*points).integral(**options)


def batches(timer: Path, count: int) -> None:
    for digits, target in ((8, 1.5), (15, 3), (30, 12)):
        for legs, shape in _SHAPES.items():
            for massive in (False, True):
                momenta, masses2 = physical(legs, massive, count if legs == 4 else count // (2 * legs - 8))
                work = partial(_form_factors, gm.Batch.from_momenta, momenta, masses2, digits=digits)
                peer = partial(collier_seconds, timer, invariants_of(momenta), masses2, legs)
                name = f"batch, {digits} digits: {'massive' if massive else 'massless'} {shape}"
                compare(name, work, len(momenta), peer, target)


def hard_boxes(timer: Path, count: int) -> None:
    for number in range(1, 17):
        points = divergent(number, count)
        work = partial(_form_factors, gm.Batch.from_invariants, *points)
        compare(f"batch, 8 digits: divergent box {number}", work, count, partial(collier_seconds, timer, *points, 4), 4)
    for name, *points in cliffs(count):
        work = partial(_scalar, gm.Batch.from_invariants, *points)
        compare(f"scalar batch, 8 digits: {name}", work, count, partial(collier_seconds, timer, *points, 0), 4)


def loops(timer: Path, count: int) -> None:
    def one_after_another(momenta, masses2):
        for point in zip(momenta.tolist(), masses2.tolist(), strict=True):
            assert min(value.digits for value in gm.Loop.from_momenta(*point).form_factors().values()) >= 15

    for legs, points, target in ((4, count // 20, 40), (6, count // 100, 25)):
        momenta, masses2 = physical(legs, True, points)
        peer = partial(collier_seconds, timer, invariants_of(momenta), masses2, legs)
        name = f"one `Loop` after another, 15 digits: massive {_SHAPES[legs]}"
        compare(name, partial(one_after_another, momenta, masses2), points, peer, target)


def many_digits(*_) -> None:
    def median(invariants, masses2, digits):
        works = (
            partial(_scalar, gm.Loop.from_invariants, row, masses2, digits=digits, method="reduce", backend="arb")
            for row in invariants.tolist()
        )
        return statistics.median(map(seconds, works))

    momenta, masses2 = physical(4, True, 9)
    boxes = {f"box {number}": divergent(number, 9) for number in range(6, 17)} | {"γZ box": list(cliffs(9))[-1][1:]}
    for digits in (30, 1000):
        light = median(invariants_of(momenta), masses2[0].tolist(), digits)
        generic = median(invariants_of(momenta) + np.array([5e3, 7e3, 9e3, 11e3, 0, 0]), masses2[0].tolist(), digits)
        times = {name: median(*points, digits) for name, points in boxes.items()}
        worst = max(times, key=times.get)
        print(
            f"\nAt {digits:,} digits a massive box takes {_time(generic)}, or {_time(light)} with light-like legs. "
            f"The γZ box takes {_time(times['γZ box'])}, and the slowest divergent one ({worst}) {_time(times[worst])}."
        )


def amplitudes(timer: Path, count: int) -> None:
    """In units of 60 of COLLIER's massless hexagons of rank 6. The time runs from the momenta, as doubles."""
    momenta, masses2 = physical(6, False, count // 10)
    helicities = ["--++++", "-+-++-", "+--++-", "-+-+-+", "+++---"]

    def unit():
        return 60 * collier_seconds(timer, invariants_of(momenta[:200]), masses2[:200], 6)

    def first(points, mass=0, **options):
        return [gm.FermionLoop(p, mass).amplitude(helicities[0], **options) for p in points.tolist()]

    def row(name, points, target, *mass, **options):
        ours, theirs = seconds(partial(first, points, *mass, **options)) / len(points), unit()
        print(f"| six photons, {name} | {_time(ours)} | {_time(theirs)} | {ours / theirs:.2f} | {target} |", flush=True)

    few = momenta[:10]
    for mass, digits in ((0, 8), (0, 15), (0, 30), (173, 15)):
        first(momenta[-1:], mass, digits=digits)  # it traces the kernels
    for digits, target in ((15, 25), (30, 100)):
        row(f"{digits} digits", few, target, digits=digits)
        loops = [gm.FermionLoop(p) for p in few.tolist()]
        times = [[seconds(partial(loop.amplitude, legs, digits=digits)) for legs in helicities] for loop in loops]
        whole, *others = np.mean(times, axis=0)
        further = np.mean(others)
        print(f"| each further helicity | {_time(further)} | the first | {further / whole:.2f} | 0.25 |", flush=True)
    row("massive loop, 15 digits", few, 25, 173)
    row(f"{len(momenta):,} points, 8 digits", momenta, 5, digits=8)
    row("proved, 15 digits", few[:1], "", prove=True)


def threads(_: Path, count: int) -> None:
    for legs, points in ((4, 10 * count), (6, count // 2)):
        work = partial(_form_factors, gm.Batch.from_momenta, *physical(legs, True, points))
        times = [[seconds(partial(work, threads=n), time.perf_counter) for n in (1, 2)] for _ in range(_RUNS + 1)]
        one, two = np.min(times, axis=0)
        print(f"\nTwo threads are {one / two:.2f} times as fast as one, for {points:,} of the massive {_SHAPES[legs]}.")


def _python(*arguments: object, **environment: str) -> tuple[float, str]:
    """The seconds and the output of a new process, with compiled modules as after an installation."""
    environment |= {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    start = time.perf_counter()
    run = subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True, env=environment)
    return time.perf_counter() - start, run.stdout.decode()


def commands(timer: Path, count: int) -> None:
    bubble = ("-m", "golem_mp", "eval", "--invariants", "3", "--masses2", "1,2", "--name", "B0")
    ours, numpys = np.median([(_python(*bubble)[0], _python("-c", "import numpy")[0]) for _ in range(11)], axis=0)
    print(f"\nOne bubble from the command line: {_time(ours)}, or {ours / numpys:.1f} times the import of NumPy.")
    source, points = (
        timer.parent / "boxes.jsonl",
        list(zip(*(x.tolist() for x in physical(4, True, count)), strict=True)),
    )
    for name, values in (("the scalar", {"values": [{"name": "D0"}]}), ("all form factors", {})):
        source.write_text("".join(json.dumps({"momenta": p, "masses2": m} | values) + "\n" for p, m in points))
        taken, _ = _python("-m", "golem_mp", "eval", source, "-o", timer.parent / f"{name}.jsonl")
        print(f"`golem-mp eval` on {count:,} massive boxes, {name} at 15 digits: {_time(taken)}.")


def waiting(timer: Path, _: int) -> None:
    print("\n| a new process, with 100 massive points | first after installing | later |\n|---|---|---|")
    for legs, digits in ((4, 8), (4, 30), (6, 8), (6, 30)):
        run = partial(_python, "-c", _BATCH.format(legs, 100, digits), NUMBA_CACHE_DIR=f"{timer}-{legs}-{digits}")
        print(
            f"| {_SHAPES[legs]}, {digits} digits | {_time(run()[0])} | {_time(min(run()[0], run()[0]))} |", flush=True
        )


def memory(_: Path, count: int) -> None:
    for legs, points in ((4, 10 * count), (6, count)):
        # A child starts with its parent's peak, so a small process stands in between.
        between = "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]], check=True)"
        peak, values = map(int, _python("-c", between, _BATCH.format(legs, points, 8))[1].split())
        megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
        print(
            f"\n{points:,} of the massive {_SHAPES[legs]} take {megabytes:.0f} MB at the peak, "
            f"with results of at most {54 * values * points / 2**20:.0f} MB."
        )


def main() -> int:
    sections = {
        each.__name__: each
        for each in (batches, hard_boxes, loops, amplitudes, many_digits, threads, commands, waiting, memory)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path)
    parser.add_argument("--points", type=int, default=10_000, help="boxes in a batch; there are fewer of the rest")
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    options = parser.parse_args()
    warnings.simplefilter("ignore", gm.KinematicsWarning)
    print("| work | golem_mp | COLLIER | ratio | target |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        timer = Path(folder) / "timer"
        compile_driver(options.prefix.absolute(), HERE / "collier_timer.f90", "collier", timer)
        for name in options.only:
            sections[name](timer, options.points)
    return 0


if __name__ == "__main__":
    sys.exit(main())
