"""The zeros of det S and det G that a face is near, and how near.

With W = S⁻¹, changing one invariant by t multiplies det S by (1 + t W_ij)² − t² W_ii W_jj. The same holds for det G,
with the inverse of S bordered by ones. So the nearest zero along an invariant is known exactly, and is classified
as any other point is.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import mpmath
from gmpy2 import isqrt, mpq

from golem_mp.kinematics.faces import Centre, Face, FaceGeometry, labels_of
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, invert, largest_entry, submatrix
from golem_mp.pickles import public
from golem_mp.precision.binary import bits_for, power_of_two
from golem_mp.precision.exact import Exact
from golem_mp.precision.roots import rational_root
from golem_mp.singularities.landau.irrationals import Limit, SplitS, to_mpf
from golem_mp.singularities.landau.verdicts import Classifier, Kind, Verdict, strength, zero_block

_SPARE_BITS = 128
_SMALL, _CROWD = mpq(1, 100), 10
"""Zeros of det S crowd round a soft or collinear point. Close to one, another must be much nearer to be named."""


@public("golem_mp.singularities")
@dataclass(frozen=True)
class Nearby(Verdict):
    """A zero near the point, with the [`Verdict`][golem_mp.singularities.Verdict] that holds there.

    Attributes:
        distance: The largest change of an entry of S that leads there, over the point's largest |S_ij|.
        moved: The pairs of labels (i, j) whose S_ij change.
    """

    distance: mpmath.mpf
    moved: tuple[tuple[int, int], ...]


@dataclass(frozen=True, slots=True)
class _Move:
    size: Exact
    shifts: dict[tuple[int, int], Exact]
    """By position in the face."""


def ranked(real: Matrix, imag: Matrix, faces: Mapping[Face, Verdict], digits: int, blur: Exact) -> tuple[Nearby, ...]:
    """For each face the nearest zero of either determinant that it is not on, nearest first.

    `blur` is far more than the error of S, and far less than any true distance.
    """
    scale = largest_entry(real)
    found: dict[tuple[Face, Kind], Nearby] = {}
    for face, present in faces.items():
        for move in sorted(_moves(submatrix(real, face, face), digits), key=lambda move: move.size):
            if move.size <= blur:
                continue
            there = [list(row) for row in real]
            for (i, j), shift in move.shifts.items():
                there[face[i]][face[j]] = there[face[j]][face[i]] = real[face[i]][face[j]] + shift
            verdict = Classifier(SplitS(there, imag), digits).verdict(face)
            if (verdict.kind, verdict.behaviour) != (present.kind, present.behaviour):
                moved = tuple((face[i] + 1, face[j] + 1) for i, j in move.shifts)
                near = Nearby(**vars(verdict), distance=to_mpf(move.size / scale, digits), moved=moved)
                found.setdefault((labels_of(face), verdict.kind), near)
    return tuple(sorted(found.values(), key=lambda near: (near.distance, strength(near))))


def _moves(s: Matrix, digits: int) -> Iterator[_Move]:
    geometry, bits = FaceGeometry(s), bits_for(digits) + _SPARE_BITS
    if geometry.det_s:
        roots = sorted(_roots(s, geometry.inverse, bits), key=lambda move: move.size)
        infrared = _to_infrared(s)
        yield from infrared
        for root in roots if len(s) == 2 else roots[:1]:
            if infrared[0].size > min(_SMALL * largest_entry(s), _CROWD * root.size):
                yield root
        yield from sorted(_to_two_solutions(s, geometry.inverse), key=lambda move: move.size)[:1]
    else:
        yield from _to_more_zeros(s)
    if isinstance(geometry.shape, Centre):
        yield from sorted(_roots(s, geometry.shape.w, bits), key=lambda move: move.size)[:1]


def _roots(s: Matrix, w: Matrix, bits: int) -> Iterator[_Move]:
    """Entries that are zero stay so, as they belong to massless or on-shell legs."""
    for i, j in itertools.combinations(range(len(s)), 2):
        square = w[i][i] * w[j][j]
        if square < 0 or not s[i][j]:
            continue
        if (root := rational_root(square)) is not None:
            yield from (_Move(abs(ONE / x), {(i, j): -ONE / x}) for x in {w[i][j] + root, w[i][j] - root} if x)
            continue
        # The second root comes from the product of the two, which spares a cancellation.
        large = w[i][j] + (1 if w[i][j] > 0 else -1) * _square_root(square, 2 * bits)
        for shift in (-ONE / large, -large / (w[i][j] ** 2 - square)):
            yield _Move(abs(shift), {(i, j): Limit(shift * (1 + power_of_two(-bits)), shift)})


def _square_root(square: Exact, bits: int) -> Exact:
    product = square.numerator * square.denominator
    spare = max(0, bits - product.bit_length() // 2)
    return mpq(isqrt(product << 2 * spare), square.denominator << spare)


def _to_infrared(s: Matrix) -> list[_Move]:
    """Set the smallest entries to zero until det S vanishes whatever the others are, and then those of like size."""
    face = tuple(range(len(s)))
    moves: list[_Move] = []
    for size in sorted({abs(entry) for row in s for entry in row if entry}):
        if moves and size > min(_CROWD * moves[0].size, _SMALL * largest_entry(s)):
            break
        if block := zero_block([[entry if abs(entry) > size else ZERO for entry in row] for row in s], face):
            pairs = sorted({(min(pair), max(pair)) for pair in itertools.product(*block)})
            moves.append(_Move(size, {(i, j): -s[i][j] for i, j in pairs if s[i][j]}))
    return moves


def _to_more_zeros(s: Matrix) -> Iterator[_Move]:
    """Where det S is zero already, the small entries can still hide a further soft or collinear pole."""
    pairs = list(itertools.combinations_with_replacement(range(len(s)), 2))
    for size in sorted({abs(entry) for row in s for entry in row if 0 < abs(entry) < _SMALL * largest_entry(s)}):
        yield _Move(size, {(i, j): -s[i][j] for i, j in pairs if 0 < abs(s[i][j]) <= size})


def _to_two_solutions(s: Matrix, w: Matrix) -> Iterator[_Move]:
    """Subtracting the inverse of a 2 × 2 block of W from that block of S lowers its rank by two."""
    for pair in itertools.combinations(range(len(s)), 2):
        if inverse := invert(submatrix(w, pair, pair))[1]:
            shifts = {(pair[a], pair[b]): -inverse[a][b] for a, b in ((0, 0), (0, 1), (1, 1)) if inverse[a][b]}
            if largest_entry(inverse) < _SMALL * largest_entry(s) and all(s[i][j] for i, j in shifts):
                yield _Move(largest_entry(inverse), shifts)
