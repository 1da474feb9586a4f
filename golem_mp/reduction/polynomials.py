"""Homogeneous polynomials over a face: exact ones, and ones whose coefficients are Laurent series."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from gmpy2 import mpq

from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.linear import ZERO, Matrix, Vector
from golem_mp.masters.monomials import count, monomials, orderings
from golem_mp.precision.exact import Exact, ExactLike
from golem_mp.precision.laurent import Laurent, RowMap


@dataclass(frozen=True, slots=True)
class Form:
    """A polynomial with exact coefficients, in the order of `monomials`."""

    face: Face
    degree: int
    coefficients: Vector

    @staticmethod
    def constant(face: Face, value: Exact) -> Form:
        return Form(face, 0, [value])

    @staticmethod
    def linear(face: Face, vector: Vector) -> Form:
        """Σ vector_l x_l."""
        return Form(face, 1, vector)

    @staticmethod
    def quadratic(face: Face, matrix: Matrix) -> Form:
        """Σ matrix_jl x_j x_l, for a symmetric matrix."""
        return Form(face, 2, [matrix[j][i] * (1 if i == j else 2) for i, j in monomials(len(face), 2)])

    def on(self, face: Face) -> Form:
        """The same polynomial among the variables of a larger face."""
        coefficients = [ZERO] * count(len(face), self.degree)
        rows = product_rows(len(face), 0, _positions(self.face, face), self.degree)
        for row, _, source in rows:
            coefficients[row] = self.coefficients[source]
        return Form(face, self.degree, coefficients)

    def scaled(self, factor: ExactLike) -> Form:
        return Form(self.face, self.degree, [factor * entry for entry in self.coefficients])

    def __add__(self, other: Form) -> Form:
        pairs = zip(self.coefficients, other.coefficients, strict=True)
        return Form(self.face, self.degree, [a + b for a, b in pairs])

    def __mul__(self, other: Form) -> Form:
        variables, degree = len(self.face), self.degree + other.degree
        coefficients = [ZERO] * count(variables, degree)
        for row, left, right in product_rows(variables, self.degree, tuple(range(variables)), other.degree):
            coefficients[row] = coefficients[row] + self.coefficients[left] * other.coefficients[right]
        return Form(self.face, degree, coefficients)


@dataclass(frozen=True, slots=True)
class Polynomial:
    """A polynomial whose coefficients are the rows of a block."""

    face: Face
    degree: int
    block: Laurent

    @staticmethod
    def collecting(face: Face, degree: int, components: Laurent, factor: int = 1) -> Polynomial:
        """factor · Σ components_(l1 … lp) x_l1 … x_lp, summed over ordered labels."""
        return Polynomial(face, degree, _reweighted(components, len(face), degree, factor, power=1))

    def components(self) -> Laurent:
        """The inverse of `collecting`."""
        return _reweighted(self.block, len(self.face), self.degree, 1, power=-1)


def sum_of_products(terms: Sequence[tuple[Form, Polynomial]]) -> Polynomial:
    """Σ form · polynomial. The forms share a face, and each polynomial lives on it or on a subface."""
    first, second = terms[0]
    layout = tuple((form.degree, _positions(part.face, first.face), part.degree) for form, part in terms)
    factors = second.block.coefficients.arithmetic.vector([c for form, _ in terms for c in form.coefficients])
    block = _product_map(len(first.face), layout)(factors, [part.block for _, part in terms])
    return Polynomial(first.face, first.degree + second.degree, block)


def _positions(subface: Face, face: Face) -> tuple[int, ...]:
    return tuple(map(face.index, subface))


@lru_cache(maxsize=512)
def product_rows(
    variables: int, left_degree: int, positions: tuple[int, ...], right_degree: int
) -> list[tuple[int, int, int]]:
    """(product, left, right) rows, for a right factor that holds only the variables at `positions`."""
    products = monomials(variables, left_degree + right_degree)
    return [
        (products[tuple(sorted((*left, *(positions[i] for i in right))))], left_row, right_row)
        for right, right_row in monomials(len(positions), right_degree).items()
        for left, left_row in monomials(variables, left_degree).items()
    ]


@lru_cache(maxsize=256)
def _product_map(variables: int, layout: tuple[tuple[int, tuple[int, ...], int], ...]) -> RowMap:
    terms = []
    factor = source = 0
    for left_degree, positions, right_degree in layout:
        rows = product_rows(variables, left_degree, positions, right_degree)
        terms += [(row, factor + left, source + right) for row, left, right in rows]
        factor += count(variables, left_degree)
        source += count(len(positions), right_degree)
    return RowMap(terms, count(variables, layout[0][0] + layout[0][2]))


def _reweighted(block: Laurent, variables: int, degree: int, factor: int, power: int) -> Laurent:
    if degree < 2 and factor == 1:
        return block
    weights, diagonal = _weight_map(variables, degree)
    return diagonal(
        block.coefficients.arithmetic.vector([factor * w if power > 0 else mpq(factor, w) for w in weights]), [block]
    )


@lru_cache(maxsize=64)
def _weight_map(variables: int, degree: int) -> tuple[list[int], RowMap]:
    each = [orderings(monomial) for monomial in monomials(variables, degree)]
    weights = sorted(set(each))
    return weights, RowMap(((row, weights.index(w), row) for row, w in enumerate(each)), len(each))
