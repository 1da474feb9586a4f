"""The hidden file beside a run's results that says what was asked for, and which tasks are finished.

Its first line is the request. Each further line is a task's `Entry`, written just before the task's results.
"""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

from golem_mp.cli.whole_records import append, beside
from golem_mp.errors import InputError


class Entry(NamedTuple):
    task: str
    """A digest of what was to be computed."""
    length: int
    checksum: int
    """Of the bytes that it added to the results."""
    memo: Any
    """What the command must know of it without computing it again."""


class Journal:
    def __init__(self, results: Path) -> None:
        self.results, self.path = results, beside(results, "journal")
        self._file: FileIO | None = None

    def request(self) -> dict[str, str] | None:
        """None if there is no journal."""
        request, _ = next(self._lines(), (None, 0))
        return request if isinstance(request, dict) else None

    @property
    def is_empty(self) -> bool:
        return self.request() is None or next(self.entries(), None) is None

    def entries(self) -> Iterator[tuple[Entry, int]]:
        """Each entry, with the place in the journal where it ends."""
        lines = self._lines()
        next(lines, None)
        for fields, end in lines:
            if not isinstance(fields, list) or list(map(type, fields[:-1])) != [str, int, int] or fields[1] < 0:
                return
            yield Entry(*fields), end

    def _lines(self) -> Iterator[tuple[Any, int]]:
        try:
            with self.path.open("rb") as file:
                while (line := file.readline()).endswith(b"\n"):
                    yield json.loads(line), file.tell()
        except (FileNotFoundError, ValueError, RecursionError):
            return

    def open(self) -> None:
        """Take the journal for this run alone."""
        self._file = FileIO(self.path, "a")
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self.close()
                raise InputError(f"another run is still writing {self.results}") from None
            except OSError:  # some network file systems have no locks
                pass

    def start(self, request: Mapping[str, str]) -> None:
        self.cut(0)
        self.add(request)

    def cut(self, size: int) -> None:
        assert self._file
        if self._file.seek(0, os.SEEK_END) > size:
            self._file.truncate(size)

    def add(self, line: Entry | Mapping[str, str]) -> None:
        assert self._file
        append(self._file, json.dumps(line, separators=(",", ":")).encode() + b"\n")

    def close(self) -> None:
        if self._file:
            self._file.close()
