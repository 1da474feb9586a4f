"""The paper's way round small Gram determinants: stop at the massless basis integrals, and integrate those."""

from collections.abc import Callable

from golem_mp.kinematics.faces import Face, Geometry
from golem_mp.masters.four_mass_box import four_mass_box, has_small_b
from golem_mp.masters.unreduced import Integrate, finite_face, light_leg_order, two_mass_triangle
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.rules import Reduction


class UnreducedBasis(Reduction):
    """The reduction, except on the `chosen` faces, each of which has a `gram_measure`."""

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
