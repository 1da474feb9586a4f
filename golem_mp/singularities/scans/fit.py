"""The exponent with which a value departs from an analytic function: as predicted, and as fitted.

The fit takes the values at the distances δ, 2δ, 4δ … The step f(δ) → f(2δ) − 2ᵖ f(δ) removes δᵖ, and takes one
logarithm from δᵖ lnᵐ δ. With p = 0, 1, 2 … it clears away the Taylor series, which may be far larger than the singular
term. The ratio of what is left gives the exponent, and the number of further steps that this survives gives the
logarithms.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from gmpy2 import mpq

from golem_mp.kinematics.faces import labels_of
from golem_mp.pickles import public
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus, private_context
from golem_mp.precision.exact import Exact
from golem_mp.reduction.quantities import Integral, Quantity
from golem_mp.singularities.landau.verdicts import Kind
from golem_mp.singularities.landau.zeros import Zero

_ROUNDS = ((1, math.inf), (2, math.inf), (6, 15))
"""The Taylor terms that are removed while nothing singular shows, and the greatest affordable depth for that."""
_MARGIN = 0.2
"""A slope this close to that of the next Taylor term is left to the next round."""
_MOST_LOGARITHMS = 4
_SPARE_DIGITS = 20
_DENOMINATORS = (1, 2, 4, 3)
_ANALYTIC = f"no singular term below d^{_ROUNDS[-1][0]}"
_SIMPLE = (Kind.NORMAL_THRESHOLD, Kind.ANOMALOUS_THRESHOLD, Kind.LEADING)

Law: TypeAlias = tuple[Fraction, int]
"""An exponent, and the number of logarithms beside it."""


class FitSample(NamedTuple):
    """The coefficients of one value at one distance, and log₂ of their error."""

    coefficients: Sequence[Exact]
    error: float


@public("golem_mp.singularities")
@dataclass(frozen=True)
class Fit:
    """The part of one value that is not analytic at the singularity, as δ^exponent lnⁿ δ in the distance δ.

    Attributes:
        name: The value's name.
        side: `"below"` or `"above"`.
        exponent: The fitted exponent; None if the value is analytic as far as the fit sees, or is missing.
        logarithms: The fitted n.
        predicted: The exponent and the n that the Landau equations give; None if they give none. An n that
            comes from infrared poles is the most that can show.
        remark: Why there is no exponent, or why it is in doubt.
    """

    name: str
    side: str
    exponent: float | None
    logarithms: int = 0
    predicted: tuple[Fraction, int] | None = None
    remark: str | None = None

    def _plain(self) -> list[Any]:
        """In a form that survives JSON."""
        predicted = self.predicted and [str(self.predicted[0]), self.predicted[1]]
        return [self.name, self.side, self.exponent, self.logarithms, predicted, self.remark]

    @staticmethod
    def _from_plain(fields: Sequence[Any]) -> "Fit":
        name, side, exponent, logarithms, predicted, remark = fields
        return Fit(name, side, exponent, logarithms, predicted and (Fraction(predicted[0]), predicted[1]), remark)

    def _texts(self, decimals: int) -> tuple[str, str | None]:
        """What was fitted, and what is predicted."""
        fitted = self.remark or ""
        if self.exponent is not None:
            fitted = f"fitted {_law(f'{self.exponent:z.{decimals}f}', self.logarithms)}" + f" ({fitted})" * bool(fitted)
        if self.predicted is None:
            return fitted, None
        return fitted, f"predicted {_law(*self.predicted)}".replace("ln^", "at most ln^")

    def __str__(self) -> str:
        return f"{self.name} from {self.side}: {', '.join(filter(None, self._texts(6)))}"


def _law(exponent: object, logarithms: int) -> str:
    """Such as `exponent -1/2`, or `exponent 0 with ln(d)`."""
    power = f"^{logarithms}" if logarithms > 1 else ""
    return f"exponent {exponent}" + (f" with ln{power}(d)" if logarithms else "")


def prediction(quantity: Quantity, zeros: Sequence[Zero]) -> Law | None:
    """The exponent and the logarithms of one value, from the strongest of the singularities at one place.

    The scalar integral goes as δᵖ. Each two dimensions more, and each Feynman parameter on top that vanishes at the
    solution, add 1 to p; a whole p ≥ 0 comes with a logarithm. Other cases have no simple rule, and get no prediction.
    """
    if not isinstance(quantity, Integral) or quantity.is_rational or (type(quantity) is not Integral and quantity.rank):
        return None
    members, laws = labels_of(quantity.face), []
    for zero in zeros:
        if zero.is_smoothed or not zero.behaviour or not set(zero.propagators) <= set(members):
            continue
        power, logarithms = zero.behaviour.power, zero.behaviour.logarithms
        weights = dict(zip(zero.propagators, zero.solution or (), strict=False))
        dimensions = quantity.k + len(members) - 2
        vanishing = sum(not weights.get(members[n]) for n in quantity.monomial)
        is_simple = zero.kind in _SIMPLE and all(weights.values()) and logarithms == (power == 0)
        if not dimensions and not vanishing and zero.exponent is not None:
            laws.append((zero.exponent, logarithms))
        elif is_simple and zero.det_s_order:
            power += dimensions + vanishing
            laws.append((power * zero.det_s_order, int(power.denominator == 1 and power >= 0)))
        else:
            return None
    return min(laws, key=lambda law: (law[0], -law[1]), default=None)


class Finding(NamedTuple):
    exponent: float | None
    logarithms: int = 0
    remark: str | None = None

    @property
    def is_slope(self) -> bool:
        """Whether no law was found, for which more samples may be the cure."""
        return self.exponent is not None and self.remark is not None

    def remark_beside(self, predicted: Law | None) -> str | None:
        """A kink such as |δ| is analytic on either side."""
        if predicted and predicted[0] >= 0 and predicted[0].denominator == 1 and self.remark == _ANALYTIC:
            return "no term that one side can tell from a Taylor series"
        return self.remark


def fitted(sample: Callable[[int, int], Sequence[FitSample | None]], depth: float) -> list[Finding]:
    """One finding for each of the values that `sample(n, digits)` gives at the distance 2ⁿδ.

    `depth` is −log₁₀ of δ, relative to the distance over which the values change.
    """
    findings: dict[int, Finding] = {}
    seen = -math.inf
    for terms, most_depth in _ROUNDS:
        first = math.floor(max(0, depth - most_depth) * BITS_PER_DIGIT)
        here = depth - first / BITS_PER_DIGIT
        digits = math.ceil(terms * here) + _SPARE_DIGITS
        samples: list[Sequence[FitSample | None]] = []
        for count in (terms + 2, terms + 2 + _MOST_LOGARITHMS):
            samples += [sample(first + n, digits) for n in range(len(samples), count)]
            found = {n: _finding(each, terms, here) for n, each in enumerate(zip(*samples, strict=True))}
            if not any(each and each.is_slope for n, each in found.items() if n not in findings):
                break
        for n, each in found.items():
            # Further out, a term that the closer rounds would have seen belongs to some other singularity.
            if each and not (first and each.exponent is not None and each.exponent < seen):
                findings.setdefault(n, each)
        if len(findings) == len(found):
            break
        seen = terms - _MARGIN
    return [findings.get(n, Finding(None, remark=_ANALYTIC)) for n in range(len(found))]


def _step(samples: Sequence[FitSample], factor: Exact) -> list[FitSample]:
    return [
        FitSample(
            [b - factor * a for a, b in zip(near.coefficients, far.coefficients, strict=True)],
            max(near.error + exact_log2_modulus(factor), far.error) + 1,
        )
        for near, far in itertools.pairwise(samples)
    ]


def _log2_modulus(sample: FitSample) -> float:
    return max(map(exact_log2_modulus, sample.coefficients))


def _slope(samples: Sequence[FitSample]) -> float:
    """log₂ of the ratio between the first two, in the coefficient that is largest."""
    near, far = max(
        zip(*(each.coefficients for each in samples[:2]), strict=True), key=lambda z: exact_log2_modulus(z[0])
    )
    return exact_log2_modulus(far / near)


def _finding(given: Sequence[FitSample | None], terms: int, depth: float) -> Finding | None:
    """None if nothing stands out from the next term of the Taylor series, or from the errors."""
    samples = [each for each in given if each is not None]
    if len(samples) < len(given):
        return Finding(None, remark="no fit, as the value is missing near this point")
    for power in range(terms):
        samples = _step(samples, mpq(2**power))
    # The step that takes a logarithm costs a factor of ln δ. The last leaves only the next power of δ.
    last_drop = max(depth * BITS_PER_DIGIT / 5, math.log2(depth + 1) + 4)
    if _log2_modulus(samples[0]) < samples[0].error + last_drop + 20 or (slope := _slope(samples)) > terms - _MARGIN:
        return None
    context = private_context(math.ceil(depth * BITS_PER_DIGIT) + 128)
    for power_of_delta in dict.fromkeys(mpq(round(slope * n), n) for n in _DENOMINATORS):
        factor, rest = mpq(context.exp2(power_of_delta)), samples
        for logarithms in range(len(samples) - 1 if abs(slope - float(power_of_delta)) < 0.25 else 0):
            before, rest = rest, _step(rest, factor)
            if _log2_modulus(before[0]) + slope - max(_log2_modulus(rest[0]), rest[0].error) > last_drop:
                was_stepped = power_of_delta.denominator == 1 and power_of_delta >= 0
                return Finding(round(_slope(before), 12) + 0.0, logarithms + was_stepped)
    return Finding(slope, remark="the slope at the closest point, which fits no simple power with logarithms")
