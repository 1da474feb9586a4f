"""What can be asked of a point: each quantity's name, its checks, and its place among the K(F, k, M)."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations_with_replacement
from math import comb
from operator import attrgetter
from typing import TypeVar

from golem_mp import limits
from golem_mp.errors import InputError, UnavailableError, quote
from golem_mp.kinematics.cuts import Channel, CutLandauTest
from golem_mp.kinematics.faces import Face, Geometry, labels_of, read_label, remaining, spell
from golem_mp.kinematics.landau import LandauTest
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.reading.numbers import read_integer, read_list
from golem_mp.masters.monomials import Monomial, count, monomials
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent
from golem_mp.reduction.derivatives import Derivative
from golem_mp.reduction.engine import Engine
from golem_mp.reduction.five_and_six_point import check_inverses
from golem_mp.reduction.tensor_quantities import TensorComponent, TensorIntegral, check_rank

_KINDS = "ABCDEFG"
"""Form factors with 0, 1, 2 … factors of g^{μν}; Passarino–Veltman coefficients with 1, 2, 3 … legs."""
_FORM_FACTOR = re.compile(r"([A-G]) ?([0-9]{1,4}) ?, ?([0-9]{1,4})")
_COEFFICIENT = re.compile(r"(DB|[A-F])([0-9]{1,99})")


@dataclass(frozen=True, slots=True)
class Integral:
    """sign · 2^−halvings · K(F, k, M), with M given by positions in the face."""

    face: Face
    k: int
    monomial: Monomial
    sign: int
    halvings: int = 0
    is_rational: bool = False

    @property
    def rank(self) -> int:
        return len(self.monomial) + 2 * max(0, self.k + len(self.face) - 2)

    @property
    def mass_dimension(self) -> int:
        return 2 * self.k

    @property
    def is_ultraviolet_finite(self) -> bool:
        return self.k < 0

    def at(self, offsets: object) -> "Integral":
        """Unlike a tensor, it does not depend on the offsets."""
        return self

    def check(self, geometry: Geometry, landau: LandauTest, epsilon: Exact = ZERO) -> None:
        """Raise if the value does not exist at this real ε."""
        landau.check(self.face, self.k - epsilon, [self.face[position] for position in self.monomial])

    def locate(self, engine: Engine) -> tuple[Laurent, int]:
        """A block and a row in it. Sign, halvings and the unit of mass are left to the caller."""
        degree = len(self.monomial)
        return engine.reduction.block(self.face, self.k, degree), monomials(len(self.face), degree)[self.monomial]


@dataclass(frozen=True, slots=True)
class ManyLegFormFactor(Integral):
    """A five- or six-point form factor. It diverges where the integral with the same k and labels does."""

    @property
    def is_ultraviolet_finite(self) -> bool:
        """B and C of rank 4 and 5 hold eight-dimensional boxes, and so do the hexagon's A above rank 4."""
        return self.rank < len(self.face) - 1 or (len(self.face), self.k) == (5, -3)

    def check(self, geometry: Geometry, landau: LandauTest, epsilon: Exact = ZERO) -> None:
        Integral.check(self, geometry, landau, epsilon)
        check_inverses(geometry, self.face, self.k + len(self.face) - 2, self.rank)

    def locate(self, engine: Engine) -> tuple[Laurent, int]:
        block = engine.form_factors.block(self.face, self.k + len(self.face) - 2, self.rank)
        return block, monomials(len(self.face), len(self.monomial))[self.monomial]


@dataclass(frozen=True, slots=True)
class ManyLegScalar(ManyLegFormFactor):
    """E0 or F0. Through ε⁰ it is the form factor of rank 0, and beyond that the scalar integral."""


@dataclass(frozen=True, slots=True)
class Cut:
    """The discontinuity of a quantity through the two propagators of an edge alone."""

    whole: Integral | TensorIntegral | Derivative
    edge: Face
    is_rational = False
    is_ultraviolet_finite = True

    face = property(attrgetter("whole.face"))
    rank = property(attrgetter("whole.rank"))
    sign = property(attrgetter("whole.sign"))
    halvings = property(attrgetter("whole.halvings"))
    mass_dimension = property(attrgetter("whole.mass_dimension"))

    def check(self, geometry: Geometry, landau: LandauTest, epsilon: Exact = ZERO) -> None:
        channel = Channel(geometry, self.edge)
        test = CutLandauTest(geometry, landau, channel)
        test.pinches(self.face)
        self.whole.check(geometry, test, epsilon)
        if channel.is_open:
            channel.check_average(self.face)

    def locate(self, engine: Engine) -> tuple[Laurent, int]:
        return self.whole.locate(engine.cut(self.edge))


