"""Exact four-vectors (E, x, y, z)."""

from functools import reduce

from golem_mp.kinematics.linear import ZERO, Matrix, Vector
from golem_mp.precision.backends.protocol import Exact


def minkowski(p: Vector, q: Vector) -> Exact:
    return p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3]


def added(p: Vector, q: Vector, factor: Exact | None = None) -> Vector:
    return [a + (b if factor is None else b * factor) for a, b in zip(p, q, strict=True)]


def difference(p: Vector, q: Vector) -> Vector:
    return [a - b for a, b in zip(p, q, strict=True)]


def total(vectors: Matrix) -> Vector:
    return reduce(added, vectors) if vectors else [ZERO] * 4


def extent(vectors: Matrix) -> Exact:
    """The largest modulus of a component."""
    return max(abs(entry) for vector in vectors for entry in vector)
