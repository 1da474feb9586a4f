"""Another program's output, which may be JSON Lines or CSV."""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import BinaryIO

from golem_mp.errors import InputError
from golem_mp.formats.csv_numbers import NOT_FINITE
from golem_mp.formats.csv_reader import Lines, header_in, read_rows
from golem_mp.formats.json_lines import objects_in, read_lines

_TITLE_LINES = 200
"""How far down the header or the first record may be. Libraries print banners when they start."""
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*(?:["\'}]|$)|\s*\[\s*$')
_BARE_FAILURE = re.compile(rf'"(?:[^"\\]|\\.)*+"?|({NOT_FINITE})', re.IGNORECASE)
_NOT_TEXT = ("PK\x03\x04", "ÐÏ\x11", "\x1f‹")


def read_records(stream: BinaryIO, warn: Callable[[str], None]) -> Iterator[tuple[int, object]]:
    """Each record with the number of its first line, or an `InputError` in its place. The content tells the format."""
    lines, doubtful = read_lines(stream), None
    above: list[tuple[int, str]] = []
    for number, line in lines:
        if isinstance(line, InputError):
            yield number, line
            continue
        if number == 1 and line.startswith(_NOT_TEXT):
            raise InputError("this is a spreadsheet's own format or an archive: save it as CSV, or unpack it")
        is_comment = line.lstrip().startswith(("#", "//", "```"))
        if _JSON.match(line):
            yield from objects_in(_with_quoted_failures(itertools.chain(above, [(number, line)], lines)))
            return
        known, _ = header_in(line)
        if known >= 2 and not line.lstrip("#/ ").startswith("{"):
            rows = read_rows(number, line, lines, warn)
            first = next(rows, None)
            # A title can hold a few of the headings' words, so the search goes on below a bad header.
            if not (first and first[0] == number):
                yield from itertools.chain([first] if first else [], rows)
                return
            if not doubtful or known >= doubtful[0]:
                doubtful = known, first
        if line.strip() and not is_comment:
            above.append((number, line))
        if len(above) > _TITLE_LINES:
            break
    if doubtful:
        yield doubtful[1]
    elif above and above[0][1].lstrip().startswith(("{", "[")):
        yield from objects_in(itertools.chain(above, lines))
    elif above:
        yield above[0][0], InputError("neither a JSON record nor a CSV header such as name,p10,m0sq,m1sq,re,im")


def _with_quoted_failures(lines: Lines) -> Lines:
    """printf writes nan and inf without quotes, which is not JSON."""
    for number, line in lines:
        if isinstance(line, str) and re.search(r"nan|inf|\*\*|#", line, re.IGNORECASE):
            line = _BARE_FAILURE.sub(lambda match: f'"{match[1]}"' if match[1] else match[0], line)
        yield number, line
