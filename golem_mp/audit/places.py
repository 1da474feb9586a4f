"""From the addresses of calls to the lines of source that make them."""

import os
import re
import subprocess
from collections.abc import Sequence
from contextlib import suppress

from golem_mp.formats.table import printable

HEADER = "clooptools.h"


def places(module: str, addresses: Sequence[int]) -> list[str]:
    """Such as `prog.F:12`. Without debugging information it is the routine, and without addr2line the address."""
    found = [f"{os.path.basename(module)}+{address:#x}" if module else "an unknown place" for address in addresses]
    with suppress(OSError):
        # What is recorded is the address to return to, which may belong to the next line.
        asked = "".join(f"{max(address - 1, 0):#x}\n" for address in addresses).encode()
        answer = subprocess.run(["addr2line", "-afiC", "-e", module], input=asked, capture_output=True, check=False)
        for n, block in enumerate(re.split(r"(?m)^0x[0-9a-f]+\n", os.fsdecode(answer.stdout))[1:]):
            lines = block.splitlines()
            inlined = [(routine, line) for routine, line in zip(lines[::2], lines[1::2], strict=False)]
            routine, line = next((frame for frame in inlined if HEADER not in frame[1]), inlined[0])
            if match := re.match(r"(.*):([1-9][0-9]*)\b", line):
                found[n] = f"{_short(match[1])}:{match[2]}"
            elif routine != "??":
                found[n] = f"{routine} ({found[n]})"
    return list(map(printable, found))


def _short(path: str) -> str:
    return os.path.normpath(path).removeprefix(os.getcwd() + os.sep)
