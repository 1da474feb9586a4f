"""Where a command's records come from: a file of records or events, standard input, or flags for one point."""

import argparse
import copy
import itertools
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, BinaryIO

from golem_mp import limits
from golem_mp.cli.progress import warn
from golem_mp.errors import InputError, located
from golem_mp.formats.json_lines import KINEMATICS, pruned
from golem_mp.formats.records import checked_record
from golem_mp.formats.text import Lines, read_lines, read_text
from golem_mp.kinematics.reading.entries import checked_legs, is_stated, legs_of_invariants
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.reduction.quantities import all_form_factors

_WITH_NUMBERS = (*KINEMATICS, "masses2", "mu2")
_MODIFIERS = ("powers", "derivative", "cut_through")
_SELECTORS = ("name", "labels", "pinch", "dim", "rank", "part", "indices", "shifts", *_MODIFIERS)
_FILE_NAME = re.compile(r"[^\[\]()*^+]*\.[A-Za-z]{1,4}")


def check_file_or_flags(options: argparse.Namespace, noun: str, example: str) -> None:
    """The flags describe one `noun`, such as the `example`. With a file of events, they give all but its momenta."""
    flags = given_flags(options)
    if options.file is None and "legs" in flags:
        raise InputError("--legs orders the particles of events, and needs a FILE of them")
    if options.file is None and not flags:
        raise InputError(f"give a FILE, or - for standard input, or a {noun} such as {example}")
    if options.file is not None and flags and flags[0] in KINEMATICS:
        raise InputError(f"--{flags[0]} describes a single {noun}, and does not go with the file {options.file}")


def opened(file: str | None) -> AbstractContextManager[BinaryIO | None]:
    """None if no file is given. Standard input is left open afterwards."""
    if file is None:
        return nullcontext()
    if file != "-":
        return open(file, "rb")
    if sys.stdin is None:
        raise InputError("standard input is closed")
    return nullcontext(sys.stdin.buffer)


def file_named(given: str) -> str | None:
    """None for what is an expression itself. One that ends like a file's name, in .m or .txt, never is."""
    is_there = os.path.exists(given) and not os.path.isdir(given)
    return given if given == "-" or is_there or _FILE_NAME.fullmatch(given) else None


def expression_from(given: str) -> str:
    with opened(file_named(given)) as stream, located(given):
        return read_text(stream, limits.FORMULA_CHARACTERS) if stream else given


def no_record_in(file: str) -> InputError:
    return InputError(f"{'standard input' if file == '-' else file} holds no record")


def by_line(records: Iterable[tuple[int, object]]) -> Iterator[tuple[str, object]]:
    """Each record of a file with its place, as messages name it."""
    return ((f"line {number}", pruned(record)) for number, record in records)


def add_point_flags(parser: argparse.ArgumentParser, *, selectors: bool = True) -> None:
    group = parser.add_argument_group(
        "a single point instead of a file",
        "Commas or spaces part the numbers, and semicolons the rows. A file of events gives the momenta, and these "
        "flags the rest.",
    )
    group.add_argument("--s", metavar="ROWS", help="the matrix S, such as '0,-2; -2,0'")
    group.add_argument("--momenta", metavar="ROWS", help="the incoming legs, each as E,x,y,z")
    group.add_argument("--offsets", metavar="ROWS", help="the r_i of the propagators, each as E,x,y,z")
    group.add_argument("--invariants", metavar="LIST", help="in the order of LoopTools: p10,p21,p32,p30,p20,p31")
    group.add_argument("--masses2", metavar="LIST", help="the squared masses (default: zeros)")
    group.add_argument("--mu2", metavar="X", help="the squared scale (default: 1)")
    group.add_argument("--legs", metavar="LIST", help="for events: their particles round the loop, such as 1,3+4,2,5")
    parser.set_defaults(has_events=False)
    if not selectors:
        parser.set_defaults(**dict.fromkeys(_SELECTORS))
        return
    group.add_argument("--name", help="one value, such as A4,2 or I (default: all form factors up to rank N)")
    group.add_argument("--labels", metavar="LIST", help="its labels, counted from 1")
    group.add_argument("--dim", metavar="D", help="for I: 2, 4, 6 ...")
    group.add_argument("--indices", metavar="LIST", help="for T: the Lorentz indices, each from 0 to 3")
    group.add_argument("--shifts", metavar="LIST", help="for T: a label a for each index, to have k + r_a on top")
    group.add_argument("--rank", metavar="R", help="instead of a name: all form factors of this rank")
    group.add_argument("--pinch", metavar="LIST", help="the propagators to remove")
    group.add_argument("--part", help="total (the default) or rational")
    group.add_argument("--powers", metavar="LIST", help="the power of each propagator, such as 1,2,1")
    group.add_argument("--derivative", metavar="LIST", help="differentiate by these parameters, such as s,s,x")
    group.add_argument("--cut-through", metavar="I,J", help="the discontinuity through these two propagators")


