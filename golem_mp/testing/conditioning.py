"""How many digits an honest implementation may lose at a point, from the exact geometry alone.

Losses are counted in bits. With m the largest |S_ij|:

- each step of a tensor reduction multiplies errors by the entries of m G⁻¹, or with five or more legs of m S⁻¹;
- the scalar integrals lose what the smallest det S / m^N, or the smallest scale over m, takes away.
"""

import itertools
import math
from functools import cached_property, lru_cache

from golem_mp.families import ExactPoint
from golem_mp.kinematics.faces import Centre, Face, FaceGeometry, subfaces
from golem_mp.kinematics.linear import ZERO, Matrix, largest_entry, log2_largest, submatrix
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.testing.identities import SUM_OF_B, Ask


def is_divergent(point: ExactPoint) -> bool:
    """Whether the scalar integral has a soft or a collinear divergence."""
    s = point.s
    for i, row in enumerate(s):
        partners = [j for j, entry in enumerate(row) if j != i and not entry]
        if not row[i] and (len(partners) > 1 or any(not s[j][j] for j in partners)):
            return True
    return False


def _is_singular_by_its_zeros(s: Matrix) -> bool:
    """Every term of det S holds a zero, as at an infrared divergence. Rounding leaves such a determinant zero."""
    return not any(
        all(row[j] for row, j in zip(s, order, strict=True)) for order in itertools.permutations(range(len(s)))
    )


@lru_cache(maxsize=256)
def conditioning_of(point: ExactPoint) -> "ExpectedLoss":
    return ExpectedLoss(point)


class ExpectedLoss:
    """The losses and the natural sizes of the values at one point."""

    def __init__(self, point: ExactPoint) -> None:
        self._point = point
        largest = log2_largest(point.s)
        self._scale = largest if largest > -math.inf else exact_log2_modulus(point.mu2)

    def log2_modulus(self, ask: Ask) -> float:
        """log₂ of the size that dimensional analysis gives the value."""
        if ask.name == SUM_OF_B:
            return -self._scale
        pairs, labels = ask.pairs_and_labels
        log2_modulus = (2 + pairs - self._point.legs - ask.name.startswith("DB")) * self._scale
        log2_modulus -= math.log2(math.factorial(self._point.legs - 1))
        return log2_modulus + (labels * self._extent if ask.name == "T" else 0)

    def loss(self, ask: Ask) -> float:
        """The bits that the value may lose; infinite where a determinant vanishes by accident."""
        step, once = self._losses
        if once == math.inf:
            return once
        pairs, labels = ask.pairs_and_labels
        from_momenta = 2 * self._extent - self._scale if ask.name == "T" else 0
        return (labels + pairs + ask.name.startswith("DB")) * step + max(step, once) + from_momenta

    @cached_property
    def _extent(self) -> float:
        return max(self._scale / 2, exact_log2_modulus(largest_entry(self._point.offsets or [[ZERO]])))

    @cached_property
    def _losses(self) -> tuple[float, float]:
        point = self._point
        scales = [*point.invariants, *point.masses2, *(entry for row in point.s for entry in row)]
        spread = self._scale - min((exact_log2_modulus(entry) for entry in scales if entry), default=self._scale)
        faces = subfaces(tuple(range(point.legs)), smallest=2, largest=min(6, point.legs))
        steps, onces = zip((0.0, spread), *map(self._of_face, faces), strict=True)
        return max(steps), max(onces)

    def _of_face(self, face: Face) -> tuple[float, float]:
        geometry = FaceGeometry(submatrix(self._point.s, face, face))
        step = once = 0.0
        # Light-like legs and infrared divergences have formulas of their own in every library.
        if len(face) == 2 and not geometry.det_g:
            split = geometry.s[0][0] - geometry.s[1][1]
            return (self._scale - exact_log2_modulus(split) if split else step), once
        if geometry.det_s:
            once = len(face) * log2_largest(geometry.s) - exact_log2_modulus(geometry.det_s)
            step = log2_largest(geometry.inverse) + self._scale if len(face) > 4 else step
        elif not _is_singular_by_its_zeros(geometry.s):
            return step, math.inf
        if isinstance(shape := geometry.shape, Centre):
            step = max(step, log2_largest([shape.c]), log2_largest(shape.w) + self._scale)
        elif len(face) < 6 and (geometry.det_s or len(face) > 3 or geometry.is_scaleless):
            return step, math.inf
        return step, once
