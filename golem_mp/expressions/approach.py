"""The limit of a formula that is 0/0 at its point, from exact points that close in on it from both sides."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gmpy2 import mpq

from golem_mp.api import arithmetic
from golem_mp.errors import InputError, SingularError
from golem_mp.expressions.digits import Outcome, to_digits
from golem_mp.expressions.series import Integrals, ZeroDivisorError
from golem_mp.expressions.symbols import Problem
from golem_mp.kinematics.reading.expression_tree import Expression, number
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, power_of_two
from golem_mp.precision.error_rules import log2_sum
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.request import Precision

_STEP = 32
"""Bits between the distances of two points that are compared."""
_LEAST_GAIN = 4
"""Bits by which each step must shrink the change. A power h^(1/2) gains 16, and a logarithm none."""
_MOST_CANDIDATES = 6


def limit_of(
    problem: Problem, integrals: Integrals, precision: Precision, divisor: Expression, along: str | None
) -> tuple[Outcome, tuple[str, ...]]:
    """The limit, and the parameters that moved. Only if no single one clears all divisors do several move together."""
    failures: list[str] = []
    for names, resolution in _ways(problem, integrals, precision, divisor, along):
        found = _limit(problem, integrals, precision, names, resolution)
        if isinstance(found, Outcome):
            return found, names
        failures.append(f"along {' and '.join(names)} {found}")
    reason = "; ".join(failures) or (f"it stays zero along {along}" if along else "no parameter moves it")
    raise SingularError(f"{problem.quoted(divisor)} is zero here, and the expression has no limit: {reason}")


def _ways(
    problem: Problem, integrals: Integrals, precision: Precision, divisor: Expression, along: str | None
) -> Iterator[tuple[tuple[str, ...], float]]:
    """Parameters whose move leaves no divisor zero, and the resolution of the formula then."""

    def probe(names: tuple[str, ...]) -> Outcome | Expression:
        try:
            return to_digits(_moved(problem, names, power_of_two(-_STEP)), integrals, replace(precision, digits=5))
        except ZeroDivisorError as error:
            return error.divisor

    is_cleared = False
    for name in [along] if along else problem.parameters_in(divisor)[:_MOST_CANDIDATES]:
        if isinstance(found := probe((name,)), Outcome):
            is_cleared = True
            yield (name,), found.resolution
    names: tuple[str, ...] = ()
    while not (is_cleared or along) and (
        rest := [name for name in problem.parameters_in(divisor) if name not in names]
    ):
        names += (rest[0],)
        if isinstance(found := probe(names), Outcome):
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
) -> Outcome | str:
    """The points are nearer than any small number of the formula, so the change between them is the distance left."""

    def at(sign: int, bits: int, digits: int) -> Outcome:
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


def _change(first: Outcome, second: Outcome) -> Estimate:
    return arithmetic.added(first.estimate, second.estimate, -1, max(first.estimate.bits, second.estimate.bits))


def _reach(change: Estimate) -> float:
    return float(log2_sum(change.log2_modulus, change.error))
