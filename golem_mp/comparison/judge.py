"""From one record to its verdict."""

import copy
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from golem_mp import limits
from golem_mp.api.precomputed import BlockBatches, PointRequest, Prepared
from golem_mp.api.value import Value, decimal_parts, exact_uv_pole
from golem_mp.comparison.bases import Member, compare_tensor, member_of
from golem_mp.comparison.causes import diagnose
from golem_mp.comparison.causes.evidence import Mismatch
from golem_mp.comparison.causes.rounding import gram_causes, input_causes
from golem_mp.comparison.claims import Claim, as_request, foreign_keys, group_of, is_foreign, read_claim
from golem_mp.comparison.reference import SPARE_DIGITS, Agreement, Reference, log2_modulus_of, series_of
from golem_mp.comparison.verdict import FAILED, PASSED, UNCHECKED, Cause, RecordVerdict, TensorVerdict, ValueVerdict
from golem_mp.errors import GolemError, InputError, SingularError
from golem_mp.formats.csv.reader import Rows, placed
from golem_mp.kinematics.faces import Face, labels_of, remaining
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.precision.decimals import brief

LEAST_DEPTH = 16
"""Digits are counted at least as far as a double holds them."""
_OTHER_BASIS = Cause("basis", "another basis, with the right tensor")
_NEEDS_FULL_SET = Cause(
    "unavailable", "it depends on the basis, so only a full set of its rank can be compared, in four dimensions"
)


@dataclass(frozen=True, slots=True)
class Settings:
    require: int = 6
    exact: bool = False
    convention: str | None = None
    order: int | None = None
    epsilon: str | None = None
    with_causes: bool = True

    @property
    def overrides(self) -> dict[str, Any]:
        """The last three take the place of a record's own."""
        given = {"convention": self.convention, "order": self.order, "epsilon": self.epsilon}
        return {key: entry for key, entry in given.items() if entry is not None}


def judge(
    numbered: tuple[int, object],
    settings: Settings,
    prepared: Prepared["Comparison"] | None = None,
    kind: type["Comparison"] | None = None,
) -> RecordVerdict:
    """The verdict on one item of `records_in`. It keeps no state, and what goes in and out pickles."""
    line, record = numbered
    try:
        if isinstance(record, InputError):
            raise record
        comparison, precomputed = prepared or ((kind or Comparison)(record, settings), None)
    except InputError as error:
        line, message = placed(line, record, error)
        return RecordVerdict(line, record if isinstance(record, dict) else {}, error=message)
    assert isinstance(record, dict)
    if precomputed:
        comparison.reference.evaluation.precomputed = precomputed
    # The verdict's record says how it was judged, so that it needs no flags when it is compared again.
    judged = copy.copy(record)
    judged.update(settings.overrides)
    if settings.order is not None:  # it must go on saying how long the lists are
        judged.pop("epsilon", None)
        judged["order"] = max(settings.order, read_integer(record.get("order") or 0, "order"))
    judged.update({"exact": True} if settings.exact else {})
    return comparison.verdict(line, judged)


def batches_for(settings: Settings) -> BlockBatches["Comparison"]:
    """They give our values for many records at once."""
    return BlockBatches(partial(_read, settings), settings.require)


def _read(settings: Settings, numbered: tuple[int, object]) -> tuple["Comparison", PointRequest] | None:
    try:
        comparison = Comparison(numbered[1], settings)
    except InputError:
        return None
    reference = comparison.reference
    return comparison, PointRequest(reference.point, reference.request.wanted, reference.precision(comparison.depth))


