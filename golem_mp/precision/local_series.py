"""Solutions Σ c t^p lnʲ t of a first-order linear equation with rational coefficients, round any point.

The numbers are plain ones of MPFR, in the context that is active. Their errors are left to the caller.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Sequence
from itertools import accumulate, repeat
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpfr, mpq

from golem_mp.caching import cached_method
from golem_mp.precision.backends.software import MpfrBackend, Objects, Scalar
from golem_mp.precision.binary import exact_log2_modulus
from golem_mp.precision.exact import Exact
from golem_mp.precision.polynomials import Univariate
from golem_mp.precision.rational_functions import parts


class LocalSeries(NamedTuple):
    """t^lowest Σ terms_n tⁿ. Sums and products keep a fixed number of terms, from the lowest on."""

    lowest: int
    terms: Objects

    def times(self, other: LocalSeries, length: int) -> LocalSeries:
        return LocalSeries(self.lowest + other.lowest, np.convolve(self.terms[:length], other.terms[:length])[:length])

    def plus(self, other: LocalSeries, length: int) -> LocalSeries:
        lowest = min(self.lowest, other.lowest)
        terms = np.zeros(max(each.lowest + len(each.terms) for each in (self, other)) - lowest, dtype=object)
        for start, own in (self, other):
            terms[start - lowest : start - lowest + len(own)] += own
        return LocalSeries(lowest, terms[:length])

    def at(self, power: int) -> Scalar:
        """One coefficient."""
        return self.terms[power - self.lowest] if 0 <= power - self.lowest < len(self.terms) else 0


Solution: TypeAlias = dict[tuple[int, int], LocalSeries]
"""By (h, j), the series that multiplies t^(h/2) lnʲ t, with h = 0 or 1."""


def at_one(solution: Solution) -> Scalar:
    return sum(series.terms[::-1].sum() for (_, j), series in solution.items() if not j)


def at_minus_one(solution: Solution) -> Scalar:
    """Of a Taylor series."""
    lowest, terms = solution[0, 0]
    return (terms[::2].sum() - terms[1::2].sum()) * (-1) ** lowest


class LocalFrame:
    """x = centre + step · t, or x = step/t without a centre. Series have at most `length` terms."""

    def __init__(
        self, backend: MpfrBackend, centre: Exact | None, step: Exact, length: int, blur: float = -np.inf
    ) -> None:
        """For a centre that is only close to the true one, `blur` is log₂ of a bound on the true centre's |t|."""
        self.backend, self.centre, self.step, self.length, self._blur = backend, centre, step, length, blur

    @cached_method
    def polynomial(self, polynomial: Univariate) -> LocalSeries:
        """The shift is exact, so that it shows the order of a zero."""
        lowest, terms = 0, _shifted(polynomial, self.centre or 0, self.step)
        if self.centre is None:
            lowest, terms = 1 - len(terms), terms[::-1]
        noise = max(map(exact_log2_modulus, terms)) + self._blur
        while not terms[0] or exact_log2_modulus(terms[0]) < noise:
            lowest, terms = lowest + 1, terms[1:]
        return LocalSeries(lowest, self.backend.array(list(map(self.backend.number, terms))))

    @cached_method
    def function(self, function: Exact) -> LocalSeries:
        """The Laurent series of a rational function that is not zero."""
        above, below = map(self.polynomial, parts(function))
        terms: list[Scalar] = []
        for n in range(self.length if len(below.terms) > 1 else min(self.length, len(above.terms))):
            terms.append((above.at(above.lowest + n) - _folded(below.terms[1:], terms)) / below.terms[0])
        return LocalSeries(above.lowest - below.lowest, self.backend.array(terms))

    def combined(self, terms: Sequence[tuple[LocalSeries, Solution]]) -> Solution:
        """Σ factor · solution."""
        total: Solution = {}
        for factor, solution in terms:
            for kind, series in solution.items():
                term = factor.times(series, self.length)
                total[kind] = total[kind].plus(term, self.length) if kind in total else term
        return total

    def constant(self, value: Scalar) -> LocalSeries:
        return LocalSeries(0, self.backend.array([value]))

    def solved(
        self, leading: Univariate, own: Univariate, sources: Sequence[tuple[Univariate, Solution]], value: Scalar
    ) -> Solution:
        """The f with leading · df/dx = own · f + Σ polynomial · source that has this value at t = 1.

        own/leading has at most a simple pole, whose residue is a multiple of ½.
        """
        if not own and not sources:
            return {(0, 0): self.constant(value)}
        lowest, q = self.polynomial(leading)
        # t df/dt is step · t df/dx, or −(step/t) df/dx.
        sign = -1 if self.centre is None else 1
        factor = LocalSeries(sign - lowest, self.backend.array([self.backend.number(sign * self.step) / q[0]]))
        n = factor.times(self.polynomial(own), len(own)) if own else self.constant(0)
        equation = _Recurrence(list(q / q[0]), [n.at(power) for power in range(n.lowest + len(n.terms))], self.length)
        right = self.combined([(factor.times(self.polynomial(p), len(p)), source) for p, source in sources])
        particular: Solution = {}
        for half in {half for half, _ in right}:
            particular |= equation.solution(half, {j: series for (h, j), series in right.items() if h == half})
        homogeneous = equation.solution(equation.twice_exponent % 2, {})
        weight = self.constant((value - at_one(particular)) / at_one(homogeneous))
        return self.combined([(self.constant(1), particular), (weight, homogeneous)])


