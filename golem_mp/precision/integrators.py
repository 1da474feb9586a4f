"""Adaptive integration over (0, 1) at any precision, for integrands with logarithms at the ends.

Both built-in rules work in t = ln(u/(1 − u)), in which such an integrand falls exponentially to either side,
and a hierarchy of scales near an end is only a longer plateau.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeAlias

import mpmath
import numpy as np
from gmpy2 import mpfr, mpq

from golem_mp.errors import InputError, quote
from golem_mp.pickles import public
from golem_mp.precision import Doubles, Numbers
from golem_mp.precision.binary import (
    exact_log2_modulus,
    from_log2,
    from_mpmath,
    power_of_two,
    private_context,
    to_mpmath,
)
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.exact import Exact
from golem_mp.precision.tracked import Arithmetic, Tracked, concatenate, sum_products

Integrand: TypeAlias = Callable[[Tracked, Tracked], Tracked]
"""From the vectors u and 1 − u to an array of shape (nodes, components)."""

_OFFSET = mpq(1, 7)
"""Keeps t from 0 and so every u irrational, away from the removable singularities of an integrand."""
_SAFETY = 2
_GUARD_BITS = 32
_DOUBT = 4
"""Bits added to the error of a sum that has not converged, where two rules may agree by chance."""
_CHUNK = 2048
"""Nodes that are sampled at once, which bounds the memory."""


class QuadratureResult(NamedTuple):
    """The integrals, whose error includes that of the rule."""

    values: Tracked
    is_at_rounding: bool
    """Whether more nodes could not have helped."""


@dataclass(frozen=True, slots=True)
class QuadratureTask:
    """∫₀¹ du f. The `tolerance` is relative; it and `spread`, the ratio of f's scales, are log₂."""

    arithmetic: Arithmetic
    integrand: Integrand
    spread: float
    tolerance: float

    @property
    def reach(self) -> float:
        """The |t| beyond which the integrand is negligible."""
        depth = (min(self.arithmetic.backend.bits, 8 - self.tolerance) + self.spread) * math.log(2)
        return depth + 3 * math.log(depth + 2)

    def sample(self, t: Numbers, slope: Numbers) -> Tracked:
        """f du/dt · slope at these t."""
        starts = range(0, len(t), _CHUNK)
        return concatenate([self._sample(t[n : n + _CHUNK], slope[n : n + _CHUNK]) for n in starts])

    def _sample(self, t: Numbers, slope: Numbers) -> Tracked:
        backend = self.arithmetic.backend
        growth = backend.exp(t + backend.array([backend.number(_OFFSET)]))
        one = backend.array([backend.number(1)])
        complement = backend.divide(one, one + growth)
        u = growth * complement

        def tracked(numbers: Numbers, roundings: Doubles | int) -> Tracked:
            return Tracked(self.arithmetic, numbers, backend.rounding(backend.log2_modulus(numbers)) + roundings)

        # A misplaced node changes the integrand as a whole, so its error is charged to the weight.
        weights = tracked(u * complement * slope, np.logaddexp2(backend.log2_modulus(t), 1) + 2)
        return self.integrand(tracked(u, 2), tracked(complement, 2)) * weights.reshape(-1, 1)

    def goal(self, total: Tracked) -> Doubles:
        return np.maximum(total.log2_modulus + self.tolerance - _SAFETY, total.error)

    def result(self, total: Tracked, error: Doubles | float) -> QuadratureResult:
        return QuadratureResult(total.widened(error), bool((error <= total.error + 2 * _SAFETY).all()))


