"""Building the two Fortran drivers, and running them over records.

A driver reads one point a line: legs, rank, whether offsets follow, μ², the invariants, the squared masses and the
offsets r_2 − r_1 …. It answers with lines `@ coefficient` or `@ tensor`, each with the real and imaginary parts of
ε⁻², ε⁻¹ and ε⁰ (COLLIER adds its ultraviolet pole), and then `@ end`. The libraries print other lines between them.
"""

import itertools
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from golem_mp.formats.records import read_request
from golem_mp.kinematics.point import Point, invariant_pairs

HERE = Path(__file__).parent
_BATCH = 50
_SECONDS = 20
"""For a batch, which takes a fraction of one. A library that needs longer hangs."""


class Peer(NamedTuple):
    title: str
    convention: str
    library: str
    most_legs: int
    arguments: tuple[str, ...] = ()


PEERS = {
    "collier": Peer("COLLIER", "collier", "collier", 6, ("1",)),
    "looptools": Peer("LoopTools", "looptools", "ooptools", 5),
}
COLLIER_DD = Peer("COLLIER's DD branch", "collier", "collier", 6, ("2",))


def compile_driver(prefix: Path, source: Path, library: str, program: Path) -> None:
    environment = os.environ | {"PATH": f"{prefix / 'bin'}{os.pathsep}{os.environ.get('PATH', '')}"}
    flags = [f"-I{prefix / 'include'}", f"-L{prefix / 'lib'}", f"-Wl,-rpath,{prefix / 'lib'}", f"-l{library}"]
    command = [prefix / "bin" / "gfortran", source, "-o", program, *flags]
    subprocess.run(command, check=True, cwd=program.parent, env=environment)


def build(prefix: Path, folder: Path) -> None:
    for name, peer in PEERS.items():
        compile_driver(prefix, HERE / f"{name}_driver.f90", peer.library, folder / f"{name}_driver")


def coefficient_names(legs: int, rank: int) -> list[str]:
    """In the order of both libraries: by rank, and then as in a dictionary."""
    names = ["0"]
    for each in range(1, rank + 1):
        names += sorted(
            "00" * pairs + "".join(map(str, indices))
            for pairs in range(each // 2 + 1)
            for indices in itertools.combinations_with_replacement(range(1, legs), each - 2 * pairs)
        )
    return ["ABCDEF"[legs - 1] + name for name in names]


def _line(point: Point, rank: int) -> str:
    legs = len(point.s)
    masses = [-row[i] / 2 for i, row in enumerate(point.s)]
    offsets = (
        [a - b for r in point.offsets[1:] for a, b in zip(r, point.offsets[0], strict=True)] if point.offsets else []
    )
    numbers = [float(point.mu2), *(float(point.invariant(i, j)) for i, j in invariant_pairs(legs))]
    numbers += [f"({float(mass.real)},{float(mass.imag)})" for mass in masses]
    return " ".join(map(str, [legs, rank, int(bool(offsets)), *numbers, *map(float, offsets)])) + "\n"


def _answers(peer: Peer, folder: Path, lines: list[str]) -> Iterator[list[list[str]] | None]:
    """Each point's lines of output, or None if the library stopped or hung there."""
    done = 0
    while done < len(lines):
        batch = lines[done : done + _BATCH]
        command = [folder / f"{peer.convention}_driver", *peer.arguments]
        try:
            text = "".join(batch).encode()
            output = subprocess.run(command, input=text, capture_output=True, cwd=folder, timeout=_SECONDS).stdout
        except subprocess.TimeoutExpired as hung:
            output = hung.stdout or b""
        *blocks, _ = output.decode(errors="replace").split("@ end")
        for block in blocks:
            yield [line.split()[1:] for line in block.splitlines() if line.startswith("@ ")]
        done += len(blocks)
        if len(blocks) < len(batch):
            yield None
            done += 1


def run(peer: Peer, folder: Path, requests: list[tuple[dict, int]]) -> Iterator[dict]:
    """Each record with the peer's values up to its rank. With offsets, of which the first is zero, COLLIER adds T."""
    points = [(record, rank, read_request(record | {"values": []}).point) for record, rank in requests]
    points = [entry for entry in points if len(entry[2].s) <= peer.most_legs]
    lines = [_line(point, rank) for _, rank, point in points]
    for (record, rank, point), answer in zip(points, _answers(peer, folder, lines), strict=True):
        entries = {"coefficient": [{"name": name} for name in coefficient_names(len(point.s), rank)]}
        if point.offsets and peer.library == "collier":
            slots = (mu for r in range(rank + 1) for mu in itertools.combinations_with_replacement(range(4), r))
            entries["tensor"] = [{"name": "T", "indices": list(indices)} for indices in slots]
        values = []
        for kind, named in entries.items():
            if answer is None:
                values += [entry | {"error": "the library stopped"} for entry in named]
                continue
            rows = [numbers for first, *numbers in answer if first == kind][: len(named)]
            for entry, row in zip(named, rows, strict=True):
                uv = {"uv_pole": row[6:]} if row[6:] else {}
                values.append(entry | {"laurent": [row[0:2], row[2:4], row[4:6]]} | uv)
        yield record | {"source": peer.title, "values": values}
