"""The value of a formula, with the report on what cancelled."""

import math
from dataclasses import dataclass
from itertools import islice
from warnings import warn

from golem_mp.api.evaluation import shortfall
from golem_mp.api.value import Value
from golem_mp.errors import InputError, KinematicsWarning, PrecisionWarning
from golem_mp.expressions.digits import FormulaResult, limit_of, to_digits, without_noise
from golem_mp.expressions.series import Integrals, ZeroDivisorError
from golem_mp.expressions.symbols import Problem, symbol_named
from golem_mp.kinematics.faces import Geometry
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.kinematics.reading.rounding import Note
from golem_mp.pickles import State, assign, public
from golem_mp.precision.binary import BITS_PER_DIGIT
from golem_mp.precision.decimals import brief_from_log2
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.indicators import Indicator, Indicators
from golem_mp.stability.reports import Report
from golem_mp.stability.request import Precision

_MOST_WARNINGS = 10
_OWN_FIELDS = ("integrals", "cancelled", "between", "poles_cancel", "limit", "_poles", "_warnings")


@public("golem_mp")
@dataclass(frozen=True)
class ExpressionReport(Report):
    """The `Report` of an expression's value. `print` gives a summary.

    Attributes:
        integrals: How many different ones were computed.
        cancelled: The digits by which the value lies below its largest term; infinite for a zero.
        between: The two largest terms of the sum that cancels most; empty if less than a digit cancels.
        poles_cancel: Whether every pole is zero within the value's error.
        limit: The parameters along which a limit was taken; empty if none was needed.
    """

    integrals: int = 0
    cancelled: float = 0.0
    between: tuple[str, ...] = ()
    poles_cancel: bool = True
    limit: tuple[str, ...] = ()
    _poles: str = ""
    _warnings: tuple[str, ...] = ()
    """Those of the notes that doubt the input."""

    def _state(self) -> State:
        return Report._state(self) | {name: getattr(self, name) for name in _OWN_FIELDS}

    def _restore(self, state: State) -> None:
        Report._restore(self, state)
        assign(self, {name: state[name] for name in _OWN_FIELDS})

    @property
    def indicators(self) -> tuple[Indicator, ...]:
        """An expression has none of its own."""
        return ()

    @property
    def method(self) -> str:
        """How the value was computed."""
        integrals = f"arithmetic on {self.integrals:,} integral{'s' * (self.integrals != 1)}"
        return f"{integrals}, close to the point" if self.limit else integrals

    @property
    def reason(self) -> str | None:
        """Why the first attempt fell short of the target; None if it did not."""
        if len(self.attempts) == 1 and self.attempts[0].digits >= self.target:
            return None
        return "terms cancel" if self.between else "a part had to be told from zero, or from a branch cut"

    @property
    def _findings(self) -> list[str]:
        amount = "all digits" if self.cancelled == math.inf else f"{self.cancelled:.1f} digits"
        cancelled = f"{amount}, most between {' and '.join(self.between)}" if self.between else "less than a digit"
        # Near a limit, what cancels is a matter of the distance.
        if self.limit:
            return [f"limit: along {' and '.join(self.limit)}", f"poles: {self._poles}"]
        return [f"cancelled: {cancelled}", f"poles: {self._poles}"]

    def __str__(self) -> str:
        return "\n".join([*self._findings, Report.__str__(self)])


def checked_limit(problem: Problem, along: object) -> str | None:
    name = None if along is None else symbol_named(along)
    if name is not None and not (name in problem.given and name in problem.values):
        raise InputError(f"the limit is to be along {name}, which is no parameter of the expression")
    return name


def value_of(problem: Problem, precision: Precision, along: object = None, integrals: Integrals | None = None) -> Value:
    """`along` names the parameter for a limit. `integrals` are left with those that were computed."""
    name, integrals, limit = checked_limit(problem, along), integrals or Integrals(), tuple[str, ...]()
    try:
        outcome, notes = to_digits(problem, integrals, precision), []
        warnings = _warnings(problem, integrals)
    except ZeroDivisorError as error:
        warnings = _warnings(problem, integrals)  # the points beside this one miss its shells on purpose
        outcome, limit = limit_of(problem, integrals, precision, error.divisor, name)
        notes = [f"{problem.quoted(error.divisor)} is zero here, so this is the limit along {' and '.join(limit)}"]
    estimate = without_noise(outcome.estimate)._replace(epsilon=precision.epsilon)
    is_zero = estimate.scale is not None and outcome.term.peak > -math.inf
    cancelled = math.inf if is_zero else max(0.0, outcome.term.loss / BITS_PER_DIGIT)
    left = [order for order, c in zip(range(estimate.lowest, 0), estimate.coefficients, strict=False) if c != 0]
    # A scaleless bubble stands in for the propagators: nothing is then taken for granted about the poles.
    geometry = Geometry([[ZERO] * 2] * 2, ONE)
    report = ExpressionReport(
        precision.digits,
        outcome.attempts,
        (*warnings, *notes),
        geometry.whole,
        geometry,
        Indicators(geometry),
        integrals=len({(name, arguments) for name, arguments, _ in integrals.values}),
        cancelled=cancelled,
        between=tuple(map(problem.quoted, outcome.term.rivals)) if cancelled >= 1 else (),
        poles_cancel=not left,
        limit=limit,
        _warnings=warnings,
        _poles=_poles(left, estimate, outcome),
    )
    return Value(estimate, report=report, uv_pole=None)


def _warnings(problem: Problem, integrals: Integrals) -> tuple[str, ...]:
    of_points = (f"{problem.quoted(node)}: {text}" for node, texts in integrals.warnings.values() for text in texts)
    of_texts = (text for formula in problem.formulas for text in formula.warnings)
    return *problem.warnings, *of_texts, *islice(of_points, _MOST_WARNINGS)


def _poles(left: list[int], estimate: Estimate, outcome: FormulaResult) -> str:
    if left:
        return (
            f"they do not cancel: {' and '.join(f'eps^{order}' for order in left)} {'are' if left[1:] else 'is'} left"
        )
    if not outcome.has_poles:
        return "no term has one"
    error = max(outcome.estimate.errors[: -outcome.estimate.lowest] + estimate.errors[: -estimate.lowest])
    return "they cancel exactly" if error == -math.inf else f"they cancel, to within {brief_from_log2(error)}"


def report_of(value: Value) -> ExpressionReport:
    assert isinstance(value.report, ExpressionReport)
    return value.report


def notes_of(value: Value) -> list[Note]:
    return [Note(text, text in report_of(value)._warnings) for text in report_of(value).notes]


def warn_about(value: Value, precision: Precision) -> None:
    """For the caller of a public function."""
    for text in report_of(value)._warnings:
        warn(text, KinematicsWarning, stacklevel=3)
    if lack := shortfall([value], precision):
        warn(lack, PrecisionWarning, stacklevel=3)


def advice(problem: Problem, value: Value, is_convention_given: bool) -> list[str]:
    """What the user may have overlooked."""
    said = [f"the expression does not depend on {', '.join(problem.unused)}"] if problem.unused else []
    usual = next(filter(None, (formula.convention for formula in problem.formulas)), None)
    if usual and not is_convention_given and not report_of(value).poles_cancel:
        said.append(
            f"the poles make the value depend on the normalisation, and this notation's is the convention {usual}"
        )
    return said
