"""Pickles of version 0.1.0 open whole, and today's name public classes only."""

import copy
import functools
import importlib
import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import mpmath
import numpy as np
import pytest

import golem_mp as gm

HERE = Path(__file__).parent
SHOWN = json.loads((HERE / "shown.json").read_text())
pytestmark = pytest.mark.skipif(
    mpmath.__version__ < "1.4" or np.__version__ < "2", reason="the files hold numbers of mpmath 1.4 and NumPy 2"
)


@functools.cache
def objects():
    return {
        k: v for name in ("objects", "more") for k, v in pickle.loads((HERE / f"{name}.pickle").read_bytes()).items()
    }


def shown(item, like=None):
    """All that an object shows through its public attributes, as JSON; only those that `like` has, if that is given."""
    if isinstance(item, np.ndarray):
        item = item.tolist()
    if isinstance(item, dict):
        return {str(key): shown(entry, like and like[str(key)]) for key, entry in item.items()}
    if isinstance(item, list | tuple):
        return [shown(entry, like and like[n]) for n, entry in enumerate(item)]
    if isinstance(item, BaseException):
        return [type(item).__name__, str(item), shown(vars(item))]
    if not type(item).__module__.startswith("golem_mp") or isinstance(item, str) or "Rational" in type(item).__name__:
        return mpmath.nstr(item, 30) if isinstance(item, mpmath.mpf | mpmath.mpc) else str(item)
    found = {"repr": lambda: repr(item).split(" at 0x")[0].split(".")[-1] if " at 0x" in repr(item) else repr(item)}
    found |= {name: functools.partial(getattr, item, name) for name in dir(item) if name[0] != "_"}
    if isinstance(item, gm.Loop):
        found["integral"] = lambda: f"{item.integral(digits=90):.90}"
    if isinstance(item, gm.Batch):
        found["integral"] = lambda: [f"{item[n].integral():.15}" for n in range(len(item))]
    if isinstance(item, gm.Value) or hasattr(item, "__len__"):
        found["entries"] = lambda: [] if isinstance(item, gm.Batch) else list(item)
    attributes = {name: found[name]() for name in like or found}
    return {name: shown(entry, like and like[name]) for name, entry in attributes.items() if not callable(entry)}


def names_in(stored):
    names = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            names.add((module, name))
            return super().find_class(module, name)

    Noting(io.BytesIO(stored)).load()
    return {(module, name) for module, name in names if module.startswith("golem_mp")}


@pytest.mark.parametrize("name", SHOWN)
def test_an_old_pickle_opens_whole(name):
    assert shown(objects()[name], SHOWN[name]) == SHOWN[name]


@pytest.mark.parametrize("name", SHOWN)
def test_a_new_pickle_holds_all_and_names_public_classes_only(name):
    stored = pickle.dumps(objects()[name])
    released = json.loads((HERE / "surface.json").read_text())["names"]
    public = {path.partition(":")[0] for path in released} | {"golem_mp.errors"}
    for module, member in names_in(stored):
        assert module in public
        assert member in getattr(importlib.import_module(module), "__all__", [member])
    assert shown(pickle.loads(stored), SHOWN[name]) == SHOWN[name]
    assert shown(copy.deepcopy(objects()[name]), SHOWN[name]) == SHOWN[name]


@pytest.mark.parametrize("name", ["objects", "more"])
def test_an_old_pickle_needs_no_import_before_it(name):
    code = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    subprocess.run([sys.executable, "-c", code, HERE / f"{name}.pickle"], check=True)


@pytest.mark.parametrize("name", ["scan", "map", "approach"])
def test_an_old_scan_writes_and_plots(name, tmp_path):
    old = objects()[name]
    old.write(tmp_path / "old.jsonl")
    records = [json.loads(line) for line in (tmp_path / "old.jsonl").read_text().splitlines()]
    written = [complex(*map(float, record["values"][0]["laurent"][2])) for record in records]
    assert written == pytest.approx([complex(point.value[0]) for point in old], rel=1e-14)
    pytest.importorskip("matplotlib")
    old.plot(tmp_path / "old.svg")
    assert "normal threshold" in (tmp_path / "old.svg").read_text(encoding="utf-8")


def test_a_value_is_small():
    box = gm.Loop.from_invariants([1, 2, 3, 4, 19, -7], [1, 2, 3, "4-1j"])
    assert len(pickle.dumps(box.coefficient("D00", digits=30))) < 1500


def test_a_later_format_is_refused():
    value = gm.Loop.from_invariants([-1]).integral()
    with pytest.raises(gm.InputError, match="format 3, and needs a later golem_mp"):
        copy.copy(value).__setstate__((3, value.__getstate__()[1]))
