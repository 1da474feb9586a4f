"""The loops that a process's legs make in all their orders."""

import itertools
import math
from collections.abc import Iterator, Sequence

from golem_mp.api.loop import Loop
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.numbers import read_integer, read_list

_MOST_ORDERINGS = 2520
"""Those of eight legs on a loop of one mass."""


def orderings(loop: Loop) -> dict[tuple[int, ...], Loop]:
    """The loop with its legs in every order, such as `(1, 3, 2, 4)`.

    Leg i enters just before propagator i. The masses stay where they are, and of the orders that a rotation or a
    reflection of the loop turns into each other only the first is kept. With one mass that leaves (N − 1)!/2.

    >>> list(orderings(Loop.from_invariants([0, 0, 0, 0, 5, -2])))
    [(1, 2, 3, 4), (1, 2, 4, 3), (1, 3, 2, 4)]
    """
    point = checked_loop(loop)._evaluation.point
    orders = distinct_orders([point.s[i][i] for i in range(len(point.s))])
    return {order: Loop(point.reordered(order)) for order in orders}


def checked_loop(loop: object) -> Loop:
    if not isinstance(loop, Loop):
        raise InputError(f"loop = {quote(loop)} must be a Loop, such as Loop.from_invariants([4], [1, 1])")
    return loop


def checked_order(ordering: object, legs: int) -> tuple[int, ...]:
    order = tuple(read_integer(leg, "each of ordering") for leg in read_list(ordering, "ordering"))
    if sorted(order) != list(range(1, legs + 1)):
        raise InputError(f"ordering = {quote(ordering)} must name each of the legs 1 to {legs} once")
    return order


def distinct_orders(masses: Sequence[object]) -> list[tuple[int, ...]]:
    symmetries = set(_symmetries(masses))
    count = math.factorial(len(masses)) // len(symmetries)
    if count > _MOST_ORDERINGS:
        raise InputError(f"these {len(masses)} legs have {count:,} orderings, past the limit of {_MOST_ORDERINGS:,}")
    orders = itertools.permutations(range(1, len(masses) + 1))
    return [order for order in orders if all(order <= tuple(order[i] for i in turn) for turn in symmetries)]


def _symmetries(masses: Sequence[object]) -> Iterator[tuple[int, ...]]:
    """The rotations and reflections that leave the masses in place, as permutations of the legs."""
    n = len(masses)
    for shift in range(n):
        if all(masses[(i + shift) % n] == masses[i] for i in range(n)):
            yield tuple((i + shift) % n for i in range(n))
        if all(masses[(shift - i - 1) % n] == masses[i] for i in range(n)):
            yield tuple((shift - i) % n for i in range(n))
