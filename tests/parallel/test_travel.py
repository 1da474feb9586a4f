"""Loops, values and whole runs in other processes, and on a real Dask cluster."""

import json
import multiprocessing
import socket
import sys
from concurrent.futures import ProcessPoolExecutor

import pytest

import golem_mp as gm
from golem_mp.cli import executors, main
from golem_mp.parallel import WorkerError, ordered_map
from tests.workloads import everything, local_cluster, posix, square, stable_bubble

LOOPS = [
    gm.Loop.from_invariants([1, 2, 3], ["1-0.1j", 2, 3]),
    gm.Loop.from_offsets([[1, 0, 0, 3], [2, 1, 0, 0], [0, 0, 0, 0]]),
]


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask")) as running:
        yield running


@pytest.fixture(params=["processes", "dask"])
def executor(request):
    if request.param == "dask":
        with request.getfixturevalue("dask").get_client() as client:
            yield client
    else:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool


def facts(value):
    report = value.report and (str(value.report), value.report.indicators)
    return [(type(each), each) for each in value], value.digits, value.error, value.uv_pole, report


def test_loops_and_values_travel(executor):
    for loop, there in zip(LOOPS, ordered_map(everything, LOOPS, executor=executor), strict=True):
        assert list(map(facts, there)) == list(map(facts, everything(loop)))
        assert facts(executor.submit(sum, there[:2]).result()) == facts(sum(there[:2]))
    assert repr(executor.submit(stable_bubble, 30).result()) == repr(stable_bubble(30))
    with pytest.raises(gm.SingularError) as caught:
        executor.submit(gm.Loop.from_invariants([0, -2, 0, -3, 6, 1]).integral).result()
    assert caught.value.propagators == (1, 2, 3, 4)


def test_eval_on_a_cluster(dask, tmp_path, capsys):
    records = [{"invariants": [-n / 4], "masses2": [1, 2], "id": "é"} for n in range(60)]
    (tmp_path / "in").write_text("\n".join([*map(json.dumps, records), "{torn", '{"s": [[1]], "mu2": 1, "mu2": 2}']))
    alone = main(["eval", str(tmp_path / "in")]), capsys.readouterr()
    assert (alone[0], len(alone[1].out.splitlines())) == (2, 60)
    assert (main(["eval", str(tmp_path / "in"), "--scheduler", dask.scheduler_address]), capsys.readouterr()) == alone


def test_a_cluster_with_another_version_is_refused(dask, monkeypatch, capsys):
    monkeypatch.setattr(executors, "__version__", "0.0")
    assert main(["eval", "--invariants", "1", "--scheduler", dask.scheduler_address]) == 2
    assert f"has golem_mp {gm.__version__}, not 0.0" in capsys.readouterr().err


@posix
def test_dask_workers_that_die(dask, tmp_path):
    tasks = [*range(20), tmp_path / "once", "fatal", *range(20)]
    with dask.get_client() as client:
        results = list(ordered_map(square, tasks, executor=client.get_executor(), lost=lambda _, error: type(error)))
    squares = [n * n for n in range(20)]
    assert results == [*squares, 0, WorkerError, *squares]


def test_no_scheduler_or_no_dask(monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        command = ["eval", "--invariants", "1", "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}"]
        assert main(command) == 2
        assert "nothing answers there" in capsys.readouterr().err
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert main(command) == 2
        assert "extra 'dask'" in capsys.readouterr().err
