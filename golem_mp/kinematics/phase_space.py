"""RAMBO, the phase-space generator of Kleiss, Stirling and Ellis, with exactly rational points."""

import itertools
import math
import random
import warnings
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import gmpy2
from gmpy2 import mpfr, mpq

from golem_mp.errors import InputError, KinematicsWarning, quote
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, dot
from golem_mp.kinematics.products import Delivery, Momenta, as_fractions
from golem_mp.kinematics.rational_momenta import is_three_squares, pair_momentum2, rationalised
from golem_mp.kinematics.reading.numbers import read_integer, read_list, read_number
from golem_mp.pickles import public
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import exact_log2_modulus, private_context
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import height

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
    weight: Any

    @property
    def outgoing(self) -> Momenta:
        """The particles' momenta, with positive energies."""
        return tuple(tuple(-entry for entry in leg) for leg in self.momenta[2:])


def rambo(particles: int, *, seed: int, energy: Any = 1, masses2: Any = None) -> PhaseSpacePoint:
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
        outgoing = rationalised([[mpq(entry) for entry in p] for p in near], scaled, bits)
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
    threshold = sum((mpq(private_context(bits + _GUARD_BITS).sqrt(shell)) for shell in masses2), ZERO)
    free = 1 - threshold / energy
    if free <= 0 or exact_log2_modulus(free) < -bits:
        raise InputError(f"energy = {brief(energy)} must exceed the sum of the masses, {brief(threshold)}")
    return math.floor(-exact_log2_modulus(free))


def _energy_with_rational_pairs(energy: Exact, masses2: Vector) -> Exact:
    """|p|² must be a sum of three squares. It is, at the latest, once the energy's denominator has enough twos."""
    steps = itertools.chain([ZERO], (mpq(1, 10**n) for n in itertools.count(_ENERGY_DIGITS)))
    candidates = (energy * (1 + step) for step in steps)
    found = next(e for e in candidates if is_three_squares(pair_momentum2([shell / e**2 for shell in masses2])))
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

    def uniform() -> Any:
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


def _weight(momenta: Matrix) -> Any:
    """(π/2)^(n−1) / ((n−1)! (n−2)!) · (Σ |p|)^(2n−3) Π (|p|/E) / Σ (|p|²/E), at the energy 1."""
    n = len(momenta)
    lengths = [gmpy2.sqrt(dot(p[1:], p[1:])) for p in momenta]
    speeds = [length / p[0] for length, p in zip(lengths, momenta, strict=True)]
    volume = (gmpy2.const_pi() / 2) ** (n - 1) / (math.factorial(n - 1) * math.factorial(n - 2))
    return volume * sum(lengths) ** (2 * n - 3) * math.prod(speeds) / dot(lengths, speeds)
