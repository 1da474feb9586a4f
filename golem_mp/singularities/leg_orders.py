"""The loops that a process's legs make in all their orders."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from golem_mp.api.loop import Loop
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.four_vectors import added
from golem_mp.kinematics.linear import Matrix
from golem_mp.kinematics.point import Point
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
    return {order: Loop(_reordered_point(point, order)) for order in orders}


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


def reordered(s: Matrix, order: Sequence[int]) -> Matrix:
    """S for another order of the legs. It is linear in S, whose entries may be of any ring.

    A sum of legs is Σ v_i r_i with Σ v = 0, and its square is −½ v·S·v.
    """
    n = len(s)
    result = [list(row) for row in s]
    for i, j in itertools.combinations(range(n), 2):
        legs = {leg - 1 for leg in order[i + 1 : j + 1]}
        v = [(k in legs) - ((k + 1) % n in legs) for k in range(n)]
        terms = (s[a][b] * (v[a] * v[b]) for a in range(n) for b in range(n) if v[a] and v[b])
        result[i][j] = result[j][i] = (s[i][i] + s[j][j] - sum(terms)) / 2
    return result


def _reordered_point(point: Point, order: Sequence[int]) -> Point:
    r, offsets = point.offsets, None
    if r is not None:
        legs = [added(r[leg - 1], r[leg - 2], -1) for leg in order]
        offsets = list(itertools.accumulate(legs, added))
    if point.irrational is None:
        return replace(point, s=reordered(point.s, order), offsets=offsets)
    source = point.irrational.transformed(partial(_reordered_point, order=order))
    s = source.approximation(source.resolution, keep_rank=False).s
    return replace(point, s=s, offsets=source.offsets, irrational=source)
