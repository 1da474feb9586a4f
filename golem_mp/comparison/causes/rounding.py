"""Mismatches that come from rounding: of the input, by snapping, or amplified by a small det G or a cancellation."""

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import gmpy2
from gmpy2 import mpq

from golem_mp.api.numerators import mapped
from golem_mp.api.value import Value
from golem_mp.comparison.claims import group_of
from golem_mp.comparison.reference import KINEMATIC_KEYS, Agreement, Entry, Reference, log2_modulus_of, series_of
from golem_mp.comparison.verdict import Cause
from golem_mp.errors import InputError
from golem_mp.formats.table import listed
from golem_mp.kinematics.faces import remaining
from golem_mp.kinematics.linear import momenta_of
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.kinematics.reading.numbers import ROUNDED_FROM, read_number
from golem_mp.precision.binary import BITS_PER_DIGIT, to_bits
from golem_mp.precision.decimals import brief, brief_from_log2, significant
from golem_mp.precision.exact import Exact, exact_complex, norm

_DOUBLE = 53
_PRINTED_DOUBLE = 19
_FULLY_PRINTED = 13
_LEEWAY = 1.0
"""Digits by which a mismatch may exceed the change from one rounding, since a program rounds many times."""
_OUT_OF_REACH = 5.0
"""Digits by which one trial misses, beyond which further ones are not worth their time."""
_TRIALS = 3
_WIDER_SNAP = mpq(1, 10**8)
"""Of the largest entry of S. Invariants of a collider's momenta miss their shells by more than is snapped."""

Failing = Mapping[int, tuple[Entry, Agreement]]
_DOUBLE_DIGITS = 16
_SMALL = -1.5 * BITS_PER_DIGIT
_LEEWAY_OF_COUNTING = 4.0
_LEEWAY_OF_OURS = 1.5
"""Digits by which the other program may do worse than the counting, and than our own bound."""
_DIGITS_OF_TERMS = 12
"""What a program in double precision keeps at least, of integrals at an ordinary point."""


def input_causes(reference: Reference, failing: Failing, require: int) -> dict[int, Cause]:
    """A cause for those of the failing values that the input explains."""
    causes: dict[int, Cause] = {}
    for search in (_snapping, _wider_snapping, _doubles, _printing):
        if left := {n: entry for n, entry in failing.items() if n not in causes}:
            causes |= search(reference, left, require)
    return causes


def _elsewhere(
    reference: Reference, kinematics: Mapping[str, Any], exact: bool, failing: Failing, require: int
) -> Iterator[tuple[int, float, float]]:
    """For each value at a point nearby: the digits that it shares with theirs, and with ours."""
    try:
        values = reference.at(kinematics, exact=exact).values(require, [entry for entry, _ in failing.values()])
    except InputError:
        return
    for (n, (_, pair)), value in zip(failing.items(), values, strict=True):
        if isinstance(value, Value):
            there = series_of(value)
            moved = replace(pair, theirs={order: there[order] for order in pair.theirs})
            yield n, replace(pair, ours=there).digits, moved.digits


def _written(reference: Reference) -> dict[str, Any]:
    return {key: reference.record[key] for key in KINEMATIC_KEYS if reference.record.get(key) is not None}


def _snapping(reference: Reference, failing: Failing, require: int) -> dict[int, Cause]:
    is_literal = reference.point.is_literal
    try:
        if reference.at(_written(reference), exact=not is_literal).point.s == reference.point.s:
            return {}
    except InputError:  # rounded momenta are not conserved literally
        return {}
    text = "it is right for the rounded input taken literally: try --exact"
    if is_literal:
        text = "it is right for the rounded input moved on shell, which exact forbids"
    found = _elsewhere(reference, _written(reference), not is_literal, failing, require)
    return {n: Cause("snapping", text) for n, theirs, _ in found if theirs >= require}


def _rounded(real: Exact, trial: int) -> Exact:
    """First to the nearest double, and in later trials as far in a direction of its own.

    Doubles stay, and numbers that differ by a power of two move alike, so shells and thresholds survive as
    they do in a program.
    """
    nearest = to_bits(real, _DOUBLE)
    if nearest == real or not trial:
        return nearest
    return real * (1 + _step(real, trial) / (1 << _DOUBLE))


def _step(real: Exact, trial: int) -> Exact:
    odd = [gmpy2.remove(part, 2)[0] for part in (abs(real.numerator), real.denominator)]
    return mpq(random.Random(f"{odd[0].digits(62)}/{odd[1].digits(62)} {trial}").choice((-4, -3, -2, 2, 3, 4)), 4)


def _wider_snapping(reference: Reference, failing: Failing, require: int) -> dict[int, Cause]:
    s, moves = [list(row) for row in reference.point.s], []
    reach = _WIDER_SNAP**2 * max(norm(entry) for row in s for entry in row)
    for i, j in invariant_pairs(len(s)):
        miss = min((reference.point.invariant(i, j) + shell / 2 for shell in (mpq(0), s[i][i], s[j][j])), key=norm)
        if 0 < norm(miss) < reach:
            s[i][j] = s[j][i] = s[i][j] - miss
            moves.append(f"p{i}{j} by {brief(-miss)}")
    if not moves:
        return {}
    cause = Cause("snapping", f"it is right on shell, after moving {', '.join(moves)}: write the shell exactly")
    return {n: cause for n, theirs, _ in _elsewhere(reference, {"s": s}, True, failing, require) if theirs >= require}


