"""The masters, carried along a route by their differential equations, for the reduction at its end."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from random import Random
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from golem_mp.errors import InputError, SingularError
from golem_mp.kinematics.faces import Centre, Face, Geometry, labels_of, spell, subfaces
from golem_mp.kinematics.linear import ONE
from golem_mp.kinematics.route import Route, is_below, mirrored, on_first_sheet
from golem_mp.masters.formula_choice import master_level
from golem_mp.precision import Doubles
from golem_mp.precision.backends.registry import make_arithmetic
from golem_mp.precision.backends.software import ExactBackend, MpfrBackend, Objects, Scalar
from golem_mp.precision.binary import from_mpc, power_of_two
from golem_mp.precision.error_rules import log2_sum
from golem_mp.precision.exact import Exact, height
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.local_series import LocalFrame, RegularFrame, Solution, at_minus_one
from golem_mp.precision.polynomials import evaluated
from golem_mp.precision.rational_functions import roots, without
from golem_mp.precision.tracked import Arithmetic, Tracked
from golem_mp.reduction.rules import ORDERS, Expansion, Reduction
from golem_mp.reduction.symbolic import SymbolicReduction, Unknown
from golem_mp.reduction.variants import AllOrders, CutReduction
from golem_mp.stability.sheets.ways import forks, panels

LEAD = 32
"""Bits by which the fine run is ahead of the rough one. Their distance is then all but the rough one's error."""
_NUDGE = 8
"""The rough run starts from values that are moved by 2^this times their errors, so that those show in the distance."""
_GUARD_BITS = 8
_ROOT_BITS = 256
_SPARE_TERMS = 8
_LEAST_LOG2_RATIO = -5

Values: TypeAlias = dict[Unknown, Scalar]
"""Each unknown comes after its sources."""


class _SymbolicBackend(ExactBackend):
    def log2_modulus(self, z: Scalar | Objects) -> Doubles:
        return np.where(np.asarray(z, dtype=object).astype(bool), 0.0, -np.inf)[()]


@lru_cache(maxsize=4)
def symbolic(s: tuple[tuple[Exact, ...], ...], expansion: Expansion | None, edge: Face = ()) -> SymbolicReduction:
    """The points of a scan share it."""
    return SymbolicReduction(Arithmetic(_SymbolicBackend()), s, expansion, edge)


_roots = lru_cache(maxsize=256)(roots)


def zeros_of(system: SymbolicReduction, face: Face, largest: int, points: Sequence[Exact]) -> list[Exact]:
    """Of det S and det G of the subfaces with up to so many members, with their poles.

    They are sharp enough to be told from the `points`. One that is among those is exact.
    """
    zeros, longest = [], max(map(height, points), default=0)
    for factor in system.singular_factors(face, largest):
        exact = {x for x in points if not evaluated(factor, x)}
        for x in exact:
            factor = without(factor, (-x, ONE))
        bits = (len(factor) + 1) * (longest + max(map(height, factor)))
        zeros += [*exact, *_roots(factor, _ROOT_BITS * (1 + math.ceil(bits / _ROOT_BITS)))]
    return zeros


def length_for(bits: int, log2_ratio: float) -> int:
    return math.ceil(bits / -max(log2_ratio, _LEAST_LOG2_RATIO)) + _SPARE_TERMS


def solutions(system: SymbolicReduction, frame: LocalFrame, values: Values) -> dict[Unknown, Solution]:
    """The local series that have these values at t = 1."""
    found: dict[Unknown, Solution] = {}
    for unknown, value in values.items():
        leading, own, sources = system.equation(unknown)
        found[unknown] = frame.solved(leading, own, [(factor, found[source]) for factor, source in sources], value)
    return found


class Carried(NamedTuple):
    """The masters at the end of a route, in both runs, and the error of each one that met a singularity."""

    rough: Values
    fine: Values
    singular: dict[Unknown, SingularError]


