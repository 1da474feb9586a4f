"""Parts of an integral that the reduction gives without the true masters: rational, ultraviolet, and the pentagon's."""

import numpy as np
from gmpy2 import mpq, next_prime

from golem_mp.kinematics.faces import Centre, Face
from golem_mp.kinematics.linear import ZERO
from golem_mp.masters.monomials import count, monomials, residue_polynomial, residue_terms
from golem_mp.precision.laurent import Laurent, combine, gamma_ratio
from golem_mp.precision.polynomials import Univariate
from golem_mp.reduction.rules import Reduction


class RationalParts(Reduction):
    """Golem95's `rat`: the reduction in exact arithmetic, and rational stand-ins for the masters.

        tadpole → m²/(ε (1 − ε)),      bubble → 1/(ε (1 − 2ε)),      finite triangle and six-dimensional box → 0

    What would need the inverse of a vanishing det G is marked by an infinite error, which reaches just those values
    that depend on it.
    """

    def has_own_rule(self, face: Face) -> bool:
        return len(face) <= 4 and not self.geometry[face].det_g

    def _four_dimensional_box(self, face: Face, orders: range) -> None:
        return None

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

    def _master(self, face: Face, orders: range) -> Laurent:
        """The bubble's K(F, −1, 1), from the dimension rule: −Σ c_j/(2ρ ε) over the ends with a massless partner."""
        if len(face) > 2:
            return super()._master(face, orders) if len(face) > 4 else Laurent.zero(self.arithmetic, orders)
        s, centre = self.geometry[face].s, self.geometry[face].shape
        assert isinstance(centre, Centre)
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

    def _master(self, face: Face, orders: range) -> Laurent:
        # Roots of different primes: the shares of different pentagons cannot cancel.
        prime = next_prime(1000 * sum(1 << member for member in face))
        return Laurent.of(0, [self.arithmetic.number(mpq(prime)).sqrt()]).padded(orders.start)
