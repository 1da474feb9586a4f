"""A point whose numbers are expressions: its S over any algebra, and as rational functions along a path."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.linear import Matrix
from golem_mp.kinematics.point import READERS, Point, invariant_pairs
from golem_mp.kinematics.reading.entries import (
    checked_legs,
    checked_row,
    legs_of_invariants,
    read_entry,
    read_incoming,
    read_scale,
)
from golem_mp.kinematics.reading.expression_tree import Algebra, Expression, number, value_of
from golem_mp.kinematics.reading.expressions import check_name, read_expression, read_parameters
from golem_mp.kinematics.reading.numbers import read_list
from golem_mp.kinematics.route import Route, values_at
from golem_mp.precision.exact import Exact
from golem_mp.precision.rational_functions import VARIABLE, RationalFunction, parts


@dataclass(frozen=True)
class Formulas:
    """The kinematics of a record. They are taken as written: rounded numbers are neither repaired nor snapped."""

    record: Mapping[str, Any]

    @cached_property
    def kind(self) -> str:
        """`s`, `invariants`, `momenta` or `offsets`."""
        return next(key for key in READERS if key in self.record)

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
        if (mass := self.record.get("mass")) is not None:
            read_expression(mass, "mass")
            given = [f"({mass})^2"] * legs
        masses = [zero] * legs if given is None else _row(given, "masses2(", legs)
        return table, masses, read_expression(self.record.get("mu2", 1), "mu2")

    @property
    def fixed(self) -> Mapping[str, Any]:
        return self.record.get("parameters") or {}

    def _over(self, algebra: Algebra, free: Iterable[str], rows: Iterable[list[Expression]]) -> list[list[Any]]:
        fixed = read_parameters(self.fixed, set(free))
        return [[entry.substituted(fixed).over(algebra) for entry in row] for row in rows]

    def offsets(self, algebra: Algebra, free: Iterable[str]) -> list[list[Any]] | None:
        """The r_i like `cayley`, if the point is given by vectors."""
        if self.kind not in ("momenta", "offsets"):
            return None
        rows, minus = self._over(algebra, free, self.tables[0]), algebra.number(mpq(-1))
        if self.kind == "offsets":
            return rows
        incoming = read_incoming(self.record.get("incoming"), len(rows)) or len(rows)
        rows[incoming:] = [[minus * entry for entry in row] for row in rows[incoming:]]
        return list(itertools.accumulate(rows, lambda r, p: [a + b for a, b in zip(r, p, strict=True)]))

    def cayley(self, algebra: Algebra, free: Iterable[str]) -> list[list[Any]]:
        """S over an algebra, in the `free` parameters; the others take their fixed values."""
        minus, (masses,) = algebra.number(mpq(-1)), self._over(algebra, free, [self.tables[1]])
        if rows := self.offsets(algebra, free):
            differences = [[[a + minus * b for a, b in zip(r, t, strict=True)] for t in rows] for r in rows]
            rows = [[e * e + minus * (x * x + y * y + z * z) for e, x, y, z in row] for row in differences]
        else:
            rows = self._over(algebra, free, self.tables[0])
        return [[entry + minus * (masses[i] + masses[j]) for j, entry in enumerate(row)] for i, row in enumerate(rows)]


def path_stops(record: Mapping[str, Any]) -> tuple[str, list[Expression]]:
    """The parameter of a record's `path`, and its values there, which may be expressions in other parameters."""
    given, example = record["path"], '{"s": ["9", "9-1j"]}'
    if not isinstance(given, Mapping) or len(given) != 1 or hasattr(given, "repeated"):
        raise InputError(f"path = {quote(given)} must give the values of one parameter, like {example}")
    ((name, stops),) = given.items()
    stops = read_list(stops, f"the path of {check_name(name)}", limits.PATH_POINTS)
    if not stops:
        raise InputError(f"the path of {name} is empty: give its points, like {example}")
    return name, [read_expression(stop, f"point {n} of the path") for n, stop in enumerate(stops, start=1)]


def _row(given: object, opening: str, length: int) -> list[Expression]:
    """`opening` is an entry's name up to its last index, such as `s(2` or `masses2(`."""
    is_flat = opening.endswith("(")
    entries = checked_row(given, opening[:-1] if is_flat else f"{opening})", length)
    return [read_expression(entry, f"{opening}{'' if is_flat else ','}{n})") for n, entry in enumerate(entries, 1)]


