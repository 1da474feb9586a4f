"""What `repair` will do to arrays of legs: with which two it closes the sum, and how far it moves them.

Vectors have the shape (4, N, points).
"""

from typing import NamedTuple

import numpy as np

from golem_mp.kinematics.batch.floats import NOISE
from golem_mp.kinematics.batch.generic import spelling_offsets
from golem_mp.kinematics.linear import minkowski
from golem_mp.kinematics.reading.repair import AXES, LARGEST_MOVE, closing_pairs, onto_shell, stretch_of
from golem_mp.precision.backends.protocol import Doubles


class Forecast(NamedTuple):
    pair: Doubles
    """The a and b of the closing. Both are the last free leg, if there is one."""
    move: Doubles
    """The largest change of a component."""
    error: Doubles
    """That of `move`. It is infinite where the pair is not certain."""


class Repairs(NamedTuple):
    """What the repair of each point starts from."""

    vectors: Doubles
    shells: Doubles
    """NaN for a free leg."""
    lights: Doubles
    least: Doubles
    most: Doubles
    """Bounds on the total slack of the legs."""

    def as_spelled(self, rows: Doubles) -> "Repairs":
        """Some points at the values of their decimal spellings, in the longest type of the hardware."""

        def spelled(x: Doubles) -> Doubles:
            return x.astype(np.longdouble) + spelling_offsets(np.nan_to_num(x).ravel()).reshape(x.shape)

        vectors, shells, *others = (part[..., rows] for part in self)
        return Repairs(spelled(vectors), spelled(shells), *others)

    def forecast(self, *, are_offsets: bool) -> Forecast:
        legs, is_free = legs_of(self.vectors, are_offsets=are_offsets), np.isnan(self.shells)
        labels = np.arange(len(is_free), dtype=np.int8)[:, None]
        rounding = 8 * len(labels) * np.finfo(legs.dtype).eps * np.abs(self.vectors).max(axis=(0, 1))
        moves = np.array(onto_shell(_conserved(legs, self.shells), self.shells, self.lights)) - legs
        moves[:, is_free] = 0
        new: Doubles = legs + moves
        excess, is_open = new.sum(axis=1), ~is_free.any(axis=0)
        least_reach, most_reach = self._reaches(legs, rounding)

        pair = np.array([(is_free * labels).max(axis=0)] * 2)
        stretches, error = np.zeros(excess.shape), np.where(is_open, np.inf, rounding)
        for a, b in closing_pairs(range(len(labels) - 1, -1, -1)):
            if (is_tried := is_open & (self.shells[a] == 0)).any():
                at = slice(None) if is_tried.all() else np.flatnonzero(is_tried)
                p_a, p_b = new[:, a, at], new[:, b, at] - excess[:, at]
                pair[:, at], stretches[:, at] = [[a], [b]], stretch_of(p_a, p_b, self.shells[b, at])
                length = np.abs(stretches[:, at]).max(axis=0)
                doubt = _stretch_error(p_a, p_b, length, rounding[at])
                error[at] = np.where(length + doubt < least_reach[at], doubt, np.inf)
                is_open[at] = length - doubt > most_reach[at]
        is_a, is_b = pair[:, None] == labels
        moves += is_a * stretches[:, None] - is_b * (stretches + excess)[:, None]
        return Forecast(pair, np.abs(moves).max(axis=(0, 1)), error)

    def _reaches(self, legs: Doubles, rounding: Doubles) -> list[Doubles]:
        """The least and the most that a stretch may be."""
        miss, reaches = np.abs(legs.sum(axis=1)), []
        needed = np.abs(minkowski(legs, legs) - self.shells) / (2 * np.abs(legs).sum(axis=0))
        shown = np.maximum(miss.max(axis=0), needed.max(axis=0))
        for slack, error in ((self.least, -rounding), (self.most, rounding)):
            whole = slack.sum(axis=1)
            is_last_derived = (100 * (miss - error) <= whole - slack[:, -1]).all(axis=0)
            widest = np.maximum(slack.max(axis=(0, 1)), is_last_derived * whole.max(axis=0))
            reaches.append(LARGEST_MOVE * np.maximum(widest, shown + error))
        return reaches


def _stretch_error(p_a: Doubles, p_b: Doubles, length: Doubles, rounding: Doubles) -> Doubles:
    a, b = np.abs(p_a).sum(axis=0), np.abs(p_b).sum(axis=0)
    product: Doubles = minkowski(p_a, p_b)
    return rounding * (1 + (a * b + length * (a + b)) / np.maximum(np.abs(product) - rounding * (a + b), 0))


def legs_of(vectors: Doubles, *, are_offsets: bool) -> Doubles:
    return vectors - np.roll(vectors, 1, axis=1) if are_offsets else vectors


def _conserved(legs: Doubles, shells: Doubles) -> Doubles:
    """Where no leg is free, the last takes up the sum before any is put on its shell."""
    conserved = legs.copy()
    conserved[:, -1] -= legs.sum(axis=1) * ~np.isnan(shells).any(axis=0)
    return conserved


def lights_of(legs: Doubles, shells: Doubles, largest: Doubles, *, are_offsets: bool) -> tuple[Doubles, Doubles]:
    """The light-like vector along which each leg is moved, and for each point whether all of them are certain."""
    legs = _conserved(legs, shells)
    moduli, lights = np.abs(legs), np.ones(legs.shape, np.int8)
    longest, is_taken = moduli[1:].max(axis=0), np.zeros(shells.shape, bool)
    for mu in AXES:
        is_axis = (moduli[mu] == longest) & ~is_taken
        lights[mu] = is_axis * (np.int8(2) * (legs[0] * legs[mu] < 0) - 1)
        is_taken |= is_axis
    # Doubles are in the same order as their spellings, but sums of them need not be.
    sums, error = slice(0 if are_offsets else -1, None), NOISE * largest
    rivals = (moduli[1:, sums] > longest[sums] - error).sum(axis=0, dtype=np.int8)
    return lights, (np.isnan(shells[sums]) | ((rivals == 1) & (moduli[0, sums] > error))).all(axis=0)
