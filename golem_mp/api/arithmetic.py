"""Sums and products of computed series, with their error bounds and the orders that stay known."""

import math
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpfr, mpq

from golem_mp.api.epsilon import EpsilonRatio
from golem_mp.api.printing import epsilon_as_text
from golem_mp.errors import InputError
from golem_mp.kinematics.linear import ONE
from golem_mp.precision.backends.software import MpfrBackend
from golem_mp.precision.binary import exact_log2_modulus, private_context
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent, combine, multiply, pole_order
from golem_mp.precision.polynomials import Univariate, evaluated, reciprocal, times
from golem_mp.precision.tracked import Arithmetic, Tracked
from golem_mp.stability.estimate import NOUGHT, Estimate

_USUAL_START = -2


def scaled(series: Estimate, factor: EpsilonRatio, bits: int) -> Estimate:
    """A pole of the factor lowers the orders, and nothing raises them."""
    above, below = _polynomials(factor, series.epsilon)
    pole = pole_order(below)
    return _combined([(above, series)], range(series.lowest - pole, series.orders.stop - pole), bits, below)


def shifted(series: Estimate, term: EpsilonRatio, bits: int) -> Estimate:
    """series + term, as far as the series is known."""
    above, below = _polynomials(term, series.epsilon)
    pole, backend = pole_order(below), MpfrBackend(bits)
    orders = range(min(series.lowest, -pole), series.orders.stop)
    with backend.active():
        arithmetic = Arithmetic(backend)
        one = Laurent.of(0, [arithmetic.number(int(not n)) for n in range(max(1, orders.stop + pole))])
        terms = [([ONE], as_block(arithmetic, series))]
        if any(above) and orders.stop + pole > 0:
            terms.append(([ONE], combine([(above, one)], orders, below)))
        return _as_estimate(combine(terms, orders), [series])


def added(left: Estimate, right: Estimate, sign: int, bits: int) -> Estimate:
    """left ± right, as far as both are known."""
    _check_epsilon(left, right, "added or subtracted")
    orders = range(min(left.lowest, right.lowest), min(left.orders.stop, right.orders.stop))
    return _combined([([ONE], left), ([sign * ONE], right)], orders, bits)


def combination(terms: Sequence[tuple[EpsilonRatio, Estimate]], last: int, bits: int) -> Estimate:
    """Σ factor · series through ε^last, which each term must reach."""
    expanded = []
    for factor, series in terms:
        pole, polynomial = pole_order(factor._divisor), factor._coefficients
        if len(factor._divisor) > pole + 1:
            polynomial = times(polynomial, reciprocal(factor._divisor[pole:], max(1, last + 1 + pole - series.lowest)))
        expanded.append((polynomial, series._replace(lowest=series.lowest - pole)))
    return _combined(expanded, range(min(last, *(series.lowest for _, series in expanded)), last + 1), bits)


def _combined(
    terms: Sequence[tuple[Univariate, Estimate]], orders: range, bits: int, divisor: Univariate = (ONE,)
) -> Estimate:
    """Σ polynomial · series / divisor."""
    arithmetic = Arithmetic(MpfrBackend(bits))
    with arithmetic.backend.active():
        blocks = [(polynomial, as_block(arithmetic, series)) for polynomial, series in terms]
        return _as_estimate(combine(blocks, orders, divisor), [series for _, series in terms])


def product(left: Estimate, right: Estimate, bits: int) -> Estimate:
    """(a ε^m + … + O(ε^p)) (b ε^n + … + O(ε^q)) = a b ε^(m+n) + … + O(ε^min(p+n, q+m))."""
    _check_epsilon(left, right, "multiplied")
    arithmetic = Arithmetic(MpfrBackend(bits))
    with arithmetic.backend.active():
        block = multiply(*(_from_leading_order(as_block(arithmetic, factor)) for factor in (left, right)))
        result = _as_estimate(block.padded(min(block.lowest, _USUAL_START)), [left, right])
    if result.log2_modulus == -math.inf and (left.scale, right.scale) != (None, None):
        result = result._replace(scale=sum(x.log2_modulus if x.scale is None else x.scale for x in (left, right)))
    return result


def starting_at(series: Estimate, order: int) -> Estimate:
    """For lower orders that are known to vanish: exact zeros, in place of what rounding has left of them."""
    count = min(order, series.orders.stop) - series.lowest
    return series._replace(
        coefficients=(NOUGHT,) * count + series.coefficients[count:],
        errors=(-math.inf,) * count + series.errors[count:],
    )


