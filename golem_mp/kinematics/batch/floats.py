"""Arrays of doubles as points, without exact arithmetic. Each is the point that a `Loop` makes of the same numbers.

Only clear cases are decided here. Anything doubtful, and all bad input, is marked and left to the exact reader.
All arrays but `codes` have the points along their last axis, whose length is 1 if all points share the numbers.
"""

import itertools
from functools import lru_cache, reduce
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from golem_mp.kinematics.batch.patterns import (
    COMPLEX,
    FREE,
    NOUGHT,
    UNFIT,
    WIDEST,
    Codes,
    Column,
    Columns,
    Inputs,
    Loaded,
    Pattern,
    is_own_mass,
    plain_inputs,
    runs,
)
from golem_mp.kinematics.faces import Face, subfaces
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.kinematics.reading.near_misses import EIGENVALUE_ERROR, MOST_MEMBERS, SUSPICIOUS, suspects
from golem_mp.kinematics.reading.numbers import DOUBLE_NOISE, ROUNDED_FROM
from golem_mp.kinematics.reading.rounding import CLOSE
from golem_mp.precision import Doubles, Indices, Mask

_FARTHEST = 70
_TO_15_DIGITS = np.array([float(f"1e{14 - decade}") for decade in range(-_FARTHEST, _FARTHEST + 1)])

_Minors: TypeAlias = dict[tuple[Face, Face], Doubles | int]

NOISE = float(DOUBLE_NOISE)
CLEARLY = 1.1
"""A limit of the exact reader is kept at a distance by this factor, which covers the rounding of doubles."""


class Spellings(NamedTuple):
    digits: NDArray[np.int8]
    """The significant digits, or fewer: 16 stands for 17 too, and 584.8339000000001 has 7, as printed."""
    half_unit: Doubles
    """Half a unit of the last of those digits."""
    is_exact: Mask
    """Where these are the digits of the spelling itself."""


def spellings(doubles: Doubles) -> Spellings:
    moduli = np.abs(doubles, order="C")
    power = _TO_15_DIGITS.take((np.log10(moduli) + _FARTHEST).astype(np.intp), mode="clip")
    scaled = moduli * power
    whole, printed = np.rint(scaled), np.rint(scaled * 1e-5) * 1e5
    is_power_held = (power >= 1) & (power <= 1e22)
    is_exact = is_power_held & (whole / power == moduli)
    is_printed = ~is_exact & (np.abs(scaled - printed) < 1)
    digits, half_unit = (moduli != 0) * np.int8(16), 0.05 / power

    short = np.flatnonzero((is_exact | is_printed | ~is_power_held) & (moduli != 0))
    whole = np.where(is_printed.take(short), printed.take(short), whole.take(short))
    zeros = np.zeros(len(short), np.int8)
    for step in (8, 4, 2, 1):
        quotient = whole / 10**step
        is_whole = quotient == np.rint(quotient)
        whole, zeros = np.where(is_whole, quotient, whole), zeros + is_whole * np.int8(step)
    digits.ravel()[short] = 15 - zeros
    half_unit.ravel()[short] *= (10.0 ** np.arange(1, 17)).take(zeros)
    return Spellings(digits, half_unit, is_exact)


def most_written(numbers: Doubles) -> Doubles:
    """An upper bound on the `written_slack` of each number."""
    digits, half_unit, _ = spellings(numbers.real)
    is_rounded = digits >= ROUNDED_FROM
    if np.iscomplexobj(numbers):  # a long width makes a short real part count as rounded
        is_rounded |= numbers.imag != 0
    return half_unit * is_rounded


def packed(numbers: Doubles) -> Doubles:
    """As contiguous doubles, and only once if they were given once for all points."""
    return np.ascontiguousarray(numbers if numbers.strides[-1] else numbers[..., :1], np.result_type(numbers, float))


def is_in_range(numbers: Doubles, *, may_be_complex: bool = False) -> Mask:
    """For each point, whether all its numbers are finite and of a size that leaves room for squares."""
    moduli = np.abs(numbers.real)
    is_fit: Mask = (moduli == 0) | ((moduli > 2.0 ** (-WIDEST / 2)) & (moduli < 2.0 ** (WIDEST / 2)))
    if np.iscomplexobj(numbers):
        is_fit &= is_in_range(numbers.imag) if may_be_complex else numbers.imag == 0
    return np.asarray(is_fit.all(axis=tuple(range(numbers.ndim - 1))))


def decimals(numbers: Doubles, *, is_complex: bool = False) -> Column:
    return Column("decimal", np.asarray(numbers.real, float), numbers.imag if is_complex else None)


