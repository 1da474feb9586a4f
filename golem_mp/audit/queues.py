"""Dropping repeated calls, and gathering the others into batches or into a sample, all within bounded memory."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from golem_mp.audit.calls import Calls, Shape

_BATCH_CALLS, _BATCH_VALUES = 2**15, 2**18
_WAITING_BYTES = 2**26
_BUCKETS, _WAYS = 2**20, 8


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


def _batch_size(shape: Shape) -> int:
    return min(_BATCH_CALLS, _BATCH_VALUES // (len(shape.table) or shape.rank**2 + 1))


class Queue:
    """Calls wait until those of one shape fill a batch, or until too many wait in all."""

    def __init__(self) -> None:
        self._waiting: dict[Shape, list[Calls]] = defaultdict(list)
        self._counts: dict[Shape, int] = defaultdict(int)
        self._bytes: dict[Shape, int] = defaultdict(int)

    def add(self, shape: Shape, calls: Calls) -> Iterator[tuple[Shape, Calls]]:
        """The batches that are due."""
        self._waiting[shape].append(calls)
        self._counts[shape] += len(calls)
        self._bytes[shape] += calls.settings.nbytes + calls.arguments.nbytes + calls.results.nbytes
        if self._counts[shape] >= _batch_size(shape):
            yield from self._batches(shape)
        elif sum(self._bytes.values()) > _WAITING_BYTES:
            yield from self._batches(max(self._bytes, key=self._bytes.__getitem__))

    def rest(self) -> Iterator[tuple[Shape, Calls]]:
        for shape in list(self._waiting):
            yield from self._batches(shape)

    def _batches(self, shape: Shape) -> Iterator[tuple[Shape, Calls]]:
        calls = Calls.joined(self._waiting.pop(shape))
        del self._counts[shape], self._bytes[shape]
        for rows in np.array_split(np.arange(len(calls)), max(1, len(calls) // _batch_size(shape))):
            yield shape, calls[rows]


class Sample(Queue):
    """Each call draws a random number, and those with the `size` smallest are judged at the end."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self._size, self._held, self._largest = size, 0, 1.0
        self._random = np.random.default_rng(0)
        self._drawn: list[tuple[Shape, Calls, NDArray[np.float64]]] = []

    def add(self, shape: Shape, calls: Calls) -> Iterator[tuple[Shape, Calls]]:
        self._keep(shape, calls, self._random.random(len(calls)))
        if self._held > 2 * self._size:
            self._thin()
        return iter(())

    def rest(self) -> Iterator[tuple[Shape, Calls]]:
        if self._held > self._size:
            self._thin()
        for shape, calls, _ in self._drawn:
            yield from super().add(shape, calls)
        yield from super().rest()

    def _keep(self, shape: Shape, calls: Calls, numbers: NDArray[np.float64]) -> None:
        if len(rows := np.flatnonzero(numbers <= self._largest)):
            self._drawn.append((shape, calls[rows], numbers[rows]))
            self._held += len(rows)

    def _thin(self) -> None:
        drawn, self._drawn, self._held = self._drawn, [], 0
        self._largest = np.sort(np.concatenate([numbers for *_, numbers in drawn]))[self._size - 1]
        for each in drawn:
            self._keep(*each)
