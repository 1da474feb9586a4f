"""MadLoop's `PS.input`: a row E, px, py, pz for each particle, the incoming ones first. Empty lines part events."""

import re
from collections.abc import Iterator

from golem_mp.errors import InputError, quote
from golem_mp.formats.events import MOST_PARTICLES, Event, Particle
from golem_mp.formats.text import Lines, is_comment
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, difference, largest_entry, minkowski, total
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.exact import Exact

_ROUGHLY = 10**4
"""Rows whose sum misses by less than one part in this are a whole event."""
_EXACTLY = 10**9

_Row = tuple[Particle, Vector]


def _words(line: str) -> list[str]:
    return re.findall(r"[^\s,;\"']+", re.split("[#!]", line)[0])


def is_row(line: str) -> bool:
    return not isinstance(_row(0, line), InputError)


def _row(number: int, line: str | InputError) -> _Row | InputError:
    if isinstance(line, InputError):
        return InputError(f"line {number}: {line}")
    if len(words := _words(line)) != 4:
        return InputError(f"line {number} must hold the four numbers E, px, py, pz, not {quote(line.strip())}")
    try:
        vector = [read_number(word, name).value for word, name in zip(words, ("E", "px", "py", "pz"), strict=True)]
    except InputError as error:
        return InputError(f"line {number}: {error}")
    if any(entry.imag for entry in vector):
        return InputError(f"line {number}: the components must be real")
    return Particle(words), vector


def read_events(lines: Lines, incoming: int | None) -> Iterator[tuple[int, Event | InputError]]:
    """Each event with its first line, or an error in its place. Conservation tells how many particles come in."""
    rows: list[_Row | InputError] = []
    first = unbroken = 0
    for number, line in lines:
        if isinstance(line, InputError) or (_words(line) and not is_comment(line)):
            first, unbroken = first if rows else number, unbroken + 1
            rows += [_row(number, line)] if len(rows) <= MOST_PARTICLES else []
            continue
        # One or two rows before an empty line or a comment may be only a part of their event.
        if rows and ((unbroken > 2 and not line.strip()) or _is_whole(rows)):
            yield first, _event(rows, incoming)
            rows = []
        unbroken = 0 if not line.strip() or not rows else unbroken
    if rows:
        yield first, _event(rows, incoming)


def _event(rows: list[_Row | InputError], incoming: int | None) -> Event | InputError:
    if fault := next((row for row in rows if isinstance(row, InputError)), None):
        return fault
    if len(rows) > MOST_PARTICLES:
        return InputError(f"the event has more than {MOST_PARTICLES} rows: part events by an empty line")
    particles, momenta = zip(*(row for row in rows if not isinstance(row, InputError)), strict=True)
    for n, p in enumerate(momenta, start=1):
        if minkowski(p, p) < -(p[0] ** 2) / 10:
            return InputError(f"particle {n} has less energy than momentum: the columns must be E, px, py, pz")
    return Event(particles, _balance(momenta)[0] if incoming is None else incoming)


def _is_whole(rows: list[_Row | InputError]) -> bool:
    momenta = [row[1] for row in rows if not isinstance(row, InputError)]
    return len(momenta) == len(rows) > 1 and _ROUGHLY * _balance(momenta)[1] < largest_entry(momenta)


def _balance(momenta: Matrix) -> tuple[int, Exact]:
    """The number of incoming particles that conserves momentum best, and its miss. In doubt it is two."""
    size, whole, before = largest_entry(momenta), total(momenta), [ZERO] * 4
    misses = {}
    for count, momentum in enumerate(momenta, start=1):
        before = list(total([before, momentum]))
        misses[count] = largest_entry([difference(before, difference(whole, before))])
    best = min(misses, key=lambda count: (min(max(misses[count], size / _EXACTLY), size / _ROUGHLY), count != 2))
    return best, misses[best]
