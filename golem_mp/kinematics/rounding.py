"""How far rounded four-vectors may be from the ones that they were rounded from."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high

from gmpy2 import mpq

from golem_mp.kinematics.four_vectors import added, extent
from golem_mp.kinematics.linear import ZERO, Vector
from golem_mp.kinematics.reading import ROUNDED_FROM, Reading
from golem_mp.precision.backend import Exact
from golem_mp.precision.decimals import leading_place

_NOISE_LIMIT = mpq(1, 10**6)


@dataclass(frozen=True, slots=True)
class Slack:
    """The uncertainty of each component: from the decimals written, and from the calculation before that."""

    written: Vector = (ZERO,) * 4
    noise: Vector = (ZERO,) * 4

    def __add__(self, other: "Slack") -> "Slack":
        return Slack(added(self.written, other.written), added(self.noise, other.noise))

    @property
    def total(self) -> Vector:
        return added(self.written, self.noise)

    def of_leg(self, leg: Vector) -> Vector:
        """The total, except that a soft leg is not lost in the noise of the hard ones."""
        limit = _NOISE_LIMIT * extent([leg])
        return added(self.written, [min(noise, limit) for noise in self.noise])


def slacks(vectors: Sequence[Sequence[Reading]]) -> list[Slack]:
    """The slack of each vector of one table.

    A component can be short by chance: it is small in a table with fixed decimals, or its last zeros were
    dropped. Beside rounded components it is as uncertain as the table's format makes it.
    """
    largest = extent([[entry.value for entry in vector] for vector in vectors])
    long = [entry for vector in vectors for entry in vector if entry.significant >= ROUNDED_FROM]
    usual_place = median_high(entry.place for entry in long) if long else ZERO
    usual_length = median_high(entry.significant for entry in long) if long else 0

    def spacing(entry: Reading, among_rounded: bool) -> Exact:
        if entry.significant >= ROUNDED_FROM:
            return entry.place
        if not among_rounded:
            return ZERO
        by_length = mpq(10) ** (leading_place(entry.value) - usual_length + 1) if entry.value else ZERO
        return min(max(usual_place, by_length), entry.place or usual_place)

    def slack(vector: Sequence[Reading]) -> Slack:
        is_rounded = any(e.significant >= ROUNDED_FROM or 0 < e.place <= 100 * usual_place for e in vector)
        written = [e.blur * largest if e.blur else spacing(e, is_rounded) / 2 for e in vector]
        return Slack(written, [e.noise * largest for e in vector])

    return [slack(vector) for vector in vectors]
