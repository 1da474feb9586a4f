"""Asking an implementation for the values of some relations, and deciding whether those hold."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from golem_mp.api.value import Value
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, private_context, to_mpc
from golem_mp.precision.exact import Exact
from golem_mp.testing.conditioning import conditioning_of
from golem_mp.testing.identities import SUM_OF_B, Ask, ValueSum, total
from golem_mp.testing.implementations import Breakdown, Golem, Implementation, spellings

SPARE_DIGITS = 3
"""A loss of so many digits is taken to be part of the `digits` that an implementation is said to have."""
_LEAST_DIGITS = 3
"""A value that may have fewer is not even asked for, since an honest implementation could fail on it."""
_TELLING = 100
"""A relation counts as checked if its largest term is so many times its tolerance."""
_SHOWN_TERMS = 8


@dataclass(frozen=True, slots=True)
class Subject:
    """An implementation, and what is expected of it."""

    implementation: Implementation
    digits: int
    is_stable: bool
    reference: Golem
    normalisation: tuple[Exact, ...] = ()
    """The ε, ε² … terms of the series by which its convention multiplies our values; none for our own."""


@dataclass(slots=True)
class Score:
    checked: int = 0
    unclear: int = 0
    """Relations at which honest rounding errors could be as large as a fault."""
    tightest: float = 0
    """The largest ratio of a difference to its tolerance."""


class Violation(Exception):
    """A relation does not hold."""


@dataclass(frozen=True, slots=True)
class Answer:
    """What an implementation answered: the coefficients by order of ε, which may be the finite part alone."""

    coefficients: dict[int, mpc]
    claimed_error: mpfr | int = 0

    @property
    def has_poles(self) -> bool:
        return len(self.coefficients) > 1

    @property
    def is_finite(self) -> bool:
        return all(gmpy2.is_finite(number) for number in self.coefficients.values())

    @property
    def size(self) -> mpfr:
        return max(abs(number) for number in self.coefficients.values())


class Trial:
    """The answers for one example."""

    def __init__(self, subject: Subject, score: Score) -> None:
        self._subject = subject
        self._score = score
        self._context = private_context(bits_for(subject.digits + 20))
        self._answers: dict[Ask, Answer | None] = {}

    def offers(self, sums: Iterable[ValueSum]) -> bool:
        """Whether any value of these sums is offered, under any name."""
        return bool(self._spelled(ask for each in sums for ask, _ in each.terms if ask and not ask.of_reference))

    def judge(self, relations: Sequence[ValueSum], compares: str) -> None:
        """Check that each sum is zero, if the implementation serves it. Raises `Violation` or `Breakdown`."""
        clear = [each for each in relations if all(ask is None or self._is_fair(ask) for ask, _ in each.terms)]
        self._score.unclear += len(relations) - len(clear)
        asks = list(dict.fromkeys(ask for each in clear for ask, _ in each.terms if ask and not ask.of_reference))
        try:
            spelled = self._spelled(asks)
        except Breakdown:
            if self._subject.reference.has_singular(asks):
                return
            raise
        served = [relation for each in clear if (relation := _respelled(each, spelled))]
        self._ask([ask for each in served for ask, _ in each.terms if ask and ask.of_reference])
        for relation in served:
            self._judge(relation, compares)

    def _spelled(self, asks: Iterable[Ask]) -> dict[Ask, ValueSum]:
        """For each value the first of its spellings that is offered."""
        found = {}
        pending = {ask: spellings(ask) for ask in asks if self._is_fair(ask)}
        while tried := {ask: spelling for ask, rest in pending.items() if (spelling := next(rest, None))}:
            self._ask([leaf for spelling in tried.values() for leaf, _ in spelling.terms if leaf])
            for ask, spelling in tried.items():
                if all(leaf and self._answers[leaf] for leaf, _ in spelling.terms):
                    found[ask] = spelling
                    del pending[ask]
        return found

    def _ask(self, asks: Sequence[Ask]) -> None:
        """The values are all the implementation's, or all the reference's."""
        new = [ask for ask in dict.fromkeys(asks) if ask not in self._answers]
        if new:
            given = (self._subject.reference if new[0].of_reference else self._subject.implementation).answers(new)
            order = self._subject.implementation.order
            with self._context:
                self._answers |= {ask: _read_answer(ask, each, order) for ask, each in zip(new, given, strict=True)}
            if self._subject.normalisation and not new[0].of_reference:
                self._answers |= {ask: self._in_our_convention(ask) for ask in new}

    def _in_our_convention(self, ask: Ask) -> Answer | None:
        answer = self._answers[ask]
        if answer is None or not (whole := answer if answer.has_poles else self._of_reference(ask)):
            return None
        with self._context:
            factors = list(map(to_mpc, self._subject.normalisation))
            ours = {} if answer.has_poles else {order: whole.coefficients[order] for order in (-2, -1)}
            for order, theirs in answer.coefficients.items():
                ours[order] = theirs - sum(f * ours[order - n] for n, f in enumerate(factors[: order + 2], start=1))
            error = answer.claimed_error * 3 ** (len(factors) // 2)
            return Answer({order: ours[order] for order in answer.coefficients}, error)

    def _of_reference(self, ask: Ask) -> Answer | None:
        twin = Ask(ask.point, ask.name, ask.labels, ask.dim, of_reference=True)
        self._ask([twin])
        return self._answers[twin]

    def _expected_digits(self, ask: Ask) -> float:
        if self._subject.is_stable or ask.of_reference:
            return self._subject.digits
        return self._subject.digits - max(0, conditioning_of(ask.point).loss(ask) / BITS_PER_DIGIT - SPARE_DIGITS)

    def _is_fair(self, ask: Ask) -> bool:
        return self._expected_digits(ask) >= _LEAST_DIGITS

    def _allowed_error(self, ask: Ask, answer: Answer) -> mpfr:
        size = answer.size
        # A value can be small by accident, which makes its error no smaller. One with a bound says that itself.
        if not answer.claimed_error:
            size = max(size, gmpy2.exp2(conditioning_of(ask.point).log2_modulus(ask)))
        return answer.claimed_error + size * gmpy2.exp10(-self._expected_digits(ask))

    def _judge(self, relation: ValueSum, compares: str) -> None:
        asks = list(dict.fromkeys(ask for ask, _ in relation.terms if ask))
        answers = {ask: answer for ask in asks if (answer := self._answers[ask])}
        own = [answer for ask, answer in answers.items() if not ask.of_reference]
        stop = 0 if compares == "poles" else self._subject.implementation.order + 1
        orders = [n for n in range(-2, stop) if all(n in each.coefficients for each in own)]
        if len(answers) < len(asks) or not orders:
            return
        for ask, power in relation.terms:
            # An implementation of the finite part alone borrows the poles that a factor ε brings up.
            if ask and power and not answers[ask].has_poles:
                if not (whole := self._of_reference(ask)):
                    return
                answers[ask] = Answer(whole.coefficients | answers[ask].coefficients)
        try:
            with self._context:
                self._compare(relation, answers, orders, compares)
        except (Violation, Breakdown):
            # On a true singularity any answer is as good as another.
            if not self._subject.reference.has_singular(asks):
                raise

    def _compare(self, relation: ValueSum, answers: dict[Ask, Answer], orders: list[int], compares: str) -> None:
        for ask, answer in answers.items():
            if not answer.is_finite:
                raise Breakdown(f"{ask} is not a finite number\n    at {ask.point}")
        errors = {ask: self._allowed_error(ask, answer) for ask, answer in answers.items()}
        terms = [(ask, power, to_mpc(factor)) for (ask, power), factor in relation.terms.items()]
        tolerance = sum(abs(factor) * errors[ask] for ask, _, factor in terms if ask)
        largest = max(abs(factor) * (answers[ask].size if ask else 1) for ask, _, factor in terms)
        for order in orders:
            parts = [(ask, power, factor, _coefficient(answers, ask, order - power)) for ask, power, factor in terms]
            difference = sum(factor * coefficient for *_, factor, coefficient in parts)
            miss = abs(difference.imag if compares == "imaginary" else difference)
            if miss > tolerance:
                what = f"{'the imaginary part of ' if compares == 'imaginary' else ''}the coefficient of eps^{order}"
                headline = f"{what} misses by {float(miss):.2g}, where {float(tolerance):.2g} is allowed"
                raise Violation("\n".join([f"{headline}. These terms should cancel:", *_listed(parts)]))
            self._score.tightest = max(self._score.tightest, float(miss / tolerance) if miss else 0)
        if largest and largest < _TELLING * tolerance:
            self._score.unclear += 1
        else:
            self._score.checked += 1


def _respelled(relation: ValueSum, spelled: dict[Ask, ValueSum]) -> ValueSum | None:
    """The relation in the implementation's names; None if it lacks one, or if both sides turn out to be one call."""
    parts = []
    for (ask, power), factor in relation.terms.items():
        if ask is None or ask.of_reference:
            parts.append(ValueSum([((ask, power), factor)]))
        elif ask in spelled:
            parts.append(spelled[ask].scaled(factor).shifted(power))
        else:
            return None
    result = total(parts)
    return result if any(ask and not ask.of_reference for ask, _ in result.terms) else None


