"""Derivatives of Golem95's five- and six-point form factors: their own formulas, on Taylor series."""

import itertools
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import factorial, prod
from typing import Any, cast

from gmpy2 import mpq

from golem_mp.caching import cached_method
from golem_mp.kinematics.faces import Face, Geometry
from golem_mp.kinematics.landau import LandauTest
from golem_mp.kinematics.linear import ZERO, dot
from golem_mp.kinematics.variation import Changes
from golem_mp.masters.monomials import monomials
from golem_mp.precision.binary import power_of_two
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent, Term, combine
from golem_mp.precision.polynomials import Jet, Powers, powers_of
from golem_mp.reduction.derivatives import Derivative, displaced
from golem_mp.reduction.engine import Engine
from golem_mp.reduction.five_and_six_point import FormFactors, Forms
from golem_mp.reduction.polynomials import Form, Polynomial, sum_of_products
from golem_mp.reduction.quantities import ManyLegFormFactor
from golem_mp.reduction.rules import ORDERS, Reduction


class _VariedFormFactors(FormFactors):
    """Wherever the formulas have a `Polynomial`, this has one for each term of the Taylor series."""

    def __init__(self, reduction: Reduction, changes: Changes) -> None:
        super().__init__(reduction)
        unit, self._top = power_of_two(-2 * reduction.geometry.unit), changes.log_mu2.top
        self._changes = changes._replace(s=[[entry * unit for entry in row] for row in changes.s])
        self._indices = list(itertools.product(*(range(n + 1) for n in self._top)))

    @cached_method
    def _forms(self, face: Face) -> Forms:
        """(S + δS)⁻¹ = S⁻¹ − S⁻¹ δS (S + δS)⁻¹, which gains an order each time."""
        change: Any = [[self._changes.s[i][j] for j in face] for i in face]
        inverse = varied = self._geometry[face].inverse
        step = [[-dot(row, column) for column in change] for row in inverse]
        for _ in range(sum(self._top)):
            varied = [
                [dot(step[i], [line[j] for line in varied]) + entry for j, entry in enumerate(row)]
                for i, row in enumerate(inverse)
            ]
        return Forms(face, varied, [sum(row, ZERO) for row in varied])

    @cached_method
    def _integrals(self, face: Face, shift: int, degree: int) -> Any:
        size, arithmetic = len(face), self._reduction.arithmetic
        rows = monomials(size, degree)
        parts: dict[Powers, list[Term]] = {index: [] for index in self._indices}
        series = displaced(
            {(*powers_of(size, ()), 0, 2 + shift - size): Jet.of(mpq(1), self._top)}, face, self._changes
        )
        for (*powers, order, k), factor in series.items():
            extra = [position for position, power in enumerate(powers) for _ in range(power)]
            sources = monomials(size, degree + len(extra))
            block = self._reduction.block(face, k, degree + len(extra))
            block = block.take([sources[tuple(sorted((*monomial, *extra)))] for monomial in rows])
            for index, coefficient in Jet.of(factor, self._top).terms.items():
                parts[index].append(([*[0] * order, coefficient], block))
        zero = Laurent.zero(arithmetic, ORDERS, len(rows))
        return {
            index: Polynomial.collecting(face, degree, combine(terms, ORDERS) if terms else zero, (-1) ** size)
            for index, terms in parts.items()
        }

    @cached_method
    def _eight_dimensional(self, box: Face, degree: int, slope: Exact) -> Any:
        series = self._integrals(box, 2, degree).items()
        return {index: replace(part, block=combine([([1, slope], part.block)], ORDERS)) for index, part in series}

    def _sum(self, terms: Sequence[tuple[Form, Any]]) -> Any:
        """Leibniz's rule."""
        products: dict[Powers, list[tuple[Form, Polynomial]]] = {index: [] for index in self._indices}
        for form, series in terms:
            jets = [Jet.of(coefficient, self._top) for coefficient in form.coefficients]
            for first in self._indices:
                part = replace(form, coefficients=[jet[first] for jet in jets])
                for second, polynomial in series.items():
                    if (index := tuple(map(operator.add, first, second))) in products:
                        products[index].append((part, polynomial))
        return {index: sum_of_products(pairs) for index, pairs in products.items()}

    def _separated(self, polynomial: Any) -> Laurent:
        return cast(Polynomial, polynomial[self._top]).components()


@dataclass(frozen=True, eq=False)
class ManyLegDerivative(Derivative):
    """Its `terms` are those of the integral with the same k and labels, which diverges where it does."""

    plain: ManyLegFormFactor
    ends_at_order_zero = True

    @property
    def is_ultraviolet_finite(self) -> bool:
        return self.plain.is_ultraviolet_finite

    def check(self, geometry: Geometry, landau: LandauTest, epsilon: Exact = ZERO) -> None:
        self.plain.check(geometry, landau, epsilon)
        super().check(geometry, landau, epsilon)

    def locate(self, engine: Engine) -> tuple[Laurent, int]:
        plain, variation = self.plain, self.variation
        if variation not in engine.varied:
            changes = variation.changes(engine.arithmetic.backend.bits)
            engine.varied = {variation: _VariedFormFactors(engine.reduction, changes)}
        block = engine.varied[variation].block(plain.face, plain.k + len(plain.face) - 2, plain.rank)
        row = monomials(len(plain.face), len(plain.monomial))[plain.monomial]
        unit = power_of_two(engine.reduction.geometry.unit * (plain.mass_dimension - self.mass_dimension))
        return combine([([unit * prod(map(factorial, variation.top))], block.take([row]))], ORDERS), 0
