"""The series that give J: in 1/η far from the origin, Taylor series on panels, and with logarithms on rings."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from gmpy2 import mpq

from golem_mp.caching import cached_method
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.masters.all_orders.equations import Equation, Unknown, Values, weighted
from golem_mp.masters.all_orders.path import RATIO, Gap, RayPanel, terms_for
from golem_mp.masters.logarithms import log_below
from golem_mp.precision.exact import Exact, norm
from golem_mp.precision.power_series import added, at_both_ends, measured, recurrence, summed
from golem_mp.precision.special_functions import power
from golem_mp.precision.tracked import Arithmetic, Tracked, concatenate

_Coefficients = TypeVar("_Coefficients")


class FarSeries:
    """J at one η with |R²/η| ≤ RATIO, where the binomial series converges:

    J(η) = η^(a−δ) Σ_j C(a − δ, j) m_j,        m_j = ∫ dz δ(1 − Σ z) (R²/η)^j
    """

    def __init__(self, arithmetic: Arithmetic, exponent: Exact, eta: Exact) -> None:
        self._arithmetic = arithmetic
        self._exponent = exponent
        self._eta = eta
        self._steps = range(1, terms_for(arithmetic.backend.bits))
        self._reciprocals = arithmetic.vector([mpq(1, j) for j in self._steps])
        self._weights: list[Tracked] = []

    @cached_method
    def value(self, unknown: Unknown) -> Tracked:
        equation, order = unknown
        if equation.is_constant(order):
            return self._arithmetic.number(equation.volume)
        return summed(self._weight(order) * self._moment(equation))

    def _weight(self, order: int) -> Tracked:
        """The coefficient of δ^order in η^(a−δ) C(a − δ, j), from j C(x, j) = (x + 1 − j) C(x, j − 1)."""
        arithmetic = self._arithmetic
        while (n := len(self._weights)) <= order:
            factors = arithmetic.vector([(self._exponent + 1 - j) / mpq(j) for j in self._steps])
            if n:
                lower = self._weights[-1]
                first = lower[0] * log_below(arithmetic, self._eta) * mpq(-1, n)
                self._weights.append(recurrence(first, factors, -lower[:-1] * self._reciprocals))
            else:
                first = arithmetic.number(power(self._eta, self._exponent, arithmetic.backend.bits))
                self._weights.append(recurrence(first, factors))
        return self._weights[order]

    @cached_method
    def _moment(self, equation: Equation) -> Tracked:
        return measured(self._by_gauss(equation))  # they fall faster than their bounds

    def _by_gauss(self, equation: Equation) -> Tracked:
        """(|F| − 1 + 2j) m_j = Σ c m_j(F∖·) + 2j (ρ/η) m_(j−1), or j m_(j−1) = η Σ v m_j(F∖·) on a slope.

        For |ρ| > |η|, which is a small det G, this is stable downwards, from a last moment that is negligible.
        """
        arithmetic, steps, rho = self._arithmetic, self._steps, equation.rho
        facets = [self._moment(facet)[1:] * weight for facet, weight in equation.facets]
        boundary = added(facets) if facets else arithmetic.zeros(len(steps))
        bound = len(steps) * float(np.log2(RATIO))
        last = Tracked(arithmetic, arithmetic.number(0).value, bound, bound)
        if rho is None:
            return concatenate([boundary * self._reciprocals * self._eta, arithmetic.stack([last])])
        growths = [mpq(equation.members - 1 + 2 * j, 2 * j) for j in steps]
        boundary = boundary * self._reciprocals
        if norm(rho) > norm(self._eta):
            ratio = arithmetic.number(self._eta / rho)
            return recurrence(last, arithmetic.vector(growths[::-1]) * ratio, boundary[::-1] * ratio)[::-1]
        shrink = arithmetic.vector([1 / growth for growth in growths])
        return recurrence(arithmetic.number(equation.volume), shrink * (rho / self._eta), -boundary * shrink)


class _Stretch(ABC, Generic[_Coefficients]):
    """A part of the path, which carries values from its outer end to its inner one."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic
        self._series: dict[Unknown, _Coefficients] = {}
        self._inner: Values = {}

    def carry(self, outer: Values) -> Values:
        for unknown, value in outer.items():
            if unknown not in self._inner:
                self._series[unknown], self._inner[unknown] = self._solve(unknown, value)
        return {unknown: self._inner[unknown] for unknown in outer}

    @abstractmethod
    def _solve(self, unknown: Unknown, value: Tracked) -> tuple[_Coefficients, Tracked]:
        """The series with this value at the outer end, and its value at the inner one."""


