"""One quantity at every point of a batch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from golem_mp.errors import quote
from golem_mp.pickles import State, assign, public
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.batch.table import Table


@public("golem_mp")
class Values:
    """`values[n]` is the array of the coefficients of εⁿ at all points, for n = −2, −1, 0.

    Where a value does not exist, it is held as zero, with no digits and an infinite error.
    """

    __slots__ = ("_causes", "_digits", "_errors", "_laurent")

    def __init__(self, _table: Table, _column: int, _causes: dict[int, str]) -> None:
        self._laurent: NDArray[Any] = _table.values[_column]
        self._digits: NDArray[np.int8] = _table.digits[_column]
        self._errors = _table.errors[_column]
        self._causes = _causes

    def _state(self) -> State:
        return {name.removeprefix("_"): getattr(self, name) for name in self.__slots__}

    def _restore(self, state: State) -> None:
        assign(self, {f"_{name}": entry for name, entry in state.items()})

    def __getitem__(self, order: int) -> NDArray[Any]:
        if not isinstance(order, int | np.integer) or order not in ORDERS:
            raise IndexError(
                f"values are indexed by a power of eps, -2, -1 or 0, not {quote(order)}; then by the point"
            )
        return np.asarray(self._laurent[order - ORDERS.start])

    def __iter__(self) -> Any:
        return iter(self._laurent)

    @property
    def laurent(self) -> NDArray[Any]:
        """All coefficients, with the shape (points, 3)."""
        return self._laurent.T

    @property
    def digits(self) -> NDArray[np.int_]:
        """The good digits at each point, in the sense of [`Value.digits`][golem_mp.Value.digits]."""
        return self._digits.astype(int)

    @property
    def error(self) -> NDArray[Any]:
        """At each point, a bound on the absolute error of every coefficient."""
        with np.errstate(all="ignore"):
            return np.exp2(self._errors.astype(self._laurent.real.dtype))  # type: ignore[no-any-return]

    @property
    def is_singular(self) -> NDArray[np.bool_]:
        """Whether the value does not exist at each point."""
        marks = np.zeros(len(self._digits), bool)
        marks[list(self._causes)] = True
        return marks

    @property
    def causes(self) -> dict[int, str]:
        """For each singular point, why."""
        return dict(self._causes)

    def __repr__(self) -> str:
        least = f", to {self._digits.min()} digits or more" if len(self._digits) else ""
        return f"<Values at {len(self._digits):,} points{least}>"
