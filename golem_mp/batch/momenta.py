"""Arrays of momenta as points. The moves of `kinematics/repair.py` are repeated here, with bounds on their errors."""

import itertools
from functools import reduce
from operator import add

import numpy as np

from golem_mp.batch.floats import FloatPoints, is_tame
from golem_mp.batch.patterns import FIRST_MASS, FREE, NOUGHT, UNFIT, Inputs, Pattern
from golem_mp.batch.varying import FineArithmetic
from golem_mp.precision.backend import Sizes
from golem_mp.precision.lanes import Lanes

_NOISE, _SOFT_NOISE, _LARGEST_MOVE = 1e-14, 1e-6, 1e-11
"""As in the exact reader, relative to the largest component; for a soft leg, relative to its own."""
_CLEARLY = 0.8
_METRIC = np.array([1, -1, -1, -1])
_AXES = np.array([3, 1, 2])

_Vector = list[Lanes]


class FloatMomenta(FloatPoints):
    """Vectors of shape (points, N, 4) with N > 2: the legs, or the offsets whose differences they are."""

    def __init__(self, vectors: Sizes, masses2: Sizes, mu2: Sizes, are_offsets: bool) -> None:
        super().__init__(masses2, mu2)
        self._is_fit &= is_tame(vectors) & (vectors.imag == 0).all(axis=(1, 2))
        self._vectors, self._are_offsets = vectors.real, are_offsets
        legs = self._vectors - np.roll(self._vectors, 1, axis=1) if are_offsets else self._vectors
        self._largest = largest = np.abs(self._vectors).max(axis=(1, 2))
        self._is_fit &= np.abs(legs.sum(axis=1)).max(axis=1) <= _CLEARLY * self.legs * _NOISE * largest

        # Far from the origin, the noise of offsets is a move of the legs that the exact reader warns of.
        self._is_fit &= 100 * np.abs(legs).max(axis=(1, 2)) > largest

        spatial = np.abs(legs[:, :, _AXES])
        self._axes = _AXES[spatial.argmax(axis=2)]
        along = np.take_along_axis(legs, self._axes[:, :, None], axis=2)[:, :, 0]
        self._signs = np.where(legs[:, :, 0] * along >= 0, -1, 1)
        second, first = np.sort(spatial, axis=2).transpose(2, 0, 1)[1:]
        has_clear_axis = np.minimum(first - second, np.abs(legs[:, :, 0])) > 100 * _NOISE * largest[:, None]

        lengths = np.abs(legs).sum(axis=2)
        noise = np.minimum(_NOISE * largest[:, None], _SOFT_NOISE * np.abs(legs).max(axis=2))
        within = 2 * _CLEARLY * noise * lengths
        rounding = np.where(_may_be_rounded(self._vectors), 1e-3, 1e-9) * largest[:, None]
        beyond = rounding * (lengths + rounding)
        for leg in range(self.legs):
            n = self._place(leg)
            shells = self._shells(*self._pairs[n])
            misses = np.abs(legs[:, leg] ** 2 @ _METRIC - shells)
            nearest = misses.argmin(axis=0)
            is_on_shell = (misses.min(axis=0) <= within[:, leg]) & has_clear_axis[:, leg]
            is_chosen = is_on_shell & (shells == np.take_along_axis(shells, nearest[None], axis=0))
            self._is_fit &= (is_chosen | (misses > beyond[:, leg] + 2 * _NOISE * np.nan_to_num(shells, posinf=0))).all(
                axis=0
            )
            self.codes[:, self.legs + n] = np.where(is_on_shell, nearest + NOUGHT, FREE)
        # Without a free or a light-like leg, nothing can take up the sum.
        self._is_fit &= (self.codes[:, self.legs : 2 * self.legs] < FIRST_MASS).any(axis=1)
        self.codes[~self._is_fit] = UNFIT

    def _place(self, leg: int) -> int:
        """Where the square of the leg between propagators leg − 1 and leg stands among the invariants."""
        return int((leg - 1) % self.legs)

    def inputs(self, fine: FineArithmetic, pattern: Pattern, rows: Sizes) -> Inputs:
        vectors = [[fine.decimal(self._vectors[rows, n, mu]) for mu in range(4)] for n in range(self.legs)]
        legs = [_difference(vectors[n], vectors[n - 1]) for n in range(self.legs)] if self._are_offsets else vectors
        masses2 = self._masses(fine, pattern, rows)
        shells: dict[int, Lanes | None] = {}
        for leg in range(self.legs):
            if (code := pattern[self.legs + self._place(leg)]) != FREE:
                owner = self._pairs[self._place(leg)][code - FIRST_MASS]
                shells[leg] = None if code == NOUGHT else masses2[pattern[owner] - 1]
        legs = self._repaired(fine, legs, shells, rows)

        def square(i: int, j: int) -> Lanes:
            between = legs[j + 1 : i + 1] if 2 * (i - j) <= self.legs else legs[i + 1 :] + legs[: j + 1]
            return _dot(_total(between), _total(between))

        codes = zip(self._pairs, pattern[self.legs :], strict=True)
        return Inputs(
            masses2, [square(*pair) if code == FREE else None for pair, code in codes], fine.decimal(self._mu2[rows])
        )

    def _repaired(
        self, fine: FineArithmetic, legs: list[_Vector], shells: dict[int, Lanes | None], rows: Sizes
    ) -> list[_Vector]:
        def excess(leg: int, vector: _Vector) -> Lanes:
            shell = shells[leg]
            return _dot(vector, vector) if shell is None else _dot(vector, vector) - shell

        def others(*leave: int) -> _Vector:
            return [-entry for entry in _total([vector for n, vector in enumerate(legs) if n not in leave])]

        order = sorted(range(self.legs), key=lambda leg: (leg in shells, -leg))
        if order[0] in shells and not self._are_offsets:
            legs[order[0]] = others(order[0])
        for leg in shells:
            axis, sign = self._axes[rows, leg], self._signs[rows, leg]
            light = [fine.held(np.ones(len(rows))), *(fine.held((axis == mu) * (1.0 * sign)) for mu in (1, 2, 3))]
            step = excess(leg, legs[leg]) / (_dot(legs[leg], light) * 2)
            legs[leg] = _difference(legs[leg], [entry * step for entry in light])
        if order[0] not in shells:
            legs[order[0]] = others(order[0])
            return legs

        pairs = sorted(itertools.permutations(order, 2), key=lambda pair: max(map(order.index, pair)))
        a, b = next(pair for pair in pairs if shells[pair[0]] is None)
        partner = others(b)
        stretch = excess(b, partner) / (_dot(legs[a], partner) * 2)
        extent = np.max([entry.modulus for entry in legs[a]], axis=0)
        # A longer stretch makes the exact reader try another pair, which may move any leg.
        is_short = (stretch.modulus + stretch.bound) * extent < _CLEARLY * _LARGEST_MOVE * self._largest[rows]
        move = [entry * stretch for entry in legs[a]]
        legs[a], legs[b] = _total([legs[a], move]), _difference(partner, move)
        doubt = np.where(is_short, -np.inf, np.inf)
        return [[entry.widened(doubt) for entry in leg] for leg in legs]


def _may_be_rounded(vectors: Sizes) -> Sizes:
    """For each vector, whether the exact reader looks further for its shell.

    It repairs a point in which a component has from 6 to 12 significant digits, and warns of a vector with fewer.
    """
    moduli = np.abs(vectors)
    mantissas = np.nan_to_num(moduli / 10.0 ** np.floor(np.log10(moduli)))
    twelve, five = (np.abs(scaled - np.rint(scaled)) for scaled in (mantissas * 1e11, mantissas * 1e4))
    return ((twelve < 1e-3) & (five > 1e-10)).any(axis=(1, 2))[:, None] | (five <= 1e-10).all(axis=2)


def _dot(p: _Vector, q: _Vector) -> Lanes:
    return p[0] * q[0] - (p[1] * q[1] + p[2] * q[2] + p[3] * q[3])


def _difference(p: _Vector, q: _Vector) -> _Vector:
    return [a - b for a, b in zip(p, q, strict=True)]


def _total(vectors: list[_Vector]) -> _Vector:
    return [reduce(add, entries) for entries in zip(*vectors, strict=True)]
