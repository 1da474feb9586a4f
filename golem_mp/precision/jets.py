"""Taylor polynomials in a few variables with exact coefficients, which carry derivatives through formulas."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.exact import exact_complex
from golem_mp.precision.polynomials import Powers, multivariate_product


@dataclass(frozen=True, slots=True)
class Jet:
    """The `terms` that are not zero, up to the powers `top`. It mixes with exact numbers."""

    terms: Mapping[Powers, Exact]
    top: Powers

    @staticmethod
    def of(number: Any, top: Powers) -> Jet:
        return number if isinstance(number, Jet) else Jet({(0,) * len(top): number} if number else {}, top)

    def __getitem__(self, powers: Powers) -> Exact:
        return self.terms.get(powers, mpq(0))

    __iter__ = None

    @property
    def constant(self) -> Exact:
        return self[(0,) * len(self.top)]

    @property
    def change(self) -> Jet:
        """Without the constant term."""
        return Jet({powers: term for powers, term in self.terms.items() if any(powers)}, self.top)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Any) -> Jet:
        terms = dict(self.terms)
        for powers, term in Jet.of(other, self.top).terms.items():
            terms[powers] = self[powers] + term
        return Jet({powers: term for powers, term in terms.items() if term}, self.top)

    __radd__ = __add__

    def __mul__(self, other: Any) -> Jet:
        terms = multivariate_product(self.terms, Jet.of(other, self.top).terms)
        return Jet({p: term for p, term in terms.items() if term and all(map(operator.le, p, self.top))}, self.top)

    __rmul__ = __mul__

    def __neg__(self) -> Jet:
        return self * -1

    def __sub__(self, other: Any) -> Jet:
        return self + -Jet.of(other, self.top)

    def __pow__(self, exponent: int) -> Jet:
        if exponent < 0:
            return self.raised(mpq(exponent), (1 / self.constant) ** -exponent)
        if not exponent:
            return Jet.of(mpq(1), self.top)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def conjugate(self) -> Jet:
        return Jet({powers: exact_complex(z.real, -z.imag) for powers, z in self.terms.items()}, self.top)

    def composed(self, coefficient: Callable[[int], Any]) -> Jet:
        """Σ coefficient(n) · changeⁿ."""
        total, power = Jet.of(coefficient(0), self.top), self.change
        for n in range(1, sum(self.top) + 1):
            if power:
                total, power = total + power * coefficient(n), power * self.change
        return total

    def raised(self, exponent: Exact, value: Exact) -> Jet:
        """To any power, given that power of the constant term."""
        series = [value]
        for n in range(sum(self.top) if self.change else 0):
            series.append(series[-1] * (exponent - n) / (self.constant * (n + 1)))
        return self.composed(series.__getitem__)

    def log_change(self) -> Jet:
        """ln(self/constant)."""
        return self.composed(lambda n: (-1 / self.constant) ** n / -n if n else 0)
