"""The protocol that every backend implements.

A backend's *numbers* are its scalars and NumPy arrays of them; they support +, − and ×.
Moduli and errors are kept as their log₂, in a float or an array of floats: −inf for zero, +inf for a number
that is not finite. These never overflow, so one error analysis serves every precision.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Protocol, TypeVar

from gmpy2 import mpc

from golem_mp.precision import Doubles
from golem_mp.precision.exact import ExactLike

_Own = TypeVar("_Own")


class Backend(Protocol[_Own]):
    """Complex floating-point arithmetic at one precision, on numbers of its own type. Branches are principal."""

    name: str
    bits: int
    """Length of the significand: one operation has a relative error of about 2^−bits."""
    underflow: float
    """log₂ of the modulus below which numbers lose their relative accuracy."""

    def active(self) -> AbstractContextManager[object]:
        """The context in which the numbers may be operated on. It restores the caller's settings."""

    def number(self, exact: ExactLike) -> _Own:
        """The scalar nearest to an exact number."""

    def array(self, scalars: Sequence[_Own]) -> _Own:
        """A vector of this backend's scalars."""

    def zeros(self, shape: tuple[int, ...]) -> _Own: ...

    def export(self, scalar: _Own) -> mpc:
        """The same finite number as a gmpy2 mpfr or mpc, unrounded."""

    def log2_modulus(self, z: _Own) -> Doubles | float: ...

    def phase(self, z: _Own) -> Doubles | float:
        """arg z in double precision, for choosing between branches. A ball that is too wide for that gives NaN."""

    def rough_imag(self, z: _Own) -> Doubles | float:
        """Im z of a logarithm in double precision; 0 if it is not finite. A ball that is too wide gives NaN."""

    def rounding(self, log2_modulus: Doubles | float) -> Doubles | float:
        """log₂ of the error in storing a number of this modulus; +inf if it overflows."""

    def divide(self, numerator: _Own, denominator: _Own) -> _Own:
        """The quotient; not finite, but no exception, for a zero denominator."""

    def sqrt(self, z: _Own) -> _Own: ...

    def exp(self, z: _Own) -> _Own: ...

    def log(self, z: _Own) -> _Own:
        """ln z, with an absolute error of a few roundings of max(1, |ln z|)."""

    def log1p(self, z: _Own) -> _Own:
        """ln(1 + z), with a small relative error also for small z."""
