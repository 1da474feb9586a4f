"""Running independent tasks on many workers, with the results of a plain loop. No physics.

`concurrent.futures` is imported late, so that a command with one job does not wait for it.
"""

from __future__ import annotations

import itertools
import os
import pickle
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from golem_mp.errors import GolemError, InputError, quote

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future, ProcessPoolExecutor

    from golem_mp.api.batched_requests import BlockBatches

__all__ = ["WorkerError", "ordered_map"]

Task = TypeVar("Task")
Result = TypeVar("Result")

_BATCH_SECONDS = 0.1
"""Long against the cost of sending a batch, and short against the wait for the last one."""
_OVERDUE_SECONDS = 0.5
"""A worker hands the rest of a batch back after this time, since tasks can turn dear all at once."""
_LARGEST_BATCH = 200
_RUNNING_PER_WORKER, _HELD_PER_WORKER = 2, 24
_DEATHS_TO_RUN_ALONE, _DEATHS_TO_GIVE_UP = 2, 4
"""A death can take other tasks along, so a task is blamed only for those while it runs alone."""
_RECOUNT_SECONDS = 2.0
BLOCK = 128


class WorkerError(GolemError, RuntimeError):
    """A worker died, or the workers cannot be reached."""


def ordered_map(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    executor: Executor | None = None,
    lost: Callable[[Task, WorkerError], Result] | None = None,
) -> Generator[Result, None, None]:
    """Yield `function(task)` for each task, in order, reading only a bounded number of tasks ahead.

    An exception from the function or from `tasks` is raised where a plain loop would raise it. The tasks of a
    worker that dies are run again.

    Args:
        function: For processes and Dask it must pickle, like the tasks and the results.
        tasks: Any iterable, also an endless one. It is read in the calling thread.
        executor: Any `concurrent.futures` executor or a Dask `Client`, which is left open. With None, each
            task is run here when its result is asked for.
        lost: Makes the result of a task that kills its worker again and again. Without it the error is raised.

    >>> list(ordered_map(abs, [-1, 2, -3]))
    [1, 2, 3]
    """
    if executor is None:
        return (function(task) for task in tasks)
    return _Schedule(function, iter(tasks), _Workers(executor), lost).results()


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
    unique: bytes = field(default_factory=partial(os.urandom, 16))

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
    import traceback

    trace = "".join(traceback.format_tb(error.__traceback__))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return error


@dataclass(eq=False)
class _TaskBatch:
    tasks: list[Any]
    deaths: int = 0
    is_sent: bool = False
    done: _Done | None = None

    @property
    def runs_alone(self) -> bool:
        return self.deaths >= _DEATHS_TO_RUN_ALONE


@dataclass
class _Schedule:
    """The batches between the last result that was yielded and the last task that was read."""

    _function: Callable[[Any], Any]
    _tasks: Iterator[Any]
    _workers: _Workers
    _lost: Callable[[Any, WorkerError], Any] | None
    _held: list[_TaskBatch] = field(default_factory=list)
    _running: dict[Future[_Done], _TaskBatch] = field(default_factory=dict)
    _size: int = 1
    _has_more: bool = True

    def results(self) -> Generator[Any, None, None]:
        from concurrent.futures import FIRST_COMPLETED, wait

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
            self._has_more, ending = False, [_TaskBatch([], done=_Done(error=error))]
        self._held += [_TaskBatch(tasks), *ending] if tasks else ending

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
        self._held[place + 1 : place + 1] = [_TaskBatch(rest[n : n + size]) for n in range(0, len(rest), size)]

    def _retry(self, task: Any, deaths: int) -> _TaskBatch:
        if deaths < _DEATHS_TO_GIVE_UP:
            return _TaskBatch([task], deaths)
        error = WorkerError("its worker died each time that it was tried, perhaps for lack of memory")
        return _TaskBatch([task], done=_Done([self._lost(task, error)]) if self._lost else _Done(error=error))


