"""Five- and six-point coefficients in any basis, judged by the tensor that they build.

With Δ_l = r_l − o, a set of form factors builds the tensor with k + o in every slot. Golem95's do that for every
origin o among the r_l and their averages. Other programs' may do so for one only, such as o = r_1 for E_ij.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.api.value import Value
from golem_mp.comparison.claims import Claim
from golem_mp.comparison.entries import is_foreign, tidy_name
from golem_mp.comparison.frames import Frame, build_tensor, frame_of, to_mpc
from golem_mp.comparison.pairs import SPARE_DIGITS, Pair, Series, series_of, size_of
from golem_mp.comparison.reference import Entry, Reference
from golem_mp.errors import GolemError, InputError
from golem_mp.kinematics.faces import Face, labels_of
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, added, total
from golem_mp.kinematics.reading.numbers import read_integer, read_list
from golem_mp.masters.monomials import Monomial, monomials
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, exact_size, private_context
from golem_mp.precision.exact import exact_complex
from golem_mp.reduction.labels import remaining
from golem_mp.reduction.quantities import all_form_factors

Key = tuple[int, Monomial]
"""The number of g^{μν}, and the labels as positions in the face."""


class Member(NamedTuple):
    """A value's place in a set."""

    face: Face
    rank: int
    is_passarino_veltman: bool
    key: Key


def member_of(entry: Entry, legs: int) -> Member | None:
    """None for a value that no basis changes. Foreign names are checked here; others have been already."""
    name, foreign = tidy_name(entry), is_foreign(entry)
    form_factor = re.fullmatch(r"([A-D])([56]),([1-9])", name)
    if entry.get("part", "total") != "total" or not (form_factor or foreign):
        return None
    face = remaining(legs, entry.get("pinch", []))
    labels = [read_integer(label, "each of labels") - 1 for label in read_list(entry.get("labels", []), "labels")]
    if form_factor:
        members, rank, pairs = int(form_factor[2]), int(form_factor[3]), "ABCD".index(form_factor[1])
    elif labels or len(face) < legs:
        raise InputError(f"labels and pinch do not go with the name {name}")
    else:
        members, rank, pairs = "EF".index(name[0]) + 5, len(name) - 1, name.count("0") // 2
        labels = [int(index) for index in name[1:] if index != "0"]
    if members != len(face) or len(labels) != rank - 2 * pairs or not set(labels) <= set(face) or rank > limits.RANK:
        raise InputError(f"there is no {name}{labels_of(tuple(labels)) if form_factor else ''} at this point")
    return Member(face, rank, not form_factor, (pairs, tuple(sorted(map(face.index, labels)))))


@dataclass(frozen=True, slots=True)
class Built:
    """The components of their tensor beside ours, and which coefficients went into it."""

    components: list[Pair]
    keys: frozenset[Key]

    @property
    def digits(self) -> float:
        return min(pair.digits for pair in self.components)


def compare_tensor(
    reference: Reference, first: Member, claims: Mapping[Key, Claim], met: set[Key], depth: int, require: int
) -> Built | None:
    """The best origin's tensor; None if the set is not full, or we have no tensor to set against it.

    `met` are the coefficients that equal Golem95's. A kind that is left out altogether is taken as zero.
    """
    wanted = range(-2, reference.expansion.order + 1)
    orders = [order for order in wanted if all(order in claim.coefficients for claim in claims.values())]
    kinds = {0, *(pairs for pairs, _ in claims)}
    every = {(pairs, labels) for pairs in kinds for labels in monomials(len(first.face), first.rank - 2 * pairs)}
    lacks_a_kind = len(first.face) == 5 and len(kinds) <= first.rank // 2
    if not orders or 6 * len(claims) < len(every) // first.rank or (lacks_a_kind and met == claims.keys()):
        return None
    frame = frame_of(reference.point, first.face)
    if frame is None:
        return None
    best = None
    for origin in _origins(reference, first, frame):
        vectors = [added(offset, origin, -1) for offset in frame.offsets]
        used = {key for key in every if all(any(vectors[label]) for label in key[1])}
        # A coefficient that multiplies a zero vector is not tested by the tensor, so it must not hide an error.
        unused = claims.keys() - used
        are_zero = not any(any(claims[key].coefficients.values()) for key in unused)
        if not used <= claims.keys() or not (are_zero or unused <= met):
            continue
        theirs = _tensor({key: claims[key].coefficients for key in claims}, orders, first, vectors, frame, depth)
        if (ours := _our_tensor(reference, first, origin, frame, depth)) is None:
            return None
        pairs = [Pair(a, b, ours[1], depth) for a, b in zip(ours[0], theirs, strict=True)]
        built = Built(pairs, frozenset(claims.keys() if are_zero else used))
        if best is None or built.digits > best.digits:
            best = built
        if best.digits >= require:
            break
    return best


