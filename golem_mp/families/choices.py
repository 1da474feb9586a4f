"""The ingredients of every recipe: numbers, masses, four-vectors and plain points.

Everything is made from whole numbers in such a way that numbers nearer to zero give a simpler point.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from gmpy2 import mpq

from golem_mp.families.exact_point import ExactPoint, from_steps
from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.precision.exact import Exact, exact_complex

T = TypeVar("T")

MASSES = ("massless", "equal", "real", "mixed", "complex")
"""The kinds of squared masses: all zero, all the same, unrelated, some zero, and with widths."""

_DIVISORS = tuple(map(mpq, ("1", "2", "4", "5", "2.5", "1.25", "1.6", "3.2", "0.8", "6.4")))
"""Numbers by which a decimal can be divided and stay a decimal."""


class Miss(Exception):
    """These choices lead to no point of the family; others will."""


@dataclass(frozen=True, slots=True)
class Shape:
    """What a recipe is asked for."""

    legs: int
    masses: str
    distance: Exact
    has_vectors: bool


@dataclass(frozen=True, slots=True)
class Choices:
    integer: Callable[[int, int], int]
    """A whole number between two others, both included."""

    def one_of(self, options: Sequence[T]) -> T:
        return options[self.integer(0, len(options) - 1)]

    def sign(self) -> int:
        return self.one_of((1, -1))

    def order(self, count: int) -> Face:
        """A permutation of 0 … count − 1."""
        left = list(range(count))
        return tuple(left.pop(self.integer(0, len(left) - 1)) for _ in range(count))

    def decimal(self, low: int, high: int) -> Exact:
        """A number with two decimals, from `low` up to but not including `high`."""
        return self.integer(low, high - 1) + mpq(self.integer(0, 99), 100)

    def invariant(self) -> Exact:
        return self.decimal(-20, 30) or -ONE

    def mass2(self, has_width: bool = False, is_square: bool = False) -> Exact:
        real = self.decimal(1, 3) ** 2 if is_square else self.decimal(1, 6)
        return exact_complex(real, -ONE / self.one_of((1, 2, 4, 10, 50, 1000))) if has_width else real

    def masses2(self, kind: str, count: int, is_square: bool = False) -> list[Exact]:
        """With `is_square`, the real parts have rational roots."""
        if kind in ("massless", "equal"):
            return [self.mass2(is_square=is_square) if kind == "equal" else ZERO] * count
        masses2 = [self.mass2(kind == "complex", is_square) for _ in range(count)]
        if kind == "mixed" and count > 1:
            for i in self.order(count)[: self.integer(1, count - 1)]:
                masses2[i] = ZERO
        return masses2

    def vector(self) -> Vector:
        return [self.decimal(-5, 5), *(self.decimal(-3, 3) for _ in range(3))]

    def on_shell(self, square: Exact, sign: int, aim: tuple[int, int] = (0, 0)) -> Vector:
        """A four-vector with this square, from (E + z)(E − z) = p² + x² + y².

        E + z has this sign, and (x, y) lies near `aim`.
        """
        plus, x, y = sign * self.one_of(_DIVISORS), aim[0] + self.decimal(-2, 2), aim[1] + self.decimal(-2, 2)
        minus = (square + x * x + y * y) / plus
        return [(plus + minus) / 2, x, y, (plus - minus) / 2]

    def outgoing(self, squares: Vector) -> Matrix:
        return [self.on_shell(square, 1) for square in squares]

    def leg(self, square: Exact | None) -> Vector:
        return self.vector() if square is None else self.on_shell(square, self.sign())

    def shell(self, before: Exact, after: Exact) -> Exact | None:
        """For the leg between two masses: None, to leave it off shell, or else zero or one of the masses."""
        shell = self.one_of((None, None, None, ZERO, ZERO, self.one_of((before, after))))
        return None if shell is None or shell.imag else shell

    def point(self, masses2: Vector, has_vectors: bool, *, shells: bool) -> ExactPoint:
        """A point in any region. With `shells`, some of its legs may be light-like or on a mass shell."""
        legs = len(masses2)
        squares = [self.shell(masses2[i], masses2[(i + 1) % legs]) if shells else None for i in range(legs)]
        if has_vectors:
            return from_steps([self.leg(square) for square in squares[:-1]], masses2)
        given = [squares[n] if n < legs else None for n in range(len(invariant_pairs(legs)))]
        return ExactPoint(tuple(self.invariant() if square is None else square for square in given), tuple(masses2))
