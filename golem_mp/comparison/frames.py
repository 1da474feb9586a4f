"""Four-vectors for a set of propagators, also where only S is known, and the tensor that coefficients build on them."""

import itertools
from collections.abc import Mapping, Sequence
from math import factorial
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, added, dot, largest_size
from golem_mp.kinematics.point import Point
from golem_mp.masters.monomials import Monomial, count, monomials, orderings
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import exact_size, power_of_two

_FIFTH_DIMENSION = -17
"""log₂ of the largest fifth pivot, against the first, that rounded invariants of a hexagon explain."""


class Frame(NamedTuple):
    """The components of each r_i along four orthogonal axes, and the diagonal of g^{μν} there."""

    offsets: Matrix
    metric: Vector


def frame_of(point: Point, face: Face) -> Frame | None:
    """The point's own offsets, or else Gram and Schmidt's from its invariants. None if they span five dimensions.

    The axes have squares near ±1, and the longest is taken first, so that a small det G shows as small
    components rather than as nearly parallel axes, which would hide an error across them.
    """
    if point.offsets is not None:
        return Frame([point.offsets[i] for i in face], [ONE, -ONE, -ONE, -ONE])
    last = face[-1]
    gram = [
        [(point.invariant(i, last) + point.invariant(j, last) - point.invariant(i, j)) / 2 for j in face] for i in face
    ]
    units = [[ONE if i == j else ZERO for j in face] for i in face]
    # Where all that is left is light-like, a sum of two is not.
    directions = units + [added(a, b) for a, b in itertools.combinations(units, 2)]
    columns, metric, first = [], [], largest_size(gram)
    for _ in range(4):
        images = [[dot(row, direction) for row in gram] for direction in directions]
        square, image = max(((dot(a, b), b) for a, b in zip(directions, images, strict=True)), key=_square_size)
        if not square:
            columns.append([ZERO] * len(face))
            metric.append(-ONE)
            continue
        length = power_of_two(round(exact_size(square) / 2))
        columns.append([entry * length / square for entry in image])
        metric.append(length**2 / square)
        gram = [list(added(row, image, -entry / square)) for row, entry in zip(gram, image, strict=True)]
    if largest_size(gram) > first + _FIFTH_DIMENSION:
        return None
    return Frame(list(zip(*columns, strict=True)), metric)


def _square_size(candidate: tuple[Exact, Vector]) -> float:
    return exact_size(candidate[0])


def to_mpc(number: Exact) -> Any:
    """In the active gmpy2 context."""
    return gmpy2.mpc(gmpy2.mpfr(number.real), gmpy2.mpfr(number.imag))


def build_tensor(
    coefficients: Mapping[tuple[int, Monomial], Sequence[Any]], rank: int, vectors: Matrix, metric: Vector
) -> Any:
    """Σ [g^m Δ_l1 … Δ_lp] coefficients[m, (l1 … lp)], with one row for each ascending tuple of Lorentz indices.

    Contracted with y_μ in every slot it is the polynomial

        Σ_m r! / (2^m m! p!) (g^{μν} y_μ y_ν)^m Σ_(l1 … lp) (Δ_l1·y) … (Δ_lp·y) coefficients[m, (l1 … lp)],

    which Horner's rule evaluates. Each coefficient is a list of numbers, which gives the columns.
    """
    width = len(next(iter(coefficients.values())))

    def times_axis(polynomial: Any, degree: int, axis: int) -> Any:
        product = np.zeros((count(4, degree + 1), width), dtype=object)
        rows = monomials(4, degree + 1)
        product[[rows[tuple(sorted((*monomial, axis)))] for monomial in monomials(4, degree)]] = polynomial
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
