"""Running independent tasks on many workers, with the results of a plain loop. No physics."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from typing import TYPE_CHECKING, TypeVar

from golem_mp.errors import GolemError

if TYPE_CHECKING:
    from concurrent.futures import Executor

__all__ = ["WorkerError", "ordered_map"]

Task = TypeVar("Task")
Result = TypeVar("Result")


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
    # Imported late, so that a command with one job starts no slower.
    from golem_mp.parallel.batches import Schedule
    from golem_mp.parallel.executors import Workers

    return Schedule(function, iter(tasks), Workers(executor), lost).results()
