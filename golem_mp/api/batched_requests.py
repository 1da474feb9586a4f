"""Separate requests, answered from a batch: the records of a command's block, or one `Loop` after another.

Whatever a batch leaves short of its digits, singular points among it, goes up the ladder of a single point as usual.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np
from gmpy2 import mpc

from golem_mp.kinematics.point import Point
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import BITS_PER_DIGIT, private_context
from golem_mp.precision.decimals import scientific_of_pair
from golem_mp.reduction.quantities import Integral, Quantity, is_amplitude
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.batch.table import MOST_DIGITS, PAIR_BITS, Holding, ResultTable
from golem_mp.stability.estimate import NOUGHT, PRINTING_MARGIN, Estimate
from golem_mp.stability.reports import Attempt
from golem_mp.stability.request import AMPLITUDE_RUN, Precision

if TYPE_CHECKING:
    from golem_mp.stability.batch.ladder import Tracing

Read = TypeVar("Read")

_FEW_DIGITS = 14
"""With no more, even a run that fills no block is quicker in batches."""
_LOOPS_BEFORE_NUMBA = 1.0
"""Seconds of work at single points, which is about what it takes to load Numba and the compiled code."""
_RECORDS_BEFORE_NUMBA = 4.0
"""The same for a command. Until then its batches run on NumPy, several times as fast as single points."""
_PAIRS = private_context(PAIR_BITS)
_ZERO = mpc(NOUGHT, NOUGHT, 2)


class PointRequest(NamedTuple):
    point: Point
    quantities: Sequence[Quantity]
    precision: Precision


def _seconds(point: Point, values: int) -> float:
    """About what a single point takes. A measured time would make the results differ from run to run."""
    return 2.5e-4 * 2.0 ** len(point.s) + 1.5e-4 * values


def for_batches(precision: Precision) -> Precision | None:
    """What a batch heeds of it. None for a fixed precision too, whose error a single point measures better."""
    is_plain = precision.method in ("auto", "reduce") and precision.expansion is None and precision.escalate
    if is_plain and precision.backend in (None, *HARDWARE) and precision.digits <= MOST_DIGITS:
        return Precision(precision.digits, precision.backend, True, convention=precision.convention)
    return None


class _Results:
    """A batch's table as doubles, with the points along the first axis."""

    def __init__(self, table: ResultTable, columns: dict[Quantity, int], precision: Precision) -> None:
        self.table, self.columns, self.precision = table, columns, precision
        highs, errors = table.values.astype(complex), table.errors.astype(float)
        with np.errstate(all="ignore"):
            log2_moduli = np.log2(np.abs(highs).max(axis=1))
            digits = np.floor((log2_moduli - errors) / BITS_PER_DIGIT - PRINTING_MARGIN)
        # Exact zeros are left out, since they need a scale.
        self.digits = np.where((abs(log2_moduli) < 900) & np.isfinite(digits), digits, 0).astype(int).T
        lows = (table.values - highs + table.lows).astype(complex)
        self.numbers = highs.transpose(2, 0, 1), lows.transpose(2, 0, 1), errors.T, log2_moduli.T


class Precomputed:
    """One point's share of a batch. Its numbers are made only when they are asked for."""

    def __init__(self, results: _Results, row: int) -> None:
        self._results, self._row = results, row
        self.digits: list[int] = results.digits[row].tolist()

    def columns(self, quantities: Sequence[Quantity], precision: Precision) -> list[int | None]:
        """Where each quantity stands, if it reached its digits."""
        known = self._results.columns if for_batches(precision) == self._results.precision else {}
        columns = [known.get(quantity) if isinstance(quantity, Integral) else None for quantity in quantities]
        return [None if column is None or self.digits[column] < precision.digits else column for column in columns]

    @cached_property
    def _numbers(self) -> list[tuple[Any, ...]]:
        return list(zip(*[array[self._row].tolist() for array in self._results.numbers], strict=True))

    @cached_property
    def _steps(self) -> list[tuple[str, int, list[int]]]:
        """The arithmetics that this point went through, each with the digits that it gave, or −1."""
        steps = sorted(self._results.table.attempts.items(), key=lambda step: step[0][1])
        return [(*step, tried) for step, digits in steps if max(tried := digits[:, self._row].tolist()) >= 0]

    def estimate(self, column: int) -> Estimate:
        highs, lows, error, log2_modulus = self._numbers[column]
        coefficients = [_PAIRS.add(high, lows[n]) if high else _ZERO for n, high in enumerate(highs)]
        name, bits, _ = self._steps[-1]
        held = bits if name in HARDWARE else PAIR_BITS
        return Estimate(ORDERS.start, tuple(coefficients), (error,) * len(highs), log2_modulus, held)

    def decimals(self, column: int, digits: int) -> list[tuple[str, str]]:
        """As `printing.decimals` of the estimate, which would be most of a command's time."""
        highs, lows, error, _ = self._numbers[column]
        noise, spelled = 2.0 ** math.floor(error - 2), [("0", "0")] * len(highs)
        parts = [(n, high.real, high.imag) for n, high in enumerate(highs) if high]
        place = math.floor(math.log10(max([max(real, -real, imag, -imag) for _, real, imag in parts]))) - digits + 1
        for n, real, imag in parts:
            spelled[n] = (
                scientific_of_pair(real, lows[n].real, place) if abs(real) >= noise else "0",
                scientific_of_pair(imag, lows[n].imag, place) if abs(imag) >= noise else "0",
            )
        return spelled

    def attempts(self, column: int) -> tuple[Attempt, ...]:
        method = "ray" if self._results.table.by_ray[self._row] else "reduce"
        *before, last = [Attempt(name, bits, n[column], method) for name, bits, n in self._steps if n[column] >= 0]
        short = (attempt for attempt in before if attempt.digits < self._results.precision.digits)
        return *short, replace(last, digits=self.digits[column])


