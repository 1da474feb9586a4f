"""Running identities against an implementation: at once, or as the tests of a pytest file."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from golem_mp import limits
from golem_mp.errors import GolemError, InputError, quote
from golem_mp.families.registry import checked_legs, checked_masses, family_name
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.pickles import public
from golem_mp.precision.backends.protocol import Exact
from golem_mp.precision.backends.registry import make_backend
from golem_mp.precision.binary import bits_for
from golem_mp.precision.tracked import Arithmetic
from golem_mp.reduction.conventions import convention_factor, convention_named
from golem_mp.testing.catalogue import CATALOGUE
from golem_mp.testing.identities import Identity
from golem_mp.testing.implementations import Golem, Routines, as_implementation
from golem_mp.testing.judging import Score, Subject
from golem_mp.testing.search import IdentityError, Search
from golem_mp.testing.strategies import several

USUAL_FAMILIES = (
    *("generic", "euclidean", "infrared", "collision"),
    *("threshold", "small-det-g", "small-det-s", "mass-hierarchy"),
)
_DOUBLE_DIGITS = 15
_MOST_DIGITS = 1000


@public("golem_mp.testing")
class NothingCheckedError(GolemError, AssertionError):
    """The implementation served no identity, so that a pass would mean nothing."""


@public("golem_mp.testing")
@dataclass(frozen=True, slots=True)
class Summary:
    """What a check that passed has covered. It prints as a table.

    Attributes:
        checked: By identity, the number of relations that held.
        unclear: By identity, the relations that were too ill-conditioned to tell.
        skipped: The identities that the implementation could not serve, each with the reason.
        tightest: The largest ratio of any difference to its tolerance.
    """

    checked: dict[str, int]
    unclear: dict[str, int]
    skipped: dict[str, str]
    tightest: float

    def __str__(self) -> str:
        width = max(map(len, [*self.checked, *self.skipped]))
        lines = [
            f"{name:{width}}  {count:,} held" + (f", {n:,} too ill-conditioned" if (n := self.unclear[name]) else "")
            for name, count in self.checked.items()
        ]
        return "\n".join(lines + [f"{name:{width}}  skipped: {reason}" for name, reason in self.skipped.items()])


def check(
    implementation: object,
    identities: str | Identity | Iterable[str | Identity] | None = None,
    *,
    digits: int = 10,
    stable: bool | None = None,
    convention: str | None = None,
    legs: int | Iterable[int] = range(1, 7),
    rank: int | Iterable[int] | None = None,
    families: str | Iterable[str] | None = None,
    masses: str | Sequence[str] | None = None,
    examples: int = 60,
    seed: int = 1,
    order: int | None = None,
) -> Summary:
    """Search for a point at which the implementation breaks an identity, and shrink it.

    Args:
        implementation: A dict of routines such as `{"C0": c0}`, a function of (point, value), a `Command` or a `Golem`.
        identities: Names from `CATALOGUE`, or identities of your own; by default the whole catalogue.
        digits: The digits that the implementation has at a well-conditioned point.
        stable: Demand those digits at every point, however ill-conditioned. By default only of a `Golem`.
        convention: The implementation's normalisation, such as `"collier"`; by default ours.
        legs: The numbers of legs to try.
        rank: The ranks to try; by default up to the number of legs, at least to 2 and at most to 6.
        families: The families of points, the simplest first; by default all, but `degenerate` only if `stable`.
        masses: The kinds of masses; by default all.
        examples: The points for each identity and number of legs.
        seed: The same seed gives the same points, with one version of Hypothesis.
        order: The last power of ε that is asked for and compared; by default 0, or that of a `Golem`.

    Raises:
        IdentityError: At the first identity that fails.
        NothingCheckedError: If every identity was skipped.
        CommandError: If a command cannot be started, runs out of time, or does not answer in records.
    """
    __tracebackhide__ = True
    search = _search(implementation, digits, stable, convention, legs, rank, families, masses, examples, seed, order)
    scores = [(each, _run(search, each)) for each in _identities(identities)]
    skipped = {each.name: _reason(each, score) for each, score in scores if not score.checked}
    held = {each.name: score for each, score in scores if score.checked}
    if not held:
        raise _nothing_checked(skipped)
    checked, unclear = ({name: getattr(score, key) for name, score in held.items()} for key in ("checked", "unclear"))
    return Summary(checked, unclear, skipped, max(score.tightest for score in held.values()))


def suite(
    implementation: object, identities: str | Identity | Iterable[str | Identity] | None = None, **options: Any
) -> Callable[..., None]:
    """The same as a pytest function with one test for each identity: `test_mine = suite({"C0": c0})`.

    An identity that cannot be served is a skipped test. A last test, `something-was-checked`, fails if all are.
    The arguments are those of `check`.
    """
    import pytest

    defaults = check.__kwdefaults__ or {}
    if unknown := options.keys() - defaults.keys():
        raise InputError(f"unknown option {quote(min(unknown))}: the options are {', '.join(defaults)}")
    search, chosen = _search(implementation, **defaults | options), _identities(identities)
    scores: dict[str, Score] = {}

    def score_of(identity: Identity) -> Score:
        __tracebackhide__ = True
        try:
            score = scores[identity.name] = _run(search, identity)
        except IdentityError:
            scores[identity.name] = Score(checked=1)
            raise
        return score

    def was_checked(identity: Identity) -> bool:
        """With pytest-xdist or `-k`, the identity's own test may not have run in this process."""
        if identity.name not in scores:
            with suppress(IdentityError):
                score_of(identity)
        return bool(scores[identity.name].checked)

    @pytest.mark.parametrize(
        "identity", [*chosen, None], ids=[*(each.name for each in chosen), "something-was-checked"]
    )
    def test(identity: Identity | None) -> None:
        __tracebackhide__ = True
        if identity is None:
            if not any(map(was_checked, chosen)):
                raise _nothing_checked({each.name: _reason(each, scores[each.name]) for each in chosen})
        elif not (score := score_of(identity)).checked:
            pytest.skip(f"{identity.name}: {_reason(identity, score)}")

    return test


