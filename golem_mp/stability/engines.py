"""The engines of one point: what each arithmetic and method has computed so far."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

from golem_mp.kinematics.faces import Geometry
from golem_mp.kinematics.route import Route
from golem_mp.masters.formula_choice import Masters
from golem_mp.masters.monomials import dirichlet
from golem_mp.masters.ray_integral import ProvedRayMasters
from golem_mp.precision.backends.registry import make_arithmetic
from golem_mp.precision.backends.software import ExactBackend
from golem_mp.precision.binary import power_of_two
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import multiply
from golem_mp.precision.polynomials import powers_of
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.conventions import convention_factor, normalisation_at
from golem_mp.reduction.engine import Engine
from golem_mp.reduction.quantities import Integral, Quantity, is_amplitude
from golem_mp.reduction.rules import Expansion, Reduction
from golem_mp.reduction.variants import AllOrders, PentagonProbe, RationalParts, UltravioletPoles, UnreducedBasis
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.quadrature_plan import Integration, Plan

_KEPT_ENGINES = 6
_PROBE_GRAIN = 256


class WorkingPrecision(NamedTuple):
    """An arithmetic, and the plan for quadrature if there is one."""

    backend: str
    bits: int
    plan: Plan | None = None


class Variant(NamedTuple):
    """Where the masters come from."""

    expansion: Expansion | None = None
    """With one, they are those of any order."""
    prefers_ray: bool = False
    proves: bool = False


class Run(NamedTuple):
    engine: Engine
    integration: Integration | None = None


class Engines:
    """A cache that keeps the engines last used."""

    def __init__(self, geometry: Geometry, variant: Variant, route: Route | None = None) -> None:
        self.route = route
        self.expansion = variant.expansion
        self._variant = variant
        self._geometry = geometry
        self._runs: dict[WorkingPrecision, Run] = {}
        self._probes: dict[int, Engine] = {}

    def __iter__(self) -> Iterator[WorkingPrecision]:
        return iter(self._runs)

    def __getitem__(self, working: WorkingPrecision) -> Run:
        run = self._runs[working] = self._runs.pop(working) if working in self._runs else self._new(working)
        if len(self._runs) > _KEPT_ENGINES:
            del self._runs[next(iter(self._runs))]
        return run

    def _new(self, working: WorkingPrecision) -> Run:
        arithmetic, geometry = make_arithmetic(working.backend, working.bits), self._geometry
        if self.route:
            from golem_mp.stability.sheets.transport import Continued

            return Run(Engine(Continued(arithmetic, geometry, self.route, self.expansion)))
        if self.expansion is not None:
            return Run(Engine(AllOrders(arithmetic, geometry, self.expansion)))
        if working.plan is None:
            ray = ProvedRayMasters(arithmetic, geometry) if self._variant.proves else None
            masters = Masters(arithmetic, geometry, ray, self._variant.prefers_ray)
            return Run(Engine(Reduction(arithmetic, geometry, masters)))
        integration = Integration(arithmetic, working.plan)
        chosen = partial(working.plan.integrates, geometry)
        return Run(Engine(UnreducedBasis(arithmetic, geometry, integration, chosen)), integration)

    def unit(self, quantity: Quantity) -> int:
        """The power of two between a quantity and what an engine gives for it."""
        return self._geometry.unit * quantity.mass_dimension - quantity.halvings

    def estimate(self, quantity: Quantity, engine: Engine, convention: str) -> Estimate:
        """The engine's backend must be active."""
        block, row = quantity.locate(engine)
        if self.expansion is not None and (epsilon := self.expansion.epsilon) is not None:
            block = multiply(
                normalisation_at(engine.arithmetic, convention, epsilon, len(block.orders)), block.take([row])
            )
            return Estimate.of(block, 0, quantity.sign, self.unit(quantity))._replace(epsilon=epsilon)
        if factor := convention_factor(engine.arithmetic, convention, len(block.orders)):
            block, row = multiply(factor, block.take([row])), 0
        return Estimate.of(block, row, quantity.sign, self.unit(quantity))

    def probe(self, least_bits: int) -> Engine:
        bits = _PROBE_GRAIN * math.ceil(least_bits / _PROBE_GRAIN)
        if bits not in self._probes:
            self._probes = {bits: Engine(PentagonProbe(make_arithmetic("mpfr", bits), self._geometry))}
        return self._probes[bits]

    @cached_property
    def rational(self) -> Engine:
        return Engine(RationalParts(Arithmetic(ExactBackend()), self._geometry))


class UltravioletPole:
    """The exact ultraviolet poles of one point. Values keep this, so it holds no other engine."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry

    @cached_property
    def _engine(self) -> Engine:
        return Engine(UltravioletPoles(Arithmetic(ExactBackend()), self._geometry))

    def of(self, quantity: Quantity) -> Exact:
        if is_amplitude(quantity):
            from golem_mp.kinematics.orderings import Orderings

            return UltravioletPole(Orderings(self._geometry))._of(quantity)
        return self._of(quantity)

    def _of(self, quantity: Quantity) -> Exact:
        if type(quantity) is Integral and not quantity.k:  # the commonest, and the same at every point
            powers = powers_of(len(quantity.face), quantity.monomial)
            return dirichlet(powers) * quantity.sign * power_of_two(-quantity.halvings)
        with self._engine.arithmetic.backend.active():
            block, row = quantity.locate(self._engine)
        unit = self._geometry.unit * quantity.mass_dimension - quantity.halvings
        pole: Exact = block.coefficients.value[-1 - block.lowest, row]
        return pole * quantity.sign * power_of_two(unit)
