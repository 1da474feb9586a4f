"""A closed fermion loop, summed over the orderings of its legs:

    A = Σ ∫ Tr[V_1 (q̸_1 + m) … V_N (q̸_N + m)] / Π (q_i² − m²),        q_i = k + p_1 + … + p_i

The trace is a polynomial in k, which is built up as an array of coefficients, one propagator at a time. Each
coefficient then meets the integral of its monomial, and those integrals serve all helicities.

A polynomial of degree n is held as a homogeneous one in the *variables* 1, k⁰ … k³ and, where it matters, iμ. That
stands beside γ5 for the part of k̸ in the other −2ε dimensions, and its odd powers drop out.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpq

from golem_mp import limits
from golem_mp.caching import cached_method
from golem_mp.errors import InputError, SingularError, quote
from golem_mp.kinematics import gamma_matrices as gammas
from golem_mp.kinematics.faces import Face, Geometry, spell
from golem_mp.kinematics.landau import LandauTest
from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, momenta_of
from golem_mp.kinematics.orderings import Orderings, offset_of, orderings
from golem_mp.kinematics.point import Point
from golem_mp.masters.monomials import count, monomials
from golem_mp.precision import Indices
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import Exact, exact_complex
from golem_mp.precision.laurent import Laurent, RowMap, combine, join, sum_of_rows
from golem_mp.precision.polynomials import powers_of, product
from golem_mp.precision.roots import NO_ROOTS, Roots, SquareRoot, evaluated, rational_root
from golem_mp.precision.tracked import Arithmetic, Tracked, concatenate, sum_products
from golem_mp.reduction.engine import Engine
from golem_mp.reduction.tensor import Moments, averaged
from golem_mp.reduction.tensor_quantities import TensorIntegral

Leg: TypeAlias = str | tuple[tuple[Roots, Matrix], ...]
"""`+`, `-` or `s`; or a Dirac matrix, as a sum of square roots times exact matrices."""


class Vertex(NamedTuple):
    """V = left · right, where None is the unit matrix. A photon's V has rank 2, which makes its loop 2 × 2."""

    left: Matrix | None
    right: Matrix | None
    parity: int
    """Under charge conjugation; 0 if it has none."""

    @staticmethod
    @lru_cache(maxsize=64)
    def of(matrix: Matrix) -> Vertex:
        conjugate = gammas.charge_conjugate(matrix)
        return Vertex(matrix, None, next((sign for sign in (1, -1) if gammas.scaled(matrix, sign) == conjugate), 0))

    def conjugate(self) -> Vertex:
        """Up to the sign of its parity."""
        return self if self.parity or not self.left else Vertex(gammas.charge_conjugate(self.left), None, 0)


@lru_cache(maxsize=64)
def _photon(p: tuple[Exact, ...], letter: str, is_downward: bool) -> Vertex:
    """√2 ε̸ = 2 (|a⟩[s| + |s]⟨a|)/n, for √2 ε^μ = ⟨a|γ^μ|s]/n. The reference points against p.

    The usual phase of a spinor jumps on the negative z axis. A leg that lies there gets one that is smooth nearby,
    since the points that close in on an irrational one leave the axis.
    """
    energy, x, y, z = p
    a = (exact_complex(x, -y), energy - z) if is_downward else (energy + z, exact_complex(x, y))
    s = a[0].conjugate(), a[1].conjugate()
    norm = -(a[0] * s[0] + a[1] * s[1])
    a, s = ((s[1], -s[0]), s) if letter == "+" else (a, (a[1], -a[0]))
    left = (ZERO, s[1]), (ZERO, -s[0]), (a[0], ZERO), (a[1], ZERO)
    right = (s[0], s[1], ZERO, ZERO), (ZERO, ZERO, a[1], -a[0])
    factor = 2 / norm
    return Vertex(left, tuple(tuple(entry * factor for entry in row) for row in right), -1)


class VertexTerm(NamedTuple):
    """weight · roots · Σ over one of each ordering and its reverse."""

    weight: int
    roots: tuple[Roots, ...]
    vertices: tuple[Vertex, ...]


class DiagramSum(NamedTuple):
    """Of some diagrams."""

    total: Laurent
    log2_largest: float
    """Of the largest one that stands out from its error."""


