"""The diagrams of a fermion loop on the compiled interpreter, with an ordering in each lane. It needs Numba.

One program computes the integrals of the monomials and keeps them. A second one takes the trace for some vertices,
and is all that a further helicity needs.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TypeAlias

import gmpy2
import numpy as np

from golem_mp.errors import SingularError
from golem_mp.kinematics.batch.generic import UndecidedError
from golem_mp.kinematics.batch.patterns import UNFIT, WIDEST, Column, Columns, ExactPoints, Pattern, groups
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, log2_largest
from golem_mp.kinematics.orderings import Ordering, Orderings, orderings
from golem_mp.kinematics.point import Point
from golem_mp.masters.monomials import monomials
from golem_mp.precision import Doubles, Mask
from golem_mp.precision.compiled import tape
from golem_mp.precision.compiled.interpreter import MOST_WORDS, slot_sizes
from golem_mp.precision.compiled.tracing import Traced
from golem_mp.precision.compiled.vectors import LANES
from golem_mp.precision.compiled.words import split
from golem_mp.precision.laurent import Laurent
from golem_mp.precision.tracked import Arithmetic, Tracked, concatenate
from golem_mp.reduction.fermion_loop import DiagramSum, Vertex, diagram, monomial_integrals, propagator
from golem_mp.reduction.rules import ORDERS
from golem_mp.reduction.tensor import Moments
from golem_mp.stability.batch.engine import BatchGeometry, batch_reduction
from golem_mp.stability.batch.tapes import TapeArithmetic, input_rows, run_program

_VARIABLES = 5
_SLOT = slot_sizes(MOST_WORDS)["C"]
"""The rows of one number that is kept."""
_Support: TypeAlias = tuple[tuple[bool, ...], ...] | None
"""The entries of a vertex's factor that may be other than zero."""
_Layout: TypeAlias = tuple[tuple[object, bool], ...]
"""The keys of the columns, and whether each is complex."""


def _keep(numbers: Tracked, arithmetic: TapeArithmetic) -> tuple[tape.Program, Mask]:
    """A program that writes out those numbers that are not zero, and which these are."""
    is_kept = numbers.value != tape.ZERO
    for n, node in enumerate(numbers.value[is_kept].tolist()):
        arithmetic.tape.transfer("keep", n * _SLOT, node)
    return arithmetic.tape.program(), is_kept


class _Integrals:
    """The first program. It keeps the mass, the offsets and the integrals, in the units of its inputs."""

    def __init__(self, legs: int, pattern: Pattern, layout: _Layout) -> None:
        arithmetic, self.legs = TapeArithmetic(), legs
        numbers = {key: arithmetic.load(Column("rational", (), () if has_imag else None)) for key, has_imag in layout}
        inputs = ExactPoints([Point([[ZERO] * legs] * legs, ONE)], with_offsets=True).inputs(pattern, numbers)
        inputs = inputs._replace(offsets=[*inputs.offsets[:-1], [None] * 4])
        geometry = BatchGeometry(arithmetic, pattern, inputs, with_offsets=True)
        assert geometry.offsets
        moments = Moments(batch_reduction(arithmetic, geometry, [geometry.whole]), geometry.offsets)
        integrals = monomial_integrals(moments, geometry.whole, _VARIABLES).coefficients
        dimensions = np.array([4 - legs - monomial.count(0) for monomial in monomials(_VARIABLES, legs)])
        integrals = integrals.scaled(np.exp2(np.where(geometry.is_in_range, geometry.units, np.nan) * dimensions))
        zero = arithmetic.number(0)
        mass = inputs.masses2[0].sqrt() if inputs.masses2[0] else zero
        kinematics = arithmetic.stack([mass, *(x or zero for x in itertools.chain(*inputs.offsets))])
        self.program, self.is_kept = _keep(concatenate([kinematics, integrals.reshape(-1)]), arithmetic)
        self.rows = _SLOT * int(self.is_kept.sum())


_integrals = lru_cache(maxsize=16)(_Integrals)


@lru_cache(maxsize=64)
def _trace(integrals: _Integrals, masks: tuple[tuple[_Support, _Support], ...]) -> tuple[tape.Program, Mask]:
    """The second program. Its inputs are what the first one kept, followed by the entries of the vertices."""
    arithmetic, legs = TapeArithmetic(), integrals.legs
    nodes = np.full(len(integrals.is_kept), tape.ZERO)
    nodes[integrals.is_kept] = [arithmetic.tape.transfer("kept", row) for row in range(0, integrals.rows, _SLOT)]
    kept, arithmetic.rows = Traced(arithmetic, nodes), integrals.rows

    def loaded(mask: _Support) -> Tracked | None:
        if mask is None:
            return None
        complex_column, zero = Column("rational", (), ()), arithmetic.number(0)
        entries = [arithmetic.load(complex_column) if is_used else zero for is_used in itertools.chain(*mask)]
        return arithmetic.stack(entries).reshape(1, len(mask), -1)

    vertices = [list(map(loaded, pair)) for pair in masks]
    propagators = [propagator(kept[0], kept[4 * n + 1 : 4 * n + 5], _VARIABLES) for n in range(legs)]
    block = Laurent(ORDERS.start, kept[4 * legs + 1 :].reshape(len(ORDERS), -1))
    return _keep(diagram(vertices, propagators, block).coefficients[:, 0], arithmetic)


