"""FLINT has one working precision for all threads, so its users here take turns."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

_lock = threading.RLock()


def _unlock_child() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_unlock_child)


@contextmanager
def flint_precision(bits: int) -> Iterator[None]:
    """Work with so many bits, and restore the caller's precision afterwards."""
    from flint import ctx

    with _lock, np.errstate(all="ignore"):
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before
