"""The picture of a scan over two parameters, with the Landau curves drawn over it."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from golem_mp.formats.figures import new_figure
from golem_mp.singularities.scan_grid import Axis
from golem_mp.singularities.scan_plot import Dot, floats, series, symbol

Place = tuple[float, float]
"""In steps of the net of lines along which the singularities were sought."""

_DASHES = ("solid", (0, (5, 2)), (0, (1, 1.3)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 2.5)))
_COLOURS = ("black", "#009E73", "#CC79A7", "#E69F00")


def segments(crossings: Sequence[Place]) -> Iterator[tuple[Place, Place]]:
    """Join the places where a curve crosses the net, within each of its cells."""
    cells: dict[tuple[int, ...], set[Place]] = {}
    for u, v in crossings:
        place = round(u, 6), round(v, 6)
        for cell in itertools.product(*({math.floor(x), math.ceil(x) - 1} for x in place)):
            cells.setdefault(cell, set()).add(place)
    joined = set()
    for places in cells.values():
        left = set(places)
        for a, b in sorted(itertools.combinations(sorted(places), 2), key=lambda pair: math.dist(*pair)):
            if {a, b} <= left:
                left -= {a, b}
                joined.add((a, b))
    return iter(sorted(joined))


def polylines(crossings: Sequence[Place]) -> list[list[Place]]:
    """The segments end to end, so that dashes run on from one to the next."""
    neighbours: dict[Place, list[Place]] = {}
    for a, b in segments(crossings):
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    lines = []
    for start in sorted(neighbours, key=lambda place: len(neighbours[place]) != 1):
        while neighbours[start]:
            line = [start]
            while neighbours[line[-1]]:
                line.append(neighbours[line[-1]].pop())
                neighbours[line[-1]].remove(line[-2])
            lines.append(line)
    return lines


def draw_map(dots: Sequence[Dot], axes_of_scan: Sequence[Axis], curves: Mapping[str, Sequence[Place]], net: int) -> Any:
    """The real part, the imaginary part and the working precision. The first parameter runs to the right."""
    from matplotlib import colors, patheffects

    figure = new_figure(11, 3.7 + 0.22 * math.ceil(len(curves) / 3))
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    shape = axes_of_scan[0].points, axes_of_scan[1].points
    (x, x_unit), (y, y_unit) = (floats([axis.value(n) for n in range(axis.points)]) for axis in axes_of_scan)
    real, imag, label = series(dots, 0)
    working = np.array([dot.working_digits or math.nan for dot in dots], float)
    edges = [
        _at(np.clip(np.arange(len(c) + 1) - 0.5, 0, len(c) - 1) / (len(c) - 1), c, a)
        for c, a in zip((x, y), axes_of_scan, strict=True)
    ]
    halo = [patheffects.withStroke(linewidth=2.4, foreground="white", alpha=0.8)]
    for panel, field, title in zip(
        panels, (real, imag, working), (f"Re {label}", f"Im {label}", "working digits"), strict=True
    ):
        if field is working:
            known = working[~np.isnan(working)] if not np.isnan(working).all() else [0]
            style = {"cmap": "YlOrBr", "norm": colors.Normalize(min(known) - 2, max(1.2 * max(known), min(known) + 12))}
        else:
            style = {"cmap": "RdBu_r", "norm": _symmetric_norm(field, colors)}
        mesh = panel.pcolormesh(*edges, field.reshape(shape).T, rasterized=True, **style)
        figure.colorbar(mesh, ax=panel, pad=0.02, extend="neither" if field is working else "both")
        for n, (name, crossings) in enumerate(curves.items()):
            look = {"color": _COLOURS[n % len(_COLOURS)], "linestyle": _DASHES[n % len(_DASHES)], "linewidth": 1.3}
            for k, line in enumerate(polylines(crossings)):
                u, v = np.array(line).T / net
                places = _at(u, x, axes_of_scan[0]), _at(v, y, axes_of_scan[1])
                panel.plot(*places, label=None if k else name, path_effects=halo, **look)
        panel.set(title=title, xlabel=symbol(axes_of_scan[0].name) + x_unit, facecolor="0.5")
    panels[0].set_ylabel(symbol(axes_of_scan[1].name) + y_unit)
    for set_scale, set_limits, axis, values in (
        (panels[0].set_xscale, panels[0].set_xlim, axes_of_scan[0], x),
        (panels[0].set_yscale, panels[0].set_ylim, axes_of_scan[1], y),
    ):
        if axis.is_logarithmic:
            set_scale("log") if values[0] > 0 else set_scale("symlog", linthresh=np.abs(values).min())
        set_limits(values.min(), values.max())
    handles, names = panels[0].get_legend_handles_labels()
    if handles:
        figure.legend(handles, names, loc="outside lower center", ncols=3, frameon=False, handlelength=3.2, fontsize=9)
    return figure


def _at(shares: Any, values: Any, axis: Axis) -> Any:
    """The parameter at these shares of its range."""
    first, last = values[0], values[-1]
    if axis.is_logarithmic:
        return np.sign(first) * np.abs(first) ** (1 - shares) * np.abs(last) ** shares
    return first + (last - first) * shares


def _symmetric_norm(field: Any, colors: Any) -> Any:
    """White is zero. The few cells next to a divergence do not set the scale, which is logarithmic if it must be."""
    sizes = np.abs(field[np.abs(field) > 0])
    if not len(sizes):
        return colors.Normalize(-1, 1)
    low, reach = np.quantile(sizes, [0.3, 0.98])
    return colors.SymLogNorm(low, vmin=-reach, vmax=reach) if reach > 300 * low else colors.Normalize(-reach, reach)
