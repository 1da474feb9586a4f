"""The stable evaluation of the last point of a route."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from golem_mp.errors import GolemError, SingularError, UnavailableError
from golem_mp.kinematics.cuts import Channel, check_cut
from golem_mp.kinematics.faces import Geometry, labels_of
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.route import Route
from golem_mp.precision.binary import bits_for
from golem_mp.precision.exact import Exact
from golem_mp.precision.polynomials import evaluated
from golem_mp.reduction.derivatives import Derivative
from golem_mp.reduction.quantities import Cut, Integral, Quantity, at_any_order, uncut
from golem_mp.reduction.rules import ORDERS, Expansion
from golem_mp.reduction.tensor_quantities import TensorIntegral
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.ladder import LadderResult
from golem_mp.stability.methods import Methods
from golem_mp.stability.reports import Attempt
from golem_mp.stability.request import Precision
from golem_mp.stability.sheets.expansion import Expander, ExpansionPoint
from golem_mp.stability.sheets.transport import symbolic


def check_options(precision: Precision) -> None:
    if precision.prove or precision.epsilon is not None or precision.method in ("quadrature", "ray"):
        what = "a proof" if precision.prove else "a fixed epsilon"
        what = what if precision.prove or precision.epsilon is not None else f"the method {precision.method!r}"
        raise UnavailableError(f"paths and series come from differential equations, and do not go with {what}")


def prepared(
    route: Route, centre: ExpansionPoint, quantity: Quantity, precision: Precision
) -> tuple[Expander, Quantity]:
    """What expands this quantity, after the usual checks at a point nearby."""
    check_options(precision)
    if quantity.is_rational:
        raise UnavailableError("rational parts have no series: ask for the total")
    given = at_any_order(quantity) if precision.expansion else quantity
    route, quantity = replace(route, edge=given.edge) if isinstance(given, Cut) else route, uncut(given)
    expander = Expander(route, centre, precision.expansion)
    if isinstance(given, Cut):
        _check_cut(route, expander.start, given, precision)
    if not isinstance(quantity, TensorIntegral):
        methods = Methods(Geometry(route.at(expander.nearby), route.mu2))
        quantity.check(methods.geometry, methods.landau)
        if not precision.expansion and _may_need_pentagon(methods, quantity, precision):
            expander = Expander(route, centre, Expansion())
    return expander, quantity


def _may_need_pentagon(methods: Methods, quantity: Quantity, precision: Precision) -> bool:
    """A derivative's coefficients may be functions, which the probe cannot take."""
    if isinstance(quantity, Derivative):
        return quantity.may_hold_pentagon
    return methods.needs_pentagon(quantity, precision)


def _check_cut(route: Route, start: Exact, cut: Cut, precision: Precision) -> None:
    """A cut is continued from a point where it is a phase-space integral."""
    check_cut(route.at(start), cut.edge, cut.face)
    methods = Methods(Geometry(route.at(start), route.mu2))
    if (channel := Channel(methods.geometry, cut.edge)).is_open:
        channel.check_average(cut.face)
        if _may_need_pentagon(methods, cut.whole, precision):
            raise UnavailableError("this integral holds the six-dimensional pentagon, whose cut has no path or series")


class RouteMethods(Methods):
    """The same ladders, on masters that are carried along the route."""

    def __init__(self, geometry: Geometry, route: Route) -> None:
        super().__init__(geometry, route)
        self._on_cut = cache(lambda edge: RouteMethods(geometry, replace(route, edge=edge)))

    def evaluate(self, quantities: Sequence[Quantity], precision: Precision) -> list[LadderResult | GolemError]:
        return [self._outcome(quantity, precision) for quantity in quantities]

    def _outcome(self, quantity: Quantity, precision: Precision) -> LadderResult | GolemError:
        assert self.route
        factors = symbolic(self.route.s, precision.expansion).singular_factors(quantity.face, len(quantity.face))
        try:
            check_options(precision)
            if isinstance(quantity, Cut):
                whole = uncut(at_any_order(quantity) if precision.expansion else quantity)
                _check_cut(self.route, self.route.vertices[0], quantity, precision)
                return self._on_cut(quantity.edge).evaluate([whole], precision)[0]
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
        expander, quantity = prepared(route, ExpansionPoint(end, before - end), quantity, precision)
        coefficients = expander.terms(quantity, 1, precision).coefficients
        if any(p < 0 or (j and not p) for p, j in coefficients):
            raise SingularError(
                f"the path ends on a singularity, at {route.place(end)}: the value diverges there on this sheet",
                labels_of(quantity.face),
            )
        zeros, scale = [ZERO] * (len(ORDERS) + precision.order), self._engines.unit(quantity)
        estimate = coefficients.get((ZERO, 0)) or Estimate.rounded(-2, zeros, bits_for(precision.digits), scale)
        return LadderResult(estimate, (Attempt("mpfr", estimate.bits, estimate.digits, "transport"),))
