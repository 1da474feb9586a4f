"""A formula as a Laurent series at one working precision, by the arithmetic of values.

Rational parts stay exact, and terms with the same integrals are gathered, so a long sum needs few inexact steps. Each
node is asked for the orders through ε^last. A factor beside a pole is then asked again, for more.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import TypeAlias

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.api import arithmetic
from golem_mp.api.arithmetic import sliced, trimmed, unit_series
from golem_mp.api.epsilon import EpsilonRatio, eps
from golem_mp.api.evaluation import Evaluation
from golem_mp.api.value import Value
from golem_mp.errors import GolemError, InputError, SingularError, UnavailableError
from golem_mp.expressions import functions
from golem_mp.expressions.notation import Formula
from golem_mp.expressions.symbols import SCALE, Problem
from golem_mp.expressions.terms import Factor, Term, as_ratio, is_long, simplest
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.kinematics.point import from_invariants
from golem_mp.kinematics.reading.expression_tree import FUNCTIONS, HIGHEST_POWER, Builder, Expression, number
from golem_mp.kinematics.reading.near_misses import AS_WRITTEN
from golem_mp.kinematics.reading.numbers import Reading
from golem_mp.precision import Doubles
from golem_mp.precision.backends.software import MpfrBackend
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, exact_log2_modulus, pi
from golem_mp.precision.exact import Exact, ExactLike, exact_complex, height
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.tracked import Arithmetic, Tracked
from golem_mp.reduction.modifiers import Modifiers
from golem_mp.stability.estimate import Estimate
from golem_mp.stability.request import Precision

_Arguments: TypeAlias = tuple[Exact | Reading | Expression, ...]
"""The invariants, the squared masses and μ²."""
_GUARD_BITS = 16
_EXACT_BITS = 8192
"""Beyond eight times the working precision, the length at which a rational is rounded."""
_SEARCHED_ORDERS = 2
"""A series that is zero so far beyond the orders that are wanted counts as zero."""
OF_POINTS = ("number", "pi", "sum", "product", "power", "pow", *FUNCTIONS)
_ADVICE = "taken as written (to be on it, use one symbol for both, or write the numbers exactly)"
_EXACT_VALUES: dict[tuple[str, ExactLike], Exact] = {
    ("log", 1): ZERO,
    ("li2", 0): ZERO,
    ("sin", 0): ZERO,
    ("exp", 0): ONE,
    ("cos", 0): ONE,
}


class MayBeZeroError(Exception):
    """A number may be zero, or lie on a cut, and the precision is too low to take it for that."""


class ZeroDivisorError(Exception):
    def __init__(self, divisor: Expression) -> None:
        self.divisor = divisor


class Integrals:
    """The loops of one formula. Each point has one `Evaluation`, and each value is computed once for its digits."""

    def __init__(self) -> None:
        self.points: dict[_Arguments, Evaluation] = {}
        self.values: dict[tuple[str, _Arguments, int], tuple[int, Estimate]] = {}
        self.warnings: dict[_Arguments, tuple[Expression, tuple[str, ...]]] = {}
        """By point, with its first integral."""

    def series(self, node: Expression, arguments: _Arguments, precision: Precision) -> Estimate:
        name, legs, quantity, derivative = node.detail
        key = name, arguments, precision.order
        if self.values.get(key, (0,))[0] < precision.digits:
            if arguments not in self.points:
                *numbers, mu2 = arguments
                self.points[arguments] = Evaluation(from_invariants(numbers[:-legs], numbers[-legs:], mu2=mu2))
            if derivative:
                quantity = Modifiers({"derivative": derivative}, self.points[arguments].point, {}).applied(quantity)
            (value,) = self.points[arguments].values([quantity], precision)
            if not isinstance(value, Value):
                raise value
            if value.report and value.report.notes:
                notes = (note.replace(AS_WRITTEN, _ADVICE) for note in value.report.notes)
                self.warnings.setdefault(arguments, (node, tuple(notes)))
            self.values[key] = precision.digits, trimmed(value._as_factor()._replace(epsilon=None))
        return self.values[key][1]


class Evaluator:
    """At one working precision. If it `is_deep`, what is zero within its error counts as zero.

    Attributes:
        spread: The most bits between two terms of a sum.
        has_poles: Whether any part has a pole.
    """

    def __init__(self, problem: Problem, integrals: Integrals, precision: Precision, is_deep: bool) -> None:
        self._problem, self._integrals, self._precision, self._is_deep = problem, integrals, precision, is_deep
        self.bits = bits_for(precision.digits) + _GUARD_BITS
        self.spread, self.has_poles = 0.0, False
        self._longest = 8 * self.bits + _EXACT_BITS
        self._arithmetic = Arithmetic(MpfrBackend(self.bits))
        self._terms: dict[tuple[int, int], Term] = {}
        self._products: dict[tuple[int, int], tuple[Estimate, ...]] = {}
        self._made: dict[int, Expression] = {}

    def result(self) -> Term:
        """With the factor 1, and a series that ends at the order that was asked for."""
        last = self._precision.order
        with self._arithmetic.backend.active():
            for formula in self._problem.values.values():  # in this order, a chain of definitions needs no recursion
                self._term(formula.tree, last)
            term = self._term(self._problem.formula.tree, last)
            return term._replace(factor=ONE, series=self._expanded(term, last))

    def exact(self, node: Expression) -> Exact | None:
        """The value of a part, if it is rational."""
        with self._arithmetic.backend.active():
            return self._term(node, 0).exact

    def _term(self, node: Expression, last: int) -> Term:
        key = id(node), last
        if key not in self._terms:
            operation = _OPERATIONS.get(node.kind, Evaluator._function)
            term = self._terms[key] = operation(self, node, last)
            self.has_poles = self.has_poles or term.lowest < 0
        return self._terms[key]

    def _combined(self, pairs: Sequence[tuple[Factor, Estimate | None]], last: int) -> Estimate:
        terms = [
            (as_ratio(factor), series or unit_series(last + 1 - Term.of(factor).lowest, self.bits))
            for factor, series in pairs
        ]
        return trimmed(arithmetic.combination(terms, last, self.bits))

    def _expanded(self, term: Term, last: int) -> Estimate:
        return self._combined([(term.factor, term.series)], last)

    def _number(self, node: Expression, last: int) -> Term:
        return Term.of(node.detail)

    def _parameter(self, node: Expression, last: int) -> Term:
        if node.detail == "eps":
            return Term.of(eps if self._precision.epsilon is None else self._precision.epsilon)
        return self._term(self._problem.values[node.detail].tree, last)

    def _constant(self, node: Expression, last: int) -> Term:
        value = self._arithmetic.number(pi(self.bits)) if node.kind == "pi" else self._arithmetic.euler_gamma
        return self._made_of([value, *[self._arithmetic.number(0)] * last])

    def _made_of(self, coefficients: Sequence[Tracked], lowest: int = 0) -> Term:
        return Term.of(ONE, Estimate.of(Laurent.of(lowest, coefficients), 0))

    def _loop(self, node: Expression, last: int) -> Term:
        arguments = tuple(map(self._argument, (*node.operands, self._problem.values[SCALE].tree)))
        order = last if self._precision.epsilon is None else 0
        try:
            if order > limits.ORDER:
                raise UnavailableError(f"it is needed through eps^{order}, past the limit of {limits.ORDER}")
            series = self._integrals.series(node, arguments, replace(self._precision, order=order))
        except GolemError as error:
            beyond = f" (needed through eps^{order})" * (self._precision.order < order <= limits.ORDER)
            error.args = (f"{self._problem.quoted(node)}{beyond}: {error}",)
            raise
        return Term.of(ONE, series)

    def _argument(self, node: Expression) -> Exact | Reading | Expression:
        """An invariant or a mass as a point takes it, which looks whether a rounded one just misses a shell."""
        if rounded := self._problem.rounded(node):
            return rounded
        tree = self._written_out(node)
        if tree.rational is not None:
            return tree.rational
        is_plain = all(each.kind in OF_POINTS for each in tree.nodes())
        return tree if is_plain else Expression("constant", detail=_Transcendental(tree))

    def _written_out(self, node: Expression) -> Expression:
        if (exact := self._term(node, self._precision.order).exact) is not None:
            return number(exact)
        if node.kind == "loop" or node.detail == "eps":
            raise InputError(f"an invariant, a mass or the scale cannot hold {self._problem.quoted(node)}")
        if node.kind == "parameter":
            return self._written_out(self._problem.values[node.detail].tree)
        return replace(node, operands=tuple(map(self._written_out, node.operands)))

    def _sum(self, node: Expression, last: int) -> Term:
        terms = list(map(partial(self._term, last=last), node.operands))
        total = self._added(terms, last)
        if total.lowest <= last:  # then a term such as ε C0 plays no part
            terms = [term if term.lowest <= last else Term.of(ZERO) for term in terms]
        sizes = [term.size for term in terms]
        largest = max(sizes)
        self.spread = max([self.spread, *(largest - size for size in sizes if size > -math.inf)])
        worst = max(terms, key=lambda term: term.peak)
        if worst.peak - largest >= largest - total.size or largest == -math.inf:
            return total._replace(peak=max(worst.peak, total.size), rivals=worst.rivals)
        first, second = sorted(sorted(range(len(terms)), key=sizes.__getitem__)[-2:])
        return total._replace(peak=max(worst.peak, total.size), rivals=(node.operands[first], node.operands[second]))

    def _added(self, terms: Sequence[Term], last: int) -> Term:
        gathered: dict[int, tuple[Factor, Estimate | None]] = {}
        closed = []
        for factor, series, *_ in terms:
            if before := gathered.pop(id(series), None):
                factor = simplest(before[0] + factor)
            if is_long(factor, self._longest):
                closed.append((factor, series))
            elif factor:
                gathered[id(series)] = factor, series
        if len(gathered) > 1 or closed:
            return Term.of(ONE, self._combined([*gathered.values(), *closed], last))
        return Term.of(*next(iter(gathered.values()), (ZERO, None))).through(last)

    def _product(self, node: Expression, last: int) -> Term:
        terms = list(map(partial(self._term, last=last), node.operands))
        worst = max(terms, key=lambda term: term.loss)
        if not all(term.factor for term in terms):
            peak = sum(term.peak for term in terms)
            return Term(ZERO, None, -math.inf, peak, worst.rivals)
        count = last + 1 - sum(term.lowest for term in terms)
        terms = [self._lengthened(operand, term, count) for operand, term in zip(node.operands, terms, strict=True)]
        factor: Factor = ONE
        series = [term.series for term in terms if term.series]
        for term in sorted(terms, key=lambda term: isinstance(term.factor, EpsilonRatio)):
            factor = simplest(factor * term.factor)
            if is_long(factor, self._longest):
                series.append(self._expanded(long := Term.of(factor), long.lowest + max(count, 1) - 1))
                factor = ONE
        product = Term.of(factor, reduce(self._times, series) if series else None).through(last)
        peak = product.size + worst.loss if worst.loss < math.inf else sum(term.peak for term in terms)
        return product._replace(peak=peak, rivals=worst.rivals)

    def _lengthened(self, node: Expression, term: Term, count: int) -> Term:
        """With so many coefficients from its lowest order on."""
        is_short = term.series and len(term.series.errors) < count
        return self._term(node, term.lowest + count - 1) if is_short else term

    def _times(self, left: Estimate, right: Estimate) -> Estimate:
        """The same object for the same factors, so that sums can gather it."""
        key = id(left), id(right)
        if key not in self._products:
            self._products[key] = trimmed(arithmetic.product(left, right, self.bits)), left, right
        return self._products[key][0]

    def _power(self, node: Expression, last: int) -> Term:
        (operand,), power = node.operands, abs(node.detail)
        base = self._term(operand, last)
        if not power or (not base.factor and node.detail < 0):
            if not base.factor:
                raise ZeroDivisorError(operand)
            return Term.of(ONE)
        if node.detail < 0 and base.series:
            lowest, coefficients = self._from_leading(operand, last, lambda lowest: last + 1 + power * lowest)
            if not coefficients:
                raise ZeroDivisorError(operand)
            term = self._made_of(functions.reciprocal(coefficients), -lowest)
        elif node.detail < 0:
            term = Term.of(base.factor**-1)
        else:
            term = self._lengthened(operand, base, last + 1 - power * base.lowest)
        if is_long(term.factor, self._longest, power):
            term = Term.of(ONE, self._expanded(term, max(term.lowest, last - (power - 1) * term.lowest)))
        series = term.series
        for bit in bin(power)[3:] if term.series else ():
            assert series and term.series
            series = self._times(series, series)
            series = self._times(series, term.series) if bit == "1" else series
        result = Term.of(term.factor**power, series)
        peak = result.size + base.loss if base.loss < math.inf else base.peak * node.detail
        return result._replace(peak=peak, rivals=base.rivals)

    def _real_power(self, node: Expression, last: int) -> Term:
        """x^y = exp(y ln x), unless y turns out to be whole or half."""
        if id(node) not in self._made:
            base, exponent = node.operands
            y = self._term(exponent, last).exact
            if y is not None and not y.imag and y.denominator <= 2 and abs(y.numerator) <= HIGHEST_POWER:
                root = Expression("sqrt", (base,)) if y.denominator == 2 else base
                self._made[id(node)] = Expression("power", (root,), int(y.numerator))
            elif y is not None and self._term(base, last).exact == 0:
                self._made[id(node)] = Expression("power", (base,), 1 if y.real > 0 else -1)
            else:
                self._made[id(node)] = Expression(
                    "exp", (Expression("product", (exponent, Expression("log", (base,)))),)
                )
        return self._term(self._made[id(node)], last)

    def _part(self, node: Expression, last: int) -> Term:
        """`re` and `conjugate` take ε as real. `finite` is the coefficient of ε⁰ alone."""
        term = self._term(node.operands[0], last)
        if node.kind == "finite":
            result = Term.of(ONE, sliced(self._expanded(term, last), 0, 0))
        elif term.series is None:
            mirrored = simplest(as_ratio(term.factor).conjugate())
            result = Term.of(mirrored if node.kind == "conjugate" else (term.factor + mirrored) / 2)
        else:
            series = self._expanded(term, last)
            result = Term.of(ONE, arithmetic.part(series, "real") if node.kind == "re" else series.conjugated())
        return result._replace(peak=term.peak, rivals=term.rivals)

    def _is_zero(self, x: Tracked, log2_modulus: Doubles | float, peak: float) -> bool:
        """Whether a part of x that has this modulus counts as zero."""
        if log2_modulus > x.error + 2:
            return False
        if x.error > -math.inf and not (self._is_deep and x.error < max(peak, 0) - self.bits / 2):
            raise MayBeZeroError
        return True

    def _coefficients(self, term: Term, first: int, last: int) -> list[Tracked]:
        column = arithmetic.as_block(self._arithmetic, sliced(self._expanded(term, last), first, last)).coefficients
        return [column[n, 0] for n in range(last + 1 - first)]

    def _from_leading(self, node: Expression, last: int, count: Callable[[int], int]) -> tuple[int, list[Tracked]]:
        """The first order that is not zero, and `count(order)` coefficients from there on; none for a zero."""
        for reach in range(last, last + _SEARCHED_ORDERS + 1):
            term = self._term(node, reach)
            first = term.lowest
            for order, x in enumerate(self._coefficients(term, first, max(first, reach)), start=first):
                if not self._is_zero(x, x.log2_modulus, term.peak):
                    end = order + max(1, count(order)) - 1
                    return order, self._coefficients(self._term(node, max(end, reach)), order, end)
        return 0, []

    def _is_on_cut(self, term: Term, x: Tracked) -> bool:
        """Whether the leading coefficient x of a term is negative."""
        if x.value.real >= 0 or term.series is None:
            return bool(x.value.real < 0 and not x.value.imag)
        return self._is_zero(x, exact_log2_modulus(mpq(x.value.imag)), term.peak)

    def _function(self, node: Expression, last: int) -> Term:
        (operand,), name = node.operands, node.kind
        term = self._term(operand, last)
        if term.exact is not None:
            root = Builder().function(name, number(term.exact)).rational if name == "sqrt" else None
            if (exact := _EXACT_VALUES.get((name, term.exact), root)) is not None:
                return Term.of(exact)._replace(rivals=term.rivals)
        result = self._branching(node, last) if name in ("sqrt", "log") else self._regular(node, last)
        return result._replace(peak=result.size + term.loss, rivals=term.rivals) if term.loss < math.inf else result

    def _branching(self, node: Expression, last: int) -> Term:
        (operand,) = node.operands
        lowest, x = self._from_leading(operand, last, lambda _: last + 1)
        if not x and node.kind == "sqrt":
            return Term.of(ZERO)
        if not x:
            raise ZeroDivisorError(operand)
        if lowest:
            raise self._no_series(node)
        function = functions.sqrt if node.kind == "sqrt" else functions.log
        return self._made_of(function(x, self._is_on_cut(self._term(operand, last), x[0])))

    def _regular(self, node: Expression, last: int) -> Term:
        (operand,) = node.operands
        term = self._term(operand, last)
        x = self._coefficients(term, min(term.lowest, 0), last)
        if not all(self._is_zero(pole, pole.log2_modulus, term.peak) for pole in x[: -last - 1]):
            raise self._no_series(node)
        x = x[-last - 1 :]
        if node.kind != "li2":
            try:
                return self._made_of(getattr(functions, node.kind)(x))
            except InputError as error:
                raise InputError(f"{self._problem.quoted(operand)} {error}") from None
        if self._is_zero(x[0], x[0].log2_modulus, term.peak):
            return self._made_of(functions.small_dilog(x))
        rest = self._added([Term.of(ONE), term._replace(factor=-term.factor)], last)
        complement = self._coefficients(rest, 0, last)
        if not self._is_zero(complement[0], complement[0].log2_modulus, term.peak):
            return self._made_of(functions.dilog(x, complement, self._is_on_cut(rest, complement[0])))
        if not all(self._is_zero(c, c.log2_modulus, term.peak) for c in complement):
            raise self._no_series(node)
        return self._made_of([self._arithmetic.zeta(2), *complement[1:]])

    def _no_series(self, node: Expression) -> SingularError:
        return SingularError(f"{self._problem.quoted(node)} has no Laurent series in eps")


@dataclass(frozen=True, slots=True)
class _Transcendental:
    """A constant of a point, such as ln 2. Whoever asks for it compares two precisions."""

    tree: Expression

    def to(self, bits: int) -> Exact:
        precision = Precision(math.ceil(bits / BITS_PER_DIGIT), None, True)
        series = Evaluator(Problem(Formula(self.tree), {}, ()), Integrals(), precision, is_deep=True).result().series
        assert series
        parts = series.exact_coefficients[0].real, series.exact_coefficients[0].imag
        return exact_complex(*(part if exact_log2_modulus(part) > series.error else ZERO for part in parts))

    @property
    def weight(self) -> int:
        """The bits that it may cancel against other numbers."""
        numbers = (node.detail for node in self.tree.nodes() if node.kind == "number")
        return 2 * sum(map(height, numbers)) + abs(round(exact_log2_modulus(self.to(256) or ONE))) + 2


_OPERATIONS: dict[str, Callable[[Evaluator, Expression, int], Term]] = {
    "number": Evaluator._number,
    "parameter": Evaluator._parameter,
    "pi": Evaluator._constant,
    "euler_gamma": Evaluator._constant,
    "loop": Evaluator._loop,
    "sum": Evaluator._sum,
    "product": Evaluator._product,
    "power": Evaluator._power,
    "pow": Evaluator._real_power,
    **dict.fromkeys(("re", "conjugate", "finite"), Evaluator._part),
}
