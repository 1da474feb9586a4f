import json
import os
import select
import signal
import subprocess
import sys

import mpmath
import pytest

from golem_mp.cli import main, progress
from golem_mp.cli.commands import eval as evaluate
from tests.support import PAPER_HEXAGON, assert_series
from validation.references import FOLDER

BUBBLE = {"id": "good", "invariants": ["-3"], "values": [{"name": "A2,0"}]}
SMALL_GRAM = {"invariants": [1, 1, 1, 1, 9, "-4.99"], "values": [{"name": "A4,4", "labels": [1, 2, 2, 4]}]}
COMMAND = [sys.executable, "-m", "golem_mp", "eval"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs pipes, signals and terminals")


@pytest.fixture
def source(tmp_path):
    return tmp_path / "in.jsonl"


@pytest.fixture
def run(source, capsys):
    def evaluate_records(records, *flags):
        source.write_text("".join(json.dumps(record) + "\n" for record in records))
        status = main(["eval", str(source), *map(str, flags)])
        out, err = capsys.readouterr()
        return status, [json.loads(line) for line in out.splitlines()], err

    return evaluate_records


def series(value):
    return [mpmath.mpc(*pair) for pair in value["laurent"]]


def test_a_result_has_its_digits_and_can_be_fed_back(run):
    request = BUBBLE | {"tags": ["a", 1], "source": "=text"}
    status, (result,), err = run([request], "--digits", 60)
    assert (status, err) == (0, "")
    assert result | {"values": 0} == request | {"values": 0}
    assert result["values"][0]["digits"] == 60
    assert_series(series(result["values"][0]), [0, 1, 2 - mpmath.log(3)], 60)
    assert run([result]) == (0, [result], "")


def test_no_values_means_every_form_factor(run):
    _, (result,), _ = run([{"invariants": [0, 0, 0, 0, 5, -2]}])
    names = [value["name"] for value in result["values"]]
    assert len(names) == 70 + 15 + 1
    assert (names[0], names[-1]) == ("A4,0", "C4,4")


def test_fixed_precision_exits_1_when_short(run):
    status, (result,), err = run([SMALL_GRAM], "--backend", "float64", "--fixed", "--report", "--method", "reduce")
    (value,) = result["values"]
    assert status == 1
    assert "line 1" in err
    assert "det G" in err
    assert [attempt["backend"] for attempt in value["report"]["attempts"]] == ["float64"]
    status, (better,), _ = run([SMALL_GRAM], "--backend", "float64")
    assert status == 0
    assert value["digits"] < 8 <= better["values"][0]["digits"]
    assert_series(series(value), series(better["values"][0]), value["digits"])


def test_singular_values_are_errors_that_name_the_propagators(run):
    records = [json.loads(line) for line in (FOLDER / "traps.jsonl").read_text().splitlines()[-3:]]
    records[0]["values"].append({"name": "A2,0"})
    status, results, err = run(records)
    assert status == 1
    assert len(err.splitlines()) == 3
    for result, propagators in zip(results, ("1, 2", "1, 2, 3", "1, 2, 3, 4"), strict=True):
        assert f"Landau singularity of propagators {propagators}:" in result["values"][0]["error"]
    assert_series(series(results[0]["values"][1]), [0, 1, 2], 15)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"invariants": [float("nan")]}, "not finite"),
        ({"mu2": 0}, "mu2"),
        ({"masses2": ["1+1j", 0]}, "wrong sign"),
        ({"mass2": [1, 1]}, "unknown key 'mass2': did you mean 'masses2'"),
        ({"s": [[0]]}, "exactly one of"),
        ({"exact": "yes"}, "true or false"),
        ({"order": 7}, "order = 7"),
        ({"digits": 20000}, "10,000"),
        ({"invariants": [0] * 10**5}, "limits of 10 legs"),
        ({"values": "A2,0"}, "must be a list"),
        ({"values": ["A2,0"]}, "value 1: it must be an object"),
        ({"values": [{}]}, "needs a name"),
        ({"values": [{"name": "Z"}]}, "unknown name"),
        ({"values": [{"name": "B00000"}]}, "unknown name"),
        ({"values": [{"name": "A2,0"}, {"name": "A2,1", "label": [1]}]}, "value 2: unknown key 'label'"),
        ({"values": [{"name": "A2,0", "dim": 6}]}, "dim does not go"),
        ({"values": [{"name": "A1,1", "labels": [2], "pinch": [2]}]}, "pinched"),
        ({"values": [{"name": "T", "indices": [0]}]}, "offsets or momenta"),
    ],
)
def test_bad_input_costs_one_line_and_no_other_record(run, change, cause):
    status, results, err = run([BUBBLE, BUBBLE | {"id": "bad\n\x1b"} | change, BUBBLE])
    assert status == 2
    assert [result["id"] for result in results] == ["good", "good"]
    assert err.startswith(r"golem-mp: error: line 2 (bad\n\x1b): ")
    assert err.count("\n") == 1
    assert cause in err


