"""Tasks in blocks, for those whose values are quicker to compute together."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any, Generic

from golem_mp.errors import GolemError
from golem_mp.parallel import Result, Task, ordered_map

if TYPE_CHECKING:
    from concurrent.futures import Executor

_BLOCK = 128


class Blocks(Generic[Task]):
    """The tasks of one run. Blocks begin at fixed places in it, so results do not depend on how it is run or resumed.

    Iterate over this once. Tasks that are drawn before `map` is called count as done.
    """

    def __init__(self, tasks: Iterable[Task]) -> None:
        self._tasks = tasks
        self._drawn = 0
        self._recent: deque[Task] = deque(maxlen=_BLOCK)

    def __iter__(self) -> Iterator[Task]:
        for task in self._tasks:
            self._drawn += 1
            self._recent.append(task)
            yield task

    def map(
        self,
        function: Callable[..., Result],
        rest: Iterable[Task],
        prepare: Callable[[Sequence[Task]], Sequence[Any]] | None,
        *,
        executor: Executor | None,
        lost: Callable[[Task, GolemError], Result] | None,
    ) -> Generator[Result, None, None]:
        """As `ordered_map`, with `function(task, ahead=…)` given what `prepare` found for it in its block."""
        if prepare is None:
            return ordered_map(function, rest, executor=executor, lost=lost)
        done = list(self._recent)[len(self._recent) - self._drawn % _BLOCK :]
        return _flattened(function, _blocks(done, iter(rest)), prepare, executor, lost)


_Block = tuple[list[Task], int]
"""Its tasks, and how many of them are done."""


def _blocks(done: list[Task], rest: Iterator[Task]) -> Iterator[_Block[Task]]:
    while new := list(itertools.islice(rest, _BLOCK - len(done))):
        yield done + new, len(done)
        done = []


def _flattened(
    function: Callable[..., Result],
    blocks: Iterator[_Block[Task]],
    prepare: Callable[[Sequence[Task]], Sequence[Any]],
    executor: Executor | None,
    lost: Callable[[Task, GolemError], Result] | None,
) -> Generator[Result, None, None]:
    if executor is None:
        for block in blocks:
            yield from _results(function, prepare, block)
        return
    work, given_up = partial(_listed, function, prepare), partial(_lost, lost) if lost else None
    with closing(ordered_map(work, blocks, executor=executor, lost=given_up)) as results:
        yield from itertools.chain.from_iterable(results)


def _results(
    function: Callable[..., Result], prepare: Callable[[Sequence[Task]], Sequence[Any]], block: _Block[Task]
) -> Iterator[Result]:
    tasks, done = block
    for task, ahead in zip(tasks[done:], prepare(tasks)[done:], strict=True):
        yield function(task, ahead=ahead)


def _listed(*arguments: Any) -> list[Any]:
    return list(_results(*arguments))


def _lost(lost: Callable[[Task, GolemError], Result], block: _Block[Task], error: GolemError) -> list[Result]:
    tasks, done = block
    return [lost(task, error) for task in tasks[done:]]
