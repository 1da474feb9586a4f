"""`golem-mp expr`, and expressions in the other commands."""

import json
import math
import pickle
from pathlib import Path

import mpmath
import pytest

from golem_mp.cli import main
from golem_mp.singularities import approach, scan

HIGGS = "2 (4-D)/(D-2) B0[s,m^2,m^2] +\n  (4 m^2-s) C0[0,0,s,m^2,m^2,m^2]\n"
POINT = ["--set", "m=173", "--set", "s=125^2"]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "higgs.m").write_text(HIGGS)
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def finite_part(line):
    return float(json.loads(line)["values"][0]["laurent"][2][0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_editors_save_it(run, tmp_path, encoding):
    (tmp_path / "saved.txt").write_text(f"(* Müller's amplitude *)\n{HIGGS}", encoding=encoding, newline="\r\n")
    status, out, err = run("expr", "saved.txt", *POINT)
    assert (status, err) == (0, "")
    assert finite_part(out) == pytest.approx(0.1796257849342, rel=1e-12)


def test_the_table_says_what_cancelled(run):
    status, out, _ = run("expr", "higgs.m", *POINT, "--format", "table", "--digits", "13")
    assert status == 0
    assert out.startswith("1.796257849342e-1\n  digits: 13\n  cancelled: 1.3 digits, most between 2 (4-D)")


def test_a_leading_minus_a_limit_and_advice(run):
    status, out, err = run("expr", "-(PVA[0,a]-PVA[0,b])/(a-b)", "--set", "a=1", "--set", "b=1", "--set", "c=1")
    assert (status, json.loads(out)["values"][0]["limit"]) == (0, ["a"])
    assert json.loads(out)["values"][0]["laurent"][1][0].startswith("-2.0000")
    assert all(words in err for words in ("limit along a", "does not depend on c", "convention msbar"))


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["higgs.m"], 2, "higgs.m: 2 symbols have no value: s, m"),
        (["missing.m"], 2, "missing.m: No such file"),
        (["1 + "], 2, "line 1, column 4"),
        (["higgs.m", *POINT, "-o", "higgs.m"], 2, "is the input itself"),
        (["higgs.m", *POINT, "--limit", "x"], 2, "no parameter of the expression"),
        (["1/x", "--set", "x=0"], 1, "has no limit"),
        (["1/eps^3"], 1, "starts at eps^-3"),
    ],
)
def test_faults(run, tmp_path, arguments, status, message):
    found, out, err = run("expr", *arguments)
    assert (found, out) == (status, "")
    assert message in err
    assert (tmp_path / "higgs.m").read_text() == HIGGS


def higgs(s, m):
    return 2 - (4 * m**2 - s) * 2 / s * mpmath.asin(mpmath.sqrt(s) / (2 * m)) ** 2


def test_a_scan_is_fed_back_to_compare_and_eval(run):
    scan = ["scan", "--expression", "higgs.m", "--set", "m=1", "--vary", "s=1:3:3", "--digits", "20"]
    assert run(*scan, "-o", "scan.jsonl")[0] == run(*scan, "-o", "scan.csv")[0] == 0
    lines = Path("scan.jsonl").read_text().splitlines()
    assert list(map(finite_part, lines)) == pytest.approx([float(higgs(s, 1)) for s in (1, 2, 3)], rel=1e-14)
    assert run("compare", "scan.jsonl", "--require", "20")[0] == 0
    assert run("compare", "scan.csv", "--expression", "higgs.m", "--set", "m=1", "--require", "20")[0] == 0
    status, out, _ = run("eval", "scan.jsonl")
    assert (status, list(map(finite_part, out.splitlines()))) == (0, list(map(finite_part, lines)))


def test_a_scan_takes_limits_and_goes_on_after_a_point_without_one(run):
    status, out, err = run("scan", "--expression", "-(B0[0,1,1]-B0[0,1,b])/(1-b)/(b-2)", "--vary", "b=1:3:3")
    first, second, _ = out.splitlines()
    assert (status, finite_part(first)) == (1, -0.5)
    assert "no limit" in json.loads(second)["values"][0]["error"]
    assert "b = 1: 1-b is zero here, so this is the limit along b" in err


def test_the_singularities_of_an_expression_are_those_of_its_integrals():
    options = {"parameters": {"m": "Re[1 - I]"}, "digits": 8}
    found = pickle.loads(pickle.dumps(scan(HIGGS, {"s": (1, 7, 3)}, refine=1, **options)))
    assert {zero.exact for zero in found.singularities} == {4}
    assert len(found) == 5
    assert complex(found[0].value[0]) == pytest.approx(float(higgs(1, 1)), rel=1e-8)
    (fit,) = approach("D B0[s,m,m]", {"s": (1, 7, 2)}, side="below", closest="1e-12", **options).fits
    assert fit.exponent == pytest.approx(0.5, abs=1e-4)


def test_compare_names_the_cancellation(run):
    rows = [f"1;{m};{2 - (4 * m**2 - 1) * 2 * math.asin(0.5 / m) ** 2!r}".replace(".", ",") for m in (3.0, 1e6)]
    Path("mine.csv").write_text("\n".join(["s [GeV^2];M;re", *rows, f"1;1;{-float(higgs(1, 1))}".replace(".", ",")]))
    status, out, _ = run("compare", "mine.csv", "--expression", "higgs.m", "--format", "records")
    reports = [json.loads(line)["values"][0]["report"] for line in out.splitlines()]
    assert (status, [report["cause"] for report in reports]) == (1, [None, "cancellation", "sign"])
    assert "between 2 (4-D)/(D-2) B0[s,m^2,m^2] and" in reports[1]["explanation"]


def test_compare_measures_a_zero_against_its_terms(run):
    record = {"expression": "A0[m] - m B0[0,0,m]", "parameters": {"m": 1e6}, "values": [{"laurent": [[3e-9, 0]]}]}
    Path("zero.jsonl").write_text(json.dumps(record))
    assert [run("compare", "zero.jsonl", "--require", digits)[0] for digits in ("14", "17")] == [0, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "x=1:2"], "2 symbols have no value: s, m"),
        (["--vary", "x=1:2", *POINT], "does not depend on x"),
        (["--vary", "s=1:2", *POINT], "both varied and given"),
        (["--vary", "s=1:2", "--set", "m=1", "--prove"], "cannot be proved"),
        (["--vary", "s=1:2", "--set", "m=1", "--invariants", "s"], "does not go with --expression"),
        (["--vary", "s=1:2", "--set", "m=1", "-o", "higgs.m"], "holds the expression"),
    ],
)
def test_faults_of_a_scan(run, arguments, message):
    status, _, err = run("scan", "--expression", "higgs.m", *arguments)
    assert status == 2
    assert message in err
