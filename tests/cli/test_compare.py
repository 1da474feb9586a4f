import csv
import io
import json
import sys

import pytest

from golem_mp.cli import main
from tests.comparison.support import changed, higgs_triangle, massless_bubble
from validation.references import FILES, FOLDER


@pytest.fixture
def run(tmp_path, capsys):
    def compare(content, *flags):
        text = content if isinstance(content, str) else "".join(json.dumps(record) + "\n" for record in content)
        (tmp_path / "in").write_text(text)
        status = main(["compare", str(tmp_path / "in"), *map(str, flags)])
        return status, *capsys.readouterr()

    return compare


@pytest.mark.parametrize("name", FILES)
def test_a_sample_of_each_reference_file_passes(run, name):
    status, out, _ = run("\n".join((FOLDER / f"{name}.jsonl").read_text().splitlines()[3::17]), "--require", 6)
    assert status == 0
    assert out.endswith("reach 6 digits\n")


def test_a_flipped_imaginary_part_is_named(run):
    records = [json.loads(line) for line in (FOLDER / "qcdloop.jsonl").read_text().splitlines()[100:103]]
    finite = records[1]["values"][0]["laurent"][2]
    finite[1] = f"-{finite[1]}".replace("--", "")
    status, out, _ = run(records, "--show", "none")
    (line,) = (line for line in out.splitlines() if "FAILED" in line)
    assert status == 1
    assert records[1]["id"] in line
    assert "complex conjugate" in line


def test_require_decides_the_status(run):
    record = changed(higgs_triangle(), lambda *series: series, digits=9)
    assert [run([record], "--require", digits)[0] for digits in (8, 12)] == [0, 1]


def test_a_bad_row_costs_only_itself(run):
    status, out, err = run("name,p10,re\nB0,-1,2\nB0,-2,two\nB0,-3,NaN\nB0,-4,1\nB7,-4,1\n")
    assert status == 2
    assert [line.split(": ")[2] for line in err.splitlines()] == ["line 3", "line 6"]
    assert out.endswith("1 of 2 values at 2 points reach 6 digits; 1 failed; 2 bad records left out\n")


@pytest.mark.parametrize("flags", [["--require", "0"], ["--require", "x"], ["--plot", "a.txt"], ["--worst", "-1"]])
def test_bad_flags(run, flags):
    status, out, err = run([higgs_triangle()], *flags)
    assert (status, out, err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("text", ["", "name,p10,re\n", '{"invariants": [1]}', "[1, 2]"])
def test_nothing_to_compare_is_bad_input(run, text):
    assert run(text)[:2] == (2, "")


def test_csv_output_keeps_text_and_numbers(run, tmp_path):
    assert run([higgs_triangle() | {"id": "=1+1"}], "-o", tmp_path / "out.csv")[0] == 0
    (row,) = csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text()))
    assert (row["id"], row["status"]) == ("'=1+1", "passed")
    assert float(row["reference_re_eps0"]) == pytest.approx(float(higgs_triangle()["values"][0]["laurent"][2][0]))
    assert float(row["digits"]) > 15


@pytest.mark.parametrize(
    "content", ["name,labels,p10,re\na21,2,-1,+1.\n", [changed(massless_bubble(-1), lambda *s: [-z for z in s])]]
)
def test_records_that_are_written_can_be_compared_again(run, content):
    status, out, _ = run(content, "-o", "-")
    assert (status, json.loads(out)["values"][0]["report"]["cause"]) == (1, "sign")
    assert run(out, "-o", "-")[:2] == (1, out)


def test_standard_input(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"name p10 re\nB0 -1 2\n")))
    assert main(["compare", "-"]) == 0
    assert "1 of 1 value" in capsys.readouterr().out


def test_plot(run, tmp_path):
    assert run([higgs_triangle(), massless_bubble(2)], "--plot", tmp_path / "digits.svg")[0] == 0
    assert "correct digits" in (tmp_path / "digits.svg").read_text()


def test_the_input_is_never_overwritten(run, tmp_path):
    status, _, err = run([higgs_triangle()], "-o", tmp_path / "in")
    assert (status, json.loads((tmp_path / "in").read_text())) == (2, higgs_triangle())
    assert "input itself" in err
