"""The choice between reduction, quadrature and exact arithmetic."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from golem_mp.errors import GolemError, SingularError, UnavailableError
from golem_mp.kinematics.cuts import Channel
from golem_mp.kinematics.faces import Geometry, labels_of, spell, subfaces
from golem_mp.kinematics.landau import LandauTest
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.route import Route, is_below, mirrored
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, power_of_two
from golem_mp.reduction.conventions import check_normalisation
from golem_mp.reduction.derivatives import Derivative
from golem_mp.reduction.quantities import Cut, Integral, Quantity, at_any_order, never_holds_pentagon, uncut
from golem_mp.reduction.rules import Expansion
from golem_mp.stability.engines import Engines, Variant
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.indicators import Indicators
from golem_mp.stability.ladder import Ladder, LadderResult
from golem_mp.stability.quadrature_plan import Plan
from golem_mp.stability.reports import Attempt
from golem_mp.stability.request import Precision

_BREAK_EVEN = 100
"""Reduction with this many times the bits of the target takes about as long as quadrature."""
_QUADRATURE_ROOM = 128
"""Quadrature that needs more bits than this beyond the target has not removed the cause of the loss."""
_QUADRATURE_CEILING = 512
"""Its cost grows like the cube of the bits, so it stops at this many, plus twice those of the target."""
_ORDINARY_LOSS = 7
"""Digits that a fixed precision may lose before quadrature is tried above the cut."""
_EXACT_GUARD_BITS = 32
_KEPT_VARIANTS = 3


class Methods:
    """The stable evaluation of one point."""

    _ladder_type = Ladder

    def __init__(self, geometry: Geometry, route: Route | None = None) -> None:
        self.geometry, self.route = geometry, route
        self.indicators = Indicators(geometry)
        self.landau = LandauTest(geometry)
        self._engines = Engines(geometry, Variant(), route)
        self._ladder = self._ladder_type(geometry, self.indicators, self._engines)
        self._other_ladders: dict[Variant, Ladder] = {}

    def evaluate(self, quantities: Sequence[Quantity], precision: Precision) -> list[LadderResult | GolemError]:
        """Each quantity's outcome, or the reason why it has no value."""
        if self._mirror:
            return self._mirrored(self._mirror, quantities, precision)
        if precision.expansion is not None:
            return self._beyond_the_usual(quantities, precision, precision.expansion)
        outcomes: dict[int, LadderResult | GolemError] = {}
        pending: dict[int, Quantity] = {}
        with_pentagon: dict[int, Quantity] = {}
        for n, quantity in enumerate(quantities):
            try:
                quantity.check(self.geometry, self.landau)
                if self.needs_pentagon(quantity, precision):
                    if quantity.is_rational:
                        raise UnavailableError(
                            f"this integral of propagators {spell(quantity.face)} holds the six-dimensional pentagon, "
                            "which has no rational part defined: ask for the total"
                        )
                    if isinstance(quantity, Cut):
                        Channel(self.geometry, quantity.edge).check_pentagons(quantity.face)
                    with_pentagon[n] = quantity
                elif quantity.is_rational:
                    outcomes[n] = self._rational(quantity, precision)
                else:
                    pending[n] = quantity
            except (SingularError, UnavailableError) as error:
                outcomes[n] = error.with_traceback(None)
        if with_pentagon:
            outcomes |= self._ladder_for(Variant(Expansion())).climb(with_pentagon, precision)
        if precision.prove and precision.method != "quadrature":
            outcomes |= self._proved(pending, precision)
        elif precision.method == "ray":
            outcomes |= self._ladder_for(Variant(prefers_ray=True)).climb(pending, precision)
        elif precision.method == "reduce":
            outcomes |= self._ladder.climb(pending, precision)
        elif precision.method == "quadrature":
            outcomes |= self._by_plan(pending, precision, Plan.of(precision.quadrature, everywhere=True))
        else:
            outcomes |= (self._cheaper if precision.escalate else self._fixed)(pending, precision)
        return [outcomes[n] for n in range(len(quantities))]

    @cached_property
    def _mirror(self) -> "Methods | None":
        """The conjugate point, for one below the real axis on the first sheet."""
        if self.route or not is_below(self.geometry.s):
            return None
        unit = power_of_two(2 * self.geometry.unit)
        s = [[entry * unit for entry in row] for row in mirrored(self.geometry.s)]
        return Methods(Geometry(s, self.geometry.mu2 * unit))

    @staticmethod
    def _mirrored(
        mirror: "Methods", quantities: Sequence[Quantity], precision: Precision
    ) -> list[LadderResult | GolemError]:
        epsilon = precision.epsilon
        quantities = [
            replace(q, variation=q.variation.mirrored) if isinstance(q, Derivative) else q for q in quantities
        ]
        outcomes = mirror.evaluate(quantities, replace(precision, epsilon=epsilon and epsilon.conjugate()))
        return [
            each
            if isinstance(each, GolemError)
            else each._replace(estimate=each.estimate.conjugated()._replace(epsilon=epsilon))
            for each in outcomes
        ]

    def _beyond_the_usual(
        self, quantities: Sequence[Quantity], precision: Precision, expansion: Expansion
    ) -> list[LadderResult | GolemError]:
        """Higher orders, or a fixed ε."""
        outcomes: dict[int, LadderResult | GolemError] = {}
        pending: dict[int, Quantity] = {}
        epsilon = expansion.epsilon
        for n, given in enumerate(quantities):
            try:
                quantity = at_any_order(given)
                if precision.method in ("quadrature", "ray"):
                    raise UnavailableError(
                        f"the method {precision.method!r} gives series through eps^0 only: choose 'auto' or 'reduce'"
                    )
                if precision.prove:
                    raise UnavailableError("proofs reach through eps^0 only: ask for this value without one")
                if epsilon:
                    check_normalisation(precision.convention, epsilon)
                quantity.check(self.geometry, self.landau, epsilon.real if epsilon else ZERO)
                pending[n] = quantity
            except (SingularError, UnavailableError) as error:
                outcomes[n] = error.with_traceback(None)
        ladder = self._ladder_for(Variant(expansion))
        found = deciding = ladder.climb(pending, precision)
        if epsilon is not None and not precision.escalate:
            # A fixed precision can hide a residue, and whether a value exists must not depend on it.
            doubtful = {n: pending[n] for n, outcome in found.items() if outcome.estimate.may_have_pole}
            deciding = found | ladder.climb(doubtful, replace(precision, backend=None, escalate=True))
        for n, outcome in found.items():
            if epsilon is None:
                outcomes[n] = outcome
            elif deciding[n].estimate.has_pole:
                outcomes[n] = SingularError(
                    f"the value has an ultraviolet or infrared pole at epsilon = {epsilon}: "
                    "choose another epsilon, or leave it out to get the series round 0"
                )
            else:
                outcomes[n] = outcome._replace(estimate=outcome.estimate.without_poles())
        return [outcomes[n] for n in range(len(quantities))]

    def _ladder_for(self, variant: Variant) -> Ladder:
        ladders = self._other_ladders
        engines = Engines(self.geometry, variant, self.route)
        ladder = ladders.pop(variant, None) or self._ladder_type(self.geometry, self.indicators, engines)
        ladders[variant] = ladder
        if len(ladders) > _KEPT_VARIANTS:
            del ladders[next(iter(ladders))]
        return ladder

    def _proved(self, quantities: dict[int, Quantity], precision: Precision) -> dict[int, LadderResult | GolemError]:
        ladder = self._ladder_for(Variant(prefers_ray=precision.method == "ray", proves=True))
        try:
            outcomes = ladder.climb(quantities, precision)
        except UnavailableError as error:
            if len(quantities) == 1:
                return dict.fromkeys(quantities, error.with_traceback(None))
            return {n: self._proved({n: quantity}, precision)[n] for n, quantity in quantities.items()}
        return {
            n: outcome._replace(is_proved=self._is_reduced_exactly(quantities[n])) for n, outcome in outcomes.items()
        }

    def _is_reduced_exactly(self, quantity: Quantity) -> bool:
        """The hexagon formulas assume B = 0. Where the probe found no pentagon, it only looked so far."""
        is_four_dimensional = not any(self.geometry[part].det_g for part in subfaces(quantity.face, smallest=6))
        if isinstance(whole := uncut(quantity), Derivative) and not whole.variation.is_exact:
            return False
        return is_four_dimensional and never_holds_pentagon(quantity)

    def _reached_by(self, plan: Plan, quantities: dict[int, Quantity]) -> dict[int, Quantity]:
        faces = {face for face in {q.face for q in quantities.values()} if plan.faces(self.geometry, face)}
        return {
            n: quantity
            for n, quantity in quantities.items()
            if quantity.face in faces and not isinstance(quantity, Cut)
        }

    def _by_plan(self, quantities: dict[int, Quantity], precision: Precision, plan: Plan) -> dict[int, LadderResult]:
        integrated = self._reached_by(plan, quantities)
        reduced = {n: quantity for n, quantity in quantities.items() if n not in integrated}
        ceiling = 2 * bits_for(precision.digits) + _QUADRATURE_CEILING
        return self._ladder.climb(reduced, precision) | self._ladder.climb(integrated, precision, plan, ceiling)

    def _fixed(self, quantities: dict[int, Quantity], precision: Precision) -> dict[int, LadderResult]:
        """Quadrature below the cuts. Just above them the reduction still loses much, so its errors decide there."""
        plan, wide = Plan.of(precision.quadrature), Plan.of(precision.quadrature, wide=True)
        outcomes = self._by_plan(quantities, precision, plan)
        poor = {
            n: quantities[n]
            for n, (estimate, *_) in outcomes.items()
            if estimate.digits < min(precision.digits, estimate.bits / BITS_PER_DIGIT - _ORDINARY_LOSS)
        }
        faces = {quantity.face for quantity in poor.values()}
        faces = {face for face in faces if wide.faces(self.geometry, face) != plan.faces(self.geometry, face)}
        poor = {n: quantity for n, quantity in self._reached_by(wide, poor).items() if quantity.face in faces}
        return _improved(outcomes, self._ladder.climb(poor, precision, wide))

    def _cheaper(self, quantities: dict[int, Quantity], precision: Precision) -> dict[int, LadderResult]:
        """More bits are nearly always the cheaper way. Quadrature comes in when they run into the thousands."""
        target = bits_for(precision.digits)
        affordable = min(_BREAK_EVEN * max(target, HARDWARE["float64"].bits), precision.ceiling)
        reduced = self._ladder.climb(quantities, precision, most_bits=affordable)
        short = {n: quantities[n] for n, outcome in reduced.items() if outcome.estimate.digits < precision.digits}
        if not short:
            return reduced
        plan = Plan.of(precision.quadrature, wide=True)
        integrated = self._ladder.climb(self._reached_by(plan, short), precision, plan, target + _QUADRATURE_ROOM)
        outcomes = _improved(reduced, integrated)
        rest = {
            n: q for n, q in short.items() if reduced[n].wanted_bits and outcomes[n].estimate.digits < precision.digits
        }
        for n, outcome in self._ladder.climb(rest, precision, after=reduced).items():
            outcomes[n] = max(outcome, outcomes[n], key=lambda each: each.estimate.digits)
        return outcomes

    def _rational(self, quantity: Quantity, precision: Precision) -> LadderResult:
        engine = self._engines.rational
        with engine.arithmetic.backend.active():
            block, row = quantity.locate(engine)
        series, unit = block.coefficients[:, row], self._engines.unit(quantity)
        if series.error.max() == math.inf:
            parts = (part for part in subfaces(quantity.face, 2, 4) if not self.geometry[part].is_scaleless)
            face = max((part for part in parts if not self.geometry[part].det_g), key=len)
            raise SingularError(
                f"det G = 0 for propagators {spell(face)}, so this rational part is not defined", labels_of(face)
            )
        bits = max(bits_for(precision.digits) + _EXACT_GUARD_BITS, 2 * HARDWARE["float64"].bits + 14)
        exact = [coefficient * quantity.sign * power_of_two(unit) for coefficient in series.value]
        estimate = Estimate.rounded(block.lowest, exact, bits, scale=unit + quantity.halvings)
        is_proved = precision.prove and self._is_reduced_exactly(quantity)
        return LadderResult(estimate, (Attempt("mpfr", bits, estimate.digits, "exact"),), is_proved=is_proved)

    def needs_pentagon(self, quantity: Quantity, precision: Precision) -> bool:
        """Whether this is a plain integral in which the six-dimensional pentagon survives at ε⁰."""
        if isinstance(quantity, Cut):
            return Channel(self.geometry, quantity.edge).is_open and self.needs_pentagon(quantity.whole, precision)
        is_plain = quantity.may_hold_pentagon if isinstance(quantity, Derivative) else type(quantity) is Integral
        if not is_plain or len(quantity.face) < 5:
            return False
        if any(self.geometry[part].det_g for part in subfaces(quantity.face, smallest=6)):
            return True  # the invariants are not four-dimensional, and larger faces have masters too
        # A share that this precision cannot see lies far below the digits that are asked for.
        probe = self._engines.probe(2 * self._ladder.needed_bits(quantity, precision))
        with probe.arithmetic.backend.active():
            share = Estimate.of(*quantity.locate(probe))
        return share.log2_modulus > share.error


def _improved(outcomes: dict[int, LadderResult], others: dict[int, LadderResult]) -> dict[int, LadderResult]:
    """The outcomes, with those of the others that have more digits in their place."""
    return outcomes | {
        n: other._replace(attempts=outcomes[n].attempts + other.attempts)
        for n, other in others.items()
        if other.estimate.digits > outcomes[n].estimate.digits
    }
