import ast
from pathlib import Path

import pytest

import golem_mp

ROOT = Path(golem_mp.__file__).parent
LAYERS = [
    *("errors", "lazy", "limits", "precision", "conventions", "kinematics", "basis", "reduction", "stability"),
    *(
        "epsilon",
        "printing",
        "arithmetic",
        "value",
        "evaluation",
        "numerators",
        "loop",
        "batch",
        "amplitudes",
        "__init__",
    ),
    *("plotting", "parallel", "formats", "compat", "families", "singularities", "comparison", "testing"),
    *("demos", "cli", "__main__"),
]
FILES = sorted(path.relative_to(ROOT).as_posix() for path in ROOT.rglob("*.py"))


def imports(file):
    for node in ast.walk(ast.parse((ROOT / file).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("file", FILES)
def test_imports_point_down(file):
    own = LAYERS.index(file.split("/")[0].removesuffix(".py"))
    layers = [name.split(".")[1] for name in imports(file) if name.startswith("golem_mp.")]
    assert [layer for layer in layers if LAYERS.index(layer.replace("__version__", "__init__")) > own] == []


@pytest.mark.parametrize("file", [file for file in FILES if file.startswith(("masters/", "reduction/"))])
def test_kernels_know_no_backend(file):
    exact = ("gmpy2.mpq", "gmpy2.next_prime", "math.comb", "math.prod", "math.factorial")
    forbidden = ("mpmath", "cmath", "math", "gmpy2")
    forbidden += tuple(f"golem_mp.precision.{module}" for module in ("hardware", "software", "registry"))
    assert [name for name in imports(file) if name.startswith(forbidden) and name not in exact] == []