def test_a_key_given_twice(source, capsys):
    source.write_text('{"s": [[1]], "mu2": 1, "mu2": 2}')
    assert main(["eval", str(source)]) == 2
    assert "line 1: the key 'mu2' is given twice" in capsys.readouterr().err


def test_a_width_after_a_space_is_not_another_mass(capsys):
    assert main(["eval", "--invariants", "1", "--masses2", "6400 -1.6e+2i 1-2i", "--rank", "0"]) == 0
    assert json.loads(capsys.readouterr().out)["masses2"] == ["6400 -1.6e+2i", "1-2i"]


def test_results_describe_the_point_that_was_evaluated(run):
    record = {"invariants": [1.08e-16, 2, 5], "values": [{"name": "A3,0"}]}
    _, (warned,), err = run([record])
    assert "warning: line 1: invariant p10 misses zero" in err
    _, (literal,), err = run([record], "--exact")
    assert (err, literal["exact"], literal["values"]) == ("", True, warned["values"])
    status, (snapped,), err = run([record], "--snap")
    assert (status, snapped["invariants"]) == (0, ["0", "2", "5"])
    assert "snapped" in err
    assert series(snapped["values"][0])[1] != 0 == series(warned["values"][0])[1]
    assert run([snapped])[1][0]["values"] == snapped["values"]


def test_a_repair_is_reported(run):
    status, (result,), err = run([{"momenta": PAPER_HEXAGON, "values": [{"name": "A6,0"}]}])
    assert status == 0
    assert result["notes"][0] in err
    assert "legs 3, 4, 5, 6 on shell" in err


