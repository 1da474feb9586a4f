"""Where widths move a singularity in the complex plane of the parameter, and on which sheet it lies there."""

import cmath
import itertools
from typing import NamedTuple

from gmpy2 import mpq

from golem_mp.kinematics.faces import Face, FaceGeometry, labels_of
from golem_mp.kinematics.linear import Matrix, submatrix
from golem_mp.kinematics.route import mirrored
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import bits_for, power_of_two
from golem_mp.precision.exact import exact_complex, norm
from golem_mp.singularities.landau.course import Course
from golem_mp.stability.sheets.ways import rounded

_ROUGH_BITS = 40
_FIRST_STEP, _LEAST_STEP = mpq(1, 2**6), mpq(1, 2**20)
_MOST_ITERATIONS = 40
_SAMPLES = 32


class Displaced(NamedTuple):
    position: Exact
    sheet: tuple[tuple[int, ...], ...]
    """The channels whose cuts the straight way there crosses."""


def displaced(course: Course, face: Face, real: Exact, digits: int) -> Displaced | None:
    """Follow a zero of det S from its real position as the widths grow. None if it gets lost on the way."""
    x, slope, share, step = real, None, mpq(0), _LEAST_STEP
    while share < 1:
        step = min(step, 1 - share)
        guess = x + (slope or 0) * step
        found = _zero(course, face, guess, share + step, _ROUGH_BITS + course.spread)
        # A zero that is far from where it was heading may be another one.
        is_sure = found is not None and (slope is None or 64 * norm(found - guess) <= norm(found - x))
        if found is not None and (is_sure or step <= _LEAST_STEP):
            x, slope, share, step = found, (found - x) / step, share + step, max(2 * step, _FIRST_STEP)
        elif step <= _LEAST_STEP:
            return None
        else:
            step /= 4
    position = _zero(course, face, x, share, bits_for(digits + 5) + course.spread)
    return None if position is None else Displaced(position, _crossed(course, face, real, position))


def _zero(course: Course, face: Face, x: Exact, share: Exact, bits: int) -> Exact | None:
    """With this share of the widths. Newton's method on f/f′ converges at a multiple root too."""
    size = max(abs(x.real), course.high - course.low)
    h = rounded(size, size) * power_of_two(-bits - 16)

    def determinant(z: Exact) -> Exact:
        ours, theirs = (_block(course, face, point, 5 * bits + 128) for point in (z, mirrored([[z]])[0][0]))
        rows = zip(ours, mirrored(theirs), strict=True)
        s = [[a * (1 + share) + b * (1 - share) for a, b in zip(*row, strict=True)] for row in rows]
        return FaceGeometry(s).det_s

    for _ in range(_MOST_ITERATIONS):
        before, here, after = (determinant(x + n * h) for n in (-1, 0, 1))
        first, second = (after - before) / 2, after - 2 * here + before
        if not here or first * first == here * second:
            return None if here else x
        step = here * first / (first * first - here * second) * h
        x = rounded(x - step, h)
        if norm(step) < norm(size * power_of_two(-bits)):
            return x
    return None


def _block(course: Course, face: Face, x: Exact, bits: int) -> Matrix:
    real, imag = (submatrix(part, face, face) for part in course.at(x, bits))
    return [list(map(exact_complex, *rows)) for rows in zip(real, imag, strict=True)]


def _crossed(course: Course, face: Face, start: Exact, end: Exact) -> tuple[tuple[int, ...], ...]:
    """A channel's cut runs from its threshold to the right in p², and the real axis belongs to its upper side."""
    blocks = [_block(course, face, start + (end - start) * mpq(n, _SAMPLES), 64) for n in range(_SAMPLES)]
    blocks.append(_block(course, face, end - (end - start) * power_of_two(-20), 64))
    crossed = []
    for i, j in itertools.combinations(range(len(face)), 2):
        above = [complex(s[i][j]) - cmath.sqrt(complex(-s[i][i])) * cmath.sqrt(complex(-s[j][j])) for s in blocks]
        passes = [(a, b) for a, b in itertools.pairwise(above) if (a.imag < 0) != (b.imag < 0)]
        if sum(a.real + (b.real - a.real) * a.imag / (a.imag - b.imag) > 0 for a, b in passes) % 2:
            crossed.append(labels_of((face[i], face[j])))
    return tuple(crossed)
