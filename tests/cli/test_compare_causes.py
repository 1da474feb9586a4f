"""What the terminal says of failures."""

import csv
import io
import json
from pathlib import Path

import pytest

from golem_mp.cli import main
from tests.comparison.support import changed, massless_bubble, massless_triangle

WRONG_BRANCHES = Path(__file__).parents[1] / "comparison" / "wrong-branches.csv"
"""C0 = ln²x/2s in double precision, with four faults."""


@pytest.fixture
def report(tmp_path, capsys):
    def compare(records):
        (tmp_path / "in").write_text("".join(json.dumps(record) + "\n" for record in records))
        main(["compare", str(tmp_path / "in")])
        return capsys.readouterr().out

    return compare


def test_each_wrong_row_gets_its_cause(capsys):
    assert main(["compare", str(WRONG_BRANCHES), "--format", "csv"]) == 1
    failed = [row for row in csv.DictReader(io.StringIO(capsys.readouterr().out)) if row["status"] == "failed"]
    words = {"bug1": "conjugate", "bug2": "ln(x20) + 2 pi i", "bug3": "ln|x20|", "bug4": "ln(x20) - 2 pi i"}
    assert [words[row["id"]] in row["explanation"] for row in failed] == [True] * 7


def test_a_failure_shows_both_numbers_and_the_point(report):
    values = [{"name": "B0", "laurent": [["1", "0"], ["2.5", "-nan"]]}, {"name": "B1", "error": "no"}]
    lines = [line.split() for line in report([{"invariants": [-1], "values": values}]).splitlines()]
    assert ["eps^0", "theirs", "2.5", "-", "nan", "i"] in lines
    assert ["B1", "eps^0", "theirs", "none"] in lines
    assert [float(line[1]) for line in lines if line[:1] == ["ours"]] == [1, 2, -1]
    assert ["at", '{"invariants":', "[-1]}"] in lines
    assert "theirs" not in report([massless_bubble(-1)])


def bubbles(wrong, right):
    spoiled = [changed(massless_bubble(s), lambda a, b, c: [a, b, c + 0.0123]) for s in wrong]
    return spoiled + [massless_bubble(s) for s in right]


def test_a_region_is_named_only_if_it_parts_failures_from_passes(report):
    assert "2 of 2 failures, and 0 of the 1 that pass, lie where p10 is time-like" in report(bubbles([2, 3], [-1]))
    assert "lie where" not in report(bubbles([2, 3], [-1, 5]))
    assert "lie where" not in report(bubbles([2, -3], [-1, 5]))
    assert "lie where" not in report(bubbles([2, 3], []))
    assert "9 of 10 failures, and 1 of the 10" in report(bubbles([-1, *range(1, 10)], [1, *range(-9, 0)]))


def test_passes_of_another_name_do_not_hide_a_region(report):
    triangles = [massless_triangle(7) | {"invariants": [7, 0, 0]}] * 3
    assert "B of rank 0: 2 of 2 failures" in report(bubbles([2, 3], [-1]) + triangles)
