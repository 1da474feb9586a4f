"""JSON objects from a stream, one at a time, with every number kept as it was written."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from golem_mp import limits
from golem_mp.errors import InputError
from golem_mp.formats.text import TOO_LONG, Lines, is_comment
from golem_mp.kinematics.reading.numbers import BareNumber

KINEMATICS = ("s", "momenta", "offsets", "invariants")
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?')
_LIST_OF_RECORDS = re.compile(r"\s*\[\s*(\{|$)")
_DEEPEST = 60
"""Whatever is nested deeper than this is either ignored or refused, with the same message."""


def objects_in(lines: Lines) -> Iterator[tuple[int, object]]:
    """Each JSON value with the number of its first line, or an `InputError` in its place.

    A value may span several lines, and a list of records is taken apart. Blank lines, comment lines
    and Markdown fences are skipped. A broken record never takes the records after it along.
    """
    gathered: list[str] = []
    first = depth = length = 0
    open_list = None
    for number, line in lines:
        if isinstance(line, InputError):
            yield from _decoded(first, gathered)
            gathered = []
            yield number, line
            continue
        if is_comment(line):
            if gathered:
                gathered.append("\n")
            continue
        if gathered and _starts_a_record(line, gathered):
            yield from _decoded(first, gathered)
            gathered = []
        if not gathered and (record := _whole_record(line)):
            yield number, record
            continue
        if not gathered:
            first, depth, length = number, 0, 0
            if _LIST_OF_RECORDS.match(line):
                open_list, line = number, line.replace("[", " ", 1)
        bare = _STRING.sub("", line)
        depth += bare.count("{") + bare.count("[") - bare.count("}") - bare.count("]")
        if open_list and depth < 0 and line.rstrip().endswith("]"):
            open_list, line = None, line.rstrip().removesuffix("]")
        gathered.append(line)
        length += len(line)
        if length > limits.LINE_BYTES:
            yield first, InputError(TOO_LONG)
            gathered = []
        elif depth <= 0:
            yield from _decoded(first, gathered)
            gathered = []
    yield from _decoded(first, gathered)
    if open_list:
        yield open_list, InputError("not valid JSON: the list that starts here is not closed")


def _whole_record(line: str) -> object:
    """The usual line, which needs no counting of brackets; None for any other."""
    with suppress(json.JSONDecodeError, RecursionError):
        return _DECODER.decode(line) if line.startswith("{") else None
    return None


def _starts_a_record(line: str, gathered: list[str]) -> bool:
    """Whether this line is a new record, so that the lines before it were left open by mistake."""
    if not line.startswith(gathered[0][: _skip(gathered[0], 0, " \t")] + "{"):
        return False
    continues = gathered[-1].rstrip().endswith(("[", ",", ":"))
    return not continues or any(re.search(rf'"{key}"\s*:', line) for key in KINEMATICS)


def _decoded(first: int, lines: list[str]) -> Iterator[tuple[int, object]]:
    text = "".join(lines).rstrip()
    position, number = 0, first
    while (start := _skip(text, position, " \t\r\n\xa0,")) < len(text):
        number += text.count("\n", position, start)
        try:
            value, position = _DECODER.raw_decode(text, start)
        except json.JSONDecodeError as error:
            yield first + error.lineno - 1, InputError(f"not valid JSON: {_cause(error)} at column {error.colno}")
            return
        except RecursionError:
            yield number, InputError("not a record: it is nested too deeply")
            return
        yield number, value
        if not isinstance(value, dict):
            return
        number += text.count("\n", start, position)


def _cause(error: json.JSONDecodeError) -> str:
    if error.pos >= len(error.doc):
        return "the record is not closed"
    if error.doc[error.pos] in "]}" and error.doc[: error.pos].rstrip().endswith(","):
        return "a comma stands before the closing bracket"
    if re.match(r"[-+.0-9/dDij]", error.doc[error.pos]) and re.search(r"[0-9:,\[]\s*$", error.doc[: error.pos][-80:]):
        return 'a comma is missing, or a number such as "1/3" or "1.d0" lacks its quotes,'
    return error.msg.removesuffix(" at").lower()


def _skip(text: str, position: int, characters: str) -> int:
    while position < len(text) and text[position] in characters:
        position += 1
    return position


class AmbiguousObject(dict[str, object]):
    """A JSON object that gives the key `repeated` twice."""

    repeated: str


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    plain = dict(pairs)
    if len(plain) == len(pairs):
        return plain
    ambiguous = AmbiguousObject(plain)
    ambiguous.repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
    return ambiguous


_DECODER = json.JSONDecoder(parse_float=BareNumber, parse_int=BareNumber, parse_constant=str, object_pairs_hook=_object)


def dumps(value: object) -> str:
    """One line of JSON, in which numbers that came without quotes go out as they came."""
    if isinstance(value, BareNumber):
        return str(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)}: {dumps(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(dumps, value)) + "]"
    return json.dumps(value)


def pruned(record: object) -> object:
    """The record itself, with its lists and objects emptied from a depth on that `pickle` and `repr` cannot follow."""
    level = [record] if isinstance(record, dict | list) else []
    for _ in range(_DEEPEST):
        inner = chain.from_iterable([outer.values() if isinstance(outer, dict) else outer for outer in level])
        if not (level := [item for item in inner if isinstance(item, (dict, list))]):
            break
    for item in level:
        item.clear()
    return record
