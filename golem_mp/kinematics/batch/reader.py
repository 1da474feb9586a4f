"""A user's arrays as points: quickly where they are plain doubles, and exactly where they are not."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from golem_mp import limits
from golem_mp.errors import InputError
from golem_mp.kinematics.batch.floats import FloatInvariants, FloatMatrices
from golem_mp.kinematics.batch.momenta import FloatMomenta
from golem_mp.kinematics.batch.patterns import UNFIT, ExactPoints, Source
from golem_mp.kinematics.point import READERS, Point
from golem_mp.kinematics.reading.entries import legs_of_invariants, read_incoming
from golem_mp.precision import Indices

_SLAB = 16384
"""So many boxes are sorted into patterns at a time, and fewer points with more legs."""
_EXACT_POINTS = 2048
"""So many exact points are kept for good, and so many more are held at a time."""

_Floats: TypeAlias = FloatInvariants | FloatMatrices | FloatMomenta


_SHAPES: dict[str, tuple[str, Callable[[tuple[int, ...]], bool]]] = {
    "s": ("(points, N, N)", lambda shape: len(shape) == 3 and shape[1] == shape[2]),
    "invariants": ("(points, N(N-1)/2)", lambda shape: len(shape) == 2),
    **dict.fromkeys(("momenta", "offsets"), ("(points, N, 4)", lambda shape: len(shape) == 3 and shape[2] == 4)),
}


@dataclass(frozen=True)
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
        if row in self._kept:
            return self._kept[row]
        columns = {name: column[row] for name, column in self.columns.items()}
        try:
            point = READERS[self.kind](self.table[row], **columns, **self.options)
        except InputError as error:
            raise InputError(f"point {row}: {error}") from None
        return self._kept.setdefault(row, point) if len(self._kept) < _EXACT_POINTS else point

    def warnings(self) -> list[tuple[int, str]]:
        """The points whose `Loop` warns, with the text for the first of them. Bad input is refused here."""
        rows = [row for row in self.doubtful.tolist() if self._warning(row)]
        for start, source in self._slabs.items():
            rows += (start + np.flatnonzero(source.is_warned)).tolist()
        text = self._warning(min(rows)) if rows else ""
        return [(row, text) for row in sorted(rows)]

    def sources(self, *, with_offsets: bool = False) -> Iterator[tuple[Source, Indices]]:
        """All points, with their rows."""
        for start, source in self._slabs.items():
            yield source, start + np.arange(len(source.codes))
        for start in range(0, len(self.doubtful), _EXACT_POINTS):
            rows = self.doubtful[start : start + _EXACT_POINTS]
            yield ExactPoints(list(map(self.point, rows.tolist())), with_offsets), rows

    @cached_property
    def doubtful(self) -> Indices:
        """The rows that must be read exactly."""
        is_doubtful = np.ones(self.count, bool)
        for start, source in self._slabs.items():
            is_doubtful[start : start + len(source.codes)] = source.codes[:, 0] == UNFIT
        return np.flatnonzero(is_doubtful)

    def _warning(self, row: int) -> str:
        return next((note.text for note in self.point(row).notes if note.is_warning), "")

    @cached_property
    def _kept(self) -> dict[int, Point]:
        return {}

    @cached_property
    def _slabs(self) -> dict[int, _Floats]:
        """Those that hold doubles, by their first row."""
        quick, slabs = self._quick_source(), {}
        length = _SLAB * 4**2 // max(self.legs, 4) ** 2
        for start in range(0, self.count, length):
            slab = [column[start : start + length].T for column in (self.table, *self.columns.values())]
            if quick and all(map(_is_double, slab)):
                with np.errstate(all="ignore"):
                    slabs[start] = quick(*slab)
        return slabs

    def _quick_source(self) -> Callable[..., _Floats] | None:
        exact = self.options["exact"]
        if self.kind in ("s", "invariants"):
            return None if exact and self.options["snap"] else FloatMatrices if self.kind == "s" else FloatInvariants
        if exact or self.table.dtype.kind in "iu" or self.legs < 3:  # whole numbers are never repaired
            return None
        incoming = read_incoming(self.options.get("incoming"), self.legs)
        return partial(FloatMomenta, are_offsets=self.kind == "offsets", incoming=incoming)


def _is_double(array: NDArray[Any]) -> bool:
    """Whether these numbers mean the same as doubles."""
    if array.dtype.kind in "iu":
        return bool(((array > -(10**15)) & (array < 10**15)).all())
    return array.dtype in (float, complex)


def _shaped(given: object, name: str, wanted: str, fits: Callable[[tuple[int, ...]], bool]) -> NDArray[Any]:
    """A copy, which later changes of the caller's array do not reach."""
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries: leave those points out")
    try:
        array = np.array(given)
        kinds = "fc" if name in ("momenta", "offsets") else "fciu"  # the repair spares vectors of whole numbers
        if not isinstance(given, np.ndarray) and array.dtype != object and _is_changed(given, array.dtype, kinds):
            array = np.array(_as_objects(given), dtype=object)
    except ValueError:
        raise InputError(f"{name} must be an array of shape {wanted}, but its rows differ in length") from None
    if not fits(array.shape):
        hint = "; for a single point, use a Loop" if fits((1, *array.shape)) else ""
        raise InputError(f"{name} must have the shape {wanted}, not {array.shape}{hint}")
    return array


def _is_changed(given: object, common: np.dtype[Any], kinds: str) -> bool:
    """Whether an entry of nested lists would mean another number in the type that NumPy gives them all.

    Only the `kinds` of types may become doubles.
    """
    if type(given) in (float, complex):
        return common not in (float, complex)
    if isinstance(given, list | tuple):
        return any(_is_changed(entry, common, kinds) for entry in given)
    own = np.asarray(given)
    is_widened = common in (float, complex) and own.dtype.kind in kinds and _is_double(own)
    return not (own.dtype == common or own.dtype.kind == common.kind == "U" or is_widened)


def _as_objects(given: Any) -> Any:
    """NumPy would widen the floats of an array among the lists."""
    return [_as_objects(entry) for entry in given] if isinstance(given, list | tuple) or np.ndim(given) else given


def _spread(given: object, name: str, shape: tuple[int, ...]) -> NDArray[Any]:
    """What is given for each point, or once for all."""
    wanted = f"{shape} or {shape[1:]}" if len(shape) > 1 else f"{shape}, or be one number"
    return np.broadcast_to(_shaped(given, name, wanted, lambda found: found in (shape, shape[1:])), shape)