@dataclass(frozen=True)
class Amplitude(TensorIntegral):
    """Its `face` and `offsets` are those of the first ordering, and its engine must hold the `Orderings`."""

    legs: tuple[Leg, ...] = ()
    are_downward: tuple[bool, ...] = ()
    """Whether each leg lies on the negative z axis."""
    is_amplitude = True

    @cached_property
    def rank(self) -> int:
        return len(self.legs)

    def momenta(self, geometry: Geometry) -> Matrix:
        return momenta_of(self._scaled_offsets(geometry))

    def terms(self, geometry: Geometry) -> list[VertexTerm]:
        """An ordering backwards is the same ordering with conjugate vertices. That gives Furry's theorem."""
        photons = sum(leg in ("+", "-") for leg in self.legs)
        norm = frozenset({SquareRoot.of(mpq(1, 2**photons))}) if photons else NO_ROOTS
        terms = []
        for choice in itertools.product(*map(_vertices, self.legs, self.momenta(geometry), self.are_downward)):
            roots, vertices = zip(*choice, strict=True)
            roots, sign = (norm, *filter(None, roots)), prod(vertex.parity or 1 for vertex in vertices)
            if all(vertex.parity for vertex in vertices):
                terms += [VertexTerm(1 + (self.rank > 2), roots, vertices)] * (sign > 0)
            else:
                terms.append(VertexTerm(1, roots, vertices))
                terms += [VertexTerm(sign, roots, tuple(map(Vertex.conjugate, vertices)))] * (self.rank > 2)
        return terms

    def is_expected_to_vanish(self, geometry: Orderings) -> bool:
        """By Ward's identity, or by Mahlon's theorem on six massless photons. It is still computed."""
        if not geometry.mass2 and self.rank == 6 and set(self.legs) <= {"+", "-"}:
            return self.legs.count("+") in (0, 1, 5, 6)
        pairs = zip(self.legs, self.momenta(geometry), strict=True)
        return any(all(_is_along(matrix, p) for _, matrix in leg) for leg, p in pairs if not isinstance(leg, str))

    def check(self, geometry: Geometry, landau: LandauTest, epsilon: Exact = ZERO) -> None:
        assert isinstance(geometry, Orderings)
        for ordering in orderings(self.rank) if self.terms(geometry) else ():
            try:
                landau.check(tuple(sorted(geometry.propagators(ordering))), 2 - self.rank - epsilon, ())
            except SingularError:
                raise SingularError(
                    f"with the legs in the order {spell(ordering)} the point is exactly on a Landau singularity, where "
                    "the loop's integrals diverge: the amplitude can only be approached here"
                ) from None

    def locate(self, engine: Engine) -> tuple[Laurent, int]:
        return self.summed(engine).total, 0

    def summed(self, engine: Engine) -> DiagramSum:
        geometry = engine.reduction.geometry
        assert isinstance(geometry, Orderings)
        if not isinstance(diagrams := engine.diagrams, _Diagrams):
            diagrams = engine.diagrams = _Diagrams(engine, geometry, self.momenta(geometry))
        terms = self.terms(geometry)
        return weighted(terms, [diagrams.summed(term.vertices) for term in terms], engine.arithmetic, diagrams.orders)


def _vertices(leg: Leg, p: Vector, is_downward: bool) -> list[tuple[Roots, Vertex]]:
    if isinstance(leg, str):
        return [(NO_ROOTS, Vertex(None, None, 1) if leg == "s" else _photon(tuple(p), leg, is_downward))]
    return [(roots, Vertex.of(matrix)) for roots, matrix in leg]


def _is_along(matrix: Matrix, p: Vector) -> bool:
    pairs = zip(itertools.chain(*matrix), itertools.chain(*gammas.slashed(p)), strict=True)
    return len({a / b if b else None for a, b in pairs if a or b}) == 1


def weighted(
    terms: Sequence[VertexTerm], sums: Sequence[DiagramSum], arithmetic: Arithmetic, orders: range
) -> DiagramSum:
    """The amplitude, from the sum of each term's diagrams."""
    total, largest = Laurent.zero(arithmetic, orders).coefficients, -np.inf
    for term, (part, log2_largest) in zip(terms, sums, strict=True):
        factor = reduce(lambda a, roots: a * evaluated(roots, arithmetic), term.roots, arithmetic.number(1))
        total = total + sum_of_rows(arithmetic.stack([factor * term.weight]), [part]).coefficients
        largest = max(largest, log2_largest + float(factor.log2_modulus))
    return DiagramSum(Laurent(orders.start, total), largest)


