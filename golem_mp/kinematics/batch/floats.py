"""Arrays of doubles as points, without exact arithmetic. Each is the point that a `Loop` makes of the same numbers.

Only clear cases are decided here. Anything doubtful, and all bad input, is marked and left to the exact reader.
"""

import itertools
from functools import lru_cache

import numpy as np
from gmpy2 import mpq

from golem_mp.kinematics.batch.patterns import (
    COMPLEX,
    FREE,
    NOUGHT,
    UNFIT,
    WIDEST,
    Column,
    Columns,
    Inputs,
    Loaded,
    Pattern,
    is_own_mass,
    plain_inputs,
)
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.kinematics.reading.near_misses import SUSPICIOUS
from golem_mp.kinematics.reading.rounding import CLOSE
from golem_mp.kinematics.reading.thresholds import suspects
from golem_mp.precision.backends.protocol import Doubles

_SUSPICIOUS = 10 * float(SUSPICIOUS)
"""Ten times the distance from a shell at which the exact reader warns or snaps."""
PRINTED = 2e-4
"""A double may have been printed with six digits. The exact reader looks less than this fraction of it away."""


def is_in_range(numbers: Doubles) -> Doubles:
    """For each point, whether all its numbers are finite and of a size that leaves room for squares."""
    moduli = np.abs(numbers.reshape(len(numbers), -1))
    return ((moduli == 0) | ((moduli > 2.0 ** (-WIDEST / 2)) & (moduli < 2.0 ** (WIDEST / 2)))).all(axis=1)


def may_have_digits(numbers: Doubles, most: int) -> Doubles:
    """True for the doubles that have at most so many significant digits, and for a few others."""
    moduli = np.abs(numbers.real)
    units = np.nan_to_num(moduli / 10.0 ** (np.floor(np.log10(moduli)) + 1 - most))
    return np.abs(units - np.rint(units)) < 10.0 ** (most - 15)


def printed_slack(numbers: Doubles) -> Doubles:
    """At least half a unit of the last digit, for the numbers that have six or more."""
    lengths = [may_have_digits(numbers, most) for most in (5, 9, 12)]
    return np.abs(numbers) * np.select(lengths, [0, 1e-5, 1e-9], 1e-12)


class FloatPoints:
    """The part that all kinds share: masses of shape (points, N), and μ² of shape (points,)."""

    def __init__(self, masses2: Doubles, mu2: Doubles) -> None:
        self.legs = masses2.shape[1]
        self._masses2, self._mu2 = masses2, mu2.real
        self._pairs = invariant_pairs(self.legs)
        first_equal = (masses2[:, :, None] == masses2[:, None, :]).argmax(axis=2)
        self.codes = np.zeros((len(mu2), self.legs + len(self._pairs)), dtype=np.int8)
        self.codes[:, : self.legs] = (first_equal + 1) * (masses2 != 0) * np.where(masses2.imag == 0, 1, -1)
        self._is_fit = is_in_range(masses2) & ((masses2.real >= 0) & (masses2.imag <= 0)).all(axis=1)
        self._is_fit &= is_in_range(mu2) & (mu2.real > 0) & (mu2.imag == 0)

    def _shells(self, i: int, j: int) -> Doubles:
        """Zero and the two masses, in the order of their codes. A mass with a width is no shell."""
        masses2 = self._masses2[:, [i, j]].T
        return np.concatenate([np.zeros((1, len(self._mu2))), np.where(masses2.imag == 0, masses2.real, np.inf)])

    def _finish(self, squares: Doubles, slack: Doubles) -> None:
        """Leave out the points near a Landau singularity too, from all their (r_i − r_j)² and the `slack` of these."""
        masses2 = self._masses2[:, :, None] + self._masses2[:, None, :]
        rows = self._is_fit.nonzero()[0]
        s = squares - masses2
        # What the pattern puts on a shell is there exactly.
        for (i, j), codes in zip(self._pairs, self.codes[:, self.legs :].T, strict=True):
            m_i, m_j = self._masses2[:, i], self._masses2[:, j]
            s[:, i, j] = s[:, j, i] = np.choose(codes, [s[:, i, j], -m_i - m_j, -m_j, -m_i, s[:, i, j]], mode="clip")
        of_masses = printed_slack(self._masses2)
        slack = (slack + of_masses[:, :, None] + of_masses[:, None, :]) * (s != 0)
        self._is_fit[rows[[row for row, _ in suspects(s[rows], slack[rows])]]] = False
        self.codes[~self._is_fit] = UNFIT

    def _reach(self, i: int, j: int, largest: Doubles) -> Doubles:
        """How far from each of its `_shells` an invariant is clear of it. An infrared one is looked for further."""
        shells, (m_i, m_j) = self._shells(i, j), self._masses2[:, [i, j]].T
        is_infrared = (m_i * m_j == 0) & (shells == m_i + m_j)
        wide = np.minimum(3 * float(CLOSE) * largest, np.where(shells, 2 * shells, np.inf))
        return _SUSPICIOUS * largest + PRINTED * np.nan_to_num(shells, posinf=0) + np.where(is_infrared, wide, 0)

    def columns(self, pattern: Pattern, rows: Doubles) -> Columns:
        columns: Columns = {"mu2": Column("decimal", self._mu2[rows])}
        for n in range(self.legs):
            if is_own_mass(pattern, n):
                columns["mass2", n] = _decimals(self._masses2[rows, n], pattern[n] < 0)
        return columns


