"""From the words of a command line to its command, and from errors to exit statuses."""

import argparse
import importlib
import os
import pkgutil
import sys
from collections.abc import Sequence
from functools import partial
from typing import NoReturn

from golem_mp import __version__
from golem_mp.cli import commands
from golem_mp.cli.commands import BAD_INPUT, PIPE_CLOSED, VALUE_LACKING
from golem_mp.cli.inputs import attach_negative_numbers
from golem_mp.errors import GolemError, InputError

_USUAL_STATUSES = "Exit status: 0 if all is well, 1 if a value is singular or short of its digits, 2 for bad input."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"golem-mp: error: {message} (see {self.prog} --help)\n")


def parsed(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="golem-mp", description="One-loop Feynman integrals at any precision.")
    parser.add_argument("--version", action="version", version=f"golem-mp {__version__}")
    words = attach_negative_numbers(sys.argv[1:] if arguments is None else arguments)
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    # Only the command that runs is imported, which keeps the start quick.
    for name in words[:1] if words and words[0] in names else names:
        command = importlib.import_module(f"{commands.__name__}.{name}")
        command.register(partial(subparsers.add_parser, epilog=_USUAL_STATUSES, allow_abbrev=False))
        subparsers.choices[name].set_defaults(run=command.run)
    return parser.parse_args(words)


def run(options: argparse.Namespace) -> int:
    try:
        return int(options.run(options))
    except BrokenPipeError:
        # The reader has what it wanted. Python would complain once more when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except InputError as error:
        print(f"golem-mp: error: {error}", file=sys.stderr)
    except GolemError as error:
        print(f"golem-mp: error: {error}", file=sys.stderr)
        return VALUE_LACKING
    except OSError as error:
        print(f"golem-mp: error: {error.filename or 'input or output'}: {error.strerror}", file=sys.stderr)
    return BAD_INPUT
