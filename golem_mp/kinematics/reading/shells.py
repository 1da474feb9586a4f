"""Which p² a rounded leg was meant to have: zero, the mass of a propagator next to it, or what the user states."""

from collections.abc import Sequence
from typing import NamedTuple

from gmpy2 import mpq

from golem_mp.errors import InputError
from golem_mp.kinematics.four_vectors import extent, minkowski
from golem_mp.kinematics.linear import ZERO, Vector
from golem_mp.kinematics.reading.numbers import Reading
from golem_mp.kinematics.reading.rounding import CLOSE, Slack, square_slack, suspected_noise, written_slack
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.decimals import brief

LIKELY_NOISE, POSSIBLE_NOISE = 8, 128
"""The noise of a leg, in units of the miss of its event. RAMBO exceeds the first in 2 events of 100,000."""
_FARTHEST_STATED = mpq(1, 10**5)
"""A leg that must move by more of its own size to reach its stated shell is another particle."""
SAME_PARTICLE = mpq(1, 1000)
"""Two rounded squared masses that differ by less, in proportion, are probably that of one particle."""
_ADVICE = "state its p^2 in leg_masses2"


class Shell(NamedTuple):
    """The p² that a leg is to have, if any, and a warning about that choice, if any."""

    mass2: Exact | None
    doubt: str | None = None


def _suspected(mass2: Reading) -> Exact:
    size = abs(mass2.value)
    return 10 * written_slack(mass2) + suspected_noise(mass2.noise * size, size)


def _nearby(square: Exact, reach: Exact, adjacent: Sequence[Reading], *, widely: bool = False) -> list[Exact]:
    """The shells within reach, or within the noise of a mass that is a float; the likeliest first.

    Where the rounding cannot tell them apart, a mass is taken to flow through the vertex: the leg between two
    equal masses is light-like, and the leg between different ones has the larger.
    """
    masses = [mass for mass in (Reading(ZERO), *adjacent) if not mass.value.imag]
    blurs = [(m.value, (m.noise + m.blur) * abs(m.value) + (_suspected(m) if widely else 0)) for m in masses]
    found = {shell for shell, blur in blurs if abs(square - shell) <= reach + blur}
    return sorted(found, reverse=adjacent[0].value != adjacent[1].value)


def guessed_shell(leg: Vector, slack: Slack, noise: Exact, largest: Exact, adjacent: Sequence[Reading]) -> Shell:
    """The shell within the rounding of a leg, in an event that shows this `noise` and has this `largest` component."""
    square = minkowski(leg, leg)
    close = _nearby(square, square_slack(leg, slack.suspected(leg, largest)), adjacent, widely=True)
    for factor in (LIKELY_NOISE, POSSIBLE_NOISE) if close else ():
        give = slack.noisier(min(factor * noise, CLOSE * largest)).of_leg(leg)
        if not (found := _nearby(square, square_slack(leg, give), adjacent)):
            continue
        put = f"was put at p^2 = {brief(found[0])}"
        if len(found) > 1:
            return Shell(found[0], f"{put}, but its rounding allows {brief(found[1])} too: {_ADVICE}")
        if found[0] != close[0]:
            return Shell(found[0], f"{put}, close to the mass shell at {brief(close[0])}: {_ADVICE}")
        if factor == POSSIBLE_NOISE:
            return Shell(found[0], f"{put} from {brief(square)}, which the event's noise only just explains: {_ADVICE}")
        return Shell(found[0])
    if not close:
        return Shell(None)
    left = f"has p^2 = {brief(square)}, which is taken as written"
    miss = f"it misses {brief(close[0])} by only {brief(square - close[0])}"
    return Shell(None, f"{left}, though {miss}: {_ADVICE}, or give exact to silence this")


def stated_shell(leg: Vector, slack: Slack, stated: Reading, adjacent: Sequence[Reading], name: str) -> Shell:
    """The user's shell. As a float, such as `4.7**2`, it may stand for the mass of a propagator next to the leg."""
    if stated.value.imag:
        raise InputError(f"{name} = {brief(stated.value)} must be real")
    square, size = minkowski(leg, leg), extent([leg])
    give = [max(step, _FARTHEST_STATED * size) for step in slack.suspected(leg, size)]
    if abs(square - stated.value) > square_slack(leg, give):
        raise InputError(
            f"{name} = {brief(stated.value)}, but that leg has p^2 = {brief(square)}, "
            f"which differs by {brief(square - stated.value)}: give squared masses, in the order of the legs"
        )
    same = _nearby(stated.value, (stated.noise + stated.blur) * abs(stated.value), adjacent)
    if same:
        return Shell(min(same, key=lambda shell: abs(shell - stated.value)))
    is_off = abs(square - stated.value) > square_slack(leg, slack.of_leg(leg))
    for mass in (mass for mass in adjacent if not mass.value.imag):
        miss = stated.value - mass.value
        if (stated.is_rounded or mass.is_rounded) and abs(miss) < SAME_PARTICLE * abs(mass.value):
            doubt = f"misses the mass of a propagator next to it by only {brief(miss)}: write both alike"
        elif is_off and abs(stated.value**2 - mass.value) < SAME_PARTICLE * abs(mass.value):
            doubt = "is the root of the squared mass of a propagator next to it: leg_masses2 takes squares"
        else:
            continue
        return Shell(stated.value, f"has a stated p^2 that {doubt}")
    return Shell(stated.value)
