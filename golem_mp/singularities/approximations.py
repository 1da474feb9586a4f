"""The rational points through which an irrational one is analysed."""

from collections.abc import Sequence

from golem_mp.kinematics.faces import Face, FaceGeometry, subfaces
from golem_mp.kinematics.linear import Matrix, submatrix
from golem_mp.kinematics.point import Point, reordered
from golem_mp.kinematics.reading.irrational import IrrationalPoint
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import bits_for
from golem_mp.precision.exact import exact_complex
from golem_mp.singularities.fields import Limit

_SHORT_BITS = 48


class Approximations:
    """Two rational points, of which the second is much closer to an irrational one. A rational S comes twice."""

    def __init__(self, point: Point, digits: int) -> None:
        self._point, self._digits = point, digits
        self._is_rational = point.irrational is None or point.irrational.has_rational_s
        self._pairs: dict[int, list[Matrix]] = {}

    def in_order(self, order: Sequence[int]) -> tuple[Matrix, Matrix]:
        """Short numbers serve if every determinant that vanishes with them also does with the longest."""
        source = self._point.irrational
        if source is None or self._is_rational:
            s = reordered(self._point.s, order)
            return s, s
        short = self._pair(source, _SHORT_BITS, order)
        doubtful = [
            face
            for face in subfaces(tuple(range(len(order))), smallest=2)
            if determinants_of(face, *short) != determinants_of(face, short[1], short[1])
        ]
        if not doubtful:
            return short
        long = self._pair(source, 2 * source.resolution, order)
        agree = all(_zeros(determinants_of(face, *short)) == _zeros(determinants_of(face, *long)) for face in doubtful)
        return short if agree else long

    def _pair(self, source: IrrationalPoint, bits: int, order: Sequence[int]) -> tuple[Matrix, Matrix]:
        if bits not in self._pairs:
            both = bits, 2 * bits + bits_for(self._digits)
            self._pairs[bits] = [source.approximation(n, keep_rank=False).s for n in both]
        close, closer = self._pairs[bits]
        return reordered(close, order), reordered(closer, order)


def _zeros(numbers: Sequence[Exact]) -> list[bool]:
    return [not part for number in numbers for part in (number.real, number.imag)]


def determinants_of(face: Face, close: Matrix, closer: Matrix) -> tuple[Exact, Exact]:
    """det S and det G in the limit."""
    fine = FaceGeometry(submatrix(closer, face, face))
    rough = fine if close is closer else FaceGeometry(submatrix(close, face, face))
    return _settled(rough.det_s, fine.det_s), _settled(rough.det_g, fine.det_g)


def _settled(rough: Exact, fine: Exact) -> Exact:
    """The finer value, without a part that only the approximation keeps from zero."""
    return exact_complex(Limit(rough.real, fine.real).rational(0), Limit(rough.imag, fine.imag).rational(0))