def _decimals(numbers: Doubles, is_complex: bool) -> Column:
    return Column("decimal", numbers.real, numbers.imag if is_complex else None)


class FloatInvariants(FloatPoints):
    def __init__(self, squares: Doubles, masses2: Doubles, mu2: Doubles) -> None:
        super().__init__(masses2, mu2)
        self._squares = squares
        self._is_fit &= is_in_range(squares) & (squares.imag == 0).all(axis=1)
        largest = np.abs(squares).max(axis=1, initial=0) + 2 * np.abs(masses2).max(axis=1)
        table = np.zeros((len(mu2), self.legs, self.legs))
        for n, (i, j) in enumerate(self._pairs):
            misses = np.abs(squares[:, n].real - self._shells(i, j))
            is_on_shell = misses.min(axis=0) == 0
            self.codes[:, self.legs + n] = np.where(is_on_shell, misses.argmin(axis=0) + NOUGHT, FREE)
            self._is_fit &= is_on_shell | (misses > self._reach(i, j, largest)).all(axis=0)
            table[:, i, j] = table[:, j, i] = squares[:, n].real
        self._finish(table, _SUSPICIOUS * largest[:, None, None] + printed_slack(table))

    def columns(self, pattern: Pattern, rows: Doubles) -> Columns:
        free = (n for n, code in enumerate(pattern[self.legs :]) if code == FREE)
        return super().columns(pattern, rows) | {("square", n): _decimals(self._squares[rows, n], False) for n in free}

    def inputs(self, pattern: Pattern, numbers: Loaded) -> Inputs:
        return plain_inputs(self.legs, pattern, numbers)


class FloatMatrices(FloatPoints):
    def __init__(self, s: Doubles, mu2: Doubles) -> None:
        super().__init__(-np.diagonal(s, axis1=1, axis2=2) / 2, mu2)
        self._s = s
        self._is_fit &= is_in_range(s) & ((s == s.swapaxes(1, 2)) & (s.imag >= 0)).all(axis=(1, 2))
        largest, squares = np.abs(s).max(axis=(1, 2)), s + self._masses2[:, :, None] + self._masses2[:, None, :]
        for n, (i, j) in enumerate(self._pairs):
            reach = self._reach(i, j, largest) + PRINTED * np.abs(s[:, i, j])
            is_near = (np.abs(squares[:, i, j] - self._shells(i, j)) <= reach).any(axis=0)
            is_real = (s[:, [i, i, j], [i, j, j]].imag == 0).all(axis=1)
            codes = np.where(is_real, FREE, COMPLEX)
            # Sums of decimals are not those of doubles, so a shell is confirmed exactly.
            near = (is_near & self._is_fit).nonzero()[0]
            codes[near] = list(itertools.starmap(_shell_code, s[near][:, [i, j, i], [i, j, j]].tolist()))
            self.codes[:, self.legs + n] = codes
            self._is_fit &= codes != UNFIT
        self._finish(squares, _SUSPICIOUS * largest[:, None, None] + printed_slack(s))

    def columns(self, pattern: Pattern, rows: Doubles) -> Columns:
        are_complex = {(n, n): pattern[n] < 0 for n in range(self.legs)}
        codes = zip(self._pairs, pattern[self.legs :], strict=True)
        are_complex |= {pair: code == COMPLEX for pair, code in codes if code in (FREE, COMPLEX)}
        columns: Columns = {("s", i, j): _decimals(self._s[rows, i, j], kind) for (i, j), kind in are_complex.items()}
        return columns | {"mu2": Column("decimal", self._mu2[rows])}

    def inputs(self, pattern: Pattern, numbers: Loaded) -> Inputs:
        masses2 = [numbers["s", n, n] * mpq(-1, 2) for n in range(self.legs)]
        squares = [
            numbers["s", i, j] + masses2[i] + masses2[j] if ("s", i, j) in numbers else None for i, j in self._pairs
        ]
        return Inputs(masses2, squares, numbers["mu2"])


@lru_cache(maxsize=256)
def _shell_code(*entries: complex) -> int:
    """The code of the invariant in S_ij, from S_ii, S_jj and S_ij; UNFIT if it only nearly meets a shell."""
    (first, second, between), widths = ([mpq(repr(getattr(z, part))) for z in entries] for part in ("real", "imag"))
    shells = [0, None if widths[0] else -first / 2, None if widths[1] else -second / 2]
    square = between - (first + second) / 2
    return shells.index(square) + NOUGHT if square in shells and 2 * widths[2] == widths[0] + widths[1] else UNFIT
