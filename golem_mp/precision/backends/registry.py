"""Backends by name."""

from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from golem_mp.errors import InputError, quote
from golem_mp.precision.backends.hardware import HardwareBackend
from golem_mp.precision.backends.protocol import Backend
from golem_mp.precision.backends.software import MpfrBackend, MpmathBackend
from golem_mp.precision.tracked import Arithmetic

HARDWARE = {
    "float64": HardwareBackend("float64", np.complex128),
    "longdouble": HardwareBackend("longdouble", np.clongdouble),
}
_SOFTWARE: dict[str, type[MpmathBackend | MpfrBackend]] = {"mpmath": MpmathBackend, "mpfr": MpfrBackend}
_ALIASES = {"float128": "longdouble"}
NAMES = (*HARDWARE, *_SOFTWARE)
"""The backends that are always there."""
BALLS = "arb"


@cache
def has_balls() -> bool:
    return find_spec("flint") is not None


def canonical_name(name: object) -> str:
    """The backend's own name, for a name or an alias that a user gave."""
    if not isinstance(name, str) or name not in (*NAMES, BALLS, *_ALIASES):
        raise InputError(f"unknown backend {quote(name)}: choose from {', '.join(NAMES)}, {BALLS}")
    if name == BALLS and not has_balls():
        raise InputError(
            "the backend arb, and proofs, need python-flint: install it, or golem_mp with its extra 'flint'"
        )
    return _ALIASES.get(name, name)


def make_backend(name: str, bits: int) -> Backend[Any]:
    """The backend of that name. The hardware ones have their own precision and ignore `bits`."""
    if name == BALLS:
        from golem_mp.precision.backends.balls import ArbBackend

        return ArbBackend(bits)
    return HARDWARE[name] if name in HARDWARE else _SOFTWARE[name](bits)


def make_arithmetic(name: str, bits: int) -> Arithmetic:
    if name == BALLS:
        from golem_mp.precision.backends.balls import BallArithmetic

        return BallArithmetic(make_backend(name, bits))
    return Arithmetic(make_backend(name, bits))