class _Operator(NamedTuple):
    """What all orders of one face share. The arrays have an axis of terms, if any, and one of panels."""

    factors: Tracked
    source_factors: Tracked
    homogeneous: Tracked
    outer: Tracked
    """The homogeneous solution at x = 1."""
    gain: Tracked
    """Its value at x = −1 over that."""


class Panels(_Stretch[Tracked]):
    """Taylor series on a run of panels, all at once.

    With η = centre + half · x, q = half/(ρ + centre) and the right-hand side Σ t_m x^m, the coefficients of J obey

        (m + 1) J_(m+1) = q [(γ − m) J_m + t_m],        or (m + 1) J_(m+1) = half · t_m on a slope
    """

    def __init__(self, arithmetic: Arithmetic, panels: Sequence[RayPanel]) -> None:
        super().__init__(arithmetic)
        self._panels = panels
        self._steps = range(terms_for(arithmetic.backend.bits) - 1)

    def _solve(self, unknown: Unknown, value: Tracked) -> tuple[Tracked, Tracked]:
        arithmetic, (equation, order), count = self._arithmetic, unknown, len(self._panels)
        if equation.is_constant(order):
            first = arithmetic.stack([value] * count).reshape(1, count)
            return concatenate([first, arithmetic.zeros(len(self._steps), count)]), value
        operator = self._operator(equation)
        terms = [weighted(self._series[source][:-1], weight) for source, weight in equation.sources(order)]
        if not terms:
            ends = recurrence(value, operator.gain)
            return operator.homogeneous * (ends[:-1] / operator.outer), ends[-1]
        particular = recurrence(arithmetic.zeros(count), operator.factors, added(terms) * operator.source_factors)
        outer, inner = at_both_ends(particular)
        ends = recurrence(value, operator.gain, inner - operator.gain * outer)
        return added([particular, operator.homogeneous * ((ends[:-1] - outer) / operator.outer)]), measured(ends[-1])

    @cached_method
    def _operator(self, equation: Equation) -> _Operator:
        arithmetic, rho = self._arithmetic, equation.rho
        q = arithmetic.vector([half if rho is None else half / (rho + centre) for centre, half in self._panels])
        growths = [0 if rho is None else (equation.gamma - m) / (m + 1) for m in self._steps]
        factors = arithmetic.vector(growths).reshape(-1, 1) * q
        source_factors = arithmetic.vector([mpq(1, m + 1) for m in self._steps]).reshape(-1, 1) * q
        homogeneous = recurrence(arithmetic.vector([1] * len(self._panels)), factors)
        outer, inner = at_both_ends(homogeneous)
        return _Operator(factors, source_factors, homogeneous, outer, inner / outer)


_Series: TypeAlias = dict[Exact, list[Tracked]]
"""For each σ, the coefficients that go with ln⁰ y, ln¹ y …"""


class _Steps(NamedTuple):
    """(a_i + ∂) x_i = (b_i + link_i ∂) x_(i−1) + source_i, with i along the direction of the solution."""

    reciprocals: Tracked
    """1/a, or 1 at the resonance."""
    factors: Tracked
    """b/a, likewise."""
    links: Tracked
    resonance: int | None
    """Where a = 0."""


