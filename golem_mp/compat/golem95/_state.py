"""All the state of the call style: the settings, `s_mat` and the prepared point."""

import sys
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from golem_mp.api.evaluation import shortfall
from golem_mp.api.loop import Loop
from golem_mp.api.value import Value
from golem_mp.compat.golem95._matrix import CallOrderError, SMatrix, with_cuts
from golem_mp.compat.golem95._settings import DEFAULTS, ImportedVariables, SettingValues, check_name
from golem_mp.errors import InputError, KinematicsWarning
from golem_mp.kinematics import point
from golem_mp.kinematics.point import Point, invariant_pairs
from golem_mp.kinematics.reading.numbers import read_integer, read_number
from golem_mp.stability.request import Precision

_MOST_LEGS = 6
_READ_AT_PREPARATION = ("mu2_scale_par", "cut_s_abs", "cut_s_over_m")
VARIABLES = (*DEFAULTS, "s_mat", "s_mat_p", "b_ref")


class GlobalState:
    def __init__(self) -> None:
        self.settings = SettingValues()
        self.s_mat = SMatrix()
        self.imported = ImportedVariables(self.read, self._assign)
        self.loop: Loop | None = None
        self.prepared_with: dict[str, object] = {}

    @property
    def legs(self) -> int:
        """Zero outside `initgolem95` … `exitgolem95`."""
        return len(self.s_mat._entries)

    def read(self, name: str) -> Any:
        if name == "b_ref":
            return 2 ** (self.legs + 1) - 2
        return self.s_mat if name in ("s_mat", "s_mat_p") else self.settings.values[name]

    def _assign(self, name: str, value: object) -> None:
        if name in ("s_mat", "s_mat_p", "b_ref"):
            if value is not self.read(name):
                hint = "it follows from N" if name == "b_ref" else "fill it, as in s_mat[:, :] = 0 or s_mat[1, 2] = 3"
                raise InputError(f"{name} cannot be replaced: {hint}")
        else:
            self.settings.assign(name, value)

    def assign(self, name: str, value: object) -> None:
        self.imported.collect()
        try:
            self._assign(name, value)
        finally:
            self.imported.publish()

    def prepared(self, caller: str) -> Loop:
        """The point, if it still is what `s_mat` and the settings say."""
        self.imported.collect()
        if not self.legs:
            raise CallOrderError(f"{caller} needs initgolem95(N), a filled s_mat and preparesmatrix() first")
        if self.loop is None:
            raise CallOrderError(f"{caller} needs preparesmatrix() first, after s_mat is filled")
        changed = ["s_mat"] if self.s_mat._is_changed else []
        for name, then in self.prepared_with.items():
            if self.read(name) is not then and self.settings.exact(name) != read_number(then, name).value:
                changed.append(name)
        if changed:
            raise CallOrderError(f"{changed[0]} has changed: call preparesmatrix() again before {caller}")
        return self.loop

    def passing_loop(self, invariants: Sequence[object], masses2: Sequence[object], mu2: object) -> Loop:
        """The point of a call that brings its own kinematics. Calls for the other orders in ε find it again."""
        self.imported.collect()
        self.imported.warn_of_strays()
        literal = point.from_invariants(invariants, masses2, mu2=mu2, exact=True)
        given = [[mass] * len(masses2) for mass in masses2]
        for (i, j), invariant in zip(invariant_pairs(len(masses2)), invariants, strict=True):
            given[i][j] = given[j][i] = invariant
        return _remembered(with_cuts(literal, given, self.settings))

    def evaluate(self, compute: Callable[..., Value], *arguments: object, **keywords: object) -> Value:
        """Call a method of a loop with the settings as its options."""
        options = self.settings.options
        try:
            value = compute(*arguments, **keywords, **options)
        except Warning as warning:  # the caller's filter has made it an error
            if not isinstance(warning, KinematicsWarning):
                self.assign("not_enough_accuracy_par", True)
            raise
        if shortfall([value], self.precision):
            self.assign("not_enough_accuracy_par", True)
        if self.read("if_print_info_par"):
            print(value.report, file=sys.stderr)
        return value

    @property
    def precision(self) -> Precision:
        return Precision.checked(self.read("digits"), self.read("backend"), self.read("escalate"))


@lru_cache(maxsize=8)
def _remembered(kinematics: Point) -> Loop:
    return Loop(kinematics)


state = GlobalState()


class Parametre:
    """The settings as attributes, named after Golem95's module: `parametre.mu2_scale_par = 4`."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        check_name(name)
        state.imported.collect()
        return state.read(name)

    def __setattr__(self, name: str, value: object) -> None:
        state.assign(name, value)

    def __dir__(self) -> list[str]:
        return [*DEFAULTS, "reset"]

    def __repr__(self) -> str:
        return f"parametre({', '.join(f'{name}={getattr(self, name)!r}' for name in DEFAULTS)})"

    def reset(self) -> None:
        """Give every setting its default."""
        for name, default in DEFAULTS.items():
            state.assign(name, default)


parametre = Parametre()


def initgolem95(legs: int) -> None:
    """Start with 1 to 6 propagators, and an `s_mat` of zeros."""
    count = read_integer(legs, "the number of legs")
    if not 1 <= count <= _MOST_LEGS:
        raise InputError(f"initgolem95 takes 1 to {_MOST_LEGS} legs, not {count}")
    if state.legs:
        raise CallOrderError(f"initgolem95({state.legs}) is still in force: call exitgolem95() first")
    state.imported.collect()
    state.s_mat._allocate(count)
    state.imported.publish()


def preparesmatrix() -> None:
    """Take up `s_mat` and `mu2_scale_par`. Call it again after either has changed."""
    if not state.legs:
        raise CallOrderError("preparesmatrix() needs initgolem95(N) first")
    state.loop = None
    state.imported.collect()
    state.imported.warn_of_strays()
    rows = state.s_mat._symmetric()
    literal = point.from_s(rows, mu2=state.read("mu2_scale_par"), exact=True)
    state.loop = Loop(with_cuts(literal, rows, state.settings))
    state.prepared_with = {name: state.read(name) for name in _READ_AT_PREPARATION}
    state.s_mat._is_changed = False


def exitgolem95() -> None:
    """Drop `s_mat` and all that was computed from it. The settings stay."""
    if not state.legs:
        raise CallOrderError("exitgolem95() has nothing to end: initgolem95(N) is not in force")
    state.s_mat._allocate(0)
    state.loop = None
    state.imported.collect()
