"""What was done to get a value, and why."""

from dataclasses import dataclass, field
from typing import NamedTuple

from golem_mp.kinematics.faces import Face, Geometry, spell
from golem_mp.kinematics.linear import ONE
from golem_mp.pickles import State, public
from golem_mp.precision.binary import BITS_PER_DIGIT, power_of_two
from golem_mp.stability.indicators import Indicator, Indicators

_NAMED_FACES = 3


class Integrated(NamedTuple):
    """What a value owes to quadrature."""

    faces: tuple[Face, ...]
    is_limiting: bool
    """Whether the integrator stopped before the rounding errors did."""
    missed: str | None


@public("golem_mp")
@dataclass(frozen=True, slots=True)
class Attempt:
    """One evaluation in one arithmetic.

    Attributes:
        backend: The backend's name.
        bits: The length of its significand.
        digits: The good digits that the error estimate found.
        method: `"reduce"` with masters in closed form, `"ray"` if some come from the ray integral, or
            `"quadrature"`; `"transport"` for the reduction to masters of any order in ε;
            `"exact"` for a rational part, which is rounded only at the end.
    """

    backend: str
    bits: int
    digits: int
    method: str = "reduce"

    def __str__(self) -> str:
        held = f"{self.backend} with {self.bits} bits ({self.bits / BITS_PER_DIGIT:.0f} digits)"
        return f"{'quadrature in ' if self.method == 'quadrature' else ''}{held} kept {self.digits}"


@public("golem_mp")
@dataclass(frozen=True, slots=True)
class Report:
    """How a value was computed. `print` gives a summary.

    Attributes:
        target: The digits that were asked for.
        attempts: The precisions tried, in order. The value comes from the last.
        notes: What was done to the input, and warnings about it.
    """

    target: int
    attempts: tuple[Attempt, ...]
    notes: tuple[str, ...]
    _face: Face = field(repr=False)
    _geometry: Geometry = field(repr=False, compare=False)
    _indicators: Indicators = field(repr=False, compare=False)
    _integrated: Integrated | None = field(default=None, repr=False)
    _is_proved: bool = field(default=False, repr=False)

    def _state(self) -> State:
        unit = power_of_two(2 * self._geometry.unit)
        s = [[entry * unit for entry in row] for row in self._geometry.s]
        shown = {"target": self.target, "attempts": self.attempts, "notes": self.notes, "face": self._face, "s": s}
        return shown | {"integrated": self._integrated and tuple(self._integrated), "is_proved": self._is_proved}

    def _restore(self, state: State) -> None:
        geometry, integrated = Geometry(state["s"], ONE), state["integrated"] and Integrated(*state["integrated"])
        shown = state["target"], state["attempts"], state["notes"], state["face"]
        Report.__init__(self, *shown, geometry, Indicators(geometry), integrated, state["is_proved"])

    @property
    def indicators(self) -> tuple[Indicator, ...]:
        """det G, det S and B̂ of every face with two or more of the value's propagators."""
        return self._indicators.table(self._face)

    @property
    def method(self) -> str:
        """How the value was computed. It starts with `reduction`, `quadrature` or `exact`."""
        if self.attempts[-1].method == "exact":
            return "exact arithmetic"
        if self.attempts[-1].method == "transport":
            return "reduction to masters, those without a closed form from their differential equations"
        if self._integrated:
            faces = sorted(self._integrated.faces, key=len, reverse=True)
            if faces[0] == self._face:
                return "quadrature of the basis integrals"
            more = f" and {len(faces) - _NAMED_FACES} more faces" if len(faces) > _NAMED_FACES else ""
            named = "; ".join(map(spell, faces[:_NAMED_FACES]))
            return f"quadrature of the basis integrals of propagators {named}{more}"
        if self.attempts[-1].method == "ray":
            return "reduction to masters, some or all by the ray integral"
        return "reduction to masters in closed form"

    @property
    def reason(self) -> str | None:
        """Why the first attempt fell short of the target; None if it did not."""
        first = self.attempts[0]
        if len(self.attempts) == 1 and first.digits >= self.target:
            return None
        if first.bits < self.target * BITS_PER_DIGIT:
            return f"{first.backend} does not hold {self.target} digits"
        cause = self._indicators.cause(self._face) or "rounding and cancellation"
        if self._integrated and self._integrated.is_limiting and first.method == "quadrature":
            cause = self._integrated.missed or "the integrator's error is larger than that of the arithmetic"
        return f"the error estimate left {first.digits} of {self.target} digits: {cause}"

    def __str__(self) -> str:
        lines = [f"method: {self.method}", f"tried: {'; '.join(map(str, self.attempts))}"]
        if self.reason:
            lines.append(f"{'re-evaluated' if len(self.attempts) > 1 else 'short'} because {self.reason}")
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])
