"""The variables of Golem95's module `parametre`, and what they mean to a `Loop`."""

import difflib
import sys
import warnings
from typing import Any

from golem_mp.errors import GolemWarning, InputError, quote
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.backends.protocol import Exact
from golem_mp.stability.quadrature import Quadrature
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


class Settings:
    """Each value is checked when it is assigned, and reads back as it was given."""

    def __init__(self) -> None:
        self.values = dict(DEFAULTS)
        self._options: dict[str, Any] | None = None

    def assign(self, name: str, value: Any) -> None:
        if name not in DEFAULTS:
            raise AttributeError(f"Golem95 has no setting {quote(name)}{suggestion(name)}")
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
