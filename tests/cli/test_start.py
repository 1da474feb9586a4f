"""Ctrl-C while the command is still importing."""

import subprocess
import sys
from pathlib import Path

import pytest

import golem_mp as gm

ROOT = Path(__file__).parents[2]
# It presses Ctrl-C at one import, and hides the exception as NumPy's extension modules do.
PROGRAM = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def press(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise {hidden_as}
sys.addaudithook(press)
{start}
"""
STARTS = ["from golem_mp.cli import main; sys.exit(main())", "runpy.run_module('golem_mp', run_name='__main__')"]


def interrupted(module, start, hidden_as):
    program = PROGRAM.format(module=module, start=start, hidden_as=hidden_as)
    command = [sys.executable, "-c", program, "eval", "--invariants", "1"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("module", ["argparse", "numpy", "mpmath", "golem_mp.formats.records"])
def test_the_command_ends_quietly(module, start):
    assert interrupted(module, start, "ImportError") == (130, "", "golem-mp: interrupted\n")


def test_run_py_ends_quietly():
    assert interrupted("venv", "runpy.run_path('run.py', run_name='__main__')", "KeyboardInterrupt") == (130, "", "")


def test_the_names_of_the_package_come_when_they_are_used():
    program = f"import golem_mp as gm; [getattr(gm, name) for name in ['kinematics', 'errors', *{gm.__all__}]]"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
