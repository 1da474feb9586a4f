"""The ordinary engine, on the generic numbers of one pattern."""

import itertools
import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from gmpy2 import mpq

from golem_mp.kinematics.batch.generic import BatchArithmetic, GenericNumber, GeometryArithmetic
from golem_mp.kinematics.batch.patterns import COMPLEX, FREE, NOUGHT, Inputs, Pattern
from golem_mp.kinematics.faces import Face, FaceGeometry, Geometry
from golem_mp.kinematics.linear import ZERO, Matrix, invert, submatrix
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.masters.formula_choice import Masters
from golem_mp.masters.ray import DOWN, Ray, RayMasters
from golem_mp.precision.backends.protocol import Backend, Doubles, Exact
from golem_mp.precision.backends.software import MpfrBackend
from golem_mp.precision.lanes import Lanes
from golem_mp.precision.quadrature import HalfLineRule
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.engine import Engine
from golem_mp.reduction.rules import Reduction

_SMALLEST_INPUT = 2.0**-50
"""Relative to the largest. With smaller ones, products could underflow unnoticed."""
_RAY_SCALES = range(-16, 9, 2)
"""The log₂|ρ| for which the one grid of a batch is made."""


class _BatchFace(FaceGeometry):
    """S is inverted directly, since det G is rounding noise for six legs and often small for five."""

    @cached_property
    def det_s(self) -> Exact:
        return self._s_inverse[0] if len(self.s) > 3 else super().det_s

    @cached_property
    def inverse(self) -> Matrix:
        inverse = self._s_inverse[1]
        assert inverse is not None
        return inverse

    @cached_property
    def _s_inverse(self) -> tuple[Exact, Matrix | None]:
        return _by_cofactors(self.s)

    @cached_property
    def _gram_inverse(self) -> tuple[Exact, Matrix | None]:
        return _by_cofactors(self._gram)


def _by_cofactors(matrix: Matrix) -> tuple[Exact, Matrix | None]:
    """The determinant and inverse of a symmetric matrix. Elimination would need a pivot that suits every point."""
    if not matrix:
        return invert(matrix)

    @lru_cache(maxsize=None)  # noqa: UP033
    def minor(rows: Face, columns: Face) -> Exact:
        if rows > columns:
            return minor(columns, rows)
        total = ZERO if rows else mpq(1)
        for n, column in enumerate(columns):
            if entry := matrix[rows[0]][column]:
                term = entry * minor(rows[1:], columns[:n] + columns[n + 1 :])
                total = total - term if n % 2 else total + term
        return total

    every = tuple(range(len(matrix)))
    determinant, upper = minor(every, every), {}
    if determinant:
        signed = 1 / determinant, -1 / determinant
        for i, j in itertools.combinations_with_replacement(every, 2):
            upper[i, j] = minor(every[:i] + every[i + 1 :], every[:j] + every[j + 1 :]) * signed[(i + j) % 2]
    minor.cache_clear()
    return determinant, [[upper[min(i, j), max(i, j)] for j in every] for i in every] if determinant else None


class BatchGeometry(Geometry):
    """`units` holds each point's own unit. `is_in_range` is false where the inputs lie too far apart for doubles."""

    def __init__(self, extended: GeometryArithmetic, pattern: Pattern, inputs: Inputs) -> None:
        super().__init__([], mpq(1))
        legs = len(inputs.masses2)
        moduli = [x.modulus for x, code in zip(inputs.masses2, pattern, strict=False) if x and code]
        moduli += [x.modulus for x in inputs.squares if x]
        table = np.array(np.broadcast_arrays(*moduli, inputs.mu2.modulus))[:-1]
        self.largest = table.max(axis=0, initial=0)
        self.is_in_range = table.min(axis=0, initial=np.inf) > _SMALLEST_INPUT * self.largest
        self.units = np.rint(np.nan_to_num(np.log2(self.largest), posinf=0, neginf=0) / 2).astype(int)
        scale = extended.held(np.broadcast_to(np.exp2(-2.0 * self.units), extended.points))

        def free(lanes: Any, is_real: bool) -> GenericNumber:
            return extended.free(Lanes(extended, lanes.value * scale.value, lanes.bound * scale.modulus), is_real)

        masses2: list[Exact] = []
        for n, code in enumerate(pattern[:legs]):
            masses2.append(
                free(inputs.masses2[n], code > 0) if abs(code) > n else masses2[abs(code) - 1] if code else ZERO
            )
        s = [[mass2 * -2] * legs for mass2 in masses2]
        for (i, j), code, lanes in zip(invariant_pairs(legs), pattern[legs:], inputs.squares, strict=True):
            square = (
                free(lanes, code == FREE) if code in (FREE, COMPLEX) else (ZERO, masses2[i], masses2[j])[code - NOUGHT]
            )
            s[i][j] = s[j][i] = square - masses2[i] - masses2[j]
        self.s, self.mu2, self.whole = s, free(inputs.mu2, True), tuple(range(legs))

    def __getitem__(self, face: Face) -> FaceGeometry:
        if face not in self._faces:
            self._faces[face] = _BatchFace(submatrix(self.s, face, face))
        return self._faces[face]


class _BatchRule(HalfLineRule):
    def __init__(self, arithmetic: BatchArithmetic, clearance: float) -> None:
        self.nodes, self.weights = (
            arithmetic.vector(numbers).widened(errors[:, None])
            for numbers, errors in _grid(arithmetic.backend.bits, clearance)
        )


@lru_cache(maxsize=8)
def _grid(bits: int, clearance: float) -> list[tuple[list[Exact], Doubles]]:
    backend = MpfrBackend(bits + 8)
    with backend.active():
        rule = HalfLineRule(Arithmetic(backend), _RAY_SCALES, clearance)
    return [(list(map(mpq, part.value)), part.error) for part in (rule.nodes, rule.weights)]


class _BatchRay(RayMasters):
    """One ray and one grid for all points. Those that they do not suit get an infinite error."""

    _arithmetic: BatchArithmetic

    def _past(self, rho: Exact) -> tuple[HalfLineRule, Ray]:
        return self._along(DOWN)

    def _along(self, direction: Exact) -> tuple[HalfLineRule, Ray]:
        if not self._rays:
            is_suited, clearance = np.ones(1, bool), math.pi / 2
            for members, exact in self._rhos:
                rho = self._arithmetic.number(exact)
                is_suited = is_suited & (np.abs(rho.log2_modulus - np.mean(_RAY_SCALES)) < np.ptp(_RAY_SCALES) / 2 + 1)
                if members == 4 and exact.imag:
                    is_suited, clearance = is_suited & (np.abs(rho.phase - np.pi / 2) > np.pi / 4), math.pi / 4
            rule = _BatchRule(self._arithmetic, clearance)
            _, ray = self._rays[DOWN] = rule, Ray(self._geometry, rule.nodes, DOWN)
            ray.direction = ray.direction.widened(np.where(is_suited, -np.inf, np.inf))
        return self._rays[DOWN]


def batch_engine(backend: Backend, extended: GeometryArithmetic, geometry: BatchGeometry) -> Engine:
    arithmetic = BatchArithmetic(backend, extended)
    return Engine(Reduction(arithmetic, geometry, Masters(arithmetic, geometry, _BatchRay(arithmetic, geometry))))
