"""Exact complex rationals. A real one is always a plain gmpy2 `mpq`, which is much faster."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

from gmpy2 import mpq

Exact: TypeAlias = mpq
"""An exact number. Complex ones, and the others that have the arithmetic of an mpq, derive from `LikeMpq`."""
ExactLike: TypeAlias = Exact | int
"""What may be turned into a number, or added to or multiplied with one. The quotient of two ints would not be exact."""

if TYPE_CHECKING:
    LikeMpq = mpq
else:

    class LikeMpq:
        """The base of whatever passes for an `Exact`. mpq itself cannot be subclassed.

        A subclass gives `__add__`, `__mul__` and `__rtruediv__`. The rest follows, unless it has a quicker way.
        """

        __slots__ = ()

        def __radd__(self, other: ExactLike) -> Exact:
            return self.__add__(other)

        def __rmul__(self, other: ExactLike) -> Exact:
            return self.__mul__(other)

        def __neg__(self) -> Exact:
            return self * mpq(-1)

        def __sub__(self, other: ExactLike) -> Exact:
            return self + -other

        def __rsub__(self, other: ExactLike) -> Exact:
            return -self + other

        def __truediv__(self, other: ExactLike) -> Exact:
            return self * (mpq(1) / other)

        def __pow__(self, exponent: int) -> Exact:
            base, result = self if exponent >= 0 else 1 / self, mpq(1)
            for _ in range(abs(exponent)):
                result = base * result
            return result


def exact_complex(real: ExactLike, imag: ExactLike) -> Exact:
    return ComplexRational(mpq(real), mpq(imag)) if imag else mpq(real)


@dataclass(frozen=True, slots=True)
class ComplexRational(LikeMpq):
    """real + i · imag, with imag ≠ 0. Make one with `exact_complex`."""

    real: Exact
    imag: Exact

    def __neg__(self) -> Exact:
        return ComplexRational(-self.real, -self.imag)

    def __add__(self, other: ExactLike) -> Exact:
        return _joined(self.real + other.real, self.imag + other.imag) if _has_parts(other) else NotImplemented

    __radd__ = __add__

    def __sub__(self, other: ExactLike) -> Exact:
        return _joined(self.real - other.real, self.imag - other.imag) if _has_parts(other) else NotImplemented

    def __rsub__(self, other: ExactLike) -> Exact:
        return ComplexRational(other - self.real, -self.imag)

    def __mul__(self, other: ExactLike) -> Exact:
        if not isinstance(other, ComplexRational):
            return _joined(self.real * other, self.imag * other) if _has_parts(other) else NotImplemented
        return _joined(self.real * other.real - self.imag * other.imag, self.real * other.imag + self.imag * other.real)

    __rmul__ = __mul__

    def __rtruediv__(self, other: ExactLike) -> Exact:
        factor = other / norm(self)
        return _joined(self.real * factor, -self.imag * factor)

    def __pos__(self) -> Exact:
        return self

    def conjugate(self) -> Exact:
        return ComplexRational(self.real, -self.imag)

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __str__(self) -> str:
        return f"{self.real}{'+' if self.imag > 0 else ''}{self.imag}j"


I = exact_complex(0, 1)  # noqa: E741
"""The imaginary unit. Unlike `1j`, it keeps a product with an integer or a fraction exact."""


def _has_parts(other: object) -> bool:
    """A `Value` and an array have them too, but do their own arithmetic."""
    return hasattr(other, "imag") and not hasattr(other, "__array_ufunc__")


def _joined(real: Exact, imag: Exact) -> Exact:
    return ComplexRational(real, imag) if imag else real


def to_fraction(real: Exact) -> Fraction:
    return Fraction(int(real.numerator), int(real.denominator))


def norm(z: Exact) -> Exact:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


def height(z: Exact) -> int:
    """The bits of the longest integer in z."""
    if isinstance(z, ComplexRational):
        return max(height(z.real), height(z.imag))
    return max(int(z.numerator.bit_length()), int(z.denominator.bit_length()))
