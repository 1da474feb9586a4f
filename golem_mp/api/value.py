"""A result: a Laurent series in ε that knows how far it is good."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any, NamedTuple

import mpmath
from gmpy2 import mpfr, mpq

from golem_mp.api import arithmetic, printing
from golem_mp.api.batched_requests import Precomputed
from golem_mp.api.epsilon import ArrayOperand, EpsilonRatio, ratio_of
from golem_mp.errors import quote
from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.linear import ZERO
from golem_mp.kinematics.reading.sympy_numbers import to_sympy
from golem_mp.pickles import State, public
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.backends.software import MpfrBackend
from golem_mp.precision.binary import from_log2, to_mpmath
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.exact import Exact, exact_complex
from golem_mp.stability.estimate import NOUGHT, Estimate
from golem_mp.stability.reports import Integrated, Report
from golem_mp.stability.request import AMPLITUDE_RUN

_GUARD_BITS = 16


class Deferred(NamedTuple):
    """A value's place in a batch. Making its numbers and its report takes longer than computing it did."""

    batch: Precomputed
    column: int
    report: Callable[..., Report]
    """It lacks only the attempts and the face."""
    face: Face


@public("golem_mp")
class Value(ArrayOperand):
    """The coefficients of ε⁻², ε⁻¹, ε⁰ … of an integral or a form factor, with their error.

    `value[n]` is the coefficient of εⁿ: an `mpmath.mpc` that holds every computed digit whatever
    `mpmath.mp.dps` is, or a NumPy scalar if a hardware backend was named and can hold it. A real or imaginary
    part that is well below its error is returned as zero. Printing shows good digits only, and
    `f"{value:.10}"` at most ten of them.

    Values are added to, subtracted from and multiplied by values, numbers, arrays, and ratios of polynomials in
    [`eps`][golem_mp.eps], and divided by all but values. The error is carried along, and `orders` says which powers
    of ε stay known. `sympy.sympify(value)` is the series in `Symbol("eps")`.

    A value at a fixed `epsilon` is the one number `value[0]`, or `complex(value)`. In its arithmetic `eps` stands
    for that ε.
    """

    __slots__ = ("_hardware", "_held_estimate", "_held_report", "_is_infrared_finite", "_uv_pole")

    def __init__(
        self,
        estimate: Estimate | Deferred,
        hardware: str | None = None,
        report: Report | None = None,
        target: int = 0,
        uv_pole: Exact | Callable[[], Exact] | None = ZERO,
        is_infrared_finite: bool = False,
    ) -> None:
        self._is_infrared_finite = is_infrared_finite  # of the result of arithmetic; otherwise the report tells
        self._held_estimate, self._hardware = estimate, None
        self._held_report = estimate if isinstance(estimate, Deferred) else report
        is_series = isinstance(estimate, Deferred) or estimate.epsilon is None
        self._uv_pole = uv_pole if is_series else None  # exact, or a function that gives it, or None
        rounded = _rounded_to(hardware, self._estimate) if hardware else None
        if rounded and rounded.digits >= min(target, self.digits):
            self._held_estimate, self._hardware = rounded, hardware

    @property
    def _estimate(self) -> Estimate:
        if isinstance(held := self._held_estimate, Deferred):
            held = self._held_estimate = held.batch.estimate(held.column)
        return held

    def _state(self) -> State:
        held = {"estimate": self._estimate._asdict(), "hardware": self._hardware, "report": self.report}
        return held | {"uv_pole": exact_uv_pole(self), "is_infrared_finite": self._is_infrared_finite}

    def _restore(self, state: State) -> None:
        self._held_estimate, self._held_report = Estimate(**state["estimate"]), state["report"]
        self._hardware = state["hardware"]
        self._uv_pole, self._is_infrared_finite = state["uv_pole"], state.get("is_infrared_finite", False)

    @property
    def digits(self) -> int:
        """No coefficient is wrong by more than 10^−digits of the largest one, or of `scale` if there is one."""
        held = self._held_estimate
        return held.batch.digits[held.column] if isinstance(held, Deferred) else held.digits

    @property
    def error(self) -> mpmath.mpf:
        """A bound on the absolute error of each coefficient, as an `mpmath.mpf`."""
        return from_log2(self._estimate.error)

    @property
    def radius(self) -> mpmath.mpf | None:
        """After `prove=True`: each true coefficient is certain to lie within this `mpmath.mpf` of the one held.

        It is None for every value that is not proved, and for the results of arithmetic on values.
        """
        is_nudged = AMPLITUDE_RUN.get() is not None  # that moves a coefficient by less than its error
        return from_log2(self._estimate.error + is_nudged) if self.report and self.report._is_proved else None

    @property
    def scale(self) -> mpmath.mpf | None:
        """For a value that is zero, the size that `digits` refers to, as an `mpmath.mpf`. Otherwise None."""
        held = self._held_estimate
        return None if isinstance(held, Deferred) or held.scale is None else from_log2(held.scale)

    @property
    def orders(self) -> range:
        """The powers of ε that are held. Lower ones are zero, and higher ones unknown."""
        return self._estimate.orders

    @property
    def epsilon(self) -> Exact | None:
        """The exact ε of a value at a fixed one, with rational `real` and `imag` parts. None for a series."""
        return self._estimate.epsilon

    @property
    def uv_pole(self) -> Any:
        """The ultraviolet share of `value[-1]`; the rest is infrared.

        It is known exactly, and rounded to the precision of the coefficients. It is None after a division by ε, for a
        product with a value that has poles, and at a fixed ε.
        """
        pole = exact_uv_pole(self)
        if pole is None:
            return None
        backend = HARDWARE[self._hardware] if self._hardware else MpfrBackend(self._estimate.bits)
        with backend.active():
            number = backend.number(pole)
            return number if self._hardware else to_mpmath(number.real, number.imag)

    @property
    def report(self) -> Report | None:
        """How the value was computed; None for the result of arithmetic on values."""
        if isinstance(held := self._held_report, Deferred):
            held = self._held_report = held.report(held.batch.attempts(held.column), _face=held.face)
        return held

    def __getitem__(self, order: int) -> Any:
        if not isinstance(order, Integral):
            raise TypeError(f"a value is indexed by a power of eps, such as -2, -1 or 0, not {quote(order)}")
        if order >= self.orders.stop:
            if self.epsilon is not None:
                raise IndexError(f"a value at epsilon = {self.epsilon} is no series: its number is value[0]")
            raise IndexError(
                f"the coefficient of eps^{order} is not known: the series ends at eps^{self.orders[-1]}; "
                f"ask the loops for an order= that is higher by {order - self.orders[-1]}"
            )
        return self._coefficient(int(order))

    def _coefficient(self, order: int) -> Any:
        real, imag = self._parts(order)
        if (run := AMPLITUDE_RUN.get()) and order in self.orders:
            estimate = self._estimate
            real, imag = run.nudged(real, imag, estimate.errors[order - estimate.lowest], estimate.bits)
        if self._hardware:
            with HARDWARE[self._hardware].active():
                return HARDWARE[self._hardware].number(exact_complex(mpq(real), mpq(imag)))
        return to_mpmath(real, imag)

    def __complex__(self) -> complex:
        if self.epsilon is None:
            raise TypeError("a series in eps is not one number: take a coefficient, such as value[0]")
        return complex(self[0])

    def __iter__(self) -> Iterator[Any]:
        return map(self._coefficient, self.orders)

    def _parts(self, order: int) -> tuple[mpfr, mpfr]:
        n = order - self._estimate.lowest
        return printing.shown_parts(self._estimate, n) if n >= 0 else (NOUGHT, NOUGHT)

    def __format__(self, specification: str) -> str:
        return printing.as_text(self._estimate, printing.digits_to_show(specification, self.digits, "a value"))

    def _repr_latex_(self) -> str:
        return printing.as_latex(self._estimate, self.digits)

    def _sympy_(self) -> Any:
        terms = ((order, exact_complex(*map(mpq, self._parts(order)))) for order in self.orders)
        return to_sympy(terms, self.digits + 1)

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        where = "" if self.epsilon is None else f" at eps = {printing.epsilon_as_text(self.epsilon)}"
        return f"<Value {self}{where} to {self.digits} digits>"

    def conjugate(self) -> Value:
        """The value with each coefficient conjugated, which takes ε as real."""
        return self._mapped(self._estimate.conjugated(), lambda pole: pole.conjugate())

    @property
    def real(self) -> Value:
        """The value with the real part of each coefficient."""
        return self._mapped(arithmetic.part(self._estimate, "real"), lambda pole: pole.real)

    @property
    def imag(self) -> Value:
        """The value with the imaginary part of each coefficient."""
        return self._mapped(arithmetic.part(self._estimate, "imag"), lambda pole: pole.imag)

    def __add__(self, other: object) -> Value:
        return self._sum(other, 1)

    def __sub__(self, other: object) -> Value:
        return self._sum(other, -1)

    def __mul__(self, other: object) -> Value:
        if isinstance(other, Value):
            bits = max(self._working_bits, other._working_bits)
            result = arithmetic.product(self._as_factor(), other._as_factor(), bits)
            return self._joined(other, result, ZERO if self._first_order() == other._first_order() == 0 else None)
        return NotImplemented if (factor := ratio_of(other)) is None else self._scaled(factor)

    def __truediv__(self, other: object) -> Value:
        if (divisor := ratio_of(other)) is None:
            return NotImplemented
        if not divisor:
            raise ZeroDivisionError("a value was divided by zero")
        return self._scaled(divisor**-1)

    @property
    def _working_bits(self) -> int:
        """Results of arithmetic have their guard bits already."""
        return self._estimate.bits + (_GUARD_BITS if self.report else 0)

    def _first_order(self) -> int:
        """Below it the coefficients are known to vanish, however they were rounded."""
        if self.epsilon is not None:
            return 0
        if not is_infrared_finite(self) or (pole := exact_uv_pole(self)) is None:
            return self.orders.start
        return -1 if pole else 0

    def _as_factor(self) -> Estimate:
        return arithmetic.starting_at(self._estimate, self._first_order())

    def _scaled(self, factor: EpsilonRatio) -> Value:
        at_zero = factor._coefficients[0] if factor else 0
        result = arithmetic.scaled(self._estimate, factor, self._working_bits)
        return self._mapped(result, lambda pole: at_zero * pole if factor._divisor[0] else None)

    def _sum(self, other: object, sign: int) -> Value:
        if isinstance(other, Value):
            bits = max(self._working_bits, other._working_bits)
            ours, theirs = exact_uv_pole(self), exact_uv_pole(other)
            pole = None if ours is None or theirs is None else ours + sign * theirs
            return self._joined(other, arithmetic.added(self._estimate, other._estimate, sign, bits), pole)
        if (term := ratio_of(other)) is None:
            return NotImplemented  # type: ignore[no-any-return]
        result = arithmetic.shifted(self._estimate, sign * term, self._working_bits)
        return self._mapped(result, lambda pole: pole if term._divisor[0] else None)

    def _mapped(self, result: Estimate, new_pole: Callable[[Exact], Exact | None]) -> Value:
        pole = exact_uv_pole(self)
        result = result._replace(bits=self._working_bits)
        pole = None if pole is None else new_pole(pole)
        return Value(result, self._hardware, uv_pole=pole, is_infrared_finite=is_infrared_finite(self))

    def _joined(self, other: Value, result: Estimate, uv_pole: Exact | None) -> Value:
        hardware = self._hardware if self._hardware == other._hardware else None
        is_finite = is_infrared_finite(self) and is_infrared_finite(other)
        return Value(result, hardware, uv_pole=uv_pole, is_infrared_finite=is_finite)


