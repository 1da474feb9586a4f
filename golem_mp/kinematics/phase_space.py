"""RAMBO, the phase-space generator of Kleiss, Stirling and Ellis, with exactly rational points.

A point is drawn in floating point, and then moved to rational momenta that are on shell and sum to (1, 0, 0, 0). In
light-cone components, p± = E ± z and p⊥ = (x, y), a shell is linear: p− = (m² + p⊥²)/p+. So all but the last two or
three momenta are simply rounded. Those must then share what is left.
"""

import itertools
import math
import random
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import gmpy2
import mpmath
from gmpy2 import mpfr, mpq, mpz

from golem_mp.errors import InputError, KinematicsWarning, quote
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, added, dot, minkowski, total
from golem_mp.kinematics.products import Delivery, Momenta, as_fractions
from golem_mp.kinematics.reading.numbers import read_integer, read_list, read_number
from golem_mp.pickles import public
from golem_mp.precision.binary import exact_log2_modulus, private_context
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import Exact, height

_MOST_PARTICLES = 100
_GRID_BITS = 40
"""How finely points are drawn. Every bit lengthens the fractions that a loop then computes with."""
_GUARD_BITS = 64
_ENERGY_DIGITS = 30


@public("golem_mp.kinematics")
@dataclass(frozen=True, slots=True)
class PhaseSpacePoint:
    """A point of a process 2 → n in its centre-of-mass frame.

    Attributes:
        momenta: The n + 2 legs as fractions (E, x, y, z), all incoming, as `Loop.from_momenta` takes them: two
            light-like beams along +z and −z, then minus each particle's momentum.
        energy: The exact √s.
        weight: An `mpmath.mpf` of 15 digits, whose mean is the volume ∫ Π d³p/(2E) δ⁴(P − Σ p). Without masses
            it is the same for all points.
    """

    momenta: Momenta
    energy: Fraction
    weight: mpmath.mpf

    @property
    def outgoing(self) -> Momenta:
        """The particles' momenta, with positive energies."""
        return tuple(tuple(-entry for entry in leg) for leg in self.momenta[2:])


def rambo(particles: int, *, seed: int, energy: object = 1, masses2: object = None) -> PhaseSpacePoint:
    """A random point that is exactly rational, on shell and conserved. With its weight it is flat in phase space.

    Args:
        particles: How many go out, from 2 to 100. The point has two more legs.
        seed: Any whole number. The same arguments give the same point on every machine.
        energy: The total energy √s.
        masses2: The squared masses of the outgoing particles, zero by default.

    Warns:
        KinematicsWarning: Two massive particles have no rational momenta at some energies. The energy is then
            raised by 10⁻³⁰ of itself, or less.
    """
    count = read_integer(particles, "particles")
    if not 2 <= count <= _MOST_PARTICLES:
        raise InputError(f"particles = {count} must be from 2 to {_MOST_PARTICLES}")
    source = random.Random(f"rambo {seed if type(seed) is int else read_integer(seed, 'seed')}")
    root_s = read_number(energy, "energy").value
    if root_s.imag or root_s <= 0:
        raise InputError(f"energy = {quote(energy)} must be real and positive")
    shells = _read_masses2(masses2, count)
    bits = _GRID_BITS + _closeness_to_threshold(root_s, shells)
    if count == 2 and all(shells):
        root_s = _energy_with_rational_pairs(root_s, shells)

    scaled = [shell / root_s**2 for shell in shells]
    with private_context(2 * bits + _GUARD_BITS):
        near = _with_masses(_massless(count, source), scaled)
        outgoing = _rationalised([[mpq(entry) for entry in p] for p in near], scaled, bits)
        weight = mpq(_weight(outgoing)) * root_s ** (2 * count - 4)
    half = root_s / 2
    legs = [[half, ZERO, ZERO, half], [half, ZERO, ZERO, -half], *([-root_s * x for x in p] for p in outgoing)]
    momenta = as_fractions(legs)
    return PhaseSpacePoint(momenta, 2 * momenta[0][0], Delivery(None, None).numbers([weight])[0].real)


def _read_masses2(given: object, count: int) -> Vector:
    entries = [0] * count if given is None else read_list(given, "masses2")
    if len(entries) != count:
        raise InputError(f"masses2 must have one entry for each of the {count} outgoing particles, not {len(entries)}")
    shells = [read_number(entry, f"masses2({n})").value for n, entry in enumerate(entries, start=1)]
    for n, shell in enumerate(shells, start=1):
        if shell.imag or shell < 0:
            raise InputError(f"masses2({n}) = {brief(shell)} must be real and not negative")
    return shells


