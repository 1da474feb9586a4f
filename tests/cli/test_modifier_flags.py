"""Powers, derivatives and cuts as flags, in scans, and in files that are long enough for batches."""

import json
import math
import subprocess
import sys


def results(*arguments):
    done = subprocess.run([sys.executable, "-m", "golem_mp", *arguments], capture_output=True, text=True)
    return [json.loads(line)["values"] for line in done.stdout.splitlines() if line.startswith("{")], done.stderr


def finite(value):
    return complex(*map(float, value["laurent"][2]))


def test_flags():
    bubble = ["--invariants", "s", "--masses2", "1,1", "--name", "B0", "--cut-through", "1,2"]
    ((value,),), _ = results("eval", *bubble, "--set", "s=8", "--derivative", "s")
    assert abs(finite(value) - 2j * math.pi * math.sqrt(2) / 32) < 1e-14
    assert "CSV has no column for cut" in results("eval", *bubble, "--set", "s=8", "--format", "csv")[1]


def test_messages_name_the_right_flag(tmp_path):
    assert "--cut-through 1,2" in results("eval", "--invariants", "9", "--name", "B0", "--cut", "1,2")[1]
    (file := tmp_path / "bubble.jsonl").write_text('{"invariants": [9], "values": [{"name": "B0"}]}')
    assert "--cut-through describes" in results("eval", str(file), "--cut-through", "1,2")[1]


def test_batches_do_not_answer_with_the_plain_value(tmp_path):
    values = [{"name": "B0"} | each for each in ({}, {"cut": [1, 2]}, {"derivative": ["s"]}, {"powers": [2, 1]})]
    records = [{"invariants": ["s"], "parameters": {"s": s}, "values": values} for s in range(1, 9)]
    (many := tmp_path / "many.jsonl").write_text("\n".join(map(json.dumps, records)))
    (one := tmp_path / "one.jsonl").write_text(json.dumps(records[0]))
    for command in (["eval", many], ["scan", one, "--vary", "s=1:8:8"]):
        found, messages = results(*command, "--digits", "10", "--format", "records")
        assert len(found) == 8, messages
        for s, (plain, cut, derivative, raised) in enumerate(found, start=1):
            assert abs(finite(plain) - (2 - math.log(s) + math.pi * 1j)) < 1e-9
            assert abs(finite(cut) - 2j * math.pi) + abs(finite(derivative) + 1 / s) < 1e-9
            assert abs(finite(raised) - (math.log(s) - math.pi * 1j) / s) < 1e-9
