"""Families at which nothing is small: generic points, the Euclidean region and collisions."""

import itertools

from golem_mp.families.choices import Choices, Miss, Shape
from golem_mp.families.determinants import normalised_square
from golem_mp.families.exact_point import ExactPoint, from_vectors
from golem_mp.kinematics.faces import FaceGeometry, subfaces
from golem_mp.kinematics.linear import ZERO, Matrix, Vector, added, minkowski, submatrix, total
from golem_mp.kinematics.point import invariant_pairs


def generic(choices: Choices, shape: Shape) -> ExactPoint:
    """No leg is on a shell, and every face of two to five propagators has det G and det S above the distance."""
    point = choices.point(choices.masses2(shape.masses, shape.legs), shape.has_vectors, shells=False)
    for i, j in itertools.combinations(range(shape.legs), 2):
        if -point.s[i][j] in (point.masses2[i], point.masses2[j]):
            raise Miss
    for face in subfaces(tuple(range(shape.legs)), smallest=2, largest=5):
        geometry = FaceGeometry(submatrix(point.s, face, face))
        if any(normalised_square(geometry, name) <= shape.distance**2 for name in ("det_g", "det_s")):
            raise Miss
    return point


def euclidean(choices: Choices, shape: Shape) -> ExactPoint:
    """Every invariant is below −distance."""
    masses2 = choices.masses2(shape.masses, shape.legs)
    if shape.has_vectors:
        offsets = [[choices.decimal(-1, 1), *(choices.decimal(-4, 4) for _ in range(3))] for _ in masses2]
        point = from_vectors(offsets, masses2)
    else:
        point = ExactPoint(tuple(-choices.decimal(1, 20) for _ in invariant_pairs(shape.legs)), tuple(masses2))
    if any(square >= -shape.distance for square in point.invariants):
        raise Miss
    return point


def collision(choices: Choices, shape: Shape) -> ExactPoint:
    """Legs 1 and 2 are light-like beams. The others leave, light-like or on the shell of an adjacent mass."""
    masses2 = choices.masses2(shape.masses, shape.legs)
    squares = [choices.shell(masses2[i - 1], masses2[i]) or ZERO for i in range(2, shape.legs)]
    if shape.legs == 3:
        squares = [squares[0] or choices.decimal(1, 30)]
    legs = collided(choices.outgoing(squares), choices.on_shell(ZERO, 1))
    if any(abs(minkowski(p, q)) <= shape.distance for p, q in itertools.combinations(legs, 2)):
        raise Miss
    return from_vectors(list(itertools.accumulate(legs, added)), masses2)


def collided(outgoing: Matrix, beam: Vector) -> Matrix:
    """All legs as incoming: two light-like ones, the first along `beam`, that add up to the outgoing ones."""
    whole = total(outgoing)
    if not minkowski(whole, beam):
        raise Miss
    first = [part * minkowski(whole, whole) / (2 * minkowski(whole, beam)) for part in beam]
    return [first, added(whole, first, -1), *([-part for part in p] for p in outgoing)]
