"""From numbers as users give them to exact rationals, with how far each may have been rounded."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from numbers import Integral, Number, Rational
from typing import Any, NoReturn

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.reading.expression_tree import Expression, approximate, value_of
from golem_mp.kinematics.reading.sympy_numbers import Constant, expression_of, is_sympy, plain_parts, shortest_spelling
from golem_mp.pickles import State, fields_of
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, exact_log2_modulus, power_of_two, to_bits
from golem_mp.precision.decimals import power_of_ten
from golem_mp.precision.exact import ComplexRational, Exact, exact_complex, height

ROUNDED_FROM = 6
"""A decimal with this many significant digits counts as rounded."""
DOUBLE_NOISE, _QUADRUPLE_NOISE = mpq(1, 10**14), mpq(1, 10**32)

_DECIMAL = re.compile(
    r"(?=\.?[0-9])(?P<whole>[0-9]*)(?P<point>\.(?P<fraction>[0-9]*))?"
    r"(?:`[0-9.]*)?"  # Mathematica's precision mark
    r"(?:(?:[edq]| ?\*\^ ?| ?[*×] ?10\^)(?P<exponent>[+-]?[0-9]+))?"
    r"(?(point)(?:_(?:4|8|10|16))?)(?:_(?:[sdqw]p|ki|real[0-9]+))?"  # a Fortran kind
)
_PLAIN = re.compile(r"-?[0-9]{1,40}(?:\.[0-9]{0,40})?(?:e[+-]?[0-9]{1,3})?")
"""The usual spelling, which needs no tidying."""
_TERM = re.compile(r"\s*(?P<sign>[+-])?\s*(?P<body>(?:[^+-]|(?<=[edq^])[+-])*)")


class NotANumberError(InputError):
    """What was given is no spelling of a number. It may still be an expression."""


class BareNumber(str):
    """The spelling of a JSON number without quotes. With a point or an exponent it counts as a float."""


@dataclass(frozen=True, slots=True)
class Reading:
    """An exact number, and what its spelling says about its origin."""

    value: Exact
    place: Exact = ZERO
    """One unit of the last decimal that was written; zero for integers and fractions."""
    significant: int = 0
    noise: Exact = ZERO
    """For the output of a floating-point program: its likely error, relative to the largest number around."""
    irrational: Expression | None = None
    """What the value approximates, if it is not the number itself."""
    blur: Exact = ZERO
    """A bound on the relative error of that approximation."""

    def _state(self) -> State:
        return fields_of(self) | {"irrational": self.irrational and _as_tuples(self.irrational)}

    @staticmethod
    def _restored(state: State) -> "Reading":
        return replace(Reading(**state), irrational=state["irrational"] and _from_tuples(*state["irrational"]))

    @property
    def is_rounded(self) -> bool:
        return self.significant >= ROUNDED_FROM or bool(self.noise)

    @property
    def is_residue(self) -> bool:
        """Like 1.08e-16, which was left over from a calculation, and unlike 1e-16, which was chosen."""
        return self.significant >= 3 and exact_log2_modulus(self.value) < -8 * BITS_PER_DIGIT


def _as_tuples(tree: Expression) -> tuple[Any, ...]:
    return tree.kind, tree.detail.source if tree.kind == "constant" else tree.detail, *map(_as_tuples, tree.operands)


def _from_tuples(kind: str, detail: Any, *operands: tuple[Any, ...]) -> Expression:
    trees = tuple(_from_tuples(*operand) for operand in operands)
    return Expression(kind, trees, Constant(detail) if kind == "constant" else detail)


def is_number(given: object) -> bool:
    """Whether this is of a type that `read_number` reads."""
    is_builtin = isinstance(given, Number | ComplexRational | str)
    return is_builtin or is_sympy(given) or hasattr(given, "_mpf_") or hasattr(given, "_mpc_")


def is_formula(given: object) -> bool:
    """Whether this is one of SymPy's, like sqrt(2), which `read_number` can only approximate."""
    return is_sympy(given) and not plain_parts(given)


def read_number(given: object, where: str) -> Reading:
    """Read one number; `where` names it in an error. A float means its shortest decimal spelling."""
    try:
        return _read(given)
    except InputError as error:
        raise type(error)(f"{where} = {quote(given)} {error}") from None


