"""Hypothesis strategies for exact points, which shrink towards few legs, simple masses and small whole numbers."""

from collections.abc import Iterable, Sequence

from gmpy2 import mpq
from hypothesis import reject
from hypothesis import strategies as st

from golem_mp.errors import InputError, quote
from golem_mp.families import ExactPoint
from golem_mp.families.choices import Choices, Miss
from golem_mp.families.registry import PointOrder, checked_legs, checked_masses, family_name, is_approached
from golem_mp.kinematics.linear import Matrix, Vector
from golem_mp.precision.exact import Exact

__all__ = ["collisions", "points"]

_DISTANCES = ("1e-2", "1e-4", "1e-8", "1e-16")
_AIMS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))


def points(
    family: str | Iterable[str] = "generic",
    *,
    legs: int | Iterable[int] = range(1, 7),
    masses: str | Sequence[str] | None = None,
    distance: object = None,
    momenta: bool = False,
) -> st.SearchStrategy[ExactPoint]:
    """Points of the families of `golem-mp points`. Wherever several options are given, it shrinks to the first.

    Args:
        family: One name of `golem_mp.families.FAMILIES`, or several.
        legs: One number or several; those that a family cannot have are left out.
        masses: One kind of `golem_mp.families.MASSES`, or several; by default all.
        distance: One distance or a list. By default 10⁻², 10⁻⁴, 10⁻⁸ and 10⁻¹⁶ where something is small, else 0.
        momenta: Give four-vectors, as is always done for collisions and for six or more legs.
    """
    return of_orders(orders(family, legs, masses, distance, momenta), is_padded=True)


def collisions(
    *, legs: int | Iterable[int] = range(4, 7), masses: str | Sequence[str] | None = None
) -> st.SearchStrategy[ExactPoint]:
    """Physical 2 → N − 2 collisions, with momenta that are exactly conserved and on shell."""
    return points("collision", legs=legs, masses=masses)


def several(given: object, where: str) -> list[object]:
    """One option or several, as a list."""
    options = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not options:
        raise InputError(f"{where} = {quote(given)} is empty")
    return options


def orders(
    family: object, legs: object, masses: object, distance: object, momenta: bool, usual: Sequence[object] = _DISTANCES
) -> list[list[PointOrder]]:
    """For each number of legs and family that go together, the orders at each distance."""
    names = [family_name(name) for name in several(family, "family")]
    kinds = checked_masses(masses)
    found, refusals = [], []
    for count in [checked_legs(count) for count in several(legs, "legs")]:
        for name in names:
            distances = usual if distance is None and is_approached(name) else several(distance, "distance")
            try:
                found.append([PointOrder.checked(name, count, kinds, each, momenta) for each in distances])
            except InputError as refusal:
                refusals.append(refusal)
    if not found:
        raise refusals[0]
    return found


class _Shrinking(Choices):
    """The simplest numbers but zero are −1 and 1, where the seeded recipes' would be 0.01."""

    def decimal(self, low: int, high: int) -> Exact:
        if low >= 0:
            return super().decimal(low, high)
        whole, hundredths = self.integer(low, high), mpq(self.integer(0, 99), 100)
        return whole - hundredths * ((whole > 0) - (whole < 0))

    def outgoing(self, squares: Vector) -> Matrix:
        """The simplest legs point in different directions, since collinear ones make no collision."""
        aims = _AIMS if len(squares) > 1 else [(0, 0)]
        return [self.on_shell(square, 1, aim) for square, aim in zip(squares, aims, strict=False)]

    def invariant(self) -> Exact:
        return -self.sign() * (self.integer(1, 25) - mpq(self.integer(0, 99), 100))


@st.composite
def of_orders(draw: st.DrawFn, options: list[list[PointOrder]], is_padded: bool = False) -> ExactPoint:
    """A point of one of the orders.

    To Hypothesis fewer choices are simpler, however odd the numbers, and its explain phase would swap a shrunk point
    for any random one that happens to take fewer. With padding, points with equally many legs take equally many.
    """
    made = []

    def integer(low: int, high: int) -> int:
        made.append(draw(st.integers(low, high)))
        return made[-1]

    choices = _Shrinking(integer)
    try:
        point = choices.one_of(choices.one_of(options)).make(choices)
    except Miss:
        reject()
    while is_padded and len(made) < 8 + (15 if point.offsets else 10) * point.legs:
        integer(0, 0)
    return point
