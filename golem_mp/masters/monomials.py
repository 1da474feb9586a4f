"""Monomials in the Feynman parameters of a face, as ascending tuples of positions in it, and their exact integrals."""

import itertools
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from math import comb, factorial, prod
from typing import TypeAlias

from gmpy2 import mpq

from golem_mp.kinematics.linear import ONE, ZERO, Matrix
from golem_mp.precision.backends.protocol import Exact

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


def dirichlet(variables: int, monomial: Monomial) -> Exact:
    """∫ dz δ(1 − Σ z) M = Π α_i!/(N − 1 + Σ α_i)!"""
    return mpq(prod(map(factorial, Counter(monomial).values())), factorial(variables - 1 + len(monomial)))


def residue_polynomial(s: Matrix, k: int) -> dict[Monomial, Exact]:
    """The coefficients of (−R²)^k/k!, the residue of Γ(ε − k) (R²)^(k−ε). There are none for k < 0."""
    pairs = {(i, j): s[i][j] / (2 if i == j else 1) for i, j in monomials(len(s), 2) if s[i][j]}
    power: dict[Monomial, Exact] = {(): ONE} if k >= 0 else {}
    for n in range(1, k + 1):
        lower, power = power, {}
        for monomial, coefficient in lower.items():
            for pair, entry in pairs.items():
                product = tuple(sorted(monomial + pair))
                power[product] = power.get(product, ZERO) + coefficient * entry / n
    return power


def residue_terms(
    variables: int, residue: dict[Monomial, Exact], monomial: Monomial
) -> Iterator[tuple[Monomial, Exact]]:
    """Each monomial of M (−R²)^k/k!, with its integral. Their sum is the ultraviolet pole of K(F, k, M)."""
    for term, coefficient in residue.items():
        yield term + monomial, coefficient * dirichlet(variables, term + monomial)
