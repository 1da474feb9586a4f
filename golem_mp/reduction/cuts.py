"""The reduction on a cut: the same four rules, with every face that lacks one of the two propagators set to zero."""

from golem_mp.kinematics.cuts import Channel
from golem_mp.kinematics.faces import Face, Geometry
from golem_mp.masters.cuts import CutMasters
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.rules import Reduction


class CutReduction(Reduction):
    def __init__(self, arithmetic: Arithmetic, geometry: Geometry, edge: Face, with_pentagon: bool = False) -> None:
        """Unless it is `with_pentagon`, zero stands in for the six-dimensional pentagon, which mostly cancels."""
        self._channel = Channel(geometry, edge)
        super().__init__(arithmetic, geometry, CutMasters(arithmetic, geometry, self._channel, with_pentagon))

    def vanishes(self, face: Face) -> bool:
        first, second = self._channel.edge
        return not (self._channel.is_open and first in face and second in face)