Quantity = Integral | TensorIntegral | Derivative | Cut
MODIFIERS = ("powers", "derivative", "cut")
"""The keys and options that `modifiers.py` reads."""
BatchQuantity = Integral | TensorComponent
"""One that is the same at every point."""
_Wanted = TypeVar("_Wanted", bound=Quantity | BatchQuantity)


def is_amplitude(quantity: Quantity) -> bool:
    """Whether it is a sum over the orderings of the legs, which `stability.amplitudes` computes."""
    return isinstance(quantity, TensorIntegral) and quantity.is_amplitude


def uncut(quantity: Quantity) -> Integral | TensorIntegral | Derivative:
    return quantity.whole if isinstance(quantity, Cut) else quantity


def never_holds_pentagon(quantity: Quantity | BatchQuantity) -> bool:
    """Whether the six-dimensional pentagon drops out through ε⁰ at all four-dimensional points."""
    quantity, legs = quantity.whole if isinstance(quantity, Cut) else quantity, len(quantity.face)
    if isinstance(quantity, Derivative):
        return not quantity.may_hold_pentagon
    return type(quantity) is not Integral or legs < 5 or (quantity.k == 2 - legs and quantity.rank <= (legs == 5))


def at_any_order(quantity: Quantity) -> Quantity:
    """The quantity as it is defined beyond ε⁰ and at a fixed ε."""
    legs = len(quantity.face)
    if quantity.is_rational:
        raise UnavailableError("rational parts are defined only through eps^0: ask for the total")
    if isinstance(quantity, Cut):
        raise UnavailableError("cuts reach through eps^0 only: leave out the order or epsilon")
    if isinstance(quantity, ManyLegScalar):
        return Integral(quantity.face, quantity.k, (), (-1) ** legs)
    if isinstance(quantity, ManyLegFormFactor) or (isinstance(quantity, Derivative) and quantity.ends_at_order_zero):
        raise UnavailableError(
            f"Golem95's {legs}-point form factors drop the six-dimensional pentagon, and so are defined only through "
            "eps^0: ask for the tensor (Loop.tensor, or 'T' in a record), or for the integral 'I'"
        )
    return quantity


def part_of(quantity: _Wanted, part: object) -> _Wanted:
    """The whole, or Golem95's rational part."""
    if not isinstance(part, str) or part not in ("total", "rational"):
        raise InputError(f"part = {quote(part)} must be 'total' or 'rational'")
    assert not isinstance(quantity, Cut | Derivative)
    return quantity if part == "total" else replace(quantity, is_rational=True)


