"""An expression on the command line: as text, or as the name of its file."""

import argparse
import os
import re
import zlib
from typing import Any

from golem_mp import limits
from golem_mp.cli.inputs import opened
from golem_mp.errors import InputError
from golem_mp.expressions.symbols import formula_of, is_built_in, symbol_named, value_formula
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


def expression_of(options: argparse.Namespace) -> str | None:
    """The text of `--expression`, whose file the run must leave alone."""
    if options.expression is None:
        return None
    file = file_named(options.expression)
    if file == options.file == "-":
        raise InputError("standard input cannot hold both the expression and the records")
    for written in filter(None, (options.output, options.plot)):
        if file not in (None, "-") and os.path.realpath(written) == os.path.realpath(options.expression):
            raise InputError(f"{written} holds the expression; write to another file")
    text = expression_from(options.expression)
    try:
        formula_of(text)
    except InputError as error:
        raise InputError(f"{file or '--expression'}: {error}") from None
    return text


def digest(text: str | None) -> dict[str, Any]:
    """For a journal, so that a run is not resumed with another expression."""
    return {} if text is None else {"expression": zlib.crc32(text.encode(errors="replace"))}


def symbols_of(text: str, fixed: dict[str, str]) -> set[str]:
    """Those that the columns of a table may give values."""
    formulas = [formula_of(text), *(value_formula(value, name) for name, value in fixed.items())]
    return {name for formula in formulas for name in formula.names if not is_built_in(name)} | set(
        map(symbol_named, fixed)
    )
