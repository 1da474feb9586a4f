import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import mpmath
import pytest

from golem_mp.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
B0 = [{"name": "B0"}]
EVERY_KIND = [
    {"id": "=1+1", "invariants": [-3], "values": B0, "tags": ["a", 1], "source": "two\nlines"},
    {"id": "# no comment", "invariants": [], "values": [{"name": "A0"}]},
    {"invariants": ["1e-20", 0, -7], "mu2": "1/3", "values": [{"name": "C0"}]},
    {"invariants": [5, "2 * x", "sqrt(2)"], "masses2": ["1 - 0.1i", 2, "(3, -1)"], "parameters": {"x": "1/3"}},
    {"s": [[-2, 1.5], [1.5, -2]], "convention": "collier", "values": [{"name": "I", "dim": 6, "labels": [1, 2]}]},
    {"momenta": [[2, 0, 0, "0.5"], [-2, 0, 0, "-0.5"]], "values": [{"name": "T", "indices": [0], "shifts": [1]}]},
    {"offsets": [[1, 0, 0, 0], [0, 0, 0, 0]], "values": [{"name": "A2,2", "labels": [1, 1], "part": "rational"}]},
    {"invariants": [-1, -2, -3], "epsilon": "1/10", "values": [{"name": "A2,0", "pinch": [2]}]},
]


@pytest.fixture
def run(tmp_path, capsys):
    def command(name, content, *flags):
        text = content if isinstance(content, str) else "".join(json.dumps(record) + "\n" for record in content)
        (tmp_path / "in").write_text(text)
        status = main([name, str(tmp_path / "in"), *map(str, flags)])
        return status, *capsys.readouterr()

    return command


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def values_of(text):
    return [value["laurent"] for line in text.splitlines() for value in json.loads(line)["values"]]


@pytest.mark.parametrize("text", ["name,p10\nB0,-3\n", "name;p10;re;im\nB0;-3,0;?;\n", "name,p10,re\nB0,-sqrt(9)\n"])
def test_a_request_needs_no_values(run, text):
    status, out, err = run("eval", text, "--format", "csv", "--digits", 30)
    (row,) = rows_of(out)
    assert (status, err, row["digits"]) == (0, "", "30")
    assert abs(mpmath.mpf(row["re_eps0"]) - 2 + mpmath.log(3)) < 1e-30
    assert (float(row["re_eps-1"]), float(row["uv_pole"])) == (1, 1)


def test_the_output_passes_through_eval_and_compare(run):
    status, table, err = run("eval", EVERY_KIND, "--format", "csv")
    assert (status, err) == (0, "")
    assert rows_of(table)[0]["id"] == "'=1+1"
    assert run("eval", table, "--format", "csv") == (0, table, "")
    records = run("eval", table)[1]
    assert values_of(records) == values_of(run("eval", EVERY_KIND)[1])
    assert [json.loads(line).get("id") for line in records.splitlines()[:2]] == ["=1+1", "# no comment"]
    status, out, err = run("compare", table, "--require", 14)
    assert (status, err) == (0, "")
    assert f"{len(rows_of(table))} of {len(rows_of(table))} values" in out


def test_a_singular_value_keeps_its_row(run):
    status, table, _ = run("eval", "name,p10,m0sq,m1sq\nDB0,4,1,1\n", "--format", "csv")
    assert (status, rows_of(table)[0]["re_eps0"]) == (1, "")
    assert run("compare", table)[0] == 0


def test_the_first_record_or_the_flag_sets_the_orders(run):
    records = [{"invariants": [-1], "order": order, "values": B0} for order in (1, 0, 2)]
    status, table, err = run("eval", records, "--format", "csv")
    assert (status, [bool(row["re_eps+1"]) for row in rows_of(table)]) == (2, [True, False])
    assert "line 3: the CSV's columns end at eps^1" in err
    assert run("compare", table)[0] == 0
    status, table, _ = run("eval", records, "--format", "csv", "--order", 2)
    assert (status, len(rows_of(table))) == (0, 3)
    assert run("eval", table, "--format", "csv")[1] == table


def test_what_csv_cannot_hold(run):
    status, out, err = run("eval", EVERY_KIND, "--format", "csv", "--report")
    assert (status, out) == (2, "")
    assert "--format records" in err


def test_a_bad_value_is_named_by_its_own_row(run):
    status, _, err = run("eval", "name,p10\nB0,1\nQ7,1\n")
    assert status == 2
    assert "error: line 3: unknown name" in err


def test_a_comment_that_lists_keys_is_no_header(run):
    status, out, _ = run("eval", '# id, name, invariants\n\n{"invariants": [-1], "values": [{"name": "B0"}]}\n')
    assert (status, len(values_of(out))) == (0, 1)


def test_a_name_that_ends_in_csv_with_jobs_and_resume(run, tmp_path):
    text, out = (EXAMPLES / "looptools.csv").read_text(), tmp_path / "out.csv"
    assert run("eval", text, "-o", out, "--jobs", 2)[0] == 0
    whole = out.read_text()
    assert whole == run("eval", text, "--format", "csv")[1]
    out.unlink()
    (tmp_path / "out.csv.partial").write_text("".join(whole.splitlines(keepends=True)[:3]))
    assert run("eval", text, "-o", out, "--resume")[0] == 0
    assert out.read_text() == whole


def test_standard_input():
    command = [sys.executable, "-m", "golem_mp", "eval", "-", "--format", "csv"]
    done = subprocess.run(command, input="name,p10\nB0,-1\n", capture_output=True, text=True, check=True)
    assert float(rows_of(done.stdout)[0]["re_eps0"]) == 2


def test_what_is_known_of_the_momenta_is_kept(run):
    """The outgoing leg has p² = 4 only to seven digits."""
    text = "name,momenta\nB0,2.236068 0 0 1; 2.236068 0 0 1\n"
    status, table, _ = run("eval", text, "--format", "csv", "--incoming", 1, "--leg-masses2", "4,null")
    (row,) = rows_of(table)
    assert (status, row["incoming"], row["leg_masses2"]) == (0, "1", "4 null")
    assert abs(float(row["re_eps0"]) - 2 + mpmath.log(4)) < 1e-14
    assert run("eval", table, "--format", "csv")[1] == table
    assert run("compare", table, "--require", 14)[0] == 0
