"""Derivatives and raised powers, as sums of the K(F, k, M) with exact coefficients.

    K(S + δS; F, k, M) = Σ_n K(S; F, k − n, M (½ z·δS·z)ⁿ)/n!

A propagator to the power ν is the Taylor coefficient of order ν − 1 in its squared mass, for which ½ z·δS·z = −z_j δm².
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import compress
from math import factorial, prod
from operator import add, mul
from typing import TYPE_CHECKING, TypeAlias

from gmpy2 import mpq

from golem_mp.errors import SingularError
from golem_mp.kinematics.faces import Face, Geometry, labels_of, spell
from golem_mp.kinematics.landau import LandauTest, Pinch
from golem_mp.kinematics.linear import ONE, ZERO, null_space, submatrix
from golem_mp.masters.monomials import Monomial, monomials
from golem_mp.precision.binary import exact_log2_modulus, power_of_two
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.polynomials import Jet, Powers, multivariate_product, powers_of
from golem_mp.reduction.engine import Engine
from golem_mp.reduction.polynomials import Form
from golem_mp.reduction.rules import Numerators

if TYPE_CHECKING:
    from golem_mp.kinematics.variation import Changes, Variation

IntegralSum: TypeAlias = dict[Powers, Exact | Jet]
"""Σ c ε^e K(F, k, M): each c, a number or a jet, by the powers of the z in M, then e and k."""


def displaced(terms: IntegralSum, face: Face, changes: "Changes") -> IntegralSum:
    """The Taylor series of a sum, with the change of the factor μ^2ε."""
    size = len(face)
    exponent = {
        (*powers_of(size, (i, j)), 0, -1): change * mpq(1, 2) if i == j else change
        for i, j in monomials(size, 2)
        if (change := changes.s[face[i]][face[j]])
    }
    if changes.log_mu2:
        exponent[(*powers_of(size, ()), 1, 0)] = changes.log_mu2
    total = dict(terms)
    for n in range(1, sum(changes.log_mu2.top) + 1):
        terms = {key: c * mpq(1, n) for key, c in multivariate_product(terms, exponent).items() if c}
        total |= {key: total[key] + c if key in total else c for key, c in terms.items()}
    return total


def _determinant(rows: list[list[Jet]]) -> Jet:
    """By minors, since a jet that starts with zero has no inverse."""
    first, *rest = rows
    if not rest:
        return first[0]
    minors = (_determinant([row[:n] + row[n + 1 :] for row in rest]) for n in range(len(first)))
    return sum((first[n] * minor * (-1) ** n for n, minor in enumerate(minors)), Jet({}, first[0].top))


@dataclass(frozen=True, eq=False)
class Derivative:
    """The derivative of a sum that may itself change, as a tensor's does with the offsets. It may be of order 0."""

    face: Face
    terms: Callable[["Changes"], IntegralSum]
    variation: "Variation"
    mass_dimension: int
    """As if each variable were a squared mass. It only sets the unit of the work."""
    rank: int
    may_hold_pentagon: bool
    sign = 1
    halvings = 0
    is_rational = False
    ends_at_order_zero = False

    def _polynomials(self, bits: int) -> Numerators:
        changes, top = self.variation.changes(bits), self.variation.top
        factorials, one = prod(map(factorial, top)), changes.log_mu2**0
        polynomials: Numerators = {}
        for (*powers, order, k), jet in displaced(self.terms(changes), self.face, changes).items():
            if coefficient := (one * jet)[top]:
                monomial = tuple(position for position, power in enumerate(powers) for _ in range(power))
                polynomials.setdefault((order, k, len(monomial)), {})[monomial] = coefficient * factorials
        return polynomials

    @cached_property
    def _first(self) -> Numerators:
        return self._polynomials(0)

    @property
    def is_ultraviolet_finite(self) -> bool:
        return all(k < 0 for _, k, _ in self._first)

    @property
    def _noise(self) -> float:
        """log₂ of a share far above the rounding of irrational changes."""
        return -float("inf") if self.variation.is_exact else -256

    def check(self, geometry: Geometry, landau: LandauTest, epsilon: Exact = ZERO) -> None:
        """Raise if a term diverges at this real ε. Along a singularity, the polynomials vanish at the pinch."""
        for pinch in landau.pinches(self.face):
            for (_, k, _), polynomial in self._first.items():
                for members in self._terms_round(pinch, geometry, polynomial) if k < epsilon else ():
                    if pinch.degree(self.face, k - epsilon, ()) + pinch.weight(members) <= 0:
                        landau.check(self.face, k - epsilon, ())
            if not self.variation.point.route:
                self._check_touching(pinch, geometry, epsilon)

    def _check_touching(self, pinch: Pinch, geometry: Geometry, epsilon: Exact) -> None:
        """The value holds (det S)^p. If det S ~ xᵐ, that has only the derivatives of orders below m p.

        For m > 1 no term need diverge: B0(4 − x²; 1, 1) = 2 − π|x|/2 + …, and its δS is zero to first order.
        """
        variation, members, unit = self.variation, pinch.on_shell, power_of_two(-2 * geometry.unit)
        determinant = _determinant(
            [[variation.doubled.s[i][j] * unit + geometry.s[i][j] for j in members] for i in members]
        )
        noise = max(self._noise, exact_log2_modulus(determinant.constant) / 2)  # an irrational point is rounded
        changes = [powers for powers, c in determinant.change.terms.items() if exact_log2_modulus(c) > noise]
        if (m := min(map(sum, changes), default=0)) < 2:
            return
        order = sum(compress(variation.top, map(any, zip(*changes, strict=True))))
        for *powers, _, k in self.terms(variation.changes(0)):
            if m * pinch.degree(self.face, k - epsilon, [*compress(self.face, powers)]) <= 2 * order * pinch.solutions:
                raise SingularError(
                    f"the kinematics touch a Landau singularity of propagators {spell(members)} here, "
                    "and the value has no derivative of this order: ask for its series on one side",
                    labels_of(members),
                )

    def _terms_round(self, pinch: Pinch, geometry: Geometry, polynomial: dict[Monomial, Exact]) -> list[list[int]]:
        """Each term's parameters, after some parameters have been traded for the solutions of the pinch."""
        face, along = self.face, set()
        rows = {i: [ONE * (i == j) for j in face] for i in face}
        for solution in null_space(submatrix(geometry.s, pinch.on_shell, pinch.support)):
            along.add(traded := max(compress(pinch.support, solution)))
            for member, entry in zip(pinch.support, solution, strict=True):
                rows[member][face.index(traded)] = entry
        z = [Form.linear(face, row) for row in rows.values()]
        total = reduce(add, (reduce(mul, [z[n] for n in m], Form.constant(face, c)) for m, c in polynomial.items()))
        noise = self._noise + max(map(exact_log2_modulus, polynomial.values()))
        terms = compress(
            monomials(len(face), total.degree), (exact_log2_modulus(c) > noise for c in total.coefficients)
        )
        return [[face[position] for position in monomial if face[position] not in along] for monomial in terms]

    def locate(self, engine: Engine) -> tuple[Laurent, int]:
        polynomials = self._first if self.variation.is_exact else self._polynomials(engine.arithmetic.backend.bits)
        scaled: Numerators = {}
        for (order, k, degree), terms in polynomials.items():
            unit = power_of_two(engine.reduction.geometry.unit * (2 * k - self.mass_dimension))
            scaled[order, k, degree] = {monomial: coefficient * unit for monomial, coefficient in terms.items()}
        return engine.reduction.integral(self.face, scaled), 0
