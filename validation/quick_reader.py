"""A batch must make of arrays of doubles just the points that a `Loop` makes, and warn of the same ones.

    python -m validation.quick_reader [--points N] [--seed S]

The exact reader of single points is the judge. Invariants and offsets are compared in pairs of doubles, within error
bounds of about 10⁻³⁰, so a point that is off by one rounding shows.
"""

import argparse
import itertools
import sys
import time

import numpy as np
from gmpy2 import mpq

from golem_mp.errors import InputError
from golem_mp.kinematics.batch.generic import GeometryArithmetic
from golem_mp.kinematics.batch.patterns import COMPLEX, FREE, UNFIT, ExactPoints, groups
from golem_mp.kinematics.batch.reader import Reader
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.precision.backends.pairs import PairBackend
from validation.float_events import events

TOP = 173.1**2


def reader_of(kind, table, masses2=None, leg_masses2=None, **options):
    columns = {"mu2": 1} if kind == "s" else {"masses2": masses2, "mu2": 1, "leg_masses2": leg_masses2}
    return Reader.of(kind, table, columns, exact=False, **options)


def faults(reader):
    """What is wrong with the points that were read quickly."""
    found, source = [], next(reader.sources())[0]
    for pattern, rows in groups(source):
        if pattern[0] == UNFIT:
            continue
        arithmetic = GeometryArithmetic(PairBackend(), len(rows))
        numbers = {key: arithmetic.load(column) for key, column in source.columns(pattern, rows).items()}
        inputs = source.inputs(pattern, numbers)
        for n, row in enumerate(rows.tolist()):
            try:
                point = reader.point(row)
            except InputError as error:
                found.append(str(error))
                continue
            # Beside a mass with a width, S does not show in doubles whether an invariant is real.
            codes = zip(pattern, ExactPoints([point]).codes[0], strict=True)
            if any(quick != exact and (quick, exact) != (COMPLEX, FREE) for quick, exact in codes):
                found.append(f"point {row} has another pattern")
            if any(note.is_warning for note in point.notes) != source.is_warned[row]:
                found.append(f"point {row} has other warnings: {point.notes}")
            truths = itertools.chain(
                itertools.starmap(point.invariant, invariant_pairs(reader.legs)), *point.offsets or ()
            )
            for ours, truth in zip(itertools.chain(inputs.squares, *inputs.offsets), truths, strict=True):
                if ours is not None:
                    miss = mpq(ours.value.high[n].real) + mpq(ours.value.low[n].real) - truth.real
                    if not abs(miss) <= ours.bound[n]:
                        found.append(f"point {row} has an invariant or offset that is off by {float(miss):.1e}")
    return found


def printed(numbers, form):
    return np.char.mod(form, numbers).astype(float)


def heavy_pairs(count, seed, rapidity=0):
    """gg → tt̄ at √s = 1000."""
    p = events(4, count, seed)
    p[:, 2:, 1:] *= np.sqrt(1 - 4 * TOP / 1e6)
    y = np.random.default_rng(seed).uniform(-rapidity, rapidity, (count, 1))
    p[..., 0], p[..., 3] = (np.cosh(y) * p[..., a] + np.sinh(y) * p[..., b] for a, b in ((0, 3), (3, 0)))
    return p


def matrices(invariants, masses2):
    masses2 = np.broadcast_to(masses2, (len(invariants), np.shape(masses2)[-1]))
    s = -(masses2[:, :, None] + masses2[:, None, :])
    for (i, j), square in zip(invariant_pairs(s.shape[1]), invariants.T, strict=True):
        s[:, i, j] = s[:, j, i] = s[:, i, j] + square
    return s


def ordinary(count, seed):
    """Input of which hardly any point should need the exact reader."""
    random = np.random.default_rng(seed)
    for legs, rapidity in itertools.product((4, 5, 6), (0, 2.5)):
        p, name = events(legs, count, seed, rapidity), f"2 -> {legs - 2}, rapidity {rapidity}"
        yield name, reader_of("momenta", p)
        yield f"{name}, masses", reader_of("momenta", p, random.uniform(80, 175, (count, legs)) ** 2)
    yield "2 -> 2, rapidity 5", reader_of("momenta", events(4, count, seed, 5))
    yield "offsets", reader_of("offsets", events(4, count, seed).cumsum(axis=1), [4.7**2] * 4)
    p = heavy_pairs(count, seed, 2)
    yield "tops on the shell of the loop", reader_of("momenta", p, [TOP, TOP, 0, TOP])
    yield "free tops", reader_of("momenta", p, [6460 - 168j] * 4)
    outgoing = printed(p, "%.10e") * [[1], [1], [-1], [-1]]
    yield "stated tops, 11 digits", reader_of("momenta", outgoing, [TOP] * 4, [0, 0, TOP, TOP], incoming=2)
    x, e, mu = random.uniform(1, 2, count), 2.61121e-7, 0.011
    for name, invariants, masses2 in [
        ("Bhabha", [e] * 4 + [1e4 * x, -3e3 * x], [0, e, 0, e]),
        ("muons", [mu] * 4 + [1e4 * x, -3e3 * x], [0, mu, 0, mu]),
        ("photon and Z", [e, e, mu, mu, 8e3 * x, -2e3 * x], [0, e, 8315 - 227j, mu]),
        ("forward", [0] * 4 + [10 * x, -1e-7 * x], [1.0] * 4),
        ("forward and massless", [0] * 4 + [10 * x, -1e-7 * x], [0] * 4),
    ]:
        yield name, reader_of("invariants", np.transpose(np.broadcast_arrays(*invariants)), masses2)
    yield "matrices", reader_of("s", matrices(random.uniform(-9, 12, (count, 6)) * [0, 0, 1, 1, 1, 1], [1.5] * 4))


