"""Output that a later run can finish, and the journal that says how far it came. Only a run with -o imports this."""

import hashlib
import itertools
import json
import os
import re
import stat
import sys
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from io import FileIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar

from golem_mp import __version__
from golem_mp.cli.output import Output
from golem_mp.cli.progress import say
from golem_mp.errors import InputError

Task = TypeVar("Task")

_NOT_GIVEN = (None, "None", "False", "[]")
"""How a request spells a flag that was left out. None is for one that did not exist when it was made."""


class Entry(NamedTuple):
    task: str
    """A digest of what was to be computed."""
    length: int
    checksum: int
    """Of the bytes that it added to the results."""
    memo: Any
    """What the command must know of it without computing it again."""


class Journal:
    """The hidden file beside a run's results that says what was asked for, and which tasks are finished.

    Its first line is the request. Each further line is a task's `Entry`, written just before the task's results.
    """

    def __init__(self, results: Path) -> None:
        self.results, self.path = results, _beside(results, "journal")

    def request(self) -> dict[str, str] | None:
        """None if there is no journal."""
        request, _ = next(self._lines(), (None, 0))
        return request if isinstance(request, dict) else None

    @property
    def is_empty(self) -> bool:
        return self.request() is None or next(self.entries(), None) is None

    def entries(self) -> Iterator[tuple[Entry, int]]:
        """Each entry, with the place in the journal where it ends."""
        lines = self._lines()
        next(lines, None)
        for fields, end in lines:
            if not isinstance(fields, list) or list(map(type, fields[:-1])) != [str, int, int] or fields[1] < 0:
                return
            yield Entry(*fields), end

    def _lines(self) -> Iterator[tuple[Any, int]]:
        try:
            with self.path.open("rb") as file:
                while (line := file.readline()).endswith(b"\n"):
                    yield json.loads(line), file.tell()
        except (FileNotFoundError, ValueError, RecursionError):
            return

    def locked(self) -> FileIO:
        """The journal, open for appending, and taken for this run alone."""
        file = FileIO(self.path, "a")
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                raise InputError(f"another run is still writing {self.results}") from None
            except OSError:  # some network file systems have no locks
                pass
        return file


