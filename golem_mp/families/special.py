"""Thresholds, mass hierarchies and exactly degenerate points."""

from dataclasses import replace

from gmpy2 import mpq

from golem_mp.families.choices import Choices, Miss, Shape
from golem_mp.families.determinants import square_root
from golem_mp.families.exact_point import ExactPoint, invariant, restricted, with_invariant, with_offset
from golem_mp.kinematics.faces import spell
from golem_mp.kinematics.linear import ZERO, Vector, added, dot
from golem_mp.precision.backends.protocol import Exact


def threshold(choices: Choices, shape: Shape) -> ExactPoint:
    """One invariant is (m_i + m_j)² (1 ± distance), or the same at a pseudo-threshold; ±distance with no masses."""
    point = choices.point(choices.masses2(shape.masses, shape.legs, is_square=True), shape.has_vectors, shells=True)
    i, j = sorted(choices.order(shape.legs)[:2])
    m_i, m_j = (square_root(point.masses2[n].real, 2) for n in (i, j))
    is_pseudo = choices.one_of((False, False, False, bool(m_i and m_j and m_i != m_j)))
    edge = (m_i - m_j if is_pseudo else m_i + m_j) ** 2
    square = edge + choices.sign() * shape.distance * (edge or 1)
    if point.offsets is None:
        point = with_invariant(point, i, j, square)
    else:
        point = with_offset(point, j, added(point.offsets[i], choices.leg(square)))
    return replace(point, tags=(f"propagators {spell((i, j))}", *(["pseudo-threshold"] if is_pseudo else [])))


def mass_hierarchy(choices: Choices, shape: Shape) -> ExactPoint:
    """The lightest squared mass is `distance` times the heaviest. The invariants have the size of either."""
    masses2 = choices.masses2(shape.masses, shape.legs)
    massive = [i for i in choices.order(shape.legs) if masses2[i]]
    if len(massive) < 2:
        raise Miss
    light = massive[: choices.integer(1, len(massive) - 1)]
    heaviest = max((masses2[i] for i in massive), key=lambda mass2: mass2.real)
    masses2[massive[-1]] = heaviest
    for n, i in enumerate(light):
        masses2[i] = shape.distance * (heaviest + masses2[i] if n else heaviest)
    if shape.distance * 2 > 1 or any(0 < mass2.real < masses2[light[0]].real for mass2 in masses2):
        raise Miss
    unit = choices.one_of((1, 1 / shape.distance))
    return choices.point([mass2 * unit for mass2 in masses2], shape.has_vectors, shells=True)


def degenerate(choices: Choices, shape: Shape) -> ExactPoint:
    """A determinant is exactly zero, and then one invariant or one energy is moved by the distance."""
    ways = [_zero_leg, _at_threshold] if shape.masses != "complex" else [_zero_leg]
    if shape.legs > 2:
        ways += [_dependent, _dependent]
    if shape.legs > 2 and not shape.has_vectors and shape.masses != "complex":
        ways += [_null_vector]
    point = choices.one_of(ways)(choices, replace(shape, distance=ZERO))
    last = shape.legs - 1
    if point.offsets is not None and shape.has_vectors:
        moved = with_offset(point, last, added(point.offsets[last], [shape.distance, ZERO, ZERO, ZERO]))
    else:
        moved = with_invariant(point, last - 1, last, invariant(point, last - 1, last) + shape.distance)
    return replace(moved, tags=point.tags)


def _zero_leg(choices: Choices, shape: Shape) -> ExactPoint:
    """r_N = r_(N−1)."""
    masses2 = choices.masses2(shape.masses, shape.legs)
    smaller = choices.point(masses2[:-1], shape.has_vectors, shells=True)
    doubled = restricted(smaller, (*range(smaller.legs), smaller.legs - 1))
    return replace(doubled, masses2=tuple(masses2), tags=("zero momentum",))


def _at_threshold(choices: Choices, shape: Shape) -> ExactPoint:
    """det S = 0 for the last two propagators."""
    masses2 = choices.masses2(shape.masses, shape.legs, is_square=True)
    point = choices.point(masses2, shape.has_vectors, shells=True)
    last = shape.legs - 1
    square = (square_root(masses2[-2], 2) + choices.sign() * square_root(masses2[-1], 2)) ** 2
    if point.offsets is None:
        point = with_invariant(point, last - 1, last, square)
    else:
        point = with_offset(point, last, added(point.offsets[last - 1], choices.leg(square)))
    return replace(point, tags=("at a threshold or pseudo-threshold",))


def _dependent(choices: Choices, shape: Shape) -> ExactPoint:
    """r_N lies on the line, in the plane or in the space of up to four propagators before it."""
    point = choices.point(choices.masses2(shape.masses, shape.legs), True, shells=True)
    assert point.offsets is not None
    *others, base = point.offsets[-1 - choices.integer(2, min(shape.legs - 1, 4)) : -1]
    r: Vector = base
    for other in others:
        r = added(r, added(other, base, -1), _weight(choices))
    return replace(with_offset(point, shape.legs - 1, r), tags=("dependent momenta",))


def _null_vector(choices: Choices, shape: Shape) -> ExactPoint:
    """The last row of S is a combination v of the others, and S_12 is such that v·S·v is −2 m_N²."""
    point = choices.point(choices.masses2(shape.masses, shape.legs), False, shells=True)
    last, masses2 = shape.legs - 1, point.masses2
    v = [_weight(choices) for _ in range(last)]
    miss = point.s[last][last] - dot(v, [dot(v, row[:last]) for row in point.s[:last]])
    point = with_invariant(point, 0, 1, invariant(point, 0, 1) + miss / (2 * v[0] * v[1]))
    for i, row in enumerate(point.s[:last]):
        point = with_invariant(point, i, last, dot(v, row[:last]) + masses2[i] + masses2[last])
    return replace(point, tags=("det S = 0",))


def _weight(choices: Choices) -> Exact:
    return choices.one_of((mpq(2), mpq(-1), mpq(1, 2), mpq(-2), mpq(-1, 2), mpq(5, 4)))