def awkward(count, seed):
    """Input on both sides of every limit of the exact reader."""
    random = np.random.default_rng(seed)

    def tiny(*shape, low=-17, high=-3):
        return random.normal(size=(count, *shape)) * 10 ** random.uniform(low, high, (count, *[1] * len(shape)))

    def spelled(numbers):
        forms = [*(f"%.{n}e" for n in (3, 4, 5, 7, 10, 12, 13, 14, 16, 16, 16, 16)), "%.3f", "%.8f", "%.11f"]
        rows = [printed(row, form) for row, form in zip(numbers, random.choice(forms, count), strict=True)]
        return np.array(rows) * random.choice([1, 1, 1, 1e-3, 1e9], (count, *[1] * (numbers.ndim - 1)))

    legs = random.integers(4, 8)
    p, tops = events(legs, count, seed, random.choice([0, 3, 7])), heavy_pairs(count, seed, 4)
    noisy = p * (1 + tiny(legs, 4, high=-8))
    closed = np.concatenate([noisy[:, :-1], -noisy[:, :-1].sum(axis=1, keepdims=True)], axis=1)
    merged = np.concatenate([noisy[:, 2:3] + noisy[:, 3:4], noisy[:, :2], noisy[:, 4:]], axis=1)
    light = np.abs(tiny(1, low=-12, high=4)) * random.integers(2, size=(count, legs))
    yield "boosted", reader_of("momenta", events(legs, count, seed, 8)[:, random.permutation(legs)])
    yield "noisy", reader_of("momenta", noisy)
    yield "closed by the last leg", reader_of("momenta", closed)
    yield "with a free leg", reader_of("momenta", merged)
    yield "light masses", reader_of("momenta", p, light)
    yield "printed", reader_of("momenta", spelled(p))
    yield "printed, with a free leg", reader_of("momenta", spelled(merged))
    yield "single precision", reader_of("momenta", merged.astype(np.float32).astype(float))
    yield "offsets", reader_of("offsets", noisy.cumsum(axis=1) + tiny(1, 4, high=6))
    yield "printed offsets", reader_of("offsets", spelled(p.cumsum(axis=1)), leg_masses2=[0] * legs)
    yield "stated", reader_of("momenta", spelled(p), light, [0] * legs)
    yield "near the shell", reader_of("momenta", tops, TOP * (1 + tiny(1)) * [1, 1, 0, 1])
    yield "stated near the shell", reader_of("momenta", tops, [TOP] * 4, TOP * (1 + tiny(1)) * [0, 0, 1, 1])
    yield "near the threshold", reader_of("momenta", tops, 250_000 * (1 + tiny(1)) * np.ones(4))
    angle = tiny(low=-9, high=-1)
    out = -500 * np.stack([1 + 0 * angle, np.sin(angle), 0 * angle, np.cos(angle)], axis=1)[:, None]
    beams = np.broadcast_to([[500.0, 0, 0, 500], [500, 0, 0, -500]], (count, 2, 4))
    yield "forward", reader_of("momenta", np.concatenate([beams, out * [1, -1, -1, -1], out], axis=1))

    m = random.uniform(1, 3, (count, 4)).round(2) * (random.random((count, 4)) < 0.7)
    m_i, m_j = m.T[np.transpose(invariant_pairs(4))].swapaxes(1, 2)
    special = np.choose(random.integers(4, size=(count, 6)), [0, m_i**2, m_j**2, (m_i + m_j) ** 2])
    special = special + tiny(6) * (random.random((count, 6)) < 0.3)
    squares = np.where(random.random((count, 6)) < 0.4, special, random.uniform(-30, 60, (count, 6)))
    widths = 1j * np.abs(tiny(4, high=2)) * (m > 2.5)
    yield "invariants", reader_of("invariants", squares, m**2 - widths)
    both = spelled(np.concatenate([squares, m**2], axis=1))
    yield "printed invariants", reader_of("invariants", both[:, :6], both[:, 6:])
    yield "matrices", reader_of("s", matrices(squares, m**2 - widths))
    yield "printed matrices", reader_of("s", spelled(matrices(squares, m**2)))
    # S c = 0 for some positive c is a Landau singularity.
    c, s = random.uniform(0.5, 1, (count, legs - 1)), random.uniform(0, 1, (count, legs - 1, legs - 1))
    s = s + s.swapaxes(1, 2)
    s -= np.eye(legs - 1) * ((s * c[:, None]).sum(axis=2) / c * (1 + tiny(1)))[:, None]
    yield "Landau singularities", reader_of("s", spelled(s))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=2000, help="of each kind, of which one slab is compared")
    parser.add_argument("--seed", type=int, default=2026)
    options, total = parser.parse_args(), 0
    for name, reader in itertools.chain(*(kinds(options.points, options.seed) for kinds in (ordinary, awkward))):
        start = time.process_time()
        doubtful = len(reader.doubtful)
        seconds, found = time.process_time() - start, faults(reader)
        total += len(found)
        print(f"{name:32}{seconds / reader.count * 1e6:6.1f} µs a point, {doubtful:6,} read exactly,", end=" ")
        print(f"{len(found)} faults", *found[:3], sep="\n    ", flush=True)
    return bool(total)


if __name__ == "__main__":
    sys.exit(main())
