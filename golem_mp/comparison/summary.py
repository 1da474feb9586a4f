"""What is kept of the verdicts, such as the region that the failures share. It does not grow with their number."""

import heapq
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from golem_mp.comparison.verdict import FAILED, PASSED, Conditioning, RecordVerdict, ValueVerdict
from golem_mp.precision.binary import BITS_PER_DIGIT

_CHANCE = 0.05
_PLOT_GRID = 20
"""Cells in a digit and in a decade. Points in one cell are drawn as one."""


class Shared(NamedTuple):
    region: str
    failures: int
    passes: int
    """Those within the region."""


def _log_choices(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


@dataclass(slots=True)
class Tally:
    """The values of one name and rank."""

    statuses: Counter[str] = field(default_factory=Counter)
    tenths: Counter[int] = field(default_factory=Counter)
    failures: Counter[str] = field(default_factory=Counter)
    passes: Counter[str] = field(default_factory=Counter)
    """These two are by region."""

    @property
    def shared(self) -> Shared | None:
        """A region with all failures and no pass, or else one that is too close to that for chance."""
        failed, passed = self.statuses[FAILED], self.statuses[PASSED]
        if failed < 2 or not passed or not self.failures:
            return None
        region = max(self.failures, key=lambda name: self.failures[name] / failed - self.passes[name] / passed)
        failures, passes = self.failures[region], self.passes[region]
        chance = _log_choices(failed, failures) + _log_choices(passed, passes)
        chance += math.log(len(self.failures)) - _log_choices(failed + passed, failures + passes)
        is_close = failures >= 0.8 * failed and passes <= 0.25 * passed and chance < math.log(_CHANCE)
        return Shared(region, failures, passes) if is_close or (failures, passes) == (failed, 0) else None

    def add(self, value: ValueVerdict) -> None:
        self.statuses[value.status] += 1
        if value.status in (FAILED, PASSED):
            (self.failures if value.status == FAILED else self.passes).update(value.regions)
        if value.digits is not None:
            self.tenths[math.floor(10 * value.digits)] += 1

    def quantile(self, share: float) -> float | None:
        """The digits that this share of the values does not exceed; 0 gives the fewest."""
        wanted, seen = share * self.tenths.total(), 0
        for tenths in sorted(self.tenths):
            seen += self.tenths[tenths]
            if seen >= wanted:
                return tenths / 10
        return None


class Statistics:
    def __init__(self, worst: int) -> None:
        self.records = 0
        self.overclaimed = 0
        """Values with fewer digits than they state."""
        self.total = Tally()
        self.groups: dict[tuple[str, int], Tally] = defaultdict(Tally)
        self.causes: Counter[str] = Counter()
        self.cells: dict[int, set[tuple[int, int]]] = defaultdict(set)
        self._most = worst
        self._worst: list[tuple[float, int, int, RecordVerdict]] = []

    def add(self, verdict: RecordVerdict) -> None:
        self.records += 1
        for value in verdict.values:
            self.total.add(value)
            self.groups[value.group].add(value)
            if value.status == FAILED:
                self.causes[value.cause.kind if value.cause else ""] += 1
            if value.digits is not None:
                self.overclaimed += value.digits < (value.stated or 0)
                self.add_dot(value.group[1], value.conditioning, value.digits)
        counted = [value for value in verdict.values if value.digits is not None]
        if counted:
            value = min(counted, key=lambda value: value.digits or 0)
            is_own_row = value.line is not None and "id" in value.entry
            named = {} if is_own_row else {"id": verdict.record.get("id")}
            kept = RecordVerdict(value.line or verdict.line, named, (value,))
            heapq.heappush(self._worst, (-(value.digits or 0), -verdict.line, self.records, kept))
            if len(self._worst) > self._most:
                heapq.heappop(self._worst)

    def add_dot(self, rank: int, conditioning: Conditioning, digits: float) -> None:
        """For the plot."""
        decades = conditioning.smallest.log2_modulus / BITS_PER_DIGIT
        self.cells[rank].add((round(decades * _PLOT_GRID), math.floor(digits * _PLOT_GRID)))

    @property
    def worst(self) -> list[RecordVerdict]:
        """The worst points, each with its worst value alone."""
        return [verdict for *_, verdict in sorted(self._worst, reverse=True)]

    def points(self, rank: int) -> list[tuple[float, float]]:
        """log₁₀ of the smallest indicator, and the digits, of the values of one rank."""
        return [(x / _PLOT_GRID, y / _PLOT_GRID) for x, y in sorted(self.cells[rank])]
