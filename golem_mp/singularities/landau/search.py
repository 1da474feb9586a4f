"""A numerical search for the zeros on any path. It finds those that only touch zero too, but can miss some.

Each determinant is sampled, and every change of sign and every dip of its size is followed up. Roots that are found
are divided out and the samples are looked at again, which brings out their close neighbours.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from gmpy2 import mpfr, mpq

from golem_mp.errors import InputError
from golem_mp.kinematics.linear import ZERO, invert
from golem_mp.kinematics.reading.expression_tree import recognised
from golem_mp.precision.binary import (
    BITS_PER_DIGIT,
    bits_for,
    exact_log2_modulus,
    power_of_two,
    private_context,
    to_bits,
)
from golem_mp.precision.exact import Exact
from golem_mp.singularities.landau.irrationals import Limit, SplitS
from golem_mp.singularities.landau.segment import (
    END_DIGITS,
    Determinant,
    PathRoot,
    PathRoots,
    Segment,
    determinants,
    generic_points,
    shortened,
)

_CLOSE_BITS = 96
"""Roots closer than this, beyond the spread of scales in S, count as one."""
_MOST_ORDER = 12
_EVEN_SAMPLES = 200
_OCTAVES = 16
"""So far the samples close in on each end and on zero by halves, and from there on by eighths."""
_BEND = mpq(1, 50)
"""How far S may depart from a straight line through a sample's neighbours, relative to its largest entry."""
_HALVINGS, _MOST_SAMPLES = 24, 3000
_MOST_STEPS = 120
_GUARD_BITS = 24


@dataclass(slots=True)
class _Place:
    """A value of the parameter, with S there and at two steps from it."""

    x: Exact
    error: Exact
    s: SplitS
    near: SplitS
    nearer: SplitS
    beside: tuple[SplitS, SplitS]
    orders: dict[Determinant, Fraction] = field(default_factory=dict)


def search(segment: Segment, digits: int) -> PathRoots:
    with private_context(64):
        return _RootSearch(segment, digits).roots()