class _Workers:
    """What differs between executors: their size, how they tell of a dead worker, and whether they survive it."""

    def __init__(self, executor: Any) -> None:
        if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
            raise InputError(f"executor = {quote(executor)} must be a concurrent.futures executor or a Dask client")
        self._executor: Any = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
        self._replacement: ProcessPoolExecutor | None = None
        self._count = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self._next_count = 0.0

    def count(self) -> int:
        """How many tasks can run at once. A cluster may grow and shrink."""
        client = getattr(self._executor, "_client", None)
        if hasattr(client, "nthreads") and time.monotonic() > self._next_count:
            try:
                self._count = max(1, sum(client.nthreads().values()))  # type: ignore[union-attr]
            except Exception as error:
                raise WorkerError("the connection to the Dask scheduler was lost") from error
            self._next_count = time.monotonic() + _RECOUNT_SECONDS
        return self._count

    def submit(self, work: Callable[[], Any]) -> Future[Any]:
        from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

        try:
            future: Future[Any] = self._executor.submit(work)
        except BrokenExecutor as error:
            broken = self._executor
            if not isinstance(broken, ProcessPoolExecutor):
                raise WorkerError(f"the executor takes no more tasks: {error}") from error
            self.close()
            self._executor = self._replacement = _pool_like(broken)
            return self.submit(work)
        return future

    @staticmethod
    def deaths(future: Future[Any]) -> int:
        """How much a finished future counts against its tasks: 0 unless their worker died."""
        from concurrent.futures import BrokenExecutor

        if future.cancelled():
            raise WorkerError("the executor cancelled its tasks: it was shut down, or its scheduler is gone")
        error = future.exception()
        # Dask has tried several workers by the time that it says so.
        return 2 if type(error).__name__ == "KilledWorker" else int(isinstance(error, BrokenExecutor))

    def close(self) -> None:
        if self._replacement:
            self._replacement.shutdown(cancel_futures=True)


def _pool_like(broken: Any) -> ProcessPoolExecutor:
    """One death breaks a `ProcessPoolExecutor` for good, and its settings have no public names."""
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    settings = ("max_workers", "mp_context", "initializer", "initargs", "max_tasks_per_child")
    pool = ProcessPoolExecutor(**{name: getattr(broken, f"_{name}") for name in settings})
    if isinstance(pool.submit(int).exception(), BrokenExecutor):
        pool.shutdown()
        raise WorkerError("the executor's processes die as they start; is `if __name__ == '__main__':` missing?")
    return pool


def map_in_blocks(
    function: Callable[..., Result],
    tasks: Iterable[Task],
    batches: BlockBatches[Any] | None,
    done: int = 0,
    last_done: Sequence[Task] = (),
    *,
    executor: Executor | None,
    lost: Callable[[Task, GolemError], Result],
) -> Generator[Result, None, None]:
    """As `ordered_map`, with `function(task, prepared=…)` given what the `batches` found for it in its block.

    Blocks begin at fixed places in a run, so results do not depend on how it is run or resumed. A resumed run says
    how many tasks are `done`, and gives the `last_done` of them that share a block with its first task.
    """
    if batches is None:
        yield from ordered_map(function, tasks, executor=executor, lost=lost)
        return

    def blocks(rest: Iterator[Task], begun: list[Task], before: int) -> Iterator[_Block[Result]]:
        while new := list(itertools.islice(rest, BLOCK - len(begun))):
            if batches.suits(whole := begun + new, before, is_full=len(whole) == BLOCK):
                yield _Block(function, whole, batches, before, len(begun))
            else:
                yield from (_Block(function, [task]) for task in new)
            begun, before = [], before + BLOCK

    def all_lost(block: _Block[Result], error: GolemError) -> Iterable[Result]:
        return [lost(task, error) for task in block.tasks[block.done :]]

    # A worker hands a block's results back at once. Without workers, each comes as soon as it is there.
    work: Callable[[_Block[Result]], Iterable[Result]] = iter if executor is None else list
    remaining = blocks(iter(tasks), list(last_done), done - len(last_done))
    with closing(ordered_map(work, remaining, executor=executor, lost=all_lost)) as results:
        yield from itertools.chain.from_iterable(results)


@dataclass
class _Block(Generic[Result]):
    """Tasks that come after `before` others. Iterating over it runs them, except the first `done`."""

    function: Callable[..., Result]
    tasks: list[Any]
    batches: BlockBatches[Any] | None = None
    """None for a task that goes alone."""
    before: int = 0
    done: int = 0

    def __iter__(self) -> Iterator[Result]:
        found = [None] if self.batches is None else self.batches.prepared(self.tasks, self.before)
        for task, prepared in zip(self.tasks[self.done :], found[self.done :], strict=True):
            yield self.function(task, prepared=prepared)
