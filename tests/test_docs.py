"""The examples in the README and the manual run and print what they say, and the files that they name exist."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from golem_mp import __version__
from golem_mp.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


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
def test_command_examples(text, capsys, monkeypatch, tmp_path):
    """The commands of a page run in order, in one scratch folder. `...` stands for any text."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for command, output in re.findall(r"^\$ (.*)\n((?:(?!\$).*\n)*)", text, re.M):
        program, *arguments = shlex.split(command)
        assert program == "golem-mp"
        as_on_a_terminal = arguments[0] in ("eval", "expr") and not {"--format", "-o"} & set(arguments)
        main([*arguments, *(["--format", "table"] if as_on_a_terminal else [])])
        printed = capsys.readouterr().out.strip()
        assert doctest.OutputChecker().check_output(output.strip(), printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_linked_and_named_files_exist(page):
    """MkDocs checks only the links within the manual."""
    text = page.read_text(encoding="utf-8")
    prose = re.sub(r"`[^`\n]*`", "", text)
    linked = [page.parent / name for name in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", prose)]
    named = [ROOT / name for name in re.findall(r"`((?:golem_mp|tests|validation|examples)/[\w./-]*)`", text)]
    assert [path for path in linked + named if not path.exists()] == []


def test_the_citation_names_this_version():
    assert f"version: {__version__}" in (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()
