"""A result: a Laurent series in ε that knows how far it is good."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq

from golem_mp.epsilon import coefficients_of
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.exact import exact_complex
from golem_mp.precision.backend import Exact
from golem_mp.precision.binary import from_size, private_context, to_mpmath
from golem_mp.precision.decimals import joined, leading_place, scientific
from golem_mp.precision.laurent import Laurent, combine, pole_order
from golem_mp.precision.registry import HARDWARE
from golem_mp.precision.software import MpfrBackend
from golem_mp.precision.tracked import Arithmetic, Tracked, add_sizes
from golem_mp.stability import amplitude_run
from golem_mp.stability.estimate import NOUGHT, Estimate
from golem_mp.stability.report import Report

_GUARD_BITS = 16


class Value:
    """The coefficients of ε⁻², ε⁻¹, ε⁰ … of an integral or a form factor, with their error.

    `value[n]` is the coefficient of εⁿ: an `mpmath.mpc` that holds every computed digit whatever
    `mpmath.mp.dps` is, or a NumPy scalar if a hardware backend was named and can hold it. A real or imaginary
    part that is well below its error is returned as zero. Printing shows good digits only, and
    `f"{value:.10}"` at most ten of them.

    Values add to and subtract from values, numbers and polynomials in [`eps`][golem_mp.eps], and are
    multiplied and divided by numbers and such polynomials. The error is carried along.

    A value at a fixed `epsilon` is the one number `value[0]`, or `complex(value)`. In its arithmetic `eps` stands
    for that ε.
    """

    __slots__ = ("_estimate", "_hardware", "_report", "_uv_pole")
    __array_ufunc__ = None  # so that a NumPy scalar on the left defers to this class

    def __init__(
        self,
        estimate: Estimate,
        hardware: str | None = None,
        report: Report | None = None,
        target: int = 0,
        uv_pole: Exact = 0,
    ) -> None:
        self._uv_pole = uv_pole if estimate.epsilon is None else None  # exact, or a function that gives it, or None
        rounded = _rounded_to(hardware, estimate) if hardware else None
        fits = rounded is not None and rounded.digits >= min(target, estimate.digits)
        self._estimate = rounded if rounded and fits else estimate
        self._hardware = hardware if fits else None
        self._report = report

    @property
    def digits(self) -> int:
        """No coefficient is wrong by more than 10^−digits of the largest one, or of `scale` if there is one."""
        return self._estimate.digits

    @property
    def error(self) -> Any:
        """A bound on the absolute error of each coefficient, as an `mpmath.mpf`."""
        return from_size(self._estimate.error)

    @property
    def radius(self) -> Any:
        """After `prove=True`: each true coefficient is certain to lie within this `mpmath.mpf` of the one held.

        It is None for every value that is not proved, and for the results of arithmetic on values.
        """
        is_nudged = amplitude_run.CURRENT.get() is not None  # that moves a coefficient by less than its error
        return from_size(self._estimate.error + is_nudged) if self._report and self._report._is_proved else None

    @property
    def scale(self) -> Any:
        """For a value that is zero, the size that `digits` refers to, as an `mpmath.mpf`. Otherwise None."""
        return None if self._estimate.scale is None else from_size(self._estimate.scale)

    @property
    def orders(self) -> range:
        """The powers of ε that are held. Lower ones are zero, and higher ones unknown."""
        return range(self._estimate.lowest, self._estimate.lowest + len(self._estimate.coefficients))

    @property
    def epsilon(self) -> Any:
        """The exact ε of a value at a fixed one, with rational `real` and `imag` parts. None for a series."""
        return self._estimate.epsilon

    @property
    def uv_pole(self) -> Any:
        """The ultraviolet share of `value[-1]`; the rest is infrared. None after a division by ε, and at a fixed ε.

        It is known exactly, and rounded to the precision of the coefficients.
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
        return self._report

    def __getitem__(self, order: int) -> Any:
        if not isinstance(order, int | np.integer):
            raise TypeError(f"a value is indexed by a power of eps, such as -2, -1 or 0, not {quote(order)}")
        if order >= self.orders.stop:
            if self.epsilon is not None:
                raise IndexError(f"a value at epsilon = {self.epsilon} is no series: its number is value[0]")
            raise IndexError(f"the coefficient of eps^{order} is not known: the series ends at eps^{self.orders[-1]}")
        return self._coefficient(int(order))

    def _coefficient(self, order: int) -> Any:
        real, imag = self._parts(order)
        if (run := amplitude_run.CURRENT.get()) and order in self.orders:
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

    def _parts(self, order: int) -> tuple[Any, Any]:
        estimate, n = self._estimate, order - self._estimate.lowest
        if n < 0:
            return NOUGHT, NOUGHT
        # With no good digit at all, the numbers are left as they came out, for the study of instabilities.
        noise = estimate.errors[n] - 2 if estimate.size > estimate.error else -math.inf
        with private_context(estimate.bits):  # gmpy2 holds even a part to the caller's range of exponents
            real, imag = estimate.coefficients[n].real, estimate.coefficients[n].imag
        return real if gmpy2.get_exp(real) > noise else NOUGHT, imag if gmpy2.get_exp(imag) > noise else NOUGHT

    def __format__(self, specification: str) -> str:
        if specification and not (specification[0] == "." and specification[1:].isdecimal()):
            raise InputError(f"a value is formatted with a number of digits, like '.10', not {quote(specification)}")
        digits = min(self.digits, int(specification[1:] or self.digits))
        if not digits:
            return "(no good digit)"
        terms = [
            f"({number}){_power(order)}" if order or " " in number else number
            for order, parts in zip(self.orders, decimal_parts(self, digits), strict=True)
            if (number := joined(*parts, space=" ")) != "0"
        ]
        return " + ".join(terms).replace(" + -", " - ") or "0"

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        where = "" if self.epsilon is None else f" at eps = {self.epsilon}"
        return f"<Value {self}{where} to {self.digits} digits>"

    def __neg__(self) -> Value:
        return self * -1

    def __pos__(self) -> Value:
        return self

    def __add__(self, other: object) -> Value:
        return self._sum(1, other, 1)

    __radd__ = __add__

    def __sub__(self, other: object) -> Value:
        return self._sum(1, other, -1)

    def __rsub__(self, other: object) -> Value:
        return self._sum(-1, other, 1)

    def __mul__(self, other: object) -> Value:
        factor = coefficients_of(other)
        return NotImplemented if factor is None else _linear([(factor, self)])

    __rmul__ = __mul__

    def __truediv__(self, other: object) -> Value:
        divisor = coefficients_of(other)
        if divisor is None:
            return NotImplemented
        if not any(divisor):
            raise ZeroDivisionError("a value was divided by zero")
        return _linear([([1], self)], divisor=divisor)

    def _sum(self, own_sign: int, other: object, other_sign: int) -> Value:
        if isinstance(other, Value):
            return _linear([([own_sign], self), ([other_sign], other)])
        polynomial = coefficients_of(other)
        if polynomial is None:
            return NotImplemented  # type: ignore[no-any-return]
        return _linear([([own_sign], self)], [other_sign * term for term in polynomial])


