"""A point with irrational numbers, as a sequence of rational points that close in on it.

Each of them keeps exactly what decides the infrared poles: zeros, mass shells and equal masses. Rational entries stay
as they are. The others are not rounded but shaken, so that no small quantity is rounded away twice in the same manner.
"""

import itertools
import math
import random
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from golem_mp.kinematics.linear import ZERO, Matrix, Vector, added, dot, largest_entry, minkowski, momenta_of, symmetric
from golem_mp.kinematics.reading.entries import FIRST_BITS, Row, Table, approximated
from golem_mp.kinematics.reading.expression_tree import recognised, resolution
from golem_mp.kinematics.reading.numbers import Reading
from golem_mp.kinematics.reading.repair import close_on_shell
from golem_mp.precision.binary import exact_log2_modulus, power_of_two, to_bits
from golem_mp.precision.exact import Exact, exact_complex, height

Shells: TypeAlias = dict[tuple[int, int], Exact]
"""The values that some (r_i − r_j)² with i < j must have."""

_SHELLS = ((0, 0), (1, 0), (0, 1), (1, 1))
"""p² = a m_i² + b m_j²: light-like, on either mass shell, or with S_ij = 0."""
_SHORT_RATIO = 32
"""Bits of a rational factor between two irrational numbers that is kept, as in s = 4 m²."""
_NOISE_BITS = 32


class RationalPoint(NamedTuple):
    s: Matrix
    mu2: Exact
    offsets: Matrix | None


def cayley(squares: Matrix, masses2: Vector) -> list[list[Exact]]:
    """S from the (r_i − r_j)²."""
    return [[squares[i][j] - m_i - m_j for j, m_j in enumerate(masses2)] for i, m_i in enumerate(masses2)]


class IrrationalPoint:
    """The entries of a point, and the function that builds a `Point` from them at whatever precision they have.

    Attributes:
        resolution: Bits beyond which nothing cancels at this point unless it cancels exactly.
    """

    def __init__(self, build: Callable[[Table, Row, Exact], Any], table: Table, masses: Row, mu2: Reading) -> None:
        self.build, self.rows = build, (*table, masses, [mu2])
        distinct = {entry for row in self.rows for entry in row}
        depths = sorted(resolution(e.irrational) if e.irrational else 2 * height(e.value) for e in distinct)
        self.resolution = depths[-1] + max(depths[-2:][0], 128)
        self.first_bits = max(FIRST_BITS, 4 * self.resolution)
        self._sharp: dict[int, Any] = {}

    def sharp(self, bits: int = 0) -> Any:
        """The `Point` of entries that are good to many bits. Its zeros and shells are only as good as that."""
        bits = max(bits, self.first_bits)
        if bits not in self._sharp:
            *table, masses, (mu2,) = (
                [approximated(e.irrational, bits) if e.irrational and bits > FIRST_BITS else e for e in row]
                for row in self.rows
            )
            self._sharp[bits] = self.build(table, masses, mu2.value)
        return self._sharp[bits]

    def built_by(self, build: Callable[[Table, Row, Exact], Any]) -> "IrrationalPoint":
        """The same entries, with another function to build a `Point` from them."""
        *table, masses, (mu2,) = self.rows
        return IrrationalPoint(build, table, masses, mu2)

    def _shaker(self, bits: int, scale: Exact, sharp_bits: int) -> "_Shaker":
        return _Shaker(bits, self.resolution, scale * power_of_two(_NOISE_BITS - sharp_bits))

    @cached_property
    def offsets(self) -> Matrix | None:
        """The r_i: exact where they are rational, and otherwise good to `first_bits`."""
        vectors = self.sharp().offsets
        if vectors is None:
            return None
        shaker = self._shaker(0, largest_entry(vectors), self.first_bits)
        return [[x if (known := shaker.rational(x)) is None else known for x in vector] for vector in vectors]

    @cached_property
    def has_rational_s(self) -> bool:
        """Whether S and μ² are rational, as they often are for irrational momenta."""
        first, second = (self.approximation(bits, keep_rank=False)[:2] for bits in (64, 65))
        return first == second

    @property
    def is_rational(self) -> bool:
        return self.has_rational_s and self.approximation(64).offsets == self.offsets

    def approximation(self, bits: int, *, keep_rank: bool = True) -> RationalPoint:
        """A rational point some 2^−bits away.

        With `keep_rank`, the S of five or more momenta has the linear relations of the offsets that come with it,
        which are None if that cannot be had. Without it, all rational invariants stay as they are.
        """
        sharp_bits = self.first_bits * 2 ** max(0, math.ceil(math.log2((bits + 2 * self.resolution) / self.first_bits)))
        sharp = self.sharp(sharp_bits)
        size, vectors = len(sharp.s), sharp.offsets
        largest = max(abs(part) for row in sharp.s for entry in row for part in (entry.real, entry.imag))
        shaker = self._shaker(bits, max(largest, largest_entry(vectors) ** 2 if vectors else ZERO), sharp_bits)
        true_masses = sharp.masses2
        masses = list(map(shaker.moved, true_masses))
        squares: list[list[Exact]] = [[ZERO] * size for _ in range(size)]
        shells = []
        for i, j in itertools.combinations(range(size), 2):
            true = sharp.invariant(i, j)
            on = (ab for ab in _SHELLS if shaker.is_zero(true - dot(ab, (true_masses[i], true_masses[j]))))
            if shell := next(on, None):
                shells.append((i, j))
            squares[i][j] = squares[j][i] = dot(shell, (masses[i], masses[j])) if shell else shaker.moved(true)
        mu2 = self._shaker(bits + 1, sharp.mu2, sharp_bits).moved(sharp.mu2)
        if vectors:
            of_vectors = self._shaker(bits + 2, largest_entry(vectors), sharp_bits)
            vectors = [list(map(of_vectors.moved, vector)) for vector in vectors]
            if keep_rank and size > 4 and (shaker.has_moved or of_vectors.has_moved):
                squares, vectors = _in_four_dimensions(vectors, {(i, j): squares[i][j] for i, j in shells}, bits)
        return RationalPoint(cayley(squares, masses), mu2, vectors)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_sharp": {}}