def read_list(given: object, where: str, longest: int = 1000) -> Sequence[object]:
    """The entries of a list, tuple, array or matrix."""
    if type(given) is list and len(given) <= longest:
        return given
    if isinstance(given, np.ndarray) and given.ndim:
        given = list(np.asarray(given))
    elif hasattr(given, "rows") and hasattr(given, "tolist"):  # a matrix of mpmath or SymPy
        rows = given.tolist()
        given = [row[0] for row in rows] if len(rows) > 1 and len(rows[0]) == 1 else rows
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Sequence):
        raise InputError(f"{where} must be a list, not {quote(given)}")
    if len(given) > longest:
        raise InputError(
            f"{where} has {len(given):,} entries, past the limits of {limits.LEGS} legs, rank {limits.RANK} "
            f"and {limits.VALUES:,} values"
        )
    return given


def read_integer(given: object, where: str) -> int:
    """A small whole number, such as a label."""
    if isinstance(given, str) and re.fullmatch(r"\s*[+-]?[0-9]{1,18}(\.0*)?\s*", given):
        return int(given.partition(".")[0])
    if isinstance(given, Integral | mpz) and not isinstance(given, bool) and abs(int(given)) < 10**18:
        return int(given)
    raise InputError(f"{where} must be a whole number, not {quote(given)}")


def read_count(given: object, where: str, most: int) -> int:
    count = read_integer(given, where)
    if not 1 <= count <= most:
        raise InputError(f"{where} = {count:,} must be at least 1, and within the limit of {most:,}")
    return count


def _read(given: Any) -> Reading:
    if isinstance(given, float):
        return _float(float(given))
    if isinstance(given, BareNumber):
        return _bare(given)
    if isinstance(given, bool | np.bool_):
        raise InputError("is not a number")
    if isinstance(given, str | Decimal):
        return _parse(str(given))
    if isinstance(given, int | np.integer):
        return within_limits(Reading(mpq(int(given))))
    if isinstance(given, mpz | mpq):
        return within_limits(Reading(mpq(given)))
    if isinstance(given, Rational):
        return within_limits(Reading(mpq(int(given.numerator), int(given.denominator))))
    if isinstance(given, ComplexRational):  # a user's product with a float has rounded parts
        is_exact = type(given.real) is mpq and type(given.imag) is mpq
        return Reading(given) if is_exact else _complex(_read(given.real), _read(given.imag))
    if isinstance(given, np.floating):
        return _float(given)
    if is_sympy(given):
        return _from_sympy(given)
    if isinstance(given, complex | np.complexfloating | gmpy2.mpc) or hasattr(given, "_mpc_"):
        return _complex(_read(given.real), _read(given.imag))
    if isinstance(given, gmpy2.mpfr):
        if not gmpy2.is_finite(given):
            raise InputError("is not finite")
        return _binary(*given.as_mantissa_exp())
    if hasattr(given, "_mpf_"):
        negative, mantissa, exponent, _ = given._mpf_
        if exponent and not mantissa:
            raise InputError("is not finite")
        return _binary(-mantissa if negative else mantissa, exponent)
    raise InputError("is not a number")


@lru_cache(maxsize=256, typed=True)  # masses and beams come again at each point
def _float(given: Any) -> Reading:
    is_double = type(given) is float
    spelling = repr(given) if is_double else np.format_float_scientific(given, unique=True)
    if not spelling[-1].isdigit():
        raise InputError("is not finite")
    mantissa, _, exponent = spelling.partition("e")
    digits = mantissa.replace(".", "").rstrip("0")
    noise = DOUBLE_NOISE if is_double else max(DOUBLE_NOISE, power_of_two(3 - np.finfo(type(given)).nmant))
    if not given:
        return Reading(ZERO, noise=noise)
    place = power_of_ten(int(exponent or 0) + len(mantissa.partition(".")[0]) - len(digits))
    return Reading(int(digits) * place, place, len(digits.lstrip("-0")), noise)


@lru_cache(maxsize=256)
def _bare(spelling: BareNumber) -> Reading:
    reading = _parse(str(spelling))
    return replace(reading, noise=DOUBLE_NOISE) if reading.place and reading.significant < ROUNDED_FROM else reading


def _from_sympy(given: Any) -> Reading:
    if given.is_Float:
        if given._prec == 53 and float(given) == given:
            return _read(float(given))
        negative, mantissa, exponent, _ = given._mpf_
        return replace(_binary(-mantissa if negative else mantissa, exponent), value=mpq(shortest_spelling(given)))
    if parts := plain_parts(given):
        return _complex(*map(_read, parts))
    expression = expression_of(given)
    if (value := value_of(expression)) is not None:
        return within_limits(Reading(value))
    bits = bits_for(limits.CONSTANT_DIGITS)
    return within_limits(Reading(approximate(expression, bits), noise=power_of_two(8 - bits)))


