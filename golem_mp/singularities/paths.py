"""A path: a kinematic point for each value of some named parameters."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

from golem_mp.api.loop import Loop
from golem_mp.errors import GolemError, InputError, quote
from golem_mp.formats.records import Request, checked_record, read_request, values_key
from golem_mp.kinematics.orderings import orderings
from golem_mp.kinematics.parametric_point import Formulas, path_stops
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.entries import is_stated, read_entry, read_incoming
from golem_mp.kinematics.reading.expression_tree import FUNCTIONS, Expression
from golem_mp.kinematics.reading.expressions import read_expression, read_parameters
from golem_mp.kinematics.reading.numbers import Reading, is_formula, read_integer, read_list, read_number
from golem_mp.precision.decimals import in_full
from golem_mp.precision.exact import Exact, to_fraction

MOST_POINTS = 10_000_000
POINT_ERRORS = (GolemError, ArithmeticError, ValueError)
"""With these a path fails at one point. A user's function can raise Python's own, as in a division by zero."""


def spelled(value: object, name: str) -> str:
    """A parameter's value as text that means exactly the same."""
    if is_formula(value) and not _reads_back(value):
        raise InputError(
            f"{name} = {quote(value)} cannot be written exactly in a record, which knows only arithmetic, pi and "
            f"{', '.join(FUNCTIONS)}: give it as a decimal, such as sympy.N(..., 50)"
        )
    is_text = isinstance(value, str) or is_formula(value)
    return str(value).strip() if is_text else in_full(read_number(value, name).value)


def _reads_back(formula: Any) -> bool:
    """SymPy prints log(2), which is no expression of ours, and Euler's number as E, which would be a parameter."""
    try:
        return set(read_expression(str(formula), "it").names) <= set(map(str, formula.free_symbols))
    except InputError:
        return False


@dataclass(frozen=True)
class Interval:
    """The range of one parameter. Its ends are spellings of real numbers, such as `900` or `pi/2`."""

    name: str
    start: str
    stop: str
    points: int | None = None

    @staticmethod
    def checked(name: str, given: object) -> Interval:
        """From (start, stop) or (start, stop, points)."""
        parts = read_list(given, f"the range of {name}")
        if len(parts) not in (2, 3):
            raise InputError(f"the range of {name} must be (start, stop) or (start, stop, points), not {quote(given)}")
        points = read_integer(parts[2], f"the number of points of {name}") if len(parts) == 3 else None
        if points is not None and not 2 <= points <= MOST_POINTS:
            raise InputError(f"{name} has {points:,} points, but needs at least 2, and at most {MOST_POINTS:,}")
        interval = Interval(name, spelled(parts[0], name), spelled(parts[1], name), points)
        read_parameters({name: 0})
        if any(end.imag for end in interval.ends):
            raise InputError(f"the range of {name} must be real, or for a scan the opposite corners of a rectangle")
        if interval.ends[0] == interval.ends[1]:
            raise InputError(f"the range of {name} is empty: it starts and stops at {quote(interval.start)}")
        return interval

    @staticmethod
    def spanning(name: str, given: object) -> list[Interval]:
        """One; or for the complex corners of a rectangle, those of the real and of the imaginary part."""
        parts = read_list(given, f"the range of {name}")
        corners = [read_entry(part, f"the range of {name}").value for part in parts[:2]]
        if len(corners) < 2 or corners[0].imag == corners[1].imag:
            return [Interval.checked(name, given)]
        sides = {f"Re_{name}": [z.real for z in corners], f"Im_{name}": [z.imag for z in corners]}
        return [Interval.checked(part, [*map(in_full, ends), *parts[2:]]) for part, ends in sides.items()]

    @cached_property
    def readings(self) -> tuple[Reading, Reading]:
        return read_entry(self.start, f"the start of {self.name}"), read_entry(self.stop, f"the stop of {self.name}")

    @property
    def ends(self) -> tuple[Exact, Exact]:
        """Start and stop, which may be the lower. An irrational one is good to over 1,200 digits."""
        return self.readings[0].value, self.readings[1].value


@dataclass(frozen=True)
class RecordPath(Formulas):
    """A record whose numbers are expressions. Its `parameters` stay fixed unless other values are given."""

    exact: bool = False
    snap: bool = False

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Every parameter that the kinematics depend on, with or without a fixed value."""
        return self.reached(())

    @cached_property
    def stops(self) -> tuple[str | None, list[Expression]]:
        """The parameter of the record's own `path` through the complex plane, and the points of that."""
        return (None, []) if self.record.get("path") is None else path_stops(self.record)

    def reached(self, free: Collection[str]) -> tuple[str, ...]:
        """The parameters in the kinematics and in their definitions, of which those of the `free` ones do not count."""
        table, masses, mu2 = self.tables
        stated = filter(is_stated, read_list(self.record.get("leg_masses2") or (), "leg_masses2"))
        rows = *table, masses, [mu2], [read_expression(entry, "leg_masses2") for entry in stated], self.stops[1]
        names = list(dict.fromkeys(name for row in rows for entry in row for name in entry.names))
        for name in names:
            if name in self.fixed and name not in free:
                names += [other for other in read_expression(self.fixed[name], name).names if other not in names]
        return tuple(names)

    def record_at(self, values: Mapping[str, object]) -> dict[str, Any]:
        """The record of one point, which `golem-mp eval` takes."""
        parameters = {name: spelled(value, name) for name, value in {**self.fixed, **values}.items()}
        return {**self.record, "parameters": parameters} if parameters else dict(self.record)

    def request(self, values: Mapping[str, object]) -> Request:
        return read_request(self.record_at(values), exact=self.exact, snap=self.snap)

    def point(self, values: Mapping[str, object]) -> Point:
        return read_request(self.record_at(values) | {"values": []}, exact=self.exact, snap=self.snap).point


