"""`golem_mp.compat.looptools` against the running LoopTools, in each of its settings.

    python -m validation.call_style PREFIX

PREFIX holds `lib/libooptools.so` and `include/looptools.h`, as docs/peers.md installs them. The exit status is 1 if a
call differs, or if a name of the header is missing.
"""

import argparse
import ctypes
import itertools
import os
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import golem_mp as gm
from golem_mp.compat import looptools as lt

AGREEMENT = 1e-9
"""Relative to the largest number of a call. LoopTools loses some digits in its reduction."""
NO_VALUE = 1e100
"""LoopTools returns a number above this where it has no formula, as for DB0(0, 0, 0)."""
PENTAGON = (1, 2, 3, 4, 5, -7, -11, -13, -17, -19, 2, 3, 5, 7, 11)
FINITE = [
    ("A", (3,)),
    ("B", (30, 4, 9)),
    ("B", (3, 0, 0)),
    ("B", (0, 2, 5)),
    ("B", (30, 4 - 1j, 9 - 2j)),
    ("C", (1, 2, 9, 1, 3, 2)),
    ("C", (1, 2, 9, 1 - 0.1j, 3, 2 - 0.5j)),
    ("D", (1, 2, 3, 4, 40, -7, 1, 2, 3, 5)),
    ("E", PENTAGON),
]
SOFT = [
    ("B", (4, 0, 4)),
    ("B", (4, 4, 0)),
    ("C", (4, 30, 4, 0, 4, 4)),
    ("C", (1, 4, -10, 1, 0, 4)),
    ("D", (1, 2, 3, 4, 40, -7, 0, 1, 5, 4)),
    ("D", (1, 1, 4, 4, -7, 30, 0, 1, 0, 4)),
    ("E", (1, 2, 3, 4, 5, -7, -11, -13, -17, -19, 0, 1, 5, 7, 5)),
]
COLLINEAR = [
    ("B", (0, 0, 0)),
    ("C", (0, 0, 5, 0, 0, 0)),
    ("C", (0, 2, 5, 0, 0, 3)),
    ("D", (0, 0, 0, 0, 5, -3, 0, 0, 0, 0)),
]
ROUNDED = [
    ({}, "C0", (0.1 * 0.1, 30, 0.01, 0, 0.01, 0.01)),
    ({}, "C0", (0.01 + 9e-13, 30, 0.01, 0, 0.01, 0.01)),
    ({}, "C0", (1 + 2**-20, 30, 1, 0, 1, 1)),
    ({}, "C0", (1, 30, 1, 1e-23, 1, 1)),
    ({}, "DB0", (0.1 * 0.1, 0, 0.01)),
    ({}, "B0", (1e-6 + 9e-13, 0, 1e-6)),
    ({}, "B0", (1e-21, 0, 0)),
    ({}, "D0", (0.1 * 0.1, 2, 3, 4, 40, -7, 0, 0.01, 5, 4)),
    ({"diffeps": 1e-9}, "C0", (1 + 2**-34, 30, 1, 0, 1, 1)),
    ({"diffeps": 1e-9}, "DB0", (1 + 2**-34, 0, 1)),
    ({"zeroeps": 1e-15}, "C0", (1, 30, 1, 1e-16, 1, 1)),
    ({"minmass": 1e-3}, "A0", (1e-4,)),
    ({"minmass": 1e-3}, "B0", (1e-4, 0, 1e-4)),
    ({"minmass": 1e-3}, "C0", (1, 30, 2, 1e-4, 3, 4)),
    ({"minmass": 1e-3}, "C0", (1, 30, 1, 1e-4, 1, 1)),
    ({"minmass": 1e-3}, "D0", (1, 2, 3, 4, 40, -7, 1e-4, 1, 5, 4)),
]
REAL_SETTINGS = ("mudim", "lambda", "delta", "uvdiv", "minmass", "diffeps", "zeroeps", "maxdev")


class Complex(ctypes.Structure):
    _fields_ = (("real", ctypes.c_double), ("imag", ctypes.c_double))


class LoopTools:
    """The Fortran library, whose arguments all go by reference."""

    def __init__(self, prefix: Path) -> None:
        self.header = (prefix / "include" / "looptools.h").read_text()
        self.constants = dict(re.findall(r"#define (\w+) ([0-9*]+)\n", self.header))
        self._library = ctypes.CDLL(str(prefix / "lib" / "libooptools.so"))
        self._library.ltini_()
        self.defaults = {name: self.get(name, ctypes.c_double) for name in REAL_SETTINGS}

    def get(self, name: str, kind: type) -> float:
        function = self._library[f"get{name}_"]
        function.restype = kind
        return function()

    def set(self, settings: dict) -> None:
        for name, value in (self.defaults | settings).items():
            self._library[f"set{name}_"](ctypes.byref(ctypes.c_double(value)))
        self._library.clearcache_()

    def call(self, name: str, *arguments: object) -> complex:
        def passed(x: object) -> object:
            if isinstance(x, str):
                return ctypes.byref(ctypes.c_int(int(self.constants[x])))
            if isinstance(x, ctypes.Array):
                return x
            return ctypes.byref(Complex(x.real, x.imag) if name.endswith("C") else ctypes.c_double(x))

        function = self._library[f"{name.lower()}_"]
        function.restype = Complex
        result = function(*map(passed, arguments))
        return complex(result.real, result.imag)

    def put(self, name: str, length: int, arguments: tuple) -> list[complex]:
        res = (Complex * length)()
        self.call(name, res, *arguments)
        return [complex(z.real, z.imag) for z in res]


