"""Arrays of momenta as points. The clear cases are picked out here, and moved by the repair of a single point.

Vectors have the shape (4, N, points). What the exact reader compares is known here by its least and its most.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from golem_mp.kinematics.batch.floats import CLEARLY, NOISE, FloatPoints, decimals, is_in_range, packed, shell_codes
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
from golem_mp.kinematics.batch.spellings import component_slacks, most_written
from golem_mp.kinematics.linear import ZERO, Matrix, added, difference, minkowski, total
from golem_mp.kinematics.reading.legs import FARTHEST_STATED, LIKELY_NOISE, SAME_PARTICLE
from golem_mp.kinematics.reading.repair import (
    AXES,
    LARGEST_MOVE,
    NOTICEABLE_MOVE,
    closing_pairs,
    conserved_by,
    onto_shell,
    stretch_of,
)
from golem_mp.kinematics.reading.rounding import CLOSE, NOISIEST, SOFT_NOISE
from golem_mp.precision.backends.protocol import Doubles

_CLOSE, _NOISIEST = float(CLOSE), float(NOISIEST)


class _Task(NamedTuple):
    """What the repair of each point starts from."""

    vectors: Doubles
    shells: Doubles
    """NaN for a free leg."""
    lights: Doubles
    least: Doubles
    most: Doubles
    """The total slack of each leg."""


class _Outcome(NamedTuple):
    pairs: Doubles
    """The a and b of the closing."""
    move: Doubles
    """At least the largest change of a component."""
    is_warned: Doubles
    is_clear: Doubles


class FloatMomenta(FloatPoints):
    """The legs, or the offsets whose differences they are, for N > 2."""

    def __init__(
        self,
        vectors: Doubles,
        masses2: Doubles,
        mu2: Doubles,
        leg_masses2: Doubles = None,
        *,
        are_offsets: bool,
        incoming: int | None,
    ) -> None:
        super().__init__(masses2, mu2)
        self._vectors, self._stated, self._are_offsets = vectors, leg_masses2, are_offsets
        self._signs = np.where(np.arange(self.legs)[:, None] < (incoming or self.legs), 1.0, -1.0)
        vectors, masses2 = packed(vectors), packed(masses2)
        self._is_fit &= is_in_range(vectors)
        vectors, of_masses = vectors.real * self._signs, most_written(masses2)
        largest = np.abs(vectors).max(axis=(0, 1))
        least, most, short = component_slacks(vectors, largest)
        if (is_single := (vectors.astype(np.float32) == vectors).all(axis=(0, 1))).any():
            self._is_fit &= ~is_single | ~most_written(vectors).any(axis=(0, 1))
        least_noise, most_noise = self._shown_noise(vectors, least.sum(axis=1), most.sum(axis=1), largest)
        legs, floor = self._legs(vectors), (1 + are_offsets) * NOISE * largest
        if are_offsets:
            least, most, short = (slack + np.roll(slack, 1, axis=1) for slack in (least, most, short))

        # The last leg may inherit the slack of the others.
        suspected = 10 * most + short + _CLOSE * largest
        suspected[:, -1] += (10 * most[:, :-1] + short[:, :-1]).sum(axis=1)
        moduli = np.abs(legs)
        noise = np.minimum(floor + least_noise, float(SOFT_NOISE) * moduli.max(axis=0))
        within = 2 * ((least + noise) * moduli).sum(axis=0) / CLEARLY
        beyond = CLEARLY * (suspected * (2 * moduli + suspected)).sum(axis=0)
        shells = self._choose_shells(legs, within, beyond, masses2, of_masses)

        self._lights = self._choose_lights(legs, shells, largest)
        task = _Task(vectors, shells, self._lights, least + floor, most + floor)
        outcome = self._outcome(task)
        if len(rows := np.flatnonzero(self._is_fit & ~outcome.is_clear)):
            task = _Task(*(part[..., rows] for part in task))
            longer = task._replace(vectors=_as_spelled(task.vectors), shells=_as_spelled(task.shells))
            for whole, part in zip(outcome, self._outcome(longer), strict=True):
                whole[..., rows] = part
        self._closing, self.is_warned = outcome.pairs, outcome.is_warned
        self._is_fit &= outcome.is_clear

        between: Doubles = np.stack([legs[:, j + 1 : i + 1].sum(axis=1) for i, j in self._pairs], axis=1)
        give = 2 * (most.max(axis=0).sum(axis=0) + self.legs * (floor + most_noise + outcome.move))
        squares: Doubles = minkowski(between, between)
        slack = give * (2 * np.abs(between).sum(axis=0) + 4 * give)
        # The other channels must be clear of an infrared pole.
        (m_i, m_j), others = masses2[self._ends[:, self.legs :]], slice(self.legs, None)
        reach = 10 * CLEARLY * (slack + (of_masses + NOISE * np.abs(masses2))[self._ends].sum(axis=0))[others]
        self._is_fit &= ((m_i * m_j != 0) | (np.abs(squares[others] - m_i - m_j) > reach)).all(axis=0)
        self._finish(squares, slack, masses2, of_masses)

    def _legs(self, vectors: Doubles) -> Doubles:
        return vectors - np.roll(vectors, 1, axis=1) if self._are_offsets else vectors

    def _shown_noise(self, vectors: Doubles, least: Doubles, most: Doubles, largest: Doubles) -> list[Doubles]:
        """The likely noise that the miss of each event shows, if the written digits explain from `least` to `most`."""
        miss, floor = np.abs(vectors[:, -1] if self._are_offsets else vectors.sum(axis=1)), self.legs * NOISE * largest
        error = self.legs * np.finfo(float).eps * largest
        low, high = miss - error, miss + error
        if self._are_offsets:  # they end in their miss only if that is small
            low, high = (x * (y.max(axis=0) < _NOISIEST * largest) for x, y in ((low, high), (high, low)))
        else:
            self._is_fit &= (high < np.maximum(least, _NOISIEST * largest)).all(axis=0)
        low = np.maximum(low * ((high < floor) | (low > most)), 0).max(axis=0)
        return [np.minimum(LIKELY_NOISE * low, _CLOSE * largest), LIKELY_NOISE * high.max(axis=0)]

    def _choose_shells(
        self, legs: Doubles, within: Doubles, beyond: Doubles, masses2: Doubles, of_masses: Doubles
    ) -> Doubles:
        """A shell is clear if p² lies `within` so much of it, and `beyond` so much from every other one."""
        places = self._place(np.arange(self.legs))
        shells = self._shells(np.where(masses2.imag == 0, masses2.real, np.inf))[:, places]
        squares, stated = minkowski(legs, legs), np.nan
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

    def _choose_lights(self, legs: Doubles, shells: Doubles, largest: Doubles) -> Doubles:
        """The `_light` of each leg. A tie is the same for doubles as for their spellings, but not for sums of them."""
        legs = _conserved(legs, shells)
        moduli, lights = np.abs(legs), np.ones(legs.shape, np.int8)
        longest, is_taken = moduli[1:].max(axis=0), np.zeros(shells.shape, bool)
        for mu in AXES:
            is_axis = (moduli[mu] == longest) & ~is_taken
            lights[mu], is_taken = is_axis * (np.int8(2) * (legs[0] * legs[mu] < 0) - 1), is_taken | is_axis
        sums, error = slice(0 if self._are_offsets else -1, None), NOISE * largest
        rivals = (moduli[1:, sums] > longest[sums] - error).sum(axis=0, dtype=np.int8)
        self._is_fit &= (np.isnan(shells[sums]) | ((rivals == 1) & (moduli[0, sums] > error))).all(axis=0)
        return lights

    def _outcome(self, task: _Task) -> _Outcome:
        """What `repair` does, as far as the rounding of these numbers shows it."""
        legs, count, is_free = self._legs(task.vectors), task.vectors.shape[2], np.isnan(task.shells)
        miss, moduli = legs.sum(axis=1), np.abs(legs)
        largest = moduli.max(axis=(0, 1))
        error = 8 * self.legs * np.finfo(legs.dtype).eps * np.abs(task.vectors).max(axis=(0, 1))
        has_free = is_free.any(axis=0)
        moves = np.array(onto_shell(_conserved(legs, task.shells), task.shells, task.lights)) - legs
        moves[:, is_free] = 0
        new, excess = legs + moves, miss + moves.sum(axis=1)

        needed = np.abs(minkowski(legs, legs) - task.shells) / (2 * moduli.sum(axis=0))
        shown = np.maximum(np.abs(miss).max(axis=0), np.fmax.reduce(needed))
        reaches = []
        for slack, doubt in ((task.least, -error), (task.most, error)):
            whole = slack.sum(axis=1)
            is_derived = (100 * (np.abs(miss) - doubt) <= whole - slack[:, -1]).all(axis=0)
            rounding = np.maximum(slack.max(axis=(0, 1)), is_derived * whole.max(axis=0))
            reaches.append(LARGEST_MOVE * np.maximum(rounding, shown + doubt))

        # The last free leg takes up the sum, with no stretch.
        last_free = (is_free * np.arange(self.legs, dtype=np.int8)[:, None]).max(axis=0)
        pairs, stretches, doubts = np.array([last_free] * 2), np.zeros((4, count)), np.zeros(count) + error
        is_clear, is_open = has_free.copy(), ~has_free
        for a, b in closing_pairs(range(self.legs - 1, -1, -1)):
            if len(rows := np.flatnonzero(is_open & (task.shells[a] == 0))):
                at = slice(None) if len(rows) == count else rows
                p_a, p_b = new[:, a, at], new[:, b, at] - excess[:, at]
                stretch = stretches[:, at] = np.array(stretch_of(p_a, p_b, task.shells[b, at]))
                length, size_a, size_b = np.abs(stretch).max(axis=0), np.abs(p_a).sum(axis=0), np.abs(p_b).sum(axis=0)
                product: Doubles = minkowski(p_a, p_b)
                product = np.maximum(np.abs(product) - error[at] * (size_a + size_b), 0)
                doubt = doubts[at] = error[at] * (1 + (size_a * size_b + length * (size_a + size_b)) / product)
                is_clear[at], is_open[at] = length + doubt < reaches[0][at], length - doubt > reaches[1][at]
                pairs[:, at] = [[a], [b]]
        is_a, is_b = pairs[:, None] == np.arange(self.legs)[:, None]
        moves += is_a * stretches[:, None] - is_b * (stretches + excess)[:, None]

        move, low, high = np.abs(moves).max(axis=(0, 1)), *[float(NOTICEABLE_MOVE) * largest] * 2
        if self._stated is not None:
            # Far from the origin, the largest offset and the largest leg differ.
            scale, share = np.abs(task.vectors).max(axis=(0, 1)), 10 / (1 + self._are_offsets)
            low, high = (
                np.maximum(_CLOSE, share * slack.sum(axis=1).max(axis=0) / scale) * largest
                for slack in (task.least, task.most)
            )
        is_warned = move - doubts > high
        return _Outcome(pairs, (move + doubts).astype(float), is_warned, is_clear & (is_warned | (move + doubts < low)))

    def _place(self, leg: Doubles) -> Any:
        """Where the square of the leg between propagators leg − 1 and leg stands among the invariants."""
        return (leg - 1) % self.legs

    def columns(self, pattern: Pattern, rows: Doubles) -> Columns:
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
        vectors: list[list[Any]] = [[numbers[name, n, mu] for mu in range(4)] for n in range(self.legs)]
        legs = [difference(vectors[n], vectors[n - 1]) for n in range(self.legs)] if self._are_offsets else vectors
        shells: dict[int, Any] = {}
        for leg in range(self.legs):
            if (code := pattern[self.legs + self._place(leg)]) != FREE:
                owner = self._pairs[self._place(leg)][code - FIRST_MASS]
                shells[leg] = ZERO if code == NOUGHT else numbers["mass2", pattern[owner] - 1]
            elif self._stated is not None:
                shells[leg] = numbers["stated", leg]
        repaired = self._repaired(legs, shells, numbers)

        def square(i: int, j: int) -> Any:
            between = repaired[j + 1 : i + 1] if 2 * (i - j) <= self.legs else [*repaired[i + 1 :], *repaired[: j + 1]]
            return minkowski(*[total(between)] * 2)

        codes = zip(self._pairs, pattern[self.legs :], strict=True)
        squares = [square(*pair) if code == FREE else None for pair, code in codes]
        origin: list[Any] = [vectors[-1]] if self._are_offsets else []
        offsets: list[Any] = [
            *(total([*origin, *repaired[:n]]) for n in range(1, self.legs)),
            *(origin or [[None] * 4]),
        ]
        return plain_inputs(self.legs, pattern, numbers)._replace(squares=squares, offsets=offsets)

    def _repaired(self, legs: Matrix, shells: dict[int, Any], numbers: Loaded) -> Matrix:
        """The closing that was found for each point."""
        free, number = [leg for leg in range(self.legs) if leg not in shells], numbers["a"].arithmetic.number
        new: list[Any] = list(legs) if free or self._are_offsets else conserved_by(legs, self.legs - 1)
        for leg, shell in shells.items():
            light: list[Any] = [number(1), *(numbers["light", leg, mu] for mu in (1, 2, 3))]
            new[leg] = onto_shell(new[leg], shell, light)
        if free:
            return conserved_by(new, free[-1])
        is_a, is_b = ([numbers[name].rough.real == leg for leg in range(self.legs)] for name in "ab")

        def picked(marks: list[Doubles], entries: list[Any]) -> Any:
            return reduce(lambda kept, n: kept.replaced(marks[n], entries[n]), range(1, self.legs), entries[0])

        p_a, taker = ([picked(marks, [leg[mu] for leg in new]) for mu in range(4)] for marks in (is_a, is_b))
        p_b = difference(taker, total(new))
        stretch = stretch_of(p_a, p_b, picked(is_b, [shell or number(0) for shell in shells.values()]))
        ends = list(zip(added(p_a, stretch), difference(p_b, stretch), strict=True))
        return [
            [x.replaced(is_a[n], x_a).replaced(is_b[n], x_b) for x, (x_a, x_b) in zip(leg, ends, strict=True)]
            for n, leg in enumerate(new)
        ]


def _conserved(legs: Doubles, shells: Doubles) -> Doubles:
    """Where no leg is free, the last takes up the sum before any is put on its shell."""
    conserved = legs.copy()
    conserved[:, -1] -= legs.sum(axis=1) * ~np.isnan(shells).any(axis=0)
    return conserved


def _as_spelled(doubles: Doubles) -> Doubles:
    """Their shortest decimal spellings, in the longest type of the hardware."""
    return doubles.astype(np.longdouble) + spelling_offsets(np.nan_to_num(doubles).ravel()).reshape(doubles.shape)
