import csv
import json

import pytest

from golem_mp.cli import main
from golem_mp.singularities import scan

BUBBLE = {"invariants": [-1], "values": [{"name": "B0"}]}  # 1/(ε (1 − 2ε))


@pytest.fixture
def evaluate(tmp_path, capsys):
    def run(record, *flags):
        path = tmp_path / "points.jsonl"
        path.write_text(json.dumps(record))
        status = main(["eval", str(path), *flags])
        return status, *capsys.readouterr()

    return run


def real_parts(record):
    return [float(real) for real, _ in record["values"][0]["laurent"]]


@pytest.mark.parametrize(
    ("keys", "flags", "stated", "expected"),
    [
        ({"order": 2}, [], {"order": 2}, [0, 1, 2, 4, 8]),
        ({}, ["--order", "1"], {"order": 1}, [0, 1, 2, 4]),
        ({"order": 2}, ["--order", "0"], {"order": 0}, [0, 1, 2]),
        ({"epsilon": "1/4"}, [], {"epsilon": "1/4"}, [0, 0, 8]),
        ({"epsilon": "1/4"}, ["--order", "1"], {"order": 1}, [0, 1, 2, 4]),
        ({"order": 2}, ["--epsilon", "-1/3"], {"order": 0, "epsilon": "-1/3"}, [0, 0, -1.8]),
    ],
)
def test_a_result_states_its_orders_and_can_be_fed_back(evaluate, keys, flags, stated, expected):
    status, out, _ = evaluate(BUBBLE | keys, *flags)
    result = json.loads(out)
    assert (status, real_parts(result)) == (0, expected)
    assert {key: result[key] for key in ("order", "epsilon") if key in result} == stated
    assert json.loads(evaluate(result)[1]) == result


def test_the_table_names_the_powers_or_the_epsilon(evaluate):
    assert "eps^2    8.00" in evaluate(BUBBLE, "--order", "2", "--format", "table")[1]
    assert "eps = 1/4   8.00" in evaluate(BUBBLE, "--epsilon", "0.25", "--format", "table", "--report")[1]


@pytest.mark.parametrize(
    ("keys", "status", "message"),
    [
        ({"order": 7}, 2, "line 1: order = 7 is past the limit"),
        ({"order": "two"}, 2, "line 1: order"),
        ({"order": 1, "epsilon": 0.1}, 2, "give one of them"),
        ({"epsilon": [1]}, 2, "line 1: epsilon"),
        ({"epsilon": 0}, 1, "pole at epsilon = 0"),
    ],
)
def test_what_cannot_be_had(evaluate, keys, status, message):
    found, _, said = evaluate(BUBBLE | keys)
    assert (found, message in said) == (status, True)


def test_run_writes_the_further_coefficients(tmp_path, capsys):
    (tmp_path / "momenta.dat").write_text("1 0 0 1\n1 0 0 -1\n-1 1 0 0\n-1 -1 0 0\n")
    (tmp_path / "param.input").write_text("4\n0\nall\nmomenta.dat\n1\n")
    assert main(["run", str(tmp_path / "param.input"), "-o", str(tmp_path), "--order", "2"]) == 0
    assert "*eps^2" in capsys.readouterr().out
    assert "+ epsilon^2   * (" in next(tmp_path.glob("*.out")).read_text()
    assert next(tmp_path.glob("*.numbers")).read_text().partition("={")[2].count(",") == 9


def test_scan_has_columns_for_the_further_coefficients(capsys):
    path = ["scan", "--invariants", "s", "--name", "B0", "--vary", "s=-1:-2:2", "--format", "csv"]
    assert main([*path, "--order", "2"]) == 0
    row = next(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert [float(row[key]) for key in ("re_pole2", "re_pole1", "re", "re_eps+1", "re_eps+2")] == [0, 1, 2, 4, 8]
    assert main([*path, "--epsilon", "1/4"]) == 0
    assert float(next(csv.DictReader(capsys.readouterr().out.splitlines()))["re"]) == 8
    assert scan(BUBBLE | {"invariants": ["s"], "order": 2}, {"s": (-1, -2, 2)})[0].value[2] == pytest.approx(8)
