"""All the faults of a driver, each shrunk, and a map of where it keeps its digits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Context
from typing import Any, NamedTuple

from gmpy2 import mpq
from hypothesis.strategies import sampled_from

from golem_mp.comparison.judge import CompareOptions, judge
from golem_mp.comparison.reports import in_tenths
from golem_mp.comparison.summary import Statistics, Tally
from golem_mp.errors import InputError
from golem_mp.families import ExactPoint, points
from golem_mp.families.registry import is_approached
from golem_mp.formats.table import aligned
from golem_mp.kinematics.linear import ONE
from golem_mp.precision.exact import Exact, exact_complex
from golem_mp.testing.catalogue import CATALOGUE
from golem_mp.testing.checking import NothingCheckedError, Summary, check
from golem_mp.testing.command import HANG, Driver, Fault
from golem_mp.testing.identities import Case, Identity, ValueSum, reference, value
from golem_mp.testing.search import IdentityError

_DISTANCES = ("1e-2", "1e-4", "1e-6", "1e-8", "1e-10", "1e-12")
_POINTS, _MOST_DRAWN = 12, 96
"""For each cell of the map. More are drawn where the driver skips some."""
_MOST_KEPT = 12
_ADVICE = 'If the routine is not meant for this, let the driver write "skip", or narrow --masses or --families.'


class CheckResult(NamedTuple):
    """A line of the summary, and the account of a fault if there is one."""

    name: str
    verdict: str
    fault: str | None = None


@dataclass(frozen=True, slots=True)
class Survey:
    driver: Driver
    names: Sequence[str]
    legs: int
    families: Sequence[str]
    masses: Sequence[str]
    convention: str | None
    digits: int
    seed: int
    is_stable: bool
    statistics: Statistics = field(default_factory=lambda: Statistics(0))
    """Of the values in the map."""
    _suspects: list[ExactPoint] = field(default_factory=list)
    """The points of the map with fewer than `digits`."""

    def drawn(self, family: str, count: int, distance: str | None = None) -> list[ExactPoint]:
        """None of them if the family has no such points."""
        try:
            found = list(
                points(family, legs=self.legs, count=count, seed=self.seed, distance=distance, masses=self.masses)
            )
        except InputError:
            return []
        return found if self.driver.has_mu2 else [replace(point, mu2=ONE) for point in found]

    def _check(self, identity: Identity, examples: int) -> Summary:
        options = {key: getattr(self, key) for key in ("legs", "families", "masses", "convention", "digits", "seed")}
        return check(self.driver, identity, examples=examples, stable=self.is_stable, **options)

    def hunt(self, identity: Identity, examples: int) -> Iterator[CheckResult]:
        """A crash or a NaN is reported once, and then the search goes on round it. Nothing comes after a hang."""
        while HANG not in self.driver.known_faults:
            try:
                summary = self._check(identity, examples)
            except NothingCheckedError:
                return
            except IdentityError as first:
                error = first if identity.points is None else self._rounded(first)
                assert error.point
                fault = self.driver.last_fault
                if fault is None or str(fault) not in str(error):
                    yield CheckResult(identity.name, "FAILED", "\n".join([str(error), *self._remarks(error.point)]))
                    return
                self.driver.known_faults.add(fault.kind)
                yield CheckResult(fault.kind, "FAILED", f"{fault.kind}: {fault}\n  {_ADVICE}")
            else:
                yield CheckResult(identity.name, summary._held(identity.name))
                return

    def hunt_in_map(self, *, breakdowns_only: bool) -> Iterator[CheckResult]:
        """Hypothesis prefers simple numbers, so the map's points can show a fault that it has missed."""
        replies = zip(self._suspects, self.driver.replies(self._suspects), strict=True)
        if suspects := [point for point, reply in replies if isinstance(reply, Fault) or not breakdowns_only]:
            yield from self.hunt(self._reference_at(suspects), len(suspects) + 1)

    def _reference_at(self, candidates: Sequence[ExactPoint]) -> Identity:
        def relations(case: Case) -> Iterator[tuple[ValueSum, ValueSum]]:
            return ((value(case.point, name), reference(value(case.point, name))) for name in self.names)

        return Identity(
            "reference in the map", CATALOGUE["reference"].formula, relations, "all", sampled_from(candidates)
        )

    def _rounded(self, error: IdentityError) -> IdentityError:
        """The failure at a point of the map, with as few digits in its numbers as still show one."""
        assert error.point
        candidates = [*(_with_digits(error.point, digits) for digits in range(1, _MOST_KEPT + 1)), error.point]
        try:
            self._check(self._reference_at(candidates), len(candidates) + 1)
        except IdentityError as simpler:
            return simpler
        return error

    def _remarks(self, point: ExactPoint) -> Iterator[str]:
        """How to see it again, and the cause that `compare` names."""
        (reply,) = self.driver.replies([point])
        if isinstance(reply, list):
            yield f'  the driver\'s line for this point is "{self.driver.line(point)}"'
            verdict = judge((0, self._record(point, reply)), CompareOptions(self.digits, convention=self.convention))
            yield from (
                f"  cause, for {each.entry['name']}: {each.cause.text}" for each in verdict.values if each.cause
            )

    def _record(self, point: ExactPoint, reply: list[complex]) -> dict[str, Any]:
        series = self.driver.by_name(reply).items()
        values = [{"name": name, "laurent": [[z.real, z.imag] for z in numbers]} for name, numbers in series]
        return point.record() | {"values": values}

    def map(self) -> list[str]:
        """The fewest and the median digits, by family and distance."""
        rows = [["family", "any", *_DISTANCES]]
        for family in self.families:
            if is_approached(family):
                rows.append([family, "", *(self._cell(family, distance) for distance in _DISTANCES)])
            else:
                rows.append([family, self._cell(family, None), *[""] * len(_DISTANCES)])
        rows = [row for row in rows if set(row[1:]) - {"", "-"}]
        return aligned(rows, right=range(1, len(rows[0])), indent="  ") if len(rows) > 1 else []

    def _cell(self, family: str, distance: str | None) -> str:
        if self.driver.has_hung:
            return "-"
        tally, tried, settings = Tally(), 0, CompareOptions(convention=self.convention, with_causes=False)
        for count in (_POINTS, _MOST_DRAWN):
            drawn = self.drawn(family, count, distance)[tried:] if tally.tenths.total() < _POINTS / 2 else []
            for point, reply in list(zip(drawn, self.driver.replies(drawn), strict=True)):
                if reply is None or tally.tenths.total() >= _POINTS:
                    continue
                numbers = [complex("nan")] * len(self.names) if isinstance(reply, Fault) else reply
                verdict = judge((0, self._record(point, numbers)), settings)
                if digits := [each.digits for each in verdict.values if each.digits is not None and each.reference]:
                    tally.tenths[int(10 * min(digits))] += 1
                    self.statistics.add(verdict)
                    self._suspects.extend([point] * (min(digits) < self.digits))
            tried = count
        return f"{in_tenths(tally.quantile(0))}/{in_tenths(tally.quantile(0.5))}" if tally.tenths else "-"


def _with_digits(point: ExactPoint, digits: int) -> ExactPoint:
    def rounded(number: Exact) -> Exact:
        parts = (Context(digits).create_decimal(float(part)) for part in (number.real, number.imag))
        return exact_complex(*(mpq(*part.as_integer_ratio()) for part in parts))

    invariants, masses2 = (tuple(map(rounded, numbers)) for numbers in (point.invariants, point.masses2))
    return ExactPoint(invariants, masses2, rounded(point.mu2), tags=point.tags[:1])
