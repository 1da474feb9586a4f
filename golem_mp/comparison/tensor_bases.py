"""Five- and six-point coefficients in any basis, judged by the tensor that they build.

With Δ_l = r_l − o, a set of form factors builds the tensor with k + o in every slot. Golem95's do that for every
origin o among the r_l and their averages. Other programs' may do so for one only, such as o = r_1 for E_ij.
"""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import factorial
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from golem_mp import limits
from golem_mp.api.value import Value
from golem_mp.comparison.claims import Claim, is_foreign, is_many_leg_coefficient, tidy_name
from golem_mp.comparison.reference import SPARE_DIGITS, Agreement, Entry, Reference, Series, log2_modulus_of, series_of
from golem_mp.errors import GolemError, InputError
from golem_mp.kinematics.faces import Face, labels_of, remaining
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, added, dot, log2_largest, total
from golem_mp.kinematics.point import Point
from golem_mp.masters.monomials import Monomial, count, monomials, orderings
from golem_mp.precision.binary import (
    BITS_PER_DIGIT,
    bits_for,
    exact_log2_modulus,
    from_mpc,
    power_of_two,
    private_context,
    to_mpc,
)
from golem_mp.reduction.polynomials import product_rows
from golem_mp.reduction.quantities import MODIFIERS, all_form_factors

Key = tuple[int, Monomial]
"""The number of g^{μν}, and the labels as positions in the face."""
_FIFTH_DIMENSION = -17
"""log₂ of the largest fifth pivot, against the first, that rounded invariants of a hexagon explain."""


class Tetrad(NamedTuple):
    """The components of each r_i along four orthogonal axes, and the diagonal of g^{μν} there."""

    offsets: Matrix
    metric: Vector


class Member(NamedTuple):
    """A value's place in a set."""

    face: Face
    rank: int
    is_passarino_veltman: bool
    key: Key


def member_of(entry: Entry, reference: Reference) -> Member | None:
    """None for a value that no basis changes. Foreign names are checked here; others have been already."""
    name, legs = tidy_name(entry), reference.legs
    form_factor = re.fullmatch(r"([A-D])([56]),([1-9])", name)
    is_whole = entry.get("part", "total") == "total" and not any(map(entry.get, MODIFIERS))
    if not is_whole or not (form_factor or is_foreign(entry) or is_many_leg_coefficient(entry)):
        return None
    face = remaining(legs, entry.get("pinch", []))
    labels = [label - 1 for label in entry.get("labels", [])]
    if form_factor:
        members, rank, pairs = int(form_factor[2]), int(form_factor[3]), "ABCD".index(form_factor[1])
    elif labels or len(face) < legs:
        raise InputError(f"labels and pinch do not go with the name {name}")
    else:
        members, rank, pairs = "EF".index(name[0]) + 5, len(name) - 1, name.count("0") // 2
        labels = [int(index) for index in name[1:] if index != "0"]
    if members != len(face) or len(labels) != rank - 2 * pairs or not set(labels) <= set(face) or rank > limits.RANK:
        raise InputError(f"there is no {name}{labels_of(tuple(labels)) if form_factor else ''} at this point")
    if name in ("E1", "E2", "E3", "E4") and reference.conditioning(face).det_g.log2_modulus > -math.inf:
        return None  # four independent momenta leave no choice
    return Member(face, rank, not form_factor, (pairs, tuple(sorted(map(face.index, labels)))))


@dataclass(frozen=True, slots=True)
class Built:
    """The components of their tensor beside ours, and which coefficients went into it."""

    components: list[Agreement]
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
    wanted = range(-2, reference.order + 1)
    orders = [order for order in wanted if all(order in claim.coefficients for claim in claims.values())]
    kinds = {0, *(pairs for pairs, _ in claims)}
    every = {(pairs, labels) for pairs in kinds for labels in monomials(len(first.face), first.rank - 2 * pairs)}
    lacks_a_kind = len(first.face) == 5 and len(kinds) <= first.rank // 2
    if not orders or 6 * len(claims) < len(every) // first.rank or (lacks_a_kind and met == claims.keys()):
        return None
    tetrad = _tetrad_of(reference.point, first.face)
    if tetrad is None:
        return None
    best = None
    for origin in _origins(reference, first, tetrad):
        vectors = [added(offset, origin, -1) for offset in tetrad.offsets]
        used = {key for key in every if all(any(vectors[label]) for label in key[1])}
        # A coefficient that multiplies a zero vector is not tested by the tensor, so it must not hide an error.
        unused = claims.keys() - used
        are_zero = not any(any(claims[key].coefficients.values()) for key in unused)
        if not used <= claims.keys() or not (are_zero or unused <= met):
            continue
        theirs = _tensor({key: claims[key].coefficients for key in claims}, orders, first, vectors, tetrad, depth)
        if (ours := _our_tensor(reference, first, origin, tetrad, depth)) is None:
            return None
        pairs = [Agreement(a, b, ours[1], depth) for a, b in zip(ours[0], theirs, strict=True)]
        built = Built(pairs, frozenset(claims.keys() if are_zero else used))
        if best is None or built.digits > best.digits:
            best = built
        if best.digits >= require:
            break
    return best


