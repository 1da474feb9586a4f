"""S at an irrational root: real numbers on which the exact linear algebra runs as it does on rationals."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import mpmath
from gmpy2 import mpq

from golem_mp.kinematics.linear import ONE, ZERO, Matrix
from golem_mp.precision.binary import bits_for
from golem_mp.precision.exact import Exact, ExactLike, LikeMpq

_GUARD_BITS = 16


class Real(LikeMpq, ABC):
    """A member of an ordered field that holds the rationals."""

    __slots__ = ()
    imag = ZERO

    @abstractmethod
    def __add__(self, other: ExactLike) -> Self: ...

    @abstractmethod
    def __mul__(self, other: ExactLike) -> Self: ...

    @abstractmethod
    def __bool__(self) -> bool: ...

    @abstractmethod
    def inverse(self) -> Self: ...

    @abstractmethod
    def rational(self, bits: int) -> Exact:
        """A rational with this relative accuracy, and zero for zero."""

    @property
    def real(self) -> Self:  # type: ignore[override]
        return self

    def __rtruediv__(self, other: ExactLike) -> Exact:
        return self.inverse() * other

    def __lt__(self, other: Any) -> bool:
        return bool((self - other).rational(1) < 0)

    def __gt__(self, other: Any) -> bool:
        return bool((self - other).rational(1) > 0)


class Limit(Real):
    """A number at a root, from two points of which the second is much closer to it.

    What vanishes at the root shrinks from one to the other, and all else stays. So no tolerance has to know the
    scale of anything.
    """

    __slots__ = ("near", "nearer")

    def __init__(self, near: Exact, nearer: Exact) -> None:
        self.near, self.nearer = near, nearer

    def __add__(self, other: ExactLike) -> Limit:
        if isinstance(other, Limit):
            return Limit(self.near + other.near, self.nearer + other.nearer)
        return Limit(self.near + other, self.nearer + other)

    def __mul__(self, other: ExactLike) -> Limit:
        if isinstance(other, Limit):
            return Limit(self.near * other.near, self.nearer * other.nearer)
        return Limit(self.near * other, self.nearer * other)

    def __bool__(self) -> bool:
        return bool(2 * abs(self.near - self.nearer) < abs(self.nearer))

    def inverse(self) -> Limit:
        return Limit(ONE / self.near, ONE / self.nearer)

    def rational(self, bits: int) -> Exact:
        return self.nearer if self else ZERO


class SplitS(NamedTuple):
    """S without its widths, and the widths, over any ring."""

    real: Matrix
    imag: Matrix

    @staticmethod
    def of(s: Matrix) -> SplitS:
        return SplitS([[entry.real for entry in row] for row in s], [[entry.imag for entry in row] for row in s])

    def mapped(self, function: Callable[[Any], Any]) -> SplitS:
        return SplitS(*([[function(entry) for entry in row] for row in part] for part in self))


def to_mpf(number: Exact, digits: int) -> mpmath.mpf:
    """A rational or a `Real` as an `mpmath.mpf` with so many good digits, whatever `mpmath.mp.dps` is."""
    bits = bits_for(digits) + _GUARD_BITS
    ratio = number.rational(bits) if isinstance(number, Real) else mpq(number)
    return mpmath.mp.make_mpf(mpmath.libmp.from_rational(int(ratio.numerator), int(ratio.denominator), bits, "n"))
