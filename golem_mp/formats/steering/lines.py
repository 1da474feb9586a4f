"""The lines of a small text file that is typed by hand."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from golem_mp.errors import InputError
from golem_mp.formats.json_lines import read_lines
from golem_mp.formats.table import printable

# After a digit a comment needs no space before it. In a name it does, and between quotes there is none.
_CONTENT = re.compile(r"""\s*(?P<quoted>"[^"]*"|'[^']*')?(?:(?!(?:^|(?<=\s))(?:[#!]|//)).)*""", re.S)
_COMMENT_ON_NUMBERS = re.compile(r"[-+.,;\s0-9eEdDqQ]*[0-9.,;](?=[#!])")
_SPREADSHEET_ERROR = re.compile(r"\s*(#(?:N/A|DIV/0!|NAME\?|(?:VALUE|REF|NUM|NULL)!))")


def content_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line that holds more than a comment, with its number."""
    with path.open("rb") as stream, closing(read_lines(stream)) as lines:  # type: ignore[type-var]
        for number, line in lines:
            with located(path, number):
                if isinstance(line, InputError):
                    raise line
                if "\0" in line:
                    raise InputError("this is not a text file")
                if failed := _SPREADSHEET_ERROR.match(line):  # as a comment it would drop a momentum
                    raise InputError(f"{failed[1]} is a spreadsheet's error, not a value")
            match = _COMMENT_ON_NUMBERS.match(line) or _CONTENT.match(line)
            text = match.group().strip() if match else ""
            if text and not text.startswith("```"):
                yield number, text


@contextmanager
def located(path: Path, line: int | None = None) -> Iterator[None]:
    """Put the place in front of an error's cause."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{printable(path)}{f', line {line}' if line else ''}: {error}") from None


def unquoted(text: str) -> str:
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
