"""Does the compiled path claim only digits that it has? python -m validation.compiled [--points N] [--jobs J]

A tape serves one pattern, so the points come in groups that share one. Each width is judged by itself against the
next, at every point, and against single points in Arb, at a sample.
"""

import argparse
import itertools
import math
import random
import sys
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from typing import NamedTuple

import mpmath
import numpy as np
from gmpy2 import mpq

from golem_mp import families
from golem_mp.api.evaluation import Evaluation
from golem_mp.errors import GolemError, InputError, SingularError
from golem_mp.kinematics.batch.generic import UndecidedError
from golem_mp.kinematics.batch.patterns import COMPLEX, FREE, NOUGHT, UNFIT, Column, ExactPoints, groups, plain_inputs
from golem_mp.kinematics.batch.reader import Reader
from golem_mp.kinematics.point import from_invariants, invariant_pairs
from golem_mp.precision.compiled.words import BITS, NAMES
from golem_mp.precision.exact import exact_complex
from golem_mp.reduction.conventions import DEFAULT
from golem_mp.reduction.quantities import all_form_factors, part_of
from golem_mp.reduction.tensor_quantities import tensor_components
from golem_mp.stability.batch.table import MOST_DIGITS, Holding
from golem_mp.stability.batch.tapes import traced
from golem_mp.stability.request import Precision
from validation.float_events import events

FAMILIES = (
    *("generic", "collision", "small-det-g", "small-det-s", "threshold", "mass-hierarchy", "degenerate"),
    *("infrared", "infrared", "events"),
)
LEGS = (2, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5, 5, 6)
GROUP, SAMPLE, QUANTITIES = 2000, 42, 12
"""The points of a group, those of them that are checked in Arb, and the most values of a point."""
USUAL_DIGITS = 15
"""A point leaves the compiled path if no width gives so many digits for all its values."""
REFERENCE_MARGIN = 4
PAIRS = Holding(complex, has_lows=True)
_TENTHS = np.array([mpq(1, 10**n) for n in range(100)])


