"""The search for a point at which one identity fails."""

import itertools
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import hypothesis
from gmpy2 import mpq
from hypothesis import strategies as st
from hypothesis.errors import Flaky, Unsatisfiable

from golem_mp import limits
from golem_mp.errors import GolemError, InputError, quote
from golem_mp.families import ExactPoint
from golem_mp.families.registry import PointOrder, checked_legs, checked_masses, family_name, seeded
from golem_mp.kinematics.linear import ONE
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.pickles import public
from golem_mp.precision.backends.registry import make_backend
from golem_mp.precision.binary import bits_for
from golem_mp.precision.exact import Exact
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.conventions import convention_factor, convention_named
from golem_mp.testing import strategies
from golem_mp.testing.catalogue.values import values_of
from golem_mp.testing.conditioning import is_divergent
from golem_mp.testing.identities import Case, Identity
from golem_mp.testing.implementations import Breakdown, Golem, Routines, as_implementation
from golem_mp.testing.judging import Score, Subject, Trial, Violation
from golem_mp.testing.strategies import several

_FAMILIES = (
    "generic",
    "euclidean",
    "infrared",
    "collision",
    "threshold",
    "small-det-g",
    "small-det-s",
    "mass-hierarchy",
)
_DOUBLE_DIGITS = 15
_MOST_DIGITS = 1000
_PROBES = 12
_RETRIES = 4
_ADVICE = (
    'If the implementation is not meant for this, let it decline (None, or "error" in a record), '
    "or narrow `families`, `masses` or a Command's `names`."
)


@public("golem_mp.testing")
class IdentityError(GolemError, AssertionError):
    """The implementation breaks an identity, or fails where it should give a value.

    Attributes:
        identity: The identity's name.
        point: The simplest point that was found to show it.
    """

    def __init__(self, message: str, identity: str = "", point: ExactPoint | None = None) -> None:
        super().__init__(message)
        self.identity = identity
        self.point = point


class _Stop(BaseException):
    """Carries an error that is not worth shrinking past Hypothesis, which would repeat it hundreds of times."""


@dataclass(frozen=True, slots=True)
class Topic:
    """The values that an example is about."""

    legs: int
    rank: int
    is_tensor: bool


