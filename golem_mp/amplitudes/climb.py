"""Choosing the working precisions, and deciding what the runs prove. Moduli and errors are log₂."""

import decimal
import inspect
import math
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from typing import Any

import gmpy2
import mpmath

from golem_mp.amplitudes.result import ResultNumber, StableResult, StableRun, mapped
from golem_mp.errors import InputError, quote
from golem_mp.precision.binary import BITS_PER_DIGIT, bits_for, from_log2
from golem_mp.precision.decimals import brief_from_log2
from golem_mp.precision.error_rules import log2_sum
from golem_mp.stability.estimate import good_digits
from golem_mp.stability.request import AMPLITUDE_RUN, AmplitudeRun

_MPMATH_LOCK = threading.RLock()
"""All threads share mpmath's precision, and the filters of warnings."""


def _taking_digits(amplitude: Callable[..., Any]) -> Callable[[int], Any]:
    """The function, called by the keyword `digits` if it has one."""
    if not callable(amplitude):
        raise InputError(f"amplitude = {quote(amplitude)} must be a function of the working digits")
    try:
        signature = inspect.signature(amplitude)
    except ValueError:  # built in
        return amplitude
    named = signature.parameters.get("digits")
    is_keyword = named is not None and named.kind is not named.POSITIONAL_ONLY
    try:
        signature.bind(digits=0) if is_keyword else signature.bind(0)
    except TypeError:
        raise InputError(
            f"the amplitude takes {signature}, but must take the working digits alone: def amplitude(digits)"
        ) from None
    return (lambda digits: amplitude(digits=digits)) if is_keyword else amplitude


@contextmanager
def working_precision(digits: int, upward: bool) -> Iterator[None]:
    """Loops with so many digits, and also mpmath, gmpy2 and `decimal`, all rounding in one direction."""
    binary = gmpy2.context(precision=bits_for(digits + 1), round=gmpy2.RoundUp if upward else gmpy2.RoundDown)
    decimals = decimal.Context(digits + 1, decimal.ROUND_CEILING if upward else decimal.ROUND_FLOOR)
    with _MPMATH_LOCK, mpmath.workdps(digits), binary, decimal.localcontext(decimals):
        settings = mpmath.mp._prec_rounding  # mpmath 1.3 has no public name for the direction
        before, settings[1] = settings[1], "c" if upward else "f"
        token = AMPLITUDE_RUN.set(AmplitudeRun(digits))
        try:
            yield
        finally:
            AMPLITUDE_RUN.reset(token)
            settings[1] = before


_GUARD = 10
_FIRST_STEP, _LEAST_STEP = 100, 25
"""The first is long, so that the square of a distance of 1e-50 does not stay hidden from both runs."""
_PATIENCE = 4
"""An entry is called zero or exact at so many times the working digits that the other entries needed."""
_COARSE = 2
"""Working digits with which even a result in double precision should move."""
_NAMED_ENTRIES = 3


class _Status(Enum):
    SETTLED = "holds its digits"
    MOVING = "still changes at the ceiling of {ceiling:,} working digits"
    ZERO = "is zero within {error}"
    ROUND = "is the same round number in each run, and is taken as exact"
    FROZEN = "does not change with the working digits, so nothing can be proved: use them, and no floats"
    STALLED = "has an error bound that does not shrink: compute its loops inside the function, and let them escalate"
    NARROW = "is of a type that holds no more: return a Value or an mpmath number"


_SOUND = {_Status.SETTLED, _Status.ZERO, _Status.ROUND}


@dataclass(frozen=True, slots=True)
class _Pass:
    working: int
    result: object
    entries: dict[str, ResultNumber]


@dataclass(slots=True)
class _Convergence:
    """What two runs say of one entry. Its digits are those of `error` against `log2_modulus`."""

    state: _Status
    log2_modulus: float
    error: float
    working: int

    @property
    def digits(self) -> int:
        if self.error == -math.inf:
            return self.working if self.log2_modulus > -math.inf else 0
        return good_digits(self.log2_modulus, self.error)


