"""The differential equation in η of each face. With J = Σ J_n δⁿ and γ = a + (|F| − 1)/2:

    centre:   (ρ + η) J_n′ − γ J_n = −½ Σ_j c_j J_n(F∖j) − J_(n−1)
    slope:                    J_n′ = Σ_j v_j J_n(F∖j)

A flat face never enters: it has the weight zero in a centre, and in a slope that is the facet of a centre.
"""

from dataclasses import dataclass
from math import factorial
from typing import TypeAlias

from gmpy2 import mpq

from golem_mp.kinematics.faces import Centre, Face, Geometry, Slope, facets
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.precision.exact import Exact
from golem_mp.precision.tracked import Tracked


@dataclass(frozen=True, eq=False, slots=True)
class Equation:
    """`rho` is None for a slope. `facets` holds the weights on the right-hand side."""

    members: int
    gamma: Exact
    rho: Exact | None
    facets: tuple[tuple["Equation", Exact], ...]

    @property
    def volume(self) -> Exact:
        return mpq(1, factorial(self.members - 1))

    def is_constant(self, order: int) -> bool:
        """With a = 0, J₀ is the volume of the simplex."""
        return not order and 2 * self.gamma == self.members - 1

    def sources(self, order: int) -> list[tuple["Unknown", Exact]]:
        """The right-hand side for J_order."""
        terms = [((facet, order), weight) for facet, weight in self.facets]
        return [*terms, ((self, order - 1), -ONE)] if order and self.rho is not None else terms


Unknown: TypeAlias = tuple[Equation, int]
"""A face and an order in δ."""
Values: TypeAlias = dict[Unknown, Tracked]
"""At one η. Each unknown comes after those on its right-hand side."""


def weighted(series: Tracked, weight: Exact) -> Tracked:
    return -series if weight == -1 else series * weight


class Equations:
    """The equations of one point. Faces with the same block of S share theirs."""

    def __init__(self, geometry: Geometry, exponent: Exact) -> None:
        self._geometry = geometry
        self._exponent = exponent
        self._known: dict[tuple[tuple[Exact, ...], ...], Equation] = {}

    def __getitem__(self, face: Face) -> Equation:
        key = tuple(map(tuple, self._geometry[face].s))
        if key not in self._known:
            shape = self._geometry[face].shape
            assert isinstance(shape, Centre | Slope)
            rho, weights = (shape.rho, [-c / 2 for c in shape.c]) if isinstance(shape, Centre) else (None, shape.v)
            merged: dict[Equation, Exact] = {}
            for facet, weight in zip(facets(face), weights, strict=True):
                if facet and weight:
                    merged[self[facet]] = merged.get(self[facet], ZERO) + weight
            terms = tuple(term for term in merged.items() if term[1])
            self._known[key] = Equation(len(face), self._exponent + mpq(len(face) - 1, 2), rho, terms)
        return self._known[key]


def needed_for(equation: Equation, order: int) -> list[Unknown]:
    """The unknowns that the orders up to this one depend on, each after its own sources."""
    found = [equation]
    for each in found:
        found += [facet for facet, _ in each.facets if facet not in found]
    return [(each, n) for each in sorted(found, key=lambda each: each.members) for n in range(order + 1)]
