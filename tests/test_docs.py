"""The examples in the README and the manual run, and print what they say."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from golem_mp.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    for page in PAGES:
        found = re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
        if found:
            yield pytest.param("\n".join(found), id=page.name)


@pytest.mark.parametrize("text", list(blocks("pycon")))
def test_python_examples(text):
    example = doctest.DocTestParser().get_doctest(text, {}, "page", None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert result.attempted
    assert not result.failed


@pytest.mark.parametrize("text", list(blocks("console")))
def test_command_examples(text, capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    for command, output in re.findall(r"^\$ (.*)\n((?:(?!\$).*\n)*)", text, re.M):
        arguments = shlex.split(command)
        main([*arguments[arguments.index("eval") :], *([] if "--format" in command else ["--format", "table"])])
        assert capsys.readouterr().out.strip() == output.strip()
