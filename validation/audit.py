"""`golem-mp audit` on the true LoopTools and COLLIER: each wrapped routine, the cost of recording, and a long run.

    python -m validation.audit PREFIX [routines] [recording] [long]

PREFIX is the environment of docs/peers.md. It exits 1 if a verdict is not the expected one.
"""

import os
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from golem_mp.audit.linking import link_flags
from validation.peers.drivers import HERE, PEERS

EXAMPLES = HERE.parent.parent / "examples" / "audit"
KNOWN_FAULTS = {"AputnocacheC", "C0nocacheC"}
"""LoopTools 2.16 returns wrong values from these, with or without the recorder."""


def build(prefix: Path, source: Path, library: str, *, recorded: bool = True) -> str:
    program = f"./{source.name}-{library}-{recorded}"
    compiler = ["g++"] if source.suffix == ".cc" else ["gfortran", "-ffixed-line-length-none"]
    flags = [f"-I{prefix / 'include'}", f"-L{prefix / 'lib'}", f"-Wl,-rpath,{prefix / 'lib'}", f"-D{library.upper()}"]
    environment = os.environ | {"PATH": f"{prefix / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    recorder = link_flags(library) if recorded else []
    command = [*compiler, "-O2", source, *recorder, *flags, f"-l{PEERS[library].library}", "-o", program]
    subprocess.run(command, check=True, env=environment)
    return program


def run(*words: object) -> subprocess.CompletedProcess:
    return subprocess.run(list(map(str, words)), capture_output=True, text=True)


def audit(*words: object) -> subprocess.CompletedProcess:
    return run(sys.executable, "-m", "golem_mp", "audit", *words)


def routines(prefix: Path) -> bool:
    cases = [
        (HERE / "looptools_calls.F", "looptools", KNOWN_FAULTS),
        (HERE / "collier_calls.F90", "collier", set()),
        (EXAMPLES / "boxes.F", "looptools", {"D0i(dd1111)"}),
        (EXAMPLES / "boxes.cc", "looptools", {"D0i(dd1111)"}),
        (EXAMPLES / "collier.f90", "collier", set()),
    ]
    is_well = True
    for source, library, expected in cases:
        plain, report = run(build(prefix, source, library, recorded=False)), audit(build(prefix, source, library))
        table = report.stdout.partition("by function\n")[2].partition("\n\n")[0]
        failing = set(re.findall(r"(?m)^  (\S+) +[\d,]+ +[\d,]+ +[1-9]", table))
        is_same = report.stdout.startswith(plain.stdout)
        print(f"{source.name}: {report.stdout.splitlines()[-1]}\n  failing: {sorted(failing)}; same output: {is_same}")
        is_well &= is_same and failing == expected and report.returncode == bool(expected)
    return is_well


def _seconds(done: subprocess.CompletedProcess) -> float:
    return float(re.search(r"seconds +(\S+)", done.stdout)[1])


def recording(prefix: Path) -> bool:
    print("library, routine, points: ns for a call without the recorder, and what it adds")
    for library in PEERS:
        plain, recorded = (build(prefix, HERE / "recording_timer.F90", library, recorded=x) for x in (False, True))
        for routine, calls in {"A0": 10**6, "B0": 300_000, "C0": 50_000, "D0": 20_000, "table": 10_000}.items():
            for points in (calls, 20):
                words = routine, (count := 10**6 if (library, points) == ("looptools", 20) else calls), points
                without = min(_seconds(run(plain, *words)) for _ in range(3)) / count * 1e9
                added = min(_seconds(audit("--sample", 1, recorded, *words)) for _ in range(2)) / count * 1e9 - without
                print(f"  {library:9} {routine:5} {points:9,}  {without:8,.0f} {added:+7,.0f}  {added / without:+.0%}")
    return True


def long(prefix: Path) -> bool:
    program = build(prefix, HERE / "recording_timer.F90", "looptools")
    for words in (
        ("D0i", 10**7, 5000),
        ("B0", 10**7, 10**7),
        ("D0", 10_000, 10_000),
        ("table", 20_000, 20_000),
    ):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        report = audit(program, *words)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime - _seconds(report)
        print(f"{words}: the program {_seconds(report):.0f} s, the audit {seconds:.0f} s, {after.ru_maxrss >> 10} MB")
        print(f"  {report.stdout.splitlines()[-1]}")
    return True


def main() -> int:
    sections = {section.__name__: section for section in (routines, recording, long)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= sections.keys():
        raise SystemExit(__doc__)
    prefix = Path(sys.argv[1]).resolve()
    os.environ["PYTHONPATH"] = str(HERE.parent.parent)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        verdicts = [sections[name](prefix) for name in sys.argv[2:] or sections]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
