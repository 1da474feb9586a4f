"""Fortran's module variables, in a language that has none.

After `use parametre`, `mu2_scale_par = 4` sets the library's variable. After Python's `from … import *` it only
rebinds the importer's own name, and the library would go on with μ² = 1. So each import of a variable is
remembered. Every call first collects what was assigned to those names, and then keeps them up to date.
"""

import difflib
import dis
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from types import FrameType
from typing import Any

from golem_mp.compat.golem95._settings import DEFAULTS, warn

_IMPORTS = ("IMPORT_FROM", "IMPORT_STAR", "CALL_INTRINSIC_1")  # the last is `import *` from Python 3.12 on
_DISTINCTIVE = [name for name in DEFAULTS if "_" in name]
"""Names that no program holds by chance, unlike `digits` or `tolerance`."""


@dataclass(frozen=True, slots=True)
class _Importer:
    """A module's globals, and what each imported variable held there when it was last looked at."""

    namespace: dict[str, Any]
    seen: dict[str, Any] = field(default_factory=dict)


class ImportedVariables:
    def __init__(self, read: Callable[[str], Any], assign: Callable[[str, Any], None]) -> None:
        self._read, self._assign = read, assign
        self._importers: dict[int, _Importer] = {}
        self._seen_locals: dict[str, tuple[FrameType, Any]] = {}

    def note_access(self, frame: FrameType, name: str) -> None:
        """Remember the variable if this frame is importing it."""
        if dis.opname[frame.f_code.co_code[frame.f_lasti]] in _IMPORTS:
            importer = self._importers.setdefault(id(frame.f_globals), _Importer(frame.f_globals))
            importer.seen[name] = self._read(name)

    def collect(self) -> None:
        """Carry out the assignments since the last call: to globals, then to locals of the calling functions."""
        if not self._importers:
            return
        try:
            for importer in self._importers.values():
                for name, seen in importer.seen.items():
                    if (value := importer.namespace.get(name, seen)) is not seen:
                        importer.seen[name] = value
                        self._assign(name, value)
            for name, (frame, value) in self._locals().items():
                last_frame, last_value = self._seen_locals.get(name, (None, None))
                if frame is not last_frame or value is not last_value:
                    self._assign(name, value)
                    self._seen_locals[name] = frame, value
        finally:
            self.publish()

    def _locals(self) -> dict[str, tuple[FrameType, Any]]:
        """The innermost local of each imported setting."""
        found: dict[str, tuple[FrameType, Any]] = {}
        for frame in _callers():
            importer, code = self._importers.get(id(frame.f_globals)), frame.f_code
            if importer:
                for name in importer.seen.keys() & DEFAULTS.keys() & {*code.co_varnames, *code.co_cellvars}:
                    if name in frame.f_locals:
                        found.setdefault(name, (frame, frame.f_locals[name]))
        return found

    def publish(self) -> None:
        """Bring the importers' variables up to date, except those with an assignment still to be collected."""
        for importer in self._importers.values():
            for name, seen in importer.seen.items():
                if name in importer.namespace and importer.namespace[name] is seen:
                    importer.namespace[name] = importer.seen[name] = self._read(name)

    def warn_of_strays(self) -> None:
        """Point out the caller's variables that look like a setting, but are not one."""
        frame = next(_callers())
        importer = self._importers.get(id(frame.f_globals))
        scope: Mapping[str, Any] = {**frame.f_globals, **frame.f_locals}
        for name, value in scope.items():
            if importer and name in importer.seen:
                if name == "s_mat" and value is not self._read(name):
                    warn("the local variable s_mat hides Golem95's: fill that one, as in s_mat[:, :] = 0")
            elif name in _DISTINCTIVE:
                if value is not self._read(name) and str(value) != str(self._read(name)):
                    warn(f"the variable {name} is not Golem95's: import it, or assign to parametre.{name}")
            elif setting := _resembled(name):
                warn(f"the variable {name} is not a setting of Golem95: did you mean {setting}?")


def _callers() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe()
    while frame:
        if not frame.f_globals.get("__name__", "").startswith("golem_mp.compat."):
            yield frame
        frame = frame.f_back


@lru_cache(maxsize=4096)
def _resembled(name: object) -> str | None:
    similar = difflib.get_close_matches(str(name).lower(), _DISTINCTIVE, n=1, cutoff=0.9)
    return similar[0] if similar else None
