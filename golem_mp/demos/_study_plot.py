"""The picture of a walk: the value, and a panel of digits for each method."""

from typing import Any

import numpy as np

from golem_mp.demos._study import ARITHMETICS, METHODS, Sample, Study, arithmetic_name
from golem_mp.formats.figures import new_figure

_COLOURS = dict(zip(ARITHMETICS, ("#D55E00", "#E69F00", "#009E73", "#0072B2"), strict=True))
_WIDE_RANGE = 100


def draw(study: Study) -> Any:
    figure = new_figure(9, 6.2)
    top, *panels = figure.subplots(2, 2, sharex=True).flat
    _draw_value(top, study)
    highest = max(sample.true_digits for samples in study.comparison.values() for sample in samples)
    for axes, method in zip(panels, METHODS, strict=True):
        for backend, colour in _COLOURS.items():
            samples = study.comparison.get((backend, method), [])
            x = _abscissae(samples)
            true, claimed = [sample.true_digits for sample in samples], [sample.value.digits for sample in samples]
            marker = "_" if len(samples) == 1 else ""
            axes.plot(x, true, color=colour, label=arithmetic_name(backend), marker=marker, markersize=14, mew=1.5)
            axes.plot(x, claimed, "o", color=colour, markersize=3)
        if skipped := [backend for backend in ARITHMETICS if (backend, method) not in study.comparison]:
            text = f"not run, for its time: {', '.join(skipped)}"
            axes.text(0.03, 0.05, text, transform=axes.transAxes, color="0.4", fontsize=9)
        axes.set(title=f'method="{method}"', ylabel="digits kept in fixed precision", ylim=(-1, highest + 2))
    for axes in (top, *panels):
        axes.grid(alpha=0.25)
    for axes in panels[1:]:
        axes.set_xlabel(study.walk.x_label)
    top.set_xscale("log")
    top.invert_xaxis()
    panels[0].plot([], [], color="0.3", label="true digits")
    panels[0].plot([], [], "o", color="0.3", markersize=3, label="claimed digits")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return figure


def _abscissae(samples: list[Sample]) -> list[float]:
    return [float(next(iter(sample.step.coordinates.values()))) for sample in samples]


def _draw_value(axes: Any, study: Study) -> None:
    """The true value, and on it what the reduction makes of it in double precision."""
    truth = np.array([complex(study.reference(sample.step.n)[0]) for sample in study.samples])
    rough = study.comparison["float64", "reduce"]
    is_wide = np.abs(truth).max() > _WIDE_RANGE * np.abs(truth).min()
    x, reach = np.array(_abscissae(rough)), 1.4 * np.abs(truth).max()
    marks = {"color": _COLOURS["float64"], "markersize": 4.5}
    for name, part, style in (("Re", np.real, "-"), ("Im", np.imag, "--")):
        curve, crosses = part(truth), part([complex(sample.value[0]) for sample in rough])
        if is_wide:
            name, curve, crosses = f"|{name}|", np.abs(curve), np.abs(crosses)
        axes.plot(_abscissae(study.samples), curve, style, color="0.15", label=name)
        axes.plot(x, crosses, "x", **marks)
        for sign, arrow in ((1, "^"), (-1, "v")):
            beyond = x[sign * crosses > reach]
            axes.plot(beyond, np.full(len(beyond), 0.95 * sign * reach), arrow, **marks)
    axes.plot([], [], "x", label="float64, reduce", **marks)
    if is_wide:
        axes.set_yscale("log")
    else:
        axes.plot([], [], "^", label="the same, off the scale", **marks)
        axes.set_ylim(-reach, reach)
        axes.ticklabel_format(axis="y", scilimits=(0, 0), useMathText=True)
    axes.set(title="the value", ylabel=study.walk.y_label)
    axes.legend(frameon=False, fontsize=9, loc="upper left" if is_wide else (0.48, 0.27))
