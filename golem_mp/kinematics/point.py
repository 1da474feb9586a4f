"""A kinematic point, from any of the four ways to give one."""

import itertools
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from gmpy2 import mpq

from golem_mp.errors import InputError, quote
from golem_mp.kinematics.entries import (
    Parameters,
    Row,
    Table,
    legs_of_invariants,
    read_entry,
    read_masses,
    read_matrix,
    read_scale,
    read_vectors,
)
from golem_mp.kinematics.exact import norm
from golem_mp.kinematics.faces import spell
from golem_mp.kinematics.four_vectors import added, minkowski
from golem_mp.kinematics.irrational import IrrationalPoint, cayley
from golem_mp.kinematics.linear import ZERO, Matrix, Vector
from golem_mp.kinematics.reading import Reading, read_list
from golem_mp.kinematics.repair import Repair, checked_sum, repair, squares_on_shell
from golem_mp.kinematics.rounding import slacks
from golem_mp.precision.backend import Exact
from golem_mp.precision.decimals import brief

_SUSPICIOUS = mpq(1, 10**14)
"""A rounded invariant this close to a shell, relative to the largest entry, was probably meant to be on it."""
_NOTICEABLE_MOVE = mpq(1, 10**12)


@dataclass(frozen=True, slots=True)
class Note:
    """Something that was done to the input, or that the user should know about it."""

    text: str
    is_warning: bool


@dataclass(frozen=True, slots=True)
class Point:
    """S_ij = (r_i − r_j)² − m_i² − m_j² and μ², exactly."""

    s: Matrix
    mu2: Exact
    offsets: Matrix | None = None
    """The r_i, if they are known."""
    is_literal: bool = False
    """The user asked for no repairs and no warnings about rounded numbers."""
    is_snapped: bool = False
    notes: tuple[Note, ...] = ()
    irrational: IrrationalPoint | None = None
    """The true point, if the numbers above only approximate it. Zeros and mass shells are exact even then."""

    def invariant(self, i: int, j: int) -> Exact:
        """(r_i − r_j)²."""
        return self.s[i][j] - (self.s[i][i] + self.s[j][j]) / 2


