"""What the Landau equations say about one face: their solution, its class, and the leading behaviour.

All is decided exactly, in any ordered field.

The leading behaviour is that of the four-dimensional scalar integral. Near a solution with N propagators on shell,
of which there are ν independent ones, R² ~ λ over a region of size λ^((N−ν)/2), and det S ~ λ^ν. So the integral
goes as λ^((4−N−ν)/2), whatever other propagators it has; λ⁰ means ln λ. In closed form a triangle is a function of
logarithmic growth over √det G, and a box one over √det S. Each pole in ε turns the λ^−ε beside it into a logarithm.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import Any

import mpmath

from golem_mp.formats.table import listed
from golem_mp.kinematics.faces import Centre, Face, FaceGeometry, labels_of, subfaces
from golem_mp.kinematics.landau import Pinch, cone_edges, own_pinch
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, null_space, submatrix
from golem_mp.pickles import public
from golem_mp.precision.decimals import decimal
from golem_mp.precision.exact import Exact
from golem_mp.singularities.landau.irrationals import SplitS, to_mpf


@public("golem_mp.singularities")
class Kind(StrEnum):
    """The classes. Each is also the string that names it."""

    REGULAR = "regular"
    SOFT = "soft"
    COLLINEAR = "collinear"
    NORMAL_THRESHOLD = "normal threshold"
    PSEUDO_THRESHOLD = "pseudo-threshold"
    COULOMB = "Coulomb singularity"
    ANOMALOUS_THRESHOLD = "anomalous threshold"
    LEADING = "leading singularity"
    SCATTERING = "scattering singularity"
    SPURIOUS_DET_G = "spurious zero of det G"
    SPURIOUS_DET_S = "spurious zero of det S"

    def __repr__(self) -> str:
        return repr(self.value)


DET_S, DET_G = "det S", "det G"
TABLE_DIGITS = 4


@public("golem_mp.singularities")
@dataclass(frozen=True, slots=True)
class Behaviour:
    """The part of the four-dimensional scalar integral that is not analytic: δ^power lnⁿ δ.

    Attributes:
        quantity: What δ is: `"det S"` or `"det G"` of the singularity's `origin`.
        power: The power of δ.
        logarithms: n. If it comes from soft or collinear poles, it is the most that a way in can show.
    """

    quantity: str
    power: Fraction
    logarithms: int = 0

    @property
    def diverges(self) -> bool:
        """Whether the integral grows without bound."""
        return self.power < 0 or (self.power == 0 and self.logarithms > 0)

    def __str__(self) -> str:
        return spell_behaviour(self.quantity, self.power, self.logarithms)


def spell_behaviour(quantity: str, power: Fraction, logarithms: int) -> str:
    """Such as `(det S)^(-1/2) ln(det S)`."""
    factors = []
    if power:
        exponent = "" if power == 1 else f"^{power}" if power.denominator == 1 else f"^({power})"
        factors.append(f"({quantity}){exponent}" if " " in quantity else f"{quantity}{exponent}")
    if logarithms:
        factors.append(f"ln{f'^{logarithms}' if logarithms > 1 else ''}({quantity})")
    return " ".join(factors)


@public("golem_mp.singularities")
@dataclass(frozen=True)
class Verdict:
    """The class of one face. With widths it is that of the point without them.

    Attributes:
        propagators: The face's labels, counted from 1.
        kind: The class.
        is_physical: Whether the solution pinches the integral: its Feynman parameters are all positive, except
            those that vanish for a soft or collinear solution, or where two singularities meet.
        solution: The Feynman parameters with S z = 0, one for each propagator, as mpmath numbers. They sum to 1,
            or else to 0. Where det S ≠ 0 it is the stationary point b/B of R², and None if there is none.
        behaviour: The leading behaviour, if it is physical.
        origin: The propagators that cause it. They are fewer than the face's if det S vanishes because the face
            holds a Coulomb or scattering singularity.
        is_smoothed: Whether it is physical, but widths keep the integral off it.
    """

    propagators: tuple[int, ...]
    kind: Kind
    is_physical: bool
    solution: tuple[mpmath.mpf, ...] | None
    behaviour: Behaviour | None
    origin: tuple[int, ...]
    is_smoothed: bool

    @property
    def name(self) -> str:
        """Such as `normal threshold (1,3)`."""
        return f"{self.kind} ({listed(self.origin)})"


def is_singularity(verdict: Verdict) -> bool:
    """Whether it is physical, and not inherited from a smaller face."""
    return verdict.is_physical and verdict.origin == verdict.propagators


def is_infrared(verdict: Verdict) -> bool:
    """Whether it is soft or collinear, or the threshold of a massless and a massive propagator, which is soft too."""
    if verdict.kind == Kind.NORMAL_THRESHOLD and verdict.behaviour:
        return verdict.behaviour.logarithms > 0
    return verdict.kind in (Kind.SOFT, Kind.COLLINEAR)


def strength(verdict: Verdict) -> tuple[bool, Fraction, int, bool, int, tuple[int, ...]]:
    """A key that sorts the most singular first."""
    behaviour = verdict.behaviour or Behaviour(DET_S, Fraction(0))
    is_inherited = verdict.origin != verdict.propagators
    size = len(verdict.propagators)
    return not verdict.is_physical, behaviour.power, -behaviour.logarithms, is_inherited, size, verdict.propagators


def full_name(verdict: Verdict) -> str:
    return verdict.name + ", smoothed" * verdict.is_smoothed


def verdict_cells(verdict: Verdict, law: object, digits: int = TABLE_DIGITS) -> list[str]:
    """For a table: the class, whether it is physical, the `law` of its behaviour, and the Feynman parameters."""
    origin = f" of {listed(verdict.origin)}" if verdict.origin != verdict.propagators else ""
    physical = "smoothed" if verdict.is_smoothed else "yes" if verdict.is_physical else "no"
    solution = "-" if verdict.solution is None else ", ".join(decimal(z, digits) for z in verdict.solution)
    return [f"{verdict.kind}{origin}", "-" if verdict.kind == Kind.REGULAR else physical, str(law or "-"), solution]


def verdict_fields(verdict: Verdict, digits: int) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "propagators": list(verdict.propagators),
        "kind": str(verdict.kind),
        "physical": verdict.is_physical,
        "solution": verdict.solution and [decimal(z, digits) for z in verdict.solution],
    }
    if behaviour := verdict.behaviour:
        fields["behaviour"] = {
            "text": str(behaviour),
            "quantity": behaviour.quantity,
            "power": str(behaviour.power),
            "logarithms": behaviour.logarithms,
        }
        fields["smoothed"] = verdict.is_smoothed
    if verdict.origin != verdict.propagators:
        fields["origin"] = list(verdict.origin)
    return fields


@dataclass(frozen=True, slots=True)
class _Solution:
    """A physical solution: the parameters that are positive, and the propagators that it puts on shell."""

    kind: Kind
    origin: Face
    weights: dict[int, Exact]
    on_shell: Face
    behaviour: Behaviour


class Classifier:
    """The faces of one point."""

    def __init__(self, s: SplitS, digits: int) -> None:
        self._s, self._widths, self._digits = s.real, s.imag, digits
        self._nulls: dict[Face, list[Vector]] = {}
        self._pinched: dict[Face, _Solution | None] = {}

    def verdict(self, face: Face) -> Verdict:
        if not self._null(face):
            shape = FaceGeometry(submatrix(self._s, face, face)).shape
            if isinstance(shape, Centre):
                return self._harmless(face, Kind.REGULAR, shape.c)
            return self._harmless(face, Kind.SPURIOUS_DET_G, None)
        found = self._pinch(face) or self._inherited(face) or self._infrared(face)
        if found is None:
            kind = Kind.PSEUDO_THRESHOLD if len(face) == 2 else Kind.SPURIOUS_DET_S
            v = next(filter(sum, self._null(face)), self._null(face)[0])
            return self._harmless(face, kind, [entry / (sum(v) or max(v)) for entry in v])
        solution = tuple(to_mpf(found.weights.get(j, ZERO), self._digits) for j in face)
        is_smoothed = any(map(any, submatrix(self._widths, found.on_shell, list(found.weights))))
        return Verdict(
            labels_of(face), found.kind, True, solution, found.behaviour, labels_of(found.origin), is_smoothed
        )

    def _harmless(self, face: Face, kind: Kind, z: Vector | None) -> Verdict:
        solution = None if z is None else tuple(to_mpf(entry, self._digits) for entry in z)
        return Verdict(labels_of(face), kind, False, solution, None, labels_of(face), False)

    def _null(self, face: Face) -> list[Vector]:
        if face not in self._nulls:
            self._nulls[face] = null_space(submatrix(self._s, face, face))
        return self._nulls[face]

    def _pinch(self, face: Face) -> _Solution | None:
        if face not in self._pinched:
            pinch = own_pinch(self._s, face) if self._null(face) else None
            self._pinched[face] = self._named(pinch) if pinch else None
        return self._pinched[face]

    def _named(self, pinch: Pinch) -> _Solution:
        face, size = pinch.on_shell, len(pinch.on_shell)
        edges = cone_edges(submatrix(self._s, face, pinch.support))
        weights = {j: sum((edge[n] for edge in edges), ZERO) / len(edges) for n, j in enumerate(pinch.support)}
        if size == 2:
            kind, behaviour = Kind.NORMAL_THRESHOLD, Behaviour(DET_S, Fraction(1, 2))
        elif size == 3 and pinch.solutions == 1:
            kind, behaviour = Kind.ANOMALOUS_THRESHOLD, Behaviour(DET_S, Fraction(0), 1)
        elif size == 3:
            kind = Kind.COULOMB if self._poles(face) else Kind.SCATTERING
            behaviour = Behaviour(DET_G, Fraction(-1, 2), self._poles(face))
        else:
            kind = Kind.LEADING if pinch.solutions == 1 else Kind.SCATTERING
            is_inside = pinch.solutions == 1 and pinch.support == face
            behaviour = Behaviour(DET_S, self._power(face), 0 if is_inside else self._poles(face))
        return _Solution(kind, face, weights, face, behaviour)

    def _power(self, face: Face) -> Fraction:
        nullity = len(self._null(face))
        return Fraction(4 - len(face) - nullity, 2 * nullity)

    def _inherited(self, face: Face) -> _Solution | None:
        """A family of solutions on a smaller face makes det S vanish on those that hold it."""
        for part in subfaces(face, smallest=3, largest=len(face) - 1):
            if len(self._null(part)) > 1 and (found := self._pinch(part)):
                return found
        return None

    def _infrared(self, face: Face) -> _Solution | None:
        block = zero_block(self._s, face)
        if block is None:
            return None
        support, on_shell = block
        size, poles = len(face), max(self._poles(face), 1)
        kind = Kind.SOFT if len(support) == 1 else Kind.COLLINEAR
        if size == 1:
            behaviour = Behaviour(DET_S, Fraction(1), 1)
        elif size == 2 and kind == Kind.SOFT:  # p² = m², with det S = −(p² − m²)²
            kind, behaviour = Kind.NORMAL_THRESHOLD, Behaviour(DET_S, Fraction(1, 2), 1)
        elif size == 3 and len(support) > 1 and on_shell == face:
            behaviour = Behaviour(DET_G, Fraction(-1, 2), poles)
        else:
            behaviour = Behaviour(DET_S, self._power(face) if size > 3 else Fraction(0), poles)
        return _Solution(kind, face, dict.fromkeys(support, ONE / len(support)), on_shell, behaviour)

    def _poles(self, face: Face) -> int:
        """The order of the infrared pole: one if soft or collinear, and two for a propagator that is both."""
        s, order = self._s, 0
        for j in face:
            if not s[j][j]:
                on_shell = [i for i in face if i != j and not s[i][j]]
                order = max(order, (len(on_shell) > 1) + any(not s[i][i] for i in on_shell))
        return order


def zero_block(s: Matrix, face: Face) -> tuple[Face, Face] | None:
    """Columns P and rows Z ⊇ P of zeros, so many that det S vanishes whatever the other entries are.

    Those are the soft and collinear solutions. A block with all rows comes first, and then the widest.
    """
    massless = [j for j in face if not s[j][j]]
    zeros = {j: {i for i in face if not s[i][j]} for j in massless}
    blocks = []
    for size in range(len(massless), 0, -1):
        for support in itertools.combinations(massless, size):
            rows = set.intersection(*(zeros[j] for j in support))
            if rows.issuperset(support) and size + len(rows) > len(face):
                blocks.append((support, tuple(sorted(rows))))
    return max(blocks, key=lambda block: block[1] == face, default=None)
