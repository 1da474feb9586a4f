"""Another program's value of a whole expression against ours."""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from golem_mp import limits
from golem_mp.api.precomputed import Prepared
from golem_mp.api.value import Value
from golem_mp.comparison.amplitudes import AmplitudeComparison
from golem_mp.comparison.causes.conventions import factor_causes, normalisation_causes, sign_causes
from golem_mp.comparison.causes.evidence import Mismatch
from golem_mp.comparison.claims import as_request, read_claim
from golem_mp.comparison.judge import LEAST_DEPTH, Comparison, Settings, judge
from golem_mp.comparison.reference import SPARE_DIGITS, Reference, conditioning_of, log2_modulus_of
from golem_mp.comparison.verdict import FAILED, Cause, Conditioning, LogDeterminant, RecordVerdict
from golem_mp.errors import InputError
from golem_mp.expressions.result import report_of
from golem_mp.expressions.series import Integrals
from golem_mp.formats.expression_records import ExpressionRequest, without_long_text
from golem_mp.formats.records import values_key
from golem_mp.kinematics.faces import Face
from golem_mp.precision.binary import BITS_PER_DIGIT
from golem_mp.reduction import conventions

_DIGITS_OF_TERMS = 12
"""What a program in double precision keeps at least, of integrals at an ordinary point."""


def judge_any(
    numbered: tuple[int, object], settings: Settings, prepared: Prepared[Comparison] | None = None
) -> RecordVerdict:
    """As `judge`, for a record of a point, of amplitudes or of an expression."""
    if isinstance(numbered[1], dict) and values_key(numbered[1]) == "amplitudes":
        return judge(numbered, settings, None, AmplitudeComparison)
    is_expression = isinstance(numbered[1], dict) and "expression" in numbered[1]
    return judge(numbered, settings, prepared, _ExpressionComparison if is_expression else Comparison)


class _ExpressionReference(Reference):
    """It has no point of its own. The determinants that it reports are those of its worst integral."""

    def __init__(self, request: ExpressionRequest) -> None:
        self.convention, self.expansion = request.convention or conventions.DEFAULT, request.expansion
        self.integrals = Integrals()

    def regions(self, face: Face) -> tuple[str, ...]:
        return ()

    def conditioning(self, face: Face) -> Conditioning:
        one = LogDeterminant(0.0, ())
        methods = (evaluation.methods for evaluation in self.integrals.points.values())
        found = (conditioning_of(each.indicators, each.geometry.whole) for each in methods)
        return min(found, key=lambda each: each.smallest.log2_modulus, default=Conditioning(one, one, "det G", one))


class _ExpressionComparison(Comparison):
    reference: _ExpressionReference

    def __init__(self, record: Any, settings: Settings) -> None:
        given, request = record.get("values"), as_request(record, settings.overrides)
        self._request = ExpressionRequest.of(request | {"values": given})
        if not given:
            raise InputError('the record has no "values", so there is nothing to compare')
        self.reference = _ExpressionReference(self._request)
        self.require, self.with_causes, self.pairs = settings.require, settings.with_causes, {}
        claim = read_claim(given[0], record, self.reference.expansion.order)
        self.entries, self.claims = [{"name": "expression"}], [claim]
        depth = max(LEAST_DEPTH, claim.written, claim.stated or 0)
        self.depth = max(self.require, min(depth, limits.DIGITS - SPARE_DIGITS))

    def _face(self, n: int) -> Face:
        return ()

    def verdict(self, line: int, record: dict[str, Any]) -> RecordVerdict:
        ours = self._request.value(self.reference.precision(self.depth), self.reference.integrals)
        if isinstance(ours, InputError):
            return RecordVerdict(line, without_long_text(record), error=str(ours))
        # A zero is measured against the terms that cancel in it.
        scale = ours._estimate.scale if isinstance(ours, Value) else None
        verdict = self._directly(0, ours, -math.inf if scale is None else scale)
        verdict = replace(verdict, entry=self._request.entry, group=(self._request.entry["name"], 0))
        if self.with_causes and verdict.status == FAILED and self.pairs and isinstance(ours, Value):
            verdict = replace(verdict, cause=self._cause(ours))
        notes = report_of(ours).notes if isinstance(ours, Value) else ()
        return RecordVerdict(
            line, without_long_text(record), (verdict,), (), notes, order=self.reference.expansion.order
        )

    def _cause(self, ours: Value) -> Cause | None:
        pair, claim, report = self.pairs[0], self.claims[0], report_of(ours)
        mismatch = Mismatch([pair], claim.written, self.require)
        if np.isfinite(mismatch.difference).all() and mismatch.ours.any():
            with np.errstate(all="ignore"):
                guesses = itertools.chain(
                    sign_causes(mismatch),
                    normalisation_causes(mismatch, self.reference.convention),
                    factor_causes(mismatch, fitted=False),
                )
                if cause := next(guesses, None):
                    return cause
        lost = (log2_modulus_of(pair.difference) - pair.log2_modulus) / BITS_PER_DIGIT
        if report.between and not report.limit and _DIGITS_OF_TERMS <= report.cancelled - lost < math.inf:
            between = " and ".join(report.between)
            return Cause("cancellation", f"{report.cancelled:.1f} digits cancel, most between {between}")
        return None
