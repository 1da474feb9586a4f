"""The pool behind `--jobs`.

In a `ProcessPoolExecutor` the workers share their queues, so one that is killed breaks or even hangs the others, and
all of them outlive a killed parent. Here each has its own pair of pipes, and ends when they close.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import IO, Any, TypeAlias

from golem_mp.parallel import WorkerError
from golem_mp.parallel.executors import DeadWorker
from golem_mp.parallel.forks import CAN_FORK, Fork

_Process: TypeAlias = "Fork | subprocess.Popen[bytes]"

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from golem_mp.parallel.processes import serve; serve()"
_STARTS = 5
_LENGTH_BYTES = 8


class ProcessPool(Executor):
    """`jobs` processes, each replaced if it dies. Shutting down ends them at once, whatever they run."""

    def __init__(self, jobs: int) -> None:
        self._max_workers = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._processes: dict[int, _Process] = {}
        """By the thread that talks to each."""
        self._lock = threading.Lock()
        self._is_open = True
        # Forking is safe only now, before the pool has threads. Later workers start afresh.
        self._unused: list[_Process] = []
        with suppress(OSError):
            while CAN_FORK and len(self._unused) < jobs:
                self._unused.append(Fork(serve))

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._run, partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        with self._lock:
            self._is_open = False
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for thread in list(self._processes):
            self._bury(thread)
        while self._unused:
            _end(self._unused.pop())

    def _run(self, work: Callable[[], Any]) -> Any:
        thread = threading.get_ident()
        process = self._processes.get(thread) or self._start(thread)
        assert process.stdin and process.stdout
        message = pickle.dumps(work)
        try:
            _send(process.stdin, message)
            answer = _receive(process.stdout)
        except (OSError, EOFError):
            self._bury(thread)
            raise DeadWorker from None
        result, error = pickle.loads(answer)
        if error is not None:
            raise error
        return result

    def _start(self, thread: int) -> _Process:
        for _ in range(_STARTS):
            with self._lock:
                if not self._is_open:
                    break
                process = self._processes[thread] = self._unused.pop() if self._unused else _fresh_process()
            assert process.stdout
            # What a site's start-up files print comes before the greeting.
            if any(line.endswith(b"\0ready\n") for line in process.stdout):
                return process
            self._bury(thread)
        raise WorkerError("the workers die as they start")

    def _bury(self, thread: int) -> None:
        with self._lock:
            process = self._processes.pop(thread)
        _end(process)


def _fresh_process() -> _Process:
    """In a session of its own, so that Ctrl-C reaches only the parent, which then ends it."""
    try:
        return subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise WorkerError(f"cannot start a worker: {error.strerror}; ask for fewer jobs") from None


def _end(process: _Process) -> None:
    assert process.stdin and process.stdout
    for step in (process.kill, process.stdin.close, process.stdout.close, process.wait):
        with suppress(OSError):
            step()


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    length = int.from_bytes(pipe.read(_LENGTH_BYTES))
    message = pipe.read(length)
    if not length or len(message) < length:
        raise EOFError
    return message


def serve() -> None:
    """A worker's life. What its tasks print goes to standard error."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        """Also in the middle of a task, the parent's end is the worker's."""
        try:
            while True:
                inbox.put(_receive(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        answers.write(b"\0ready\n")
        answers.flush()
        while True:
            try:
                answer = pickle.dumps((pickle.loads(inbox.get())(), None))
            except Exception as error:
                answer = pickle.dumps((None, error))
            sys.stdout.flush()
            _send(answers, answer)
    finally:
        os._exit(1)
