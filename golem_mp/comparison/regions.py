"""Regions of phase space, and the one that the failures share."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from golem_mp.comparison.verdict import Conditioning
from golem_mp.kinematics.faces import Face, FaceGeometry
from golem_mp.kinematics.point import Point
from golem_mp.precision.binary import BITS_PER_DIGIT

_MOST_DECADES = 16
_CHANCE = 0.05


def regions_of(point: Point, face: Face, geometry: FaceGeometry, conditioning: Conditioning) -> tuple[str, ...]:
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
    decades = min(_MOST_DECADES, math.floor(-conditioning.smallest.size / BITS_PER_DIGIT))
    name = conditioning.smallest_name
    return (*regions, *(f"the smallest indicator is a {name} below 1e-{n}" for n in range(decades, 0, -1)))


class Shared(NamedTuple):
    region: str
    failures: int
    passes: int
    """Those within the region."""


@dataclass(slots=True)
class Census:
    """How many failures and passes lie in each region."""

    failures: Counter[str] = field(default_factory=Counter)
    passes: Counter[str] = field(default_factory=Counter)

    def shared(self, failed: int, passed: int) -> Shared | None:
        """A region with all failures and no pass, or else one that is too close to that for chance."""
        if failed < 2 or not passed or not self.failures:
            return None
        region = max(self.failures, key=lambda name: self.failures[name] / failed - self.passes[name] / passed)
        failures, passes = self.failures[region], self.passes[region]
        chance = _log_choices(failed, failures) + _log_choices(passed, passes)
        chance += math.log(len(self.failures)) - _log_choices(failed + passed, failures + passes)
        is_close = failures >= 0.8 * failed and passes <= 0.25 * passed and chance < math.log(_CHANCE)
        return Shared(region, failures, passes) if is_close or (failures, passes) == (failed, 0) else None


def _log_choices(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