@pytest.mark.parametrize(
    "flags",
    [
        ["--invariants", "-3", "--rank", "0"],
        ["--s", "0 -3; -3 0", "--name", "I"],
        ["--s", "[[0, -3], [-3, 0]]", "--name", "a2,0"],
        ["--offsets", "-1,2,0,0;0,0,0,0", "--masses2", "(0,0) 0", "--name", "B0"],
        ["--momenta", "1,2,0,0; -1,-2,0,0", "--mu2", "1.d0", "--name", "A2,0"],
        ["--invariants", "-3,7,8", "--pinch", "3", "--rank", "0"],
    ],
)
def test_a_point_from_flags(flags, capsys):
    assert main(["eval", *flags]) == 0
    (value,) = json.loads(capsys.readouterr().out)["values"]
    assert_series(series(value), [0, 1, 2 - mpmath.log(3)], 15)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "give a FILE"),
        (["missing.jsonl"], "missing.jsonl: No such file"),
        (["in.jsonl", "--invariants", "2"], "does not go with the file"),
        (["--invariants", "1", "--digits", "many"], "whole number"),
        (["--invariants", "1", "--digits", "10001"], "limit"),
        (["--invariants", "1", "--backend", "quad"], "unknown backend"),
        (["--invariants", "1", "--labels", "1"], "need a --name"),
        (["--invariants", "1", "-o", "no/such/folder"], "cannot write"),
        (["--invariants", "1", "-o", "new/"], "is a folder"),
        (["--masses2", "1"], "exactly one of"),
        ([os.devnull], "holds no record"),
    ],
)
def test_bad_command_lines(flags, cause, capsys):
    assert main(["eval", *flags]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_output_replaces_an_earlier_result_only_on_success(run, tmp_path):
    out = tmp_path / "out.jsonl"
    out.write_text("earlier\n")
    assert run([{}], "-o", out)[0] == 2
    status, _, err = run([BUBBLE, {}], "-o", out)
    assert (status, out.read_text()) == (2, "earlier\n")
    assert "out.jsonl.partial" in err
    assert json.loads((tmp_path / "out.jsonl.partial").read_text())["id"] == "good"
    assert run([BUBBLE, BUBBLE], "-o", out) == (0, [], "")
    assert len(out.read_text().splitlines()) == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.jsonl", "out.jsonl", "out.jsonl.partial"]


@posix
def test_output_never_is_the_input(run, source, tmp_path):
    link = tmp_path / "link"
    link.symlink_to(source)
    for name in (source, link):
        status, _, err = run([BUBBLE], "-o", name)
        assert (status, json.loads(source.read_text())) == (2, BUBBLE)
        assert "the input itself" in err
    with source.open() as stdin:
        assert subprocess.run([*COMMAND, "-", "-o", source], stdin=stdin, capture_output=True).returncode == 2
    with source.open("a") as stdout:
        assert subprocess.run([*COMMAND, source], stdout=stdout, stderr=subprocess.DEVNULL).returncode == 2


def test_an_interruption_keeps_what_was_finished(run, tmp_path, monkeypatch):
    out, results = tmp_path / "out", evaluate._results
    out.write_text("earlier")

    def interrupt_the_second(request, *rest):
        if "id" not in request.record:
            raise KeyboardInterrupt
        return results(request, *rest)

    monkeypatch.setattr(evaluate, "_results", interrupt_the_second)
    assert run([BUBBLE, SMALL_GRAM], "-o", out)[0] == 130
    assert out.read_text() == "earlier"
    assert json.loads((tmp_path / "out.partial").read_text())["id"] == "good"


@posix
def test_records_stream_one_at_a_time():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "-"], text=True, **pipes) as process:
        for _ in range(2):
            print(json.dumps(BUBBLE), file=process.stdin, flush=True)
            assert select.select([process.stdout], [], [], 120)[0]
            assert json.loads(process.stdout.readline())["id"] == "good"
        process.stdout.close()
        print(json.dumps(BUBBLE), file=process.stdin, flush=True)
        assert process.stderr.read() == ""
    assert process.returncode == 141


@posix
def test_a_terminal_gets_a_table_and_progress(source):
    endless = {"invariants": [1, 2, 3, 5, 19, -7], "masses2": [1, 2, 3, 4], "digits": 1500}
    source.write_text(f"{json.dumps(BUBBLE)}\n{json.dumps(endless)}\n")
    ours, theirs = os.openpty()
    with subprocess.Popen([*COMMAND, source, "--method", "ray"], stdout=theirs, stderr=theirs) as process:
        screen = ""
        while "at line 2" not in screen and select.select([ours], [], [], 120)[0]:
            screen += os.read(ours, 4096).decode()
        process.send_signal(signal.SIGKILL)
    os.close(ours)
    os.close(theirs)
    assert "eps^0    9.0138771133189e-1" in screen
    assert "1 done, at line 2" in screen


def test_a_log_gets_progress_lines(run, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_INTERVAL", 0.001)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    _, _, err = run([{"invariants": [1, 2, 3, 5, 19, -7], "masses2": [1, 2, 3, 4]}], "--digits", 60)
    assert err.startswith("golem-mp: 0 done, at line 1")
