"""The last step, to η = 0. Faces with ρ = 0, such as massless propagators, make that a singular point.

With y = η/end, each J is a sum of series y^σ ln^p y Σ J_m y^m, where 0 ≤ Re σ < 1. For μ = σ + m, the right-hand
side's coefficients t_m, and J⁺ = (p + 1) × the series with one more logarithm:

    ρ ≠ 0:    (μ + 1) J_(m+1) + J⁺_(m+1) = (end/ρ) [(γ − μ) J_m − J⁺_m + t_m]
    slope:    (μ + 1) J_(m+1) + J⁺_(m+1) = end · t_m
    ρ = 0:    (μ − γ) J_m + J⁺_m = t_m,      which for μ = γ makes a further logarithm
"""

from typing import TypeAlias

import numpy as np
from gmpy2 import mpq

from golem_mp.basis.all_orders.equations import Equation, Unknown, Values, weighted
from golem_mp.basis.all_orders.path import Path, terms_for
from golem_mp.kinematics.linear import ZERO
from golem_mp.precision.backend import Exact
from golem_mp.precision.power_series import added, recurrence, summed
from golem_mp.precision.tracked import Arithmetic, Tracked

_Series: TypeAlias = dict[Exact, list[Tracked]]
"""For each σ, the coefficients that go with ln⁰ y, ln¹ y …"""


class Origin:
    """Matches the series round η = 0 to the values at the end of the path."""

    def __init__(self, arithmetic: Arithmetic, path: Path, largest: int) -> None:
        """No face has more than `largest` members, so the powers y^γ lie within the series."""
        self._arithmetic = arithmetic
        self._end = path.end
        self._terms = terms_for(arithmetic.backend.bits, path.end_ratio) + largest // 2
        self._series: dict[Unknown, _Series] = {}
        self._factors: dict[tuple[Equation, Exact], tuple[Tracked, Tracked]] = {}
        self._limits: Values = {}

    def carry(self, outer: Values) -> Values:
        """The values at η = 0. Those of faces with ρ = 0 mean nothing."""
        for unknown, value in outer.items():
            if unknown not in self._limits:
                self._series[unknown], self._limits[unknown] = self._solve(unknown, value)
        return {unknown: self._limits[unknown] for unknown in outer}

    def _solve(self, unknown: Unknown, value: Tracked) -> tuple[_Series, Tracked]:
        equation, order = unknown
        if equation.is_constant(order):
            return {ZERO: [self._power(0) * value]}, value
        solve = self._scale_free if equation.rho == 0 else self._regular
        series = {sigma: solve(equation, sigma, sources) for sigma, sources in self._sources(unknown).items()}
        for plain, *_ in series.values():
            value = value - summed(plain)
        if equation.rho == 0:
            whole = int(equation.gamma.real // 1)
            sigma, homogeneous = equation.gamma - whole, self._power(whole)
        else:
            sigma, homogeneous = ZERO, recurrence(self._arithmetic.number(1), self._steps(equation, ZERO)[0])
            value = value / summed(homogeneous)
        plain, *logarithmic = series.get(sigma, [self._arithmetic.zeros(self._terms)])
        return series | {sigma: [added([plain, homogeneous * value]), *logarithmic]}, value

    def _power(self, m: int) -> Tracked:
        return self._arithmetic.vector([int(n == m) for n in range(self._terms)])

    def _sources(self, unknown: Unknown) -> _Series:
        terms: dict[Exact, dict[int, list[Tracked]]] = {}
        for source, weight in unknown[0].sources(unknown[1]):
            for sigma, by_power in self._series[source].items():
                for p, series in enumerate(by_power):
                    terms.setdefault(sigma, {}).setdefault(p, []).append(weighted(series, weight))
        return {sigma: [added(parts) for parts in by_power.values()] for sigma, by_power in terms.items()}

    def _steps(self, equation: Equation, sigma: Exact) -> tuple[Tracked, Tracked]:
        """The factors of J_m, and 1/(μ + 1)."""
        if (equation, sigma) not in self._factors:
            arithmetic, rho = self._arithmetic, equation.rho
            powers = [sigma + m for m in range(self._terms - 1)]
            growths = arithmetic.vector([0 if rho is None else (equation.gamma - mu) / (mu + 1) for mu in powers])
            factors = growths if rho is None else growths * (self._end / rho)
            self._factors[equation, sigma] = factors, arithmetic.vector([1 / (mu + 1) for mu in powers])
        return self._factors[equation, sigma]

    def _regular(self, equation: Equation, sigma: Exact, sources: list[Tracked]) -> list[Tracked]:
        """The solution that vanishes at the origin."""
        arithmetic, rho = self._arithmetic, equation.rho
        factors, reciprocals = self._steps(equation, sigma)
        q = arithmetic.number(self._end if rho is None else self._end / rho)
        solution: list[Tracked] = []
        for p in reversed(range(len(sources))):
            right = sources[p][:-1] * q
            if solution:
                higher = weighted(solution[0], -(p + 1))
                right = added([right, higher[1:]] if rho is None else [right, higher[1:], higher[:-1] * q])
            solution.insert(0, recurrence(arithmetic.number(0), factors, right * reciprocals))
        return solution

    def _scale_free(self, equation: Equation, sigma: Exact, sources: list[Tracked]) -> list[Tracked]:
        """The solution with no plain y^γ."""
        arithmetic = self._arithmetic
        gaps = [sigma + m - equation.gamma for m in range(self._terms)]
        reciprocals = arithmetic.vector([1 / gap if gap else 0 for gap in gaps])
        is_resonant = np.array([not gap for gap in gaps])
        solution = [arithmetic.zeros(self._terms)]
        for p in reversed(range(len(sources))):
            right = added([sources[p], weighted(solution[0], -(p + 1))])
            solution[0] = solution[0].replaced(is_resonant, sources[p] * mpq(1, p + 1))
            solution.insert(0, right * reciprocals)
        return solution if is_resonant.any() else solution[:-1]
