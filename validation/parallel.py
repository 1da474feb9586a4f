"""Two jobs against one, and memory against the length of a run: python -m validation.parallel [--seconds S]

It times whole commands, with their start and their output files, and needs two idle cores. The exit status is 1 if
two jobs are less than 1.7 times as fast, if the outputs differ, or if the longer run takes over 10 % more memory.
"""

import argparse
import filecmp
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LEAST_SPEEDUP, MOST_GROWTH = 1.7, 1.1
BOX = {
    "invariants": [1700**2, 0, 450**2, 0, 2 * (800**2 + 200**2), "x^2"],
    "masses2": [800**2, 800**2, 200**2, 200**2],
    "values": [{"name": "A4,0"}],
}
BUBBLE = {"invariants": ["x^2"], "values": [{"name": "A2,0"}]}
"""The cheapest task, for many records in a short time."""
TRIAL_POINTS, FEW, MANY = 20, 600, 6000


def measured(folder: Path, command: str, record: dict, points: int, jobs: int) -> tuple[float, float, Path]:
    """The seconds, the peak MB of the largest process, and the output, for x from 900 to 1200."""
    source, output = folder / "in.jsonl", folder / f"{command}-{points}-{jobs}.jsonl"
    if command == "scan":
        records, flags = [record], ["--vary", f"x=900:1200:{points}"]
    else:
        *fixed, _ = record["invariants"]
        squares = (f"{(900 * points + 300 * n) ** 2}/{points**2}" for n in range(points))
        records, flags = (record | {"invariants": [*fixed, square]} for square in squares), []
    with source.open("w") as file:
        file.writelines(json.dumps(each) + "\n" for each in records)
    words = [sys.executable, "-m", "golem_mp", command, source, *flags, "--jobs", str(jobs), "-o", output]
    start = time.perf_counter()
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        messages = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if os.waitstatus_to_exitcode(status) not in (0, 1) or not output.exists():  # 1 is a point on a singularity
        sys.exit(messages)
    return seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=12, help="about how long each run with one job takes")
    wanted = parser.parse_args().seconds
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, Python {sys.version.split()[0]}"
    )
    is_well = True
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        start_up, trial = (measured(folder, "eval", BOX, points, 1)[0] for points in (1, 1 + TRIAL_POINTS))
        points = max(TRIAL_POINTS, round(wanted * TRIAL_POINTS / max(trial - start_up, 0.1)))
        for command in ("scan", "eval"):
            (one, _, first), (two, _, second) = (measured(folder, command, BOX, points, jobs) for jobs in (1, 2))
            is_same = filecmp.cmp(first, second, shallow=False)
            print(
                f"{command}, {points} massive boxes: one job {one:.1f} s, two {two:.1f} s, "
                f"{one / two:.2f} times as fast, {'same' if is_same else 'DIFFERENT'} output",
                flush=True,
            )
            few, many = (measured(folder, command, BUBBLE, count, 2)[1] for count in (FEW, MANY))
            print(f"{command}, two jobs: {few:.0f} MB for {FEW:,} bubbles, {many:.0f} MB for {MANY:,}", flush=True)
            is_well &= is_same and one / two >= LEAST_SPEEDUP and many <= MOST_GROWTH * few
    return 0 if is_well else 1


if __name__ == "__main__":
    sys.exit(main())
