import itertools
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing, nullcontext

import pytest

import golem_mp as gm
from golem_mp import parallel
from golem_mp.cli import executors
from golem_mp.cli.executors import ProcessPool
from golem_mp.parallel import WorkerError, ordered_map
from tests.workloads import linux, long_answer, posix, square

KINDS = {
    "none": nullcontext,
    "threads": lambda: ThreadPoolExecutor(3),
    "standard": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    "ours": lambda: ProcessPool(2),
}


@pytest.fixture(scope="module", params=KINDS)
def executor(request):
    with KINDS[request.param]() as each:
        yield each


class Counting(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(2)
        self.sizes = []

    def submit(self, work):
        self.sizes.append(len(work.tasks))
        return super().submit(work)


@pytest.mark.parametrize("count", [0, 1, 2, 3000])
def test_results_are_those_of_a_loop(executor, count):
    assert list(ordered_map(square, range(count), executor=executor)) == [n * n for n in range(count)]


def test_an_endless_input_is_read_only_a_little_ahead(executor):
    tasks = itertools.count()
    with closing(ordered_map(square, tasks, executor=executor)) as results:
        assert next(tasks) == 0
        assert list(itertools.islice(results, 30_000))[-1] == 30_000**2
    assert next(tasks) < 45_000


def test_an_error_comes_after_the_results_before_it(executor):
    def broken_input():
        yield from range(500)
        raise gm.InputError("torn")

    for tasks, error in (([*range(500), None, *range(500)], TypeError), (broken_input(), gm.InputError)):
        results = []
        with pytest.raises(error):
            results.extend(ordered_map(square, tasks, executor=executor))
        assert results == [n * n for n in range(500)]


def test_an_error_that_does_not_unpickle_is_no_death(executor):
    with pytest.raises(Exception, match="1 and 2"):
        list(ordered_map(square, ["noisy", "awkward"], executor=executor))


def test_cheap_tasks_are_batched():
    with Counting() as executor:
        assert len(list(ordered_map(square, range(5000), executor=executor))) == sum(executor.sizes)
    assert len(executor.sizes) < 500


def test_an_overdue_batch_hands_its_rest_back(monkeypatch):
    monkeypatch.setattr(parallel, "_OVERDUE_SECONDS", -1)
    with Counting() as executor:
        assert list(ordered_map(square, range(300), executor=executor)) == [n * n for n in range(300)]
    assert sum(executor.sizes) > 300


@posix
@pytest.mark.parametrize("kind", ["standard", "ours"])
def test_only_a_task_that_kills_again_and_again_is_lost(kind, tmp_path):
    tasks = [*range(200), tmp_path / "once", *range(200), "fatal", *range(200)]
    with KINDS[kind]() as executor:
        results = list(ordered_map(square, tasks, executor=executor, lost=lambda task, error: (task, type(error))))
    squares = [n * n for n in range(200)]
    assert results == [*squares, 0, *squares, ("fatal", WorkerError), *squares]


@posix
def test_a_lost_task_is_an_error_by_default():
    with ProcessPool(2) as executor, pytest.raises(WorkerError, match="died each time"):
        list(ordered_map(square, ["fatal"], executor=executor))


@linux
def test_a_worker_that_dies_while_it_hands_back_a_long_result(tmp_path):
    """A plain `ProcessPoolExecutor` waits for ever for the rest of it."""
    with ProcessPool(2) as executor:
        results = ordered_map(long_answer, [tmp_path / "once"], executor=executor)
        assert list(map(len, results)) == [100_000]
    assert (tmp_path / "once").exists()


@linux
def test_workers_that_cannot_start_blame_no_task(monkeypatch):
    monkeypatch.setattr(executors, "_start_worker", lambda *_: os._exit(1))
    with ProcessPool(2) as executor, pytest.raises(WorkerError, match="as they start"):
        list(ordered_map(square, [1], executor=executor, lost=lambda *_: None))


@posix
def test_the_pool_on_systems_that_do_not_fork(monkeypatch, tmp_path):
    monkeypatch.setattr(executors, "_START_METHOD", "spawn")
    with ProcessPool(2) as executor:
        assert list(ordered_map(square, [2, tmp_path / "once", 3], executor=executor)) == [4, 0, 9]


@pytest.mark.parametrize("executor", [2, ThreadPoolExecutor])
def test_what_is_no_executor(executor):
    with pytest.raises(gm.InputError, match="executor = "):
        ordered_map(square, [1], executor=executor)
