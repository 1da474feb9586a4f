"""Running a command over its records: one after another, or with `--jobs`, `--scheduler` and `--resume`."""

from __future__ import annotations

import argparse
import gc
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Generic

from golem_mp.cli.commands import ALL_WELL, BAD_INPUT
from golem_mp.cli.inputs import counted, no_record_in, opened
from golem_mp.cli.output import Output
from golem_mp.cli.progress import Progress, paused, say
from golem_mp.errors import GolemError, InputError
from golem_mp.formats.table import with_id
from golem_mp.parallel import BLOCK, Result, Task, map_in_blocks

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from golem_mp.api.batched_requests import BlockBatches
    from golem_mp.cli.resume import ResumableOutput

_MOST_JOBS = 1024
_NOT_OF_THE_REQUEST = ("run", "file", "output", "plot", "jobs", "scheduler", "resume")


def answer_each(
    options: argparse.Namespace,
    records: Callable[[BinaryIO | None], Iterable[tuple[str, object]]],
    answer: Callable[[str, object, argparse.Namespace, Output], int],
    progress_shows_id: bool = False,
) -> int:
    """Have each record answered in turn, and return the worst exit status. A bad one does not stop the others."""
    status = ALL_WELL
    with opened(options.file) as source, Progress() as progress, Output(options.output, source) as output:
        for line, record in records(source):
            place = with_id(line, record)
            progress.current = place if progress_shows_id else line
            try:
                if isinstance(record, InputError):
                    raise record
                status = max(status, answer(place, record, options, output))
            except InputError as error:
                say(f"error: {place}: {error}")
                status, output.failed = BAD_INPUT, True
            progress.finished, progress.current = progress.finished + 1, None
        if not progress.finished:
            raise no_record_in(options.file)
    return status


def add_long_run_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("long runs")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--jobs", metavar="N", help="run on N processes (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at tcp://HOST:PORT")
    group.add_argument("--resume", action="store_true", help="finish the run that was writing to -o OUT")


class LongRun(ExitStack, Generic[Task]):
    """A command's input, output, workers and progress, which all end with the `with` block.

    Call `open_output`, then `start` with all tasks. Take up the `memos` of those that an earlier run finished, and
    call `add` once for each of the `results` of the others.
    """

    def __init__(self, options: argparse.Namespace) -> None:
        super().__init__()
        self._options = options
        self.source: BinaryIO | None = self.enter_context(opened(options.file))
        self.progress = self.enter_context(Progress())
        self.output: Output | None = None
        self.executor: Executor | None = None
        self._header: str | None = None
        self._resumable: ResumableOutput | None = None
        self._output_stack = self.enter_context(ExitStack())

    def open_output(
        self,
        header: str | None,
        *,
        keep_journal: bool = False,
        can_recall: Callable[[Any], object] | None = None,
        **settled: object,
    ) -> Output:
        """The `header` goes before the first record. The rest is for a `ResumableOutput`.

        `settled` replaces flags in its request, such as a format that was left to default.
        """
        self._header, name, resume = header, self._options.output, self._options.resume
        file = None if name in (None, "-") else Path(name)
        if resume and (file is None or file.is_char_device()):
            raise InputError("--resume needs -o OUT, the file that the run was writing")
        if resume and file and file.is_fifo():
            raise InputError(f"--resume needs a file, and {name} is a pipe")
        if file is None or (file.exists() and not file.is_file()):
            self.output = Output(name, self.source)
        else:
            from golem_mp.cli.resume import ResumableOutput

            flags = vars(self._options) | settled
            request = {flag: str(value) for flag, value in flags.items() if flag not in _NOT_OF_THE_REQUEST}
            self.output = self._resumable = ResumableOutput(
                name, self.source, request, resume, keep_journal, can_recall
            )
        return self._output_stack.enter_context(self.output)

    def close_output(self) -> None:
        """Put the results in place now, whatever becomes of the rest of the run."""
        self._output_stack.close()

    def start(
        self, tasks: Iterable[Task], place: Callable[[Task], str], spelling: Callable[[Task], str] = repr
    ) -> None:
        """The status line shows a task's `place`, and `--resume` recognises a task by its `spelling`."""
        rest, self._last_done = iter(tasks), deque[Task]()
        if earlier := self._resumable:
            self._last_done = deque(earlier.skipped(rest, spelling), maxlen=earlier.done % BLOCK)
            self.progress.finished = self.progress.resumed = earlier.done
            rest = earlier.noted(rest, spelling)
        self._remaining = self.progress.following(rest, place)
        self.executor = self._executor()

    def memos(self) -> Iterable[Any]:
        return self._resumable.memos() if self._resumable else ()

    def results(
        self,
        function: Callable[..., Result],
        batches: BlockBatches[Any] | None,
        lost: Callable[[Task, GolemError], Result],
    ) -> Iterator[Result]:
        """Those of the remaining tasks, in order. The arguments are those of `map_in_blocks`."""
        if batches:  # a block holds many small objects, and the usual search for cycles costs a tenth of the time
            self.callback(gc.set_threshold, *gc.get_threshold())
            gc.set_threshold(20_000)
        done = self.progress.resumed, self._last_done
        results = map_in_blocks(function, self._remaining, batches, *done, executor=self.executor, lost=lost)
        return self.enter_context(closing(results))

    def add(self, text: str | None, memo: object) -> None:
        """Finish a task with its lines, if it has any. The `memo` is what a resumed run must know of it, for JSON."""
        if self.output:
            if text is not None and self._header is not None and not self.output.records:
                text = f"{self._header}\n{text}"
            if self._resumable:
                with paused():
                    self._resumable.add(text, memo)
            elif text is not None:
                self.output.write(text)
        self.progress.advance()

    def _executor(self) -> Executor | None:
        address, jobs = self._options.scheduler, self._options.jobs
        jobs = 1 if jobs is None else counted(jobs, "--jobs", 1, _MOST_JOBS)
        if address is None and jobs == 1:
            return None
        from golem_mp.cli.executors import ProcessPool, cluster_at

        return self.enter_context(ProcessPool(jobs) if address is None else cluster_at(address))