def shell_codes(is_on: Mask) -> Codes:
    """From whether each invariant is on each of its three `_shells`. Of equal ones, the first counts."""
    code: Codes = is_on[0] * np.int8(NOUGHT)
    for n in (1, 2):
        code += (is_on[n] & (code == FREE)) * np.int8(NOUGHT + n)
    return code


class FloatPoints:
    """The part that all kinds share. Beside the caller's arrays, a source keeps only a few bytes for each point."""

    def __init__(self, masses2: Doubles, mu2: Doubles, factor: float = 1) -> None:
        self.legs, count = masses2.shape
        self._masses2, self._mu2 = masses2, mu2
        self._pairs = invariant_pairs(self.legs)
        self._ends = np.array(self._pairs, np.intp).reshape(-1, 2).T
        masses2, mu2 = factor * packed(masses2), packed(mu2)
        self.codes = np.zeros((self.legs + len(self._pairs), count), np.int8).T
        for n, (mass2, code) in enumerate(zip(masses2, self.codes.T, strict=False)):
            back = ((masses2[: n + 1] == mass2) * np.arange(n, -1, -1, dtype=np.int8)[:, None]).max(axis=0)
            code[:] = (n + 1 - back) * (mass2 != 0) * (1 - np.int8(2) * (mass2.imag != 0))
        self.is_warned = np.zeros(count, bool)
        """The points whose `Loop` warns, though they are clear."""
        self._is_fit = np.ones(count, bool) & is_in_range(masses2, may_be_complex=True) & is_in_range(mu2)
        self._is_fit &= ((masses2.real >= 0) & (masses2.imag <= 0)).all(axis=0) & (mu2.real > 0)

    def _shells(self, of_masses: Doubles) -> Doubles:
        """For each invariant zero and the entries of its two masses, in the order of their codes."""
        first, second = of_masses[self._ends]
        return np.stack([np.zeros_like(first), first, second])

    def _is_near_shell(self, squares: Doubles, masses2: Doubles, written: Doubles, largest: Doubles) -> Mask:
        """Whether `onto_shells` may look at each invariant. `written` includes the slack of each shell."""
        shells = self._shells(masses2)
        is_infrared = (shells[1] * shells[2] == 0) & (shells == shells[1] + shells[2])
        wide = np.minimum(10 * written + float(CLOSE) * largest, np.where(shells, np.abs(shells), np.inf))
        reach = np.maximum(written + float(SUSPICIOUS) * largest, is_infrared * wide)
        return np.asarray((np.abs(squares - shells) <= CLEARLY * reach + NOISE * largest).any(axis=0))

    def _finish(self, squares: Doubles, slack: Doubles, masses2: Doubles, of_masses: Doubles) -> None:
        """Leave out the points near a Landau singularity too, from the invariants, the masses and their slacks."""
        (i, j), codes, every = self._ends, self.codes.T[self.legs :], np.arange(self.legs)
        shells, of_masses = self._shells(masses2), of_masses + NOISE * np.abs(masses2)
        # What the pattern puts on a shell is there exactly.
        is_free = (codes == FREE) | (codes == COMPLEX)
        squares = is_free * squares + (codes == NOUGHT + 1) * shells[1] + (codes == NOUGHT + 2) * shells[2]
        s = np.empty((self.legs, self.legs, len(self.codes)), np.result_type(squares, masses2))
        slacks = np.empty(s.shape)
        s[i, j] = s[j, i] = squares - shells[1] - shells[2]
        slacks[i, j] = slacks[j, i] = (slack + of_masses[i] + of_masses[j]) * (s[i, j] != 0)
        s[every, every], slacks[every, every] = -2 * masses2, 2 * of_masses
        rows = np.flatnonzero(_may_be_singular(s, slacks) & self._is_fit)
        if len(rows):
            found = suspects(*(np.moveaxis(table[..., rows], -1, 0) for table in (s, slacks)))
            self._is_fit[rows[[row for row, _ in found]]] = False
        self.codes[~self._is_fit] = UNFIT
        self.is_warned &= self._is_fit

    def columns(self, pattern: Pattern, rows: Indices) -> Columns:
        columns: Columns = {"mu2": decimals(self._mu2[rows])}
        for n in range(self.legs):
            if is_own_mass(pattern, n):
                columns["mass2", n] = decimals(self._masses2[n][rows], is_complex=pattern[n] < 0)
        return columns


