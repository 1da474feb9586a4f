"""What the Landau equations say about one face: the class of its singularity, and the leading behaviour."""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import StrEnum
from fractions import Fraction
from typing import Any, NamedTuple

import mpmath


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
    solution: tuple[Any, ...] | None
    behaviour: Behaviour | None
    origin: tuple[int, ...]
    is_smoothed: bool

    @property
    def name(self) -> str:
        """Such as `normal threshold (1,3)`."""
        return f"{self.kind} ({','.join(map(str, self.origin))})"

    def __reduce__(self) -> tuple[Any, ...]:
        """mpmath would round its numbers to the precision of whoever unpickles them."""
        return _unpickled, (type(self), *(_packed(getattr(self, field.name)) for field in fields(self)))


class _Packed(NamedTuple):
    parts: Any


def _packed(item: Any) -> Any:
    if isinstance(item, mpmath.mpf):
        return _Packed(item._mpf_)
    return tuple(map(_packed, item)) if isinstance(item, tuple) else item


def _unpacked(item: Any) -> Any:
    if isinstance(item, _Packed):
        return mpmath.mp.make_mpf(item.parts)
    return tuple(map(_unpacked, item)) if isinstance(item, tuple) else item


def _unpickled(kind: type[Verdict], *items: Any) -> Verdict:
    return kind(*map(_unpacked, items))


def is_infrared(verdict: Verdict) -> bool:
    """Whether it is soft or collinear, or the threshold of a massless and a massive propagator, which is soft too."""
    if verdict.kind == Kind.NORMAL_THRESHOLD and verdict.behaviour:
        return verdict.behaviour.logarithms > 0
    return verdict.kind in (Kind.SOFT, Kind.COLLINEAR)


def fields_of(verdict: Verdict) -> dict[str, Any]:
    """The arguments with which a subclass takes over a verdict."""
    return {field.name: getattr(verdict, field.name) for field in fields(Verdict)}


def strength(verdict: Verdict) -> tuple[bool, Fraction, int, bool, int, tuple[int, ...]]:
    """A key that sorts the most singular first."""
    behaviour = verdict.behaviour or Behaviour(DET_S, Fraction(0))
    is_inherited = verdict.origin != verdict.propagators
    size = len(verdict.propagators)
    return not verdict.is_physical, behaviour.power, -behaviour.logarithms, is_inherited, size, verdict.propagators
