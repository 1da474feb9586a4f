import ast
import graphlib
from collections import Counter
from pathlib import Path

import pytest

import golem_mp

ROOT = Path(golem_mp.__file__).parent
LAYERS = [
    *("errors", "lazy", "caching", "limits", "old_pickles", "precision", "kinematics", "masters", "reduction"),
    *(
        "stability",
        "api",
        "dirac",
        "amplitudes",
        "expressions",
        "__init__",
        "parallel",
        "formats",
        "compat",
        "families",
        "singularities",
    ),
    *("comparison", "testing", "audit", "demos", "cli", "__main__"),
]
FILES = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.rglob("*.py"))
MODULES = {"golem_mp." + file.removesuffix(".py").replace("/", "."): file for file in FILES}
MODULES = {name.removesuffix(".__init__"): file for name, file in MODULES.items()}


def imports(file):
    """Also those within functions, and those that only a type checker runs."""
    for node in ast.walk(ast.parse((ROOT / file).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_files(file):
    names = (name for name in imports(file) if name.partition(".")[0] == "golem_mp")
    return {MODULES.get(name) or MODULES[name.rpartition(".")[0]] for name in names}


def layer(file):
    """Exact numbers are pickled, and so are integrators: the two share a layer."""
    return LAYERS.index("precision" if file == "pickles.py" else file.split("/")[0].removesuffix(".py"))


@pytest.mark.parametrize("file", FILES)
def test_imports_point_down(file):
    assert [other for other in imported_files(file) if layer(other) > layer(file)] == []


def test_imports_make_no_circle():
    order = graphlib.TopologicalSorter({file: imported_files(file) for file in FILES}).static_order()
    assert sorted(order) == FILES


@pytest.mark.parametrize("file", [file for file in FILES if file.startswith(("masters/", "reduction/"))])
def test_kernels_know_no_backend(file):
    exact = ("gmpy2.mpq", "gmpy2.next_prime", "math.comb", "math.prod", "math.factorial")
    forbidden = ("mpmath", "cmath", "math", "gmpy2")
    forbidden += tuple(f"golem_mp.precision.backends.{module}" for module in ("hardware", "software", "registry"))
    assert [name for name in imports(file) if name.startswith(forbidden) and name not in exact] == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse((ROOT / file).read_text(encoding="utf-8")) for file in FILES)
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
