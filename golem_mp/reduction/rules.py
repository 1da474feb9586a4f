"""The four rules that reduce every K(F, k, M) to masters. All four are Gauss's theorem on the simplex.

Write a = k − ε, ∂_v M = Σ_l v_l ∂M/∂z_l and Σ_v(k, M) = Σ_j v_j K(F∖j, k, M), where K(F∖j, k, M) is zero
if M holds z_j. Only the dimension rule depends on ε. The others act on a *block* at once: all monomials of one
degree, and all orders in ε.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from golem_mp.kinematics.faces import Centre, Face, Flat, Geometry, Slope, facets
from golem_mp.kinematics.linear import ZERO, Matrix, dot
from golem_mp.masters.formula_choice import Masters, master_level
from golem_mp.masters.monomials import Monomial, count, monomials, restricted
from golem_mp.precision.exact import Exact, ExactLike
from golem_mp.precision.laurent import Laurent, RowMap, Term, combine, join, pole_order
from golem_mp.precision.polynomials import product
from golem_mp.precision.tracked import Arithmetic, Tracked, concatenate

ORDERS = range(-2, 1)
"""The powers of ε that are returned by default."""
Numerators: TypeAlias = dict[tuple[int, int, int], dict[Monomial, Exact]]
"""Homogeneous polynomials, by the power of ε before them, the k of their integral, and their degree."""


class Expansion(NamedTuple):
    """The series through ε^order, or the value at a fixed `epsilon`."""

    order: int = 0
    epsilon: Exact | None = None


class _RuleCoefficients(NamedTuple):
    """The coefficients of a face's numerator rule or slope rule."""

    numbers: Tracked
    """x(c) for each variable x, if there is a centre. Then for each direction v: −v, and −x(v) unless x is z."""
    is_needed: list[bool]
    """For the face and for each facet: whether its block at k + 1 has a coefficient that is not zero."""


