"""Integrals of Φ_k(L) over a simplex on which L is linear, as divided differences.

    Φ_m(x) = x^m (ln(x − iδ) − H_m)/m!,     Φ_(−1)(x) = 1/(x − iδ),     Φ_m′ = Φ_(m−1)

with the harmonic numbers H_m. By the formula of Hermite and Genocchi, for L = Σ x_i y_i,

    ∫ dy δ(1 − Σ y) Π (y_i^(α_i − 1)/(α_i − 1)!) Φ_k(L) = Φ_(k+n)[x_i taken α_i times],     n = Σ α_i − 1

These are the paper's J and L functions in one piece. They have no pole where two of the x_i meet.
"""

from functools import cache
from math import factorial
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from golem_mp.precision import Indices
from golem_mp.precision.exact import Exact
from golem_mp.precision.tracked import Tracked, concatenate

Counts: TypeAlias = tuple[int, ...]
"""How many times each node is taken."""

_MOST_TERMS = 64


def harmonic(n: int) -> Exact:
    return sum((mpq(1, j) for j in range(1, n + 1)), mpq(0))


def divided_differences(k: int, nodes: Tracked, signs: NDArray[np.int_], wanted: list[Counts]) -> Tracked:
    """Φ_(k+n)[x, α] for each α of `wanted`, which share their n, as an array (α, points).

    `nodes` has the shape (2 or 3, points) and is real, with the exact `signs`.
    """
    order, points = sum(wanted[0]) - 1, np.arange(signs.shape[1])
    magnitude = np.where(signs == 0, 0, nodes.log2_modulus)
    ascending = np.lexsort((signs * magnitude, signs), axis=0)
    table = _ascending_table(k + order, order, nodes[ascending, points], signs[ascending, points])
    rows = np.zeros((order + 2,) * len(signs), dtype=np.intp)
    for counts, row in _layer(len(signs), order).items():
        rows[counts] = row
    return table[rows[tuple(np.array(wanted).T[ascending].swapaxes(1, 2))], points]


