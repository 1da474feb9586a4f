"""Each function that the page of formulas links to exists, and the page shows its source."""

import pkgutil
import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parent.parent / "docs" / "formulas.md").read_text(encoding="utf-8")
LINKS = sorted(set(re.findall(r"\[`([\w.]+)`\]\[(golem_mp\.[\w.]+)\]", PAGE)))


@pytest.mark.parametrize(("text", "path"), LINKS)
def test_a_link_names_a_function_that_exists(text, path):
    assert path.endswith(f".{text}")
    pkgutil.resolve_name(path)


def test_the_linked_functions_are_those_that_are_shown():
    shown = set(re.findall(r"^::: (\S+)", PAGE, re.M))
    assert len(shown) > 20
    assert shown == {path for _, path in LINKS}
