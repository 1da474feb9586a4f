import json
from pathlib import Path

import pytest

from golem_mp.cli import main

BOX = str(Path(__file__).parents[2] / "examples" / "landau-box.jsonl")


def run(capsys, *arguments):
    status = main(["landau", *arguments])
    out, err = capsys.readouterr()
    return status, out, err


def test_the_box_along_a_path(capsys):
    status, out, _ = run(capsys, BOX, "--vary", "x=900:1200", "--digits", "20")
    record = json.loads(out)
    assert (status, record["id"], record["exhaustive"], record["vary"]) == (0, "box", True, {"x": ["900", "1200"]})
    assert [zero["exact"] for zero in record["zeros"]] == ["1000", None, None, None]
    wanted = {"position": "1078.4131333989794098", "kind": "leading singularity", "physical": True, "exponent": "-1/2"}
    assert record["zeros"][-1].items() >= wanted.items()


@pytest.mark.parametrize(
    ("invariants", "masses2", "kind", "law"),
    [
        ("3,3,3", "1,1,1", "anomalous threshold", "ln(det S)"),
        ("5,1,2", "1,2,1", "spurious zero of det S", None),
        ("0,-2,0,-3,6,1", "0,0,0,0", "scattering singularity", "(det S)^(-1/2) ln(det S)"),
        ("0,0,0,5,2,3", "0,0,0,0", "spurious zero of det G", None),
    ],
)
def test_a_point_from_flags(capsys, invariants, masses2, kind, law):
    status, out, _ = run(capsys, "--invariants", invariants, "--masses2", masses2)
    face = json.loads(out)["faces"][-1]
    assert (status, face["kind"], face["physical"], face.get("behaviour", {}).get("text")) == (0, kind, bool(law), law)
    assert kind in run(capsys, "--invariants", invariants, "--masses2", masses2, "--format", "table")[1]


def test_results_can_be_fed_back_and_a_bad_record_spares_the_rest(capsys, tmp_path):
    source, first = tmp_path / "in.jsonl", tmp_path / "out.jsonl"
    source.write_text('{"invariants": [4], "masses2": [1, 1]}\n{"invariants": [1, 2]}\n[3]\n{"s": [[-2]]}\n')
    status, _, err = run(capsys, str(source), "-o", str(first))
    assert (status, err.count("error: line")) == (2, 2)
    assert [json.loads(line)["singularities"] for line in first.read_text().splitlines()] == [
        ["normal threshold (1,2)"],
        [],
    ]
    assert run(capsys, str(first))[:2] == (0, first.read_text())


def test_orderings(capsys):
    point = "--invariants", "0,0,0,0,-1,t", "--masses2", "1,1,1,1", "--orderings"
    records = [json.loads(line) for line in run(capsys, *point, "--set", "t=-3")[1].splitlines()]
    assert [(record["ordering"], len(record["singularities"])) for record in records] == [
        ([1, 2, 3, 4], 0),
        ([1, 2, 4, 3], 1),
        ([1, 3, 2, 4], 1),
    ]
    assert run(capsys, *point, "--vary", "t=-5:-2", "--format", "table")[1].count("normal threshold") == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give a FILE"),
        ([BOX], "x is not varied"),
        ([BOX, "--invariants", "1"], "does not go with the file"),
        ([BOX, "--vary", "x=1"], "must be like"),
        ([BOX, "--vary", "x=1:2", "--vary", "y=1:2"], "one parameter"),
        ([BOX, "--vary", "x=1:2", "--digits", "0"], "at least 1"),
        (["--masses2", "1"], "exactly one of"),
        (["missing.jsonl"], "No such file"),
    ],
)
def test_bad_input(capsys, arguments, message):
    status, out, err = run(capsys, *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
