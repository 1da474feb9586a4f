"""Blocks of truncated Laurent series, and the two kinds of linear map between them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from golem_mp.precision import Indices
from golem_mp.precision.exact import Exact, ExactLike
from golem_mp.precision.polynomials import Univariate, product, reciprocal
from golem_mp.precision.tracked import Arithmetic, Tracked, concatenate, sum_products


class Laurent(NamedTuple):
    """Several series in ε: `coefficients[n, row]` multiplies ε^(lowest + n). Higher orders are unknown."""

    lowest: int
    coefficients: Tracked

    @staticmethod
    def of(lowest: int, coefficients: Sequence[Tracked]) -> Laurent:
        """A single series, from its scalar coefficients."""
        return Laurent(lowest, coefficients[0].arithmetic.stack(coefficients).reshape(-1, 1))

    @staticmethod
    def zero(arithmetic: Arithmetic, orders: range, rows: int = 1) -> Laurent:
        return Laurent(orders.start, arithmetic.zeros(len(orders), rows))

    @property
    def orders(self) -> range:
        return range(self.lowest, self.lowest + len(self.coefficients.value))

    @property
    def rows(self) -> int:
        return int(self.coefficients.value.shape[1])

    def take(self, rows: Indices | Sequence[int]) -> Laurent:
        return Laurent(self.lowest, self.coefficients[:, rows])

    def padded(self, lowest: int) -> Laurent:
        """The same series, written from a lower order on."""
        zeros = self.coefficients.arithmetic.zeros(self.lowest - lowest, self.rows)
        return Laurent(lowest, concatenate([zeros, self.coefficients]))


def join(blocks: Sequence[Laurent]) -> Laurent:
    """The rows of blocks with the same orders, one after the other."""
    return Laurent(blocks[0].lowest, concatenate([block.coefficients for block in blocks], axis=1))


class RowMap:
    """The pattern of a sparse linear map: row `target` gets coefficient number `factor` times row `source`."""

    def __init__(self, terms: Iterable[tuple[int, int, int]], rows: int) -> None:
        """`terms` lists (target, factor, source); the result has `rows` rows."""
        table = np.array(list(terms), dtype=np.intp).reshape(-1, 3)
        self._target, self._factor, self._source = table[np.argsort(table[:, 0], kind="stable")].T
        self._rows = rows
        self._spread: dict[tuple[int, int], tuple[Indices, Indices, Indices]] = {}

    def __call__(self, factors: Tracked, blocks: Sequence[Laurent]) -> Laurent:
        """Apply the map with these ε-free coefficients to every order of the joined blocks at once."""
        joined = join(blocks)
        orders, rows = joined.coefficients.value.shape[:2]
        if (orders, rows) not in self._spread:
            order = np.arange(orders)[:, None]
            self._spread[orders, rows] = (
                (order * self._rows + self._target).ravel(),
                np.tile(self._factor, orders),
                (order * rows + self._source).ravel(),
            )
        target, factor, source = self._spread[orders, rows]
        flat = joined.coefficients.reshape(orders * rows)
        result = sum_products(flat, source, factors, factor, target, orders * self._rows)
        return Laurent(joined.lowest, result.reshape(orders, self._rows))


def sum_of_rows(factors: Tracked, blocks: Sequence[Laurent]) -> Laurent:
    """Σ factor · row, with a factor for each row of the joined blocks. Exact zeros stay exact."""
    return _sum_map(len(factors.value))(factors, blocks)


@lru_cache(maxsize=128)
def _sum_map(rows: int) -> RowMap:
    return RowMap(((0, n, n) for n in range(rows)), 1)


Term: TypeAlias = tuple[Sequence[ExactLike], Laurent]
"""An exact polynomial in ε, and the block that it multiplies."""


def pole_order(divisor: Sequence[ExactLike]) -> int:
    """The power of ε that divides a nonzero polynomial."""
    return next(power for power, coefficient in enumerate(divisor) if coefficient)


def gamma_ratio(above: Sequence[tuple[int, int]], below: Sequence[tuple[int, int]]) -> tuple[Univariate, Univariate]:
    """Numerator and denominator of a product of Γ(1 + n + c ε)/Γ(1 + c ε), with an (n, c) for each factor."""
    linear: tuple[list[tuple[int, int]], ...] = [], []
    for side, factors in enumerate((above, below)):
        for n, c in factors:
            linear[side].extend((shift, c) for shift in range(1, n + 1))
            linear[1 - side].extend((shift, c) for shift in range(n + 1, 1))
    return product(linear[0]), product(linear[1])


def combine(terms: Sequence[Term], orders: range, divisor: Sequence[ExactLike] = (1,)) -> Laurent:
    """Σ polynomial(ε) · block / divisor(ε), row by row. The blocks must reach far enough for these orders."""
    pole = pole_order(divisor)
    blocks = [block for _, block in terms]
    reach = orders.stop + pole - min(block.lowest for block in blocks)
    inverse = reciprocal(divisor[pole:], reach)
    factors: list[Exact] = []
    layout = []
    for polynomial, block in terms:
        series: dict[int, Exact] = {}
        for shift, a in enumerate(polynomial[:reach]):
            for power, b in enumerate(inverse[: reach - shift] if a else (), start=shift):
                series[power] = series[power] + a * b if power in series else a * b
        layout.append((block.lowest - pole, len(block.coefficients.value), tuple(series)))
        factors += series.values()
    return _convolve(blocks[0].coefficients.arithmetic.vector(factors), blocks, tuple(layout), orders)


def multiply(series: Laurent, block: Laurent) -> Laurent:
    """A single series times each row of a block, as far as both are known."""
    start = series.lowest + block.lowest
    terms = min(len(series.orders), len(block.orders))
    layout = ((start, len(block.orders), tuple(range(terms))),)
    return _convolve(series.coefficients[:, 0], [block], layout, range(start, start + terms))


_Layout = tuple[tuple[int, int, tuple[int, ...]], ...]
"""For each block: the order at which its product starts, its length, and the powers in its factor."""


def _convolve(factors: Tracked, blocks: Sequence[Laurent], layout: _Layout, orders: range) -> Laurent:
    rows = blocks[0].rows
    target, factor, source = _convolution(layout, orders, rows)
    flat = concatenate([block.coefficients for block in blocks]).reshape(-1)
    result = sum_products(flat, source, factors, factor, target, len(orders) * rows)
    return Laurent(orders.start, result.reshape(len(orders), rows))


@lru_cache(maxsize=1024)
def _convolution(layout: _Layout, orders: range, rows: int) -> tuple[Indices, Indices, Indices]:
    terms = []
    for order in orders:
        for row in range(rows):
            factor = offset = 0
            for start, length, powers in layout:
                for power in powers:
                    index = order - start - power
                    if index >= length:
                        raise IndexError(f"a series is not known far enough for the order ε^{order}")
                    if index >= 0:
                        terms.append(((order - orders.start) * rows + row, factor, (offset + index) * rows + row))
                    factor += 1
                offset += length
    target, factors, source = np.array(terms, dtype=np.intp).reshape(-1, 3).T
    return target, factors, source


def exponential(exponent: Sequence[Tracked], one: Tracked) -> list[Tracked]:
    """The coefficients f_0 … f_n of exp(a_1 ε + … + a_n εⁿ), from n f_n = Σ j a_j f_(n−j)."""
    series = [one]
    for n, term in enumerate(exponent, start=1):
        for j in range(1, n):
            term = term + exponent[j - 1] * series[n - j] * mpq(j, n)
        series.append(term)
    return series