class Variations:
    """A source of points with the pattern of a hard one. Each is changed in one of the `ways`, and then moved a little.

    Many lie on accidental zeros, which a `Batch` would partly have sorted into other patterns.
    """

    def __init__(self, first, kind, rng):
        exact = ExactPoints([first])
        self.legs, self.pattern, self._kind, self._rng = exact.legs, tuple(exact.codes[0].tolist()), kind, rng
        if UNFIT in self.pattern or COMPLEX in self.pattern[self.legs :]:
            raise UndecidedError
        columns = exact.columns(self.pattern, [0])
        self._reals = {key: np.full(GROUP, column.real[0]) for key, column in columns.items()}
        self._imags = {key: np.full(GROUP, column.imag[0]) for key, column in columns.items() if column.imag}
        self._masses, self._squares = ([key for key in columns if key[0] == name] for name in ("mass2", "square"))

        ways = [None, None, self._anywhere, self._whole_numbers, self._at_thresholds, self._hierarchies]
        chosen = rng.integers(len(ways), size=GROUP)
        for n, way in enumerate(ways):
            if way:
                way(np.flatnonzero(chosen == n))
        self._move()
        if kind == "decimal":
            self._reals, self._imags = ({k: x.astype(float) for k, x in y.items()} for y in (self._reals, self._imags))

    def _whole(self, low, high, rows):
        return self._rng.integers(low, high + 1, len(rows)).astype(object)

    def _small(self, furthest, rows):
        return _TENTHS[self._rng.integers(0, furthest + 1, len(rows))]

    def _some(self, rows):
        return rows[self._rng.random(len(rows)) < 0.5]

    def _anywhere(self, rows):
        for key in self._reals:
            self._reals[key][rows] = self._whole(-2000 if key in self._squares else 1, 3000, rows) * mpq(1, 97)

    def _whole_numbers(self, rows):
        """Among these, determinants vanish and thresholds are hit all the time."""
        for key in self._reals:
            pool = [-3, -2, -1, 1, 2, 3, 4, 5, 8, 9, 16] if key in self._squares else [1, 1, 2, 4, 9]
            self._reals[key][rows] = self._rng.choice(np.array(list(map(mpq, pool))), len(rows))

    def _at_thresholds(self, rows):
        self._anywhere(rows)
        masses = defaultdict(lambda: np.full(GROUP, mpq(0)))
        for key in self._masses:
            masses[key[1] + 1][rows] = mass = self._whole(10, 300, rows) * mpq(1, 100)
            self._reals[key][rows] = mass * mass
        for key in self._squares:
            first, second = (masses[abs(self.pattern[i])] for i in invariant_pairs(self.legs)[key[1]])
            some = self._some(rows)
            edge = (first[some] + second[some] * (2 * self._whole(0, 1, some) - 1)) ** 2
            self._reals[key][some] = np.where(edge == 0, self._reals[key][some], edge)

    def _hierarchies(self, rows):
        self._anywhere(self._some(rows))
        for key, numbers in self._reals.items():
            some = self._some(rows)
            factors = self._small(13, some)
            numbers[some] *= factors
            if key in self._imags:
                self._imags[key][some] *= factors

    def _move(self):
        """Half of the widths become tiny, and half of the numbers move by a point's own distance. Then it is scaled."""
        rows, furthest = np.arange(GROUP), 16 if self._kind == "decimal" else 40
        distances = self._small(furthest, rows) * (self._rng.random(GROUP) < 0.75).astype(int).astype(object)
        scales = self._small(12, rows) * 10**6
        for numbers in self._imags.values():
            some = self._some(rows)
            numbers[some] *= self._small(50, some)
            numbers *= scales
        for numbers in self._reals.values():
            some = self._some(rows)
            numbers[some] *= 1 + distances[some] * self._whole(-99, 99, some) / 100
            numbers *= scales

    def columns(self, _pattern, rows):
        imags = {key: numbers[rows] for key, numbers in self._imags.items()}
        return {key: Column(self._kind, numbers[rows], imags.get(key)) for key, numbers in self._reals.items()}

    def inputs(self, pattern, numbers):
        return plain_inputs(self.legs, pattern, numbers)

    def point(self, row):
        def number(key):
            parts = (part[key][row] if key in part else 0 for part in (self._reals, self._imags))
            return exact_complex(*(mpq(str(part)) for part in parts))

        masses2 = [number(("mass2", abs(code) - 1)) for code in self.pattern[: self.legs]]
        invariants = [
            number(("square", n)) if code == FREE else (0, masses2[i], masses2[j])[code - NOUGHT]
            for n, ((i, j), code) in enumerate(zip(invariant_pairs(self.legs), self.pattern[self.legs :], strict=True))
        ]
        return from_invariants(invariants, masses2, mu2=number("mu2"), exact=True)


def varied(family, legs, rng):
    """A source, its pattern, its rows, the exact point of a row, and what is asked."""
    distance = "1e-45" if family.startswith("small") else "1e-6" if family == "mass-hierarchy" else 0
    first = next(families.points(family, legs=legs, count=1, seed=rng.getrandbits(30), distance=distance))
    kind = rng.choice(["decimal"] * 4 + ["rational"])
    exact = from_invariants(first.invariants, first.masses2, mu2=first.mu2, exact=True)
    source = Variations(exact, kind, np.random.default_rng(rng.getrandbits(30)))
    named = all_form_factors(legs, rng.choice([0, *range(min(legs, 4) + 1)]))
    return source, source.pattern, np.arange(GROUP), source.point, [quantity for *_, quantity in named]


