"""Everything that is computed for one point in one arithmetic."""

from collections.abc import Callable

from golem_mp.caching import cached_method
from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.linear import Matrix
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.five_and_six_point import FormFactors
from golem_mp.reduction.rules import Reduction
from golem_mp.reduction.tensor import Moments
from golem_mp.reduction.variants import CutReduction


class Engine:
    def __init__(self, reduction: Reduction) -> None:
        self.arithmetic: Arithmetic = reduction.arithmetic
        self.reduction = reduction
        self.form_factors = FormFactors(reduction)
        self.varied: dict[object, FormFactors] = {}
        """The form factors of the derivative that was last asked for."""
        self._moments: Moments | None = None
        self.diagrams: object = None
        """What the amplitudes of a fermion loop keep between them."""

    @cached_method
    def cut(self, edge: Face) -> "Engine":
        """The same on the cut through two propagators."""
        whole = self.reduction
        return Engine(CutReduction(self.arithmetic, whole.geometry, edge, whole.has_true_pentagon))

    def moments(self, offsets: Callable[[], Matrix]) -> Moments:
        """The geometry does not know the point's offsets, so the first tensor brings them."""
        self._moments = self._moments or Moments(self.reduction, offsets())
        return self._moments
