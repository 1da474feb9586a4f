"""The findings of an audit, as text and as a figure."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from golem_mp.audit.calls import CallSite
from golem_mp.audit.judging import Example, Findings
from golem_mp.audit.selection import Scope
from golem_mp.comparison.judge import CompareOptions, judge
from golem_mp.comparison.reference import Reference
from golem_mp.comparison.reports import (
    digits_figure,
    in_tenths,
    record_table,
    smallest_indicator,
    tally_cells,
    with_number,
)
from golem_mp.comparison.summary import Statistics, Tally
from golem_mp.comparison.verdict import FAILED, PASSED
from golem_mp.formats.table import aligned

_FORTRAN = re.compile(r"\.(f|for|f[0-9]{2}):[0-9]+$", re.IGNORECASE)
_LISTED_SITES = 20
"""Sites that fail are listed even if they are more."""
_TABLE_ADVICE = "A table is judged whole. If the program uses only a part of it, say which with --rank or --skip."
_HEADER_ADVICE = (
    "In C and C++, give the flags of --link to the compiler too, before any other -I. "
    "Otherwise each call counts as one for a whole table."
)


@dataclass(frozen=True, slots=True)
class AuditReport:
    sites: Sequence[CallSite]
    counts: Mapping[int, int]
    findings: Findings
    scope: Scope
    is_sample: bool

    @property
    def total(self) -> Tally:
        return _summed(list(self.findings.by_site.values()))

    def __str__(self) -> str:
        worst = [line for example in self.findings.worst for line in self._listed(example)]
        sections = {
            "by function": self._by_function(),
            "by call site": self._by_site(),
            "worst calls": worst,
            "not judged": aligned(list(self._unjudged()), right=[0], indent="  "),
        }
        lines = [line for title, body in sections.items() if body for line in (title, *body, "")]
        return "\n".join([*lines, *self._advice(), self._verdict()])

    def _groups(self, key: Callable[[CallSite], Any]) -> dict[Any, list[int]]:
        """The sites that have judged calls."""
        groups = defaultdict(list)
        for n in self.findings.by_site:
            groups[key(self.sites[n])].append(n)
        return groups

    def _figures(self, members: list[int]) -> list[str]:
        tally = _summed([self.findings.by_site[n] for n in members])
        return [f"{sum(self.counts[n] for n in members):,}", *tally_cells(tally)]

    def _by_function(self) -> list[str]:
        rows = []
        for (_, title), members in sorted(self._groups(lambda site: (site.legs, site.title)).items()):
            rows.append([title, *self._figures(members)])
            by_rank: dict[int, list[Tally]] = defaultdict(list)
            for (site, rank), tally in self.findings.by_rank.items():
                by_rank[rank] += [tally] if site in members else []
            rows += [[f"  rank {rank}", "", *tally_cells(_summed(own))] for rank, own in sorted(by_rank.items()) if own]
        return _table(["function"], rows)

    def _by_site(self) -> list[str]:
        groups = self._groups(lambda site: (site.place, site.title))
        fewest = {key: min(min(self.findings.by_site[n].tenths) for n in members) for key, members in groups.items()}
        failing = sum(tenths < 10 * self.findings.require for tenths in fewest.values())
        listed = sorted(groups, key=fewest.__getitem__)[: max(failing, _LISTED_SITES)]
        more = [f"  and {with_number(len(groups) - len(listed), 'more site')} without a failure"]
        table = _table(["site", "function"], [[*key, *self._figures(groups[key])] for key in listed])
        return table + (more if len(listed) < len(groups) else [])

    def _listed(self, example: Example) -> list[str]:
        """With the verdict of `compare`, which names the cause."""
        site, verdict = self.sites[example.site], judge((0, example.record), CompareOptions(self.findings.require))
        numbers = [f"{z:}".strip("()") if z.imag else repr(z.real).removesuffix(".0") for z in example.arguments]
        point = "; ".join(", ".join(part) for part in (numbers[: -site.legs], numbers[-site.legs :]) if part)
        heading = f"  {site.place}: {site.title} at ({point})"
        if not verdict.values:
            return [heading, f"    {verdict.error}"]
        (value,), (given,) = verdict.values, example.record["values"]
        indicator = smallest_indicator(value.conditioning)
        summary = f"    {given['name']} has {in_tenths(example.digits)} digits"
        summary += f"; the smallest indicator is {indicator}" if indicator != "-" else ""
        if example.digits >= self.findings.require:
            return [heading, summary]
        details = (record_table(verdict, failures_only=False) or "").splitlines()[3:]
        cause = value.cause.text if value.cause else "none of the usual causes explains it"
        if "source" in given:
            settings = example.record["source"]["settings"].items()
            details.append(f"  both without what these add: {', '.join(f'{key} = {x:g}' for key, x in settings)}")
        return [heading, summary, f"    FAILED: {cause}", *(f"  {line}" for line in details)]

    def _unjudged(self) -> Iterator[list[str]]:
        counts: Counter[tuple[str, str]] = Counter()
        for n, site in enumerate(self.sites):
            if not self.scope.names_of(site) or site.is_partial:
                counts[site.title, _out_of_scope(site)] += self.counts[n]
        for (n, reason), count in self.findings.unjudged.items():
            counts[self.sites[n].title, reason] += count
        return ([f"{count:,}", *key] for key, count in counts.most_common())

    def _advice(self) -> list[str]:
        tables = [self.sites[n] for (n, _), tally in self.findings.by_rank.items() if tally.statuses[FAILED]]
        is_inline = any("get" in site.function and not _FORTRAN.search(site.place) for site in tables)
        return [_TABLE_ADVICE, *[_HEADER_ADVICE] * is_inline, ""] if tables else []

    def _verdict(self) -> str:
        statuses, require = self.total.statuses, with_number(self.findings.require, "digit")
        judged = with_number(statuses.total(), "sampled call" if self.is_sample else "different call")
        parts = [f"{statuses[PASSED]:,} of {judged} reach {require}"]
        parts += [f"{statuses[FAILED]:,} failed"] if statuses[FAILED] else []
        parts += [f"the program made {with_number(sum(self.counts.values()), 'call')}"]
        return "; ".join(parts) + (", of which some are not judged" if any(self._unjudged()) else "")


def _out_of_scope(site: CallSite) -> str:
    if site.is_partial and site.names:
        return "only the scalar is judged" if site.legs == 5 else "only the ranks up to 12 are judged"
    if site.names:
        return "left out by --skip"
    if "ten_" in site.function:
        return "tensor components are not judged"
    if site.legs > 4:
        return "beyond four legs, only the scalar pentagon is judged"
    return "it asks for no coefficient that the library has"


def _summed(tallies: list[Tally]) -> Tally:
    total = Tally()
    for tally in tallies:
        total.statuses.update(tally.statuses)
        total.tenths.update(tally.tenths)
    return total


def _table(keys: list[str], rows: list[list[str]]) -> list[str]:
    header = [*keys, "calls", "judged", "failed", "fewest digits", "median"]
    return aligned([header, *rows], right=range(len(keys), len(header)), indent="  ") if rows else []


def figure(findings: Findings, title: str) -> Any:
    """As that of `compare`."""
    dots = Statistics(0)
    for (rank, _), examples in findings.dots.items():
        for example in examples:
            reference = Reference(example.record, exact=False)
            dots.add_dot(rank, reference.conditioning(tuple(range(len(reference.point.s)))), example.digits)
    return digits_figure(dots, findings.require, title)
