"""What users say about their momenta, and snapping onto singularities, in the commands."""

import json
import math

import pytest

import golem_mp as gm
from golem_mp.cli import main

EVENT = [
    ["3.5000000000e+02", "0", "0", "3.5000000000e+02"],
    ["3.5000000000e+02", "0", "0", "-3.5000000000e+02"],
    ["3.5000000000e+02", "1.1769027148e+02", "1.5692036197e+02", "2.6153393661e+02"],
    ["3.5000000000e+02", "-1.1769027148e+02", "-1.5692036197e+02", "-2.6153393661e+02"],
]
RECORD = {"momenta": EVENT, "masses2": [15625, 15625, 0, 15625], "values": [{"name": "D0"}]}
FLAGS = "--incoming", "2", "--leg-masses2", "0,null,15625,125^2"
KEYS = {"incoming": 2, "leg_masses2": ["0", None, "15625", "125^2"]}


@pytest.fixture
def run(tmp_path, capsys):
    def command(name, record, *flags):
        (tmp_path / "in").write_text(record if isinstance(record, str) else json.dumps(record))
        status = main([name, str(tmp_path / "in"), *flags])
        return status, *capsys.readouterr()

    return command


def test_flags_and_keys_give_the_event_that_was_meant(run, capsys):
    status, out, err = run("eval", RECORD, *FLAGS)
    assert (status, out) == run("eval", RECORD | KEYS)[:2] == run("eval", out)[:2]
    assert status == 0
    assert "warning" not in err
    t = "15625 - 700*(350 + 4/5*sqrt(350^2 - 125^2))"
    truth = gm.Loop.from_invariants([0, 15625, 15625, 0, t, 490000], RECORD["masses2"]).coefficient("D0")
    for pair, coefficient in zip(json.loads(out)["values"][0]["laurent"], truth, strict=True):
        assert complex(*map(float, pair)) == pytest.approx(complex(coefficient), rel=1e-9, abs=0)
    point = "--momenta", ";".join(map(",".join, EVENT)), "--masses2", "15625,15625,0,15625", "--name", "D0"
    assert main(["eval", *point, *FLAGS]) == 0
    assert json.loads(capsys.readouterr().out)["values"] == json.loads(out)["values"]


def test_compare_takes_them_too(run):
    result = json.loads(run("eval", RECORD, *FLAGS)[1])
    bare = {key: entry for key, entry in result.items() if key not in KEYS}
    assert [run("compare", result)[0], run("compare", bare, *FLAGS)[0], run("compare", bare)[0]] == [0, 0, 2]
    result["values"][0]["laurent"][2] = ["1", "0"]
    assert run("compare", result)[0] == 1


def test_paths_with_outgoing_legs(run):
    beams = [["x", 0, 0, "x"], ["x", 0, 0, "-x"], ["2*x", 0, 0, 0]]
    record = {"momenta": beams, "masses2": [1, 1, 1], "values": [{"name": "C0"}]}
    status, out, _ = run("scan", record, "--incoming", "2", "--leg-masses2", "0,0,4*x^2", "--vary", "x=1/2:1:2")
    finite = [float(json.loads(line)["values"][0]["laurent"][2][0]) for line in out.splitlines()]
    assert (status, finite) == (0, pytest.approx([-2 * math.asin(x) ** 2 / (2 * x) ** 2 for x in (0.5, 1)]))
    incoming = record | {"momenta": [*beams[:2], ["-2*x", 0, 0, 0]]}
    tables = [
        run("landau", each, *flags, "--vary", "x=1/2:2", "--format", "table")[1]
        for each, flags in ((record, FLAGS[:2]), (incoming, ()))
    ]
    assert tables[0] == tables[1]
    assert "threshold" in tables[0]


@pytest.mark.parametrize(
    ("record", "flags", "message"),
    [
        ({"invariants": [1]}, FLAGS[:2], "incoming goes with momenta, not with invariants"),
        ({"s": [[1]], "leg_masses2": [0]}, (), "leg_masses2 goes with momenta or offsets, not with s"),
        (RECORD, ("--incoming", "two"), "incoming must be a whole number"),
        (RECORD | KEYS, ("--leg-masses2", "-22,0,15625,15625"), "leg_masses2(1) = -2.2e1, but that leg has p^2 = 0"),
        (RECORD | KEYS | {"leg_masses2": 3}, (), "leg_masses2 must be a list"),
    ],
)
def test_bad_statements(run, record, flags, message):
    status, _, err = run("eval", record, *flags)
    assert status == 2
    assert message in err


@pytest.mark.parametrize(
    "point",
    [
        {"invariants": ["2.9^2"], "masses2": [2.01**2, "0.89^2"]},
        {"invariants": [(2**0.5 + 3**0.5) ** 2], "masses2": [2, 3]},
        {"s": [[-4, 24**0.5], [24**0.5, -6]]},
    ],
)
def test_a_result_holds_the_point_on_the_threshold(run, point):
    record = point | {"values": [{"name": "B0"}]}
    _, literal, err = run("eval", record)
    assert "warning: line 1: the point is within its rounding of the threshold" in err
    snapped = run("eval", record, "--snap")[1]
    _, again, err = run("eval", snapped)
    assert not err
    assert json.loads(again)["values"] == json.loads(snapped)["values"] != json.loads(literal)["values"]
    # Other programs do not move a point onto a threshold, so compare leaves it too.
    assert run("compare", literal, "--require", "14")[0] == 0
