"""docs/peers.md and its picture, from the settled verdicts. The prose is in page.md beside this file."""

import statistics
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from string import Template

import numpy as np

from golem_mp.formats.figures import new_figure, save_figure
from golem_mp.formats.records import read_request
from validation.peers import plan, textbook
from validation.peers.drivers import HERE, PEERS
from validation.peers.settle import EVIDENCE, REQUIRED

_DOCS = HERE.parent.parent / "docs"
_LEGS = {1: "tadpoles", 2: "bubbles", 3: "triangles", 4: "boxes", 5: "pentagons", 6: "hexagons"}
_TITLES = {
    "small-det-g": "small det G",
    "small-det-s": "small det S",
    "threshold": "threshold",
    "mass-hierarchy": "mass hierarchy",
}
_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#d55e00")
_DOUBLE = 16

Results = dict[str, list[dict]]


def _legs(record: dict) -> int:
    return "ABCDEF".index(record["values"][0]["name"][0]) + 1


def _rank(value: dict) -> int:
    return len(value["indices"]) if "indices" in value else 0 if value["name"][1:] == "0" else len(value["name"]) - 1


def _fewest(record: dict, rank: int | None = None) -> float:
    values = (value for value in record["values"] if rank in (None, _rank(value)))
    return min(_DOUBLE, *(value["report"]["digits"] or 0 for value in values))


def _failed(record: dict) -> list[dict]:
    return [value for value in record["values"] if value["report"]["status"] != "passed"]


def _has_real_momenta(record: dict) -> bool:
    """Real momenta have a Gram matrix with at most one positive eigenvalue."""
    s = read_request(record | {"values": []}).point.s
    eigenvalues = np.linalg.eigvalsh(np.array(textbook.gram(s, tuple(range(len(s)))), dtype=float))
    return (eigenvalues > 1e-12 * np.abs(eigenvalues).max()).sum() <= 1


def _family(record: dict) -> str:
    family = record["tags"][0]
    if _legs(record) < 3:
        return "all"
    if family in ("generic", "euclidean", "collision"):
        return "generic, real momenta" if _has_real_momenta(record) else "generic, no real momenta"
    return "infrared-divergent" if family.startswith("ir-") else _TITLES.get(family, "exactly degenerate")


def _table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    header = list(header)
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(f"{c:,}" if isinstance(c, int) else str(c) for c in row) + " |" for row in lines)


def _digits_table(results: Results) -> str:
    groups: dict[tuple[int, str], dict[str, list[dict]]] = {}
    for name, records in results.items():
        for record in records:
            groups.setdefault((_legs(record), _family(record)), {}).setdefault(name, []).append(record)
    rows = []
    for (legs, family), found in sorted(groups.items()):
        row = [_LEGS[legs], family, len(found["collier"])]
        for records in (found.get(name) for name in PEERS):
            if not records:
                row += ["", ""]
                continue
            medians = [statistics.median(_fewest(record, rank) for record in records) for rank in (0, None)]
            row += ["{:.1f} / {:.1f}".format(*medians), sum(bool(_failed(record)) for record in records)]
        rows.append(row)
    columns = [f"{peer.title}: {column}" for peer in PEERS.values() for column in ("digits", "misses")]
    return _table(["", "family", "points", *columns], rows)


def _counts_table(results: Results, heading: str, key: str, rows: dict[str | None, str]) -> str:
    counts = [Counter(v["report"][key] for record in records for v in _failed(record)) for records in results.values()]
    kinds = [*rows, *sorted(set().union(*counts) - rows.keys())]
    found = [[rows.get(kind, f"`{kind}`"), *(count[kind] for count in counts)] for kind in kinds]
    return _table([heading, *(peer.title for peer in PEERS.values())], found)


