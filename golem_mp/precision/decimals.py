"""Decimal spellings of exact numbers, at any length and exponent."""

import math
from functools import lru_cache

import mpmath
from gmpy2 import mpq, mpz, remove

from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus, from_mpmath, power_of_two
from golem_mp.precision.exact import Exact

_FRACTION_BITS = 224


@lru_cache(maxsize=256)
def power_of_ten(exponent: int) -> Exact:
    return mpq(10) ** exponent


def leading_place(real: Exact) -> int:
    """⌊log₁₀|x|⌋ for x ≠ 0."""
    place = round(exact_log2_modulus(real) / BITS_PER_DIGIT)
    return place if abs(real) >= power_of_ten(place) else place - 1


def scientific(real: Exact, last_place: int) -> str:
    """x rounded to a multiple of 10^last_place, such as `-1.250e-3`."""
    unit = power_of_ten(last_place)
    top, bottom = real.numerator, real.denominator * unit.numerator  # gmpy2 2.3 never frees an as_integer_ratio()
    return _spelled((2 * abs(top) * unit.denominator + bottom) // (2 * bottom), last_place, top < 0)


def significant(real: Exact, digits: int) -> str:
    """x rounded to so many digits."""
    return scientific(real, leading_place(real) - digits + 1) if real else "0"


def scientific_of_pair(high: float, low: float, last_place: int) -> str:
    """The same for the sum of two doubles, several times as fast. It may round a tie, within 10⁻¹², either way."""
    shift, factor = _in_units_of(last_place)
    scaled = abs(int(math.ldexp(high, shift)) + int(math.ldexp(low, shift)))
    return _spelled((scaled * factor >> _FRACTION_BITS - 1) + 1 >> 1, last_place, high < 0)


@lru_cache(maxsize=256)
def _in_units_of(place: int) -> tuple[int, int]:
    """10^−place as 2^shift times a small factor, which is held with `_FRACTION_BITS`."""
    shift = 48 - round(place * BITS_PER_DIGIT)
    return shift, int(power_of_ten(-place) * power_of_two(_FRACTION_BITS - shift))


def _spelled(units: int | mpz, last_place: int, is_negative: bool) -> str:
    if not units:
        return "0"
    digits = str(units)
    exponent = last_place + len(digits) - 1
    return f"{'-' * is_negative}{digits[0]}{'.' * (units > 9)}{digits[1:]}{f'e{exponent}' if exponent else ''}"


def joined(real: str, imag: str, space: str = "") -> str:
    """A complex number from the spellings of its parts."""
    if imag == "0":
        return real
    if real == "0":
        return f"{imag}j"
    return f"{real}{space}{'-' if imag.startswith('-') else '+'}{space}{imag.lstrip('-')}j"


def brief(number: Exact) -> str:
    """Two digits of each part, for messages."""
    # The factor moves 9.96, which rounds to 10, to the next decade.
    real, imag = (scientific(x, leading_place(x * mpq(200, 199)) - 1) if x else "0" for x in (number.real, number.imag))
    return joined(real, imag)


def brief_from_log2(log2_modulus: float) -> str:
    """Two digits of 2^log2_modulus."""
    if math.isinf(log2_modulus):
        return "inf" if log2_modulus > 0 else "0"
    return brief(mpq(2 ** (log2_modulus % 1)) * mpq(2) ** math.floor(log2_modulus))


def in_full(number: Exact) -> str:
    """A spelling that reads back as the same number: decimals where they end, else fractions."""

    def spell(real: Exact) -> str:
        odd, twos = remove(real.denominator, 2)
        rest, fives = remove(odd, 5)
        return str(real) if rest != 1 or real.denominator == 1 else scientific(real, -max(twos, fives))

    return joined(spell(number.real), spell(number.imag))


def plain(real: Exact) -> str:
    """An exact spelling: a decimal without an exponent where that is short, and else as `in_full` has it."""
    spelling = in_full(real)
    return spelling if "/" in spelling else _with_point(spelling, range(-5, 16), trim=True)


def decimal(number: Exact | mpmath.mpf, digits: int, *, trim: bool = True) -> str:
    """A rational, complex rational or `mpf`, rounded to so many digits: `1078.41`, or `1.2e-9` if that is shorter."""
    if isinstance(number, mpmath.mpf):
        return "inf" if number == mpmath.inf else decimal(from_mpmath(number), digits, trim=trim)
    if number.imag:
        return joined(decimal(number.real, digits, trim=trim), decimal(number.imag, digits, trim=trim))
    if not number:
        return "0"
    return _with_point(significant(mpq(number), digits), range(-4, digits), trim, digits)


def _with_point(spelling: str, places: range, trim: bool, digits: int | None = None) -> str:
    """A decimal with no exponent if its first digit stands at one of the `places`. `trim` drops zeros at its end."""
    mantissa, _, exponent = spelling.lstrip("-").partition("e")
    figures = mantissa.replace(".", "")[:digits]
    place, suffix = int(exponent or 0) + len(mantissa.partition(".")[0]) - 1, ""
    if place not in places:
        place, suffix = 0, f"e{place}"
    figures = "0" * -place + figures
    whole, fraction = figures[: max(place, 0) + 1], figures[max(place, 0) + 1 :]
    sign = "-" * spelling.startswith("-")
    return f"{sign}{whole}.{fraction.rstrip('0') if trim else fraction}".rstrip(".") + suffix


def rounded_at(real: Exact, place: int) -> Exact:
    """The nearest multiple of 10^place."""
    return mpq(scientific(real, place))


def to_digits(real: Exact, digits: int) -> Exact:
    return mpq(significant(real, digits)) if real else real
