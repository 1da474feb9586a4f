"""A walk towards a vanishing determinant: the value at each step, and the digits that are left of it."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gmpy2 import mpq

import golem_mp as gm
from golem_mp import limits
from golem_mp.api.value import decimal_parts
from golem_mp.demos._irrational import Irrational
from golem_mp.demos._printout import Printout, spelled
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.binary import BITS_PER_DIGIT, exact_size
from golem_mp.precision.exact import exact_complex

ARITHMETICS = {"float64": None, "longdouble": None, "mpmath": 24, "mpfr": 32}
"""The backends that are compared, with the working digits of those that have a choice."""
METHODS = ("reduce", "quadrature", "auto")
_LEAD = 15
"""The digits by which a reference value is better than the one that it measures."""


class Step(NamedTuple):
    n: int
    s: Sequence[Sequence[Any]]
    coordinates: Mapping[str, Any]
    """What tells how far the walk has come. The first is the abscissa of the plot."""


@dataclass(frozen=True, kw_only=True)
class Walk:
    title: str
    steps: Sequence[int]
    step: Callable[[int, Irrational], Step]
    evaluate: Callable[..., gm.Value]
    compared: Callable[[str, str], Sequence[int]]
    """The steps at which a backend and a method are tried."""
    x_label: str
    y_label: str


class Sample(NamedTuple):
    """A value, and its digits as measured against a run of higher precision."""

    step: Step
    value: gm.Value
    true_digits: float

    @property
    def method(self) -> str:
        """The one that was taken."""
        assert self.value.report is not None
        return self.value.report.attempts[-1].method

    def cells(self, digits: int) -> list[str]:
        """A row under `Study.columns`, with good digits only."""
        good = min(digits, self.value.digits)
        parts = decimal_parts(self.value, good)[self.value.orders.index(0)] if good else ("?", "?")
        coordinates = (spelled(x, digits) for x in self.step.coordinates.values())
        return [str(self.step.n), *coordinates, *parts, str(self.value.digits), f"{self.true_digits:.1f}", self.method]


class Study:
    """One walk, as the user asked for it and then in each arithmetic and method."""

    def __init__(self, walk: Walk, out: Printout) -> None:
        self.walk, self._out = walk, out
        self.samples: list[Sample] = []
        self.comparison: dict[tuple[str, str], list[Sample]] = {}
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
        out, widths = self._out, [3, *[11] * len(ARITHMETICS)]
        for method in METHODS:
            out.heading(f"true/claimed digits in fixed precision, with method {method}")
            out.row(["n", *map(arithmetic_name, ARITHMETICS)], widths, is_header=True)
            for n in self.walk.steps:
                cells = []
                for backend, digits in ARITHMETICS.items():
                    cells.append("-")
                    if n in self.walk.compared(backend, method):
                        options = {"backend": backend, "digits": digits, "escalate": False, "method": method}
                        sample = self._sample(n, options | {"quadrature": out.options.get("quadrature")})
                        self.comparison.setdefault((backend, method), []).append(sample)
                        cells[-1] = f"{sample.true_digits:.1f}/{sample.value.digits}"
                if set(cells) != {"-"}:
                    out.row([str(n), *cells], widths)

    def records(self) -> Iterator[list[str]]:
        """All data, one value a row."""
        yield ["run", *self.columns]
        yield from (["requested", *sample.cells(self._out.digits)] for sample in self.samples)
        for (backend, method), samples in self.comparison.items():
            digits = ARITHMETICS[backend] or 19
            yield from ([f"{arithmetic_name(backend)} {method}", *sample.cells(digits)] for sample in samples)

    def reference(self, n: int, digits: int = 0) -> gm.Value:
        """The value at a step, well beyond so many digits."""
        wanted = min(digits + _LEAD, limits.DIGITS)
        if n not in self._references or self._references[n].digits < wanted:
            self._references[n] = self.walk.evaluate(gm.Loop.from_s(self._steps[n].s), digits=wanted)
        return self._references[n]

    def _sample(self, n: int, options: Mapping[str, Any]) -> Sample:
        # A fresh loop, so that nothing comes from the cache of another precision.
        with warnings.catch_warnings(action="ignore", category=gm.PrecisionWarning):
            value = self.walk.evaluate(gm.Loop.from_s(self._steps[n].s), **options)
        truth = self.reference(n, value.digits)
        error = max(exact_size(_exact(ours) - _exact(theirs)) for ours, theirs in zip(value, truth, strict=True))
        digits = (max(exact_size(_exact(term)) for term in truth) - error) / BITS_PER_DIGIT
        return Sample(self._steps[n], value, min(max(digits, 0.0), truth.digits))


def arithmetic_name(backend: str) -> str:
    return f"{backend}-{digits}" if (digits := ARITHMETICS[backend]) else backend


def _exact(number: Any) -> Any:
    """The binary value of a coefficient. `read_number` would take a NumPy number for its shortest decimal."""
    if hasattr(number, "dtype"):
        return exact_complex(*(mpq(*part.as_integer_ratio()) for part in (number.real, number.imag)))
    return read_number(number, "a coefficient").value
