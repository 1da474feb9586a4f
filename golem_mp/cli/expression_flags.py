"""An expression on the command line: as text, or as the name of its file."""

import argparse
import copy
import os
import re

from golem_mp import limits
from golem_mp.cli.inputs import opened
from golem_mp.errors import InputError
from golem_mp.formats.text import read_text

_FILE_NAME = re.compile(r"[^\[\]()*^+]*\.[A-Za-z]{1,4}")


def add_expression_flag(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("--expression", metavar="TEXT-OR-FILE", help=f"a formula, as for the command expr, {purpose}")


def file_named(given: str) -> str | None:
    """None for what is an expression itself. One that ends like a file's name, in .m or .txt, never is."""
    is_there = os.path.exists(given) and not os.path.isdir(given)
    return given if given == "-" or is_there or _FILE_NAME.fullmatch(given) else None


def expression_from(given: str) -> str:
    with opened(file_named(given)) as stream:
        try:
            return read_text(stream, limits.FORMULA_CHARACTERS) if stream else given
        except InputError as error:
            raise InputError(f"{given}: {error}") from None


def with_expression(record: object, text: str | None, parameters: dict[str, str]) -> object:
    """The record with what the flags give in place of its own. A bad one stays as it is."""
    if isinstance(record, dict) and (text is not None or "expression" in record):
        record = copy.copy(record)
        record["expression"] = record["expression"] if text is None else text
        if parameters and isinstance(own := record.get("parameters") or {}, dict):
            record["parameters"] = copy.copy(own)
            record["parameters"].update(parameters)
    return record
