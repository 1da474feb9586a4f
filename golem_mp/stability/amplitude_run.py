"""What loops and values must know while `stable` runs a user's function. Outside it, there is no run."""

import math
from contextvars import ContextVar
from random import Random
from typing import Any

from golem_mp.precision.binary import power_of_two, private_context


class AmplitudeRun:
    def __init__(self, digits: int) -> None:
        self.digits = digits
        self._random = Random(digits)

    def nudged(self, real: Any, imag: Any, error: float, bits: int) -> tuple[Any, Any]:
        """A coefficient moved within its error, so that the error shows in a comparison of two runs.

        One that is real or imaginary stays so, since it may lie on a branch cut.
        """
        if not math.isfinite(error):
            return real, imag
        context, step = private_context(bits + 32), power_of_two(math.floor(error) - 24)

        def moved(part: Any) -> Any:
            return context.add(part, self._random.randint(-(2**23), 2**23) * step)

        return moved(real) if real or not imag else real, moved(imag) if imag else imag


CURRENT: ContextVar[AmplitudeRun | None] = ContextVar("amplitude run", default=None)