def missing_names(theirs: LoopTools) -> list[str]:
    declared = re.findall(r"\w+", " ".join(re.findall(r"\texternal (.*)", theirs.header)))
    macros = re.findall(r"#define (\w+)\(id,p\)", theirs.header)
    setters = [name.replace("get", "set") for name in declared if name.startswith("get") and name != "getepsi"]
    constants = [name for name in theirs.constants if not name.endswith("cache")]
    return [name for name in (*declared, *macros, *setters, *constants) if name not in lt.__all__]


def is_compared(identifier: str, arguments: tuple, settings: dict, order: int) -> bool:
    """Whether LoopTools 2.16 has a number to compare with. docs/looptools.md gives these differences."""
    is_complex = any(isinstance(x, complex) for x in arguments)
    if identifier.startswith("ee") and (len(identifier) > 5 or order):
        return False  # beyond rank 3 the basis is another, and the pentagon's poles are left out
    if (identifier, arguments) == ("dbb11", (4, 4, 0)):
        return False  # it has no formula for this soft pole
    if identifier.startswith("dbb") and is_complex:
        return False  # they are wrong: tests/test_references.py sets one against quadrature
    if order == -1 and is_complex and "uvdiv" in settings:
        return False  # uvdiv is ignored
    return not (order and settings["lambda"] > 0)  # under a photon mass the stored poles are not kept up


def calls(theirs: LoopTools, letter: str, arguments: tuple, settings: dict) -> Iterator[tuple[str, list, list]]:
    """Each way to ask for the coefficients of one point, with our numbers and theirs."""
    suffix = "C" if any(isinstance(x, complex) for x in arguments) else ""
    table, order = getattr(lt, f"{letter}get{suffix}")(*arguments), -lt.getepsi()
    ids = [x for x in table if is_compared(x, arguments, settings, order)]
    yield f"{letter}0i", [table[x] for x in ids], [theirs.call(f"{letter}0i{suffix}", x, *arguments) for x in ids]
    for name in lt.__all__:
        match = re.fullmatch(rf"(D?){letter}([01]+){suffix}", name)
        if match and f"{match[1]}{letter * 2}{match[2]}".lower() in ids:
            yield name, [getattr(lt, name)(*arguments)], [theirs.call(name, *arguments)]
    res = [0] * getattr(lt, f"N{2 * letter.lower()}")
    getattr(lt, f"{letter}put{suffix}")(res, *arguments)
    filled = theirs.put(f"{letter}put{suffix}", len(res), arguments)
    places = [
        int(theirs.constants[x]) - 1 + n for x in table for n in range(3) if is_compared(x, arguments, settings, -n)
    ]
    yield f"{letter}put", [res[n] for n in places], [filled[n] for n in places]


def comparisons(theirs: LoopTools) -> Iterator[tuple[str, str, list, list]]:
    def use(settings: dict) -> None:
        theirs.set(settings)
        lt.ltini()
        for name, value in settings.items():
            getattr(lt, f"set{name}")(value)

    others = [{}, {"mudim": 7.5}, {"delta": 5}, {"uvdiv": 0}, {"mudim": 0.3, "delta": -2, "uvdiv": 0.5}]
    for lambda_, other in itertools.product((3, 0.01, 0, -1, -2), others):
        use(settings := {"lambda": lambda_} | other)
        for letter, arguments in FINITE + SOFT + (COLLINEAR if lambda_ <= 0 else []):
            for name, ours, found in calls(theirs, letter, arguments, settings):
                yield str(settings), f"{name}{arguments}", ours, found
    # Under a photon mass the triangles and boxes of LoopTools ignore diffeps and zeroeps.
    for lambda_, (other, name, arguments) in itertools.product((0, -1), ROUNDED):
        use(settings := {"lambda": lambda_} | other)
        yield (
            f"rounded, {settings}",
            f"{name}{arguments}",
            [getattr(lt, name)(*arguments)],
            [theirs.call(name, *arguments)],
        )
    use({})
    for name, x in itertools.product(("Li2", "Li2omx", "Li2C", "Li2omxC"), (-5, -1, 0, 0.3, 1, 2, 2 + 1j, 0.5 - 0.9j)):
        if name.endswith("C") or not x.imag:
            yield "dilogarithms", f"{name}({x})", [getattr(lt, name)(x)], [theirs.call(name, x)]
    for name in ("warndigits", "errdigits", "versionkey", "debugkey", "cmpbits", *REAL_SETTINGS):
        if name != "lambda":
            default = theirs.defaults[name] if name in REAL_SETTINGS else theirs.get(name, ctypes.c_int)
            yield "defaults", name, [getattr(lt, f"get{name}")()], [default]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("prefix", type=Path)
    prefix = parser.parse_args().prefix
    warnings.simplefilter("ignore", gm.KinematicsWarning)
    with open(os.dup(1), "w", buffering=1) as report, open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)  # LoopTools prints a banner and warnings
        theirs = LoopTools(prefix)
        faults = [f"{name} is missing" for name in missing_names(theirs)]
        for settings, group in itertools.groupby(comparisons(theirs), key=lambda each: each[0]):
            count, worst = 0, 0.0
            for _, call, ours, found in group:
                size = max(map(abs, ours), default=0) or 1
                pairs = [(complex(a), b) for a, b in zip(ours, found, strict=True) if not abs(b) > NO_VALUE]
                count, worst = count + len(pairs), max([worst, *(float(abs(a - b) / size) for a, b in pairs)])
                faults += [
                    f"{settings}: {call} has {a}, and in LoopTools {b}"
                    for a, b in pairs
                    if not abs(a - b) <= AGREEMENT * size
                ]
            print(f"{settings:70} {count:5} numbers, worst {worst:.0e}", file=report)
        print(*faults, f"{len(faults)} differences", sep="\n", file=report)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