def collisions(legs, rng):
    """The same for an event generator's momenta, which are repaired on the tape. Tensors are asked of them."""
    masses2 = [rng.choice([0, 30000.0, 8315 - 227j, 6464 - 1e-20j, 2.6e-7][: rng.randint(1, 5)]) for _ in range(legs)]
    momenta = events(legs, GROUP, rng.getrandbits(30), rapidity=rng.choice([0, 3]))
    columns = {"masses2": masses2, "mu2": 1e4, "leg_masses2": None}
    reader = Reader.of("momenta", momenta, columns, exact=False, incoming=None)
    source, _ = next(reader.sources())
    pattern, rows = max(groups(source), key=lambda group: (group[0][0] != UNFIT, len(group[1])))
    if pattern[0] == UNFIT:
        raise UndecidedError
    return source, pattern, rows, reader.point, tensor_components(legs, rng.randint(0, 3), (), None)[0]


class Claims(NamedTuple):
    """By quantity, by order for the first two, and by point."""

    high: np.ndarray
    low: np.ndarray
    digits: np.ndarray
    error: np.ndarray

    def at(self, columns):
        return Claims(*(array[..., columns] for array in self))


def in_arb(point, quantities, digits):
    """A value that does not exist is NaN, which no claim agrees with. One that Arb cannot give has no finite error."""
    found = Evaluation(point).values([q.at(point.offsets) for q in quantities], Precision.checked(digits, "arb"))
    high, low = np.zeros((2, len(found), 3, 1), complex)
    error = np.zeros((len(found), 1))
    with mpmath.workdps(50):
        for n, value in enumerate(found):
            if isinstance(value, GolemError):
                high[n], error[n] = np.nan, 0 if isinstance(value, SingularError) else np.inf
            else:
                high[n, :, 0] = list(map(complex, value))
                low[n, :, 0] = [complex(z - first) for z, first in zip(value, high[n, :, 0].tolist(), strict=True)]
                error[n] = float(value.error) + 2.0**-106 * abs(high[n]).max()
    return Claims(high, low, np.full(error.shape, digits), error)


@dataclass
class Tally:
    counts: Counter = field(default_factory=Counter)
    worst: float = 0.0
    """The largest distance between two results, over the sum of their errors."""
    overclaims: list[str] = field(default_factory=list)

    def absorb(self, other):
        self.counts.update(other.counts)
        self.worst = max(self.worst, other.worst)
        self.overclaims += other.overclaims

    def compare(self, ours, better, describe):
        """Only claims of at least one digit reach a user."""
        distance = abs((ours.high - better.high) + (ours.low - better.low)).max(axis=1)
        size, is_compared = abs(ours.high).max(axis=1), (ours.digits > 0) & (better.error < np.inf)
        allowed = np.minimum(ours.error, size * 10.0**-ours.digits) + better.error
        is_wrong = is_compared & ~(distance <= allowed)
        self.counts.update(points=is_compared.any(axis=0).sum(), values=is_compared.sum(), wrong=is_wrong.sum())
        self.counts.update(unchecked=((ours.digits > 0) & ~is_compared).sum())
        ratios = (distance / (ours.error + better.error))[is_compared & (distance > 0)]
        self.worst = max(self.worst, ratios.max(initial=0))
        self.overclaims += [describe(*place) for place in np.argwhere(is_wrong)[:1]]