class RegularFrame(LocalFrame):
    """Round a centre that is no zero of an equation's leading polynomial."""

    @cached_method
    def polynomial(self, polynomial: Univariate) -> LocalSeries:
        """Floats are quicker. They get the bits that can cancel near a zero."""
        centre = self.centre or mpq(0)
        longer = MpfrBackend(
            self.backend.bits + len(polynomial) * math.ceil(max(exact_log2_modulus(centre / self.step), 1))
        )
        with longer.active():
            terms = _shifted(list(map(longer.number, polynomial)), longer.number(centre), longer.number(self.step))
        return LocalSeries(0, self.backend.array([+term for term in terms]))


def _shifted(polynomial: Sequence[Scalar], centre: Scalar, step: Scalar) -> list[Scalar]:
    """The coefficients of the powers of t in polynomial(centre + step · t)."""
    terms = list(polynomial)
    for first in range(len(terms) - 1):
        for n in range(len(terms) - 2, first - 1, -1):
            terms[n] = terms[n] + centre * terms[n + 1]
    return list(map(operator.mul, terms, accumulate(repeat(step), operator.mul, initial=1)))


def _folded(factors: Iterable[Scalar], earlier: Sequence[Scalar]) -> Scalar:
    """Σ_i factors_i · earlier_(−1−i)."""
    return sum(map(operator.mul, factors, reversed(earlier)))


class _Recurrence:
    """q(t) t df/dt = n(t) f + u(t), with q(0) = 1. For the terms f_j t^μ lnʲ t that is

    (μ − n(0)) f_j + (j + 1) f_(j+1) = u_j + what the lower powers leave.

    At μ = n(0) a further logarithm arises, and the homogeneous solution starts.
    """

    def __init__(self, q: list[Scalar], n: list[Scalar], length: int) -> None:
        self._q, self._n, self._length = q[1:], n[1:], length
        self.twice_exponent = round(2 * float(n[0].real))

    def solution(self, half: int, u: dict[int, LocalSeries]) -> Solution:
        """The particular solution without the homogeneous one's first term; or without any u, the homogeneous one."""
        resonance, is_off = divmod(self.twice_exponent - half, 2)
        lowest = min((series.lowest for series in u.values()), default=resonance)
        logarithms = max(u, default=0) + 1 + (bool(u) and not is_off and resonance >= lowest)
        f: list[list[Scalar]] = [[] for _ in range(logarithms)]
        slopes: list[list[Scalar]] = [[] for _ in f]  # those of t df/dt
        for m in range(lowest, lowest + self._length):
            rest = [
                (u[j].at(m) if j in u else 0) + _folded(self._n, f[j]) - _folded(self._q, slopes[j])
                for j in range(logarithms)
            ]
            mu, gap, higher = mpq(2 * m + half, 2), mpq(2 * m + half - self.twice_exponent, 2), 0
            for j in reversed(range(logarithms)):
                term = (rest[j] - higher) / gap if gap else rest[j - 1] / mpq(j) if j else mpfr(int(not u))
                f[j].append(term)
                slopes[j].append(mu * term + higher)
                higher = j * term
        return {(half, j): LocalSeries(lowest, np.array(terms, dtype=object)) for j, terms in enumerate(f)}
