"""A quantity as Σ c d^p lnʲ d round one point: its sum over the masters, with the local series of each."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.linear import ONE, ZERO
from golem_mp.kinematics.route import Route
from golem_mp.precision.backends.software import MpfrBackend, Scalar
from golem_mp.precision.binary import bits_for, exact_log2_modulus, power_of_two
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.exact import Exact, height, norm
from golem_mp.precision.laurent import Laurent, multiply
from golem_mp.precision.local_series import LocalFrame, LocalSeries, Solution
from golem_mp.precision.rational_functions import parts
from golem_mp.precision.tracked import Arithmetic, Tracked
from golem_mp.reduction.conventions import convention_factor
from golem_mp.reduction.engine import Engine
from golem_mp.reduction.quantities import Quantity
from golem_mp.reduction.rules import Expansion
from golem_mp.reduction.symbolic import LazySum, Unknown
from golem_mp.stability.estimate import Estimate, bits_to_claim
from golem_mp.stability.request import Precision
from golem_mp.stability.sheets.transport import LEAD, Transport, length_for, solutions, symbolic, zeros_of
from golem_mp.stability.sheets.ways import fraction_of, room_at, rounded

_LOG2_RATIO = -4
"""The constants are matched at this fraction of the distance to the nearest other zero."""
NEAR_BITS, _GUARD_BITS = 512, 32
"""An irrational centre comes with so many bits, and is taken for a zero that agrees with it but for the guard."""
_SPARE_BITS = 48
_SPARE_POWERS = 8

Kind: TypeAlias = tuple[Exact, int]
"""The p and the j of d^p lnʲ d."""


class ExpansionPoint(NamedTuple):
    """A point, or without one infinity. `direction` leads from it to where d > 0."""

    near: Exact | None
    direction: Exact
    sharp: Callable[[int], Exact] | None = None
    """For an irrational point: that to so many bits."""


class Terms(NamedTuple):
    """The coefficients that are not zero, and the first power that is left out."""

    coefficients: dict[Kind, Estimate]
    remainder: Exact


class Expander:
    """Round the end of a route. One without vertices stands for the first sheet."""

    def __init__(self, route: Route, centre: ExpansionPoint, expansion: Expansion | None) -> None:
        self._centre, self._expansion = centre, expansion
        self._system = symbolic(route.s, expansion, route.edge)
        self._engine = Engine(self._system)
        self._height = max(height(c) for row in route.s for entry in row for part in parts(entry) for c in part)
        self._route = replace(route, vertices=self._vertices(route.vertices))
        self.start, self.nearby = self._route.vertices[0], self._route.vertices[-1]
        """The physical point that the masters come from, and the one where the series are matched to them."""

    def reaches(self, quantity: Quantity) -> list[Exact]:
        """The d of the other zeros of det S and det G, in ascending order of its modulus."""
        near, zeros = self._centre.near, self._other_zeros(quantity.face)
        if near is None:
            return sorted((1 / zero for zero in zeros if zero), key=norm)
        return sorted((zero - near for zero in zeros), key=norm)

    def _other_zeros(self, face: Face) -> list[Exact]:
        near, _, sharp = self._centre
        zeros = zeros_of(self._system, face, len(face), [] if near is None else [near])
        if near is None or sharp is None:
            return [zero for zero in zeros if zero != near]
        return [zero for zero in zeros if exact_log2_modulus(zero / near - 1) > _GUARD_BITS - NEAR_BITS]

    def _vertices(self, given: tuple[Exact, ...]) -> tuple[Exact, ...]:
        """The route goes straight towards the centre, and when it is close, the short way round to its side."""
        near, direction, sharp = self._centre
        zeros = self._other_zeros(self._system.geometry.whole)
        if near is None:
            far = fraction_of(max([*zeros, *given, ZERO], key=norm) or ONE, 2.0**-_LOG2_RATIO) * direction
            return (*given, *(far + (x - x.real) for x in given[-1:]), far)
        while given and given[-1] == near:
            given = given[:-1]
        room = room_at(near, [*zeros, *given[-1:]])
        base = rounded(near, room * power_of_two(-64)) if sharp else near
        lines = [*(x - base for x in given[-1:]), direction]
        return (*given, *(base + line * fraction_of(room / line, 2.0**_LOG2_RATIO) for line in lines))

    def terms(self, quantity: Quantity, count: int, precision: Precision) -> Terms:
        """The first `count` powers of d that occur, each with all its logarithms."""
        with self._engine.arithmetic.backend.active():
            block, row = quantity.locate(self._engine)
        sums = dict(zip(block.orders, block.coefficients.value[:, row], strict=True))
        reaches = [exact_log2_modulus(reach) for reach in self.reaches(quantity)] or [0.0]
        target = bits_to_claim(precision.digits)
        bits = bits_for(precision.digits) + self._height + _SPARE_BITS + math.ceil(count * (reaches[-1] - reaches[0]))
        bits, length = min(bits, precision.ceiling), count + _SPARE_POWERS
        while True:
            found, top = self._estimates(quantity, sums, bits, length, precision.convention)
            powers = sorted({p for (p, _), each in found.items() if not _is_noise(each)})
            # Some series have only every other power, and some end.
            wanted = (powers[0] if powers else 0) + 2 * count + _SPARE_POWERS
            if len(powers) <= count and top < wanted:
                length += math.ceil(wanted - top)
                continue
            remainder = [*powers, top][min(count, len(powers))]
            found = {kind: each for kind, each in sorted(found.items()) if kind[0] <= remainder}
            kept = {kind: each for kind, each in found.items() if not _is_noise(each)}
            lacks = [target - each.log2_modulus + each.error for (p, _), each in kept.items() if p < remainder]
            for (p, _), noise in filter(lambda item: item[0] not in kept, found.items()):
                # It counts as zero once it is far below what a neighbour and the scales of the point would suggest.
                likely = (each.log2_modulus + float(q - p) * reaches[-(q < p)] for (q, _), each in kept.items())
                lacks.append(target + self._height + noise.error - max(likely, default=math.inf))
            lack = max(lacks, default=0) if kept or not found else 4 * (target + self._height + _SPARE_BITS) - bits
            if lack <= 0 or bits >= precision.ceiling:
                return Terms({kind: each for kind, each in kept.items() if kind[0] < remainder}, remainder)
            bits = min(bits + math.ceil(min(lack, 2 * bits)) + LEAD, precision.ceiling)

    def _estimates(
        self, quantity: Quantity, sums: dict[int, LazySum], bits: int, length: int, convention: str
    ) -> tuple[dict[Kind, Estimate], Exact]:
        """Each coefficient below some power, and that power."""
        transport = Transport(self._route, self._expansion, bits)
        flow = [total.weights(None, lambda *_: None, lambda *_: None) for total in sums.values() if total]
        unknowns = [unknown for weights in flow for unknown, _ in weights]
        carried = transport.carried(unknowns)
        for unknown in unknowns:
            if unknown in carried.singular:
                raise carried.singular[unknown]
        tables = []
        for backend, values in zip(transport.backends, carried[:2], strict=True):
            with backend.active():
                long = self._frame(backend, length_for(backend.bits, _LOG2_RATIO) + length)
                masters = solutions(self._system, long, values)
                frame = self._frame(backend, length)
                series = {order: _summed(frame, total, masters) for order, total in sums.items() if total}
                tables.append({order: self._in_distance(frame, each) for order, each in series.items()})
        top = min((each.lowest + length for one in series.values() for each in one.values()), default=length)
        arithmetic, found = Arithmetic(backend), {}
        with backend.active():
            factor = convention_factor(arithmetic, convention, len(sums))
            for kind in {kind for table in tables[1].values() for kind in table if kind[0] < top}:
                zero = backend.number(0)
                rough, fine = (
                    arithmetic.backend.array([each.get(n, {}).get(kind, zero) for n in sums]) for each in tables
                )
                errors = log2_sum(backend.log2_modulus(fine - rough) + 1, backend.rounding(backend.log2_modulus(fine)))
                block = Laurent(min(sums), Tracked(arithmetic, fine, errors).reshape(-1, 1))
                if np.max(errors) > -math.inf:
                    block = multiply(factor, block) if factor else block
                    found[kind] = Estimate.of(block, 0, quantity.sign, -quantity.halvings)
        return found, mpq(top)

    def _frame(self, backend: MpfrBackend, length: int) -> LocalFrame:
        near, _, sharp = self._centre
        if near is None:
            return LocalFrame(backend, None, self.nearby, length)
        if sharp is None:
            return LocalFrame(backend, near, self.nearby - near, length)
        closeness = math.ceil(max(0, exact_log2_modulus(near / (self.nearby - near))))
        centre = sharp(2 * backend.bits + closeness)
        centre = rounded(centre, (self.nearby - near) * power_of_two(-2 * backend.bits))
        return LocalFrame(backend, centre, self.nearby - centre, length, -1.5 * backend.bits)

    def _in_distance(self, frame: LocalFrame, solution: Solution) -> dict[Kind, Scalar]:
        """With t = λ d."""
        backend, direction = frame.backend, self._centre.direction
        scale = backend.number(frame.step / direction if frame.centre is None else direction / frame.step)
        root, log = backend.sqrt(scale), backend.log(scale)
        table: dict[Kind, Scalar] = defaultdict(int)
        for (half, j), (lowest, terms) in solution.items():
            for twice, term in zip(range(2 * lowest + half, 2 * (lowest + len(terms)), 2), terms, strict=True):
                for i in range(j + 1):
                    table[mpq(twice, 2), i] += term * root**twice * math.comb(j, i) * log ** (j - i)
        return table


def _summed(frame: LocalFrame, total: LazySum, masters: dict[Unknown, Solution]) -> Solution:
    length = frame.length
    weights = total.weights(
        frame.constant(1),
        lambda weight, factor: weight.times(frame.function(factor), length),
        partial(LocalSeries.plus, length=length),
    )
    return frame.combined([(weight, masters[unknown]) for unknown, weight in weights])


def _is_noise(coefficient: Estimate) -> bool:
    return coefficient.log2_modulus < coefficient.error + 2
