"""Variants of the reduction. They keep the four rules, and change what those end in.

The first three end in other masters. The rest give parts of an integral without any true master.
Masters that few calls need are imported late, which keeps the start quick.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from gmpy2 import mpq, next_prime

from golem_mp.kinematics.cuts import Channel
from golem_mp.kinematics.faces import Centre, Face, Geometry
from golem_mp.kinematics.linear import ZERO
from golem_mp.masters.four_mass_box_quadrature import four_mass_box, has_small_b
from golem_mp.masters.monomials import count, monomials, residue_polynomial, residue_terms
from golem_mp.masters.unreduced import Integrate, finite_face, light_leg_order, two_mass_triangle
from golem_mp.precision.laurent import Laurent, combine, gamma_ratio
from golem_mp.precision.polynomials import Univariate
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.rules import ORDERS, Expansion, Reduction

_LARGEST_CENTRE = 5
"""With four-dimensional momenta."""


class AllOrders(Reduction):
    """Beyond ε⁰, round a fixed ε, or with the true pentagon: on masters from their differential equations.

    A fixed ε₀ is a series in ε − ε₀ through the constant term. That takes the limit where a rule divides by zero,
    as in odd dimensions, and shows a true pole as such. For ε₀ ≠ 0 no Γ function is divided out.
    """

    has_true_pentagon = True

    def __init__(
        self, arithmetic: Arithmetic, geometry: Geometry, expansion: Expansion, angle: float | None = None
    ) -> None:
        """The `angle` of the ray, between −π and 0, is for checks: the result does not depend on it."""
        from golem_mp.masters.all_orders import AllOrderMasters, level_at

        super().__init__(arithmetic, geometry)
        self.orders = range(ORDERS.start, expansion.order + 1)
        self.epsilon = expansion.epsilon or ZERO
        self._own_level, self._largest = level_at(self.epsilon), _LARGEST_CENTRE
        self._masters_up_to = lru_cache(maxsize=1)(partial(AllOrderMasters, arithmetic, geometry, self.epsilon, angle))

    def _has_closed_form(self, face: Face) -> bool:
        """The tadpole, and the bubble without masses."""
        s = self.geometry[face].s
        return not self.epsilon and (len(face) == 1 or (len(face) == 2 and not (s[0][0] or s[1][1])))

    def _level(self, face: Face) -> int:
        return super()._level(face) if self._has_closed_form(face) else self._own_level

    def _master(self, face: Face, centre: Centre, orders: range) -> Laurent:
        if self._has_closed_form(face):
            return super()._master(face, centre, orders)
        self._largest = max(self._largest, len(face))
        return self._masters_up_to(self._largest).master(face, orders)


class CutReduction(Reduction):
    """On a cut, every face that lacks one of the two propagators is zero."""

    def __init__(self, arithmetic: Arithmetic, geometry: Geometry, edge: Face, with_pentagon: bool = False) -> None:
        """Unless it is `with_pentagon`, zero stands in for the six-dimensional pentagon, which mostly cancels."""
        from golem_mp.masters.cuts import CutMasters

        self._channel = Channel(geometry, edge)
        super().__init__(arithmetic, geometry, CutMasters(arithmetic, geometry, self._channel, with_pentagon))

    def vanishes(self, face: Face) -> bool:
        first, second = self._channel.edge
        return not (self._channel.is_open and first in face and second in face)


class UnreducedBasis(Reduction):
    """The paper's way round small Gram determinants: stop at the massless basis integrals, and integrate those.

    They are those of the `chosen` faces, each of which has a `gram_measure`.
    """

    def __init__(
        self, arithmetic: Arithmetic, geometry: Geometry, integrate: Integrate, chosen: Callable[[Face], bool]
    ) -> None:
        super().__init__(arithmetic, geometry)
        self._integrate = integrate
        self._chosen = chosen

    def has_own_rule(self, face: Face) -> bool:
        return self._chosen(face)

    def _reduce(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        part, mu2 = self.geometry[face], self.geometry.mu2
        if degree < 0 or orders[-1] > 0 or not self._chosen(face) or (k < -1 and not part.det_s):
            return super()._reduce(face, k, degree, orders)
        if not part.det_s:
            return two_mass_triangle(self.arithmetic, self._integrate, part.s, mu2, k, degree, orders)
        if k < -1:
            return self._inverse_rule(face, k, degree, orders)
        if light_leg_order(part.s):
            return finite_face(self.arithmetic, self._integrate, part.s, mu2, k, degree).padded(orders.start)
        # The four-mass box trades its labels for dimensions. With a large B the usual rules lose less.
        if not has_small_b(part) and (degree or k > -1):
            return super()._reduce(face, k, degree, orders)
        if degree:
            return self._inverse_rule(face, k, degree, orders)
        return four_mass_box(self.arithmetic, self._integrate, self.geometry, face, k).padded(orders.start)


class RationalParts(Reduction):
    """Golem95's `rat`: the reduction in exact arithmetic, and rational stand-ins for the masters.

        tadpole → m²/(ε (1 − ε)),      bubble → 1/(ε (1 − 2ε)),      finite triangle and six-dimensional box → 0

    What would need the inverse of a vanishing det G is marked by an infinite error, which reaches just those values
    that depend on it.
    """

    def has_own_rule(self, face: Face) -> bool:
        return len(face) <= 4 and not self.geometry[face].det_g

    def _has_closed_form(self, face: Face) -> bool:
        return False

    def _series(self, factor: Univariate, divisor: Univariate, orders: range) -> Laurent:
        one = Laurent.of(0, [self.arithmetic.number(int(not n)) for n in range(orders.stop + 2)])
        return combine([(factor, one)], orders, divisor)

    def _reduce(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        part = self.geometry[face]
        if part.is_scaleless or degree < 0 or len(face) > 4:
            return super()._reduce(face, k, degree, orders)
        if len(face) == 1:
            factor, divisor = gamma_ratio([(-k - 1, 1)], [])
            return self._series([(-part.s[0][0] / 2) ** k * term for term in factor], divisor, orders)
        if part.det_g:
            return super()._reduce(face, k, degree, orders)
        return self._without_gram(face, k, degree, orders)

    def _master(self, face: Face, centre: Centre, orders: range) -> Laurent:
        """The bubble's K(F, −1, 1), from the dimension rule: −Σ c_j/(2ρ ε) over the ends with a massless partner."""
        if len(face) > 2:
            return super()._master(face, centre, orders) if len(face) > 4 else Laurent.zero(self.arithmetic, orders)
        s = self.geometry[face].s
        weight = sum((c_j for j, c_j in enumerate(centre.c) if not s[1 - j][1 - j]), ZERO)
        return self._series([-weight / (2 * centre.rho)], [mpq(0), mpq(1)], orders)

    def _without_gram(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        part = self.geometry[face]
        if len(face) == 2:
            if (k, degree) == (0, 0):
                return self._series([mpq(1)], [mpq(0), mpq(1), mpq(-2)], orders)
            if part.s[0][0] == part.s[1][1] and degree < 2:
                return self._equal_masses(face, k, degree, orders)
        elif (k, degree) == (-1, 0) and (part.det_s or (part.is_massless and len(face) == 3)):
            return Laurent.zero(self.arithmetic, orders)
        elif part.det_s and k + degree < 0:
            return self._inverse_rule(face, k, degree, orders)
        unknown = self.arithmetic.zeros(len(orders), count(len(face), degree)).widened(np.inf)
        return Laurent(orders.start, unknown)

    def _equal_masses(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        """The limit p² → 0, in which the centre stays in the middle. It exists for up to one label."""
        if degree:
            return combine([([mpq(1, 2)], self.block(face, k, 0, orders))], orders).take([0, 0])
        centre = Centre([mpq(1, 2)] * 2, -self.geometry[face].s[0][0] / 2, [])
        if k == -1:
            return Laurent.zero(self.arithmetic, orders)
        return self._dimension_rule(face, centre, k, orders)


class UltravioletPoles(Reduction):
    """The ultraviolet poles alone. They are rational, and whatever else a 1/ε holds is infrared.

    K(F, k, M) → (−1)^k/(k! ε) ∫ M (R²)^k for k ≥ 0, on scaleless faces too.
    """

    def has_own_rule(self, face: Face) -> bool:
        return True

    def _reduce(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        residue, rows = residue_polynomial(self.geometry[face].s, k), monomials(len(face), degree)
        if not residue or not rows:
            return Laurent.zero(self.arithmetic, orders, len(rows))
        poles = [sum((integral for _, integral in residue_terms(len(face), residue, row)), ZERO) for row in rows]
        series = [pole if order == -1 else ZERO for order in orders for pole in poles]
        return Laurent(orders.start, self.arithmetic.vector(series).reshape(len(orders), len(rows)))


class PentagonProbe(Reduction):
    """Whether an integral of five or more legs depends on the six-dimensional pentagon.

    Every smaller face is set to zero, so that only the pentagons' share is left.
    """

    def _reduce(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        if len(face) < 5:
            return Laurent.zero(self.arithmetic, orders, count(len(face), degree))
        return super()._reduce(face, k, degree, orders)

    def _master(self, face: Face, centre: Centre, orders: range) -> Laurent:
        # Roots of different primes: the shares of different pentagons cannot cancel.
        prime = next_prime(1000 * sum(1 << member for member in face))
        return Laurent.of(0, [self.arithmetic.number(mpq(prime)).sqrt()]).padded(orders.start)