class _Shaker:
    """Turns numbers with an absolute error of `noise` into short ones, and keeps simple ratios between them."""

    def __init__(self, bits: int, resolution: int, noise: Exact) -> None:
        self._bits, self._resolution, self._noise = bits, resolution, noise
        self._random = random.Random(bits)
        self._moved: list[tuple[Exact, Exact]] = []

    @property
    def has_moved(self) -> bool:
        return bool(self._moved)

    def is_zero(self, z: Exact) -> bool:
        return bool(abs(z.real) <= self._noise and abs(z.imag) <= self._noise)

    def _good_bits(self, real: Exact) -> int:
        return math.floor(exact_log2_modulus(real) - exact_log2_modulus(self._noise)) - 2

    def rational(self, real: Exact) -> Exact | None:
        if self.is_zero(real):
            return ZERO
        good = self._good_bits(real)
        return recognised(real, min(self._resolution, good // 3), good) if good > 3 else None

    def moved(self, z: Exact) -> Exact:
        return exact_complex(self._part(z.real), self._part(z.imag))

    def _part(self, real: Exact) -> Exact:
        if (known := self.rational(real)) is not None:
            return known
        for true, moved in self._moved:
            if ratio := recognised(real / true, _SHORT_RATIO, max(0, min(map(self._good_bits, (real, true))))):
                return ratio * moved
        step = self._random.choice((-1, 1)) * mpq(self._random.randrange(2**15, 2**16), 2**16)
        self._moved.append((real, to_bits(real * (1 + step * power_of_two(-self._bits)), self._bits + 16)))
        return self._moved[-1][1]


def _in_four_dimensions(offsets: Matrix, shells: Shells, bits: int) -> tuple[list[list[Exact]], Matrix | None]:
    """The (r_i − r_j)² and the offsets of a point that meets the shells, which `offsets` miss by about 2^−bits.

    It stays within the dimensions that the offsets span.

    The legs are moved onto their shells if rational ones can be found, and a change of the metric does the rest. If
    even that misses a shell, it is simply set, and no offsets belong to the result.
    """
    legs = momenta_of(offsets)
    ends = {i: (i - 1, i) if i else (0, len(legs) - 1) for i in range(len(legs))}
    of_legs = {i: shells[pair] for i, pair in ends.items() if pair in shells and not shells[pair].imag}
    hardest_first = sorted(ends, key=lambda i: -largest_entry([legs[i]]))
    if closed := close_on_shell(legs, of_legs, hardest_first, largest_entry(legs) * power_of_two(-bits // 2)):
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
        if abs(row[pivot]) > largest_entry([products[pair]]) * power_of_two(-bits // 2):
            row = [entry / row[pivot] for entry in row]
            solved = {n: [a - old[pivot] * b for a, b in zip(old, row, strict=True)] for n, old in solved.items()}
            solved[pivot] = row
    change = [solved[slot][-1] if slot in solved else ZERO for slot in range(len(slots))]
    return symmetric(len(offsets), lambda i, j: minkowski(pairs[i, j], pairs[i, j]) + dot(products[i, j], change))
