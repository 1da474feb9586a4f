"""Points by their pattern of zero and equal masses and on-shell legs, which fixes every case in the reduction."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.point import Point, invariant_pairs
from golem_mp.kinematics.route import is_below
from golem_mp.precision import Doubles, Indices
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.precision.exact import Exact
from golem_mp.precision.tracked import Tracked

FREE, NOUGHT, FIRST_MASS, SECOND_MASS, COMPLEX = range(5)
"""The code of an invariant. That of a mass is 0, or the label of the first equal one; negated with a width."""
UNFIT = 99
"""In the first place of a row of codes, it marks a point that its source leaves to a more careful one."""
WIDEST = 300
"""The largest |log₂| of an input that doubles hold with room for the products of a kernel."""

Codes: TypeAlias = NDArray[np.int8]
Pattern = tuple[int, ...]
"""The codes of the N masses, then those of the invariants in the order of `invariant_pairs`."""


class Column(NamedTuple):
    """One number of each point: doubles as they are `held`, or that mean their shortest `decimal`; or `rational`s."""

    kind: Literal["held", "decimal", "rational"]
    real: Doubles | Sequence[Exact]
    imag: Doubles | Sequence[Exact] | None = None


Columns: TypeAlias = dict[Hashable, Column]
Loaded: TypeAlias = Mapping[Hashable, Tracked]
"""The same in some arithmetic."""


class Inputs(NamedTuple):
    """What the pattern fixes may be None."""

    masses2: Sequence[Tracked | None]
    squares: Sequence[Tracked | None]
    mu2: Tracked
    offsets: Sequence[Sequence[Tracked | None]] = ()
    """The r_i, if the points were given by vectors. None stands for zero."""


class Source(Protocol):
    """Some points with one number of legs."""

    legs: int
    codes: Codes
    """A row for each point."""

    def columns(self, pattern: Pattern, rows: Indices) -> Columns:
        """The numbers that differ between the points of a pattern."""

    def inputs(self, pattern: Pattern, numbers: Loaded) -> Inputs:
        """What follows from them. It depends on no point, so that it can be traced."""


def plain_inputs(legs: int, pattern: Pattern, numbers: Loaded) -> Inputs:
    """Where the columns are the masses and the invariants themselves."""
    masses2 = [numbers.get(("mass2", n)) for n in range(legs)]
    return Inputs(masses2, [numbers.get(("square", n)) for n in range(len(pattern) - legs)], numbers["mu2"])


def runs(table: Codes | Doubles) -> tuple[Indices, Indices]:
    """The start and the length of each run of equal columns."""
    is_start = np.ones(table.shape[1], bool)
    is_start[1:] = (table[:, 1:] != table[:, :-1]).any(axis=0)
    starts = np.flatnonzero(is_start)
    return starts, np.diff(starts, append=len(is_start))


def groups(source: Source) -> list[tuple[Pattern, Indices]]:
    """Each pattern with its rows."""
    starts, lengths = runs(source.codes.T)
    codes = np.ascontiguousarray(source.codes[starts])
    # As strings of bytes, the rows are sorted far more quickly.
    _, firsts, owners = np.unique(codes.view(f"S{codes.shape[1]}").ravel(), return_index=True, return_inverse=True)
    owners = np.repeat(owners, lengths)
    rows = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
    return [(tuple(pattern), part) for pattern, part in zip(codes[firsts].tolist(), rows, strict=True)]


def is_own_mass(pattern: Pattern, position: int) -> bool:
    return abs(pattern[position]) == position + 1


class ExactPoints:
    """Points that were read and repaired one by one."""

    def __init__(self, points: Sequence[Point], with_offsets: bool = False, are_scaled: bool = False) -> None:
        """Offsets that `are_scaled` to a unit of their own may have components that underflow."""
        self._with_offsets, self._are_scaled = with_offsets, are_scaled
        self.legs = len(points[0].s)
        self._pairs = invariant_pairs(self.legs)
        self._points = points
        self._masses2 = [point.masses2 for point in points]
        self._squares = [[point.invariant(i, j) for i, j in self._pairs] for point in points]
        self.codes = np.array(list(map(self._codes, points, self._masses2, self._squares)), dtype=np.int8)

    def _codes(self, point: Point, masses2: list[Exact], squares: list[Exact]) -> list[int]:
        is_in_range = all(abs(exact_log2_modulus(x)) < WIDEST for x in (*masses2, *squares, point.mu2) if x)
        lacks_offsets = self._with_offsets and not self._are_scaled and not _are_offsets_in_range(point)
        is_elsewhere = point.irrational or point.route or is_below(point.s)
        if is_elsewhere or lacks_offsets or not is_in_range or any(mass2.real < 0 for mass2 in masses2):
            return [UNFIT] * (len(masses2) + len(squares))
        codes = [(masses2.index(mass2) + 1) * (-1 if mass2.imag else 1) if mass2 else 0 for mass2 in masses2]
        for square, (i, j) in zip(squares, self._pairs, strict=True):
            shells = [ZERO, masses2[i], masses2[j]]
            codes.append(COMPLEX if square.imag else shells.index(square) + 1 if square in shells else FREE)
        return codes

    def columns(self, pattern: Pattern, rows: Indices) -> Columns:
        def column(table: list[list[Exact]], n: int, is_complex: bool) -> Column:
            numbers = [table[row][n] for row in rows]
            return Column("rational", [z.real for z in numbers], [mpq(z.imag) for z in numbers] if is_complex else None)

        columns: Columns = {"mu2": Column("rational", [self._points[row].mu2 for row in rows])}
        for n in filter(partial(is_own_mass, pattern), range(self.legs)):
            columns["mass2", n] = column(self._masses2, n, pattern[n] < 0)
        for n, code in enumerate(pattern[self.legs :]):
            if code in (FREE, COMPLEX):
                columns["square", n] = column(self._squares, n, code == COMPLEX)
        for n, mu in itertools.product(range(self.legs), range(4)) if self._with_offsets else ():
            columns["offset", n, mu] = Column("rational", [(self._points[row].offsets or [])[n][mu] for row in rows])
        return columns

    def inputs(self, pattern: Pattern, numbers: Loaded) -> Inputs:
        offsets = [[numbers["offset", n, mu] for mu in range(4)] for n in range(self.legs * self._with_offsets)]
        return plain_inputs(self.legs, pattern, numbers)._replace(offsets=offsets)


def _are_offsets_in_range(point: Point) -> bool:
    entries = itertools.chain(*point.offsets or ())
    return bool(point.offsets) and all(not x.imag and abs(exact_log2_modulus(x)) < WIDEST / 2 for x in entries if x)
