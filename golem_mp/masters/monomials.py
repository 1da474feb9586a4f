"""Monomials in the Feynman parameters of a face, as ascending tuples of positions in it, and their exact integrals."""

import itertools
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache, reduce
from math import comb, factorial, prod
from typing import TypeAlias

from gmpy2 import mpq

from golem_mp.kinematics.linear import ONE, Matrix
from golem_mp.precision.exact import Exact
from golem_mp.precision.polynomials import Multivariate, Powers, multivariate_product, powers_of

Monomial: TypeAlias = tuple[int, ...]


def count(variables: int, degree: int) -> int:
    return comb(variables + degree - 1, degree) if degree >= 0 else 0


@lru_cache(maxsize=256)
def monomials(variables: int, degree: int) -> dict[Monomial, int]:
    """The monomials of one degree, each with its row in a block."""
    if degree < 0:
        return {}
    return {m: row for row, m in enumerate(itertools.combinations_with_replacement(range(variables), degree))}


def orderings(monomial: Monomial) -> int:
    """How many ordered lists of labels give this monomial."""
    return factorial(len(monomial)) // prod(map(factorial, Counter(monomial).values()))


def restricted(monomial: Monomial, removed: int) -> Monomial:
    """A monomial without the variable `removed`, in the positions of the facet that lacks it."""
    return tuple(position - (position > removed) for position in monomial)


def dirichlet(powers: Powers) -> Exact:
    """∫ dz δ(1 − Σ z) Π z_i^α_i = Π α_i!/(N − 1 + Σ α_i)!"""
    return mpq(prod(map(factorial, powers)), factorial(len(powers) - 1 + sum(powers)))


def residue_polynomial(s: Matrix, k: int) -> Multivariate:
    """(−R²)^k/k!, the residue of Γ(ε − k) (R²)^(k−ε). It is zero for k < 0."""
    if k < 0:
        return {}
    pairs = {powers_of(len(s), (i, j)): s[i][j] / (2 if i == j else 1) for i, j in monomials(len(s), 2) if s[i][j]}
    return reduce(multivariate_product, [pairs] * k, {powers_of(len(s), ()): mpq(1, factorial(k))})


def residue_terms(variables: int, residue: Multivariate, monomial: Monomial) -> Iterator[tuple[Powers, Exact]]:
    """Each term of M (−R²)^k/k!, with its integral. Their sum is the ultraviolet pole of K(F, k, M)."""
    for term, coefficient in multivariate_product(residue, {powers_of(variables, monomial): ONE}).items():
        yield term, coefficient * dirichlet(term)
