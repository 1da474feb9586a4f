"""The error of each operation, for points and batches alike.

An operation passes on the errors of its operands in the worst case, and adds a few roundings of its result. In the
rules, `a` and `b` are the moduli of the operands, and `da` and `db` are the bounds on their errors. A rule takes no
branch on them, and computes with the primitives of `ErrorRules` alone. So it holds however they are represented:
as their log₂ here, and as plain doubles in `lanes`.
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias, overload

import numpy as np
from numpy import ndarray

from golem_mp.precision import Doubles, Mask, Numbers
from golem_mp.precision.backends.protocol import Backend

Magnitudes: TypeAlias = Doubles | float
"""Moduli or bounds, as a scalar or an array, in the representation of one subclass of `ErrorRules`."""

# Errors of single operations on complex numbers, in roundings. That of a product is at most √5.
_PRODUCT, _QUOTIENT, _FUNCTION, _DILOG = 2**1.2, 4.0, 4.0, 2**2.5
DILOG_REACH = 0.25
"""log₂ of the largest ln(1 − z) for which the series of Li₂(z) is summed."""


class ErrorRules(ABC):
    """A rule gives the bound of a result. If its modulus `c` follows from those of the operands, it gives that too."""

    sum_roundings = real_roundings = 1.0
    """Those of an addition, and of a real product or quotient."""

    # The primitives. `less` is max(x − y, 0), and `plus` takes any number of terms, of which the first is the widest.
    modulus: Callable[[Numbers], Magnitudes]
    constant: Callable[[float], Magnitudes]
    plus: Callable[..., Doubles]
    less: Callable[[Magnitudes, Magnitudes], Magnitudes]
    times: Callable[[Magnitudes, Magnitudes], Magnitudes]
    over: Callable[[Magnitudes, Magnitudes], Magnitudes]
    root: Callable[[Magnitudes], Magnitudes]

    @abstractmethod
    def units(self, count: float) -> Magnitudes:
        """count · 2^−bits."""

    @abstractmethod
    def rounding(self, c: Magnitudes, count: float) -> Magnitudes:
        """So many roundings of a number of modulus c."""

    def relative(self, a: Magnitudes, da: Magnitudes) -> Magnitudes:
        """δa/(a − δa), which is not finite if the number may be zero."""
        return self.over(da, self.less(a, da))

    def sum(self, c: Magnitudes, *bounds: Magnitudes) -> Magnitudes:
        """δa + δb + …, and each addition rounds a number of modulus c or less."""
        return self.plus(self.rounding(c, self.sum_roundings * (len(bounds) - 1)), *bounds)

    def product(
        self, a: Magnitudes, da: Magnitudes, b: Magnitudes, db: Magnitudes, is_real: bool = False
    ) -> tuple[Magnitudes, Magnitudes]:
        """δa b + a δb + δa δb."""
        times = self.times
        c = times(a, b)
        rounding = self.rounding(c, self.real_roundings if is_real else _PRODUCT)
        return self.plus(rounding, times(da, b), times(a, db), times(da, db)), c

    def quotient(
        self, a: Magnitudes, da: Magnitudes, b: Magnitudes, db: Magnitudes, is_real: bool = False
    ) -> tuple[Magnitudes, Magnitudes]:
        """(δa + c δb)/(b − δb), with c = a/b."""
        c = self.over(a, b)
        rounding = self.rounding(c, self.real_roundings if is_real else _QUOTIENT)
        return self.plus(rounding, self.over(self.plus(self.times(c, db), da), self.less(b, db))), c

    def sqrt(self, a: Magnitudes, da: Magnitudes) -> tuple[Magnitudes, Magnitudes]:
        """½ c δa/(a − δa), with c = √a."""
        c = self.root(a)
        inherited = self.times(self.times(c, self.relative(a, da)), self.constant(0.5))
        return self.plus(self.rounding(c, _FUNCTION), inherited), c

    def log(self, c: Magnitudes, a: Magnitudes, da: Magnitudes) -> Magnitudes:
        """δa/(a − δa). Near a = 1, the backend's own error is two absolute roundings."""
        return self.plus(self.rounding(c, _FUNCTION), self.relative(a, da), self.units(2))

    def log1p(self, c: Magnitudes, a: Magnitudes, da: Magnitudes) -> Magnitudes:
        """For ln(1 + z): δa/(a − δa), with a = |1 + z|."""
        return self.plus(self.rounding(c, _FUNCTION), self.relative(a, da))

    def is_in_dilog_reach(self, a: Magnitudes, da: Magnitudes) -> Mask | bool:
        """Whether the series of Li₂(z) serves, with a = |ln(1 − z)|."""
        return (a < self.constant(2**DILOG_REACH)) & (da < self.constant(1 / 16))

    def dilog(self, c: Magnitudes, da: Magnitudes, is_in_reach: Mask | bool) -> Magnitudes:
        """2 δa, with a = |ln(1 − z)|. Within the reach of the series, dLi₂/d ln(1 − z) is below 2 in modulus."""
        inherited = np.where(is_in_reach, self.times(da, self.constant(2)), np.inf)[()]
        return self.plus(self.rounding(c, _DILOG), inherited)

    def sparse_product(
        self, most_a: Doubles, da: Doubles, most_b: Doubles, db: Doubles, terms: int
    ) -> tuple[tuple[Doubles, Doubles], tuple[Doubles, Doubles]]:
        """(u, v) and (x, y), such that Σ a_i b_j, with at most so many terms, has the bound Σ u_i x_j + v_i y_j.

        `most_a` is a + δa. Each product is rounded, and the roundings of n partial sums add up like √n.
        """
        return (self.plus(self.times(most_a, self.units(1.5 + np.sqrt(terms))), da), most_a), (most_b, db)


@overload
def log2_sum(*log2_moduli: float) -> float: ...  # type: ignore[overload-overlap]
@overload
def log2_sum(*log2_moduli: Magnitudes) -> Doubles: ...
def log2_sum(*log2_moduli: Any) -> Any:
    """log₂ of the sum of the moduli. A NaN, from zero times infinity, counts as infinite."""
    if ndarray in map(type, log2_moduli):
        return np.fmin(reduce(np.logaddexp2, log2_moduli), np.inf)
    largest, total = max(log2_moduli), 0.0
    if largest == -math.inf:
        return largest if sum(log2_moduli) == largest else math.inf
    for log2_modulus in log2_moduli:
        total += 2.0 ** (log2_modulus - largest)
    return largest + math.log2(total) if total == total else math.inf


def _log2_difference(x: Magnitudes, y: Magnitudes) -> Magnitudes:
    ratio = y - x
    if type(ratio) is ndarray:
        return np.where(ratio < 0, x + np.log2(1 - np.exp2(ratio)), -np.inf)
    return x + math.log2(1 - 2.0**ratio) if ratio < -1e-9 else -math.inf


class LogarithmicRules(ErrorRules):
    """Magnitudes are kept as log₂, which never overflows. So these rules serve every precision."""

    def __init__(self, backend: Backend[Numbers]) -> None:
        self._backend = backend
        self.modulus, self.constant = backend.log2_modulus, math.log2
        self.plus, self.less = log2_sum, _log2_difference
        self.times, self.over, self.root = operator.add, operator.sub, lambda log2_modulus: log2_modulus / 2

    def units(self, count: float) -> Magnitudes:
        return math.log2(count) - self._backend.bits

    def rounding(self, c: Magnitudes, count: float) -> Magnitudes:
        one = self._backend.rounding(c)
        return one if count == 1 else one + math.log2(count)