def _coefficient(answers: dict[Ask, Answer], ask: Ask | None, order: int) -> mpc:
    return mpc(answers[ask].coefficients.get(order, 0) if ask else int(order == 0))


def _read_answer(ask: Ask, given: object, last: int = 0) -> Answer | None:
    """The series through ε^last; None if the value is not offered."""
    orders = range(-2, last + 1)
    if given is None:
        return None
    if isinstance(given, Value):
        if last not in given.orders or given.epsilon is not None:
            raise _no_value(ask, given, last)
        return Answer({order: _number(ask, given[order]) for order in orders}, abs(_number(ask, given.error)))
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if (not isinstance(given, Iterable) or isinstance(given, str)) and (not last or ask.name == SUM_OF_B):
        return Answer({0: _number(ask, given)})
    if not isinstance(given, list | tuple) or len(given) != len(orders):
        raise _no_value(ask, given, last)
    return Answer({order: _number(ask, part) for order, part in zip(orders, given, strict=True)})


def _number(ask: Ask, given: object) -> mpc:
    if isinstance(given, float | complex):
        return mpc(complex(given))
    try:
        return to_mpc(read_number(given, "it").value)
    except InputError as error:
        if "is not finite" in str(error) or "past the limit" in str(error):
            return mpc(math.nan)
        raise _no_value(ask, given) from None


