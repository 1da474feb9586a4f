"""The digits of a whole formula: its integrals are asked for as many more as its terms cancel.

Where it is 0/0, they are those of its limit, from exact points that close in from both sides.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.api import arithmetic
from golem_mp.api.arithmetic import sliced
from golem_mp.errors import InputError, SingularError, UnavailableError
from golem_mp.expressions.series import Evaluator, Integrals, MayBeZeroError, ZeroDivisorError
from golem_mp.expressions.symbols import Problem, constant
from golem_mp.expressions.terms import Term
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.reading.expression_tree import Expression, number
from golem_mp.kinematics.reading.numbers import Reading
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, exact_log2_modulus, power_of_two
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.exact import Exact
from golem_mp.stability.estimate import NOUGHT, Estimate
from golem_mp.stability.reports import Attempt
from golem_mp.stability.request import Precision

_SPARE_DIGITS = 5
_PATIENCE = 4
"""Nothing is called zero before so many times the digits, as for a single integral."""
_STEP = 32
"""Bits between the distances of two points that are compared."""
_LEAST_GAIN = 4
"""Bits by which each step must shrink the change. A power h^(1/2) gains 16, and a logarithm none."""
_MOST_CANDIDATES = 6


class FormulaResult(NamedTuple):
    estimate: Estimate
    term: Term
    attempts: tuple[Attempt, ...]
    has_poles: bool
    """Whether any part has one."""
    resolution: float
    """The bits by which its numbers and the terms of its sums can hide each other."""


def to_digits(problem: Problem, integrals: Integrals, precision: Precision) -> FormulaResult:
    target, ceiling = precision.digits, min(math.floor(precision.ceiling / BITS_PER_DIGIT), limits.DIGITS + 1000)
    resolution = length = 2.0 * max(formula.length for formula in problem.formulas)
    working, depth = target + _SPARE_DIGITS, _depth(target, length)
    attempts: list[Attempt] = []
    while True:
        is_last = working >= ceiling
        is_deep = working >= depth or is_last
        start = partial(Evaluator, integrals=integrals, precision=replace(precision, digits=working), is_deep=is_deep)
        run = start(problem)
        try:
            term = _with_finite_marks(run.result(), problem, start)
        except MayBeZeroError:
            if is_last:
                raise UnavailableError(
                    "a part of the expression cancels so far that it cannot be told from zero"
                ) from None
            attempts.append(Attempt("mpfr", run.bits, 0))
            working = min(max(depth, 2 * working), ceiling)
            continue
        except RecursionError:
            raise InputError("the expression is nested too deeply, once its parameters are written out") from None
        assert term.series
        estimate = sliced(term.series, min(term.series.lowest, -2), precision.order)._replace(scale=None)
        resolution = length + run.spread
        # Large terms must not hide a value of ordinary size.
        depth = _depth(target, resolution + max(0.0, term.peak))
        is_hidden = estimate.is_hidden
        is_last = (
            is_last or estimate.error == -math.inf or (is_hidden and working >= depth and estimate.error < math.inf)
        )
        if is_last and is_hidden and estimate.error < math.inf:
            estimate = _as_zero(estimate, term.peak, working)
        attempts.append(Attempt("mpfr", run.bits, estimate.digits))
        if is_last or estimate.digits > target:  # one to spare, for `without_noise`
            return FormulaResult(estimate, term, tuple(attempts), run.has_poles, resolution)
        if is_hidden:
            working = min(3 * working, depth if depth > working else ceiling, ceiling)
        else:
            working = min(working + target - estimate.digits + _SPARE_DIGITS, ceiling)


def _depth(target: int, resolution: float) -> int:
    return max(_PATIENCE * (target + _SPARE_DIGITS), target + _SPARE_DIGITS + math.ceil(resolution / BITS_PER_DIGIT))


def _with_finite_marks(term: Term, problem: Problem, start: Callable[[Problem], Evaluator]) -> Term:
    """FormCalc's `Finite` is 1, except in the poles, where it is 0."""
    assert term.series
    if "Finite" not in problem.values or term.series.lowest >= 0:
        return term
    poles = start(problem.with_values({"Finite": constant(Reading(ZERO))})).result().series
    assert poles
    first = min(poles.lowest, -1)
    poles, rest = sliced(poles, first, -1), sliced(term.series, 0, term.series.orders[-1])
    joined = poles._replace(coefficients=poles.coefficients + rest.coefficients, errors=poles.errors + rest.errors)
    return term._replace(series=joined)


def _as_zero(estimate: Estimate, peak: float, working: int) -> Estimate:
    """Measured against the largest term. In sin π there is none, and the error tells what was rounded."""
    scale = max(peak, estimate.error + bits_for(working))
    return estimate.as_zero(scale if scale > -math.inf else 0.0)