class _RationalIn:
    """The algebra of rational functions of one parameter."""

    def __init__(self, name: str) -> None:
        self._name = name

    def number(self, value: Exact) -> Exact:
        return value

    def parameter(self, name: str) -> Exact:
        if name != self._name:
            raise InputError(f"the parameter {name} has no value")
        return VARIABLE

    def power(self, base: Exact, exponent: int) -> Exact:
        if not base and exponent < 0:
            raise InputError("the kinematics divide by zero")
        self.check_degree(base, abs(exponent))
        return base**exponent

    def function(self, name: str, *arguments: Exact) -> Exact:
        if any(isinstance(argument, RationalFunction) for argument in arguments):
            raise InputError(
                f"paths and series need an S that is rational in {self._name}, but this one holds its {name}: "
                "choose a parameter that makes it so, such as a root itself, or tan(angle/2)"
            )
        if name == "constant" or (value := value_of(Expression(name, tuple(map(number, arguments))))) is None:
            raise InputError(f"paths and series need rational numbers: write the irrational {name} as a decimal")
        return value

    def check_degree(self, function: Exact, power: int = 1) -> None:
        if (max(map(len, parts(function))) - 1) * power > limits.PATH_DEGREE:
            raise InputError(f"the degree of S in {self._name} is past the limit of {limits.PATH_DEGREE}")


def rational_point(record: Mapping[str, Any], name: str) -> Point:
    """The record's point with rational functions for numbers. Its route has no vertices."""
    formulas, algebra = Formulas(record), _RationalIn(check_name(name))
    s, offsets = formulas.cayley(algebra, [name]), formulas.offsets(algebra, [name])
    for row in s:
        for entry in row:
            algebra.check_degree(entry)
    if not any(isinstance(entry, RationalFunction) for row in (*s, *(offsets or ())) for entry in row):
        raise InputError(f'the kinematics do not depend on {name}: write an invariant or a mass as "{name}"')
    if formulas.kind == "momenta" and offsets and any(offsets[-1]):
        raise InputError(f"the momenta must sum to zero exactly, for every {name}")
    fixed = read_parameters(formulas.fixed, [name])
    if name in formulas.tables[2].substituted(fixed).names:
        raise InputError(f"mu2 must not depend on {name} along a path or in a series")
    scale = read_scale(record.get("mu2", 1), fixed)
    if scale.irrational:
        raise InputError("paths and series need rational numbers: write mu2 as a decimal")
    if any(row[j] != s[j][i] for i, row in enumerate(s) for j in range(i)):
        raise InputError("s is not symmetric")
    return Point(s, scale.value, offsets, route=Route(name, tuple(map(tuple, s)), scale.value, ()))


def read_path(record: Mapping[str, Any]) -> tuple[str, tuple[Exact, ...]]:
    """The parameter of a record's `path`, and its exact values there."""
    name, _ = path_stops(record)
    fixed, stops = read_parameters(record.get("parameters") or {}, [name]), record["path"][name]
    readings = [read_entry(stop, f"point {n} of the path", fixed) for n, stop in enumerate(stops, start=1)]
    if any(reading.irrational for reading in readings):
        raise InputError("the points of a path must be rational: write them as decimals")
    if name in (record.get("parameters") or {}):
        own = read_entry(record["parameters"][name], name, fixed).value
        if own != readings[-1].value:
            raise InputError(
                f"{name} has a value of its own, but its path ends elsewhere: leave the value out, or to vary the "
                'end write it with other parameters, like "x+i*y"'
            )
    return name, tuple(reading.value for reading in readings)


def _point_at(record: Mapping[str, Any], name: str, x: Exact, exact: bool) -> Point:
    formulas = Formulas(record)
    options = {key: record[key] for key in ("mu2", "masses2", "leg_masses2", "incoming") if record.get(key) is not None}
    parameters = read_parameters({**formulas.fixed, name: number(x)})
    return READERS[formulas.kind](record[formulas.kind], parameters=parameters, exact=exact, **options)


def started(record: Mapping[str, Any], route: Route, x: Exact, exact: bool) -> Point:
    """The point where a route starts, read as any other. It must be the one that the formulas give."""
    try:
        start = _point_at(record, route.name, x, exact)
    except InputError as error:
        if not route.vertices:
            raise InputError(f"at {route.place(x)}: {error}") from None
        cause = str(error).partition(", so the sheet")[0]
        raise InputError(f"a path must start at a physical point, but at {route.place(x)}: {cause}") from None
    if list(map(list, start.s)) != route.at(x):
        raise InputError("paths and series cannot repair rounded momenta: write them exactly, or give invariants")
    return start


def point_along(record: Mapping[str, Any], exact: bool = False) -> Point:
    """The last point of a record's `path`, with the route there."""
    name, vertices = read_path(record)
    if len(set(vertices)) == 1:
        return _point_at(record, name, vertices[0], exact)
    general = rational_point(record, name)
    assert general.route
    route = replace(general.route, vertices=vertices)
    start = started(record, route, vertices[0], exact)
    try:
        s: Matrix = route.at(vertices[-1])
        offsets = general.offsets and values_at(general.offsets, vertices[-1])
    except ZeroDivisionError:
        raise InputError(f"the kinematics divide by zero at {route.place(vertices[-1])}") from None
    return Point(s, mpq(route.mu2), offsets, start.is_literal, notes=start.notes, route=route)
