"""The scan of an expression: its job, and the paths of its integrals, whose singularities are its own."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from golem_mp.errors import GolemError, InputError, quote
from golem_mp.expressions.series import OF_POINTS, Evaluator, Integrals, MayBeZeroError, ZeroDivisorError
from golem_mp.expressions.symbols import Problem, as_text, symbol_named
from golem_mp.formats.expression_records import ExpressionRequest, check_precision
from golem_mp.kinematics.reading.expression_tree import Expression, number
from golem_mp.kinematics.reading.sympy_numbers import is_sympy
from golem_mp.singularities.paths import Interval, Path, RecordPath, spelled
from golem_mp.singularities.scans.points import ExpressionJob
from golem_mp.stability.request import Precision


def is_expression(given: object) -> bool:
    return isinstance(given, str) or is_sympy(given) or (isinstance(given, dict) and "expression" in given)


def checked_expression(record: Any, intervals: Sequence[Interval], fixed: object) -> ExpressionRequest:
    """Its record, in which all is text, with the varied parameters at the start of their ranges."""
    own = record.get("parameters") or {}
    if not isinstance(own, Mapping) or not isinstance(fixed, Mapping):
        raise InputError(f'parameters must give values by name, like {{"m": 173}}, not {quote(fixed or own)}')
    varied = {symbol_named(each.name): each.start for each in intervals}
    if both := [name for name in map(symbol_named, fixed) if name in varied]:
        raise InputError(f"{both[0]} is both varied and given a fixed value")
    parameters = {symbol_named(name): _as_text(value, str(name)) for name, value in (*own.items(), *fixed.items())}
    record = record | {"expression": as_text(record["expression"]), "parameters": parameters | varied}
    request = ExpressionRequest.of(
        record | {key: _as_text(record[key], key) for key in record.keys() & {"mu2", "limit"}}
    )
    if unused := [name for name in varied if name in request.problem.unused]:
        raise InputError(f"the expression does not depend on {unused[0]}")
    return request


def _as_text(value: object, name: str) -> str:
    return as_text(value) if is_sympy(value) else spelled(value, name)


def expression_job(
    request: ExpressionRequest, intervals: Sequence[Interval], precision: Precision
) -> tuple[ExpressionJob, list[Path]]:
    job = ExpressionJob(RecordPath(request.record), [request.entry], check_precision(precision))
    return job, list(_paths(request.problem, [each.name for each in intervals]))


def _paths(problem: Problem, varied: Collection[str]) -> Iterator[Path]:
    """Each point that moves, once. One whose numbers a record cannot hold, such as ln x, is left out."""
    run = Evaluator(problem, Integrals(), Precision.checked(), is_deep=True)

    def moves(node: Expression) -> bool:
        return any(name in varied for name in problem.parameters_in(node))

    def of_point(node: Expression) -> Expression:
        if node.kind == "parameter":
            return node if node.detail in varied else of_point(problem.values[node.detail].tree)
        if node.kind in OF_POINTS:
            return replace(node, operands=tuple(map(of_point, node.operands)))
        if moves(node) or (exact := run.exact(node)) is None:
            raise InputError("is no number of a record")
        return number(exact)

    points: dict[tuple[str, ...], int] = {}
    for loop in (loop for formula in problem.formulas for loop in formula.loops if moves(loop)):
        with suppress(GolemError, KeyError, MayBeZeroError, ZeroDivisorError):  # each point of the scan will say why
            points[tuple(str(of_point(argument)) for argument in loop.operands)] = loop.detail.legs
    for numbers, legs in points.items():
        yield RecordPath({"invariants": list(numbers[:-legs]), "masses2": list(numbers[-legs:])})
