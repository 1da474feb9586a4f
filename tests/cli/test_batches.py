"""The commands work in batches when few digits are asked for."""

import json
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest

from golem_mp.cli import main
from golem_mp.parallel import Blocks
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
    for flags in (["--digits", "13"], ["--digits", "13", "--jobs", "2"], ["--digits", "25"]):
        assert main(["eval", boxes, "--report", *flags]) == 1
        runs.append([value for line in capsys.readouterr().out.splitlines() for value in json.loads(line)["values"]])
    batched, parallel, single = runs
    assert batched == parallel
    assert "Landau" in batched.pop(6)["error"] == single.pop(6)["error"]
    assert sum(backends(value) == ["compiled double-double"] for value in batched) > 250
    for ours, truth in zip(batched, single, strict=True):
        finite, expected = (mpmath.mpc(*value["laurent"][2]) for value in (ours, truth))
        assert ours["digits"] == 13
        assert abs(finite / expected - 1) < 1e-13


def test_scan():
    path = {"invariants": [1, 2, "x"], "masses2": [1, 2, 3], "values": [{"name": "C1"}]}
    batched, single = (scan(path, {"x": (10, 20, 11)}, digits=digits) for digits in (13, 20))
    assert {point.value.report.attempts[-1].backend for point in batched} == {"compiled double-double"}
    for ours, truth in zip(batched, single, strict=True):
        assert abs(ours.value[0] - truth.value[0]) <= ours.value.error


@pytest.mark.parametrize("done", [0, 5, 128, 200, 300])
def test_blocks_do_not_move_when_a_run_is_resumed(done):
    blocks = Blocks(range(300))
    rest = iter(blocks)
    for _ in range(done):
        next(rest)
    with ThreadPoolExecutor(2) as pool:
        results = blocks.map(
            lambda task, ahead: (task, ahead), rest, lambda block: [sum(block)] * len(block), executor=pool, lost=None
        )
        sums = [sum(range(start, min(start + 128, 300))) for start in (0, 128, 256)]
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
