"""The exact geometry of R²(z) = −½ z·S·z on the faces of the Feynman simplex.

A face is the set of propagators that a pinch leaves: an ascending tuple, counted from 0. On the plane
Σ z = 1 the quadric R² has a centre, a slope or a flat direction, and that picks the face's reduction rule.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeAlias

from golem_mp.caching import cached_method
from golem_mp.errors import InputError
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, dot, invert, null_space, submatrix
from golem_mp.kinematics.reading.numbers import read_integer, read_list
from golem_mp.precision.binary import exact_log2_modulus, power_of_two
from golem_mp.precision.exact import Exact, norm

Face: TypeAlias = tuple[int, ...]


@cache
def facets(face: Face) -> tuple[Face, ...]:
    """F∖j for each member j of F."""
    return tuple(face[:position] + face[position + 1 :] for position in range(len(face)))


def subfaces(face: Face, smallest: int = 1, largest: int | None = None) -> Iterator[Face]:
    for members in range(smallest, (largest or len(face)) + 1):
        yield from itertools.combinations(face, members)


def labels_of(face: Face) -> tuple[int, ...]:
    """The propagators as users count them, from 1."""
    return tuple(member + 1 for member in face)


def spell(face: Face) -> str:
    return ", ".join(map(str, labels_of(face)))


def read_label(legs: int, given: object, where: str) -> int:
    """A propagator, counted from 0."""
    label = read_integer(given, f"each of {where}")
    if not 1 <= label <= legs:
        raise InputError(f"label {label} in {where} is out of range: propagators count from 1 to {legs}")
    return label - 1


def remaining(legs: int, pinch: object) -> Face:
    """The face that a pinch leaves."""
    removed = [read_label(legs, label, "pinch") for label in read_list(pinch, "pinch")]
    if len(set(removed)) < len(removed):
        raise InputError(f"pinch = {[label + 1 for label in removed]} names a propagator twice")
    if len(removed) == legs:
        raise InputError("pinch removes every propagator")
    return tuple(member for member in range(legs) if member not in removed)


@dataclass(frozen=True, slots=True)
class Centre:
    """det G ≠ 0: R² is stationary at c, with the value rho; S w^l = e_l − c_l (1, …, 1) and Σ w^l = 0."""

    c: Vector
    rho: Exact
    w: Matrix


@dataclass(frozen=True, slots=True)
class Slope:
    """S v = (1, …, 1) and Σ v = 0: R² falls at a constant rate along v."""

    v: Vector


@dataclass(frozen=True, slots=True)
class Flat:
    """S v = 0 and Σ v = 0: R² is constant along v. The flat rule divides by its entry at the `pivot`."""

    v: Vector
    pivot: int


class FaceGeometry:
    """What follows from one face's block of S. Vectors are indexed by position in the face."""

    def __init__(self, s: Matrix) -> None:
        self.s = s
        self.is_scaleless = not any(any(row) for row in s)

    @cached_property
    def is_massless(self) -> bool:
        """No masses and real invariants."""
        return not any(row[i] or any(entry.imag for entry in row) for i, row in enumerate(self.s))

    @cached_property
    def _gram(self) -> Matrix:
        """G_ij = 2 (r_i − r_N)·(r_j − r_N)."""
        *rows, last = self.s
        return [[row[-1] + last[j] - row[j] - last[-1] for j in range(len(rows))] for row in rows]

    @cached_property
    def _gram_inverse(self) -> tuple[Exact, Matrix | None]:
        return invert(self._gram)

    @cached_property
    def shape(self) -> Centre | Slope | Flat:
        """On the plane Σ v = 0 the form v·S·v is −G, so w is −G⁻¹, completed to rows that sum to zero."""
        last = self.s[-1]
        inverse = self._gram_inverse[1]
        if inverse is None:
            directions = [[*v, -sum(v, ZERO)] for v in null_space(self._gram)]
            for v in directions:
                if rate := dot(last, v):
                    return Slope([entry / rate for entry in v])
            return Flat(directions[0], self._pivot(directions[0]))
        w = [[*(-entry for entry in row), sum(row, ZERO)] for row in inverse]
        w.append([*(row[-1] for row in w), -sum((row[-1] for row in w), ZERO)])
        c = [-dot(row, last) for row in w[:-1]]
        c.append(ONE - sum(c))
        return Centre(c, -dot(last, c) / 2, w)

    @property
    def centre(self) -> Centre:
        """For det G ≠ 0."""
        assert isinstance(self.shape, Centre)
        return self.shape

    @staticmethod
    def _pivot(v: Vector) -> int:
        return max(range(len(v)), key=lambda position: norm(v[position]))

    @property
    def det_g(self) -> Exact:
        return self._gram_inverse[0]

    @cached_property
    def det_s(self) -> Exact:
        """B det S = (−1)^(N+1) det G, with B = −1/(2ρ)."""
        if isinstance(self.shape, Centre):
            return (-2 if len(self.s) % 2 else 2) * self.shape.rho * self.det_g
        return ZERO if isinstance(self.shape, Flat) else self._s_inverse[0]

    @cached_property
    def _s_inverse(self) -> tuple[Exact, Matrix | None]:
        return invert(self.s)

    @cached_property
    def inverse(self) -> Matrix:
        """S⁻¹, for det S ≠ 0. At a centre it is w − c c / (2ρ)."""
        shape = self.shape
        if not isinstance(shape, Centre):
            inverse = self._s_inverse[1]
            assert inverse is not None
            return inverse
        b = [entry / (-2 * shape.rho) for entry in shape.c]
        return [
            [entry + b_i * c_j for entry, c_j in zip(row, shape.c, strict=True)]
            for row, b_i in zip(shape.w, b, strict=True)
        ]

    @cached_property
    def b(self) -> Vector:
        """b_i = Σ_k S⁻¹_ki."""
        return [sum(row, ZERO) for row in self.inverse]

    @cached_property
    def gram_measure(self) -> Exact | None:
        """B̂ of a massless triangle or box, or the relative distance of a two-mass triangle's legs.

        None for other faces, for the one-mass triangle, which is a ratio of Γ functions, and for a box with
        det S = 0, which is a sum of triangles. Those have no one-dimensional form.
        """
        if len(self.s) not in (3, 4) or not self.is_massless:
            return None
        legs = [entry for n, row in enumerate(self.s) for entry in row[:n] if entry]
        if self.det_s:
            return abs(sum(self.b, ZERO)) * max(map(abs, legs))
        return abs(legs[0] - legs[1]) / max(map(abs, legs)) if (len(self.s), len(legs)) == (3, 2) else None


