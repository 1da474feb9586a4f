"""Evaluation up the ladder of precisions, until each value holds its digits."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from golem_mp.kinematics.faces import Face, Geometry
from golem_mp.kinematics.linear import ZERO
from golem_mp.precision.backends.registry import BALLS, HARDWARE, has_balls
from golem_mp.precision.binary import bits_for
from golem_mp.precision.exact import height
from golem_mp.reduction.quantities import Quantity, is_amplitude
from golem_mp.stability.engines import Engines, Run, WorkingPrecision
from golem_mp.stability.estimate import Estimate, bits_to_claim
from golem_mp.stability.indicators import Indicators
from golem_mp.stability.quadrature_plan import Plan
from golem_mp.stability.reports import Attempt, Integrated
from golem_mp.stability.request import Precision

_GRAIN = 32
"""Working precisions are multiples of this, so that similar requests share their masters."""
_SPARE = 12
"""Bits beyond those that seem to be needed, to make a further run unlikely."""
_TRUSTED_LOSS = 96
"""An expected loss up to this, plus the digits asked for, is paid for without a look."""
_LOG2_TYPICAL = -16
"""A cautious guess at log₂ of a value in the geometry's units, while its error still hides it."""
_CONTROL_RUN_BITS = 10
"""The least lead of the run that measures the error of a fixed hardware precision."""
_DEAREST_CONTROL_RUN = 2048
_CLOSED_BOX_LOSS = 12
_TRANSPORT_LOSS = 12
"""Bits that the masters of any order lose beyond those of the closed forms."""


class LadderResult(NamedTuple):
    estimate: Estimate
    attempts: tuple[Attempt, ...]
    integrated: Integrated | None = None
    wanted_bits: int = 0
    """For a climb that was cut short: where it would have gone on."""
    is_proved: bool = False
    note: str | None = None


def _took_ray(run: Run, quantity: Quantity) -> bool:
    faces = run.engine.reduction.masters.by_ray
    return any(set(face) <= set(quantity.face) or is_amplitude(quantity) for face in faces)


