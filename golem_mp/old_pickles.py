"""Pickles of format 1, which version 0.1.0 wrote. They name its internal modules, and hold its internal state.

`_NAMES` says what stands for each old name, and `upgraded` turns the old state of a public class into today's.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec

TYPE_CHECKING = False  # `import golem_mp` runs this module, and must be quick
if TYPE_CHECKING:
    from collections.abc import Callable
    from types import ModuleType
    from typing import Any

_NAMES: dict[str, dict[str, str | None]] = {
    "loop": {"Loop": "api.loop"},
    "value": {"Value": "api.value"},
    "epsilon": {"EpsilonPolynomial": "api.epsilon:EpsilonRatio"},
    "batch": {},
    "batch.arrays": {"Batch": "api.batch"},
    "batch.values": {"Values": "api.batch"},
    "batch.reader": {"Reader": None},
    "batch.floats": {"FloatInvariants": None, "FloatMatrices": None},
    "batch.momenta": {"FloatMomenta": None},
    "kinematics.exact": {"ComplexRational": "precision.exact"},
    "kinematics.point": {
        "Note": "kinematics.reading.rounding",
        **dict.fromkeys(("_of_s", "_of_invariants", "_of_vectors")),
    },
    "kinematics.reading": {"Reading": "kinematics.reading.numbers"},
    "kinematics.expression_tree": {"Expression": "kinematics.reading.expression_tree"},
    "kinematics.irrational": {"IrrationalPoint": "old_pickles:_OldIrrationalPoint", "_changed": None},
    "stability.indicators": {"_Sizes": None},
    "stability.quadrature": {"Quadrature": "stability.quadrature_plan"},
    "stability.report": dict.fromkeys(("Report", "Attempt", "Integrated"), "stability.reports"),
    "formats.requests": {"Request": None},
    "singularities.leg_orders": {"_reordered_point": None},
    "singularities.verdicts": {
        **dict.fromkeys(("Kind", "Behaviour", "Verdict"), "singularities"),
        "_Packed": "old_pickles",
        "_unpickled": "old_pickles",
    },
    "singularities.analysis": dict.fromkeys(("Analysis", "FaceAnalysis"), "singularities"),
    "singularities.nearby": {"Nearby": "singularities"},
    "singularities.zeros": dict.fromkeys(("Zero", "Zeros"), "singularities"),
    "singularities.scanning": {"Scan": "singularities"},
    "singularities.scan_fit": {"Fit": "singularities"},
    "singularities.scan_grid": {"Axis": None},
    "singularities.scan_marks": {"Mark": None},
    "singularities.scan_plans": {"Grid": None, "Approach": None},
    "singularities.scan_points": {
        "ScanPoint": "singularities",
        **dict.fromkeys(("Site", "FitPlan", "LoopJob", "AmplitudeJob")),
    },
    "testing.errors": dict.fromkeys(("IdentityError", "NothingCheckedError", "CommandError"), "testing"),
}
"""By old module and name: today's module, with the name if that has changed. None is for what is only taken apart."""
_REMAINING = ("kinematics.point", "kinematics.reading", "stability.indicators")
"""Those of these modules that still exist."""


class Inert:
    """An instance of an old class, or a call of an old function, of which only the data are wanted.

    `state` is a list of fields for a frozen dataclass with slots, and a dictionary of attributes for other classes.
    """

    arguments: "tuple[Any, ...]"
    state: "Any"

    def __new__(cls, *arguments: "Any") -> "Inert":
        self = super().__new__(cls)
        self.arguments = arguments
        return self

    def __setstate__(self, state: "Any") -> None:
        self.state = state


def _today(name: str, place: str | None) -> "Any":
    if place is None:
        return type(name, (Inert,), {})
    module, _, renamed = place.partition(":")
    return getattr(import_module(f"golem_mp.{module}"), renamed or name)


