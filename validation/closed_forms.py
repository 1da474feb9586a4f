"""The closed forms against the ray integral: python -m validation.closed_forms [--points N] [--seed S]

Each point's finite triangle or six-dimensional box is computed both ways. The two must agree within their error
bounds, at a precision where those leave at least 20 bits to compare.
"""

import argparse
import random
import sys
from collections import Counter
from fractions import Fraction

from golem_mp.formats.records import read_request
from golem_mp.kinematics.faces import Geometry, facets
from golem_mp.masters.formula_choice import Masters
from golem_mp.precision.backends.registry import make_arithmetic
from validation import families
from validation.collisions import collision

GENERIC = ("real", "equal", "some massless", "widths", "wide and tachyonic", "collision")
NEAR = ("small det G", "small det S", "threshold", "mass ratio", "degenerate")
_PRECISIONS = (("float64", 53), ("longdouble", 64), ("mpfr", 128), ("mpfr", 256), ("mpfr", 640))


def draw(family: str, rng: random.Random) -> dict:
    if family in NEAR:
        return families.draw(family, rng, furthest=12)

    def number(low, high):
        return Fraction(rng.randint(100 * low, 100 * high), 97) or Fraction(1)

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
    """None for a point that has no massive master of all its propagators."""
    point = read_request(record | {"values": []}).point
    geometry = Geometry(point.s, point.mu2)
    face, part = geometry.whole, geometry[geometry.whole]
    if len(face) not in (3, 4) or part.is_massless or not (part.det_s and part.det_g):
        return None
    if len(face) == 4 and not all(geometry[each].det_s and geometry[each].det_g for each in facets(face)):
        return "no closed form"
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
    options = parser.parse_args()
    names, counts = GENERIC + NEAR, Counter()
    for number in range(options.points):
        rng, family = random.Random(f"{options.seed}-{number}"), names[number % len(names)]
        while (found := verdict(record := draw(family, rng))) is None:
            pass
        counts[family, found] += 1
        if found in ("disagree", "unresolved"):
            print(f"{found}: point {number}: {record}", file=sys.stderr)
    columns = ("agree", "disagree", "unresolved", "fallback", "no closed form")
    print(f"| family | {' | '.join(columns)} |\n|{'---|' * 6}")
    for family in names:
        print(f"| {family} | {' | '.join(f'{counts[family, column]:,}' for column in columns)} |")
    return 1 if any(counts[family, "disagree"] for family in names) else 0


if __name__ == "__main__":
    sys.exit(main())
