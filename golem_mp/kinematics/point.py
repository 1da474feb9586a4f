"""A kinematic point, from any of the four ways to give one."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.exact import norm
from golem_mp.kinematics.faces import spell
from golem_mp.kinematics.four_vectors import added, minkowski
from golem_mp.kinematics.linear import ZERO, Matrix, Vector
from golem_mp.kinematics.reading import Reading, read_list, read_number
from golem_mp.kinematics.repair import Repair, repair, squares_on_shell
from golem_mp.kinematics.rounding import Slack, slacks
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

    def invariant(self, i: int, j: int) -> Exact:
        """(r_i − r_j)²."""
        return self.s[i][j] - (self.s[i][i] + self.s[j][j]) / 2


def invariant_pairs(legs: int) -> list[tuple[int, int]]:
    """The propagators of each invariant in the order of LoopTools and COLLIER: by distance round the loop."""
    pairs = (((i + step) % legs, i) for step in range(1, legs // 2 + 1) for i in range(legs))
    return list(dict.fromkeys((max(pair), min(pair)) for pair in pairs))


def from_s(s: object, *, mu2: object = 1, exact: bool = False, snap: bool = False) -> Point:
    rows = read_list(s, "s")
    legs = _checked_legs(len(rows), "s")
    entries = [_numbers(row, f"row {i} of s", legs, f"s({i},{{}})") for i, row in enumerate(rows, start=1)]
    for i, j in itertools.combinations(range(legs), 2):
        if entries[i][j].value != entries[j][i].value:
            upper, lower = (quote(read_list(rows[a], "s")[b]) for a, b in ((i, j), (j, i)))
            raise InputError(f"s is not symmetric: s({i + 1},{j + 1}) = {upper}, but s({j + 1},{i + 1}) = {lower}")
    return _from_matrix(
        [[entry.value for entry in row] for row in entries],
        entries,
        [entries[i][i] for i in range(legs)],
        lambda i, j: f"(r{i + 1} - r{j + 1})^2 in s({i + 1},{j + 1})",
        _scale(mu2),
        exact,
        snap,
    )


def from_invariants(
    invariants: object, masses2: object = None, *, mu2: object = 1, exact: bool = False, snap: bool = False
) -> Point:
    given = read_list(invariants, "invariants")
    legs = next(n for n in itertools.count(1) if n * (n - 1) // 2 >= len(given))
    if legs * (legs - 1) // 2 != len(given):
        raise InputError(f"invariants has {len(given)} entries, but N legs have N(N-1)/2: 0, 1, 3, 6, 10, 15 ...")
    masses = _masses(masses2, _checked_legs(legs, "invariants"))
    squares = [[Reading(ZERO)] * legs for _ in range(legs)]
    for (i, j), entry in zip(invariant_pairs(legs), given, strict=True):
        squares[i][j] = squares[j][i] = read_number(entry, f"invariant p{i}{j}")
    return _from_matrix(
        _cayley([[entry.value for entry in row] for row in squares], [mass.value for mass in masses]),
        squares,
        masses,
        lambda i, j: f"invariant p{j}{i}",
        _scale(mu2),
        exact,
        snap,
    )


def from_momenta(momenta: object, masses2: object = None, *, mu2: object = 1, exact: bool = False) -> Point:
    vectors = _four_vectors(momenta, "momenta")
    legs = [[entry.value for entry in vector] for vector in vectors]
    return _from_legs(legs, slacks(vectors), [ZERO] * 4, masses2, _scale(mu2), exact)


def from_offsets(offsets: object, masses2: object = None, *, mu2: object = 1, exact: bool = False) -> Point:
    vectors = _four_vectors(offsets, "offsets")
    r, slack = [[entry.value for entry in vector] for vector in vectors], slacks(vectors)
    legs = [added(r[i], r[i - 1], -1) for i in range(len(r))]
    return _from_legs(legs, [slack[i] + slack[i - 1] for i in range(len(r))], r[-1], masses2, _scale(mu2), exact)


def _checked_legs(legs: int, where: str) -> int:
    if not legs:
        raise InputError(f"{where} is empty")
    if legs > limits.LEGS:
        raise InputError(f"{where} has {legs} legs, past the limit of {limits.LEGS}")
    return legs


def _numbers(given: object, where: str, length: int, entry_name: str) -> list[Reading]:
    entries = read_list(given, where)
    if len(entries) != length:
        raise InputError(f"{where} must have {length} {'entry' if length == 1 else 'entries'}, not {len(entries)}")
    return [read_number(entry, entry_name.format(n)) for n, entry in enumerate(entries, start=1)]


def _scale(mu2: object) -> Exact:
    value = read_number(mu2, "mu2").value
    if value.imag or value <= 0:
        raise InputError(f"mu2 = {quote(mu2)} must be real and positive")
    return value


def _masses(masses2: object, legs: int) -> list[Reading]:
    if masses2 is None:
        return [Reading(ZERO)] * legs
    masses = _numbers(masses2, "masses2", legs, "masses2({})")
    for n, mass in enumerate(masses, start=1):
        if mass.value.imag > 0:
            raise InputError(f"masses2({n}) = {brief(mass.value)} has a width of the wrong sign: Im m^2 must be <= 0")
    return masses


def _four_vectors(given: object, where: str) -> list[list[Reading]]:
    rows = read_list(given, where)
    _checked_legs(len(rows), where)
    vectors = [_numbers(row, f"{where}({i})", 4, f"{where}({i},{{}})") for i, row in enumerate(rows, start=1)]
    for i, vector in enumerate(vectors, start=1):
        if any(entry.value.imag for entry in vector):
            raise InputError(f"{where}({i}) has a complex component, but momenta must be real")
    return vectors


def _cayley(squares: Matrix, masses2: Vector) -> list[list[Exact]]:
    return [
        [square - m_i - m_j for square, m_j in zip(row, masses2, strict=True)]
        for row, m_i in zip(squares, masses2, strict=True)
    ]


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
        if miss and norm(miss) < reach:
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


def _from_legs(legs: Matrix, slack: Sequence[Slack], last: Vector, masses2: object, mu2: Exact, exact: bool) -> Point:
    readings = _masses(masses2, len(legs))
    masses = [mass.value for mass in readings]
    if exact:
        slack, readings = [Slack()] * len(legs), [Reading(mass) for mass in masses]
    result = repair(legs, slack, readings)
    offsets = list(itertools.accumulate(result.legs if result else legs, added, initial=last))[1:]
    notes = tuple(_notes(result)) if result else ()
    if result and not result.is_on_shell:
        return Point(_cayley(squares_on_shell(result, offsets), masses), mu2, notes=notes)
    differences = [[added(r, t, -1) for t in offsets] for r in offsets]
    squares = [[minkowski(q, q) for q in row] for row in differences]
    return Point(_cayley(squares, masses), mu2, offsets, is_literal=exact, notes=notes)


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
