import json
import os
import signal
import subprocess
import sys

import pytest

from golem_mp import parallel
from golem_mp.cli import main
from golem_mp.cli.commands import eval as evaluate
from golem_mp.cli.progress import Progress
from golem_mp.parallel import WorkerError
from tests.support import PAPER_HEXAGON
from tests.workloads import children, is_running, linux, posix, until

COMMAND = [sys.executable, "-m", "golem_mp", "eval"]
BUBBLES = [{"invariants": [-n], "masses2": [1, 2]} for n in range(1, 13)]
SINGULAR = {"invariants": [0, -2, 0, -3, 6, 1], "values": [{"name": "A4,0"}]}
REPAIRED = {"momenta": PAPER_HEXAGON, "values": [{"name": "A6,0"}]}
ENDLESS = {"invariants": [1, 2, 3, 5, 19, -7], "masses2": [1, 2, 3, 4], "digits": 9000}


@pytest.fixture(autouse=True)
def folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(os.path.abspath, sys.path)))
    monkeypatch.setenv("TMPDIR", str(tmp_path_factory.mktemp("temporary")))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(folder, capsys, monkeypatch):
    """Runs eval on the records, and notes in `run.computed` how many it computed. It is interrupted after `stop`."""
    results = evaluate._results

    def command(records, *flags, stop=None):
        def counted(*arguments):
            if command.computed == stop:
                raise KeyboardInterrupt
            command.computed += 1
            return results(*arguments)

        command.computed = 0
        monkeypatch.setattr(evaluate, "_results", counted)
        save(folder, records)
        return main(["eval", "in", *map(str, flags)]), *capsys.readouterr()

    return command


def save(folder, records):
    (folder / "in").write_text("".join(f"{r if isinstance(r, str) else json.dumps(r)}\n" for r in records))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "in"}


def test_jobs_change_no_result_message_or_status(run):
    deep = '{"invariants": [1], "%s": ' + "[" * 700 + "]" * 700 + "}"
    awkward = ["{torn", '{"s": [[1]], "mu2": 1, "mu2": 2}', deep % "id", deep % "notes", {"invariants": [0.1]}]
    records = [REPAIRED, *BUBBLES, SINGULAR, *awkward, *BUBBLES]
    alone = run(records, "--report")
    assert (alone[0], len(alone[1].splitlines()), len(alone[2].splitlines())) == (2, 28, 5)
    assert run(records, "--report", "--jobs", 3) == alone


def test_a_record_that_kills_its_workers_is_an_error_result(run, monkeypatch):
    def all_lost(function, tasks, executor, lost):
        return (lost(task, WorkerError("it died")) for task in tasks)

    monkeypatch.setattr(parallel, "ordered_map", all_lost)
    status, out, err = run([SINGULAR], "--jobs", "2")
    assert (status, json.loads(out)["values"]) == (1, [{"name": "A4,0", "error": "it died"}])
    assert "line 1: A4,0: it died" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--jobs", "0"], "between 1 and"),
        (["--jobs", "many"], "whole number"),
        (["--scheduler", ""], "needs an address"),
        (["--scheduler", "8786"], "needs an address"),
        (["--resume"], "needs -o OUT"),
        (["--resume", "-o", "-"], "needs -o OUT"),
        (["--resume", "-o", os.devnull], "needs -o OUT"),
        (["--resume", "-o", "in"], "the input itself"),
        (["--resume", "-o", "no/such"], "cannot write"),
        (["--jobs", "-1", "-o", "out"], "between 1 and"),
    ],
)
def test_bad_flags(run, folder, flags, cause):
    status, out, err = run(BUBBLES, *flags)
    assert (status, out, err.count("\n"), contents(folder)) == (2, "", 1, {})
    assert cause in err


@pytest.mark.parametrize("form", ["records", "table"])
@pytest.mark.parametrize("torn", [b"", b'{"invari', b"\0" * 9000])
def test_resume_redoes_nothing_and_remembers_the_status(run, folder, form, torn):
    records, flags = [SINGULAR, *BUBBLES], ("--format", form, "-o", "out", "--resume")
    _, whole, messages = run(records, *flags[:2])
    assert run(records, *flags[:-1], stop=3)[0] == 130
    assert run(records, *flags, stop=4)[0] == 130
    for name in ("out.partial", ".out.partial.journal"):
        with (folder / name).open("ab") as file:
            file.write(torn)
    status, _, err = run(records, *flags)
    assert (status, run.computed, (folder / "out").read_text()) == (1, 6, whole)
    assert err.endswith(messages)

    before, stamp = contents(folder), (folder / "out").stat().st_mtime_ns
    assert (run(records, *flags)[0], run.computed) == (1, 0)
    assert (contents(folder), (folder / "out").stat().st_mtime_ns) == (before, stamp)
    assert before.keys() == {"out", ".out.journal"}


