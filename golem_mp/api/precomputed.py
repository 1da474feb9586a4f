"""The values of many separate requests, worked out together where they share a pattern."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from golem_mp.api.evaluation import Ahead
from golem_mp.kinematics.batch.patterns import ExactPoints
from golem_mp.kinematics.point import Point
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import private_context
from golem_mp.reduction.quantities import Quantity
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.batch.ladder import PAIRS, fill, is_vectorised
from golem_mp.stability.batch.table import ResultTable
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.ladder import LadderResult
from golem_mp.stability.reports import Attempt
from golem_mp.stability.request import Precision

_MOST_DIGITS = 24
"""Pairs of doubles seldom keep more."""
_PAIR_BITS = 108


class Order(NamedTuple):
    point: Point
    quantities: Sequence[Quantity]
    precision: Precision


def suits_batches(precision: Precision) -> bool:
    """A fixed precision is for studying one arithmetic, and the error of a single point is measured better."""
    is_plain = precision.method in ("auto", "reduce") and precision.expansion is None and precision.escalate
    return is_plain and precision.backend in (None, *HARDWARE) and precision.digits <= _MOST_DIGITS


def worked_ahead(orders: Sequence[Order | None]) -> list[Ahead | None]:
    """For each order, those of its values that reached their digits in a batch."""
    alike: dict[tuple[int, tuple[Quantity, ...], Precision], list[int]] = defaultdict(list)
    for n, order in enumerate(orders):
        if order and suits_batches(order.precision):
            alike[len(order.point.s), tuple(filter(is_vectorised, order.quantities)), order.precision].append(n)
    found: list[Ahead | None] = [None] * len(orders)
    for (_, quantities, precision), members in alike.items():
        table = ResultTable(
            len(quantities), len(members), HARDWARE[precision.backend or "float64"].dtype, with_lows=True
        )
        points = [order.point for order in map(orders.__getitem__, members) if order]
        fill(table, ExactPoints(points), np.arange(len(members)), quantities, precision)
        for row, n in enumerate(members):
            found[n] = Ahead(precision, _outcomes(table, row, quantities, precision))
    return found


def _outcomes(
    table: ResultTable, row: int, quantities: Sequence[Quantity], precision: Precision
) -> dict[Quantity, LadderResult]:
    assert table.lows is not None
    first = HARDWARE[precision.backend or "float64"]
    name, bits = (PAIRS.name, PAIRS.bits) if table.is_refined[row] else (first.name, first.bits)
    method = "ray" if table.by_ray[row] else "reduce"
    # Exact zeros are left out, since they need a scale.
    columns = np.flatnonzero((table.digits[:, row] >= precision.digits) & (table.errors[:, row] > -np.inf))
    values = table.values[columns, :, row]
    highs = values.astype(complex)
    lows = (values - highs).astype(complex) + table.lows[columns, :, row]
    add, outcomes = private_context(_PAIR_BITS).add, {}
    for column, high, low, error in zip(
        columns.tolist(), highs.tolist(), lows.tolist(), table.errors[columns, row].tolist(), strict=True
    ):
        largest = max(map(abs, high))
        if 2.0**-900 < largest < 2.0**900:
            coefficients = tuple(map(add, high, low))
            held = _PAIR_BITS if table.is_refined[row] else bits
            estimate = Estimate(ORDERS.start, coefficients, (error,) * len(ORDERS), math.log2(largest), held)
            before = (Attempt(first.name, first.bits, int(table.first_digits[column, row]), method),)
            is_second = table.is_refined[row] and 0 <= table.first_digits[column, row] < precision.digits
            attempts = (*before * bool(is_second), Attempt(name, bits, estimate.digits, method))
            if estimate.digits >= precision.digits:
                outcomes[quantities[column]] = LadderResult(estimate, attempts)
    return outcomes
