"""The values of many separate requests, worked out together where they share a pattern."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from golem_mp.api.evaluation import Ahead
from golem_mp.kinematics.batch.patterns import ExactPoints
from golem_mp.kinematics.point import Point
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import private_context
from golem_mp.reduction.quantities import Quantity
from golem_mp.reduction.rules import ORDERS
from golem_mp.stability.batch.ladder import fill, is_vectorised
from golem_mp.stability.batch.table import MOST_DIGITS, PAIR_BITS, Holding, ResultTable
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.ladder import LadderResult
from golem_mp.stability.reports import Attempt
from golem_mp.stability.request import Precision


class Order(NamedTuple):
    point: Point
    quantities: Sequence[Quantity]
    precision: Precision


def suits_batches(precision: Precision) -> bool:
    """A fixed precision is for studying one arithmetic, and the error of a single point is measured better."""
    is_plain = precision.method in ("auto", "reduce") and precision.expansion is None and precision.escalate
    return is_plain and precision.backend in (None, *HARDWARE) and precision.digits <= MOST_DIGITS


def worked_ahead(orders: Sequence[Order | None]) -> list[Ahead | None]:
    """For each order, those of its values that reached their digits in a batch."""
    alike: dict[tuple[int, tuple[Quantity, ...], Precision], list[int]] = defaultdict(list)
    for n, order in enumerate(orders):
        if order and suits_batches(order.precision):
            alike[len(order.point.s), tuple(filter(is_vectorised, order.quantities)), order.precision].append(n)
    found: list[Ahead | None] = [None] * len(orders)
    for (_, quantities, precision), members in alike.items():
        table = ResultTable(
            len(quantities), len(members), Holding(HARDWARE[precision.backend or "float64"].dtype, True)
        )
        points = [order.point for order in map(orders.__getitem__, members) if order]
        fill(table, ExactPoints(points), np.arange(len(members)), quantities, precision)
        for row, n in enumerate(members):
            found[n] = Ahead(precision, _outcomes(table, row, quantities, precision))
    return found


def _outcomes(
    table: ResultTable, row: int, quantities: Sequence[Quantity], precision: Precision
) -> dict[Quantity, LadderResult]:
    method = "ray" if table.by_ray[row] else "reduce"
    # Exact zeros are left out, since they need a scale.
    columns = np.flatnonzero((table.digits[:, row] >= precision.digits) & (table.errors[:, row] > -np.inf))
    values = table.values[columns, :, row]
    highs = values.astype(complex)
    lows = (values - highs).astype(complex) + table.lows[columns, :, row]
    add, outcomes = private_context(PAIR_BITS).add, {}
    for column, high, low, error in zip(
        columns.tolist(), highs.tolist(), lows.tolist(), table.errors[columns, row].tolist(), strict=True
    ):
        largest = max(map(abs, high))
        if 2.0**-900 < largest < 2.0**900:
            coefficients = tuple(map(add, high, low))
            tried = (Attempt(*step, int(digits[column, row]), method) for step, digits in table.attempts.items())
            *before, last = sorted((attempt for attempt in tried if attempt.digits >= 0), key=lambda each: each.bits)
            held = last.bits if last.backend in HARDWARE else PAIR_BITS
            estimate = Estimate(ORDERS.start, coefficients, (error,) * len(ORDERS), math.log2(largest), held)
            short = (attempt for attempt in before if attempt.digits < precision.digits)
            attempts = (*short, replace(last, digits=estimate.digits))
            if estimate.digits >= precision.digits:
                outcomes[quantities[column]] = LadderResult(estimate, attempts)
    return outcomes