@dataclass(frozen=True)
class FunctionPath:
    """A function of named parameters, which are passed as `Fraction`s. It pickles if the function does."""

    function: Callable[..., Any]
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def call(self, values: Mapping[str, object]) -> Any:
        """Fixed values are passed as they were given."""
        return self.function(**{**self.fixed, **{name: read_fraction(value, name) for name, value in values.items()}})

    def point(self, values: Mapping[str, object]) -> Point:
        loop = self.call(values)
        if not isinstance(loop, Loop):
            raise InputError(f"a path must return a Loop, not {quote(loop)}")
        return loop._evaluation.point


def read_real(value: object, name: str) -> Exact:
    exact = read_entry(value, name).value
    if exact.imag:
        raise InputError(f"{name} = {quote(value)} must be real")
    return exact


def read_fraction(value: object, name: str) -> Fraction:
    return to_fraction(read_real(value, name))


Path: TypeAlias = RecordPath | FunctionPath


def over_plane(given: object, varied: Sequence[str], through: object) -> object:
    """For Re_x and Im_x in place of a parameter x: the record with the path there, straight from x = `through`."""
    name = varied[0].removeprefix("Re_") if varied else ""
    if list(varied) != [f"Re_{name}", f"Im_{name}"]:
        if through is not None:
            raise InputError("through goes with a complex range, such as s=0-3i:12+3i")
        return given
    if callable(given):
        raise InputError("a scan over the complex plane needs S as a formula: give a record")
    record = checked_record(given)
    if through is None and varied[0] in RecordPath(record).reached(varied):
        return record
    own = record.get("path")
    if own is not None and path_stops(record)[0] != name:
        raise InputError(f"the record's path is not in {name}, so {name} cannot be complex too")
    stops = [*(own[name] if own else ()), *([] if through is None else [spelled(through, "through")])]
    read_parameters(record.get("parameters") or {}, [name])
    fixed = {key: value for key, value in RecordPath(record).fixed.items() if key != name}
    return record | {"parameters": fixed, "path": {name: [*stops, f"Re_{name}+i*Im_{name}"]}}


def loops_of(path: Path) -> list[Path]:
    """Those whose singularities a scan meets. The amplitudes of a record have one for each ordering."""
    if not isinstance(path, RecordPath) or values_key(record := path.record) == "values":
        return [path]
    rows = list(read_list(record["momenta"], "momenta"))
    incoming = read_incoming(record.get("incoming"), len(rows)) or len(rows)
    rows[incoming:] = [list(map(_negated, read_list(row, "momenta"))) for row in rows[incoming:]]
    lists = {"momenta": rows, "leg_masses2": record.get("leg_masses2") or [None] * len(rows)}
    moved = ({key: [each[leg] for leg in order] for key, each in lists.items()} for order in orderings(len(rows)))
    return [replace(path, record={**record, **legs, "incoming": None}) for legs in moved]


def _negated(entry: Any) -> object:
    """A plain number keeps its spelling, which tells how it was rounded."""
    if not isinstance(entry, str):
        return -entry
    if re.fullmatch(r"-?[0-9.]+([eE][+-]?[0-9]+)?", entry):
        return type(entry)(entry[1:] if entry[0] == "-" else f"-{entry}")
    return f"-({entry})"


def path_from(
    given: object,
    varied: Sequence[str],
    parameters: Mapping[str, object] | None = None,
    *,
    exact: bool = False,
    snap: bool = False,
) -> Path:
    """A path from a record or a function, checked: each parameter is either `varied` or has a fixed value."""
    if not isinstance(parameters, Mapping | None):
        raise InputError(f'parameters must give values by name, like {{"m": 173}}, not {quote(parameters)}')
    fixed = dict(parameters or {})
    if both := [name for name in varied if name in fixed]:
        raise InputError(f"{both[0]} is both varied and given a fixed value")
    if callable(given):
        try:
            inspect.signature(given).bind(**fixed, **dict.fromkeys(varied))
        except TypeError as error:
            raise InputError(
                f"the function cannot be called with the parameters {', '.join([*varied, *fixed])}: {error}"
            ) from None
        except ValueError:  # some callables have no signature
            pass
        return FunctionPath(given, fixed)
    record = checked_record(given)
    own = {} if record.get("parameters") is None else record["parameters"]
    read_parameters({**own, **fixed} if isinstance(own, Mapping) else own, varied)
    path = RecordPath(RecordPath(record).record_at(fixed), exact, snap)
    names = path.reached(varied)
    for name in (*varied, *fixed):
        if name not in names:
            has = f"its parameters are {', '.join(names)}" if names else 'write a number as, say, "x^2"'
            raise InputError(f"the kinematics do not depend on {name}: {has}")
    for name in names:
        if name not in (*varied, *path.fixed, path.stops[0]):
            raise InputError(f"the parameter {name} is not varied and has no value")
    return path
