"""The executors behind `--jobs` and `--scheduler`. A run with one job does not import this module."""

import itertools
import logging
import multiprocessing.connection
import os
import pickle
import re
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from golem_mp import __version__
from golem_mp.cli.progress import say
from golem_mp.errors import InputError, quote
from golem_mp.parallel import WorkerError

_START_METHOD = "fork" if sys.platform == "linux" else "spawn"
"""A fork need not spend half a second on imports."""
_MOST_ON_WINDOWS = 61
_STARTS = 5
_CONNECT_SECONDS = 10


class ProcessPool(Executor):
    """A `ProcessPoolExecutor` that starts again after a death, and whose workers end at once with it or its process.

    Tasks and results travel in files, since the executor waits for ever for the rest of a long message if a worker
    is killed in the middle of it.
    """

    def __init__(self, jobs: int) -> None:
        self._max_workers = min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
        self._folder = Path(tempfile.mkdtemp(prefix="golem-mp-"))
        self._numbers = itertools.count()
        self._stop_heard, self._stop = multiprocessing.Pipe(duplex=False)
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        file = self._folder / str(next(self._numbers))
        file.write_bytes(pickle.dumps(partial(fn, *args, **kwargs)))
        future: Future[Any] = Future()
        future.set_running_or_notify_cancel()
        self._send(file).add_done_callback(partial(_collect, file, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        with self._stop, self._stop_heard:
            self._stop.send_bytes(b"")
            if self._pool:
                self._pool.shutdown()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _send(self, file: Path) -> Future[None]:
        for _ in range(_STARTS):
            try:
                with suppress(BrokenExecutor), _ctrl_c_held_back():
                    if self._pool is None:
                        context, ends = multiprocessing.get_context(_START_METHOD), (self._stop_heard, self._folder)
                        self._pool = ProcessPoolExecutor(self._max_workers, context, _start_worker, ends)
                        self._pool.submit(int).result()  # so that no task is blamed for a worker that cannot start
                    return self._pool.submit(_work_on, file)
            except OSError as error:
                raise WorkerError(f"cannot start a worker: {error.strerror}; ask for fewer jobs") from None
            assert self._pool
            self._pool.shutdown()
            self._pool = None
        raise WorkerError("the workers die as they start")


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A new worker inherits this, so Ctrl-C cannot reach it before it has chosen to ignore it."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            usual = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, usual)
        yield


def _start_worker(stop: "multiprocessing.connection.Connection", folder: Path) -> None:
    def end_with_the_run() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        multiprocessing.connection.wait([stop, parent.sentinel])
        shutil.rmtree(folder, ignore_errors=True)  # a killed parent cannot
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.setsid()  # to outlive a kill of the whole group for long enough to tidy up
    os.dup2(2, 1)  # what a task prints must not get among the results
    threading.Thread(target=end_with_the_run, daemon=True).start()


def _work_on(file: Path) -> None:
    file.write_bytes(pickle.dumps(pickle.loads(file.read_bytes())()))


def _collect(file: Path, future: Future[Any], sent: Future[None]) -> None:
    try:
        sent.result()
        future.set_result(pickle.loads(file.read_bytes()))
    except BaseException as error:
        future.set_exception(error)
    file.unlink(missing_ok=True)


@contextmanager
def cluster_at(address: str) -> Iterator[Executor]:
    """Dask's own executor on a running cluster, whose workers have this version of golem_mp."""
    # Dask would fill in what is missing from its defaults, or start a cluster.
    parts = re.fullmatch(r"(?:[a-z]+://)?[^\s/]+:([0-9]{1,5})/?", address)
    if not parts or not 0 < int(parts[1]) < 2**16:
        raise InputError(f"--scheduler needs an address like tcp://HOST:8786, not {quote(address)}")
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install golem-mp with its extra 'dask'") from None

    with ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()  # Dask's tracebacks would bury the one line that says what went wrong
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
            cause = "nothing answers there" if isinstance(error, OSError) else "an address is like tcp://HOST:8786"
            raise InputError(f"cannot reach the Dask scheduler {quote(address)}: {cause}") from None
        stack.callback(client.close)
        try:
            if not client.nthreads():
                say("note: the cluster has no worker yet; waiting for one")
                client.wait_for_workers(1)
            for worker, version in client.run(_version, on_error="return").items():
                if version != __version__:
                    raise InputError(f"the Dask worker {worker} has golem_mp {version}, not {__version__}")
        except ImportError:
            raise InputError(f"the Dask cluster {quote(address)} needs golem_mp {__version__} installed") from None
        yield client.get_executor(pure=False)


def _version() -> str:
    return __version__
