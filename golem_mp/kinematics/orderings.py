"""All orderings of the legs round a loop of one mass, as faces of a single geometry.

With the last leg held in place, a propagator is known by the legs that come before it. That set is written as a
*mask*, with bit i for leg i. An ordering is a chain of masks, and orderings that share masks share faces.
"""

import itertools
import operator
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.faces import Face, Geometry
from golem_mp.kinematics.linear import ONE, Matrix, total
from golem_mp.kinematics.point import Point, form_of_legs
from golem_mp.kinematics.reading.entries import Parameters, read_entry
from golem_mp.kinematics.reading.numbers import read_list
from golem_mp.precision.exact import Exact

Ordering: TypeAlias = tuple[int, ...]
"""The legs, counted from 0."""


@cache
def orderings(legs: int) -> list[Ordering]:
    """One of each ordering and its reverse. The first is the order in which the legs were given."""
    every = itertools.permutations(range(legs - 1))
    return [(*each, legs - 1) for each in every if legs < 3 or each.index(0) < each.index(1)]


def masks_of(ordering: Ordering) -> list[int]:
    """Those of the propagators after each leg. All legs together carry no momentum, and count as none."""
    return [*itertools.accumulate((1 << leg for leg in ordering[:-1]), operator.or_), 0]


def offset_of(mask: int, momenta: Matrix) -> Sequence[Exact]:
    return total([p for leg, p in enumerate(momenta) if mask >> leg & 1])


def loop_masses(momenta: object, mass: object, parameters: Parameters = None) -> list[object]:
    """The `masses2` of a loop with one mass, whose root with a positive real part is that mass again."""
    legs = len(read_list(momenta, "momenta"))
    if legs > limits.LOOP_LEGS:
        raise InputError(f"momenta has {legs} legs, past the limit of {limits.LOOP_LEGS} for an amplitude")
    reading = read_entry(mass, "mass", parameters)
    if reading.value and reading.value.real <= 0:
        raise InputError(f"mass = {quote(mass)} must be zero or have a positive real part")
    if reading.value.imag > 0:
        raise InputError(f"mass = {quote(mass)} has a width of the wrong sign: Im m must be <= 0")
    if not reading.irrational:
        return [reading.value**2] * legs
    return [f"({mass})^2" if isinstance(mass, str) else mass**2] * legs  # type: ignore[operator]


class Orderings(Geometry):
    """It extends the geometry of the first ordering, which keeps its labels and its unit, and stays the `whole`."""

    def __init__(self, first: Geometry) -> None:
        super().__init__([], ONE)
        self.unit, self.mu2, self.whole = first.unit, first.mu2, first.whole
        self.legs, self.mass2 = len(first.s), first.s[0][0] / -2
        self._everything = 2**self.legs - 1
        channels = ([leg for leg in range(self.legs) if mask >> leg & 1] for mask in range(2 ** (self.legs - 1)))
        self._squares = [form_of_legs(first.s, legs) * mpq(-1, 2) for legs in channels]
        self._entries = [square - 2 * self.mass2 for square in self._squares]
        self.masks = list(dict.fromkeys(itertools.chain(*map(masks_of, orderings(self.legs)))))
        self.s = self._cayley(self.masks)
        self._representatives: dict[frozenset[int], Face] = {}

    def _channel(self, mask: int) -> int:
        """Some legs carry the same p² as all the others."""
        return min(mask, self._everything ^ mask)

    def square(self, mask: int) -> Exact:
        """p² of the sum of these legs."""
        return self._squares[self._channel(mask)]

    def _cayley(self, masks: Sequence[int]) -> Matrix:
        """Two propagators meet in a diagram only if one mask holds the other. The other entries mean nothing."""
        return [[self._entries[self._channel(a ^ b)] for b in masks] for a in masks]

    def propagators(self, ordering: Ordering) -> list[int]:
        """The one after each leg."""
        return list(map(self.masks.index, masks_of(ordering)))

    def representative(self, face: Face) -> Face:
        channels = (self._channel(self.masks[i] ^ self.masks[j]) for i, j in itertools.combinations(face, 2))
        return self._representatives.setdefault(frozenset(channels), face)

    def points(self, wanted: Sequence[Ordering], momenta: Matrix) -> list[Point]:
        """Any orderings, each by itself, in this geometry's units."""
        chains = list(map(masks_of, wanted))
        offsets = {mask: offset_of(mask, momenta) for mask in set(itertools.chain(*chains))}
        return [Point(self._cayley(masks), self.mu2, [offsets[mask] for mask in masks]) for masks in chains]
