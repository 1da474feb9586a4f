"""The kernels of one pattern as a program for the compiled interpreter. It needs Numba."""

import sys
import threading
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from golem_mp.kinematics.batch.generic import GenericArithmetic, UndecidedError
from golem_mp.kinematics.batch.patterns import Column, Columns, Pattern, Source
from golem_mp.precision import Doubles, Indices
from golem_mp.precision.compiled.interpreter import MOST_WORDS
from golem_mp.precision.compiled.tape import ZERO, Program, Results, Tape
from golem_mp.precision.compiled.tracing import Rough, Traced, TracingArithmetic
from golem_mp.precision.compiled.words import split
from golem_mp.precision.tracked import Tracked
from golem_mp.reduction.quantities import BatchQuantity
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.batch.engine import series_of
from golem_mp.stability.batch.table import Chunk, Holding, judged

_KEPT_PROGRAMS = 32
_REPAYING_POINTS = 16
"""Tracing takes about as long as so many single points."""
_GREATEST_EXPONENT = 1000
"""Results are multiplied by a power of two, which must be a double itself."""


class TapeArithmetic(TracingArithmetic, GenericArithmetic):
    rows = 0

    def load(self, column: Column) -> Tracked:
        """Its parts are read from the next rows of the inputs."""
        real = self._read(column.kind)
        return real if column.imag is None else real + self._read(column.kind) * self.i

    def _read(self, kind: str) -> Traced:
        row, self.rows = self.rows, self.rows + (MOST_WORDS if kind == "rational" else 1)
        if kind == "rational":
            return Traced(self, self.tape.transfer(kind, row))
        return Traced(self, self.tape.record(kind, self.tape.transfer("input", row)))


def input_rows(columns: Columns) -> Doubles:
    rows: list[Any] = []
    for kind, *parts in columns.values():
        for part in (part for part in parts if part is not None):
            rows += zip(*[split(x, MOST_WORDS) for x in part], strict=True) if kind == "rational" else [part]
    return np.array(rows)


@cache
def _compile(width: int) -> None:
    """One process at a time, so that the other workers of a run find the code on disk, and say nothing."""
    with open(__file__, "rb") as file:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):  # some network file systems have no locks
                fcntl.flock(file, fcntl.LOCK_EX)
        Tape().program().run(width, np.zeros((1, 1)), (0, 0, 0))


def run_program(program: Program, width: int, inputs: Doubles, rows: tuple[int, int, int]) -> Results:
    _compile(width)
    return program.run(width, inputs, rows)


class TracedKernels:
    """From the columns of a source to the values and their digits, for any points of one pattern."""

    def __init__(
        self,
        source: Source,
        pattern: Pattern,
        columns: Columns,
        quantities: Sequence[BatchQuantity],
        convention: str,
        holding: Holding,
    ) -> None:
        arithmetic = TapeArithmetic()
        inputs = source.inputs(pattern, {key: arithmetic.load(column) for key, column in columns.items()})
        coefficients, exponents, b_hat, _ = series_of(arithmetic, pattern, inputs, quantities, convention)
        assert isinstance(coefficients, Traced)
        exponents = np.where(abs(exponents) < _GREATEST_EXPONENT, exponents, np.nan)
        is_kept, digits, errors = judged(coefficients.rough, coefficients.bound, exponents, holding, complex)
        tape, count = arithmetic.tape, len(quantities)
        real, imag = (Rough.of(tape, np.where(is_part_kept, np.exp2(exponents), 0)).nodes for is_part_kept in is_kept)

        self._holding, self._needs_lows = holding, holding.has_lows or holding.dtype != np.complex128
        for row, operands in enumerate(
            zip(*(x.T.ravel().tolist() for x in (coefficients.value, real, imag)), strict=True)
        ):
            for word in ("high", "low")[: 1 + self._needs_lows] if operands[0] != ZERO else ():
                tape.transfer(word, row, *operands)
        for row, node in enumerate(np.hstack([Rough.of(tape, x).nodes for x in (digits, errors, b_hat)]).tolist()):
            tape.transfer("output", row, node)
        self._rows = 2 * count + 1, len(ORDERS) * count, len(ORDERS) * count * self._needs_lows
        self._live = np.nonzero(coefficients.value.T != ZERO)
        self.program = tape.program()

    def __call__(self, columns: Columns, width: int) -> Chunk:
        outputs, high, low = run_program(self.program, width, input_rows(columns), self._rows)
        high, low = (words.reshape(-1, len(ORDERS), words.shape[1]) for words in (high, low))
        if self._holding.dtype != np.complex128:
            values = high.astype(self._holding.dtype) + low
            high, low = values, (high - values + low).astype(complex)
        return Chunk(high, low, outputs[: len(high)], outputs[len(high) : -1], outputs[-1], live=self._live)


_programs: dict[Hashable, TracedKernels] = {}
_points_without_tape: dict[int, int] = {}
"""By the hash of a program's key."""
_lock = threading.Lock()


def traced(
    source: Source,
    pattern: Pattern,
    rows: Indices,
    quantities: Sequence[BatchQuantity],
    convention: str,
    holding: Holding,
    is_patient: bool = False,
) -> TracedKernels:
    """Those that were used last are kept. A patient caller gets `UndecidedError` until tracing repays."""
    columns = source.columns(pattern, rows[:1])
    layout = tuple((key, column.kind, column.imag is None) for key, column in columns.items())
    key: Any = pattern, layout, quantities if isinstance(quantities, tuple) else tuple(quantities), convention, holding
    with _lock, np.errstate(all="ignore"):
        found = _programs.pop(key, None)
        if not found and is_patient and (points := _points_without_tape.pop(hash(key), 0) + 1) < _REPAYING_POINTS:
            _points_without_tape[hash(key)] = points
            raise UndecidedError
        found = _programs[key] = found or TracedKernels(source, pattern, columns, quantities, convention, holding)
        if len(_programs) > _KEPT_PROGRAMS:
            del _programs[next(iter(_programs))]
    return found
