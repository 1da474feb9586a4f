"""Whether a point lies exactly on a Landau singularity, and which integrals diverge there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from golem_mp.caching import cached_method
from golem_mp.errors import SingularError
from golem_mp.kinematics.faces import Face, Geometry, labels_of, spell, subfaces
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, dot, null_space, submatrix
from golem_mp.precision.exact import ExactLike


@dataclass(frozen=True, slots=True)
class Pinch:
    """A solution of the Landau equations: c > 0 on `support`, and (S c)_j = 0 for all j in `on_shell`."""

    support: Face
    on_shell: Face
    solutions: int
    """The dimension of the cone of such c."""

    def degree(self, face: Face, k: ExactLike, labels: Sequence[int]) -> ExactLike:
        """Twice the power of λ in K(F, k, M), from the region round the pinch where R² ~ λ.

        There the parameters outside `on_shell` are of order λ, and the directions within it that lead off
        the solutions, among them the parameters outside the support, are of order √λ.
        """
        outside = len(face) - len(self.on_shell)
        numerator = sum((label not in self.on_shell) + (label not in self.support) for label in labels)
        return 2 * (k + outside) + len(self.on_shell) - self.solutions + numerator

    def weight(self, members: Sequence[int]) -> int:
        """What steps off the solutions add to the degree: 1 each, or 2 off the mass shell. Odd orders cancel inside."""
        weight = sum(1 + (member not in self.on_shell) for member in members)
        return weight + weight % 2 * (self.support == self.on_shell)


class LandauTest:
    """Power counting at the exact solutions of the Landau equations.

    The reduction returns the analytic continuation in ε, which can be finite where the limit of the
    integral is not. So divergent values are picked out here, before any is computed.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry

    def check(self, face: Face, k: ExactLike, labels: Sequence[int]) -> None:
        """Raise if K(F, k, M) diverges as this point is approached."""
        if k >= 0:
            return
        for pinch in self.pinches(face):
            if pinch.degree(face, k, labels) <= 0:
                raise SingularError(
                    f"Landau singularity of propagators {spell(pinch.on_shell)}: the integral diverges here",
                    labels_of(pinch.on_shell),
                )

    @cached_method
    def pinches(self, face: Face) -> list[Pinch]:
        s, supports = self._geometry.s, subfaces(face, smallest=2)
        return [pinch for support in supports for pinch in _pinches_on(s, support, face)]


def own_pinch(s: Matrix, face: Face) -> Pinch | None:
    """The pinch with every propagator of the face on shell, and with as many positive parameters as can be."""
    edges = cone_edges(submatrix(s, face, face))
    reached = tuple(member for n, member in enumerate(face) if any(edge[n] for edge in edges))
    for support in reversed(list(subfaces(reached, smallest=2))):
        for pinch in _pinches_on(s, support, face):
            if pinch.on_shell == face:
                return pinch
    return None


def _pinches_on(s: Matrix, support: Face, face: Face) -> Iterator[Pinch]:
    own = submatrix(s, support, support)
    if not _has_positive_solution(own):
        return
    # A propagator whose row does not change sign cannot come on shell.
    others = tuple(j for j in face if j not in support and _has_positive_solution(submatrix(s, [j], support)))
    is_collinear = not any(map(any, own))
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
    """Whether matrix · c = 0 for some c with every c_j > 0: the edges of the cone must reach every j."""
    rows = _real_rows(matrix)
    if not rows:
        return True
    if not all(min(row) < 0 < max(row) for row in rows):
        return False
    edges = cone_edges(rows)
    return bool(edges) and all(map(any, zip(*edges, strict=True)))


def cone_edges(matrix: Matrix) -> list[Vector]:
    """Edges of the cone of c ≥ 0 with matrix · c = 0, enough of them to reach every c_j that can be positive.

    Each edge is the only solution on its own support, and is scaled to Σ c = 1.
    """
    columns = tuple(range(len(matrix[0])))
    rows = _real_rows(matrix) or [[ZERO] * len(columns)]
    directions = null_space(rows)
    if not any(sum(v) for v in directions):
        return []
    edges: list[Vector] = []
    covered: set[int] = set()
    only = tuple(j for j in columns if directions[0][j])
    for support in [only] if len(directions) == 1 else subfaces(columns, largest=len(columns) - len(directions) + 1):
        if not covered.issuperset(support):
            solutions = null_space(submatrix(rows, range(len(rows)), support))
            if len(solutions) == 1 and min(solutions[0]) > 0:
                covered.update(support)
                weights = dict(zip(support, solutions[0], strict=True))
                edges.append([weights.get(j, ZERO) / sum(solutions[0]) for j in columns])
    return edges


def _real_rows(matrix: Matrix) -> Matrix:
    """The equations for a real c, without the empty ones."""
    parts = (part for row in matrix for part in ([entry.real for entry in row], [entry.imag for entry in row]))
    return [part for part in parts if any(part)]
