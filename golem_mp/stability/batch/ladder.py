"""Groups of points up the precisions of a batch.

With Numba these are two, three and four doubles for each number, in compiled code. On NumPy they are the hardware type
that was asked for, and then pairs of doubles.
"""

import importlib.util
import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress
from functools import cache, cached_property, lru_cache, partial
from math import comb
from typing import Any, Literal, NamedTuple, TypeGuard

import numpy as np

from golem_mp.errors import SingularError
from golem_mp.kinematics.batch.generic import BatchArithmetic, GeometryArithmetic, UndecidedError
from golem_mp.kinematics.batch.patterns import UNFIT, Columns, Pattern, Source, groups
from golem_mp.masters.monomials import count
from golem_mp.precision import Indices
from golem_mp.precision.backends.pairs import PairBackend
from golem_mp.precision.backends.protocol import Backend
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.reduction.quantities import BatchQuantity, Quantity, never_holds_pentagon
from golem_mp.stability.batch.engine import needs_offsets, series_of
from golem_mp.stability.batch.table import Chunk, ResultTable
from golem_mp.stability.estimate import bits_to_claim
from golem_mp.stability.request import Precision

_PAIRS = PairBackend()
_FEWEST_POINTS = 8
"""On NumPy, fewer are quicker one at a time. Nor do they repay a tracing."""
_MOSTLY = 0.7
_KEPT_BYTES = 30 * 2**20
"""Once glibc has freed so large a block, it keeps its pages between chunks. Fresh ones cost a fifth of the time."""
_LEAD = 10
"""The least bits that the geometry has beyond the kernels."""
_COMPILED_VALUES = 2**16
"""A compiled chunk has about so many, which stay in the processor's cache until they are stored."""

Tracing = Literal["at once", "when repeated", "never"]
"""When a pattern gets its tape. The second is for single points, and depends on what the process did before."""


@cache
def has_numba() -> bool:
    """Numba's own switch turns the compiled code off."""
    return importlib.util.find_spec("numba") is not None and os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"


def is_vectorised(quantity: Quantity | BatchQuantity) -> TypeGuard[BatchQuantity]:
    """What belongs to one point, or may need the differential equation of the pentagon, goes one point at a time."""
    return isinstance(quantity, BatchQuantity) and never_holds_pentagon(quantity)


class _Quantities(tuple[BatchQuantity, ...]):
    """They are part of the key of a tape, which one `Loop` after another looks up."""

    @cached_property
    def _hash(self) -> int:
        return super().__hash__()

    def __hash__(self) -> int:
        return self._hash


class _BatchStep(NamedTuple):
    """One precision of the ladder."""

    name: str
    bits: int
    evaluate: Callable[[Columns], Chunk]
    most_points: int
    least_points: int


