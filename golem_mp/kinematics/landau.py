"""Whether a point lies exactly on a Landau singularity, and which integrals diverge there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from golem_mp.errors import SingularError
from golem_mp.kinematics.faces import Face, Geometry, labels_of, spell, subfaces
from golem_mp.kinematics.linear import Matrix, dot, null_space, submatrix


@dataclass(frozen=True, slots=True)
class Pinch:
    """A solution of the Landau equations: c > 0 on `support`, and (S c)_j = 0 for all j in `on_shell`."""

    support: Face
    on_shell: Face
    solutions: int
    """The dimension of the cone of such c."""

    def degree(self, face: Face, k: int, labels: Sequence[int]) -> int:
        """Twice the power of λ in K(F, k, M), from the region round the pinch where R² ~ λ.

        There the parameters outside `on_shell` are of order λ, and the directions within it that lead off
        the solutions, among them the parameters outside the support, are of order √λ.
        """
        outside = len(face) - len(self.on_shell)
        numerator = sum((label not in self.on_shell) + (label not in self.support) for label in labels)
        return 2 * (k + outside) + len(self.on_shell) - self.solutions + numerator


class LandauTest:
    """Power counting at the exact solutions of the Landau equations.

    The reduction returns the analytic continuation in ε, which can be finite where the limit of the
    integral is not. So divergent values are picked out here, before any is computed.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._pinches: dict[Face, list[Pinch]] = {}

    def check(self, face: Face, k: int, labels: Sequence[int]) -> None:
        """Raise if K(F, k, M) diverges as this point is approached."""
        if k >= 0:
            return
        for pinch in self.pinches(face):
            if pinch.degree(face, k, labels) <= 0:
                raise SingularError(
                    f"Landau singularity of propagators {spell(pinch.on_shell)}: the integral diverges here",
                    labels_of(pinch.on_shell),
                )

    def pinches(self, face: Face) -> list[Pinch]:
        if face not in self._pinches:
            supports = subfaces(face, smallest=2)
            self._pinches[face] = [pinch for support in supports for pinch in self._pinches_on(support, face)]
        return self._pinches[face]

    def _pinches_on(self, support: Face, face: Face) -> Iterator[Pinch]:
        s = self._geometry.s
        own = submatrix(s, support, support)
        if not _has_positive_solution(own):
            return
        # A propagator whose row does not change sign cannot come on shell.
        others = tuple(j for j in face if j not in support and _has_positive_solution(submatrix(s, [j], support)))
        is_collinear = self._geometry[support].is_scaleless
        if is_collinear and sum(map(any, submatrix(s, others, support))) < 2:
            return
        directions = null_space(own)
        for extra in subfaces(others, smallest=0):
            # The contour escapes along the solutions, unless the further rows' slopes along them cancel.
            slopes = [[dot(row, v) for row in submatrix(s, extra, support)] for v in directions]
            if not _has_positive_solution(slopes):
                continue
            # A block of zeros is an ordinary collinear pole; it takes such slopes to pinch its residue.
            if is_collinear and not any(map(any, slopes)):
                continue
            on_shell = tuple(sorted(support + extra))
            block = submatrix(s, on_shell, support)
            if _has_positive_solution(block):
                yield Pinch(support, on_shell, len(null_space(block)))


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
