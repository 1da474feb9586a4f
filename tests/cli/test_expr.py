"""`golem-mp expr`, and expressions in the other commands."""

import json

import pytest

from golem_mp.cli import main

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
    assert out.startswith("1.796257849342e-1\n  digits: 13\n  cancelled: 2.4 digits, most between 2 (4-D)")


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
