"""The finite triangle and the four-dimensional box without masses, in closed form, for real invariants."""

import itertools
from functools import cache

import numpy as np

from golem_mp.caching import cached_method
from golem_mp.kinematics.faces import Face, Geometry, Slope
from golem_mp.kinematics.linear import ONE, Matrix
from golem_mp.masters.logarithms import dilog_of_complement, dilog_of_ratio, log_below
from golem_mp.precision.exact import Exact
from golem_mp.precision.tracked import Arithmetic, Tracked


class MasslessMasters:
    """The closed forms at ε = 0 for the massless faces of one point, with det S ≠ 0."""

    def __init__(self, arithmetic: Arithmetic, geometry: Geometry) -> None:
        self._arithmetic = arithmetic
        self._geometry = geometry

    def triangle(self, face: Face) -> Tracked:
        """K(F, −1, 1) is the four-mass box whose fourth propagator has S_i4 = −1 with all others.

        A box may also hold a triangle with det G = 0. The slope rule makes that Σ_j v_j ln(−p_j² − iδ).
        """
        s, shape = self._geometry[face].s, self._geometry[face].shape
        if isinstance(shape, Slope):
            terms: list[Tracked] = [self._log(s[j - 2][j - 1]) * v_j for j, v_j in enumerate(shape.v)]
            return sum(terms[1:], terms[0])
        return self._four_mass_box([[*row, -ONE] for row in s])

    def box(self, face: Face) -> Tracked:
        """K(F, −2, 1), less the infrared-divergent triangles that the dimension rule puts beside it."""
        s = self._geometry[face].s
        has_light_leg = not all(s[i][j] for i, j in itertools.combinations(range(4), 2))
        return self._subtracted_box(s) if has_light_leg else self._four_mass_box(s)

    @cached_method
    def _log(self, invariant: Exact) -> Tracked:
        """ln(−invariant − iδ)."""
        return log_below(self._arithmetic, -invariant)

    @cached_method
    def _dilog(self, top: Exact, bottom: Exact) -> Tracked:
        """Li₂(1 − top/bottom), both with +iδ."""
        if not top:
            return self._arithmetic.zeta(2)
        return dilog_of_ratio(self._arithmetic, top / bottom, self._log(top) - self._log(bottom))

    def _double_dilog(self, p2: Exact, p4: Exact, s: Exact, t: Exact) -> Tracked:
        """Li₂(1 − p₂ p₄/(s t)), each with +iδ."""
        if not (p2 and p4):
            return self._arithmetic.zeta(2)
        log = self._log
        return dilog_of_ratio(self._arithmetic, p2 * p4 / (s * t), log(p2) + log(p4) - log(s) - log(t))

    def _subtracted_box(self, matrix: Matrix) -> Tracked:
        """The four-dimensional box less its divergent triangles: W/(s t − p₂ p₄).

        p_i are the squared legs, p₁ = 0; l_x = ln(−x − iδ), and L(a/b) = Li₂(1 − a/b).

            p₃ = 0:      W = 2 [L(p₂p₄/st) − L(p₂/s) − L(p₂/t) − L(p₄/s) − L(p₄/t)] − (l_s − l_t)²
            p₂ = 0:      W = (l_s − l₃)(l_s − l₄) − (l_s − l_t)² − 2 [L(p₃/t) + L(p₄/t)]
            otherwise:   W = (l_t − l₃)(l_s − l₂) + (l_s − l₃)(l_t − l₄) + 2 [L(p₂p₄/st) − L(p₂/s) − L(p₄/t)]
        """
        order = _standard_order(tuple(tuple(bool(entry) for entry in row) for row in matrix))
        _, p2, p3, p4, s, t = (matrix[order[i]][order[j]] for i, j in _LEGS_AND_CHANNELS)
        log, dilog = self._log, self._dilog
        angle = log(s) - log(t)
        if not p3:
            logs = -(angle * angle)
            dilogs = self._double_dilog(p2, p4, s, t) - dilog(p2, s) - dilog(p2, t) - dilog(p4, s) - dilog(p4, t)
        elif not p2:
            logs = (log(s) - log(p3)) * (log(s) - log(p4)) - angle * angle
            dilogs = -(dilog(p3, t) + dilog(p4, t))
        else:
            logs = (log(t) - log(p3)) * (log(s) - log(p2)) + (log(s) - log(p3)) * (log(t) - log(p4))
            dilogs = self._double_dilog(p2, p4, s, t) - dilog(p2, s) - dilog(p4, t)
        return (logs + dilogs + dilogs) * self._arithmetic.number(1 / (s * t - p2 * p4))

    def _four_mass_box(self, s: Matrix) -> Tracked:
        """K(F, −2, 1). With Y = −S − iδ, two Feynman parameters integrate to

            ∫₀^∞ dx [ln(Y₀₂ x + Y₀₃) + ln(Y₁₂ x + Y₁₃) − ln Y₀₁ − ln(Y₂₃ x)] / Q(x)

        where Q = (Y₀₂ x + Y₀₃)(Y₁₂ x + Y₁₃) − Y₀₁ Y₂₃ x has the roots −a±, at which Q′ = ∓√det S. That is
        [f(a₋) − f(a₊)]/√det S, with

            f(a) = Li₂(1 − a Y₀₂/Y₀₃) + Li₂(1 − a Y₁₂/Y₁₃) + ln a · (½ ln a + ln Y₀₁ + ln Y₂₃ − ln Y₀₃ − ln Y₁₃)
        """
        arithmetic, log = self._arithmetic, self._log
        square, constant = s[0][2] * s[1][2], s[0][3] * s[1][3]
        linear = s[0][2] * s[1][3] + s[0][3] * s[1][2] - s[0][1] * s[2][3]
        det_s = linear * linear - 4 * square * constant
        root: Tracked = arithmetic.number(det_s).sqrt().negated_where(arithmetic.sign(linear) < 0)
        larger = (root + linear) / 2
        roots = larger / square, arithmetic.number(constant) / larger
        # The half plane of a₊: a real root is moved off the axis by the −iδ of Y₀₁.
        upper = np.where(arithmetic.sign(det_s) < 0, arithmetic.sign(square), arithmetic.sign(s[2][3]))
        side = upper * arithmetic.sign(linear)
        offset = log(s[0][1]) + log(s[2][3]) - log(s[0][3]) - log(s[1][3])

        log_a = roots[0].log(side), roots[1].log(-side)
        f: list[Tracked] = [each * (each / 2 + offset) for each in log_a]
        for row in s[:2]:
            ratio = row[2] / row[3]
            r = [a * ratio for a in roots]
            plain = [1 - each for each in r]
            product = arithmetic.number(1 - ratio * (linear - ratio * constant) / square)
            for n in (0, 1):
                # The product of the two 1 − r is rational, so the smaller needs no subtraction.
                quotient = product / plain[1 - n]
                complement = plain[n].replaced(quotient.error < plain[n].error, quotient)
                f[n] = f[n] + dilog_of_complement(r[n], complement, log_a[n] + log(row[2]) - log(row[3]))
        return (f[1] - f[0]) / root


_LEGS_AND_CHANNELS = ((3, 0), (0, 1), (1, 2), (2, 3), (3, 1), (0, 2))
"""Where p₁, p₂, p₃, p₄, s and t stand in S."""


@cache
def _standard_order(nonzero: tuple[tuple[bool, ...], ...]) -> tuple[int, ...]:
    """An order of the propagators with s, t ≠ 0 and p₁ = 0, and if it can be p₃ = 0, or else p₂ = 0."""

    def misfit(order: tuple[int, ...]) -> tuple[bool, ...]:
        p1, p2, p3, _, s, t = (nonzero[order[i]][order[j]] for i, j in _LEGS_AND_CHANNELS)
        return not (s and t), p1, p3, p2

    return min(itertools.permutations(range(4)), key=misfit)
