"""Exact integrals of polynomials over the Feynman simplex, and the ultraviolet pole that they give."""

from collections import Counter
from collections.abc import Iterator
from math import factorial, prod

from gmpy2 import mpq

from golem_mp.kinematics.linear import ONE, ZERO, Matrix
from golem_mp.masters.monomials import Monomial, monomials
from golem_mp.precision.backends.protocol import Exact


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
