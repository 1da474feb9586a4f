"""From momenta or offsets as they were written to the exact legs that they stand for."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from golem_mp.errors import InputError
from golem_mp.kinematics.faces import spell
from golem_mp.kinematics.four_vectors import difference, extent, minkowski, total
from golem_mp.kinematics.linear import ZERO, Matrix, Vector
from golem_mp.kinematics.reading.entries import Row, Table
from golem_mp.kinematics.reading.notes import Note
from golem_mp.kinematics.reading.numbers import Reading
from golem_mp.kinematics.reading.repair import NOTICEABLE_MOVE, Repair, check_sum, repair
from golem_mp.kinematics.reading.rounding import CLOSE, Slack, amplified, shown_noise, slacks
from golem_mp.kinematics.reading.shells import LIKELY_NOISE, guessed_shell, stated_shell
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.decimals import brief


class Legs(NamedTuple):
    """Incoming legs. Leg i joins propagators i − 1 and i."""

    momenta: Matrix
    origin: Vector
    """The offset of the last propagator."""
    gives: Matrix
    """How far rounding leaves each component open."""
    shells: Mapping[int, Exact]
    repair: Repair | None
    notes: Sequence[Note]


def read_legs(
    vectors: Table, masses: Row, stated: Mapping[int, Reading], *, are_offsets: bool, incoming: int | None, exact: bool
) -> Legs:
    """`stated` holds the p² that the user gives for some legs; those of the others are guessed."""
    if exact:
        *vectors, masses = ([Reading(entry.value, blur=entry.blur) for entry in row] for row in (*vectors, masses))
    if incoming is not None:
        vectors = [*vectors[:incoming], *([replace(x, value=-x.value) for x in row] for row in vectors[incoming:])]
    legs: Matrix = [[entry.value for entry in vector] for vector in vectors]
    slack, largest = slacks(vectors), extent(legs)
    whole = sum(slack, Slack())
    origin: Vector = [ZERO] * 4
    if are_offsets:
        legs, origin = [difference(legs[i], legs[i - 1]) for i in range(len(legs))], legs[-1]
        slack = [slack[i] + slack[i - 1] for i in range(len(legs))]
        # Offsets that were summed from momenta end in their miss.
        miss = origin if extent([origin]) <= amplified(max(whole.noise), largest) else [ZERO] * 4
    else:
        check_sum(legs, whole, incoming)
        miss = total(legs)
    noise, slack = shown_noise(miss, whole), _with_derived_last_leg(slack, total(legs))
    gives = [own.noisier(LIKELY_NOISE * noise).of_leg(leg) for own, leg in zip(slack, legs, strict=True)]

    entries = [entry for row in (*vectors, masses, list(stated.values())) for entry in row]
    blur = max((entry.blur for entry in entries if entry.blur), default=ZERO)
    if blur and not stated and not any(entry.is_rounded for entry in entries):
        return Legs(legs, origin, gives, {}, None, ())
    if len(legs) == 2 and stated:  # both legs have the one p²
        if len({entry.value for entry in stated.values()}) > 1:
            raise InputError("leg_masses2 gives two values of p^2, but the two legs of a bubble have the same")
        stated = dict.fromkeys((0, 1), next(iter(stated.values())))
    shells: dict[int, Exact] = {}
    doubts = []
    for i, leg in enumerate(legs):
        adjacent = masses[i - 1], masses[i]
        if i in stated:
            shell, doubt = stated_shell(leg, slack[i], stated[i], adjacent, f"leg_masses2({i + 1})")
        else:
            shell, doubt = guessed_shell(leg, slack[i], noise, largest, adjacent)
        shells |= {} if shell is None else {i: shell}
        doubts += [Note(f"leg {i + 1} {doubt}", True)] if doubt else []

    result = repair(legs, slack, shells, max(mass.noise for mass in masses) * largest)
    if not result or result.distance**2 < blur:  # what was missed is the error of the approximations, and no more
        return Legs(legs, origin, gives, shells, None, doubts)
    if exact:
        i = result.moved[0]
        miss_of_shell = brief(minkowski(legs[i], legs[i]) - shells[i])
        raise InputError(f"leg {i + 1} misses leg_masses2({i + 1}) by {miss_of_shell}, and exact forbids moving it")
    # A move to where the user says that the legs are is no surprise, unless it is a long one.
    is_asked = bool(stated) and stated.keys() >= set(result.moved)
    expected = max(CLOSE, 10 * max(whole.total) / largest) if is_asked else NOTICEABLE_MOVE
    move = f"rounded momenta were moved by {brief(result.distance)} of the largest component"
    note = Note(f"{move}, to {' and '.join(_aims(result))}", result.distance > expected)
    return Legs(result.legs, origin, gives, shells, result, [note, *doubts])


def _with_derived_last_leg(slack: list[Slack], miss: Vector) -> list[Slack]:
    """A sum that holds far better than the decimals do means that the last leg inherited the others' errors."""
    inherited = sum(slack[:-1], Slack())
    holds = all(100 * abs(excess) <= give for excess, give in zip(miss, inherited.total, strict=True))
    if len(slack) > 2 and holds and any(slack[-1].total):
        return [*slack[:-1], slack[-1] + inherited]
    return slack


def _aims(result: Repair) -> Iterator[str]:
    if not result.was_conserved:
        yield "conserve momentum"
    shells: set[Exact] = {result.shells[leg] for leg in result.moved}
    for shell in sorted(shells):
        legs = tuple(leg for leg in result.moved if result.shells[leg] == shell)
        yield f"put {'leg' if len(legs) == 1 else 'legs'} {spell(legs)} on shell at p^2 = {brief(shell)}"
