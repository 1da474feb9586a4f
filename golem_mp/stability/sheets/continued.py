"""The usual reduction at the end of a route, on masters that were carried there."""

import math

from gmpy2 import mpq

from golem_mp.kinematics.faces import Centre, Face, Geometry, subfaces
from golem_mp.kinematics.route import Route
from golem_mp.masters.formula_choice import master_level
from golem_mp.precision.binary import power_of_two
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.exact import exact_complex
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.tracked import Arithmetic, Tracked
from golem_mp.reduction.rules import Expansion, Reduction
from golem_mp.reduction.symbolic import Unknown
from golem_mp.stability.sheets.transport import Carried, Transport

_GUARD_BITS = 8


class Continued(Reduction):
    """The route must end on no zero of det S or det G of the faces that are asked for."""

    def __init__(self, arithmetic: Arithmetic, geometry: Geometry, route: Route, expansion: Expansion | None) -> None:
        super().__init__(arithmetic, geometry)
        self._transport = Transport(route, expansion, arithmetic.backend.bits + _GUARD_BITS)
        self._system = system = self._transport.system
        self.orders, self.has_true_pentagon = system.orders, system.has_true_pentagon
        self._carried: dict[Unknown, Carried] = {}

    def vanishes(self, face: Face) -> bool:
        return self._system.vanishes(face)

    def _four_dimensional_box(self, face: Face, orders: range) -> None:
        return None

    def _tadpole(self, face: Face, k: int, orders: range) -> Laurent:
        centre = self.geometry[face].shape
        assert isinstance(centre, Centre)
        return self._dimension_rule(face, centre, k, orders)

    def _master(self, face: Face, orders: range) -> Laurent:
        if not self._system.has_master(face):
            return super()._master(face, orders)
        unknowns = self._system.unknowns(face, orders[-1])
        if unknowns[-1] not in self._carried:
            self._carry(len(face), orders[-1])
        return Laurent.of(unknowns[0][1], list(map(self._value, unknowns))).padded(orders.start)

    def _carry(self, members: int, last: int) -> None:
        """All masters go together, since they share their sources. Those of this size go on to the `last` order."""
        system, wanted = self._system, []
        for face in filter(system.has_master, subfaces(self.geometry.whole)):
            wanted += system.unknowns(face, max(self.orders[-1] + (len(face) == 1), last * (len(face) <= members)))
        carried = self._transport.carried(unknown for unknown in wanted if unknown not in self._carried)
        self._carried |= dict.fromkeys(carried.fine, carried)

    def _value(self, unknown: Unknown) -> Tracked:
        rough, fine, singular = self._carried[unknown]
        if unknown in singular:
            raise singular[unknown]
        backend, unit = self._transport.backends[1], -2 * master_level(len(unknown[0])) * self.geometry.unit
        with backend.active():
            z = fine[unknown]
            error = log2_sum(backend.log2_modulus(z - rough[unknown]) + 1, backend.rounding(backend.log2_modulus(z)))
            exact = exact_complex(mpq(z.real), mpq(z.imag)) if error < math.inf else mpq(0)
        return self.arithmetic.number(exact * power_of_two(unit)).widened(error + unit)
