"""The families by name, the checks on a request for one, and seeded points."""

import difflib
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.families import recipes
from golem_mp.families.choices import MASSES, Choices, Miss, Shape
from golem_mp.families.exact_point import ExactPoint, from_vectors
from golem_mp.kinematics.linear import ZERO, added
from golem_mp.kinematics.reading.numbers import read_integer, read_number
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import Exact

DEFAULT_DISTANCE = mpq(1, 10**6)
_NEAREST, _FURTHEST = mpq(1, 10**1000), mpq(1, 10)
_ATTEMPTS = 1000


@dataclass(frozen=True, slots=True)
class _Family:
    recipe: Callable[[Choices, Shape], ExactPoint]
    fewest_legs: int
    is_approached: bool = False
    """Its points lie near something, so its usual distance is not zero."""


_FAMILIES = {
    "generic": _Family(recipes.generic, 1),
    "euclidean": _Family(recipes.euclidean, 1),
    "collision": _Family(recipes.collision, 3),
    "small-det-g": _Family(partial(recipes.small_determinant, "det_g"), 2, True),
    "small-det-s": _Family(partial(recipes.small_determinant, "det_s"), 2, True),
    "threshold": _Family(recipes.threshold, 2, True),
    "mass-hierarchy": _Family(recipes.mass_hierarchy, 2, True),
    "degenerate": _Family(recipes.degenerate, 2),
    "infrared": _Family(recipes.any_divergent, 3),
} | {name: _Family(partial(recipes.divergent, name), len(legs)) for name, (legs, _) in recipes.PATTERNS.items()}

FAMILIES = tuple(_FAMILIES)
"""The names of the families."""
SUMMARY = f"{', '.join(name for name in FAMILIES if name not in recipes.PATTERNS)}, ir-triangle-1 to 6, ir-box-1 to 16"


@dataclass(frozen=True, slots=True)
class PointOrder:
    """A checked request for points of one family."""

    family: str
    legs: int
    kinds: tuple[str, ...]
    distance: Exact
    has_vectors: bool

    @staticmethod
    def checked(family: object, legs: object, masses: object, distance: object, momenta: bool) -> "PointOrder":
        name, count = family_name(family), checked_legs(legs)
        if count < _FAMILIES[name].fewest_legs:
            raise InputError(f"the family {name} needs at least {_FAMILIES[name].fewest_legs} legs, not {count}")
        kinds = tuple(kind for kind in checked_masses(masses) if _allows(name, count, kind))
        if not kinds:
            allowed = ", ".join(kind for kind in MASSES if _allows(name, count, kind))
            asked = " or ".join(checked_masses(masses))
            raise InputError(f"with {count} legs the family {name} has no {asked} masses; it has {allowed}")
        order = PointOrder(name, count, kinds, _distance(name, distance), momenta or count > 5 or name == "collision")
        if name == "ir-triangle-5" and order.has_vectors and order.distance:
            raise InputError("no real momenta lie near ir-triangle-5: ask for distance 0, or for invariants")
        return order

    def make(self, choices: Choices) -> ExactPoint:
        """The point that the choices lead to. It raises `Miss` if they lead to none."""
        kind = choices.one_of(self.kinds)
        point = _FAMILIES[self.family].recipe(choices, Shape(self.legs, kind, self.distance, self.has_vectors))
        tags = dict.fromkeys((self.family, f"masses {kind}", f"distance {brief(self.distance)}", *point.tags))
        if point.offsets is not None:
            point = from_vectors([added(r, point.offsets[-1], -1) for r in point.offsets], point.masses2)
        return replace(point, mu2=choices.decimal(1, 10), tags=tuple(tags))


def family_name(given: object) -> str:
    name = "-".join(given.lower().replace("_", " ").split()) if isinstance(given, str) else ""
    if name not in _FAMILIES:
        similar = difflib.get_close_matches(name[:40], FAMILIES, n=1)
        hint = f"did you mean {similar[0]}? " if similar else ""
        raise InputError(f"unknown family {quote(given)}: {hint}The families are {SUMMARY}")
    return name


def checked_legs(given: object) -> int:
    legs = read_integer(given, "legs")
    if not 1 <= legs <= limits.LEGS:
        raise InputError(f"legs = {legs} must lie between 1 and the limit of {limits.LEGS}")
    return legs


def checked_masses(given: object) -> tuple[str, ...]:
    """One kind or several, in a list or parted by commas; None stands for all."""
    if given is None:
        return MASSES
    words = given.split(",") if isinstance(given, str) else given if isinstance(given, list | tuple) else []
    kinds = tuple(str(word).strip().lower() for word in words)
    if not kinds or not set(kinds) <= set(MASSES):
        raise InputError(f"masses = {quote(given)} must be one or more of {', '.join(MASSES)}")
    return kinds


def is_approached(family: str) -> bool:
    return _FAMILIES[family].is_approached


def _allows(family: str, legs: int, kind: str) -> bool:
    if family == "mass-hierarchy":
        return kind in ("real", "complex") or (kind == "mixed" and legs > 2)
    if kind == "massless":
        # A massless bubble has one scale, so nothing about it is small.
        is_one_scale = family.startswith("small-det") and legs == 2
        return not is_one_scale and not (family in recipes.PATTERNS and recipes.is_massive(family))
    return True


def _distance(family: str, given: object) -> Exact:
    if given is None:
        return DEFAULT_DISTANCE if is_approached(family) else ZERO
    distance = read_number(given, "distance").value
    if distance.imag or (distance and not _NEAREST <= distance <= _FURTHEST):
        raise InputError(f"distance = {quote(given)} must be 0, or lie between {brief(_NEAREST)} and 0.1")
    if not distance and is_approached(family) and family != "threshold":
        raise InputError(f"the family {family} needs a distance above 0; the family degenerate has exact zeros")
    return distance


def points(
    family: str = "generic",
    *,
    legs: int,
    count: int = 10,
    seed: int = 1,
    distance: object = None,
    masses: object = None,
    momenta: bool = False,
) -> Iterator[ExactPoint]:
    """Seeded points of one family. A larger count begins with the points of a smaller one.

    Args:
        family: One of `FAMILIES`.
        legs: The number of legs.
        count: The number of points.
        seed: The same seed gives the same points.
        distance: How near the points lie to what the family is about.
        masses: One or more of `MASSES`; by default all that the family can have.
        momenta: Give four-vectors, as is always done for collisions and for six or more legs.

    >>> next(points("ir-triangle-1", legs=3)).masses2 == (0, 0, 0)
    True
    """
    order = PointOrder.checked(family, legs, masses, distance, momenta)
    count, seed = read_integer(count, "count"), read_integer(seed, "seed")
    if count < 1:
        raise InputError(f"count = {count} must be at least 1")
    return (seeded(order, random.Random(f"{seed} {order.family} {order.legs} {n}")) for n in range(count))


def seeded(order: PointOrder, generator: random.Random) -> ExactPoint:
    # Of the generator's methods, only random() gives the same numbers in every version of Python.
    choices = Choices(lambda low, high: low + int(generator.random() * (high - low + 1)))
    for _ in range(_ATTEMPTS):
        try:
            return order.make(choices)
        except Miss:
            continue
    raise InputError(
        f"found no {order.family} point with {order.legs} legs at distance {brief(order.distance)} "
        f"in {_ATTEMPTS:,} attempts: try a smaller distance or other masses"
    )