def integral(legs: int, dim: object = 4, labels: object = (), pinch: object = ()) -> Integral:
    """I_N^d(labels) = (−1)^N K(F, d/2 − N, z_labels)."""
    dimension = read_integer(dim, "dim")
    if dimension % 2:
        raise InputError(f"dim = {dimension} must be even: 2, 4, 6 ... (for n-2, n, n+2 ...)")
    if dimension < -limits.DIMENSION:
        raise InputError(f"dim = {dimension} is past the limit of {-limits.DIMENSION}")
    if dimension > limits.DIMENSION:
        raise InputError(f"dim = {dimension} is past the limit of {limits.DIMENSION} (twice rank {limits.RANK}, + 4)")
    face = remaining(legs, pinch)
    monomial = _monomial(legs, face, labels)
    _check_size(face, len(monomial))
    return Integral(face, dimension // 2 - len(face), monomial, (-1) ** len(face))


def form_factor(legs: int, name: object, labels: object = (), pinch: object = ()) -> Integral:
    """Golem95's form factor, by a name such as `A4,2`."""
    match = _FORM_FACTOR.fullmatch(name.strip().upper()) if isinstance(name, str) else None
    if match is None:
        raise InputError(f"unknown name {quote(name)}: a form factor is named like 'A4,2' (kind, propagators, rank)")
    pairs, members, rank = _KINDS.index(match[1]), int(match[2]), int(match[3])
    face = remaining(legs, pinch)
    if members != len(face):
        after = f" after the pinch of {legs - len(face)}" if len(face) < legs else ""
        raise InputError(f"{name} needs {members} propagators, but the point has {len(face)}{after}")
    _check_form_factor(face, rank)
    if pairs not in _kinds(face, rank):
        reason = "six-point form factors are all of kind A" if members == 6 else f"its rank is below {2 * pairs}"
        raise InputError(f"there is no form factor {name}: {reason}")
    monomial = _monomial(legs, face, labels)
    if len(monomial) != rank - 2 * pairs:
        raise InputError(f"{name} takes {rank - 2 * pairs} labels, not {len(monomial)}")
    return _form_factor(face, pairs, monomial)


def all_form_factors(
    legs: int, rank: object = None, pinch: object = ()
) -> Sequence[tuple[str, tuple[int, ...], Integral]]:
    """Name, labels and quantity of each form factor of one rank, or of all ranks up to the number of legs."""
    return _form_factors_of(remaining(legs, pinch), None if rank is None else read_integer(rank, "rank"))


@lru_cache(maxsize=64)
def _form_factors_of(face: Face, rank: int | None) -> Sequence[tuple[str, tuple[int, ...], Integral]]:
    found = []
    for each in range(len(face) + 1) if rank is None else [rank]:
        _check_form_factor(face, each)
        for pairs in _kinds(face, each):
            name = f"{_KINDS[pairs]}{len(face)},{each}"
            for monomial in monomials(len(face), each - 2 * pairs):
                labels = labels_of(tuple(face[position] for position in monomial))
                found.append((name, labels, _form_factor(face, pairs, monomial)))
    return tuple(found)


def is_coefficient_name(name: str) -> bool:
    return _COEFFICIENT.fullmatch(name) is not None


def coefficient_name(legs: int, pairs: int, indices: Iterable[int]) -> str:
    """The Passarino–Veltman name with so many g^{μν} and these indices, each of which is a label less 1."""
    return _KINDS[legs - 1] + ("00" * pairs + "".join(map(str, sorted(indices))) or "0")


def coefficient_names(legs: int, rank: int) -> Iterator[str]:
    for pairs in range(rank // 2 + 1):
        for indices in combinations_with_replacement(range(1, legs), rank - 2 * pairs):
            yield coefficient_name(legs, pairs, indices)


def passarino_veltman(legs: int, given: object) -> Integral:
    """A coefficient such as `C001`: the form factor with labels i + 1. `DB…` is K(F, k − 1, M z_1 z_2).

    Beyond four legs that is a choice of basis, Golem95's, except for E0, F0 and the E_i.
    """
    name = given.strip().upper() if isinstance(given, str) else ""
    match = _COEFFICIENT.fullmatch(name)
    if match is None:
        raise InputError(f"unknown name {quote(given)}: a Passarino-Veltman coefficient is named like 'C12' or 'DB0'")
    kind, indices = match[1], [] if match[2] == "0" else sorted(map(int, match[2]))
    members, (pairs, odd) = _KINDS.index(kind[-1]) + 1, divmod(indices.count(0), 2)
    if odd or any(index >= members for index in indices) or members != legs:
        raise InputError(
            f"unknown name {quote(name)} for {legs} propagators: Golem95's form factors are named like 'A4,2', "
            "Passarino-Veltman coefficients like 'D001'"
        )
    face, monomial = tuple(range(legs)), tuple(index for index in indices if index)
    _check_form_factor(face, len(indices))
    if legs > 4 and not indices:
        return ManyLegScalar(face, 2 - legs, (), 1)
    if (legs, len(indices)) == (5, 1):  # unlike A5,1 it exists at every order in ε, and at det S = 0
        return Integral(face, -3, monomial, 1)
    plain = _form_factor(face, pairs, monomial)
    return Integral(face, plain.k - 1, (0, *monomial, 1), plain.sign, pairs) if kind == "DB" else plain


def _form_factor(face: Face, pairs: int, monomial: Monomial) -> Integral:
    """Up to four legs it is (−1)^p (−½)^m I_N^(n+2m)(labels), with p labels and m pairs."""
    k = 2 + pairs - len(face)
    if len(face) > 4:
        return ManyLegFormFactor(face, k, monomial, 1)
    return Integral(face, k, monomial, (-1) ** (len(monomial) + pairs + len(face)), pairs)


def _kinds(face: Face, rank: int) -> range:
    return range(1 if len(face) == 6 else rank // 2 + 1)


def _monomial(legs: int, face: Face, labels: object) -> Monomial:
    members = [read_label(legs, label, "labels") for label in read_list(labels, "labels")]
    for member in members:
        if member not in face:
            raise InputError(f"label {member + 1} is pinched; the propagators left are {spell(face)}")
    return tuple(sorted(map(face.index, members)))


def _check_form_factor(face: Face, rank: int) -> None:
    _check_size(face, rank)
    if len(face) > 6:
        raise InputError(f"form factors exist for up to 6 legs, not {len(face)}: pinch, or ask for I")
    if 4 < len(face) < rank:
        raise InputError(f"form factors with {len(face)} legs exist up to rank {len(face)}, not {rank}")


def _check_size(face: Face, rank: int) -> None:
    check_rank(rank)
    legs = len(face)
    if legs > 6 and sum(comb(legs, n) * count(n, rank) for n in range(1, legs + 1)) > limits.VALUES:
        raise InputError(f"rank {rank} with {legs} legs takes more than the limit of {limits.VALUES:,} values")
