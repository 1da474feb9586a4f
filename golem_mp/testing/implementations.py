"""The protocol between the checks and an implementation, and the implementations that are Python callables."""

import copy
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

from golem_mp import limits
from golem_mp.api.evaluation import Evaluation
from golem_mp.errors import GolemError, InputError, SingularError, quote
from golem_mp.families import ExactPoint
from golem_mp.families.exact_point import restricted
from golem_mp.formats.records import read_request
from golem_mp.kinematics.faces import FaceGeometry
from golem_mp.pickles import State, fields_of, public
from golem_mp.reduction import conventions
from golem_mp.reduction.quantities import coefficient_name, is_coefficient_name
from golem_mp.stability.request import Precision, read_expansion
from golem_mp.testing.identities import SUM_OF_B, Ask, ValueSum, as_integral, form_factor, total, with_sorted_indices

_KEPT_POINTS = 32


class Breakdown(Exception):
    """The implementation raised, crashed or returned something that is no value. Shrinking may tell why."""


class Implementation(ABC):
    """Something that can be asked for many values at once."""

    has_mu2 = True
    """If not, it works at μ² = 1."""
    convention = conventions.DEFAULT
    """Its normalisation, unless the check names another."""
    legs: Container[int] = range(limits.LEGS + 1)
    """It has no value with any other number of legs."""
    order = 0
    """The last power of ε that it is asked for."""

    def through(self, order: int) -> Self:
        other = copy.copy(self)
        other.order = order
        return other

    @abstractmethod
    def answers(self, asks: Sequence[Ask]) -> list[object]:
        """For each value what the protocol allows: None, the finite part, all coefficients, or a `Value`."""


@public("golem_mp.testing")
class Golem(Implementation):
    """golem_mp itself, as an implementation to test, or to wrap in a function of your own.

    `Golem(digits=30, method="quadrature")` takes the options of the methods of `Loop`.
    """

    def __init__(self, **options: Any) -> None:
        self._precision = Precision.checked(**options)
        if self._precision.epsilon is not None:
            raise InputError("the identities are those of series in eps: give order= instead of epsilon=")
        self.convention, self.order = self._precision.convention, self._precision.order
        self._evaluations: dict[ExactPoint, Evaluation] = {}

    def _state(self) -> State:
        return fields_of(self._precision) | {"order": self.order}

    def _restore(self, state: State) -> None:
        Golem.__init__(self, **state)

    def __call__(self, point: ExactPoint, value: Mapping[str, Any]) -> object:
        """The `Value`, or None if it does not exist."""
        entry = dict(value)
        order = read_expansion(entry.pop("order", self.order), None).order
        return _offered(self.through(order)._results(point, [entry])[0])

    def answers(self, asks: Sequence[Ask]) -> list[object]:
        return [_offered(result) for result in self._all_results(asks)]

    def has_singular(self, asks: Sequence[Ask]) -> bool:
        return any(isinstance(result, SingularError) for result in self._all_results(asks))

    def _all_results(self, asks: Sequence[Ask]) -> list[object]:
        found: dict[Ask, object] = {}
        for point, own in by_point(asks).items():
            found |= zip(own, self._results(point, [ask.entry for ask in own]), strict=True)
        return [found[ask] for ask in asks]

    def _results(self, point: ExactPoint, entries: list[dict[str, Any]]) -> list[object]:
        integrals = [entry for entry in entries if entry.get("name") != SUM_OF_B]
        request = read_request(point.record() | {"values": integrals})
        if len(self._evaluations) > _KEPT_POINTS:
            self._evaluations.clear()
        if point not in self._evaluations:
            self._evaluations[point] = Evaluation(request.point)
        results = iter(self._evaluations[point].values(request.wanted, replace(self._precision, order=self.order)))
        return [_sum_of_b(point) if entry.get("name") == SUM_OF_B else next(results) for entry in entries]


def _offered(result: object) -> object:
    return None if isinstance(result, GolemError) else result


def _sum_of_b(point: ExactPoint) -> object:
    geometry = FaceGeometry(point.s)
    return sum(geometry.b) if geometry.det_s else None


def by_point(asks: Sequence[Ask]) -> dict[ExactPoint, list[Ask]]:
    groups: dict[ExactPoint, list[Ask]] = {}
    for ask in asks:
        groups.setdefault(ask.point, []).append(ask)
    return groups


