"""The lines of a stream of bytes, one at a time, in whatever encoding an editor saved them."""

import gzip
import io
import math
import zlib
from collections.abc import Generator, Iterator
from typing import Any, BinaryIO

from golem_mp import limits
from golem_mp.errors import InputError

Lines = Iterator[tuple[int, str | InputError]]
"""Each line with its number, or an error in its place."""

TOO_LONG = f"the record is longer than the limit of {limits.LINE_BYTES >> 20} MB in a line"
_NOT_TEXT = "this is not text in UTF-8, UTF-16 or Windows-1252: save the file as UTF-8"
_GZIP = b"\x1f\x8b"
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11", _GZIP)


def read_lines(
    stream: BinaryIO, *, may_be_gzipped: bool = False
) -> Generator[tuple[int, str | InputError], None, None]:
    """The first two bytes tell how lines end. Each line is then decoded by itself, as soon as it has come."""
    buffered = stream if isinstance(stream, io.BufferedReader) else io.BufferedReader(stream)  # type: ignore[type-var]
    head, number = buffered.peek(2), 0
    if may_be_gzipped and head.startswith(_GZIP):
        try:
            for number, line in _lines_of(gzip.GzipFile(fileobj=buffered)):
                yield number, line
        except (EOFError, zlib.error, gzip.BadGzipFile):
            yield number + 1, InputError("the gzipped file is cut or damaged here, and the rest is not read")
    else:
        yield from _lines_of(buffered)


def _lines_of(buffered: Any) -> Generator[tuple[int, str | InputError], None, None]:
    head, number = buffered.peek(2), 0
    if head.startswith(_ARCHIVES):
        yield 1, InputError("this is a spreadsheet's own format or an archive: save it as CSV, or unpack it")
        return
    text = io.TextIOWrapper(buffered, getattr(_decoded(head[:2]), "encoding", "utf_8"), "surrogateescape")
    try:
        for number, line in enumerate(iter(lambda: text.readline(limits.LINE_BYTES + 1), ""), start=1):
            if len(line.rstrip("\n")) > limits.LINE_BYTES:
                yield number, InputError(TOO_LONG)
                while (rest := text.readline(limits.LINE_BYTES)) and not rest.endswith("\n"):
                    pass
            elif (decoded := _decoded(line.encode(text.encoding, "surrogateescape"))) is None:
                yield number, InputError(_NOT_TEXT)
            else:
                yield number, str(decoded).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeError:
        yield number + 1, InputError("the UTF-16 is cut or damaged at or below this line, and the rest is not read")
    finally:
        if not text.closed:  # the stream is the caller's to close
            text.detach()


def read_text(stream: BinaryIO, most_bytes: int) -> str:
    """A whole text at once."""
    data = stream.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise InputError(f"the file is longer than the limit of {most_bytes >> 20} MB")
    if data.startswith(_ARCHIVES) or (decoded := _decoded(data)) is None:
        raise InputError(_NOT_TEXT)
    return io.StringIO(str(decoded), newline=None).read().lstrip("\ufeff").rstrip("\x1a")


def is_comment(line: str) -> bool:
    """Blank lines and Markdown fences count as comments."""
    return not line.strip() or line.lstrip().startswith(("#", "//", "```"))


def _decoded(data: bytes) -> object:
    """The library's match, whose `str` is the text; None if no encoding fits."""
    from charset_normalizer import from_bytes  # a point from flags does not wait for it

    # Rows of numbers are no prose. With the least sample and no threshold, only the validity of the bytes counts.
    return from_bytes(
        data,
        steps=1,
        chunk_size=1,
        threshold=math.inf,
        cp_isolation=["utf_8", "utf_16", "cp1252"],
        preemptive_behaviour=False,
    ).best()
