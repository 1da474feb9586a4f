"""Elementary functions of a power series in ε, given as the list of its tracked coefficients.

Each takes its principal branch. On a cut that is the value of Mathematica: ln(−1) = iπ, and Im Li₂(2) < 0.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

from gmpy2 import mpq

from golem_mp.errors import InputError
from golem_mp.masters.logarithms import dilog_of_complement
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.laurent import exponential
from golem_mp.precision.tracked import Tracked

Series: TypeAlias = list[Tracked]
_LOG2_LARGEST_EXPONENT = 17


def reciprocal(x: Series) -> Series:
    return _quotient([x[0].arithmetic.number(int(not n)) for n in range(len(x))], x)


def _product(short: Series, long: Series) -> Series:
    return [sum((short[j] * long[n - j] for j in range(n)), short[n] * long[0]) for n in range(len(short))]


def _quotient(above: Series, below: Series) -> Series:
    result: Series = []
    for n, term in enumerate(above):
        for j in range(1, n + 1):
            term = term - below[j] * result[n - j]
        result.append(term / below[0])
    return result


def _derivative(x: Series) -> Series:
    return [term * n for n, term in enumerate(x) if n]


def _integral(x: Series) -> Series:
    """From ε¹ on."""
    return [term * mpq(1, n) for n, term in enumerate(x, start=1)]


def _log_tail(x: Series) -> Series:
    """ln(x/x₀) = ∫ x′/x, from ε¹ on."""
    return _integral(_quotient(_derivative(x), x))


def _times_exponential(first: Tracked, exponent: Series) -> Series:
    return [first * term for term in exponential(exponent, first.arithmetic.number(1))]


def log(x: Series, is_on_cut: bool) -> Series:
    return [(-x[0]).log() + x[0].arithmetic.i_pi if is_on_cut else x[0].log(), *_log_tail(x)]


def sqrt(x: Series, is_on_cut: bool) -> Series:
    arithmetic = x[0].arithmetic
    root = (-x[0]).sqrt() * arithmetic.i if is_on_cut else x[0].sqrt()
    return _times_exponential(root, [term * arithmetic.half for term in _log_tail(x)])


def exp(x: Series) -> Series:
    """An error δ ≤ 1 of the argument makes a relative one below 2δ."""
    first, arithmetic = x[0], x[0].arithmetic
    if first.log2_modulus > max(_LOG2_LARGEST_EXPONENT, float(first.error) + 1):
        raise InputError("is too large for exp, sin, cos or a power")
    if first.error > 0:
        return [arithmetic.number(1).widened(math.inf)] * len(x)
    value = arithmetic.backend.exp(first.value)
    error = arithmetic.backend.log2_modulus(value) + log2_sum(first.error + 1, 2 - arithmetic.backend.bits)
    return _times_exponential(arithmetic.tracked(value, error), x[1:])


def _circular(combine: Callable[[Tracked, Tracked], Tracked], x: Series) -> Series:
    i = x[0].arithmetic.i
    return list(map(combine, exp([term * i for term in x]), exp([-term * i for term in x])))


def sin(x: Series) -> Series:
    return _circular(lambda up, down: (down - up) * up.arithmetic.i * up.arithmetic.half, x)


def cos(x: Series) -> Series:
    return _circular(lambda up, down: (up + down) * up.arithmetic.half, x)


def dilog(x: Series, complement: Series, is_on_cut: bool) -> Series:
    """Li₂(x), with Li₂′ = −ln(1 − x) x′/x. `complement` is 1 − x, whose cut this is."""
    logs = log(complement, is_on_cut)
    first = dilog_of_complement(complement[0], x[0], logs[0])
    return [first, *(-term for term in _integral(_product(_quotient(_derivative(x), x), logs)))]


def small_dilog(x: Series) -> Series:
    """Li₂(x) = x (1 + x (1/4 + x (1/9 + …))), for an x that vanishes at ε = 0."""
    total = [x[0].arithmetic.number(0)] * len(x)
    for k in range(len(x), 0, -1):
        total = _product(x, [total[0] + mpq(1, k * k), *total[1:]])
    return total
