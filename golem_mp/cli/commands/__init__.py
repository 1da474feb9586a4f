"""The commands, each in a module of its name: finding the one to run, and the exit statuses that they share.

A new module here is a new command. It has two functions:

- `register(add_parser)` adds its parser. The usual flags for digits, output and long runs are in `cli/flags.py`.
- `run(options)` returns the exit status. `LongRun` in `cli/long_runs.py` gives it workers, progress and `--resume`.
"""

import argparse
import importlib
import os
import pkgutil
import re
import sys
from collections.abc import Sequence
from functools import partial
from typing import NoReturn

from golem_mp import __version__
from golem_mp.errors import GolemError, InputError
from golem_mp.formats.json_lines import KINEMATICS

ALL_WELL = 0
VALUE_LACKING = 1
BAD_INPUT = 2
PIPE_CLOSED = 141

_USUAL_STATUSES = "Exit status: 0 if all is well, 1 if a value is singular or short of its digits, 2 for bad input."
_SIGNED = (*KINEMATICS, "masses2", "mu2", "leg-masses2", "epsilon", "angle", "mass", "expression", "at", "through")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"golem-mp: error: {message} (see {self.prog} --help)\n")


def parsed(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="golem-mp", description="One-loop Feynman integrals at any precision.")
    parser.add_argument("--version", action="version", version=f"golem-mp {__version__}")
    words = _attach_negative_numbers(sys.argv[1:] if arguments is None else arguments)
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    # Only the command that runs is imported, which keeps the start quick.
    for name in words[:1] if words and words[0] in names else names:
        command = importlib.import_module(f"{__name__}.{name}")
        command.register(partial(subparsers.add_parser, epilog=_USUAL_STATUSES, allow_abbrev=False))
        subparsers.choices[name].set_defaults(run=command.run)
    return parser.parse_args(words)


def _attach_negative_numbers(arguments: Sequence[str]) -> list[str]:
    """Write `--invariants -1,2,3` as `--invariants=-1,2,3`, lest the list be taken for an option."""
    joined: list[str] = []
    for argument in arguments:
        if "--" in joined:  # the rest belongs to another program
            joined.append(argument)
        elif (joined and joined[-1] in [f"--{flag}" for flag in _SIGNED] and re.match(r"-(?![-ho]$|-)", argument)) or (
            joined[-1:] == ["--helicities"] and re.fullmatch(r"-[-+s, ]+", argument)
        ):
            joined[-1] += f"={argument}"
        elif joined[:1] == ["expr"] and re.match(r"-[^-ho]", argument) and not joined[-1].startswith("--"):
            joined.append(f"{argument} ")  # with a space it is no option
        else:
            joined.append(argument)
    return joined


def exit_status(options: argparse.Namespace) -> int:
    """Run the command. An error becomes one line."""
    try:
        return int(options.run(options))
    except BrokenPipeError:
        # The reader has what it wanted. Python would complain once more when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except GolemError as error:
        print(f"golem-mp: error: {error}", file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else VALUE_LACKING
    except OSError as error:
        print(f"golem-mp: error: {error.filename or 'input or output'}: {error.strerror}", file=sys.stderr)
        return BAD_INPUT
