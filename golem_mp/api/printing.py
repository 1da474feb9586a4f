"""A computed series as text and as a formula, with good digits only."""

import math
import re
from collections.abc import Callable

import gmpy2
from gmpy2 import mpfr, mpq

from golem_mp.errors import InputError, quote
from golem_mp.kinematics.linear import ZERO
from golem_mp.precision.binary import private_context
from golem_mp.precision.decimals import joined, leading_place, scientific
from golem_mp.precision.exact import Exact, height
from golem_mp.stability.estimate import NOUGHT, Estimate

NO_DIGIT = "(no good digit)"


def digits_to_show(specification: str, good: int, subject: str) -> int:
    """For a format such as `.10`, or an empty one."""
    if specification and not (specification[0] == "." and specification[1:].isdecimal()):
        raise InputError(f"{subject} is formatted with a number of digits, like '.10', not {quote(specification)}")
    return min(good, int(specification[1:] or good))


def shown_parts(series: Estimate, n: int) -> tuple[mpfr, mpfr]:
    """The real and imaginary part of the nth coefficient that is held. One that is well below its error is zero."""
    # With no good digit at all, the numbers are left as they came out, for the study of instabilities.
    noise = series.errors[n] - 2 if series.log2_modulus > series.error else -math.inf
    with private_context(series.bits):  # gmpy2 holds even a part to the caller's range of exponents
        real, imag = series.coefficients[n].real, series.coefficients[n].imag
    return real if gmpy2.get_exp(real) > noise else NOUGHT, imag if gmpy2.get_exp(imag) > noise else NOUGHT


def decimals(series: Estimate, digits: int) -> list[tuple[str, str]]:
    spelled, largest = [("0", "0")] * len(series.coefficients), ZERO
    parts = {n: list(map(mpq, shown_parts(series, n))) for n, z in enumerate(series.coefficients) if z}
    for real, imag in parts.values():
        largest = max(largest, abs(real), abs(imag))
    place = leading_place(largest) - digits + 1 if largest else 0
    for n, (real, imag) in parts.items():
        spelled[n] = scientific(real, place), scientific(imag, place)
    return spelled


def as_text(series: Estimate, digits: int) -> str:
    return _sum(series, digits, _power) if digits else NO_DIGIT


def as_latex(series: Estimate, digits: int) -> str:
    """It ends with the first order that is not known, or with the fixed ε."""
    if not digits:
        return rf"$\text{{{NO_DIGIT}}}$"
    formula = _sum(series, digits, lambda order: rf"\,\varepsilon^{{{order}}}" if order else "")
    if series.epsilon is None:
        formula += rf" + O(\varepsilon^{{{series.orders.stop}}})"
    else:
        formula += rf" \quad (\varepsilon = {epsilon_as_text(series.epsilon)})"
    formula = re.sub(r"(?<=\d)e(-?\d+)", r" \\times 10^{\1}", formula.replace("^{1}", ""))
    return "$" + formula.replace("j", r"\,i") + "$"


def epsilon_as_text(epsilon: Exact) -> str:
    """An irrational one is held with thousands of digits."""
    return str(epsilon) if height(epsilon) < 1000 else f"{complex(epsilon):.15g}".removesuffix("+0j") + "..."


def _sum(series: Estimate, digits: int, power: Callable[[int], str]) -> str:
    terms = [
        f"({number}){power(order)}" if order or " " in number else number
        for order, parts in enumerate(decimals(series, digits), start=series.lowest)
        if (number := joined(*parts, space=" ")) != "0"
    ]
    return " + ".join(terms).replace(" + -", " - ") or "0"


def _power(order: int) -> str:
    if not order:
        return ""
    return f"{'*' if order > 0 else '/'}eps{f'^{abs(order)}' if abs(order) > 1 else ''}"
