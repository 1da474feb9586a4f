"""Every zero on a path whose S is a rational function, found exactly. This module needs python-flint.

The zeros are real algebraic numbers, and S is classified there by exact arithmetic in the fields that they generate.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, fmpq, fmpq_poly
from gmpy2 import mpq

from golem_mp.errors import InputError
from golem_mp.kinematics.linear import ZERO, Matrix
from golem_mp.precision.binary import bits_for, exact_log2_modulus, power_of_two
from golem_mp.precision.exact import Exact, ExactLike
from golem_mp.singularities.landau.irrationals import Real, SplitS
from golem_mp.singularities.landau.segment import (
    Determinant,
    PathRoot,
    PathRoots,
    Segment,
    determinants,
    generic_points,
    shortened,
)
from golem_mp.singularities.paths import RecordPath

MOST_DEGREE = 100
"""Of an entry of S. Past it the numerical search takes over."""
_FITTED_DEGREE, _FITTED_POINTS = 12, 40
_GUARD_BITS = 32


class _NotRationalError(Exception):
    pass


@dataclass(frozen=True, slots=True)
class _Quotient:
    """(real + i imag) / below, of real polynomials with no common factor."""

    real: fmpq_poly
    imag: fmpq_poly
    below: fmpq_poly

    @staticmethod
    def reduced(real: fmpq_poly, imag: fmpq_poly, below: fmpq_poly) -> _Quotient:
        common = real.gcd(imag).gcd(below)
        if max(real.degree(), imag.degree(), below.degree()) - common.degree() > MOST_DEGREE:
            raise _NotRationalError
        return _Quotient(real // common, imag // common, below // common)

    def __add__(self, other: _Quotient) -> _Quotient:
        a, b = self, other
        return self.reduced(a.real * b.below + b.real * a.below, a.imag * b.below + b.imag * a.below, a.below * b.below)

    def __mul__(self, other: _Quotient) -> _Quotient:
        a, b = self, other
        return self.reduced(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real, a.below * b.below)


class _Quotients:
    """The algebra of rational functions of the one free parameter."""

    def number(self, value: ExactLike) -> _Quotient:
        return _Quotient(fmpq_poly([_to_flint(value.real)]), fmpq_poly([_to_flint(value.imag)]), fmpq_poly([1]))

    def parameter(self, name: str) -> _Quotient:
        return _Quotient(fmpq_poly([0, 1]), fmpq_poly([]), fmpq_poly([1]))

    def power(self, base: _Quotient, exponent: int) -> _Quotient:
        if exponent < 0:
            base = _Quotient.reduced(base.real * base.below, -base.imag * base.below, base.real**2 + base.imag**2)
        return functools.reduce(_Quotient.__mul__, [base] * abs(exponent), self.number(1))

    def function(self, name: str, *arguments: _Quotient) -> _Quotient:
        raise _NotRationalError


@dataclass(frozen=True, slots=True)
class Polynomials:
    """S as polynomials over one denominator."""

    above: SplitS
    below: fmpq_poly

    def at(self, x: Exact) -> SplitS:
        return self.above.mapped(lambda p: _value_at(p, x) / _value_at(self.below, x))


def from_expressions(segment: Segment) -> Polynomials | None:
    """S of a record whose expressions hold only arithmetic."""
    if not isinstance(segment.path, RecordPath) or not segment.is_as_written:
        return None
    try:
        s = segment.path.cayley(_Quotients(), [segment.name])
    except _NotRationalError:
        return None
    below = functools.reduce(lambda a, b: a * b // a.gcd(b), (entry.below for row in s for entry in row))
    if below.degree() > MOST_DEGREE:
        return None
    real, imag = ([[getattr(e, part) * (below // e.below) for e in row] for row in s] for part in ("real", "imag"))
    return Polynomials(segment.in_order(SplitS(real, imag)), below)


def from_samples(segment: Segment) -> Polynomials | None:
    """Polynomials that give S exactly at many more points than they have coefficients, if there are any."""
    s: SplitS | None = None
    nodes = fmpq_poly([1])
    for n, x in enumerate(generic_points(segment.low, segment.high, _FITTED_POINTS)):
        sample = segment.exactly_at(x)
        if sample is None:
            return None
        s = s or sample.mapped(lambda _: fmpq_poly([]))
        fitted = SplitS(*(_through(part, values, nodes, x) for part, values in zip(s, sample, strict=True)))
        if n > _FITTED_DEGREE and fitted != s:
            return None
        s, nodes = fitted, nodes * fmpq_poly([-_to_flint(x), 1])
    return s and Polynomials(s, fmpq_poly([1]))


def holds_at(s: Polynomials, segment: Segment, roots: PathRoots) -> bool:
    """Whether fitted polynomials also give S by the ends and by their roots, where a kink may lie between samples."""
    gap = (segment.high - segment.low) / 2**64
    centres = segment.low, segment.high, *(root.position for root in roots.roots)
    for centre, side in itertools.product(centres, (-1, 1)):
        x = shortened(centre + side * gap, gap)
        try:
            if segment.low < x < segment.high and segment.exactly_at(x) != s.at(x):
                return False
        except InputError:
            return False
    return True


def _through(polynomials: Matrix, values: Matrix, nodes: fmpq_poly, x: Exact) -> Matrix:
    """One step of Newton's interpolation."""
    unit = nodes / nodes(_to_flint(x))
    rows = zip(polynomials, values, strict=True)
    return [[p + unit * _to_flint(y - _value_at(p, x)) for p, y in zip(*row, strict=True)] for row in rows]