class Transport:
    """Two runs along one route: a rough one with so many bits, and a fine one."""

    def __init__(self, route: Route, expansion: Expansion | None, bits: int) -> None:
        self.route, self._expansion = route, expansion
        self.system = symbolic(route.s, expansion, route.edge)
        self.backends = MpfrBackend(bits), MpfrBackend(bits + LEAD)

    @cached_property
    def zeros(self) -> list[Exact]:
        whole = self.system.geometry.whole
        return zeros_of(self.system, whole, len(whole) if self._expansion else 4, self.route.vertices)

    def _with_sources(self, wanted: Iterable[Unknown]) -> list[Unknown]:
        found = list(dict.fromkeys(wanted))
        for unknown in found:
            found += [source for _, source in self.system.equation(unknown).sources if source not in found]
        return sorted(found, key=lambda unknown: (len(unknown[0]), unknown[1]))

    def carried(self, wanted: Iterable[Unknown]) -> Carried:
        unknowns = self._with_sources(wanted)
        singular: dict[Unknown, SingularError] = {}
        runs: Sequence[Values] = []
        for ways, zero in forks(self.route.vertices, self.zeros):
            starts = [runs or self._start(unknowns, way[0]) for way in ways]
            ends = [self._along(way, start) for way, start in zip(ways, starts, strict=True) if start]
            if not ends:
                raise InputError(f"the path starts at {self.route.place(zero)}, which has no physical neighbours")
            runs, *others = ends
            for other in others:
                for face, order in self._differing(runs, other):
                    singular.setdefault((face, order), self._refusal(face, zero))
        # What is wrong from some place on spoils all that it is a source of.
        for unknown in unknowns:
            for _, source in self.system.equation(unknown).sources:
                if source in singular:
                    singular[unknown] = singular[source]
        return Carried(runs[0], runs[1], singular)

    def _refusal(self, face: Face, zero: Exact) -> SingularError:
        return SingularError(
            f"the path runs through a singularity of propagators {spell(face)} at {self.route.place(zero)}: "
            "lead it round on one side",
            labels_of(face),
        )

    def _differing(self, one: Sequence[Values], other: Sequence[Values]) -> list[Unknown]:
        """A difference that is no more than an error is another in the fine run."""
        with self.backends[1].active():
            gaps = {unknown: [a[unknown] - b[unknown] for a, b in zip(one, other, strict=True)] for unknown in one[0]}
            return [unknown for unknown, (rough, fine) in gaps.items() if abs(rough - fine) < abs(fine) / 16]

    def _along(self, way: Sequence[Exact], runs: Sequence[Values]) -> Sequence[Values]:
        runs = list(runs)
        for centre, half, log2_ratio in panels(way, self.zeros):
            for n, backend in enumerate(self.backends):
                with backend.active():
                    frame = RegularFrame(backend, centre, half, length_for(backend.bits, log2_ratio))
                    found = solutions(self.system, frame, runs[n])
                    runs[n] = {unknown: at_minus_one(solution) for unknown, solution in found.items()}
        return runs

    def _start(self, unknowns: Sequence[Unknown], x: Exact) -> Sequence[Values]:
        """The values on the first sheet at a point that is on no zero; none if the point is not on that sheet."""
        try:
            s = on_first_sheet(self.route.at(x))
        except InputError:
            return []
        geometry, (rough, fine) = Geometry(mirrored(s) if is_below(s) else s, self.route.mu2), self.backends
        bits, most = fine.bits + LEAD, 8 * (fine.bits + max(height(entry) for row in s for entry in row))
        while True:
            found = self._masters(unknowns, geometry, bits)
            lack = max((error - size for _, error, size in found.values()), default=-math.inf) + fine.bits
            if lack <= 0 or bits > most:
                break
            bits += math.ceil(min(lack + LEAD, bits))
        random, nudged = Random(0), {}
        with fine.active():
            values = {unknown: z.conjugate() if is_below(s) else z for unknown, (z, _, _) in found.items()}
            for unknown, (_, error, size) in found.items():
                is_zero = error == -math.inf and values[unknown] == 0
                step = 0 if is_zero else fine.number(2) ** max(error + _NUDGE, size - rough.bits)
                nudged[unknown] = values[unknown] + step * random.uniform(0.5, 1) * random.choice((-1, 1))
        return nudged, values

    def _masters(
        self, unknowns: Sequence[Unknown], geometry: Geometry, bits: int
    ) -> dict[Unknown, tuple[Scalar, float, float]]:
        """Each with log₂ of its error and of its size, which is at least that of a master of the same dimension."""
        arithmetic, found = make_arithmetic("mpfr", bits), {}
        with arithmetic.backend.active():
            edge = self.route.edge
            usual = CutReduction(arithmetic, geometry, edge) if edge else Reduction(arithmetic, geometry)
            reduction = AllOrders(arithmetic, geometry, self._expansion) if self._expansion and not edge else usual
            for face, order in reversed(unknowns):  # the largest face's transport serves all the others
                k, last = master_level(len(face)), max(n for other, n in unknowns if other == face)
                block = reduction.block(face, k, 0, range(ORDERS.start, max(last, 0) + 1))
                master, unit = block.coefficients[order - block.lowest, 0], 2 * k * geometry.unit
                size = max(float(block.coefficients.log2_modulus.max()), 0)
                found[face, order] = (
                    master.value * arithmetic.backend.number(2) ** unit,
                    float(master.error) + unit,
                    size + unit,
                )
        return dict(reversed(found.items()))


