"""Complex points: the first sheet, and the route to any other."""

from dataclasses import dataclass
from typing import Any

from golem_mp.errors import InputError
from golem_mp.kinematics.faces import Centre, Face, FaceGeometry, spell, subfaces
from golem_mp.kinematics.linear import Matrix, submatrix
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import Exact
from golem_mp.precision.rational_functions import parts, quotient, value_at


@dataclass(frozen=True)
class Route:
    """S as rational functions of the parameter `name`, which runs along straight lines through the `vertices`."""

    name: str
    s: tuple[tuple[Exact, ...], ...]
    mu2: Exact
    vertices: tuple[Exact, ...]
    edge: Face = ()
    """With two propagators, what goes along the route is the cut through them."""

    def at(self, x: Exact) -> Matrix:
        return values_at(self.s, x)

    def place(self, x: Exact) -> str:
        return f"{self.name} = {complex(x):.12g}".removesuffix("+0j")

    def _state(self) -> Any:
        return self.name, [list(map(parts, row)) for row in self.s], self.mu2, self.vertices

    @staticmethod
    def _restored(state: Any) -> "Route":
        name, rows, mu2, vertices = state
        return Route(name, tuple(tuple(quotient(*entry) for entry in row) for row in rows), mu2, vertices)


def values_at(functions: Matrix, x: Exact) -> Matrix:
    return [[value_at(entry, x) for entry in row] for row in functions]


def is_below(s: Matrix) -> bool:
    """Whether the first sheet's value is the conjugate of that at the conjugate point."""
    return any(entry.imag < 0 for row in s for entry in row)


def mirrored(s: Matrix) -> Matrix:
    return [[entry.conjugate() for entry in row] for row in s]


def on_first_sheet(s: Matrix) -> Matrix:
    """Raise unless all Im S ≥ 0, or all Im S ≤ 0 with real masses and no real channel open."""
    if not is_below(s):
        return s
    for i, row in enumerate(s):
        if row[i].imag < 0:
            raise InputError(
                f"S({i + 1},{i + 1}) = {brief(row[i])} has a width of the wrong sign: Im m^2 <= 0 makes Im S >= 0"
            )
    if obstacle := _obstacle(s):
        i, j = next((i, j) for i, row in enumerate(s) for j, entry in enumerate(row) if entry.imag < 0)
        raise InputError(
            f"S({i + 1},{j + 1}) = {brief(s[i][j])} lies below the real axis while {obstacle}, so the sheet is not "
            'clear: give a path from a physical point, such as "path": {"s": ["9", "9-1j"]}'
        )
    return s


def _obstacle(s: Matrix) -> str | None:
    """A real channel is open where R² < 0 on a real face. Its minimum then lies at a centre inside some face."""
    if any(entry.imag > 0 for row in s for entry in row):
        return "a mass has a width" if any(row[i].imag for i, row in enumerate(s)) else "another lies above it"
    for face in subfaces(tuple(range(len(s)))):
        block = submatrix(s, face, face)
        shape = None if is_below(block) else FaceGeometry(block).shape
        if isinstance(shape, Centre) and shape.rho < 0 < min(shape.c):
            return f"the real channel of propagators {spell(face)} is open"
    return None
