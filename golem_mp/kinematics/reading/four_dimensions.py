"""Putting vectors that are almost on their shells exactly there, without leaving the dimensions that they span."""

import itertools
from typing import TypeAlias

from golem_mp.kinematics.four_vectors import added, extent, minkowski
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, dot
from golem_mp.kinematics.reading.repair import close_on_shell
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import power_of_two

Shells: TypeAlias = dict[tuple[int, int], Exact]
"""The values that some (r_i − r_j)² with i < j must have."""


def in_four_dimensions(offsets: Matrix, shells: Shells, bits: int) -> tuple[list[list[Exact]], Matrix | None]:
    """The (r_i − r_j)² and the offsets of a point that meets the shells, which `offsets` miss by about 2^−bits.

    The legs are moved onto their shells if rational ones can be found, and a change of the metric does the rest. If
    even that misses a shell, it is simply set, and no offsets belong to the result.
    """
    legs = [added(r, offsets[i - 1], -1) for i, r in enumerate(offsets)]
    ends = {i: (i - 1, i) if i else (0, len(legs) - 1) for i in range(len(legs))}
    of_legs = {i: shells[pair] for i, pair in ends.items() if pair in shells and not shells[pair].imag}
    hardest_first = sorted(ends, key=lambda i: -extent([legs[i]]))
    if closed := close_on_shell(legs, of_legs, hardest_first, extent(legs) * power_of_two(-bits // 2)):
        offsets = list(itertools.accumulate(closed, added, initial=offsets[-1]))[1:]
    squares = _in_changed_metric(offsets, shells, bits)
    is_met = all(squares[i][j] == shell for (i, j), shell in shells.items())
    for (i, j), shell in shells.items():
        squares[i][j] = squares[j][i] = shell
    return squares, offsets if is_met else None


def _in_changed_metric(offsets: Matrix, shells: Shells, bits: int) -> list[list[Exact]]:
    """In the metric g + h the shells are linear in the ten h_μν, and all linear relations between the vectors stay."""
    pairs = {(i, j): added(r, t, -1) for i, r in enumerate(offsets) for j, t in enumerate(offsets) if i < j}
    if all(minkowski(pairs[pair], pairs[pair]) == shell for pair, shell in shells.items()):
        shells = {}
    slots = list(itertools.combinations_with_replacement(range(4), 2))
    products = {pair: [q[mu] * q[nu] for mu, nu in slots] for pair, q in pairs.items()}
    solved: dict[int, Vector] = {}
    for pair, shell in shells.items():
        row: Vector = [*products[pair], shell - minkowski(pairs[pair], pairs[pair])]
        for slot, other in solved.items():
            row = [a - row[slot] * b for a, b in zip(row, other, strict=True)]
        pivot = max(range(len(slots)), key=[abs(entry) for entry in row[:-1]].__getitem__)
        # A shell that follows from the others at the true point would need a large h here.
        if abs(row[pivot]) > extent([products[pair]]) * power_of_two(-bits // 2):
            row = [entry / row[pivot] for entry in row]
            solved = {n: [a - old[pivot] * b for a, b in zip(old, row, strict=True)] for n, old in solved.items()}
            solved[pivot] = row
    change = [solved[slot][-1] if slot in solved else ZERO for slot in range(len(slots))]
    squares = [[ZERO] * len(offsets) for _ in offsets]
    for (i, j), q in pairs.items():
        squares[i][j] = squares[j][i] = minkowski(q, q) + dot(products[i, j], change)
    return squares
