import base64
import pickle
import zlib
from pathlib import Path

import pytest

import golem_mp as gm
from golem_mp.cli import main
from golem_mp.cli.commands import compare
from golem_mp.parallel import WorkerError

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(("name", "out"), [("mistakes.jsonl", "out.csv"), ("looptools.csv", "out.jsonl")])
def test_jobs_and_resuming_change_nothing(name, out, tmp_path, capsys, monkeypatch):
    source, judge, judged = tmp_path / name, compare.judge, []
    source.write_text((EXAMPLES / name).read_text() + '{"id": "bad", "mu2": 1, "mu2": 2}\n')

    def run(folder, *flags):
        (tmp_path / folder).mkdir(exist_ok=True)
        status = main(["compare", str(source), "-o", str(tmp_path / folder / out), *flags])
        listing, messages = capsys.readouterr()
        messages = [line for line in messages.splitlines() if "resuming" not in line and " done, at " not in line]
        return status, listing, messages, status != 130 and (tmp_path / folder / out).read_bytes()

    def interrupted_once(task, options, prepared):
        judged.append(task[0])
        if len(judged) == 3:
            raise KeyboardInterrupt
        return judge(task, options, prepared)

    alone = run("alone")
    assert (alone[0], len(alone[2])) == (2, 1)
    assert run("jobs", "--jobs", "2") == alone
    monkeypatch.setattr(compare, "judge", interrupted_once)
    assert run("resumed")[0] == 130
    assert main(["compare", str(source), "-o", str(tmp_path / "resumed" / out), "--resume", "--require", "9"]) == 2
    assert "with --require 6" in capsys.readouterr().err
    assert run("resumed", "--resume") == run("resumed", "--resume") == alone
    assert len(judged) == len(set(judged)) + 1


def test_a_record_that_kills_its_workers_is_no_bad_input(monkeypatch, capsys):
    def all_lost(function, tasks, executor, lost):
        return (lost(task, WorkerError("it died")) for task in tasks)

    monkeypatch.setattr(gm.parallel, "ordered_map", all_lost)
    assert main(["compare", str(EXAMPLES / "looptools.csv"), "--jobs", "2"]) == 1
    assert "it died" in capsys.readouterr().err


def test_a_journal_holds_only_data(capsys):
    class Call:
        def __reduce__(self):
            return print, ("it ran",)

    for memo in (base64.b64encode(zlib.compress(pickle.dumps(Call()))).decode(), "torn", None):
        with pytest.raises(gm.InputError, match="damaged"):
            compare._from_memo(memo)
    assert capsys.readouterr().out == ""
