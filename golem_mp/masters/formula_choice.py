"""Which formula gives which master integral through ε⁰. Those of any order are in `all_orders`."""

from collections.abc import Callable

import numpy as np

from golem_mp.caching import cached_method
from golem_mp.kinematics.faces import Face, Geometry, Slope, facets
from golem_mp.masters.divergent_box import remainder
from golem_mp.masters.edge_integrals import Lines
from golem_mp.masters.massive_general_form import DilogarithmicMasters
from golem_mp.masters.massive_short_form import pencil_box, pencil_triangle
from golem_mp.masters.massless import MasslessMasters
from golem_mp.masters.one_and_two_point import bubble, tadpole
from golem_mp.masters.ray_integral import RayMasters
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.tracked import Arithmetic, Tracked

_MANY_BITS = 24


def master_level(members: int) -> int:
    """The k of a face's master K(F, k, 1): the six-dimensional integral from four propagators on."""
    return min(-1, 3 - members)


def _if_finite(value: Tracked | None) -> Tracked | None:
    return value if value and np.any(value.error < np.inf) else None


def _better(short: Tracked | None, long: Callable[[], Tracked]) -> Tracked | None:
    """The longer formula is tried if the short one has lost many bits at every point, as it does for heavy masses.

    None if the one has no digit and the other does not hold.
    """
    short = _if_finite(short)
    if short is None:
        return _if_finite(long())
    if np.any(short.error < short.log2_modulus + (_MANY_BITS - short.arithmetic.backend.bits)):
        return short
    if other := _if_finite(long()):
        return short.replaced(other.error < short.error, other)
    return short if np.any(short.error < short.log2_modulus) else None


class Masters:
    """The master integrals of one point in one arithmetic.

    Massive triangles and boxes come from their closed forms. The ray integral steps in wherever there is none, or it
    has an infinite error.
    """

    def __init__(
        self, arithmetic: Arithmetic, geometry: Geometry, ray: RayMasters | None = None, prefers_ray: bool = False
    ) -> None:
        self._arithmetic = arithmetic
        self._geometry = geometry
        self._massless = MasslessMasters(arithmetic, geometry)
        self._massive = DilogarithmicMasters(arithmetic, geometry)
        self._lines = Lines(arithmetic)
        self._ray = ray or RayMasters(arithmetic, geometry)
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

    @cached_method
    def four_dimensional_box(self, face: Face) -> Tracked | None:
        """K(F, −2, 1) of a massive box with det S ≠ 0, if its closed form holds. That needs no 1/det G."""
        is_finite = all(self._geometry[triangle].det_s for triangle in facets(face))
        if not is_finite or self._prefers_ray or self._geometry[face].is_massless:
            return None
        return _better(pencil_box(self._lines, self._geometry[face]), lambda: self._massive.box(face))

    @cached_method
    def _triangle(self, face: Face) -> Tracked:
        if (same := self._geometry.representative(face)) != face:
            return self._triangle(same)
        part = self._geometry[face]
        if self._prefers_ray:
            return self._along_ray(face)
        if part.is_massless:
            return self._massless.triangle(face)
        if isinstance(part.shape, Slope):
            return self._slope_triangle(face, part.shape)
        closed = _better(pencil_triangle(self._lines, part), lambda: self._massive.triangle(face))
        return closed or self._along_ray(face)

    def _box(self, face: Face) -> Tracked:
        """K(F, −1) = Σ_j c_j K(F∖j, −1) − 2ρ K(F, −2), the dimension rule at ε = 0.

        The triangles with det S = 0 are taken together with K(F, −2), whose poles they cancel.
        """
        part = self._geometry[face]
        is_finite = [bool(self._geometry[triangle].det_s) for triangle in facets(face)]
        if self._prefers_ray:
            total = None
        elif part.is_massless or all(is_finite):
            lower = self._massless.box(face) if part.is_massless else self.four_dimensional_box(face)
            total = lower and lower * (-2 * part.centre.rho)
        else:
            total = _if_finite(remainder(self._lines, part, is_finite))
        if total is None:
            return self._along_ray(face)
        for c_j, triangle, is_separate in zip(part.centre.c, facets(face), is_finite, strict=True):
            if c_j and is_separate:
                total = total + self._triangle(triangle) * c_j
        return total

    def _slope_triangle(self, face: Face, slope: Slope) -> Tracked:
        """Σ_j v_j ∫ du ln R² over the edges, by the slope rule."""
        total = self._arithmetic.number(0)
        for v_j, (a, b) in zip(slope.v, facets(face), strict=True):
            if v_j:
                s = self._geometry.s
                g, other = self._lines.factors(s[a][a] / -2, s[a][b] / -2, s[b][b] / -2)
                total = total + (self._lines.mean_log(g) + self._lines.mean_log(other)) * v_j
        return total

    def _along_ray(self, face: Face) -> Tracked:
        self.by_ray.add(face)
        return self._ray.triangle(face) if len(face) == 3 else self._ray.box(face)
