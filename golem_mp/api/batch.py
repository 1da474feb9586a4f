"""The public face of batches: arrays of points in, arrays of values out."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from golem_mp.api.leftovers import finish
from golem_mp.api.loop import Loop
from golem_mp.api.values import Values
from golem_mp.errors import InputError, KinematicsWarning, PrecisionWarning
from golem_mp.kinematics.batch.patterns import ExactPoints
from golem_mp.kinematics.batch.reader import SLAB, Reader
from golem_mp.pickles import State, fields_of, public
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.reduction import quantities
from golem_mp.stability.batch.ladder import fill
from golem_mp.stability.batch.table import Table
from golem_mp.stability.request import Precision

_EXACT_POINTS = 2048
"""So many exact points are held at a time."""


@public("golem_mp")
class Batch:
    """Many kinematic points with one number of legs. Make one with a `from_…` method.

    Each point is the one that a [`Loop`][golem_mp.Loop] makes of the same numbers, and points may differ in their
    pattern of zeros. Arrays have the points along their first axis. `masses2` and `mu2` are given for each point, or
    once for all. Arrays of doubles are the quick way; strings and exact numbers are read one point at a time.

    The methods that return values share these options:

    - `digits`: the least number of good digits at every point. The default is 8, and 11 for `"longdouble"`.
    - `backend`: `"float64"` or `"longdouble"`, the arithmetic to start in and the type of the results.
    - `escalate`: whether to re-evaluate the points that fall short.
    - `convention`: as for a `Loop`.

    A singular point raises nothing. It is marked in the results, with a `PrecisionWarning`.
    """

    def __init__(self, _reader: Reader) -> None:
        self._reader = _reader

    def _state(self) -> State:
        return fields_of(self._reader)

    def _restore(self, state: State) -> None:
        self._reader = Reader(**state)

    @classmethod
    def from_s(cls, s: Any, *, mu2: Any = 1, exact: bool = False, snap: bool = False) -> Batch:
        """From matrices of shape (points, N, N)."""
        return cls._read(Reader.of("s", s, {"mu2": mu2}, exact=exact, snap=bool(snap)))

    @classmethod
    def from_invariants(
        cls, invariants: Any, masses2: Any = None, *, mu2: Any = 1, exact: bool = False, snap: bool = False
    ) -> Batch:
        """From the arguments of LoopTools and COLLIER, of shape (points, N (N − 1)/2)."""
        columns = {"masses2": masses2, "mu2": mu2}
        return cls._read(Reader.of("invariants", invariants, columns, exact=exact, snap=bool(snap)))

    @classmethod
    def from_momenta(
        cls,
        momenta: Any,
        masses2: Any = None,
        *,
        mu2: Any = 1,
        exact: bool = False,
        leg_masses2: Any = None,
        incoming: int | None = None,
    ) -> Batch:
        """From the legs, of shape (points, N, 4). `leg_masses2` is given for each point, or once for all."""
        columns = {"masses2": masses2, "mu2": mu2, "leg_masses2": leg_masses2}
        return cls._read(Reader.of("momenta", momenta, columns, exact=exact, incoming=incoming))

    @classmethod
    def from_offsets(
        cls, offsets: Any, masses2: Any = None, *, mu2: Any = 1, exact: bool = False, leg_masses2: Any = None
    ) -> Batch:
        """From the r_i of the propagators, of shape (points, N, 4)."""
        columns = {"masses2": masses2, "mu2": mu2, "leg_masses2": leg_masses2}
        return cls._read(Reader.of("offsets", offsets, columns, exact=exact))

    @classmethod
    def _read(cls, reader: Reader) -> Batch:
        """Read every doubtful point now, so that bad input is refused before any work is done."""
        notes = [
            (row, note.text)
            for start in range(0, reader.count, SLAB)
            for row in reader.quickly(start)[1].tolist()
            for note in [note for note in reader.point(row).notes if note.is_warning][:1]
        ]
        _warn(notes, KinematicsWarning, stacklevel=4)
        return cls(reader)

    @property
    def legs(self) -> int:
        """The number N of legs."""
        return self._reader.legs

    def __len__(self) -> int:
        return self._reader.count

    def __getitem__(self, index: int) -> Loop:
        """One of the points, for a closer look."""
        return Loop(self._reader.point(range(len(self))[operator.index(index)]))

    def __repr__(self) -> str:
        return f"<Batch of {len(self):,} points with {self.legs} legs>"

    def form_factor(
        self,
        name: str,
        labels: Sequence[int] = (),
        *,
        pinch: Sequence[int] = (),
        digits: int | None = None,
        backend: str = "float64",
        escalate: bool = True,
        convention: str = "golem95",
    ) -> Values:
        """One of Golem95's form factors."""
        quantity = quantities.form_factor(self.legs, name, labels, pinch)
        return self._values([quantity], _precision(digits, backend, escalate, convention))[0]

    def form_factors(
        self,
        rank: int | None = None,
        *,
        pinch: Sequence[int] = (),
        digits: int | None = None,
        backend: str = "float64",
        escalate: bool = True,
        convention: str = "golem95",
    ) -> dict[tuple[str, tuple[int, ...]], Values]:
        """All form factors of one rank, or of every rank up to the number of propagators, by name and labels."""
        wanted = list(quantities.all_form_factors(self.legs, rank, pinch))
        values = self._values([quantity for *_, quantity in wanted], _precision(digits, backend, escalate, convention))
        return {(name, labels): each for (name, labels, _), each in zip(wanted, values, strict=True)}

    def integral(
        self,
        dim: int = 4,
        labels: Sequence[int] = (),
        *,
        pinch: Sequence[int] = (),
        digits: int | None = None,
        backend: str = "float64",
        escalate: bool = True,
        convention: str = "golem95",
    ) -> Values:
        """I_N^d(labels). Beyond four legs only the scalar pentagon is vectorised; ask for `"A6,0"` instead."""
        quantity = quantities.integral(self.legs, dim, labels, pinch)
        return self._values([quantity], _precision(digits, backend, escalate, convention))[0]

    def coefficient(
        self,
        name: str,
        *,
        digits: int | None = None,
        backend: str = "float64",
        escalate: bool = True,
        convention: str = "golem95",
    ) -> Values:
        """A Passarino–Veltman coefficient, such as `"D001"`."""
        quantity = quantities.passarino_veltman(self.legs, name)
        return self._values([quantity], _precision(digits, backend, escalate, convention))[0]

    def _values(self, wanted: Sequence[quantities.Quantity], precision: Precision) -> list[Values]:
        reader = self._reader
        table = Table(len(wanted), len(self), HARDWARE[precision.backend or "float64"].dtype)
        for start in range(0, len(self), SLAB):
            source, doubtful = reader.quickly(start)
            if source:
                fill(table, source, start + np.arange(len(source.codes)), wanted, precision)
            for rows in np.array_split(doubtful, -(-len(doubtful) // _EXACT_POINTS)) if len(doubtful) else ():
                fill(table, ExactPoints(list(map(reader.point, rows))), rows, wanted, precision)
        causes = finish(table, reader.point, wanted, precision)

        if not reader.options["exact"]:
            rounded = (table.b_hat > 10.0**-precision.digits).nonzero()[0].tolist()
            text = f"the six legs are not four-dimensional to {precision.digits} digits; give momenta instead"
            _warn([(row, text) for row in rounded], KinematicsWarning)
        short = np.flatnonzero((table.digits < precision.digits).any(axis=0)).tolist()
        first = next((column[short[0]] for column in causes if short[0] in column), None) if short else None
        text = first or f"a value has fewer than {precision.digits} digits"
        if short and not first and precision.escalate and np.isinf(table.errors[:, short[0]]).any():
            text = f"a value lies outside the range of {precision.backend}: use longdouble, or a Loop"
        _warn([(row, text) for row in short], PrecisionWarning)
        return [Values(table, column, its_causes) for column, its_causes in enumerate(causes)]


def _precision(digits: object, backend: object, escalate: object, convention: object) -> Precision:
    precision = Precision.checked(digits, backend or "float64", escalate, "reduce", None, convention)
    if precision.backend not in HARDWARE:
        raise InputError(f"a batch starts in float64 or longdouble, not in {precision.backend}: use a Loop for that")
    most = np.finfo(HARDWARE[precision.backend].dtype).precision
    if precision.digits > most:
        raise InputError(
            f"digits = {precision.digits} is more than the {most} that arrays of {precision.backend} hold: use a Loop"
        )
    return precision


def _warn(notes: list[tuple[int, str]], category: type[Warning], stacklevel: int = 4) -> None:
    if notes:
        more = f" (and {len(notes) - 1:,} more points)" if len(notes) > 1 else ""
        warnings.warn(f"point {notes[0][0]}{more}: {notes[0][1]}", category, stacklevel=stacklevel)
