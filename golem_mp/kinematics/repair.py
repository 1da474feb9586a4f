"""Moving rounded momenta to a nearby rational point that is exactly conserved and on shell.

Taken literally, a massless leg typed with eight decimals has p² ≈ 10⁻⁹, and its infrared poles turn into
large logarithms.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from golem_mp.errors import InputError
from golem_mp.kinematics.four_vectors import added, extent, minkowski, total
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, dot, invert
from golem_mp.kinematics.reading import Reading
from golem_mp.kinematics.rounding import Slack
from golem_mp.precision.backend import Exact
from golem_mp.precision.decimals import brief

_LARGEST_MOVE = 1000
"""In roundings. A way of closing the sum that needs more is ill-conditioned, and another is tried."""


@dataclass(frozen=True, slots=True)
class Repair:
    """Conserved legs, and the p² that some of them are to have.

    If no rational vectors were found that have it, `is_on_shell` is false and `squares_on_shell` helps.
    """

    legs: Matrix
    shells: dict[int, Exact]
    moved: dict[int, list[Exact]]
    """The legs that were off their shell, each with all shells within its rounding, the chosen one first."""
    was_conserved: bool
    distance: Exact
    """The largest change of a component, relative to the largest component."""
    is_on_shell: bool


def repair(legs: Matrix, slacks: Sequence[Slack], masses2: Sequence[Reading]) -> Repair | None:
    """Repair the legs within their slack; None if they need nothing. Leg i joins propagators i − 1 and i."""
    miss = checked_sum(legs, slacks)
    gives = [slack.of_leg(leg) for slack, leg in zip(_with_derived_last_leg(slacks, miss), legs, strict=True)]
    nearby = {i: _nearby_shells(leg, gives[i], masses2[i - 1], masses2[i]) for i, leg in enumerate(legs)}
    shells = {i: found[0] for i, found in nearby.items() if found}
    moved = {i: nearby[i] for i, shell in shells.items() if minkowski(legs[i], legs[i]) != shell}
    if not moved and not any(miss):
        return None

    # Exact legs and zero legs are the last to be touched.
    movable = sorted(range(len(legs)), key=lambda i: (not any(legs[i]), not any(gives[i]), i in shells, -i))
    conserved = list(legs)
    conserved[movable[0]] = added(legs[movable[0]], miss, -1)
    rounding = max(extent([slack.total for slack in slacks]), max(mass.noise for mass in masses2) * extent(legs))
    closed = close_on_shell(conserved, shells, movable, _LARGEST_MOVE * rounding)
    change = extent([added(p, q, -1) for p, q in zip(closed, legs, strict=True)]) if closed else rounding
    return Repair(closed or conserved, shells, moved, not any(miss), change / extent(legs), closed is not None)


def checked_sum(legs: Matrix, slacks: Sequence[Slack]) -> Vector:
    """The sum of the legs, which must be zero within their slack."""
    miss = total(legs)
    for name, excess, allowed in zip("Exyz", miss, sum(slacks, Slack()).total, strict=True):
        if abs(excess) > allowed:
            reason = f"; rounding explains {brief(allowed)}" if allowed * 10**100 > abs(excess) else ""
            raise InputError(
                f"momenta are not conserved: the {name} components sum to {brief(excess)}, not 0{reason} "
                "(all legs are incoming)"
            )
    return miss


def _with_derived_last_leg(slacks: Sequence[Slack], miss: Vector) -> Sequence[Slack]:
    """A sum that holds far better than the decimals do means that the last leg inherited the others' errors."""
    inherited = sum(slacks[:-1], Slack())
    holds = all(100 * abs(excess) <= give for excess, give in zip(miss, inherited.total, strict=True))
    if len(slacks) > 2 and holds and any(slacks[-1].total):
        return [*slacks[:-1], slacks[-1] + inherited]
    return slacks


def _nearby_shells(leg: Vector, give: Vector, before: Reading, after: Reading) -> list[Exact]:
    """The values of p² within the rounding of the leg, or of a mass that is a float; the likeliest first.

    Where the rounding cannot tell them apart, a mass is taken to flow through the vertex: the leg between two
    equal masses is light-like, and the leg between different ones has the larger.
    """
    square = minkowski(leg, leg)
    allowed = sum(step * (2 * abs(entry) + step) for entry, step in zip(leg, give, strict=True))
    candidates = [(mass.value, mass.noise * abs(mass.value)) for mass in (before, after) if not mass.value.imag]
    found = {shell for shell, noise in [(ZERO, ZERO), *candidates] if abs(square - shell) <= allowed + noise}
    return [square] if square in found else sorted(found, reverse=before.value != after.value)


def _on_shell(leg: Vector, shell: Exact) -> Vector:
    """p + α n with n² = 0, so that α = (shell − p²)/(2 p·n) is rational."""
    if not any(leg):
        return leg
    axis = max((3, 1, 2), key=lambda mu: abs(leg[mu]))
    light = [mpq(1), ZERO, ZERO, ZERO]
    light[axis] = mpq(-1 if leg[0] * leg[axis] >= 0 else 1)
    return added(leg, light, (shell - minkowski(leg, leg)) / (2 * minkowski(leg, light)))


def close_on_shell(legs: Matrix, shells: dict[int, Exact], movable: list[int], reach: Exact) -> Matrix | None:
    """Put the legs on shell and restore their sum: with a free leg, or by stretching a light-like one."""
    new = [_on_shell(leg, shells[i]) if i in shells else leg for i, leg in enumerate(legs)]
    miss = total(new)
    free = [i for i in movable if i not in shells]
    if free:
        new[free[0]] = added(new[free[0]], miss, -1)
    if free or not any(miss):
        return new
    for a, b in sorted(itertools.permutations(movable, 2), key=lambda pair: max(map(movable.index, pair))):
        # p_a gains λ p_a and p_b loses it, which changes p_b² by −2λ p_a·p_b.
        partner = added(new[b], miss, -1)
        if shells[a] or not minkowski(new[a], partner):
            continue
        stretch = (minkowski(partner, partner) - shells[b]) / (2 * minkowski(new[a], partner))
        if abs(stretch) * extent([new[a]]) <= reach:
            new[a], new[b] = added(new[a], new[a], stretch), added(partner, new[a], -stretch)
            return new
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
    if any(abs(y) * dot(p, p) > _LARGEST_MOVE * result.distance for y, p in zip(weights, held, strict=False)):
        weights = []

    def square(q: Vector) -> Exact:
        return minkowski(q, q) + sum(y * dot(p, q) ** 2 for y, p in zip(weights, held, strict=False))

    squares = [[square(added(r, t, -1)) for t in offsets] for r in offsets]
    for i, shell in result.shells.items():
        squares[i][i - 1] = squares[i - 1][i] = shell
    return squares
