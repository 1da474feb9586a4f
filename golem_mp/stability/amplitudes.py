"""The ladder of precisions for a sum of diagrams: first the compiled kernels, then one engine for all orderings."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from golem_mp.errors import GolemError
from golem_mp.kinematics.batch.generic import UndecidedError
from golem_mp.kinematics.faces import Geometry
from golem_mp.kinematics.orderings import Orderings
from golem_mp.precision.backends.registry import HARDWARE, make_arithmetic
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for
from golem_mp.precision.decimals import brief_from_log2
from golem_mp.precision.laurent import multiply
from golem_mp.reduction.conventions import convention_factor
from golem_mp.reduction.fermion_loop import Amplitude, weighted
from golem_mp.reduction.quantities import Quantity
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.batch.ladder import has_numba
from golem_mp.stability.engines import Run, WorkingPrecision
from golem_mp.stability.estimate import Estimate, bits_to_claim
from golem_mp.stability.ladder import Ladder, LadderResult
from golem_mp.stability.methods import Methods
from golem_mp.stability.quadrature_plan import Plan
from golem_mp.stability.reports import Attempt
from golem_mp.stability.request import Precision

if TYPE_CHECKING:
    from golem_mp.stability.batch.diagrams import CompiledDiagrams

_MANY_LEGS = 5
"""From here on the orderings repay a tracing, and a further run costs far more than further bits."""
_LEAST_LOSS = {5: 30, 6: 54}
"""Bits that the compiled sum nearly always loses, by the number of legs."""
_GENEROUS_LOSS = 192
_SUM_BITS = 256
"""For the sum of compiled diagrams."""


def _as_zero(estimate: Estimate, log2_largest: float, unit: int) -> Estimate:
    """Measured against the largest diagram. If each of them vanishes too, only the unit of mass is left."""
    scale = log2_largest if log2_largest > -math.inf else unit
    return estimate.as_zero(scale) if estimate.scale is None else estimate._replace(scale=scale)


def _cancellation(estimate: Estimate, log2_largest: float) -> str:
    """For the report."""
    if log2_largest == -math.inf:
        return "no diagram has a good digit" if estimate.scale is None else "the diagrams vanish or cancel in pairs"
    largest = f"the largest diagram is {brief_from_log2(log2_largest)}"
    if estimate.scale is not None or estimate.log2_modulus <= estimate.error:
        return f"{largest}, and the diagrams cancel to within {brief_from_log2(estimate.error)}"
    return (
        f"{largest}, and {max(0, log2_largest - estimate.log2_modulus) / BITS_PER_DIGIT:.1f} digits cancel in the sum"
    )


class _AmplitudeLadder(Ladder):
    _geometry: Orderings

    def _first_precision(self, expected: int, precision: Precision, plan: Plan | None) -> WorkingPrecision:
        """The indicators know only the first ordering."""
        if self._geometry.legs < _MANY_LEGS or plan or precision.backend in HARDWARE or not precision.escalate:
            return super()._first_precision(expected, precision, plan)
        return self._next_precision(max(expected, bits_for(precision.digits) + _GENEROUS_LOSS), precision)

    def _bits_to_call_zero(self, quantity: Quantity, precision: Precision) -> int:
        assert isinstance(quantity, Amplitude)
        return 0 if quantity.is_expected_to_vanish(self._geometry) else super()._bits_to_call_zero(quantity, precision)

    def _judge(
        self, quantity: Quantity, run: Run, precision: Precision, before: tuple[Attempt, ...]
    ) -> tuple[Estimate, int]:
        estimate, more = super()._judge(quantity, run, precision, before)
        if estimate.scale is not None and estimate.error > -math.inf:
            estimate = _as_zero(estimate, self._log2_largest(quantity, run), self._engines.unit(quantity))
            if estimate.digits < precision.digits and estimate.bits < precision.ceiling:
                more = 2 * estimate.bits
        elif more and estimate.is_hidden and self._geometry.legs >= _MANY_LEGS:
            more = max(more, min(4 * estimate.bits, self._bits_to_call_zero(quantity, precision)))
        return estimate, more

    def _log2_largest(self, quantity: Quantity, run: Run) -> float:
        assert isinstance(quantity, Amplitude)
        return quantity.summed(run.engine).log2_largest + self._engines.unit(quantity)

    def _note(self, quantity: Quantity, run: Run, estimate: Estimate) -> str:
        return _cancellation(estimate, self._log2_largest(quantity, run))


class AmplitudeMethods(Methods):
    """The stable evaluation of the amplitudes of one point. `geometry` is that of its first ordering."""

    geometry: Orderings
    _ladder_type = _AmplitudeLadder

    def __init__(self, geometry: Geometry) -> None:
        super().__init__(Orderings(geometry))
        self._compiled: CompiledDiagrams | None = None
        self._bits_needed: dict[int, int] = {}
        """By the digits. A further helicity starts where the last one ended."""

    def evaluate(self, quantities: Sequence[Quantity], precision: Precision) -> list[LadderResult | GolemError]:
        is_plain = precision.method in ("auto", "reduce") and precision.expansion is None and precision.escalate
        compiles = is_plain and precision.backend is None and self.geometry.legs >= _MANY_LEGS and has_numba()
        quick = [self._by_compiled_kernels(quantity, precision) if compiles else None for quantity in quantities]
        is_done = [bool(found and found.estimate.digits >= precision.digits) for found in quick]
        rest = [quantity for quantity, done in zip(quantities, is_done, strict=True) if not done]
        others = iter(super().evaluate(rest, precision))
        outcomes: list[LadderResult | GolemError] = []
        for found, done in zip(quick, is_done, strict=True):
            outcome = found if found and done else next(others)
            if found and not done and not isinstance(outcome, GolemError):
                outcome = outcome._replace(attempts=found.attempts + outcome.attempts)
            outcomes.append(outcome)
        return outcomes

    def _by_compiled_kernels(self, amplitude: Quantity, precision: Precision) -> LadderResult | None:
        """The last of their attempts, if they can make any."""
        assert isinstance(amplitude, Amplitude)
        terms, least = amplitude.terms(self.geometry), bits_to_claim(precision.digits) + _LEAST_LOSS[amplitude.rank]
        if not terms or least > _SUM_BITS:
            return None
        least = max(least, self._bits_needed.get(precision.digits, 0))
        from golem_mp.precision.compiled.words import BITS, NAMES
        from golem_mp.stability.batch.diagrams import CompiledDiagrams

        arithmetic, unit = make_arithmetic("mpfr", _SUM_BITS), self._engines.unit(amplitude)
        found: LadderResult | None = None
        with suppress(UndecidedError), arithmetic.backend.active():
            for width, bits in ((width, bits) for width, bits in BITS.items() if bits >= least):
                self._compiled = self._compiled or CompiledDiagrams(self.geometry, amplitude.momenta(self.geometry))
                sums = [self._compiled.summed(term.vertices, width, arithmetic) for term in terms]
                block, log2_largest = weighted(terms, sums, arithmetic, ORDERS)
                if factor := convention_factor(arithmetic, precision.convention, len(ORDERS)):
                    block = multiply(factor, block)
                estimate = Estimate.of(block, 0, amplitude.sign, unit)
                is_hidden = estimate.is_hidden and estimate.error < math.inf
                if is_hidden and (estimate.error == -math.inf or amplitude.is_expected_to_vanish(self.geometry)):
                    estimate = _as_zero(estimate, log2_largest + unit, unit)
                attempts = (
                    *(found.attempts if found else ()),
                    Attempt(f"compiled {NAMES[width]}", bits, estimate.digits),
                )
                found = LadderResult(estimate, attempts, note=_cancellation(estimate, log2_largest + unit))
                self._bits_needed[precision.digits] = bits
                if estimate.digits >= precision.digits:
                    break
        return found