def _closeness_to_threshold(energy: Exact, masses2: Vector) -> int:
    """The bits of the energy that the masses use up."""
    bits = _GUARD_BITS + 2 * sum(map(height, [energy, *masses2]))
    threshold = sum((_root(shell, bits + _GUARD_BITS) for shell in masses2), ZERO)
    free = 1 - threshold / energy
    if free <= 0 or exact_log2_modulus(free) < -bits:
        raise InputError(f"energy = {brief(energy)} must exceed the sum of the masses, {brief(threshold)}")
    return math.floor(-exact_log2_modulus(free))


def _energy_with_rational_pairs(energy: Exact, masses2: Vector) -> Exact:
    """|p|² must be a sum of three squares. It is, at the latest, once the energy's denominator has enough twos."""
    steps = itertools.chain([ZERO], (mpq(1, 10**n) for n in itertools.count(_ENERGY_DIGITS)))
    candidates = (energy * (1 + step) for step in steps)
    found = next(e for e in candidates if is_three_squares(_pair_momentum2([shell / e**2 for shell in masses2])))
    if found != energy:
        warnings.warn(
            "two particles with these masses have no rational momenta at this energy, "
            f"so it was raised by {brief(found / energy - 1)} of itself",
            KinematicsWarning,
            stacklevel=3,
        )
    return found


def _massless(count: int, source: random.Random) -> Matrix:
    """Isotropic momenta with the density E exp(−E), boosted to their rest frame and scaled to the energy 1."""

    def uniform() -> mpfr:
        return mpfr(mpq(source.random()) + mpq(1, 2**54))  # never 0 or 1

    free = []
    for _ in range(count):
        cosine, azimuth, energy = 2 * uniform() - 1, 2 * gmpy2.const_pi() * uniform(), -gmpy2.log(uniform() * uniform())
        transverse = energy * gmpy2.sqrt(1 - cosine**2)
        free.append([energy, transverse * gmpy2.cos(azimuth), transverse * gmpy2.sin(azimuth), energy * cosine])
    energy, *space = (sum(column) for column in zip(*free, strict=True))
    mass = gmpy2.sqrt(energy**2 - dot(space, space))
    momenta = []
    for q_energy, *q in free:
        boosted = (energy * q_energy - dot(space, q)) / mass
        drag = (q_energy + boosted) / (energy + mass)
        momenta.append([boosted / mass, *((a - drag * b) / mass for a, b in zip(q, space, strict=True))])
    return momenta


def _with_masses(massless: Matrix, masses2: Vector) -> Matrix:
    """Shrink all three-momenta by the ξ with Σ √(m² + ξ² E²) = 1. Newton's steps fall monotonically to it."""
    shrink = mpfr(1)
    while True:
        energies = [gmpy2.sqrt(shell + (shrink * p[0]) ** 2) for p, shell in zip(massless, masses2, strict=True)]
        slope = shrink * sum(p[0] ** 2 / energy for p, energy in zip(massless, energies, strict=True))
        better = shrink - (sum(energies) - 1) / slope
        if not better < shrink:
            return [[energy, *(shrink * x for x in p[1:])] for p, energy in zip(massless, energies, strict=True)]
        shrink = better


def _weight(momenta: Matrix) -> mpfr:
    """(π/2)^(n−1) / ((n−1)! (n−2)!) · (Σ |p|)^(2n−3) Π (|p|/E) / Σ (|p|²/E), at the energy 1."""
    n = len(momenta)
    lengths = [gmpy2.sqrt(dot(p[1:], p[1:])) for p in momenta]
    speeds = [length / p[0] for length, p in zip(lengths, momenta, strict=True)]
    volume = (gmpy2.const_pi() / 2) ** (n - 1) / (math.factorial(n - 1) * math.factorial(n - 2))
    return volume * sum(lengths) ** (2 * n - 3) * math.prod(speeds) / dot(lengths, speeds)


def _pair_momentum2(masses2: Vector) -> Exact:
    """|p|² of two particles that share the energy 1."""
    first, second = masses2
    return ((1 + first - second) / 2) ** 2 - first


def _rationalised(near: Matrix, masses2: Vector, bits: int) -> Matrix:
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
    space = point_on_sphere(_pair_momentum2(masses2), [_on_grid(entry, bits) for entry in near[0][1:]])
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