class Search:
    """An implementation with the points that it is to be tried at. The arguments are those of `check`."""

    def __init__(
        self,
        implementation: object,
        digits: object,
        stable: object,
        convention: object,
        legs: object,
        rank: object,
        families: object,
        masses: object,
        examples: object,
        seed: object,
        order: object,
    ) -> None:
        tested = as_implementation(implementation)
        tested = tested if order is None else tested.through(_within(order, "order", 0, limits.ORDER))
        expected = _within(digits, "digits", 3, _DOUBLE_DIGITS if isinstance(tested, Routines) else _MOST_DIGITS)
        if stable not in (None, True, False):
            raise InputError(f"stable = {quote(stable)} must be True or False")
        is_stable = isinstance(tested, Golem) if stable is None else bool(stable)
        normalisation = _normalisation(tested.convention if convention is None else convention, expected, tested.order)
        reference = Golem(digits=expected + 2, order=tested.order)
        self.subject = Subject(tested, expected, is_stable, reference, normalisation)
        self.legs = sorted({checked_legs(count) for count in several(legs, "legs")})
        self.ranks = (
            None if rank is None else sorted({_within(n, "rank", 0, limits.RANK) for n in several(rank, "rank")})
        )
        named = usual_families(is_stable) if families is None else several(families, "families")
        self.families = [family_name(name) for name in named]
        self.masses = checked_masses(masses)
        self.examples = _within(examples, "examples", 1, 10**9)
        self.seed = read_integer(seed, "seed")
        self._offered: dict[Topic, bool] = {}

    def run(self, identity: Identity) -> Score:
        """Raises `IdentityError` with the simplest failure that is found."""
        score = Score()
        if identity.points is not None:
            self._explore(
                identity, identity.points.map(lambda point: (Topic(0, 0, False), point)), self.examples, score
            )
            return score
        families = [name for name in self.families if not identity.families or name.startswith(identity.families)]
        for legs in (legs for legs in self.legs if legs in self.subject.implementation.legs):
            topics = [topic for topic in self._topics(legs) if identity.fits(legs, topic.rank, topic.is_tensor)]
            topics = [topic for topic in topics if self._orders(topic, families) and self._is_offered(topic)]
            met_early = None
            try:
                if not any(self._is_served(identity, topic, families, score) for topic in topics):
                    continue
            except IdentityError as error:
                met_early = error
            # Shrinking seldom leaves a family, so the simplest family is searched first, on its own.
            first = max(1, self.examples // 3) if len(families) > 1 else self.examples
            for names, examples in ((families[:1], first), (families[1:], self.examples - first)):
                if examples and (options := [(topic, own) for topic in topics if (own := self._orders(topic, names))]):
                    self._explore(identity, st.sampled_from(options).flatmap(self._points), examples, score)
            # The search has not met this failure again, so it stays as it is, unshrunk.
            if met_early:
                raise met_early
        return score

    def _topics(self, legs: int) -> Iterator[Topic]:
        for is_tensor in (False, True):
            for rank in range(min(max(legs, 2), 6) + 1) if self.ranks is None else self.ranks:
                if is_tensor or legs <= 4 or rank <= (legs if legs <= 6 else 0):
                    yield Topic(legs, rank, is_tensor)

    def _orders(self, topic: Topic, families: Sequence[str]) -> list[list[PointOrder]]:
        furthest = 16 if self.subject.is_stable else max(2, self.subject.digits // 2)
        distances = [f"1e-{n}" for n in (2, 3, 5, 8, 16) if n <= furthest]
        try:
            return strategies.orders(families, topic.legs, self.masses, None, topic.is_tensor, distances)
        except InputError:  # none of the families has such points
            return []

    def _points(self, option: tuple[Topic, list[list[PointOrder]]]) -> st.SearchStrategy[tuple[Topic, ExactPoint]]:
        topic, orders = option
        return strategies.of_orders(orders).filter(self._is_wanted).map(lambda point: (topic, point))

    def _is_wanted(self, point: ExactPoint) -> bool:
        """Without an infrared family, other families do not bring divergent points in by the back door."""
        wants_poles = any(name.startswith(("infrared", "ir-")) for name in self.families)
        return wants_poles or point.tags[0] == "collision" or not is_divergent(point)

    def _case(self, topic: Topic, point: ExactPoint, integer: Callable[[int, int], int]) -> Case:
        if not isinstance(point, ExactPoint):
            raise InputError(f"the points of an identity must be ExactPoints, not {quote(point)}")
        point = point if self.subject.implementation.has_mu2 else replace(point, mu2=ONE)
        return Case(point, integer, self.subject.digits, topic.rank, topic.is_tensor, self.subject.implementation.order)

    def _probes(self, topic: Topic, families: Sequence[str]) -> Iterator[Case]:
        """A few seeded examples, of each family and each kind of masses in turn."""
        orders = tuple(options[0] for options in self._orders(topic, families))
        integer = random.Random(0).randint
        points = filter(self._is_wanted, (_probe(orders, n) for n in range(2 * _PROBES if orders else 0)))
        return (self._case(topic, point, integer) for point in itertools.islice(points, _PROBES))

    def _is_offered(self, topic: Topic) -> bool:
        """Whether the implementation has any such value; most identities can then be passed over at no cost."""
        if topic not in self._offered:
            batches = (
                [value for case in cases for value in values_of(case, case.point)]
                for cases in _batches(self._probes(topic, self.families))
            )
            try:
                self._offered[topic] = any(map(Trial(self.subject, Score()).offers, batches))
            except Breakdown:
                self._offered[topic] = True
        return self._offered[topic]

    def _is_served(self, identity: Identity, topic: Topic, families: Sequence[str], score: Score) -> bool:
        before = score.checked
        for cases in _batches(self._probes(topic, families)):
            trial, relations = Trial(self.subject, score), [identity.differences(case) for case in cases]
            with suppress(Breakdown):  # it comes again below, with its case
                trial.offers(each for own in relations for each in own)
            for case, own in zip(cases, relations, strict=True):
                try:
                    trial.judge(own, identity.compares)
                except (Violation, Breakdown) as failure:
                    raise _error(identity, case, failure) from failure.__cause__
                if score.checked > before:
                    return True
        return False

    def _explore(
        self, identity: Identity, points: st.SearchStrategy[tuple[Topic, ExactPoint]], examples: int, score: Score
    ) -> None:
        failures: list[tuple[Case, Exception]] = []
        retries = iter(range(_RETRIES * examples))

        @hypothesis.seed(f"{self.seed} {identity.name}")
        @hypothesis.settings(
            max_examples=examples,
            database=None,
            deadline=None,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
            report_multiple_bugs=False,
        )
        @hypothesis.given(points, st.data())
        def attempt(example: tuple[Topic, ExactPoint], data: st.DataObject) -> None:
            before = score.checked
            try:
                case = self._case(*example, lambda low, high: data.draw(st.integers(low, high)))
                Trial(self.subject, score).judge(identity.differences(case), identity.compares)
            except (Violation, Breakdown) as failure:
                failures.append((case, failure))
            except hypothesis.errors.HypothesisException:
                raise
            except Exception as error:
                raise _Stop(error) from None
            else:
                # A point at which nothing could be checked does not use up an example, within reason.
                hypothesis.assume(score.checked > before or next(retries, None) is None)
                return
            raise Violation

        try:
            attempt()
        except _Stop as stop:
            raise stop.args[0] from None
        except Unsatisfiable:
            return
        except (Violation, Flaky):
            if not failures:
                raise
        if failures:
            case, failure = failures[-1]
            raise _error(identity, case, failure) from failure.__cause__


def usual_families(is_stable: bool) -> Sequence[str]:
    """The simplest first."""
    return (*_FAMILIES, "degenerate") if is_stable else _FAMILIES


def _within(given: object, where: str, low: int, high: int) -> int:
    number = read_integer(given, where)
    if not low <= number <= high:
        raise InputError(f"{where} = {number} must lie between {low} and {high:,}")
    return number


def _normalisation(convention: object, digits: int, order: int) -> tuple[Exact, ...]:
    backend = make_backend("mpfr", bits_for(digits + 20))
    with backend.active():
        series = convention_factor(Arithmetic(backend), convention_named(convention), order + 3)
        return tuple(mpq(term.real) for term in series.coefficients.value[1:, 0]) if series else ()


@lru_cache(maxsize=256)
def _probe(orders: tuple[PointOrder, ...], n: int) -> ExactPoint:
    order = orders[0 if n < len(orders[0].kinds) else n % len(orders)]
    return seeded(replace(order, kinds=(order.kinds[n % len(order.kinds)],)), random.Random(n))


def _batches(cases: Iterator[Case]) -> Iterator[list[Case]]:
    """The first example, which usually settles the matter; then all the others, for one run of a command."""
    yield list(itertools.islice(cases, 1))
    yield list(cases)


def _error(identity: Identity, case: Case, failure: Exception) -> IdentityError:
    tags = f" ({'; '.join(case.point.tags)})" if case.point.tags else ""
    lines = [f"{identity.name} fails at {case.point}{tags}", f"  {identity.formula}", f"  {failure}"]
    advice = [f"  {_ADVICE}"] if isinstance(failure, Breakdown) else []
    return IdentityError("\n".join(lines + advice), identity.name, case.point)