def _origins(reference: Reference, first: Member, frame: Frame) -> Iterator[Vector]:
    if first.is_passarino_veltman:
        yield frame.offsets[0]
        return
    yield [entry / len(frame.offsets) for entry in total(frame.offsets)]
    if reference.point.offsets is not None and all(map(any, frame.offsets)):
        yield [ZERO] * 4
    yield from reversed(frame.offsets)


def _tensor(
    coefficients: Mapping[Key, Series], orders: list[int], first: Member, vectors: Matrix, frame: Frame, digits: int
) -> list[Series]:
    sizes = [size for series in coefficients.values() if (size := size_of(series)) > -math.inf] or [0.0]
    with private_context(bits_for(digits + SPARE_DIGITS) + 64 + min(round(max(sizes) - min(sizes)), 1000)):
        rows = build_tensor(
            {key: [to_mpc(series[order]) for order in orders] for key, series in coefficients.items()},
            first.rank,
            [[to_mpc(entry) for entry in vector] for vector in vectors],
            [to_mpc(entry) for entry in frame.metric],
        )
        return [dict(zip(orders, (exact_complex(mpq(z.real), mpq(z.imag)) for z in row), strict=True)) for row in rows]


def _our_tensor(
    reference: Reference, first: Member, origin: Vector, frame: Frame, depth: int
) -> tuple[list[Series], float] | None:
    """Its components and its size. Golem95's form factors give it from S alone, where they exist."""
    face, legs = first.face, len(reference.point.s)
    pinch = [label + 1 for label in range(legs) if label not in face]
    if first.rank > len(face):
        return _from_components(reference, first, origin, pinch, depth)
    names = list(all_form_factors(legs, first.rank, pinch))
    entries = [{"name": name, "labels": list(labels), "pinch": pinch} for name, labels, _ in names]
    keys = [((first.rank - len(labels)) // 2, quantity.monomial) for _, labels, quantity in names]
    vectors = [added(offset, origin, -1) for offset in frame.offsets]
    length = max(exact_size(entry) for vector in vectors for entry in vector)
    digits = depth
    while True:
        values = reference.values(digits, entries)
        if not all(isinstance(value, Value) for value in values):
            return _from_components(reference, first, origin, pinch, depth)
        ours = {key: series_of(value) for key, value in zip(keys, values, strict=True) if isinstance(value, Value)}
        tensor = _tensor(ours, [-2, -1, 0], first, vectors, frame, digits)
        size = max(map(size_of, tensor))
        terms = max(size_of(series) + (len(key[1]) * length if key[1] else 0) for key, series in ours.items())
        # Near det S = 0 the form factors are far larger than the tensor.
        if size > -math.inf and (terms - size) / BITS_PER_DIGIT <= digits - depth + 2:
            return tensor, size
        if size == -math.inf or digits > 10 * depth + 100:
            return tensor, reference.natural_size(face, 4 - 2 * len(face) + first.rank)
        digits = depth + math.ceil((terms - size) / BITS_PER_DIGIT)


def _from_components(
    reference: Reference, first: Member, origin: Vector, pinch: list[int], depth: int
) -> tuple[list[Series], float] | None:
    if reference.point.offsets is None:
        return None
    offsets = [added(offset, origin, -1) for offset in reference.point.offsets]
    entries: list[Entry] = [{"name": "T", "indices": list(mu), "pinch": pinch} for mu in monomials(4, first.rank)]
    values = reference.moved(offsets).values(depth, entries)
    tensor: list[Series] = [series_of(value) for value in values if not isinstance(value, GolemError)]
    size = max(map(size_of, tensor), default=-math.inf)
    return (tensor, size) if len(tensor) == len(values) and size > -math.inf else None
