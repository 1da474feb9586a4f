"""Writing results to a file or a folder, without ever destroying the input or an earlier result."""

import os
import shutil
import stat
import sys
from collections.abc import Iterable, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import BinaryIO, Self, TextIO

from golem_mp.cli.progress import paused, say
from golem_mp.errors import InputError
from golem_mp.formats.table import printable


def _is_same_file(status: os.stat_result, source: BinaryIO | None) -> bool:
    return source is not None and stat.S_ISREG(status.st_mode) and os.path.samestat(status, os.fstat(source.fileno()))


class Output:
    """Standard output, or a file that takes the place of an earlier one only if the run succeeds.

    Records go to OUT.partial as they are finished. After a failed run they stay there.
    """

    def __init__(self, name: str | None = None, source: BinaryIO | None = None) -> None:
        self.failed = False
        self.records = 0
        self._is_in_place = False
        self._paths: tuple[Path, Path] | None = None
        self._stream: TextIO = sys.stdout
        if name is not None and name != "-":
            self._open(name, source)
        elif sys.stdout is None:
            raise InputError("standard output is closed")
        elif sys.stdout is sys.__stdout__ and _is_same_file(os.fstat(1), source):
            raise InputError("standard output is the input itself; write to another file")

    def _open(self, name: str, source: BinaryIO | None) -> None:
        target = Path(name)
        if target.is_dir() or name.endswith(("/", os.sep)):
            raise InputError(f"-o {name} is a folder, not a file")
        if target.exists() and not target.is_file():  # a device or a pipe
            self._stream = target.open("w", encoding="utf-8")
            return
        if target.exists() and _is_same_file(target.stat(), source):
            raise InputError(f"-o {target} is the input itself; write to another file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {target}: it is read-only")
        final = Path(os.path.realpath(target))
        if final.is_symlink():
            raise InputError(f"cannot write {target}: it is a loop of links")
        try:
            self._paths = self._begin(final), final
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from None

    def _begin(self, final: Path) -> Path:
        """Open the file that takes the records for now."""
        partial = self._new_partial(final)
        self._stream = partial.open("w", encoding="utf-8", newline="\n")
        return partial

    @staticmethod
    def _new_partial(final: Path) -> Path:
        n = 1
        while True:
            partial = final.with_name(f"{final.name}.partial{n if n > 1 else ''}")
            with suppress(FileExistsError):
                partial.touch(exist_ok=False)
                return partial
            n += 1

    def write(self, text: str) -> None:
        encoding = self._stream.encoding or "utf-8"
        with nullcontext() if self._paths else paused():
            self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
            self._stream.flush()
        self.records += 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, exception: type[BaseException] | None, *_: object) -> None:
        if self._stream is not sys.stdout:
            self._stream.close()
        if self._paths is None:
            return
        partial, final = self._paths
        if (exception or self.failed) and not self.records:
            partial.unlink()
        elif exception or (self.failed and final.exists()):
            kept = f"{final.name} is unchanged; " if final.exists() else ""
            say(f"the run failed, so {kept}its {self.records:,} finished records are in {partial}")
        else:
            self._put_in_place(partial, final)

    def _put_in_place(self, partial: Path, final: Path) -> None:
        if final.exists():
            shutil.copymode(final, partial)
        partial.replace(final)
        self._is_in_place = True


class ResultFolder:
    """A folder in which files are replaced whole or appended to. Nothing is written outside it.

    It is made before the work starts, so that a file that cannot be written costs no time and leaves no half run.
    """

    def __init__(self, path: Path, names: Iterable[str], inputs: Sequence[Path]) -> None:
        self.path = path
        if path.exists() and not path.is_dir():
            raise InputError(f"the output folder {printable(path)} is a file")
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK | os.X_OK):
            raise InputError(f"cannot write in the folder {printable(path)}: it is read-only")
        for name in names:
            if cause := _obstacle(path / name, inputs):
                raise InputError(f"cannot write {printable(path / name)}: {cause}")

    def replace(self, name: str, text: str) -> None:
        with Output(str(self.path / name)) as output:
            output.write(text)

    def append(self, name: str, lines: Sequence[str]) -> None:
        """All lines in one write, so that runs side by side do not mix, and a full disk leaves no half line."""
        path = self.path / name
        with path.open("a+b", buffering=0) as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 1))
            opening = b"" if file.read(1) in (b"", b"\n") else b"\n"
            data = opening + "".join(f"{line}\n" for line in lines).encode("ascii")
            written = file.write(data)
            if written < len(data):
                file.truncate(file.tell() - written)
                raise InputError(f"cannot append to {printable(path)}: there is no room; it is unchanged")


def _obstacle(target: Path, inputs: Sequence[Path]) -> str | None:
    if target.is_symlink():
        return "it is a link, which could lead out of the folder"
    if not target.exists():
        return None
    if not target.is_file():
        return "it is not a plain file"
    if any(target.samefile(path) for path in inputs):
        return "it is an input of this run"
    return None if os.access(target, os.W_OK) else "it is read-only"
