"""Each point is in its family. The determinants here are expanded from the record, without the package's geometry."""

import itertools
from fractions import Fraction
from math import isqrt

import mpmath
import pytest

import golem_mp as gm
from golem_mp.families import FAMILIES, MASSES, ExactPoint, points
from golem_mp.precision.exact import norm

SHAPES = [(2, False), (3, False), (4, False), (5, False), (2, True), (3, True), (4, True), (5, True), (6, True)]
shapes = pytest.mark.parametrize(("legs", "momenta"), [*SHAPES, (8, True)])


def determinant(rows):
    if not rows:
        return 1
    minors = ([row[:j] + row[j + 1 :] for row in rows[1:]] for j in range(len(rows)))
    return sum((-1) ** j * rows[0][j] * determinant(minor) for j, minor in enumerate(minors) if rows[0][j])


class Written:
    """A point as its record reads."""

    def __init__(self, point):
        self.tags, self.record = point.tags, point.record()
        self.s = ExactPoint.from_record(self.record).loop().s
        self.whole = tuple(range(len(self.s)))
        self.masses2 = [-self.s[i][i] / 2 for i in self.whole]
        named = [tag.removeprefix("propagators ") for tag in self.tags if tag.startswith("propagators")]
        self.face = tuple(int(label) - 1 for label in named[0].split(",")) if named else self.whole

    def square(self, i, j):
        return self.s[i][j] + self.masses2[i] + self.masses2[j]

    def det_s(self, face):
        return determinant([[self.s[i][j] for j in face] for i in face])

    def det_g(self, face):
        *rest, n = face
        return determinant([[self.square(i, n) + self.square(j, n) - self.square(i, j) for j in rest] for i in rest])

    def size_squared(self, name, face):
        largest = max(norm(self.s[i][j]) for i in face for j in face)
        return norm(getattr(self, name)(face)) / largest ** (len(face) - (name == "det_g"))

    def faces(self, largest):
        return [face for n in range(2, largest + 1) for face in itertools.combinations(self.whole, n)]


def written(family, legs, momenta=False, count=3, **options):
    found = [Written(point) for point in points(family, legs=legs, count=count, momenta=momenta, **options)]
    key = "momenta" if momenta or legs > 5 or family == "collision" else "invariants"
    assert all(len(point.s) == legs and key in point.record for point in found)
    return found


@shapes
@pytest.mark.parametrize("name", ["det_g", "det_s"])
@pytest.mark.parametrize("masses", MASSES)
def test_small_determinants(name, legs, momenta, masses):
    if (legs, masses) == (2, "massless"):
        with pytest.raises(gm.InputError, match="has no massless masses"):
            points(f"small {name}", legs=legs, masses=masses)
        return
    for distance in (Fraction(1, 100), Fraction(3, 10**41)):
        for point in written(f"small {name}", legs, momenta, 1, distance=distance, masses=masses):
            assert len(point.face) == min(legs, 5 if name == "det_g" else 6)
            assert Fraction(81, 100) <= point.size_squared(name, point.face) / distance**2 <= Fraction(121, 100)


@pytest.mark.parametrize(("legs", "momenta"), SHAPES)
def test_generic(legs, momenta):
    for point in written("generic", legs, momenta, distance="1e-5"):
        sizes = [point.size_squared(name, face) for face in point.faces(5) for name in ("det_g", "det_s")]
        assert min(sizes) > Fraction(1, 10**10)


@shapes
def test_euclidean(legs, momenta):
    for point in written("euclidean", legs, momenta):
        assert all(point.square(i, j) < 0 for i, j in point.faces(2))


@pytest.mark.parametrize("legs", range(3, 11))
def test_collisions(legs):
    for point in written("collision", legs, count=6):
        momenta = [[Fraction(part) for part in p] for p in point.record["momenta"]]
        assert [sum(parts) for parts in zip(*momenta, strict=True)] == [0] * 4
        assert [p[0] > 0 for p in momenta] == [True, True] + [False] * (legs - 2)
        for i, (e, x, y, z) in enumerate(momenta):
            shells = [0] if i < 2 else [0, point.masses2[i - 1], point.masses2[i]]
            assert e * e - x * x - y * y - z * z in shells or (legs, i) == (3, 2)


@shapes
@pytest.mark.parametrize("distance", [0, Fraction(1, 10**30)])
def test_thresholds(legs, momenta, distance):
    for point in written("threshold", legs, momenta, 8, distance=distance):
        m_i, m_j = (Fraction(isqrt(int(point.masses2[n].real * 10**4)), 100) for n in point.face)
        assert [m_i**2, m_j**2] == [point.masses2[n].real for n in point.face]
        edge = (m_i - m_j) ** 2 if "pseudo-threshold" in point.tags else (m_i + m_j) ** 2
        assert abs(point.square(*point.face) - edge) == distance * (edge or 1)