@pytest.mark.parametrize("stop", [5, None])
@pytest.mark.parametrize(
    ("records", "flags", "cause"),
    [
        (BUBBLES, ["--digits", 20], "made without --digits, and this run is with --digits 20"),
        (BUBBLES, ["--snap"], "with --snap"),
        (BUBBLES, ["--format", "table"], "with --format records"),
        (BUBBLES[1:], [], "other input"),
        ([*BUBBLES, SINGULAR], [], "other input"),
    ],
)
def test_resume_refuses_another_request(run, folder, records, flags, cause, stop):
    run(BUBBLES, "-o", "out", "--resume", stop=stop)
    before = contents(folder)
    status, _, err = run(records, "-o", "out", "--resume", *flags)
    assert (status, run.computed, contents(folder)) == (2, 0, before)
    assert cause in err


def test_resume_refuses_records_that_were_edited(run, folder):
    run(BUBBLES, "-o", "out", stop=5)
    partial = folder / "out.partial"
    partial.write_text(partial.read_text().replace("[-3]", "[-4]"))
    before = contents(folder)
    assert "record 3 was changed" in run(BUBBLES, "-o", "out", "--resume")[2]
    assert contents(folder) == before


@pytest.mark.parametrize("text", ["my thesis", "my thesis\r" * 900])
def test_a_journal_does_not_vouch_for_what_took_the_place_of_its_file(run, folder, text):
    run(BUBBLES, "-o", "out", "--resume")
    (folder / "out").write_bytes(text.encode())
    assert (run(BUBBLES, "-o", "out", "--resume")[0], (folder / "out").read_bytes()) == (2, text.encode())


@pytest.mark.parametrize("has_journal", [True, False])
@pytest.mark.parametrize("share", [0, 0.4, 1])
def test_a_file_that_was_cut_is_completed(run, folder, has_journal, share):
    run(BUBBLES, "-o", "out", *["--resume"] * has_journal)
    whole = (folder / "out").read_bytes()
    (folder / "out").write_bytes(kept := whole[: int(len(whole) * share)])
    assert run(BUBBLES, "-o", "out", "--resume")[0] == 0
    assert (folder / "out").read_bytes() == whole
    assert run.computed == len(BUBBLES) - has_journal * kept.count(b"\n")


@pytest.mark.parametrize("records", [BUBBLES[:4], [*BUBBLES[:4], SINGULAR], BUBBLES[1:], None])
def test_a_file_with_no_journal_must_be_reproduced(run, folder, records):
    run(BUBBLES, "-o", "out")
    if records is None:
        (folder / "out").write_text("my thesis")
    before = contents(folder)
    status, _, err = run(records or BUBBLES, "-o", "out", "--resume")
    assert (status, contents(folder)) == (2, before)
    assert "cannot resume out" in err


def test_resume_finds_its_own_among_the_unfinished_files(run, folder):
    (folder / "out").write_text("earlier")
    run(BUBBLES, "-o", "out", "--digits", 30, stop=8)
    run(BUBBLES, "-o", "out", stop=2)
    other = (folder / "out.partial").read_bytes()
    assert (run(BUBBLES, "-o", "out", "--resume")[0], run.computed) == (0, 10)
    assert ((folder / "out").read_text(), (folder / "out.partial").read_bytes()) == (run(BUBBLES)[1], other)


@posix
def test_a_pipe_is_checked_record_by_record(run, folder):
    run(BUBBLES, "-o", "out", stop=5)
    text = (folder / "in").read_text()
    for given, status in ((text.replace("-4", "-40"), 2), (text, 0)):
        command = [*COMMAND, "-", "-o", "out", "--resume"]
        assert subprocess.run(command, input=given, text=True, capture_output=True).returncode == status
    assert (folder / "out").read_text() == run(BUBBLES)[1]


@pytest.mark.parametrize("form", ["records", "table", "csv"])
@pytest.mark.parametrize(("stop", "missing"), [(1, 1), (1, 30), (4, 1), (4, 30), (4, 150)])
def test_a_record_that_a_kill_tore_is_written_again(run, folder, form, stop, missing):
    flags = ("--format", form, "-o", "out", "--resume")
    _, whole, _ = run(BUBBLES, *flags[:2])
    run(BUBBLES, *flags, stop=stop)
    os.truncate("out.partial", os.path.getsize("out.partial") - missing)
    assert (run(BUBBLES, *flags)[0], run.computed) == (0, len(BUBBLES) - stop + 1)
    assert (folder / "out").read_text() == whole


