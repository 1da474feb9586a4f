"""The correct digits of many calls at once, and the findings that are kept of them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from golem_mp.audit.calls import LIBRARIES, SETTINGS, CallKind, Calls, CallSite, rank_of
from golem_mp.audit.expected import DIGITS, REASONS, SINGULAR, expected
from golem_mp.audit.selection import Scope
from golem_mp.comparison.claims import LEFT_OUT
from golem_mp.comparison.summary import Tally
from golem_mp.comparison.verdict import FAILED, PASSED

_STEPS = 10 * DIGITS + 1
_DOTS = 4
"""For the plot, so many values are kept of each rank and each tenth of a digit."""


class JudgedCalls:
    """Calls with their verdicts. `digits` and `reasons` are by call and by coefficient, as `names` lists them."""

    def __init__(self, kind: CallKind, calls: Calls, sites: Sequence[CallSite], scope: Scope) -> None:
        self.kind, self.calls, self._sites, self._exact = kind, calls, sites, scope.exact
        present, site_of_call = np.unique(calls.sites, return_inverse=True)
        by_site = [scope.names_of(sites[site]) for site in present]
        wanted = list(dict.fromkeys(name for names in by_site for name in names))
        columns = np.array([[wanted.index(name) for name in names] for names in by_site])[site_of_call]
        self.names = np.array(wanted)[columns]
        self._theirs = calls.results[:, [kind.table.index(name) for name in wanted]] if kind.table else calls.results

        # Calls for several coefficients at one point share its work.
        inputs = np.hstack([calls.settings, calls.arguments.view(float)])
        as_bytes = inputs.view(f"V{inputs.shape[1] * inputs.itemsize}").ravel()
        _, firsts, self._points = np.unique(as_bytes, return_index=True, return_inverse=True)
        ours = expected(
            kind.library, kind.legs, wanted, calls.settings[firsts], calls.arguments[firsts], exact=scope.exact
        )
        each = self._points[:, None], columns
        plain, slots = ours.plain[each], [-order for order in kind.orders]
        self._arguments, self._scales, self._shifts = ours.arguments, ours.scales[each], ours.shifts[each][..., slots]
        # With a photon mass LoopTools leaves the poles in its tables unfilled, in some routines and not in others.
        self._is_finite_alone = (len(slots) > 1) & (calls.settings[:, SETTINGS["looptools"].index("lambda")] > 0)
        with np.errstate(all="ignore"):
            misses = np.abs(self._theirs - self._shifts - plain[..., slots])
            errors = np.where(self._is_finite_alone[:, None], misses[..., 0], misses.max(axis=2))
            digits = np.log10(np.maximum(np.abs(plain).max(axis=2), self._scales) / errors)
        self.digits: NDArray[np.float64] = np.clip(np.nan_to_num(digits), 0, DIGITS)
        """NaN where there is a reason not to judge."""
        self.reasons = ours.reasons[each]
        # A number at a singularity is wrong, as in `compare`, if it is the scalar or was asked for by name.
        is_wrong = self.reasons[:, 0] == REASONS.index(SINGULAR)
        self.digits[is_wrong, 0] = self.reasons[is_wrong, 0] = 0
        self.digits[self.reasons != 0] = np.nan

    def record(self, row: int, columns: Sequence[int] | None = None) -> dict[str, Any]:
        """One call as a record on which `compare` counts the same, by default with all its judged values.

        What the settings add to them is taken off.
        """
        site, legs = self._sites[self.calls.sites[row]], self.kind.legs
        arguments = list(map(_spelled, self._arguments[self._points[row]].tolist()))
        settings = dict(zip(SETTINGS[site.library], self.calls.settings[row].tolist(), strict=True))
        judged = np.flatnonzero(self.reasons[row] == 0).tolist() if columns is None else columns
        return {
            "id": f"{site.title} at {site.place}",
            "source": {"library": LIBRARIES[site.library], "settings": settings},
            "invariants": arguments[:-legs],
            "masses2": arguments[-legs:],
            "mu2": self.calls.settings[row, 0].item(),
            "convention": site.library,
            **({"exact": True} if self._exact else {}),
            "values": [self._value(row, column) for column in judged],
        }

    def _value(self, row: int, column: int) -> dict[str, Any]:
        counted = row, column, slice(1 if self._is_finite_alone[row] else None)
        returned, shifts = self._theirs[counted].tolist(), self._shifts[counted].tolist()
        value: dict[str, Any] = {"name": str(self.names[row, column])}
        value["laurent"] = self._laurent([theirs - shift for theirs, shift in zip(returned, shifts, strict=True)])
        if scale := self._scales[row, column].item():
            value["scale"] = scale
        return value | ({"source": {"returned": self._laurent(returned)}} if any(shifts) else {})

    def _laurent(self, numbers: list[complex]) -> list[Any]:
        given = {order: [z.real, z.imag] for order, z in zip(self.kind.orders, numbers, strict=False)}
        return [given.get(order, None if order else LEFT_OUT) for order in range(min(given), 1)]


def _spelled(number: complex) -> float | str:
    return f"{number.real!r}{number.imag:+}j" if number.imag else number.real


class Example(NamedTuple):
    """A call with its worst value alone."""

    digits: float
    site: int
    arguments: list[complex]
    record: dict[str, Any]


class Findings:
    """They grow with the number of sites, and not with that of the calls. A call has the digits of its worst value."""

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

    def add(self, judged: JudgedCalls) -> None:
        sites, fewest = judged.calls.sites, np.fmin.reduce(judged.digits, axis=1)
        for site, tenths, count in _histogram(sites, fewest):
            self._count(self.by_site[site], tenths, count)
        ranks = np.array(list(map(rank_of, judged.names[0])))
        for rank in np.unique(ranks).tolist():
            columns = np.flatnonzero(ranks == rank)
            digits = np.fmin.reduce(judged.digits[:, columns], axis=1)
            for site, tenths, count in _histogram(sites, digits) if judged.kind.table else ():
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


def _histogram(sites: NDArray[np.intp], digits: NDArray[np.float64]) -> list[tuple[int, int, int]]:
    """Each site and number of tenths of a digit that occur, with how often."""
    known = ~np.isnan(digits)
    cells, counts = np.unique(sites[known] * _STEPS + (10 * digits[known]).astype(int), return_counts=True)
    return [(*divmod(cell, _STEPS), count) for cell, count in zip(cells.tolist(), counts.tolist(), strict=True)]


def _lowest(groups: NDArray[np.intp | np.float64], digits: NDArray[np.float64], most: int) -> list[int]:
    """The rows with the fewest digits in each group."""
    rows = np.flatnonzero(~np.isnan(digits))
    rows = rows[np.lexsort((digits[rows], groups[rows]))]
    turns = np.arange(len(rows)) - np.searchsorted(groups[rows], groups[rows])
    return list(rows[turns < most].tolist())


def _example(judged: JudgedCalls, row: int, columns: NDArray[np.intp]) -> Example:
    column, calls = columns[np.nanargmin(judged.digits[row, columns])], judged.calls
    digits = judged.digits[row, column].item()
    return Example(digits, calls.sites[row].item(), calls.arguments[row].tolist(), judged.record(row, [column]))
