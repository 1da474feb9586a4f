"""A user's numerator as an exact polynomial, found by calling it once with symbols for k and μ²."""

from __future__ import annotations

import cmath
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from golem_mp.api.epsilon import EpsilonRatio
from golem_mp.api.symbols import ADVICE, Symbolic, check_rank, variable
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.linear import difference
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.polynomials import evaluated, reciprocal, times
from golem_mp.precision.roots import Roots
from golem_mp.reduction.tensor import Numerator


def momenta_array(point: Point) -> Any:
    """The legs, as rows that can be added to k and to each other; None if the point has no vectors."""
    r = point.offsets
    return r and np.array([difference(r[i], r[i - 1]) for i in range(len(r))], dtype=object)


def mass_warning(point: Point, digits: int) -> str | None:
    """`4.18**2` is not the square of the 4.18 in a numerator, so the two would belong to different masses."""
    if digits <= sys.float_info.dig or point.is_literal:
        return None
    for square in (row[i] / -2 for i, row in enumerate(point.s)):
        with suppress(OverflowError, InputError):  # no float is that large
            root = cmath.sqrt(complex(float(square.real), float(square.imag)))
            mass = complex(f"{root:.8g}") if root.imag else float(f"{root.real:.8g}")
            if read_number(mass**2, "m^2").value == square != read_number(mass, "m").value ** 2:
                return (
                    f"masses2 holds {mass**2}, which looks like {mass}**2 rounded to {sys.float_info.dig} digits, but "
                    f"{digits} were asked for: write '{mass}^2' as a string, or give exact=True if the number is meant"
                )
    return None


def mapped(change: Callable[[Any], Any], given: Any) -> Any:
    """Lists and arrays of any depth, with each entry changed. A tuple becomes a list."""
    if isinstance(given, np.ndarray):
        return np.fromiter((mapped(change, entry) for entry in given.flat), object, given.size).reshape(given.shape)
    return [mapped(change, entry) for entry in given] if isinstance(given, list | tuple) else change(given)


def called(numerator: Callable[..., Any]) -> Any:
    """What `numerator(k)` or `numerator(k, mu2)` returns, with a `Symbolic` for each number."""
    k = np.fromiter(map(variable, range(4)), dtype=object)
    arguments = (k, variable(4)) if _takes_mu2(numerator) else (k,)
    try:
        result = numerator(*arguments)
    except (TypeError, ValueError) as error:
        # NumPy and mpmath hide our own error behind theirs, or refuse a symbol before it can speak.
        if isinstance(error, InputError) or not any(word in str(error) for word in ("Symbolic", "dtype('O')")):
            raise
        raise InputError(f"the numerator could not be read as a polynomial ({error}): {ADVICE}") from error
    return mapped(_checked, result.item() if isinstance(result, np.ndarray) and result.size == 1 else result)


def _checked(result: object) -> Symbolic:
    if (symbols := Symbolic.of(result)) is None:
        raise InputError(
            f"the numerator must return one number, or a list or an array of them, not {quote(result)}"
            + ": take its trace, or put a spinor at each end" * hasattr(result, "bar")
        )
    if names := sorted({name for tag in symbols.parts for name, _ in tag.indices}):
        raise InputError(f"the numerator has the open index {names[0]!r}: each name must come twice in a product")
    symbols = symbols.contracted()
    check_rank(symbols.rank)
    return symbols


def polynomials_of(symbols: Symbolic, order: int = 0, epsilon: Exact | None = None) -> dict[Roots, Numerator]:
    """What multiplies each product of square roots, for an integral through ε^order or at a fixed ε."""

    def terms(polynomial: Any) -> Iterator[tuple[tuple[int, ...], Exact]]:
        for powers, coefficient in polynomial.items():
            series = _series(coefficient, order, epsilon) if isinstance(coefficient, EpsilonRatio) else [coefficient]
            yield from (((*powers, n), term) for n, term in enumerate(series) if term)

    return {tag.roots: dict(terms(polynomial)) for tag, polynomial in symbols.parts.items()}


def _series(ratio: EpsilonRatio, order: int, epsilon: Exact | None) -> list[Exact]:
    """A polynomial that does for the ratio in an integral through ε^order, which may have a double pole, or at ε."""
    above, below = ratio._coefficients, ratio._divisor
    if epsilon is not None:
        if not (divisor := evaluated(below, epsilon)):
            raise InputError(f"the numerator divides by a polynomial that is zero at epsilon = {epsilon}")
        return [term / divisor for term in above]
    if not below[0]:
        raise InputError(
            "the numerator has a pole at eps = 0: multiply it by eps, raise order= by 1, and divide the value by eps"
        )
    return list(times(above, reciprocal(below, order + 3)))


def _takes_mu2(numerator: Callable[..., Any]) -> bool:
    """Whether it needs a second argument, or has an optional one whose name says that it is μ²."""
    if not callable(numerator):
        raise InputError(f"numerator = {quote(numerator)} must be a function of k, or of k and mu2")
    try:
        signature = inspect.signature(numerator)
    except ValueError:
        return False

    def binds(count: int) -> bool:
        try:
            signature.bind(*range(count))
        except TypeError:
            return False
        return True

    if not binds(1) and not binds(2):
        raise InputError(f"the numerator must take the arguments (k) or (k, mu2), not {signature}")
    names = list(signature.parameters)
    is_open = any(each.kind is each.VAR_POSITIONAL for each in signature.parameters.values())
    return binds(2) and (not binds(1) or is_open or names[1].lower().startswith(("mu", "μ")))