class Climb:
    """The runs of one function. `warnings` are those of the last."""

    def __init__(self, amplitude: Callable[..., Any], target: int, ceiling: int, floor: float) -> None:
        self.warnings: list[warnings.WarningMessage] = []
        self._amplitude = _taking_digits(amplitude)
        self._target, self._ceiling, self._floor = target, ceiling, floor
        self._attempts: list[StableRun] = []
        self._moved: set[str] = set()
        """The entries that have been seen to depend on the working digits."""
        self._has_probed = False

    def result(self) -> StableResult:
        working, upward = min(self._target + _GUARD, (self._target + self._ceiling - 1) // 2), False
        earlier, patience, was_stuck = None, self._ceiling, False
        doubted = {_Status.ZERO, _Status.ROUND} if self._floor == -math.inf else {_Status.ROUND}
        while True:
            run = self._run(working, upward)
            following = working + max(working, _FIRST_STEP)
            if run and earlier and run.entries.keys() == earlier.entries.keys():
                findings = self._findings(earlier, run)
                digits = min(finding.digits for finding in findings.values())
                self._attempts.append(StableRun(working, digits))
                states = {finding.state for finding in findings.values()}
                if _Status.MOVING not in states and not states <= {_Status.ZERO, _Status.ROUND}:
                    patience = min(patience, _PATIENCE * working)
                is_stuck = bool(states & {_Status.FROZEN, _Status.STALLED})
                is_doubtful = bool(states & doubted) and (
                    working < patience or (digits < self._target and states <= _SOUND)
                )
                is_open = _Status.MOVING in states or is_doubtful or (is_stuck and not was_stuck)
                if not is_open or working == self._ceiling:
                    return self._delivered(earlier, run, findings)
                if kept := min((each.digits for each in findings.values() if each.state is _Status.MOVING), default=0):
                    following = earlier.working + self._target - kept + _GUARD
                was_stuck = is_stuck
            elif working == self._ceiling:
                return self._unconfirmed(run)
            elif run:
                self._attempts.append(StableRun(working))
                following = working + _FIRST_STEP
            earlier, upward = run, not upward
            working = min(max(following, working + _LEAST_STEP), self._ceiling)

    def _call(self, working: int, upward: bool) -> tuple[_Pass, list[warnings.WarningMessage]]:
        entries: dict[str, ResultNumber] = {}

        def read(place: str, given: object) -> Any:
            entries[place] = ResultNumber.of(place, given, working)
            return entries[place].given

        with working_precision(working, upward), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = mapped(self._amplitude(working), read)
        if not entries:
            raise InputError("the result holds no number")
        return _Pass(working, result, entries), caught

    def _run(self, working: int, upward: bool) -> _Pass | None:
        """None if it failed in a way that rounded kinematics can cause."""
        try:
            run, self.warnings = self._call(working, upward)
        except (ArithmeticError, InputError) as error:
            failure = str(error) or type(error).__name__
            is_repeated = isinstance(error, InputError) and any(each.failure == failure for each in self._attempts[-1:])
            self._attempts.append(StableRun(working, failure=failure))
            if is_repeated or working == self._ceiling:
                error.add_note(f"stable tried {', '.join(str(each.working) for each in self._attempts)} working digits")
                raise
            return None
        return run

    def _findings(self, earlier: _Pass, run: _Pass) -> dict[str, _Convergence]:
        self._note_moves(earlier, run)
        unmoved = (entry for place, entry in run.entries.items() if place not in self._moved)
        if not self._has_probed and any(entry.kind == "hardware" for entry in unmoved):
            self._has_probed = True
            try:
                self._note_moves(self._call(_COARSE, upward=True)[0], run, only="hardware")
                self._attempts.append(StableRun(_COARSE))
            except (ArithmeticError, InputError) as error:  # which shows that it heeds the digits
                self._moved |= {place for place, entry in run.entries.items() if entry.kind == "hardware"}
                self._attempts.append(StableRun(_COARSE, failure=str(error) or type(error).__name__))
        findings = {place: self._finding(place, earlier, run) for place in run.entries}
        known = [run.entries[place].log2_modulus for place, finding in findings.items() if finding.digits]
        for finding in findings.values():
            if finding.state is _Status.ZERO:
                finding.log2_modulus = self._floor if self._floor > -math.inf else max(known, default=-math.inf)
        return findings

    def _note_moves(self, other: _Pass, run: _Pass, only: str | None = None) -> None:
        for place, entry in run.entries.items():
            if only in (None, entry.kind) and other.entries.get(place, entry).coefficients != entry.coefficients:
                self._moved.add(place)

    def _finding(self, place: str, earlier: _Pass, run: _Pass) -> _Convergence:
        before, entry = earlier.entries[place], run.entries[place]
        distance = max(entry.distances(before).values())
        log2_modulus, error = max(entry.log2_modulus, entry.own_scale, self._floor), log2_sum(distance, entry.error)
        finding = _Convergence(_Status.SETTLED, log2_modulus, error, run.working)
        gain = (run.working - earlier.working) * BITS_PER_DIGIT / 8
        # Two inexact numbers of different lengths, rounded in opposite directions, are never equal.
        is_unproved = place not in self._moved if entry.kind == "hardware" else distance == -math.inf
        is_unproved &= entry.kind in ("hardware", "software")
        if is_unproved and not (entry.is_round and (entry.kind == "software" or self._moved)):
            finding.state, finding.error = _Status.FROZEN, math.inf
        elif is_unproved or (distance == entry.log2_modulus == -math.inf and entry.kind != "value"):
            finding.state = _Status.ROUND if entry.log2_modulus > -math.inf else _Status.ZERO
        elif finding.digits >= self._target:
            pass
        elif entry.kind == "hardware" and distance <= entry.error + 3:
            finding.state = _Status.NARROW
        elif entry.kind == "value" and distance - 3 <= entry.error and abs(entry.error - before.error) < 4:
            finding.state = _Status.STALLED
        elif (
            max(entry.log2_modulus, entry.error) <= max(before.log2_modulus, before.error) - gain
            and entry.log2_modulus <= error
        ):
            finding.state = _Status.ZERO if self._floor == -math.inf else _Status.MOVING
        else:
            finding.state = _Status.MOVING
        return finding

    def _delivered(self, earlier: _Pass, run: _Pass, findings: dict[str, _Convergence]) -> StableResult:
        zeros = {}
        for place, finding in findings.items():
            entry = run.entries[place]
            if finding.state is _Status.ZERO or (
                finding.state is _Status.SETTLED and entry.log2_modulus <= finding.error
            ):
                zeros[place], finding.error = finding.log2_modulus, log2_sum(finding.error, entry.log2_modulus)

        def delivered(place: str, _: object) -> Any:
            return run.entries[place].delivered(earlier.entries[place], findings[place].error, zeros.get(place))

        notes = []
        for state in _Status:
            places = [place for place, finding in findings.items() if finding.state is state]
            if places and state is not _Status.SETTLED:
                error = max(findings[place].error for place in places)
                text = state.value.format(ceiling=self._ceiling, error=_bound(error, run.working))
                more = f" and {len(places) - _NAMED_ENTRIES} more" if len(places) > _NAMED_ENTRIES else ""
                notes.append(f"{'each of ' * (len(places) > 1)}{', '.join(places[:_NAMED_ENTRIES])}{more} {text}")
        if -math.inf in zeros.values():
            notes.append("a zero has digits only against a size, which scale= gives")
        return StableResult(
            mapped(run.result, delivered),
            min(finding.digits for finding in findings.values()),
            mapped(run.result, lambda place, _: from_log2(findings[place].error)),
            tuple(self._attempts),
            tuple(notes),
        )

    def _unconfirmed(self, run: _Pass | None) -> StableResult:
        """The run at the ceiling, when the one before it failed or had other entries."""
        assert run
        self._attempts.append(StableRun(run.working))
        unknown = {place: _Convergence(_Status.MOVING, -math.inf, math.inf, run.working) for place in run.entries}
        return self._delivered(run, run, unknown)


def _bound(error: float, working: int) -> str:
    return brief_from_log2(error) if math.isfinite(error) else f"the rounding of {working:,} working digits"
