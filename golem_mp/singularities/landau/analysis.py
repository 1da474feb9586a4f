"""The Landau analysis of one point, with its legs in one order or in all; its table and its record."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath

from golem_mp import limits
from golem_mp.api.loop import Loop
from golem_mp.errors import InputError, quote
from golem_mp.formats.table import aligned, listed, wrapped
from golem_mp.kinematics.faces import Face, FaceGeometry, subfaces
from golem_mp.kinematics.linear import Matrix, submatrix
from golem_mp.kinematics.point import Point, reordered
from golem_mp.kinematics.reading.irrational import IrrationalPoint
from golem_mp.kinematics.reading.numbers import read_count, read_integer, read_list
from golem_mp.pickles import State, public
from golem_mp.precision.binary import bits_for
from golem_mp.precision.decimals import decimal
from golem_mp.precision.exact import Exact, exact_complex, norm
from golem_mp.singularities.landau.irrationals import Limit, SplitS, to_mpf
from golem_mp.singularities.landau.nearby import Nearby, ranked
from golem_mp.singularities.landau.verdicts import (
    TABLE_DIGITS,
    Classifier,
    Verdict,
    full_name,
    is_infrared,
    is_singularity,
    strength,
    verdict_cells,
    verdict_fields,
)

_SHORT_BITS = 48
_NEAREST, _NEAREST_PHYSICAL = 5, 2
_NEAR_A_POWER = 0.01
_MOST_ORDERINGS = 2520
"""Those of eight legs on a loop of one mass."""


@public("golem_mp.singularities")
@dataclass(frozen=True)
class FaceAnalysis(Verdict):
    """One face, with its [`Verdict`][golem_mp.singularities.Verdict]. These three numbers keep the widths.

    Attributes:
        det_s: det S, with rational `real` and `imag` parts. It is exact unless the point is irrational.
        det_g: det G likewise, for G_ij = 2 (r_i − r_N)·(r_j − r_N).
        b_hat: |det G / det S| max|S_ij|. It is infinite if only det S is zero, and None if both are.
    """

    det_s: Exact
    det_g: Exact
    b_hat: mpmath.mpf | None


@public("golem_mp.singularities")
class Analysis:
    """What `analyse` finds. `analysis[1, 3]` is the face of propagators 1 and 3, and `print` shows a table.

    Attributes:
        faces: Every face of two or more propagators, from the smallest up.
        digits: How far the mpmath numbers in it are good.
    """

    def __init__(self, close: Matrix, closer: Matrix, digits: int) -> None:
        self.digits = digits
        self._real, self._imag = parts = SplitS.of(closer)
        self._blur = max(
            abs((a - b).real) for pair in zip(close, closer, strict=True) for a, b in zip(*pair, strict=True)
        )
        classifier = Classifier(SplitS(*map(_in_the_limit, SplitS.of(close), parts)), digits)
        self.faces: tuple[FaceAnalysis, ...] = tuple(
            _with_determinants(classifier.verdict(face), face, close, closer, digits)
            for face in subfaces(tuple(range(len(closer))), smallest=2)
        )

    def _state(self) -> State:
        return {"faces": self.faces, "digits": self.digits, "real": self._real, "imag": self._imag, "blur": self._blur}

    def _restore(self, state: State) -> None:
        self.faces, self.digits = state["faces"], state["digits"]
        self._real, self._imag, self._blur = state["real"], state["imag"], state["blur"]

    @cached_property
    def _faces(self) -> dict[Face, FaceAnalysis]:
        return {tuple(label - 1 for label in face.propagators): face for face in self.faces}

    def __getitem__(self, propagators: Sequence[int]) -> FaceAnalysis:
        face = tuple(sorted(read_integer(label, "each label") - 1 for label in read_list(propagators, "a face")))
        if face not in self._faces:
            raise InputError(f"{quote(propagators)} is no face: give two or more labels from 1 to {len(self._real)}")
        return self._faces[face]

    @property
    def singularities(self) -> tuple[FaceAnalysis, ...]:
        """The physical solutions that the point is on, strongest first, with those that widths smooth."""
        return tuple(sorted(filter(is_singularity, self.faces), key=strength))

    @cached_property
    def nearby(self) -> tuple[Nearby, ...]:
        """The zeros that the point is not on, nearest first: for each face the next of det S and of det G."""
        return ranked(self._real, self._imag, self._faces, self.digits, self._blur)

    @property
    def has_widths(self) -> bool:
        """Whether S is complex, so that classes and distances are those of its real part."""
        return any(map(any, self._imag))

    def __str__(self) -> str:
        return point_table(self)

    def __repr__(self) -> str:
        return f"<Analysis: {'; '.join(face.name for face in self.singularities) or 'no singularity'}>"


def analyse(loop: Loop, *, digits: int = 15) -> Analysis:
    """Solve the Landau equations on every face of a point, and classify the solutions. All is decided exactly.

    Args:
        loop: The point.
        digits: The good digits of solutions, distances and B̂.

    >>> analyse(Loop.from_invariants([3, 3, 3], [1, 1, 1]))
    <Analysis: anomalous threshold (1,2,3)>
    """
    point, digits = _point_of(loop), read_count(digits, "digits", limits.DIGITS)
    return Analysis(*_RationalPoints(point, digits).in_order(range(1, loop.legs + 1)), digits)


def _point_of(loop: object) -> Point:
    if not isinstance(loop, Loop):
        raise InputError(f"loop = {quote(loop)} must be a Loop, such as Loop.from_invariants([4], [1, 1])")
    return loop._evaluation.point


def orderings(loop: Loop) -> dict[tuple[int, ...], Loop]:
    """The loop with its legs in every order, such as `(1, 3, 2, 4)`.

    Leg i enters just before propagator i. The masses stay where they are, and of the orders that a rotation or a
    reflection of the loop turns into each other only the first is kept. With one mass that leaves (N − 1)!/2.

    >>> list(orderings(Loop.from_invariants([0, 0, 0, 0, 5, -2])))
    [(1, 2, 3, 4), (1, 2, 4, 3), (1, 3, 2, 4)]
    """
    point = _point_of(loop)
    return {order: Loop(point.reordered(order)) for order in distinct_orders(point.masses2)}


def analyse_orderings(loop: Loop, digits: int) -> Iterator[tuple[tuple[int, ...], Analysis]]:
    """`analyse` of each of the `orderings`, with an irrational point worked out only once."""
    approximations = _RationalPoints(loop._evaluation.point, digits)
    for order in distinct_orders([row[i] for i, row in enumerate(loop.s)]):
        yield order, Analysis(*approximations.in_order(order), digits)


def distinct_orders(masses: Sequence[object]) -> list[tuple[int, ...]]:
    symmetries = set(_symmetries(masses))
    count = math.factorial(len(masses)) // len(symmetries)
    if count > _MOST_ORDERINGS:
        raise InputError(f"these {len(masses)} legs have {count:,} orderings, past the limit of {_MOST_ORDERINGS:,}")
    orders = itertools.permutations(range(1, len(masses) + 1))
    return [order for order in orders if all(order <= tuple(order[i] for i in turn) for turn in symmetries)]


def _symmetries(masses: Sequence[object]) -> Iterator[tuple[int, ...]]:
    """The rotations and reflections that leave the masses in place, as permutations of the legs."""
    n = len(masses)
    for shift in range(n):
        if all(masses[(i + shift) % n] == masses[i] for i in range(n)):
            yield tuple((i + shift) % n for i in range(n))
        if all(masses[(shift - i - 1) % n] == masses[i] for i in range(n)):
            yield tuple((shift - i) % n for i in range(n))


def _with_determinants(verdict: Verdict, face: Face, close: Matrix, closer: Matrix, digits: int) -> FaceAnalysis:
    s = submatrix(closer, face, face)
    det_s, det_g = _determinants(face, close, closer)
    b_hat = mpmath.inf if det_g else None
    if det_s:
        square = to_mpf(norm(det_g / det_s) * max(norm(entry) for row in s for entry in row), digits)
        b_hat = mpmath.mp.make_mpf(mpmath.libmp.mpf_sqrt(square._mpf_, bits_for(digits + 4), "n"))
    return FaceAnalysis(**vars(verdict), det_s=det_s, det_g=det_g, b_hat=b_hat)


class _RationalPoints:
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
            if _determinants(face, *short) != _determinants(face, short[1], short[1])
        ]
        if not doubtful:
            return short
        long = self._pair(source, 2 * source.resolution, order)
        agree = all(_zeros(_determinants(face, *short)) == _zeros(_determinants(face, *long)) for face in doubtful)
        return short if agree else long

    def _pair(self, source: IrrationalPoint, bits: int, order: Sequence[int]) -> tuple[Matrix, Matrix]:
        if bits not in self._pairs:
            both = bits, 2 * bits + bits_for(self._digits)
            self._pairs[bits] = [source.approximation(n, keep_rank=False).s for n in both]
        close, closer = self._pairs[bits]
        return reordered(close, order), reordered(closer, order)


def _in_the_limit(close: Matrix, closer: Matrix) -> Matrix:
    rows = zip(close, closer, strict=True)
    return [[a if a == b else Limit(a, b) for a, b in zip(*pair, strict=True)] for pair in rows]


def _zeros(numbers: Sequence[Exact]) -> list[bool]:
    return [not part for number in numbers for part in (number.real, number.imag)]


def _determinants(face: Face, close: Matrix, closer: Matrix) -> tuple[Exact, Exact]:
    """det S and det G in the limit."""
    fine = FaceGeometry(submatrix(closer, face, face))
    rough = fine if close is closer else FaceGeometry(submatrix(close, face, face))
    return _settled(rough.det_s, fine.det_s), _settled(rough.det_g, fine.det_g)


def _settled(rough: Exact, fine: Exact) -> Exact:
    """The more precise value, without a part that only the approximation keeps from zero."""
    return exact_complex(Limit(rough.real, fine.real).rational(0), Limit(rough.imag, fine.imag).rational(0))


def point_table(analysis: Analysis, digits: int = TABLE_DIGITS) -> str:
    rows = [["face", "det S", "det G", "B^", "class", "physical", "behaviour", "Feynman parameters"]]
    for face in analysis.faces:
        numbers = (text or "-" for text in _determinant_fields(face, digits).values())
        rows.append([listed(face.propagators), *numbers, *verdict_cells(face, face.behaviour, digits)])
    parts = aligned(rows) if analysis.faces else []
    if analysis.has_widths:
        parts.append("the determinants and B^ keep the widths; all else is that of the point without them")
    parts.append(wrapped(_summary(analysis)))
    if analysis.nearby:
        parts += ["nearest zeros:", *_nearby_table(_shown(analysis.nearby))]
    return "\n".join(parts)


def _shown(nearby: Sequence[Nearby]) -> list[Nearby]:
    """The nearest, and the nearest physical ones, which a crowd of spurious zeros could hide."""
    physical = [near for near in nearby if near.is_physical][:_NEAREST_PHYSICAL]
    return [*nearby[:_NEAREST], *(near for near in physical if near not in nearby[:_NEAREST])]


def _summary(analysis: Analysis) -> str:
    """The singularities that the point is on, with the faces of each class together."""
    groups: dict[str, list[str]] = {}
    for face in analysis.singularities:
        title = f"{face.kind}{', smoothed by widths' if face.is_smoothed else ''}"
        groups.setdefault(title, []).append(f"({listed(face.propagators)})")
    if not groups:
        return "the point is on no physical singularity"
    return "the point is on: " + "; ".join(f"{title} {' '.join(faces)}" for title, faces in groups.items())


def _nearby_table(nearby: Sequence[Nearby]) -> list[str]:
    rows = [["distance", "face", "class", "physical", "behaviour", "Feynman parameters"]]
    for near in nearby:
        rows.append([decimal(near.distance, 2), listed(near.propagators), *verdict_cells(near, near.behaviour)])
    return aligned(rows, indent="  ")


def orderings_table(analyses: Iterable[tuple[Sequence[int], Analysis]]) -> str:
    """A row for each ordering. Soft and collinear faces, which most have, show only if a power is near."""
    rows = []
    for order, analysis in analyses:
        on = [face for face in analysis.singularities if not is_infrared(face)]
        near = next(filter(_stands_out, analysis.nearby), None)
        cells = [listed(order), "; ".join(map(full_name, on)) or "-"]
        cells += [decimal(near.distance, 2), full_name(near)] if near else ["-", "-"]
        rows.append((not on, near.distance if near else mpmath.inf, cells))
    rows.sort(key=lambda row: row[:2])
    header = ["legs", "on", "distance", "nearest physical singularity"]
    return "\n".join(aligned([header, *(cells for *_, cells in rows)]))


def _stands_out(near: Nearby) -> bool:
    if near.behaviour is None:
        return False
    return not is_infrared(near) or (near.behaviour.power < 0 and near.distance < _NEAR_A_POWER)


def _determinant_fields(face: FaceAnalysis, digits: int) -> dict[str, str | None]:
    numbers = {"det_s": face.det_s, "det_g": face.det_g, "b_hat": face.b_hat}
    return {key: None if x is None else decimal(x, digits) for key, x in numbers.items()}


def point_fields(analysis: Analysis) -> dict[str, Any]:
    digits = analysis.digits
    return {
        "singularities": [face.name for face in analysis.singularities],
        "faces": [verdict_fields(face, digits) | _determinant_fields(face, digits) for face in analysis.faces],
        "nearby": [
            {"distance": decimal(near.distance, digits), "moved": near.moved} | verdict_fields(near, digits)
            for near in analysis.nearby
        ],
    }