class _Diagrams:
    """Those of one point in one arithmetic."""

    def __init__(self, engine: Engine, geometry: Orderings, momenta: Matrix) -> None:
        arithmetic, reduction = engine.arithmetic, engine.reduction
        self._arithmetic, self.orders = arithmetic, reduction.orders
        offsets = [offset_of(mask, momenta) for mask in geometry.masks]
        self._moments = engine.moments(lambda: offsets)
        self._propagators = [geometry.propagators(ordering) for ordering in orderings(geometry.legs)]
        # μ² brings an ε, so it needs a pole. From five legs on, only legs that are exactly collinear can give one.
        channels = (mask for mask in range(2**geometry.legs) if 1 < mask.bit_count() < geometry.legs - 1)
        is_collinear = not geometry.mass2 and not all(map(geometry.square, channels))
        has_mu = geometry.legs < 5 or is_collinear or self.orders[-1] > 0 or bool(reduction.epsilon)
        self._variables = 5 + has_mu
        rational = rational_root(geometry.mass2)
        root = frozenset({SquareRoot.of(geometry.mass2)})
        mass = evaluated(root, arithmetic) if rational is None else arithmetic.number(rational)
        self._slashes = [propagator(mass, arithmetic.vector(r), self._variables) for r in offsets]

    @cached_method
    def summed(self, vertices: tuple[Vertex, ...]) -> DiagramSum:
        factors = [[None if matrix is None else self._matrix(matrix) for matrix in vertex[:2]] for vertex in vertices]
        diagrams = []
        for ordering, members in zip(orderings(len(vertices)), self._propagators, strict=True):
            integrals = self._integrals(tuple(sorted(members)))
            diagrams.append(diagram([factors[leg] for leg in ordering], [self._slashes[n] for n in members], integrals))
        block = join(diagrams)
        ones, moduli = self._arithmetic.vector([1] * block.rows), block.coefficients.log2_modulus
        largest = np.max(moduli, where=moduli > block.coefficients.error + 2, initial=-np.inf)
        return DiagramSum(sum_of_rows(ones, [block]), float(largest))

    def _matrix(self, matrix: Matrix) -> Tracked:
        return self._arithmetic.vector(list(itertools.chain(*matrix))).reshape(1, len(matrix), -1)

    @cached_method
    def _integrals(self, face: Face) -> Laurent:
        return monomial_integrals(self._moments, face, self._variables)


def monomial_integrals(moments: Moments, face: Face, variables: int) -> Laurent:
    """A row for each monomial of a trace, without the sign (−1)^N."""
    terms = []
    for order, (sources, factors, rows) in _averages(len(face), variables).items():
        if order < len(moments.orders) or moments.epsilon:
            blocks = [moments.block(face, 2 + pairs - len(face), degree) for pairs, degree in sources]
            terms.append((product([(moments.epsilon, 1)] * order), rows(moments.arithmetic.vector(factors), blocks)))
    return combine(terms, moments.orders) if len(terms) > 1 else terms[0][1]


