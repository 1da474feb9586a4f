"""The pictures of a scan: along one parameter, into a singularity, and over a map with its Landau curves."""

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from golem_mp.api.value import Value
from golem_mp.formats.figures import new_figure
from golem_mp.formats.table import listed
from golem_mp.kinematics.reading.entries import read_entry
from golem_mp.precision import Doubles
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_log2_modulus
from golem_mp.precision.decimals import plain, to_digits
from golem_mp.precision.exact import Exact
from golem_mp.singularities.landau.zeros import Zero
from golem_mp.singularities.paths import POINT_ERRORS
from golem_mp.singularities.scans.axes import Axis
from golem_mp.singularities.scans.fit import Fit
from golem_mp.singularities.scans.jobs import ScanPoint
from golem_mp.singularities.scans.plans import NET, Approach, Place, Plan

MOST_SHOWN = 3
REAL, IMAGINARY, INK, FAINT = "#0072B2", "#D55E00", "0.15", "0.6"
_WIDE_RANGE = 1e4
_FLOAT_DECADES = 250
_GREEK = "alpha beta gamma delta epsilon eta theta kappa lambda mu nu xi rho sigma tau phi chi psi omega Gamma Delta"
_DASHES = ("solid", (0, (5, 2)), (0, (1, 1.3)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 2.5)))
_COLOURS = ("black", "#009E73", "#CC79A7", "#E69F00")


class Dot(NamedTuple):
    """What a picture needs of a point, in a form that survives JSON."""

    parameters: Sequence[str]
    distance: str | None
    working_digits: int | None
    names: Sequence[str]
    values: Sequence[Sequence[str] | None]
    """The finite parts, as (re, im)."""
    have_poles: Sequence[bool]

    @staticmethod
    def of(point: ScanPoint, shown: Sequence[int]) -> "Dot":
        site, held = point._site, [n for n in shown if n < len(point.values)]
        distance = None if site.distance is None else plain(site.distance)
        values = [_finite_part(value) if isinstance(value := point.values[n], Value) else None for n in held]
        poles = [isinstance(v := point.values[n], Value) and any(v[k] for k in v.orders if k < 0) for n in held]
        names = [point.names[n] for n in held]
        return Dot(list(site.parameters.values()), distance, point.working_digits, names, values, poles)

    def position(self, n: int = 0) -> Exact:
        return read_entry(self.parameters[n], "a parameter").value


def _finite_part(value: Value) -> list[str]:
    """A part that lies below the digits that were asked for is zero, even if it happens to be known."""
    parts = [mpq(part) for part in value._parts(min(0, value.orders[-1]))]
    floor = max(map(abs, parts)) / mpq(10) ** (value.report.target if value.report else value.digits + 1)
    return [plain(to_digits(part, 12)) if abs(part) > floor else "0" for part in parts]


def draw(
    plan: Plan,
    dots: Sequence[Dot],
    fits: Sequence[Sequence[Fit]],
    warn: Callable[[str], None],
    executor: Executor | None = None,
) -> Any:
    """The matplotlib figure of a scan. `fits` has those of each value that is shown."""
    if isinstance(plan, Approach):
        return _draw_approach(dots, plan, fits)
    if len(plan.axes) == 2:
        return _draw_map(dots, plan.axes, plan.landau_curves(executor))
    try:
        zeros = plan.zeros
    except POINT_ERRORS as error:
        warn(f"the picture shows no singularities, as the search for them failed: {error}")
        zeros = []
    return _draw_line(dots, plan.axes[0], zeros)


def _symbol(name: str) -> str:
    """A parameter's name as mathematics, such as θ for theta and m with a subscript for m_t."""
    if name.startswith(("Re_", "Im_")):
        return f"{name[:2]} {_symbol(name[3:])}"
    match = re.fullmatch(r"([A-Za-z]+?)(?:_([A-Za-z0-9]+)|([0-9]+))?", name)
    if not match or (len(match[1]) > 1 and match[1] not in _GREEK.split()):
        return name
    letter, index = match[1] if len(match[1]) == 1 else f"\\{match[1]}", match[2] or match[3]
    return f"${letter}_{{{index}}}$" if index else f"${letter}$"