def _no_value(ask: Ask, given: object, last: int = 0) -> Breakdown:
    wanted = "the finite part, nor the coefficients of eps^-2, eps^-1 and eps^0"
    if last:
        wanted = f"the {last + 3} coefficients of eps^-2 to eps^{last}"
    return Breakdown(f"{ask} came back as {quote(given)}, which is not {wanted}, nor None\n    at {ask.point}")


def _listed(parts: Sequence[tuple[Ask | None, int, mpc, mpc]]) -> Iterator[str]:
    """The largest terms, under their points. Each is a value, a power of ε, a factor and a coefficient."""
    present = [part for part in parts if part[3] != 0 or (part[0] and not part[1])]
    largest = sorted(present, key=lambda part: -abs(part[2] * part[3]))[:_SHOWN_TERMS]
    point = None
    for ask, power, factor, coefficient in (part for part in present if part in largest):
        if ask is None:
            yield f"      known: {_printed(factor)}"
            continue
        if ask.point != point:
            point = ask.point
            yield f"    at {point}"
        source = " of golem_mp" if ask.of_reference else ""
        times = f"{_printed(factor)}{f' eps^{power}' if power else ''}"
        yield f"      {times} * {ask}{source}, which gives {_printed(coefficient)}"
    if len(present) > _SHOWN_TERMS:
        yield f"      and {len(present) - _SHOWN_TERMS} smaller terms"


def _printed(number: mpc) -> str:
    value = complex(number)
    return f"({value:.10g})" if value.imag else f"{value.real:.10g}"
