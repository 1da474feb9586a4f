"""Run COLLIER and LoopTools over seeded points, judge them with `golem-mp compare`, and rebuild docs/peers.md."""

import argparse
import contextlib
import json
import os
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import mpmath

from golem_mp import cli
from validation.peers import drivers, page, plan
from validation.peers.settle import REQUIRED, settle

_DOUBLE_POLES = ("ir-triangle-1", "ir-triangle-4", "ir-box-1", "ir-box-6")
"""The families on which each library is also judged in the other's convention."""


def _write(file: Path, records: Iterable[dict]) -> None:
    file.write_text("".join(json.dumps(record) + "\n" for record in records))


def _read(file: Path) -> list[dict]:
    return [json.loads(line) for line in file.read_text().splitlines()]


def _compared(file: Path, records: list[dict], convention: str, reuse: bool) -> list[dict]:
    """The records with compare's report on each value. What it prints goes into a .txt file beside them."""
    judged = file.with_suffix(".judged.jsonl")
    if not (reuse and judged.exists() and _read(file) == records):
        judged.unlink(missing_ok=True)
        _write(file, records)
        flags = ["--convention", convention, "--require", str(REQUIRED), "--show", "failed", "-o", str(judged)]
        with file.with_suffix(".txt").open("w") as text, contextlib.redirect_stdout(text):
            if cli.main(["compare", str(file), *flags]) > 1:
                raise SystemExit(f"golem-mp compare did not get through {file}")
    return _read(judged)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.peers", description=__doc__)
    parser.add_argument(
        "prefix",
        nargs="?",
        default=os.environ.get("GOLEM_MP_PEERS"),
        help="a conda environment with collier, looptools, looptools-devel and gfortran (default: $GOLEM_MP_PEERS)",
    )
    parser.add_argument("--share", type=float, default=1.0, help="of the points, for a quick look that writes no page")
    parser.add_argument("--keep", metavar="FOLDER", type=Path, help="keep the drivers, records and verdicts there")
    parser.add_argument("--reuse", action="store_true", help="take compare's verdicts on unchanged records from there")
    options = parser.parse_args()
    if not options.prefix or not Path(options.prefix, "bin", "gfortran").exists():
        parser.error("give the prefix of an environment with gfortran and the libraries; docs/peers.md says how")
    if not 0 < options.share <= 1:
        parser.error("--share must lie between 0 and 1")
    with tempfile.TemporaryDirectory() as scratch, mpmath.workdps(30):
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        return _run(Path(options.prefix).resolve(), folder, options.share, options.reuse)


def _run(prefix: Path, folder: Path, share: float, reuse: bool) -> int:
    drivers.build(prefix, folder)
    requests = list(plan.requests(folder, share))
    results, crossed = {}, {}
    for (name, peer), other in zip(drivers.PEERS.items(), reversed(drivers.PEERS), strict=True):
        print(f"{peer.title}: {len(requests):,} points", file=sys.stderr)
        records = list(drivers.run(peer, folder, requests))
        results[name] = _compared(folder / f"{name}.jsonl", records, peer.convention, reuse)
        scalars = [r | {"values": r["values"][:1]} for r in records if r["tags"][0] in _DOUBLE_POLES]
        crossed[name] = _compared(folder / f"{name}-as-{other}.jsonl", scalars, other, reuse)

    by_id = {name: {record["id"]: record for record in records} for name, records in results.items()}
    unexplained = 0
    for branch in drivers.run(drivers.COLLIER_DD, folder, requests):
        here = {name: records[branch["id"]] for name, records in by_id.items() if branch["id"] in records}
        for name, found in settle(here, branch, folder).items():
            for n, evidence in found.items():
                here[name]["values"][n]["report"]["evidence"] = evidence
            if left := [here[name]["values"][n]["name"] for n, evidence in found.items() if not evidence]:
                print(f"unexplained: {name} at {branch['id']}: {' '.join(left)}")
                unexplained += len(left)
    for name, records in results.items():
        _write(folder / f"{name}.settled.jsonl", records)
    if share == 1:
        page.write(results, crossed, prefix)
    print(f"{len(requests):,} points, {unexplained:,} values unexplained, {time.process_time():.0f} s")
    return 1 if unexplained else 0


if __name__ == "__main__":
    sys.exit(main())
