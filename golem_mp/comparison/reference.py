"""Our own values at a record's point, what holds at that point, and the digits in which their values agree."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from golem_mp import limits
from golem_mp.api.evaluation import Evaluation
from golem_mp.api.value import Value
from golem_mp.caching import cached_method
from golem_mp.comparison.verdict import FAILED, Conditioning, LogDeterminant, ValueVerdict
from golem_mp.errors import GolemError
from golem_mp.formats.json_lines import KINEMATICS
from golem_mp.formats.records import LEG_KEYS, Asked, read_request
from golem_mp.kinematics.faces import Face, FaceGeometry, labels_of
from golem_mp.kinematics.point import Point
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus, from_mpmath
from golem_mp.precision.exact import Exact
from golem_mp.reduction import conventions
from golem_mp.stability.indicators import Indicators
from golem_mp.stability.request import Precision

_MOST_DECADES = 16
Entry = Mapping[str, Any]
Series = Mapping[int, Exact]

KINEMATIC_KEYS = (*KINEMATICS, *LEG_KEYS, "masses2", "mass")
SPARE_DIGITS = 4
"""Computed beyond the last digit that is counted."""


def precision_with_spare(request: Asked, digits: int) -> Precision:
    (order, epsilon), convention = request.expansion, request.convention or conventions.DEFAULT
    digits = min(digits + SPARE_DIGITS, limits.DIGITS)
    return Precision.checked(digits, convention=convention, order=order, epsilon=epsilon)


class Reference:
    """A point, snapped unless `exact`, that can be asked for the values of a record."""

    def __init__(self, record: Mapping[str, Any], *, exact: bool) -> None:
        self.record, self.exact = record, exact
        self.request = read_request(record, exact=exact, snap="noise")
        self.point, self.convention = self.request.point, self.request.convention or conventions.DEFAULT
        self.legs, self.order = len(self.point.s), self.request.expansion.order
        self.notes = tuple(note.text for note in self.point.notes)
        self.evaluation = Evaluation(self.point)

    def values(self, digits: int, entries: Sequence[Entry] | None = None) -> list[Value | GolemError]:
        """With digits to spare. By default, the record's own."""
        return self._values(entries, precision_with_spare(self.request, digits))

    def in_doubles(self, entries: Sequence[Entry]) -> list[Value | GolemError]:
        """As a plain reduction in double precision gives them."""
        order, epsilon = self.request.expansion
        return self._values(entries, Precision.checked(None, "float64", False, "reduce", order=order, epsilon=epsilon))

    def _values(self, entries: Sequence[Entry] | None, precision: Precision) -> list[Value | GolemError]:
        request = self.request
        if entries is not None:
            request = read_request({**self.record, "values": list(entries)}, exact=self.exact, snap="noise")
        return self.evaluation.values(request.wanted, precision)

    def at(self, kinematics: Mapping[str, Any], *, exact: bool) -> "Reference":
        """The same μ², convention and orders at another point, with no values of its own."""
        kept = {key: entry for key, entry in self.record.items() if key not in (*KINEMATIC_KEYS, "exact")}
        return Reference({**kept, **kinematics, "values": []}, exact=exact)

    def warnings(self, digits: int) -> list[str]:
        return self.evaluation.warnings(self.request.wanted, Precision.checked(digits))

    def log2_natural_scale(self, face: Face, mass_dimension: int) -> float:
        """log₂ of the largest entry of S to the power that a value of this dimension has."""
        entries = [self.point.s[i][j] for i in face for j in face if self.point.s[i][j]] or [self.point.mu2]
        return max(map(exact_log2_modulus, entries)) * mass_dimension / 2

    def blank_verdict(self, entry: dict[str, Any], group: tuple[str, int], face: Face) -> ValueVerdict:
        """With what holds for the value's propagators. It has failed until it is found to be right."""
        return ValueVerdict(entry, group, self.conditioning(face), FAILED, regions=self._regions(face))

    @cached_method
    def _regions(self, face: Face) -> tuple[str, ...]:
        return _regions_of(self.point, face, self.evaluation.methods.geometry[face], self.conditioning(face))

    def smallest_gram(self, face: Face) -> LogDeterminant | None:
        """Of the normalised det G of these propagators and of their subsets, where it is not zero."""
        rows = self.evaluation.methods.indicators.table(face)
        return min(
            (LogDeterminant(_log2_modulus(row.det_g), row.propagators) for row in rows if row.det_g), default=None
        )

    @cached_method
    def conditioning(self, face: Face) -> Conditioning:
        return _conditioning_of(self.evaluation.methods.indicators, face)


