"""Running identities against an implementation: at once, or as the tests of a pytest file."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from golem_mp.errors import GolemError, InputError, quote
from golem_mp.pickles import public
from golem_mp.testing.catalogue import CATALOGUE
from golem_mp.testing.identities import Identity
from golem_mp.testing.judging import Score
from golem_mp.testing.search import IdentityError, Search
from golem_mp.testing.strategies import several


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
        verdicts = {name: self._held(name) for name in self.checked}
        verdicts |= {name: f"skipped: {reason}" for name, reason in self.skipped.items()}
        width = max(map(len, verdicts))
        return "\n".join(f"{name:{width}}  {verdict}" for name, verdict in verdicts.items())

    def _held(self, name: str) -> str:
        return f"{self.checked[name]:,} held" + (f", {n:,} too ill-conditioned" if (n := self.unclear[name]) else "")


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
    search = Search(implementation, digits, stable, convention, legs, rank, families, masses, examples, seed, order)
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
    search, chosen = Search(implementation, **defaults | options), _identities(identities)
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