class Geometry:
    """The faces of one point, each worked out once.

    S and μ² are held in units of 4^`unit`, in which the largest entry of S is near 1. That keeps hardware
    floats far from overflow, and changes no rounding.
    """

    _new_face: Callable[[Matrix], FaceGeometry] = FaceGeometry

    def __init__(self, s: Matrix, mu2: Exact) -> None:
        log2_moduli = [exact_log2_modulus(entry) for n, row in enumerate(s) for entry in row[n:] if entry]
        self.unit = round(max(log2_moduli, default=0) / 2)
        factor = power_of_two(-2 * self.unit)
        self.s: Matrix = [[entry * factor for entry in row] for row in s]
        self.mu2 = mu2 * factor
        self.whole: Face = tuple(range(len(s)))
        self._faces: dict[Face, FaceGeometry] = {}

    def __getitem__(self, face: Face) -> FaceGeometry:
        if face not in self._faces:
            self._faces[face] = self._new_face(submatrix(self.s, face, face))
        return self._faces[face]

    def representative(self, face: Face) -> Face:
        """The one that stands for all faces that are known to have the same scalar integrals."""
        return face

    @cached_method
    def singular_part(self, face: Face, smallest: int) -> Face | None:
        """A subface with det S = 0 and at least so many members, if there is one."""
        return next((part for part in subfaces(face, smallest) if not self[part].det_s), None)
