"""What a command needs for `--jobs`, `--scheduler` and `--resume`."""

from __future__ import annotations

import argparse
import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, BinaryIO, Generic

from golem_mp.cli.inputs import counted, opened
from golem_mp.cli.progress import Progress
from golem_mp.cli.resume import ResumableOutput
from golem_mp.parallel import Blocks, Result, Task

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from golem_mp.api.precomputed import BlockBatches
    from golem_mp.errors import GolemError

_MOST_JOBS = 1024
_NOT_OF_THE_REQUEST = ("run", "file", "output", "plot", "jobs", "scheduler", "resume")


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
        self.output: ResumableOutput | None = None
        self.executor: Executor | None = None
        self._output_stack = self.enter_context(ExitStack())

    def warn(self, text: str) -> None:
        self.progress.say(f"warning: {text}")

    def open_output(
        self,
        header: str | None,
        *,
        keep_journal: bool = False,
        can_recall: Callable[[Any], object] | None = None,
        **settled: object,
    ) -> ResumableOutput:
        """As `ResumableOutput`. `settled` replaces flags in the request, such as a format that was left to default."""
        options = self._options
        flags = vars(options) | settled
        self.output = ResumableOutput(
            options.output,
            self.source,
            self.progress.say,
            request={name: str(value) for name, value in flags.items() if name not in _NOT_OF_THE_REQUEST},
            resume=options.resume,
            header=header,
            keep_journal=keep_journal,
            can_recall=can_recall,
        )
        return self._output_stack.enter_context(self.output)

    def close_output(self) -> None:
        """Put the results in place now, whatever becomes of the rest of the run."""
        self._output_stack.close()

    def start(
        self, tasks: Iterable[Task], place: Callable[[Task], str], spelling: Callable[[Task], str] = repr
    ) -> None:
        """The status line shows a task's `place`, and `--resume` recognises a task by its `spelling`."""
        self._blocks = Blocks(tasks)
        remaining = self.output.remaining(self._blocks, spelling) if self.output else self._blocks
        self._remaining = self.progress.following(remaining, place)
        self.progress.finished = self.progress.resumed = self.output.done if self.output else 0
        self.executor = self._executor()

    def memos(self) -> Iterable[Any]:
        return self.output.memos() if self.output else ()

    def results(
        self,
        function: Callable[..., Result],
        batches: BlockBatches[Any] | None,
        lost: Callable[[Task, GolemError], Result],
    ) -> Iterator[Result]:
        """Those of the remaining tasks, in order. The arguments are those of `Blocks.map`."""
        if batches:  # a block holds many small objects, and the usual search for cycles costs a tenth of the time
            self.callback(gc.set_threshold, *gc.get_threshold())
            gc.set_threshold(20_000)
        results = self._blocks.map(function, self._remaining, batches, executor=self.executor, lost=lost)
        return self.enter_context(closing(results))

    def add(self, text: str | None, memo: Any) -> None:
        """Finish a task with its lines, if it has any. The `memo` is what a resumed run must know of it, for JSON."""
        if self.output:
            with self.progress.paused():
                self.output.add(text, memo)
        self.progress.advance()

    def _executor(self) -> Executor | None:
        address, jobs = self._options.scheduler, self._options.jobs
        jobs = 1 if jobs is None else counted(jobs, "--jobs", 1, _MOST_JOBS)
        if address is None and jobs == 1:
            return None
        from golem_mp.cli.executors import ProcessPool, cluster_at

        return self.enter_context(ProcessPool(jobs) if address is None else cluster_at(address, self.progress.say))
