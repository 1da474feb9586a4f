"""What an identity is, and the example that it is given."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from hypothesis.strategies import SearchStrategy

from golem_mp.errors import InputError, quote
from golem_mp.families import ExactPoint
from golem_mp.testing.expressions import Sum

_COMPARED = ("all", "poles", "imaginary")


@dataclass(frozen=True, slots=True)
class Case:
    """One example.

    Attributes:
        point: The kinematic point.
        integer: `integer(low, high)` draws a whole number, which is shrunk with the point.
        digits: The digits that are expected; a constant should have more.
        rank: The rank of the values to relate, in the catalogue's identities.
        is_tensor: Whether those are components of the tensor, rather than form factors.
        order: The last power of ε that is compared.
    """

    point: ExactPoint
    integer: Callable[[int, int], int] = field(repr=False)
    digits: int
    rank: int = 0
    is_tensor: bool = False
    order: int = 0


Relations = Callable[[Case], Iterable[tuple[object, object]]]


@dataclass(frozen=True, slots=True)
class Identity:
    """A formula that any implementation must meet. Make one with `identity`.

    Attributes:
        name: Its name, such as `"permutation"`.
        formula: The formula, for people to read.
        relations: A function from a `Case` to pairs of sides that are equal.
    """

    name: str
    formula: str
    relations: Relations = field(repr=False)
    compares: str = field(default="all", repr=False)
    points: SearchStrategy[ExactPoint] | None = field(default=None, repr=False)
    fits: Callable[[int, int, bool], bool] = field(default=lambda legs, rank, is_tensor: True, repr=False)
    """Whether it says anything about so many legs, this rank, and the tensor or the form factors."""
    families: tuple[str, ...] | None = field(default=None, repr=False)
    """The only families in which it says anything."""
    needs: str = field(default="values that are not offered at the chosen points", repr=False)
    """What an implementation lacks, if the identity is skipped."""

    def differences(self, case: Case) -> list[Sum]:
        """Left minus right, for each relation."""
        found = []
        for sides in self.relations(case) or ():
            if not isinstance(sides, tuple | list) or len(sides) != 2:
                raise InputError(f"the identity {self.name} must yield pairs (left, right), not {quote(sides)}")
            found.append(Sum.of(sides[0]) - sides[1])
        return found


def identity(
    formula: str, *, points: SearchStrategy[ExactPoint], compares: str = "all"
) -> Callable[[Relations], Identity]:
    """A decorator that makes an identity of a function, which takes a `Case` and yields pairs (left, right).

    A side is made of `value(...)`, numbers and `golem_mp.eps`, or is the coefficients of ε⁻², ε⁻¹, ε⁰ …

    Args:
        formula: The formula, for people to read.
        points: A strategy for the points at which it holds.
        compares: `"all"`, or only the `"poles"`, or only the `"imaginary"` parts.
    """
    if not isinstance(formula, str):
        raise InputError("an identity needs its formula: write @identity('...', points=...)")
    if not isinstance(points, SearchStrategy):
        raise InputError(f"points = {quote(points)} must be a strategy, such as strategies.points(legs=3)")
    if compares not in _COMPARED:
        raise InputError(f"compares = {quote(compares)} must be one of {', '.join(_COMPARED)}")
    return lambda relations: Identity(getattr(relations, "__name__", "identity"), formula, relations, compares, points)
