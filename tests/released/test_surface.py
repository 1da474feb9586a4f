"""The names, arguments, flags and records of version 0.1.0 still stand."""

import inspect
import json
import pkgutil
import re
from pathlib import Path

import pytest

from golem_mp.cli import main

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "surface.json").read_text())


def test_every_name_takes_the_arguments_that_it_took():
    for path, released in SURFACE["names"].items():
        thing = pkgutil.resolve_name(path)
        for place, (name, kind) in enumerate(released or ()):
            signature = inspect.signature(thing)
            if kind == "POSITIONAL_OR_KEYWORD":
                assert list(signature.parameters)[place] == name, path
                assert signature.parameters[name].kind.name == kind, path
            elif kind == "KEYWORD_ONLY":
                assert name in signature.parameters or name in options_of(thing), f"{path} lost {name}"


def options_of(function):
    """The keys of the `TypedDict` that its `**options` unpack."""
    unpacked = re.fullmatch(r"Unpack\[(\w+)\]", str(function.__annotations__["options"]))
    return function.__globals__[unpacked[1]].__optional_keys__


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_every_command_has_the_flags_that_it_had(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(re.findall(r"--[a-z][\w-]*", capsys.readouterr().out)) >= set(SURFACE["flags"][command])


@pytest.mark.parametrize("name", ["results", "orders", "proved", "scan"])
def test_old_results_are_requests_and_still_right(name, capsys):
    file = HERE / f"{name}.jsonl"
    assert main(["compare", str(file), "--require", "14"]) == 0
    capsys.readouterr()
    assert main(["eval", str(file)]) == 0
    for new, old in zip(capsys.readouterr().out.splitlines(), file.read_text().splitlines(), strict=True):
        assert [v["name"] for v in json.loads(new)["values"]] == [v["name"] for v in json.loads(old)["values"]]