def _ascending_table(m: int, order: int, x: Tracked, signs: NDArray[np.int_]) -> Tracked:
    """All differences of Φ_m of one order, each order from the one before.

    A difference is formed across its two outermost nodes. Where those are close it comes from a series instead.
    """
    arithmetic, count = x.arithmetic, len(signs)
    one = arithmetic.number(1)
    # A zero node stands only in terms x^j ln x with j > 0.
    logs = x.negated_where(signs < 0).replaced(signs == 0, one).log()
    logs = logs - arithmetic.stack([arithmetic.number(0), arithmetic.i_pi])[(signs < 0).astype(int)]
    powers = [one, x]
    while len(powers) <= m:
        powers.append(powers[-1] * x)

    # The radius shrinks as the precision grows, which costs the recursion a small share of the bits.
    radius = 1 + arithmetic.backend.bits // (_MOST_TERMS + 1)
    offsets = x - x[1:2]
    is_close = offsets.log2_modulus < x.log2_modulus[1] - radius
    is_close[1] = False
    series = _TaylorSeries(m, order, x, logs, offsets, is_close, radius) if is_close.any() else None
    is_close[1] = True

    pairs = [(low, high) for high in range(count) for low in range(high)]
    reciprocals = 1 / (x[[high for _, high in pairs]] - x[[low for low, _ in pairs]])
    table = one
    for n in range(order + 1):
        if n <= m:
            own = powers[m - n] * (logs - harmonic(m - n)) * mpq(1, factorial(m - n) * factorial(n))
        else:  # one order further at most, since k ≥ −1
            own = mpq(1, factorial(n)) / x
        if n:
            low, high, without_low, without_high = _steps(count, n)
            mixed = (table[without_low] - table[without_high]) * reciprocals[high * (high - 1) // 2 + low]
            if series:
                mixed = series.mend(mixed, n, is_close[low] & is_close[high])
            own = concatenate([own, mixed])
        table = own
    return table


class _TaylorSeries:
    """The differences near the middle node x₁, from its Taylor coefficients Φ_m[x₁ taken j times].

    In units of x₁, and with δ_i = x_i − x₁, each step of Horner's scheme takes x₁ once less:

        Φ[x_i, rest] = Φ[x₁, rest] + δ_i Φ[x₁, x_i, rest]
    """

    def __init__(
        self, m: int, order: int, x: Tracked, logs: Tracked, offsets: Tracked, is_close: NDArray[np.bool_], radius: int
    ) -> None:
        arithmetic = x.arithmetic
        # Beyond the order m no scaled difference exceeds 2 for each node that is not x₁.
        distances = np.where(is_close, np.logaddexp2(offsets.log2_modulus, offsets.error) - x.log2_modulus[1], -np.inf)
        bits = arithmetic.backend.bits + order
        tops = m + order + 2 + bits // np.clip(-distances.max(axis=0), radius, bits).astype(int)
        # The points that need the most terms come first, and the others join them on the way down.
        points = np.array(sorted(np.flatnonzero(is_close.any(axis=0)), key=lambda point: -tops[point]))
        self._count, self._places, tops = len(is_close), np.zeros(len(tops), np.intp), tops[points]
        self._places[points] = np.arange(len(points))
        centre, log = x[1, points], logs[1, points]
        deltas = (offsets[:, points] / centre).replaced(~is_close[:, points], arithmetic.number(0))
        self._others = _without_middle(self._count, order)
        last = [max(i for i, times in enumerate(counts) if times) for counts in list(self._others)[1:]]
        parents = [self._others[_less(counts, i)] for counts, i in zip(list(self._others)[1:], last, strict=True)]
        deltas = deltas[last]

        state = arithmetic.zeros(len(self._others), 0)
        self._states = {}
        for j in range(tops[0], -1, -1):
            if joining := int(np.count_nonzero(tops == j)):
                state = concatenate([state, arithmetic.zeros(len(self._others), joining).widened(order + 1.0)], axis=1)
            spread = np.zeros(state.value.shape[1], dtype=np.intp)
            if j - 1 > m:
                taylor = arithmetic.vector([mpq((-1) ** (j - m) * factorial(j - m - 2), factorial(j - 1))])[spread]
            else:
                taylor = (log - harmonic(m + 1 - j)) * mpq(1, factorial(m + 1 - j) * factorial(max(j - 1, 0)))
            state = concatenate([taylor.reshape(1, -1), state[parents] + deltas[:, : len(spread)] * state[1:]])
            if j <= order:
                self._states[j] = state
        self._units = {m + 1: 1 / centre, m: arithmetic.number(1)}
        for n in range(m - 1, 0, -1):
            self._units[n] = self._units[n + 1] * centre

    def mend(self, mixed: Tracked, n: int, where: NDArray[np.bool_]) -> Tracked:
        """Put the series' values into the mixed differences of order n."""
        wanted = list(_layer(self._count, n))[self._count :]
        rows = [self._states[counts[1]][self._others[(counts[0], 0, *counts[2:])]].reshape(1, -1) for counts in wanted]
        values = concatenate(rows) * self._units[n]
        return mixed.replaced(where, values[:, self._places])


def _less(counts: Counts, node: int) -> Counts:
    return tuple(times - (i == node) for i, times in enumerate(counts))


@cache
def _layer(nodes: int, order: int) -> dict[Counts, int]:
    """The row of each difference of one order. Those of a single node come first."""
    every = [counts for counts in np.ndindex((order + 2,) * nodes) if sum(counts) == order + 1]
    ranked = sorted(every, key=lambda counts: (max(counts) > order, counts), reverse=True)
    return {counts: row for row, counts in enumerate(ranked)}


@cache
def _without_middle(nodes: int, order: int) -> dict[Counts, int]:
    every = [counts for counts in np.ndindex((order + 2,) * nodes) if sum(counts) <= order + 1 and not counts[1]]
    return {counts: row for row, counts in enumerate(every)}


@cache
def _steps(nodes: int, order: int) -> tuple[Indices, Indices, Indices, Indices]:
    """For each mixed difference: its lowest and highest node, and the rows before that lack either once."""
    before, steps = _layer(nodes, order - 1), []
    for counts in list(_layer(nodes, order))[nodes:]:
        low, *_, high = (i for i, times in enumerate(counts) if times)
        steps.append((low, high, before[_less(counts, low)], before[_less(counts, high)]))
    lows, highs, without_low, without_high = np.array(steps, dtype=np.intp).T
    return lows, highs, without_low, without_high
