"""Exact linear algebra on small matrices of (complex) rationals, and on four-vectors (E, x, y, z)."""

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import chain, combinations
from typing import Any, Protocol, TypeAlias, TypeVar

from gmpy2 import mpq

from golem_mp.precision import Doubles
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.precision.exact import Exact, ExactLike
from golem_mp.precision.tracked import Tracked

Vector: TypeAlias = Sequence[Exact]
Matrix: TypeAlias = Sequence[Vector]

Entry = TypeVar("Entry", Exact, Tracked, Doubles)
"""A component of a vector. A batch puts its own numbers through the formulas of a single point."""
_T = TypeVar("_T", covariant=True)
ZERO, ONE = mpq(0), mpq(1)
METRIC = (1, -1, -1, -1)


class Components(Protocol[_T]):
    """A vector as a list, or as the first axis of an array."""

    def __getitem__(self, mu: int, /) -> _T: ...
    def __iter__(self) -> Iterator[_T]: ...


def largest_entry(real: Matrix) -> Exact:
    """The largest modulus of an entry of a matrix, or of a component of some vectors."""
    return max(map(abs, chain.from_iterable(real)))


def log2_largest(matrix: Matrix) -> float:
    """log₂ of the largest modulus."""
    return max((exact_log2_modulus(entry) for row in matrix for entry in row), default=-math.inf)


def dot(left: Sequence[ExactLike], right: Sequence[ExactLike]) -> Exact:
    total = ZERO
    for a, b in zip(left, right, strict=True):
        if a and b:
            total = total + a * b
    return total


def submatrix(matrix: Sequence[Sequence[_T]], rows: Sequence[int], columns: Sequence[int]) -> list[list[_T]]:
    return [[matrix[i][j] for j in columns] for i in rows]


def symmetric(size: int, entry: Callable[[int, int], Exact]) -> list[list[Exact]]:
    """From the entries with i < j. The diagonal is zero."""
    matrix = [[ZERO] * size for _ in range(size)]
    for i, j in combinations(range(size), 2):
        matrix[i][j] = matrix[j][i] = entry(i, j)
    return matrix


def invert(matrix: Matrix) -> tuple[Exact, Matrix | None]:
    """The determinant and the inverse, or (0, None). Gauss–Jordan elimination in place."""
    rows = [list(row) for row in matrix]
    determinant, swaps = ONE, []
    for k in range(len(rows)):
        found = next((i for i in range(k, len(rows)) if rows[i][k]), None)
        if found is None:
            return ZERO, None
        if found != k:
            rows[k], rows[found] = rows[found], rows[k]
            swaps.append((k, found))
            determinant = -determinant
        determinant = determinant * rows[k][k]
        scale, rows[k][k] = ONE / rows[k][k], ONE
        pivot = rows[k] = [entry * scale for entry in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                factor, row[k] = row[k], ZERO
                rows[i] = [entry - factor * above for entry, above in zip(row, pivot, strict=True)]
    for k, found in reversed(swaps):
        for row in rows:
            row[k], row[found] = row[found], row[k]
    return determinant, rows


def null_space(matrix: Matrix) -> list[Vector]:
    """A basis of the v with matrix · v = 0. The matrix has at least one row."""
    rows = [list(row) for row in matrix]
    width = len(rows[0])
    pivots: list[int] = []
    for column in range(width):
        k = len(pivots)
        found = next((i for i in range(k, len(rows)) if rows[i][column]), None)
        if found is None:
            continue
        rows[k], rows[found] = rows[found], rows[k]
        scale = ONE / rows[k][column]
        pivot = rows[k] = [entry * scale for entry in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[column]:
                rows[i] = [entry - row[column] * above for entry, above in zip(row, pivot, strict=True)]
        pivots.append(column)
    basis: list[Vector] = []
    for free in range(width):
        if free not in pivots:
            solved = {column: -row[free] for column, row in zip(pivots, rows, strict=False)} | {free: ONE}
            basis.append([solved.get(column, ZERO) for column in range(width)])
    return basis


def minkowski(p: Components[Entry], q: Components[Entry]) -> Entry:
    return p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3]


def added(p: Components[Entry], q: Components[Entry], factor: Entry | int | None = None) -> list[Entry]:
    return list(map(operator.add, p, q if factor is None else [b * factor for b in q]))


def difference(p: Components[Entry], q: Components[Entry]) -> list[Entry]:
    return list(map(operator.sub, p, q))


def total(vectors: Sequence[Sequence[Entry]]) -> Sequence[Entry]:
    origin: list[Any] = [ZERO] * 4  # only exact sums are ever empty
    return reduce(added, vectors) if vectors else origin


def momenta_of(offsets: Matrix) -> list[Vector]:
    """p_i = r_i − r_(i−1)."""
    return [difference(r, offsets[i - 1]) for i, r in enumerate(offsets)]
