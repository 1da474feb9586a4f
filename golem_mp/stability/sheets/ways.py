"""A route as ways that keep clear of the zeros of det S and det G, and their panels.

Where a route meets a zero, it forks and passes it on both sides. The zero does no harm to what agrees afterwards.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gmpy2 import mpfr, mpq

from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.precision.binary import exact_log2_modulus, power_of_two, private_context
from golem_mp.precision.exact import Exact, I, exact_complex, height, norm

RATIO = 0.4
"""Of a panel's half length to the distance of the nearest zero from its centre."""
_ON_A_ZERO = -200
"""log₂ of the distance from a zero, in units of that from the next one, below which a line runs through it.

A route of long numbers can come closer."""
_GRAIN = 8


class Fork(NamedTuple):
    """One or two lists of corners. They end at the same point, and pass the `zero` on different sides."""

    ways: list[list[Exact]]
    zero: Exact = ZERO


class Panel(NamedTuple):
    """x = centre + half · t, from t = 1 to t = −1."""

    centre: Exact
    half: Exact
    log2_ratio: float


def rounded(x: Exact, size: Exact) -> Exact:
    """A short number that is far closer to x than |size|."""
    unit = power_of_two(math.floor(exact_log2_modulus(size)) - _GRAIN)
    return exact_complex(round(x.real / unit) * unit, round(x.imag / unit) * unit)


def room_at(x: Exact, others: Iterable[Exact]) -> Exact:
    """The way to the nearest of the others that is not x itself, or else one of x's own size."""
    return min((other - x for other in others if other != x), key=norm, default=x or ONE)


def fraction_of(way: Exact, share: float) -> Exact:
    """A short positive number, a little below share · |way|."""
    log2_modulus = exact_log2_modulus(way) + math.log2(share)
    whole = math.floor(log2_modulus) - 4
    return math.floor(2 ** (log2_modulus - whole)) * power_of_two(whole)


def forks(vertices: Sequence[Exact], zeros: Sequence[Exact]) -> list[Fork]:
    """The first fork's ways begin at physical points, which for a route that starts on a zero lie on either side.

    A vertex that is on a zero must be equal to it, and the last one is on none.
    """
    corners = [x for x, _ in itertools.groupby(vertices)]
    found = [Fork([corners[:1]])]
    here, closest = corners[0], _ON_A_ZERO - 2 * max(map(height, corners))
    for n, corner in enumerate(corners[:-1]):
        if corner in zeros:
            room = room_at(corner, [*zeros, *corners[max(n - 1, 0) : n + 2]])
            out = _towards(corner, corners[n + 1], room)
            if n:
                entry = _towards(corner, corners[n - 1], room)
                found += [*_straight(here, corner + entry, zeros, closest), Fork(_arcs(corner, entry, out), corner)]
            else:  # along the real axis it starts from the side that it goes to, and otherwise from both
                starts = [fraction_of(out, 1) * sign for sign in (1, -1)] if out.imag else [out]
                found = [Fork([[corner + start, corner + out] for start in starts], corner)]
            here = corner + out
        elif n:
            found += _straight(here, corner, zeros, closest)
            here = corner
    return found + _straight(here, corners[-1], zeros, closest)


def _towards(start: Exact, goal: Exact, room: Exact) -> Exact:
    return (goal - start) * fraction_of(room / (goal - start), 1 / 3)


def _arcs(centre: Exact, entry: Exact, out: Exact) -> list[list[Exact]]:
    """From centre + entry to centre + out, to the left and to the right, by quarter turns."""
    ways = []
    for turn in (I, -I):
        way = [entry]
        while not ((rest := out / way[-1]).real > 0 and (rest / turn).real >= 0) and len(way) < 5:
            way.append(way[-1] * turn)
        ways.append([centre + corner for corner in (*way, out)])
    if not (out / entry).imag and (out / entry).real > 0:  # it turns back, so that a full turn is the other way
        ways[1] = [centre + entry * I**n for n in range(5)] + [centre + out]
    return ways


def _straight(start: Exact, end: Exact, zeros: Sequence[Exact], closest: int) -> list[Fork]:
    """A zero that is close to the line is passed at a distance, on the line's own side."""
    if start == end:
        return []
    found, here, line = [], start, end - start
    for zero in sorted(zeros, key=lambda zero: ((zero - start) / line).real):
        place, radius = (zero - start) / line, fraction_of(room_at(zero, [*zeros, start, end]) / line, 1 / 3)
        if 0 < place.real < 1 and abs(place.imag) < radius / 4:
            foot = rounded(place.real, radius)
            is_on = exact_log2_modulus(place.imag / radius) < closest
            sides = [I, -I] if is_on else [-I if place.imag > 0 else I]
            ways = [[start + line * (foot + radius * corner) for corner in (-ONE, side, ONE)] for side in sides]
            found += [Fork([[here, ways[0][0]]]), Fork(ways, zero)]
            here = ways[0][-1]
    return [*found, Fork([[here, end]])]


def panels(way: Sequence[Exact], zeros: Sequence[Exact]) -> Iterator[Panel]:
    """Floats only choose them. Their ends are exact, and any choice gives the same result."""
    context = private_context(53)
    for start, end in itertools.pairwise(way):
        line, done = end - start, ZERO
        places = [(zero - start) / line for zero in zeros] if line else []
        while line and done < 1:
            with context:  # half = RATIO · |place − done − half| for the nearest zero
                gaps = [(mpfr(place.real - done), mpfr(place.imag)) for place in places]
                squares = [(x, x * x + y * y) for x, y in gaps]
                halves = [square / (x + (x * x + (RATIO**-2 - 1) * square) ** 0.5) for x, square in squares]
                longest = mpq(min(halves, default=1))
            half = min((1 - done) / 2, fraction_of(longest, 1))
            centre = start + line * (done + half)
            nearest = min((zero - centre for zero in zeros), key=norm, default=None)
            yield Panel(centre, -line * half, exact_log2_modulus(line * half / nearest) if nearest else -math.inf)
            done += 2 * half
