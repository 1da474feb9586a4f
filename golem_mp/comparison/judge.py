"""From one record to its verdict. The record holds the values at a point, helicity amplitudes, or an expression."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from golem_mp import limits
from golem_mp.api.batched_requests import BlockBatches, PointRequest, Prepared
from golem_mp.api.value import Value, decimal_parts, exact_uv_pole, modulus_of
from golem_mp.comparison.causes import diagnose, diagnose_expression
from golem_mp.comparison.causes.evidence import Mismatch
from golem_mp.comparison.causes.rounding import cancellation_cause, gram_causes, input_causes
from golem_mp.comparison.claims import Claim, as_request, foreign_keys, group_of, is_foreign, read_amplitude, read_claim
from golem_mp.comparison.reference import (
    SPARE_DIGITS,
    Agreement,
    Reference,
    log2_modulus_of,
    precision_with_spare,
    series_of,
    worst_conditioning,
)
from golem_mp.comparison.tensor_bases import Member, compare_tensor, member_of
from golem_mp.comparison.verdict import FAILED, PASSED, UNCHECKED, Cause, RecordVerdict, TensorVerdict, ValueVerdict
from golem_mp.errors import GolemError, InputError, SingularError, located
from golem_mp.formats.csv.reader import Rows, placed
from golem_mp.formats.records import values_key
from golem_mp.kinematics.faces import labels_of, remaining
from golem_mp.kinematics.linear import ONE
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import norm
from golem_mp.precision.roots import SquareRoot, approximated_sum

_LEAST_DEPTH = 16
"""Digits are counted at least as far as a double holds them."""
_NO_VALUES = 'the record has no "values", so there is nothing to compare'
_OTHER_BASIS = Cause("basis", "another basis, with the right tensor")
_NEEDS_FULL_SET = Cause(
    "unavailable", "it depends on the basis, so only a full set of its rank can be compared, in four dimensions"
)
_OTHER_PHASE = Cause(
    "phase", 'the modulus is right: if your polarisation vectors have other phases, give only "modulus"'
)


@dataclass(frozen=True, slots=True)
class CompareOptions:
    require: int = 6
    exact: bool = False
    convention: str | None = None
    order: int | None = None
    epsilon: str | None = None
    with_causes: bool = True

    @property
    def overrides(self) -> dict[str, Any]:
        """These take the place of a record's own."""
        given = {"convention": self.convention, "order": self.order, "epsilon": self.epsilon}
        return {key: entry for key, entry in given.items() if entry is not None}

    def depth(self, claims: Iterable[Claim]) -> int:
        """How far the digits of these claims are counted."""
        written = max(_LEAST_DEPTH, *(max(claim.written, claim.stated or 0) for claim in claims))
        return max(self.require, min(written, limits.DIGITS - SPARE_DIGITS))


def judge(
    numbered: tuple[int, object], options: CompareOptions, prepared: Prepared["PointComparison"] | None = None
) -> RecordVerdict:
    """The verdict on one item of `records_in`. It keeps no state, and what goes in and out pickles."""
    line, record = numbered
    try:
        if isinstance(record, InputError):
            raise record
        if isinstance(record, dict) and values_key(record) == "amplitudes":
            verdict = _judge_amplitudes(line, record, options)
        elif isinstance(record, dict) and "expression" in record:
            verdict = _judge_expression(line, record, options)
        else:
            comparison, precomputed = prepared or (PointComparison(record, options), None)
            comparison.reference.evaluation.precomputed = precomputed
            verdict = comparison.verdict(line)
    except InputError as error:
        line, message = placed(line, record, error)
        return RecordVerdict(line, record if isinstance(record, dict) else {}, error=message)
    # The verdict's record says how it was judged, so that it needs no flags when it is compared again.
    judged = copy.copy(verdict.record)
    judged.update(options.overrides)
    if options.order is not None:  # it must go on saying how long the lists are
        judged.pop("epsilon", None)
        judged["order"] = max(options.order, read_integer(verdict.record.get("order") or 0, "order"))
    judged.update({"exact": True} if options.exact else {})
    return replace(verdict, record=judged)


def batches_for(options: CompareOptions) -> BlockBatches["PointComparison"]:
    """They give our values for many records at once."""
    return BlockBatches(partial(_read, options), options.require)


def _read(options: CompareOptions, numbered: tuple[int, object]) -> tuple["PointComparison", PointRequest] | None:
    try:
        comparison = PointComparison(numbered[1], options)
    except InputError:
        return None
    reference = comparison.reference
    precision = precision_with_spare(reference.request, comparison.depth)
    return comparison, PointRequest(reference.point, reference.request.wanted, precision)


