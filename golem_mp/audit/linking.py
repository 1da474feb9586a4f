"""Building the recorder with the user's compiler, and the flags that put it between a program and its library.

Each routine of LoopTools and COLLIER gets a wrapper: the few lines of C that call it and record the call.
"""

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from golem_mp.audit.calls import table_names
from golem_mp.errors import InputError

_COMPILERS = ("cc", "gcc", "clang", "gfortran")
"""gfortran compiles C too."""
_PROBE = "int absent(void); int __wrap_absent(void) { return 0; } int main(void) { return absent(); }\n"


def link_flags(library: str) -> list[str]:
    """The recorder is built once for each compiler and version, and kept in the user's cache."""
    compiler, wrapped = _compiler(), wrappers(library)
    shipped = resources.files("golem_mp.audit") / "recorder"
    sources = {name: (shipped / name).read_text(encoding="utf-8") for name in ("recorder.h", f"{library}.h")}
    sources["wrappers.c"] = "\n".join([f'#include "{library}.h"', *(wrapper.source for wrapper in wrapped)])
    if library == "looptools":
        sources["include/clooptools.h"] = _announcing_header()
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "golem-mp"
    if set(str(cache)) & set(" \t\n*?["):
        raise InputError(
            f"the shell would split the flags at {cache}: set XDG_CACHE_HOME to a folder with a plain name"
        )
    folder = cache / f"{library}-{hashlib.sha256(repr((compiler, sources)).encode()).hexdigest()[:12]}"
    if not (folder / "recorder.o").exists():
        try:
            _build(compiler, sources, folder)
        except OSError as error:
            raise InputError(f"cannot build in {cache}: {error.strerror}; set XDG_CACHE_HOME to another") from None
    headers = [f"{flag}{folder / 'include'}" for flag in ("-iquote", "-I") if library == "looptools"]
    wraps = ",".join(f"--wrap={wrapper.symbol}" for wrapper in wrapped)
    return ["-g", *headers, str(folder / "recorder.o"), f"-Wl,{wraps}"]


def _compiler() -> list[str]:
    try:
        named = shlex.split(os.environ.get("CC", ""))
    except ValueError as error:
        raise InputError(f"CC is no command: {error}") from None
    for program, *flags in [named] if named else [[name] for name in _COMPILERS]:
        if path := shutil.which(program):
            return [os.path.abspath(path), *flags]
    missing = f"CC names {named[0]}, which is not found" if named else f"none of {', '.join(_COMPILERS)} is found"
    raise InputError(f"the recorder needs a C compiler, but {missing}: install gcc, or set CC to your compiler")


def _build(compiler: list[str], sources: dict[str, str], folder: Path) -> None:
    """Each file is put in place whole and the object last, so that a parallel make may ask many times at once."""
    (folder / "include").mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as name:
        scratch = Path(name)
        (scratch / "include").mkdir()
        for file, text in (sources | {"probe.c": _PROBE}).items():
            (scratch / file).write_text(text, encoding="utf-8")

        def run(arguments: str, advice: str) -> None:
            done = subprocess.run([*compiler, *arguments.split()], cwd=scratch, capture_output=True, check=False)
            if done.returncode:
                said = done.stderr.decode(errors="replace").strip()[:600]
                raise InputError(f"{shlex.join(compiler)} {advice}" + (f". It said:\n{said}" if said else ""))

        run("-c probe.c", "cannot compile C: install gcc, or set CC to a compiler that works")
        run(
            "probe.o -Wl,--wrap=absent -o probe",
            "has a linker without --wrap, such as that of macOS: build on Linux, with GNU ld, gold, lld or mold",
        )
        run("-O2 -fPIC -c wrappers.c -o recorder.o", "cannot compile the recorder: it needs gcc or clang, on Linux")
        for file in (*sources, "recorder.o"):
            (scratch / file).replace(folder / file)


