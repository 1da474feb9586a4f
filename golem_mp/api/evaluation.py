"""From quantities to values for one point: what the library and the command line share."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from golem_mp.api.batched_requests import Precomputed
from golem_mp.api.value import Deferred, Value, integrated_of
from golem_mp.errors import GolemError
from golem_mp.kinematics.faces import Face, Geometry, spell
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.point import Point
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import BITS_PER_DIGIT
from golem_mp.precision.decimals import brief_from_log2
from golem_mp.precision.exact import Exact
from golem_mp.reduction.quantities import ManyLegFormFactor, Quantity, is_amplitude, uncut
from golem_mp.reduction.tensor_quantities import TensorIntegral
from golem_mp.stability.engines import UltravioletPole
from golem_mp.stability.ladder import LadderResult
from golem_mp.stability.methods import Methods
from golem_mp.stability.reports import Report
from golem_mp.stability.request import Precision

if TYPE_CHECKING:
    from golem_mp.stability.approximations import Approximations


class Evaluation:
    """A point with its cache. It returns errors and warnings, and leaves raising them to the caller."""

    def __init__(self, point: Point, precomputed: Precomputed | None = None) -> None:
        self.point = point
        self.precomputed = precomputed
        self.methods = Methods(Geometry(point.s, point.mu2))
        if point.route:
            from golem_mp.stability.sheets.methods import RouteMethods

            self.methods = RouteMethods(self.methods.geometry, point.route)
        self._approximations = None
        if point.irrational:
            from golem_mp.stability.approximations import Approximations

            self._approximations = Approximations(point.irrational)
        self._ultraviolet = UltravioletPole(self.methods.geometry)

    def values(self, quantities: Sequence[Quantity], precision: Precision) -> list[Value | GolemError]:
        hardware = precision.backend if precision.backend in HARDWARE else None
        notes = (*(note.text for note in self.point.notes), *self.warnings(quantities, precision))
        target, geometry, indicators = precision.digits, self.methods.geometry, self.methods.indicators
        later_report = partial(Report, target, notes=notes, _geometry=geometry, _indicators=indicators)
        batch = self.precomputed
        columns = batch.columns(quantities, precision) if batch else [None] * len(quantities)
        rest = [quantities[n] for n, column in enumerate(columns) if column is None]
        outcomes = iter(self._outcomes(rest, precision) if rest else ())
        results: list[Value | GolemError] = []
        for quantity, column in zip(quantities, columns, strict=True):
            if batch and column is not None:
                deferred = Deferred(batch, column, later_report, quantity.face)
                results.append(Value(deferred, hardware, None, target, self._pole(quantity, 0)))
            elif isinstance(outcome := next(outcomes), GolemError):
                results.append(outcome)
            else:
                estimate, attempts, integrated, _, is_proved, note = outcome
                is_proved = is_proved and not self.point.irrational  # even a rational S is only recognised from digits
                remarks = (*notes, *filter(None, (integrated and integrated.missed, note)))
                report = Report(target, attempts, remarks, quantity.face, geometry, indicators, integrated, is_proved)
                # Without this, a product of massless amplitudes would lose its finite part to their zero poles.
                is_finite = is_amplitude(quantity) and not estimate.has_pole
                pole = self._pole(quantity, estimate.bits)
                results.append(Value(estimate, hardware, report, target, pole, is_finite))
        return results

    @cached_property
    def _amplitudes(self) -> "Methods | Approximations":
        from golem_mp.stability.amplitudes import AmplitudeMethods
        from golem_mp.stability.approximations import Approximations

        source = self.point.irrational
        return Approximations(source, AmplitudeMethods) if source else AmplitudeMethods(self.methods.geometry)

    def _is_exact_for(self, quantity: Quantity) -> bool:
        """Irrational momenta often have rational invariants, and then only tensors feel them."""
        source = self.point.irrational
        return source is None or (source.has_rational_s and not isinstance(uncut(quantity), TensorIntegral))

    def _outcomes(self, quantities: Sequence[Quantity], precision: Precision) -> list[LadderResult | GolemError]:
        if is_amplitude(quantities[0]):  # they never come together with other quantities
            return self._amplitudes.evaluate(quantities, precision)
        if self._approximations is None:
            return self.methods.evaluate(quantities, precision)
        others = [quantity for quantity in quantities if not self._is_exact_for(quantity)]
        exact = iter(self.methods.evaluate(list(filter(self._is_exact_for, quantities)), precision))
        approximated = iter(self._approximations.evaluate(others, precision) if others else ())
        return [next(exact if self._is_exact_for(quantity) else approximated) for quantity in quantities]

    def _pole(self, quantity: Quantity, bits: int) -> Exact | Callable[[], Exact]:
        """The ultraviolet pole, or a function that gives it."""
        if quantity.is_ultraviolet_finite:
            return ZERO
        if self.point.irrational and not self._is_exact_for(quantity):
            from golem_mp.stability.approximations import ultraviolet_pole

            return partial(ultraviolet_pole, self.point.irrational, bits, quantity)
        return partial(self._ultraviolet.of, quantity)

    def warnings(self, quantities: Sequence[Quantity], precision: Precision) -> list[str]:
        """The hexagon formulas assume B = 0, and mean no more than B̂ says where that fails."""
        if self.point.is_literal or self.point.offsets or len(self.point.s) < 6:
            return []
        hexagons: set[Face] = {
            q.face for q in map(uncut, quantities) if isinstance(q, ManyLegFormFactor) and len(q.face) == 6
        }
        if hexagons and self._approximations:
            vanishing = self._approximations.determinants[1]
            hexagons = {face for face in hexagons if "det_g" not in vanishing.get(face, ())}
        log2_moduli = {face: self.methods.indicators.log2_b_hat(face) for face in sorted(hexagons)}
        return [
            f"propagators {spell(face)} are not exactly four-dimensional: B^ = {brief_from_log2(log2_modulus)}, "
            f"so their form factors mean fewer than {precision.digits} digits; give momenta instead"
            for face, log2_modulus in log2_moduli.items()
            if log2_modulus > -precision.digits * BITS_PER_DIGIT
        ]


def shortfall(values: Sequence[Value], precision: Precision) -> str | None:
    """One line about the values that lack digits, or about a tolerance that was missed; None if all is well."""
    short = [value for value in values if value.digits < precision.digits]
    if not short and precision.prove and (unproved := sum(value.radius is None for value in values)):
        subject = "the value is" if len(values) == 1 else f"{unproved} of {len(values)} values are"
        return (
            f"{subject} not proved: there is no proof for quadrature, irrational points, integrals that may hold "
            "the six-dimensional pentagon, and six legs with det G other than 0"
        )
    if not short:
        return next((each.missed for each in map(integrated_of, values) if each and each.missed), None)
    worst = min(short, key=lambda value: value.digits)
    assert worst.report is not None
    subject = "the value has" if len(values) == 1 else f"{len(short)} of {len(values)} values are short; the worst has"
    stop = "the ceiling on working precision was reached" if precision.escalate else "the precision is fixed"
    if (integrated := worst.report._integrated) and integrated.is_limiting:
        cause = integrated.missed or "the integrator, with its tolerance and its limit on nodes, gave no more"
        return f"{subject} {worst.digits} of {precision.digits} digits: {cause}"
    return f"{subject} {worst.digits} of {precision.digits} digits, and {stop} ({worst.report.reason})"
