"""A user's arrays as points: quickly where they are plain doubles, and exactly where they are not."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from golem_mp.errors import InputError
from golem_mp.kinematics.batch.patterns import UNFIT, Source
from golem_mp.kinematics.point import Point
from golem_mp.precision.backends.protocol import Sizes

SLAB = 16384
"""So many points are sorted into patterns at a time."""


@dataclass(frozen=True, slots=True)
class Reader:
    """`columns` are the arguments of `read` and of `quick`, each with the points along its first axis."""

    read: Callable[..., Point]
    columns: dict[str, Any]
    options: dict[str, bool]
    quick: Callable[..., Source] | None

    @property
    def count(self) -> int:
        return len(self.columns["mu2"])

    def point(self, row: int) -> Point:
        try:
            return self.read(**{name: column[row] for name, column in self.columns.items()}, **self.options)
        except InputError as error:
            raise InputError(f"point {row}: {error}") from None

    def quickly(self, start: int) -> tuple[Source | None, Sizes]:
        """A slab of points, and the rows in it that must be read exactly."""
        slab = [column[start : start + SLAB] for column in self.columns.values()]
        if self.quick is None or not all(map(_is_double, slab)) or all(self.options.get(x) for x in ("exact", "snap")):
            return None, start + np.arange(len(slab[0]))
        with np.errstate(all="ignore"):
            source = self.quick(*(part.astype(np.result_type(part, float)) for part in slab))
        return source, start + (source.codes[:, 0] == UNFIT).nonzero()[0]


def _is_double(array: Any) -> bool:
    """Whether these numbers mean the same as doubles."""
    if array.dtype.kind in "iu":
        return bool(((array > -(10**15)) & (array < 10**15)).all())
    return array.dtype in (float, complex)


def shaped(given: Any, name: str, wanted: str, fits: Callable[[tuple[int, ...]], bool]) -> Any:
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


def spread(given: Any, name: str, shape: tuple[int, ...]) -> Any:
    """What is given for each point, or once for all."""
    wanted = f"{shape} or {shape[1:]}" if len(shape) > 1 else f"{shape}, or be one number"
    return np.broadcast_to(shaped(given, name, wanted, lambda found: found in (shape, shape[1:])), shape)


def masses_and_scale(masses2: Any, mu2: Any, points: int, legs: int) -> dict[str, Any]:
    return {
        "masses2": spread([0] * legs if masses2 is None else masses2, "masses2", (points, legs)),
        "mu2": spread(mu2, "mu2", (points,)),
    }
