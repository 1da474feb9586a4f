"""A walk towards a vanishing determinant: the value and the digits that are left at each step, printed and drawn."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

import golem_mp as gm
from golem_mp import limits
from golem_mp.api.value import decimal_parts
from golem_mp.demos._printout import Printout, spelled
from golem_mp.formats.figures import new_figure
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.binary import BITS_PER_DIGIT, Irrational, exact_log2_modulus
from golem_mp.precision.exact import Exact, ExactLike, exact_complex

_ARITHMETICS = {"float64": None, "longdouble": None, "mpmath": 24, "mpfr": 32}
"""The backends that are compared, with the working digits of those that have a choice."""
_METHODS = ("reduce", "quadrature", "auto")
_LEAD = 15
"""The digits by which a reference value is better than the one that it measures."""
_COLOURS = dict(zip(_ARITHMETICS, ("#D55E00", "#E69F00", "#009E73", "#0072B2"), strict=True))
_WIDE_RANGE = 100


class Step(NamedTuple):
    n: int
    s: Sequence[Sequence[ExactLike]]
    coordinates: Mapping[str, Exact]
    """What tells how far the walk has come. The first is the abscissa of the plot."""


@dataclass(frozen=True, kw_only=True)
class Walk:
    """What a demo names `WALK`, for `golem-mp demo` to make a `Study` of."""

    title: str
    steps: Sequence[int]
    step: Callable[[int, Irrational], Step]
    evaluate: Callable[..., gm.Value]
    compared: Callable[[str, str], Sequence[int]]
    """The steps at which a backend and a method are tried."""
    x_label: str
    y_label: str


class Measurement(NamedTuple):
    """A value, and its digits as measured against a run of higher precision."""

    step: Step
    value: gm.Value
    true_digits: float

    def cells(self, digits: int) -> list[str]:
        """A row under `Study.columns`, with good digits only."""
        good = min(digits, self.value.digits)
        parts = decimal_parts(self.value, good)[self.value.orders.index(0)] if good else ("?", "?")
        coordinates = (spelled(x, digits) for x in self.step.coordinates.values())
        assert self.value.report is not None
        method = self.value.report.attempts[-1].method
        return [str(self.step.n), *coordinates, *parts, str(self.value.digits), f"{self.true_digits:.1f}", method]


class Study:
    """One walk, as the user asked for it and then in each arithmetic and method."""

    def __init__(self, walk: Walk, out: Printout) -> None:
        self.walk, self._out = walk, out
        self.samples: list[Measurement] = []
        self.comparison: dict[tuple[str, str], list[Measurement]] = {}
        self._references: dict[int, gm.Value] = {}
        # A value may have more digits than were asked for: twice as many, and some hundred bits.
        real = Irrational(2 * out.digits + 150)
        self._steps = {n: walk.step(n, real) for n in walk.steps}
        self.columns = ["n", *self._steps[walk.steps[0]].coordinates, "real", "imaginary", "claimed", "true", "method"]

    def print_values(self) -> None:
        out = self._out
        out.heading(self.walk.title)
        out.note("digits: as claimed by the value, and true, against a run of higher precision")
        widths = [3, *[out.digits + 6] * (len(self.columns) - 4), 7, 5, 10]
        out.row(self.columns, widths, is_header=True)
        for n in self.walk.steps:
            self.samples.append(self._sample(n, out.options))
            out.count(self.samples[-1].value)
            out.row(self.samples[-1].cells(out.digits), widths)
        if short := [sample for sample in self.samples if sample.value.digits < out.digits]:
            worst = min(short, key=lambda sample: sample.value.digits)
            assert worst.value.report is not None
            warnings.warn(f"at step {worst.step.n}, {worst.value.report.reason}", gm.PrecisionWarning, stacklevel=2)

    def print_comparison(self) -> None:
        out, widths = self._out, [3, *[11] * len(_ARITHMETICS)]
        for method in _METHODS:
            out.heading(f"true/claimed digits in fixed precision, with method {method}")
            out.row(["n", *map(_arithmetic_name, _ARITHMETICS)], widths, is_header=True)
            for n in self.walk.steps:
                cells = []
                for backend, digits in _ARITHMETICS.items():
                    cells.append("-")
                    if n in self.walk.compared(backend, method):
                        options = {"backend": backend, "digits": digits, "escalate": False, "method": method}
                        sample = self._sample(n, options | {"quadrature": out.options.get("quadrature")})
                        self.comparison.setdefault((backend, method), []).append(sample)
                        cells[-1] = f"{sample.true_digits:.1f}/{sample.value.digits}"
                if set(cells) != {"-"}:
                    out.row([str(n), *cells], widths)

    def as_csv(self) -> str:
        """All data, one value a row. A value with no good digit has empty cells."""
        rows = [["run", *self.columns], *(["requested", *sample.cells(self._out.digits)] for sample in self.samples)]
        for (backend, method), samples in self.comparison.items():
            digits = _ARITHMETICS[backend] or 19
            rows += ([f"{_arithmetic_name(backend)} {method}", *sample.cells(digits)] for sample in samples)
        return "\n".join(",".join(cell.strip("?") for cell in row) for row in rows)

    def reference(self, n: int, digits: int = 0) -> gm.Value:
        """The value at a step, well beyond so many digits."""
        wanted = min(digits + _LEAD, limits.DIGITS)
        if n not in self._references or self._references[n].digits < wanted:
            self._references[n] = self.walk.evaluate(gm.Loop.from_s(self._steps[n].s), digits=wanted)
        return self._references[n]

    def _sample(self, n: int, options: Mapping[str, Any]) -> Measurement:
        # A fresh loop, so that nothing comes from the cache of another precision.
        with warnings.catch_warnings(action="ignore", category=gm.PrecisionWarning):
            value = self.walk.evaluate(gm.Loop.from_s(self._steps[n].s), **options)
        truth = self.reference(n, value.digits)
        error = max(
            exact_log2_modulus(_exact(ours) - _exact(theirs)) for ours, theirs in zip(value, truth, strict=True)
        )
        digits = (max(exact_log2_modulus(_exact(term)) for term in truth) - error) / BITS_PER_DIGIT
        return Measurement(self._steps[n], value, min(max(digits, 0.0), truth.digits))


def _arithmetic_name(backend: str) -> str:
    return f"{backend}-{digits}" if (digits := _ARITHMETICS[backend]) else backend


def _exact(number: Any) -> Exact:
    """The binary value of a coefficient. `read_number` would take a NumPy number for its shortest decimal."""
    if hasattr(number, "dtype"):
        return exact_complex(*(mpq(*part.as_integer_ratio()) for part in (number.real, number.imag)))
    return read_number(number, "a coefficient").value


def draw(study: Study) -> Any:
    """The value, and a panel of digits for each method."""
    figure = new_figure(9, 6.2)
    top, *panels = figure.subplots(2, 2, sharex=True).flat
    _draw_value(top, study)
    highest = max(sample.true_digits for samples in study.comparison.values() for sample in samples)
    for axes, method in zip(panels, _METHODS, strict=True):
        for backend, colour in _COLOURS.items():
            samples = study.comparison.get((backend, method), [])
            x = _abscissae(samples)
            true, claimed = [sample.true_digits for sample in samples], [sample.value.digits for sample in samples]
            marker = "_" if len(samples) == 1 else ""
            axes.plot(x, true, color=colour, label=_arithmetic_name(backend), marker=marker, markersize=14, mew=1.5)
            axes.plot(x, claimed, "o", color=colour, markersize=3)
        if skipped := [backend for backend in _ARITHMETICS if (backend, method) not in study.comparison]:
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


def _abscissae(samples: list[Measurement]) -> list[float]:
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
