"""The digits of a whole formula: its integrals are asked for as many more as its terms cancel."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from golem_mp import limits
from golem_mp.api.arithmetic import sliced
from golem_mp.errors import InputError, UnavailableError
from golem_mp.expressions.series import Integrals, Run, UndecidedError
from golem_mp.expressions.symbols import Problem, constant
from golem_mp.expressions.terms import Term
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.reading.numbers import Reading
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, exact_log2_modulus
from golem_mp.stability.estimate import NOUGHT, Estimate
from golem_mp.stability.reports import Attempt
from golem_mp.stability.request import Precision

_SPARE_DIGITS = 5
_PATIENCE = 4
"""Nothing is called zero before so many times the digits, as for a single integral."""


class Outcome(NamedTuple):
    estimate: Estimate
    term: Term
    attempts: tuple[Attempt, ...]
    has_poles: bool
    """Whether any part has one."""
    resolution: float
    """The bits by which its numbers and the terms of its sums can hide each other."""


def to_digits(problem: Problem, integrals: Integrals, precision: Precision) -> Outcome:
    target, ceiling = precision.digits, min(math.floor(precision.ceiling / BITS_PER_DIGIT), limits.DIGITS + 1000)
    resolution = length = 2.0 * max(formula.length for formula in problem.formulas)
    working, depth = target + _SPARE_DIGITS, _depth(target, length)
    attempts: list[Attempt] = []
    while True:
        is_last = working >= ceiling
        start = partial(
            Run, integrals=integrals, precision=replace(precision, digits=working), is_deep=working >= depth or is_last
        )
        run = start(problem)
        try:
            term = _with_finite_marks(run.result(), problem, start)
        except UndecidedError:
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
            return Outcome(estimate, term, tuple(attempts), run.has_poles, resolution)
        if is_hidden:
            working = min(3 * working, depth if depth > working else ceiling, ceiling)
        else:
            working = min(working + target - estimate.digits + _SPARE_DIGITS, ceiling)


def _depth(target: int, resolution: float) -> int:
    return max(_PATIENCE * (target + _SPARE_DIGITS), target + _SPARE_DIGITS + math.ceil(resolution / BITS_PER_DIGIT))


def _with_finite_marks(term: Term, problem: Problem, start: Callable[[Problem], Run]) -> Term:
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