def is_infrared_finite(value: Value) -> bool:
    """True only if it is certain. Every soft or collinear pole needs a massless propagator i with some S_ij = 0."""
    if value.report is None or value._is_infrared_finite:
        return value._is_infrared_finite
    s, face = value.report._geometry.s, value.report._face
    return all(s[i][i] or s[i][j] for i in face for j in face if i != j)


def integrated_of(value: Value) -> Integrated | None:
    """A batch owes nothing to quadrature."""
    return report._integrated if isinstance(report := value._held_report, Report) else None


def exact_uv_pole(value: Value) -> Exact | None:
    if callable(value._uv_pole):
        value._uv_pole = value._uv_pole()
    return value._uv_pole


def modulus_of(value: Value) -> Value:
    """|value[0]|, with its error."""
    return Value(arithmetic.modulus(value._estimate), uv_pole=None)


def decimal_parts(value: Value, digits: int) -> list[tuple[str, str]]:
    """Each coefficient's real and imaginary part, down to the place of the largest one's last wanted digit."""
    if isinstance(held := value._held_estimate, Deferred):
        return held.batch.decimals(held.column, digits)
    return printing.decimals(value._estimate, digits)


def _rounded_to(hardware: str, estimate: Estimate) -> Estimate | None:
    """The estimate with the error of storing it in a NumPy type; None if it is out of that type's range."""
    backend = HARDWARE[hardware]
    if estimate.log2_modulus == -math.inf:
        return estimate
    if not backend.underflow + 2 * backend.bits < estimate.log2_modulus < backend.overflow:
        return None
    if estimate.bits <= backend.bits:
        return estimate
    rounding = estimate.log2_modulus - backend.bits + 0.25  # a little more, for parts that are set to zero
    errors = tuple(
        log2_sum(error, rounding) if coefficient != 0 else error
        for error, coefficient in zip(estimate.errors, estimate.coefficients, strict=True)
    )
    return estimate._replace(errors=errors)
