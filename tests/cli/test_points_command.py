import json

import pytest

from golem_mp.cli import main


def records(capsys, words):
    assert main(["points", *words.split()]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--legs 2", ["A2,0", "A2,1", "A2,1", "A2,2", "A2,2", "A2,2", "B2,2"]),
        ("--legs 2 --rank 1", ["A2,1", "A2,1"]),
        ("--legs 4 --values scalar", ["A4,0"]),
        ("--legs 7", ["I"]),
        ("--legs 3 --values coefficients --rank 0-2", ["C0", "C1", "C2", "C11", "C12", "C22", "C00"]),
        ("--legs 5 --values coefficients", ["E0"]),
        ("--legs 2 --values b0,DB1", ["B0", "DB1"]),
        ("--legs 3 --values tensor --rank 0,2", ["T"] * 11),
    ],
)
def test_choosing_values(capsys, words, expected):
    (record,) = records(capsys, f"{words} --count 1")
    assert [value["name"] for value in record["values"]] == expected


@pytest.mark.parametrize("family", ["small-det-g", "small-det-s", "threshold", "mass-hierarchy", "ir-box-14"])
def test_eval_reads_the_points_without_a_remark(capsys, tmp_path, family):
    file = str(tmp_path / "points.jsonl")
    assert not records(capsys, f"--legs 4 --family {family} --count 3 --distance 1e-16 --values scalar -o {file}")
    assert main(["eval", file]) == 0
    printed = capsys.readouterr()
    assert (len(printed.out.splitlines()), printed.err) == (3, "")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--legs 11", "limit of 10"),
        ("--legs x", "whole number"),
        ("--legs 3 --family treshold", "did you mean threshold?"),
        ("--legs 3 --family ir-box-2", "at least 4 legs"),
        ("--legs 4 --family ir-box-6 --masses massless", "has no massless masses"),
        ("--legs 3 --masses heavy", "one or more of massless"),
        ("--legs 3 --count 0", "at least 1"),
        ("--legs 3 --distance 2", "between"),
        ("--legs 3 --distance=-1e-3", "between"),
        ("--legs 3 --distance nan", "not finite"),
        ("--legs 3 --family small-det-g --distance 0", "degenerate"),
        ("--legs 3 --family ir-triangle-5 --distance 1e-3 --momenta", "no real momenta"),
        ("--legs 3 --values D0", "unknown name"),
        ("--legs 3 --values all", "must be scalar"),
        ("--legs 3 --values scalar --rank 2", "does not go with"),
        ("--legs 3 --rank 3-1", "must be one rank"),
        ("--legs 3 --rank 13", "limit of 12"),
        ("--legs 5 --rank 6", "up to rank 5"),
        ("--legs 1 --values coefficients --rank 1", "asks for nothing"),
    ],
)
def test_bad_input_leaves_the_output_alone(capsys, tmp_path, words, cause):
    file = tmp_path / "old.jsonl"
    file.write_text("old")
    assert main(["points", *words.split(), "-o", str(file)]) == 2
    assert cause in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
