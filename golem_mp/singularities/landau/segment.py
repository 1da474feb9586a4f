"""S along one interval of a path, at any point and precision, and the determinants whose zeros are sought there.

Both ways of seeking them, `isolation` and `search`, start from a `Segment` and hand back `PathRoots`.
"""

from __future__ import annotations

import itertools
import math
import random
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import gmpy2
from gmpy2 import mpc, mpfr, mpq

from golem_mp.errors import InputError, KinematicsWarning
from golem_mp.kinematics.faces import Face, subfaces
from golem_mp.kinematics.linear import ZERO, Matrix, dot, largest_entry
from golem_mp.kinematics.point import Point, reordered
from golem_mp.precision.binary import bits_for, exact_log2_modulus, power_of_two, private_context, to_mpc
from golem_mp.precision.decimals import decimal
from golem_mp.precision.exact import Exact
from golem_mp.singularities.landau.irrationals import Limit, SplitS
from golem_mp.singularities.landau.verdicts import DET_G, DET_S
from golem_mp.singularities.paths import Interval, Path, RecordPath

END_DIGITS = 1200
"""How far an irrational end of an interval is known."""
_CHECKED_POINTS = 2
_DIFFERENCE = 8
"""The order of the finite difference that shows the noise."""
WIDTHS = "det (Re S + Im S)"
"""Where a path stays on a singularity but for its widths, this vanishes with them as det S does, and it is real."""


def generic_points(low: Exact, high: Exact, count: int) -> list[Exact]:
    """Points spread evenly between the ends, and off all round numbers."""
    step = (high - low) / count
    return [shortened(low + step * (n + mpq(618, 1000)), step) for n in range(count)]


