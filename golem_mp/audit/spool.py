"""What recorders hand over while the program runs: its calls, and the lines of source that make them.

They come through a folder, which `recorder/recorder.h` writes.
"""

import fcntl
import os
import re
import subprocess
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from golem_mp.audit.calls import SETTINGS, CallKind, Calls, CallSite, table_names
from golem_mp.errors import InputError
from golem_mp.formats.table import printable

VARIABLE = "GOLEM_MP_AUDIT"
_FORMAT, _HEADER, _SITES = 1, 3, 1 << 16
_NEW_SETTINGS = _SITES
_FORTRAN_HEADING = re.compile(rb"[^!]*\b(subroutine|function|program)\s+\w", re.IGNORECASE)
_REACH = 512
"""The bytes after a call in which the next line is looked for."""


@dataclass(slots=True)
class _Process:
    parts: int = 0
    described: int = 0
    """The bytes of its list of sites that have been read."""
    sites: list[int] = field(default_factory=list)
    """For each of its sites, our number."""
    layouts: list[int] = field(default_factory=list)


class Spool(ExitStack):
    """Sites that read the same, such as those of several processes, get one number."""

    def __init__(self) -> None:
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory("", "golem-mp-", None, True))).absolute()
        lock = os.open(self.folder, os.O_RDONLY)
        self.callback(os.close, lock)
        fcntl.flock(lock, fcntl.LOCK_EX)
        self.sites: list[CallSite] = []
        self.counts: Counter[int] = Counter()
        """The calls of each site, with their repeats. A process adds its own when it has ended."""
        self.failure: str | None = None
        """Why a recorder gave up."""
        self._numbers: dict[CallSite, int] = {}
        self._layouts: dict[tuple[CallKind, int], int] = {}
        self._places: dict[tuple[str, int], str] = {}
        self._processes: dict[Path, _Process] = defaultdict(_Process)

    def take(self, *, is_last: bool = False) -> Iterator[tuple[CallKind, Calls]]:
        """The calls that have come. Their files are removed."""
        for state in sorted(self.folder.glob("*.state")):
            process = self._processes[state]
            has_ended = is_last or _has_ended(state)
            # Read before the parts: a process that outlives the program may still be turning its buffer into one.
            words = np.fromfile(state, np.uint64, -1 if has_ended else _HEADER)
            if words[0] != _FORMAT:
                raise InputError("the program has the recorder of another version of golem_mp: link it again")
            while (part := state.with_suffix(f".{process.parts}.part")).exists():
                buffer = np.fromfile(part, np.uint64)
                part.unlink()
                process.parts += 1
                yield from self._calls(state, buffer)
            if has_ended:
                yield from self._calls(state, words[_HEADER + _SITES :][: words[2]])
                for site, count in zip(process.sites, words[_HEADER:][: len(process.sites)].tolist(), strict=True):
                    self.counts[site] += count
                self.failure = os.strerror(int(words[1])) if words[1] else self.failure
                del self._processes[state]
                for suffix in (".state", ".sites", ""):
                    state.with_suffix(suffix).unlink(missing_ok=True)

    def _read_sites(self, state: Path) -> None:
        process, file = self._processes[state], state.with_suffix(".sites")
        *lines, _ = (file.read_bytes() if file.exists() else b"")[process.described :].split(b"\0")
        process.described += sum(map(len, lines)) + len(lines)
        rows = [os.fsdecode(line).split(" ", 8) for line in lines]
        unknown = {(module, int(address)) for *_, address, module in rows} - self._places.keys()
        for module in {module for module, _ in unknown}:
            keys = [key for key in unknown if key[0] == module]
            self._places |= zip(keys, _source_lines(module, [address for _, address in keys]), strict=True)
        for library, function, *numbers, module in rows:
            legs, first, count, is_partial, argument_words, address = map(int, numbers)
            names, orders = _returned(library, function, legs, first, count)
            site = CallSite(library, function, legs, names, orders, bool(is_partial), self._places[module, address])
            if site not in self._numbers:
                self._numbers[site] = len(self.sites)
                self.sites.append(site)
            process.sites.append(self._numbers[site])
            layout = self._layouts.setdefault((CallKind.of(site), argument_words), len(self._layouts)) if names else -1
            process.layouts.append(layout)

    def _calls(self, state: Path, buffer: NDArray[np.uint64]) -> Iterator[tuple[CallKind, Calls]]:
        self._read_sites(state)
        process, halves = self._processes[state], buffer.view(np.uint32).reshape(-1, 2)
        lengths, chain, start, end = halves[:, 1].copy().data, [], 0, len(buffer)
        while start < end:
            chain.append(start)
            start += lengths[start] or end
        starts, doubles = np.array(chain, np.intp), buffer.view(float)
        is_call = halves[starts, 0] != _NEW_SETTINGS
        starts, in_force = starts[is_call], np.maximum.accumulate(starts * ~is_call)[is_call]
        sites, layouts = (np.array(each, np.intp)[halves[starts, 0]] for each in (process.sites, process.layouts))
        known = list(self._layouts)
        for layout in np.unique(layouts).tolist():
            (kind, argument_words), rows = known[layout], np.flatnonzero(layouts == layout)
            settings = doubles[in_force[rows, None] + 1 + np.arange(len(SETTINGS[kind.library]))]
            arguments = doubles[starts[rows, None] + 1 + np.arange(argument_words)]
            results = doubles[starts[rows, None] + np.arange(1 + argument_words, lengths[starts[rows[0]]])]
            is_complex = argument_words == kind.legs * (kind.legs + 1)
            arguments = arguments.view(complex) if is_complex else arguments.astype(complex)
            results = results.view(complex).reshape(len(rows), -1, len(kind.orders))
            yield kind, Calls(sites[rows], settings, arguments, results)


def _has_ended(state: Path) -> bool:
    with state.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True


def _returned(
    library: str, function: str, legs: int, first: int, count: int
) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """The names and the orders of `count` entries of the library's table."""
    if not count:
        return (), ()
    names = table_names(library, legs, function.startswith("DB"))
    if library == "collier":
        return names[first : first + count], (0,)
    return ((names[first // 3],), (-(first % 3),)) if count == 1 else (names[: count // 3], (0, -1, -2))


def _source_lines(module: str, addresses: Sequence[int]) -> list[str]:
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
        routine, line = next((frame for frame in inlined if "clooptools.h" not in frame[1]), inlined[0])
        match = re.match(r"(.*):([1-9][0-9]*)\b", line)
        yield (routine, match[1], int(match[2])) if match else (routine, "", 0)


def _is_fortran_heading(file: str, line: int) -> bool:
    if Path(file).suffix.lower().startswith(".f"):
        with suppress(OSError, IndexError):
            return bool(_FORTRAN_HEADING.match(Path(file).read_bytes().splitlines()[line - 1]))
    return False


def _short(path: str) -> str:
    return os.path.normpath(path).removeprefix(os.getcwd() + os.sep)
