"""What differs between executors: their size, and how they tell of a dead worker."""

import os
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any

from golem_mp.errors import InputError, quote
from golem_mp.parallel import WorkerError

_RECOUNT_SECONDS = 2.0


class DeadWorker(BrokenExecutor):
    """The process that had this task is gone. Its pool goes on."""


class Workers:
    """The caller's executor, or a pool like it once it is broken."""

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
    settings = ("max_workers", "mp_context", "initializer", "initargs", "max_tasks_per_child")
    pool = ProcessPoolExecutor(**{name: getattr(broken, f"_{name}") for name in settings})
    if isinstance(pool.submit(int).exception(), BrokenExecutor):
        pool.shutdown()
        raise WorkerError("the executor's processes die as they start; is `if __name__ == '__main__':` missing?")
    return pool