def isolate(s: Polynomials, segment: Segment, digits: int) -> PathRoots:
    """Factor each determinant, and isolate the real roots of each factor. Poles of the path are no points of it."""
    polynomial = functools.cache(lambda which: _determinant(which.matrix(s.above)))
    factors: dict[tuple[fmpq, ...], dict[Determinant, Fraction]] = {}
    sought, always_zero = determinants(len(s.above.real), lambda which: polynomial(which).degree() < 0)
    for which in sought:
        for factor, order in polynomial(which).factor()[1]:
            monic = factor / factor[factor.degree()]
            factors.setdefault(tuple(monic.coeffs()), {})[which] = Fraction(int(order))
    irreducible = [fmpq_poly(list(coefficients)) for coefficients in factors]
    low, high = segment.with_slack
    roots = [
        _root(s, enclosure, orders, digits)
        for factor, orders in zip(irreducible, factors.values(), strict=True)
        if (s.below % factor).degree() >= 0
        for enclosure in _real_roots(factor)
        if enclosure.minus(low) >= 0 >= enclosure.minus(high)
    ]
    special = [s.below, *irreducible]
    x = next(
        x for n in itertools.count(1) for x in generic_points(low, high, n) if all(_value_at(p, x) for p in special)
    )
    return PathRoots(roots, always_zero, s.at(x))


def _root(s: Polynomials, root: Enclosure, orders: dict[Determinant, Fraction], digits: int) -> PathRoot:
    below = root.element(s.below)
    position = root.value_of(fmpq_poly([0, 1]), bits_for(digits) + _GUARD_BITS)
    return PathRoot(position, not root.radius, digits, s.above.mapped(lambda p: root.element(p) / below), orders)


