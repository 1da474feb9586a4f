"""The power series that give J: in 1/η far from the origin, and Taylor series on the panels of the path."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from golem_mp.masters.all_orders.equations import Equation, Unknown, Values, weighted
from golem_mp.masters.all_orders.path import RATIO, Panel, terms_for
from golem_mp.masters.logarithms import log_below
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.exact import norm
from golem_mp.precision.power_series import added, at_both_ends, measured, recurrence, summed
from golem_mp.precision.special_functions import power
from golem_mp.precision.tracked import Arithmetic, Tracked, concatenate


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
        self._moments: dict[Equation, Tracked] = {}
        self._values: dict[Unknown, Tracked] = {}

    def value(self, unknown: Unknown) -> Tracked:
        if unknown not in self._values:
            equation, order = unknown
            self._values[unknown] = (
                self._arithmetic.number(equation.volume)
                if equation.is_constant(order)
                else summed(self._weight(order) * self._moment(equation))
            )
        return self._values[unknown]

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

    def _moment(self, equation: Equation) -> Tracked:
        if equation not in self._moments:
            self._moments[equation] = measured(self._by_gauss(equation))  # they fall faster than their bounds
        return self._moments[equation]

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


class _Operator(NamedTuple):
    """What all orders of one face share. The arrays have an axis of terms, if any, and one of panels."""

    factors: Tracked
    source_factors: Tracked
    homogeneous: Tracked
    outer: Tracked
    """The homogeneous solution at x = 1."""
    gain: Tracked
    """Its value at x = −1 over that."""


class Panels:
    """Carries values from the outer end of the first panel to the inner end of the last, all panels at once.

    With η = centre + half · x, q = half/(ρ + centre) and the right-hand side Σ t_m x^m, the coefficients of J obey

        (m + 1) J_(m+1) = q [(γ − m) J_m + t_m],        or (m + 1) J_(m+1) = half · t_m on a slope
    """

    def __init__(self, arithmetic: Arithmetic, panels: Sequence[Panel]) -> None:
        self._arithmetic = arithmetic
        self._panels = panels
        self._steps = range(terms_for(arithmetic.backend.bits) - 1)
        self._operators: dict[Equation, _Operator] = {}
        self._series: Values = {}
        self._inner: Values = {}

    def carry(self, outer: Values) -> Values:
        for unknown, value in outer.items():
            if unknown not in self._inner:
                self._series[unknown], self._inner[unknown] = self._solve(unknown, value)
        return {unknown: self._inner[unknown] for unknown in outer}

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

    def _operator(self, equation: Equation) -> _Operator:
        if equation not in self._operators:
            arithmetic, rho = self._arithmetic, equation.rho
            q = arithmetic.vector([half if rho is None else half / (rho + centre) for centre, half in self._panels])
            growths = [0 if rho is None else (equation.gamma - m) / (m + 1) for m in self._steps]
            factors = arithmetic.vector(growths).reshape(-1, 1) * q
            source_factors = arithmetic.vector([mpq(1, m + 1) for m in self._steps]).reshape(-1, 1) * q
            homogeneous = recurrence(arithmetic.vector([1] * len(self._panels)), factors)
            outer, inner = at_both_ends(homogeneous)
            self._operators[equation] = _Operator(factors, source_factors, homogeneous, outer, inner / outer)
        return self._operators[equation]