def _may_be_singular(s: Doubles, slack: Doubles) -> Mask:
    """A sieve for `suspects` that needs no eigenvalues.

    The least of them is at least |det| / (n²/(n − 1))^((n − 1)/2) for n × n entries of at most 1.
    """
    bits = (1 << np.arange(len(s), dtype=np.int16))[:, None]
    positive, negative = ((test * bits).sum(axis=1, dtype=np.int16) for test in (s.real > 0, s.real < 0))
    moduli, most = np.abs(s.real), slack.max(axis=1)
    unit = moduli.max(axis=(0, 1))
    minors: _Minors = {((i,), (j,)): s[i, j].real / unit for i, j in np.ndindex(s.shape[:2])}
    found = np.zeros(s.shape[2], bool)
    for face in subfaces(tuple(range(len(s))), 2, MOST_MEMBERS):
        n, members, rows = len(face), sum(1 << i for i in face), list(face)
        has_both_signs = ((positive[rows] & members != 0) & (negative[rows] & members != 0)).all(axis=0)
        if has_both_signs.any():
            scales = np.array([reduce(np.maximum, (moduli[i, j] for j in face)) for i in face])
            reach = 2 * n * most[rows].sum(axis=0) / scales.min(axis=0) + 2 * EIGENVALUE_ERROR
            least = (n * n / (n - 1)) ** ((n - 1) / 2) * reach * (scales / unit).prod(axis=0)
            found |= has_both_signs & ~(np.abs(_minor(minors, face, face)) > least)
    return found


def _minor(known: _Minors, rows: Face, columns: Face) -> Doubles | int:
    """Up to a sign that depends only on its size."""
    if (rows, columns) not in known:
        known[rows, columns] = 0
        for n, j in enumerate(columns):
            term = known[rows[:1], (j,)] * _minor(known, rows[1:], columns[:n] + columns[n + 1 :])
            known[rows, columns] = term - known[rows, columns]
    return known[rows, columns]


class FloatInvariants(FloatPoints):
    def __init__(self, squares: Doubles, masses2: Doubles, mu2: Doubles) -> None:
        super().__init__(masses2, mu2)
        self._squares = squares
        squares, masses2 = packed(squares), packed(masses2)
        self._is_fit &= is_in_range(squares)
        squares, written, of_masses = squares.real, most_written(squares), most_written(masses2)
        shells = self._shells(masses2)
        largest = np.maximum(np.abs(squares - shells[1] - shells[2]).max(axis=0, initial=0), 2 * np.abs(masses2).max(0))
        codes = self.codes.T[self.legs :] = shell_codes(squares == shells)
        is_near = self._is_near_shell(squares, masses2, written + self._shells(of_masses), largest)
        self._is_fit &= ~(is_near & (codes == FREE)).any(axis=0)
        self._finish(squares, written + 2 * NOISE * largest, masses2, of_masses)

    def columns(self, pattern: Pattern, rows: Indices) -> Columns:
        free = (n for n, code in enumerate(pattern[self.legs :]) if code == FREE)
        return super().columns(pattern, rows) | {("square", n): decimals(self._squares[n][rows]) for n in free}

    def inputs(self, pattern: Pattern, numbers: Loaded) -> Inputs:
        return plain_inputs(self.legs, pattern, numbers)


class FloatMatrices(FloatPoints):
    def __init__(self, s: Doubles, mu2: Doubles) -> None:
        diagonal = np.diagonal(s).T
        super().__init__(diagonal, mu2, factor=-0.5)
        self._s = s
        s, diagonal, (i, j) = packed(s), packed(diagonal), self._ends
        between, masses2, largest = s[i, j], diagonal / -2, np.abs(s).max(axis=(0, 1))
        self._is_fit &= is_in_range(between, may_be_complex=True) & ((between == s[j, i]) & (between.imag >= 0)).all(0)
        squares, written, of_masses = between + masses2[i] + masses2[j], most_written(between), most_written(diagonal)
        is_near = self._is_near_shell(squares, masses2, written + self._shells(of_masses), largest) & self._is_fit
        for n, (a, b) in enumerate(self._pairs):
            codes, entries = self.codes.T[self.legs + n], s[[a, b, a], [a, b, b]]
            codes[:] = (entries.imag != 0).any(axis=0) * COMPLEX
            # Sums of decimals are not those of doubles, so a shell is confirmed exactly.
            entries = np.broadcast_to(entries, (3, len(codes))).compress(is_near[n], axis=1)
            starts, lengths = runs(entries)
            codes[is_near[n]] = np.repeat(list(itertools.starmap(_shell_code, entries.T[starts].tolist())), lengths)
            self._is_fit &= codes != UNFIT
        self._finish(squares, written + 2 * NOISE * largest, masses2, of_masses)

    def columns(self, pattern: Pattern, rows: Indices) -> Columns:
        are_complex = {(n, n): pattern[n] < 0 for n in range(self.legs)}
        codes = zip(self._pairs, pattern[self.legs :], strict=True)
        are_complex |= {pair: code == COMPLEX for pair, code in codes if code in (FREE, COMPLEX)}
        columns: Columns = {"mu2": decimals(self._mu2[rows])}
        return columns | {("s", *at): decimals(self._s[at][rows], is_complex=kind) for at, kind in are_complex.items()}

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