def _binary(mantissa: int, exponent: int) -> Reading:
    """A multiple-precision float is exact, but probably the end of a calculation at its own precision."""
    if not mantissa:
        return Reading(ZERO)
    _check_exponent((exponent + mantissa.bit_length()) / BITS_PER_DIGIT)
    length = mantissa.bit_length() - gmpy2.bit_scan1(mpz(mantissa))
    noise = power_of_two(8 - max(length, 53)) if length > ROUNDED_FROM * BITS_PER_DIGIT else ZERO
    return Reading(mpq(mantissa) * power_of_two(int(exponent)), noise=noise)


def _complex(real: Reading, imag: Reading) -> Reading:
    return Reading(
        exact_complex(real.value, imag.value),
        real.place,
        max(real.significant, imag.significant),
        max(real.noise, imag.noise),
    )


def _parse(spelling: str) -> Reading:
    if _PLAIN.fullmatch(spelling):
        return _decimal(spelling.lstrip("-"), spelling, is_negative=spelling[0] == "-")
    if len(spelling) > limits.NUMBER_CHARACTERS:
        raise InputError(f"is longer than the limit of {limits.NUMBER_CHARACTERS:,} characters in a number")
    text = " ".join(spelling.lower().replace("−", "-").split())
    if re.search(r"(?<!\w)(?:[qs]?nan|inf|infinity)[ij]?(?!\w)", text):
        raise InputError("is not finite")
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
        if text.count(",") == 1 and "(" not in text:  # Fortran's (re, im)
            real, imag = map(_parse, text.split(","))
            if real.value.imag or imag.value.imag:
                _refuse(text)
            return _complex(real, imag)
    parts: dict[bool, Reading] = {}
    for term in _TERM.finditer(text):
        if not term.group():
            continue
        body = term["body"].strip()
        magnitude = re.sub(r"^[ij]\s*\*?|\*?\s*(?<!_k)[ij]$", "", body, count=1).strip()
        imaginary = magnitude != body
        if imaginary in parts:
            _refuse(text)
        reading = Reading(mpq(1)) if body in ("i", "j") else _quotient(magnitude, text)
        sign = -1 if term["sign"] == "-" else 1
        parts[imaginary] = replace(reading, value=sign * reading.value)
    if not parts:
        _refuse(text)
    real = parts.get(False, Reading(ZERO))
    return _complex(real, parts[True]) if True in parts else real


def _refuse(text: str) -> NoReturn:
    hint = "write a decimal point, not a comma" if "," in text else "write it like -1.5e-3, 1/3 or 2+3i"
    raise NotANumberError(f"is not a number: {hint}")


def _quotient(part: str, text: str) -> Reading:
    top, slash, bottom = re.sub(r"^10\^", "1e", part).partition("/")
    # 3/2*10^-3 is a fraction times a power of ten.
    bottom, times, power = bottom.replace("×", "*").replace(" * ", "*").replace("* ", "*").partition("*10^")
    reading = _decimal(top.strip(), text)
    if not slash:
        return reading
    divisor = _decimal(bottom.strip(), text).value
    if not divisor:
        raise InputError("divides by zero")
    factor = _decimal(f"1e{power}", text).value if times else 1
    return within_limits(Reading(reading.value / divisor * factor))


def _decimal(part: str, text: str, is_negative: bool = False) -> Reading:
    match = _DECIMAL.fullmatch(part)
    if match is None:
        _refuse(text)
    fraction = match["fraction"] or ""
    digits = (match["whole"] + fraction).lstrip("0")
    exponent = mpz(match["exponent"] or 0)
    _check_exponent(exponent)
    place = power_of_ten(exponent - len(fraction))
    value = (-mpz(digits or 0) if is_negative else mpz(digits or 0)) * place
    if not match["point"] and not match["exponent"]:
        return within_limits(Reading(value))
    significant = len(digits.rstrip("0"))
    return within_limits(Reading(value, place, significant, _noise(value, place, significant)))


def _noise(value: Exact, place: Exact, significant: int) -> Exact:
    """Which floating-point type, if any, a decimal looks printed from."""
    if significant < ROUNDED_FROM:
        return ZERO
    if significant <= 19:
        return DOUBLE_NOISE
    if 2 * abs(to_bits(value, 53) - value) <= place:
        return DOUBLE_NOISE
    return _QUADRUPLE_NOISE if 33 <= significant <= 36 else ZERO


def within_limits(reading: Reading) -> Reading:
    if height(reading.value) > limits.DECIMAL_EXPONENT:
        _check_exponent(round(exact_log2_modulus(reading.value) / BITS_PER_DIGIT, 6) // 1)
    return reading


def _check_exponent(exponent: float) -> None:
    if abs(exponent) > limits.DECIMAL_EXPONENT:
        raise InputError(f"is past the limit of ±{limits.DECIMAL_EXPONENT:,} on decimal exponents")