def add_rounding_flags(parser: argparse.ArgumentParser) -> None:
    rounded = parser.add_mutually_exclusive_group()
    rounded.add_argument("--exact", action="store_true", help="take rounded numbers literally, with no warning")
    rounded.add_argument(
        "--snap", action="store_true", help="move invariants that just miss a shell or a threshold onto it"
    )
    add_leg_flags(parser)


def add_leg_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--leg-masses2", metavar="LIST", help="put each leg of the momenta on this shell; null leaves one open"
    )
    parser.add_argument("--incoming", metavar="N", help="the momenta after the first N are outgoing, and positive")


def with_leg_flags(record: object, options: argparse.Namespace) -> object:
    """The record with `--leg-masses2` and `--incoming` in place of its own keys. A bad one stays as it is."""
    if isinstance(record, dict) and (options.leg_masses2 is not None or options.incoming is not None):
        record = copy.copy(record)
        if options.leg_masses2 is not None:
            record["leg_masses2"] = [entry if is_stated(entry) else None for entry in _entries(options.leg_masses2)]
        if options.incoming is not None:
            record["incoming"] = read_integer(options.incoming, "--incoming")
    return record


def add_program(parser: argparse.ArgumentParser, metavar: str) -> None:
    parser.add_argument("program", metavar=f"-- {metavar} ...", nargs=argparse.REMAINDER, help="with its arguments")


def program_from(options: argparse.Namespace, example: str, outputs: Sequence[str | None]) -> list[str]:
    """The words that start a user's program. None of the `outputs` may take its place, or that of another."""
    words: list[str] = options.program[options.program[:1] == ["--"] :]
    if not words:
        raise InputError(f"name the program after --, as in: {example}")
    taken = set(map(os.path.realpath, words))
    for output in filter(None, outputs):
        if os.path.realpath(output) in taken:
            raise InputError(f"{output} is the program, one of its arguments or another output; write to another file")
        taken.add(os.path.realpath(output))
    return words


def counted(text: str, flag: str, least: int, most: int) -> int:
    number = read_integer(text, flag)
    if not least <= number <= most:
        raise InputError(f"{flag} {number:,} must lie between {least} and the limit of {most:,}")
    return number


def given_flags(options: argparse.Namespace) -> list[str]:
    """As the user spells them."""
    return [flag.replace("_", "-") for flag in _given(options, (*_WITH_NUMBERS, *_SELECTORS, "legs"))]


def _given(options: argparse.Namespace, flags: Sequence[str]) -> dict[str, str]:
    return {flag: text for flag in flags if (text := getattr(options, flag, None)) is not None}