class Continued(Reduction):
    """The usual reduction at the end of a route, which must be no zero of det S or det G of the faces asked for."""

    def __init__(self, arithmetic: Arithmetic, geometry: Geometry, route: Route, expansion: Expansion | None) -> None:
        super().__init__(arithmetic, geometry)
        self._transport = Transport(route, expansion, arithmetic.backend.bits + _GUARD_BITS)
        self._system = system = self._transport.system
        self.orders, self.has_true_pentagon = system.orders, system.has_true_pentagon
        self._carried: dict[Unknown, Carried] = {}

    def vanishes(self, face: Face) -> bool:
        return self._system.vanishes(face)

    def _has_closed_form(self, face: Face) -> bool:
        return False

    def _master(self, face: Face, centre: Centre, orders: range) -> Laurent:
        if not self._system.has_master(face):
            return super()._master(face, centre, orders)
        unknowns = self._system.unknowns(face, orders[-1])
        if unknowns[-1] not in self._carried:
            self._carry(len(face), orders[-1])
        return Laurent.of(unknowns[0][1], list(map(self._value, unknowns))).padded(orders.start)

    def _carry(self, members: int, last: int) -> None:
        """All masters go together, since they share their sources. Those of this size go on to the `last` order."""
        system, wanted = self._system, []
        for face in filter(system.has_master, subfaces(self.geometry.whole)):
            wanted += system.unknowns(face, max(self.orders[-1] + (len(face) == 1), last * (len(face) <= members)))
        carried = self._transport.carried(unknown for unknown in wanted if unknown not in self._carried)
        self._carried |= dict.fromkeys(carried.fine, carried)

    def _value(self, unknown: Unknown) -> Tracked:
        rough, fine, singular = self._carried[unknown]
        if unknown in singular:
            raise singular[unknown]
        backend, unit = self._transport.backends[1], -2 * master_level(len(unknown[0])) * self.geometry.unit
        with backend.active():
            z = fine[unknown]
            error = log2_sum(backend.log2_modulus(z - rough[unknown]) + 1, backend.rounding(backend.log2_modulus(z)))
            exact = from_mpc(z) if error < math.inf else mpq(0)
        return self.arithmetic.number(exact * power_of_two(unit)).widened(error + unit)
