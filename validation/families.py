"""The sweep's points: a mixture of legs, faces and distances near each kind of instability, as records.

The figures in docs/validation.md belong to exactly these points, so the order of the draws must stay as it is.
For points of one family at one distance, use `golem_mp.families`, with which these share their geometry.
"""

import itertools
import random
from fractions import Fraction

from golem_mp.families.recipes import parabola, square_root
from golem_mp.kinematics import point
from golem_mp.kinematics.faces import Geometry
from golem_mp.precision.binary import power_of_two
from validation.collisions import collision, fraction

FAMILIES = ("generic", "small det G", "small det S", "threshold", "mass ratio", "degenerate")
FURTHEST = 60
"""Determinants and thresholds are approached to 10^−FURTHEST; masses differ by up to 10^±(FURTHEST/2)."""


def draw(family: str, rng: random.Random, furthest: int = FURTHEST) -> dict:
    """One record of a family. Its tags hold the family and the decimal exponent of its distance."""
    exponent = rng.randint(1, furthest)
    while (kinematics := _DRAW[family](rng, exponent)) is None:
        pass
    spelled = {key: _spelled(numbers) for key, numbers in kinematics.items()}
    return {"tags": [family, exponent], "exact": True, "mu2": str(_number(rng, 1, 20))} | spelled


def _spelled(item):
    return [_spelled(entry) for entry in item] if isinstance(item, list) else str(item)


def _number(rng, low, high) -> Fraction:
    return Fraction(rng.randint(100 * low, 100 * high), 97) or Fraction(1)


def _masses(rng, legs, kinds=("massless", "mixed", "real", "equal", "complex")) -> list:
    kind, common = rng.choice(kinds), _number(rng, 1, 5)
    choose = {
        "massless": lambda: Fraction(0),
        "mixed": lambda: rng.choice([Fraction(0), common]),
        "real": lambda: _number(rng, 1, 5),
        "equal": lambda: common,
        "complex": lambda: f"{_number(rng, 1, 5)}-{_number(rng, 1, 30) / 10}j",
    }[kind]
    return [choose() for _ in range(legs)]


def _invariants(rng, masses2) -> list[Fraction]:
    """Legs are light-like, on an adjacent mass shell or off shell, in any region."""
    legs, invariants = len(masses2), []
    for n, (i, _) in enumerate(point.invariant_pairs(legs)):
        special = [Fraction(0), masses2[i]] if n < legs and isinstance(masses2[i], Fraction) else []
        invariants.append(rng.choice(special + [_number(rng, -20, 30) for _ in range(3)]))
    return invariants


def _generic(rng, _exponent):
    legs = rng.choice([2, 3, 3, 4, 4, 4, 5, 6])
    masses2 = _masses(rng, legs)
    if legs == 6:
        return {"momenta": collision(rng, legs), "masses2": masses2}
    return {"invariants": _invariants(rng, masses2), "masses2": masses2}


def _near_zero(rng, exponent, determinant, kinds):
    """Move one invariant to near a zero of a face's determinant, which is quadratic in it."""
    legs = rng.choice([3, 3, 4, 4, 4, 5])
    masses2 = _masses(rng, legs, kinds)
    invariants = _invariants(rng, masses2)
    face = tuple(sorted(rng.sample(range(legs), rng.choice([legs, legs, max(3, legs - 1)]))))
    moved = point.invariant_pairs(legs).index(rng.choice(list(itertools.combinations(face, 2)))[::-1])

    def at(x):
        invariants[moved] = x
        kinematics = point.from_invariants(invariants, masses2)
        geometry = Geometry(kinematics.s, kinematics.mu2)
        degree = len(face) - (determinant == "det_g")
        return fraction(getattr(geometry[face], determinant) * power_of_two(2 * geometry.unit * degree))

    square, linear, constant = parabola(at)
    discriminant = linear * linear - 4 * square * constant
    if not square or discriminant < 0:
        return None
    root = (rng.choice([-1, 1]) * fraction(square_root(discriminant, exponent + 20)) - linear) / (2 * square)
    # A double root is approached half as far, for the same determinant.
    distance = Fraction(rng.choice([-7, 7]), 10 ** (exponent if discriminant else (exponent + 1) // 2))
    invariants[moved] = Fraction(round(root * 10 ** (exponent + 3)), 10 ** (exponent + 3)) + distance
    return {"invariants": invariants, "masses2": masses2}


def _threshold(rng, exponent):
    legs = rng.choice([2, 3, 4, 4])
    masses = [rng.choice([Fraction(0), _number(rng, 1, 3), _number(rng, 1, 3)]) for _ in range(legs)]
    masses2 = [mass * mass for mass in masses]
    invariants = _invariants(rng, masses2)
    n, (i, j) = rng.choice(list(enumerate(point.invariant_pairs(legs))))
    edge = (masses[i] + rng.choice([1, 1, -1]) * masses[j]) ** 2
    invariants[n] = edge + Fraction(rng.choice([-7, 7]), 10**exponent)
    return {"invariants": invariants, "masses2": masses2}


def _mass_ratio(rng, exponent):
    legs = rng.choice([2, 3, 3, 4, 4, 5] if exponent < 20 else [2, 3, 4])
    masses2 = _masses(rng, legs, ("mixed", "real", "equal"))
    invariants = _invariants(rng, masses2)
    factor = Fraction(10) ** (rng.choice([-1, 1]) * exponent)
    for i in rng.sample(range(legs), rng.randint(1, legs)):
        masses2[i] = (masses2[i] or 1) * factor
    return {"invariants": invariants, "masses2": masses2}


def _degenerate(rng, _exponent):
    """Small integers, among which determinants vanish and thresholds are hit all the time."""
    legs = rng.choice([2, 3, 3, 4, 4, 4, 5])
    pool = rng.choice([[0, 1, 4], [0, 1, -1, 2, 4], [0, 1, 2, 3, 4, 9, -3]])
    masses = rng.choice([[0], [1], [0, 1], [0, 1, 4, "1-1j"]])
    return {
        "invariants": [rng.choice(pool) for _ in point.invariant_pairs(legs)],
        "masses2": [rng.choice(masses) for _ in range(legs)],
    }


_REAL = ("massless", "massless", "mixed", "real", "equal")
_DRAW = {
    "generic": _generic,
    "small det G": lambda rng, exponent: _near_zero(rng, exponent, "det_g", (*_REAL, "complex")),
    "small det S": lambda rng, exponent: _near_zero(rng, exponent, "det_s", _REAL),
    "threshold": _threshold,
    "mass ratio": _mass_ratio,
    "degenerate": _degenerate,
}
