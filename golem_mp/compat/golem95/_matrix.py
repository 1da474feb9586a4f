"""`s_mat`, indexed from 1."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from golem_mp.compat.golem95._cuts import DOUBLE_NOISE
from golem_mp.errors import GolemError, InputError, quote
from golem_mp.kinematics.reading.numbers import is_number, read_integer, read_list, read_number
from golem_mp.precision.exact import norm


class CallOrderError(GolemError, RuntimeError):
    """A step of the call sequence was left out, or taken twice."""


class SMatrix:
    """`s_mat[i, j]` with i and j from 1 to N. `:` stands for a whole row or column, and `s_mat(i, j)` reads too."""

    __slots__ = ("_entries", "_is_changed")

    def __init__(self) -> None:
        self._allocate(0)

    def _allocate(self, legs: int) -> None:
        self._entries: list[list[Any]] = [[0] * legs for _ in range(legs)]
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
        def picked(entries: Sequence[Any], where: int | range, then: Callable[[Any], Any]) -> Any:
            return then(entries[where]) if isinstance(where, int) else list(map(then, entries))

        rows, columns = self._ranges(key)
        return picked(self._entries, rows, lambda row: picked(row, columns, lambda entry: entry))

    def __call__(self, i: int, j: int) -> Any:
        return self[i, j]

    def __setitem__(self, key: object, given: Any) -> None:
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

    def _symmetric(self) -> list[list[Any]]:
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


def _spread(given: Any, where: int | range) -> list[tuple[int, Any]]:
    """What goes to each place along one axis. A single number fills them all."""
    if isinstance(where, int):
        return [(where, given)]
    entries = [given] * len(where) if is_number(given) else read_list(given, "what is assigned to s_mat")
    if len(entries) != len(where):
        raise InputError(f"a row or column of s_mat has {len(where)} entries, not {len(entries)}")
    return list(enumerate(entries))
