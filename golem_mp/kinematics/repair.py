"""Moving rounded momenta to a nearby rational point that is exactly conserved and on shell.

Taken literally, a massless leg typed with eight decimals has p² ≈ 10⁻⁹, and its infrared poles turn into
large logarithms.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from gmpy2 import mpq

from golem_mp.errors import InputError
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, dot, invert
from golem_mp.kinematics.reading import ROUNDED_FROM, Reading
from golem_mp.precision.backend import Exact
from golem_mp.precision.decimals import brief

COMPONENTS = ("E", "x", "y", "z")
_NOISE_LIMIT = mpq(1, 10**6)
"""A soft leg is not lost in the noise of the hard ones: noise counts up to this part of its own size."""
_LARGEST_MOVE = 1000
"""In roundings. A way of closing the sum that needs more is ill-conditioned, and another is tried."""


def minkowski(p: Vector, q: Vector) -> Exact:
    return p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3]


def added(p: Vector, q: Vector, factor: Exact = 1) -> Vector:
    return [a + factor * b for a, b in zip(p, q, strict=True)]


def _total(vectors: Matrix) -> Vector:
    return [sum((vector[mu] for vector in vectors), ZERO) for mu in range(4)]


def _extent(vectors: Matrix) -> Exact:
    return max(abs(entry) for vector in vectors for entry in vector)


def uncertainties(vectors: Sequence[Sequence[Reading]]) -> Matrix:
    """How far each component may be from the number that it was rounded from."""
    largest = max(abs(entry.value) for vector in vectors for entry in vector)
    places = sorted(e.place for vector in vectors for e in vector if e.significant >= ROUNDED_FROM)
    # In a table with fixed decimals a small component has few digits, but is as rounded as the others.
    usual = places[len(places) // 2] if places else ZERO

    def uncertainty(entry: Reading, own_size: Exact) -> Exact:
        written = entry.significant >= ROUNDED_FROM or entry.place == usual
        return (entry.place / 2 if written else ZERO) + min(entry.noise * largest, _NOISE_LIMIT * own_size)

    return [[uncertainty(e, max(abs(e.value) for e in vector)) for e in vector] for vector in vectors]


@dataclass(frozen=True, slots=True)
class Repair:
    """Conserved legs, and the p² that some of them are to have.

    If no rational vectors were found that have it, `is_on_shell` is false and `squares_on_shell` helps.
    """

    legs: Matrix
    shells: dict[int, Exact]
    moved: list[int]
    """The legs that were off their shell."""
    was_conserved: bool
    distance: Exact
    """The largest change of a component, relative to the largest component."""
    is_on_shell: bool


def repair(legs: Matrix, slack: Matrix, masses2: Vector) -> Repair | None:
    """Repair the legs within their `slack`; None if they need nothing. Leg i joins propagators i − 1 and i."""
    miss = _total(legs)
    for name, excess, allowed in zip(COMPONENTS, miss, _total(slack), strict=True):
        if abs(excess) > allowed:
            reason = f"; rounding explains {brief(allowed)}" if allowed else ""
            raise InputError(
                f"momenta are not conserved: the {name} components sum to {brief(excess)}, not 0{reason} "
                "(all legs are incoming)"
            )
    slack = _with_derived_last_leg(slack, miss)
    shells = {
        i: shell
        for i, (leg, give) in enumerate(zip(legs, slack, strict=True))
        if (shell := _nearby_shell(leg, give, (ZERO, masses2[i - 1], masses2[i]))) is not None
    }
    moved = [i for i, shell in shells.items() if minkowski(legs[i], legs[i]) != shell]
    if not moved and not any(miss):
        return None

    # Exact legs and zero legs are the last to be touched.
    movable = sorted(range(len(legs)), key=lambda i: (not any(legs[i]), not any(slack[i]), i in shells, -i))
    conserved = list(legs)
    conserved[movable[0]] = added(legs[movable[0]], miss, -1)
    closed = _close(conserved, shells, movable, _LARGEST_MOVE * _extent(slack))
    new = closed or conserved
    change = _extent([added(p, q, -1) for p, q in zip(new, legs, strict=True)])
    return Repair(new, shells, moved, not any(miss), (change or _extent(slack)) / _extent(legs), closed is not None)


def _with_derived_last_leg(slack: Matrix, miss: Vector) -> Matrix:
    """A sum that holds far better than the decimals do means that the last leg inherited the others' errors."""
    inherited = _total(slack[:-1])
    if any(slack[-1]) and all(100 * abs(excess) <= give for excess, give in zip(miss, inherited, strict=True)):
        return [*slack[:-1], added(slack[-1], inherited)]
    return slack


def _nearby_shell(leg: Vector, slack: Vector, shells: Vector) -> Exact | None:
    square = minkowski(leg, leg)
    nearest = min((shell for shell in shells if not shell.imag), key=lambda shell: abs(square - shell))
    allowed = sum(give * (2 * abs(entry) + give) for entry, give in zip(leg, slack, strict=True))
    return nearest if abs(square - nearest) <= allowed else None


def _on_shell(leg: Vector, shell: Exact) -> Vector:
    """p + α n with n² = 0, so that α = (shell − p²)/(2 p·n) is rational."""
    if not any(leg):
        return leg
    axis = max((3, 1, 2), key=lambda mu: abs(leg[mu]))
    light = [mpq(1), ZERO, ZERO, ZERO]
    light[axis] = mpq(-1 if leg[0] * leg[axis] >= 0 else 1)
    return added(leg, light, (shell - minkowski(leg, leg)) / (2 * minkowski(leg, light)))


def _close(legs: Matrix, shells: dict[int, Exact], movable: list[int], reach: Exact) -> Matrix | None:
    """Put the legs on shell and restore their sum: with a free leg, or by stretching a light-like one."""
    new = [_on_shell(leg, shells[i]) if i in shells else leg for i, leg in enumerate(legs)]
    miss = _total(new)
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
        if abs(stretch) * _extent([new[a]]) <= reach:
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