def _origins(reference: Reference, first: Member, tetrad: Tetrad) -> Iterator[Vector]:
    if first.is_passarino_veltman:
        yield tetrad.offsets[0]
        return
    yield [entry / len(tetrad.offsets) for entry in total(tetrad.offsets)]
    if reference.point.offsets is not None and all(map(any, tetrad.offsets)):
        yield [ZERO] * 4
    yield from reversed(tetrad.offsets)


def _tensor(
    coefficients: Mapping[Key, Series], orders: list[int], first: Member, vectors: Matrix, tetrad: Tetrad, digits: int
) -> list[Series]:
    log2_moduli = [log2_modulus_of(series) for series in coefficients.values() if any(series.values())] or [0.0]
    with private_context(bits_for(digits + SPARE_DIGITS) + 64 + min(round(max(log2_moduli) - min(log2_moduli)), 1000)):
        rows = _build_tensor(
            {key: [to_mpc(series[order]) for order in orders] for key, series in coefficients.items()},
            first.rank,
            [[to_mpc(entry) for entry in vector] for vector in vectors],
            [to_mpc(entry) for entry in tetrad.metric],
        )
        return [dict(zip(orders, map(from_mpc, row), strict=True)) for row in rows]


def _our_tensor(
    reference: Reference, first: Member, origin: Vector, tetrad: Tetrad, depth: int
) -> tuple[list[Series], float] | None:
    """Its components, and log₂ of the largest. Golem95's form factors give it from S alone, where they exist."""
    face, legs = first.face, reference.legs
    pinch = [label + 1 for label in range(legs) if label not in face]
    if first.rank > len(face):
        return _from_components(reference, first, origin, pinch, depth)
    names = list(all_form_factors(legs, first.rank, pinch))
    entries = [{"name": name, "labels": list(labels), "pinch": pinch} for name, labels, _ in names]
    keys = [((first.rank - len(labels)) // 2, quantity.monomial) for _, labels, quantity in names]
    vectors = [added(offset, origin, -1) for offset in tetrad.offsets]
    length = max(exact_log2_modulus(entry) for vector in vectors for entry in vector)
    digits = depth
    while True:
        values = reference.values(digits, entries)
        if not all(isinstance(value, Value) for value in values):
            return _from_components(reference, first, origin, pinch, depth)
        ours = {key: series_of(value) for key, value in zip(keys, values, strict=True) if isinstance(value, Value)}
        tensor = _tensor(ours, [-2, -1, 0], first, vectors, tetrad, digits)
        log2_modulus = max(map(log2_modulus_of, tensor))
        terms = max(log2_modulus_of(series) + (len(key[1]) * length if key[1] else 0) for key, series in ours.items())
        # Near det S = 0 the form factors are far larger than the tensor.
        if log2_modulus > -math.inf and (terms - log2_modulus) / BITS_PER_DIGIT <= digits - depth + 2:
            return tensor, log2_modulus
        if log2_modulus == -math.inf or digits > 10 * depth + 100:
            return tensor, reference.log2_natural_scale(face, 4 - 2 * len(face) + first.rank)
        digits = depth + math.ceil((terms - log2_modulus) / BITS_PER_DIGIT)


def _from_components(
    reference: Reference, first: Member, origin: Vector, pinch: list[int], depth: int
) -> tuple[list[Series], float] | None:
    if reference.point.offsets is None:
        return None
    offsets = [added(offset, origin, -1) for offset in reference.point.offsets]
    entries: list[Entry] = [{"name": "T", "indices": list(mu), "pinch": pinch} for mu in monomials(4, first.rank)]
    values = reference.at({"offsets": offsets, "masses2": reference.point.masses2}, exact=True).values(depth, entries)
    tensor: list[Series] = [series_of(value) for value in values if not isinstance(value, GolemError)]
    log2_modulus = max(map(log2_modulus_of, tensor), default=-math.inf)
    return (tensor, log2_modulus) if len(tensor) == len(values) and log2_modulus > -math.inf else None


def _tetrad_of(point: Point, face: Face) -> Tetrad | None:
    """The point's own offsets, or else Gram and Schmidt's from its invariants. None if they span five dimensions.

    The axes have squares near ±1, and the longest is taken first, so that a small det G shows as small
    components rather than as nearly parallel axes, which would hide an error across them.
    """
    if point.offsets is not None:
        return Tetrad([point.offsets[i] for i in face], [ONE, -ONE, -ONE, -ONE])
    last = face[-1]
    gram = [
        [(point.invariant(i, last) + point.invariant(j, last) - point.invariant(i, j)) / 2 for j in face] for i in face
    ]
    units = [[ONE if i == j else ZERO for j in face] for i in face]
    # Where all that is left is light-like, a sum of two is not.
    directions = units + [added(a, b) for a, b in itertools.combinations(units, 2)]
    columns, metric, first = [], [], log2_largest(gram)
    for _ in range(4):
        images = [[dot(row, direction) for row in gram] for direction in directions]
        squares = list(map(dot, directions, images))
        square = max(squares, key=exact_log2_modulus)
        image = images[squares.index(square)]
        if not square:
            columns.append([ZERO] * len(face))
            metric.append(-ONE)
            continue
        length = power_of_two(round(exact_log2_modulus(square) / 2))
        columns.append([entry * length / square for entry in image])
        metric.append(length**2 / square)
        gram = [list(added(row, image, -entry / square)) for row, entry in zip(gram, image, strict=True)]
    if log2_largest(gram) > first + _FIFTH_DIMENSION:
        return None
    return Tetrad(list(zip(*columns, strict=True)), metric)


def _build_tensor(coefficients: Mapping[Key, Sequence[Any]], rank: int, vectors: Matrix, metric: Vector) -> Any:
    """Σ [g^m Δ_l1 … Δ_lp] coefficients[m, (l1 … lp)], with one row for each ascending tuple of Lorentz indices.

    Contracted with y_μ in every slot it is the polynomial

        Σ_m r! / (2^m m! p!) (g^{μν} y_μ y_ν)^m Σ_(l1 … lp) (Δ_l1·y) … (Δ_lp·y) coefficients[m, (l1 … lp)],

    which Horner's rule evaluates. Each coefficient is a list of numbers, which gives the columns.
    """
    width = len(next(iter(coefficients.values())))

    def times_axis(polynomial: Any, degree: int, axis: int) -> Any:
        product = np.zeros((count(4, degree + 1), width), dtype=object)
        product[[row for row, _, _ in product_rows(4, degree, (axis,), 1)]] = polynomial
        return product

    def horner(pairs: int, labels: Monomial) -> Any:
        degree = rank - 2 * pairs - len(labels)
        total = np.zeros((count(4, degree), width), dtype=object)
        if not degree:
            return total + np.array(coefficients.get((pairs, labels), [0] * width), dtype=object) * orderings(labels)
        inner = {label: horner(pairs, (*labels, label)) for label in range(labels[-1] if labels else 0, len(vectors))}
        for axis in range(4):
            total += times_axis(sum(part * vectors[label][axis] for label, part in inner.items()), degree - 1, axis)
        return total

    tensor = np.zeros((count(4, rank), width), dtype=object)
    for pairs in {pairs for pairs, _ in coefficients}:
        labels = rank - 2 * pairs
        term = horner(pairs, ()) * (factorial(rank) // (2**pairs * factorial(pairs) * factorial(labels)))
        for degree in range(labels, rank, 2):
            term = sum(times_axis(times_axis(term * metric[mu], degree, mu), degree + 1, mu) for mu in range(4))
        tensor += term
    return tensor / np.array([[gmpy2.mpfr(orderings(indices))] for indices in monomials(4, rank)], dtype=object)