def _weighted_sums(samples: Tracked, weights: Tracked) -> Tracked:
    """One sum for each run of len(weights) samples."""
    count, length = len(samples.value), len(weights.value)
    index = np.arange(count)
    return sum_products(samples, index, weights.reshape(-1, 1), index % length, index // length, count // length)


def _sum(samples: Tracked, factor: mpq) -> Tracked:
    return _weighted_sums(samples, samples.arithmetic.vector([factor])[np.zeros(len(samples.value), int)])[0]


@dataclass(frozen=True, slots=True, kw_only=True)
class Rule(ABC):
    """An integrator that works in the arithmetic of the backend."""

    limit: int | None = None

    def __post_init__(self) -> None:
        if self.limit is not None and (type(self.limit) is not int or self.limit < 1):
            raise InputError(f"limit = {quote(self.limit)} must be a positive whole number of nodes")

    def _limit(self, task: QuadratureTask) -> float:
        return self.limit or 2000 + 100 * task.arithmetic.backend.bits

    @abstractmethod
    def _integrate(self, task: QuadratureTask) -> QuadratureResult: ...


@public("golem_mp")
@dataclass(frozen=True, slots=True, kw_only=True)
class DoubleExponential(Rule):
    """The trapezoid rule in τ, with ln(u/(1 − u)) = τ + 2 e^−L sinh τ. The step is halved until two sums agree.

    L puts the squeezing of the tails beyond the integrand's furthest scale.

    Args:
        limit: The number of nodes after which it refines no more. The default grows with the precision.
    """

    def _integrate(self, task: QuadratureTask) -> QuadratureResult:
        backend = task.arithmetic.backend
        plateau = math.ceil(task.spread * math.log(2)) + 1
        end = plateau + math.log(task.reach)
        # The first step is one halving above that which a benign integrand needs.
        count = math.ceil(max(min(end * min(backend.bits, -task.tolerance) / 22, self._limit(task) / 4), end))
        step = mpq(math.ceil(2**24 * end / count), 2**24)
        shift, one = (backend.array([backend.number(n)]) for n in (plateau, 1))

        def sample(multiples: range) -> Tracked:
            tau = backend.array([backend.number(n * step) for n in multiples])
            rising, falling = backend.exp(tau - shift), backend.exp(-tau - shift)
            return task.sample(tau + rising - falling, one + rising + falling)

        samples = sample(range(-count, count + 1))
        total, tails = _sum(samples, step), log2_sum(samples.log2_modulus[0], samples.log2_modulus[-1])
        while True:
            step, count, coarse = step / 2, 2 * count, total
            total = coarse / 2 + _sum(sample(range(1 - count, count, 2)), step)
            error = (total - coarse).log2_modulus + _SAFETY
            is_open = not (error <= task.goal(total) + 1).all()
            if not is_open or 4 * count > self._limit(task):
                return task.result(total, log2_sum(error + _DOUBT * is_open, tails))


@public("golem_mp")
@dataclass(frozen=True, slots=True, kw_only=True)
class GaussKronrod(Rule):
    """Adaptive Gauss–Kronrod in ln(u/(1 − u)). Panels on which the two rules disagree are halved.

    The order grows with the precision, from 21 nodes a panel in double precision.

    Args:
        limit: The number of nodes after which it refines no more. The default grows with the precision.
    """

    def _integrate(self, task: QuadratureTask) -> QuadratureResult:
        arithmetic, backend = task.arithmetic, task.arithmetic.backend
        order = int(min(max(min(backend.bits, -task.tolerance) // 5, 7), 200))
        nodes, kronrod, gauss = map(arithmetic.vector, kronrod_rule(order, backend.bits))
        ends = [mpq(math.ceil(task.reach))]
        while ends[-1] > 4:
            ends.append(ends[-1] / 3)
        panels = list(itertools.pairwise([*(-end for end in ends), *reversed(ends)]))

        settled, settled_error, used, tails = None, -np.inf, 0, None
        while True:
            middles = [backend.array([backend.number((a + b) / 2)]) for a, b in panels]
            halves = [backend.array([backend.number((b - a) / 2)] * len(nodes.value)) for a, b in panels]
            t = np.concatenate([middle + half * nodes.value for middle, half in zip(middles, halves, strict=True)])
            samples, used = task.sample(t, np.concatenate(halves)), used + len(t)
            tails = log2_sum(samples.log2_modulus[0], samples.log2_modulus[-1]) if tails is None else tails
            sums = _weighted_sums(samples, kronrod)
            errors = (sums - _weighted_sums(samples, gauss)).log2_modulus + _SAFETY
            total = _sum(sums, mpq(1)) if settled is None else settled + _sum(sums, mpq(1))
            share = task.goal(total) - math.log2(used / len(nodes.value)) - 1
            is_open = np.any(errors > np.maximum(share, sums.error + _SAFETY), axis=1)
            if not is_open.any() or used + 2 * is_open.sum() * len(nodes.value) > self._limit(task):
                return task.result(
                    total, log2_sum(np.logaddexp2.reduce(errors + _DOUBT * is_open[:, None]), settled_error, tails)
                )
            if not is_open.all():
                done = _sum(sums[~is_open], mpq(1))
                settled = done if settled is None else settled + done
                settled_error = log2_sum(np.logaddexp2.reduce(errors[~is_open]), settled_error)
            halved = ((a, (a + b) / 2, b) for a, b in itertools.compress(panels, is_open))
            panels = [panel for points in halved for panel in itertools.pairwise(points)]


@lru_cache(maxsize=16)
def kronrod_rule(order: int, bits: int) -> tuple[list[Exact], list[Exact], list[Exact]]:
    """The 2n + 1 ascending nodes on (−1, 1), their Kronrod weights, and the Gauss weights padded with zeros.

    The nodes are the zeros of the Legendre polynomial P_n and of the Stieltjes polynomial E = P_(n+1) + …,
    which interlace. The Kronrod weight is the Gauss weight plus 2/((n + 1) (P_n E)′).
    """
    gauss_guesses = np.polynomial.legendre.leggauss(order)[0].tolist()
    angles = [math.pi, *map(math.acos, gauss_guesses), 0]
    between = [math.cos((a + b) / 2) for a, b in itertools.pairwise(angles)]
    between[0], between[-1] = -math.cos(0.4 * angles[-2]), math.cos(0.4 * angles[-2])
    rows = []
    with private_context(bits + _GUARD_BITS):
        legendre, stieltjes = [0] * order + [1], [mpfr(a) for a in _stieltjes(order)]
        for own, other, guesses in ((legendre, stieltjes, gauss_guesses), (stieltjes, legendre, between)):
            for guess in guesses:
                x, slope = _legendre_zero(own, mpfr(guess), bits)
                gauss = 2 / ((1 - x * x) * slope * slope) if own is legendre else mpfr(0)
                rows.append(
                    (mpq(x), mpq(gauss + 2 / ((order + 1) * slope * _legendre_series(other, x)[0])), mpq(gauss))
                )
    nodes, kronrod, gauss_weights = map(list, zip(*sorted(rows), strict=True))
    return nodes, kronrod, gauss_weights


def _stieltjes(n: int) -> list[Exact]:
    """The a_j of E = Σ a_j P_j, from ∫ P_n E P_k = 0 for odd k ≤ n."""

    def triple(j: int, k: int) -> Exact:
        """∫ P_n P_j P_k up to a constant factor, by Adams's formula."""
        half = (n + j + k) // 2
        sides = (math.comb(2 * (half - side), half - side) for side in (n, j, k))
        return mpq(math.prod(sides), math.comb(2 * half, half) * (2 * half + 1))

    a = [mpq(0)] * (n + 1) + [mpq(1)]
    for k in range(1, n + 1, 2):
        a[n - k] = -sum(a[j] * triple(j, k) for j in range(n - k + 2, n + 2, 2)) / triple(n - k, k)
    return a


def _legendre_series(coefficients: Sequence[mpfr | int], x: mpfr) -> tuple[mpfr, mpfr]:
    """Σ a_j P_j(x) and its derivative."""
    below, legendre, derivative = 0, mpfr(1), mpfr(0)
    value = slope = mpfr(0)
    for j, a in enumerate(coefficients):
        if a:
            value, slope = value + a * legendre, slope + a * derivative
        derivative = (j + 1) * legendre + x * derivative
        below, legendre = legendre, ((2 * j + 1) * x * legendre - j * below) / (j + 1)
    return value, slope


def _legendre_zero(coefficients: Sequence[mpfr | int], x: mpfr, bits: int) -> tuple[mpfr, mpfr]:
    """A zero of a Legendre series and the derivative there, by Newton's method."""
    while True:
        value, slope = _legendre_series(coefficients, x)
        x -= value / slope
        if abs(value / slope) < mpfr(2) ** (-bits - _GUARD_BITS // 2):
            return x, slope


@dataclass(frozen=True, slots=True, kw_only=True)
class UserRule(Rule):
    """A caller's integrator, which sees one scalar function at a time and is never taken at its word.

    `function(f, tolerance)` gives ∫₀¹ f(u) du, or that and an error. The value is the function's. Its error is
    measured against the double-exponential rule.
    """

    function: Callable[..., Any]

    def _integrate(self, task: QuadratureTask) -> QuadratureResult:
        arithmetic = task.arithmetic
        check = DoubleExponential()._integrate(replace(task, tolerance=-math.inf)).values
        if not (check.error < math.inf).all():
            return QuadratureResult(check, True)
        # Each integral is handed over with a size near 1, for integrators whose tolerance is absolute.
        units = [
            power_of_two(round(log2_modulus)) for log2_modulus in np.maximum(check.log2_modulus, check.error).tolist()
        ]
        tolerance = from_log2(max(task.tolerance, 4.0 - arithmetic.backend.bits))

        @cache
        def samples(u: Exact) -> list[mpmath.mpc]:
            row = [None] * len(units)
            if 0 < u < 1:
                with arithmetic.backend.active():
                    found = task.integrand(arithmetic.vector([u]), arithmetic.vector([1 - u]))[0]
                    found = found * arithmetic.vector([1 / unit for unit in units])
                    row = [
                        arithmetic.backend.export(z) if log2_modulus < math.inf else None
                        for z, log2_modulus in zip(found.value, found.log2_modulus, strict=True)
                    ]
            return [to_mpmath(0, 0) if z is None else to_mpmath(z.real, z.imag) for z in row]

        def component(n: int) -> Callable[[object], mpmath.mpc]:
            return lambda u: samples(_exact(u, "a node")[0])[n]

        with mpmath.workprec(arithmetic.backend.bits), private_context(arithmetic.backend.bits):
            answers = [_answer(self.function(component(n), tolerance)) for n in range(len(units))]
        scale = arithmetic.vector(units)
        real, imag = (arithmetic.vector([answer[part] for answer in answers]) for part in (0, 1))
        values: Tracked = (real + imag * arithmetic.i) * scale
        error = (values - check).log2_modulus + 1
        result = task.result(Tracked(arithmetic, values.value, log2_sum(values.error, check.error)), error)
        stated = np.array([exact_log2_modulus(answer[2]) for answer in answers]) + scale.log2_modulus
        return result._replace(values=result.values.widened(stated))


def _answer(returned: object) -> tuple[Exact, Exact, Exact]:
    """The real part, imaginary part and stated error."""
    value, error = returned[:2] if isinstance(returned, tuple | list) and len(returned) > 1 else (returned, 0)
    return (*_exact(value, "its result"), sum(map(abs, _exact(error, "its error")), mpq(0)))


def _exact(number: Any, role: str) -> tuple[Exact, Exact]:
    def part(real: Any) -> Exact:
        if hasattr(real, "_mpf_") and not isinstance(real, mpfr):
            if not mpmath.isfinite(real):
                raise ValueError
            return from_mpmath(real)
        return mpq(*map(int, real.as_integer_ratio()))

    try:
        return part(number.real), part(number.imag)
    except (AttributeError, ValueError, OverflowError):
        raise InputError(f"the integrator gave {quote(number)} as {role}, which is not one finite number") from None
