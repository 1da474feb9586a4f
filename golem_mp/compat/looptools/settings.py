"""What LoopTools' settings do to the arguments of a call and to its result. Nothing here is global."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from golem_mp import limits
from golem_mp.api.loop import Loop
from golem_mp.api.photon_mass import constant_term, infrared_regions, with_photon_mass
from golem_mp.api.value import Value, exact_uv_pole
from golem_mp.errors import InputError
from golem_mp.kinematics import point
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.reading.entries import read_entry
from golem_mp.kinematics.reading.numbers import DOUBLE_NOISE, Reading, read_integer, read_number
from golem_mp.precision.exact import Exact, norm
from golem_mp.reduction.quantities import Integral
from golem_mp.stability.request import Options

_SPARE_DIGITS = 3
"""For a pole times the logarithm of a photon mass."""
_FARTHEST_SHELL = 100
"""However large `diffeps` is against a mass, an invariant moves by less than that mass over this."""


@dataclass(frozen=True, slots=True)
class LoopToolsSettings:
    """The settings under LoopTools' names, each as the user gave it."""

    mudim: object = 1
    lambda_: object = 0
    """λ² > 0, or else 0, −1 or −2 for that power of ε."""
    delta: object = 0
    uvdiv: object = 1
    minmass: object = 0
    diffeps: object = 1e-12
    zeroeps: object = 1e-22
    digits: int = 15

    @property
    def order(self) -> int:
        """The power of ε that a call returns."""
        return 0 if (value := _exact(self.lambda_)) > 0 else int(value)

    def arguments(
        self, invariants: Sequence[Any], masses2: Sequence[Any], *, is_derivative: bool = False, exact: bool = False
    ) -> tuple[list[Any], list[Any]]:
        """The invariants and masses as LoopTools takes them. `zeroeps` and `diffeps` move only doubles."""
        pairs = point.invariant_pairs(len(masses2))
        names = [*(f"invariant p{i}{j}" for i, j in pairs), *(f"masses2({n + 1})" for n in range(len(masses2)))]
        given, zeroeps = [*invariants, *masses2], ZERO if exact else _exact(self.zeroeps)
        read = [read_entry(entry, name) for entry, name in zip(given, names, strict=True)]
        for n, number in enumerate(read):
            least = max(zeroeps * _is_double(number), _exact(self.minmass) * (n >= len(pairs)))
            if 0 < norm(number.value) < least**2:
                given[n], read[n] = 0, Reading(ZERO)
        invariants, masses2 = given[: len(pairs)], given[len(pairs) :]
        diffeps = ZERO if exact else _exact(self.diffeps)
        for n, member in _shells(read[: len(pairs)], read[len(pairs) :], diffeps, is_derivative).items():
            invariants[n] = masses2[member]
        return invariants, masses2

    def loop(
        self,
        invariants: Sequence[Any],
        masses2: Sequence[Any],
        *,
        is_derivative: bool = False,
        exact: bool = False,
        snap: bool = False,
    ) -> Loop:
        """The point of a call. The last few are remembered, with all that was computed at them."""
        arguments = self.arguments(invariants, masses2, is_derivative=is_derivative, exact=exact)
        read = point.from_invariants(*arguments, mu2=self.mudim, exact=exact, snap=snap)
        s = tuple(map(tuple, read.s))
        return remembered(point.Point(s, read.mu2, None, read.is_literal, notes=read.notes, irrational=read.irrational))

    def series(self, loop: Loop, quantity: Integral, options: Options, orders: Sequence[int]) -> list[Any]:
        """The coefficients of these powers of ε, with the photon mass, Δ and `uvdiv`."""
        options = {"digits": self.digits, **options}
        has_photon_mass = _exact(self.lambda_) > 0
        is_infrared_finite = not any(infrared_regions(loop.s, quantity))
        if has_photon_mass and not is_infrared_finite:
            value = self._with_photon_mass(loop, quantity, options)
        else:
            value = loop._values([quantity], options)[0]
        # Where the pole is all ultraviolet it is known exactly, and so vanishes exactly with uvdiv = 0.
        is_exact = has_photon_mass or (is_infrared_finite and options.get("part") != "rational")
        return [self._coefficient(value, order, is_exact) for order in orders]

    def _with_photon_mass(self, loop: Loop, quantity: Integral, options: Options) -> Value:
        if options.get("part") == "rational":
            raise InputError("a rational part is defined in dimensional regularisation only: call setlambda(0)")
        if options["digits"] is not None and options.get("escalate", True):
            options["digits"] = min(read_integer(options["digits"], "digits") + _SPARE_DIGITS, limits.DIGITS)
        photon = LoopToolsSettings(self.mudim).loop([0], [self.lambda_] * 2, exact=True)
        value, bubble = loop._values([quantity], options)[0], photon.coefficient("B0", **options)
        return with_photon_mass(value, quantity, loop.s, bubble)

    def _coefficient(self, value: Value, order: int, is_all_ultraviolet: bool) -> Any:
        share = {0: _exact(self.delta), -1: _exact(self.uvdiv) - 1, -2: ZERO}[order]
        if order and is_all_ultraviolet:  # the computed pole goes, and the exact one takes its place
            term, share = constant_term(value, 0) * 0, share + (order == -1)
        elif share:
            term = constant_term(value, order)
        else:
            return value[order]
        return (term + share * (exact_uv_pole(value) or ZERO))[0]


@lru_cache(maxsize=8)
def remembered(kinematics: point.Point) -> Loop:
    return Loop._announced(kinematics)


def _exact(setting: object) -> Exact:
    return read_number(setting, "the setting").value


def _is_double(number: Reading) -> bool:
    return number.noise >= DOUBLE_NOISE


def _shells(
    invariants: Sequence[Reading], masses: Sequence[Reading], diffeps: Exact, is_derivative: bool
) -> dict[int, int]:
    """The invariants that count as equal to the mass at one of their ends, each with that propagator.

    LoopTools asks this only to find soft poles, where a value jumps. Elsewhere no more than the noise of doubles goes.
    """
    shells: dict[int, int] = {}
    for start, own in enumerate(masses):
        near: dict[int, tuple[int, Exact]] = {}
        for n, pair in enumerate(point.invariant_pairs(len(masses))):
            end = sum(pair) - start
            if start in pair:
                miss2 = norm(invariants[n].value - masses[end].value)
                reach2 = min(diffeps**2, norm(masses[end].value) / _FARTHEST_SHELL**2)
                if not miss2 or (miss2 < reach2 and (_is_double(invariants[n]) or _is_double(masses[end]))):
                    near[n] = end, miss2
        is_soft = not own.value and len(near) + is_derivative >= 2
        for n, (end, miss2) in near.items():
            if miss2 and (is_soft or miss2 < DOUBLE_NOISE**2 * norm(masses[end].value)):
                shells.setdefault(n, end)
    return shells
