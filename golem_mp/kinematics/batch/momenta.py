"""Arrays of momenta as points. The clear cases are picked out here, and moved by the repair of a single point."""

from functools import reduce
from typing import Any, cast

import numpy as np

from golem_mp.kinematics.batch.floats import PRINTED, FloatPoints, is_in_range, may_have_digits, printed_slack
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
from golem_mp.kinematics.linear import ZERO, Matrix, difference, minkowski, total
from golem_mp.kinematics.reading.legs import SAME_PARTICLE
from golem_mp.kinematics.reading.numbers import DOUBLE_NOISE
from golem_mp.kinematics.reading.repair import AXES, LARGEST_MOVE, closings, conserved_by
from golem_mp.kinematics.reading.rounding import CLOSE, SOFT_NOISE
from golem_mp.precision.backends.protocol import Doubles, Exact
from golem_mp.precision.tracked import Tracked

_NOISE = float(DOUBLE_NOISE)
_CLEARLY = 0.8
_METRIC = np.array([1, -1, -1, -1])
_AXES = np.array(AXES)


class FloatMomenta(FloatPoints):
    """Vectors of shape (points, N, 4) with N > 2: the legs, or the offsets whose differences they are."""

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
        self._is_fit &= is_in_range(vectors) & (vectors.imag == 0).all(axis=(1, 2))
        is_outgoing = np.arange(self.legs)[:, None] >= (incoming or self.legs)
        self._vectors, self._are_offsets = np.where(is_outgoing, -vectors.real, vectors.real), are_offsets
        self._stated = None if leg_masses2 is None else leg_masses2.real
        if leg_masses2 is not None:
            self._is_fit &= is_in_range(leg_masses2) & (leg_masses2.imag == 0).all(axis=1)
        legs = self._vectors - np.roll(self._vectors, 1, axis=1) if are_offsets else self._vectors
        self._largest = largest = np.abs(self._vectors).max(axis=(1, 2))
        self._is_fit &= np.abs(legs.sum(axis=1)).max(axis=1) <= _CLEARLY * self.legs * _NOISE * largest

        is_single = (self._vectors.astype(np.float32) == self._vectors).all(axis=(1, 2))
        self._is_fit &= ~is_single | may_have_digits(self._vectors, 5).all(axis=(1, 2))
        # Far from the origin, the noise of offsets is a move of the legs that the exact reader warns of.
        self._is_fit &= 100 * np.abs(legs).max(axis=(1, 2)) > largest

        spatial = np.abs(legs[:, :, _AXES])
        self._axes = _AXES[spatial.argmax(axis=2)]
        along = np.take_along_axis(legs, self._axes[:, :, None], axis=2)[:, :, 0]
        self._signs = np.where(legs[:, :, 0] * along >= 0, -1, 1)
        second, first = np.sort(spatial, axis=2).transpose(2, 0, 1)[1:]
        has_clear_axis = np.minimum(first - second, np.abs(legs[:, :, 0])) > 100 * _NOISE * largest[:, None]

        lengths = np.abs(legs).sum(axis=2)
        noise = np.minimum(_NOISE * largest[:, None], float(SOFT_NOISE) * np.abs(legs).max(axis=2))
        within = np.where(has_clear_axis, 2 * _CLEARLY * noise * lengths, -1)
        rounding = (
            np.where(_may_be_rounded(self._vectors), 1e-3, 3 * float(CLOSE) * (1 + are_offsets)) * largest[:, None]
        )
        for leg, square in enumerate((legs**2 @ _METRIC).T):
            self._choose_shell(leg, square, within[:, leg], rounding[:, leg] * (lengths + rounding)[:, leg])
        # Without a free or a light-like leg, nothing can take up the sum.
        codes = self.codes[:, self.legs : 2 * self.legs]
        self._is_fit &= ((codes == NOUGHT) | ((codes == FREE) & (leg_masses2 is None))).any(axis=1)

        offsets = legs.cumsum(axis=1)
        squares = (offsets[:, :, None] - offsets[:, None]) ** 2 @ _METRIC
        slack = 100 * (printed_slack(self._vectors).max(axis=(1, 2)) + 100 * _NOISE * largest) * largest
        for i, j in self._pairs[self.legs :]:  # the other channels must be clear of an infrared pole
            m_i, m_j = masses2[:, i], masses2[:, j]
            reach = 10 * (slack + printed_slack(m_i + m_j))
            self._is_fit &= (m_i * m_j != 0) | (np.abs(squares[:, i, j] - m_i - m_j) > reach)
        self._finish(squares, slack[:, None, None])

    def _place(self, leg: int) -> int:
        """Where the square of the leg between propagators leg − 1 and leg stands among the invariants."""
        return int((leg - 1) % self.legs)

    def _choose_shell(self, leg: int, square: Doubles, within: Doubles, beyond: Doubles) -> None:
        """A shell is clear if the square lies `within` so much of it, and every other shell `beyond` so much."""
        shells, margin = self._shells(*self._pairs[self._place(leg)]), PRINTED
        if self._stated is not None:
            self._is_fit &= np.abs(square - self._stated[:, leg]) <= within
            square, within, beyond, margin = self._stated[:, leg], 0, 0, 2 * float(SAME_PARTICLE)
        misses = np.abs(square - shells)
        nearest, is_on_shell = misses.argmin(axis=0), misses.min(axis=0) <= within
        is_chosen = is_on_shell & (shells == np.take_along_axis(shells, nearest[None], axis=0))
        self._is_fit &= (is_chosen | (misses > beyond + margin * np.nan_to_num(shells, posinf=0))).all(axis=0)
        self.codes[:, self.legs + self._place(leg)] = np.where(is_on_shell, nearest + NOUGHT, FREE)

    def columns(self, pattern: Pattern, rows: Doubles) -> Columns:
        columns, name = super().columns(pattern, rows), "offset" if self._are_offsets else "momentum"
        vectors, axes, signs = (np.moveaxis(x[rows], 0, -1) for x in (self._vectors, self._axes, self._signs))
        for leg in range(self.legs):
            columns |= {(name, leg, mu): Column("decimal", vectors[leg, mu]) for mu in range(4)}
            if self._stated is not None:
                columns["stated", leg] = Column("decimal", self._stated[rows, leg])
            columns |= {("light", leg, mu): Column("held", (axes[leg] == mu) * (1.0 * signs[leg])) for mu in (1, 2, 3)}
        return columns | {"reach": Column("held", _CLEARLY * LARGEST_MOVE * _NOISE * self._largest[rows])}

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

        def square(i: int, j: int) -> Tracked:
            between = repaired[j + 1 : i + 1] if 2 * (i - j) <= self.legs else [*repaired[i + 1 :], *repaired[: j + 1]]
            return cast(Tracked, minkowski(*[total(between)] * 2))

        codes = zip(self._pairs, pattern[self.legs :], strict=True)
        squares = [square(*pair) if code == FREE else None for pair, code in codes]
        origin: list[Any] = [vectors[-1]] if self._are_offsets else []
        offsets: list[Any] = [
            *(total([*origin, *repaired[:n]]) for n in range(1, self.legs)),
            *(origin or [[None] * 4]),
        ]
        return plain_inputs(self.legs, pattern, numbers)._replace(squares=squares, offsets=offsets)

    def _repaired(self, legs: Matrix, shells: dict[int, Exact], numbers: Loaded) -> Matrix:
        movable = sorted(range(self.legs), key=lambda leg: (leg in shells, -leg))
        if movable[0] in shells and not self._are_offsets:
            legs = conserved_by(legs, movable[0])
        one = numbers["reach"].arithmetic.number(1)
        lights: dict[int, Any] = {leg: [one, *(numbers["light", leg, mu] for mu in (1, 2, 3))] for leg in shells}
        closed, stretch = next(closings(legs, shells, movable, lights))
        if movable[0] not in shells:
            return closed
        # A longer stretch makes the exact reader try another pair, which may move any leg.
        length = reduce(np.maximum, [entry.modulus + entry.bound for entry in cast(list[Tracked], stretch)])
        doubt = np.where(length < numbers["reach"].modulus, -np.inf, np.inf)
        return [[entry.widened(doubt) for entry in leg] for leg in cast(list[list[Any]], closed)]


def _may_be_rounded(vectors: Doubles) -> Doubles:
    """For each vector, whether the exact reader looks further for its shell.

    It repairs a point in which a component has from 6 to 12 significant digits, and warns of a vector with fewer.
    """
    is_short = may_have_digits(vectors, 5)
    return (may_have_digits(vectors, 12) & ~is_short).any(axis=(1, 2))[:, None] | is_short.all(axis=2)