def _in_one_batch(
    points: Sequence[Point],
    columns: dict[Quantity, int],
    precision: Precision,
    tracing: "Tracing",
) -> list[Precomputed]:
    from golem_mp.kinematics.batch.patterns import ExactPoints
    from golem_mp.stability.batch.ladder import fill

    table = ResultTable(len(columns), len(points), Holding(HARDWARE[precision.backend or "float64"].dtype, True))
    fill(table, ExactPoints(points), np.arange(len(points)), list(columns), precision, tracing=tracing)
    results = _Results(table, columns, precision)
    return [Precomputed(results, row) for row in range(len(points))]


class Prepared(NamedTuple, Generic[Read]):
    """A task as it was read, and what the batch of its block found for it."""

    read: Read
    precomputed: Precomputed | None


class BlockBatches(NamedTuple, Generic[Read]):
    """The batches of a run. They depend on a block's tasks and its place alone, so that any worker gives the same.

    `read` gives whatever a task is read as, with what it asks; or None for a bad one. `digits` are those of the run.
    """

    read: Callable[[Any], tuple[Read, PointRequest] | None]
    digits: int

    def suits(self, tasks: Sequence[object], before: int, is_full: bool) -> bool:
        """Judged by its first task. The tasks of other blocks are spread over the workers one by one."""
        if not (before or is_full or (self.digits <= _FEW_DIGITS and len(tasks) > 1)):
            return False
        first = self.read(tasks[0])
        if first and any(map(is_amplitude, first[1].quantities)):  # its orderings are a batch of their own
            return False
        return not first or bool(for_batches(first[1].precision) and not first[1].point.irrational)

    def prepared(self, tasks: Sequence[object], before: int) -> list[Prepared[Read] | None]:
        """For a block that comes after so many tasks."""
        read = {n: each for n, each in enumerate(map(self.read, tasks)) if each}
        alike: dict[tuple[int, tuple[Quantity, ...], Precision], dict[int, Point]] = defaultdict(dict)
        seconds = 0.0
        for n, (_, (point, quantities, asked)) in read.items():
            if (precision := for_batches(asked)) and (wanted := _integrals(quantities)):
                alike[len(point.s), wanted, precision][n] = point
                seconds += _seconds(point, len(wanted)) * (1 + before / len(tasks))
        tracing: Tracing = "at once" if seconds > _RECORDS_BEFORE_NUMBA else "never"
        found: dict[int, Precomputed] = {}
        for (_, wanted, precision), points in alike.items():
            columns = {quantity: column for column, quantity in enumerate(dict.fromkeys(wanted))}
            found.update(zip(points, _in_one_batch(list(points.values()), columns, precision, tracing), strict=True))
        return [Prepared(read[n][0], found.get(n)) if n in read else None for n in range(len(tasks))]


def _integrals(quantities: Sequence[Quantity]) -> tuple[Quantity, ...]:
    """A tensor holds the momenta of its own point."""
    return tuple([quantity for quantity in quantities if isinstance(quantity, Integral)])


class Habit:
    """What is asked of the Loops that begin with the same request, such as one form factor after another.

    Once enough of them have come up, each further one gets all of that from one run of a tape, at its first request.
    """

    def __init__(self, precision: Precision) -> None:
        self._precision, self._loops = precision, 0
        self._columns: dict[Quantity, int] = {}
        self._is_settled = False
        self._lock = threading.Lock()

    @staticmethod
    def beginning_with(request: PointRequest) -> "Habit | None":
        """None where a backend is named, and within `stable`, whose runs must differ in their digits alone."""
        precision, wanted = for_batches(request.precision), _integrals(request.quantities)
        if not precision or not wanted or precision.backend or AMPLITUDE_RUN.get():
            return None
        return _habit(len(request.point.s), wanted, precision)

    def learn(self, request: PointRequest) -> None:
        with self._lock:
            if not self._is_settled and for_batches(request.precision) == self._precision:
                for quantity in _integrals(request.quantities):
                    self._columns.setdefault(quantity, len(self._columns))

    def precomputed(self, point: Point) -> Precomputed | None:
        """For one more Loop."""
        with self._lock:
            self._is_settled |= self._loops * _seconds(point, len(self._columns)) > _LOOPS_BEFORE_NUMBA
            self._loops += 1
        return _in_one_batch([point], self._columns, self._precision, "when repeated")[0] if self._is_settled else None


@lru_cache(maxsize=256)
def _habit(legs: int, first: tuple[Quantity, ...], precision: Precision) -> Habit:
    return Habit(precision)
