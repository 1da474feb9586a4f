"""Integrals along an edge, on which the bubble, the closed forms and the ray integral all rest.

There R² = e₀ (1−x)² + 2h x (1−x) + e₁ x², with e₀, e₁ and h in the closed lower half plane, and d² = h² − e₀e₁.
Its roots split it into two linear factors. `Lines` holds such linear functions, and integrates their logarithms.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from golem_mp.caching import cached_method
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.masters.logarithms import dilog_of_complement, log_below
from golem_mp.precision import Doubles
from golem_mp.precision.exact import Exact
from golem_mp.precision.tracked import Arithmetic, Tracked


class EdgeRoot(NamedTuple):
    """R² = (e₀ (1−x) + root · x) (root · (1−x) + e₁ x)/root, where root = h + d and Re(d/h) ≥ 0."""

    d: Tracked
    root: Tracked
    phase: Doubles
    """arg root, as the first factor reaches it from arg(e₀ − iδ)."""


def edge_root(e0: Tracked, e1: Tracked, h: Tracked, d_squared: Tracked) -> EdgeRoot:
    """The phase comes from others that no rounding can carry across a cut. It is NaN if one of those is.

    root/√(e₀e₁) = e^(u + iv) must have |v| ≤ π. As d/h = tanh(u + iv), a v beyond ±π needs u ≤ 0, and then d/h is close
    to ±i in phase. For π/2 < |v| ≤ π, Im(d/h) never has the sign of v.
    """
    h_phase = -np.abs(h.phase)
    d = d_squared.sqrt()
    tilt = d.phase - h_phase
    flipped = np.cos(tilt) < 0
    d = d.negated_where(flipped)
    root = h + d
    phase = h_phase + (root.phase - h_phase + np.pi) % (2 * np.pi) - np.pi
    # Below a threshold d/h is imaginary and either sign of d may have come out. One of them overshoots ±π.
    half = phase + (np.abs(e0.phase) + np.abs(e1.phase)) / 2
    if (is_far := 2 * np.abs(half) > 1.5 * np.pi).any():
        sine = np.where(flipped, -1, 1) * np.sin(tilt)
        phase = phase - 2 * np.pi * np.sign(half) * (is_far & (2 * sine * np.sign(half) > 1))
    return EdgeRoot(d, root, np.where(np.isnan(tilt + half), np.nan, phase))


def edge_logarithm(e0: Tracked, e1: Tracked, h: Tracked, d_squared: Tracked) -> tuple[Tracked, Tracked]:
    """d and 2d ∫₀¹ dx/R² = ln((h + d)/e₀) + ln((h + d)/e₁), for vectors.

    The sum is taken as one logarithm, ln(1 + 2d (h + d)/(e₀e₁)), which is accurate also for small d, plus a
    multiple of 2πi.
    """
    d, root, phase = edge_root(e0, e1, h, d_squared)
    principal = ((d + d) * root / (e0 * e1)).log1p()
    return d, principal.turned_to(2 * phase + np.abs(e0.phase) + np.abs(e1.phase))


Number: TypeAlias = Exact | Tracked
"""Exact where it can be, so that its zeros are known, and otherwise tracked in the `extended` arithmetic."""


def mixed_dot(left: Sequence[Number], right: Sequence[Number]) -> Number:
    """It stays exact where the tracked numbers meet exact zeros."""
    products: list[Number] = [a * b for a, b in zip(left, right, strict=True) if a and b]
    return sum(products, ZERO)


class Line(NamedTuple):
    """f = values[0] (1 − u) + values[1] u, whose phase changes by at most π.

    `logs` holds ln f at the two ends, on one sheet. Where f vanishes, that is the logarithm of its slope.
    """

    values: tuple[Number, Number]
    logs: tuple[Tracked, Tracked]

    @property
    def log_change(self) -> Tracked:
        return self.logs[1] - self.logs[0]

    @property
    def is_constant(self) -> bool:
        return not self.values[1] - self.values[0]

    def crossed(self, other: "Line") -> Number:
        """f(0) w(1) − f(1) w(0) with another line w."""
        return mixed_dot(self.values, (other.values[1], -other.values[0]))


class Lines:
    """The lines of one point in one arithmetic. Each logarithm of an exact number is computed once.

    An integral that diverges at an end is cut off at a distance λ from it, and ln λ is dropped. That changes no sum
    of such integrals whose integrand converges.
    """

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic

    def extended(self, x: Number) -> Tracked:
        return x if isinstance(x, Tracked) else self.arithmetic.extended.number(x)

    def rounded(self, x: Number) -> Tracked:
        return self.arithmetic.rounded(x) if isinstance(x, Tracked) else self.arithmetic.number(x)

    @cached_method
    def log(self, x: Exact) -> Tracked:
        return log_below(self.arithmetic, x)

    def line(self, start: Exact, stop: Exact) -> Line:
        """The line between two numbers of the lower half plane, with −iδ."""
        return Line((start, stop), (self.log(start or stop), self.log(stop or start)))

    @cached_method
    def factors(self, e0: Exact, h: Exact, e1: Exact) -> tuple[Line, Line]:
        """e₀ (1 − u)² + 2h u (1 − u) + e₁ u² = g g′, such that ln g + ln g′ is its logarithm with −iδ."""
        if e0 + e1 == h + h:  # a light-like leg
            return self.line(e0, e1), self.line(ONE, ONE)
        if not e0:
            return self.line(h + h, e1), self.line(ZERO, ONE)
        if not e1:
            return self.line(e0, h + h), self.line(ONE, ZERO)
        root: Number
        if discriminant := h * h - e0 * e1:
            _, root, phase = edge_root(*map(self.extended, (e0, e1, h, discriminant)))
            log = self.rounded(root).log().turned_to(phase)
        else:
            root, log = h, self.log(h)
        return Line((e0, root), (self.log(e0), log)), Line((ONE, e1 / root), (self.log(ONE), self.log(e1) - log))

    def dilog(self, top: Number, bottom: Number, log: Tracked, difference: Number | None = None) -> Tracked:
        """Li₂(1 − top/bottom) for ln(top/bottom) = `log`. Callers may know the `difference` bottom − top better."""
        if not top:
            return self.arithmetic.zeta(2)
        if not bottom:
            return -(self.arithmetic.zeta(2) + log * log * self.arithmetic.half)
        difference = bottom - top if difference is None else difference
        if not difference:
            return self.arithmetic.number(0)
        inverse = ONE / bottom
        return dilog_of_complement(self.rounded(top * inverse), self.rounded(difference * inverse), log)

    def log_on(self, f: Line, value: Number) -> Tracked:
        """The logarithm of a value that f takes at some complex u. If 0 ≤ u ≤ 1, it is on the sheet of f."""
        return self.rounded(value).log().turned_towards((f.logs[0].rough_imag + f.logs[1].rough_imag) / 2)

    def mean_log(self, f: Line) -> Tracked:
        """∫ du ln f."""
        if f.is_constant:
            return f.logs[0]
        return f.logs[0] + f.log_change * self.rounded(f.values[1] / (f.values[1] - f.values[0])) - 1

    def log_dlog(self, f: Line, w: Line, cross: Number | None = None) -> Tracked:
        """∫ ln f d ln w = ln f* Δ ln w − Δ Li₂(1 − f/f*), where f* ≠ 0 is the value of f at w = 0; or f is w."""
        if w.is_constant:
            return self.arithmetic.number(0)
        if f.is_constant or f is w:
            return (f.logs[0] + f.logs[1]) * w.log_change * self.arithmetic.half
        (f0, f1), (w0, w1) = f.values, w.values
        cross, slope = cross or f.crossed(w), w1 - w0
        log = f.logs[0] if not w0 else f.logs[1] if not w1 else self.log_on(f, cross / slope)
        start, stop = (
            self.dilog(f_end and f_end * slope, cross, log_end - log, w_end and w_end * (f0 - f1))
            for f_end, w_end, log_end in zip(f.values, w.values, f.logs, strict=True)
        )
        return log * w.log_change + start - stop


def sharpened(first: Number, second: Number, product: Exact) -> tuple[Number, Number]:
    """Two numbers whose product is known. One that has lost more digits than the other comes from that instead."""
    if not (isinstance(first, Tracked) and isinstance(second, Tracked)):
        return first, second
    is_worse = first.error - first.log2_modulus > second.error - second.log2_modulus
    quotient = product / first.replaced(is_worse, second)
    return first.replaced(is_worse, quotient), quotient.replaced(is_worse, second)
