"""A path: a kinematic point for each value of some named parameters."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeAlias

from gmpy2 import mpq

from golem_mp.api.loop import Loop
from golem_mp.errors import GolemError, InputError, quote
from golem_mp.formats.json_lines import KINEMATICS
from golem_mp.formats.records import Request, checked_record, read_request
from golem_mp.kinematics.point import Point, invariant_pairs
from golem_mp.kinematics.reading.entries import (
    checked_legs,
    checked_row,
    is_stated,
    legs_of_invariants,
    read_entry,
    read_incoming,
)
from golem_mp.kinematics.reading.expression_tree import FUNCTIONS
from golem_mp.kinematics.reading.expressions import Algebra, Expression, read_expression, read_parameters
from golem_mp.kinematics.reading.numbers import Reading, is_formula, read_integer, read_list, read_number
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.decimals import in_full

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
            raise InputError(f"the range of {name} must be real")
        if interval.ends[0] == interval.ends[1]:
            raise InputError(f"the range of {name} is empty: it starts and stops at {quote(interval.start)}")
        return interval

    @cached_property
    def readings(self) -> tuple[Reading, Reading]:
        return read_entry(self.start, f"the start of {self.name}"), read_entry(self.stop, f"the stop of {self.name}")

    @property
    def ends(self) -> tuple[Exact, Exact]:
        """Start and stop, which may be the lower. An irrational one is good to over 1,200 digits."""
        return self.readings[0].value, self.readings[1].value


@dataclass(frozen=True)
class RecordPath:
    """A record whose numbers are expressions. Its `parameters` stay fixed unless other values are given."""

    record: Mapping[str, Any]
    exact: bool = False
    snap: bool = False

    @cached_property
    def kind(self) -> str:
        """`s`, `invariants`, `momenta` or `offsets`."""
        return next(key for key in KINEMATICS if key in self.record)

    @cached_property
    def tables(self) -> tuple[list[list[Expression]], list[Expression], Expression]:
        """The rows of S, of the (r_i − r_j)² or of the vectors; the squared masses; and μ². Nothing is substituted."""
        kind, zero = self.kind, read_expression(0, "0")
        rows = read_list(self.record[kind], kind)
        if kind == "invariants":
            legs = legs_of_invariants(len(rows))
            table = [[zero] * legs for _ in range(legs)]
            for (i, j), entry in zip(invariant_pairs(legs), rows, strict=True):
                table[i][j] = table[j][i] = read_expression(entry, f"invariant p{i}{j}")
        else:
            legs = checked_legs(len(rows), kind)
            table = [_row(row, f"{kind}({i}", legs if kind == "s" else 4) for i, row in enumerate(rows, start=1)]
        given = self.record.get("masses2")
        masses = [zero] * legs if given is None else _row(given, "masses2(", legs)
        return table, masses, read_expression(self.record.get("mu2", 1), "mu2")

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Every parameter that the kinematics depend on, with or without a fixed value."""
        return self.reached(())

    def reached(self, free: Collection[str]) -> tuple[str, ...]:
        """The parameters in the kinematics and in their definitions, of which those of the `free` ones do not count."""
        table, masses, mu2 = self.tables
        stated = filter(is_stated, read_list(self.record.get("leg_masses2") or (), "leg_masses2"))
        rows = *table, masses, [mu2], [read_expression(entry, "leg_masses2") for entry in stated]
        names = list(dict.fromkeys(name for row in rows for entry in row for name in entry.names))
        for name in names:
            if name in self.fixed and name not in free:
                names += [other for other in read_expression(self.fixed[name], name).names if other not in names]
        return tuple(names)

    @property
    def fixed(self) -> Mapping[str, Any]:
        return self.record.get("parameters") or {}

    def record_at(self, values: Mapping[str, object]) -> dict[str, Any]:
        """The record of one point, which `golem-mp eval` takes."""
        parameters = {name: spelled(value, name) for name, value in {**self.fixed, **values}.items()}
        return {**self.record, "parameters": parameters} if parameters else dict(self.record)

    def request(self, values: Mapping[str, object]) -> Request:
        return read_request(self.record_at(values), exact=self.exact, snap=self.snap)

    def point(self, values: Mapping[str, object]) -> Point:
        return read_request(self.record_at(values) | {"values": []}, exact=self.exact, snap=self.snap).point

    def cayley(self, algebra: Algebra, free: Iterable[str]) -> list[list[Any]]:
        """S over an algebra, in the `free` parameters; the others take their fixed values.

        The numbers are taken as written: rounded ones are neither repaired nor snapped, as they are in `point`.
        """
        fixed = read_parameters(self.fixed, set(free))
        minus = algebra.number(mpq(-1))
        *rows, masses = ([e.substituted(fixed).over(algebra) for e in row] for row in (*self.tables[0], self.tables[1]))
        if self.kind == "momenta":
            incoming = read_incoming(self.record.get("incoming"), len(rows)) or len(rows)
            rows[incoming:] = [[minus * entry for entry in row] for row in rows[incoming:]]
            rows = list(itertools.accumulate(rows, lambda r, p: [a + b for a, b in zip(r, p, strict=True)]))
        if self.kind in ("momenta", "offsets"):
            differences = [[[a + minus * b for a, b in zip(r, t, strict=True)] for t in rows] for r in rows]
            rows = [[e * e + minus * (x * x + y * y + z * z) for e, x, y, z in row] for row in differences]
        return [[entry + minus * (masses[i] + masses[j]) for j, entry in enumerate(row)] for i, row in enumerate(rows)]


def _row(given: object, opening: str, length: int) -> list[Expression]:
    """`opening` is an entry's name up to its last index, such as `s(2` or `masses2(`."""
    is_flat = opening.endswith("(")
    entries = checked_row(given, opening[:-1] if is_flat else f"{opening})", length)
    return [read_expression(entry, f"{opening}{'' if is_flat else ','}{n})") for n, entry in enumerate(entries, 1)]


@dataclass(frozen=True)
class FunctionPath:
    """A function of named parameters, which are passed as `Fraction`s. It pickles if the function does."""

    function: Callable[..., Any]
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def call(self, values: Mapping[str, object]) -> Any:
        """Fixed values are passed as they were given."""
        return self.function(**{**self.fixed, **{name: as_fraction(value, name) for name, value in values.items()}})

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


def as_fraction(value: object, name: str) -> Fraction:
    exact = read_real(value, name)
    return Fraction(int(exact.numerator), int(exact.denominator))


Path: TypeAlias = RecordPath | FunctionPath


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
        if name not in varied and name not in path.fixed:
            raise InputError(f"the parameter {name} is not varied and has no value")
    return path
