"""The tables of numbers that give a point. Each entry is a number, or an expression whose parameters have values."""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TypeAlias

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.reading.expression_tree import Expression, approximate, value_of
from golem_mp.kinematics.reading.expressions import read_expression
from golem_mp.kinematics.reading.numbers import (
    NotANumberError,
    Reading,
    is_formula,
    read_integer,
    read_list,
    read_number,
    within_limits,
)
from golem_mp.precision.binary import power_of_two
from golem_mp.precision.decimals import brief

Parameters: TypeAlias = Mapping[str, Expression] | None
Row: TypeAlias = Sequence[Reading]
Table: TypeAlias = Sequence[Row]

FIRST_BITS = 4096
"""An irrational entry is read to so many bits, and again to more if its point needs them."""


def read_entry(given: object, where: str, parameters: Parameters = None) -> Reading:
    """The numbers within an expression are exact, however they are spelled."""
    if isinstance(given, Reading):
        return given
    if isinstance(given, float):
        return read_number(given, where)
    if not is_formula(given) and not isinstance(given, Expression):
        with suppress(NotANumberError):
            return read_number(given, where)
    expression = read_expression(given, where)
    try:
        expression = expression.substituted(parameters) if parameters else expression
        if expression.names:
            name = expression.names[0]
            raise InputError(f"is not a number: the parameter {name} has no value")
        return _evaluated(expression)
    except InputError as error:
        raise InputError(f"{where} = {quote(given)} {error}") from None


@lru_cache(maxsize=128)
def _evaluated(expression: Expression) -> Reading:
    value = value_of(expression)
    return within_limits(approximated(expression, FIRST_BITS) if value is None else Reading(value))


def approximated(irrational: Expression, bits: int) -> Reading:
    return Reading(approximate(irrational, bits), irrational=irrational, blur=power_of_two(4 - bits))


def checked_legs(legs: int, where: str) -> int:
    if not legs:
        raise InputError(f"{where} is empty")
    if legs > limits.LEGS:
        raise InputError(f"{where} has {legs} legs, past the limit of {limits.LEGS}")
    return legs


def legs_of_invariants(count: int) -> int:
    legs = next(n for n in itertools.count(1) if n * (n - 1) // 2 >= count)
    if legs * (legs - 1) // 2 != count:
        raise InputError(f"invariants has {count} entries, but N legs have N(N-1)/2: 0, 1, 3, 6, 10, 15 ...")
    return checked_legs(legs, "invariants")


def checked_row(given: object, where: str, length: int) -> Sequence[object]:
    entries = read_list(given, where)
    if len(entries) != length:
        raise InputError(f"{where} must have {length} {'entry' if length == 1 else 'entries'}, not {len(entries)}")
    return entries


def _numbers(given: object, where: str, length: int, entry_name: str, parameters: Parameters) -> list[Reading]:
    entries = checked_row(given, where, length)
    return [read_entry(entry, entry_name.format(n), parameters) for n, entry in enumerate(entries, start=1)]


def read_matrix(s: object, parameters: Parameters) -> Table:
    rows = read_list(s, "s")
    legs = checked_legs(len(rows), "s")
    return [_numbers(row, f"row {i} of s", legs, f"s({i},{{}})", parameters) for i, row in enumerate(rows, start=1)]


def read_scale(mu2: object, parameters: Parameters) -> Reading:
    scale = read_entry(mu2, "mu2", parameters)
    if scale.value.imag or scale.value <= 0:
        raise InputError(f"mu2 = {quote(mu2)} must be real and positive")
    return scale


def read_masses(masses2: object, legs: int, parameters: Parameters) -> Row:
    if masses2 is None:
        return [Reading(ZERO)] * legs
    masses = _numbers(masses2, "masses2", legs, "masses2({})", parameters)
    for n, mass in enumerate(masses, start=1):
        if mass.value.imag > 0:
            raise InputError(f"masses2({n}) = {brief(mass.value)} has a width of the wrong sign: Im m^2 must be <= 0")
    return masses


def is_stated(entry: object) -> bool:
    """In flags and CSV, JSON's null is text."""
    return not (entry is None or (isinstance(entry, str) and entry.strip() == "null"))


def read_leg_masses(leg_masses2: object, legs: int, parameters: Parameters) -> dict[int, Reading]:
    """By leg, counted from 0. The legs whose p² is not stated are left out."""
    given = () if leg_masses2 is None else checked_row(leg_masses2, "leg_masses2", legs)
    stated = {n: entry for n, entry in enumerate(given) if is_stated(entry)}
    return {n: read_entry(entry, f"leg_masses2({n + 1})", parameters) for n, entry in stated.items()}


def read_incoming(incoming: object, legs: int) -> int | None:
    count = None if incoming is None else read_integer(incoming, "incoming")
    if count is not None and not 1 <= count <= legs:
        raise InputError(f"incoming = {count} must lie between 1 and the number of legs, {legs}")
    return count


def read_vectors(given: object, where: str, parameters: Parameters) -> Table:
    rows = read_list(given, where)
    checked_legs(len(rows), where)
    vectors = [_numbers(row, f"{where}({i})", 4, f"{where}({i},{{}})", parameters) for i, row in enumerate(rows, 1)]
    for i, vector in enumerate(vectors, start=1):
        if any(entry.value.imag for entry in vector):
            raise InputError(f"{where}({i}) has a complex component, but momenta must be real")
    return vectors
