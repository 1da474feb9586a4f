"""The closed forms against the ray integral: python -m validation.closed_forms [--points N] [--seed S] [--divergent]

Each point's finite triangle or six-dimensional box is computed both ways. The two must agree within their error
bounds, at a precision where those leave at least 20 bits to compare. With --divergent the points are the 16
infrared-divergent boxes, and boxes with a degenerate triangle.
"""

import argparse
import itertools
import random
import sys
from collections import Counter
from fractions import Fraction
from functools import partial

from golem_mp.families.recipes import PATTERNS
from golem_mp.formats.records import read_request
from golem_mp.kinematics.faces import Geometry
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.masters.formula_choice import Masters
from golem_mp.precision.backends.registry import make_arithmetic
from validation import families
from validation.collisions import collision

GENERIC = ("real", "equal", "some massless", "widths", "wide and tachyonic", "collision")
NEAR = ("small det G", "small det S", "threshold", "mass ratio", "degenerate")
DIVERGENT = (*(name for name in PATTERNS if "box" in name), "triangle with det S = 0", "triangle with det G = 0")
_PRECISIONS = (("float64", 53), ("longdouble", 64), ("mpfr", 128), ("mpfr", 256), ("mpfr", 640))


def _number(rng, low, high):
    return Fraction(rng.randint(100 * low, 100 * high), 97) or Fraction(1)


def _divergent(family: str, rng: random.Random) -> dict:
    """In any region and any order of the propagators. A fifth of the points have each of the special features."""
    legs, propagators = PATTERNS[family]
    kind = rng.choice(["plain", "widths", "hierarchy", "threshold", "integers"])

    def scale():
        return Fraction(10) ** rng.choice([0, rng.randint(-6, 3)]) if kind == "hierarchy" else 1

    def positive():
        return Fraction(rng.randint(1, 2)) if kind == "integers" else _number(rng, 0, 3) * scale()

    def free(i, j):
        if kind == "integers":
            return rng.choice([-3, -1, 0, 1, 2, 4, 5, 9])
        if kind == "threshold" and rng.random() < 0.5:
            distance = rng.choice([0, Fraction(rng.choice([-7, 7]), 10 ** rng.randint(1, 12))])
            return (masses[propagators[i]] + rng.choice([1, -1]) * masses[propagators[j]]) ** 2 + distance
        return 0 if rng.random() < 0.05 else _number(rng, -20, 30) * scale() ** 2

    masses = {"0": 0} | {letter: positive() for letter in "abc"}
    squares = {letter: mass * mass for letter, mass in masses.items()}
    for letter in "abc" if kind == "widths" else "":
        if rng.random() < 0.7:  # a leg on this shell gets the width too
            squares[letter] = f"{squares[letter]}-{_number(rng, 0, 3) / rng.choice([1, 10, 10**6])}j"
    table = {(i, (i + 1) % 4): free(i, (i + 1) % 4) if leg == "." else squares[leg] for i, leg in enumerate(legs)}
    table |= {(0, 2): free(0, 2), (1, 3): free(1, 3)}
    return _shuffled(table, [squares[letter] for letter in propagators], rng)


def _degenerate(family: str, rng: random.Random) -> dict:
    """The first three propagators are a triangle on which R² is a product of linear forms, or has collinear legs."""
    pairs = list(itertools.combinations(range(4), 2))
    table = {pair: _number(rng, -20, 30) for pair in pairs}
    masses2 = [_number(rng, 1, 5) for _ in range(3)] + [rng.choice([0, _number(rng, 1, 5), "3-1j"])]
    a, b = ([_number(rng, -2, 3) for _ in range(3)] for _ in range(2))
    sign = rng.choice([1, -1])
    for i, j in itertools.combinations(range(3), 2):
        if "det G" in family:
            table[i, j] = sign * (a[i] - a[j]) ** 2
        else:
            masses2[i], masses2[j] = (a[n] ** 2 + sign * b[n] ** 2 for n in (i, j))
            table[i, j] = (a[i] - a[j]) ** 2 + sign * (b[i] - b[j]) ** 2
    return _shuffled(table, masses2, rng)


def _shuffled(squares: dict, masses2: list, rng: random.Random) -> dict:
    order, table = rng.sample(range(4), 4), {frozenset(pair): square for pair, square in squares.items()}
    invariants = [table[frozenset((order[i], order[j]))] for i, j in invariant_pairs(4)]
    return {"invariants": invariants, "masses2": [masses2[i] for i in order], "exact": True}


def draw(family: str, rng: random.Random) -> dict:
    if family in DIVERGENT:
        return (_divergent if family in PATTERNS else _degenerate)(family, rng)
    if family in NEAR:
        return families.draw(family, rng, furthest=12)

    number = partial(_number, rng)
    legs, common = 4 if family == "collision" else rng.choice([3, 4, 4]), number(1, 5)
    mass2 = {
        "equal": lambda: common,
        "some massless": lambda: rng.choice([0, common, number(1, 5)]),
        "widths": lambda: f"{number(1, 5)}-{number(0, 3) / 10}j",
        "wide and tachyonic": lambda: f"{number(-5, 5)}-{number(0, 9)}j",
    }.get(family, lambda: number(1, 5))
    masses2 = [mass2() for _ in range(legs)]
    if family == "collision":
        return {"momenta": collision(rng, 4), "masses2": masses2}
    light = [rng.random() < 0.2 for _ in range(legs)] + [False] * (2 * legs - 6)
    return {"invariants": [0 if is_light else number(-20, 30) for is_light in light], "masses2": masses2}


def verdict(record: dict) -> str | None:
    """None for a point that has no master of all its propagators."""
    point = read_request(record | {"values": []}).point
    geometry = Geometry(point.s, point.mu2)
    face, part = geometry.whole, geometry[geometry.whole]
    if len(face) not in (3, 4) or not (part.det_s and part.det_g):
        return None
    fallbacks = 0
    for precision in _PRECISIONS:
        arithmetic = make_arithmetic(*precision)
        with arithmetic.backend.active():
            masters = Masters(arithmetic, geometry)
            closed = masters.master(face, range(1)).coefficients[0, 0]
            fallbacks += bool(masters.by_ray)
            if masters.by_ray and fallbacks > 2:
                return "fallback"
            if masters.by_ray or closed.error > closed.log2_modulus - 21:
                continue
            ray = Masters(arithmetic, geometry, prefers_ray=True).master(face, range(1)).coefficients[0, 0]
            difference = closed - ray
            if difference.log2_modulus > difference.error:
                return "disagree"
            if difference.error < ray.log2_modulus - 20:
                return "agree"
    return "unresolved"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=22_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--divergent", action="store_true")
    options = parser.parse_args()
    names, counts = DIVERGENT if options.divergent else GENERIC + NEAR, Counter()
    for number in range(options.points):
        rng, family = random.Random(f"{options.seed}-{number}"), names[number % len(names)]
        while (found := verdict(record := draw(family, rng))) is None:
            pass
        counts[family, found] += 1
        if found in ("disagree", "unresolved"):
            print(f"{found}: point {number}: {record}", file=sys.stderr)
    columns = ("agree", "disagree", "unresolved", "fallback")
    print(f"| family | {' | '.join(columns)} |\n|{'---|' * 5}")
    for family in names:
        print(f"| {family} | {' | '.join(f'{counts[family, column]:,}' for column in columns)} |")
    return 1 if any(counts[family, "disagree"] for family in names) else 0


if __name__ == "__main__":
    sys.exit(main())