class NumeratorRules(ABC):
    """The numerator rule and the slope rule, which hold for monomials in any variables x that are linear in z."""

    orders = ORDERS
    epsilon: Exact = ZERO
    """The series are in powers of ε less this."""

    def __init__(self, arithmetic: Arithmetic, variables: Matrix = ()) -> None:
        """Each of the `variables` is a list of coefficients of the z_j. With none, the z themselves are taken."""
        self.arithmetic = arithmetic
        self._variables = variables
        self._blocks: dict[tuple[Face, int, int, range], Laurent] = {}
        self._factors: dict[Face, _RuleCoefficients] = {}

    def block(self, face: Face, k: int, degree: int = 0, orders: range | None = None) -> Laurent:
        """K(F, k, M) for every monomial M of this degree, in the rows that `monomials` gives."""
        key = face, k, degree, orders or self.orders
        block = self._blocks.get(key)
        if block is None:
            block = self._blocks[key] = self._reduce(*key)
        return block

    def integral(self, face: Face, numerators: Numerators) -> Laurent:
        """Σ ε^e K(F, k, P) over the polynomials P."""
        terms: list[Term] = []
        for (order, k, degree), polynomial in numerators.items():
            if order < len(self.orders) or self.epsilon:
                rows = monomials(len(self._variables or face), degree)
                total = RowMap(((0, n, rows[monomial]) for n, monomial in enumerate(polynomial)), 1)
                block = total(self.arithmetic.vector(list(polynomial.values())), [self.block(face, k, degree)])
                terms.append((product([(self.epsilon, 1)] * order), block))
        return combine(terms, self.orders) if terms else Laurent.zero(self.arithmetic, self.orders)

    @abstractmethod
    def _reduce(self, face: Face, k: int, degree: int, orders: range) -> Laurent: ...

    def _numerator_rule(self, face: Face, centre: Centre, k: int, degree: int, orders: range) -> Laurent:
        """K(F, k, x M) = x(c) K(F, k, M) − K(F, k+1, ∂_w M) − Σ_w(k+1, M), with w = Σ_l w^l ∂x/∂z_l."""
        factors = self._factors_of(face, centre)
        sources = [self.block(face, k, degree - 1, orders), *self._sources(face, factors, k + 1, degree - 1, orders)]
        return _numerator_map(len(face), degree, len(self._variables))(factors.numbers, sources)

    def _slope_rule(self, face: Face, slope: Slope, k: int, degree: int, orders: range) -> Laurent:
        """K(F, k, M) = −K(F, k+1, ∂_v M) − Σ_v(k+1, M)."""
        factors = self._factors_of(face, slope)
        sources = self._sources(face, factors, k + 1, degree, orders)
        return _slope_map(len(face), degree, len(self._variables))(factors.numbers, sources)

    def _sources(self, face: Face, factors: _RuleCoefficients, k: int, degree: int, orders: range) -> list[Laurent]:
        """The blocks that K(F, k, ∂_v M) + Σ_v(k, M) is made of."""
        parts = (face, *facets(face))
        degrees = (degree - 1, *[degree] * len(face))
        return [
            self.block(part, k, its_degree, orders)
            if is_needed
            else Laurent.zero(self.arithmetic, orders, count(len(self._variables or part), its_degree))
            for part, its_degree, is_needed in zip(parts, degrees, factors.is_needed, strict=True)
        ]

    def _factors_of(self, face: Face, shape: Centre | Slope) -> _RuleCoefficients:
        if face not in self._factors:
            at_centre, directions = (shape.c, shape.w) if isinstance(shape, Centre) else ([], [shape.v])
            slopes = directions
            if variables := [[x[j] for j in face] for x in self._variables]:
                if isinstance(shape, Centre):
                    at_centre = [dot(shape.c, x) for x in variables]
                    directions = [[dot(w, x) for w in shape.w] for x in variables]
                slopes = [[dot(v, x) for x in variables] for v in directions]
            rows = [[*v, *slope] for v, slope in zip(directions, slopes, strict=True)] if variables else directions
            numbers = self.arithmetic.vector([*at_centre, *(-entry for row in rows for entry in row)])
            self._factors[face] = _RuleCoefficients(
                numbers, [any(map(any, slopes)), *map(any, zip(*directions, strict=True))]
            )
        return self._factors[face]


