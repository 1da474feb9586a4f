"""The flags of a long run: where it runs, and whether it finishes an earlier one."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from golem_mp.errors import InputError
from golem_mp.kinematics.reading.numbers import read_integer

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_JOBS = 1024
_NOT_OF_THE_REQUEST = ("run", "file", "output", "plot", "jobs", "scheduler", "resume")


def add_jobs_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("long runs")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--jobs", metavar="N", help="run on N processes (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at tcp://HOST:PORT")
    group.add_argument("--resume", action="store_true", help="finish the run that was writing to -o OUT")


def executor_from(options: argparse.Namespace, say: Callable[[str], None]) -> AbstractContextManager[Executor | None]:
    """The executor that the flags ask for, or None for one job. Leaving the context ends its work at once."""
    if options.scheduler is not None:
        from golem_mp.parallel.cluster import cluster_at

        return cluster_at(options.scheduler, say)
    jobs = 1 if options.jobs is None else read_integer(options.jobs, "--jobs")
    if not 1 <= jobs <= _MOST_JOBS:
        raise InputError(f"--jobs {jobs:,} must lie between 1 and the limit of {_MOST_JOBS:,}")
    if jobs == 1:
        return nullcontext()
    from golem_mp.parallel.processes import ProcessPool

    return ProcessPool(jobs)


def request_from(options: argparse.Namespace, **settled: object) -> dict[str, str]:
    """The command and the flags that decide its output. `settled` replaces flags, such as a format left to default."""
    flags = vars(options) | settled
    return {name: str(value) for name, value in flags.items() if name not in _NOT_OF_THE_REQUEST}