def shortened(x: Exact, step: Exact) -> Exact:
    """A short fraction far closer to x than `step`. An irrational end has thousands of bits, which are dear."""
    unit = power_of_two(math.floor(exact_log2_modulus(step)) - 12)
    return (x // unit + mpq(382, 1009)) * unit


class _FloatsAt:
    """The algebra of complex floats at one value of the parameter, in the gmpy2 context that is active."""

    def __init__(self, x: Exact) -> None:
        self._x = x
        self.met_negative_root = False

    def number(self, value: Exact) -> mpfr | mpc:
        return to_mpc(value) if value.imag else mpfr(value)

    def parameter(self, name: str) -> mpfr | mpc:
        return self.number(self._x)

    def power(self, base: mpfr | mpc, exponent: int) -> mpfr | mpc:
        return base**exponent

    def function(self, name: str, *arguments: Any) -> mpfr | mpc:
        if name == "pi":
            return gmpy2.const_pi()
        z = arguments[0]
        if name == "constant":
            return self.number(z.to(gmpy2.get_context().precision))
        if name in ("sqrt", "pow") and not z.imag and z.real < 0:
            self.met_negative_root, z = True, mpc(z.real, 0)
        return z ** arguments[1] if name == "pow" else getattr(gmpy2, name)(z)


class Segment:
    """One parameter of a path between two values, with the legs in some order."""

    def __init__(self, path: Path, interval: Interval) -> None:
        if isinstance(path, RecordPath) and path.stops[0]:
            raise InputError('singularities are sought on the physical sheet: leave the record\'s "path" out')
        self.path, self.name = path, interval.name
        self.order: Sequence[int] | None = None
        self.noise = -math.inf
        self._kept: dict[tuple[Exact, int], SplitS] = {}
        self.low, self.high = sorted(interval.ends)
        self.irrational_ends = [end.value for end in interval.readings if end.irrational]
        points = [self._point(x) for x in generic_points(self.low, self.high, _CHECKED_POINTS)]
        self.legs, self._samples = len(points[0].s), [point.s for point in points]
        gap = (self.high - self.low) / 2**20
        for x in (self.low + gap, self.high - gap):  # not the ends themselves, where the path may have a pole
            self._point(shortened(x, gap))
        self.notes = points[0].notes
        self.masses = [tuple(point.s[i][i] for point in points) for i in range(min(len(p.s) for p in points))]
        """Equal for propagators whose masses are equal all along."""
        has_vectors = isinstance(path, RecordPath) and path.kind in ("momenta", "offsets")
        was_moved = any(point.is_snapped or (point.notes and has_vectors) for point in points)
        self.is_as_written = isinstance(path, RecordPath) and not was_moved
        """Whether S is just what the record's expressions say, with no repair of rounded numbers."""

    @property
    def with_slack(self) -> tuple[Exact, Exact]:
        """The ends, each moved outwards by its error."""
        low, high = (abs(x) / 10**END_DIGITS if x in self.irrational_ends else ZERO for x in (self.low, self.high))
        return self.low - low, self.high + high

    def _point(self, x: Exact) -> Point:
        try:
            with warnings.catch_warnings():  # the search closes in on singularities on purpose
                warnings.filterwarnings("ignore", "the point is within its rounding of", KinematicsWarning)
                point = self.path.point({self.name: x})
        except InputError as error:
            raise InputError(f"at {self.name} = {decimal(x, 8)}: {error}") from None
        if len(point.s) != getattr(self, "legs", len(point.s)):
            raise InputError(f"the path has {self.legs} legs, but {len(point.s)} at {self.name} = {decimal(x, 8)}")
        return point

    def in_order(self, s: SplitS) -> SplitS:
        return s if self.order is None else SplitS(*(reordered(part, self.order) for part in s))

    def exactly_at(self, x: Exact) -> SplitS | None:
        """S, if it is rational."""
        point = self._point(x)
        if point.irrational is None:
            return self.in_order(SplitS.of(point.s))
        if point.irrational.has_rational_s:
            return self.in_order(SplitS.of(point.irrational.approximation(64, keep_rank=False).s))
        return None

    def at(self, x: Exact, bits: int) -> SplitS:
        """S as rationals, worked out with so many bits."""
        return self.in_order(self._computed(x, bits, checked=False))

    def sample(self, x: Exact, bits: int) -> SplitS:
        """The same, kept for other orders of the legs. Momenta that turn complex are refused."""
        if (x, bits) not in self._kept:
            self._kept[x, bits] = self._computed(x, bits, checked=True)
        return self.in_order(self._kept[x, bits])

    def _computed(self, x: Exact, bits: int, *, checked: bool) -> SplitS:
        if not (self.is_as_written and isinstance(self.path, RecordPath)):
            point = self._point(x)
            return SplitS.of(point.irrational.sharp(bits).s if point.irrational else point.s)
        floats = _FloatsAt(x)
        with private_context(bits):
            s = self.path.cayley(floats, [self.name])
            if not all(gmpy2.is_finite(entry) for row in s for entry in row):
                raise InputError(f"at {self.name} = {decimal(x, 8)}: the kinematics divide by zero")
            parts = SplitS.of(s).mapped(mpq)
        if checked and floats.met_negative_root:
            self._point(x)
        return parts

    def limit(self, near: Exact, nearer: Exact, bits: int) -> SplitS:
        """S in the field of `Limit`s. The first point is shaken by more than the errors of the second."""
        first, second = self.at(near, bits), self.at(nearer, bits)
        return SplitS(*(self._paired(*pair, bits) for pair in zip(first, second, strict=True)))

    def _paired(self, near: Matrix, nearer: Matrix, bits: int) -> Matrix:
        shake = power_of_two(math.ceil(max(self.noise + 8, -0.9 * bits))) * largest_entry(near)
        draw = random.Random(0)
        paired = [[ZERO] * self.legs for _ in range(self.legs)]
        for i in range(self.legs):
            for j in range(i + 1):
                if near[i][j] or nearer[i][j]:
                    step = shake * draw.choice((-1, 1)) * mpq(draw.randrange(512, 1024), 1024)
                    paired[i][j] = paired[j][i] = Limit(near[i][j] + step, nearer[i][j])
        return paired

    @cached_property
    def spread(self) -> int:
        """The bits between the largest and the smallest scale in S, and those that the interval's own scales add."""
        log2_moduli = [exact_log2_modulus(entry) for s in self._samples for row in s for entry in row if entry]
        narrowness = exact_log2_modulus(max(abs(self.low), abs(self.high)) / (self.high - self.low))
        ends = [exact_log2_modulus(end) for end in (self.low, self.high) if end]
        return math.ceil(
            max(log2_moduli, default=0) - min(log2_moduli, default=0) + max(narrowness, 0) + max(0, -min(ends))
        )

    def measure_noise(self, digits: int) -> None:
        """Find `noise`: log₂ of the scatter of S relative to its largest entry, if a function rounds as it computes.

        A high finite difference of a smooth function falls with the step, and one of rounded values does not.
        """
        if self.is_as_written:
            return
        for x in generic_points(self.low, self.high, 3):
            coarse, finest = self._scatter(x, 12), 8 * (bits_for(digits) + 256)
            for step in (24 * 3**n for n in range(10) if 24 * 3**n < finest):
                for n, (moves, scatter) in enumerate(self._scatter(x, step)):
                    if scatter > -4 * step:
                        self.noise = max(self.noise, scatter)
                    elif step == 24 and coarse[n][0] and not moves:
                        self.noise = max(self.noise, coarse[n][1])

    def _scatter(self, x: Exact, step: int) -> list[tuple[bool, float]]:
        """For each entry, whether it moves at all over steps of 2^−step, and log₂ of its finite difference."""
        h = (self.high - self.low) * power_of_two(-step) * mpq(731_059, 1_000_003)
        samples = [list(itertools.chain(*self.at(x + n * h, 5 * step).real)) for n in range(_DIFFERENCE + 1)]
        weights = [(-1) ** n * math.comb(_DIFFERENCE, n) for n in range(_DIFFERENCE + 1)]
        unit = 16 * max(map(abs, samples[0])) or 1
        return [
            (len(set(values)) > 1, exact_log2_modulus(dot(weights, values) / unit))
            for values in zip(*samples, strict=True)
        ]


class Determinant(NamedTuple):
    face: Face
    name: str

    def matrix(self, s: SplitS) -> Matrix:
        face, real = self.face, s.real
        if self.name == DET_G:
            *rest, n = face
            return [[real[i][n] + real[n][j] - real[i][j] - real[n][n] for j in rest] for i in rest]
        return [[real[i][j] + s.imag[i][j] if self.name == WIDTHS else real[i][j] for j in face] for i in face]


def determinants(
    legs: int, vanishes: Callable[[Determinant], bool]
) -> tuple[list[Determinant], frozenset[Determinant]]:
    """Those whose zeros are to be found, and those that vanish all along the path."""
    every = [Determinant(face, name) for face in subfaces(tuple(range(legs))) for name in (DET_S, DET_G)]
    always_zero = frozenset(filter(vanishes, every))
    widths = (Determinant(which.face, WIDTHS) for which in every if which in always_zero and which.name == DET_S)
    sought = [which for which in every if which not in always_zero]
    return [*sought, *itertools.filterfalse(vanishes, widths)], always_zero


@dataclass(frozen=True, slots=True)
class PathRoot:
    """A value of the parameter, S there in a field that holds it, and the order of each determinant that vanishes."""

    position: Exact
    is_exact: bool
    digits: int
    s: SplitS
    orders: dict[Determinant, Fraction]


@dataclass(frozen=True, slots=True)
class PathRoots:
    roots: list[PathRoot]
    always_zero: frozenset[Determinant]
    elsewhere: SplitS
    """S at a point of the path that is not special."""
