"""Backends by name."""

import numpy as np

from golem_mp.errors import InputError, quote
from golem_mp.precision.backend import Backend
from golem_mp.precision.hardware import HardwareBackend
from golem_mp.precision.software import MpfrBackend, MpmathBackend

HARDWARE = {
    "float64": HardwareBackend("float64", np.complex128),
    "longdouble": HardwareBackend("longdouble", np.clongdouble),
}
_SOFTWARE: dict[str, type[MpmathBackend | MpfrBackend]] = {"mpmath": MpmathBackend, "mpfr": MpfrBackend}
_ALIASES = {"float128": "longdouble"}
NAMES = (*HARDWARE, *_SOFTWARE)


def canonical_name(name: object) -> str:
    """The backend's own name, for a name or an alias that a user gave."""
    if not isinstance(name, str) or name not in (*NAMES, *_ALIASES):
        raise InputError(f"unknown backend {quote(name)}: choose from {', '.join(NAMES)}")
    return _ALIASES.get(name, name)


def make_backend(name: str, bits: int) -> Backend:
    """The backend of that name. The hardware ones have their own precision and ignore `bits`."""
    return HARDWARE[name] if name in HARDWARE else _SOFTWARE[name](bits)
