"""Rounded invariants and masses that just miss a shell or a singularity: pointing them out, or snapping them.

On a threshold, or on another Landau singularity, R² vanishes at its stationary point c inside a face. A change δS moves
that value ρ by −½ c·δS·c.
"""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import Literal, TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from golem_mp.kinematics.faces import Centre, Face, FaceGeometry, spell, subfaces
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, invert, largest_entry, log2_largest, submatrix
from golem_mp.kinematics.reading.entries import Row, Table, read_entry
from golem_mp.kinematics.reading.irrational import cayley
from golem_mp.kinematics.reading.numbers import ROUNDED_FROM, Reading
from golem_mp.kinematics.reading.repair import LARGEST_MOVE
from golem_mp.kinematics.reading.rounding import SOFT_NOISE, Note, suspected_noise, written_slack
from golem_mp.precision.binary import power_of_two
from golem_mp.precision.decimals import brief, leading_place
from golem_mp.precision.exact import Exact, norm

Snap: TypeAlias = bool | Literal["noise"]
"""`"noise"` moves only what other programs move too: invariants within the noise of doubles of a shell."""

SUSPICIOUS = mpq(1, 10**14)
"""A rounded invariant this close to a shell, relative to the largest entry, was probably meant to be on it."""
AS_WRITTEN = "taken as written (snap moves it there, exact silences this)"

MOST_MEMBERS = 5
"""In four dimensions, a singularity of more propagators is one of five of them."""
_EDGE = mpq(1, 1000)
"""c may lie so far outside the face: next to a collinear pole, some c_i pass through zero at the singularity."""
EIGENVALUE_ERROR = 1e-13


def onto_shells(s: list[list[Exact]], pairs: Table, masses: Row, snap: Snap, *, is_matrix: bool) -> Iterator[Note]:
    """Point out the invariants that just miss zero or a mass shell, or move them there, in place."""
    largest = largest_part(s)
    reach2 = SUSPICIOUS**2 * max(norm(entry) for row in s for entry in row)
    for i, j in itertools.combinations(range(len(s)), 2):
        numbers = pairs[i][j], masses[i], masses[j]
        if not (any(x.is_rounded for x in numbers) or pairs[i][j].is_residue):
            continue
        m_i, m_j = -s[i][i] / 2, -s[j][j] / 2
        if not (square := s[i][j] + m_i + m_j):
            continue
        shells = [("zero", square, ZERO)]
        shells += [
            (f"the mass shell of propagator {n + 1}", s[i][j] + other, written_slack(masses[n]))
            for n, other in ((i, m_j), (j, m_i))
        ]
        shell, miss, written = min(shells, key=lambda candidate: norm(candidate[1]))
        if norm(miss) <= max(x.blur for x in numbers) * reach2:
            continue
        written, action, is_moved = written + written_slack(pairs[i][j]), None, False
        if norm(miss) < reach2 or norm(miss) <= written**2:
            is_moved = snap is True or (bool(snap) and norm(miss) < reach2)
            if is_moved:
                s[i][j] = s[j][i] = s[i][j] - miss
            action = "snapped there" if is_moved else AS_WRITTEN
        # Further off, it matters where the shell would bring an infrared pole.
        elif miss == s[i][j] and not m_i * m_j and norm(miss) < (norm(m_i + m_j) or largest**2):
            computed = (x.noise for x in numbers if x.value and not 0 < x.significant < ROUNDED_FROM)
            noise = suspected_noise(max(computed, default=ZERO) * largest, largest)
            if norm(miss) <= (10 * written + noise) ** 2:
                action = "taken as written (write the shell exactly, or give exact to silence this)"
        if action:
            name = f"(r{i + 1} - r{j + 1})^2 in s({i + 1},{j + 1})" if is_matrix else f"invariant p{j}{i}"
            yield Note(f"{name} misses {shell} by only {brief(miss)}: {action}", not is_moved)


def largest_part(s: Matrix) -> Exact:
    return largest_entry([(entry.real, entry.imag) for row in s for entry in row])


