"""From the addresses of calls to the lines of source that make them."""

import os
import re
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from golem_mp.formats.table import printable

HEADER = "clooptools.h"
_HEADING = re.compile(rb"[^!]*\b(subroutine|function|program)\s+\w", re.IGNORECASE)
_REACH = 512
"""The bytes after a call in which the next line is looked for."""


def places(module: str, addresses: Sequence[int]) -> list[str]:
    """Such as `prog.F:12`. Without debugging information it is the routine, and without addr2line the address."""
    found = [f"{os.path.basename(module)}+{address:#x}" if module else "an unknown place" for address in addresses]
    with suppress(OSError):
        # What is recorded is the address to return to, which may belong to the next line.
        for n, (routine, file, line) in enumerate(_frames(module, [max(address - 1, 0) for address in addresses])):
            if not line:
                found[n] = found[n] if routine == "??" else f"{routine} ({found[n]})"
            elif _is_fortran_heading(file, line):
                # gfortran gives the routine's first line to many calls with a scalar of intent(out), as B0_cll has.
                after = _frames(module, range(addresses[n], addresses[n] + _REACH))
                near = next((other for *place, other in after if place == [routine, file] and other > line), None)
                found[n] = f"{_short(file)}, {f'near line {near}' if near else f'in {routine}'} ({found[n]})"
            else:
                found[n] = f"{_short(file)}:{line}"
    return list(map(printable, found))


def _frames(module: str, addresses: Sequence[int]) -> Iterator[tuple[str, str, int]]:
    """For each address the routine, the file and the line, which is 0 if it is unknown."""
    asked = "".join(f"{address:#x}\n" for address in addresses).encode()
    answer = subprocess.run(["addr2line", "-afiC", "-e", module], input=asked, capture_output=True, check=False)
    for block in re.split(r"(?m)^0x[0-9a-f]+\n", os.fsdecode(answer.stdout))[1:]:
        lines = block.splitlines()
        inlined = list(zip(lines[::2], lines[1::2], strict=False))
        routine, line = next((frame for frame in inlined if HEADER not in frame[1]), inlined[0])
        match = re.match(r"(.*):([1-9][0-9]*)\b", line)
        yield (routine, match[1], int(match[2])) if match else (routine, "", 0)


def _is_fortran_heading(file: str, line: int) -> bool:
    source = Path(file)
    with suppress(OSError, IndexError):
        return source.suffix.lower().startswith(".f") and bool(
            _HEADING.match(source.read_bytes().splitlines()[line - 1])
        )
    return False


def _short(path: str) -> str:
    return os.path.normpath(path).removeprefix(os.getcwd() + os.sep)
