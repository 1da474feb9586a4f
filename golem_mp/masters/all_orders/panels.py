"""Taylor series on a run of panels, all at once.

With η = centre + half · x, q = half/(ρ + centre) and the right-hand side Σ t_m x^m, the coefficients of J obey

    (m + 1) J_(m+1) = q [(γ − m) J_m + t_m],        or (m + 1) J_(m+1) = half · t_m on a slope
"""

from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from golem_mp.masters.all_orders.equations import Equation, Unknown, Values, weighted
from golem_mp.masters.all_orders.path import Panel, terms_for
from golem_mp.precision.power_series import added, at_both_ends, measured, recurrence
from golem_mp.precision.tracked import Arithmetic, Tracked, concatenate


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
    """Carries values from the outer end of the first panel to the inner end of the last."""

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
