"""Arrays of momenta as points. The clear cases are picked out here, and moved by the repair of a single point.

Vectors have the shape (4, N, points). What the exact reader compares is known here by its least and its most.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from golem_mp.kinematics.batch.floats import (
    CLEARLY,
    NOISE,
    FloatPoints,
    decimals,
    is_in_range,
    most_written,
    packed,
    shell_codes,
    spellings,
)
from golem_mp.kinematics.batch.generic import spelling_offsets
from golem_mp.kinematics.batch.patterns import (
    FIRST_MASS,
    FREE,
    NOUGHT,
    Column,
    Columns,
    Inputs,
    Loaded,
    Pattern,
    plain_inputs,
)
from golem_mp.kinematics.linear import added, difference, minkowski, total
from golem_mp.kinematics.reading.numbers import ROUNDED_FROM
from golem_mp.kinematics.reading.repair import (
    AXES,
    FARTHEST_STATED,
    LARGEST_MOVE,
    LIKELY_NOISE,
    NOTICEABLE_MOVE,
    SAME_PARTICLE,
    closing_pairs,
    conserved_by,
    onto_shell,
    stretch_of,
)
from golem_mp.kinematics.reading.rounding import CLOSE, NOISIEST, SOFT_NOISE
from golem_mp.precision import Doubles, Indices, Mask
from golem_mp.precision.tracked import Tracked

_Vectors: TypeAlias = Sequence[Sequence[Tracked]]
_CLOSE, _NOISIEST = float(CLOSE), float(NOISIEST)


class Forecast(NamedTuple):
    pair: NDArray[np.int8]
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
    lights: NDArray[np.int8]
    least: Doubles
    most: Doubles
    """Bounds on the total slack of the legs."""

    def as_spelled(self, rows: Indices) -> "Repairs":
        """Some points at the values of their decimal spellings, in the longest type of the hardware."""

        def spelled(x: Doubles) -> Doubles:
            return np.add(x.astype(np.longdouble), spelling_offsets(np.nan_to_num(x).ravel()).reshape(x.shape))

        vectors, shells = spelled(self.vectors[..., rows]), spelled(self.shells[..., rows])
        return Repairs(vectors, shells, self.lights[..., rows], self.least[..., rows], self.most[..., rows])

    def forecast(self, *, are_offsets: bool) -> Forecast:
        legs, is_free = _legs_of(self.vectors, are_offsets=are_offsets), np.isnan(self.shells)
        labels = np.arange(len(is_free), dtype=np.int8)[:, None]
        rounding = 8 * len(labels) * np.finfo(legs.dtype).eps * np.abs(self.vectors).max(axis=(0, 1))
        moves = np.array(onto_shell(_conserved(legs, self.shells), self.shells, self.lights)) - legs
        moves[:, is_free] = 0
        new = legs + moves
        excess, is_open = new.sum(axis=1), ~np.any(is_free, axis=0)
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
    least: Doubles = np.maximum(np.abs(minkowski(p_a, p_b)) - rounding * (a + b), 0)
    gain: Doubles = 1 + (a * b + length * (a + b)) / least
    return rounding * gain


def _legs_of(vectors: Doubles, *, are_offsets: bool) -> Doubles:
    return vectors - np.roll(vectors, 1, axis=1) if are_offsets else vectors


def _conserved(legs: Doubles, shells: Doubles) -> Doubles:
    """Where no leg is free, the last takes up the sum before any is put on its shell."""
    conserved = legs.copy()
    conserved[:, -1] -= legs.sum(axis=1) * ~np.isnan(shells).any(axis=0)
    return conserved


def _lights_of(legs: Doubles, shells: Doubles, largest: Doubles, *, are_offsets: bool) -> tuple[NDArray[np.int8], Mask]:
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


class FloatMomenta(FloatPoints):
    """The legs, or the offsets whose differences they are, for N > 2."""

    def __init__(
        self,
        vectors: Doubles,
        masses2: Doubles,
        mu2: Doubles,
        leg_masses2: Doubles | None = None,
        *,
        are_offsets: bool,
        incoming: int | None,
    ) -> None:
        super().__init__(masses2, mu2)
        self._vectors, self._stated, self._are_offsets = vectors, leg_masses2, are_offsets
        self._places = [(leg - 1) % self.legs for leg in range(self.legs)]
        """Where the square of the leg between propagators leg − 1 and leg stands among the invariants."""
        self._signs = np.where(np.arange(self.legs)[:, None] < (incoming or self.legs), 1.0, -1.0)
        vectors, masses2 = packed(vectors), packed(masses2)
        self._is_fit &= is_in_range(vectors)
        vectors, of_masses = vectors.real * self._signs, most_written(masses2)
        largest = np.abs(vectors).max(axis=(0, 1))
        least, most, short = _component_slacks(vectors, largest)
        if (is_single := (vectors.astype(np.float32) == vectors).all(axis=(0, 1))).any():
            self._is_fit &= ~is_single | ~most_written(vectors).any(axis=(0, 1))
        whole = least.sum(axis=1), most.sum(axis=1)
        least_noise, most_noise = self._shown_noise(vectors, *whole, largest)
        legs, floor = _legs_of(vectors, are_offsets=are_offsets), (1 + are_offsets) * NOISE * largest
        if are_offsets:
            least, most, short = (slack + np.roll(slack, 1, axis=1) for slack in (least, most, short))

        moduli, suspected = np.abs(legs), 10 * most + short
        suspected[:, -1] = suspected.sum(axis=1)  # the last leg may inherit the slack of the others
        suspected += _CLOSE * largest
        noise = np.minimum(floor + least_noise, float(SOFT_NOISE) * moduli.max(axis=0))
        within = 2 * ((least + noise) * moduli).sum(axis=0) / CLEARLY
        beyond = CLEARLY * (suspected * (2 * moduli + suspected)).sum(axis=0)
        shells = self._choose_shells(legs, within, beyond, masses2, of_masses)
        self._lights, has_lights = _lights_of(legs, shells, largest, are_offsets=are_offsets)
        self._is_fit &= has_lights

        limits: list[Doubles | float] = [float(NOTICEABLE_MOVE)] * 2
        if leg_masses2 is not None:  # a move that was asked for may be longer
            limits = [np.maximum(_CLOSE, 10 * (each.max(axis=0) / largest + self.legs * NOISE)) for each in whole]
        repairs = Repairs(vectors, shells, self._lights, least + floor, most + floor)
        move = self._choose_closing(repairs, *(limit * moduli.max(axis=(0, 1)) for limit in limits))
        give = 2 * (most.max(axis=0).sum(axis=0) + self.legs * (floor + most_noise + move))
        self._finish_channels(legs, give, masses2, of_masses)

    def _shown_noise(self, vectors: Doubles, least: Doubles, most: Doubles, largest: Doubles) -> list[Doubles]:
        """The likely noise that the miss of each event shows, if the written digits explain from `least` to `most`."""
        miss, floor = np.abs(vectors[:, -1] if self._are_offsets else vectors.sum(axis=1)), self.legs * NOISE * largest
        error = self.legs * np.finfo(float).eps * largest
        low, high = miss - error, miss + error
        if self._are_offsets:  # they end in their miss only if that is small
            low, high = low * (high < _NOISIEST * largest).all(axis=0), np.minimum(high, _NOISIEST * largest)
        else:
            self._is_fit &= (high < np.maximum(least, _NOISIEST * largest)).all(axis=0)
        low = np.maximum(low * ((high < floor) | (low > most)), 0).max(axis=0)
        return [np.minimum(LIKELY_NOISE * low, _CLOSE * largest), LIKELY_NOISE * high.max(axis=0)]

    def _choose_shells(
        self, legs: Doubles, within: Doubles | float, beyond: Doubles, masses2: Doubles, of_masses: Doubles
    ) -> Doubles:
        """A shell is clear if p² lies `within` so much of it, and `beyond` so much from every other one."""
        places = np.array(self._places)
        shells = self._shells(np.where(masses2.imag == 0, masses2.real, np.inf))[:, places]
        squares = minkowski(legs, legs)
        stated: Doubles | float = np.nan
        if self._stated is None:
            beyond = beyond + CLEARLY * self._shells(10 * of_masses + _CLOSE * np.abs(masses2))[:, places]
        else:
            self._is_fit &= is_in_range(stated := packed(self._stated))
            stated, extents = stated.real, np.abs(legs).max(axis=0)
            self._is_fit &= (np.abs(squares - stated) < float(FARTHEST_STATED) * extents**2).all(axis=0)
            margin = 2 * float(SAME_PARTICLE) * np.nan_to_num(shells, posinf=0)
            is_root = (np.abs(stated**2 - shells) < margin).any(axis=0) & (np.abs(squares - stated) > within)
            self._is_fit &= ~is_root.any(axis=0)
            squares, within, beyond = stated, 0, margin
        misses = np.abs(squares - shells)
        is_on = misses <= within
        chosen = np.fmax.reduce(np.where(is_on, shells, stated))
        self._is_fit &= ((shells == chosen) | (misses > beyond)).all(axis=(0, 1))
        self.codes.T[self.legs + places] = shell_codes(is_on)
        return np.broadcast_to(chosen, legs.shape[1:])

    def _choose_closing(self, repairs: Repairs, quiet: Doubles, loud: Doubles) -> Doubles:
        """A bound on the move. One below `quiet` brings no warning, and one above `loud` does."""

        def is_clear(forecast: Forecast) -> Mask:
            return (forecast.move + forecast.error < quiet) | (forecast.move - forecast.error > loud)

        forecast = repairs.forecast(are_offsets=self._are_offsets)
        if len(rows := np.flatnonzero(self._is_fit & ~is_clear(forecast))):
            fine = repairs.as_spelled(rows).forecast(are_offsets=self._are_offsets)
            forecast.pair[:, rows], forecast.move[rows], forecast.error[rows] = fine
        self._closing, self.is_warned = forecast.pair, forecast.move > loud
        self._is_fit &= is_clear(forecast)
        return forecast.move + forecast.error

    def _finish_channels(self, legs: Doubles, give: Doubles, masses2: Doubles, of_masses: Doubles) -> None:
        """Sums of legs, whose components may be off by `give`, must be clear of infrared poles too."""
        between = np.stack([legs[:, j + 1 : i + 1].sum(axis=1) for i, j in self._pairs], axis=1)
        squares = minkowski(between, between)
        slack = give * (2 * np.abs(between).sum(axis=0) + 4 * give)
        reach = 10 * CLEARLY * (slack + (of_masses + NOISE * np.abs(masses2))[self._ends].sum(axis=0))
        m_i, m_j = masses2[self._ends]
        self._is_fit &= ((m_i * m_j != 0) | (np.abs(squares - m_i - m_j) > reach))[self.legs :].all(axis=0)
        self._finish(squares, slack, masses2, of_masses)

    def columns(self, pattern: Pattern, rows: Indices) -> Columns:
        columns, name = super().columns(pattern, rows), "offset" if self._are_offsets else "momentum"
        vectors, lights = self._vectors.T[rows].T * self._signs, self._lights.take(rows, axis=2) * 1.0
        for leg in range(self.legs):
            columns |= {(name, leg, mu): decimals(vectors[mu, leg]) for mu in range(4)}
            if self._stated is not None:
                columns["stated", leg] = decimals(self._stated[leg][rows])
            columns |= {("light", leg, mu): Column("held", lights[mu, leg]) for mu in (1, 2, 3)}
        return columns | {name: Column("held", leg[rows] * 1.0) for name, leg in zip("ab", self._closing, strict=True)}

    def inputs(self, pattern: Pattern, numbers: Loaded) -> Inputs:
        name = "offset" if self._are_offsets else "momentum"
        vectors = [[numbers[name, n, mu] for mu in range(4)] for n in range(self.legs)]
        legs = [difference(vectors[n], vectors[n - 1]) for n in range(self.legs)] if self._are_offsets else vectors
        shells: dict[int, Tracked] = {}
        for leg in range(self.legs):
            if (code := pattern[self.legs + self._places[leg]]) != FREE:
                owner = self._pairs[self._places[leg]][code - FIRST_MASS]
                shells[leg] = (
                    numbers["a"].arithmetic.number(0) if code == NOUGHT else numbers["mass2", pattern[owner] - 1]
                )
            elif self._stated is not None:
                shells[leg] = numbers["stated", leg]
        repaired = self._repaired(legs, shells, numbers)

        def square(i: int, j: int) -> Tracked:
            between = repaired[j + 1 : i + 1] if 2 * (i - j) <= self.legs else [*repaired[i + 1 :], *repaired[: j + 1]]
            return minkowski(*[total(between)] * 2)

        codes = zip(self._pairs, pattern[self.legs :], strict=True)
        squares = [square(*pair) if code == FREE else None for pair, code in codes]
        origin = [vectors[-1]] if self._are_offsets else []
        offsets: list[Sequence[Tracked | None]] = [total([*origin, *repaired[:n]]) for n in range(1, self.legs)]
        offsets.append(vectors[-1] if self._are_offsets else [None] * 4)
        return plain_inputs(self.legs, pattern, numbers)._replace(squares=squares, offsets=offsets)

    def _repaired(self, legs: _Vectors, shells: dict[int, Tracked], numbers: Loaded) -> _Vectors:
        """The closing that was found for each point."""
        free, number = [leg for leg in range(self.legs) if leg not in shells], numbers["a"].arithmetic.number
        new = list(legs) if free or self._are_offsets else conserved_by(legs, self.legs - 1)
        for leg, shell in shells.items():
            light = [number(1), *(numbers["light", leg, mu] for mu in (1, 2, 3))]
            new[leg] = onto_shell(new[leg], shell, light)
        if free:
            return conserved_by(new, free[-1])
        is_a, is_b = ([numbers[name].rough.real == leg for leg in range(self.legs)] for name in "ab")

        def picked(marks: list[Mask], entries: list[Tracked]) -> Tracked:
            return reduce(lambda kept, n: kept.replaced(marks[n], entries[n]), range(1, self.legs), entries[0])

        p_a, taker = ([picked(marks, [leg[mu] for leg in new]) for mu in range(4)] for marks in (is_a, is_b))
        p_b = difference(taker, total(new))
        stretch = stretch_of(p_a, p_b, picked(is_b, list(shells.values())))
        ends = list(zip(added(p_a, stretch), difference(p_b, stretch), strict=True))
        return [
            [x.replaced(is_a[n], x_a).replaced(is_b[n], x_b) for x, (x_a, x_b) in zip(leg, ends, strict=True)]
            for n, leg in enumerate(new)
        ]


def _component_slacks(vectors: Doubles, largest: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """Bounds on the `slacks` of vectors of shape (4, N, points): the least and most `written`, and the most `short`."""
    digits, half_unit, is_exact = spellings(vectors)
    is_long = digits >= ROUNDED_FROM
    own, moduli = half_unit * is_long, np.abs(vectors)
    # A short component has the median format of the long ones, and a median is at most twice the mean.
    twice = 2 / np.maximum(is_long.sum(axis=(0, 1), dtype=np.int8), 1)
    by_place = twice * own.sum(axis=(0, 1)) + 5e-16 * largest
    by_length = 10 * twice * (own / (moduli + ~is_long)).sum(axis=(0, 1))
    most = own + ~is_long * np.maximum(by_place, by_length * moduli)
    return own * is_exact, most, half_unit * ((digits > 3) & ~is_long.any(axis=0))