def _as_text(text: str) -> str:
    """Free text, which matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


def _value_label(name: str) -> str:
    if match := re.fullmatch(r"([A-G])([0-9]+,[0-9]+)(?:\(([0-9,]+)\))?(.*)", name):
        return f"${match[1]}^{{{match[2]}}}_{{{match[3] or ''}}}${match[4]}".replace("_{}", "")
    if match := re.fullmatch(r"(D?[A-F])([0-9]+)", name):
        return f"${match[1]}_{{{match[2]}}}$"
    if match := re.fullmatch(r"I(?:\^([0-9]+))?(\([0-9,]+\))?(.*)", name):
        return f"$I{f'^{{({match[1]})}}' if match[1] else ''}{match[2] or ''}${match[3]}"
    return _as_text(name)


def _floats(numbers: Sequence[Exact | None]) -> tuple[Doubles, str]:
    """An array with NaN for None, and the power of ten that was taken out if a float could not hold the numbers."""
    sizes = [exact_log2_modulus(number) / BITS_PER_DIGIT for number in numbers if number]
    power = round((max(sizes) + min(sizes)) / 2) if sizes and max(map(abs, sizes)) > _FLOAT_DECADES else 0
    scaled = (None if number is None else number / mpq(10) ** power for number in numbers)
    array = np.array([math.nan if x is None or exact_log2_modulus(x) > 1000 else float(x) for x in scaled])
    return array, f" / $10^{{{power}}}$" if power else ""


def _series(dots: Sequence[Dot], n: int) -> tuple[Doubles, Doubles, str]:
    """The real and the imaginary parts of one value, in a handy unit, and a label that names both."""
    pairs = [dot.values[n] if n < len(dot.values) else None for dot in dots]
    parts, unit = _floats([mpq(pair[k]) if pair else None for k in (0, 1) for pair in pairs])
    name = _value_label(max(dots, key=lambda dot: (len(dot.names), dot.working_digits is not None)).names[n])
    name += r"$\,|_{\epsilon^0}$" * any(any(dot.have_poles[n : n + 1]) for dot in dots)
    real, imag = parts[: len(dots)], parts[len(dots) :]
    sizes = np.hypot(real, imag)
    if unit or not (sizes > 0).any() or _is_wide(real, imag):
        return real, imag, name + unit
    power = math.floor(math.log10(np.quantile(sizes[sizes > 0], 0.9)))
    power *= not -2 <= power <= 2
    return real / 10.0**power, imag / 10.0**power, name + f" / $10^{{{power}}}$" * bool(power)


def _panels(dots: Sequence[Dot], headroom: float = 0) -> tuple[Any, list[Any], Any]:
    count = max(len(dot.values) for dot in dots)
    height = 3.0 if count == 1 else 2.1
    figure = new_figure(7, count * height + 1.7 + headroom)
    *upper, lower = figure.subplots(count + 1, sharex=True, height_ratios=[*[height] * count, 1.05])
    for axes in (*upper, lower):
        axes.tick_params(direction="in", which="both", top=True, right=True)
    lower.set_ylabel("working\ndigits")
    lower.locator_params(axis="y", integer=True, nbins=4)
    lower.set_ylim(0, 1.2 * max(dot.working_digits or 1 for dot in dots))
    figure.align_ylabels()
    return figure, upper, lower


def _working(dots: Sequence[Dot]) -> Doubles:
    return np.array([dot.working_digits or math.nan for dot in dots], float)


def _is_wide(real: Doubles, imag: Doubles) -> bool:
    sizes = np.hypot(real, imag)
    sizes = sizes[sizes > 0]
    return bool(len(sizes) and sizes.max() / _WIDE_RANGE > np.quantile(sizes, 0.2))


def _dress(axes: Any, label: str, is_wide: bool) -> None:
    axes.set_ylabel(label)
    if is_wide:
        axes.set_yscale("log")
    else:
        axes.axhline(0, color="0.8", linewidth=0.6, zorder=0)


def _curves(axes: Any, x: Doubles, real: Doubles, imag: Doubles, is_wide: bool, suffix: str = "", **style: Any) -> None:
    for name, part, colour, dashes in (("Re", real, REAL, "-"), ("Im", imag, IMAGINARY, (0, (4, 1.5)))):
        if is_wide:
            name, part = f"|{name}|", np.where(part != 0, np.abs(part), math.nan)
        axes.plot(x, part, **{"color": colour, "linestyle": dashes, "linewidth": 1.4, "label": name + suffix} | style)


def _draw_line(dots: Sequence[Dot], axis: Axis, zeros: Sequence[Zero]) -> Any:
    """Real and imaginary parts, with the physical singularities named above them and the working precision below."""
    named = _gathered([zero for zero in zeros if zero.is_physical])
    figure, upper, lower = _panels(dots, headroom=0.3 * bool(named))
    start, stop = sorted(axis.interval.ends)
    # A range too narrow for floats is shown from its start.
    origin = start if (stop - start) * 10**9 < abs(start) and not axis.is_logarithmic else mpq(0)
    places, unit = _floats([x - origin for x in (*(zero._x for zero in zeros), *(d.position() for d in dots))])
    where, x = dict(zip((zero._x for zero in zeros), places, strict=False)), places[len(zeros) :]
    breaks = [where[zero._x] for zero in zeros if zero.behaviour and zero.behaviour.diverges and not zero.is_smoothed]
    order = np.argsort(np.concatenate([x, breaks]), kind="stable")

    def broken(curve: Doubles, filler: Sequence[float] | float = math.nan) -> Doubles:
        """No line is drawn across a divergence."""
        return np.concatenate([curve, np.broadcast_to(filler, len(breaks))])[order]

    for n, axes in enumerate(upper):
        real, imag, label = _series(dots, n)
        is_wide, marker = _is_wide(real, imag), "o" if len(dots) <= 40 else ""
        _dress(axes, label, is_wide)
        _curves(axes, broken(x, breaks), broken(real), broken(imag), is_wide, marker=marker, markersize=3)
        if breaks and not is_wide:
            _crop(axes, np.concatenate([real, imag]), np.tile(np.abs(np.gradient(x)), 2))
    upper[0].legend(framealpha=0.9, edgecolor="none")
    lower.plot(x, _working(dots), color=INK, linewidth=1.1)
    for axes in (*upper, lower):
        for position in named:
            axes.axvline(where[position], color=FAINT, linewidth=0.7, zorder=0)
    if others := [where[zero._x] for zero in zeros if zero._x not in named]:
        ticks = {"color": FAINT, "markersize": 4, "transform": lower.get_xaxis_transform()}
        lower.plot(others, [0.06] * len(others), "^", label="harmless zeros of det S or det G", **ticks)
        lower.legend(loc="lower right", bbox_to_anchor=(1, -0.55), frameon=False, fontsize=7.5, handletextpad=0)
    shift = f" − {plain(to_digits(origin, 60))}" if origin else ""
    lower.set(xlabel=_symbol(axis.name) + shift + unit, xscale="log" if axis.is_logarithmic and start > 0 else "linear")
    if axis.is_logarithmic and start < 0:
        lower.set_xscale("symlog", linthresh=np.abs(x).min())
    lower.set_xlim(np.nanmin(x), np.nanmax(x))
    _name(upper[0], {where[position]: text for position, text in named.items()})
    return figure


def _crop(axes: Any, values: Doubles, weights: Doubles) -> None:
    """Let the spikes at divergences run off the panel, lest they flatten the rest."""
    known = ~np.isnan(values)
    if known.any():
        order = np.argsort(values[known])
        ranked, share = values[known][order], np.cumsum(weights[known][order]) / weights[known].sum()
        low, high = np.interp([0.02, 0.98], share, ranked)
        if high > low:
            bottom, top = max(ranked[0], low - 0.7 * (high - low)), min(ranked[-1], high + 0.7 * (high - low))
            axes.set_ylim(bottom - 0.05 * (top - bottom), top + 0.05 * (top - bottom))


def _gathered(zeros: Sequence[Zero]) -> dict[Exact, str]:
    """One label for each place: the strongest kind there, with all the faces that have it."""
    labels = {}
    for position in dict.fromkeys(zero._x for zero in zeros):
        first, *rest = (zero for zero in zeros if zero._x == position)
        faces = list(dict.fromkeys(f"({listed(zero.origin)})" for zero in (first, *rest) if zero.kind == first.kind))
        more = ", …" if len(faces) > 2 else ""
        labels[position] = f"{first.kind}\n{', '.join(faces[:2])}{more}{', smoothed' * first.is_smoothed}"
    return labels


def _name(axes: Any, labels: dict[float, str]) -> None:
    """Labels above the panel, spread so that they do not overlap, each with a line down to its place."""
    to_share = axes.transData + axes.transAxes.inverted()
    shares = sorted((float(to_share.transform((x, 1))[0]), text) for x, text in labels.items())
    is_upright = len(shares) > 4
    gap = min(0.05 if is_upright else 0.235, 1 / max(len(shares), 1))
    spread = [max(share, gap / 2) for share, _ in shares]
    for n in range(1, len(spread)):
        spread[n] = max(spread[n], spread[n - 1] + gap)
    for n in reversed(range(len(spread))):
        spread[n] = min(spread[n], spread[n + 1] - gap if n + 1 < len(spread) else 1 - gap / 2)
    line = {"arrowstyle": "-", "color": FAINT, "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0, "relpos": (0.5, 0)}
    style = {"ha": "center", "va": "bottom", "fontsize": 7 if is_upright else 8.5, "rotation": 90 * is_upright}
    for (share, text), moved in zip(shares, spread, strict=True):
        axes.annotate(text, (share, 1), (moved, 1.07), xycoords="axes fraction", arrowprops=line, color=INK, **style)


def _draw_approach(dots: Sequence[Dot], plan: Approach, fits: Sequence[Sequence[Fit]]) -> Any:
    """Against the distance, with one pair of curves for each side."""
    figure, upper, lower = _panels(dots, headroom=0.2)
    signed = [mpq(dot.distance) for dot in dots]
    decades = np.array([exact_log2_modulus(distance) / BITS_PER_DIGIT for distance in signed])
    sides = {
        ", below": (np.array([d < 0 for d in signed]), {"marker": "o", "markersize": 4.5, "markerfacecolor": "none"}),
        ", above": (np.array([d > 0 for d in signed]), {"marker": "+", "markersize": 4.5}),
    }
    sides = {side: choice for side, choice in sides.items() if choice[0].any()}
    for n, axes in enumerate(upper):
        real, imag, label = _series(dots, n)
        is_wide = _is_wide(real, imag)
        _dress(axes, label, is_wide)
        for side, (chosen, style) in sides.items():
            thin = {"linewidth": 0.8, "markeredgewidth": 0.8, "markevery": max(1, chosen.sum() // 25)}
            _curves(axes, decades[chosen], real[chosen], imag[chosen], is_wide, side, **style, **thin)
        caption = _caption(fits[n]) if n < len(fits) else None
        axes.legend(ncols=len(sides), framealpha=0.9, edgecolor="none", fontsize=8.5, title=caption, title_fontsize=8.5)
    for chosen, _ in sides.values():
        lower.plot(decades[chosen], _working(dots)[chosen], color=INK, linewidth=1.1)
    lower.locator_params(axis="x", integer=True)
    lower.xaxis.set_major_formatter(lambda decade, _: f"$10^{{{decade:g}}}$")
    name, (what, where) = _symbol(plan.name), plan.heading
    lower.set_xlabel(f"distance $d$ of {name} from the singularity")
    upper[0].set_title(f"{what} at {name} = {where}", fontsize=10)
    return figure


def _caption(fits: Sequence[Fit]) -> str:
    lines = [f"{fit.side}: {fit._texts(4)[0].partition(' (')[0]}" for fit in fits]
    return "\n".join(filter(None, [*lines, *(fit._texts(4)[1] for fit in fits[:1])])).replace(" -", " −")


def _segments(crossings: Sequence[Place]) -> list[tuple[Place, Place]]:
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
    return sorted(joined)


def polylines(crossings: Sequence[Place]) -> list[list[Place]]:
    """The segments end to end, so that dashes run on from one to the next."""
    neighbours: dict[Place, list[Place]] = {}
    for a, b in _segments(crossings):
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


def _draw_map(dots: Sequence[Dot], scanned: Sequence[Axis], curves: Mapping[str, Sequence[Place]]) -> Any:
    """The real part, the imaginary part and the working precision. The first parameter runs to the right."""
    from matplotlib import colors, patheffects

    figure = new_figure(11, 3.7 + 0.22 * math.ceil(len(curves) / 3))
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    shape = scanned[0].points, scanned[1].points
    (x, x_unit), (y, y_unit) = (_floats([axis.value(n) for n in range(axis.points)]) for axis in scanned)
    real, imag, label = _series(dots, 0)
    working = _working(dots)
    edges = _edges(x, scanned[0]), _edges(y, scanned[1])
    halo = [patheffects.withStroke(linewidth=2.4, foreground="white", alpha=0.8)]
    fields = {f"Re {label}": real, f"Im {label}": imag, "working digits": working}
    for panel, (title, field) in zip(panels, fields.items(), strict=True):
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
                u, v = np.array(line).T / NET
                places = _at(u, x, scanned[0]), _at(v, y, scanned[1])
                panel.plot(*places, label=None if k else name, path_effects=halo, **look)
        panel.set(title=title, xlabel=_symbol(scanned[0].name) + x_unit, facecolor="0.5")
    panels[0].set_ylabel(_symbol(scanned[1].name) + y_unit)
    for set_scale, set_limits, axis, values in (
        (panels[0].set_xscale, panels[0].set_xlim, scanned[0], x),
        (panels[0].set_yscale, panels[0].set_ylim, scanned[1], y),
    ):
        if axis.is_logarithmic:
            set_scale("log") if values[0] > 0 else set_scale("symlog", linthresh=np.abs(values).min())
        set_limits(values.min(), values.max())
    handles, names = panels[0].get_legend_handles_labels()
    if handles:
        figure.legend(handles, names, loc="outside lower center", ncols=3, frameon=False, handlelength=3.2, fontsize=9)
    return figure


def _edges(values: Doubles, axis: Axis) -> Doubles:
    """Those of the cells round the values."""
    last = len(values) - 1
    return _at(np.clip(np.arange(last + 2) - 0.5, 0, last) / last, values, axis)


def _at(shares: Doubles, values: Doubles, axis: Axis) -> Doubles:
    """The parameter at these shares of its range."""
    first, last = float(values[0]), float(values[-1])
    if axis.is_logarithmic:
        return float(np.sign(first)) * abs(first) ** (1 - shares) * abs(last) ** shares
    return first + (last - first) * shares


def _symmetric_norm(field: Doubles, colors: Any) -> Any:
    """White is zero. The few cells next to a divergence do not set the scale, which is logarithmic if it must be."""
    sizes = np.abs(field[np.abs(field) > 0])
    if not len(sizes):
        return colors.Normalize(-1, 1)
    low, reach = np.quantile(sizes, [0.3, 0.98])
    return colors.SymLogNorm(low, vmin=-reach, vmax=reach) if reach > 300 * low else colors.Normalize(-reach, reach)