def _as_doubles(reference: Reference, trial: int) -> tuple[dict[str, Any], bool] | None:
    """The point as a program holds it, and whether to take that literally. None if it is the same point."""
    point, exact = reference.point, _written(reference)
    if "s" in exact:
        exact = {"s": point.s}
    elif "invariants" in exact or point.offsets is None:
        exact = {"invariants": [point.invariant(i, j) for i, j in invariant_pairs(len(point.s))]}
    elif "momenta" in exact:
        exact = {"momenta": momenta_of(point.offsets)}
    else:
        exact = {"offsets": point.offsets}
    if "s" not in exact:
        exact["masses2"] = point.masses2
    exact = {key: mapped(lambda number: number, rows) for key, rows in exact.items()}
    moved = {
        key: mapped(lambda z: exact_complex(_rounded(z.real, trial), _rounded(mpq(z.imag), trial)), rows)
        for key, rows in exact.items()
    }
    if moved == exact:
        return None
    vectors = moved.keys() & {"momenta", "offsets"}
    # Spelled as doubles, they are put back on shell and conserved.
    return moved | {key: mapped(lambda x: significant(x, _PRINTED_DOUBLE), moved[key]) for key in vectors}, not vectors


def _as_unprinted(reference: Reference, trial: int) -> tuple[dict[str, Any], bool] | None:
    """A point that would be printed the same, if its invariants look printed with few digits.

    One long number may have been chosen; it takes two to show a format. Momenta have their repair, which is reported.
    """
    given, lengths = _written(reference), {}
    if given.keys() & {"momenta", "offsets"} or reference.point.is_literal or reference.point.is_snapped:
        return None

    def change(entry: Any) -> Any:
        try:
            reading = read_number(entry, "")
        except InputError:  # an expression
            return entry
        if reading.significant < ROUNDED_FROM or not reading.value.real:
            return entry
        lengths[reading.value] = reading.significant
        return reading.value + _step(reading.value.real, trial) * reading.place / 2

    moved = {key: mapped(change, rows) for key, rows in given.items()}
    return (moved, True) if len(lengths) > 1 and max(lengths.values()) < _FULLY_PRINTED else None


def _sensitive(
    nearby: Callable[[Reference, int], tuple[dict[str, Any], bool] | None],
    reference: Reference,
    failing: Failing,
    require: int,
) -> Iterator[tuple[int, float, bool]]:
    """The values that move about as far as they are off: with the digits that stay, and whether theirs is hit."""
    left = dict(failing)
    for trial in range(_TRIALS):
        if not left or (point := nearby(reference, trial)) is None:
            return
        for n, theirs, kept in list(_elsewhere(reference, *point, left, require)):
            digits = left[n][1].digits
            if kept <= digits + _LEEWAY:
                yield n, kept, theirs >= require and not trial
            if not digits + _LEEWAY < kept < digits + _OUT_OF_REACH:
                del left[n]


def _doubles(reference: Reference, failing: Failing, require: int) -> dict[int, Cause]:
    return {
        n: Cause(
            "ill-conditioned",
            f"ill-conditioned: rounding the input to double precision leaves {kept:.1f} digits, which explains it"
            + ("; it is right for the rounded input" if is_hit else ""),
        )
        for n, kept, is_hit in _sensitive(_as_doubles, reference, failing, require)
    }


def _printing(reference: Reference, failing: Failing, require: int) -> dict[int, Cause]:
    return {
        n: Cause("short-input", f"the input's last written digit leaves {kept:.1f} digits: print it with 17")
        for n, kept, _ in _sensitive(_as_unprinted, reference, failing, require)
    }


def gram_causes(reference: Reference, failing: Failing) -> dict[int, Cause]:
    """Counting powers of det G must give about the loss, and our own reduction in doubles must suffer one like it."""
    suspects = {}
    for n, (entry, pair) in failing.items():
        face = remaining(reference.legs, entry.get("pinch", []))
        # Each rank, and each step in the dimension, divides once. A scalar triangle divides by the root.
        powers = max(0.5, group_of(entry, face)[1] + (entry.get("dim", 4) - 4) / 2)
        gram = reference.smallest_gram(face)
        if gram is None or gram.log2_modulus > _SMALL:
            continue
        counted = powers * min(_DOUBLE_DIGITS, -gram.log2_modulus / BITS_PER_DIGIT)
        lost = _DOUBLE_DIGITS - (pair.log2_modulus - log2_modulus_of(pair.difference)) / BITS_PER_DIGIT
        # A program that loses far less does not divide by det G, and has another fault.
        if counted / 2 < lost < counted + _LEEWAY_OF_COUNTING:
            suspects[n] = gram
    causes = {}
    values = reference.in_doubles([failing[n][0] for n in suspects]) if suspects else []
    for (n, gram), value in zip(suspects.items(), values, strict=True):
        if isinstance(value, Value) and value.digits < failing[n][1].digits + _LEEWAY_OF_OURS:
            small = f"det G({listed(gram.propagators)}) = {brief_from_log2(gram.log2_modulus)}"
            kept = f"a reduction in double precision is sure of {value.digits} digit{'s' * (value.digits != 1)} here"
            causes[n] = Cause("small-gram", f"rounding amplified by a small {small}: {kept}")
    return causes


def cancellation_cause(pair: Agreement, cancelled: float, between: Sequence[str] | None) -> Cause | None:
    """For an expression in which so many digits cancel, most of them between two terms."""
    lost = (log2_modulus_of(pair.difference) - pair.log2_modulus) / BITS_PER_DIGIT
    if between and _DIGITS_OF_TERMS <= cancelled - lost < math.inf:
        return Cause("cancellation", f"{cancelled:.1f} digits cancel, most between {' and '.join(between)}")
    return None
