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
from numpy.typing import NDArray

from golem_mp.kinematics.faces import Face, Geometry, facets
from golem_mp.kinematics.linear import Matrix, dot
from golem_mp.masters.edge_integrals import edge_root
from golem_mp.masters.logarithms import dilog_of_complement
from golem_mp.precision import Doubles, Indices, Mask
from golem_mp.precision.tracked import Arithmetic, Tracked, choose, concatenate, weighted_sum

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
        centre: Doubles | float,
        chart: "Chart | None" = None,
        is_reversed: Mask | bool = False,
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
) -> tuple[Tracked, Tracked, Mask]:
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


# The chart of a box.

_MARGIN = np.pi / 32
_PRICE_OF_RANGE = 1 / 16
"""In radians for each bit between the largest and the smallest |A_j|, which cost accuracy."""


def _pairs() -> NDArray[np.float64]:
    """Vectors near the corners and the middle, with odd weights so that no edge is special for them."""
    weights = np.array([[67, 83, 53, 97], [89, 59, 73, 61]]) / 64
    pairs = []
    for nearness in (1 / 4, 1 / 32, 1 / 1024):
        points = [np.eye(4)[j] + nearness * weights for j in range(4)] + [weights] * (nearness > 1 / 8)
        pairs += [(a[0], b[1]) for a, b in itertools.combinations(points, 2)]
    return np.array(pairs)


_PAIRS = _pairs()
_PRODUCTS = np.array([_PAIRS[:, i, _ROW] * _PAIRS[:, j, _COLUMN] for i, j in ((0, 0), (0, 1), (1, 1))])


class Chart(NamedTuple):
    form: Tracked
    inverse: Tracked
    log: Tracked
    """ln A_j, on one sheet over the whole simplex."""
    pole: Tracked
    """S⁻¹ A."""
    is_valid: Mask
    """Whether the A_j lie in an open half plane, so that A has no zero on the simplex."""

    def phase_of_rho(self, w: Tracked, corners: Indices) -> Doubles:
        """For each triangle, a phase within π of that which Q/A² has where W = 0; NaN if rounding hides it.

        Q has its phase within π/2 of −π/2. If A varies by less than π/2, that settles it. Otherwise the zero of W is
        located. If it lies outside the triangle, then any phase will do.
        """
        phases = self.log.rough_imag
        is_narrow = np.ptp(phases, axis=0) < np.pi / 2 - _MARGIN
        middle: Doubles = np.broadcast_to((phases.max(axis=0) + phases.min(axis=0)) / 2, phases.shape)
        if not np.all(is_narrow):
            own, log2_moduli, errors = (
                x.reshape(4, 3, *x.shape[1:]) for x in (phases[corners], w.log2_modulus, w.error - w.log2_modulus)
            )
            turned = w.phase.reshape(own.shape) + own
            lengths = np.exp2(log2_moduli.min(axis=1)[:, None] - log2_moduli)
            sines = np.abs(np.sin(np.roll(turned, 1, axis=1) - np.roll(turned, 2, axis=1)))
            there = (lengths * sines * np.exp(1j * own)).sum(axis=1)
            # `there` is wrong by less than 24 times this, and so its phase by less than 0.4.
            doubt = np.exp2(np.maximum(errors.max(axis=1), self.log.error.max(axis=0)))
            doubt = doubt + 1e-12 + 1e-15 * np.abs(log2_moduli).max(axis=1)
            # From the middle, so that this error cannot carry it across ±π.
            offset = np.angle(there * np.exp(-1j * middle))
            middle = middle + np.where(is_narrow, 0, np.where(np.abs(there) > 64 * doubt, offset, np.nan))
        return -np.pi / 2 - 2 * middle


def tangent_chart(y: Tracked, s_inverse: Matrix) -> Chart:
    """A linear form A with A·S⁻¹·A = 0 that has no zero on the simplex of a box. `y` holds the 16 entries of Y.

    For positive vectors a and b, A = a + t b is such a form if t solves a quadratic. Doubles pick the best of some
    pairs. Any pick is valid, as long as the phases of the result pass the test at the end.
    """
    arithmetic = y.arithmetic
    scales = np.rint(
        np.nan_to_num(y.log2_modulus.reshape(4, 4, *y.log2_modulus.shape[1:]).max(axis=1) / 2, posinf=0, neginf=0)
    )
    pair, root_phase = _best_pair(arithmetic.vector([entry for row in s_inverse for entry in row]), scales)
    a, b = (arithmetic.dyadic(np.moveaxis(np.choose(pair[..., None], _PAIRS[:, n]), -1, 0), scales) for n in (0, 1))
    image_a, image_b = ([dot(row, vector) for row in s_inverse] for vector in (a, b))
    alpha, beta, gamma = dot(a, image_a), dot(b, image_a), dot(b, image_b)
    root = arithmetic.number(beta * beta - alpha * gamma).sqrt()
    root = root.negated_where(np.cos(root.phase - root_phase) < 0)
    t, other = (root - beta) / gamma, arithmetic.number(-alpha) / (root + beta)
    t = t.replaced(other.error < t.error, other)
    form = arithmetic.vector(a) + arithmetic.vector(b) * t
    # Each A_j lies between the positive axis and t, so the principal logarithm is continuous.
    log = form.log()
    is_valid = (np.ptp(log.rough_imag, axis=0) < np.pi - _MARGIN) & (log.error.max(axis=0) < -8)
    return Chart(form, 1 / form, log, arithmetic.vector(image_a) + arithmetic.vector(image_b) * t, is_valid)


def _best_pair(s_inverse: Tracked, scales: Doubles) -> tuple[Indices, Doubles]:
    """Which pair, and the phase of the square root in t = (√(β² − αγ) − β)/γ."""
    log2_moduli = s_inverse.log2_modulus + (scales[_ROW] + scales[_COLUMN])
    balanced = np.nan_to_num(np.exp2(log2_moduli - log2_moduli.max(axis=0) + 1j * s_inverse.phase / np.log(2)))
    # Without BLAS, whose rounding depends on how many points there are.
    alpha, beta, gamma = np.einsum("npe,e...->n...p", _PRODUCTS, balanced)
    root = np.sqrt(beta * beta - alpha * gamma)
    roots = np.concatenate([root, -root], axis=-1)
    t = (roots - np.concatenate([beta, beta], axis=-1)) / np.concatenate([gamma, gamma], axis=-1)
    ratios = np.tile(_PAIRS[:, 1] / _PAIRS[:, 0], (2, 1))
    # The phase of A_j moves steadily with b_j/a_j, so two of the four are extreme.
    spread = np.abs(np.angle((1 + t * ratios.max(axis=1)) / (1 + t * ratios.min(axis=1))))
    cost = spread + _PRICE_OF_RANGE * (np.abs(np.log2(np.abs(t))) + np.log2(ratios.max(axis=1)))
    best = np.nan_to_num(cost + 4 * (spread > np.pi - 2 * _MARGIN), nan=np.inf).argmin(axis=-1)
    return best % len(_PAIRS), np.angle(np.take_along_axis(roots, best[..., None], axis=-1)[..., 0])
