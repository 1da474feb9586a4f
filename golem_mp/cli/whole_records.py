"""A file that grows by whole records only, whenever its writer is killed."""

import os
import shutil
from contextlib import suppress
from io import FileIO
from pathlib import Path

_PAGE = 4096


def beside(path: Path, kind: str) -> Path:
    """The hidden file that goes with a file of results."""
    return path.with_name(f".{path.name}.{kind}")


def append(file: FileIO, content: bytes) -> None:
    """Write all of it or, if the disk fills up or Ctrl-C comes, none."""
    size = file.seek(0, os.SEEK_END)
    try:
        rest = memoryview(content)
        while rest:
            rest = rest[file.write(rest) :]
    except BaseException:
        file.truncate(size)
        raise


class WholeRecords:
    """Appends to an existing file.

    A kill can cut a write short between two pages. So a record that would cross a page's end goes to a hidden
    twin, which then trades names with the file. Without hard links it is written in place.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._twin_path, self._spare_path = path, beside(path, "twin"), beside(path, "spare")
        self._file = FileIO(path, "r+")
        self._twin: FileIO | None = None
        self._can_trade = os.name == "posix"
        self._remove_hidden()

    def add(self, record: bytes) -> None:
        if self._file.seek(0, os.SEEK_END) % _PAGE + len(record) <= _PAGE or not self._link():
            append(self._file, record)
            return
        if self._twin is None:
            self._twin = FileIO(self._twin_path, "x+")
            shutil.copymode(self._path, self._twin_path)
        self._catch_up(self._twin)
        append(self._twin, record)
        self._twin_path.replace(self._path)
        self._file, self._twin = self._twin, self._file
        self._spare_path.replace(self._twin_path)

    def close(self) -> None:
        if self._twin:
            with self._twin, suppress(OSError):
                self._catch_up(self._twin)  # `tail -f` may be following either
        self._file.close()
        self._remove_hidden()

    def _link(self) -> bool:
        if self._can_trade:
            try:
                os.link(self._path, self._spare_path)
            except OSError:
                self._can_trade = False
        return self._can_trade

    def _catch_up(self, twin: FileIO) -> None:
        self._file.seek(twin.seek(0, os.SEEK_END))
        while missing := self._file.read(256 * _PAGE):
            append(twin, missing)

    def _remove_hidden(self) -> None:
        self._twin_path.unlink(missing_ok=True)
        self._spare_path.unlink(missing_ok=True)
