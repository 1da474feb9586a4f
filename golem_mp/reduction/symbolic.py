"""The four rules on an S that is a rational function of one parameter x, with symbols for the masters.

That gives any quantity as a sum over the masters, and so, by ∂K(F, k, 1)/∂x = K(F, k − 1, ½ z·S′·z), their
differential equations.
"""

from __future__ import annotations

import heapq
import itertools
import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from gmpy2 import mpq

from golem_mp.caching import cached_method
from golem_mp.kinematics.faces import Centre, Face, FaceGeometry, Geometry, subfaces
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector
from golem_mp.masters.formula_choice import master_level
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent, sum_of_rows
from golem_mp.precision.polynomials import Univariate, times
from golem_mp.precision.rational_functions import common_factor, coprime_factors, derivative, parts, without
from golem_mp.precision.tracked import Arithmetic, Tracked
from golem_mp.reduction.polynomials import Form
from golem_mp.reduction.rules import ORDERS, Expansion, Reduction

Unknown: TypeAlias = tuple[Face, int]
"""A master, and an order in ε."""
_Weight = TypeVar("_Weight")


class LazySum:
    """Σ factor · earlier sum, or one unknown. Nothing is multiplied out until it is known which sum is wanted."""

    __slots__ = ("age", "terms", "unknown")
    _clock = itertools.count()

    def __init__(self, terms: tuple[tuple[Exact, LazySum], ...] = (), unknown: Unknown | None = None) -> None:
        self.terms, self.unknown, self.age = terms, unknown, -next(self._clock)

    def __add__(self, other: LazySum) -> LazySum:
        return LazySum(((ONE, self), (ONE, other)))

    def __mul__(self, factor: Exact) -> LazySum:
        return LazySum(((factor, self),))

    def weights(
        self, one: _Weight, scaled: Callable[[_Weight, Exact], _Weight], added: Callable[[_Weight, _Weight], _Weight]
    ) -> Iterator[tuple[Unknown, _Weight]]:
        """The coefficient of each unknown. It flows from the youngest sum back, with one product for each term."""
        found, queue = {self.age: one}, [(self.age, self)]
        while queue:
            age, node = heapq.heappop(queue)
            weight = found.pop(age)
            if node.unknown:
                yield node.unknown, weight
            for factor, earlier in node.terms:
                share = weight if factor == 1 else scaled(weight, factor)
                if earlier.age in found:
                    share = added(found[earlier.age], share)
                else:
                    heapq.heappush(queue, (earlier.age, earlier))
                found[earlier.age] = share


class _GeneralFace(FaceGeometry):
    @staticmethod
    def _pivot(v: Vector) -> int:
        return next(position for position, entry in enumerate(v) if entry)


class _GeneralGeometry(Geometry):
    """A determinant counts as zero only if it vanishes for every x."""

    def __init__(self, s: Matrix) -> None:
        super().__init__([[ZERO] * len(s)] * len(s), ONE)
        self.s, self._new_face = s, _GeneralFace


class PathEquation(NamedTuple):
    """leading · df/dx = own · f + Σ polynomial · source."""

    leading: Univariate
    own: Univariate
    sources: list[tuple[Univariate, Unknown]]


class SymbolicReduction(Reduction):
    """With an `expansion`, the masters are those of any order, the six-dimensional pentagon among them."""

    def __init__(self, arithmetic: Arithmetic, s: Matrix, expansion: Expansion | None, edge: Face = ()) -> None:
        """The arithmetic is exact, and takes any object for a number. With an `edge`, this is the cut through it."""
        self._edge = edge
        super().__init__(arithmetic, _GeneralGeometry(s))
        self.has_true_pentagon = expansion is not None
        self.orders = range(ORDERS.start, expansion.order + 1) if expansion else ORDERS
        self._alike: dict[object, Face] = {}
        self._symbols: dict[Unknown, LazySum] = {}

    def vanishes(self, face: Face) -> bool:
        return super().vanishes(face) or not set(self._edge) <= set(face)

    def has_master(self, face: Face) -> bool:
        shape = None if self.vanishes(face) else self.geometry[face].shape
        return (len(face) < 5 or self.has_true_pentagon) and isinstance(shape, Centre) and bool(shape.rho)

    def unknowns(self, face: Face, last: int) -> list[Unknown]:
        """The orders of a master that are not zero. Faces with the same block of S share theirs."""
        s = self.geometry[face].s
        first = -1 if len(face) == 2 and not (s[0][0] and s[1][1]) else 0
        alike = self._alike.setdefault((*map(tuple, s), *map(face.index, self._edge)), face)
        return [(alike, order) for order in range(first, last + 1)]

    @cached_method
    def singular_factors(self, face: Face, largest: int) -> list[Univariate]:
        """They have the zeros and poles of det S and det G of the subfaces with up to so many members."""
        blocks = [self.geometry[part] for part in subfaces(face, largest=largest)]
        return coprime_factors(d for each in blocks for d in (each.det_s, each.det_g))

    @cached_method
    def equation(self, unknown: Unknown) -> PathEquation:
        weights = self._derivative(*unknown)
        leading: Univariate = (ONE,)
        for _, below in map(parts, weights.values()):
            leading = times(leading, without(below, common_factor(leading, below)))
        above = {source: times(parts(w)[0], without(leading, parts(w)[1])) for source, w in weights.items()}
        return PathEquation(leading, above.pop(unknown, ()), [(p, n) for n, p in above.items()])

    def _derivative(self, face: Face, order: int) -> dict[Unknown, Exact]:
        form = Form.quadratic(face, [[derivative(entry) * mpq(1, 2) for entry in row] for row in self.geometry[face].s])
        if not any(form.coefficients):
            return {}
        block = self.block(face, master_level(len(face)) - 1, 2, range(ORDERS.start, max(order, 0) + 1))
        series = sum_of_rows(self.arithmetic.vector(form.coefficients), [block])
        total = series.coefficients.value[order - ORDERS.start, 0]
        weights = total.weights(ONE, operator.mul, operator.add) if total else ()
        return {unknown: weight for unknown, weight in weights if weight}

    def _has_closed_form(self, face: Face) -> bool:
        return False

    def _master(self, face: Face, centre: Centre, orders: range) -> Laurent:
        if not self.has_master(face):
            return super()._master(face, centre, orders)
        symbols = [self._symbols.setdefault(each, LazySum(unknown=each)) for each in self.unknowns(face, orders[-1])]
        series = np.array([[ZERO]] * (len(orders) - len(symbols)) + [[symbol] for symbol in symbols], dtype=object)
        return Laurent(orders.start, Tracked(self.arithmetic, series, np.full(series.shape, -np.inf)))