def exact_uv_pole(value: Value) -> Exact:
    if callable(value._uv_pole):
        value._uv_pole = value._uv_pole()
    return value._uv_pole


def decimal_parts(value: Value, digits: int) -> list[tuple[str, str]]:
    """Each coefficient's real and imaginary part, down to the place of the largest one's last wanted digit."""
    parts = [[mpq(part) for part in value._parts(order)] for order in value.orders]
    largest = max(abs(part) for pair in parts for part in pair)
    place = leading_place(largest) - digits + 1 if largest else 0
    return [(scientific(real, place), scientific(imag, place)) for real, imag in parts]


def _power(order: int) -> str:
    if not order:
        return ""
    return f"{'*' if order > 0 else '/'}eps{f'^{abs(order)}' if abs(order) > 1 else ''}"


def _rounded_to(hardware: str, estimate: Estimate) -> Estimate | None:
    """The estimate with the error of storing it in a NumPy type; None if it is out of that type's range."""
    backend = HARDWARE[hardware]
    if estimate.size == -math.inf:
        return estimate
    if not backend.underflow + 2 * backend.bits < estimate.size < backend.overflow:
        return None
    if estimate.bits <= backend.bits:
        return estimate
    rounding = estimate.size - backend.bits + 0.25  # a little more, for parts that are set to zero
    errors = tuple(
        add_sizes(error, rounding) if coefficient != 0 else error
        for error, coefficient in zip(estimate.errors, estimate.coefficients, strict=True)
    )
    return estimate._replace(errors=errors)


