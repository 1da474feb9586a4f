"""LoopTools' `Li2` and `Li2omx`, from the dilogarithm of the master integrals."""

from typing import Any

from golem_mp.api.value import Value
from golem_mp.kinematics.reading.entries import FIRST_BITS, approximated, read_entry
from golem_mp.masters.logarithms import dilog_of_ratio
from golem_mp.precision.backends.registry import make_arithmetic
from golem_mp.precision.binary import bits_for
from golem_mp.precision.laurent import Laurent
from golem_mp.stability.estimate import Estimate

_GUARD_BITS = 32
"""Li₂ has no zero but the origin, so none of its forms cancels by more than a few bits."""


def dilogarithm(given: Any, digits: int, *, of_complement: bool, side: int) -> Any:
    """Li₂(z) for z = x or 1 − x. On the cut z > 1 it is Li₂(z + i0 · side)."""
    bits, number = bits_for(digits) + _GUARD_BITS, read_entry(given, "x")
    if number.irrational:  # 1 − x may cancel as many bits as were read at first
        number = approximated(number.irrational, bits + FIRST_BITS)
    r = number.value if of_complement else 1 - number.value
    side_of_r = -side if not r.imag else 1 if r.imag > 0 else -1
    arithmetic = make_arithmetic("mpfr", bits)
    with arithmetic.backend.active():
        result = dilog_of_ratio(arithmetic, r, arithmetic.log(r, side_of_r)) if r else arithmetic.zeta(2)
        return Value(Estimate.of(Laurent.of(0, [result]), 0))[0]
