"""Which format a request or another program's output has: JSON Lines, CSV or events."""

import itertools
import re
from collections.abc import Callable, Iterator

from golem_mp.errors import InputError
from golem_mp.formats.csv.cells import NOT_FINITE
from golem_mp.formats.csv.reader import Symbols, header_in, read_rows
from golem_mp.formats.json_lines import objects_in
from golem_mp.formats.text import Lines, is_comment

_TITLE_LINES = 200
"""How far down the header or the first record may be. Libraries print banners when they start."""
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*(?:["\'}]|$)|\s*\[\s*$')
_BARE_FAILURE = re.compile(rf'"(?:[^"\\]|\\.)*+"?|({NOT_FINITE})', re.IGNORECASE)
_LES_HOUCHES = re.compile(r"\s*<(?:\?xml|LesHouchesEvents|header|init|event)\b", re.IGNORECASE)


def event_format(lines: Lines) -> tuple[str | None, Lines]:
    """`lhe`, `ps` or None, and the lines again. Events come without the titles above them."""
    above = []
    for number, line in itertools.islice(lines, _TITLE_LINES):
        above.append((number, line))
        if isinstance(line, InputError):
            continue
        if line.lstrip().startswith(("{", "[")):
            break
        from golem_mp.formats.ps_input import is_row

        if _LES_HOUCHES.match(line) or is_row(line):
            return "ps" if is_row(line) else "lhe", itertools.chain(above[-1:], lines)
        if header_in(line)[0] >= 2:
            break
    return None, itertools.chain(above, lines)


def records_in(
    lines: Lines, warn: Callable[[str], None], *, with_values: bool = True, symbols: Symbols = None
) -> Iterator[tuple[int, object]]:
    """Each record with the number of its first line, or an `InputError` in its place. The content tells the format.

    Without `with_values` the records are requests, so the columns of values may be missing, and are not read. With
    `symbols` they belong to an expression, and CSV has columns for those in place of a name and a point.
    """
    doubtful = None
    above: list[tuple[int, str | InputError]] = []
    while len(above) <= _TITLE_LINES and (below := next(lines, None)):
        number, line = below
        if isinstance(line, InputError):  # it waits, since a binary file has one in nearly every line
            above.append(below)
            continue
        if _JSON.match(line):
            yield from objects_in(_with_quoted_failures(itertools.chain(above, [(number, line)], lines)))
            return
        known, _ = header_in(line, symbols)
        if known >= 2 and not line.lstrip("#/ ").startswith("{"):
            if is_comment(line):  # it may as well list the keys of the records below it
                lines, ahead = itertools.tee(lines)
                text = next((text for _, text in ahead if not is_comment(str(text))), "")
                del ahead
                if _JSON.match(str(text)):
                    continue
            rows = read_rows(number, line, lines, warn, with_values=with_values, symbols=symbols)
            first = next(rows, None)
            # A title can hold a few of the headings' words, so the search goes on below a bad header.
            if not (first and first[0] == number):
                unreadable = [item for item in above if isinstance(item[1], InputError)]
                yield from itertools.chain(unreadable, [first] if first else [], rows)
                return
            if not doubtful or known >= doubtful[0]:
                doubtful = known, first
        if not is_comment(line):
            above.append((number, line))
    unreadable = [item for item in above if isinstance(item[1], InputError)]
    if unreadable:
        yield unreadable[0]
    elif doubtful:
        yield doubtful[1]
    elif above and str(above[0][1]).lstrip().startswith(("{", "[")):
        yield from objects_in(itertools.chain(above, lines))
    elif above:
        example = "such as name,p10,m0sq,m1sq,re,im" if symbols is None else "with the symbols, re and im"
        yield above[0][0], InputError(f"neither a JSON record nor a CSV header {example}")


def _with_quoted_failures(lines: Lines) -> Lines:
    """printf writes nan and inf without quotes, which is not JSON."""
    for number, line in lines:
        if isinstance(line, str) and any(map(line.lower().__contains__, ("nan", "inf", "**", "#"))):
            line = _BARE_FAILURE.sub(lambda match: f'"{match[1]}"' if match[1] else match[0], line)
        yield number, line
