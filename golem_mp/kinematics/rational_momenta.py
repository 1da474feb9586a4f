"""Rational momenta that are exactly on shell and sum to (1, 0, 0, 0), close to given approximate ones.

In light-cone components, p± = E ± z and p⊥ = (x, y), a shell is linear: p− = (m² + p⊥²)/p+. So all but the
last two or three momenta are simply rounded. Those must then share what is left.
"""

import itertools
from collections.abc import Sequence

import gmpy2
from gmpy2 import mpq, mpz

from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, added, dot, minkowski, total
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import private_context


def pair_momentum2(masses2: Vector) -> Exact:
    """|p|² of two particles that share the energy 1."""
    first, second = masses2
    return ((1 + first - second) / 2) ** 2 - first


def rationalised(near: Matrix, masses2: Vector, bits: int) -> Matrix:
    """Exact momenta within about 2^−bits of those given. Two massive ones need |p|² to be three squares."""
    order = sorted(range(len(near)), key=lambda i: masses2[i])
    closing = order[:2] if not masses2[order[0]] else order[:3]
    exact = {i: _on_shell(near[i], masses2[i], bits) for i in order[len(closing) :]}
    rest = added([ONE, ZERO, ZERO, ZERO], total(list(exact.values())), -1)
    aims, shells = [near[i] for i in closing], [masses2[i] for i in closing]
    share = _light_pair if not shells[0] else _massive_pair if len(closing) == 2 else _massive_triple
    exact |= zip(closing, share(rest, aims, shells, bits), strict=True)
    return [exact[i] for i in range(len(near))]


def _on_grid(number: Exact, bits: int) -> Exact:
    return mpq(round(number * 2**bits), 2**bits)


def _root(square: Exact, bits: int) -> Exact:
    return mpq(private_context(bits).sqrt(square))


def _from_light_cone(plus: Exact, transverse: Vector, mass2: Exact) -> Vector:
    minus = (mass2 + dot(transverse, transverse)) / plus
    return [(plus + minus) / 2, *transverse, (plus - minus) / 2]


def _on_shell(p: Vector, mass2: Exact, bits: int) -> Vector:
    """With p+ = a² and p⊥ = a b, a light-like momentum has only powers of two in its denominators."""
    a = _root(p[0] + p[3], bits)
    return _from_light_cone(a * a, [a * _on_grid(entry / a, bits) for entry in p[1:3]], mass2)


def _light_pair(rest: Vector, near: Matrix, masses2: Vector, bits: int) -> Matrix:
    """The first is light-like, so the shell of the second is linear in its length."""
    direction = _on_shell(near[0], ZERO, bits)
    length = (minkowski(rest, rest) - masses2[1]) / (2 * minkowski(rest, direction))
    return [[length * entry for entry in direction], added(rest, direction, -length)]


def _massive_pair(rest: Vector, near: Matrix, masses2: Vector, bits: int) -> Matrix:
    """The only two particles, back to back."""
    space = point_on_sphere(pair_momentum2(masses2), [_on_grid(entry, bits) for entry in near[0][1:]])
    first = [(1 + masses2[0] - masses2[1]) / 2, *space]
    return [first, added(rest, first, -1)]


def _massive_triple(rest: Vector, near: Matrix, masses2: Vector, bits: int) -> Matrix:
    """Split P into 1 and Q = 2 + 3, and Q into 2 and 3.

    Let 1 take the fraction c² of P+ and s² = 1 − c² go to Q, let 2 take C² of Q+ and S² go to 3, and let the
    relative transverse momenta be c s K and s C S L. Then P² = m₁²/c² + m₂²/(s C)² + m₃²/(s S)² + K² + L².
    With rational sines and cosines, (K, L) lies on a sphere in four dimensions, which always has rational points.
    """
    c, s, k = _splitting(near[0], total(near[1:]), bits)
    inner_c, inner_s, inner_k = _splitting(near[1], near[2], bits)
    fractions = c**2, (s * inner_c) ** 2, (s * inner_s) ** 2
    units = [c * s] * 2 + [s * inner_c * inner_s] * 2
    radius2 = minkowski(rest, rest) - sum(m2 / x for m2, x in zip(masses2, fractions, strict=True))
    aim = [_on_grid(entry / unit, bits) for entry, unit in zip([*k, *inner_k], units, strict=True)]
    relative = [entry * unit for entry, unit in zip(point_on_sphere(radius2, aim), units, strict=True)]
    plus, transverse = rest[0] + rest[3], rest[1:3]
    first = added(relative[:2], transverse, c**2)
    second = added(relative[2:], added(transverse, first, -1), inner_c**2)
    pair = [_from_light_cone(fractions[i] * plus, p, masses2[i]) for i, p in enumerate((first, second))]
    return [*pair, added(rest, total(pair), -1)]


def _splitting(p: Vector, q: Vector, bits: int) -> tuple[Exact, Exact, Sequence[Exact]]:
    """Rational c and s with c² + s² = 1 and c² ≈ p+/(p + q)+, and p's transverse momentum relative to the sum."""
    fraction = (p[0] + p[3]) / (p[0] + p[3] + q[0] + q[3])
    # The half-angle tangent of the smaller angle, which keeps the smaller of c and s to full relative accuracy.
    least = min(fraction, 1 - fraction)
    tangent = _root(least / (1 + _root(1 - least, 2 * bits)) ** 2, bits)
    small, large = 2 * tangent / (1 + tangent**2), (1 - tangent**2) / (1 + tangent**2)
    c, s = (small, large) if fraction == least else (large, small)
    return c, s, added(p[1:3], added(p[1:3], q[1:3]), -fraction)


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


def _squares(number: int, count: int) -> list[int]:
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


def _two_squares(number: int) -> tuple[int, int] | None:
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