def _run(search: Search, identity: Identity) -> Score:
    __tracebackhide__ = True
    try:
        return search.run(identity)
    except IdentityError as error:
        # The search's own frames say nothing about the fault; those of an exception in the implementation do.
        raise error.with_traceback(None) from error.__cause__


def _reason(identity: Identity, score: Score) -> str:
    return "every point was too ill-conditioned" if score.unclear else f"it needs {identity.needs}"


def _nothing_checked(skipped: dict[str, str]) -> NothingCheckedError:
    reasons = "".join(f"\n  {name}: {reason}" for name, reason in skipped.items())
    return NothingCheckedError(f"nothing was checked, since every identity was skipped:{reasons}")


def _identities(given: object) -> list[Identity]:
    chosen: dict[str, Identity] = {}
    for each in CATALOGUE if given is None else several(given, "identities"):
        found = CATALOGUE.get(each) if isinstance(each, str) else each
        if not isinstance(found, Identity):
            similar = difflib.get_close_matches(str(each)[:40], CATALOGUE, n=1)
            hint = f"did you mean {similar[0]!r}?" if similar else f"the catalogue has {', '.join(CATALOGUE)}"
            raise InputError(f"unknown identity {quote(each)}: {hint}")
        if chosen.setdefault(found.name, found) is not found:
            raise InputError(f"two identities are named {found.name}")
    return list(chosen.values())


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


def _search(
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
) -> Search:
    tested = as_implementation(implementation)
    tested = tested if order is None else tested.through(_within(order, "order", 0, limits.ORDER))
    expected = _within(digits, "digits", 3, _DOUBLE_DIGITS if isinstance(tested, Routines) else _MOST_DIGITS)
    if stable not in (None, True, False):
        raise InputError(f"stable = {quote(stable)} must be True or False")
    is_stable = isinstance(tested, Golem) if stable is None else bool(stable)
    if families is None:
        families = (*USUAL_FAMILIES, "degenerate") if is_stable else USUAL_FAMILIES
    normalisation = _normalisation(tested.convention if convention is None else convention, expected, tested.order)
    return Search(
        Subject(tested, expected, is_stable, Golem(digits=expected + 2, order=tested.order), normalisation),
        sorted({checked_legs(count) for count in several(legs, "legs")}),
        None if rank is None else sorted({_within(each, "rank", 0, limits.RANK) for each in several(rank, "rank")}),
        [family_name(name) for name in several(families, "families")],
        checked_masses(masses),
        _within(examples, "examples", 1, 10**9),
        read_integer(seed, "seed"),
    )
