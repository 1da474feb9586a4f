"""How far rounded numbers may be from the ones that they were rounded from, and the notes that tell the user."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median_high
from typing import NamedTuple

from gmpy2 import mpq

from golem_mp.kinematics.linear import ZERO, Vector, added, largest_entry, total
from golem_mp.kinematics.reading.numbers import DOUBLE_NOISE, ROUNDED_FROM, Reading, read_number
from golem_mp.precision.binary import private_context
from golem_mp.precision.decimals import leading_place, power_of_ten
from golem_mp.precision.exact import Exact


@dataclass(frozen=True, slots=True)
class Note:
    """Something that was done to the input, or that the user should know about it."""

    text: str
    is_warning: bool


NOISIEST = mpq(1, 10**9)
"""The most that doubles may miss momentum conservation by, relative to the largest component."""
CLOSE = 4 * NOISIEST
"""Doubles that a move of this relative size would put on a shell may have been meant to be there."""
SOFT_NOISE = mpq(1, 10**6)
"""A soft leg is not lost in the noise of the hard ones: it has at most this much of its own size."""
_SINGLE_NOISE = mpq(8, 2**23)
_TINY, _HUGE = mpq(1e-300), mpq(1e300)
_AMPLIFIED = 10**5
"""An unlucky calculation has so many times its usual noise."""


class Slack(NamedTuple):
    """The uncertainty of each component: from the decimals written, and from the calculation before that."""

    written: Vector
    noise: Vector
    short: Vector
    """Four or five digits count as exact. This is their rounding, in case they are not."""

    @staticmethod
    def summed(slacks: Sequence["Slack"]) -> "Slack":
        return Slack(*(total([slack[part] for slack in slacks]) for part in range(3)))

    @property
    def total(self) -> Vector:
        return added(self.written, self.noise)

    @property
    def is_exact(self) -> bool:
        return not (any(self.written) or any(self.noise))

    def noisier(self, noise: Exact) -> "Slack":
        """With more noise, unless the vector is exact."""
        is_noisier = noise and not self.is_exact
        return Slack(self.written, [own + noise for own in self.noise], self.short) if is_noisier else self

    def of_leg(self, leg: Vector) -> Vector:
        limit = SOFT_NOISE * largest_entry([leg])
        return added(self.written, [noise if noise < limit else limit for noise in self.noise])

    def suspected(self, leg: Vector, largest: Exact) -> Vector:
        """How far the leg could be off if its rounding is worse than it looks."""
        noise = min(suspected_noise(max(self.noise), largest), 100 * SOFT_NOISE * largest_entry([leg]))
        return [10 * written + short + noise for written, short in zip(self.written, self.short, strict=True)]


def amplified(noise: Exact, largest: Exact) -> Exact:
    """The most noise that a calculation is granted."""
    return min(_AMPLIFIED * noise, NOISIEST * largest)


def suspected_noise(noise: Exact, largest: Exact) -> Exact:
    """Within this, a number that is left off a shell gets a warning."""
    return max(10 * noise, amplified(noise, largest) * CLOSE / NOISIEST)


def written_slack(number: Reading) -> Exact:
    """Half a unit of the last decimal of a rounded number."""
    return number.place / 2 if number.significant >= ROUNDED_FROM else ZERO


def square_slack(p: Vector, give: Vector) -> Exact:
    """How far p² can move if each component moves by its `give`."""
    (e, x, y, z), (de, dx, dy, dz) = map(abs, p), give
    return de * (e + e + de) + dx * (x + x + dx) + dy * (y + y + dy) + dz * (z + z + dz)


def shown_noise(miss: Vector, slack: Slack) -> Exact:
    """The noise that a miss of momentum conservation shows. One that the written decimals can explain shows none."""
    parts = zip(map(abs, miss), slack.noise, slack.written, strict=True)
    return max(ZERO if noise < excess <= written else excess for excess, noise, written in parts)


def _as_printed(entry: Reading) -> Reading:
    """One operation on a printed number, such as a change of units, turns 584.8339 into 584.8339000000001."""
    if entry.significant < 15 or entry.noise != DOUBLE_NOISE or not _TINY < abs(entry.value) < _HUGE:
        return entry
    if str(abs(entry.value) // entry.place)[10:14] not in ("0000", "9999"):  # most numbers need no closer look
        return entry
    short = float(f"{float(entry.value):.9e}")
    ratio = private_context(53).div(short, entry.value)
    return replace(read_number(short, ""), value=entry.value) if abs(ratio - 1) < 5e-16 else entry


def _are_singles(entries: Sequence[Reading]) -> bool:
    """Whether these are doubles that were widened from single precision: all end within 24 bits, and some need them."""
    if not any(entry.noise == DOUBLE_NOISE and entry.significant > 9 for entry in entries):
        return False

    def mantissas() -> Iterator[float]:
        return (math.frexp(entry.value)[0] * 2**24 for entry in entries if _TINY < abs(entry.value) < _HUGE)

    return all(map(float.is_integer, mantissas())) and sum(mantissa % 16 != 0 for mantissa in mantissas()) > 1


def slacks(vectors: Sequence[Sequence[Reading]]) -> list[Slack]:
    """The slack of each vector of one table.

    A component can be short by chance: it is small in a table with fixed decimals, or its last zeros were
    dropped, as a float's always are. Beside rounded components it is as uncertain as the table's format makes it.
    """
    largest = largest_entry([[entry.value for entry in vector] for vector in vectors])
    if _are_singles([entry for vector in vectors for entry in vector]):
        vectors = [[replace(entry, noise=_SINGLE_NOISE) for entry in vector] for vector in vectors]
    vectors = [list(map(_as_printed, vector)) for vector in vectors]
    entries = [entry for vector in vectors for entry in vector]
    lengths = [(entry.place, entry.significant) for entry in entries if entry.significant >= ROUNDED_FROM]
    # Failing such components, the zeros of 1.0000000000E+02 show the format.
    padded = ((e.place, leading_place(e.value / e.place) + 1) for e in entries if e.value and e.place)
    lengths = lengths or [(place, length) for place, length in padded if length >= ROUNDED_FROM]
    usual_place, usual_length = map(median_high, zip(*lengths, strict=True)) if lengths else (ZERO, 0)

    def spacing(entry: Reading, among_rounded: bool) -> Exact:
        if entry.significant >= ROUNDED_FROM:
            return entry.place
        if not (among_rounded and lengths):
            return ZERO
        by_length = power_of_ten(leading_place(entry.value) - usual_length + 1) if entry.value else ZERO
        return min(max(usual_place, by_length), entry.place or usual_place)

    def slack(vector: Sequence[Reading]) -> Slack:
        is_rounded = any(e.is_rounded or 0 < e.place <= 100 * usual_place for e in vector)
        written = [e.blur * largest if e.blur else spacing(e, is_rounded) / 2 for e in vector]
        is_short = max([e.significant for e in vector]) in (4, 5)
        short = [e.place / 2 if is_short and e.significant > 3 else ZERO for e in vector]
        return Slack(written, [e.noise * largest for e in vector], short)

    return [slack(vector) for vector in vectors]