def check_group(seed, number):
    rng, family = random.Random(f"{seed}-{number}"), FAMILIES[number % len(FAMILIES)]
    tallies, started = defaultdict(Tally), time.process_time()
    while True:
        legs = rng.choice(LEGS)
        try:
            if family == "events" and legs < 4:
                continue
            source, pattern, rows, point, wanted = (
                collisions(legs, rng) if family == "events" else varied(family, legs, rng)
            )
            part = rng.choice(["total"] * 9 + ["rational"])
            wanted = [part_of(quantity, part) for quantity in rng.sample(wanted, min(len(wanted), QUANTITIES))]
            kernels = traced(source, pattern, rows, wanted, DEFAULT, PAIRS, is_patient=False)
            break
        except InputError:  # the family needs more legs
            continue
        except (UndecidedError, SingularError):
            tallies[family].counts["untraced"] += 1

    def described(title, places):
        def describe(quantity, column):
            at = point(rows[places[column]])
            spelled = [[str(entry) for entry in row] for row in at.s]
            return f"group {number}, {title}, {wanted[quantity]}: S = {spelled}, mu2 = {at.mu2}"

        return describe

    with np.errstate(all="ignore"):
        chunks = {width: kernels(source.columns(pattern, rows), width) for width in BITS}
        claims = {width: Claims(*chunk[:3], np.exp2(chunk.errors)) for width, chunk in chunks.items()}
        for width, wider in itertools.pairwise(BITS):
            title = NAMES[width], NAMES[wider]
            tallies[title].compare(claims[width], claims[wider], described(title, range(len(rows))))

        digits = np.max([each.digits for each in claims.values()], axis=0)
        left = (digits.min(axis=0) < USUAL_DIGITS).sum()
        tallies[family].counts.update(patterns=1, points=len(rows), values=digits.size, left=left)
        claimed = np.flatnonzero(digits.any(axis=0)).tolist()
        # What the next width could not check is suspect, so some of it joins the sample.
        pairs = itertools.pairwise(claims.values())
        unchecked = np.any([(ours.digits > 0) & (wider.error == np.inf) for ours, wider in pairs], axis=(0, 1))
        for column in {*rng.sample(claimed, min(SAMPLE, len(claimed))), *np.flatnonzero(unchecked)[:SAMPLE].tolist()}:
            # What has no digit here is often slow in a single point, and is not needed.
            asked = np.flatnonzero(digits[:, column])
            needed = int(min(digits[:, column].max(), MOST_DIGITS)) + REFERENCE_MARGIN
            truth = in_arb(point(rows[column]), [wanted[n] for n in asked], needed)
            for width, each in claims.items():
                describe = described((NAMES[width], "arb"), [column])
                ours = Claims(*(array[asked] for array in each.at([column])))
                tallies[NAMES[width], "`arb`"].compare(ours, truth, lambda n, _, d=describe, a=asked: d(a[n], 0))
    tallies[family].counts["seconds"] += time.process_time() - started
    return dict(tallies)


def _print_table(heads, rows):
    for cells in (heads, ["---"] * len(heads), *rows):
        print(f"| {' | '.join(cell if isinstance(cell, str) else f'{cell:,.0f}' for cell in cells)} |")
    print()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    totals, count = defaultdict(Tally), math.ceil(options.points / GROUP)
    with ProcessPoolExecutor(options.jobs) as pool:
        for done, tallies in enumerate(pool.map(check_group, [options.seed] * count, range(count)), start=1):
            for key, tally in tallies.items():
                totals[key].absorb(tally)
                for line in tally.overclaims[:1]:
                    print(f"overclaim: {line}", flush=True)
            if done % 10 == 0:
                print(f"{done} of {count} groups", file=sys.stderr, flush=True)

    by_family = {name: totals[name].counts for name in FAMILIES}
    by_family["all"] = sum(by_family.values(), Counter())
    names = "patterns", "untraced", "points", "values", "left", "seconds"
    _print_table(
        ["family", "patterns", "patterns not traced", "points", "values", "points that leave", "CPU seconds"],
        [[family, *(counts[name] for name in names)] for family, counts in by_family.items()],
    )
    compared, names = {k: x for k, x in totals.items() if k not in FAMILIES}, ("points", "values", "unchecked", "wrong")
    _print_table(
        ["width", "against", "points", "values", "unchecked", "overclaimed", "worst error over bound"],
        [[*key, *(tally.counts[name] for name in names), f"{tally.worst:.2f}"] for key, tally in compared.items()],
    )
    return 1 if any(tally.overclaims for tally in totals.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
