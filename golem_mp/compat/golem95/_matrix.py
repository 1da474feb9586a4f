"""`s_mat`, indexed from 1, and its cuts `cut_s_abs` and `cut_s_over_m`.

Ported programs rely on the cuts to turn p² = 1e-16 into a light-like leg.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NoReturn

from golem_mp.compat.golem95._settings import SettingValues, warn
from golem_mp.errors import GolemError, InputError, KinematicsWarning, quote
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.numbers import DOUBLE_NOISE, is_number, read_integer, read_list, read_number
from golem_mp.kinematics.reading.rounding import Note
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import Exact, norm


class CallOrderError(GolemError, RuntimeError):
    """A step of the call sequence was left out, or taken twice."""


class SMatrix:
    """`s_mat[i, j]` with i and j from 1 to N. `:` stands for a whole row or column, and `s_mat(i, j)` reads too."""

    __slots__ = ("_entries", "_is_changed")

    def __init__(self) -> None:
        self._allocate(0)

    def _allocate(self, legs: int) -> None:
        self._entries: list[list[object]] = [[0] * legs for _ in range(legs)]
        self._is_changed = False

    def _ranges(self, key: object) -> list[int | range]:
        legs = len(self._entries)
        if not legs:
            raise CallOrderError("s_mat does not exist yet: call initgolem95(N) first")
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"s_mat takes two indices, as in s_mat[1, 2] or s_mat[1, :], not {quote(key)}")
        ranges: list[int | range] = []
        for index in key:
            if isinstance(index, slice) and index == slice(None):
                ranges.append(range(legs))
            elif 1 <= (label := read_integer(index, "an index of s_mat, unless it is a bare ':',")) <= legs:
                ranges.append(label - 1)
            else:
                raise InputError(f"index {label} of s_mat is out of range: they count from 1 to {legs}")
        return ranges

    def __getitem__(self, key: object) -> Any:
        rows, columns = self._ranges(key)
        picked = [row[columns] if isinstance(columns, int) else list(row) for row in self._entries]
        return picked[rows] if isinstance(rows, int) else picked

    def __call__(self, i: int, j: int) -> Any:
        return self[i, j]

    def __setitem__(self, key: object, given: object) -> None:
        rows, columns = self._ranges(key)
        new = {(i, j): entry for i, row in _spread(given, rows) for j, entry in _spread(row, columns)}
        exact = {(i, j): read_number(entry, f"s_mat[{i + 1}, {j + 1}]").value for (i, j), entry in new.items()}
        for (i, j), entry in new.items():
            self._is_changed |= exact[i, j] != read_number(self._entries[i][j], "s_mat").value
            self._entries[i][j] = entry

    def __iter__(self) -> NoReturn:
        raise TypeError("s_mat counts from 1 and cannot be iterated over: s_mat[:, :] gives its rows as lists")

    def __repr__(self) -> str:
        return f"<s_mat {self._entries or 'before initgolem95'}>"

    def _symmetric(self) -> list[list[object]]:
        """The entries. Floats computed twice may differ by rounding, and then the upper triangle counts."""
        rows = [list(row) for row in self._entries]
        readings = [[read_number(entry, "s_mat") for entry in row] for row in rows]
        reach = DOUBLE_NOISE**2 * max(norm(entry.value) for row in readings for entry in row)
        for i, j in itertools.combinations(range(len(rows)), 2):
            upper, lower = readings[i][j], readings[j][i]
            is_rounding = upper.noise and lower.noise and norm(upper.value - lower.value) <= reach
            if upper.value != lower.value and not is_rounding:
                raise InputError(
                    f"s_mat is not symmetric: s_mat[{i + 1}, {j + 1}] = {quote(rows[i][j])}, but "
                    f"s_mat[{j + 1}, {i + 1}] = {quote(rows[j][i])}; fill both triangles"
                )
            rows[j][i] = rows[i][j]
        return rows


def _spread(given: object, where: int | range) -> list[tuple[int, object]]:
    """What goes to each place along one axis. A single number fills them all."""
    if isinstance(where, int):
        return [(where, given)]
    entries = [given] * len(where) if is_number(given) else read_list(given, "what is assigned to s_mat")
    if len(entries) != len(where):
        raise InputError(f"a row or column of s_mat has {len(where)} entries, not {len(entries)}")
    return list(enumerate(entries))


def with_cuts(literal: Point, given: Sequence[Sequence[object]], settings: SettingValues) -> Point:
    """Put invariants on the shell that they just miss. `given` has the user's number behind each entry of S.

    The default cuts are made for doubles, so they move a more precise number only as far as its own rounding
    explains. Cuts that the user has chosen apply to every number.
    """
    absolute, relative = settings.exact("cut_s_abs") ** 2, settings.exact("cut_s_over_m") ** 2
    are_chosen = settings.is_changed("cut_s_abs") or settings.is_changed("cut_s_over_m")
    s, noise = literal.s, _noise(given)
    largest = max(norm(entry) for row in s for entry in row)
    moved, doubtful, shells = {}, {}, {}
    for i, j in itertools.combinations(range(len(s)), 2):
        square, masses2 = literal.invariant(i, j), (-s[i][i] / 2, -s[j][j] / 2)
        misses = {None: square, i: square - masses2[0], j: square - masses2[1]}
        shell, miss = min(misses.items(), key=lambda item: norm(item[1]))
        if not miss:
            continue
        mass_rounding = max(noise[n][n] ** 2 * norm(s[n][n]) for n in (i, j))
        is_rounding = norm(miss) <= max(noise[i][j] ** 2 * largest, mass_rounding)
        # Golem95's relative cut is for p² = 0. A mass shell is only met to rounding.
        share = relative if miss == square else min(relative, DOUBLE_NOISE**2)
        reach = max(absolute, share * norm(sum(masses2, ZERO)))
        if norm(miss) <= reach and (are_chosen or is_rounding or noise[i][j] >= DOUBLE_NOISE):
            shells[i, j], moved[f"S({i + 1},{j + 1})"] = shell, miss
        elif is_rounding and absolute:
            doubtful[f"S({i + 1},{j + 1})"] = miss

    notes = []
    for named, fate, remedy in (
        (moved, "put on shell", "cut_s_abs = cut_s_over_m = 0 prevents that"),
        (doubtful, "taken as written", "a larger cut_s_abs puts it on shell, and 0 silences this"),
    ):
        notes += [Note(f"{name} missed a shell by {brief(miss)}: {fate}", True) for name, miss in named.items()]
        if named:  # the text is the same at every point of a scan, so that Python shows it once
            warn(f"{', '.join(named)}: nearly on shell, and {fate} ({remedy})", KinematicsWarning)
    source = literal.irrational
    irrational = source and source.built_by(lambda *entries: _on_shells(shells, source.build(*entries)))
    return replace(_on_shells(shells, literal), is_literal=False, notes=tuple(notes), irrational=irrational)


def _on_shells(shells: dict[tuple[int, int], int | None], point: Point) -> Point:
    """Each (r_i − r_j)² becomes the squared mass of the propagator named, or zero."""
    s = [list(row) for row in point.s]
    for (i, j), shell in shells.items():
        s[i][j] = s[j][i] = (s[i][i] + s[j][j] - (0 if shell is None else s[shell][shell])) / 2
    return replace(point, s=tuple(map(tuple, s)))


def _noise(given: Sequence[Sequence[object]]) -> list[list[Exact]]:
    """What a cancellation leaves of an mpmath or gmpy2 float has few bits, but the noise of the numbers around it."""
    own = [[read_number(number, "s_mat").noise for number in row] for row in given]
    least = min((noise for row in own for noise in row if noise), default=ZERO)
    return [
        [
            noise if noise or isinstance(number, str | Decimal) or hasattr(number, "denominator") else least
            for number, noise in zip(numbers, noises, strict=True)
        ]
        for numbers, noises in zip(given, own, strict=True)
    ]