@shapes
@pytest.mark.parametrize("distance", [Fraction(1, 10), Fraction(1, 10**30)])
def test_mass_hierarchies(legs, momenta, distance):
    for point in written("mass-hierarchy", legs, momenta, 8, distance=distance):
        sizes = [mass2.real for mass2 in point.masses2 if mass2]
        assert min(sizes) == distance * max(sizes)


@pytest.mark.parametrize(("legs", "momenta"), SHAPES)
def test_degenerate_points_and_their_neighbours(legs, momenta):
    last = (legs - 2, legs - 1)
    exact, near = (written("degenerate", legs, momenta, 12, distance=distance) for distance in (0, "1e-20"))
    for point, neighbour in zip(exact, near, strict=True):
        zero = {
            "zero momentum": lambda p: p.det_g(last),
            "at a threshold or pseudo-threshold": lambda p: p.det_s(last),
            "dependent momenta": lambda p: p.det_g(p.whole[-5:]),
            "det S = 0": lambda p: p.det_s(p.whole),
        }[point.tags[-1]]
        assert zero(point) == 0
        moves = [norm(point.s[i][j] - neighbour.s[i][j]) for i, j in point.faces(2)]
        assert 0 < max(moves) < Fraction(1, 10**34)


def structure(point):
    """Masses, legs, and the soft and collinear divergences, by the conditions on S of Ellis and Zanderighi."""
    n, s = len(point.face), point.s
    soft = sum(not (s[i][i] or s[i][(i + 1) % n] or s[i][(i - 1) % n]) for i in range(n))
    collinear = sum(not (s[i][i] or s[i][(i + 1) % n] or s[(i + 1) % n][(i + 1) % n]) for i in range(n))
    return sum(map(bool, point.masses2[:n])), soft, collinear


# Massive propagators, soft propagators, collinear legs, and the order of the pole.
TRIANGLES = [(0, 1, 2, 2), (0, 0, 1, 1), (1, 0, 1, 1), (1, 1, 1, 2), (1, 2, 1, 1), (2, 1, 0, 1)]
BOXES = [
    *[(0, 4, 4, 2), (0, 2, 3, 2), (0, 0, 2, 1), (0, 1, 2, 2), (0, 0, 1, 1)],
    *[(1, 3, 2, 2), (1, 2, 2, 2), (1, 1, 2, 2), (1, 1, 1, 2), (1, 0, 1, 1)],
    *[(2, 2, 1, 2), (2, 1, 1, 2), (2, 0, 1, 1), (2, 2, 0, 1), (2, 1, 0, 1), (3, 1, 0, 1)],
]
DIVERGENT = {f"ir-triangle-{n}": row for n, row in enumerate(TRIANGLES, 1)}
DIVERGENT |= {f"ir-box-{n}": row for n, row in enumerate(BOXES, 1)}


@pytest.mark.parametrize("family", DIVERGENT)
def test_infrared_patterns(family):
    *expected, order = DIVERGENT[family]
    members = 3 if "triangle" in family else 4
    for legs, momenta in [(members, False), (members, True), (5, False), (7, True)]:
        for point in written(family, legs, momenta):
            assert (len(point.face), *structure(point)) == (members, *expected)
    for point in written(family, members, distance="1e-9"):
        assert structure(point) == (expected[0], 0, 0)
        assert 0 < min(norm(point.s[i][i - 1]) for i in point.face) == Fraction(1, 10**18)
    value = next(points(family, legs=members)).loop().integral(digits=8)
    assert [abs(value[-n]) > mpmath.mpf("1e-8") for n in (order, 2)] == [True, order == 2]


def test_infrared_draws_every_pattern():
    drawn = {point.tags[3] for legs in (3, 4) for point in points("infrared", legs=legs, count=150)}
    assert drawn == set(DIVERGENT) == {name for name in FAMILIES if name.startswith("ir-")}


@pytest.mark.parametrize("family", ["generic", "collision", "small-det-g", "small-det-s", "threshold", "degenerate"])
def test_kinds_of_masses(family):
    checks = {
        "massless": lambda masses2: not any(masses2),
        "equal": lambda masses2: len(set(masses2)) == 1 and masses2[0] > 0,
        "real": lambda masses2: all(mass2 > 0 for mass2 in masses2),
        "mixed": lambda masses2: min(masses2) == 0 < max(masses2),
        "complex": lambda masses2: all(mass2.imag < 0 < mass2.real for mass2 in masses2),
    }
    for kind in MASSES:
        assert all(checks[kind](point.masses2) for point in written(family, 4, masses=kind))


def test_seeds():
    first = list(points("threshold", legs=4, count=5, seed=7))
    assert len(set(first)) == 5
    assert first[:2] == list(points("Threshold", legs=4, count=2, seed=7))
    assert first[0] != next(points("threshold", legs=4, seed=8))