class Ring(_Stretch[_Series]):
    """Series round η = 0, on a ring that holds no −ρ. They reach the origin, or cross a hierarchy of scales at once.

    With y = η/outer, each J is a sum of series y^σ ln^p y Σ J_m y^m, where 0 ≤ Re σ < 1. Let μ = σ + m, let t_m be the
    coefficients of the right-hand side, and ∂ = ∂/∂ ln y. Each equation is solved in its stable direction:

        −ρ outside the ring:   (μ + ∂) J_m = (outer/ρ) [t_(m−1) − (μ − 1 − γ + ∂) J_(m−1)]
        slope:                 (μ + ∂) J_m = outer · t_(m−1)
        −ρ inside, or ρ = 0:   (μ − γ + ∂) J_m = t_m − (ρ/outer) (μ + 1 + ∂) J_(m+1)

    Where the number on the left vanishes, a further logarithm arises, and the homogeneous solution starts. For m < 0
    the arrays hold J_m (inner/outer)^m, so that all coefficients are of the size of the terms at the nearer rim.

    At η = 0, the values of faces with ρ = 0 mean nothing.
    """

    def __init__(self, arithmetic: Arithmetic, gap: Gap, largest: int) -> None:
        """No face has more than `largest` members, so the powers y^γ lie within the series."""
        super().__init__(arithmetic)
        self._outer, self._shrink = gap.outer, gap.inner / gap.outer
        terms = terms_for(arithmetic.backend.bits, gap.ratio)
        self._powers = range(-terms if gap.inner else 0, terms + largest // 2)

    def _is_inside(self, equation: Equation) -> bool:
        return equation.rho is not None and bool(norm(equation.rho) < norm(self._outer))

    def _solve(self, unknown: Unknown, value: Tracked) -> tuple[_Series, Tracked]:
        arithmetic, (equation, order) = self._arithmetic, unknown
        if equation.is_constant(order):
            return {ZERO: [arithmetic.vector([int(not m) for m in self._powers]) * value]}, value
        series = {sigma: self._particular(equation, sigma, right) for sigma, right in self._sources(unknown).items()}
        for plain, *_ in series.values():
            value = value - self._at_outer_rim(plain)
        sigma, homogeneous = self._homogeneous(equation)
        constant = value / self._at_outer_rim(homogeneous)
        plain, *logarithmic = series.get(sigma, [arithmetic.zeros(len(self._powers))])
        series[sigma] = [added([plain, homogeneous * constant]), *logarithmic]
        return series, self._at_inner_rim(series) if self._shrink else constant

    def _sources(self, unknown: Unknown) -> _Series:
        terms: dict[Exact, dict[int, list[Tracked]]] = {}
        for source, weight in unknown[0].sources(unknown[1]):
            for sigma, by_power in self._series[source].items():
                for p, series in enumerate(by_power):
                    terms.setdefault(sigma, {}).setdefault(p, []).append(weighted(series, weight))
        return {sigma: [added(parts) for parts in by_power.values()] for sigma, by_power in terms.items()}

    @cached_method
    def _steps_of(self, equation: Equation, sigma: Exact) -> _Steps:
        vector, rho, gamma = self._arithmetic.vector, equation.rho, equation.gamma
        if rho is not None and self._is_inside(equation):
            mus = [sigma + m for m in reversed(self._powers)]
            left, right = [mu - gamma for mu in mus], [mu + 1 for mu in mus]
            links = self._by_sign(-rho / self._outer, -rho / self._outer / (self._shrink or 1))[::-1]
        else:
            left = [sigma + m for m in self._powers]
            right = [mu - 1 - gamma for mu in left]
            links = self._arithmetic.zeros(len(left)) if rho is None else -self._raising(equation)
        factors = vector([b / (a or 1) for a, b in zip(left, right, strict=True)]) * links
        resonance = left.index(ZERO) if 0 in left else None
        return _Steps(vector([ONE / (a or 1) for a in left]), factors, links, resonance)

    def _by_sign(self, upper: Exact, lower: Exact, first_upper: int = 0) -> Tracked:
        """One number for each power: `lower` below the power `first_upper`."""
        return self._arithmetic.vector([lower, upper])[(np.array(self._powers) >= first_upper).astype(int)]

    def _raising(self, equation: Equation) -> Tracked:
        """The factor that takes t_(m−1) to the equation of J_m."""
        q = self._outer if equation.rho is None else self._outer / equation.rho
        return self._by_sign(q, q * self._shrink, first_upper=1)

    def _particular(self, equation: Equation, sigma: Exact, sources: list[Tracked]) -> list[Tracked]:
        """The solution that has no term without a logarithm at the resonance."""
        arithmetic, steps, is_inside = self._arithmetic, self._steps_of(equation, sigma), self._is_inside(equation)
        count, zero = len(self._powers), arithmetic.number(0)
        if is_inside:
            sources = [source[::-1] for source in sources]
        else:
            raising = self._raising(equation)
            sources = [concatenate([arithmetic.zeros(1), source[:-1]]) * raising for source in sources]
        split = count if steps.resonance is None else steps.resonance
        # Each run begins with its starting value, which here lies outside the series.
        before = _run(steps, slice(split), sources, [zero] * len(sources))
        solution = [series[1:] for series in before]
        if split < count:
            starts = [zero]
            for p, source in enumerate(sources):
                right = source[split] + steps.factors[split] * before[p][-1]
                if p + 1 < len(sources):
                    right = right + steps.links[split] * before[p + 1][-1] * (p + 1)
                starts.append(right * mpq(1, p + 1))
            if (
                starts[-1].log2_modulus > -np.inf
                or starts[-1].error > arithmetic.backend.underflow + arithmetic.backend.bits
            ):
                sources, solution = [*sources, arithmetic.zeros(count)], [*solution, arithmetic.zeros(split)]
            after = _run(steps, slice(split + 1, count), sources, starts)
            solution = [concatenate(parts) for parts in zip(solution, after, strict=True)]
        return [series[::-1] for series in solution] if is_inside else solution

    def _homogeneous(self, equation: Equation) -> tuple[Exact, Tracked]:
        """σ and the coefficients of (y + ρ/outer)^γ, of (1 + y · outer/ρ)^γ, or of 1 for a slope."""
        arithmetic, is_inside = self._arithmetic, self._is_inside(equation)
        sigma = equation.gamma - equation.gamma.real // 1 if is_inside else ZERO
        steps = self._steps_of(equation, sigma)
        assert steps.resonance is not None
        rest = recurrence(arithmetic.number(1), steps.factors[steps.resonance + 1 :])
        series = concatenate([arithmetic.zeros(steps.resonance), rest])
        return sigma, series[::-1] if is_inside else series

    @cached_property
    def _shrinking(self) -> Tracked:
        """(inner/outer)^n for n = 0, 1 …"""
        factors = self._arithmetic.vector([self._shrink])[np.zeros(self._powers.stop - 1, int)]
        return recurrence(self._arithmetic.number(1), factors)

    def _at_outer_rim(self, series: Tracked) -> Tracked:
        below = -self._powers.start
        total = summed(series[below:])
        return total + summed(series[below - 1 :: -1] * self._shrinking[1 : below + 1]) if below else total

    def _at_inner_rim(self, series: _Series) -> Tracked:
        arithmetic, below = self._arithmetic, -self._powers.start
        log, total = log_below(arithmetic, self._shrink), arithmetic.number(0)
        for sigma, by_power in series.items():
            part = arithmetic.number(0)
            for terms in reversed(by_power):
                part = part * log + summed(terms[below:] * self._shrinking) + summed(terms[below - 1 :: -1])
            total = total + part * power(self._shrink, sigma, arithmetic.backend.bits)
        return total


def _run(steps: _Steps, part: slice, sources: list[Tracked], starts: list[Tracked]) -> list[Tracked]:
    """Some steps without a resonance, from the highest power of the logarithm down."""
    solution: list[Tracked] = []
    for p in reversed(range(len(sources))):
        right = sources[p][part]
        if solution:
            derivative = solution[0] * (p + 1) if p else solution[0]
            right = added([right, -derivative[1:], derivative[:-1] * steps.links[part]])
        solution.insert(0, recurrence(starts[p], steps.factors[part], right * steps.reciprocals[part]))
    return solution
