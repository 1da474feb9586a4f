"""The stable evaluation of the last point of a route."""

from collections.abc import Sequence
from dataclasses import replace

from golem_mp.errors import GolemError, SingularError, UnavailableError
from golem_mp.kinematics.faces import Geometry, labels_of
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.route import Route
from golem_mp.precision.binary import bits_for
from golem_mp.precision.polynomials import evaluated
from golem_mp.reduction.quantities import Integral, Quantity, at_any_order
from golem_mp.reduction.rules import ORDERS, Expansion
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.ladder import LadderResult
from golem_mp.stability.methods import Methods
from golem_mp.stability.reports import Attempt
from golem_mp.stability.request import Precision
from golem_mp.stability.sheets.expansion import Centre, Expander
from golem_mp.stability.sheets.transport import symbolic


def check_options(precision: Precision) -> None:
    if precision.prove or precision.epsilon is not None or precision.method in ("quadrature", "ray"):
        what = "a proof" if precision.prove else "a fixed epsilon"
        what = what if precision.prove or precision.epsilon is not None else f"the method {precision.method!r}"
        raise UnavailableError(f"paths and series come from differential equations, and do not go with {what}")


def prepared(route: Route, centre: Centre, quantity: Quantity, precision: Precision) -> tuple[Expander, Quantity]:
    """What expands this quantity, after the usual checks at a point nearby."""
    check_options(precision)
    if quantity.is_rational:
        raise UnavailableError("rational parts have no series: ask for the total")
    quantity = at_any_order(quantity) if precision.expansion else quantity
    expander = Expander(route, centre, precision.expansion)
    if isinstance(quantity, Integral):
        methods = Methods(Geometry(route.at(expander.nearby), route.mu2))
        quantity.check(methods.geometry, methods.landau)
        if not precision.expansion and methods.needs_pentagon(quantity, precision):
            expander = Expander(route, centre, Expansion())
    return expander, quantity


class RouteMethods(Methods):
    """The same ladders, on masters that are carried along the route."""

    def evaluate(self, quantities: Sequence[Quantity], precision: Precision) -> list[LadderResult | GolemError]:
        return [self._outcome(quantity, precision) for quantity in quantities]

    def _outcome(self, quantity: Quantity, precision: Precision) -> LadderResult | GolemError:
        assert self.route
        factors = symbolic(self.route.s, precision.expansion).singular_factors(quantity.face, len(quantity.face))
        try:
            check_options(precision)
            if quantity.is_rational or all(evaluated(factor, self.route.vertices[-1]) for factor in factors):
                return super().evaluate([quantity], replace(precision, method="reduce"))[0]
            return self._limit(self.route, quantity, precision)
        except GolemError as error:
            return error.with_traceback(None)

    def _limit(self, route: Route, quantity: Quantity, precision: Precision) -> LadderResult:
        """On a zero of a determinant the rules are others, and only hold on the first sheet. So take the series."""
        end = route.vertices[-1]
        if not isinstance(quantity, Integral):
            raise UnavailableError(
                f"the path ends on a zero of det S or det G, at {route.place(end)}: ask for this value's series there"
            )
        before = next(x for x in reversed(route.vertices) if x != end)
        expander, quantity = prepared(route, Centre(end, before - end), quantity, precision)
        coefficients = expander.terms(quantity, 1, precision).coefficients
        if any(p < 0 or (j and not p) for p, j in coefficients):
            raise SingularError(
                f"the path ends on a singularity, at {route.place(end)}: the value diverges there on this sheet",
                labels_of(quantity.face),
            )
        zeros, scale = [ZERO] * (len(ORDERS) + precision.order), self._engines.unit(quantity)
        estimate = coefficients.get((ZERO, 0)) or Estimate.rounded(-2, zeros, bits_for(precision.digits), scale)
        return LadderResult(estimate, (Attempt("mpfr", estimate.bits, estimate.digits, "transport"),))