class Comparison:
    """All of the record is checked when this is made, before anything is computed."""

    def __init__(self, record: Any, settings: Settings) -> None:
        self.require, self.with_causes = settings.require, settings.with_causes
        given = record.get("values") if isinstance(record, dict) else None
        self.reference = Reference(as_request(record, settings.overrides), exact=settings.exact)
        if not given:
            raise InputError('the record has no "values", so there is nothing to compare')
        self.entries: list[dict[str, Any]] = []
        self.claims: list[Claim] = []
        self.members: list[Member | None] = []
        self.legs = len(self.reference.point.s)
        for n, (entry, tidy) in enumerate(zip(given, self.reference.request.entries, strict=True), start=1):
            try:
                self.entries.append(tidy | foreign_keys(entry) if is_foreign(entry) else tidy)
                self.claims.append(read_claim(entry, record, self.reference.expansion.order))
                self.members.append(member_of(self.entries[-1], self.reference))
            except InputError as error:
                raise InputError(f"value {n}: {error}") from None
        written = max(max(claim.written, claim.stated or 0) for claim in self.claims)
        self.depth = min(max(self.require, LEAST_DEPTH, written), limits.DIGITS - SPARE_DIGITS)
        self.depth = max(self.depth, self.require)
        self.pairs: dict[int, Agreement] = {}
        self.verdicts: list[ValueVerdict] = []

    def verdict(self, line: int, record: dict[str, Any]) -> RecordVerdict:
        values = self.reference.values(self.depth)
        log2_moduli: dict[object, float] = defaultdict(lambda: -math.inf)
        for n, value in enumerate(values):
            if isinstance(value, Value) and not is_foreign(self.entries[n]):
                log2_moduli[self._kin(n)] = max(log2_moduli[self._kin(n)], log2_modulus_of(series_of(value)))
        self.verdicts = [self._directly(n, value, log2_moduli[self._kin(n)]) for n, value in enumerate(values)]
        self._allow_other_bases()
        tensors = self._through_tensors()
        if self.with_causes:
            self._explain()
        if isinstance(record, Rows):
            self.verdicts = [replace(v, line=number) for v, number in zip(self.verdicts, record.lines, strict=True)]
        notes = [note.text for note in self.reference.point.notes] + self.reference.warnings(self.require)
        return RecordVerdict(
            line, record, tuple(self.verdicts), tuple(tensors), tuple(notes), order=self.reference.expansion.order
        )

    def _face(self, n: int) -> Face:
        return remaining(self.legs, self.entries[n].get("pinch", []))

    def _kin(self, n: int) -> object:
        """Values of one size: those of one tensor, or one name."""
        return group_of(self.entries[n], self._face(n)), self._face(n), self._dimension(n)

    def _dimension(self, n: int) -> int:
        return self.reference.request.wanted[n].mass_dimension

    def _directly(self, n: int, ours: Value | GolemError, log2_kin: float) -> ValueVerdict:
        claim, face = self.claims[n], self._face(n)
        entry, regions = self.entries[n], self.reference.regions(face)
        verdict = ValueVerdict(entry, group_of(entry, face), self.reference.conditioning(face), FAILED, regions=regions)
        if isinstance(ours, Value) and not is_foreign(entry):
            verdict = replace(verdict, reference=decimal_parts(ours, min(self.depth + 2, ours.digits)))
        if claim.failure:
            also = f"; {ours}" if isinstance(ours, SingularError) else ""
            return replace(verdict, digits=0.0, cause=Cause("not-finite", f"the program gave {claim.failure}{also}"))
        if isinstance(ours, SingularError):
            if claim.error is not None:
                return replace(verdict, status=PASSED, cause=Cause("singular", f"both find no value: {ours}"))
            return replace(verdict, digits=0.0, cause=Cause("singular", f"there is no such number: {ours}"))
        if isinstance(ours, GolemError):
            return replace(verdict, status=UNCHECKED, cause=Cause("unavailable", str(ours)))
        if claim.error is not None:
            text = f"the value exists, but the program gave an error: {claim.error[:200]}"
            return replace(verdict, digits=0.0, cause=Cause("no-value", text))
        if is_foreign(entry):
            return replace(verdict, status=UNCHECKED, cause=_NEEDS_FULL_SET)
        if ours.digits < self.require:
            text = f"the reference has only {ours.digits} digits here"
            return replace(verdict, status=UNCHECKED, cause=Cause("unavailable", text))
        series = series_of(ours)
        log2_modulus = max(log2_modulus_of(series), exact_log2_modulus(claim.scale) if claim.scale else -math.inf)
        if log2_modulus == -math.inf:
            log2_modulus = (
                log2_kin if log2_kin > -math.inf else self.reference.log2_natural_scale(face, self._dimension(n))
            )
        pair = self.pairs[n] = Agreement(series, claim.coefficients, log2_modulus, min(self.depth, ours.digits))
        parts = {order: pair.part_digits(order) for order in claim.coefficients}
        status = PASSED if pair.digits >= self.require else FAILED
        verdict = replace(verdict, status=status, digits=pair.digits, parts=parts, stated=claim.stated)
        if status == PASSED and claim.uv_pole is not None and (uv_pole := exact_uv_pole(ours)) is not None:
            pole = {-1: uv_pole}
            digits = Agreement(pole, {-1: claim.uv_pole}, max(log2_modulus, log2_modulus_of(pole)), pair.depth).digits
            if digits < self.require:
                del self.pairs[n]
                cause = Cause("uv-pole", f"the series is right, but its ultraviolet pole is {brief(pole[-1])}")
                return replace(verdict, status=FAILED, digits=digits, cause=cause)
        return verdict

    def _allow_other_bases(self) -> None:
        """An E_ij or F_i that is not ours, or that our basis lacks at this point, need not be wrong."""
        for n, (member, claim, verdict) in enumerate(zip(self.members, self.claims, self.verdicts, strict=True)):
            is_number = claim.coefficients and not claim.failure
            if member and member.is_passarino_veltman and is_number and verdict.status != PASSED:
                self.pairs.pop(n, None)
                bare = ValueVerdict(verdict.entry, verdict.group, verdict.conditioning, UNCHECKED)
                self.verdicts[n] = replace(bare, regions=verdict.regions, cause=_NEEDS_FULL_SET)

    def _through_tensors(self) -> list[TensorVerdict]:
        sets: dict[object, dict[int, Member]] = defaultdict(dict)
        for n, member in enumerate(self.members):
            if member and self.claims[n].coefficients and not self.claims[n].failure:
                sets[member.face, member.rank, member.is_passarino_veltman][n] = member
        return [tensor for members in sets.values() if (tensor := self._through_tensor(members))]

    def _through_tensor(self, members: dict[int, Member]) -> TensorVerdict | None:
        first = next(iter(members.values()))
        # Of a value that is given twice, the tensor tests one.
        places = {member.key: n for n, member in members.items()}
        claims = {key: self.claims[n] for key, n in places.items()}
        met = {key for key, n in places.items() if self.verdicts[n].status == PASSED}
        built = compare_tensor(self.reference, first, claims, met, self.depth, self.require)
        if built is None:
            return None
        digits, is_right = built.digits, built.digits >= self.require
        mismatch = Mismatch(built.components, max(claim.written for claim in claims.values()), self.require)
        cause = _OTHER_BASIS if is_right else diagnose(mismatch, self.reference, first.face)
        for n, member in members.items():
            self.members[n], verdict = None, self.verdicts[n]
            if verdict.status == PASSED or member.key not in built.keys or self.claims[n] != claims[member.key]:
                continue
            if is_right or n not in self.pairs:
                verdict = replace(verdict, digits=digits, parts={}, reference=None)
            if cause or n not in self.pairs:
                self.pairs.pop(n, None)
                self.verdicts[n] = replace(verdict, status=PASSED if is_right else FAILED, cause=cause)
        return TensorVerdict(labels_of(first.face), first.rank, digits)

    def _diagnosed(self, places: Sequence[int]) -> Cause | None:
        written = max(self.claims[n].written for n in places)
        mismatch = Mismatch([self.pairs[n] for n in places], written, self.require)
        return diagnose(mismatch, self.reference, self._face(places[0]))

    def _explain(self) -> None:
        """One cause for the whole record is the best evidence; failing that, one for each value."""
        failing = [n for n in self.pairs if self.verdicts[n].status == FAILED]
        common = self._diagnosed(list(self.pairs)) if failing and len(self.pairs) > 1 else None
        causes = {n: cause for n in failing if (cause := common or self._diagnosed([n]))}
        left = {n: (self.entries[n], self.pairs[n]) for n in failing if n not in causes}
        causes |= input_causes(self.reference, left, self.require)
        # What agrees to the last digit that was printed has lost nothing.
        lossy = {n: left[n] for n in left if n not in causes and self.pairs[n].digits < self.claims[n].written - 1}
        causes |= gram_causes(self.reference, lossy)
        for n in failing:
            if n not in causes and (member := self.members[n]):
                text = f"if this is another basis, give all of rank {member.rank}, and their tensor is compared"
                causes[n] = Cause("", text)
            self.verdicts[n] = replace(self.verdicts[n], cause=causes.get(n))
