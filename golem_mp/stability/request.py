"""The precision that a caller asks for."""

from dataclasses import dataclass

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading import read_integer
from golem_mp.precision.binary import bits_for
from golem_mp.precision.registry import canonical_name

DEFAULT_DIGITS = 15
_HARDWARE_DIGITS = {"float64": 8, "longdouble": 11}


@dataclass(frozen=True, slots=True)
class Precision:
    """`digits` is the target. Without `escalate` it is also the working precision of `mpmath` and `mpfr`."""

    digits: int
    backend: str | None
    escalate: bool

    @staticmethod
    def checked(digits: object = None, backend: object = None, escalate: object = True) -> "Precision":
        name = None if backend is None else canonical_name(backend)
        target = _HARDWARE_DIGITS.get(name or "", DEFAULT_DIGITS) if digits is None else read_integer(digits, "digits")
        if target < 1:
            raise InputError(f"digits = {target} must be at least 1")
        if target > limits.DIGITS:
            raise InputError(f"digits = {target:,} is past the limit of {limits.DIGITS:,}")
        if escalate not in (True, False):
            raise InputError(f"escalate = {quote(escalate)} must be True or False")
        return Precision(target, name, bool(escalate))

    @property
    def ceiling(self) -> int:
        """The most bits that are ever worked with."""
        return bits_for(10 * self.digits + 2000)