class _Callable(Implementation):
    """A function of the point and of the value's entry in a record."""

    def __init__(self, function: Callable[[ExactPoint, dict[str, Any]], object]) -> None:
        self._function = function

    def answers(self, asks: Sequence[Ask]) -> list[object]:
        return [self._answer(ask) for ask in asks]

    def _answer(self, ask: Ask) -> object:
        try:
            result = self._function(ask.point, ask.entry | ({"order": self.order} if self.order else {}))
        except (NotImplementedError, SingularError):
            return None
        except Exception as error:
            raise Breakdown(f"{ask} raised {type(error).__name__}: {error}\n    at {ask.point}") from error
        return None if result is NotImplemented else result


class Routines(_Callable):
    """Functions by name, which take the invariants and the squared masses in double precision."""

    def __init__(self, routines: Mapping[str, Callable[..., object]]) -> None:
        super().__init__(self._call)
        self._routines = {_routine_name(name, routine): routine for name, routine in routines.items()}
        self._with_mu2 = {name for name, routine in self._routines.items() if _takes(routine, "mu2")}
        self._with_order = {name for name, routine in self._routines.items() if _takes(routine, "order")}
        self.has_mu2 = len(self._with_mu2) == len(self._routines)
        if SUM_OF_B not in self._routines:
            self.legs = {"ABCDEF".index(name.rstrip("0123456789")[-1]) + 1 for name in self._routines}

    def _call(self, point: ExactPoint, value: dict[str, Any]) -> object:
        name = value["name"]
        options = {"order": value.get("order", 0)} if name in self._with_order else {}
        if name in self._with_mu2:
            return self._routines[name](*point.floats(), mu2=float(point.mu2), **options)
        return self._routines[name](*point.floats(), **options) if name in self._routines and point.mu2 == 1 else None


def _routine_name(given: object, routine: object) -> str:
    name = given.strip().upper() if isinstance(given, str) else ""
    if not is_coefficient_name(name) and name != SUM_OF_B.upper():
        raise InputError(f"unknown routine {quote(given)}: give Passarino-Veltman names such as 'C0' or 'D001'")
    if not callable(routine):
        raise InputError(f"the routine for {given} must be a function, not {quote(routine)}")
    return with_sorted_indices(name) if is_coefficient_name(name) else SUM_OF_B


def _takes(routine: Callable[..., object], keyword: str) -> bool:
    try:
        return keyword in inspect.signature(routine).parameters
    except (TypeError, ValueError):  # compiled routines have no signature
        return False


def as_implementation(given: object) -> Implementation:
    if isinstance(given, Implementation):
        return given
    if isinstance(given, Mapping):
        return Routines(given)
    if not callable(given):
        raise InputError(
            "an implementation is a dict such as {'C0': c0}, a function of (point, value), or a Command; "
            f"not {quote(given)}"
        )
    try:
        inspect.signature(given).bind("point", "value")
    except TypeError:
        name = getattr(given, "__name__", "function")
        raise InputError(f"{name} does not take (point, value); give a routine by name, as {{'C0': {name}}}") from None
    except ValueError:
        pass
    return _Callable(given)


def spellings(ask: Ask) -> Iterator[ValueSum]:
    """Sums that equal the value, in the order in which they are tried. So one family of names is enough."""
    yield ValueSum.of(ask)
    point, (pairs, _) = ask.point, ask.pairs_and_labels
    if ask.name[0] in "ABCDEF" and ask.name[1:].isdecimal():
        labels = [int(index) + 1 for index in ask.name[1:] if index != "0"]
        yield form_factor(point, pairs, labels)
    elif "," in ask.name and (point.legs <= 4 or not (pairs or ask.labels)):
        yield _as_coefficients(ask, pairs, ask.labels)
        yield as_integral(point, pairs, ask.labels)


def _as_coefficients(ask: Ask, pairs: int, labels: tuple[int, ...]) -> ValueSum:
    """Passarino–Veltman coefficients have no index for label 1, so that label is swapped away, or else summed away."""
    point = ask.point
    unused = next((label for label in range(1, point.legs + 1) if label not in labels), None)
    if unused is None:
        rest = labels[1:]
        others = (tuple(sorted((*rest, label))) for label in range(2, point.legs + 1))
        return -total(_as_coefficients(ask, pairs, each) for each in (rest, *others))
    order = list(range(point.legs))
    order[0], order[unused - 1] = order[unused - 1], order[0]
    name = coefficient_name(point.legs, pairs, (order[label - 1] for label in labels))
    return ValueSum.of(Ask(restricted(point, tuple(order)), name))
