"""Moving rounded momenta to a nearby rational point that is exactly conserved and on shell.

Taken literally, a massless leg typed with eight decimals has p² ≈ 10⁻⁹, and its infrared poles turn into
large logarithms.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from gmpy2 import mpq

from golem_mp.errors import InputError
from golem_mp.kinematics.linear import (
    ONE,
    ZERO,
    Matrix,
    Vector,
    added,
    difference,
    dot,
    extent,
    invert,
    minkowski,
    total,
)
from golem_mp.kinematics.reading.rounding import Slack, amplified
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import power_of_two
from golem_mp.precision.decimals import brief

LARGEST_MOVE = 1000
"""In roundings. A way of closing the sum that needs more is ill-conditioned, and another is tried."""
NOTICEABLE_MOVE = mpq(1, 10**12)
"""Relative to the largest component. A larger move gets a warning."""
AXES = (3, 1, 2)
"""A leg is moved along the axis of its largest spatial component; of equal ones, along the first of these."""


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
    rounding = max(extent([miss, *(slack.total for slack in slacks)]), *needed, least)
    closed = close_on_shell(conserved, shells, movable, LARGEST_MOVE * rounding)
    change = extent(list(map(difference, closed, legs))) if closed else rounding
    return Repair(closed or conserved, shells, moved, not any(miss), change / extent(legs), closed is not None)


def check_sum(legs: Matrix, slack: Slack, incoming: int | None) -> None:
    """The sum of the legs must be zero within its slack, or within the most noise that a calculation is granted."""
    granted = amplified(max(slack.noise), extent(legs))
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
        if 1000 * extent([difference(total(legs[:count]), total(legs[count:]))]) < extent(legs):
            return f"all legs are incoming; if only the first {count} are, give incoming = {count}"
    return "all legs are incoming"


def conserved_by(legs: Matrix, leg: int) -> list[Vector]:
    """With this leg replaced by what momentum conservation leaves for it."""
    before, after = legs[:leg], legs[leg + 1 :]
    return [*before, [-entry for entry in total([*before, *after])], *after]


def onto_shell(p: Vector, shell: Exact, light: Vector) -> Vector:
    """p + α n with n² = 0, so that α = (shell − p²)/(2 p·n) is rational. The numbers may be those of a batch."""
    return added(p, light, (shell - minkowski(p, p)) / (2 * minkowski(p, light)))


def stretch_of(p_a: Vector, p_b: Vector, shell: Exact) -> Vector:
    """The λ p_a that p_b must lose to be on its shell. With p_a² = 0, that changes p_b² by −2λ p_a·p_b."""
    factor = (minkowski(p_b, p_b) - shell) / (2 * minkowski(p_a, p_b))
    return [entry * factor for entry in p_a]


def closing_pairs(movable: Sequence[int]) -> list[tuple[int, ...]]:
    """The a and b, in the order in which they are tried."""
    return sorted(itertools.permutations(movable, 2), key=lambda pair: max(map(movable.index, pair)))


def closings(
    legs: Matrix, shells: Mapping[int, Exact], movable: Sequence[int], lights: Mapping[int, Vector]
) -> Iterator[tuple[list[Vector], Vector]]:
    """The ways to put legs on shell and restore their sum, the best first, each with the stretch that it takes.

    A free leg takes up the sum. If there is none, p_b does, and passes a stretch on to a light-like p_a.
    """
    new = list(legs)
    for i, light in lights.items():
        new[i] = onto_shell(new[i], shells[i], light)
    free = [i for i in movable if i not in shells]
    if free or not any(total(new)):
        yield conserved_by(new, (free or movable)[0]), [ZERO] * 4
        return
    for a, b in closing_pairs(movable):
        closed = [] if shells[a] else conserved_by(new, b)
        if closed and minkowski(closed[a], closed[b]):
            stretch = stretch_of(closed[a], closed[b], shells[b])
            closed[a], closed[b] = added(closed[a], stretch), difference(closed[b], stretch)
            yield closed, stretch


def _light(leg: Vector) -> Vector:
    """A light-like vector that points away from the leg."""
    axis = max(AXES, key=lambda mu: abs(leg[mu]))
    return [ONE, *[(-ONE if leg[0] * leg[axis] >= 0 else ONE) if mu == axis else ZERO for mu in (1, 2, 3)]]


def close_on_shell(legs: Matrix, shells: Mapping[int, Exact], movable: Sequence[int], reach: Exact) -> Matrix | None:
    """The first of the `closings` whose stretch is within reach."""
    off_shell = (i for i, shell in shells.items() if any(legs[i]) and minkowski(legs[i], legs[i]) != shell)
    ways = closings(legs, shells, movable, {i: _light(legs[i]) for i in off_shell})
    return next((closed for closed, stretch in ways if extent([stretch]) <= reach), None)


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


Shells: TypeAlias = dict[tuple[int, int], Exact]
"""The values that some (r_i − r_j)² with i < j must have."""


def in_four_dimensions(offsets: Matrix, shells: Shells, bits: int) -> tuple[list[list[Exact]], Matrix | None]:
    """The (r_i − r_j)² and the offsets of a point that meets the shells, which `offsets` miss by about 2^−bits.

    It stays within the dimensions that the offsets span.

    The legs are moved onto their shells if rational ones can be found, and a change of the metric does the rest. If
    even that misses a shell, it is simply set, and no offsets belong to the result.
    """
    legs = [added(r, offsets[i - 1], -1) for i, r in enumerate(offsets)]
    ends = {i: (i - 1, i) if i else (0, len(legs) - 1) for i in range(len(legs))}
    of_legs = {i: shells[pair] for i, pair in ends.items() if pair in shells and not shells[pair].imag}
    hardest_first = sorted(ends, key=lambda i: -extent([legs[i]]))
    if closed := close_on_shell(legs, of_legs, hardest_first, extent(legs) * power_of_two(-bits // 2)):
        offsets = list(itertools.accumulate(closed, added, initial=offsets[-1]))[1:]
    squares = _in_changed_metric(offsets, shells, bits)
    is_met = all(squares[i][j] == shell for (i, j), shell in shells.items())
    for (i, j), shell in shells.items():
        squares[i][j] = squares[j][i] = shell
    return squares, offsets if is_met else None


def _in_changed_metric(offsets: Matrix, shells: Shells, bits: int) -> list[list[Exact]]:
    """In the metric g + h the shells are linear in the ten h_μν, and all linear relations between the vectors stay."""
    pairs = {(i, j): added(r, t, -1) for i, r in enumerate(offsets) for j, t in enumerate(offsets) if i < j}
    if all(minkowski(pairs[pair], pairs[pair]) == shell for pair, shell in shells.items()):
        shells = {}
    slots = list(itertools.combinations_with_replacement(range(4), 2))
    products = {pair: [q[mu] * q[nu] for mu, nu in slots] for pair, q in pairs.items()}
    solved: dict[int, Vector] = {}
    for pair, shell in shells.items():
        row: Vector = [*products[pair], shell - minkowski(pairs[pair], pairs[pair])]
        for slot, other in solved.items():
            row = [a - row[slot] * b for a, b in zip(row, other, strict=True)]
        pivot = max(range(len(slots)), key=[abs(entry) for entry in row[:-1]].__getitem__)
        # A shell that follows from the others at the true point would need a large h here.
        if abs(row[pivot]) > extent([products[pair]]) * power_of_two(-bits // 2):
            row = [entry / row[pivot] for entry in row]
            solved = {n: [a - old[pivot] * b for a, b in zip(old, row, strict=True)] for n, old in solved.items()}
            solved[pivot] = row
    change = [solved[slot][-1] if slot in solved else ZERO for slot in range(len(slots))]
    squares = [[ZERO] * len(offsets) for _ in offsets]
    for (i, j), q in pairs.items():
        squares[i][j] = squares[j][i] = minkowski(q, q) + dot(products[i, j], change)
    return squares
