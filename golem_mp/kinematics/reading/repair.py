"""The repair of rounded momenta: finding the shells that they were meant to be on, and moving them there exactly.

Taken literally, a massless leg typed with eight decimals has p² ≈ 10⁻⁹, and its infrared poles turn into large
logarithms. A rounded leg may have been meant to have p² = 0, the mass of a propagator next to it, or what the user
states. The legs are moved to a nearby rational point that is exactly conserved and on those shells.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gmpy2 import mpq

from golem_mp.errors import InputError
from golem_mp.kinematics.faces import spell
from golem_mp.kinematics.linear import (
    ONE,
    ZERO,
    Components,
    Entry,
    Matrix,
    Vector,
    added,
    difference,
    dot,
    invert,
    largest_entry,
    minkowski,
    momenta_of,
    total,
)
from golem_mp.kinematics.reading.entries import Row, Table
from golem_mp.kinematics.reading.numbers import Reading
from golem_mp.kinematics.reading.rounding import (
    CLOSE,
    Note,
    Slack,
    amplified,
    shown_noise,
    slacks,
    square_slack,
    suspected_noise,
    written_slack,
)
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import Exact

LARGEST_MOVE = 1000
"""In roundings. A way of closing the sum that needs more is ill-conditioned, and another is tried."""
NOTICEABLE_MOVE = mpq(1, 10**12)
"""Relative to the largest component. A larger move gets a warning."""
AXES = (3, 1, 2)
"""A leg is moved along the axis of its largest spatial component; of equal ones, along the first of these."""

LIKELY_NOISE, _POSSIBLE_NOISE = 8, 128
"""The noise of a leg, in units of the miss of its event. RAMBO exceeds the first in 2 events of 100,000."""
FARTHEST_STATED = mpq(1, 10**5)
"""A leg that must move by more of its own size to reach its stated shell is another particle."""
SAME_PARTICLE = mpq(1, 1000)
"""Two rounded squared masses that differ by less, in proportion, are probably that of one particle."""
_ADVICE = "state its p^2 in leg_masses2"


@dataclass(frozen=True, slots=True)
class Repair:
    """Conserved legs, and the p² that some of them are to have.

    If no rational vectors were found that have it, `is_on_shell` is false and `squares_on_shell` helps.
    """

    legs: Matrix
    shells: Mapping[int, Exact]
    moved: Sequence[int]
    """The legs that were off their shell."""
    was_conserved: bool
    distance: Exact
    """The largest change of a component, relative to the largest component."""
    is_on_shell: bool


def repair(legs: Matrix, slacks: Sequence[Slack], shells: Mapping[int, Exact], least: Exact = ZERO) -> Repair | None:
    """Conserve momentum, and put legs on their shells; None if they need nothing. Exact legs get the `least` slack."""
    miss = total(legs)
    excess = {i: abs(minkowski(legs[i], legs[i]) - shell) for i, shell in shells.items()}
    moved = [i for i in shells if excess[i]]
    if not moved and not any(miss):
        return None

    # Exact legs and zero legs are the last to be touched.
    movable = sorted(range(len(legs)), key=lambda i: (not any(legs[i]), slacks[i].is_exact, i in shells, -i))
    conserved = conserved_by(legs, movable[0])
    needed = (excess[i] / (2 * sum(map(abs, legs[i]))) for i in moved)
    rounding = max(largest_entry([miss, *(slack.total for slack in slacks)]), *needed, least)
    closed = close_on_shell(conserved, shells, movable, LARGEST_MOVE * rounding)
    change = largest_entry(list(map(difference, closed, legs))) if closed else rounding
    return Repair(closed or conserved, shells, moved, not any(miss), change / largest_entry(legs), closed is not None)


def check_sum(legs: Matrix, slack: Slack, incoming: int | None) -> None:
    """The sum of the legs must be zero within its slack, or within the most noise that a calculation is granted."""
    granted = amplified(max(slack.noise), largest_entry(legs))
    for name, excess, explained in zip("Exyz", total(legs), slack.total, strict=True):
        if abs(excess) > (allowed := max(explained, granted)):
            reason = f"; rounding explains {brief(allowed)}" if allowed * 10**100 > abs(excess) else ""
            raise InputError(
                f"momenta are not conserved: the {name} components sum to {brief(excess)}, not 0{reason} "
                f"({_sign_hint(legs, incoming)})"
            )


def _sign_hint(legs: Matrix, incoming: int | None) -> str:
    if incoming is not None:
        return f"with incoming = {incoming}, the legs after the first {incoming} are outgoing, with positive energies"
    for count in range(1, len(legs)):
        if 1000 * largest_entry([difference(total(legs[:count]), total(legs[count:]))]) < largest_entry(legs):
            return f"all legs are incoming; if only the first {count} are, give incoming = {count}"
    return "all legs are incoming"


def conserved_by(legs: Sequence[Sequence[Entry]], leg: int) -> list[Sequence[Entry]]:
    """With this leg replaced by what momentum conservation leaves for it."""
    conserved = list(legs)
    conserved[leg] = [-entry for entry in total(conserved[:leg] + conserved[leg + 1 :])]
    return conserved


def onto_shell(p: Components[Entry], shell: Entry, light: Components[Entry]) -> list[Entry]:
    """p + α n with n² = 0, so that α = (shell − p²)/(2 p·n) is rational. The numbers may be those of a batch."""
    return added(p, light, (shell - minkowski(p, p)) / (2 * minkowski(p, light)))


def stretch_of(p_a: Components[Entry], p_b: Components[Entry], shell: Entry) -> list[Entry]:
    """The λ p_a that p_b must lose to be on its shell. With p_a² = 0, that changes p_b² by −2λ p_a·p_b."""
    factor = (minkowski(p_b, p_b) - shell) / (2 * minkowski(p_a, p_b))
    return [entry * factor for entry in p_a]


def closing_pairs(movable: Sequence[int]) -> list[tuple[int, ...]]:
    """The a and b, in the order in which they are tried."""
    return sorted(itertools.permutations(movable, 2), key=lambda pair: max(map(movable.index, pair)))


def _light(leg: Vector) -> Vector:
    """A light-like vector that points away from the leg."""
    axis = max(AXES, key=lambda mu: abs(leg[mu]))
    return [ONE, *[(-ONE if leg[0] * leg[axis] >= 0 else ONE) if mu == axis else ZERO for mu in (1, 2, 3)]]


def close_on_shell(legs: Matrix, shells: Mapping[int, Exact], movable: Sequence[int], reach: Exact) -> Matrix | None:
    """Put legs on shell and restore their sum, in the first way whose stretch is within reach.

    A free leg takes up the sum. If there is none, p_b does, and passes a stretch on to a light-like p_a.
    """
    new = list(legs)
    for i, shell in shells.items():
        if any(legs[i]) and minkowski(legs[i], legs[i]) != shell:
            new[i] = onto_shell(legs[i], shell, _light(legs[i]))
    free = [i for i in movable if i not in shells]
    if free or not any(total(new)):
        return conserved_by(new, (free or movable)[0])
    for a, b in closing_pairs(movable):
        closed = [] if shells[a] else conserved_by(new, b)
        if closed and minkowski(closed[a], closed[b]):
            stretch = stretch_of(closed[a], closed[b], shells[b])
            if largest_entry([stretch]) <= reach:
                closed[a], closed[b] = added(closed[a], stretch), difference(closed[b], stretch)
                return closed
    return None


def squares_on_shell(result: Repair, offsets: Matrix) -> Matrix:
    """The (r_i − r_j)² of a point that meets the shells, where rational vectors do not.

    Up to five legs the invariants are independent, and are simply set. Beyond that they must stay those of
    four-dimensional momenta. So the metric is changed instead, by the least Σ y_i p_i p_i that meets the
    shells; that is the same as moving to nearby irrational momenta.
    """
    count = len(offsets)
    held = [result.legs[i] for i in result.shells]
    misses = [shell - minkowski(leg, leg) for leg, shell in zip(held, result.shells.values(), strict=True)]
    inverse = invert([[dot(p, q) ** 2 for q in held] for p in held])[1] if count > 5 else None
    weights = [dot(row, misses) for row in inverse] if inverse else []
    if any(abs(y) * dot(p, p) > LARGEST_MOVE * result.distance for y, p in zip(weights, held, strict=False)):
        weights = []

    def square(q: Vector) -> Exact:
        return minkowski(q, q) + sum(y * dot(p, q) ** 2 for y, p in zip(weights, held, strict=False))

    squares = [[square(difference(r, t)) for t in offsets] for r in offsets]
    for i, shell in result.shells.items():
        squares[i][i - 1] = squares[i - 1][i] = shell
    return squares


class _Shell(NamedTuple):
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
    found = {ZERO} if abs(square) <= reach else set()
    for mass in adjacent:
        # Only a mass within a quarter of its size needs a closer look.
        is_near = not mass.value.imag and 4 * (beyond := abs(square - mass.value) - reach) < (size := abs(mass.value))
        if is_near and beyond <= (mass.noise + mass.blur) * size + (_suspected(mass) if widely else 0):
            found.add(mass.value)
    return sorted(found, reverse=adjacent[0].value != adjacent[1].value)


def _guessed_shell(leg: Vector, slack: Slack, noise: Exact, largest: Exact, adjacent: Sequence[Reading]) -> _Shell:
    """The shell within the rounding of a leg, in an event that shows this `noise` and has this `largest` component."""
    square = minkowski(leg, leg)
    close = _nearby(square, square_slack(leg, slack.suspected(leg, largest)), adjacent, widely=True)
    for factor in (LIKELY_NOISE, _POSSIBLE_NOISE) if close else ():
        give = slack.noisier(min(factor * noise, CLOSE * largest)).of_leg(leg)
        if not (found := _nearby(square, square_slack(leg, give), adjacent)):
            continue
        put = f"was put at p^2 = {brief(found[0])}"
        if len(found) > 1:
            return _Shell(found[0], f"{put}, but its rounding allows {brief(found[1])} too: {_ADVICE}")
        if found[0] != close[0]:
            return _Shell(found[0], f"{put}, close to the mass shell at {brief(close[0])}: {_ADVICE}")
        if factor == _POSSIBLE_NOISE:
            return _Shell(
                found[0], f"{put} from {brief(square)}, which the event's noise only just explains: {_ADVICE}"
            )
        return _Shell(found[0])
    if not close:
        return _Shell(None)
    left = f"has p^2 = {brief(square)}, which is taken as written"
    miss = f"it misses {brief(close[0])} by only {brief(square - close[0])}"
    return _Shell(None, f"{left}, though {miss}: {_ADVICE}, or give exact to silence this")


def _stated_shell(leg: Vector, slack: Slack, stated: Reading, adjacent: Sequence[Reading], name: str) -> _Shell:
    """The user's shell. As a float, such as `4.7**2`, it may stand for the mass of a propagator next to the leg."""
    if stated.value.imag:
        raise InputError(f"{name} = {brief(stated.value)} must be real")
    square, size = minkowski(leg, leg), largest_entry([leg])
    give = [max(step, FARTHEST_STATED * size) for step in slack.suspected(leg, size)]
    if abs(square - stated.value) > square_slack(leg, give):
        raise InputError(
            f"{name} = {brief(stated.value)}, but that leg has p^2 = {brief(square)}, "
            f"which differs by {brief(square - stated.value)}: give squared masses, in the order of the legs"
        )
    same = _nearby(stated.value, (stated.noise + stated.blur) * abs(stated.value), adjacent)
    if same:
        return _Shell(min(same, key=lambda shell: abs(shell - stated.value)))
    is_off = abs(square - stated.value) > square_slack(leg, slack.of_leg(leg))
    for mass in (mass for mass in adjacent if not mass.value.imag):
        miss = stated.value - mass.value
        if (stated.is_rounded or mass.is_rounded) and abs(miss) < SAME_PARTICLE * abs(mass.value):
            doubt = f"misses the mass of a propagator next to it by only {brief(miss)}: write both alike"
        elif is_off and abs(stated.value**2 - mass.value) < SAME_PARTICLE * abs(mass.value):
            doubt = "is the root of the squared mass of a propagator next to it: leg_masses2 takes squares"
        else:
            continue
        return _Shell(stated.value, f"has a stated p^2 that {doubt}")
    return _Shell(stated.value)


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
    slack, largest = slacks(vectors), largest_entry(legs)
    whole = Slack.summed(slack)
    origin: Vector = [ZERO] * 4
    if are_offsets:
        legs, origin = momenta_of(legs), legs[-1]
        slack = [Slack.summed([slack[i], slack[i - 1]]) for i in range(len(legs))]
        # Offsets that were summed from momenta end in their miss.
        miss = origin if largest_entry([origin]) <= amplified(max(whole.noise), largest) else [ZERO] * 4
    else:
        check_sum(legs, whole, incoming)
        miss = total(legs)
    noise, slack = shown_noise(miss, whole), _with_derived_last_leg(slack, total(legs))
    gives = [own.noisier(LIKELY_NOISE * noise).of_leg(leg) for own, leg in zip(slack, legs, strict=True)]

    entries = [entry for row in (*vectors, masses, list(stated.values())) for entry in row]
    blur = max([entry.blur for entry in entries])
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
            shell, doubt = _stated_shell(leg, slack[i], stated[i], adjacent, f"leg_masses2({i + 1})")
        else:
            shell, doubt = _guessed_shell(leg, slack[i], noise, largest, adjacent)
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
    inherited = Slack.summed(slack[:-1])
    holds = all(100 * abs(excess) <= give for excess, give in zip(miss, inherited.total, strict=True))
    if len(slack) > 2 and holds and not slack[-1].is_exact:
        return [*slack[:-1], Slack.summed(slack)]
    return slack


def _aims(result: Repair) -> Iterator[str]:
    if not result.was_conserved:
        yield "conserve momentum"
    shells: set[Exact] = {result.shells[leg] for leg in result.moved}
    for shell in sorted(shells):
        legs = tuple(leg for leg in result.moved if result.shells[leg] == shell)
        yield f"put {'leg' if len(legs) == 1 else 'legs'} {spell(legs)} on shell at p^2 = {brief(shell)}"
