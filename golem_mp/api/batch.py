"""The public face of batches: arrays of points in, arrays of values out."""

from __future__ import annotations

import operator
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Unpack

import mpmath
import numpy as np
from numpy.typing import NDArray

from golem_mp import limits
from golem_mp.api.evaluation import Evaluation
from golem_mp.api.loop import Loop
from golem_mp.errors import (
    GolemError,
    InputError,
    KinematicsWarning,
    PrecisionWarning,
    SingularError,
    UnavailableError,
    quote,
)
from golem_mp.kinematics.batch.reader import Reader
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.numbers import read_count
from golem_mp.pickles import State, assign, fields_of, public
from golem_mp.precision.backends.pairs import Pair, PairBackend
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import BITS_PER_DIGIT, power_of_two, private_context, to_mpmath
from golem_mp.reduction import quantities
from golem_mp.reduction import tensor_quantities as tensors
from golem_mp.reduction.quantities import BatchQuantity
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.batch.engine import needs_offsets
from golem_mp.stability.batch.ladder import fill
from golem_mp.stability.batch.table import MOST_DIGITS, PAIR_BITS, Chunk, Holding, ResultTable, log2_range
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.request import BatchOptions, Precision, precision_of


@public("golem_mp")
class Values:
    """`values[n]` is the array of the coefficients of εⁿ at all points, for n = −2, −1, 0.

    Where a value does not exist, it is held as zero, with no digits and an infinite error.
    """

    __slots__ = ("_attempts", "_causes", "_digits", "_errors", "_laurent", "_lows")

    def __init__(self, _table: ResultTable, _column: int, _causes: dict[int, str]) -> None:
        self._laurent = _table.values[_column]
        self._digits: NDArray[np.int8] = _table.digits[_column]
        self._errors = _table.errors[_column]
        self._causes = _causes
        self._lows = None if _table.lows is None else _table.lows[_column]
        self._attempts = {name: digits[_column] for (name, _), digits in _table.attempts.items()}

    def _state(self) -> State:
        return {name.removeprefix("_"): getattr(self, name) for name in self.__slots__}

    def _restore(self, state: State) -> None:
        assign(self, {"_lows": None, "_attempts": {}} | {f"_{name}": entry for name, entry in state.items()})

    def __getitem__(self, order: int) -> NDArray[Any]:
        if not isinstance(order, int | np.integer) or order not in ORDERS:
            raise IndexError(
                f"values are indexed by a power of eps, -2, -1 or 0, not {quote(order)}; then by the point"
            )
        return self._read(order - ORDERS.start)

    def _read(self, index: int | slice) -> NDArray[Any]:
        if self._lows is None:
            return np.asarray(self._laurent[index])
        return np.asarray(np.frompyfunc(_summed, 2, 1)(self._laurent[index], self._lows[index]))

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return map(self._read, range(len(ORDERS)))

    @property
    def laurent(self) -> NDArray[Any]:
        """All coefficients, with the shape (points, 3)."""
        return self._read(slice(None)).T

    @property
    def digits(self) -> NDArray[np.int_]:
        """The good digits at each point, in the sense of [`Value.digits`][golem_mp.Value.digits]."""
        return self._digits.astype(int)

    @property
    def error(self) -> NDArray[np.floating]:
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

    @property
    def report(self) -> dict[str, int]:
        """For each arithmetic that was tried, such as `"compiled double-double"`, at how many points."""
        tried = {name: int((digits >= 0).sum()) for name, digits in self._attempts.items()}
        return {name: points for name, points in tried.items() if points}

    def __repr__(self) -> str:
        least = f", to {self._digits.min()} digits or more" if len(self._digits) else ""
        return f"<Values at {len(self._digits):,} points{least}>"


def _summed(high: complex, low: complex) -> mpmath.mpc:
    total = private_context(PAIR_BITS).add(high, low)
    return to_mpmath(total.real, total.imag)


_ALONE = "one point at a time", 0


