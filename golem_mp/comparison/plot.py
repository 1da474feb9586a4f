"""Correct digits against the smallest indicator."""

from typing import Any

from golem_mp.comparison.summary import Summary
from golem_mp.formats.figures import new_figure

_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#333333", "#56b4e9")
_MARKERS = "os^vDPX"


def draw(axes: Any, summary: Summary, require: int) -> None:
    """One kind of dot for each rank."""
    ranks = {rank: summary.points(rank) for rank in sorted(summary.cells)}
    everything = [point for points in ranks.values() for point in points] or [(0.0, 0.0)]
    area, alpha = (28, 0.8) if len(everything) < 1500 else (8, 0.6)
    for rank, points in ranks.items():
        style = {"color": _COLOURS[rank % len(_COLOURS)], "marker": _MARKERS[rank % len(_MARKERS)]}
        axes.scatter(*zip(*points, strict=True), s=area, alpha=alpha, linewidths=0, label=f"rank {rank}", **style)
    axes.axhline(require, color="0.3", linestyle="--", linewidth=1, label=f"{require} required")
    lowest, top = min(-1, *(x for x, _ in everything)), max(require, *(y for _, y in everything))
    axes.set(xlim=(1.04 * lowest, -0.04 * lowest), ylim=(-0.04 * top, 1.05 * top), ylabel="correct digits")
    axes.set_xlabel("smallest det G or det S that is not zero (normalised)")
    # The axis holds logarithms, since an indicator can be too small for a float.
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_major_locator().set_params(integer=True)
    axes.xaxis.set_major_formatter(lambda x, _: f"$10^{{{round(x)}}}$")
    axes.grid(alpha=0.25)


def digits_figure(summary: Summary, require: int, name: str) -> Any:
    figure = new_figure(7.2, 4.2)
    axes = figure.add_subplot()
    draw(axes, summary, require)
    axes.set_title(name, parse_math=False)
    figure.legend(loc="outside right upper", frameon=False)
    return figure
