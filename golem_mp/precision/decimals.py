"""Decimal spellings of exact numbers, at any length and exponent."""

import math
from functools import lru_cache

from gmpy2 import mpq, remove

from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus


@lru_cache(maxsize=256)
def power_of_ten(exponent: int) -> Exact:
    return mpq(10) ** exponent


def leading_place(real: Exact) -> int:
    """⌊log₁₀|x|⌋ for x ≠ 0."""
    place = round(exact_log2_modulus(real) / BITS_PER_DIGIT)
    return place if abs(real) >= power_of_ten(place) else place - 1


def scientific(real: Exact, last_place: int) -> str:
    """x rounded to a multiple of 10^last_place, such as `-1.250e-3`."""
    (top, bottom), unit = real.as_integer_ratio(), power_of_ten(last_place)
    bottom *= unit.numerator
    digits: str = ((2 * abs(top) * unit.denominator + bottom) // (2 * bottom)).digits()
    if digits == "0":
        return digits
    exponent = last_place + len(digits) - 1
    mantissa = f"{digits[0]}.{digits[1:]}".rstrip(".")
    return f"{'-' if top < 0 else ''}{mantissa}{f'e{exponent}' if exponent else ''}"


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
