"""The determinants whose zeros are looked for along a path, and what either way of looking hands back."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from golem_mp.kinematics.faces import Face, subfaces
from golem_mp.kinematics.linear import Matrix
from golem_mp.precision.backends.protocol import Exact
from golem_mp.singularities.verdicts import DET_G, DET_S

WIDTHS = "det (Re S + Im S)"
"""Where a path stays on a singularity but for its widths, this vanishes with them as det S does, and it is real."""


class Parts(NamedTuple):
    """S without its widths, and the widths, over any ring."""

    real: Matrix
    imag: Matrix

    def mapped(self, function: Callable[[Any], Any]) -> "Parts":
        return Parts(*([[function(entry) for entry in row] for row in part] for part in self))


def parts_of(s: Matrix) -> Parts:
    return Parts([[entry.real for entry in row] for row in s], [[entry.imag for entry in row] for row in s])


class Determinant(NamedTuple):
    face: Face
    name: str

    def matrix(self, s: Parts) -> list[list[Any]]:
        face, real = self.face, s.real
        if self.name == DET_G:
            *rest, n = face
            return [[real[i][n] + real[n][j] - real[i][j] - real[n][n] for j in rest] for i in rest]
        return [[real[i][j] + s.imag[i][j] if self.name == WIDTHS else real[i][j] for j in face] for i in face]


def determinants(
    legs: int, vanishes: Callable[[Determinant], bool]
) -> tuple[list[Determinant], frozenset[Determinant]]:
    """Those whose zeros are to be found, and those that vanish all along the path."""
    every = [Determinant(face, name) for face in subfaces(tuple(range(legs))) for name in (DET_S, DET_G)]
    always_zero = frozenset(filter(vanishes, every))
    widths = (Determinant(which.face, WIDTHS) for which in every if which in always_zero and which.name == DET_S)
    return [
        *(which for which in every if which not in always_zero),
        *itertools.filterfalse(vanishes, widths),
    ], always_zero


@dataclass(frozen=True, slots=True)
class Root:
    """A value of the parameter, S there in a field that holds it, and the order of each determinant that vanishes."""

    position: Exact
    is_exact: bool
    digits: int
    s: Parts
    orders: dict[Determinant, Fraction]


@dataclass(frozen=True, slots=True)
class Roots:
    roots: list[Root]
    always_zero: frozenset[Determinant]
    elsewhere: Parts
    """S at a point of the path that is not special."""
