"""Seeded physical collisions with exactly rational, light-like, conserved momenta."""

import random
from fractions import Fraction

from golem_mp.families.recipes import collided


def fraction(exact) -> Fraction:
    return Fraction(int(exact.numerator), int(exact.denominator))


def _light_like(rng: random.Random) -> list[Fraction]:
    """A future-pointing null vector in a random direction, by stereographic projection."""
    a, b, c = (round(rng.gauss(0, 300)) or 1 for _ in range(3))
    energy = Fraction(rng.randint(100, 999), 10**8)
    return [energy * part for part in (a * a + b * b + c * c, 2 * a * c, 2 * b * c, a * a + b * b - c * c)]


def collision(rng: random.Random, legs: int) -> list[list[Fraction]]:
    """The incoming momenta of a massless 2 → N − 2 process."""
    outgoing = [_light_like(rng) for _ in range(legs - 2)]
    return [[fraction(part) for part in p] for p in collided(outgoing, _light_like(rng))]


def masses(rng: random.Random, legs: int) -> list[Fraction]:
    """Different real squared masses, of the size of the invariants."""
    return [Fraction(rng.randint(100, 2000), 1000) for _ in range(legs)]
