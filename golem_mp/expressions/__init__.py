"""Whole formulas in the notations of FormCalc, FeynCalc, Package-X and Python."""

from collections.abc import Mapping
from typing import Any

from golem_mp.api.value import Value
from golem_mp.expressions.result import ExpressionReport, value_of, warn_about
from golem_mp.expressions.symbols import Problem
from golem_mp.reduction import conventions
from golem_mp.stability.request import Precision

__all__ = ["ExpressionReport", "evaluate"]


def evaluate(
    expression: object,
    parameters: Mapping[Any, Any] | None = None,
    *,
    digits: int | None = None,
    mu2: object = None,
    convention: str = conventions.DEFAULT,
    order: int = 0,
    epsilon: object = None,
    limit: object = None,
) -> Value:
    """The Laurent series of a formula with loop functions, to the digits asked for, however much its terms cancel.

    Args:
        expression: Text, as FormCalc, FeynCalc or Package-X write it or in Python's spelling; or a SymPy expression.
        parameters: The value of each symbol: a number, or an expression in other symbols.
        digits: With `convention`, `order` and `epsilon`, as for a `Loop`.
        mu2: The scale μ². By default it is the parameter `mu2` if there is one, and otherwise 1.
        limit: The parameter along which to take the limit if the expression is 0/0. By default it is the first one
            in the divisor that gives a limit.

    Returns:
        A value whose `report` is an [`ExpressionReport`][golem_mp.ExpressionReport].

    Raises:
        InputError: For a syntax error, or symbols without values.
        SingularError: If an integral does not exist, or the expression divides by zero and has no limit.

    >>> value = evaluate("(B0[0,a,a] - B0[0,a,b])/(a-b)", {"a": 1, "b": 1})
    >>> print(f"{value:.5}", value.report.limit)
    -5.0000e-1 ('a',)
    """
    precision = Precision.checked(digits, convention=convention, order=order, epsilon=epsilon)
    problem = Problem.checked(expression, parameters, mu2)
    value = value_of(problem, precision, limit)
    warn_about(value, precision)
    return value