class _RootSearch:
    def __init__(self, segment: Segment, digits: int) -> None:
        segment.measure_noise(digits)
        self._segment, self._digits = segment, digits
        self._close = _CLOSE_BITS + segment.spread
        self._goal = self._close + bits_for(digits)
        self._bits = _MOST_ORDER * self._close + self._goal
        self._rough = _MOST_ORDER * self._close
        self._grid = _sampled(segment, int(min(self._close - _OCTAVES, -segment.noise / 2)), self._rough)
        self._generic = [segment.limit(x, x, self._bits) for x in generic_points(segment.low, segment.high, 3)]
        self._places: list[_Place] = []
        for x in {segment.low, segment.high} | ({ZERO} if segment.low < 0 < segment.high else set()):
            with suppress(ValueError, ArithmeticError):  # the path may have a pole or a logarithm there
                self._places.append(self._place(x, ZERO))

    def roots(self) -> PathRoots:
        sought, always_zero = determinants(self._segment.legs, self._is_always_zero)
        for which in sought:
            self._follow(which)
        for which, place in itertools.product(sought, self._places):
            self._note(which, place)
        roots = [self._root(place) for place in self._places if place.orders]
        return PathRoots(roots, always_zero, self._generic[0])

    def _is_always_zero(self, which: Determinant) -> bool:
        return not any(invert(which.matrix(s))[0] for s in self._generic)

    def _note(self, which: Determinant, place: _Place) -> bool:
        """Whether the determinant vanishes at the place. If so, its order is measured and kept."""
        if which not in place.orders:
            near, nearer = (mpq(_value(which, s, self._bits)) for s in (place.near, place.nearer))
            if not Limit(near, nearer):
                first, second = (exact_log2_modulus(mpq(_value(which, s, self._bits))) for s in place.beside)
                if math.isfinite(second - first) and (order := Fraction((second - first) / 2).limit_denominator(4)) > 0:
                    place.orders[which] = order
        return which in place.orders

    def _follow(self, which: Determinant) -> None:
        values = [(x, _value(which, s, self._rough)) for x, s in self._grid]
        if all(abs(value - values[0][1]) * 2**64 <= abs(value) for _, value in values):
            return
        tried: set[tuple[Exact, Exact]] = set()
        while True:
            known = [(place.x, place.orders[which]) for place in self._places if self._note(which, place)]
            blurred = [(p.x - 16 * p.error, p.x + 16 * p.error) for p in self._places if which in p.orders]
            clear = [(x, value) for x, value in values if not any(low <= x <= high for low, high in blurred)]
            deflated = [(x, value / _factor(known, x)) for x, value in clear]
            fresh = [bracket for bracket in _brackets(deflated) if bracket not in tried]
            failed = {bracket for bracket in fresh if not self._try(which, known, *bracket)}
            if len(failed) == len(fresh):
                return
            tried |= failed

    def _try(self, which: Determinant, known: list[tuple[Exact, Fraction]], low: Exact, high: Exact) -> bool:
        """Look for a further root between two samples, and say whether there is one."""

        def value(x: Exact, bits: int) -> mpfr:
            with private_context(bits):
                return _value(which, self._segment.at(x, bits), bits) / _factor(known, x)

        try:
            x = _polished(value, low, high, self._goal, self._segment.noise)
            error = self._error(which, x, high - low)
            if error is None or any(abs(x - place.x) <= 16 * max(error, place.error) for place in self._places):
                return False
            place = self._place(x, error)
        except (InputError, ArithmeticError):  # it was a pole of the path
            return False
        if self._note(which, place):
            self._places.append(place)
        return which in place.orders

    def _error(self, which: Determinant, x: Exact, reach: Exact) -> Exact | None:
        """The least step to either side that lifts the determinant clear of its value at x and of the noise.

        None if x is no root: the determinant stands clear of the noise there, or without noise the step is long.
        """
        bits, is_noisy = _MOST_ORDER * self._goal, math.isfinite(self._segment.noise)
        if not is_noisy:
            reach = abs(x) * power_of_two(-self._close)
        elif invert(which.matrix(self._segment.limit(x, x, bits)))[0]:
            return None
        there = abs(_value(which, self._segment.at(x, bits), bits))
        step = abs(x) * power_of_two(math.ceil(max(8 - self._goal, self._segment.noise - 4)))
        while 0 < step < reach:
            sides = [self._segment.limit(y, y, bits) for y in (x - step, x + step)]
            values: list[Any] = [invert(which.matrix(s))[0] for s in sides]
            if all(value and abs(value.nearer) > 2 * there for value in values):
                return step
            step *= 4 if is_noisy else 2**16
        return None

    def _place(self, x: Exact, error: Exact) -> _Place:
        segment = self._segment
        scale = min(abs(x), segment.high - segment.low) or (segment.high - segment.low) * power_of_two(-_OCTAVES)
        step = max(scale * power_of_two(-self._close), 16 * error)
        if not error and math.isfinite(segment.noise):
            step = max(step, (segment.high - segment.low) * power_of_two(round(segment.noise / 3)))
        step *= 1 if x < (segment.low + segment.high) / 2 else -1
        s = segment.limit(x + step, x, self._bits)
        beside = segment.at(x + 4 * step, self._bits), segment.at(x + 16 * step, self._bits)
        return _Place(x, error, s, s.mapped(lambda e: getattr(e, "near", e)), segment.at(x, self._bits), beside)

    def _root(self, place: _Place) -> PathRoot:
        x, digits = place.x, self._digits
        if not place.error:
            is_exact = x not in self._segment.irrational_ends
            return PathRoot(x, is_exact, digits if is_exact else min(digits, END_DIGITS), place.s, place.orders)
        good = exact_log2_modulus(x / place.error)
        simple = recognised(x, int(good // 4), int(good))
        return PathRoot(simple or x, False, max(1, min(digits, int(good / BITS_PER_DIGIT) - 1)), place.s, place.orders)


def _value(which: Determinant, s: SplitS, bits: int) -> mpfr:
    """By elimination with row pivots, in floats."""
    with private_context(bits):
        rows, product = [[mpfr(entry) for entry in row] for row in which.matrix(s)], mpfr(1)
        while rows:
            found = max(range(len(rows)), key=lambda n: abs(rows[n][0]))
            pivot, *top = rows.pop(found)
            if not pivot:
                return pivot
            product *= -pivot if found % 2 else pivot
            rows = [[a - row[0] / pivot * b for a, b in zip(row[1:], top, strict=True)] for row in rows]
        return product


def _factor(known: Sequence[tuple[Exact, Fraction]], x: Exact) -> mpfr:
    product = mpfr(1)
    for root, order in known:
        gap = mpfr(x - root)
        product *= gap**order.numerator if order.denominator == 1 else abs(gap) ** mpfr(order)
    return product


def _brackets(samples: Sequence[tuple[Exact, mpfr]]) -> Iterator[tuple[Exact, Exact]]:
    """The changes of sign, and then the dips that are more than rounding."""
    for (a, left), (b, right) in itertools.pairwise(samples):
        if (left > 0) != (right > 0):
            yield a, b
    for (a, left), (_, middle), (b, right) in zip(samples, samples[1:], samples[2:], strict=False):
        is_dip = abs(middle) <= min(abs(left), abs(right)) and abs(middle) * 1.001 < max(abs(left), abs(right))
        if is_dip and (left > 0) == (middle > 0) == (right > 0):
            yield a, b


def _sampled(segment: Segment, depth: int, bits: int) -> list[tuple[Exact, SplitS]]:
    """S on a grid, whose steps are then halved wherever S bends sharply, as beside a pole or in fast oscillations."""
    known = {x: segment.sample(x, bits) for x in _grid(segment.low, segment.high, depth)}
    fresh, shortest = set(known), (segment.high - segment.low) / _EVEN_SAMPLES / 2**_HALVINGS
    while fresh and len(known) < _MOST_SAMPLES:
        points = sorted(known)
        triples = (three for three in zip(points, points[1:], points[2:], strict=False) if fresh.intersection(three))
        steps = {step for three in triples if _is_bent(three, known) for step in itertools.pairwise(three)}
        fresh = {shortened((a + b) / 2, b - a) for a, b in steps if b - a > shortest}
        known |= {x: segment.sample(x, bits) for x in fresh}
    return [(x, known[x]) for x in sorted(known)]


def _is_bent(points: tuple[Exact, Exact, Exact], known: dict[Exact, SplitS]) -> bool:
    share = (points[1] - points[0]) / (points[2] - points[0])
    entries = list(zip(*([e for n, row in enumerate(known[x].real) for e in row[n:]] for x in points), strict=True))
    allowed = _BEND * max(abs(entry) for three in entries for entry in three)
    return any(abs(a + share * (c - a) - b) > allowed for a, b, c in entries)


def _grid(low: Exact, high: Exact, depth: int) -> list[Exact]:
    """Even steps, ever shorter ones towards the ends and zero, down to 2^−depth, and even steps in the logarithm."""
    points = set(generic_points(low, high, _EVEN_SAMPLES))
    step = (high - low) / _EVEN_SAMPLES * mpq(1009, 1013)
    for centre, octave in itertools.product((low, high, ZERO), (*range(_OCTAVES), *range(_OCTAVES, depth, 3))):
        gap = step * power_of_two(-octave)
        points |= {shortened(centre + side * gap, gap) for side in (-1, 1)}
    if low * high > 0:
        least = min(abs(low), abs(high))
        octaves = exact_log2_modulus(step / least)
        count = min(math.ceil(4 * octaves), 4 * _EVEN_SAMPLES)
        powers = (octaves * (n + 0.618) / count for n in range(count))
        points |= {shortened((least if low > 0 else -least) * _raised(p), least) for p in powers}
    return sorted(x for x in points if low < x < high)


def _raised(exponent: float) -> Exact:
    return mpq(2 ** (exponent % 1)) * power_of_two(math.floor(exponent))


def _polished(function: Callable[[Exact, int], mpfr], low: Exact, high: Exact, bits: int, noise: float) -> Exact:
    """A candidate for a root, to a relative 2^−bits, within a change of sign or a dip. The caller has to confirm it.

    Schröder's step −f f′/(f′² − f f″) is Newton's for f/f′, whose roots are all simple. Where it would leave the
    bracket, that is halved.

    Args:
        function: Takes x and the bits to work with.
        low: One end of the bracket.
        high: The other.
        bits: The goal.
        noise: log₂ of the relative scatter in the numbers behind the function.
    """
    order, width = 2, high - low
    is_positive = function(low, bits) > 0
    changes_sign = (function(high, bits) > 0) != is_positive
    x = low + width * mpq(499, 1009)
    for _ in range(_MOST_STEPS):
        working = (order + 1) * (bits + _GUARD_BITS)
        h = abs(x) * power_of_two(-bits - _GUARD_BITS)
        if math.isfinite(noise):
            h = max(h, min(max(abs(x), 64 * width) * power_of_two(round(0.45 * noise)), width / 64))
        before, f, after = (mpq(function(y, working)) for y in (x - h, x, x + h))
        if not f:
            return x
        slope, curvature = (after - before) / (2 * h), (after - 2 * f + before) / h**2
        if (f > 0) != is_positive:
            high, changes_sign = x, True
        elif changes_sign or f * slope < 0:
            low = x
        else:
            high = x
        denominator = slope**2 - f * curvature
        if denominator > 0:
            step = -f * slope / denominator
            order = max(order, min(round(slope**2 / denominator), _MOST_ORDER))
        elif changes_sign or not curvature:
            step = width
        elif 16 * slope**2 < f * curvature:
            return x  # the bottom of the dip
        else:
            step = -slope / curvature
        tolerance = abs(x) * power_of_two(math.ceil(max(-bits, noise - 8)))
        is_falling = abs(f) < abs(slope) * width
        if (abs(step) <= tolerance and is_falling) or high - low <= tolerance:
            return x
        x = x + step if low < x + step < high and abs(step) > tolerance else (low + high) / 2
        x = to_bits(x, bits + _GUARD_BITS) or high / 1009
    return x