def unit_series(terms: int, bits: int) -> Estimate:
    return Estimate(0, (mpfr(ONE, 2), *[NOUGHT] * (terms - 1)), (-math.inf,) * max(1, terms), 0.0, bits)


def sliced(series: Estimate, first: int, last: int) -> Estimate:
    """The orders from first to last, with zeros in front where needed."""
    missing = max(0, series.lowest - first)
    start = max(0, first - series.lowest)
    kept = slice(start, start + last + 1 - first)
    coefficients, errors = (NOUGHT,) * missing + series.coefficients, (-math.inf,) * missing + series.errors
    result = series._replace(lowest=first, coefficients=coefficients[kept], errors=errors[kept])
    return result._replace(log2_modulus=max(map(exact_log2_modulus, result.exact_coefficients)))


def trimmed(series: Estimate) -> Estimate:
    """Without the exact zeros at its start."""
    pairs = enumerate(zip(series.coefficients, series.errors, strict=True))
    first = next((n for n, (c, error) in pairs if error > -math.inf or c != 0), len(series.errors) - 1)
    return sliced(series, series.lowest + first, series.orders[-1]) if first else series


def term(series: Estimate, order: int) -> Estimate:
    """One coefficient, moved to ε⁰."""
    return sliced(sliced(series, order, order)._replace(lowest=0), _USUAL_START, 0)


def part(series: Estimate, name: str) -> Estimate:
    """The `real` or the `imag` part. If it is lost in the error, it is zero, measured against the whole."""
    with private_context(series.bits):
        parts = tuple(getattr(coefficient, name) for coefficient in series.coefficients)
    log2_moduli = [exact_log2_modulus(mpq(each)) for each in parts]
    if max(log2_moduli) > series.error or series.log2_modulus <= series.error:
        return series._replace(coefficients=parts, log2_modulus=max(log2_moduli))
    zeros = (NOUGHT,) * len(parts)
    return series.widened(log2_moduli)._replace(coefficients=zeros, log2_modulus=-math.inf, scale=series.log2_modulus)


def modulus(series: Estimate) -> Estimate:
    """That of the coefficient of ε⁰, as a series that ends with it."""
    n = -series.lowest
    size = private_context(series.bits + 16).abs(series.coefficients[n])
    log2_modulus = exact_log2_modulus(mpq(size))
    errors = (*[-math.inf] * n, log2_sum(series.errors[n], log2_modulus - series.bits - 15))
    return series._replace(coefficients=(*[NOUGHT] * n, size), errors=errors, log2_modulus=log2_modulus)


def _check_epsilon(left: Estimate, right: Estimate, operation: str) -> None:
    if left.epsilon != right.epsilon:
        names = (
            "a series" if x.epsilon is None else f"a value at epsilon = {epsilon_as_text(x.epsilon)}"
            for x in (left, right)
        )
        raise InputError(f"{' and '.join(names)} cannot be {operation}")


def _polynomials(ratio: EpsilonRatio, epsilon: Exact | None) -> tuple[Univariate, Univariate]:
    if epsilon is None:
        return ratio._coefficients, ratio._divisor
    if not (divisor := evaluated(ratio._divisor, epsilon)):
        raise ZeroDivisionError(f"a value was divided by a polynomial that is zero at epsilon = {epsilon}")
    return [evaluated(ratio._coefficients, epsilon)], [divisor]


def as_block(arithmetic: Arithmetic, series: Estimate) -> Laurent:
    numbers = Tracked(arithmetic, arithmetic.backend.array(series.coefficients), np.array(series.errors))
    return Laurent(series.lowest, numbers.reshape(-1, 1))


def _from_leading_order(block: Laurent) -> Laurent:
    """Only exact zeros are dropped: one that is zero within its error would still multiply an unknown order."""
    series = block.coefficients
    reach = np.maximum(series.log2_modulus, series.error)[:-1, 0]
    first = next((n for n, log2_modulus in enumerate(reach) if log2_modulus > -math.inf), len(reach))
    return Laurent(block.lowest + first, series[first:])


def _as_estimate(block: Laurent, sources: Sequence[Estimate]) -> Estimate:
    """A zero that is made of zeros keeps their digits."""
    series = block.coefficients[:, 0]
    log2_modulus, errors, scale = float(series.log2_modulus.max()), tuple(series.error.tolist()), None
    depths = [source.scale - source.error for source in sources if source.scale is not None]
    if log2_modulus == -math.inf and len(depths) == len(sources):
        scale = max(errors) + min(depths) if max(errors) > -math.inf else sources[0].scale
    bits = series.arithmetic.backend.bits
    return Estimate(block.lowest, tuple(series.value), errors, log2_modulus, bits, scale, sources[0].epsilon)
