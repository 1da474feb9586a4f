"""From exact results to the numbers that a caller asked for."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import InputError
from golem_mp.kinematics.linear import Matrix
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.backends.registry import HARDWARE, canonical_name, make_backend
from golem_mp.precision.binary import bits_for, exact_size, private_context, to_mpmath

_DEFAULT_DIGITS = 15
_GUARD_BITS = 16

Momenta = tuple[tuple[Fraction, ...], ...]


class Delivery:
    """Rounding to NumPy's numbers if a hardware backend is named and can hold the result, else to mpmath's."""

    def __init__(self, digits: object, backend: object) -> None:
        name = "mpfr" if backend is None else canonical_name(backend)
        wanted = _DEFAULT_DIGITS if digits is None else read_integer(digits, "digits")
        if not 1 <= wanted <= limits.DIGITS:
            raise InputError(f"digits = {wanted:,} must be at least 1, and within the limit of {limits.DIGITS:,}")
        hardware = HARDWARE.get(name)
        self._hardware = hardware if hardware and bits_for(wanted) < hardware.bits else None
        bits = max(bits_for(wanted), hardware.bits if hardware else 0) + _GUARD_BITS
        self._software = make_backend("mpfr" if hardware else name, bits)

    def root(self, square: Exact) -> Exact:
        """A rational that is the square root, to beyond the digits."""
        return mpq(private_context(self._software.bits + _GUARD_BITS).sqrt(square))

    def numbers(self, exact: Sequence[Exact]) -> Any:
        """An array of complex numbers."""
        hardware = self._hardware
        if hardware and all(hardware.underflow + hardware.bits < exact_size(z) < hardware.overflow for z in exact if z):
            with hardware.active():
                return hardware.array([hardware.number(z) for z in exact])
        with self._software.active():
            rounded = [self._software.export(self._software.number(z)) for z in exact]
            return np.array([to_mpmath(z.real, z.imag) for z in rounded], dtype=object)


def as_fractions(vectors: Matrix) -> Momenta:
    return tuple(tuple(Fraction(int(x.numerator), int(x.denominator)) for x in vector) for vector in vectors)
