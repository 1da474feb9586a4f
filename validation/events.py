"""Time and memory of reading events: python -m validation.events [--events N ...] [--read-only N]

The events are those of `examples/z-jet.lhe`, each turned about the beam by its own angle, in a gzipped file.
"""

import argparse
import cmath
import gzip
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

_FLAGS = ("--legs", "1,2,3,4+5", "--name", "D0", "--digits", "8", "-o", os.devnull)
_READ = """
import sys
from golem_mp.formats.les_houches import read_events
from golem_mp.formats.text import read_lines
events = read_events(read_lines(sys.stdin.buffer, may_be_gzipped=True), print)
assert all(isinstance(event, tuple) for _, event in events)
"""


def write_events(path: Path, count: int) -> None:
    text = (Path(__file__).parents[1] / "examples" / "z-jet.lhe").read_text()
    events = [[row.split() for row in event.splitlines()] for event in re.findall("<event>.*?</event>", text, re.S)]
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.write(text.partition("<event>")[0])
        for n in range(count):
            turn = cmath.exp(1j * n)
            for row in events[n % len(events)]:
                if len(row) == 13:
                    across = complex(float(row[6]), float(row[7])) * turn
                    row = [*row[:6], f"{across.real:.10e}", f"{across.imag:.10e}", *row[8:]]
                file.write(" ".join(row) + "\n")
        file.write("</LesHouchesEvents>\n")


def measure(title: str, count: int, arguments: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_events(path := Path(folder) / "events.lhe.gz", count)
        with path.open("rb") as file:
            child = subprocess.Popen([sys.executable, *arguments], stdin=file)
            _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"| {title} | {count:,} | {usage.ru_utime + usage.ru_stime:.0f} s | {megabytes:.0f} MB |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--events", type=int, nargs="*", default=[10_000, 30_000])
    parser.add_argument("--read-only", type=int, nargs="*", default=[10_000])
    options = parser.parse_args()
    print("| task | events | time | peak memory |\n|---|---|---|---|")
    for count in options.read_only:
        measure("reading alone", count, ["-c", _READ])
    for count in options.events:
        measure("`eval` of a box", count, ["-m", "golem_mp", "eval", "-", *_FLAGS])


if __name__ == "__main__":
    main()
