"""`golem-mp audit`: the correct digits of what a compiled program gets from LoopTools or COLLIER."""

from __future__ import annotations

import argparse
import os
import signal
import subprocess
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from golem_mp import limits
from golem_mp.audit.calls import LIBRARIES, CallKind, Calls
from golem_mp.audit.linking import link_flags
from golem_mp.cli.commands import ALL_WELL, VALUE_LACKING
from golem_mp.cli.inputs import add_program, counted, program_from
from golem_mp.cli.output import Output
from golem_mp.cli.progress import Progress
from golem_mp.errors import InputError, ending
from golem_mp.formats.figures import check_plot_file, save_figure
from golem_mp.formats.json_lines import dumps
from golem_mp.formats.table import printable

if TYPE_CHECKING:
    from golem_mp.audit.spool import Spool

_POLL_SECONDS = 0.05
_MOST_SAMPLED, _MOST_WORST = 10**6, 1000
_NOTHING = (
    "recorded no call. Link it with the flags of `golem-mp audit --link looptools` (or collier) before the library, "
    "and see that it reaches a loop integral, on this machine and with its environment"
)


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "audit",
        help="count the correct digits of a program's calls to LoopTools or COLLIER",
        description="Link a program with $(golem-mp audit --link looptools), then run golem-mp audit -- PROGRAM.",
        epilog="Exit status: 0 if all judged calls reach the required digits, 1 if not or if the program failed, "
        "2 for bad input.",
    )
    parser.add_argument("--link", type=str.lower, choices=LIBRARIES, help="build the recorder and print its flags")
    parser.add_argument("--require", metavar="D", default="6", help="the digits that each call needs (default: 6)")
    parser.add_argument("--rank", metavar="R", help="judge the tables of Dget, Dput, D_cll ... only up to this rank")
    parser.add_argument("--skip", metavar="NAMES", default="", help="coefficients not to judge, such as 'DB*,D00'")
    parser.add_argument("--sample", metavar="N", help="judge only N calls, drawn evenly from the whole run")
    parser.add_argument("--exact", action="store_true", help="take rounded input literally instead of snapping it")
    parser.add_argument("--worst", metavar="N", default="5", help="how many of the worst calls to list (default: 5)")
    parser.add_argument("--plot", metavar="PICTURE", help="draw digits against the smallest indicator: .png, .pdf ...")
    parser.add_argument("-o", "--log", metavar="LOG", help="keep the judged calls as records, which compare reads")
    add_program(parser, "PROGRAM")


def run(options: argparse.Namespace) -> int:
    if options.link and options.program:
        raise InputError("--link only prints flags: link the program with them first, and then audit it without --link")
    if options.link:
        print(*link_flags(options.link))
        return ALL_WELL
    return _audit(program_from(options, "golem-mp audit -- ./prog", [options.log, options.plot]), options)


def _audit(words: list[str], options: argparse.Namespace) -> int:
    # These are not needed for --link, which a build may ask for at every file.
    from golem_mp.audit import expected, judging, reports, selection, spool
    from golem_mp.comparison.verdict import PASSED

    require = counted(options.require, "--require", 1, expected.DIGITS - 1)
    rank = None if options.rank is None else counted(options.rank, "--rank", 0, limits.RANK)
    scope = selection.Scope(rank, options.skip.upper().replace(",", " ").split(), options.exact)
    size = None if options.sample is None else counted(options.sample, "--sample", 1, _MOST_SAMPLED)
    repeats, queue = selection.Repeats(), selection.SampledQueue(size) if size else selection.Queue()
    worst = counted(options.worst, "--worst", 0, _MOST_WORST)
    found = judging.Findings(require, worst, with_dots=options.plot is not None)
    if options.plot is not None:
        check_plot_file(options.plot)
    if options.log == "-":
        raise InputError("the log needs a file, since the program and the report write to standard output")
    name = printable(words[0])

    with ExitStack() as stack:
        progress = stack.enter_context(Progress())
        screen = Output()
        log = None if options.log is None else stack.enter_context(Output(options.log))
        folder = stack.enter_context(spool.Spool())
        process = stack.enter_context(_running(words, {spool.VARIABLE: str(folder.folder)}))

        def judge(batches: Iterable[tuple[CallKind, Calls]]) -> None:
            for kind, calls in batches:
                # The status line waits for the end of the program, whose output it would disturb.
                progress.current = None if process.poll() is None else folder.sites[calls.sites[0]].function
                judged = judging.JudgedCalls(kind, calls, folder.sites, scope)
                found.add(judged)
                progress.finished += len(calls)
                for record in map(judged.record, range(len(calls))) if log else ():
                    if log and record["values"]:
                        log.write(dumps(record))

        for kind, calls in _recorded(process, folder):
            if len(calls := scope.within(repeats.dropped(calls), folder.sites)):
                judge(queue.add(kind, calls))
        judge(queue.rest())
        progress.current = None
        end = ending(process.returncode) if process.returncode else None
        if not any(folder.counts.values()):
            raise InputError(f"{name} {f'{end}, and ' if end else ''}{folder.failure or _NOTHING}")
        report = reports.AuditReport(folder.sites, folder.counts, found, scope, is_sample=bool(size))
        faults = [f"{name} {end}; the calls that it had made are judged"] if end else []
        faults += [f"not all calls were recorded: {folder.failure}; see to TMPDIR"] if folder.failure else []
        screen.write("\n".join(["", str(report), *faults]))
    if options.plot is not None:
        save_figure(reports.figure(found, printable(os.path.basename(words[0]))), options.plot)
    return ALL_WELL if report.total.statuses.keys() == {PASSED} and not faults else VALUE_LACKING


@contextmanager
def _running(words: list[str], environment: dict[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    """The first Ctrl-C or SIGTERM ends only the program, so that its calls are still judged."""
    process: subprocess.Popen[bytes] | None = None
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        if received or (process and process.poll() is not None):
            raise KeyboardInterrupt
        received.append(number)
        if process:
            process.send_signal(number)

    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, interrupt))
        try:
            process = stack.enter_context(subprocess.Popen(words, env=os.environ | environment))
        except OSError as error:
            hint = f"; write ./{words[0]} for one in this folder" if os.sep not in words[0] else ""
            raise InputError(f"cannot start {printable(words[0])}: {error.strerror}{hint}") from None
        stack.callback(process.kill)
        if received:  # while it was starting
            process.send_signal(received[0])
        yield process


def _recorded(process: subprocess.Popen[bytes], folder: Spool) -> Iterator[tuple[CallKind, Calls]]:
    while process.poll() is None:
        yield from folder.take()
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
    yield from folder.take(is_last=True)
