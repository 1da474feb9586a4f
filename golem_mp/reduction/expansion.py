"""Which terms in ε are wanted."""

from typing import NamedTuple

from golem_mp.precision.backends.protocol import Exact


class Expansion(NamedTuple):
    """The series through ε^order, or the value at a fixed `epsilon`."""

    order: int = 0
    epsilon: Exact | None = None
