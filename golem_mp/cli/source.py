"""Where a command's records come from: a file, standard input, or flags."""

import argparse
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import BinaryIO

from golem_mp.cli.point_flags import given_flags
from golem_mp.errors import InputError


def check_file_or_flags(options: argparse.Namespace, noun: str, example: str) -> None:
    """The flags describe one `noun`, such as the `example`."""
    flags = given_flags(options)
    if options.file is None and not flags:
        raise InputError(f"give a FILE, or - for standard input, or a {noun} such as {example}")
    if options.file is not None and flags:
        raise InputError(f"--{flags[0]} describes a single {noun}, and does not go with the file {options.file}")


def opened(file: str) -> AbstractContextManager[BinaryIO]:
    """Standard input is left open afterwards."""
    if file != "-":
        return open(file, "rb")
    if sys.stdin is None:
        raise InputError("standard input is closed")
    return nullcontext(sys.stdin.buffer)


def no_record_in(file: str) -> InputError:
    return InputError(f"{'standard input' if file == '-' else file} holds no record")
