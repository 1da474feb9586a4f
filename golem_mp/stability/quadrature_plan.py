"""The settings of the one-dimensional integrals, and the choice of the faces that get them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gmpy2 import mpq

from golem_mp.errors import InputError, quote
from golem_mp.kinematics.faces import Face, Geometry, subfaces
from golem_mp.kinematics.linear import largest_entry
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.pickles import public
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.precision.decimals import brief_from_log2
from golem_mp.precision.exact import Exact
from golem_mp.precision.integrators import DoubleExponential, GaussKronrod, Integrand, QuadratureTask, Rule, UserRule
from golem_mp.precision.tracked import Arithmetic, Tracked

INTEGRATORS = {"double-exponential": DoubleExponential(), "gauss-kronrod": GaussKronrod()}
_DEFAULT_CUT = mpq(5, 1000)
_WIDE_CUT = mpq(1, 4)
"""Above this B̂ the reduction loses no more than the quadrature does."""


@public("golem_mp")
@dataclass(frozen=True, slots=True, kw_only=True)
class Quadrature:
    """How, and where, massless triangles and boxes are integrated instead of reduced.

    Args:
        integrator: A `DoubleExponential` or a `GaussKronrod`, one of the names `"double-exponential"` and
            `"gauss-kronrod"`, or a function `integrator(f, tolerance)` that returns ∫₀¹ f(u) du.
        tolerance: The relative error to aim at in each integral. By default, that of the arithmetic.
        triangle_cut: In fixed precision, `method="auto"` integrates the triangles whose B̂ is below this.
        box_cut: The same for boxes.
    """

    integrator: Rule | str | Callable[..., Any] = "double-exponential"
    tolerance: object = None
    triangle_cut: object = 0.005
    box_cut: object = 0.005

    def __post_init__(self) -> None:
        given = self.integrator
        if isinstance(given, type) and issubclass(given, Rule):
            raise InputError(f"integrator = {given.__name__} is a class: write {given.__name__}()")
        if not (given in INTEGRATORS if isinstance(given, str) else isinstance(given, Rule) or callable(given)):
            raise InputError(f"unknown integrator {quote(given)}: choose from {', '.join(INTEGRATORS)}")
        if self.tolerance is not None and not 0 < _real(self.tolerance, "tolerance") < 1:
            raise InputError(f"tolerance = {quote(self.tolerance)} must lie between 0 and 1, such as 1e-8")
        for name in ("triangle_cut", "box_cut"):
            if _real(getattr(self, name), name) < 0:
                raise InputError(f"{name} = {quote(getattr(self, name))} must not be negative")


def _real(given: object, where: str) -> Exact:
    value = read_number(given, where).value
    if value.imag:
        raise InputError(f"{where} = {quote(given)} must be real")
    return value


@dataclass(frozen=True, slots=True)
class Plan:
    """Integrate the faces whose `gram_measure` is below their cut, but not zero; without cuts, all that can be."""

    cuts: tuple[Exact, Exact] | None
    tolerance: float
    """As log₂; −inf for that of the arithmetic."""
    rule: Rule = field(hash=False)

    @staticmethod
    def of(settings: Quadrature, *, everywhere: bool = False, wide: bool = False) -> "Plan":
        """`wide` raises the cuts that the user has left at their default."""
        triangle, box = (
            _WIDE_CUT if wide and cut == _DEFAULT_CUT else cut
            for cut in (_real(settings.triangle_cut, ""), _real(settings.box_cut, ""))
        )
        tolerance = -math.inf if settings.tolerance is None else exact_log2_modulus(_real(settings.tolerance, ""))
        given = INTEGRATORS[settings.integrator] if isinstance(settings.integrator, str) else settings.integrator
        rule = given if isinstance(given, Rule) else UserRule(function=given)
        return Plan(None if everywhere else (triangle, box), tolerance, rule)

    def integrates(self, geometry: Geometry, face: Face) -> bool:
        measure = geometry[face].gram_measure
        # An exact zero of det G has rules of its own, which lose nothing.
        return measure is not None and (self.cuts is None or 0 < measure < self.cuts[len(face) - 3])

    def loss_to_four_dimensions(self, geometry: Geometry, face: Face) -> float:
        """The bits that S⁻¹ costs on the way down from the integrated boxes, which are in six or more dimensions."""
        boxes = (geometry[part] for part in self.faces(geometry, face) if len(part) == 4)
        return max((exact_log2_modulus(largest_entry(box.inverse) * largest_entry(box.s)) for box in boxes), default=0)

    def faces(self, geometry: Geometry, face: Face) -> tuple[Face, ...]:
        return tuple(part for part in subfaces(face, smallest=3, largest=4) if self.integrates(geometry, part))


class Integration:
    """The integrator of one engine, with a record of the worst that it has delivered. Errors are relative, as log₂."""

    def __init__(self, arithmetic: Arithmetic, plan: Plan) -> None:
        self._arithmetic = arithmetic
        self._plan = plan
        self._worst = -math.inf
        self.is_limiting = False
        """Whether some integral stopped before its rounding errors did."""

    def __call__(self, integrand: Integrand, spread: float) -> Tracked:
        values, is_at_rounding = self._plan.rule._integrate(
            QuadratureTask(self._arithmetic, integrand, spread, self._plan.tolerance)
        )
        self._worst = max(self._worst, float(np.nan_to_num(values.error.max() - values.log2_modulus.max(), nan=np.inf)))
        self.is_limiting |= not is_at_rounding
        return values

    @property
    def missed(self) -> str | None:
        """In words, that the tolerance was not met."""
        if not -math.inf < self._plan.tolerance < self._worst:
            return None
        reached = brief_from_log2(self._worst) if self._worst < 0 else "nothing"
        return f"the quadrature missed its tolerance of {brief_from_log2(self._plan.tolerance)} and reached {reached}"
