"""The last few points of a batch, one at a time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from golem_mp.api.evaluation import Evaluation
from golem_mp.errors import GolemError, SingularError
from golem_mp.kinematics.point import Point
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import power_of_two, private_context
from golem_mp.precision.exact import exact_complex
from golem_mp.reduction.quantities import Quantity
from golem_mp.stability.batch.table import Table
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.request import Precision


def finish(
    table: Table, point: Callable[[int], Point], quantities: Sequence[Quantity], precision: Precision
) -> list[dict[int, str]]:
    """Evaluate what is short, or in fixed precision what has no value. Return each quantity's singular points."""
    causes: list[dict[int, str]] = [{} for _ in quantities]
    lacking = table.digits < precision.digits if precision.escalate else table.errors == np.inf
    single = replace(precision, backend=None, digits=precision.digits + 1) if precision.escalate else precision
    for row in np.flatnonzero(lacking.any(axis=0)).tolist():
        columns, evaluation = lacking[:, row].nonzero()[0].tolist(), Evaluation(point(row))
        wanted, found = [quantities[column] for column in columns], {}
        for column, result in zip(columns, evaluation.values(wanted, single), strict=True):
            if isinstance(result, SingularError):
                causes[column][row] = str(result)
                table.values[column, :, row], table.digits[column, row], table.errors[column, row] = 0, 0, np.inf
            elif isinstance(result, GolemError):
                raise result
            else:
                found[column] = result._estimate
        if found:
            _store(table, row, found, precision.backend or "float64")
        if evaluation.warnings(wanted, precision):
            table.b_hat[row] = np.inf
    return causes


def _store(table: Table, row: int, estimates: dict[int, Estimate], hardware: str) -> None:
    backend, values, bounds, exponents = HARDWARE[hardware], [], [], []
    with np.errstate(all="ignore"):
        for estimate in estimates.values():
            exponent = round(estimate.size) if estimate.size > -np.inf else 0
            with private_context(estimate.bits):
                exact = [
                    exact_complex(mpq(z.real), mpq(z.imag)) * power_of_two(-exponent) for z in estimate.coefficients
                ]
            values.append(list(map(backend.number, exact)))
            bounds.append(
                [0.0] * len(exact) if estimate.scale is not None else np.exp2(np.array(estimate.errors) - exponent)
            )
            exponents.append(exponent)
        table.store(
            np.array(list(estimates)), np.array([row]), *(np.array(x)[..., None] for x in (values, bounds, exponents))
        )
    for column, estimate in estimates.items():
        if estimate.scale is not None:
            table.errors[column, row] = estimate.error
