"""How a caller wants values computed: the precision, the method and the normalisation."""

from dataclasses import dataclass

from golem_mp import conventions, limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading import read_integer
from golem_mp.precision.binary import bits_for
from golem_mp.precision.registry import canonical_name
from golem_mp.stability.quadrature import Quadrature

DEFAULT_DIGITS = 15
METHODS = ("auto", "reduce", "quadrature")
_DEFAULT_QUADRATURE = Quadrature()
_HARDWARE_DIGITS = {"float64": 8, "longdouble": 11}


@dataclass(frozen=True, slots=True)
class Precision:
    """`digits` is the target. Without `escalate` it is also the working precision of `mpmath` and `mpfr`."""

    digits: int
    backend: str | None
    escalate: bool
    method: str = "auto"
    quadrature: Quadrature = _DEFAULT_QUADRATURE
    convention: str = conventions.DEFAULT

    @staticmethod
    def checked(
        digits: object = None,
        backend: object = None,
        escalate: object = True,
        method: object = "auto",
        quadrature: object = None,
        convention: object = conventions.DEFAULT,
    ) -> "Precision":
        name = None if backend is None else canonical_name(backend)
        target = _HARDWARE_DIGITS.get(name or "", DEFAULT_DIGITS) if digits is None else read_integer(digits, "digits")
        if target < 1:
            raise InputError(f"digits = {target} must be at least 1")
        if target > limits.DIGITS:
            raise InputError(f"digits = {target:,} is past the limit of {limits.DIGITS:,}")
        if escalate not in (True, False):
            raise InputError(f"escalate = {quote(escalate)} must be True or False")
        if not isinstance(method, str) or method not in METHODS:
            raise InputError(f"unknown method {quote(method)}: choose from {', '.join(METHODS)}")
        if not isinstance(quadrature, Quadrature | None):
            raise InputError(f"quadrature = {quote(quadrature)} must be a Quadrature(integrator=..., tolerance=...)")
        return Precision(
            target,
            name,
            bool(escalate),
            method,
            quadrature or _DEFAULT_QUADRATURE,
            conventions.convention_named(convention),
        )

    @property
    def ceiling(self) -> int:
        """The most bits that are ever worked with."""
        return bits_for(10 * self.digits + 2000)
