"""Rounded invariants and masses that just miss a shell or a singularity: pointing them out, or snapping them."""

import itertools
from collections.abc import Callable, Iterator
from typing import Literal, TypeAlias

from gmpy2 import mpq

from golem_mp.kinematics.faces import Face, spell
from golem_mp.kinematics.linear import ZERO, Matrix, extent
from golem_mp.kinematics.reading import thresholds
from golem_mp.kinematics.reading.entries import Row, Table
from golem_mp.kinematics.reading.numbers import ROUNDED_FROM, Reading
from golem_mp.kinematics.reading.rounding import SOFT_NOISE, Note, suspected_noise, written_slack
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import norm

Snap: TypeAlias = bool | Literal["noise"]
"""`"noise"` moves only what other programs move too: invariants within the noise of doubles of a shell."""

SUSPICIOUS = mpq(1, 10**14)
"""A rounded invariant this close to a shell, relative to the largest entry, was probably meant to be on it."""
AS_WRITTEN = "taken as written (snap moves it there, exact silences this)"


def onto_shells(
    s: list[list[Exact]], pairs: Table, masses: Row, name: Callable[[int, int], str], snap: Snap
) -> Iterator[Note]:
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
            yield Note(f"{name(i, j)} misses {shell} by only {brief(miss)}: {action}", not is_moved)


def largest_part(s: Matrix) -> Exact:
    return extent([(entry.real, entry.imag) for row in s for entry in row])


def number_slack(number: Reading, largest: Exact = ZERO) -> Exact:
    """How far one number may be off. An invariant has the noise of the `largest` one."""
    if not (size := abs(number.value.real)):
        return written_slack(number)
    return written_slack(number) + max(number.noise * size, min(number.noise * largest, SOFT_NOISE * size))


def near_singularities(s: Matrix, slack: Matrix, blur: Exact) -> Iterator[Face]:
    """The faces whose singularity lies within the slack of each S_ij, unless that of a smaller one does."""
    found: list[Face] = []
    for face in thresholds.suspect_faces(s, slack):
        if not any(set(part) < set(face) for part in found) and thresholds.is_near_miss(s, slack, face, blur):
            found.append(face)
            yield face


def singularity_note(face: Face, action: str = AS_WRITTEN, *, is_warning: bool = True) -> Note:
    kind = "threshold" if len(face) == 2 else "Landau singularity"
    return Note(f"the point is within its rounding of the {kind} of propagators {spell(face)}: {action}", is_warning)
