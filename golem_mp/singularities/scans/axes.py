"""The values that a scan gives to its parameters. Each is an exact spelling, so that a result names its own point."""

import heapq
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gmpy2 import mpq

from golem_mp.errors import InputError, quote
from golem_mp.precision.binary import bits_for, private_context
from golem_mp.precision.decimals import leading_place, plain, rounded_at, to_digits
from golem_mp.precision.exact import Exact
from golem_mp.singularities.paths import Interval

SPACINGS = ("linear", "log")
_STEP_DIGITS = 6
"""A value that has to be rounded keeps so many digits of its distance from the next."""


def geometric(start: Exact, stop: Exact, share: Exact, digits: int) -> Exact:
    """start · (stop/start)^share, to so many digits."""
    context = private_context(bits_for(digits) + 64)
    return to_digits(start * mpq(context.exp(context.mul(context.log(stop / start), share))), digits)


@dataclass(frozen=True)
class Axis:
    """The values of one parameter: a regular grid, and `extra` ones between them."""

    interval: Interval
    points: int
    is_logarithmic: bool = False
    extra: tuple[Exact, ...] = ()

    @staticmethod
    def checked(interval: Interval, spacing: object, default_points: int) -> "Axis":
        if spacing not in SPACINGS:
            raise InputError(f"unknown spacing {quote(spacing)}: choose from {', '.join(SPACINGS)}")
        if spacing == "log" and interval.ends[0] * interval.ends[1] <= 0:
            raise InputError(f"with log spacing the range of {interval.name} cannot hold 0")
        return Axis(interval, interval.points or default_points, spacing == "log")

    @property
    def name(self) -> str:
        return self.interval.name

    def value(self, n: int) -> Exact:
        """Point n of the regular grid. It is only close to the point if an end is irrational."""
        (start, stop), share = self.interval.ends, mpq(n, self.points - 1)
        if not self.is_logarithmic or share in (0, 1):
            return start + (stop - start) * share
        step = abs(stop - start) / max(abs(start), abs(stop)) / self.points
        return geometric(start, stop, share, _STEP_DIGITS - leading_place(step))

    def _spelling(self, n: int, value: Exact) -> str:
        """With an end such as pi, the grid is made of multiples of it, and so it hits pi/2 exactly."""
        interval, share = self.interval, mpq(n, self.points - 1)
        if share in (0, 1):
            is_irrational = interval.readings[int(share)].irrational
            return (interval.start, interval.stop)[int(share)] if is_irrational else plain(value)
        if self.is_logarithmic or not any(end.irrational for end in interval.readings):
            return plain(value)
        weighted = zip((interval.start, interval.stop), interval.ends, (1 - share, share), strict=True)
        return "+".join(f"{weight}*{end if end.isalnum() else f'({end})'}" for end, size, weight in weighted if size)

    def __iter__(self) -> Iterator[str]:
        regular = ((value, self._spelling(n, value)) for n in range(self.points) for value in [self.value(n)])
        is_falling = self.interval.ends[0] > self.interval.ends[1]
        extra = ((value, plain(value)) for value in sorted(self.extra, reverse=is_falling))
        return (spelling for _, spelling in heapq.merge(regular, extra, reverse=is_falling))

    def __len__(self) -> int:
        return self.points + len(self.extra)

    def _cell(self, value: Exact) -> tuple[Exact, Exact]:
        """The regular points on either side."""
        sign, low, high = 1 if self.interval.ends[0] < self.interval.ends[1] else -1, 0, self.points - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if sign * self.value(middle) <= sign * value else (low, middle)
        return self.value(low), self.value(high)

    def refined(self, centres: Sequence[Exact], halvings: int) -> "Axis":
        """With points on both sides of each centre, at 1/2, 1/4, 1/8 … of the grid's step there."""
        extra, (low, high) = set(), sorted(self.interval.ends)
        for centre in centres:
            before, after = self._cell(centre)
            for n, sign in itertools.product(range(1, halvings + 1), (-1, 1)):
                distance = abs(after - before) / 2**n
                value = rounded_at(centre + sign * distance, leading_place(distance) - 2)
                if low < value < high and value not in self._cell(value):
                    extra.add(value)
        return replace(self, extra=tuple(sorted(extra)))


def distances(farthest: Exact, closest: Exact, points: int | None) -> Iterator[Exact]:
    """A falling geometric series, by default with one point in each decade."""
    count = points or max(2, leading_place(farthest) - leading_place(closest) + 1)
    digits = _STEP_DIGITS + len(str(count))
    inner = (geometric(farthest, closest, mpq(n, count - 1), digits) for n in range(1, count - 1))
    return itertools.chain([farthest], inner, [closest])