@lru_cache(maxsize=64)
def _read(vertex: Vertex) -> tuple[tuple[_Support, _Support], Doubles]:
    """The masks and the rows of input. A chiral half counts as a whole, so that all helicities share a program."""
    masks: list[_Support] = []
    words: list[float] = []
    for matrix, axis in ((vertex.left, 0), (vertex.right, 1)):
        if matrix is None:
            masks.append(None)
            continue
        entries = np.array(matrix, dtype=object)
        is_nonzero = entries.astype(bool)
        is_used = is_nonzero | is_nonzero.take([1, 0, 3, 2], axis)
        masks.append(tuple(map(tuple, is_used.tolist())))
        for entry in entries[is_used]:
            words += split(entry.real, MOST_WORDS) + split(gmpy2.mpq(entry.imag), MOST_WORDS)
    return (masks[0], masks[1]), np.array(words)


def _turned(ordering: Ordering) -> Iterator[Ordering]:
    """The same diagram from each leg on, and in both directions."""
    return (each[n:] + each[:n] for each in (ordering, ordering[::-1]) for n in range(len(ordering)))


class _OrderingGroup:
    """The orderings of one pattern."""

    def __init__(self, lanes: Sequence[Ordering], integrals: _Integrals, columns: Columns) -> None:
        self._lanes, self._integrals, self._inputs = np.array(lanes), integrals, input_rows(columns)
        self._kept: dict[int, Doubles] = {}

    def diagrams(self, vertices: Sequence[Vertex], width: int) -> Iterator[Doubles]:
        """Arrays by order in ε, row of a slot, and ordering."""
        if width not in self._kept:
            rows = self._integrals.rows, 0, 0
            self._kept[width] = run_program(self._integrals.program, width, self._inputs, rows).outputs
        masks, words = zip(*map(_read, vertices), strict=True)
        kinds = np.array(list(map(masks.index, masks)))[self._lanes]
        for kind in np.unique(kinds, axis=0):
            chosen = np.flatnonzero((kinds == kind).all(axis=1))
            program, is_kept = _trace(self._integrals, tuple(masks[leg] for leg in kind))
            padded = np.resize(chosen, -(-len(chosen) // LANES) * LANES)
            own = [np.concatenate([words[leg] for leg in ordering]) for ordering in self._lanes[padded].tolist()]
            inputs = np.concatenate([self._kept[width].take(padded, axis=1), np.transpose(own)])
            outputs = run_program(program, width, inputs, (_SLOT * int(is_kept.sum()), 0, 0)).outputs
            slots = np.zeros((len(ORDERS), _SLOT, len(chosen)))
            slots[is_kept] = outputs[:, : len(chosen)].reshape(-1, _SLOT, len(chosen))
            yield slots


class CompiledDiagrams:
    """Those of one point. It raises `UndecidedError` if the point does not suit the compiled kernels."""

    def __init__(self, geometry: Orderings, momenta: Matrix) -> None:
        # Orderings with the same shells in the same places share a program.
        shells = [
            (not square, square == geometry.mass2) for square in (geometry.square(1 << n) for n in geometry.whole)
        ]
        lanes = orderings(geometry.legs)
        if len(set(shells)) > 1:
            lanes = [min(_turned(each), key=lambda legs: [shells[leg] for leg in legs]) for each in lanes]
        source = ExactPoints(geometry.points(lanes, momenta), with_offsets=True, are_scaled=True)
        if log2_largest(momenta) > WIDEST / 2:
            raise UndecidedError
        self._groups = []
        for pattern, rows in groups(source):
            if pattern[0] == UNFIT:
                raise UndecidedError
            columns = source.columns(pattern, rows)
            layout = tuple((key, column.imag is not None) for key, column in columns.items())
            try:
                integrals = _integrals(geometry.legs, pattern, layout)
            except SingularError:
                raise UndecidedError from None
            self._groups.append(_OrderingGroup([lanes[row] for row in rows], integrals, columns))

    def summed(self, vertices: Sequence[Vertex], width: int, arithmetic: Arithmetic) -> DiagramSum:
        """With so many words in each number. The sum is in MPFR's `arithmetic`, whose backend must be active."""
        try:
            slots = np.concatenate([part for group in self._groups for part in group.diagrams(vertices, width)], axis=2)
        except OverflowError:  # a vertex that doubles cannot hold
            raise UndecidedError from None
        if not np.isfinite(slots).all():
            return DiagramSum(Laurent(ORDERS.start, arithmetic.zeros(len(ORDERS), 1).widened(np.inf)), -math.inf)
        words = slots[:, : 2 * width].reshape(len(ORDERS), 2, -1).tolist()
        values = arithmetic.backend.array([gmpy2.mpc(*map(gmpy2.fsum, parts)) for parts in words])
        bounds, moduli = slots[:, 2 * width], slots[:, 2 * width + 1]
        errors = np.log2(bounds.sum(axis=1) * 1.01 + moduli.sum(axis=1) * 2.0 ** (1 - arithmetic.backend.bits))
        largest = np.log2(np.max(moduli, where=moduli > 4 * bounds, initial=0))
        return DiagramSum(Laurent(ORDERS.start, arithmetic.tracked(values, errors).reshape(-1, 1)), float(largest))