class Reduction(NumeratorRules):
    """The integrals K(F, k, M) of one point in one arithmetic, each computed once."""

    has_true_pentagon = False

    def __init__(self, arithmetic: Arithmetic, geometry: Geometry, masters: Masters | None = None) -> None:
        super().__init__(arithmetic)
        self.geometry = geometry
        self.masters = masters or Masters(arithmetic, geometry)

    def has_own_rule(self, face: Face) -> bool:
        """Whether a subclass takes this face out of the four rules."""
        return False

    def vanishes(self, face: Face) -> bool:
        return self.geometry[face].is_scaleless

    def _reduce(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        geometry = self.geometry[face]
        if degree < 0 or self.vanishes(face):
            return Laurent.zero(self.arithmetic, orders, count(len(face), degree))
        if not degree and (same := self.geometry.representative(face)) != face:
            return self.block(same, k, 0, orders)
        if len(face) == 1 and degree:  # z = 1
            return self.block(face, k, 0, orders)
        if len(face) == 1 and self._has_closed_form(face):
            return self.masters.tadpole(face, k, orders)
        shape = geometry.shape
        if isinstance(shape, Slope):
            return self._slope_rule(face, shape, k, degree, orders)
        if isinstance(shape, Flat):
            return self._flat_rule(face, shape, k, degree, orders)
        if degree:
            return self._numerator_rule(face, shape, k, degree, orders)
        return self._dimension_rule(face, shape, k, orders)

    def _has_closed_form(self, face: Face) -> bool:
        """Without one, tadpoles and four-dimensional boxes too go through the dimension rule to their masters."""
        return True

    def _level(self, face: Face) -> int:
        return master_level(len(face))

    def _master(self, face: Face, centre: Centre, orders: range) -> Laurent:
        return self.masters.master(face, orders) if centre.rho else self._pentagon_poles(face, centre, orders)

    def _pentagon_poles(self, face: Face, centre: Centre, orders: range) -> Laurent:
        """With ρ = 0 the six-dimensional pentagon, Σ_c(−2, 1)/(−2ε), can be infrared divergent.

        Its finite part cancels like any pentagon's, but the −ε of a μ² in the numerator leaves its poles.
        """
        boxes: list[Term] = [
            ([c_j], self.block(box, -2, 0, orders)) for c_j, box in zip(centre.c, facets(face), strict=True) if c_j
        ]
        poles = combine(boxes, range(orders.start, 0), [0, -2]).coefficients
        return Laurent(orders.start, concatenate([poles, self.arithmetic.zeros(1, 1)]))

    def _four_dimensional_box(self, face: Face, orders: range) -> Laurent | None:
        """A closed form that saves the way round through six dimensions, where there is one."""
        box = self.masters.four_dimensional_box(face) if orders[-1] == 0 and self._has_closed_form(face) else None
        return Laurent.of(0, [box]).padded(orders.start) if box else None

    def _inverse_rule(self, face: Face, k: int, degree: int, orders: range) -> Laurent:
        """The rules with S⁻¹ in place of G⁻¹, which lead up in dimension. With v row l of S⁻¹,

        K(F, k, z_l M) = b_l (|F| + 1 + 2a + deg M) K(F, k+1, M) − K(F, k+1, ∂_v M) − Σ_v(k+1, M)

        and the sum over l gives K(F, k, 1).
        """
        part, lower = self.geometry[face], max(degree - 1, 0)
        growth = [len(face) + 1 + 2 * k + lower, -2]
        boundary = [self.block(facet, k + 1, lower, orders) for facet in facets(face)]
        total_b = sum(part.b)
        if not degree:
            terms: list[Term] = [([-b_j], block) for b_j, block in zip(part.b, boundary, strict=True)]
            if total_b:
                terms.append(([total_b * term for term in growth], self.block(face, k + 1, 0, orders)))
            return combine(terms, orders)
        raised = combine([(growth, self.block(face, k + 1, lower, orders))], orders)
        factors = self.arithmetic.vector([*part.b, *(-entry for row in part.inverse for entry in row)])
        sources = [raised, self.block(face, k + 1, degree - 2, orders), *boundary]
        return _numerator_map(len(face), degree, 0)(factors, sources)

    def _flat_rule(self, face: Face, flat: Flat, k: int, degree: int, orders: range) -> Laurent:
        """K(F, k, ∂_v(z_p M)) = −Σ_v(k, z_p M), solved for K(F, k, M).

        The other terms on the left hold one more power of z_p, so the monomials are found from z_p^degree down.
        """
        p = flat.pivot
        boundary = join(
            [
                self.block(facet, k, degree + 1, orders)
                if flat.v[j] and j != p
                else Laurent.zero(self.arithmetic, orders, count(len(facet), degree + 1))
                for j, facet in enumerate(facets(face))
            ]
        )
        steps, rows = _flat_maps(len(face), degree, p)
        layers = [Laurent.zero(self.arithmetic, orders, 0)]
        for power, step in steps:
            factors = self.arithmetic.vector([-v / (flat.v[p] * (power + 1)) for v in flat.v])
            layers.append(step(factors, [layers[-1], boundary]))
        return join(layers).take(rows)

    def _dimension_rule(self, face: Face, centre: Centre, k: int, orders: range) -> Laurent:
        """(|F| − 1 + 2a) K(F, k, 1) = Σ_c(k, 1) − 2ρ K(F, k−1, 1).

        It steps k up or down to the master. With ρ = 0 it needs none, and that gives the infrared poles.
        """
        level, offset = self._level(face), len(face) - 1 - 2 * self.epsilon
        if k == level and (centre.rho or (len(face) == 5 and not self.has_true_pentagon)):
            return self._master(face, centre, orders)
        if (len(face), k) == (4, -2) and centre.rho and (box := self._four_dimensional_box(face, orders)):
            return box
        terms: list[Term] = []
        divisor: list[ExactLike]
        if centre.rho and k < level:
            upper, divisor, needed = k + 1, [2 * centre.rho], orders
            if (len(face), upper, orders[-1]) != (3, -1, 0) or self.epsilon:  # ε times the finite triangle
                terms.append(([-(offset + 2 * upper), 2], self.block(face, upper, 0, needed)))
        else:
            upper, divisor = k, [offset + 2 * k, -2]
            needed = range(orders.start, orders.stop + pole_order(divisor))
            if centre.rho:
                terms.append(([-2 * centre.rho], self.block(face, k - 1, 0, needed)))
        for c_j, facet in zip(centre.c, facets(face), strict=True):
            if c_j and not self.vanishes(facet):
                terms.append(([c_j], self.block(facet, upper, 0, needed)))
        return combine(terms, orders, divisor) if terms else Laurent.zero(self.arithmetic, orders)


def _gauss_terms(members: int, monomial: Monomial, variables: int) -> Iterator[tuple[int, int]]:
    """The terms of K(F, ∂_v M) + Σ_v(M), as (l, row): that row times entry l of v, followed by each x(v).

    The rows are those of the face's block of one degree less, followed by each facet's block. M is in so many
    `variables` x, or for none in the z, where x(v) is v itself.
    """
    lower = monomials(variables or members, len(monomial) - 1)
    for place, position in enumerate(monomial):
        yield position + (members if variables else 0), lower[monomial[:place] + monomial[place + 1 :]]
    yield from _boundary_terms(members, monomial, len(lower), variables)


def _boundary_terms(members: int, monomial: Monomial, offset: int, variables: int = 0) -> Iterator[tuple[int, int]]:
    on_facet = monomials(variables or members - 1, len(monomial))
    for j in range(members):
        if variables or j not in monomial:
            yield j, offset + j * len(on_facet) + on_facet[monomial if variables else restricted(monomial, j)]


@lru_cache(maxsize=192)
def _numerator_map(members: int, degree: int, variables: int) -> RowMap:
    directions = variables or members
    lower, terms = monomials(directions, degree - 1), []
    for monomial, row in monomials(directions, degree).items():
        label, rest = monomial[0], monomial[1:]
        terms.append((row, label, lower[rest]))
        for position, source in _gauss_terms(members, rest, variables):
            terms.append((row, directions + (members + variables) * label + position, len(lower) + source))
    return RowMap(terms, count(directions, degree))


@lru_cache(maxsize=192)
def _slope_map(members: int, degree: int, variables: int) -> RowMap:
    rows = monomials(variables or members, degree)
    return RowMap(((row, *term) for m, row in rows.items() for term in _gauss_terms(members, m, variables)), len(rows))


@lru_cache(maxsize=128)
def _flat_maps(variables: int, degree: int, p: int) -> tuple[list[tuple[int, RowMap]], list[int]]:
    """A map for each power of z_p, from the previous layer and the boundary; and the rows of the joined layers."""
    steps = []
    found: dict[Monomial, int] = {}
    previous: dict[Monomial, int] = {}
    for power in range(degree, -1, -1):
        layer = [m for m in monomials(variables, degree) if m.count(p) == power]
        terms = []
        for row, monomial in enumerate(layer):
            raised = tuple(sorted((*monomial, p)))
            for place, position in enumerate(raised):
                if position != p:
                    terms.append((row, position, previous[raised[:place] + raised[place + 1 :]]))
            terms += [(row, *term) for term in _boundary_terms(variables, raised, len(previous))]
            found[monomial] = len(found)
        steps.append((power, RowMap(terms, len(layer))))
        previous = {monomial: row for row, monomial in enumerate(layer)}
    return steps, [found[monomial] for monomial in monomials(variables, degree)]
