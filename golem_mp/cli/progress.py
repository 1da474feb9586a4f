"""Messages and progress on standard error."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Self, TypeVar

Task = TypeVar("Task")

_QUIET_SECONDS = 1.5
_TERMINAL_INTERVAL, _LOG_INTERVAL = 0.25, 10.0


class Progress:
    """A status line, which a thread keeps moving also while one record takes long.

    On a terminal it rewrites itself and leaves no trace. In a log it is a line every ten seconds.
    With a `total` it also shows the time left, at the pace of all but the `resumed` ones among the `finished`.
    """

    def __init__(self) -> None:
        self.finished = 0
        self.resumed = 0
        self.total: int | None = None
        self.current: str | None = None
        self._places: deque[str] = deque()
        self._on_terminal = sys.stderr.isatty()
        self._shown = 0
        self._start = time.monotonic()
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        self._erase()

    def following(self, tasks: Iterable[Task], place: Callable[[Task], str]) -> Iterator[Task]:
        """The tasks, with `current` kept at the first of them that `advance` has not been called for."""
        for task in tasks:
            self._places.append(place(task))
            self.current = self._places[0]
            yield task

    def advance(self) -> None:
        self._places.popleft()
        self.finished, self.current = self.finished + 1, self._places[0] if self._places else None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Clear the status line, for other output to take its place."""
        with self._lock:
            self._erase()
            yield

    def say(self, message: str) -> None:
        with self.paused():
            print(f"golem-mp: {message}", file=sys.stderr, flush=True)

    def _erase(self) -> None:
        if self._shown:
            print(f"\r{' ' * self._shown}\r", end="", file=sys.stderr, flush=True)
            self._shown = 0

    def _tick(self) -> None:
        while not self._stop.wait(_TERMINAL_INTERVAL if self._on_terminal else _LOG_INTERVAL):
            elapsed = time.monotonic() - self._start
            if elapsed < _QUIET_SECONDS or self.current is None:
                continue
            status = self._status(elapsed)
            with self.paused():
                print(status, end="" if self._on_terminal else "\n", file=sys.stderr, flush=True)
                self._shown = len(status) if self._on_terminal else 0

    def _status(self, elapsed: float) -> str:
        count = f"{self.finished:,}" if self.total is None else f"{self.finished:,} of {self.total:,}"
        status = f"golem-mp: {count} done, at {self.current}, {elapsed:.0f} s"
        if self.total is not None and self.resumed < self.finished < self.total:
            status += f", about {elapsed * (self.total - self.finished) / (self.finished - self.resumed):.0f} s left"
        return status
