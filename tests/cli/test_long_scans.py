import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from golem_mp.cli import main
from golem_mp.cli.commands import scan as command
from golem_mp.parallel import WorkerError
from golem_mp.singularities.scans.scan import scan
from tests.workloads import children, deadly_bubble, is_running, linux, posix, until

RECORD = {"invariants": ["s"], "masses2": [1, 1], "values": [{"name": "B0"}, {"name": "DB0"}]}
POINTS = 241
SCAN = ["scan", "in", "--vary", f"s=3:13:{POINTS}"]  # DB0 is singular at s = 4


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(os.path.abspath, sys.path)))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_text(json.dumps(RECORD))
    return tmp_path


@linux
@pytest.mark.parametrize(("name", "lines_per_point", "jobs"), [("out.jsonl", 1, "2"), ("out.csv", 2, "1")])
def test_a_killed_scan_that_is_resumed_equals_an_uninterrupted_one(folder, monkeypatch, name, lines_per_point, jobs):
    assert main([*SCAN, "-o", f"whole-{name}"]) == 1
    whole, partial = (folder / f"whole-{name}").read_text(), folder / f"{name}.partial"
    with subprocess.Popen([sys.executable, "-m", "golem_mp", *SCAN, "-o", name, "--jobs", jobs]) as process:
        until(lambda: partial.exists() and partial.stat().st_size)
        process.send_signal(signal.SIGSTOP)
        workers = children(process.pid)
        process.kill()
    until(lambda: not any(map(is_running, workers)))
    left = partial.read_text()
    done = (left.count("\n") - name.endswith(".csv")) // lines_per_point
    assert whole.startswith(left)
    assert 0 < done < POINTS

    for other in (["--digits", "20"], ["--spacing", "log"], ["--refine"]):
        assert (main([*SCAN, *other, "-o", name, "--resume"]), partial.read_text()) == (2, left)
    computed, evaluated = [], command.evaluated
    monkeypatch.setattr(command, "evaluated", lambda *task: computed.append(task) or evaluated(*task))
    for _ in range(2):
        assert main([*SCAN, "-o", name, "--resume"]) == 1
        assert ((folder / name).read_text(), len(computed)) == (whole, POINTS - done)


@linux
def test_killed_workers_do_not_end_a_scan(folder, capsys):
    assert main(SCAN) == 1
    whole, messages = capsys.readouterr()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # The scan cannot end early, since its output does not fit into the pipe.
    with subprocess.Popen([sys.executable, "-m", "golem_mp", *SCAN, "--jobs", "2"], text=True, **pipes) as process:
        out = process.stdout.readline()
        workers = children(process.pid)
        for worker in workers:
            os.kill(worker, signal.SIGKILL)
        out, err = out + process.stdout.read(), process.stderr.readlines()
    assert (process.returncode, len(workers), out) == (1, 2, whole)
    assert [line for line in err if " done, at " not in line] == [
        line for line in messages.splitlines(keepends=True) if " done, at " not in line
    ]


@posix
def test_a_point_that_kills_the_callers_pool_is_an_error_result():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        points = scan(deadly_bubble, {"s": (1, 5, 5)}, executor=pool)
    assert [isinstance(point.values[0], WorkerError) for point in points] == [False, False, True, False, False]
