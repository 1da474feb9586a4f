"""Which calls are judged, and when: those in scope, without repeats, in batches or as a sample, in bounded memory."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import NDArray

from golem_mp.audit.calls import CallKind, Calls, CallSite, rank_of

_BATCH_CALLS, _BATCH_VALUES = 2**15, 2**18
_WAITING_BYTES = 2**26
_BUCKETS, _WAYS = 2**20, 8


@dataclass(frozen=True, slots=True)
class Scope:
    """Which coefficients are judged, and how their points are read."""

    rank: int | None = None
    """The highest that is judged of a whole table."""
    skipped: Sequence[str] = ()
    exact: bool = False

    def names_of(self, site: CallSite) -> list[str]:
        highest = np.inf if self.rank is None or len(site.names) == 1 else self.rank
        kept = (name for name in site.names if rank_of(name) <= highest)
        return [name for name in kept if not any(fnmatchcase(name, pattern) for pattern in self.skipped)]

    def within(self, calls: Calls, sites: Sequence[CallSite]) -> Calls:
        """Those that have a coefficient to judge."""
        idle = [site for site in np.unique(calls.sites) if self.skipped and not self.names_of(sites[site])]
        return calls[~np.isin(calls.sites, idle)] if idle else calls


class Repeats:
    """The fingerprints of some millions of calls. After more than those, a repeat may be taken for new."""

    def __init__(self) -> None:
        self._seen = np.zeros((_BUCKETS, _WAYS), np.uint64)

    def dropped(self, calls: Calls) -> Calls:
        parts = calls.sites, calls.settings, calls.arguments, calls.results
        words = np.hstack([part.reshape(len(calls), -1).view(np.uint64) for part in parts])
        factors = np.random.default_rng(0).integers(2**64, size=words.shape[1], dtype=np.uint64) | np.uint64(1)
        marks, rows = np.unique((words ^ words >> np.uint64(32)) @ factors, return_index=True)
        buckets = (marks // np.uint64(2**64 // _BUCKETS)).astype(np.intp)
        held = self._seen[buckets]
        is_new = (held != marks[:, None]).all(axis=1)
        marks, buckets, ways = marks[is_new], buckets[is_new], np.count_nonzero(held[is_new], axis=1)
        ways += np.arange(len(buckets)) - np.searchsorted(buckets, buckets)
        self._seen[buckets, np.where(ways < _WAYS, ways, marks.astype(np.intp) % _WAYS)] = marks
        return calls[np.sort(rows[is_new])]


def _batch_size(kind: CallKind) -> int:
    return min(_BATCH_CALLS, _BATCH_VALUES // (len(kind.table) or kind.rank**2 + 1))


class Queue:
    """Calls wait until those of one kind fill a batch, or until too many wait in all."""

    def __init__(self) -> None:
        self._waiting: dict[CallKind, list[Calls]] = defaultdict(list)
        self._counts: dict[CallKind, int] = defaultdict(int)
        self._bytes: dict[CallKind, int] = defaultdict(int)

    def add(self, kind: CallKind, calls: Calls) -> Iterator[tuple[CallKind, Calls]]:
        """The batches that are due."""
        self._waiting[kind].append(calls)
        self._counts[kind] += len(calls)
        self._bytes[kind] += calls.settings.nbytes + calls.arguments.nbytes + calls.results.nbytes
        if self._counts[kind] >= _batch_size(kind):
            yield from self._batches(kind)
        elif sum(self._bytes.values()) > _WAITING_BYTES:
            yield from self._batches(max(self._bytes, key=self._bytes.__getitem__))

    def rest(self) -> Iterator[tuple[CallKind, Calls]]:
        for kind in list(self._waiting):
            yield from self._batches(kind)

    def _batches(self, kind: CallKind) -> Iterator[tuple[CallKind, Calls]]:
        calls = Calls.joined(self._waiting.pop(kind))
        del self._counts[kind], self._bytes[kind]
        for rows in np.array_split(np.arange(len(calls)), max(1, len(calls) // _batch_size(kind))):
            yield kind, calls[rows]


class SampledQueue(Queue):
    """Each call draws a random number, and those with the `size` smallest are judged at the end."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size, self._held, self._largest = size, 0, 1.0
        self._random = np.random.default_rng(0)
        self._drawn: list[tuple[CallKind, Calls, NDArray[np.float64]]] = []

    def add(self, kind: CallKind, calls: Calls) -> Iterator[tuple[CallKind, Calls]]:
        self._keep(kind, calls, self._random.random(len(calls)))
        if self._held > 2 * self._size:
            self._thin()
        return iter(())

    def rest(self) -> Iterator[tuple[CallKind, Calls]]:
        if self._held > self._size:
            self._thin()
        for kind, calls, _ in self._drawn:
            yield from super().add(kind, calls)
        yield from super().rest()

    def _keep(self, kind: CallKind, calls: Calls, numbers: NDArray[np.float64]) -> None:
        if len(rows := np.flatnonzero(numbers <= self._largest)):
            self._drawn.append((kind, calls[rows], numbers[rows]))
            self._held += len(rows)

    def _thin(self) -> None:
        drawn, self._drawn, self._held = self._drawn, [], 0
        self._largest = np.sort(np.concatenate([numbers for *_, numbers in drawn]))[self._size - 1]
        for each in drawn:
            self._keep(*each)