class Wrapper(NamedTuple):
    symbol: str
    parameters: int
    """All are pointers, and are called x0, x1 …"""
    recording: str
    returns: str = "void"

    @property
    def source(self) -> str:
        names = [f"x{n}" for n in range(self.parameters)]
        parameters = ", ".join(f"void *{name}" for name in names)
        keep, give = ("", "") if self.returns == "void" else (f"{self.returns} result = ", "  return result;\n")
        return (
            f"{self.returns} __real_{self.symbol}({parameters});\n"
            f"HIDDEN {self.returns} __wrap_{self.symbol}({parameters}) {{\n"
            "  depth++;\n"
            f"  {keep}__real_{self.symbol}({', '.join(names)});\n"
            f"  if (!--depth && folder) {{\n    {self.recording};\n  }}\n{give}}}\n"
        )


def _site(function: str, legs: object, first: int = 0, count: int = 0) -> str:
    return f'(struct site){{__builtin_return_address(0), "{function}", {legs}, {first}, {count}}}'


def _argument_count(legs: int) -> int:
    return legs * (legs + 1) // 2


class _Routine(NamedTuple):
    """One of LoopTools."""

    name: str
    legs: int
    style: str
    """`named` as C0, `id` as C0i, `get`, `put`, or `scalar` as C0nocache."""
    is_complex: bool

    @property
    def entry(self) -> int:
        return 3 * table_names("looptools", self.legs).index(self.name.removesuffix("C"))


def _looptools_routines() -> Iterator[_Routine]:
    for legs, letter in enumerate("ABCDE", start=1):
        names = table_names("looptools", legs)
        styles = dict.fromkeys(names if legs < 3 else names[:1], "named")
        styles |= {f"{letter}0i": "id", f"{letter}get": "get", f"{letter}put": "put"}
        styles |= {f"{letter}putnocache": "put"} if legs < 3 else {f"{letter}0nocache": "scalar"}
        for name, style in styles.items():
            yield from (_Routine(name, legs, style, False), _Routine(f"{name}C", legs, style, True))


def _looptools_wrapper(routine: _Routine) -> Wrapper:
    name, legs, style, is_complex = routine
    first, count, parts = int(style not in ("named", "get")), _argument_count(legs), range(1 + is_complex)
    words = [f"((double *)x{first + n})[{part}]" for n in range(count) for part in parts]
    site, given = _site(name, legs, count=3 * (style == "scalar")), f"input, {len(words)}"
    if style in ("named", "id"):
        entry = routine.entry if style == "named" else "*(int *)x0 - 1"
        returns, recording = "number", f"record_entries(one_entry({site}, {entry}), {given}, &result)"
    elif style == "get":
        returns, recording = (
            "int64_t",
            f"record_table({site}, {given}, ltvars_ + {4 * legs - 4 + 2 * is_complex} + result)",
        )
    else:
        returns, recording = "void", f"record_table({site}, {given}, x0)"
    declaration = f"double input[] = {{[SETTINGS] = {', '.join(words)}}};\n    "
    return Wrapper(f"{name.lower()}_", first + count, declaration + recording, returns)


def _announcing_header() -> str:
    """A clooptools.h that goes before the true one, and tells the recorder which coefficient a call is after."""
    routines = [routine for routine in _looptools_routines() if not routine.name.startswith("DB001")]  # Fortran only
    # Its folder is searched twice, for "" and for <>, so the next header of this name may be itself.
    lines = ["#pragma GCC system_header", "#ifdef GOLEM_MP_ANNOUNCES", "#include_next <clooptools.h>", "#else"]
    lines += ["#define GOLEM_MP_ANNOUNCES"]
    lines += [f"#define {routine.name} golem_mp_{routine.name}" for routine in routines]
    lines += ["#include_next <clooptools.h>", *(f"#undef {routine.name}" for routine in routines)]
    lines += ["#ifdef __cplusplus", 'extern "C" {', "#endif", "void golem_mp_announce(const char *, int);"]
    for routine in routines:
        name, legs, style, is_complex = routine
        first = {"id": ["const int"], "put": ["ComplexType *"], "scalar": ["ComplexType *"]}.get(style, [])
        types = first + ["cComplexType" if is_complex else "cRealType"] * _argument_count(legs)
        returns = {"named": "ComplexType", "id": "ComplexType", "get": "memindex"}.get(style, "void")
        entry = routine.entry if style == "named" else "x0" if style == "id" else -1
        parameters = ", ".join(f"{kind} x{n}" for n, kind in enumerate(types))
        call = f"{'return ' * (returns != 'void')}golem_mp_{name}({', '.join(f'x{n}' for n in range(len(types)))})"
        lines.append(f"static inline __attribute__((always_inline)) {returns} {name}({parameters})")
        lines.append(f'  {{ golem_mp_announce("{name}", {entry}); {call}; }}')
    return "\n".join([*lines, "#ifdef __cplusplus", "}", "#endif", "#endif", ""])


