"""All the faults of a driver, each shrunk, and a map of where it keeps its digits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from golem_mp.comparison.judge import Settings, judge
from golem_mp.comparison.reports import in_tenths
from golem_mp.comparison.summary import Statistics, Tally
from golem_mp.errors import InputError
from golem_mp.families import ExactPoint, points
from golem_mp.families.registry import is_approached
from golem_mp.formats.table import aligned
from golem_mp.kinematics.linear import ONE
from golem_mp.testing.checking import NothingCheckedError, check
from golem_mp.testing.driver import HANG, Driver, Fault
from golem_mp.testing.search import IdentityError

_DISTANCES = ("1e-2", "1e-4", "1e-6", "1e-8", "1e-10", "1e-12")
_POINTS, _MOST_DRAWN = 12, 96
"""For each cell of the map. More are drawn where the driver skips some."""
_ADVICE = 'If the routine is not meant for this, let the driver write "skip", or narrow --masses or --families.'


class Outcome(NamedTuple):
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

    def drawn(self, family: str, count: int, distance: str | None = None) -> list[ExactPoint]:
        """None of them if the family has no such points."""
        try:
            found = list(
                points(family, legs=self.legs, count=count, seed=self.seed, distance=distance, masses=self.masses)
            )
        except InputError:
            return []
        return found if self.driver.has_mu2 else [replace(point, mu2=ONE) for point in found]

    def hunt(self, identity: str, **options: Any) -> Iterator[Outcome]:
        """A crash or a NaN is reported once, and then the search goes on round it. Nothing comes after a hang."""
        options |= {key: getattr(self, key) for key in ("legs", "families", "masses", "convention", "digits", "seed")}
        while HANG not in self.driver.known_faults:
            try:
                summary = check(self.driver, identity, **options)
            except NothingCheckedError:
                return
            except IdentityError as error:
                assert error.point
                fault = self.driver.last_fault
                if fault is None or str(fault) not in str(error):
                    yield Outcome(identity, "FAILED", "\n".join([str(error), *self._remarks(error.point)]))
                    return
                self.driver.known_faults.add(fault.kind)
                yield Outcome(fault.kind, "FAILED", f"{fault.kind}: {fault}\n  {_ADVICE}")
            else:
                unclear = f", {n:,} too ill-conditioned" if (n := summary.unclear[identity]) else ""
                yield Outcome(identity, f"{summary.checked[identity]:,} held{unclear}")
                return

    def _remarks(self, point: ExactPoint) -> Iterator[str]:
        """How to see it again, and the cause that `compare` names."""
        (reply,) = self.driver.replies([point])
        if isinstance(reply, list):
            yield f'  the driver\'s line for this point is "{self.driver.line(point)}"'
            verdict = judge((0, self._record(point, reply)), Settings(self.digits, convention=self.convention))
            yield from (
                f"  cause, for {each.entry['name']}: {each.cause.text}" for each in verdict.values if each.cause
            )

    def _record(self, point: ExactPoint, reply: list[complex]) -> dict[str, Any]:
        series = self.driver.by_name(reply).items()
        values = [{"name": name, "laurent": [[z.real, z.imag] for z in numbers]} for name, numbers in series]
        return point.record() | {"values": values}

    def map(self, statistics: Statistics) -> list[str]:
        """The fewest and the median digits, by family and distance. Each value is also added to the `statistics`."""
        rows = [["family", "any", *_DISTANCES]]
        for family in self.families:
            if is_approached(family):
                rows.append([family, "", *(self._cell(family, distance, statistics) for distance in _DISTANCES)])
            else:
                rows.append([family, self._cell(family, None, statistics), *[""] * len(_DISTANCES)])
        rows = [row for row in rows if set(row[1:]) - {"", "-"}]
        return aligned(rows, right=range(1, len(rows[0])), indent="  ") if len(rows) > 1 else []

    def _cell(self, family: str, distance: str | None, statistics: Statistics) -> str:
        tally, tried, settings = Tally(), 0, Settings(convention=self.convention, with_causes=False)
        for count in (_POINTS, _MOST_DRAWN):
            drawn = self.drawn(family, count, distance)[tried:] if tally.tenths.total() < _POINTS / 2 else []
            for point, reply in list(zip(drawn, self.driver.replies(drawn), strict=True)):
                if reply is None or tally.tenths.total() >= _POINTS:
                    continue
                numbers = [complex("nan")] * len(self.names) if isinstance(reply, Fault) else reply
                verdict = judge((0, self._record(point, numbers)), settings)
                if digits := [each.digits for each in verdict.values if each.digits is not None and each.reference]:
                    tally.tenths[int(10 * min(digits))] += 1
                    statistics.add(verdict)
            tried = count
        return f"{in_tenths(tally.quantile(0))}/{in_tenths(tally.quantile(0.5))}" if tally.tenths else "-"
