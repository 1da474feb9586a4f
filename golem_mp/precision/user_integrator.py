"""A caller's integrator, which sees one scalar function at a time and is never taken at its word."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpq

from golem_mp.errors import InputError, quote
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.binary import exact_size, from_mpmath, from_size, power_of_two, private_context, to_mpmath
from golem_mp.precision.integrators import DoubleExponential, Outcome, Rule, Task
from golem_mp.precision.tracked import Tracked, add_sizes


@dataclass(frozen=True, slots=True, kw_only=True)
class UserRule(Rule):
    """`function(f, tolerance)` gives ∫₀¹ f(u) du, or that and an error.

    The value is the function's. Its error is measured against the double-exponential rule.
    """

    function: Callable[..., Any]

    def _integrate(self, task: Task) -> Outcome:
        arithmetic = task.arithmetic
        check = DoubleExponential()._integrate(replace(task, tolerance=-math.inf)).values
        if not (check.error < math.inf).all():
            return Outcome(check, True)
        # Each integral is handed over with a size near 1, for integrators whose tolerance is absolute.
        units = [power_of_two(round(size)) for size in np.maximum(check.size, check.error).tolist()]
        tolerance = from_size(max(task.tolerance, 4.0 - arithmetic.backend.bits))

        @cache
        def samples(u: Exact) -> list[Any]:
            row = [None] * len(units)
            if 0 < u < 1:
                with arithmetic.backend.active():
                    found = task.integrand(arithmetic.vector([u]), arithmetic.vector([1 - u]))[0]
                    found = found * arithmetic.vector([1 / unit for unit in units])
                    row = [
                        arithmetic.backend.export(z) if size < math.inf else None
                        for z, size in zip(found.value, found.size, strict=True)
                    ]
            return [to_mpmath(0, 0) if z is None else to_mpmath(z.real, z.imag) for z in row]

        def component(n: int) -> Callable[[Any], Any]:
            return lambda u: samples(_exact(u, "a node")[0])[n]

        with mpmath.workprec(arithmetic.backend.bits), private_context(arithmetic.backend.bits):
            answers = [_answer(self.function(component(n), tolerance)) for n in range(len(units))]
        scale = arithmetic.vector(units)
        real, imag = (arithmetic.vector([answer[part] for answer in answers]) for part in (0, 1))
        values: Tracked = (real + imag * arithmetic.i) * scale
        error = (values - check).size + 1
        outcome = task.outcome(Tracked(arithmetic, values.value, add_sizes(values.error, check.error)), error)
        stated = np.array([exact_size(answer[2]) for answer in answers]) + scale.size
        return outcome._replace(values=outcome.values.widened(stated))


def _answer(returned: Any) -> tuple[Exact, Exact, Exact]:
    """The real part, imaginary part and stated error."""
    value, error = returned[:2] if isinstance(returned, tuple | list) and len(returned) > 1 else (returned, 0)
    return (*_exact(value, "its result"), sum(map(abs, _exact(error, "its error"))))


def _exact(number: Any, role: str) -> tuple[Exact, Exact]:
    def part(real: Any) -> Exact:
        if hasattr(real, "_mpf_") and not isinstance(real, gmpy2.mpfr):
            if not mpmath.isfinite(real):
                raise ValueError
            return from_mpmath(real)
        return mpq(*map(int, real.as_integer_ratio()))

    try:
        return part(number.real), part(number.imag)
    except (AttributeError, ValueError, OverflowError):
        raise InputError(f"the integrator gave {quote(number)} as {role}, which is not one finite number") from None