def invariant_pairs(legs: int) -> list[tuple[int, int]]:
    """The propagators of each invariant in the order of LoopTools and COLLIER: by distance round the loop."""
    pairs = (((i + step) % legs, i) for step in range(1, legs // 2 + 1) for i in range(legs))
    return list(dict.fromkeys((max(pair), min(pair)) for pair in pairs))


def from_s(
    s: object, *, mu2: object = 1, exact: bool = False, snap: bool = False, parameters: Parameters = None
) -> Point:
    table = read_matrix(s, parameters)
    for i, j in itertools.combinations(range(len(table)), 2):
        if table[i][j].value != table[j][i].value:
            upper, lower = (quote(read_list(read_list(s, "s")[a], "s")[b]) for a, b in ((i, j), (j, i)))
            raise InputError(f"s is not symmetric: s({i + 1},{j + 1}) = {upper}, but s({j + 1},{i + 1}) = {lower}")
    return _made(partial(_of_s, exact, snap), table, [], read_scale(mu2, parameters))


def from_invariants(
    invariants: object,
    masses2: object = None,
    *,
    mu2: object = 1,
    exact: bool = False,
    snap: bool = False,
    parameters: Parameters = None,
) -> Point:
    given = read_list(invariants, "invariants")
    legs = legs_of_invariants(len(given))
    masses = read_masses(masses2, legs, parameters)
    squares = [[Reading(ZERO)] * legs for _ in range(legs)]
    for (i, j), entry in zip(invariant_pairs(legs), given, strict=True):
        squares[i][j] = squares[j][i] = read_entry(entry, f"invariant p{i}{j}", parameters)
    return _made(partial(_of_invariants, exact, snap), squares, masses, read_scale(mu2, parameters))


def from_momenta(
    momenta: object, masses2: object = None, *, mu2: object = 1, exact: bool = False, parameters: Parameters = None
) -> Point:
    vectors, scale = read_vectors(momenta, "momenta", parameters), read_scale(mu2, parameters)
    return _made(partial(_of_vectors, exact, False), vectors, read_masses(masses2, len(vectors), parameters), scale)


def from_offsets(
    offsets: object, masses2: object = None, *, mu2: object = 1, exact: bool = False, parameters: Parameters = None
) -> Point:
    vectors, scale = read_vectors(offsets, "offsets", parameters), read_scale(mu2, parameters)
    return _made(partial(_of_vectors, exact, True), vectors, read_masses(masses2, len(vectors), parameters), scale)


def _made(build: Callable[[Table, Row, Exact], Point], table: Table, masses: Row, mu2: Reading) -> Point:
    if not (mu2.blur or any(entry.blur for row in (*table, masses) for entry in row)):
        return build(table, masses, mu2.value)
    source = IrrationalPoint(build, table, masses, mu2)
    sharp: Point = source.sharp()
    if sharp.is_snapped:
        raise InputError("snap cannot move a point with irrational numbers: write the rounded invariants exactly")
    if source.is_rational:
        return replace(sharp, **source.approximation(source.resolution)._asdict())
    s, scale, _ = source.approximation(source.resolution, keep_rank=False)
    return replace(sharp, s=s, mu2=scale, offsets=source.offsets, irrational=source)


def _of_s(exact: bool, snap: bool, table: Table, _: Row, mu2: Exact) -> Point:
    return _from_matrix(
        [[entry.value for entry in row] for row in table],
        table,
        [row[i] for i, row in enumerate(table)],
        lambda i, j: f"(r{i + 1} - r{j + 1})^2 in s({i + 1},{j + 1})",
        mu2,
        exact,
        snap,
    )


def _of_invariants(exact: bool, snap: bool, squares: Table, masses: Row, mu2: Exact) -> Point:
    s = cayley([[entry.value for entry in row] for row in squares], [mass.value for mass in masses])
    return _from_matrix(s, squares, masses, lambda i, j: f"invariant p{j}{i}", mu2, exact, snap)


def _of_vectors(exact: bool, are_offsets: bool, vectors: Table, masses: Row, mu2: Exact) -> Point:
    if exact:
        *vectors, masses = ([Reading(entry.value, blur=entry.blur) for entry in row] for row in (*vectors, masses))
    legs: Matrix = [[entry.value for entry in vector] for vector in vectors]
    last: Vector = [ZERO] * 4
    slack = slacks(vectors)
    if are_offsets:
        legs, last = [added(legs[i], legs[i - 1], -1) for i in range(len(legs))], legs[-1]
        slack = [slack[i] + slack[i - 1] for i in range(len(legs))]
    entries = [entry for row in (*vectors, masses) for entry in row]
    blur = max((entry.blur for entry in entries if entry.blur), default=ZERO)
    if blur and not any(entry.is_rounded for entry in entries):
        checked_sum(legs, slack)
        result = None
    else:
        result = repair(legs, slack, [replace(m, noise=m.blur) if m.blur else m for m in masses])
    if result and result.distance**2 < blur:  # what was missed is the error of the approximations, and no more
        result = None
    offsets = list(itertools.accumulate(result.legs if result else legs, added, initial=last))[1:]
    notes, masses2 = tuple(_notes(result)) if result else (), [mass.value for mass in masses]
    if not are_offsets:
        notes += tuple(_short_decimals(vectors, result.shells if result else {}))
    if result and not result.is_on_shell:
        return Point(cayley(squares_on_shell(result, offsets), masses2), mu2, notes=notes)
    differences = [[added(r, t, -1) for t in offsets] for r in offsets]
    squares = [[minkowski(q, q) for q in row] for row in differences]
    return Point(cayley(squares, masses2), mu2, offsets, is_literal=exact, notes=notes)


def _from_matrix(
    s: list[list[Exact]],
    written_pairs: Sequence[Sequence[Reading]],
    written_masses: Sequence[Reading],
    name: Callable[[int, int], str],
    mu2: Exact,
    exact: bool,
    snap: bool,
) -> Point:
    """Take S as written, but point out, or snap, rounded invariants that just miss zero or a mass shell."""
    if exact and snap:
        raise InputError("exact and snap exclude each other: one forbids the move that the other asks for")
    reach = _SUSPICIOUS**2 * max(norm(entry) for row in s for entry in row)
    notes = []
    for i, j in itertools.combinations(range(len(s)), 2):
        pair = written_pairs[i][j]
        is_rounded = pair.is_residue or any(x.is_rounded for x in (pair, written_masses[i], written_masses[j]))
        if exact or not is_rounded:
            continue
        m_i, m_j = -s[i][i] / 2, -s[j][j] / 2
        misses = {"zero": s[i][j] + m_i + m_j}
        misses |= {f"the mass shell of propagator {n + 1}": s[i][j] + m for n, m in ((i, m_j), (j, m_i))}
        shell, miss = min(misses.items(), key=lambda item: norm(item[1]))
        blur = max(x.blur for x in (pair, written_masses[i], written_masses[j]))
        if blur * reach < norm(miss) < reach:
            if snap:
                s[i][j] = s[j][i] = s[i][j] - miss
            action = "snapped there" if snap else "taken as written (snap moves it there, exact silences this)"
            notes.append(Note(f"{name(i, j)} misses {shell} by only {brief(miss)}: {action}", not snap))
    for i, j in sorted(itertools.combinations_with_replacement(range(len(s)), 2), key=lambda p: p[0] != p[1]):
        if s[i][j].imag < 0:
            raise InputError(
                f"S({i + 1},{j + 1}) = {brief(s[i][j])} has a width of the wrong sign: Im m^2 <= 0 makes Im S >= 0"
            )
    return Point(s, mu2, is_literal=exact, is_snapped=snap and bool(notes), notes=tuple(notes))


def _short_decimals(vectors: Table, repaired: Container[int]) -> Iterator[Note]:
    """Four or five digits count as exact, but a leg that they leave nearly light-like was probably meant to be so."""
    for leg, vector in enumerate(vectors):
        if leg not in repaired and max(entry.significant for entry in vector) in (4, 5):
            square = minkowski(*[[entry.value for entry in vector]] * 2)
            if 0 < abs(square) <= sum(abs(entry.value) * entry.place for entry in vector if entry.significant > 3):
                text = f"leg {leg + 1} has p^2 = {brief(square)}, which is taken as written"
                yield Note(f"{text}: give six or more digits to have it put on shell, or exact to silence this", True)


def _notes(result: Repair) -> Iterator[Note]:
    aims = [] if result.was_conserved else ["conserve momentum"]
    for shell in sorted({shells[0] for shells in result.moved.values()}):
        legs = tuple(leg for leg, shells in result.moved.items() if shells[0] == shell)
        aims.append(f"put {'leg' if len(legs) == 1 else 'legs'} {spell(legs)} on shell at p^2 = {brief(shell)}")
    move = f"rounded momenta were moved by {brief(result.distance)} of the largest component"
    yield Note(f"{move}, to {' and '.join(aims)}", result.distance > _NOTICEABLE_MOVE)
    for leg, (chosen, *others) in result.moved.items():
        if others:
            doubt = f"leg {leg + 1} was put at p^2 = {brief(chosen)}, but its rounding allows {brief(others[0])} too"
            yield Note(f"{doubt}: give more digits, or invariants", True)