class ResumableOutput(Output):
    """An `Output` to a plain file, which is told of each task in turn, by one call of `add`.

    With `resume` it takes up the file of an earlier run of the same request and input. The first `done` tasks are
    then not to be run: `skipped` draws them, and `memos` has what the command noted of them. Where a file
    holds more than its journal vouches for, the tasks are run again, and must give the very same bytes.

    Args:
        request: All that decides the output, apart from the contents of `source`.
        keep_journal: Leave the journal beside a finished file, so that resuming that computes nothing.
        can_recall: Whether a memo will do. The journal vouches for no task from the first one that will not.
    """

    def __init__(
        self,
        name: str,
        source: BinaryIO | None,
        request: Mapping[str, str],
        resume: bool,
        keep_journal: bool,
        can_recall: Callable[[Any], object] | None,
    ) -> None:
        self.done = 0
        self._keeps_journal = keep_journal or resume
        self._can_recall = can_recall
        self._resume = resume
        self._source = source
        self._request = {"version": __version__, **request}
        self._digests: deque[str] = deque()
        self._place = self._unchecked = 0
        """The bytes that are accounted for, and those after them that the next tasks must reproduce."""
        self._is_refused = self._is_foreign = False
        super().__init__(name, source)

    def memos(self) -> Iterator[Any]:
        """What was given to `add` as `memo` for each of the `done` tasks, as JSON brings it back."""
        return (entry.memo for entry in self._finished())

    def skipped(self, tasks: Iterator[Task], spelling: Callable[[Task], str]) -> Iterator[Task]:
        """The `done` tasks, drawn from the start of `tasks`, and checked by their spelling to be the same."""
        for entry in self._finished():
            if (task := next(tasks, None)) is None or _digest(spelling(task)) != entry.task:
                raise self._refusal("it was made from other input")
            yield task

    def noted(self, tasks: Iterable[Task], spelling: Callable[[Task], str]) -> Iterator[Task]:
        """The tasks that remain, each remembered until `add` is called for it."""
        for task in tasks:
            self._digests.append(_digest(spelling(task)))
            yield task

    def add(self, text: str | None, memo: object) -> None:
        """Finish a task, with its lines if it has any."""
        record = b"" if text is None else f"{text}\n".encode("utf-8", "backslashreplace")
        there = min(self._unchecked, len(record))
        if there:
            with self._journal.results.open("rb") as file:
                file.seek(self._place)
                if file.read(there) != record[:there]:
                    raise self._refusal(f"its record {self.records + 1:,} is not what this request gives")
        try:
            self._write_in_journal(Entry(self._digests.popleft(), len(record), zlib.crc32(record), memo))
            _append(self._file, record[there:])
        except OSError as error:
            error.filename = os.fspath(self._journal.results)
            raise
        self._place, self._unchecked = self._place + len(record), self._unchecked - there
        self.records += bool(record)

    def _write_in_journal(self, line: Entry | Mapping[str, str]) -> None:
        _append(self._journal_file, json.dumps(line, separators=(",", ":")).encode() + b"\n")

    def _finished(self) -> Iterator[Entry]:
        return (entry for entry, _ in itertools.islice(self._journal.entries(), self.done))

    def _begin(self, final: Path) -> Path:
        if digest := _contents(self._source):
            self._request["input"] = digest
        earlier = self._earlier(final) if self._resume else None
        journal = self._journal = earlier or Journal(self._new_partial(final))
        with ExitStack() as on_failure:
            if not earlier:
                on_failure.callback(journal.results.unlink)
            self._journal_file = on_failure.enter_context(journal.locked())
            kept = self._take_up(journal) if earlier else 0
            if self._journal_file.seek(0, os.SEEK_END) > kept:
                self._journal_file.truncate(kept)
            if not kept:
                self._write_in_journal(self._request)
            self._file = FileIO(journal.results, "a")
            for copy in ("twin", "spare"):  # which a killed run of version 0.1.0 leaves
                _beside(journal.results, copy).unlink(missing_ok=True)
            on_failure.pop_all()
        return journal.results

    def _earlier(self, final: Path) -> Journal | None:
        """The longest unfinished file of this request, or else the finished one, or else one with no journal."""
        named = re.compile(re.escape(final.name) + r"\.partial[0-9]*")
        partials = [path for path in sorted(final.parent.iterdir()) if named.fullmatch(path.name) and path.is_file()]
        partials.sort(key=lambda path: -path.stat().st_size)
        journals = [Journal(path) for path in (*partials, final) if path.exists()]
        differences = {each: _difference(theirs, self._request) for each in journals if (theirs := each.request())}
        for journal, difference in differences.items():
            if difference is None:
                return journal
        for journal, difference in differences.items():
            if not journal.is_empty:
                self._journal = journal
                raise self._refusal(str(difference))
        return next((journal for journal in journals if journal.results.stat().st_size), None)

    def _take_up(self, journal: Journal) -> int:
        """Count the tasks that are done, and return the length of the journal that vouches for them."""
        size, kept = journal.results.stat().st_size, 0
        self._is_foreign = journal.is_empty
        with journal.results.open("rb") as file:
            for entry, end in () if self._is_foreign else journal.entries():
                if self._place + entry.length > size or (self._can_recall and not self._can_recall(entry.memo)):
                    break
                record = file.read(entry.length)
                if zlib.crc32(record) != entry.checksum:
                    if b"\n" in record or b"\n" in file.readline():
                        raise self._refusal(f"its record {self.records + 1:,} was changed after it was written")
                    break
                self.done, self._place, kept = self.done + 1, self._place + entry.length, end
                self.records += bool(entry.length)
            file.seek(self._place)
            tail = file.readline()
        # A machine that goes down can leave the start of a line, or zeros. With no good record before it, a line
        # may be someone else's.
        if tail and not tail.endswith((b"\n", b"\r")) and (self._place or not any(tail)) and not self._is_foreign:
            os.truncate(journal.results, size := self._place)
        self._unchecked = size - self._place
        if kept:
            say(f"resuming {journal.results.name} after its {self.records:,} finished records")
        if self._unchecked and self._is_foreign:
            say(f"note: {journal.results.name} has no journal, so its records are checked by computing them")
        return kept

    def _refusal(self, cause: str) -> InputError:
        self._is_refused = True
        name = self._journal.results.name
        return InputError(f"cannot resume {name}: {cause}. It is unchanged; leave out --resume to start afresh")

    def __exit__(self, exception: type[BaseException] | None, *details: object) -> None:
        assert self._paths
        journal, (written, final) = self._journal, self._paths
        surplus = self._unchecked and not exception and self._refusal("it holds more than this request gives")
        is_misleading = self._is_refused and self._is_foreign
        with self._journal_file:
            self._file.close()
            if os.name != "posix":  # where an open file cannot be moved
                self._journal_file.close()
            if not self._is_refused and not self._unchecked and written != final:
                super().__exit__(exception, *details)
            if not written.exists() and self._keeps_journal and self._is_in_place:
                journal.path.replace(Journal(final).path)
            elif not written.exists() or is_misleading or not (exception or self._keeps_journal):
                journal.path.unlink()
            elif exception and not self._is_refused:
                say("the same command with --resume finishes it")
        if surplus:
            raise surplus

    def _put_in_place(self, partial: Path, final: Path) -> None:
        Journal(final).path.unlink(missing_ok=True)
        super()._put_in_place(partial, final)


def _beside(path: Path, kind: str) -> Path:
    """The hidden file that goes with a file of results."""
    return path.with_name(f".{path.name}.{kind}")


def _append(file: FileIO, content: bytes) -> None:
    """Write all of it or, if the disk fills up or Ctrl-C comes, none."""
    size = file.seek(0, os.SEEK_END)
    try:
        rest = memoryview(content)
        while rest:
            rest = rest[file.write(rest) :]
    except BaseException:
        file.truncate(size)
        raise


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode("utf-8", "backslashreplace"), digest_size=8).hexdigest()


def _contents(source: BinaryIO | None) -> str | None:
    """A digest of the input if it is a file. A pipe can be checked only task by task."""
    with suppress(OSError, ValueError):
        if source is not None and stat.S_ISREG(os.fstat(source.fileno()).st_mode):
            place = source.tell()
            source.seek(0)
            digest: str = hashlib.file_digest(source, "sha256").hexdigest()  # type: ignore[call-overload]
            source.seek(place)
            return digest
    return None


def _difference(theirs: Mapping[str, str], ours: Mapping[str, str]) -> str | None:
    """Why an earlier request is not this one."""
    for name in dict.fromkeys(("command", *ours, *theirs)):
        was, now = theirs.get(name), ours.get(name)
        if was == now or (was in _NOT_GIVEN and now in _NOT_GIVEN) or (name == "input" and None in (was, now)):
            continue
        if name == "input":
            return "it was made from other input"
        if name in ("command", "version"):
            return f"it was made by golem-mp {was}, not {now}"
        return f"it was made {_spelled(name, was)}, and this run is {_spelled(name, now)}"
    return None


def _spelled(name: str, value: str | None) -> str:
    flag = f"--{name.replace('_', '-')}"
    if value in _NOT_GIVEN:
        return f"without {flag}"
    return f"with {flag}" if value == "True" else f"with {flag} {str(value).strip('[]')}"
