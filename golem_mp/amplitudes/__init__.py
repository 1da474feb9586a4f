"""A user's function of many loops, rerun at rising precision until its result holds."""

import math
import warnings
from collections.abc import Callable
from typing import Any

from golem_mp import limits
from golem_mp.amplitudes.climb import Climb
from golem_mp.amplitudes.result import StableResult, StableRun
from golem_mp.errors import InputError, PrecisionWarning, quote
from golem_mp.kinematics.reading.numbers import read_integer, read_number
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.stability.request import Precision

__all__ = ["StableResult", "StableRun", "stable"]


def stable(
    amplitude: Callable[..., Any], digits: int | None = None, *, scale: object = None, ceiling: int | None = None
) -> StableResult:
    """Run `amplitude(digits)` with more and more working digits, until two runs agree to the digits asked for.

    While the function runs, loops, mpmath, gmpy2 and `decimal` work with those digits. Rounding is down in one run and
    up in the next, which exposes a small quantity that was rounded away. The caller's settings are then put back.

    Args:
        amplitude: Takes the working digits. It returns a `Value` or a number, or lists, tuples, arrays and dicts of
            them.
        digits: The least number of good digits in each entry of the result; 15 by default.
        scale: For a result that may be zero: entries that are smaller are measured against this size.
        ceiling: The most working digits; by default 2 × `digits` + 1,000.

    Raises:
        SingularError: Or any other `ArithmeticError` of the function, if it still comes at the ceiling.

    A result that falls short comes with a `PrecisionWarning`.

    >>> import mpmath
    >>> print(f"{stable(lambda digits: 1 - mpmath.cos('1e-70'), digits=20):.5}")
    5.0000e-141
    """
    target = Precision.checked(digits).digits
    most = min(2 * target + 1000, limits.DIGITS) if ceiling is None else read_integer(ceiling, "ceiling")
    if ceiling is not None and not target < most <= limits.DIGITS:
        raise InputError(f"ceiling = {most:,} must lie above digits = {target}, up to the limit of {limits.DIGITS:,}")
    floor = -math.inf
    if scale is not None:
        size = read_number(scale, "scale").value
        if size.imag or not size > 0:
            raise InputError(f"scale = {quote(scale)} must be positive")
        floor = exact_log2_modulus(size)

    climb = Climb(amplitude, target, most, floor)
    result = climb.result()
    # Those of earlier runs are about kinematics that have since been refined.
    for caught in climb.warnings:
        warnings.warn_explicit(caught.message, caught.category, caught.filename, caught.lineno)
    if result.digits < target:
        lack = f"the result has {result.digits} of {target} digits: {'; '.join(result.notes)}"
        warnings.warn(lack, PrecisionWarning, stacklevel=2)
    return result