def _normalisation_table(results: Results, crossed: Results) -> str:
    def count(records: list[dict], has) -> str:
        values = [value for record in records for value in record["values"] if has(record, value)]
        return (
            f"{sum(value['report']['status'] == 'passed' for value in values):,} of {len(values):,}" if values else ""
        )

    def pole(value: dict, n: int) -> bool:
        reference = value["report"]["reference"]
        return bool(reference) and reference[n] != ["0", "0"]

    def is_crossed(name: str):
        ids = {record["id"] for record in crossed[name]}
        return lambda record, value: record["id"] in ids and _rank(value) == 0

    def has_uv(_: dict, value: dict) -> bool:
        return any(map(float, value.get("uv_pole", ())))

    rows = [
        ["with a double pole", *(count(r, lambda _, v: pole(v, 0)) for r in results.values())],
        ["with a single pole only", *(count(r, lambda _, v: pole(v, 1) and not pole(v, 0)) for r in results.values())],
        ["with an ultraviolet pole given apart", *(count(records, has_uv) for records in results.values())],
        ["scalars with a double pole, in its own convention", *(count(results[n], is_crossed(n)) for n in results)],
        ["the same, in the other's convention", *(count(crossed[n], is_crossed(n)) for n in results)],
    ]
    return _table(["values that reach six digits", *(peer.title for peer in PEERS.values())], rows)


def _examples(results: Results) -> str:
    """For each library and each kind of point, the first scalar with no right digit."""
    rows = {}
    for name, records in results.items():
        for record in (record for record in records if _legs(record) < 5):
            value = record["values"][0]
            report = value["report"]
            if (
                report.get("evidence")
                and report["cause"] != "not-finite"
                and report["digits"] < 1
                and _family(record).startswith("generic")
            ):
                numbers = [complex(*map(float, laurent[-1])) for laurent in (value["laurent"], report["reference"])]
                point = "; ".join(
                    ", ".join(f"{complex(x):g}".removesuffix("+0j") for x in record[key])
                    for key in ("invariants", "masses2")
                )
                row = [PEERS[name].title, f"{value['name']}({point})", *(f"{number:.5g}" for number in numbers)]
                rows.setdefault(
                    (name, _legs(record), _family(record)), [*row, "yes" if _has_real_momenta(record) else "no"]
                )
    return _table(["library", "integral", "it gives", "the value is", "real momenta"], rows.values())


def _picture(results: Results, file: Path) -> None:
    figure = new_figure(9.2, 4.9)
    grid = figure.subplots(len(results), len(_TITLES), sharex=True, sharey=True)
    for row, (name, records) in zip(grid, results.items(), strict=True):
        for axes, (family, title) in zip(row, _TITLES.items(), strict=True):
            chosen = [record for record in records if record["tags"][0] == family and _legs(record) in (3, 4)]
            distances = [float(distance) for distance in plan.DISTANCES]
            columns = [[r for r in chosen if float(r["tags"][2].split()[1]) == distance] for distance in distances]
            for rank, colour in enumerate(_COLOURS):
                low, middle = np.array([np.quantile([_fewest(r, rank) for r in c], [0.25, 0.5]) for c in columns]).T
                axes.plot(distances, middle, "o-", color=colour, markersize=3, label=f"rank {rank}")
                axes.plot(distances, low, ":", color=colour, linewidth=1.2)
            axes.axhline(REQUIRED, color="0.5", linewidth=0.8)
            axes.set(xscale="log", ylim=(-0.6, 16.6), yticks=range(0, 17, 4), xticks=distances[::-2])
            axes.set_title(title if name == "collier" else "", fontsize=11)
            axes.grid(alpha=0.25)
        row[0].set_ylabel(f"{PEERS[name].title}: correct digits")
    grid[0, 0].plot([], [], "-", color="0.3", label="median")
    grid[0, 0].plot([], [], ":", color="0.3", label="lower quartile")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
    figure.supxlabel("distance", fontsize=10)
    save_figure(figure, file)


def _version(prefix: Path, package: str) -> str:
    files = sorted((prefix / "conda-meta").glob(f"{package}-[0-9]*.json"))
    return files[-1].name.split("-")[1] if files else "of unknown version"


def write(results: Results, crossed: Results, prefix: Path) -> None:
    (_DOCS / "images").mkdir(exist_ok=True)
    _picture(results, _DOCS / "images" / "peers.png")
    text = Template((HERE / "page.md").read_text(encoding="utf-8")).substitute(
        {name: _version(prefix, name) for name in PEERS},
        points=f"{len(results['collier']):,}",
        values=f"{sum(len(record['values']) for records in results.values() for record in records):,}",
        digits=_digits_table(results),
        evidence=_counts_table(results, "evidence for golem_mp's value", "evidence", EVIDENCE | {None: "**none**"}),
        causes=_counts_table(results, "cause that `compare` names", "cause", {None: "none of the usual"}),
        normalisations=_normalisation_table(results, crossed),
        examples=_examples(results),
    )
    (_DOCS / "peers.md").write_text(text, encoding="utf-8")
