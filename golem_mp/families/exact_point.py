"""A point that is exact, prints as its record, and can be changed."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from golem_mp.api.loop import Loop
from golem_mp.formats.records import read_request
from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, added, minkowski, momenta_of
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.pickles import public
from golem_mp.precision.decimals import in_full
from golem_mp.precision.exact import Exact


@public("golem_mp.families")
@dataclass(frozen=True, repr=False)
class ExactPoint:
    """A kinematic point. Each number has rational `real` and `imag` parts.

    Attributes:
        invariants: In the order of LoopTools and COLLIER; for a triangle p10, p21, p20.
        masses2: The squared masses.
        mu2: The scale μ².
        offsets: The four-vectors r_i, or None if the point has only invariants.
        tags: Its family, and what is special about it.
    """

    invariants: tuple[Exact, ...]
    masses2: tuple[Exact, ...]
    mu2: Exact = ONE
    offsets: tuple[tuple[Exact, ...], ...] | None = None
    tags: tuple[str, ...] = field(default=(), compare=False)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> ExactPoint:
        """The point of a record, such as `{"invariants": [0, 0, 5], "masses2": [1, 1, 1]}`."""
        point = read_request(record | {"values": []} if isinstance(record, dict) else record).point
        masses2 = tuple(point.masses2)
        invariants = tuple(point.invariant(i, j) for i, j in invariant_pairs(len(masses2)))
        return cls(invariants, masses2, point.mu2, tuple(map(tuple, point.offsets)) if point.offsets else None)

    @property
    def legs(self) -> int:
        """The number of legs, and of propagators."""
        return len(self.masses2)

    @cached_property
    def s(self) -> Matrix:
        """S_ij = (r_i − r_j)² − m_i² − m_j²."""
        s = [[-m_i - m_j for m_j in self.masses2] for m_i in self.masses2]
        for (i, j), invariant in zip(invariant_pairs(self.legs), self.invariants, strict=True):
            s[i][j] = s[j][i] = s[i][j] + invariant
        return s

    def record(self) -> dict[str, Any]:
        """The point as the keys of a record, with every number as a string."""
        if self.offsets is None:
            key, numbers = "invariants", spelled(self.invariants)
        elif any(self.offsets[-1]):
            key, numbers = "offsets", spelled(self.offsets)
        else:
            key, numbers = "momenta", spelled(momenta_of(self.offsets))
        return {key: numbers, "masses2": spelled(self.masses2), "mu2": plain(self.mu2), "exact": True}

    def floats(self) -> tuple[float | complex, ...]:
        """The invariants and then the squared masses in double precision, as a routine such as C0 takes them."""
        numbers = (*self.invariants, *self.masses2)
        return tuple(complex(float(x.real), float(x.imag)) if x.imag else float(x) for x in numbers)

    def loop(self) -> Loop:
        """The point as a `Loop`."""
        if self.offsets is None:
            return Loop.from_invariants(self.invariants, self.masses2, mu2=self.mu2, exact=True)
        return Loop.from_offsets(self.offsets, self.masses2, mu2=self.mu2, exact=True)

    def __repr__(self) -> str:
        return json.dumps(self.record())


def spelled(numbers: Sequence[Any]) -> list[Any]:
    return [spelled(entry) if isinstance(entry, Sequence) else plain(entry) for entry in numbers]


def plain(number: Exact) -> str:
    """The number in full, as 31.4 and 0.5 rather than 3.14e1 and 5e-1."""
    return re.sub(r"[0-9.]+e-?[1-4](?![0-9])", lambda match: f"{Decimal(match[0]):f}", in_full(number))


def from_vectors(offsets: Matrix, masses2: Vector, mu2: Exact = ONE) -> ExactPoint:
    differences = [added(offsets[i], offsets[j], -1) for i, j in invariant_pairs(len(offsets))]
    return ExactPoint(tuple(minkowski(q, q) for q in differences), tuple(masses2), mu2, tuple(map(tuple, offsets)))


def from_steps(steps: Matrix, masses2: Vector) -> ExactPoint:
    """r_1 = 0, and each step leads to the next propagator."""
    origin: Vector = [ZERO] * 4
    return from_vectors(list(itertools.accumulate(steps, added, initial=origin)), masses2)


def invariant(point: ExactPoint, i: int, j: int) -> Exact:
    """(r_i − r_j)², with propagators counted from 0."""
    return point.s[i][j] + point.masses2[i] + point.masses2[j] if i != j else ZERO


def restricted(point: ExactPoint, members: Face) -> ExactPoint:
    """These propagators alone, in this order: a pinch, a permutation, or both."""
    return ExactPoint(
        tuple(invariant(point, members[i], members[j]) for i, j in invariant_pairs(len(members))),
        tuple(point.masses2[i] for i in members),
        point.mu2,
        point.offsets and tuple(point.offsets[i] for i in members),
    )


def with_invariant(point: ExactPoint, i: int, j: int, value: Exact) -> ExactPoint:
    """The point with another (r_i − r_j)², and so without four-vectors."""
    pairs = zip(invariant_pairs(point.legs), point.invariants, strict=True)
    invariants = tuple(value if {*pair} == {i, j} else old for pair, old in pairs)
    return replace(point, invariants=invariants, offsets=None)


def with_offset(point: ExactPoint, i: int, r: Vector) -> ExactPoint:
    assert point.offsets is not None
    return from_vectors([*point.offsets[:i], r, *point.offsets[i + 1 :]], point.masses2, point.mu2)
