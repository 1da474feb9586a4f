"""Exact four-vectors (E, x, y, z)."""

from golem_mp.kinematics.linear import ZERO, Matrix, Vector
from golem_mp.precision.backend import Exact


def minkowski(p: Vector, q: Vector) -> Exact:
    return p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3]


def added(p: Vector, q: Vector, factor: Exact = 1) -> Vector:
    return [a + factor * b for a, b in zip(p, q, strict=True)]


def total(vectors: Matrix) -> Vector:
    return [sum((vector[mu] for vector in vectors), ZERO) for mu in range(4)]


def extent(vectors: Matrix) -> Exact:
    """The largest modulus of a component."""
    return max(abs(entry) for vector in vectors for entry in vector)
