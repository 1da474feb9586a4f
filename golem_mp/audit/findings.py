"""What is kept of the judged calls. It grows with the number of sites, and not with that of the calls."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from golem_mp.audit.calls import rank_of
from golem_mp.audit.expected import DIGITS, REASONS
from golem_mp.audit.judging import Judged
from golem_mp.comparison.summary import Tally
from golem_mp.comparison.verdict import FAILED, PASSED

_STEPS = 10 * DIGITS + 1
_DOTS = 4
"""For the plot, so many values are kept of each rank and each tenth of a digit."""


class Example(NamedTuple):
    """A call with its worst value alone."""

    digits: float
    site: int
    arguments: list[complex]
    record: dict[str, Any]


class Findings:
    """A call has the digits of its worst value."""

    def __init__(self, require: int, worst: int, *, with_dots: bool = False) -> None:
        self.require = require
        self.by_site: dict[int, Tally] = defaultdict(Tally)
        self.by_rank: dict[tuple[int, int], Tally] = defaultdict(Tally)
        """Of whole tables, by site and rank."""
        self.unjudged: Counter[tuple[int, str]] = Counter()
        """By site and reason, the calls with a value that is not judged."""
        self.dots: dict[tuple[int, int], list[Example]] = defaultdict(list)
        self._most, self._with_dots = worst, with_dots
        self._worst: dict[int, list[Example]] = defaultdict(list)

    def add(self, judged: Judged) -> None:
        sites, fewest = judged.calls.sites, np.fmin.reduce(judged.digits, axis=1)
        for site, tenths, count in _histogram(sites, fewest):
            self._count(self.by_site[site], tenths, count)
        ranks = np.array(list(map(rank_of, judged.names[0])))
        for rank in np.unique(ranks).tolist():
            columns = np.flatnonzero(ranks == rank)
            digits = np.fmin.reduce(judged.digits[:, columns], axis=1)
            for site, tenths, count in _histogram(sites, digits) if judged.shape.table else ():
                self._count(self.by_rank[site, rank], tenths, count)
            for row in _lowest(np.floor(10 * digits), digits, _DOTS) if self._with_dots else ():
                if len(dots := self.dots[rank, int(10 * digits[row])]) < _DOTS:
                    dots.append(_example(judged, row, columns))
        for code, reason in enumerate(REASONS):
            if reason:
                self.unjudged.update((site, reason) for site in sites[(judged.reasons == code).any(axis=1)].tolist())
        for row in _lowest(sites, fewest, self._most):
            kept = self._worst[sites[row].item()]
            if len(kept) < self._most or fewest[row] < kept[-1].digits:
                kept.append(_example(judged, row, np.arange(len(ranks))))
                kept[:] = sorted(kept, key=lambda example: example.digits)[: self._most]

    def _count(self, tally: Tally, tenths: int, count: int) -> None:
        tally.tenths[tenths] += count
        tally.statuses[PASSED if tenths >= 10 * self.require else FAILED] += count

    @property
    def worst(self) -> list[Example]:
        """Each site that fails has its turn before any has a second."""
        turns = [(turn, example) for kept in self._worst.values() for turn, example in enumerate(kept)]
        turns.sort(key=lambda each: (each[1].digits >= self.require, each[0], each[1].digits))
        return sorted((example for _, example in turns[: self._most]), key=lambda example: example.digits)


def _histogram(sites: Any, digits: Any) -> list[tuple[int, int, int]]:
    """Each site and number of tenths of a digit that occur, with how often."""
    known = ~np.isnan(digits)
    cells, counts = np.unique(sites[known] * _STEPS + (10 * digits[known]).astype(int), return_counts=True)
    return [(*divmod(cell, _STEPS), count) for cell, count in zip(cells.tolist(), counts.tolist(), strict=True)]


def _lowest(groups: Any, digits: Any, most: int) -> list[int]:
    """The rows with the fewest digits in each group."""
    rows = np.flatnonzero(~np.isnan(digits))
    rows = rows[np.lexsort((digits[rows], groups[rows]))]
    turns = np.arange(len(rows)) - np.searchsorted(groups[rows], groups[rows])
    return list(rows[turns < most].tolist())


def _example(judged: Judged, row: int, columns: Any) -> Example:
    column, calls = columns[np.nanargmin(judged.digits[row, columns])], judged.calls
    digits = judged.digits[row, column].item()
    return Example(digits, calls.sites[row].item(), calls.arguments[row].tolist(), judged.record(row, [column]))