@public("golem_mp")
class Batch:
    """Many kinematic points with one number of legs. Make one with a `from_…` method.

    Each point is the one that a [`Loop`][golem_mp.Loop] makes of the same numbers, and points may differ in their
    pattern of zeros. Arrays have the points along their first axis. `masses2` and `mu2` are given for each point, or
    once for all. Arrays of doubles are the quick way; strings and exact numbers are read one point at a time.

    The methods that return values share these options:

    - `digits`: the least number of good digits at every point, up to 30. The default is 8, and 11 for `"longdouble"`.
    - `backend`: `"float64"` or `"longdouble"`, the type of the results. If it cannot hold the digits, they are read as
      mpmath numbers.
    - `escalate`: whether to re-evaluate the points that fall short.
    - `convention` and `part`: as for a `Loop`.
    - `threads`: how many cores to use. The results do not depend on it.

    A singular point raises nothing. It is marked in the results, with a `PrecisionWarning`.
    """

    def __init__(self, _reader: Reader) -> None:
        self._reader = _reader

    def _state(self) -> State:
        return fields_of(self._reader)

    def _restore(self, state: State) -> None:
        self._reader = Reader(**state)

    @classmethod
    def from_s(cls, s: object, *, mu2: object = 1, exact: bool = False, snap: bool = False) -> Batch:
        """From matrices of shape (points, N, N)."""
        return cls._read(Reader.of("s", s, {"mu2": mu2}, exact=exact, snap=bool(snap)))

    @classmethod
    def from_invariants(
        cls, invariants: object, masses2: object = None, *, mu2: object = 1, exact: bool = False, snap: bool = False
    ) -> Batch:
        """From the arguments of LoopTools and COLLIER, of shape (points, N (N − 1)/2)."""
        columns = {"masses2": masses2, "mu2": mu2}
        return cls._read(Reader.of("invariants", invariants, columns, exact=exact, snap=bool(snap)))

    @classmethod
    def from_momenta(
        cls,
        momenta: object,
        masses2: object = None,
        *,
        mu2: object = 1,
        exact: bool = False,
        leg_masses2: object = None,
        incoming: int | None = None,
    ) -> Batch:
        """From the legs, of shape (points, N, 4). `leg_masses2` is given for each point, or once for all."""
        columns = {"masses2": masses2, "mu2": mu2, "leg_masses2": leg_masses2}
        return cls._read(Reader.of("momenta", momenta, columns, exact=exact, incoming=incoming))

    @classmethod
    def from_offsets(
        cls,
        offsets: object,
        masses2: object = None,
        *,
        mu2: object = 1,
        exact: bool = False,
        leg_masses2: object = None,
    ) -> Batch:
        """From the r_i of the propagators, of shape (points, N, 4)."""
        columns = {"masses2": masses2, "mu2": mu2, "leg_masses2": leg_masses2}
        return cls._read(Reader.of("offsets", offsets, columns, exact=exact))

    @classmethod
    def _read(cls, reader: Reader) -> Batch:
        """Read every doubtful point now, so that bad input is refused before any work is done."""
        _warn(reader.warnings(), KinematicsWarning, stacklevel=4)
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
        self, name: str, labels: Sequence[int] = (), *, pinch: Sequence[int] = (), **options: Unpack[BatchOptions]
    ) -> Values:
        """One of Golem95's form factors."""
        quantity = quantities.form_factor(self.legs, name, labels, pinch)
        return self._values([quantity], options)[0]

    def form_factors(
        self, rank: int | None = None, *, pinch: Sequence[int] = (), **options: Unpack[BatchOptions]
    ) -> dict[tuple[str, tuple[int, ...]], Values]:
        """All form factors of one rank, or of every rank up to the number of propagators, by name and labels."""
        wanted = list(quantities.all_form_factors(self.legs, rank, pinch))
        values = self._values([quantity for *_, quantity in wanted], options)
        return {(name, labels): each for (name, labels, _), each in zip(wanted, values, strict=True)}

    def integral(
        self, dim: int = 4, labels: Sequence[int] = (), *, pinch: Sequence[int] = (), **options: Unpack[BatchOptions]
    ) -> Values:
        """I_N^d(labels). One that holds the six-dimensional pentagon is computed one point at a time."""
        quantity = quantities.integral(self.legs, dim, labels, pinch)
        return self._values([quantity], options)[0]

    def coefficient(self, name: str, **options: Unpack[BatchOptions]) -> Values:
        """A Passarino–Veltman coefficient, such as `"D001"`."""
        quantity = quantities.passarino_veltman(self.legs, name)
        return self._values([quantity], options)[0]

    def tensor(
        self,
        rank: int,
        *,
        shifts: int | Sequence[int] | None = None,
        pinch: Sequence[int] = (),
        **options: Unpack[BatchOptions],
    ) -> NDArray[np.object_]:
        """As [`Loop.tensor`][golem_mp.Loop.tensor]: an array of shape (4, …, 4), with `Values` for each component."""
        components, places = tensors.tensor_components(self.legs, rank, pinch, shifts)
        return np.fromiter(self._values(components, options), dtype=object)[places, ...]

    def tensor_component(
        self,
        indices: Sequence[int],
        *,
        shifts: int | Sequence[int] | None = None,
        pinch: Sequence[int] = (),
        **options: Unpack[BatchOptions],
    ) -> Values:
        """One component of `tensor`, by its indices, each from 0 to 3."""
        return self._values([tensors.tensor_component(self.legs, indices, pinch, shifts)], options)[0]

    def _values(self, wanted: Sequence[BatchQuantity], options: BatchOptions) -> list[Values]:
        wanted = [quantities.part_of(quantity, options.get("part", "total")) for quantity in wanted]
        reader, precision = self._reader, _precision(options)
        threads = read_count(options.get("threads", 1), "threads", limits.THREADS)
        holding = Holding(HARDWARE[precision.backend or "float64"].dtype, has_lows=False)
        table = ResultTable(
            len(wanted), len(self), holding if precision.digits <= holding.digits else Holding(complex, True)
        )
        for source, rows in reader.sources(with_offsets=needs_offsets(wanted[0])):
            fill(table, source, rows, wanted, precision, threads)
        causes = _finish(table, reader.point, wanted, precision)

        if not reader.options["exact"]:
            rounded = (table.b_hat > 10.0**-precision.digits).nonzero()[0].tolist()
            text = f"the six legs are not four-dimensional to {precision.digits} digits; give momenta instead"
            _warn([(row, text) for row in rounded], KinematicsWarning)
        short = np.flatnonzero((table.digits < precision.digits).any(axis=0)).tolist()
        first = next((column[short[0]] for column in causes if short[0] in column), None) if short else None
        text = first or f"a value has fewer than {precision.digits} digits"
        if short and not first and precision.escalate and np.isinf(table.errors[:, short[0]]).any():
            text = _out_of_range(table.holding)
        _warn([(row, text) for row in short], PrecisionWarning)
        return [Values(table, column, its_causes) for column, its_causes in enumerate(causes)]