def _determinant(matrix: Sequence[Sequence[fmpq_poly]]) -> fmpq_poly:
    """Up to its sign, by Bareiss's elimination, in which every division is exact."""
    rows, previous = list(matrix), fmpq_poly([1])
    while rows:
        found = next((n for n, row in enumerate(rows) if row[0].degree() >= 0), None)
        if found is None:
            return fmpq_poly([])
        pivot, *top = rows.pop(found)
        rows = [[(pivot * a - row[0] * b) // previous for a, b in zip(row[1:], top, strict=True)] for row in rows]
        previous = pivot
    return previous


def _to_flint(number: ExactLike) -> fmpq:
    return fmpq(int(number.numerator), int(number.denominator))


def _value_at(polynomial: fmpq_poly, x: Exact) -> Exact:
    value = polynomial(_to_flint(x))
    return mpq(int(value.p), int(value.q))


def _real_roots(irreducible: fmpq_poly) -> list[Enclosure]:
    """FLINT's balls are certified to hold one root each, and those of real roots have no imaginary part."""
    if irreducible.degree() == 1:
        return [Enclosure(irreducible, -_value_at(irreducible, ZERO) / _value_at(irreducible.derivative(), ZERO), ZERO)]
    balls = [ball.real for ball, _ in irreducible.numer().complex_roots() if ball.imag.is_zero()]
    return [Enclosure(irreducible, _dyadic(ball.mid()), _dyadic(ball.rad())) for ball in balls]


def _dyadic(exact_ball: arb) -> Exact:
    mantissa, exponent = exact_ball.man_exp()
    return int(mantissa) * power_of_two(int(exponent))


class Enclosure:
    """The only root of an irreducible polynomial within `radius` of `centre`. A rational root has no radius."""

    def __init__(self, polynomial: fmpq_poly, centre: Exact, radius: Exact) -> None:
        self.polynomial, self.centre, self.radius = polynomial, centre, radius
        self._gain = 16

    def narrow(self) -> None:
        """A Newton step if a change of sign confirms it, and otherwise a bisection."""
        p, x = self.polynomial, self.centre
        value = _value_at(p, x)
        if slope := _value_at(p.derivative(), x):
            radius = power_of_two(round(exact_log2_modulus(self.radius)) - self._gain)
            centre = (x - value / slope) // (radius / 4) * (radius / 4)
            is_inside = abs(centre - x) + radius <= self.radius
            if is_inside and (_value_at(p, centre - radius) > 0) != (_value_at(p, centre + radius) > 0):
                self.centre, self.radius, self._gain = centre, radius, 2 * self._gain
                return
        is_below = (_value_at(p, x - self.radius) > 0) != (value > 0)
        self.radius, self._gain = self.radius / 2, max(2, self._gain // 2)
        self.centre = x - self.radius if is_below else x + self.radius

    def minus(self, x: Exact) -> Exact:
        """A number with the sign of the root minus x."""
        while self.radius and abs(self.centre - x) <= self.radius:
            self.narrow()
        return self.centre - x

    def value_of(self, polynomial: fmpq_poly, bits: int) -> Exact:
        """To a relative 2^−bits, by the mean value theorem. The polynomial must not vanish at the root."""
        steepest = fmpq_poly([abs(c) for c in polynomial.derivative().coeffs()])
        while True:
            value = _value_at(polynomial, self.centre)
            if self.radius * _value_at(steepest, abs(self.centre) + self.radius) * 2 ** (bits + 1) <= abs(value):
                return value
            self.narrow()

    def element(self, polynomial: fmpq_poly) -> Exact:
        """The polynomial's value at the root, exactly: a rational if it is one."""
        rest = polynomial % self.polynomial
        return Algebraic(self, rest) if rest.degree() > 0 else _value_at(rest, ZERO)


class Algebraic(Real):
    """A polynomial in a root, of a lower degree than the root's own. So it is zero only if the polynomial is."""

    __slots__ = ("_polynomial", "_root")

    def __init__(self, root: Enclosure, polynomial: fmpq_poly) -> None:
        self._root, self._polynomial = root, polynomial

    def __add__(self, other: ExactLike) -> Algebraic:
        return Algebraic(self._root, self._polynomial + _operand(other))

    def __mul__(self, other: ExactLike) -> Algebraic:
        return Algebraic(self._root, self._polynomial * _operand(other) % self._root.polynomial)

    def __bool__(self) -> bool:
        return bool(self._polynomial.degree() >= 0)

    def inverse(self) -> Algebraic:
        return Algebraic(self._root, self._polynomial.xgcd(self._root.polynomial)[1])

    def rational(self, bits: int) -> Exact:
        return self._root.value_of(self._polynomial, bits)


def _operand(number: ExactLike) -> fmpq_poly | fmpq:
    return number._polynomial if isinstance(number, Algebraic) else _to_flint(number)
