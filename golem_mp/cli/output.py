"""Writing results to a file without ever destroying the input or an earlier result."""

import itertools
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, Self, TextIO

from golem_mp.errors import InputError


class Output:
    """Standard output, or a file that takes the place of an earlier one only if the run succeeds.

    Records go to OUT.partial as they are finished. After a failed run they stay there.
    """

    def __init__(self, name: str | None, source: BinaryIO | None, say: Callable[[str], None]) -> None:
        self.failed = False
        self._say = say
        self._records = 0
        self._paths: tuple[Path, Path] | None = None
        self._stream: TextIO = sys.stdout
        if name not in (None, "-"):
            self._open(Path(str(name)), source)

    @property
    def is_terminal(self) -> bool:
        return self._stream is sys.stdout and sys.stdout.isatty()

    def _open(self, target: Path, source: BinaryIO | None) -> None:
        if target.is_dir():
            raise InputError(f"-o {target} is a folder, not a file")
        if target.exists() and not target.is_file():  # a device or a pipe
            self._stream = target.open("w", encoding="utf-8")
            return
        if target.exists() and source and os.path.samestat(target.stat(), os.fstat(source.fileno())):
            raise InputError(f"-o {target} is the input itself; write to another file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {target}: it is read-only")
        final = target.resolve()
        for n in itertools.count(1):
            partial = final.with_name(f"{final.name}.partial{n if n > 1 else ''}")
            try:
                self._stream = partial.open("x", encoding="utf-8", newline="\n")
            except FileExistsError:
                continue
            except OSError as error:
                raise InputError(f"cannot write {target}: {error.strerror}") from None
            self._paths = partial, final
            return

    def write(self, text: str) -> None:
        encoding = self._stream.encoding or "utf-8"
        self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        self._stream.flush()
        self._records += 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, exception: type[BaseException] | None, *_: object) -> None:
        if self._stream is not sys.stdout:
            self._stream.close()
        if self._paths is None:
            return
        partial, final = self._paths
        if (exception or self.failed) and not self._records:
            partial.unlink()
        elif exception or (self.failed and final.exists()):
            kept = f"{final.name} is unchanged; " if final.exists() else ""
            self._say(f"the run failed, so {kept}its {self._records:,} finished records are in {partial}")
        else:
            if final.exists():
                shutil.copymode(final, partial)
            partial.replace(final)