class _PointGroup(NamedTuple):
    """The points of one pattern, and what is asked of them."""

    source: Source
    pattern: Pattern
    quantities: Sequence[BatchQuantity]
    indices: Indices
    """Those of the quantities in the table."""
    least_loss: int
    precision: Precision
    table: ResultTable

    def steps(self, rows: Indices, tracing: Tracing) -> list[_BatchStep]:
        first = HARDWARE[self.precision.backend or "float64"]
        if not self.precision.escalate:
            return [self._on_numpy(first)]
        steps = self._compiled(rows, tracing) if has_numba() and tracing != "never" else []
        steps = steps or [self._on_numpy(first), self._on_numpy(_PAIRS)]
        least = bits_to_claim(self.precision.digits) + self.least_loss
        return [
            step
            for step in steps
            if step.bits >= least or (step is steps[-1] and step.bits >= bits_to_claim(self.precision.digits))
        ]

    def _compiled(self, rows: Indices, tracing: Tracing) -> list[_BatchStep]:
        """None of them if the kernels cannot be traced."""
        from golem_mp.precision.compiled.words import BITS, NAMES
        from golem_mp.stability.batch.tapes import traced

        request = self.quantities, self.precision.convention, self.table.holding
        try:
            kernels = traced(self.source, self.pattern, rows, *request, is_patient=tracing == "when repeated")
        except UndecidedError:
            return []
        points = min(max(_COMPILED_VALUES // len(self.quantities), 64), 2048)
        return [
            _BatchStep(f"compiled {NAMES[n]}", bits, partial(kernels, width=n), points, 1) for n, bits in BITS.items()
        ]

    def _on_numpy(self, backend: Backend[Any]) -> _BatchStep:
        def evaluate(columns: Columns) -> Chunk:
            longer, points = HARDWARE["longdouble"], len(columns["mu2"].real)
            extended = GeometryArithmetic(longer if longer.bits >= backend.bits + _LEAD else _PAIRS, points)
            inputs = self.source.inputs(self.pattern, {key: extended.load(column) for key, column in columns.items()})
            arithmetic = BatchArithmetic(backend, extended)
            series = series_of(arithmetic, self.pattern, inputs, self.quantities, self.precision.convention)
            numbers = series.coefficients.widened(np.full(points, -np.inf))
            chunk = Chunk.of(numbers.value, numbers.bound, series.exponents, self.table.holding)
            return chunk._replace(b_hat=series.b_hat, by_ray=series.by_ray)

        return _BatchStep(
            backend.name, backend.bits, evaluate, min(map(_points_at_once, self.quantities)), _FEWEST_POINTS
        )


def fill(
    table: ResultTable,
    source: Source,
    places: Indices,
    quantities: Sequence[Quantity | BatchQuantity],
    precision: Precision,
    threads: int = 1,
    tracing: Tracing = "at once",
) -> None:
    """Evaluate what can be vectorised, at the `places` of the table. What still falls short is left to the caller."""
    np.empty(_KEPT_BYTES * (len(places) > 1), np.uint8)
    patterns = groups(source) if len(places) > 1 else [(tuple(source.codes[0].tolist()), np.arange(1))]

    def short_after(group: _PointGroup, step: _BatchStep, rows: Indices) -> Indices:
        with np.errstate(all="ignore"):
            chunk = step.evaluate(source.columns(group.pattern, rows))
        table.store(group.indices, places[rows], chunk, step[:2])
        return rows.compress(chunk.digits.min(axis=0) < precision.digits)

    with ThreadPoolExecutor(threads) if threads > 1 else nullcontext() as pool:
        for (wanted, indices, loss), (pattern, rows) in itertools.product(_by_engine(tuple(quantities)), patterns):
            group = _PointGroup(source, pattern, wanted, indices, loss, precision, table)
            with suppress(UndecidedError, SingularError):
                are_enough = len(rows) >= _FEWEST_POINTS or tracing == "when repeated"
                steps = group.steps(rows, tracing) if pattern[0] != UNFIT and are_enough else []
                for step in (step for step in steps if len(rows) >= step.least_points):
                    chunks = -(-len(rows) // step.most_points)
                    first, *others = np.array_split(rows, chunks) if chunks > 1 else [rows]
                    short = short_after(group, step, first)
                    # A precision that serves hardly any point of the first chunk is passed over.
                    if step is steps[-1] or len(short) <= _MOSTLY * len(first):
                        others = list((pool.map if pool else map)(partial(short_after, group, step), others))
                    rows = np.concatenate([short, *others])


@lru_cache(maxsize=64)
def _by_engine(quantities: Sequence[Quantity | BatchQuantity]) -> list[tuple[Sequence[BatchQuantity], Indices, int]]:
    """Those that are computed together, with their indices and their least loss."""
    alike: dict[tuple[bool, bool], dict[int, BatchQuantity]] = defaultdict(dict)
    for n, quantity in enumerate(quantities):
        if is_vectorised(quantity):
            alike[quantity.is_rational, needs_offsets(quantity)][n] = quantity
    return [
        (_Quantities(some.values()), np.array(list(some)), max(map(_least_loss, some.values())))
        for some in alike.values()
    ]


def _least_loss(quantity: BatchQuantity) -> int:
    """Bits that some value of a physical point nearly always loses."""
    return 10 + (len(quantity.face) - 2) * quantity.rank * 3 // 4


def _points_at_once(quantity: BatchQuantity) -> int:
    """Enough to hide Python's overhead, within some 300 MB."""
    legs, rank = len(quantity.face), quantity.rank
    if legs > 4:
        return 768 if legs == 5 else 384
    rows = (rank + 2) * sum(comb(legs, n) * count(n + 1, rank) for n in range(1, legs + 1))
    return min(max(4_000_000 // rows, 32), 1024)
