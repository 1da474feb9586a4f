"""Evaluation up the ladder of precisions, until each value holds its digits."""

import math
from collections.abc import Sequence

from golem_mp.errors import GolemError, SingularError, UnavailableError
from golem_mp.kinematics.exact import height
from golem_mp.kinematics.faces import Face, Geometry, spell
from golem_mp.kinematics.landau import LandauTest
from golem_mp.precision.binary import bits_for
from golem_mp.precision.registry import HARDWARE, make_backend
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.pentagon_probe import PentagonProbe
from golem_mp.reduction.quantities import Engine, Integral, Quantity
from golem_mp.reduction.rules import Reduction
from golem_mp.stability.estimate import Estimate, bits_to_claim
from golem_mp.stability.indicators import Indicators
from golem_mp.stability.report import Attempt
from golem_mp.stability.request import Precision

_GRAIN = 32
"""Working precisions are multiples of this, so that similar requests share their masters."""
_SPARE = 12
"""Bits beyond those that seem to be needed, to make a further run unlikely."""
_TRUSTED_LOSS = 96
"""An expected loss up to this, plus the digits asked for, is paid for without a look."""
_TYPICAL_SIZE = -16
"""A cautious guess at a value's size in the geometry's units, while its error still hides it."""
_WITNESS_BITS = 10
"""The least lead of the run that measures the error of a fixed hardware precision."""
_KEPT_ENGINES = 6

Rung = tuple[str, int]
Outcome = tuple[Estimate, tuple[Attempt, ...]]


