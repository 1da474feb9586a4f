"""Sharing tasks out in batches, and putting their results back in order."""

import pickle
import time
import traceback
import uuid
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from typing import Any

from golem_mp.parallel import WorkerError
from golem_mp.parallel.executors import Workers

_BATCH_SECONDS = 0.1
"""Long against the cost of sending a batch, and short against the wait for the last one."""
_OVERDUE_SECONDS = 0.5
"""A worker hands the rest of a batch back after this time, since tasks can turn dear all at once."""
_LARGEST_BATCH = 200
_RUNNING_PER_WORKER, _HELD_PER_WORKER = 2, 24
_DEATHS_TO_RUN_ALONE, _DEATHS_TO_GIVE_UP = 2, 4
"""A death can take other tasks along, so a task is blamed only for those while it runs alone."""


@dataclass
class _Done:
    """The results of a batch's first tasks, and what the next one raised."""

    results: list[Any] = field(default_factory=list)
    error: Exception | None = None
    seconds: float = 0.0


@dataclass(repr=False)
class _Work:
    """A batch as one object, so that Dask neither looks inside it nor takes a retry for a task that it knows."""

    function: Callable[[Any], Any]
    tasks: list[Any]
    unique: uuid.UUID = field(default_factory=uuid.uuid4)

    def __call__(self) -> _Done:
        done, start = _Done(), time.monotonic()
        for task in self.tasks:
            try:
                done.results.append(self.function(task))
            except Exception as error:
                done.error = _fit_to_travel(error)
            done.seconds = time.monotonic() - start
            if done.error is not None or done.seconds > _OVERDUE_SECONDS:
                break
        return done


def _fit_to_travel(error: Exception) -> Exception:
    """The error with its traceback as a note. One that does not unpickle would look like a dead worker."""
    trace = "".join(traceback.format_tb(error.__traceback__))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return error


@dataclass(eq=False)
class _Batch:
    tasks: list[Any]
    deaths: int = 0
    is_sent: bool = False
    done: _Done | None = None

    @property
    def runs_alone(self) -> bool:
        return self.deaths >= _DEATHS_TO_RUN_ALONE


class Schedule:
    """The batches between the last result that was yielded and the last task that was read."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        tasks: Iterator[Any],
        workers: Workers,
        lost: Callable[[Any, WorkerError], Any] | None,
    ) -> None:
        self._function, self._tasks, self._workers, self._lost = function, tasks, workers, lost
        self._held: list[_Batch] = []
        self._running: dict[Future[_Done], _Batch] = {}
        self._size = 1
        self._has_more = True

    def results(self) -> Generator[Any, None, None]:
        try:
            while self._held or self._has_more:
                self._send()
                # The timeout lets a cluster's new workers be noticed, and Ctrl-C through on Windows.
                for future in wait(self._running, timeout=1, return_when=FIRST_COMPLETED).done:
                    self._receive(future)
                while self._held and (done := self._held[0].done):
                    del self._held[0]
                    yield from done.results
                    if done.error is not None:
                        raise done.error
        finally:
            for future in self._running:
                future.cancel()
            self._workers.close()

    def _send(self) -> None:
        count = self._workers.count()
        while len(self._running) < _RUNNING_PER_WORKER * count:
            batch = next((batch for batch in self._held if not batch.is_sent and not batch.done), None)
            if batch is None and self._has_more and len(self._held) < _HELD_PER_WORKER * count:
                self._read()
                continue
            if batch is None or (self._running and any(each.runs_alone for each in (batch, *self._running.values()))):
                return
            batch.is_sent = True
            self._running[self._workers.submit(_Work(self._function, batch.tasks))] = batch

    def _read(self) -> None:
        tasks, ending = [], []
        try:
            for _ in range(self._size):
                tasks.append(next(self._tasks))
        except StopIteration:
            self._has_more = False
        except Exception as error:
            self._has_more, ending = False, [_Batch([], done=_Done(error=error))]
        self._held += [_Batch(tasks), *ending] if tasks else ending

    def _receive(self, future: Future[_Done]) -> None:
        batch = self._running.pop(future)
        place = self._held.index(batch)
        if deaths := self._workers.deaths(future):
            self._held[place : place + 1] = [self._retry(task, batch.deaths + deaths) for task in batch.tasks]
            return
        batch.done = done = future.result()
        if done.error is not None:
            self._has_more = False
            return
        fitting = int(_BATCH_SECONDS * len(done.results) / max(done.seconds, 1e-9))
        self._size = size = max(1, min(fitting, 2 * self._size, _LARGEST_BATCH))
        rest = batch.tasks[len(done.results) :]
        self._held[place + 1 : place + 1] = [_Batch(rest[n : n + size]) for n in range(0, len(rest), size)]

    def _retry(self, task: Any, deaths: int) -> _Batch:
        if deaths < _DEATHS_TO_GIVE_UP:
            return _Batch([task], deaths)
        error = WorkerError("its worker died each time that it was tried, perhaps for lack of memory")
        return _Batch([task], done=_Done([self._lost(task, error)]) if self._lost else _Done(error=error))
