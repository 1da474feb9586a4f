"""The masters on a cut through two propagators. Through ε⁰ they are logarithms, except for the pentagon."""

import itertools
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from golem_mp.kinematics.cuts import Channel, root_phases
from golem_mp.kinematics.faces import Face, Geometry, facets, subfaces
from golem_mp.kinematics.linear import ONE, Matrix, Vector, invert
from golem_mp.masters.formula_choice import Masters
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.precision.exact import Exact, exact_complex
from golem_mp.precision.half_line import HalfLineRule
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.tracked import Arithmetic, Tracked

_OFF_CENTRE = 0.1
"""Scales that are symmetric about 1 would make 1 a node, where the integrand can be 0/0."""


class CutMasters(Masters):
    """Each is the cut of B0 times the average of the other propagators 1/(A + B·n − iδ) over the directions n."""

    def __init__(self, arithmetic: Arithmetic, geometry: Geometry, channel: Channel, with_pentagon: bool) -> None:
        super().__init__(arithmetic, geometry)
        self._channel, self._with_pentagon = channel, with_pentagon

    @cached_property
    def _phase_space(self) -> Tracked:
        """2πi √λ/s."""
        channel = self._channel
        return self._arithmetic.i_pi * self._arithmetic.number(4 * channel.kallen / channel.invariant**2).sqrt()

    def master(self, face: Face, orders: range) -> Laurent:
        """The bubble is K(F, −1, 1) = 4πi/√λ · (λ/(s μ²))^−ε · sin(πε)/(πε)."""
        if len(face) == 5 and self._with_pentagon:
            return Laurent.of(0, [self._pentagon(face)]).padded(orders.start)
        if len(face) > 2:
            return super().master(face, orders)
        kallen, s = self._channel.kallen, self._channel.invariant
        series = [self._phase_space * (2 * s / kallen)]
        if orders[-1] > 0:
            series.append(-series[0] * self._arithmetic.log(kallen / (s * self._geometry.mu2), side=-1))
        return Laurent.of(0, series).padded(orders.start)

    def four_dimensional_box(self, face: Face) -> Tracked | None:
        is_finite = all(self._channel.y(member, member) for member in self._channel.others(face))
        return self._both(face) if is_finite else None

    def _triangle(self, face: Face) -> Tracked:
        """⟨1/(A + B·n)⟩ = ln((A + B)/(A − B))/(2B)."""
        (other,) = self._channel.others(face)
        a, y = self._channel.a[other], self._channel.y(other, other)
        sign = 1 if a.real >= 0 else -1
        return self._phase_space * _integral(self._arithmetic, [y, sign * a, ONE], [2 * a, sign * ONE, 0 * ONE]) * sign

    def _both(self, face: Face) -> Tracked:
        """K(F, −2, 1), from ⟨1/((A₀ + B₀·n)(A₁ + B₁·n))⟩ = ∫₀^∞ du/(Y₀₀ + 2 Y₀₁ u + Y₁₁ u²)."""
        channel, (first, second) = self._channel, self._channel.others(face)
        pairs = (first, first), (first, second), (second, second)
        y, rates = [channel.y(*pair) for pair in pairs], [channel.a[i] + channel.a[j] for i, j in pairs]
        return self._phase_space * _integral(self._arithmetic, y, rates)

    def _box(self, face: Face) -> Tracked:
        """K(F, −1) = Σ_j c_j K(F∖j, −1) − 2ρ K(F, −2), in which the ln δ of infrared-divergent terms cancels."""
        centre = self._geometry[face].centre
        total = self._both(face) * (-2 * centre.rho)
        for member, c_j, triangle in zip(face, centre.c, facets(face), strict=True):
            if c_j and member not in self._channel.edge:
                total = total + self._triangle(triangle) * c_j
        return total

    def _pentagon(self, face: Face) -> Tracked:
        """K(F, −2, 1) = −2ρ ∫ dτ Σ_lm Y⁻¹_lm K(F∖m, −2, 1), with the ρ of the cut's edge.

        τ is added to the three uncut squared masses, and runs from 0 to −i∞. For real momenta, no A + τ + B·n vanishes
        below the real axis.
        """
        arithmetic, channel, others = self._arithmetic, self._channel, self._channel.others(face)
        scales = [scale + _OFF_CENTRE for part in subfaces(others) for scale in self._log2_zeros(part)]
        rule, samples = HalfLineRule(arithmetic, scales, np.pi / 2), []
        for node in rule.nodes.value:
            tau = exact_complex(0, -mpq(arithmetic.backend.export(node).real))
            y, a = self._shifted(others, tau), [channel.a[member] + tau for member in others]
            _, inverse = invert(y)
            assert inverse
            total = arithmetic.number(0)
            for row, (i, j) in zip(inverse, facets((0, 1, 2)), strict=True):
                box = _integral(arithmetic, [y[i][i], y[i][j], y[j][j]], [2 * a[i], a[i] + a[j], 2 * a[j]])
                total = total + box * sum(row)
            samples.append(total)
        return self._phase_space * rule.integrate(arithmetic.stack(samples)) * exact_complex(0, 2 * channel.centre.rho)

    def _shifted(self, others: Face, tau: Exact) -> Matrix:
        """Y with τ added to each A."""
        channel = self._channel
        return [[channel.y(i, j) + tau * (channel.a[i] + channel.a[j] + tau) for j in others] for i in others]

    def _log2_zeros(self, others: Face) -> list[float]:
        """Numbers among which, within a factor 2, are the moduli of the zeros of det Y. It is quadratic in τ."""
        below, at, above = (invert(self._shifted(others, tau * ONE))[0] for tau in (-1, 0, 1))
        coefficients = at, (above - below) / 2, (above + below) / 2 - at
        sizes = [(n, exact_log2_modulus(c)) for n, c in enumerate(coefficients) if c]
        return [(first - second) / (n - m) for (m, first), (n, second) in itertools.combinations(sizes, 2)]


def _integral(arithmetic: Arithmetic, quadratic: Vector, rates: Vector) -> Tracked:
    """∫₀^∞ du/(y₀ + 2h u + y₁ u²) = [Ln((h + d)/y₁) − Ln((h − d)/y₁)]/(2d), with d² = h² − y₀ y₁.

    Each coefficient has −iδ times its rate added. Where y₀ or y₁ is zero, the ln δ is dropped.
    """
    y0, h, y1 = quadratic
    if not (d_squared := h * h - y0 * y1):
        return arithmetic.number(1 / h)
    d_phase, phase = root_phases(quadratic, rates)
    if not y0 * y1:
        y0, y1 = (y or exact_complex(0, -1) * rate for y, rate in ((y0, rates[0]), (y1, rates[2])))
        return arithmetic.number(4 * h * h / (y0 * y1)).log().turned_to(phase) / (2 * h)
    d = arithmetic.number(d_squared).sqrt()
    d = d.negated_where(np.cos(d.phase - d_phase) < 0)
    return ((d + d) * (d + h) / (y0 * y1)).log1p().turned_to(phase) / (d + d)
