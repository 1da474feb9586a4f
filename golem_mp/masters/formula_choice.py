"""Which formula gives which master integral through ε⁰. Those of any order are in `all_orders`."""

import numpy as np

from golem_mp.kinematics.faces import Centre, Face, Geometry, facets
from golem_mp.masters.dilogarithmic import DilogarithmicMasters
from golem_mp.masters.massless import MasslessMasters
from golem_mp.masters.one_and_two_point import bubble, tadpole
from golem_mp.masters.ray import RayMasters
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.tracked import Arithmetic, Tracked


def master_level(members: int) -> int:
    """The k of a face's master K(F, k, 1): the six-dimensional integral from four propagators on."""
    return min(-1, 3 - members)


class Masters:
    """The master integrals of one point in one arithmetic.

    Massive triangles and boxes come from their closed forms. The ray integral steps in for boxes that hold a
    triangle with det S = 0, such as the infrared-divergent ones, or with det G = 0, and wherever a closed form has an
    infinite error.
    """

    def __init__(
        self, arithmetic: Arithmetic, geometry: Geometry, ray: RayMasters | None = None, prefers_ray: bool = False
    ) -> None:
        self._arithmetic = arithmetic
        self._geometry = geometry
        self._massless = MasslessMasters(arithmetic, geometry)
        self._massive = DilogarithmicMasters(arithmetic, geometry)
        self._ray = ray or RayMasters(arithmetic, geometry)
        self._triangles: dict[Face, Tracked] = {}
        self._boxes: dict[Face, Tracked | None] = {}
        self._prefers_ray = prefers_ray
        self.by_ray: set[Face] = set()
        """The faces for which the ray integral was taken."""

    def tadpole(self, face: Face, k: int, orders: range) -> Laurent:
        return tadpole(self._arithmetic, -self._geometry[face].s[0][0] / 2, self._geometry.mu2, k, orders)

    def master(self, face: Face, orders: range) -> Laurent:
        """K(F, master_level, 1) for two to five propagators."""
        if len(face) == 2:
            return bubble(self._arithmetic, self._geometry[face].s, self._geometry.mu2, orders[-1]).padded(orders.start)
        if orders[-1] > 0 or len(face) > 5:
            raise NotImplementedError("masters of three to five propagators are known through ε⁰")
        if len(face) == 5:
            # It cancels in form factors and tensors; `PentagonProbe` sends anything else to `all_orders`.
            return Laurent.zero(self._arithmetic, orders)
        return Laurent.of(0, [self._triangle(face) if len(face) == 3 else self._box(face)]).padded(orders.start)

    def four_dimensional_box(self, face: Face) -> Tracked | None:
        """K(F, −2, 1) of a massive box with det S ≠ 0, if its closed form holds. That needs no 1/det G."""
        if face not in self._boxes:
            is_finite = all(self._geometry[triangle].det_s for triangle in facets(face))
            applies = is_finite and not self._prefers_ray and not self._geometry[face].is_massless
            value = self._massive.box(face) if applies else None
            self._boxes[face] = value if value and np.any(value.error < np.inf) else None
        return self._boxes[face]

    def _triangle(self, face: Face) -> Tracked:
        if face not in self._triangles:
            part = self._geometry[face]
            if self._prefers_ray:
                self._triangles[face] = self._along_ray(face)
            elif part.is_massless:
                self._triangles[face] = self._massless.triangle(face)
            else:
                closed = self._massive.triangle(face)
                self._triangles[face] = closed if np.any(closed.error < np.inf) else self._along_ray(face)
        return self._triangles[face]

    def _box(self, face: Face) -> Tracked:
        if self._geometry[face].is_massless and not self._prefers_ray:
            return self._six_dimensional(face, self._massless.box(face))
        lower = self.four_dimensional_box(face)
        if lower is None or not all(self._geometry[triangle].det_g for triangle in facets(face)):
            return self._along_ray(face)
        return self._six_dimensional(face, lower)

    def _six_dimensional(self, face: Face, four_dimensional: Tracked) -> Tracked:
        """K(F, −1) = Σ_j c_j K(F∖j, −1) − 2ρ K(F, −2), the dimension rule at ε = 0.

        The infrared-divergent triangles cancel the poles of K(F, −2), so both are left out.
        """
        centre = self._geometry[face].shape
        assert isinstance(centre, Centre)
        total: Tracked = four_dimensional * (-2 * centre.rho)
        for c_j, triangle in zip(centre.c, facets(face), strict=True):
            if c_j and self._geometry[triangle].det_s:
                total = total + self._triangle(triangle) * c_j
        return total

    def _along_ray(self, face: Face) -> Tracked:
        self.by_ray.add(face)
        return self._ray.triangle(face) if len(face) == 3 else self._ray.box(face)
