"""Les Houches event files. pylhe reads the rows.

Its reader of whole files ends at the first broken event, so the blocks are found here, and each is read by itself.
"""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from golem_mp.errors import InputError, quote
from golem_mp.formats.events import MOST_PARTICLES, Event, Particle
from golem_mp.formats.text import Lines
from golem_mp.kinematics.reading.numbers import ROUNDED_FROM, BareNumber, read_number
from golem_mp.precision.decimals import in_full

_TAG = re.compile(r"(<!--|-->|</?[A-Za-z][^<>]*>)")
_INCOMING, _OUTGOING, _RESONANCE = -1, 1, 2
_MASS_NOISE = 3e-7
"""What √(E² − p²) of a massless particle can reach in double precision, relative to the event's largest energy."""
_ELECTRON, _ELECTRON_MASS = 11, 5.11e-4
_GLUON_AND_PHOTON = (21, 22)

_Rows = list[tuple[int, str]]


def read_events(lines: Lines, warn: Callable[[str], None]) -> Iterator[tuple[int, Event | InputError]]:
    """Each event with its first line, or an error in its place."""
    try:
        import pylhe
    except ImportError:
        raise InputError("Les Houches files need pylhe: install it, or golem_mp with its extra 'lhe'") from None

    def events() -> Iterator[tuple[int, Event | InputError]]:
        has_warned = False
        for first, rows in _blocks(lines, warn):
            try:
                if isinstance(rows, InputError):
                    raise rows
                event, noise = _event(_particles(pylhe, rows))
            except InputError as error:
                yield first, error
                continue
            if noise and not has_warned:
                has_warned = True
                warn(
                    f"line {first}: masses such as {noise:.2g} are only the rounding of E^2 - p^2, and are taken as 0 "
                    "in all events (--leg-masses2 states others)"
                )
            yield first, event

    return events()


def _pieces(lines: Lines) -> Iterator[tuple[int, str | InputError]]:
    """The tags and the text between them, outside of comments and the header."""
    closing = None
    for number, line in lines:
        if isinstance(line, InputError):
            yield number, line
            continue
        for piece in filter(None, map(str.strip, _TAG.split(line) if ">" in line or "<" in line else [line])):
            tag = re.split(r"[\s>]", piece)[0].lower() if piece.startswith("<") else piece
            if closing:
                closing = None if tag == closing else closing
            elif tag in ("<!--", "<header") and not piece.endswith("/>"):
                closing = "-->" if tag == "<!--" else "</header"
            else:
                yield number, tag


def _blocks(lines: Lines, warn: Callable[[str], None]) -> Iterator[tuple[int, _Rows | InputError]]:
    """The rows of each event, up to its first inner tag."""
    first = number = 0
    rows: _Rows = []
    is_reading = is_closed = False
    unreadable = None
    for number, piece in _pieces(lines):
        if unreadable:
            warn(f"line {unreadable[0]}: {unreadable[1]}")
        unreadable = None
        if isinstance(piece, InputError):
            unreadable = number, piece
        elif piece in ("<event", "</event", "</leshouchesevents"):
            if first:
                yield first, rows
            elif piece == "</event":
                yield number, InputError("the <event> that belongs to this </event> is missing")
            is_reading, is_closed = piece == "<event", piece == "</leshouchesevents"
            first, rows = number * is_reading, []
        elif piece.startswith("<"):
            is_reading = False
        elif is_reading and not piece.startswith("#") and len(rows) <= MOST_PARTICLES:
            rows.append((number, piece))
    if unreadable:  # the reading has ended there
        yield unreadable
    elif first:
        yield first, rows
    if not (is_closed or unreadable):
        warn(f"line {number}: the file ends without </LesHouchesEvents>, so it may have been cut short")


def _particles(pylhe: Any, rows: _Rows) -> list[Any]:
    def read(kind: Any, row: tuple[int, str], columns: int, what: str) -> Any:
        number, text = row
        try:
            found = kind.fromstring(plain := re.sub("[dD]", "e", text))
            if len(words := plain.split()) == columns and all(math.isfinite(float(word)) for word in words):
                return found
        except (ValueError, IndexError, OverflowError):
            pass
        raise InputError(f"line {number} must hold the {columns} finite numbers of {what}, not {quote(text)}")

    if not rows:
        raise InputError("the event is empty")
    count = read(pylhe.LHEEventInfo, rows[0], 6, "an event's first row").nparticles
    if not 0 < count < len(rows):
        raise InputError(f"the event announces {count} particles, but has {len(rows) - 1} rows of them")
    return [read(pylhe.LHEParticle, row, 13, "a particle") for row in rows[1 : count + 1]]


def _event(listed: list[Any]) -> tuple[Event, float]:
    """The event, and one of the masses that were taken as zero, if there is any."""
    incoming, outgoing, resonances = (
        [each for each in listed if each.status == status] for status in (_INCOMING, _OUTGOING, _RESONANCE)
    )
    if not (incoming and outgoing):
        raise InputError("the event needs incoming particles, of status -1, and outgoing ones, of status 1")
    legs = incoming + outgoing
    largest = max(abs(each.e) for each in legs)

    def particle(given: Any) -> Particle:
        mass = read_number(0 if _is_noise(given, largest) else given.m, "the mass").value
        # A space-like particle is written with a negative mass.
        momentum = [BareNumber(repr(entry)) for entry in (given.e, given.px, given.py, given.pz)]
        return Particle(momentum, in_full(mass * abs(mass)))

    noise = next((each.m for each in legs if _is_noise(each, largest)), 0.0)
    return Event(list(map(particle, legs)), len(incoming), list(map(particle, resonances))), noise


def _is_noise(particle: Any, largest: float) -> bool:
    """POWHEG writes √|E² − p²| for a massless particle. A mass that was chosen is short, or is the electron's."""
    is_electron = abs(particle.id) == _ELECTRON and math.isclose(particle.m, _ELECTRON_MASS, rel_tol=1e-3)
    is_small = 0 < abs(particle.m) < _MASS_NOISE * largest
    is_long = read_number(particle.m, "the mass").significant >= ROUNDED_FROM
    return is_small and (particle.id in _GLUON_AND_PHOTON or (is_long and not is_electron))