def number_slack(number: Reading, largest: Exact = ZERO) -> Exact:
    """How far one number may be off. An invariant has the noise of the `largest` one."""
    if not (size := abs(number.value.real)):
        return written_slack(number)
    return written_slack(number) + max(number.noise * size, min(number.noise * largest, SOFT_NOISE * size))


def near_singularities(s: Matrix, slack: Matrix, blur: Exact) -> Iterator[Face]:
    """The faces whose singularity lies within the slack of each S_ij, unless that of a smaller one does."""
    found: list[Face] = []
    for face in _suspect_faces(s, slack):
        if not any(set(part) < set(face) for part in found) and _is_near_miss(s, slack, face, blur):
            found.append(face)
            yield face


def singularity_note(face: Face, action: str = AS_WRITTEN, *, is_warning: bool = True) -> Note:
    kind = "threshold" if len(face) == 2 else "Landau singularity"
    return Note(f"the point is within its rounding of the {kind} of propagators {spell(face)}: {action}", is_warning)


@cache
def _faces(legs: int) -> list[NDArray[np.intp]]:
    return [np.array(list(subfaces(tuple(range(legs)), n, n))) for n in range(2, min(legs, MOST_MEMBERS) + 1)]


def suspects(s: NDArray[np.inexact], slack: NDArray[np.float64]) -> Iterator[tuple[int, Face]]:
    """The points and faces that could be singular within the slack, among matrices of shape (points, N, N).

    S c = 0 with c > 0 needs a real S with both signs in every row. And δS moves no eigenvalue by more than its norm.
    """
    bits = 1 << np.arange(s.shape[1])
    positive, negative, complex_ = (test @ bits for test in (s.real > 0, s.real < 0, s.imag != 0))
    for faces in _faces(s.shape[1]):
        members = bits[faces].sum(axis=1, keepdims=True)
        above, below, has_width = (rows[:, faces] & members != 0 for rows in (positive, negative, complex_))
        points, which = (above & below & ~has_width).all(axis=2).nonzero()
        if len(points):
            index = points[:, None, None], faces[which][:, :, None], faces[which][:, None, :]
            roots = np.sqrt(np.abs(s.real[index]).max(axis=2))
            blocks, gives = (part[index] / roots[:, :, None] / roots[:, None, :] for part in (s.real, slack))
            is_near = np.abs(np.linalg.eigvalsh(blocks)).min(axis=1) <= 2 * gives.sum(axis=(1, 2)) + EIGENVALUE_ERROR
            yield from zip(points[is_near].tolist(), map(tuple, faces[which[is_near]].tolist()), strict=True)


@lru_cache(maxsize=256)
def _with_both_signs(signs: tuple[tuple[int, ...], ...]) -> list[Face]:
    faces = (tuple(face) for faces in _faces(len(signs)) for face in faces.tolist())
    return [face for face in faces if all(min(row) < 0 < max(row) for row in submatrix(signs, face, face))]


def _suspect_faces(s: Matrix, slack: Matrix) -> list[Face]:
    """The `suspects` of one exact point, the smallest first."""

    def is_clear_pair(i: int, j: int, *others: int) -> bool:
        """By a wide margin, its determinant is more than the slack explains."""
        (a, b, c), give = (s[i][i].real, s[i][j].real, s[j][j].real), slack[i][i] + slack[i][j] + slack[j][j]
        return not others and abs(a * c - b * b) > 100 * (give * (size := abs(a) + abs(b) + abs(c)) + size**2 / 10**10)

    # NumPy takes long over one point, and mostly there are only thresholds to look for.
    signs = tuple([tuple([(entry.real > ZERO) - (entry.real < ZERO) for entry in row]) for row in s])
    if not any(map(any, slack)) or all(itertools.starmap(is_clear_pair, _with_both_signs(signs))):
        return []
    unit = power_of_two(-round(log2_largest(s)))
    doubles = [[complex(float(x.real * unit), bool(x.imag)) for x in row] for row in s]
    gives = [[float(min(x * unit, ONE)) for x in row] for row in slack]
    return [face for _, face in suspects(np.array([doubles]), np.array([gives]))]


