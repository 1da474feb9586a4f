"""Another program's helicity amplitudes against ours: their series, their moduli, or both."""

import math
from dataclasses import replace
from typing import Any

from golem_mp import limits
from golem_mp.api.value import Value, modulus_of
from golem_mp.comparison.claims import Claim, as_request, read_claim
from golem_mp.comparison.judge import LEAST_DEPTH, Comparison, Settings
from golem_mp.comparison.reference import SPARE_DIGITS, Reference
from golem_mp.comparison.verdict import FAILED, PASSED, Cause, RecordVerdict, ValueVerdict
from golem_mp.errors import GolemError, InputError
from golem_mp.kinematics.linear import ONE
from golem_mp.precision.exact import norm
from golem_mp.precision.roots import SquareRoot, approximated_sum

_OTHER_PHASE = Cause(
    "phase", 'the modulus is right: if your polarisation vectors have other phases, give only "modulus"'
)


class AmplitudeComparison(Comparison):
    def __init__(self, record: Any, settings: Settings) -> None:
        self.require, self.pairs = settings.require, {}
        self.reference = Reference(as_request(record, settings.overrides), exact=settings.exact)
        self.legs, self._given = len(self.reference.point.s), list[dict[str, Claim]]()
        if not record["amplitudes"]:
            raise InputError('"amplitudes" is empty, so there is nothing to compare')
        for n, entry in enumerate(record["amplitudes"], start=1):
            try:
                self._given.append(self._read(entry, record))
            except InputError as error:
                raise InputError(f"amplitude {n}: {error}") from None
        claims = [claim for given in self._given for claim in given.values()]
        depth = max(LEAST_DEPTH, *(max(claim.written, claim.stated or 0) for claim in claims))
        self.depth = max(self.require, min(depth, limits.DIGITS - SPARE_DIGITS))

    def _read(self, entry: dict[str, Any], record: dict[str, Any]) -> dict[str, Claim]:
        claims = {}
        if entry.get("laurent") is not None or entry.get("error") is not None:
            claims["laurent"] = read_claim(entry, record, self.reference.expansion.order)
        if entry.get("modulus") is not None:
            claims["modulus"] = read_claim(entry | {"laurent": [entry["modulus"]]}, record | {"order": 0})
        if not claims:
            raise InputError('it has neither "laurent" nor "modulus", so there is nothing to compare')
        return claims

    def verdict(self, line: int, record: dict[str, Any]) -> RecordVerdict:
        values = zip(self.reference.request.entries, self._given, self.reference.values(self.depth), strict=True)
        verdicts = tuple(self._judged(*each) for each in values)
        notes = tuple(note.text for note in self.reference.point.notes)
        return RecordVerdict(line, record, verdicts, (), notes, order=self.reference.expansion.order)

    def _judged(self, entry: dict[str, Any], claims: dict[str, Claim], ours: Value | GolemError) -> ValueVerdict:
        """The worse verdict, if there are two."""
        verdicts = [self._against(claim, ours, key == "modulus") for key, claim in claims.items()]
        verdict = min(verdicts, key=lambda each: (each.status == PASSED, each.digits or 0))
        finite = claims["laurent"].coefficients.get(0) if "laurent" in claims else None
        if verdicts[0].status == FAILED and verdicts[0].parts and finite:
            modulus = approximated_sum([(frozenset({SquareRoot.of(norm(finite))}), ONE)], 4 * self.depth)
            poles_hold = all(
                each is None or each >= self.require for n in (-2, -1) for each in verdict.parts.get(n, ())
            )
            if poles_hold and self._against(Claim({0: modulus}), ours, is_modulus=True).status == PASSED:
                verdict = replace(verdict, cause=_OTHER_PHASE)
        return replace(verdict, entry=entry, group=("amplitude", self.legs))

    def _against(self, claim: Claim, ours: Value | GolemError, is_modulus: bool) -> ValueVerdict:
        """A zero is measured against the largest diagram, unless the claim has a scale."""
        self.entries, self.claims = [{"name": "amplitude"}], [claim]
        scale = ours._estimate.scale if isinstance(ours, Value) else None
        ours = modulus_of(ours) if is_modulus and isinstance(ours, Value) else ours
        return self._directly(0, ours, -math.inf if scale is None else scale)
