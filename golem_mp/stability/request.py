"""How a caller wants values computed: the precision, the method, the normalisation and the orders in ε."""

import math
import sys
import traceback
from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from random import Random
from typing import TypedDict

from gmpy2 import mpfr

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.numbers import read_integer, read_number
from golem_mp.precision.backends.registry import BALLS, canonical_name
from golem_mp.precision.binary import bits_for, power_of_two, private_context
from golem_mp.precision.exact import Exact
from golem_mp.reduction import conventions
from golem_mp.reduction.quantities import MODIFIERS
from golem_mp.reduction.rules import Expansion
from golem_mp.stability.quadrature_plan import Quadrature


class AmplitudeRun:
    """What loops and values must know while `stable` runs a user's function. Outside it, there is no run."""

    def __init__(self, digits: int) -> None:
        self.digits = digits
        self._random = Random(digits)

    def nudged(self, real: mpfr, imag: mpfr, error: float, bits: int) -> tuple[mpfr, mpfr]:
        """A coefficient moved within its error, so that the error shows in a comparison of two runs.

        One that is real or imaginary stays so, since it may lie on a branch cut.
        """
        if not math.isfinite(error):
            return real, imag
        context, step = private_context(bits + 32), power_of_two(math.floor(error) - 24)

        def moved(part: mpfr) -> mpfr:
            return context.add(part, self._random.randint(-(2**23), 2**23) * step)

        return moved(real) if real or not imag else real, moved(imag) if imag else imag


AMPLITUDE_RUN: ContextVar[AmplitudeRun | None] = ContextVar("amplitude run", default=None)


DEFAULT_DIGITS = 15
METHODS = ("auto", "reduce", "quadrature", "ray")
_DEFAULT_QUADRATURE = Quadrature()
_HARDWARE_DIGITS = {"float64": 8, "longdouble": 11}


class _SharedOptions(TypedDict, total=False):
    digits: int | None
    backend: str | None
    escalate: bool
    convention: str
    part: str


class BatchOptions(_SharedOptions, total=False):
    """The options of the methods of a `Batch`, whose docstring explains them."""

    threads: int


class Options(_SharedOptions, total=False):
    """The options of the methods of a `Loop`, whose docstring explains them."""

    method: str
    quadrature: Quadrature | None
    order: int
    epsilon: object
    prove: bool
    powers: Sequence[int] | None
    derivative: Sequence[str | int | tuple[int, int]] | None
    cut: Sequence[int] | None


def _digits_for_differences() -> int:
    """Within `mpmath.diff` and its kin, mpmath's precision: their steps are so small that they need all of it."""
    mpmath = sys.modules.get("mpmath")
    if mpmath is None or mpmath.mp.dps <= DEFAULT_DIGITS:
        return 0
    callers = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None))
    return int(mpmath.mp.dps) if "mpmath.calculus.differentiation" in callers else 0


@dataclass(frozen=True, slots=True)
class Precision:
    """`digits` is the target. Without `escalate` it is also the working precision of `mpmath` and `mpfr`."""

    digits: int
    backend: str | None
    escalate: bool
    method: str = "auto"
    quadrature: Quadrature = _DEFAULT_QUADRATURE
    convention: str = conventions.DEFAULT
    order: int = 0
    epsilon: Exact | None = None
    prove: bool = False

    @staticmethod
    def checked(
        digits: object = None,
        backend: object = None,
        escalate: object = True,
        method: object = "auto",
        quadrature: object = None,
        convention: object = conventions.DEFAULT,
        order: object = 0,
        epsilon: object = None,
        prove: object = False,
    ) -> "Precision":
        name = None if backend is None else canonical_name(backend)
        target = _HARDWARE_DIGITS.get(name or "", DEFAULT_DIGITS) if digits is None else read_integer(digits, "digits")
        if target < 1:
            raise InputError(f"digits = {target} must be at least 1")
        if target > limits.DIGITS:
            raise InputError(f"digits = {target:,} is past the limit of {limits.DIGITS:,}")
        for option, given in (("escalate", escalate), ("prove", prove)):
            if given not in (True, False):
                raise InputError(f"{option} = {quote(given)} must be True or False")
        if prove and name not in (None, BALLS):
            raise InputError(f"a proof needs the backend {BALLS}, not {name}: leave the backend out")
        if escalate and (run := AMPLITUDE_RUN.get()):
            target = max(target, run.digits)
        if (needed := _digits_for_differences()) > target:
            if not escalate or needed > limits.DIGITS:
                raise InputError(f"mpmath's differences need values of {needed:,} digits: ask for a derivative instead")
            target = needed
        if not isinstance(method, str) or method not in METHODS:
            raise InputError(f"unknown method {quote(method)}: choose from {', '.join(METHODS)}")
        if not isinstance(quadrature, Quadrature | None):
            raise InputError(f"quadrature = {quote(quadrature)} must be a Quadrature(integrator=..., tolerance=...)")
        return Precision(
            target,
            canonical_name(BALLS) if prove else name,
            bool(escalate),
            method,
            quadrature or _DEFAULT_QUADRATURE,
            conventions.convention_named(convention),
            *read_expansion(order, epsilon),
            bool(prove),
        )

    @property
    def expansion(self) -> Expansion | None:
        """None for the usual series through ε⁰."""
        return Expansion(self.order, self.epsilon) if self.order or self.epsilon is not None else None

    @property
    def ceiling(self) -> int:
        """The most bits that are ever worked with."""
        return bits_for(10 * self.digits + 2000)


def precision_of(options: Mapping[str, object], known: type[_SharedOptions], handled: Sequence[str] = ()) -> Precision:
    """From the keyword arguments of a public method, which says which of the `MODIFIERS` it has `handled`."""
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}: the options are {', '.join(known.__annotations__)}")
    for name in options.keys() & set(MODIFIERS) - set(handled):
        raise TypeError(f"unexpected keyword argument {name!r}: only the methods of a Loop take it")
    return Precision.checked(
        **{name: given for name, given in options.items() if name not in ("part", "threads", *MODIFIERS)}
    )


def read_expansion(order: object, epsilon: object) -> Expansion:
    """The last power of ε that is wanted, or a fixed ε. Either may be None."""
    last = 0 if order is None else read_integer(order, "order")
    if last < 0:
        raise InputError(
            f"order = {quote(last)} must not be negative: it is the last power of eps, and the poles always come"
        )
    if last > limits.ORDER:
        raise InputError(f"order = {quote(last)} is past the limit of {limits.ORDER}")
    if epsilon is None:
        return Expansion(last)
    if last:
        raise InputError(f"order = {last} asks for a series and epsilon for the value at one number: give one of them")
    fixed = read_number(epsilon, "epsilon").value
    if max(abs(fixed.real), abs(fixed.imag)) > limits.EPSILON:
        raise InputError(f"epsilon = {quote(epsilon)} is past the limit of {limits.EPSILON} in size")
    return Expansion(0, fixed)
