"""The protocol that every arithmetic implements.

A backend's *numbers* are its scalars and NumPy arrays of them; they support +, − and ×.
Moduli and errors are kept as their log₂, in a float or an array of floats: −inf for zero, +inf for a number
that is not finite. These never overflow, so one error analysis serves every precision.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeAlias

from gmpy2 import mpq

Numbers: TypeAlias = Any
"""Each backend has types of its own, mostly from libraries without annotations. Kernels see only `Tracked`."""
Doubles: TypeAlias = Any
"""Doubles or truth values in the shape of some numbers: a scalar, an array, or their stand-in on a batch's tape."""
Exact: TypeAlias = mpq
"""An exact number. Complex ones, and the others that have the arithmetic of an mpq, derive from `LikeMpq`."""
ExactLike: TypeAlias = Exact | int
"""What may be turned into a number, or added to or multiplied with one. The quotient of two ints would not be exact."""


class Backend(Protocol):
    """Complex floating-point arithmetic at one precision. Functions take their principal branch."""

    name: str
    bits: int
    """Length of the significand: one operation has a relative error of about 2^−bits."""
    underflow: float
    """log₂ of the modulus below which numbers lose their relative accuracy."""

    def active(self) -> AbstractContextManager[object]:
        """The context in which the numbers may be operated on. It restores the caller's settings."""

    def number(self, exact: ExactLike) -> Numbers:
        """The scalar nearest to an exact number."""

    def array(self, scalars: Sequence[Numbers]) -> Numbers:
        """A vector of this backend's scalars."""

    def zeros(self, shape: tuple[int, ...]) -> Numbers: ...

    def export(self, scalar: Numbers) -> Any:
        """The same finite number as a gmpy2 mpfr or mpc, unrounded."""

    def log2_modulus(self, z: Numbers) -> Doubles: ...

    def phase(self, z: Numbers) -> Doubles:
        """arg z in double precision, for choosing between branches. A ball that is too wide for that gives NaN."""

    def rough_imag(self, z: Numbers) -> Doubles:
        """Im z of a logarithm in double precision; 0 if it is not finite. A ball that is too wide gives NaN."""

    def rounding(self, log2_modulus: Doubles) -> Doubles:
        """log₂ of the error in storing a number of this modulus; +inf if it overflows."""

    def divide(self, numerator: Numbers, denominator: Numbers) -> Numbers:
        """The quotient; not finite, but no exception, for a zero denominator."""

    def sqrt(self, z: Numbers) -> Numbers: ...

    def exp(self, z: Numbers) -> Numbers: ...

    def log(self, z: Numbers) -> Numbers:
        """ln z, with an absolute error of a few roundings of max(1, |ln z|)."""

    def log1p(self, z: Numbers) -> Numbers:
        """ln(1 + z), with a small relative error also for small z."""
