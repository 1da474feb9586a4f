"""The variables of Golem95's module `parametre`: what they mean to a `Loop`, and how assignments reach them."""

import difflib
import dis
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from types import FrameType
from typing import Any

from golem_mp.errors import GolemWarning, InputError, quote
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.exact import Exact
from golem_mp.stability.quadrature_plan import Quadrature
from golem_mp.stability.request import Precision

tot, rat = "tot", "rat"

_PRECISION = {"digits": None, "backend": None, "escalate": True, "method": "auto"}
_INTEGRATION = {"integrator": Quadrature().integrator, "tolerance": None}
_CUTS = {
    "triangle_cut": ("coupure_3p2m", "coupure_3p3m", "coupure_3p1m_2mi", "coupure_3p2m_1mi"),
    "box_cut": ("coupure_4p1m", "coupure_4p2m_opp", "coupure_4p2m_adj", "coupure_4p3m", "coupure_4p4m"),
}
_WITHOUT_EFFECT = {
    "accuracy_par": (1e-10, "S is inverted exactly"),
    **dict.fromkeys(("lambda_par", "alpha_par", "beta_par"), (1, "the contours have no free shape")),
}
_SWITCHES = ("if_print_warn_par", "if_print_info_par", "not_enough_accuracy_par")
_USUAL_CUT = 0.005

DEFAULTS: dict[str, Any] = {
    "mu2_scale_par": 1,
    "rat_or_tot_par": tot,
    **_PRECISION,
    **_INTEGRATION,
    **{name: _USUAL_CUT for names in _CUTS.values() for name in names},
    "coupure_4p4m": 0,
    "cut_s_abs": 2.2e-15,
    "cut_s_over_m": 2.2e-10,
    **{name: default for name, (default, _) in _WITHOUT_EFFECT.items()},
    **dict.fromkeys(_SWITCHES, False),
}
_IMPORTS = ("IMPORT_FROM", "IMPORT_STAR", "CALL_INTRINSIC_1")  # the last is `import *` from Python 3.12 on
_DISTINCTIVE = [name for name in DEFAULTS if "_" in name]
"""Names that no program holds by chance, unlike `digits` or `tolerance`."""


class SettingValues:
    """Each value is checked when it is assigned, and reads back as it was given."""

    def __init__(self) -> None:
        self.values = dict(DEFAULTS)
        self._options: dict[str, Any] | None = None

    def assign(self, name: str, value: object) -> None:
        check_name(name)
        _check(name, value)
        self.values[name], self._options = value, None
        if name in _WITHOUT_EFFECT and self.is_changed(name):
            warn(f"{name} has no effect: {_WITHOUT_EFFECT[name][1]}")

    def exact(self, name: str) -> Exact:
        return read_number(self.values[name], name).value

    def is_changed(self, name: str) -> bool:
        return bool(self.exact(name) != read_number(DEFAULTS[name], name).value)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments for the methods of a `Loop`."""
        if self._options is None:
            cuts = {option: self._shared_cut(names) for option, names in _CUTS.items()}
            self._options = {
                **{name: self.values[name] for name in _PRECISION},
                "quadrature": Quadrature(**{name: self.values[name] for name in _INTEGRATION}, **cuts),
                "part": "rational" if self.values["rat_or_tot_par"].lower() == rat else "total",
            }
        return self._options

    def _shared_cut(self, names: tuple[str, ...]) -> Any:
        """All triangles have one cut, and all boxes one: the largest of those that were changed."""
        changed = {name: self.exact(name) for name in names if self.is_changed(name)}
        if not changed:
            return _USUAL_CUT
        if len(set(changed.values())) > 1:
            warn(f"{' and '.join(changed)} differ, but they share one cut here: the largest is taken")
        if self.values["escalate"] or self.values["method"] != "auto":
            warn(f"{next(iter(changed))} switches to quadrature only with escalate = False and method = 'auto'")
        return max(changed.values())


def check_name(name: str) -> None:
    if name not in DEFAULTS:
        raise AttributeError(f"Golem95 has no setting {quote(name)}{suggestion(name)}")


def _check(name: str, value: Any) -> None:
    if name in _PRECISION:
        Precision.checked(**{name: value})
    elif name in _INTEGRATION:
        Quadrature(**{name: value})
    elif name == "rat_or_tot_par":
        if not isinstance(value, str) or value.lower() not in (tot, rat):
            raise InputError(f"rat_or_tot_par = {quote(value)} must be 'tot' or 'rat'")
    elif name in _SWITCHES:
        if not (isinstance(value, int) and value in (True, False)):
            raise InputError(f"{name} = {quote(value)} must be True or False")
    else:
        number, is_scale = read_number(value, name).value, name == "mu2_scale_par"
        if number.imag or number < 0 or (is_scale and not number):
            raise InputError(f"{name} = {quote(value)} must be real and {'positive' if is_scale else 'not negative'}")


def suggestion(name: str) -> str:
    similar = difflib.get_close_matches(name.lower(), DEFAULTS, n=1, cutoff=0.5)
    hint = "digits" if name.lower() in ("precision", "prec", "dps") else similar[0] if similar else None
    return f": did you mean {hint}?" if hint else ""


def warn(text: str, category: type[Warning] = GolemWarning) -> None:
    """A warning that points at the user's line, however deep the call is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("golem_mp.compat."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


@dataclass(frozen=True, slots=True)
class _Importer:
    """A module's globals, and what each imported variable held there when it was last looked at."""

    namespace: dict[str, object]
    seen: dict[str, object] = field(default_factory=dict)


class ImportedVariables:
    """Fortran's module variables, in a language that has none.

    After `use parametre`, `mu2_scale_par = 4` sets the library's variable. After Python's `from … import *` it only
    rebinds the importer's own name, and the library would go on with μ² = 1. So each import of a variable is
    remembered. Every call first collects what was assigned to those names, and then keeps them up to date.
    """

    def __init__(self, read: Callable[[str], object], assign: Callable[[str, object], None]) -> None:
        self._read, self._assign = read, assign
        self._importers: dict[int, _Importer] = {}
        self._seen_locals: dict[str, tuple[FrameType, object]] = {}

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

    def _locals(self) -> dict[str, tuple[FrameType, object]]:
        """The innermost local of each imported setting."""
        found: dict[str, tuple[FrameType, object]] = {}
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
        scope = {**frame.f_globals, **frame.f_locals}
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
