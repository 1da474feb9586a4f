"""A computed series with its error bounds, and the digits that these allow one to claim."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from gmpy2 import mpc, mpfr, mpq

from golem_mp.precision.backends.software import MpfrBackend
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus, from_mpc, power_of_two, private_context
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent

NOUGHT = mpfr(0, 2)
SAFETY = 1.0
"""Bits added to each running bound. They also pay for setting parts that are mere noise to zero."""
PRINTING_MARGIN = 0.15
"""Digits held back, so that a claim survives rounding to decimals and holds against the true value too."""


def good_digits(log2_modulus: float, error: float) -> int:
    """The digits of a number with this modulus and this error, both as log₂."""
    if not log2_modulus > error:
        return 0
    return max(0, math.floor((log2_modulus - error) / BITS_PER_DIGIT - PRINTING_MARGIN))


def bits_to_claim(digits: int) -> float:
    """How far an error must lie below a value for `good_digits` to reach `digits`."""
    return (digits + PRINTING_MARGIN) * BITS_PER_DIGIT


class Estimate(NamedTuple):
    """Laurent coefficients as gmpy2 numbers of `bits` bits, from ε^lowest on. The rest are log₂."""

    lowest: int
    coefficients: tuple[mpc | mpfr, ...]
    errors: tuple[float, ...]
    log2_modulus: float
    """Of the largest coefficient."""
    bits: int
    scale: float | None = None
    """For a value that is zero: what its error is measured against."""
    epsilon: Exact | None = None
    """For a value at a fixed ε: that number. The series is then in the distance from it."""

    @staticmethod
    def of(block: Laurent, row: int, sign: int = 1, exponent: int = 0) -> "Estimate":
        """sign · 2^exponent times one row of a block. A coefficient that is not finite becomes 0 ± ∞."""
        series = block.coefficients
        backend = series.arithmetic.backend
        log2_moduli = series.log2_modulus[:, row].tolist()
        multiply, factor = _scaling(backend.bits, sign, exponent)
        coefficients = tuple(
            multiply(backend.export(value), factor) if abs(log2_modulus) < math.inf else NOUGHT
            for value, log2_modulus in zip(series.value[:, row], log2_moduli, strict=True)
        )
        errors = tuple(error + SAFETY + exponent for error in series.error[:, row].tolist())
        return Estimate(
            block.lowest,
            coefficients,
            errors,
            max(log2_modulus if log2_modulus < math.inf else -math.inf for log2_modulus in log2_moduli) + exponent,
            backend.bits,
        )

    @staticmethod
    def rounded(lowest: int, exact: Sequence[Exact], bits: int, scale: float) -> "Estimate":
        """Exact coefficients. The `scale` is for the case that all are zero."""
        backend, log2_moduli = MpfrBackend(bits), list(map(exact_log2_modulus, exact))
        with backend.active():
            coefficients = tuple(map(backend.number, exact))
        errors = tuple(log2_modulus - bits + SAFETY for log2_modulus in log2_moduli)
        return Estimate(lowest, coefficients, errors, max(log2_moduli), bits, None if any(exact) else scale)

    def measured_against(self, better: "Estimate") -> "Estimate":
        """The same numbers, with the error |self − better| + error of better where that is the smaller bound."""
        context = private_context(better.bits)
        errors = []
        for ours, own, theirs, other in zip(
            self.coefficients, self.errors, better.coefficients, better.errors, strict=True
        ):
            distance = exact_log2_modulus(mpq(context.abs(context.sub(ours, theirs))))
            errors.append(min(own, log2_sum(distance + SAFETY / 2, other)))
        return self._replace(errors=tuple(errors))

    def conjugated(self) -> "Estimate":
        with private_context(self.bits):
            return self._replace(coefficients=tuple(c.real - c.imag * 1j if c.imag else c for c in self.coefficients))

    def widened(self, further: Iterable[float]) -> "Estimate":
        """With a further error in each order."""
        return self._replace(errors=tuple(log2_sum(*pair) for pair in zip(self.errors, further, strict=True)))

    def zero_within(self, error: float, scale: float | None) -> "Estimate":
        zeros, errors = (NOUGHT,) * len(self.errors), (error,) * len(self.errors)
        return self._replace(coefficients=zeros, errors=errors, log2_modulus=-math.inf, scale=scale)

    def as_zero(self, scale: float) -> "Estimate":
        """For a value that `is_hidden`."""
        return self.zero_within(max(self.log2_modulus, self.error) + 1, scale)

    @property
    def is_hidden(self) -> bool:
        """Whether it cannot be told from zero."""
        return not self.log2_modulus > self.error + 2

    @property
    def orders(self) -> range:
        return range(self.lowest, self.lowest + len(self.coefficients))

    @property
    def exact_coefficients(self) -> list[Exact]:
        with private_context(self.bits):
            return [from_mpc(z) for z in self.coefficients]

    @property
    def has_pole(self) -> bool:
        """Whether the coefficient of a negative power stands out from its error."""
        context, poles = private_context(self.bits), self.coefficients[: -self.lowest]
        return any(
            exact_log2_modulus(mpq(context.abs(c))) > error for c, error in zip(poles, self.errors, strict=False)
        )

    @property
    def may_have_pole(self) -> bool:
        return max(self.errors[: -self.lowest]) > -math.inf

    def without_poles(self) -> "Estimate":
        return self._replace(coefficients=(NOUGHT,) * -self.lowest + self.coefficients[-self.lowest :])

    @property
    def error(self) -> float:
        return max(self.errors)

    @property
    def digits(self) -> int:
        error = self.error
        if error == -math.inf:
            return math.floor(self.bits / BITS_PER_DIGIT)
        return good_digits(self.log2_modulus if self.scale is None else self.scale, error)


@lru_cache(maxsize=64)
def _scaling(bits: int, sign: int, exponent: int) -> tuple[Callable[[mpc, mpfr], mpc], mpfr]:
    context = private_context(bits)
    return context.mul, mpfr(sign * power_of_two(exponent), bits, context)
