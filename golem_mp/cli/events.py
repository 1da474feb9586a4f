"""A command's points from its file or flags. The file may hold events, whose masses and values the flags then give."""

import argparse
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, BinaryIO

from golem_mp.cli.inputs import by_line, given_flags, point_record
from golem_mp.errors import InputError
from golem_mp.formats.detection import Reader, event_format
from golem_mp.formats.text import read_lines
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.kinematics.reading.rounding import Note


def is_worth_saying(note: Note, has_events: bool) -> bool:
    """Every event is moved onto its shells, and a line for each would bury the errors. The records still say it."""
    return note.is_warning or not has_events


def placed_records(
    options: argparse.Namespace,
    source: BinaryIO,
    warn: Callable[[str], None],
    read: Reader,
    complete: Callable[..., dict[str, Any]] = point_record,
) -> Iterator[tuple[str, object]]:
    """Each record of the file with its place, or an `InputError` instead.

    Args:
        read: It gives the records of a file that holds no events.
        complete: Given the flags and an event's kinematics, it gives the whole record.
    """
    kind, lines = event_format(read_lines(source, may_be_gzipped=True))
    if kind is None:
        if (flags := given_flags(options)) and next(read(lines), None) is not None:
            subject = "orders the particles of events" if flags[0] == "legs" else "describes a single point or events"
            raise InputError(
                f"--{flags[0]} {subject}, and does not go with the file {options.file}, "
                "which is neither a Les Houches file nor rows of E, px, py, pz"
            )
        return by_line(read(lines))

    from golem_mp.formats.events import les_houches, ps_input
    from golem_mp.formats.events.event import kinematics_of, read_groups

    groups = None if options.legs is None else read_groups(options.legs)
    # It counts the file's rows, and must not be applied once more to the legs that are made of them.
    options.incoming_rows, options.incoming, options.has_events = options.incoming, None, True
    incoming = None if options.incoming_rows is None else read_integer(options.incoming_rows, "--incoming")
    if kind == "lhe" and incoming is not None:
        raise InputError("--incoming does not go with a Les Houches file, which says what comes in")
    events = les_houches.read_events(lines, warn) if kind == "lhe" else ps_input.read_events(lines, incoming)

    @cache
    def from_flags(legs: int) -> dict[str, Any]:
        return complete(options, {"momenta": [None] * legs})

    def records() -> Iterator[tuple[str, object]]:
        for number, (line, event) in enumerate(events, start=1):
            try:
                if isinstance(event, InputError):
                    raise event
                kinematics = kinematics_of(event, groups)
                if options.exact:
                    kinematics.pop("leg_masses2", None)
                record = {"id": f"event {number}"} | from_flags(len(kinematics["momenta"])) | kinematics
            except InputError as error:
                yield f"line {line} (event {number})", error
            else:
                yield f"line {line}", record

    return records()
