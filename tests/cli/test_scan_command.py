import csv
import json
import os

import pytest

from golem_mp.cli import main
from tests.workloads import local_cluster

BUBBLE = ["--invariants", "s", "--masses2", "1,1"]
RECORD = '{"id": "=1+1", "invariants": ["s"], "masses2": ["m^2", "m^2"], "values": [{"name": "B0"}, {"name": "DB0"}]}\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_text(RECORD)
    return tmp_path


def test_a_singular_point_is_an_error_of_its_value_and_the_records_feed_back(folder, capsys):
    assert main(["scan", "in", "--vary", "s=0:8:3", "--set", "m=1", "-o", "out"]) == 1
    assert "s = 4: Landau singularity" in capsys.readouterr().err
    records = [json.loads(line) for line in (folder / "out").read_text().splitlines()]
    assert [record["parameters"] for record in records] == [{"m": "1", "s": s} for s in "048"]
    assert ["error" in record["values"][1] for record in records] == [False, True, False]
    assert float(records[1]["values"][0]["laurent"][2][0]) == 2
    assert main(["eval", "out"]) == 1
    again = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [record["values"] for record in again] == [record["values"] for record in records]


def test_csv_of_a_map(folder):
    assert main(["scan", "in", "--vary", "s=0:1:4", "--vary", "m=1:2:2", "-o", "out.CSV"]) == 0
    rows = list(csv.DictReader((folder / "out.CSV").read_text().splitlines()))
    assert len(rows) == 16
    assert (rows[4]["id"], rows[4]["s"], rows[4]["m"]) == ("'=1+1", "0.33333333333333333333", "1")
    assert float(rows[3]["re"]) == pytest.approx(1 / 24)  # DB0(0) = 1/(6 m²)
    assert (float(rows[0]["re_pole1"]), rows[0]["digits"]) == (1, "15")


def test_an_approach_reports_its_fits_and_resumes_with_them(folder, capsys):
    command = ["scan", "in", "--vary", "s=1:8", "--set", "m=1", "--approach", "--side", "below", "-o", "out"]
    assert main(command) == 0
    said = capsys.readouterr().out
    assert "normal threshold (1,2) at s = 4\n" in said
    assert "B0 from below: fitted exponent 0.500000, predicted exponent 1/2" in said
    assert "DB0 from below: fitted exponent -0.500000, predicted exponent -1/2" in said
    records = [json.loads(line) for line in (folder / "out").read_text().splitlines()]
    assert [float(record["distance"]) for record in records] == [-float(f"1e-{n}") for n in range(1, 51)]
    assert records[-1]["values"][1]["fit"]["exponent"] == -0.5
    assert main([*command, "--resume", "--plot", "out.svg"]) == 0
    assert capsys.readouterr().out == said
    assert "fitted exponent −0.5000" in (folder / "out.svg").read_text(encoding="utf-8")
    assert main(["eval", "out", "-o", "again"]) == 0


def test_standard_output_holds_only_records(capsys):
    assert main(["scan", *BUBBLE, "--name", "B0", "--vary", "s=1:8:2", "--approach", "4.1", "--closest", "1e-9"]) == 0
    out, err = capsys.readouterr()
    assert [json.loads(line)["distance"] for line in out.splitlines()] == ["-0.1", "-1e-9", "0.1", "1e-9"]
    assert "fitted exponent 0.5000" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["in"], "--vary x=900"),
        (["in", "--vary", "s=1:2"], "line 1 (=1+1): the parameter m is not varied"),
        (["in", "--vary", "s=1:2", "--set", "m=1", "--set", "k=1"], "do not depend on k"),
        ([*BUBBLE, "--vary", "s=1"], "must be like x=900:1200"),
        ([*BUBBLE, "--vary", "s=1:2:2.5"], "whole number"),
        ([*BUBBLE, "--vary", "s=1,5:2"], "decimal point"),
        ([*BUBBLE, "--vary", "s=1:2", "--vary", "s=1:3"], "twice"),
        ([*BUBBLE, "--vary", "s=1:2", "--side", "below"], "--side needs --approach"),
        ([*BUBBLE, "--vary", "s=1:5", "--approach", "--refine"], "does not go with"),
        ([*BUBBLE, "--vary", "s=1:2", "--plot", "a.txt"], "must end in"),
        ([*BUBBLE, "--vary", "s=1:2", "--plot", "a.png", "-o", "./a.png"], "would overwrite"),
        ([*BUBBLE, "--vary", "s=1:2", "--name", "C0"], "unknown name"),
    ],
)
def test_bad_input(arguments, cause, capsys, folder):
    assert main(["scan", *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert os.listdir(folder) == ["in"]


def test_a_cluster_gives_the_bytes_of_one_job(folder):
    command = ["scan", "in", "--vary", "s=1:8:3", "--set", "m=sqrt(2)/2", "--approach", "--closest", "1e-12"]
    with local_cluster(folder / "dask") as cluster:
        assert main([*command, "-o", "many", "--scheduler", cluster.scheduler_address]) == 0
    assert main([*command, "-o", "one"]) == 0
    assert (folder / "many").read_bytes() == (folder / "one").read_bytes()
