"""Whether a point lies exactly on a Landau singularity, and which integrals diverge there."""

from collections.abc import Sequence
from dataclasses import dataclass

from golem_mp.errors import SingularError
from golem_mp.kinematics.faces import Face, Geometry, labels_of, spell, subfaces
from golem_mp.kinematics.linear import Matrix, null_space, submatrix


@dataclass(frozen=True, slots=True)
class Pinch:
    """A solution of the Landau equations: c > 0 on `support`, and (S c)_j = 0 for all j in `on_shell`."""

    support: Face
    on_shell: Face
    rank: int
    """Of the block of S on `on_shell`."""


class LandauTest:
    """Power counting at the exact solutions of the Landau equations.

    The reduction returns the analytic continuation in ε, which can be finite where the limit of the
    integral is not. So divergent values are picked out here, before any is computed.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._pinches: dict[Face, list[Pinch]] = {}

    def check(self, face: Face, k: int, labels: Sequence[int]) -> None:
        """Raise if K(F, k, M) diverges: k + ½ rank S_Z + |F∖Z| + (M's labels outside Z) ≤ 0."""
        if k >= 0:
            return
        for pinch in self.pinches(face):
            outside = len(face) - len(pinch.on_shell) + sum(label not in pinch.on_shell for label in labels)
            if 2 * (k + outside) + pinch.rank <= 0:
                raise SingularError(
                    f"Landau singularity of propagators {spell(pinch.on_shell)}: the integral diverges here",
                    labels_of(pinch.on_shell),
                )

    def pinches(self, face: Face) -> list[Pinch]:
        if face not in self._pinches:
            s = self._geometry.s
            found = []
            for support in subfaces(face, smallest=2):
                block = submatrix(s, support, support)
                # A block of zeros is an ordinary soft or collinear pole.
                if not any(any(row) for row in block) or not _has_positive_solution(block):
                    continue
                for extra in subfaces(tuple(j for j in face if j not in support), smallest=0):
                    on_shell = tuple(sorted(support + extra))
                    if _has_positive_solution(submatrix(s, on_shell, support)):
                        nullity = len(null_space(submatrix(s, on_shell, on_shell)))
                        found.append(Pinch(support, on_shell, len(on_shell) - nullity))
            self._pinches[face] = found
        return self._pinches[face]


def _has_positive_solution(matrix: Matrix) -> bool:
    """Whether matrix · c = 0 for some c with every c_j > 0.

    The non-negative solutions form a cone. Each of its edges is the only solution on its own support,
    and a positive solution exists if those supports cover everything.
    """
    rows = []
    for row in matrix:
        for part in ([entry.real for entry in row], [entry.imag for entry in row]):
            if any(part):
                if not min(part) < 0 < max(part):
                    return False
                rows.append(part)
    if not rows:
        return True
    columns = tuple(range(len(rows[0])))
    nullity = len(null_space(rows))
    if not nullity:
        return False
    covered: set[int] = set()
    for support in subfaces(columns, largest=len(columns) - nullity + 1):
        if not covered.issuperset(support):
            solutions = null_space(submatrix(rows, range(len(rows)), support))
            if len(solutions) == 1 and min(solutions[0]) > 0:
                covered.update(support)
    return len(covered) == len(columns)
