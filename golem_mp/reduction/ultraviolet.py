"""The ultraviolet poles alone. They are rational, and whatever else a 1/ε holds is infrared."""

from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.linear import ZERO
from golem_mp.masters.monomials import monomials
from golem_mp.masters.simplex import residue_polynomial, residue_terms
from golem_mp.precision.laurent import Laurent
from golem_mp.reduction.rules import Reduction


class UltravioletPoles(Reduction):
    """K(F, k, M) → (−1)^k/(k! ε) ∫ M (R²)^k for k ≥ 0, on scaleless faces too."""

    def has_own_rule(self, face: Face) -> bool:
        return True

    def _reduce(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        residue, rows = residue_polynomial(self.geometry[face].s, k), monomials(len(face), degree)
        if not residue or not rows:
            return Laurent.zero(self.arithmetic, orders, len(rows))
        poles = [sum((integral for _, integral in residue_terms(len(face), residue, row)), ZERO) for row in rows]
        series = [pole if order == -1 else ZERO for order in orders for pole in poles]
        return Laurent(orders.start, self.arithmetic.vector(series).reshape(len(orders), len(rows)))
