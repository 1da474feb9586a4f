"""Which formula gives which master integral through ε⁰. Those of any order are in `all_orders`."""

from golem_mp.basis.massless import MasslessMasters
from golem_mp.basis.one_and_two_point import bubble, tadpole
from golem_mp.basis.ray import RayMasters
from golem_mp.kinematics.faces import Centre, Face, Geometry, subfaces
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.tracked import Arithmetic


def master_level(members: int) -> int:
    """The k of a face's master K(F, k, 1): the six-dimensional integral from four propagators on."""
    return min(-1, 3 - members)


def uses_ray(geometry: Geometry, face: Face) -> bool:
    """Whether a triangle or box within this face has a master that comes from the ray integral."""
    return any(
        isinstance(part.shape, Centre) and part.det_s and not part.is_massless
        for part in (geometry[subface] for subface in subfaces(face, smallest=3, largest=4))
    )


class Masters:
    """The master integrals of one point in one arithmetic."""

    def __init__(self, arithmetic: Arithmetic, geometry: Geometry) -> None:
        self._arithmetic = arithmetic
        self._geometry = geometry
        self._massless = MasslessMasters(arithmetic, geometry)
        self._ray = RayMasters(arithmetic, geometry)

    def tadpole(self, face: Face, k: int, orders: range) -> Laurent:
        return tadpole(self._arithmetic, -self._geometry[face].s[0][0] / 2, self._geometry.mu2, k, orders)

    def master(self, face: Face, orders: range) -> Laurent:
        """K(F, master_level, 1) for two to five propagators."""
        geometry = self._geometry[face]
        if len(face) == 2:
            return bubble(self._arithmetic, geometry.s, self._geometry.mu2, orders[-1]).padded(orders.start)
        if orders[-1] > 0 or len(face) > 5:
            raise NotImplementedError("masters of three to five propagators are known through ε⁰")
        if len(face) == 5:
            # It cancels in form factors and tensors; `PentagonProbe` sends anything else to `all_orders`.
            return Laurent.zero(self._arithmetic, orders)
        method = self._massless if geometry.is_massless else self._ray
        value = method.triangle(face) if len(face) == 3 else method.box(face)
        return Laurent.of(0, [value]).padded(orders.start)
