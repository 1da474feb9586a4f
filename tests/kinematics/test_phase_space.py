import math
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.kinematics import rambo
from golem_mp.kinematics.linear import minkowski, total
from golem_mp.kinematics.phase_space import is_three_squares, point_on_sphere

SAMPLE = 1000


def assert_exact(point, masses2):
    assert all(type(entry) is Fraction for leg in point.momenta for entry in leg)
    assert not any(total(point.momenta))
    assert [minkowski(p, p) for p in point.momenta] == [0, 0, *map(Fraction, masses2)]
    assert all(p[0] > 0 for p in point.outgoing)
    assert point.momenta[0] == (point.energy / 2, 0, 0, point.energy / 2)


def assert_uniform(numbers):
    """Kolmogorov's test, at a level of 10⁻³."""
    distance = np.abs(np.sort(numbers) - (np.arange(len(numbers)) + 0.5) / len(numbers)).max()
    assert distance < 1.95 / math.sqrt(len(numbers))


@given(st.lists(st.sampled_from([0, 1, 2, 7, "4.75", "1e-40", "1/3"]), min_size=2, max_size=6), st.integers())
def test_points_are_exact(masses2, seed):
    with warnings.catch_warnings(record=True, action="always") as said:
        point = rambo(len(masses2), seed=seed, energy="20.5", masses2=masses2)
    assert_exact(point, masses2)
    assert (point.energy != Fraction("20.5")) == bool(said)
    assert len(masses2) == 2 or not said


@pytest.mark.parametrize("masses2", [[1, 4, 0], [1, 1, 1], [0, 0, 9], ["1/4", "1/4", 1, 1], [1, 4]])
def test_just_above_threshold(masses2):
    assert_exact(rambo(len(masses2), seed=3, energy=3 + Fraction(1, 10**40), masses2=masses2), masses2)


def test_a_pair_with_no_rational_momenta():
    """500² − 173² is 7 modulo 8."""
    with pytest.warns(gm.KinematicsWarning, match="raised by 1.0e-30"):
        point = rambo(2, seed=1, energy=1000, masses2=[173**2] * 2)
    assert_exact(point, [173**2] * 2)
    assert rambo(2, seed=1, energy=1000, masses2=[172**2] * 2).energy == 1000


def test_every_small_sphere():
    sums = {a * a + b * b + c * c for a in range(18) for b in range(18) for c in range(18)}
    assert [n for n in range(1, 300) if is_three_squares(mpq(n))] == sorted(sums & set(range(1, 300)))
    for n in [*range(1, 300), 9634, 10**40 + 7]:
        for near in [[1, 2, 3, 4], [1, 2, 3]][: 1 + is_three_squares(mpq(n))]:
            assert sum(x * x for x in point_on_sphere(mpq(n), near)) == n


def test_seeds():
    assert rambo(4, seed=7) == rambo(4, seed=np.int64(7))
    assert len({rambo(4, seed=seed).momenta for seed in (-1, 0, 1, 2**70)}) == 4


def test_loops_take_the_points_as_they_are():
    loop = gm.Loop.from_momenta(rambo(4, seed=1, energy=10, masses2=[1] * 4).momenta, [0, 0, 1, 0, 1, 0])
    assert not loop.notes
    assert loop.form_factor("A6,1", [2], digits=40).digits >= 40


@pytest.mark.parametrize("n", [3, 5])
def test_massless_points_are_flat(n):
    """x = 2E/√s has the density x (1 − x)^(n−3), and directions are isotropic."""
    points = [rambo(n, seed=seed, energy=2) for seed in range(SAMPLE)]
    volume = (mpmath.pi / 2) ** (n - 1) * 4 ** (n - 2) / (math.factorial(n - 1) * math.factorial(n - 2))
    assert all(abs(point.weight / volume - 1) < 1e-15 for point in points)
    for energy, x, y, z in np.array([point.outgoing for point in points], dtype=float).transpose(1, 2, 0):
        assert_uniform((1 - energy) ** (n - 2) * (1 + (n - 2) * energy))
        assert_uniform((1 + z / energy) / 2)
        assert_uniform(np.arctan2(y, x) / math.tau + 0.5)


def test_massive_pairs_are_isotropic():
    points = [rambo(2, seed=seed, energy=5, masses2=[1, 4]) for seed in range(SAMPLE)]
    length = math.sqrt((25 - 9) * (25 - 1)) / 10
    assert all(abs(point.weight - math.pi * length / 5) < 1e-14 for point in points)
    for component in np.array([point.outgoing[0][1:] for point in points], dtype=float).T:
        assert_uniform((1 + component / length) / 2)


@pytest.mark.parametrize("masses", [(1, 2, 4), (0, 1, 5)])
def test_weighted_points_fill_the_dalitz_plot(masses):
    """Moments of s₁₂ against ∫ ds₁₂ R₂(s; s₁₂, m₃²) R₂(s₁₂; m₁², m₂²)."""

    def two_body(s, a, b):
        return mpmath.pi * mpmath.sqrt(abs((s - a - b) ** 2 - 4 * a * b)) / (2 * s)

    a, b, c = (m * m for m in masses)
    points = [rambo(3, seed=seed, energy=10, masses2=[a, b, c]) for seed in range(SAMPLE // 2)]
    weights = np.array([point.weight for point in points], dtype=float)
    third = np.array([point.outgoing[2] for point in points], dtype=float)
    s12 = 100 + c - 20 * third[:, 0]
    ends = [(masses[0] + masses[1]) ** 2, (10 - masses[2]) ** 2]
    for power in range(3):
        with mpmath.workdps(15):
            expected = mpmath.quad(lambda s, n=power: s**n * two_body(100, s, c) * two_body(s, a, b), ends)
        terms = weights * s12**power
        assert abs(terms.mean() - expected) < 3.3 * terms.std() / math.sqrt(len(terms)) < 0.15 * expected
    assert_uniform((1 + third[:, 3] / np.linalg.norm(third[:, 1:], axis=1)) / 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"particles": 1}, "from 2 to 100"),
        ({"seed": None}, "seed must be a whole number"),
        ({"energy": -1}, "real and positive"),
        ({"masses2": [1]}, "one entry for each"),
        ({"masses2": [0, -1]}, r"masses2\(2\)"),
        ({"masses2": ["1/9", "4/9"]}, "must exceed the sum of the masses"),
        ({"masses2": [2, 0]}, "must exceed the sum of the masses"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(gm.InputError, match=message):
        rambo(**{"particles": 2, "seed": 0, **options})
