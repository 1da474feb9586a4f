"""A folder of results: files are replaced whole or appended to, and nothing is written outside it."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from golem_mp.cli.output import Output
from golem_mp.errors import InputError
from golem_mp.formats.table import printable


class ResultFolder:
    """Made before the work starts, so that a file that cannot be written costs no time and leaves no half run."""

    def __init__(self, path: Path, names: Iterable[str], inputs: Sequence[Path], say: Callable[[str], None]) -> None:
        self.path = path
        self._say = say
        if path.exists() and not path.is_dir():
            raise InputError(f"the output folder {printable(path)} is a file")
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK | os.X_OK):
            raise InputError(f"cannot write in the folder {printable(path)}: it is read-only")
        for name in names:
            if cause := _obstacle(path / name, inputs):
                raise InputError(f"cannot write {printable(path / name)}: {cause}")

    def replace(self, name: str, text: str) -> None:
        with Output(str(self.path / name), None, self._say) as output:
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
