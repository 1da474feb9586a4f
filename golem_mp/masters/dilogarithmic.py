"""The finite triangle and the four-dimensional box for any masses, in dilogarithms.

Write Y = −S/2 and Q = z·Y·z. In the chart A(z) = 1 of a linear form A, a triangle has R² = Q/A² = ρ − W W̄, with
W and W̄ linear. Then dz/R² is d ln R² ∧ d ln W up to a constant, and Stokes's theorem gives

    K = −1/(2δ) ∮ (ln R² − ln ρ) d ln W,        δ² = −det of Y on the line A = 0

On an edge R² is a product of two linear factors g. With r = g/g(W = 0), 1 − r is proportional to W, so that each
factor gives Li₂(1 − r) at the two ends. The triangle itself has A = Σ z.

The box is projective, and any A will do. With A·Y⁻¹·A = 0 it has det G = 0, and is a sum of four triangles.

No branch is guessed. If A has no zero on the simplex, each logarithm stays within a window of less than 2π,
and that fixes its sheet. Where there is no such A, as near the leading Landau singularity, the error is infinite.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from golem_mp.kinematics.faces import Face, Geometry, facets
from golem_mp.masters.edge import edge_root
from golem_mp.masters.logarithms import dilog_of_complement
from golem_mp.masters.tangent_chart import Chart, tangent_chart
from golem_mp.precision.backends.protocol import Doubles
from golem_mp.precision.tracked import Arithmetic, Indices, Tracked, choose, concatenate, weighted_sum

_SIDES = ((0, 1, 1), (1, 2, 1), (0, 2, -1))
"""The edges of a triangle, and whether they run with its boundary."""


class _Factors(NamedTuple):
    """Q = q q′/s on every edge of a point. `ends` says where q(0), q(1), q′(0), q′(1) and s are in `numbers`."""

    numbers: Tracked
    logs: Tracked
    ends: Mapping[tuple[int, int], tuple[int, ...]]
    log_ends: Mapping[tuple[int, int], tuple[int, ...]]
    """The same for `logs`. A factor that vanishes at one end has the phase of its other end there."""


class _Side(NamedTuple):
    """One edge of one triangle. `vertices` index the chart, and `w` the vector of W."""

    edge: tuple[int, int]
    vertices: tuple[int, int]
    w: tuple[int, int]
    first: int
    """The first side of the same triangle."""
    sign: int


class DilogarithmicMasters:
    """The closed forms of one point, for faces with det S ≠ 0 whose triangles have det S ≠ 0 too."""

    def __init__(self, arithmetic: Arithmetic, geometry: Geometry) -> None:
        self._arithmetic = arithmetic
        self._geometry = geometry

    def triangle(self, face: Face) -> Tracked:
        """K(F, −1, 1), for det G ≠ 0. An edge along which W is constant drops out, so a light-like one is put there."""
        arithmetic, s = self._arithmetic.extended, self._geometry[face].s
        a, b, c = min(
            _ROTATIONS,
            key=lambda order: bool(2 * s[order[1]][order[2]] - s[order[1]][order[1]] - s[order[2]][order[2]]),
        )
        first, second = ([(row[c] - row[j]) / 2 for row in s] for j in (a, b))
        g11, g12, g22 = first[a] - first[c], second[a] - second[c], second[b] - second[c]
        if g22:
            root = arithmetic.number(g12 * g12 - g11 * g22).sqrt()
            delta, w = _null_coordinate(
                arithmetic.vector(first),
                arithmetic.vector(second),
                arithmetic.number(g12),
                arithmetic.number(g22),
                root,
            )[:2]
        else:
            delta, w = arithmetic.number(g12), arithmetic.vector(second)
        sides = [_Side((face[i], face[k]), (i, k), (i, k), 0, sign) for i, k, sign in _SIDES if g22 or a in (i, k)]
        return self._boundary(sides, w, -np.pi / 2) / self._arithmetic.rounded(delta * -2)

    def box(self, face: Face) -> Tracked:
        """K(F, −2, 1) = −Σ_j σ_j ∮_(F∖j) / √det S, where triangle j has δ = σ_j (Y⁻¹A)_j A_j √det Y/Π A."""
        arithmetic, part = self._arithmetic.extended, self._geometry[face]
        y = arithmetic.vector([entry / -2 for row in part.s for entry in row])
        chart = tangent_chart(y, part.inverse)
        if not np.any(chart.is_valid):
            return self._arithmetic.number(0).widened(np.inf)
        root = arithmetic.number(part.det_s).sqrt()
        a, inverse = chart.form, chart.inverse
        deltas = chart.pole * a * (inverse[0] * inverse[1] * inverse[2] * inverse[3] * root * mpq(-1, 2))
        y = y * inverse[_ROW] * inverse[_COLUMN]
        first, second = y[_WITH[0]] - y[_WITH[2]], y[_WITH[1]] - y[_WITH[2]]
        g12, g22 = (second[j::3] - second[2::3] for j in (0, 1))
        _, w, is_flipped = _null_coordinate(first, second, g12, g22, deltas, _FACET)
        sides = [
            _Side((triangle[i], triangle[k]), (_CORNERS[j][i], _CORNERS[j][k]), (3 * j + i, 3 * j + k), 3 * j, sign)
            for j, triangle in enumerate(facets(face))
            for i, k, sign in _SIDES
        ]
        centres = chart.phase_of_rho(w, np.ravel(_CORNERS))
        total = self._boundary(
            sides, w, np.nan_to_num(centres)[_FACET], chart, is_flipped[_FACET]
        ) / self._arithmetic.rounded(-root)
        return total.widened(np.where(chart.is_valid & ~np.isnan(centres).any(axis=0), -np.inf, np.inf))

    def _boundary(
        self,
        sides: Sequence[_Side],
        w: Tracked,
        centre: Doubles,
        chart: Chart | None = None,
        is_reversed: Doubles = False,
    ) -> Tracked:
        """Σ ∫ (ln R² − ln ρ) d ln W over the sides. Each is 2πi n Δ ln W − Σ_g Δ Li₂(1 − r).

        ln g(W = 0) is taken near the middle of the phases of g, which keeps |Im ln r| < 2π. The integer n makes up
        for that choice. It is zero if W vanishes on the side. ln ρ is taken near the phase `centre`.
        """
        arithmetic, rounded, factors, count = self._arithmetic, self._arithmetic.rounded, self._factors, len(sides)
        # Vectors over (g or g′, side) for each of the two ends.
        ends, log_ends = (
            np.array([table[side.edge] for side in sides]).T for table in (factors.ends, factors.log_ends)
        )
        vertices, corners = (
            np.tile(np.array(column).T, 2) for column in ([s.vertices for s in sides], [s.w for s in sides])
        )
        at = np.concatenate
        g, log_g = factors.numbers[at(ends[[0, 2, 1, 3]])], factors.logs[at(log_ends[[0, 2, 1, 3]])]
        if chart:
            g, log_g = g * chart.inverse[at(vertices)], log_g - rounded(chart.log)[at(vertices)]
        start, stop, twice = slice(0, 2 * count), slice(2 * count, None), np.tile(np.arange(2 * count), 2)
        w_ends = w[at(corners)]
        cross = g[start] * w_ends[stop] - g[stop] * w_ends[start]
        reciprocal = 1 / cross
        inverse_pole = (w_ends[stop] - w_ends[start]) * reciprocal
        phases = log_g.rough_imag
        log_pole = -rounded(inverse_pole).log().turned_towards(-(phases[start] + phases[stop]) / 2)
        complement = w_ends * ((g[start] - g[stop]) * reciprocal)[twice]
        dilogs = dilog_of_complement(rounded(g * inverse_pole[twice]), rounded(complement), log_g - log_pole[twice])
        changes = dilogs[start] - dilogs[stop]
        terms = changes[:count] + changes[count:]

        pole_phases = log_pole.rough_imag
        own = pole_phases[:count] + pole_phases[count:] - factors.logs.rough_imag[log_ends[4]]
        common = own[[side.first for side in sides]]
        windings = arithmetic.windings(own - common) + np.rint((common - centre) / (2 * np.pi))

        def wound() -> Tracked:
            shift, shift_error = 0, -np.inf
            if chart:
                first, second = chart.log.rough_imag[vertices[:, :count]]
                shift, shift_error = first - second, chart.log.error.max(axis=0) + 1
            change = rounded(w_ends[stop][:count] / w_ends[start][:count]).log_near(shift, shift_error)
            return terms + change * arithmetic.turns(windings)

        total = choose(windings != 0, wound, lambda: terms)
        return weighted_sum(total.negated_where(is_reversed), [side.sign for side in sides])

    @cached_property
    def _factors(self) -> _Factors:
        """q runs from e₀ to s = h + d, and q′ from s to e₁. If d = 0 or a mass is zero, s is exact."""
        arithmetic, s, rounded = self._arithmetic.extended, self._geometry.s, self._arithmetic.rounded
        exact = [-row[j] / 2 for j, row in enumerate(s)]
        is_zero = [not mass2 for mass2 in exact]
        plain, rooted, discriminants = {}, [], []
        for i, k in itertools.combinations(range(len(s)), 2):
            h = -s[i][k] / 2
            discriminant = h * h - exact[i] * exact[k]
            if exact[i] and exact[k] and discriminant:
                rooted.append((i, k))
                discriminants.append(discriminant)
            elif h:
                plain[i, k] = (i, len(exact), len(exact), k, len(exact))
                exact.append(h + h if discriminant else h)
                is_zero.append(False)
            else:  # a square
                plain[i, k] = (i, k, i, k, i if exact[i] else k)
        numbers = arithmetic.vector(exact)
        logs = rounded(arithmetic.vector([x or 1 for x in exact])).log(side=-1)
        if rooted:
            middles = arithmetic.vector([-s[i][k] / 2 for i, k in rooted])
            e0, e1 = (numbers[list(end)] for end in zip(*rooted, strict=True))
            _, root, phase = edge_root(e0, e1, middles, arithmetic.vector(discriminants))
            numbers, logs = concatenate([numbers, root]), concatenate([logs, rounded(root).log().turned_to(phase)])
        ends = plain | {(i, k): (i, n, n, k, n) for n, (i, k) in enumerate(rooted, start=len(exact))}
        is_zero += [False] * len(rooted)
        log_ends = {
            edge: (*(row[n ^ 1 if is_zero[row[n]] else n] for n in range(4)), row[4]) for edge, row in ends.items()
        }
        return _Factors(numbers, logs, ends, log_ends)


def _null_coordinate(
    first: Tracked, second: Tracked, g12: Tracked, g22: Tracked, delta: Tracked, owner: Indices | None = None
) -> tuple[Tracked, Tracked, Doubles]:
    """δ, W = Y ν at the vertices, and whether δ was negated, which it is where that avoids a cancellation.

    With τ₁ = e₀ − e₂, τ₂ = e₁ − e₂ and g_ij = τ_i·Y·τ_j, the null direction is ν = g₂₂ τ₁ − (g₁₂ + δ) τ₂.
    `first` and `second` are Y τ₁ and Y τ₂. For several triangles at once, `owner` gives each vertex's.
    """
    is_flipped = np.cos(delta.phase - g12.phase) < 0
    delta = delta.negated_where(is_flipped)
    along = g12 + delta
    if owner is not None:
        g22, along = g22[owner], along[owner]
    return delta, first * g22 - second * along, is_flipped


_ROTATIONS = ((0, 1, 2), (1, 2, 0), (2, 0, 1))
_CORNERS = facets((0, 1, 2, 3))
_ROW, _COLUMN = np.divmod(np.arange(16), 4)
_FACET = np.arange(12) // 3
_WITH = np.array([[4 * v + corners[n] for corners in _CORNERS for v in corners] for n in range(3)])
"""For each vertex of each facet of a box: where Y has its entry with that facet's n-th vertex."""
