"""Integrals with a polynomial in the loop momentum on top.

With Feynman parameters, k + r_N = x + l, where x^μ = −Σ_j z_j (r_j − r_N)^μ. Averaging over l pairs off its
components: each pair gives −½ g^{μν} and two more dimensions. What is left is a polynomial in the four x^μ.
"""

import itertools
import operator
from collections.abc import Iterator, Mapping
from functools import lru_cache, reduce
from math import comb, prod
from typing import TypeAlias

from gmpy2 import mpq

from golem_mp.kinematics.faces import Centre, Face, Flat, facets
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, dot
from golem_mp.masters.monomials import Monomial, count, monomials
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.laurent import Laurent, RowMap
from golem_mp.reduction.polynomials import Form
from golem_mp.reduction.rules import Reduction

_METRIC = (1, -1, -1, -1)

Numerator: TypeAlias = Mapping[tuple[int, ...], Exact]
"""Coefficients by the powers of the loop momentum's four components, of μ², and of ε."""


def rank_of(numerator: Numerator) -> int:
    return max((sum(powers[:4]) + 2 * powers[4] for powers in numerator), default=0)


def shifted(numerator: Numerator, shift: Vector) -> Numerator:
    """The same polynomial in k, by the powers of k + shift."""
    for mu, entry in enumerate(shift):
        if entry:
            moved: dict[tuple[int, ...], Exact] = {}
            for powers, coefficient in numerator.items():
                for n in range(powers[mu] + 1):
                    key = (*powers[:mu], n, *powers[mu + 1 :])
                    term = coefficient * comb(powers[mu], n) * (-entry) ** (powers[mu] - n)
                    moved[key] = moved.get(key, ZERO) + term
            numerator = {powers: coefficient for powers, coefficient in moved.items() if coefficient}
    return numerator


def averaged(numerator: Numerator) -> Iterator[tuple[int, int, Monomial, Exact]]:
    """The terms (e, m, M, c) of the integral, which is Σ c ε^e I^(n+2m)[M(x)].

    The metric is diagonal, so only equal components pair, 2m of n in C(n, 2m) (2m − 1)!! ways. A factor (μ²)^p is
    −ε (1 − ε) … (p − 1 − ε) and 2p more dimensions.
    """
    for (*slots, extra, order), coefficient in numerator.items():
        rising = [ONE]
        for n in range(extra):
            rising = [n * same - lower for same, lower in zip([*rising, 0], [0, *rising], strict=True)]
        for pairs in itertools.product(*(range(n // 2 + 1) for n in slots)):
            factor = coefficient
            for mu, (n, m) in enumerate(zip(slots, pairs, strict=True)):
                factor = factor * comb(n, 2 * m) * prod(range(1, 2 * m, 2)) * mpq(-_METRIC[mu], 2) ** m
            monomial = tuple(mu for mu in range(4) for _ in range(slots[mu] - 2 * pairs[mu]))
            for power, term in enumerate(rising, start=order):
                if term:
                    yield power, sum(pairs) + extra, monomial, factor * term


def feynman_form(face: Face, offsets: Matrix, monomial: Monomial) -> Form:
    """M(x) as a polynomial in z."""
    factors = (Form.linear(face, [-offsets[j][mu] for j in face]) for mu in monomial)
    return reduce(operator.mul, factors, Form.constant(face, ONE))


class Moments:
    """K(F, k, M) for monomials M in the x^μ. A block has at most 455 rows, however many legs there are.

    The x^μ are linear in z, so the numerator and slope rules hold for them as they stand.
    """

    def __init__(self, reduction: Reduction, offsets: Matrix) -> None:
        """`offsets` are the r_j − r_N, in the geometry's units."""
        self._reduction = reduction
        self._offsets = offsets
        self._blocks: dict[tuple[Face, int, int], Laurent] = {}
        self._forms: dict[tuple[Face, Monomial], Form] = {}

    def block(self, face: Face, k: int, degree: int) -> Laurent:
        if (face, k, degree) not in self._blocks:
            self._blocks[face, k, degree] = self._reduce(face, k, degree)
        return self._blocks[face, k, degree]

    def _form(self, face: Face, monomial: Monomial) -> Form:
        if len(monomial) < 2:
            return feynman_form(face, self._offsets, monomial)
        if (face, monomial) not in self._forms:
            self._forms[face, monomial] = self._form(face, monomial[:1]) * self._form(face, monomial[1:])
        return self._forms[face, monomial]

    def _reduce(self, face: Face, k: int, degree: int) -> Laurent:
        reduction = self._reduction
        if degree <= 0:
            return reduction.block(face, k, degree)
        shape = reduction.geometry[face].shape
        if len(face) == 1 or isinstance(shape, Flat) or reduction.has_own_rule(face):
            return self._through_labels(face, k, degree)
        x = [[-self._offsets[j][mu] for j in face] for mu in range(4)]
        if isinstance(shape, Centre):
            directions = [[dot(row, x_mu) for row in shape.w] for x_mu in x]
            same = [dot(shape.c, x_mu) for x_mu in x]
            first, lower = [self.block(face, k, degree - 1)], degree - 1
        else:
            directions, same, first, lower = [list(shape.v)], [], [], degree
        slopes = [dot(v, x_mu) for v in directions for x_mu in x]
        weights = [v_j for v in directions for v_j in v]

        def raised(part: Face, its_degree: int, is_needed: bool) -> Laurent:
            if is_needed and its_degree >= 0:
                return self.block(part, k + 1, its_degree)
            return Laurent.zero(reduction.arithmetic, reduction.orders, count(4, its_degree))

        sources = [*first, raised(face, lower - 1, any(slopes))]
        sources += [raised(facet, lower, any(weights[j :: len(face)])) for j, facet in enumerate(facets(face))]
        factors = reduction.arithmetic.vector([*same, *(-entry for entry in (*slopes, *weights))])
        return _gauss_map(len(face), degree, bool(same))(factors, sources)

    def _through_labels(self, face: Face, k: int, degree: int) -> Laurent:
        forms = [self._form(face, monomial).coefficients for monomial in monomials(4, degree)]
        entries = [(row, label, c) for row, form in enumerate(forms) for label, c in enumerate(form) if c]
        rows = RowMap(((row, n, label) for n, (row, label, _) in enumerate(entries)), len(forms))
        factors = self._reduction.arithmetic.vector([c for *_, c in entries])
        return rows(factors, [self._reduction.block(face, k, degree)])


@lru_cache(maxsize=64)
def _gauss_map(members: int, degree: int, has_centre: bool) -> RowMap:
    """K(k, x^μ M) = c·x^μ K(k, M) − K(k+1, ∂_v M) − Σ_v(k+1, M) with v = w·x^μ; or the last two for a slope."""
    directions, lower = (4, degree - 1) if has_centre else (1, degree)
    own, derived = monomials(4, lower), monomials(4, lower - 1)
    slopes, start = (4, len(own)) if has_centre else (0, 0)
    terms = []
    for monomial, row in monomials(4, degree).items():
        mu, rest = (monomial[0], monomial[1:]) if has_centre else (0, monomial)
        if has_centre:
            terms.append((row, mu, own[rest]))
        for place, nu in enumerate(rest):
            terms.append((row, slopes + 4 * mu + nu, start + derived[rest[:place] + rest[place + 1 :]]))
        for j in range(members):
            terms.append(
                (row, slopes + 4 * directions + members * mu + j, start + len(derived) + j * len(own) + own[rest])
            )
    return RowMap(terms, count(4, degree))
