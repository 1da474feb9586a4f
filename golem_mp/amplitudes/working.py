"""Calling a user's function with a working precision."""

import decimal
import inspect
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import gmpy2
import mpmath

from golem_mp.errors import InputError, quote
from golem_mp.precision.binary import bits_for
from golem_mp.stability import amplitude_run

_MPMATH_LOCK = threading.RLock()
"""All threads share mpmath's precision, and the filters of warnings."""


def taking_digits(amplitude: Callable[..., Any]) -> Callable[[int], Any]:
    """The function, called by the keyword `digits` if it has one."""
    if not callable(amplitude):
        raise InputError(f"amplitude = {quote(amplitude)} must be a function of the working digits")
    try:
        signature = inspect.signature(amplitude)
    except ValueError:  # built in
        return amplitude
    named = signature.parameters.get("digits")
    is_keyword = named is not None and named.kind is not named.POSITIONAL_ONLY
    try:
        signature.bind(digits=0) if is_keyword else signature.bind(0)
    except TypeError:
        raise InputError(
            f"the amplitude takes {signature}, but must take the working digits alone: def amplitude(digits)"
        ) from None
    return (lambda digits: amplitude(digits=digits)) if is_keyword else amplitude


@contextmanager
def working_precision(digits: int, upward: bool) -> Iterator[None]:
    """Loops with so many digits, and also mpmath, gmpy2 and `decimal`, all rounding in one direction."""
    binary = gmpy2.context(precision=bits_for(digits + 1), round=gmpy2.RoundUp if upward else gmpy2.RoundDown)
    decimals = decimal.Context(digits + 1, decimal.ROUND_CEILING if upward else decimal.ROUND_FLOOR)
    with _MPMATH_LOCK, mpmath.workdps(digits), binary, decimal.localcontext(decimals):
        settings = mpmath.mp._prec_rounding  # mpmath 1.3 has no public name for the direction
        before, settings[1] = settings[1], "c" if upward else "f"
        token = amplitude_run.CURRENT.set(amplitude_run.AmplitudeRun(digits))
        try:
            yield
        finally:
            amplitude_run.CURRENT.reset(token)
            settings[1] = before