def without_noise(estimate: Estimate) -> Estimate:
    """Coefficients that are lost in their errors become zero, and poles beyond ε⁻² that are zero go."""
    moduli = map(exact_log2_modulus, estimate.exact_coefficients)
    noisy = [-math.inf < modulus <= error + 1 for modulus, error in zip(moduli, estimate.errors, strict=True)]
    if estimate.digits:
        coefficients = tuple(
            NOUGHT if is_noise else c for c, is_noise in zip(estimate.coefficients, noisy, strict=True)
        )
        errors = tuple(error + 1.6 * is_noise for error, is_noise in zip(estimate.errors, noisy, strict=True))
        estimate = estimate._replace(coefficients=coefficients, errors=errors)
    first = next((n for n, c in enumerate(estimate.coefficients, start=estimate.lowest) if c != 0), 0)
    return sliced(estimate, min(first, -2), estimate.orders[-1])


def limit_of(
    problem: Problem, integrals: Integrals, precision: Precision, divisor: Expression, along: str | None
) -> tuple[FormulaResult, tuple[str, ...]]:
    """The limit, and the parameters that moved. Only if no single one clears all divisors do several move together."""
    failures: list[str] = []
    for names, resolution in _ways(problem, integrals, precision, divisor, along):
        found = _limit(problem, integrals, precision, names, resolution)
        if isinstance(found, FormulaResult):
            return found, names
        failures.append(f"along {' and '.join(names)} {found}")
    reason = "; ".join(failures) or (f"it stays zero along {along}" if along else "no parameter moves it")
    raise SingularError(f"{problem.quoted(divisor)} is zero here, and the expression has no limit: {reason}")


def _ways(
    problem: Problem, integrals: Integrals, precision: Precision, divisor: Expression, along: str | None
) -> Iterator[tuple[tuple[str, ...], float]]:
    """Parameters whose move leaves no divisor zero, and the resolution of the formula then."""

    def probe(names: tuple[str, ...]) -> FormulaResult | Expression:
        try:
            return to_digits(_moved(problem, names, power_of_two(-_STEP)), integrals, replace(precision, digits=5))
        except ZeroDivisorError as error:
            return error.divisor

    is_cleared = False
    for name in [along] if along else problem.parameters_in(divisor)[:_MOST_CANDIDATES]:
        if isinstance(found := probe((name,)), FormulaResult):
            is_cleared = True
            yield (name,), found.resolution
    names: tuple[str, ...] = ()
    while not (is_cleared or along) and (
        rest := [name for name in problem.parameters_in(divisor) if name not in names]
    ):
        names += (rest[0],)
        if isinstance(found := probe(names), FormulaResult):
            yield names, found.resolution
            return
        divisor = found


def _moved(problem: Problem, names: Sequence[str], distance: Exact) -> Problem:
    """The slopes 1, 8/3, 27/5 … have no simple relation."""
    values = {}
    for n, name in enumerate(names, start=1):
        old = problem.values[name]
        values[name] = replace(old, tree=Expression("sum", (old.tree, number(distance * mpq(n**3, 2 * n - 1)))))
    return problem.with_values(values)


def _limit(
    problem: Problem, integrals: Integrals, precision: Precision, names: Sequence[str], resolution: float
) -> FormulaResult | str:
    """The points are nearer than any small number of the formula, so the change between them is the distance left."""

    def at(sign: int, bits: int, digits: int) -> FormulaResult:
        return to_digits(
            _moved(problem, names, sign * power_of_two(-bits)), integrals, replace(precision, digits=digits)
        )

    first = math.ceil(bits_for(precision.digits + 3) + resolution / 2)
    for bits in (first, 2 * first, 4 * first):
        digits = math.ceil((bits + 2 * _STEP) / BITS_PER_DIGIT)
        far, middle, near = (at(1, bits + n * _STEP, digits) for n in range(3))
        before, after = _change(far, middle), _change(middle, near)
        if not after.is_hidden and after.log2_modulus > before.log2_modulus - _LEAST_GAIN:
            return "it diverges"
        try:
            across = _change(middle, at(-1, bits + _STEP, digits))
        except InputError:  # such as a negative scale: there is only one side
            across = after
        if not across.is_hidden and across.log2_modulus > _reach(before):
            return "the two sides differ"
        estimate = near.estimate.widened([_reach(after)] * len(near.estimate.errors))
        if estimate.is_hidden and bits > first:
            # A zero is measured against the value at the distance 1, if it grows in proportion, and else against 1.
            estimate = estimate.as_zero(0.0 if after.is_hidden else estimate.error + bits + _STEP)
        elif estimate.is_hidden:
            continue
        if estimate.digits > precision.digits:
            break
    last = replace(near.attempts[-1], digits=estimate.digits)
    return near._replace(estimate=estimate, attempts=(last,))


def _change(first: FormulaResult, second: FormulaResult) -> Estimate:
    return arithmetic.added(first.estimate, second.estimate, -1, max(first.estimate.bits, second.estimate.bits))


def _reach(change: Estimate) -> float:
    return float(log2_sum(change.log2_modulus, change.error))