def _judge_value(
    verdict: ValueVerdict, claim: Claim, ours: Value | GolemError | None, log2_of_zero: float, depth: int, require: int
) -> tuple[ValueVerdict, Agreement | None]:
    """A blank verdict filled in, and the two series if it rests on them. `ours` is None if our basis lacks the value.

    A zero is measured against 2^`log2_of_zero`, unless the claim has a scale.
    """
    if isinstance(ours, Value):
        verdict = replace(verdict, reference=decimal_parts(ours, min(depth + 2, ours.digits)))
    if claim.failure:
        also = f"; {ours}" if isinstance(ours, SingularError) else ""
        return replace(verdict, digits=0.0, cause=Cause("not-finite", f"the program gave {claim.failure}{also}")), None
    if isinstance(ours, SingularError):
        if claim.error is not None:
            return replace(verdict, status=PASSED, cause=Cause("singular", f"both find no value: {ours}")), None
        return replace(verdict, digits=0.0, cause=Cause("singular", f"there is no such number: {ours}")), None
    if isinstance(ours, GolemError):
        return replace(verdict, status=UNCHECKED, cause=Cause("unavailable", str(ours))), None
    if claim.error is not None:
        text = f"the value exists, but the program gave an error: {claim.error[:200]}"
        return replace(verdict, digits=0.0, cause=Cause("no-value", text)), None
    if ours is None:
        return replace(verdict, status=UNCHECKED, cause=_NEEDS_FULL_SET), None
    if ours.digits < require:
        text = f"the reference has only {ours.digits} digits here"
        return replace(verdict, status=UNCHECKED, cause=Cause("unavailable", text)), None

    series = series_of(ours)
    log2_modulus = max(log2_modulus_of(series), exact_log2_modulus(claim.scale) if claim.scale else -math.inf)
    if log2_modulus == -math.inf:
        log2_modulus = log2_of_zero
    pair = Agreement(series, claim.coefficients, log2_modulus, min(depth, ours.digits))
    parts = {order: pair.part_digits(order) for order in claim.coefficients}
    status = PASSED if pair.digits >= require else FAILED
    verdict = replace(verdict, status=status, digits=pair.digits, parts=parts, stated=claim.stated)
    if status == PASSED and claim.uv_pole is not None and (uv_pole := exact_uv_pole(ours)) is not None:
        pole = {-1: uv_pole}
        digits = Agreement(pole, {-1: claim.uv_pole}, max(log2_modulus, log2_modulus_of(pole)), pair.depth).digits
        if digits < require:
            cause = Cause("uv-pole", f"the series is right, but its ultraviolet pole is {brief(uv_pole)}")
            return replace(verdict, status=FAILED, digits=digits, cause=cause), None
    return verdict, pair


class PointComparison:
    """The values at one point. All of the record is checked when this is made, before anything is computed."""

    def __init__(self, record: Any, options: CompareOptions) -> None:
        self.record, self.require, self.with_causes = record, options.require, options.with_causes
        self.reference = Reference(as_request(record, options.overrides), exact=options.exact)
        if not record.get("values"):
            raise InputError(_NO_VALUES)
        self.entries: list[dict[str, Any]] = []
        self.claims: list[Claim] = []
        self.members: list[Member | None] = []
        for n, (entry, tidy) in enumerate(zip(record["values"], self.reference.request.entries, strict=True), start=1):
            with located(f"value {n}"):
                self.entries.append(tidy | foreign_keys(entry) if is_foreign(entry) else tidy)
                self.claims.append(read_claim(entry, record, self.reference.order))
                self.members.append(member_of(self.entries[-1], self.reference))
        self.faces = [remaining(self.reference.legs, entry.get("pinch", [])) for entry in self.entries]
        self.depth = options.depth(self.claims)
        self.pairs: dict[int, Agreement] = {}
        self.verdicts: list[ValueVerdict] = []

    def verdict(self, line: int) -> RecordVerdict:
        self._directly()
        self._allow_other_bases()
        tensors = self._through_tensors()
        if self.with_causes:
            self._explain()
        verdicts = self.verdicts
        if isinstance(self.record, Rows):
            verdicts = [replace(each, line=row) for each, row in zip(verdicts, self.record.lines, strict=True)]
        notes = (*self.reference.notes, *self.reference.warnings(self.require))
        return RecordVerdict(line, self.record, tuple(verdicts), tuple(tensors), notes, order=self.reference.order)

    def _directly(self) -> None:
        """A zero is measured against the largest of its kin, which are the values of one tensor, or of one name."""
        reference = self.reference
        values = [
            None if isinstance(ours, Value) and is_foreign(entry) else ours
            for entry, ours in zip(self.entries, reference.values(self.depth), strict=True)
        ]
        kins = [
            (group_of(entry, face), face, quantity.mass_dimension)
            for entry, face, quantity in zip(self.entries, self.faces, reference.request.wanted, strict=True)
        ]
        largest: dict[object, float] = defaultdict(lambda: -math.inf)
        for kin, ours in zip(kins, values, strict=True):
            if isinstance(ours, Value):
                largest[kin] = max(largest[kin], log2_modulus_of(series_of(ours)))
        for n, kin in enumerate(kins):
            group, face, mass_dimension = kin
            if largest[kin] == -math.inf:
                largest[kin] = reference.log2_natural_scale(face, mass_dimension)
            blank = reference.blank_verdict(self.entries[n], group, face)
            verdict, pair = _judge_value(blank, self.claims[n], values[n], largest[kin], self.depth, self.require)
            self.verdicts.append(verdict)
            if pair:
                self.pairs[n] = pair

    def _allow_other_bases(self) -> None:
        """An E_ij or F_i that is not ours, or that our basis lacks at this point, need not be wrong."""
        for n, (member, claim, verdict) in enumerate(zip(self.members, self.claims, self.verdicts, strict=True)):
            is_number = claim.coefficients and not claim.failure
            if member and member.is_passarino_veltman and is_number and verdict.status != PASSED:
                self.pairs.pop(n, None)
                blank = self.reference.blank_verdict(verdict.entry, verdict.group, self.faces[n])
                self.verdicts[n] = replace(blank, status=UNCHECKED, cause=_NEEDS_FULL_SET)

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
        return diagnose(mismatch, self.reference, self.faces[places[0]])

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


