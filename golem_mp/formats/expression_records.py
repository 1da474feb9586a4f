"""Records that hold an expression in place of a point, and the value of one as text."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import mpmath

from golem_mp.api.value import Value, decimal_parts
from golem_mp.errors import GolemError, InputError, UnavailableError, quote
from golem_mp.expressions.result import checked_limit, report_of, value_of
from golem_mp.expressions.series import Integrals
from golem_mp.expressions.symbols import Problem
from golem_mp.formats.json_lines import AmbiguousObject
from golem_mp.formats.records import FREE_TEXT, Asked, check_keys, digits_stated_in
from golem_mp.formats.table import printable
from golem_mp.kinematics.reading.numbers import read_list
from golem_mp.reduction import conventions
from golem_mp.stability.request import Precision, read_expansion

NAME = "expression"
"""Of the one value of such a record, unless it has another."""
_OWN_KEYS = (*FREE_TEXT, "expression", "parameters", "mu2", "limit", "convention")
_KEYS = (*_OWN_KEYS, "order", "epsilon", "exact", "values", "digits", "notes", "distance", "working_digits")
_ENTRY_KEYS = ("name", *FREE_TEXT)
_VALUE_KEYS = (*_ENTRY_KEYS, "laurent", "digits", "scale", "error", "report", "fit", "limit", "cancelled", "between")
_LONGEST_REPEATED = 10_000
"""A result does not repeat an expression of more characters."""


@dataclass(frozen=True)
class ExpressionRequest(Asked):
    """The record of an expression. `entry` is its one value without the result."""

    problem: Problem
    entry: dict[str, Any]

    @staticmethod
    def of(record: Mapping[str, Any]) -> "ExpressionRequest":
        check_keys(record, _KEYS)
        if isinstance(record.get("parameters"), AmbiguousObject):
            raise InputError(f"the parameter {quote(record['parameters'].repeated)} is given twice")
        values = read_list(record.get("values") or [{}], "values")
        if len(values) != 1 or not isinstance(entry := values[0], dict):
            raise InputError(f'an expression has one value, like [{{"laurent": ...}}], not {quote(values)}')
        check_keys(entry, _VALUE_KEYS)
        if not isinstance(entry.get("name", NAME), str):
            raise InputError(f"name = {quote(entry['name'])} must be text")
        problem = Problem.checked(record["expression"], record.get("parameters"), record.get("mu2"))
        checked_limit(problem, record.get("limit"))
        stated = max(map(digits_stated_in, (record, entry)))
        convention = conventions.convention_named(record["convention"]) if "convention" in record else None
        read_expansion(record.get("order"), record.get("epsilon"))
        written = {"name": NAME} | {key: entry[key] for key in _ENTRY_KEYS if key in entry}
        return ExpressionRequest(record, stated, convention, problem, written)

    def value(self, precision: Precision, integrals: Integrals | None = None) -> Value | GolemError:
        """As a record can hold it, from ε⁻² on."""
        try:
            value = value_of(self.problem, precision, self.record.get("limit"), integrals)
        except GolemError as error:
            return error.with_traceback(None)
        if value.orders.start < -2:
            return UnavailableError(f"the series starts at eps^{value.orders.start}, and a record's at eps^-2")
        return value


def check_precision(precision: Precision) -> Precision:
    if precision.prove or not precision.escalate:
        raise InputError(f"an expression cannot be {'proved' if precision.prove else 'held to a fixed precision'}")
    return precision


def without_long_text(record: Mapping[str, Any]) -> dict[str, Any]:
    return {key: entry for key, entry in record.items() if key != "expression" or len(entry) <= _LONGEST_REPEATED}


def expression_result(
    record: Mapping[str, Any], entry: Mapping[str, Any], value: Value | GolemError, precision: Precision
) -> dict[str, Any]:
    """It says how it was computed, so that it can be fed back without the flags."""
    result = without_long_text({key: record[key] for key in _OWN_KEYS if key in record})
    if "convention" in record or precision.convention != conventions.DEFAULT:
        result["convention"] = precision.convention
    result |= {"order": precision.order} if precision.order else {}
    result |= {} if precision.epsilon is None else {"epsilon": str(precision.epsilon)}
    if isinstance(value, GolemError):
        return result | {"values": [{**entry, "error": str(value)}]}
    report, digits = report_of(value), min(value.digits, precision.digits)
    fields: dict[str, Any] = {"laurent": decimal_parts(value, digits + 2), "digits": digits}
    fields |= {} if value.scale is None else {"scale": mpmath.nstr(value.scale, 3)}
    if report.limit:
        fields["limit"] = report.limit
    elif report.between:
        fields |= {"cancelled": "all" if value.scale else round(report.cancelled, 1), "between": report.between}
    return result | ({"notes": report.notes} if report.notes else {}) | {"values": [{**entry, **fields}]}


def expression_text(value: Value, precision: Precision, with_report: bool) -> str:
    """The series on one line, and below it what cancelled."""
    report, digits = report_of(value), min(value.digits, precision.digits)
    zero = "" if value.scale is None else f", against a size of {mpmath.nstr(value.scale, 3)}"
    lines = [f"digits: {digits}{zero}", *(str(report).splitlines() if with_report else report._findings)]
    return "\n".join([format(value, f".{digits}"), *(f"  {printable(line)}" for line in lines)])