def _is_near_miss(s: Matrix, slack: Matrix, face: Face, blur: Exact) -> bool:
    """Whether the face is singular within the slack, but not exactly. `blur` is the error of irrational entries."""
    block = submatrix(s, face, face)
    shape = FaceGeometry(block).shape
    if not isinstance(shape, Centre) or min(shape.c) < -_EDGE:
        return False
    pairs = itertools.product(zip(face, shape.c, strict=True), repeat=2)
    reach = sum((abs(c_i * c_j) * slack[i][j] for (i, c_i), (j, c_j) in pairs if s[i][j]), ZERO) / 2
    return bool(blur * reach**2 < shape.rho**2 <= reach**2)


def onto_singularity(table: Table, slack: Matrix, face: Face, held: Sequence[Face]) -> Table | None:
    """S, moved within its slack so that the face is singular and the `held` ones stay so. None if no way is found."""
    s = [[entry.value for entry in row] for row in table]
    if any(table[i][j].blur for i in face for j in face):
        return None
    if not any(entry.blur for row in table for entry in row):
        short = _shortened(s, slack, face)
        if not any(invert(submatrix(short, part, part))[0] for part in (face, *held)):
            return [[Reading(entry) for entry in row] for row in short]
    for i, j, root in _roots(s, slack, face):
        if not any({i, j} <= set(part) for part in held):
            moved = [list(row) for row in table]
            moved[i][j] = moved[j][i] = root
            return moved
    return None


def _shortest(number: Exact, slack: Exact) -> Exact:
    """The decimal with the fewest digits within the slack."""
    if not (number and slack):
        return number
    steps = (mpq(10) ** place for place in itertools.count(leading_place(number), -1))
    return next(short for step in steps if abs((short := round(number / step) * step) - number) <= slack)


def _shortened(s: Matrix, slack: Matrix, face: Face) -> Matrix:
    """S with the face's masses and invariants as short decimals: 2.01**2 is 4.0401. Equal numbers stay equal."""
    masses2 = [-row[i] / 2 for i, row in enumerate(s)]
    squares = [[entry + masses2[i] + masses2[j] for j, entry in enumerate(row)] for i, row in enumerate(s)]
    short = {squares[i][j]: _shortest(squares[i][j], slack[i][j]) for i, j in itertools.combinations(face, 2)}
    short |= {masses2[i]: _shortest(masses2[i], slack[i][i] / 2) for i in face}
    return cayley([[short.get(x, x) for x in row] for row in squares], [short.get(x, x) for x in masses2])


def _roots(s: Matrix, slack: Matrix, face: Face) -> Iterator[tuple[int, int, Reading]]:
    """i, j and the nearest S_ij at which the face's determinant, a quadratic in it, vanishes.

    The entries whose rounding matters most come first, and those on a shell stay there.
    """
    shape = FaceGeometry(submatrix(s, face, face)).shape
    if not isinstance(shape, Centre):
        return
    c = dict(zip(face, shape.c, strict=True))
    free = [
        (i, j)
        for i, j in itertools.combinations(face, 2)
        if 2 * s[i][j] not in (s[i][i], s[j][j], s[i][i] + s[j][j]) and c[i] * c[j]
    ]
    for i, j in sorted(free, key=lambda pair: -abs(c[pair[0]] * c[pair[1]]) * slack[pair[0]][pair[1]]):
        below, constant, above = (
            invert([[x if {a, b} == {i, j} else s[a][b] for b in face] for a in face])[0] for x in (-ONE, ZERO, ONE)
        )
        linear, quadratic = (above - below) / 2, (above + below) / 2 - constant
        if not quadratic and linear:
            root = Reading(-constant / linear)
        elif quadratic and (square := (middle := -linear / (2 * quadratic)) ** 2 - constant / quadratic) >= 0:
            root = read_entry(f"{middle} {'+' if s[i][j] > middle else '-'} sqrt({square})", "the singular point")
        else:
            continue
        if abs(root.value - s[i][j]) <= LARGEST_MOVE * max(slack[a][b] for a in face for b in face):
            yield i, j, root