def _linear(
    terms: Sequence[tuple[Sequence[Exact], Value]],
    constant: Sequence[Exact] = (),
    divisor: Sequence[Exact] = (1,),
) -> Value:
    """[Σ polynomial(ε) · value + constant(ε)] / divisor(ε), at the precision of the most precise value."""
    values = [value for _, value in terms]
    epsilon = values[0].epsilon
    if any(value.epsilon != epsilon for value in values):
        names = ("a series" if value.epsilon is None else f"a value at epsilon = {value.epsilon}" for value in values)
        raise InputError(f"{' and '.join(names)} cannot be added or subtracted")
    if epsilon is not None:
        terms = [([_at(factor, epsilon)], value) for factor, value in terms]
        constant, divisor = [_at(constant, epsilon)], [_at(divisor, epsilon)]
        if not divisor[0]:
            raise ZeroDivisionError(f"a value was divided by a polynomial that is zero at epsilon = {epsilon}")
    # Results of arithmetic have their guard bits already.
    backend = MpfrBackend(max(value._estimate.bits + (_GUARD_BITS if value.report else 0) for value in values))
    arithmetic = Arithmetic(backend)
    orders = range(
        min(value.orders.start for value in values) - pole_order(divisor),
        min(value.orders.stop for value in values) - pole_order(divisor),
    )
    with backend.active():
        blocks = [(factor, _series(arithmetic, value._estimate)) for factor, value in terms]
        if any(constant):
            one = [arithmetic.number(int(not n)) for n in range(max(1, orders.stop + pole_order(divisor)))]
            blocks.append((constant, Laurent.of(0, one)))
        series = combine(blocks, orders, divisor).coefficients[:, 0]
        size = float(series.size.max())
    errors = tuple(series.error.tolist())
    scale = None
    if size == -math.inf and all(value._estimate.scale is not None for value in values):
        depth = min((value._estimate.scale or 0) - value._estimate.error for value in values)
        scale = max(errors) + depth if max(errors) > -math.inf else values[0]._estimate.scale
    estimate = Estimate(orders.start, tuple(series.value), errors, size, backend.bits, scale, epsilon)
    kinds = {value._hardware for value in values}
    poles = [(factor[0], exact_uv_pole(value)) for factor, value in terms if factor]
    is_known = divisor[0] and all(pole is not None for _, pole in poles)
    uv_pole = sum((factor * pole for factor, pole in poles), mpq(0)) / divisor[0] if is_known else None
    return Value(estimate, kinds.pop() if len(kinds) == 1 else None, uv_pole=uv_pole)


def _at(polynomial: Sequence[Exact], epsilon: Exact) -> Exact:
    return sum((term * epsilon**n for n, term in enumerate(polynomial)), mpq(0))


def _series(arithmetic: Arithmetic, estimate: Estimate) -> Laurent:
    numbers = arithmetic.backend.array(estimate.coefficients)
    return Laurent(estimate.lowest, Tracked(arithmetic, numbers, np.array(estimate.errors)).reshape(-1, 1))
