"""A point whose numbers are expressions, and its S over any algebra."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.point import READERS, invariant_pairs
from golem_mp.kinematics.reading.entries import checked_legs, checked_row, legs_of_invariants, read_incoming
from golem_mp.kinematics.reading.expressions import Algebra, Expression, check_name, read_expression, read_parameters
from golem_mp.kinematics.reading.numbers import read_list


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