def _judge_amplitudes(line: int, record: dict[str, Any], options: CompareOptions) -> RecordVerdict:
    reference = Reference(as_request(record, options.overrides), exact=options.exact)
    if not record["amplitudes"]:
        raise InputError('"amplitudes" is empty, so there is nothing to compare')
    given = []
    for n, entry in enumerate(record["amplitudes"], start=1):
        with located(f"amplitude {n}"):
            given.append(read_amplitude(entry, record, reference.order))
    depth, whole = options.depth(claim for claims in given for claim in claims.values()), tuple(range(reference.legs))
    log2_natural = reference.log2_natural_scale(whole, reference.request.wanted[0].mass_dimension)
    verdicts = []
    for entry, claims, ours in zip(reference.request.entries, given, reference.values(depth), strict=True):
        blank = reference.blank_verdict(entry, ("amplitude", reference.legs), whole)
        verdicts.append(_judge_amplitude(blank, claims, ours, _log2_terms(ours, log2_natural), depth, options.require))
    return RecordVerdict(line, record, tuple(verdicts), notes=reference.notes, order=reference.order)


def _judge_amplitude(
    blank: ValueVerdict,
    claims: dict[str, Claim],
    ours: Value | GolemError,
    log2_of_zero: float,
    depth: int,
    require: int,
) -> ValueVerdict:
    """The verdict on its series or on its modulus, and the worse one if both are given."""

    def judged(key: str, claim: Claim) -> ValueVerdict:
        value = modulus_of(ours) if key == "modulus" and isinstance(ours, Value) else ours
        return _judge_value(blank, claim, value, log2_of_zero, depth, require)[0]

    verdicts = [judged(key, claim) for key, claim in claims.items()]
    verdict = min(verdicts, key=lambda each: (each.status == PASSED, each.digits or 0))
    finite = claims["laurent"].coefficients.get(0) if "laurent" in claims else None
    if verdicts[0].status == FAILED and verdicts[0].parts and finite:
        modulus = approximated_sum([(frozenset({SquareRoot.of(norm(finite))}), ONE)], 4 * depth)
        poles_hold = all(each is None or each >= require for n in (-2, -1) for each in verdict.parts.get(n, ()))
        if poles_hold and judged("modulus", Claim({0: modulus})).status == PASSED:
            return replace(verdict, cause=_OTHER_PHASE)
    return verdict


def _judge_expression(line: int, record: dict[str, Any], options: CompareOptions) -> RecordVerdict:
    from golem_mp.expressions.result import report_of
    from golem_mp.expressions.series import Integrals
    from golem_mp.formats.expression_records import ExpressionRequest, without_long_text

    request = ExpressionRequest.of(as_request(record, options.overrides) | {"values": record.get("values")})
    if not record.get("values"):
        raise InputError(_NO_VALUES)
    claim = read_claim(record["values"][0], record, request.expansion.order)
    depth, integrals = options.depth([claim]), Integrals()
    precision = precision_with_spare(request, depth)
    ours = request.value(precision, integrals)
    if isinstance(ours, InputError):
        return RecordVerdict(line, without_long_text(record), error=str(ours))

    conditioning = worst_conditioning(integrals.points.values())
    blank = ValueVerdict(request.entry, (request.entry["name"], 0), conditioning, FAILED)
    verdict, pair = _judge_value(blank, claim, ours, _log2_terms(ours), depth, options.require)
    report = report_of(ours) if isinstance(ours, Value) else None
    if options.with_causes and verdict.status == FAILED and pair and report:
        cause = diagnose_expression(Mismatch([pair], claim.written, options.require), precision.convention)
        if not cause and not report.limit:
            cause = cancellation_cause(pair, report.cancelled, report.between)
        verdict = replace(verdict, cause=cause)
    notes = report.notes if report else ()
    return RecordVerdict(line, without_long_text(record), (verdict,), notes=notes, order=precision.order)


def _log2_terms(ours: Value | GolemError, default: float = -math.inf) -> float:
    """For a sum that is zero, the size of the diagrams or terms that cancel in it."""
    scale = ours._estimate.scale if isinstance(ours, Value) else None
    return default if scale is None or scale == -math.inf else scale
