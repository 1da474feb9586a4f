"""The commands work in batches, up to 30 digits."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

from golem_mp.api import batched_requests
from golem_mp.cli import main
from golem_mp.parallel import map_in_blocks
from golem_mp.singularities import scan
from golem_mp.stability.methods import Methods


@pytest.fixture
def boxes(tmp_path):
    squares = np.random.default_rng(3).uniform(-9, 12, (140, 6)).round(3).astype(str).tolist()
    records = [
        {"invariants": row, "masses2": [1, 2, 3, 4], "values": [{"name": "D0"}, {"name": "D12"}]} for row in squares
    ]
    records[3] = {"invariants": [3, 3, 3], "masses2": [1, 1, 1], "values": [{"name": "C0"}]}
    path = tmp_path / "boxes.jsonl"
    path.write_text("".join(f"{json.dumps(record)}\n" for record in records))
    return str(path)


def backends(value):
    return [attempt["backend"] for attempt in value["report"]["attempts"]]


def test_eval(boxes, capsys):
    runs = []
    for flags in (["--digits", "13"], ["--digits", "13", "--jobs", "2"], ["--digits", "31"]):
        assert main(["eval", boxes, "--report", *flags]) == 1
        runs.append([value for line in capsys.readouterr().out.splitlines() for value in json.loads(line)["values"]])
    batched, parallel, single = runs
    assert batched == parallel
    assert "Landau" in batched.pop(6)["error"] == single.pop(6)["error"]
    assert sum(backends(value)[-1] in ("float64", "double-double") for value in batched) > 250
    for ours, truth in zip(batched, single, strict=True):
        finite, expected = (mpmath.mpc(*value["laurent"][2]) for value in (ours, truth))
        assert ours["digits"] == 13
        assert abs(finite / expected - 1) < 1e-13


def test_a_long_run_is_compiled_from_a_fixed_place_on(boxes, capsys, monkeypatch):
    monkeypatch.setattr(batched_requests, "_RECORDS_BEFORE_NUMBA", 0.58)
    runs = []
    for digits in ("20", "20", "40"):
        assert main(["eval", boxes, "--report", "--digits", digits]) == 1
        runs.append([json.loads(line)["values"][-1] for line in capsys.readouterr().out.splitlines()][4:])
    assert runs[0] == runs[1]
    assert ["compiled" in backends(value)[0] for value in runs[0]] == [False] * 124 + [True] * 12
    for ours, truth in zip(runs[0], runs[2], strict=True):
        assert abs(mpmath.mpc(*ours["laurent"][2]) / mpmath.mpc(*truth["laurent"][2]) - 1) < 1e-20


def test_a_short_file_does_not_import_numba(boxes):
    script = "import sys; from golem_mp.cli import main; main(sys.argv[1:]); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, "eval", boxes], check=True, capture_output=True)


def test_scan():
    path = {"invariants": [1, 2, "x"], "masses2": [1, 2, 3], "values": [{"name": "C1"}]}
    batched, single = (scan(path, {"x": (10, 20, 11)}, digits=digits) for digits in (13, 20))
    assert {point.value.report.attempts[-1].backend for point in batched} == {"double-double"}
    for ours, truth in zip(batched, single, strict=True):
        assert abs(ours.value[0] - truth.value[0]) <= ours.value.error


@pytest.mark.parametrize("done", [0, 5, 128, 200, 300])
def test_blocks_do_not_move_when_a_run_is_resumed(done):
    rest, last_done = range(done, 300), range(done - done % 128, done)
    with ThreadPoolExecutor(2) as pool:
        batches = SimpleNamespace(
            suits=lambda tasks, before, is_full: before != 128,
            prepared=lambda tasks, before: [(before, sum(tasks))] * len(tasks),
        )
        results = map_in_blocks(
            lambda task, prepared: (task, prepared), rest, batches, done, last_done, executor=pool, lost=None
        )
        sums = [(0, sum(range(128))), None, (256, sum(range(256, 300)))]
        assert list(results) == [(n, sums[n // 128]) for n in range(done, 300)]


def test_compare(boxes, tmp_path, capsys, monkeypatch):
    results = str(tmp_path / "results.jsonl")
    assert main(["eval", boxes, "--digits", "15", "-o", results]) == 1
    singles, evaluate = [], Methods.evaluate
    monkeypatch.setattr(
        Methods, "evaluate", lambda self, wanted, how: singles.extend(wanted) or evaluate(self, wanted, how)
    )
    assert main(["compare", results, "--require", "14", "--show", "none"]) == 0
    assert len(singles) < 70
