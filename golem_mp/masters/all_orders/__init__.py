"""The masters of any face to any order in ε, and round any fixed ε.

Add η to every squared mass, and let J_F(η) = ∫ dz δ(1 − Σ z) (R² + η)^(a−δ), where ε = ε₀ + δ and a = k − ε₀.
The dimension rule and the slope rule are then differential equations in η (`equations`). Far from the origin J is
a series in 1/η. From there Taylor series carry it along a ray in the lower half plane, which is the −iδ (`path`),
and series with logarithms cross hierarchies and reach η = 0 (`series`). Each order in δ is the same
first-order equation with another source.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

from gmpy2 import mpq

from golem_mp.caching import cached_method
from golem_mp.kinematics.faces import Centre, Face, Geometry, subfaces
from golem_mp.kinematics.linear import log2_largest
from golem_mp.masters.all_orders.equations import Equations, Values, needed_for
from golem_mp.masters.all_orders.path import find_path, terms_for
from golem_mp.masters.all_orders.series import FarSeries, Panels, Ring
from golem_mp.masters.logarithms import log_below
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent, combine, exponential, multiply
from golem_mp.precision.special_functions import gamma, log_gamma_coefficient, power
from golem_mp.precision.tracked import Arithmetic

_BITS_IN_A_SERIES = 2_000_000
"""A run of panels is cut where one unknown's coefficients would take more memory than this."""
_BITS_IN_AN_OBJECT = 800


class AllOrderMasters:
    """K(F, level, 1) as a series in δ = ε − ε₀, for the faces with a centre, ρ ≠ 0 and up to `largest` members.

    At the `level`, a = k − ε₀ has 0 ≤ Re a < 1, so that J is finite at η = 0. Only for ε₀ = 0 is r_Γ divided out.
    """

    def __init__(
        self, arithmetic: Arithmetic, geometry: Geometry, epsilon: Exact, angle: float | None, largest: int
    ) -> None:
        self._largest = largest
        self._arithmetic = arithmetic
        self._mu2 = geometry.mu2
        self._epsilon = epsilon
        self._exponent = level_at(epsilon) - epsilon
        self._equations = Equations(geometry, self._exponent)
        shapes = (geometry[face].shape for face in subfaces(geometry.whole, largest=largest))
        radius = log2_largest(geometry.s) - 1
        self._path = find_path({shape.rho for shape in shapes if isinstance(shape, Centre)}, radius, angle)
        self._far = FarSeries(arithmetic, self._exponent, self._path.start)
        bits = arithmetic.backend.bits
        self._run = max(1, _BITS_IN_A_SERIES // (terms_for(bits) * (bits + _BITS_IN_AN_OBJECT)))
        self._limits: Values = {}

    def master(self, face: Face, orders: range) -> Laurent:
        """K = Γ(1 − a + δ) μ^2ε J(0)/(δ − a)."""
        equation, last = self._equations[face], orders[-1] + (not self._exponent)
        if (equation, last) not in self._limits:
            values = {unknown: self._far.value(unknown) for unknown in needed_for(equation, last)}
            for leg in self._legs():
                values = leg.carry(values)
            self._limits |= values
        series = Laurent.of(0, [self._limits[equation, n] for n in range(last + 1)])
        return combine([([1], multiply(self._factor(last + 1), series))], orders, [-self._exponent, 1])

    def _legs(self) -> Iterable[Panels | Ring]:
        """A short path keeps its series for the next face. A long one holds only those of one run at a time."""
        is_short = sum(len(panels) for panels, _ in self._path.legs) <= self._run
        return self._kept_legs if is_short else self._new_legs()

    @cached_property
    def _kept_legs(self) -> list[Panels | Ring]:
        return list(self._new_legs())

    def _new_legs(self) -> Iterator[Panels | Ring]:
        for panels, gap in self._path.legs:
            for first in range(0, len(panels), self._run):
                yield Panels(self._arithmetic, panels[first : first + self._run])
            yield Ring(self._arithmetic, gap, self._largest)

    @cached_method
    def _factor(self, terms: int) -> Laurent:
        """Γ(1 − a + δ) μ^2ε, or at ε₀ = 0, Γ(1+ε) μ^2ε/r_Γ = μ^2ε exp Σ_(n≥2) ζ(n) (2ⁿ − 2) εⁿ/n."""
        arithmetic, bits, z = self._arithmetic, self._arithmetic.backend.bits, 1 - self._exponent
        if self._epsilon:
            first = arithmetic.number(gamma(z, bits)) * power(self._mu2, self._epsilon, bits)
            exponent = [arithmetic.number(log_gamma_coefficient(z, n, bits)) for n in range(1, terms)]
        else:
            first = arithmetic.number(1)
            exponent = [arithmetic.zeta(n) * mpq(2**n - 2, n) if n > 1 else first * 0 for n in range(1, terms)]
        exponent[:1] = [term + log_below(arithmetic, self._mu2) for term in exponent[:1]]
        series = exponential(exponent, arithmetic.number(1))
        return Laurent.of(0, [first * term for term in series])


def level_at(epsilon: Exact) -> int:
    """The k with 0 ≤ Re(k − ε) < 1."""
    return int(-(-epsilon.real // 1))
