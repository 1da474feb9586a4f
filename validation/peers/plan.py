"""The points that the peers are run over."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from golem_mp.cli import main
from golem_mp.formats.records import read_request
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.precision.decimals import in_full

RANKS = {1: 2, 2: 3, 3: 3, 4: 3, 5: 2, 6: 2}
DISTANCES = ("1e-2", "1e-4", "1e-6", "1e-8", "1e-10", "1e-12")
_APPROACHED = ("small-det-g", "small-det-s", "threshold", "mass-hierarchy")
_COUNTS = {
    1: {"generic": 30},
    2: {"generic": 200, "degenerate": 120} | dict.fromkeys(_APPROACHED, 40),
    3: {"generic": 300, "euclidean": 50, "collision": 150, "degenerate": 150}
    | dict.fromkeys(_APPROACHED, 50)
    | {f"ir-triangle-{n}": 40 for n in range(1, 7)},
    4: {"generic": 200, "euclidean": 40, "collision": 150, "degenerate": 100}
    | dict.fromkeys(_APPROACHED, 30)
    | {f"ir-box-{n}": 20 for n in range(1, 17)},
    5: {"generic": 40, "collision": 50, "small-det-g": 5},
    6: {"generic": 10, "collision": 20},
}
"""For a family that approaches something, at each distance."""


def requests(folder: Path, share: float) -> Iterator[tuple[dict, int]]:
    """Each point as a record without values, and the rank that is wanted there."""
    file = folder / "points.jsonl"
    for legs, counts in _COUNTS.items():
        for family, count in counts.items():
            for seed, distance in enumerate(DISTANCES if family in _APPROACHED else ("0",), start=1):
                flags = {"legs": legs, "family": family, "count": math.ceil(share * count), "seed": seed}
                flags |= {"distance": distance, "values": "scalar", "output": file}
                if main(["points", *(f"--{flag}={entry}" for flag, entry in flags.items())]):
                    raise SystemExit(f"golem-mp points failed for {flags}")
                for line in file.read_text().splitlines():
                    yield _for_the_libraries(json.loads(line)), RANKS[legs]


def _for_the_libraries(record: dict) -> dict:
    """They take invariants. COLLIER's tensors, which are run beyond four legs, have no offset on propagator 0."""
    point = read_request(record).point
    kept = {key: record[key] for key in ("id", "tags", "masses2", "mu2", "exact") if key in record}
    if point.offsets and len(point.s) > 4:
        first = point.offsets[0]
        return kept | {"offsets": [[in_full(a - b) for a, b in zip(r, first, strict=True)] for r in point.offsets]}
    return kept | {"invariants": [in_full(point.invariant(i, j)) for i, j in invariant_pairs(len(point.s))]}