def _collier_wrapper(
    symbol: str, legs: int, outputs: int, optional: int = 0, *, has_rank: bool = False, first: int = 0
) -> Wrapper:
    """The outputs come first, then the point as two arrays or number by number, the rank, and optional arguments."""
    function, is_list = f"{symbol.partition('_')[0].upper()}_cll", "list" in symbol
    has_arrays, pairs = "arrays" in symbol, _argument_count(legs - 1)
    last = outputs + (2 if has_arrays else pairs + legs)
    if has_arrays:
        copy, point = "", f"plain(x{outputs}), plain(x{outputs + 1})"
    else:
        copy = f"number point[] = {{{', '.join(f'*(number *)x{n}' for n in range(outputs, last))}}};\n    "
        point = f"plain(point), plain(point + {pairs})"
    results = f"{f'*(int *)x{last}' if has_rank else 0}, {'described' if is_list else 'plain'}(x0), {int(is_list)}"
    recording = f"{copy}record_coefficients({_site(function, legs, first)}, {point}, {results})"
    return Wrapper(f"__collier_coefs_MOD_{symbol}_cll", last + has_rank + optional, recording)


def _collier_coefficients() -> Iterator[Wrapper]:
    yield _collier_wrapper("a0", 1, 1)
    yield _collier_wrapper("a", 1, 2, 2, has_rank=True)
    for legs, letter in enumerate("bcdefg", start=2):
        for form in ("main", "arrays") if legs < 7 else ():
            yield _collier_wrapper(f"{letter}0_{form}", legs, 1, 2 * (legs > 4))
        for form in ("main", "arrays", "list", "arrays_list"):
            yield _collier_wrapper(f"{letter}_{form}", legs, 2, 1 + (legs > 2) + (form == "main"), has_rank=True)
    for form in ("main", "arrays"):
        yield _collier_wrapper(f"db_{form}", 2, 2, 1, has_rank=True)
        for first, name in enumerate(("db0", "db1", "db00", "db11")):
            yield _collier_wrapper(f"{name}_{form}", 2, 1 + (name == "db00"), first=first)
    for symbol, parameters, point, legs in (
        ("t1", 7, "plain(x2), plain(x2)", 3),
        ("tn_main", 9, "described(x2), described(x3)", 4),
    ):
        site = _site("TN_cll", f"*(int *)x{legs}")
        recording = f"record_coefficients({site}, {point}, *(int *)x{legs + 1}, described(x0), 1)"
        yield Wrapper(f"__collier_coefs_MOD_{symbol}_cll", parameters, recording)


def _collier_tensors() -> Iterator[Wrapper]:
    """They are only counted."""
    sizes = {f"{name}ten_{form}": size for name, size in (("t1", 6), ("tn", 8)) for form in ("main", "list")}
    for legs, letter in enumerate("abcdefg", start=1):
        sizes |= {f"{letter}ten_{form}": 7 if legs > 1 else 5 for form in ("main", "list")}
        sizes |= {f"{letter}ten_{form}": 3 + legs + _argument_count(legs) for form in ("args", "args_list")}
    for symbol, size in sizes.items():
        function = symbol.partition("ten")[0].upper().replace("T1", "TN") + "ten_cll"
        yield Wrapper(f"__collier_tensors_MOD_{symbol}_cll", size, f"record({_site(function, 0)}, NULL, 0, NULL)")


def wrappers(library: str) -> list[Wrapper]:
    if library == "looptools":
        return list(map(_looptools_wrapper, _looptools_routines()))
    return [*_collier_coefficients(), *_collier_tensors()]
