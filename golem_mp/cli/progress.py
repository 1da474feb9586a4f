"""Messages and progress on standard error."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Self, TypeVar

from golem_mp.errors import GolemError
from golem_mp.kinematics.reading.rounding import Note

Task = TypeVar("Task")

_QUIET_SECONDS = 1.5
_TERMINAL_INTERVAL, _LOG_INTERVAL = 0.25, 10.0

_redraw: Callable[[str], None] | None = None
"""While a status line is on the terminal, this rewrites it."""
_DRAWING = threading.Lock()
if sys.platform != "win32":
    # A worker that is forked while the status line's thread imports or prints would inherit its locks, held for ever.
    os.register_at_fork(before=_DRAWING.acquire, after_in_parent=_DRAWING.release, after_in_child=_DRAWING.release)


class Progress:
    """A status line by tqdm, which a thread keeps moving also while one record takes long.

    On a terminal it rewrites itself and leaves no trace. In a log it is a line every ten seconds.
    With a `total` it also shows the time left, at the pace of all but the `resumed` ones among the `finished`.
    """

    def __init__(self) -> None:
        self.finished = 0
        self.resumed = 0
        self.total: int | None = None
        self.current: str | None = None
        self._places: deque[str] = deque()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._tick, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        _erase()

    def following(self, tasks: Iterable[Task], place: Callable[[Task], str]) -> Iterator[Task]:
        """The tasks, with `current` kept at the first of them that `advance` has not been called for."""
        for task in tasks:
            self._places.append(place(task))
            self.current = self._places[0]
            yield task

    def advance(self) -> None:
        self._places.popleft()
        self.finished, self.current = self.finished + 1, self._places[0] if self._places else None

    def _tick(self) -> None:
        global _redraw
        on_terminal, start = sys.stderr.isatty(), time.monotonic()
        while not self._stop.wait(_TERMINAL_INTERVAL if on_terminal else _LOG_INTERVAL):
            elapsed = time.monotonic() - start
            if elapsed < _QUIET_SECONDS or self.current is None:
                continue
            with _DRAWING:
                from tqdm import tqdm  # late, since most runs are over before this

                if on_terminal:
                    _redraw = _redraw or tqdm.status_printer(sys.stderr)
                    _redraw(self._status(elapsed, os.get_terminal_size(sys.stderr.fileno()).columns))
                else:
                    print(self._status(elapsed), file=sys.stderr, flush=True)

    def _status(self, elapsed: float, columns: int = 0) -> str:
        from tqdm import tqdm

        count = "{n:,}" if self.total is None else "{n:,} of {total:,}"
        left = ", about {remaining} left" if self.resumed < self.finished < (self.total or 0) else ""
        place = self.current  # the record may have been finished since the tick began
        return tqdm.format_meter(
            self.finished,
            self.total or 0,
            elapsed,
            ncols=columns - 1 if columns else None,
            prefix=f", at {place}" if place else "",
            bar_format=f"golem-mp: {count} done{{desc}}, {{elapsed}}{left}",
            initial=self.resumed,
        )


def _erase() -> None:
    global _redraw
    if _redraw:
        _redraw("")
        print(end="\r", file=sys.stderr, flush=True)
        _redraw = None


@contextmanager
def paused() -> Iterator[None]:
    """Clear the status line, for other output to take its place."""
    with _DRAWING:
        _erase()
        yield


def say(*messages: str) -> None:
    for message in messages:
        with paused():
            print(f"golem-mp: {message}", file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"warning: {text}")


def remarks(notes: Iterable[Note], place: object = None, has_events: bool = False) -> list[str]:
    """The notes as messages.

    Every event is moved onto its shells, and a line for each would bury the errors. The records still say it.
    """
    where, said = f"{place}: " if place else "", (note for note in notes if note.is_warning or not has_events)
    return [f"{'warning' if note.is_warning else 'note'}: {where}{note.text}" for note in said]


def refusals(results: Iterable[tuple[str, object]]) -> list[str]:
    """One message for each cause of error among named results."""
    refused: dict[str, list[str]] = {}
    for name, result in results:
        if isinstance(result, GolemError):
            refused.setdefault(str(result), []).append(name)
    return [f"{first}{f' and {len(rest)} more' if rest else ''}: {cause}" for cause, (first, *rest) in refused.items()]
