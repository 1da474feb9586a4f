"""Arrays of doubles as points, without exact arithmetic. Each is the point that a `Loop` makes of the same numbers.

Only clear cases are decided here. Anything doubtful, and all bad input, is marked and left to the exact reader.
"""

import itertools
from functools import lru_cache

import numpy as np
from gmpy2 import mpq

from golem_mp.batch.patterns import COMPLEX, FREE, NOUGHT, UNFIT, WIDEST, Inputs, Pattern, is_own_mass
from golem_mp.batch.varying import FineArithmetic
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.precision.backend import Sizes
from golem_mp.precision.lanes import Lanes

_SUSPICIOUS = 1e-13
"""Ten times the distance from a shell at which the exact reader warns or snaps."""


def is_tame(numbers: Sizes) -> Sizes:
    """For each point, whether all its numbers are finite and of a size that leaves room for squares."""
    moduli = np.abs(numbers.reshape(len(numbers), -1))
    return ((moduli == 0) | ((moduli > 2.0 ** (-WIDEST / 2)) & (moduli < 2.0 ** (WIDEST / 2)))).all(axis=1)


class FloatPoints:
    """The part that all kinds share: masses of shape (points, N), and μ² of shape (points,)."""

    def __init__(self, masses2: Sizes, mu2: Sizes) -> None:
        self.legs = masses2.shape[1]
        self._masses2, self._mu2 = masses2, mu2.real
        self._pairs = invariant_pairs(self.legs)
        first_equal = (masses2[:, :, None] == masses2[:, None, :]).argmax(axis=2)
        self.codes = np.zeros((len(mu2), self.legs + len(self._pairs)), dtype=np.int8)
        self.codes[:, : self.legs] = (first_equal + 1) * (masses2 != 0) * np.where(masses2.imag == 0, 1, -1)
        self._is_fit = is_tame(masses2) & ((masses2.real >= 0) & (masses2.imag <= 0)).all(axis=1)
        self._is_fit &= is_tame(mu2) & (mu2.real > 0) & (mu2.imag == 0)

    def _shells(self, i: int, j: int) -> Sizes:
        """Zero and the two masses, in the order of their codes. A mass with a width is no shell."""
        masses2 = self._masses2[:, [i, j]].T
        return np.concatenate([np.zeros((1, len(self._mu2))), np.where(masses2.imag == 0, masses2.real, np.inf)])

    def _finish(self) -> None:
        self.codes[~self._is_fit] = UNFIT

    def _masses(self, fine: FineArithmetic, pattern: Pattern, rows: Sizes) -> list[Lanes | None]:
        return [fine.decimal(self._masses2[rows, n]) if is_own_mass(pattern, n) else None for n in range(self.legs)]


class FloatInvariants(FloatPoints):
    def __init__(self, squares: Sizes, masses2: Sizes, mu2: Sizes) -> None:
        super().__init__(masses2, mu2)
        self._squares = squares
        self._is_fit &= is_tame(squares) & (squares.imag == 0).all(axis=1)
        reach = _SUSPICIOUS * (np.abs(squares).max(axis=1, initial=0) + 2 * np.abs(masses2).max(axis=1))
        for n, (i, j) in enumerate(self._pairs):
            misses = np.abs(squares[:, n].real - self._shells(i, j))
            is_on_shell = misses.min(axis=0) == 0
            self.codes[:, self.legs + n] = np.where(is_on_shell, misses.argmin(axis=0) + NOUGHT, FREE)
            self._is_fit &= is_on_shell | (misses.min(axis=0) > reach)
        self._finish()

    def inputs(self, fine: FineArithmetic, pattern: Pattern, rows: Sizes) -> Inputs:
        codes = enumerate(pattern[self.legs :])
        squares = [fine.decimal(self._squares[rows, n]) if code == FREE else None for n, code in codes]
        return Inputs(self._masses(fine, pattern, rows), squares, fine.decimal(self._mu2[rows]))


class FloatMatrices(FloatPoints):
    def __init__(self, s: Sizes, mu2: Sizes) -> None:
        super().__init__(-np.diagonal(s, axis1=1, axis2=2) / 2, mu2)
        self._s = s
        self._is_fit &= is_tame(s) & ((s == s.swapaxes(1, 2)) & (s.imag >= 0)).all(axis=(1, 2))
        reach = _SUSPICIOUS * np.abs(s).max(axis=(1, 2))
        for n, (i, j) in enumerate(self._pairs):
            squares = s[:, i, j] + self._masses2[:, i] + self._masses2[:, j]
            is_near = np.abs(squares - self._shells(i, j)).min(axis=0) <= reach
            is_real = (s[:, [i, i, j], [i, j, j]].imag == 0).all(axis=1)
            codes = np.where(is_real, FREE, COMPLEX)
            # Sums of decimals are not those of doubles, so a shell is confirmed exactly.
            near = (is_near & self._is_fit).nonzero()[0]
            codes[near] = list(itertools.starmap(_shell_code, s[near][:, [i, j, i], [i, j, j]].tolist()))
            self.codes[:, self.legs + n] = codes
            self._is_fit &= codes != UNFIT
        self._finish()

    def inputs(self, fine: FineArithmetic, pattern: Pattern, rows: Sizes) -> Inputs:
        masses2 = [fine.decimal(self._s[rows, n, n]) * mpq(-1, 2) for n in range(self.legs)]
        squares = [
            fine.decimal(self._s[rows, i, j]) + masses2[i] + masses2[j] if code in (FREE, COMPLEX) else None
            for (i, j), code in zip(self._pairs, pattern[self.legs :], strict=True)
        ]
        return Inputs(masses2, squares, fine.decimal(self._mu2[rows]))


@lru_cache(maxsize=256)
def _shell_code(*entries: complex) -> int:
    """The code of the invariant in S_ij, from S_ii, S_jj and S_ij; UNFIT if it only nearly meets a shell."""
    (first, second, between), widths = ([mpq(repr(getattr(z, part))) for z in entries] for part in ("real", "imag"))
    shells = [0, None if widths[0] else -first / 2, None if widths[1] else -second / 2]
    square = between - (first + second) / 2
    return shells.index(square) + NOUGHT if square in shells and 2 * widths[2] == widths[0] + widths[1] else UNFIT