def _precision(options: BatchOptions) -> Precision:
    precision = replace(
        precision_of({**options, "backend": options.get("backend") or "float64"}, BatchOptions), method="reduce"
    )
    if precision.backend not in HARDWARE:
        raise InputError(f"a batch starts in float64 or longdouble, not in {precision.backend}: use a Loop for that")
    most = MOST_DIGITS if precision.escalate else np.finfo(HARDWARE[precision.backend].dtype).precision
    if precision.digits > most:
        holder = "a batch gives" if precision.escalate else f"one pass in {precision.backend} holds"
        raise InputError(f"digits = {precision.digits} is more than the {most} that {holder}: use a Loop")
    return precision


def _out_of_range(holding: Holding) -> str:
    name = "float64" if np.dtype(holding.dtype) == complex else "longdouble"
    decades = int(log2_range(holding.dtype) / BITS_PER_DIGIT)
    remedy = "longdouble, or a Loop" if name == "float64" and not holding.has_lows else "a Loop"
    return f"a value lies outside the range of {name} in a batch, 1e-{decades} to 1e{decades}: use {remedy}"


def _warn(notes: list[tuple[int, str]], category: type[Warning], stacklevel: int = 4) -> None:
    if notes:
        more = f" (and {len(notes) - 1:,} more points)" if len(notes) > 1 else ""
        warnings.warn(f"point {notes[0][0]}{more}: {notes[0][1]}", category, stacklevel=stacklevel)


def _finish(
    table: ResultTable, point: Callable[[int], Point], quantities: Sequence[BatchQuantity], precision: Precision
) -> list[dict[int, str]]:
    """The last points, one at a time: those that are short, or in fixed precision those without a value.

    It returns each quantity's singular points.
    """
    causes: list[dict[int, str]] = [{} for _ in quantities]
    lacking = table.digits < precision.digits if precision.escalate else table.errors == np.inf
    single = replace(precision, backend=None, digits=precision.digits + 1) if precision.escalate else precision
    for row in np.flatnonzero(lacking.any(axis=0)).tolist():
        columns, evaluation = lacking[:, row].nonzero()[0].tolist(), Evaluation(point(row))
        with _at_point(row):
            wanted, found = [quantities[column].at(evaluation.point.offsets) for column in columns], {}
        for column, result in zip(columns, evaluation.values(wanted, single), strict=True):
            if isinstance(result, SingularError):
                causes[column][row] = str(result)
                table.clear(column, row)
            elif isinstance(result, GolemError):
                with _at_point(row):
                    raise result
            else:
                found[column] = result._estimate
        if found:
            _store(table, row, found)
        if evaluation.warnings(wanted, precision):
            table.b_hat[row] = np.inf
    return causes


@contextmanager
def _at_point(row: int) -> Iterator[None]:
    try:
        yield
    except (InputError, UnavailableError) as error:
        raise type(error)(f"point {row}: {error}") from None


def _store(table: ResultTable, row: int, estimates: dict[int, Estimate]) -> None:
    pairs, values, bounds, exponents = PairBackend(), list[Pair](), [], []
    with np.errstate(all="ignore"):
        for estimate in estimates.values():
            exponent = round(estimate.log2_modulus) if estimate.log2_modulus > -np.inf else 0
            values += (pairs.number(z * power_of_two(-exponent)) for z in estimate.exact_coefficients)
            errors = np.exp2(np.array(estimate.errors) - exponent)
            bounds.append(errors if estimate.scale is None else np.zeros(len(errors)))
            exponents.append([exponent])
        numbers = pairs.array(values).reshape((len(estimates), -1, 1)).swapaxes(0, 1)
        chunk = Chunk.of(numbers, np.array(bounds).T[..., None], np.array(exponents), table.holding)
        table.store(np.array(list(estimates)), np.array([row]), chunk, _ALONE)
    for column, estimate in estimates.items():
        if estimate.scale is not None:
            table.errors[column, row] = estimate.error
