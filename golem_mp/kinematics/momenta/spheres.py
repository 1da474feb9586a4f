"""Rational points on spheres of three and four dimensions, from sums of squares."""

import itertools

import gmpy2
from gmpy2 import mpq, mpz

from golem_mp.kinematics.four_vectors import added
from golem_mp.kinematics.linear import Vector, dot
from golem_mp.precision.backends.protocol import Exact

_SMALL = 10**4
"""Up to here, two squares are found by trial. Some small numbers are no square plus a prime."""


def is_three_squares(number: Exact) -> bool:
    """Whether a positive rational is a sum of three rational squares: by Legendre, unless it is 4^a (8b + 7)."""
    return bool(gmpy2.remove(number.numerator * number.denominator, 4)[0] % 8 != 7)


def point_on_sphere(radius2: Exact, near: Vector) -> Vector:
    """A rational v with v·v = radius2, as close to `near` as that is to the sphere.

    With three components, radius2 must be a sum of three squares.
    """
    whole, fours = gmpy2.remove(radius2.numerator * radius2.denominator, 4)
    roots = _squares(whole, len(near))
    known = [mpq(root << fours, radius2.denominator) for root in roots]
    # The line from a rational point of the sphere meets it in a second one. The far side is the stable one.
    if dot(known, near) > 0:
        known = [-entry for entry in known]
    chord = added(near, known, -1)
    return added(known, chord, -2 * dot(known, chord) / dot(chord, chord))


def _squares(number: Exact, count: int) -> list[Exact]:
    """Three or four integers whose squares sum to a number that 4 does not divide."""
    if count == 4:
        first = int(number % 8 == 7)
        return [first, *_squares(number - first, 3)]
    for first in itertools.count(int(gmpy2.isqrt(number)), -1):
        if first < 0:
            break
        if rest := _two_squares(number - first**2):
            return [first, *rest]
    raise ArithmeticError(f"{number} was not split into three squares")


def _two_squares(number: Exact) -> tuple[Exact, Exact] | None:
    """Two integers whose squares sum to the number, where that is easy: it is small, or 2^k times a prime."""
    if number < _SMALL:
        pairs = ((a, gmpy2.isqrt(number - a * a)) for a in range(gmpy2.isqrt(number) + 1))
        return next(((a, b) for a, b in pairs if a * a + b * b == number), None)
    if number % 2 == 0:
        half = _two_squares(number // 2)
        return (half[0] + half[1], half[0] - half[1]) if half else None
    if number % 4 != 1 or not gmpy2.is_prime(number):
        return None
    # Hermite and Serret: Euclid's algorithm on the prime and a root of −1 passes through the answer.
    base = next(base for base in itertools.count(2) if gmpy2.jacobi(base, number) == -1)
    a, b, bound = mpz(number), gmpy2.powmod(base, number // 4, number), gmpy2.isqrt(number)
    while b > bound:
        a, b = b, a % b
    return b, a % b
