"""The folder through which recorders hand over their calls while the program runs. `recorder/recorder.h` writes it."""

import fcntl
import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from golem_mp.audit.calls import SETTINGS, Calls, Shape, Site, table_names
from golem_mp.audit.places import places
from golem_mp.errors import InputError

VARIABLE = "GOLEM_MP_AUDIT"
_FORMAT, _HEADER, _SITES = 1, 3, 1 << 16
_NEW_SETTINGS = _SITES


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
        self.sites: list[Site] = []
        self.counts: Counter[int] = Counter()
        """The calls of each site, with their repeats. A process adds its own when it has ended."""
        self.failure: str | None = None
        """Why a recorder gave up."""
        self._numbers: dict[Site, int] = {}
        self._layouts: dict[tuple[Shape, int], int] = {}
        self._places: dict[tuple[str, int], str] = {}
        self._processes: dict[Path, _Process] = defaultdict(_Process)

    def take(self, *, is_last: bool = False) -> Iterator[tuple[Shape, Calls]]:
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
            self._places |= zip(keys, places(module, [address for _, address in keys]), strict=True)
        for library, function, *numbers, module in rows:
            legs, first, count, is_partial, argument_words, address = map(int, numbers)
            names, orders = _returned(library, function, legs, first, count)
            site = Site(library, function, legs, names, orders, bool(is_partial), self._places[module, address])
            if site not in self._numbers:
                self._numbers[site] = len(self.sites)
                self.sites.append(site)
            process.sites.append(self._numbers[site])
            layout = self._layouts.setdefault((Shape.of(site), argument_words), len(self._layouts)) if names else -1
            process.layouts.append(layout)

    def _calls(self, state: Path, buffer: NDArray[np.uint64]) -> Iterator[tuple[Shape, Calls]]:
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
            (shape, argument_words), rows = known[layout], np.flatnonzero(layouts == layout)
            settings = doubles[in_force[rows, None] + 1 + np.arange(len(SETTINGS[shape.library]))]
            arguments = doubles[starts[rows, None] + 1 + np.arange(argument_words)]
            results = doubles[starts[rows, None] + np.arange(1 + argument_words, lengths[starts[rows[0]]])]
            is_complex = argument_words == shape.legs * (shape.legs + 1)
            arguments = arguments.view(complex) if is_complex else arguments.astype(complex)
            results = results.view(complex).reshape(len(rows), -1, len(shape.orders))
            yield shape, Calls(sites[rows], settings, arguments, results)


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
