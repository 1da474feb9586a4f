"""An event of a generator, as `les_houches` and `ps_input` read it, and the legs round a loop that it makes."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from golem_mp.errors import InputError, quote
from golem_mp.kinematics.linear import Matrix, Vector, added, largest_entry, total
from golem_mp.kinematics.reading.entries import read_vectors
from golem_mp.kinematics.reading.numbers import BareNumber, read_number
from golem_mp.kinematics.reading.repair import check_sum, conserved_by
from golem_mp.kinematics.reading.rounding import Slack, slacks

MOST_PARTICLES = 500
"""The size of the Les Houches common block."""
_SAME_MOMENTUM = 10**6
"""A sum of particles is a resonance if their momenta agree to one part in this."""

Groups = Sequence[Sequence[int]]
"""For each leg round the loop, its particles, counted from 0."""


class Particle(NamedTuple):
    momentum: Sequence[str]
    """E, px, py, pz as they are spelled, which tells their rounding."""
    mass2: str | None = None


class Event(NamedTuple):
    """The `incoming` particles come first, and all energies are positive."""

    particles: Sequence[Particle]
    incoming: int
    resonances: Sequence[Particle] = ()


def read_groups(text: str) -> Groups:
    """From a spelling such as `1,3+4,2,5`."""
    words = re.split(r"\s*,\s*|\s+", re.sub(r"\s*\+\s*", "+", text.strip()))
    if not all(re.fullmatch(r"[1-9][0-9]{0,5}(\+[1-9][0-9]{0,5})*", word) for word in words):
        raise InputError(f"--legs {quote(text)} must be like 1,3+4,2,5: particles count from 1, and + merges them")
    groups = [[int(number) - 1 for number in word.split("+")] for word in words]
    named = [n for group in groups for n in group]
    for n in range(len(named)):
        if named.count(n) != 1:
            fault = "is named twice" if n in named else "is missing"
            raise InputError(f"--legs {quote(text)} must name each particle once, but {n + 1} {fault}")
    return groups


def kinematics_of(event: Event, groups: Groups | None) -> dict[str, Any]:
    """The keys of a record that give its momenta and their shells."""
    legs = event.particles if groups is None else list(_legs(event, groups))
    record: dict[str, Any] = {"momenta": [list(leg.momentum) for leg in legs]}
    if groups is None:
        record["incoming"] = event.incoming
    if any(leg.mass2 for leg in legs):
        record["leg_masses2"] = [leg.mass2 for leg in legs]
    return record


def _legs(event: Event, groups: Groups) -> Iterator[Particle]:
    """All incoming. A merged leg is free, unless it is one of the event's resonances."""
    for group, leg in zip(groups, _summed(event, groups), strict=True):
        if len(group) > 1:
            shell = next((each.mass2 for each in event.resonances if _is_same(each, leg)), None)
            yield Particle([BareNumber(repr(float(entry))) for entry in leg], shell)  # doubles count as rounded
        elif group[0] < event.incoming:
            yield event.particles[group[0]]
        else:
            momentum, shell = event.particles[group[0]]
            yield Particle(list(map(_negated, momentum)), shell)


def _summed(event: Event, groups: Groups) -> Matrix:
    """The incoming legs. A sum has more decimals than are good, so the hardest one takes up what the event misses."""
    if (count := sum(map(len, groups))) != len(event.particles):
        raise InputError(f"--legs names {count} particles, but the event has {len(event.particles)}")
    table = [row for each in event.particles for row in read_vectors([each.momentum], "momenta", None)]
    momenta = [[x.value if n < event.incoming else -x.value for x in row] for n, row in enumerate(table)]
    check_sum(momenta, Slack.summed(slacks(table)), event.incoming)
    legs = [total([momenta[n] for n in group]) for group in groups]
    merged = [n for n, group in enumerate(groups) if len(group) > 1]
    return conserved_by(legs, max(merged, key=lambda n: largest_entry([legs[n]]))) if merged else legs


def _is_same(resonance: Particle, leg: Vector) -> bool:
    momentum = [read_number(entry, "a resonance").value for entry in resonance.momentum]
    return _SAME_MOMENTUM * largest_entry([added(momentum, leg, -1 if leg[0] > 0 else 1)]) < largest_entry([leg])


def _negated(spelling: str) -> str:
    return type(spelling)(spelling[1:] if spelling[0] in "-−" else f"-{spelling.lstrip('+')}")
