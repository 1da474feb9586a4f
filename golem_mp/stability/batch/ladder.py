"""Groups of points up the precisions of a batch: the hardware type that was asked for, then pairs of doubles."""

from collections.abc import Sequence
from contextlib import suppress
from math import comb
from typing import Any, NamedTuple

import numpy as np

from golem_mp.errors import SingularError
from golem_mp.kinematics.batch.generic import GeometryArithmetic, UndecidedError
from golem_mp.kinematics.batch.patterns import UNFIT, Pattern, Source, groups
from golem_mp.kinematics.faces import subfaces
from golem_mp.kinematics.linear import ZERO
from golem_mp.masters.monomials import count
from golem_mp.precision.backends.pairs import PairBackend
from golem_mp.precision.backends.protocol import Backend, Doubles
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.laurent import multiply
from golem_mp.reduction.conventions import convention_factor
from golem_mp.reduction.five_and_six_point import check_inverses
from golem_mp.reduction.quantities import Integral, ManyLegFormFactor, Quantity
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.batch.engine import BatchGeometry, batch_engine
from golem_mp.stability.batch.table import ResultTable
from golem_mp.stability.estimate import bits_to_claim
from golem_mp.stability.request import Precision

PAIRS = PairBackend()
_FEWEST_POINTS = 8
"""Fewer are quicker one at a time."""
_MOSTLY = 0.7
_KEPT_BYTES = 30 * 2**20
"""Once glibc has freed so large a block, it keeps its pages between chunks. Fresh ones cost a fifth of the time."""
_LEAD = 10
"""The least bits that the geometry has beyond the kernels."""


def is_vectorised(quantity: Quantity) -> bool:
    """Tensors, rational parts and what may need the pentagon go one point at a time."""
    if not isinstance(quantity, Integral) or quantity.is_rational:
        return False
    return (
        isinstance(quantity, ManyLegFormFactor)
        or len(quantity.face) < 5
        or (len(quantity.face), quantity.k, quantity.rank) == (5, -3, 0)
    )


class _Job(NamedTuple):
    source: Source
    places: Doubles
    """The row in the table of each of the source's points."""
    quantities: dict[int, Integral]
    precision: Precision
    table: ResultTable


def fill(
    table: ResultTable, source: Source, places: Doubles, quantities: Sequence[Quantity], precision: Precision
) -> None:
    """Evaluate what can be vectorised. The points that still fall short are left to the caller."""
    wanted = {n: q for n, q in enumerate(quantities) if isinstance(q, Integral) and is_vectorised(q)}
    if not wanted:
        return
    np.empty(_KEPT_BYTES, np.uint8)
    job, first = _Job(source, places, wanted, precision, table), HARDWARE[precision.backend or "float64"]
    size = min(map(_points_at_once, wanted.values()))
    backends: list[Backend] = [first]
    if precision.escalate:
        is_hopeless = first.bits < bits_to_claim(precision.digits) + max(map(_least_loss, wanted.values()))
        backends = [PAIRS] if is_hopeless else [first, PAIRS]
    with np.errstate(all="ignore"):
        for pattern, rows in groups(source):
            with suppress(UndecidedError, SingularError):
                for backend in backends if pattern[0] != UNFIT else ():
                    rows = _climbed(job, pattern, rows, size, backend, has_next=backend is not backends[-1])


def _climbed(job: _Job, pattern: Pattern, rows: Doubles, size: int, backend: Backend, has_next: bool) -> Doubles:
    """The rows that are still short. A precision that serves hardly any point of the first chunk is passed over."""

    def short(some: Doubles) -> Doubles:
        digits = job.table.digits[np.ix_(list(job.quantities), job.places[some])]
        return some[(digits < job.precision.digits).any(axis=0)]

    for chunk in np.array_split(rows, -(-len(rows) // size)) if len(rows) >= _FEWEST_POINTS else ():
        _evaluate(job, pattern, chunk, backend)
        if has_next and chunk[0] == rows[0] and len(short(chunk)) > _MOSTLY * len(chunk):
            break
    return short(rows)


def _least_loss(quantity: Integral) -> int:
    """Bits that some value of a physical point nearly always loses."""
    return 10 + (len(quantity.face) - 2) * quantity.rank * 3 // 4


def _points_at_once(quantity: Integral) -> int:
    """Enough to hide Python's overhead, within some 300 MB."""
    legs, rank = len(quantity.face), quantity.rank
    if legs > 4:
        return 768 if legs == 5 else 384
    rows = (rank + 2) * sum(comb(legs, n) * count(n + 1, rank) for n in range(1, legs + 1))
    return min(max(4_000_000 // rows, 32), 1024)


def _evaluate(job: _Job, pattern: Pattern, rows: Doubles, backend: Backend) -> None:
    longer = HARDWARE["longdouble"]
    extended = GeometryArithmetic(longer if longer.bits >= backend.bits + _LEAD else PAIRS, len(rows))
    geometry = BatchGeometry(extended, pattern, job.source.inputs(extended, pattern, rows))
    faces = {quantity.face for quantity in job.quantities.values()}
    # Every other Landau singularity is an accident of the pattern, and shows as an infinite error.
    if any(geometry[part].is_scaleless for face in faces for part in subfaces(face, 3, 3) if len(face) > 3):
        raise UndecidedError
    engine = batch_engine(backend, extended, geometry)

    blocks: dict[tuple[object, ...], tuple[Any, list[int], list[int]]] = {}
    for column, quantity in job.quantities.items():
        key = type(quantity), quantity.face, quantity.k, len(quantity.monomial)
        if key not in blocks and isinstance(quantity, ManyLegFormFactor):
            check_inverses(geometry, quantity.face, quantity.k + len(quantity.face) - 2, quantity.rank)
        block, row = quantity.locate(engine)
        _, block_rows, columns = blocks.setdefault(key, (block, [], []))
        block_rows.append(row)
        columns.append(column)

    table, places = job.table, job.places[rows]
    factor = convention_factor(engine.arithmetic, job.precision.convention, len(ORDERS))
    for block, block_rows, columns in blocks.values():
        series: Any = (multiply(factor, block.take(block_rows)) if factor else block.take(block_rows)).coefficients
        series = series.widened(np.where(geometry.is_in_range, -np.inf, np.inf) + np.zeros(len(rows)))
        signs, dimensions, halvings = np.array(
            [(q.sign, q.mass_dimension, q.halvings) for q in map(job.quantities.__getitem__, columns)]
        ).T
        values = series.negated_where(signs[:, None] < 0).value.swapaxes(0, 1)
        exponents = np.broadcast_to(geometry.units, len(rows)) * dimensions[:, None] - halvings[:, None]
        table.store(np.array(columns), places, values, series.bound.swapaxes(0, 1), exponents)
    table.is_refined[places] = backend is PAIRS
    table.by_ray[places] = bool(engine.reduction.masters.by_ray)
    for face in faces:
        if len(face) == 6 and geometry[face].det_s and (total := sum(geometry[face].b, ZERO)):
            least = (total.lanes.modulus - total.lanes.bound) * geometry.largest * np.exp2(-2.0 * geometry.units)
            table.b_hat[places] = np.fmax(least, table.b_hat[places])