class Finder:
    """Serves the old modules that are gone. It stands last in `sys.meta_path`, and so is asked for no other."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        is_old = name.startswith("golem_mp.") and name.removeprefix("golem_mp.") in _NAMES
        return ModuleSpec(name, self, is_package=True) if is_old else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: "ModuleType") -> None:
        """A pickle with internal names starts with a module that is gone. The others get their old names now."""
        _serve(module)
        for old in _REMAINING:
            _serve(import_module(f"golem_mp.{old}"))


def _serve(module: "ModuleType") -> None:
    names = _NAMES[module.__name__.removeprefix("golem_mp.")]

    def find(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return _today(name, names[name])

    vars(module).setdefault("__getattr__", find)


class _OldIrrationalPoint:
    """It becomes today's class. The old one held the function that builds its points, where today's has a `Layout`."""

    def __setstate__(self, state: "Any") -> None:
        build = state["_build"]
        orders: list[tuple[int, ...]] = []
        while build.func.__name__ == "_changed":
            change, build = build.args
            orders.insert(0, change.keywords["order"])
        exact, other = build.args
        kind = build.func.__name__.removeprefix("_of_")
        given = ("offsets" if other else "momenta", exact, False) if kind == "vectors" else (kind, exact, other)
        *table, masses, (mu2,) = state["_rows"]
        today = _today("IrrationalPoint", "kinematics.reading.irrational")
        self.__class__ = today
        today.__init__(self, _today("Layout", "kinematics.point")(*given, orders=tuple(orders)), table, masses, mu2)


class _Packed:
    """A real number of mpmath, in a verdict."""

    def __new__(cls, parts: "Any") -> "Any":
        return import_module("mpmath").mp.make_mpf(parts)


def _unpickled(kind: type, *fields: "Any") -> "Any":
    return kind(*fields)


def upgraded(item: "Any", stored: "Any") -> "dict[str, Any]":
    """Today's state of an instance of a public class, from the one that it had."""
    if isinstance(stored, tuple):  # the slots of a class that is no dataclass
        stored = stored[1]
    elif isinstance(stored, list):
        stored = dict(zip(item.__dataclass_fields__, stored, strict=False))
    upgrade = _UPGRADES.get(type(item).__name__)
    return upgrade(stored) if upgrade else dict(stored)


def _value(old: "Any") -> "dict[str, Any]":
    estimate, pole = old["_estimate"]._asdict(), old["_uv_pole"]
    return {"estimate": estimate, "hardware": old["_hardware"], "report": old["_report"], "uv_pole": pole}


def _report(old: "Any") -> "dict[str, Any]":
    unit = _today("power_of_two", "precision.binary")(2 * old["_geometry"].unit)
    return _without_underscores(old) | {"s": [[entry * unit for entry in row] for row in old["_geometry"].s]}


def _batch(old: "Any") -> "dict[str, Any]":
    _, columns, options, _ = old["_reader"].state
    kind, *others = columns
    return {
        "kind": kind,
        "table": columns[kind],
        "columns": {name: columns[name] for name in others},
        "options": options,
    }


def _without_underscores(old: "Any") -> "dict[str, Any]":
    return {name.removeprefix("_"): entry for name, entry in old.items()}


def _scan_point(old: "Any") -> "dict[str, Any]":
    request, loop = old["_request"], _today("Loop", "api.loop")
    return _without_underscores(old) | {
        "site": old["_site"].arguments[:2],
        "notes": [(note.text, note.is_warning) for note in old["_notes"]],
        "request": request and (request.state[0], loop(request.state[1])),
    }


def _scan(old: "Any") -> "dict[str, Any]":
    """The old plan did not keep its arguments. These give the same singularities and the same picture."""

    def given(path: "Any") -> "tuple[Any, Any]":
        return getattr(path, "record", None) or path.function, path.fixed

    plan = old["_plan"].state
    job = plan["job"].state
    if "axes" in plan:
        axes = [axis.state for axis in plan["axes"]]
        intervals = [axis["interval"] for axis in axes]
        arguments = {"spacing": ["log" if axis["is_logarithmic"] else "linear" for axis in axes], "refine": 0}
    else:
        intervals, sides = [plan["_interval"]], plan["_farthest"]
        side = "both" if len(sides) == 2 else "above" if 1 in sides else "below"
        at = _today("in_full", "precision.decimals")(plan["centre"])
        arguments = {"at": at, "side": side, "closest": plan["_closest"]}
    if "amplitude" in job:
        asked = {"amplitude": given(job["amplitude"]), "scale": job["scale"]}
    else:
        asked = {"values": job["entries"]}
    return (
        dict(old)
        | asked
        | {
            "paths": list(map(given, plan["paths"])),
            "vary": {each.name: (each.start, each.stop, each.points) for each in intervals},
            "precision": _today("fields_of", "pickles")(job["precision"]),
            "plan": arguments,
        }
    )


_UPGRADES: "dict[str, Callable[[Any], dict[str, Any]]]" = {
    "Value": _value,
    "Report": _report,
    "Batch": _batch,
    "EpsilonRatio": lambda old: {"coefficients": old["_coefficients"], "divisor": (1,)},
    "Values": _without_underscores,
    "Analysis": _without_underscores,
    "ScanPoint": _scan_point,
    "Scan": _scan,
    "Golem": lambda old: _today("fields_of", "pickles")(old["_precision"]) | {"order": old["order"]},
    "Command": lambda old: {"command": old["_words"], "names": old["_names"], "timeout": old["_timeout"]},
}

sys.meta_path.append(Finder())
