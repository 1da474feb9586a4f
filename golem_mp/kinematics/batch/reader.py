"""A user's arrays as points: quickly where they are plain doubles, and exactly where they are not."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from golem_mp import limits
from golem_mp.errors import InputError
from golem_mp.kinematics.batch.floats import FloatInvariants, FloatMatrices
from golem_mp.kinematics.batch.momenta import FloatMomenta
from golem_mp.kinematics.batch.patterns import UNFIT, Source
from golem_mp.kinematics.point import READERS, Point
from golem_mp.kinematics.reading.entries import legs_of_invariants, read_incoming
from golem_mp.precision.backends.protocol import Doubles

SLAB = 16384
"""So many points are sorted into patterns at a time."""


_SHAPES: dict[str, tuple[str, Callable[[tuple[int, ...]], bool]]] = {
    "s": ("(points, N, N)", lambda shape: len(shape) == 3 and shape[1] == shape[2]),
    "invariants": ("(points, N(N-1)/2)", lambda shape: len(shape) == 2),
    **dict.fromkeys(("momenta", "offsets"), ("(points, N, 4)", lambda shape: len(shape) == 3 and shape[2] == 4)),
}


@dataclass(frozen=True, slots=True)
class Reader:
    """The arguments of a `Batch.from_…`. The `table` and the other `columns` have the points along their first axis."""

    kind: str
    """`s`, `invariants`, `momenta` or `offsets`."""
    table: NDArray[Any]
    columns: dict[str, NDArray[Any]]
    options: dict[str, Any]

    @staticmethod
    def of(kind: str, given: object, columns: dict[str, object], **options: Any) -> "Reader":
        """Each of the `columns` is given for each point, or once for all."""
        reader = Reader(kind, _shaped(given, kind, *_SHAPES[kind]), {}, options)
        if not 1 <= reader.legs <= limits.LEGS:
            raise InputError(f"the points have {reader.legs} legs, but must have 1 to the limit of {limits.LEGS}")
        read_incoming(options.get("incoming"), reader.legs)
        for name, column in columns.items():
            if column is not None or name != "leg_masses2":
                shape = (reader.count,) if name == "mu2" else (reader.count, reader.legs)
                is_massless = column is None and name == "masses2"
                reader.columns[name] = _spread([0] * reader.legs if is_massless else column, name, shape)
        return reader

    @property
    def count(self) -> int:
        return len(self.table)

    @property
    def legs(self) -> int:
        width: int = self.table.shape[1]
        return legs_of_invariants(width) if self.kind == "invariants" else width

    def point(self, row: int) -> Point:
        columns = {name: column[row] for name, column in self.columns.items()}
        try:
            return READERS[self.kind](self.table[row], **columns, **self.options)
        except InputError as error:
            raise InputError(f"point {row}: {error}") from None

    def quickly(self, start: int) -> tuple[Source | None, Doubles]:
        """A slab of points, and the rows in it that must be read exactly."""
        slab = [column[start : start + SLAB] for column in (self.table, *self.columns.values())]
        if not (quick := self._quick_source()) or not all(map(_is_double, slab)):
            return None, start + np.arange(len(slab[0]))
        with np.errstate(all="ignore"):
            source = quick(*(part.astype(np.result_type(part, float)) for part in slab))
        return source, start + (source.codes[:, 0] == UNFIT).nonzero()[0]

    def _quick_source(self) -> Callable[..., Source] | None:
        exact = self.options["exact"]
        if self.kind in ("s", "invariants"):
            return None if exact and self.options["snap"] else FloatMatrices if self.kind == "s" else FloatInvariants
        if exact or self.table.dtype.kind in "iu" or self.legs < 3:  # whole numbers are never repaired
            return None
        incoming = read_incoming(self.options.get("incoming"), self.legs)
        return partial(FloatMomenta, are_offsets=self.kind == "offsets", incoming=incoming)


def _is_double(array: Any) -> bool:
    """Whether these numbers mean the same as doubles."""
    if array.dtype.kind in "iu":
        return bool(((array > -(10**15)) & (array < 10**15)).all())
    return array.dtype in (float, complex)


def _shaped(given: Any, name: str, wanted: str, fits: Callable[[tuple[int, ...]], bool]) -> Any:
    """A copy, which later changes of the caller's array do not reach."""
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries: leave those points out")
    try:
        array = np.array(given)
        if not isinstance(given, np.ndarray) and array.dtype != object and _is_changed(given, array.dtype):
            array = np.array(_as_objects(given), dtype=object)
    except ValueError:
        raise InputError(f"{name} must be an array of shape {wanted}, but its rows differ in length") from None
    if not fits(array.shape):
        hint = "; for a single point, use a Loop" if fits((1, *array.shape)) else ""
        raise InputError(f"{name} must have the shape {wanted}, not {array.shape}{hint}")
    return array


def _is_changed(given: Any, common: Any) -> bool:
    """Whether an entry of nested lists would mean another number in the type that NumPy gives them all."""
    if type(given) in (float, complex):
        return common not in (float, complex)
    if isinstance(given, list | tuple):
        return any(_is_changed(entry, common) for entry in given)
    own = np.asarray(given)
    return not (
        own.dtype == common or own.dtype.kind == common.kind == "U" or (common in (float, complex) and _is_double(own))
    )


def _as_objects(given: Any) -> Any:
    """NumPy would widen the floats of an array among the lists."""
    return [_as_objects(entry) for entry in given] if isinstance(given, list | tuple) or np.ndim(given) else given


def _spread(given: Any, name: str, shape: tuple[int, ...]) -> Any:
    """What is given for each point, or once for all."""
    wanted = f"{shape} or {shape[1:]}" if len(shape) > 1 else f"{shape}, or be one number"
    return np.broadcast_to(_shaped(given, name, wanted, lambda found: found in (shape, shape[1:])), shape)
