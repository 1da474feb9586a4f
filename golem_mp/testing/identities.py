"""How an identity is written. Its two sides are sums of values that are yet to be asked for, with exact factors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gmpy2 import mpq
from hypothesis.strategies import SearchStrategy

from golem_mp.api.epsilon import coefficients_of
from golem_mp.errors import InputError, quote
from golem_mp.families import ExactPoint
from golem_mp.families.exact_point import restricted
from golem_mp.formats.records import read_request
from golem_mp.formats.table import listed
from golem_mp.kinematics.faces import remaining
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.pickles import public
from golem_mp.precision.exact import ComplexRational, Exact, ExactLike

SUM_OF_B = "sumb"
"""The name under which B = Σ b_i is asked for. It is no integral, and no name of the records."""
_COMPARED = ("all", "poles", "imaginary")


@dataclass(frozen=True, slots=True)
class Ask:
    """One value at one point. Pinches are never asked for: the smaller point is."""

    point: ExactPoint
    name: str
    labels: tuple[int, ...] = ()
    """The labels of a form factor or an `I`, or the indices of a `T`."""
    dim: int = 4
    of_reference: bool = False
    cut: tuple[int, ...] = ()

    @property
    def entry(self) -> dict[str, Any]:
        """The value as a record writes it."""
        if self.cut:
            return replace(self, cut=()).entry | {"cut": list(self.cut)}
        if self.name == "T":
            return {"name": "T", "indices": list(self.labels)}
        if self.name == "I":
            return {"name": "I", "dim": self.dim, "labels": list(self.labels)}
        return {"name": self.name} | ({"labels": list(self.labels)} if "," in self.name else {})

    @property
    def pairs_and_labels(self) -> tuple[int, int]:
        """How many g^{μν} it goes with, and how many Feynman parameters or Lorentz indices it has."""
        if "," in self.name:
            return "ABCDEFG".index(self.name[0]), len(self.labels)
        digits = self.name.lstrip("ABCDEF")
        if not digits.isdecimal():
            return self.dim // 2 - 2, len(self.labels)
        return digits.count("0") // 2, len(digits.replace("0", ""))

    def __str__(self) -> str:
        labels = f"({listed(self.labels)})" if self.labels else ""
        cut = f" cut {listed(self.cut)}" if self.cut else ""
        return f"{self.name}{f'^{self.dim}' if self.name == 'I' else ''}{labels}{cut}"


class ValueSum:
    """Σ factor · ε^power · value. The value None stands for 1.

    Sums add to each other and to numbers, and are multiplied by numbers and by polynomials in `golem_mp.eps`.
    """

    __slots__ = ("terms",)
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to this class

    def __init__(self, terms: Iterable[tuple[tuple[Ask | None, int], Exact]] = ()) -> None:
        gathered: dict[tuple[Ask | None, int], Exact] = {}
        for key, factor in terms:
            gathered[key] = gathered.get(key, ZERO) + factor
        self.terms = {key: factor for key, factor in gathered.items() if factor}

    @staticmethod
    def of(given: object) -> ValueSum:
        """A sum, a number, a polynomial in ε, or the coefficients of ε⁻², ε⁻¹, ε⁰ …"""
        if isinstance(given, ValueSum):
            return given
        if isinstance(given, Ask):
            return ValueSum([((given, 0), ONE)])
        if isinstance(given, ComplexRational) and isinstance(given.real, ValueSum):  # a complex mass times a sum
            return given.real + given.imag * ComplexRational(ZERO, ONE)
        if isinstance(given, list | tuple) and len(given) >= 3:
            return total(ValueSum.of(part).shifted(power) for power, part in enumerate(given, start=-2))
        coefficients = coefficients_of(given)
        if coefficients is None:
            raise InputError(f"a side of an identity is made of value(...), numbers and eps, not {quote(given)}")
        return ValueSum(((None, power), factor) for power, factor in enumerate(coefficients))

    def scaled(self, number: ExactLike) -> ValueSum:
        return ValueSum((key, factor * number) for key, factor in self.terms.items())

    def shifted(self, powers: int) -> ValueSum:
        """The sum times ε^powers."""
        return ValueSum(((ask, power + powers), factor) for (ask, power), factor in self.terms.items())

    def __add__(self, other: object) -> ValueSum:
        return total([self, ValueSum.of(other)])

    __radd__ = __add__

    def __neg__(self) -> ValueSum:
        return self.scaled(-ONE)

    def __sub__(self, other: object) -> ValueSum:
        return self + -ValueSum.of(other)

    def __rsub__(self, other: object) -> ValueSum:
        return -self + other

    def __mul__(self, other: object) -> ValueSum:
        coefficients = coefficients_of(other)
        if coefficients is None:
            raise InputError("an identity is linear: multiply a value by numbers and by polynomials in eps only")
        return total(self.scaled(factor).shifted(power) for power, factor in enumerate(coefficients))

    __rmul__ = __mul__

    def __truediv__(self, other: object) -> ValueSum:
        coefficients = coefficients_of(other)
        if coefficients is None or len(coefficients) > 1 or not any(coefficients):
            raise InputError("a value in an identity can be divided only by a number that is not zero")
        return self.scaled(ONE / coefficients[0])


def total(sums: Iterable[ValueSum]) -> ValueSum:
    return ValueSum(term for each in sums for term in each.terms.items())


def form_factor(point: ExactPoint, pairs: int = 0, labels: Iterable[int] = ()) -> ValueSum:
    """The form factor with so many g^{μν}; above six legs there is only the scalar."""
    ascending = tuple(sorted(labels))
    name = f"{'ABCDEFG'[pairs]}{point.legs},{2 * pairs + len(ascending)}" if point.legs <= 6 else "I"
    return ValueSum.of(Ask(point, name, ascending))


def as_integral(point: ExactPoint, pairs: int, labels: tuple[int, ...]) -> ValueSum:
    """(−1)^p (−½)^m I^(n+2m)(labels), which up to four legs is the form factor."""
    return ValueSum.of(Ask(point, "I", labels, 4 + 2 * pairs)).scaled((-1) ** len(labels) * mpq(-1, 2) ** pairs)


def with_sorted_indices(name: str) -> str:
    """`C12` for `C21`."""
    kind = name.rstrip("0123456789")
    return kind + "".join(sorted(name.removeprefix(kind)))


def tensor(point: ExactPoint, indices: Iterable[int]) -> ValueSum:
    return ValueSum.of(Ask(point, "T", tuple(sorted(indices))))


def value(
    point: ExactPoint,
    name: str,
    labels: Sequence[int] = (),
    *,
    pinch: Sequence[int] = (),
    dim: int = 4,
    indices: Sequence[int] = (),
) -> ValueSum:
    """A value of the implementation under test, for a side of an identity.

    The arguments are the keys of a value in a record, such as `value(point, "C12")` or
    `value(point, "A3,1", [2], pinch=[1])`.
    """
    given = {"name": name, "labels": labels, "pinch": pinch, "dim": dim, "indices": indices}
    (entry,) = read_request(point.record() | {"values": [given]}).entries
    face, name = remaining(point.legs, entry["pinch"]), "".join(name.upper().split())
    if name[0] in "ABCDEF" and "," not in name:
        name = with_sorted_indices(name)
    slots = entry["indices"] if name == "T" else [face.index(label - 1) + 1 for label in entry["labels"]]
    return ValueSum.of(Ask(restricted(point, face), name, tuple(sorted(slots)), entry["dim"]))


def reference(side: ValueSum) -> ValueSum:
    """The same sum, with every value taken from golem_mp instead of the implementation under test."""
    terms = ValueSum.of(side).terms.items()
    return ValueSum(((ask and replace(ask, of_reference=True), power), factor) for (ask, power), factor in terms)


@public("golem_mp.testing")
@dataclass(frozen=True, slots=True)
class Case:
    """One example.

    Attributes:
        point: The kinematic point.
        integer: `integer(low, high)` draws a whole number, which is shrunk with the point.
        digits: The digits that are expected; a constant should have more.
        rank: The rank of the values to relate, in the catalogue's identities.
        is_tensor: Whether those are components of the tensor, rather than form factors.
        order: The last power of ε that is compared.
    """

    point: ExactPoint
    integer: Callable[[int, int], int] = field(repr=False)
    digits: int
    rank: int = 0
    is_tensor: bool = False
    order: int = 0


Relations = Callable[[Case], Iterable[tuple[object, object]]]


@public("golem_mp.testing")
@dataclass(frozen=True, slots=True)
class Identity:
    """A formula that any implementation must meet. Make one with `identity`.

    Attributes:
        name: Its name, such as `"permutation"`.
        formula: The formula, for people to read.
        relations: A function from a `Case` to pairs of sides that are equal.
    """

    name: str
    formula: str
    relations: Relations = field(repr=False)
    compares: str = field(default="all", repr=False)
    points: SearchStrategy[ExactPoint] | None = field(default=None, repr=False)
    fits: Callable[[int, int, bool], bool] = field(default=lambda legs, rank, is_tensor: True, repr=False)
    """Whether it says anything about so many legs, this rank, and the tensor or the form factors."""
    families: tuple[str, ...] | None = field(default=None, repr=False)
    """The only families in which it says anything."""
    needs: str = field(default="values that are not offered at the chosen points", repr=False)
    """What an implementation lacks, if the identity is skipped."""

    def differences(self, case: Case) -> list[ValueSum]:
        """Left minus right, for each relation."""
        found = []
        for sides in self.relations(case) or ():
            if not isinstance(sides, tuple | list) or len(sides) != 2:
                raise InputError(f"the identity {self.name} must yield pairs (left, right), not {quote(sides)}")
            found.append(ValueSum.of(sides[0]) - sides[1])
        return found


def identity(
    formula: str, *, points: SearchStrategy[ExactPoint], compares: str = "all"
) -> Callable[[Relations], Identity]:
    """A decorator that makes an identity of a function, which takes a `Case` and yields pairs (left, right).

    A side is made of `value(...)`, numbers and `golem_mp.eps`, or is the coefficients of ε⁻², ε⁻¹, ε⁰ …

    Args:
        formula: The formula, for people to read.
        points: A strategy for the points at which it holds.
        compares: `"all"`, or only the `"poles"`, or only the `"imaginary"` parts.
    """
    if not isinstance(formula, str):
        raise InputError("an identity needs its formula: write @identity('...', points=...)")
    if not isinstance(points, SearchStrategy):
        raise InputError(f"points = {quote(points)} must be a strategy, such as strategies.points(legs=3)")
    if compares not in _COMPARED:
        raise InputError(f"compares = {quote(compares)} must be one of {', '.join(_COMPARED)}")
    return lambda relations: Identity(getattr(relations, "__name__", "identity"), formula, relations, compares, points)
