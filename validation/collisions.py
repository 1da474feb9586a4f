"""Seeded physical collisions with exactly rational, light-like, conserved momenta."""

import random
from fractions import Fraction


def _light_like(rng: random.Random) -> list[Fraction]:
    """A future-pointing null vector in a random direction, by stereographic projection."""
    a, b, c = (round(rng.gauss(0, 300)) or 1 for _ in range(3))
    energy = Fraction(rng.randint(100, 999), 10**8)
    return [energy * part for part in (a * a + b * b + c * c, 2 * a * c, 2 * b * c, a * a + b * b - c * c)]


def _dot(p, q):
    return p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3]


def collision(rng: random.Random, legs: int) -> list[list[Fraction]]:
    """The incoming momenta of a massless 2 → N − 2 process."""
    outgoing = [_light_like(rng) for _ in range(legs - 2)]
    total = [sum(parts) for parts in zip(*outgoing, strict=True)]
    beam = _light_like(rng)
    first = [part * _dot(total, total) / (2 * _dot(total, beam)) for part in beam]
    second = [whole - part for whole, part in zip(total, first, strict=True)]
    return [first, second, *([-part for part in p] for p in outgoing)]


def masses(rng: random.Random, legs: int) -> list[Fraction]:
    """Different real squared masses, of the size of the invariants."""
    return [Fraction(rng.randint(100, 2000), 1000) for _ in range(legs)]
