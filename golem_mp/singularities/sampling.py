"""Where the numerical search looks at a path."""

import itertools
import math

from gmpy2 import mpq

from golem_mp.kinematics.linear import ZERO
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import exact_size, power_of_two
from golem_mp.singularities.course import Course, generic_points, shortened
from golem_mp.singularities.determinants import Parts

_EVEN_SAMPLES = 200
OCTAVES = 16
"""So far the samples close in on each end and on zero by halves, and from there on by eighths."""
_BEND = mpq(1, 50)
"""How far S may depart from a straight line through a sample's neighbours, relative to its largest entry."""
_HALVINGS, _MOST_SAMPLES = 24, 3000


def sampled(course: Course, depth: int, bits: int) -> list[tuple[Exact, Parts]]:
    """S on a grid, whose steps are then halved wherever S bends sharply, as beside a pole or in fast oscillations."""
    known = {x: course.sample(x, bits) for x in _grid(course.low, course.high, depth)}
    fresh, shortest = set(known), (course.high - course.low) / _EVEN_SAMPLES / 2**_HALVINGS
    while fresh and len(known) < _MOST_SAMPLES:
        points = sorted(known)
        triples = (three for three in zip(points, points[1:], points[2:], strict=False) if fresh.intersection(three))
        steps = {step for three in triples if _is_bent(three, known) for step in itertools.pairwise(three)}
        fresh = {shortened((a + b) / 2, b - a) for a, b in steps if b - a > shortest}
        known |= {x: course.sample(x, bits) for x in fresh}
    return [(x, known[x]) for x in sorted(known)]


def _is_bent(points: tuple[Exact, Exact, Exact], known: dict[Exact, Parts]) -> bool:
    share = (points[1] - points[0]) / (points[2] - points[0])
    entries = list(zip(*([e for n, row in enumerate(known[x].real) for e in row[n:]] for x in points), strict=True))
    allowed = _BEND * max(abs(entry) for three in entries for entry in three)
    return any(abs(a + share * (c - a) - b) > allowed for a, b, c in entries)


def _grid(low: Exact, high: Exact, depth: int) -> list[Exact]:
    """Even steps, ever shorter ones towards the ends and zero, down to 2^−depth, and even steps in the logarithm."""
    points = set(generic_points(low, high, _EVEN_SAMPLES))
    step = (high - low) / _EVEN_SAMPLES * mpq(1009, 1013)
    for centre, octave in itertools.product((low, high, ZERO), (*range(OCTAVES), *range(OCTAVES, depth, 3))):
        gap = step * power_of_two(-octave)
        points |= {shortened(centre + side * gap, gap) for side in (-1, 1)}
    if low * high > 0:
        least = min(abs(low), abs(high))
        octaves = exact_size(step / least)
        count = min(math.ceil(4 * octaves), 4 * _EVEN_SAMPLES)
        powers = (octaves * (n + 0.618) / count for n in range(count))
        points |= {shortened((least if low > 0 else -least) * _raised(p), least) for p in powers}
    return sorted(x for x in points if low < x < high)


def _raised(exponent: float) -> Exact:
    return mpq(2 ** (exponent % 1)) * power_of_two(math.floor(exponent))