class Ladder:
    """The stable evaluation of one point. It keeps what each arithmetic has computed."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.indicators = Indicators(geometry)
        self._landau = LandauTest(geometry)
        self._engines: dict[Rung, Engine] = {}
        self._probes: dict[int, Engine] = {}
        self._losses: dict[tuple[Face, int], int] = {}

    def evaluate(self, quantities: Sequence[Quantity], precision: Precision) -> list[Outcome | GolemError]:
        """Each quantity's estimate and attempts, or the reason why it has no value."""
        outcomes: dict[int, Outcome | GolemError] = {}
        pending: dict[int, tuple[Attempt, ...]] = {}
        for n, quantity in enumerate(quantities):
            try:
                quantity.check(self.geometry, self._landau)
                self._check_pentagon(quantity, precision)
                pending[n] = ()
            except (SingularError, UnavailableError) as error:
                outcomes[n] = error.with_traceback(None)
        if pending:
            hardest = {(quantities[n].face, quantities[n].rank): quantities[n] for n in pending}.values()
            rung = self._first_rung(max(self._expected_bits(q, precision) for q in hardest), precision)
        while pending:
            engine, wanted = self._engine(rung), 0
            name, bits = rung
            with engine.arithmetic.backend.active():
                for n, attempts in list(pending.items()):
                    estimate, more = self._judge(quantities[n], engine, precision)
                    pending[n] = (*attempts, Attempt(name, bits, estimate.digits))
                    if more:
                        wanted = max(wanted, more)
                    else:
                        outcomes[n] = estimate, pending.pop(n)
            rung = self._next_rung(wanted, precision)
        return [outcomes[n] for n in range(len(quantities))]

    def _engine(self, rung: Rung) -> Engine:
        engine = self._engines.pop(rung, None) or Engine(Reduction(Arithmetic(make_backend(*rung)), self.geometry))
        self._engines[rung] = engine
        if len(self._engines) > _KEPT_ENGINES:
            del self._engines[next(iter(self._engines))]
        return engine

    def _expected_bits(self, quantity: Quantity, precision: Precision) -> int:
        key = quantity.face, quantity.rank
        if key not in self._losses:
            generic = 3 * len(quantity.face) + 2 * quantity.rank
            self._losses[key] = math.ceil(generic + self.indicators.expected_loss(*key))
        return bits_for(precision.digits) + self._losses[key]

    def _first_rung(self, expected: int, precision: Precision) -> Rung:
        name = precision.backend
        if name in HARDWARE:
            return name, HARDWARE[name].bits
        if not precision.escalate:
            return name or "mpfr", bits_for(precision.digits) + 1
        # A greater loss is measured by a cheap run first, since small indicators often cost nothing.
        if expected > 2 * bits_for(precision.digits) + _TRUSTED_LOSS:
            expected = bits_for(precision.digits) + _TRUSTED_LOSS // 2
        # Work that is already done comes first, if it has a chance and is not much dearer to go on with.
        least = bits_for(precision.digits) + _SPARE
        allowed = (name,) if name else (*HARDWARE, "mpfr")
        done = [(n, bits) for n, bits in self._engines if n in allowed and least <= bits <= 2 * (expected + _GRAIN)]
        return max(done, key=lambda rung: rung[1]) if done else self._next_rung(expected, precision)

    def _next_rung(self, wanted: int, precision: Precision) -> Rung:
        """The cheapest arithmetic with the wanted bits. One that starts in `mpmath` or `mpfr` stays there."""
        name = precision.backend
        if name is None or name in HARDWARE:
            for backend in HARDWARE.values():
                if backend.bits >= wanted:
                    return backend.name, backend.bits
            name = "mpfr"
        bits = min(_GRAIN * math.ceil(wanted / _GRAIN), precision.ceiling)
        return name, min((b for held, b in self._engines if held == name and bits <= b <= 2 * bits), default=bits)

    def _judge(self, quantity: Quantity, engine: Engine, precision: Precision) -> tuple[Estimate, int]:
        """The estimate from one run, and the bits to try next; 0 if this is the answer."""
        unit = self.geometry.unit * quantity.mass_dimension - quantity.halvings
        estimate = Estimate.of(*quantity.locate(engine), quantity.sign, unit)
        if not precision.escalate and precision.backend in HARDWARE:
            # The running bound is some three digits too cautious, which is much out of sixteen.
            witness = self._engine(self._next_rung(estimate.bits + _WITNESS_BITS, precision))
            with witness.arithmetic.backend.active():
                estimate = estimate.measured_against(Estimate.of(*quantity.locate(witness), quantity.sign, unit))
        size, error, bits = estimate.size, estimate.error, estimate.bits
        if error == size == -math.inf:  # scaleless, and so exactly zero
            return estimate._replace(bits=max(bits, bits_for(precision.digits)), scale=unit + quantity.halvings), 0
        wanted_gap = bits_to_claim(precision.digits)
        if precision.backend in HARDWARE and bits > HARDWARE[precision.backend].bits:
            wanted_gap += 1  # for the rounding to the named type
        if not precision.escalate or size - error >= wanted_gap:
            return estimate, 0
        if size > error + 2:
            more = bits + math.ceil(wanted_gap - (size - error)) + _SPARE
        elif error < math.inf and bits >= self._bits_to_call_zero(quantity, precision):
            return estimate.as_zero(), 0
        elif error < math.inf:
            more = max(2 * bits, bits + math.ceil(error - unit - _TYPICAL_SIZE + wanted_gap))
        else:
            more = max(2 * bits, self._expected_bits(quantity, precision))
        return estimate, more if bits < precision.ceiling else 0

    def _needed_bits(self, quantity: Quantity, precision: Precision) -> int:
        worst = bits_for(precision.digits) + self.indicators.greatest_loss(quantity.face, quantity.rank)
        return math.ceil(max(worst, self._expected_bits(quantity, precision)))

    def _bits_to_call_zero(self, quantity: Quantity, precision: Precision) -> int:
        """Two doublings beyond what the indicators need, and enough to feel the last digit of the input."""
        needed = self._needed_bits(quantity, precision)
        length = max(height(entry) for row in (*self.geometry[quantity.face].s, [self.geometry.mu2]) for entry in row)
        return max(needed, min(max(4 * needed, needed + 2 * length), precision.ceiling))

    def _check_pentagon(self, quantity: Quantity, precision: Precision) -> None:
        """Refuse a plain integral in which the six-dimensional pentagon survives."""
        if type(quantity) is not Integral or len(quantity.face) < 5:
            return
        # A share that this precision cannot see lies far below the digits that are asked for.
        bits = 8 * _GRAIN * math.ceil(self._needed_bits(quantity, precision) / (4 * _GRAIN))
        if bits not in self._probes:
            self._probes = {bits: Engine(PentagonProbe(Arithmetic(make_backend("mpfr", bits)), self.geometry))}
        with self._probes[bits].arithmetic.backend.active():
            share = Estimate.of(*quantity.locate(self._probes[bits]))
        if share.size > share.error:
            raise UnavailableError(
                f"this integral of propagators {spell(quantity.face)} needs the six-dimensional pentagon, "
                "which is not implemented (it cancels in the form factors)"
            )
