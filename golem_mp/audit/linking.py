"""Building the recorder with the user's compiler, and the flags that put it between a program and its library."""

import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from importlib import resources
from pathlib import Path

from golem_mp.audit.wrappers import announcing_header, wrappers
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
        sources["include/clooptools.h"] = announcing_header()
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