class Ladder:
    """Re-evaluation by one method."""

    def __init__(self, geometry: Geometry, indicators: Indicators, engines: Engines) -> None:
        self._geometry = geometry
        self._indicators = indicators
        self._engines = engines
        self._losses: dict[tuple[Face, int], int] = {}

    def climb(
        self,
        quantities: Mapping[int, Quantity],
        precision: Precision,
        plan: Plan | None = None,
        most_bits: float = math.inf,
        after: Mapping[int, LadderResult] | None = None,
    ) -> dict[int, LadderResult]:
        """Evaluate by reduction, or by the `plan`. A climb that stopped at `most_bits` can go on `after` that."""
        pending = {n: after[n].attempts if after else () for n in quantities}
        if not pending:
            return {}
        if after:
            working = self._next_precision(max(after[n].wanted_bits for n in pending), precision)
        else:
            hardest = {(quantity.face, quantity.rank): quantity for quantity in quantities.values()}.values()
            working = self._first_precision(
                max(self._expected_bits(q, precision, plan) for q in hardest), precision, plan
            )
        outcomes: dict[int, LadderResult] = {}
        method = "quadrature" if plan else "transport" if self._engines.expansion or self._engines.route else "reduce"
        while pending:
            run, wanted = self._engines[working], 0
            with run.engine.arithmetic.backend.active():
                for n, before in list(pending.items()):
                    estimate, more = self._judge(quantities[n], run, precision, before)
                    pending[n] = (
                        *before,
                        Attempt(*working[:2], estimate.digits, "ray" if _took_ray(run, quantities[n]) else method),
                    )
                    if more and min(more, precision.ceiling) <= most_bits:
                        wanted = max(wanted, more)
                    else:
                        integrated = self._integrated(quantities[n], working)
                        note = self._note(quantities[n], run, estimate)
                        outcomes[n] = LadderResult(estimate, pending.pop(n), integrated, more, note=note)
            working = self._next_precision(wanted, precision, plan)
        return outcomes

    def _note(self, quantity: Quantity, run: Run, estimate: Estimate) -> str | None:
        """What a subclass has to add to the report."""
        return None

    def _integrated(self, quantity: Quantity, working: WorkingPrecision) -> Integrated | None:
        if working.plan is None:
            return None
        integration = self._engines[working].integration
        assert integration is not None
        return Integrated(
            working.plan.faces(self._geometry, quantity.face), integration.is_limiting, integration.missed
        )

    def _expected_bits(self, quantity: Quantity, precision: Precision, plan: Plan | None = None) -> int:
        generic = 3 * len(quantity.face) + 2 * quantity.rank + _TRANSPORT_LOSS * (self._engines.expansion is not None)
        if plan:
            tolerance = min(-plan.tolerance, precision.ceiling) if plan.tolerance > -math.inf else 0
            if quantity.mass_dimension < -2:
                generic += math.ceil(plan.loss_to_four_dimensions(self._geometry, quantity.face))
            return max(bits_for(precision.digits), math.ceil(tolerance)) + generic + _SPARE
        key = quantity.face, quantity.rank
        if key not in self._losses:
            generic += _CLOSED_BOX_LOSS * (len(quantity.face) > 3 and not self._geometry[quantity.face].is_massless)
            self._losses[key] = math.ceil(generic + self._indicators.expected_loss(*key))
        return bits_for(precision.digits) + self._losses[key]

    def _first_precision(self, expected: int, precision: Precision, plan: Plan | None) -> WorkingPrecision:
        name = precision.backend
        if name in HARDWARE:
            return WorkingPrecision(name, HARDWARE[name].bits, plan)
        if not precision.escalate:
            return WorkingPrecision(self._software(name, plan), bits_for(precision.digits) + 1, plan)
        # A greater loss is measured by a cheap run first, since small indicators often cost nothing.
        if not plan and expected > 2 * bits_for(precision.digits) + _TRUSTED_LOSS:
            expected = bits_for(precision.digits) + _TRUSTED_LOSS // 2
        # Work that is already done comes first, if it has a chance and is not much dearer to go on with.
        least = bits_for(precision.digits) + _SPARE
        allowed = (self._software(name, plan), *(() if name else HARDWARE))
        done = [
            working
            for working in self._engines
            if working.backend in allowed and working.plan == plan and least <= working.bits <= 2 * (expected + _GRAIN)
        ]
        return max(done, key=lambda working: working.bits) if done else self._next_precision(expected, precision, plan)

    def _next_precision(self, wanted: int, precision: Precision, plan: Plan | None = None) -> WorkingPrecision:
        """The cheapest arithmetic with the wanted bits. One that starts beyond the hardware stays where it is."""
        name = precision.backend
        if name is None or name in HARDWARE:
            for backend in HARDWARE.values():
                if backend.bits >= wanted:
                    return WorkingPrecision(backend.name, backend.bits, plan)
        name = self._software(name, plan)
        bits = min(_GRAIN * math.ceil(wanted / _GRAIN), precision.ceiling)
        held = (working.bits for working in self._engines if (working.backend, working.plan) == (name, plan))
        return WorkingPrecision(name, min((b for b in held if bits <= b <= 2 * bits), default=bits), plan)

    def _software(self, name: str | None, plan: Plan | None) -> str:
        """Balls are the quickest, but a bubble would wait for their import. They serve only the plain reduction."""
        if name in ("mpmath", "mpfr"):
            return name
        wins = name == BALLS or (len(self._geometry.whole) > 2 and has_balls())
        return BALLS if wins and plan is None and self._engines.expansion is None else "mpfr"

    def _with_measured_error(self, estimate: Estimate, quantity: Quantity, run: Run, precision: Precision) -> Estimate:
        """The running bound is some three digits too cautious, which is much out of sixteen. So measure it."""
        bits = estimate.bits + _CONTROL_RUN_BITS
        if run.integration:  # the control run reduces, and so must pay for the loss that quadrature avoids
            bits += self._expected_bits(quantity, precision) - bits_for(precision.digits)
            bits = 4 * _GRAIN * math.ceil(bits / (4 * _GRAIN))
        if bits > _DEAREST_CONTROL_RUN:
            return estimate
        control = self._engines[self._next_precision(bits, precision)].engine
        with control.arithmetic.backend.active():
            return estimate.measured_against(self._engines.estimate(quantity, control, precision.convention))

    def _judge(
        self, quantity: Quantity, run: Run, precision: Precision, before: tuple[Attempt, ...]
    ) -> tuple[Estimate, int]:
        """The estimate from one run, and the bits to try next; 0 if this is the answer."""
        estimate = self._engines.estimate(quantity, run.engine, precision.convention)
        unit = self._engines.unit(quantity)
        if not precision.escalate and precision.backend in HARDWARE:
            estimate = self._with_measured_error(estimate, quantity, run, precision)
        log2_modulus, error, bits = estimate.log2_modulus, estimate.error, estimate.bits
        if error == log2_modulus == -math.inf:  # scaleless, and so exactly zero
            return estimate._replace(bits=max(bits, bits_for(precision.digits)), scale=unit + quantity.halvings), 0
        wanted_gap = bits_to_claim(precision.digits)
        if precision.backend in HARDWARE and bits > HARDWARE[precision.backend].bits:
            wanted_gap += 1  # for the rounding to the named type
        if estimate.epsilon is not None and estimate.may_have_pole:
            if estimate.has_pole:
                return estimate, 0
            # A residue may be as small as any scale or determinant, or as the last digit of the input.
            needed = self.needed_bits(quantity, precision) + self._input_length(quantity, precision)
            needed = min(needed, precision.ceiling)
            if precision.escalate and bits < needed:
                return estimate, needed
        if not precision.escalate or log2_modulus - error >= wanted_gap:
            return estimate, 0
        if run.integration and run.integration.is_limiting and error < math.inf:
            # More bits are no cure for the integrator's error. Go on only while they help.
            if before and estimate.digits <= before[-1].digits + 1:
                return estimate, 0
            more = 2 * bits
        elif not estimate.is_hidden:
            more = bits + math.ceil(wanted_gap - (log2_modulus - error)) + _SPARE
        elif error < math.inf and bits >= self._bits_to_call_zero(quantity, precision):
            # It is measured against the largest term that was summed: the one whose rounding is the error.
            return estimate.as_zero(scale=error + bits), 0
        elif error < math.inf:
            more = max(2 * bits, bits + math.ceil(error - unit - _LOG2_TYPICAL + wanted_gap))
        else:
            more = 2 * bits if run.integration else max(2 * bits, self._expected_bits(quantity, precision))
        return estimate, more if bits < precision.ceiling else 0

    def needed_bits(self, quantity: Quantity, precision: Precision) -> int:
        worst = bits_for(precision.digits) + self._indicators.greatest_loss(quantity.face, quantity.rank)
        return math.ceil(max(worst, self._expected_bits(quantity, precision)))

    def _input_length(self, quantity: Quantity, precision: Precision) -> int:
        others = [self._geometry.mu2, precision.epsilon or ZERO]
        return max(height(entry) for row in (*self._geometry[quantity.face].s, others) for entry in row)

    def _bits_to_call_zero(self, quantity: Quantity, precision: Precision) -> int:
        """Two doublings beyond what the indicators need, and enough to feel the last digit of the input."""
        needed, length = self.needed_bits(quantity, precision), self._input_length(quantity, precision)
        return max(needed, min(max(4 * needed, needed + 2 * length), precision.ceiling))
