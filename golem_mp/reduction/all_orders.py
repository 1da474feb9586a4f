"""The reduction beyond ε⁰, round a fixed ε, or with the true six-dimensional pentagon."""

from golem_mp.kinematics.faces import Centre, Face, Geometry
from golem_mp.kinematics.linear import ZERO
from golem_mp.masters.all_orders import Transport, level_at
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.rules import ORDERS, Expansion, Reduction

_LARGEST_CENTRE = 5
"""With four-dimensional momenta."""


class AllOrders(Reduction):
    """The four rules on masters that come from their differential equations.

    A fixed ε₀ is a series in ε − ε₀ through the constant term. That takes the limit where a rule divides by zero,
    as in odd dimensions, and shows a true pole as such. For ε₀ ≠ 0 no Γ function is divided out.
    """

    has_true_pentagon = True

    def __init__(
        self, arithmetic: Arithmetic, geometry: Geometry, expansion: Expansion, angle: float | None = None
    ) -> None:
        """The `angle` of the ray, between −π and 0, is for checks: the result does not depend on it."""
        super().__init__(arithmetic, geometry)
        self.orders = range(ORDERS.start, expansion.order + 1)
        self.epsilon = expansion.epsilon or ZERO
        self._angle = angle
        self._transport: Transport | None = None

    def _has_closed_form(self, face: Face) -> bool:
        """The tadpole, and the bubble without masses."""
        s = self.geometry[face].s
        return not self.epsilon and (len(face) == 1 or (len(face) == 2 and not (s[0][0] or s[1][1])))

    def _level(self, face: Face) -> int:
        return super()._level(face) if self._has_closed_form(face) else level_at(self.epsilon)

    def _tadpole(self, face: Face, k: int, orders: range) -> Laurent:
        if self._has_closed_form(face):
            return super()._tadpole(face, k, orders)
        centre = self.geometry[face].shape
        assert isinstance(centre, Centre)
        return self._dimension_rule(face, centre, k, orders)

    def _master(self, face: Face, orders: range) -> Laurent:
        if self._has_closed_form(face):
            return super()._master(face, orders)
        if self._transport is None or self._transport.largest < len(face):
            largest = max(len(face), _LARGEST_CENTRE)
            self._transport = Transport(self.arithmetic, self.geometry, self.epsilon, largest, self._angle)
        return self._transport.master(face, orders)
