"""A result as the text of a `.out` file, and as a line of a `.numbers` file."""

import itertools
import math
from collections.abc import Sequence

from gmpy2 import mpq

from golem_mp.api.value import Value, decimal_parts
from golem_mp.formats.results import claimed_digits
from golem_mp.formats.steering.parameters import Steering
from golem_mp.formats.table import printable, title
from golem_mp.kinematics.point import Point
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import power_of_two
from golem_mp.precision.decimals import in_full, leading_place, scientific
from golem_mp.stability.request import Precision

_POWERS = {-2: "  1/epsilon^2", -1: "+ 1/epsilon", 0: "+ 1", 1: "+ epsilon"}
_GUARD_DIGITS = 2
"""Written beyond a precision mark, so that the rounding to decimals stays inside it."""
_LEAST_POINT_DIGITS = 17


def point_text(steering: Steering, momenta: Sequence[Sequence[str]], point: Point, precision: Precision) -> str:
    """The part of a `.out` file that all numerators share: the momenta as read, and the S that was evaluated."""
    digits = max(precision.digits + _GUARD_DIGITS, _LEAST_POINT_DIGITS)
    return "\n".join(
        [
            f"point {steering.point_label}, from {printable(steering.momenta_file.name)}",
            *(f"p{n} = {printable(', '.join(momentum))}" for n, momentum in enumerate(momenta, start=1)),
            *(f"note: {note.text}" for note in point.notes),
            "",
            *(
                f"S({i + 1},{j + 1}) = {_decimal(point.s[i][j], digits)}"
                for i, j in itertools.combinations(range(steering.legs), 2)
            ),
            f"mu^2 = {_decimal(point.mu2, digits)}",
            *([] if precision.epsilon is None else [f"evaluated at epsilon = {precision.epsilon}"]),
        ]
    )


def _decimal(number: Exact, digits: int) -> str:
    """Short if it is exact."""
    if not number:
        return "0"
    rounded = scientific(number, leading_place(number) - digits + 1)
    return in_full(number) if mpq(rounded) == number else rounded


def result_text(steering: Steering, labels: tuple[int, ...], value: Value, precision: Precision, seconds: float) -> str:
    """The rest of a `.out` file, with good digits only."""
    digits, count = claimed_digits(value, precision), len(steering.numerators)
    name = title({"name": f"{steering.kind}{steering.legs},{steering.rank}", "labels": labels})
    parts = decimal_parts(value, digits) if digits else [("?", "?")] * len(value.orders)
    powers = [_POWERS.get(order, f"+ epsilon^{order}").ljust(len(_POWERS[-2])) for order in value.orders]
    return "\n".join(
        [
            f"{name}, good to {digits} digits:",
            *(f"{power} * ({real} + I* {imag})" for power, (real, imag) in zip(powers, parts, strict=True)),
            "",
            f"CPU time= {seconds / count:.1e} s" + (f" (its share of {count} numerators)" if count > 1 else ""),
        ]
    )


def numbers_line(steering: Steering, labels: tuple[int, ...], value: Value, precision: Precision) -> str:
    """A Mathematica assignment of Re and Im of the coefficients of ε⁻², ε⁻¹, ε⁰ …"""
    return f"{steering.symbol(labels)}={{{','.join(_marked_parts(value, claimed_digits(value, precision)))}}};"


def _marked_parts(value: Value, digits: int) -> list[str]:
    if value.error == math.inf:
        return ["Indeterminate"] * 2 * len(value.orders)
    spelt = value.digits + 2 * _GUARD_DIGITS
    parts = [mpq(part) for pair in decimal_parts(value, spelt) for part in pair]
    mantissa, exponent = value.error.man_exp
    error = mpq(int(mantissa)) * power_of_two(int(exponent)) + max(map(abs, parts)) / mpq(10) ** (spelt - 1)
    return [_marked(part, error, digits) if part or not digits else "0" for part in parts]


def _marked(part: Exact, error: Exact, most_digits: int) -> str:
    """x`p*^e claims a relative error of 10^−p, and 0``a a modulus below 10^−a.

    A value's digits refer to its largest coefficient, so a small part has fewer.
    """
    good = min(most_digits, leading_place(abs(part) / (error * mpq(9, 8)))) if part else 0
    if good < 1:
        return f"0``{-leading_place(abs(part) + error) - 1}" if error else "0"
    mantissa, _, exponent = scientific(part, leading_place(part) - good - _GUARD_DIGITS + 1).partition("e")
    return f"{mantissa}`{good}{f'*^{exponent}' if exponent else ''}"