def kinematics_record(options: argparse.Namespace, kinematics: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The point that the flags describe, with the `kinematics` if those come from elsewhere."""
    record = dict(kinematics or {})
    for flag, text in _given(options, _WITH_NUMBERS).items():
        if flag in ("s", "momenta", "offsets"):
            record[flag] = [_entries(row) for row in re.split(r";|\n|\]\s*,?\s*\[", text) if row.strip()]
        else:
            record[flag] = text if flag == "mu2" else _entries(text)
    return record


def point_record(options: argparse.Namespace, kinematics: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """As `kinematics_record`, with the values that the flags ask for."""
    record = kinematics_record(options, kinematics)
    value: dict[str, Any] = {}
    for flag, text in _given(options, _SELECTORS).items():
        if flag in ("dim", "part"):
            value[flag] = text
        elif flag not in ("name", "rank"):
            value["cut" if flag == "cut_through" else flag] = _entries(text)
    if options.name is not None:
        if options.rank is not None:
            raise InputError("--name and --rank exclude each other: the name holds the rank")
        return record | {"values": [{"name": options.name} | value]}
    if value.keys() & {"labels", "dim", "indices", "shifts"}:
        raise InputError("--labels, --dim, --indices and --shifts need a --name, such as --name I")
    kind = next(key for key in KINEMATICS if key in checked_record(record))
    legs = legs_of_invariants(len(record[kind])) if kind == "invariants" else checked_legs(len(record[kind]), kind)
    everything = all_form_factors(legs, options.rank, value.get("pinch", ()))
    return record | {"values": [{"name": name, "labels": list(labels)} | value for name, labels, _ in everything]}


def _entries(text: str) -> list[str]:
    """The numbers of one row. With commas, a number may hold spaces; what stands within ( ) is never parted."""
    text = text.strip().strip("[] ")
    depths = itertools.accumulate((character == "(") - (character == ")") for character in text)
    outline = "".join("_" if depth > 0 else character for character, depth in zip(text, depths, strict=True))
    if "," in outline:
        cuts = [-1, *(n for n, character in enumerate(outline) if character == ","), len(text)]
        return [text[start + 1 : stop].strip(" \"'") for start, stop in itertools.pairwise(cuts)]
    # An imaginary part belongs to the number before it, as in `6400 -160i`.
    entry = r"_+\)(?=_)|\S+(?:\s+[+-]\s*(?:[^\s+-]|(?<=[edED^])[+-])*(?<![A-Za-z])[ijI](?!\S))?"
    return [text[match.start() : match.end()] for match in re.finditer(entry, outline)]


def with_expression(record: object, text: str | None, parameters: dict[str, str]) -> object:
    """The record with what the flags give in place of its own. A bad one stays as it is."""
    if isinstance(record, dict) and (text is not None or parameters):
        record = copy.copy(record)
        record |= {} if text is None else {"expression": text}
        if parameters and isinstance(own := record.get("parameters") or {}, dict):
            record["parameters"] = copy.copy(own)
            record["parameters"].update(parameters)
    return record


def placed_records(
    options: argparse.Namespace,
    source: BinaryIO | None,
    read: Callable[[Lines], Iterator[tuple[int, object]]],
    complete: Callable[..., dict[str, Any]] = point_record,
    noun: str = "point",
) -> Iterator[tuple[str, object]]:
    """Each record of the file with its place, or an `InputError` instead. With no file, that of the flags.

    Args:
        read: It gives the records of a file that holds no events.
        complete: Given the flags and an event's kinematics, it gives the whole record.
        noun: What the flags describe.
    """
    if source is None:
        return iter([(f"the {noun}", complete(options))])
    from golem_mp.formats.detection import event_format

    kind, lines = event_format(read_lines(source, may_be_gzipped=True))
    if kind is None:
        if (flags := given_flags(options)) and next(read(lines), None) is not None:
            subject = "orders the particles of events" if flags[0] == "legs" else "describes a single point or events"
            raise InputError(
                f"--{flags[0]} {subject}, and does not go with the file {options.file}, "
                "which is neither a Les Houches file nor rows of E, px, py, pz"
            )
        return by_line(read(lines))

    from golem_mp.formats import les_houches, ps_input
    from golem_mp.formats.events import kinematics_of, read_groups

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
