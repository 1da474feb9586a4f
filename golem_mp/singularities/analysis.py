"""The Landau analysis of one point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import mpmath

from golem_mp import limits
from golem_mp.api.loop import Loop
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.faces import Face, subfaces
from golem_mp.kinematics.linear import Matrix, submatrix
from golem_mp.kinematics.reading.numbers import read_integer, read_list
from golem_mp.precision.binary import bits_for
from golem_mp.precision.exact import norm
from golem_mp.singularities.approximations import Approximations, determinants_of
from golem_mp.singularities.classify import Classifier
from golem_mp.singularities.determinants import Parts, parts_of
from golem_mp.singularities.fields import limit_of, rounded
from golem_mp.singularities.leg_orders import checked_loop, distinct_orders
from golem_mp.singularities.nearby import Nearby, ranked
from golem_mp.singularities.verdicts import Verdict, fields_of, strength


@dataclass(frozen=True)
class FaceAnalysis(Verdict):
    """One face, with its [`Verdict`][golem_mp.singularities.Verdict]. These three numbers keep the widths.

    Attributes:
        det_s: det S, with rational `real` and `imag` parts. It is exact unless the point is irrational.
        det_g: det G likewise, for G_ij = 2 (r_i − r_N)·(r_j − r_N).
        b_hat: |det G / det S| max|S_ij|. It is infinite if only det S is zero, and None if both are.
    """

    det_s: Any
    det_g: Any
    b_hat: Any


class Analysis:
    """What `analyse` finds. `analysis[1, 3]` is the face of propagators 1 and 3, and `print` shows a table.

    Attributes:
        faces: Every face of two or more propagators, from the smallest up.
        digits: How far the mpmath numbers in it are good.
    """

    def __init__(self, close: Matrix, closer: Matrix, digits: int) -> None:
        self.digits = digits
        self._real, self._imag = parts = parts_of(closer)
        self._blur = max(
            abs((a - b).real) for pair in zip(close, closer, strict=True) for a, b in zip(*pair, strict=True)
        )
        classifier = Classifier(Parts(*map(limit_of, parts_of(close), parts)), digits)
        self._faces = {
            face: _with_determinants(classifier.verdict(face), face, close, closer, digits)
            for face in subfaces(tuple(range(len(closer))), smallest=2)
        }
        self.faces: tuple[FaceAnalysis, ...] = tuple(self._faces.values())

    def __getitem__(self, propagators: Sequence[int]) -> FaceAnalysis:
        face = tuple(sorted(read_integer(label, "each label") - 1 for label in read_list(propagators, "a face")))
        if face not in self._faces:
            raise InputError(f"{quote(propagators)} is no face: give two or more labels from 1 to {len(self._real)}")
        return self._faces[face]

    @property
    def singularities(self) -> tuple[FaceAnalysis, ...]:
        """The physical solutions that the point is on, strongest first, with those that widths smooth."""
        own = (face for face in self.faces if face.is_physical and face.origin == face.propagators)
        return tuple(sorted(own, key=strength))

    @cached_property
    def nearby(self) -> tuple[Nearby, ...]:
        """The zeros that the point is not on, nearest first: for each face the next of det S and of det G."""
        return ranked(self._real, self._imag, dict(self._faces), self.digits, self._blur)

    @property
    def has_widths(self) -> bool:
        """Whether S is complex, so that classes and distances are those of its real part."""
        return any(map(any, self._imag))

    def __str__(self) -> str:
        from golem_mp.singularities.reports import point_table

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
    point, digits = checked_loop(loop)._evaluation.point, checked_digits(digits)
    return Analysis(*Approximations(point, digits).in_order(range(1, loop.legs + 1)), digits)


def checked_digits(digits: object) -> int:
    wanted = read_integer(digits, "digits")
    if not 1 <= wanted <= limits.DIGITS:
        raise InputError(f"digits = {wanted:,} must be at least 1, and within the limit of {limits.DIGITS:,}")
    return wanted


def analyse_orderings(loop: Loop, digits: int) -> Iterator[tuple[tuple[int, ...], Analysis]]:
    """`analyse` of each of the `orderings`, with an irrational point worked out only once."""
    approximations = Approximations(loop._evaluation.point, digits)
    for order in distinct_orders([row[i] for i, row in enumerate(loop.s)]):
        yield order, Analysis(*approximations.in_order(order), digits)


def _with_determinants(verdict: Verdict, face: Face, close: Matrix, closer: Matrix, digits: int) -> FaceAnalysis:
    s = submatrix(closer, face, face)
    det_s, det_g = determinants_of(face, close, closer)
    b_hat = mpmath.inf if det_g else None
    if det_s:
        square = rounded(norm(det_g / det_s) * max(norm(entry) for row in s for entry in row), digits)
        b_hat = mpmath.mp.make_mpf(mpmath.libmp.mpf_sqrt(square._mpf_, bits_for(digits + 4), "n"))
    return FaceAnalysis(**fields_of(verdict), det_s=det_s, det_g=det_g, b_hat=b_hat)