def worst_conditioning(points: Iterable[Evaluation]) -> Conditioning:
    """That of an expression, whose integrals lie at these points."""
    one = LogDeterminant(0.0, ())
    found = (_conditioning_of(point.methods.indicators, point.methods.geometry.whole) for point in points)
    return min(found, key=lambda each: each.smallest.log2_modulus, default=Conditioning(one, one, "det G", one))


def _conditioning_of(indicators: Indicators, face: Face) -> Conditioning:
    whole = LogDeterminant(0.0, labels_of(face))
    own, smallest = [whole, whole], ("det G", whole)
    for row in indicators.table(face):
        found = [LogDeterminant(_log2_modulus(number), row.propagators) for number in (row.det_g, row.det_s)]
        if len(row.propagators) == len(face):
            own = found
        for name, number, determinant in zip(("det G", "det S"), (row.det_g, row.det_s), found, strict=True):
            if number and determinant.log2_modulus < smallest[1].log2_modulus:
                smallest = name, determinant
    return Conditioning(own[0], own[1], *smallest)


def _log2_modulus(real: Any) -> float:
    return exact_log2_modulus(from_mpmath(real))


def series_of(value: Value) -> dict[int, Exact]:
    return {order: from_mpmath(value[order]) for order in value.orders}


def log2_modulus_of(series: Series) -> float:
    """log₂ of the largest coefficient."""
    return max(map(exact_log2_modulus, series.values()), default=-math.inf)


@dataclass(frozen=True, slots=True)
class Agreement:
    """Their numbers beside ours. Digits refer to 2^`log2_modulus`, and stop at `depth`, to which ours are good."""

    ours: Series
    theirs: Series
    log2_modulus: float
    depth: int

    @property
    def difference(self) -> dict[int, Exact]:
        return {order: number - self.ours[order] for order, number in self.theirs.items()}

    @property
    def digits(self) -> float:
        """No coefficient that is given is wrong by more than 10^−digits of the size."""
        return self._digits(self.log2_modulus, log2_modulus_of(self.difference))

    def part_digits(self, order: int) -> tuple[float | None, float | None]:
        """Of a real and an imaginary part, each against itself, or the value's size if it is zero.

        None where both programs have zero.
        """

        def digits(ours: Exact, theirs: Exact) -> float | None:
            if not ours and not theirs:
                return None
            unknown = self.log2_modulus - (self.depth + SPARE_DIGITS) * BITS_PER_DIGIT
            return self._digits(
                exact_log2_modulus(ours) if ours else self.log2_modulus, max(exact_log2_modulus(theirs - ours), unknown)
            )

        ours, theirs = self.ours[order], self.theirs[order]
        return digits(ours.real, theirs.real), digits(ours.imag, theirs.imag)

    def _digits(self, log2_modulus: float, error: float) -> float:
        # The rounding keeps an error of exactly 10^−D at D digits.
        return max(0.0, min(float(self.depth), round((log2_modulus - error) / BITS_PER_DIGIT, 9)))


def _regions_of(point: Point, face: Face, geometry: FaceGeometry, conditioning: Conditioning) -> tuple[str, ...]:
    """What holds for these propagators, as clauses, the most telling first."""
    above, others, signs = [], [], set()
    for i, j in itertools.combinations(face, 2):
        name, square, a, b = f"p{j}{i}", point.invariant(i, j).real, -point.s[i][i].real / 2, -point.s[j][j].real / 2
        threshold = f"its threshold (m{i} + m{j})^2"
        if square > a + b and (square - a - b) ** 2 > 4 * a * b:
            above.append(f"{name} is above {threshold}" if a or b else f"{name} is time-like, above its threshold 0")
        elif square > 0:
            others.append(f"{name} is time-like, but not above {threshold}")
        if square:
            others.append(f"{name} is {'time' if square > 0 else 'space'}-like")
            signs.add(square > 0)
    if len(face) <= 4:
        above += [f"{a}, and {b}" for a, b in itertools.combinations(above, 2)]
    regions = [*above, f"{'an' if above else 'no'} invariant is above its threshold", *others]
    regions += ["some invariants are time-like and others space-like"] if len(signs) == 2 else []
    regions += ["a mass is complex"] if any(point.s[i][i].imag for i in face) else []
    for name, determinant in (("det G", geometry.det_g), ("det S", geometry.det_s)):
        if not determinant.imag and len(face) > 2:
            regions.append(f"{name} is {'positive' if determinant > 0 else 'negative' if determinant else 'zero'}")
    decades = min(_MOST_DECADES, math.floor(-conditioning.smallest.log2_modulus / BITS_PER_DIGIT))
    name = conditioning.smallest_name
    return (*regions, *(f"the smallest indicator is a {name} below 1e-{n}" for n in range(decades, 0, -1)))