def test_the_hidden_copies_that_an_older_run_left_are_removed(run, folder):
    run(BUBBLES, "-o", "out", stop=5)
    (folder / ".out.partial.twin").write_text("torn")
    os.link("out.partial", ".out.partial.spare")
    assert (run(BUBBLES, "-o", "out", "--resume")[0], run.computed) == (0, 7)
    assert contents(folder).keys() == {"out", ".out.journal"}


def test_a_flag_that_an_older_run_did_not_know_counts_as_left_out(run, folder):
    run(BUBBLES, "-o", "out", stop=5)
    journal = folder / ".out.partial.journal"
    before, after = journal.read_text().split('"leg_masses2":"None",')
    journal.write_text(before + after)
    assert "with --leg-masses2 1" in run(BUBBLES, "-o", "out", "--resume", "--leg-masses2", 1)[2]
    assert (run(BUBBLES, "-o", "out", "--resume")[0], run.computed) == (0, 7)


def test_one_job_imports_nothing_for_long_runs():
    program = "import sys; from golem_mp.cli import main; main(['eval', '--invariants', '1']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "golem_mp.parallel" in modules
    assert not {"tqdm", "multiprocessing", "concurrent.futures", "distributed"} & set(modules)
    assert not {"numba", "golem_mp.expressions"} & set(modules)


@posix
def test_a_full_disk(run, folder):
    _, whole, _ = run(BUBBLES)
    limited = ["sh", "-c", 'ulimit -f 10; exec "$@"', "sh", *COMMAND, "in", "-o", "out"]
    assert "out.partial: File too large" in subprocess.run(limited, capture_output=True, text=True).stderr
    left = (folder / "out.partial").read_text()
    assert left.endswith("\n")
    assert (run(BUBBLES, "-o", "out", "--resume")[0], run.computed) == (0, len(BUBBLES) - left.count("\n"))
    assert (folder / "out").read_text() == whole


@linux
def test_killed_workers_and_a_killed_run(run, folder):
    records = BUBBLES * 25
    _, whole, _ = run(records)
    partial = folder / "out.partial"
    # The input stays open, so that the run cannot end before it is killed. Small batches keep the surviving worker
    # from reading to its end, where the run would wait for more with its results unwritten.
    program = "from golem_mp import parallel; parallel._LARGEST_BATCH = 4; from golem_mp.cli import main; main()"
    command = [sys.executable, "-c", program, "eval", "-", "-o", "out", "--jobs", "2"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        try:
            process.stdin.write((folder / "in").read_bytes())
            process.stdin.flush()
            until(lambda: partial.exists() and partial.stat().st_size)
            os.kill(children(process.pid)[0], signal.SIGKILL)
            until(lambda: partial.read_text().count("\n") > 40)
            assert "another run is still writing" in run(records, "-o", "out", "--resume")[2]
            workers = children(process.pid)
        finally:
            process.kill()
    until(lambda: not any(map(is_running, workers)))
    left = partial.read_text()
    assert whole.startswith(left)
    assert (run(records, "-o", "out", "--resume")[0], run.computed) == (0, len(records) - left.count("\n"))
    assert (folder / "out").read_text() == whole
    assert contents(folder).keys() == {"out", ".out.journal"}


@linux
@pytest.mark.parametrize(("number", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_busy_workers_end_with_the_run(folder, number, status):
    save(folder, [BUBBLES[0], ENDLESS, ENDLESS])
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [*COMMAND, "in", "--jobs", "2", "--method", "ray"], start_new_session=True, text=True, **pipes
    ) as process:
        process.stdout.readline()
        workers = children(process.pid)
        os.killpg(process.pid, getattr(signal, number))
        _, err = process.communicate(timeout=120)
    assert (process.returncode, len(workers)) == (status, 2)
    assert [line for line in err.splitlines() if " done, at " not in line] == ["golem-mp: interrupted"] * (status > 0)
    until(lambda: not any(map(is_running, workers)))
    assert os.listdir(os.environ["TMPDIR"]) == []


def test_progress_estimates_from_the_work_of_this_run():
    progress = Progress()
    progress.total, progress.resumed, progress.finished = 100, 60, 69
    assert list(progress.following("ab", str.upper)) == ["a", "b"]
    progress.advance()
    assert progress._status(5.0) == "golem-mp: 70 of 100 done, at B, 00:05, about 00:15 left"
    progress.current = None
    assert progress._status(5.0) == "golem-mp: 70 of 100 done, 00:05, about 00:15 left"