@cache
def _averages(legs: int, variables: int) -> dict[int, tuple[list[tuple[int, int]], list[Exact], RowMap]]:
    """For each power of ε: the blocks by their pairs and degree, the coefficients, and the map from those blocks."""
    terms: dict[int, list[tuple[int, tuple[int, int], int, Exact]]] = {}
    for monomial, row in monomials(variables, legs).items():
        _, *slots, mu = powers_of(6, monomial)
        for order, pairs, rest, c in averaged({(*slots, mu // 2, 0): (-ONE) ** (mu // 2)} if mu % 2 == 0 else {}):
            terms.setdefault(order, []).append((row, (pairs, len(rest)), monomials(4, len(rest))[rest], c))
    maps = {}
    for order, own in terms.items():
        sources, factors = list(dict.fromkeys(term[1] for term in own)), list(dict.fromkeys(term[3] for term in own))
        starts = dict(zip(sources, itertools.accumulate((count(4, d) for _, d in sources), initial=0), strict=False))
        entries = ((row, factors.index(c), starts[source] + place) for row, source, place, c in own)
        maps[order] = sources, factors, RowMap(entries, count(variables, legs))
    return maps


# Matrices of polynomials are arrays by monomial, row and column.


def propagator(mass: Tracked, offset: Tracked, variables: int) -> Tracked:
    """k̸ + r̸ + m."""
    arithmetic = offset.arithmetic
    matrices = gammas.IDENTITY, *gammas.LOWER_GAMMAS, gammas.GAMMA5
    basis = arithmetic.vector([entry for matrix in matrices for row in matrix for entry in row]).reshape(6, 16)
    weights = concatenate([arithmetic.stack([mass]), offset]).reshape(1, 1, 5)
    constant = _times(weights, basis[:5].reshape(1, 5, 16), variables).reshape(1, 16)
    return concatenate([constant, basis[1:variables]]).reshape(variables, 4, 4)


def diagram(
    vertices: Sequence[Sequence[Tracked | None]], propagators: Sequence[Tracked], integrals: Laurent
) -> Laurent:
    """∫ Tr[(R_1 S_1 L_2) … (R_N S_N L_1)], for the vertices V_i = L_i R_i and the propagators' numerators S_i."""
    variables, trace = len(propagators[0].value), None
    for n, factor in enumerate(propagators, start=1):
        right, left = vertices[n - 1][1], vertices[n % len(vertices)][0]
        factor = factor if right is None else _times(right, factor, variables)
        factor = factor if left is None else _times(factor, left, variables)
        if trace is None and n == len(vertices):
            size = factor.value.shape[1]
            trace = factor.arithmetic.vector(np.eye(size, dtype=int).ravel().tolist()).reshape(1, size, size)
        trace = factor if trace is None else _times(trace, factor, variables, is_traced=n == len(vertices))
    assert trace is not None
    return sum_of_rows(trace.reshape(-1), [integrals])


def _times(left: Tracked, right: Tracked, variables: int, *, is_traced: bool = False) -> Tracked:
    target, first, second, shape = _product_pattern(variables, left.value.shape, right.value.shape, is_traced)
    return sum_products(left.reshape(-1), first, right.reshape(-1), second, target, prod(shape)).reshape(*shape)


@lru_cache(maxsize=256)
def _product_pattern(
    variables: int, left: tuple[int, ...], right: tuple[int, ...], is_traced: bool
) -> tuple[Indices, Indices, Indices, tuple[int, ...]]:
    degrees = [next(d for d in itertools.count() if count(variables, d) == shape[0]) for shape in (left, right)]
    rows, pairs = monomials(variables, sum(degrees)), itertools.product(*(monomials(variables, d) for d in degrees))
    products = np.reshape([rows[tuple(sorted(a + b))] for a, b in pairs], (left[0], right[0]))
    a, b, i, j, n = np.indices((left[0], right[0], left[1], left[2], right[2])).reshape(5, -1)
    shape = (len(rows), 1, 1) if is_traced else (len(rows), left[1], right[2])
    target = products[a, b] if is_traced else np.ravel_multi_index((products[a, b], i, n), shape)
    kept = np.flatnonzero((i == n) | (not is_traced))
    kept = kept[np.argsort(target[kept], kind="stable")]
    return (
        target[kept],
        np.ravel_multi_index((a, i, j), left)[kept],
        np.ravel_multi_index((b, j, n), right)[kept],
        shape,
    )


def amplitude_of(point: Point, legs: Sequence[Leg]) -> Amplitude:
    """For a point that was read from its momenta."""
    legs = [leg.replace("−", "-") if isinstance(leg, str) else leg for leg in legs]
    for n, leg in enumerate(legs, start=1):
        if isinstance(leg, str) and leg not in ("+", "-", "s"):
            raise InputError(f"leg {n} has the unknown letter {quote(leg)}: write + or - for a photon, s for a scalar")
    if len(legs) != len(point.s):
        too_many = f", and the limit is {limits.LOOP_LEGS}" * (len(legs) > limits.LOOP_LEGS)
        raise InputError(f"there are {len(legs)} legs, but {len(point.s)} momenta{too_many}")
    if point.route:
        raise InputError("an amplitude is not continued to other sheets: leave out the path")
    for n, leg in enumerate(legs):
        if leg in ("+", "-") and (square := point.invariant(n, n - 1)):
            raise InputError(
                f"leg {n + 1} is a photon and must be light-like, but p^2 = {brief(square)}: "
                "if that comes from rounding, give it p^2 = 0 in leg_masses2"
            )
    if point.offsets is None:
        raise InputError(
            "every leg is on a massive shell, and no rational momenta that meet them all were found: "
            "in leg_masses2, give a light leg 0, or leave one leg open"
        )
    for n, (leg, p) in enumerate(zip(legs, momenta_of(point.offsets), strict=True)):
        if leg in ("+", "-") and not any(p):
            raise InputError(f"leg {n + 1} is a photon with zero momentum, which has no helicity")
    are_downward = tuple(not (x or y) and energy * z < 0 for energy, x, y, z in momenta_of(point.offsets))
    face = tuple(range(len(legs)))
    return Amplitude(face, {}, point.offsets, (-1) ** len(legs), legs=tuple(legs), are_downward=are_downward)
