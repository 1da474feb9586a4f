"""Integrals with a polynomial in the loop momentum on top.

With Feynman parameters, k + r_N = x + l, where x^μ = −Σ_j z_j (r_j − r_N)^μ. Averaging over l pairs off its
components: each pair gives −½ g^{μν} and two more dimensions. What is left is a polynomial in the four x^μ.
"""

import itertools
import operator
from collections.abc import Iterable, Iterator
from functools import reduce
from math import comb, prod
from typing import TypeAlias

from gmpy2 import mpq

from golem_mp.caching import cached_method
from golem_mp.kinematics.faces import Centre, Face, Flat
from golem_mp.kinematics.linear import METRIC, ONE, Matrix
from golem_mp.masters.monomials import Monomial, monomials
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent, RowMap
from golem_mp.precision.polynomials import Multivariate, Powers, product
from golem_mp.reduction.polynomials import Form
from golem_mp.reduction.rules import NumeratorRules, Reduction

Numerator: TypeAlias = Multivariate
"""Coefficients by the powers of the loop momentum's four components, of μ², and of ε."""


def rank_of(numerator: Iterable[Powers]) -> int:
    return max((sum(powers[:4]) + 2 * powers[4] for powers in numerator), default=0)


def averaged(numerator: Numerator) -> Iterator[tuple[int, int, Monomial, Exact]]:
    """The terms (e, m, M, c) of the integral, which is Σ c ε^e I^(n+2m)[M(x)].

    The metric is diagonal, so only equal components pair, 2m of n in C(n, 2m) (2m − 1)!! ways. A factor (μ²)^p is
    −ε (1 − ε) … (p − 1 − ε) and 2p more dimensions.
    """
    for (*slots, extra, order), coefficient in numerator.items():
        rising = product((n, -1) for n in range(extra))
        for pairs in itertools.product(*(range(n // 2 + 1) for n in slots)):
            factor = coefficient
            for mu, (n, m) in enumerate(zip(slots, pairs, strict=True)):
                factor = factor * comb(n, 2 * m) * prod(range(1, 2 * m, 2)) * mpq(-METRIC[mu], 2) ** m
            monomial = tuple(mu for mu in range(4) for _ in range(slots[mu] - 2 * pairs[mu]))
            for power, term in enumerate(rising, start=order):
                if term:
                    yield power, sum(pairs) + extra, monomial, factor * term


def feynman_form(face: Face, offsets: Matrix, monomial: Monomial) -> Form:
    """M(x) as a polynomial in z."""
    factors = (Form.linear(face, [-offsets[j][mu] for j in face]) for mu in monomial)
    return reduce(operator.mul, factors, Form.constant(face, ONE))


class Moments(NumeratorRules):
    """K(F, k, M) for monomials M in the x^μ. A block has at most 455 rows, however many legs there are."""

    def __init__(self, reduction: Reduction, offsets: Matrix) -> None:
        """`offsets` are the r_j − r_N, in the geometry's units."""
        super().__init__(reduction.arithmetic, [[-r[mu] for r in offsets] for mu in range(4)])
        self.orders, self.epsilon = reduction.orders, reduction.epsilon
        self._reduction = reduction
        self._offsets = offsets

    @cached_method
    def _form(self, face: Face, monomial: Monomial) -> Form:
        if len(monomial) < 2:
            return feynman_form(face, self._offsets, monomial)
        return self._form(face, monomial[:1]) * self._form(face, monomial[1:])

    def _reduce(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        reduction = self._reduction
        if degree <= 0:
            return reduction.block(face, k, degree)
        shape = reduction.geometry[face].shape
        if len(face) == 1 or isinstance(shape, Flat) or reduction.has_own_rule(face):
            return self._through_labels(face, k, degree)
        if isinstance(shape, Centre):
            return self._numerator_rule(face, shape, k, degree, orders)
        return self._slope_rule(face, shape, k, degree, orders)

    def _through_labels(self, face: Face, k: int, degree: int) -> Laurent:
        forms = [self._form(face, monomial).coefficients for monomial in monomials(4, degree)]
        entries = [(row, label, c) for row, form in enumerate(forms) for label, c in enumerate(form) if c]
        rows = RowMap(((row, n, label) for n, (row, label, _) in enumerate(entries)), len(forms))
        factors = self._reduction.arithmetic.vector([c for *_, c in entries])
        return rows(factors, [self._reduction.block(face, k, degree)])
