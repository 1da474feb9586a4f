"""Real algebraic numbers, and exact arithmetic in the fields that they generate. This module needs python-flint."""

from __future__ import annotations

from typing import Any

from flint import fmpq, fmpq_poly
from gmpy2 import mpq

from golem_mp.kinematics.linear import ZERO
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import exact_size, power_of_two
from golem_mp.singularities.fields import Real


def to_flint(number: Exact) -> Any:
    return fmpq(int(number.numerator), int(number.denominator))


def value_at(polynomial: Any, x: Exact) -> Exact:
    value = polynomial(to_flint(x))
    return mpq(int(value.p), int(value.q))


def real_roots(irreducible: Any) -> list[Enclosure]:
    """FLINT's balls are certified to hold one root each, and those of real roots have no imaginary part."""
    if irreducible.degree() == 1:
        return [Enclosure(irreducible, -value_at(irreducible, ZERO) / value_at(irreducible.derivative(), ZERO), ZERO)]
    balls = [ball.real for ball, _ in irreducible.numer().complex_roots() if ball.imag.is_zero()]
    return [Enclosure(irreducible, _dyadic(ball.mid()), _dyadic(ball.rad())) for ball in balls]


def _dyadic(exact_ball: Any) -> Exact:
    mantissa, exponent = exact_ball.man_exp()
    return int(mantissa) * power_of_two(int(exponent))


class Enclosure:
    """The only root of an irreducible polynomial within `radius` of `centre`. A rational root has no radius."""

    def __init__(self, polynomial: Any, centre: Exact, radius: Exact) -> None:
        self.polynomial, self.centre, self.radius = polynomial, centre, radius
        self._gain = 16

    def narrow(self) -> None:
        """A Newton step if a change of sign confirms it, and otherwise a bisection."""
        p, x = self.polynomial, self.centre
        value = value_at(p, x)
        if slope := value_at(p.derivative(), x):
            radius = power_of_two(round(exact_size(self.radius)) - self._gain)
            centre = (x - value / slope) // (radius / 4) * (radius / 4)
            is_inside = abs(centre - x) + radius <= self.radius
            if is_inside and (value_at(p, centre - radius) > 0) != (value_at(p, centre + radius) > 0):
                self.centre, self.radius, self._gain = centre, radius, 2 * self._gain
                return
        is_below = (value_at(p, x - self.radius) > 0) != (value > 0)
        self.radius, self._gain = self.radius / 2, max(2, self._gain // 2)
        self.centre = x - self.radius if is_below else x + self.radius

    def minus(self, x: Exact) -> Exact:
        """A number with the sign of the root minus x."""
        while self.radius and abs(self.centre - x) <= self.radius:
            self.narrow()
        return self.centre - x

    def value_of(self, polynomial: Any, bits: int) -> Exact:
        """To a relative 2^−bits, by the mean value theorem. The polynomial must not vanish at the root."""
        steepest = fmpq_poly([abs(c) for c in polynomial.derivative().coeffs()])
        while True:
            value = value_at(polynomial, self.centre)
            if self.radius * value_at(steepest, abs(self.centre) + self.radius) * 2 ** (bits + 1) <= abs(value):
                return value
            self.narrow()

    def element(self, polynomial: Any) -> Any:
        """The polynomial's value at the root, exactly: a rational if it is one."""
        rest = polynomial % self.polynomial
        return Algebraic(self, rest) if rest.degree() > 0 else value_at(rest, ZERO)


class Algebraic(Real):
    """A polynomial in a root, of a lower degree than the root's own. So it is zero only if the polynomial is."""

    __slots__ = ("_polynomial", "_root")

    def __init__(self, root: Enclosure, polynomial: Any) -> None:
        self._root, self._polynomial = root, polynomial

    def __add__(self, other: Any) -> Algebraic:
        return Algebraic(self._root, self._polynomial + _operand(other))

    def __mul__(self, other: Any) -> Algebraic:
        return Algebraic(self._root, self._polynomial * _operand(other) % self._root.polynomial)

    def __bool__(self) -> bool:
        return bool(self._polynomial.degree() >= 0)

    def inverse(self) -> Algebraic:
        return Algebraic(self._root, self._polynomial.xgcd(self._root.polynomial)[1])

    def rational(self, bits: int) -> Exact:
        return self._root.value_of(self._polynomial, bits)


def _operand(number: Any) -> Any:
    return number._polynomial if isinstance(number, Algebraic) else to_flint(number)
