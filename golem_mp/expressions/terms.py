"""The value of a part of a formula: an exact factor, times a computed series if one is needed."""

import math
from typing import NamedTuple, TypeAlias

from golem_mp.api.arithmetic import sliced, trimmed
from golem_mp.api.epsilon import EpsilonRatio
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.reading.expression_tree import Expression
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.precision.exact import Exact, height
from golem_mp.precision.laurent import pole_order
from golem_mp.stability.estimate import Estimate

Factor: TypeAlias = Exact | EpsilonRatio
_HIGHEST_DEGREE = 16


class Term(NamedTuple):
    """Sizes are log₂ of the largest coefficient."""

    factor: Factor
    series: Estimate | None
    size: float
    peak: float
    """The size that it would have if nothing had cancelled."""
    rivals: tuple[Expression, ...] = ()
    """The largest terms of the sum that cancelled most."""

    @staticmethod
    def of(factor: Factor, series: Estimate | None = None) -> "Term":
        factor, series = simplest(factor), trimmed(series) if series and factor else None
        size = size_of(factor) + (series.log2_modulus if series else 0)
        return Term(factor, series, size, size)

    def through(self, last: int) -> "Term":
        """With the size of the orders through ε^last alone. A factor ε moves the others out of sight."""
        shift = order_of(self.factor)
        if shift <= 0 or not self.series or self.lowest > last:
            return self
        size = size_of(self.factor) + sliced(self.series, self.series.lowest, last - shift).log2_modulus
        return self._replace(size=size, peak=size)

    @property
    def lowest(self) -> int:
        """Below this power of ε it is exactly zero."""
        return order_of(self.factor) + (self.series.lowest if self.series else 0)

    @property
    def exact(self) -> Exact | None:
        return None if self.series or isinstance(self.factor, EpsilonRatio) else self.factor

    @property
    def loss(self) -> float:
        return self.peak - self.size if self.peak > -math.inf else 0.0


def as_ratio(factor: Factor) -> EpsilonRatio:
    return factor if isinstance(factor, EpsilonRatio) else EpsilonRatio([factor])


def simplest(factor: Factor) -> Factor:
    if isinstance(factor, EpsilonRatio) and len(factor._coefficients) <= 1 == len(factor._divisor):
        return factor._coefficients[0] if factor else ZERO
    return factor


def order_of(factor: Factor) -> int:
    return pole_order(factor._coefficients) - pole_order(factor._divisor) if isinstance(factor, EpsilonRatio) else 0


def size_of(factor: Factor) -> float:
    if isinstance(factor, EpsilonRatio):
        return max(map(exact_log2_modulus, factor._coefficients))
    return exact_log2_modulus(factor)


def is_long(factor: Factor, bits: int, power: int = 1) -> bool:
    """Whether it is time to round, lest the exact arithmetic grow faster than the text."""
    if not isinstance(factor, EpsilonRatio):
        return height(factor) * power > bits
    numbers = *factor._coefficients, *factor._divisor
    return (len(numbers) - 2) * power > _HIGHEST_DEGREE or max(map(height, numbers)) * power > bits
