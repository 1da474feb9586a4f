"""Rounded numbers within their rounding of a Landau singularity."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import golem_mp as gm
from tests.support import assert_series

EXACT = ["1.87^2", "2.9^2", "5.28^2"], ["(4.36-0.05i)^2", "2.01^2", "0.89^2"]
ROUNDED = EXACT[0], [EXACT[1][0], 2.01**2, EXACT[1][2]]
masses = st.integers(1, 10**9).map(lambda n: math.sqrt(n + math.pi) / 1000)


def anomalous(a, b):
    """The triangle with unit masses is singular where the angles of its legs, p² = 2 − 2 cos θ, sum to 2π."""
    return [2 - 2 * math.cos(angle) for angle in (a, b, a + b)]


def test_a_float_mass_at_a_threshold():
    with pytest.warns(gm.KinematicsWarning, match="within its rounding of the threshold of propagators 2, 3"):
        literal = gm.Loop.from_invariants(*ROUNDED)
    assert literal.s == gm.Loop.from_invariants(*ROUNDED, exact=True).s
    snapped = gm.Loop.from_invariants(*ROUNDED, snap=True)
    assert snapped.s == gm.Loop.from_invariants(*EXACT).s
    assert 1e-8 < abs(literal.coefficient("C0")[0] / snapped.coefficient("C0")[0] - 1) < 1e-7


@given(masses, masses)
def test_the_bubble_is_snapped_onto_its_threshold(m1, m2):
    given = [(m1 + m2) ** 2 * (1 + 2e-16)], [m1**2, m2**2]
    value = gm.Loop.from_invariants(*given, snap=True).coefficient("B0")
    with mpmath.workdps(30):
        truth = 2 - 2 * (m1 * mpmath.log(m1) + m2 * mpmath.log(m2)) / (m1 + m2)
    assert abs(value[0] - truth) < 1e-13


@pytest.mark.parametrize(
    ("invariants", "masses2", "name"),
    [
        ([(2**0.5 + 3**0.5) ** 2], [2, 3], "threshold of propagators 1, 2"),
        (["9.898979"], [2, 3], "threshold of propagators 1, 2"),
        ([4 / 3], [1 / 3, "1/3"], "threshold of propagators 1, 2"),
        ([0, 0, 4.0000000000000036, 0, -1, 4.0000000000000036], [1] * 4, "threshold of propagators (3, 4|2, 4)"),
        (anomalous(2, 2.3), [1, 1, 1], "Landau singularity of propagators 1, 2, 3"),
        (anomalous(2.2, 2.2), [1.0, 1.0, 1.0], "Landau singularity of propagators 1, 2, 3"),
        ([0, 1 / 3, 5, 1 / 7, -1, -1 / 21], None, "Landau singularity of propagators 1, 2, 3, 4"),
        ([0, 1 / 3, 0, 1 / 7, -1, -1 / 21], None, "Landau singularity of propagators 1, 2, 3, 4"),
    ],
)
def test_near_misses_are_named_or_snapped(invariants, masses2, name):
    with pytest.warns(gm.KinematicsWarning, match=f"within its rounding of the {name}"):
        literal = gm.Loop.from_invariants(invariants, masses2)
    with pytest.warns(gm.KinematicsWarning, match=f"point 0: .* {name}"):
        gm.Batch.from_invariants([invariants], masses2)
    snapped = gm.Loop.from_invariants(invariants, masses2, snap=True)
    assert np.array(snapped.s, float) == pytest.approx(np.array(literal.s, float), abs=1e-6)
    if "Landau" in name or snapped.legs == 2:
        with pytest.raises(gm.SingularError):
            snapped.coefficient("DB0") if snapped.legs == 2 else snapped.integral()


def test_a_matrix_near_a_threshold():
    s = [[-4.0, 2 * 6**0.5], [2 * 6**0.5, -6.0]]
    for make in (gm.Loop.from_s, lambda s, **options: gm.Batch.from_s([s], **options)[0]):
        with pytest.warns(gm.KinematicsWarning, match="threshold"):
            make(s)
        truth = gm.Loop.from_invariants(["(sqrt(2)+sqrt(3))^2"], [2, 3]).coefficient("B0", digits=30)
        assert_series(make(s, snap=True).coefficient("B0", digits=30), truth, 30)


def test_a_snapped_batch_has_the_values_on_the_threshold():
    m = np.linspace(1.1, 2.3, 9)
    batch = gm.Batch.from_invariants((m[:, None] + 0.7) ** 2, np.stack([m**2, 0.7**2 + 0 * m], axis=1), snap=True)
    truth = 2 - 2 * (m * np.log(m) + 0.7 * np.log(0.7)) / (m + 0.7)
    assert batch.coefficient("B0", digits=14)[0] == pytest.approx(truth, rel=1e-13)


def test_momenta_at_a_threshold():
    e = 173.1 / 3 * 3.0000000000000004
    momenta = [[e, 0.6 * e, 0, 0.8 * e], [e, -0.6 * e, 0, -0.8 * e], [-2 * e, 0, 0, 0]]
    for make in (gm.Loop.from_momenta, lambda p, m, **options: gm.Batch.from_momenta([p], m, **options)[0]):
        with pytest.warns(gm.KinematicsWarning, match="threshold of propagators 2, 3"):
            make(momenta, [173.1**2] * 3)
        stated = make(momenta, ["173.1^2"] * 3, leg_masses2=[0, 0, "346.2^2"])
        assert complex(stated.coefficient("C0")[0]) == pytest.approx(-(math.pi**2) / 2 / 346.2**2, rel=1e-13)


@pytest.mark.parametrize(
    ("invariants", "masses2"),
    [
        ([4.0], [1.0, 1.0]),
        ([4 + 1e-12], [1.0, 1.0]),
        (["4.000001"], [1, 1]),
        (["4+1e-30"], [1, 1]),
        (["(sqrt(2)+sqrt(3))^2"], [2.0, 3.0]),
        ([(3**0.5 - 2**0.5) ** 2], [2, 3]),  # a pseudo-threshold is no singularity
        ([(2**0.5 + 3**0.5) ** 2], [2 - 0.1j, 3]),
        (anomalous(0.4, 0.5), [1, 1, 1]),
        ([0.000511**2], [0, 80.4**2]),
        ([0, 0, 0, 0, 13000.0**2, -0.5], None),
    ],
)
def test_what_is_no_near_miss_stays_as_it_is(invariants, masses2):
    assert gm.Loop.from_invariants(invariants, masses2).notes == ()
    assert gm.Loop.from_invariants(invariants, masses2, snap=True).notes == ()


@pytest.mark.parametrize(
    ("invariants", "masses2", "shell"),
    [
        ([3.2e-8 / 3, 0, 1e6], [0, 0, 0], "zero"),
        ([15625.000165, 15625, 1e6], [15625, 0, 15625], "the mass shell of propagator 1"),
        (["22.09013", "22.0901", 1000], ["22.0901", 0, "22.0901"], "the mass shell of propagator 1"),
    ],
)
def test_an_invariant_close_to_an_infrared_shell(invariants, masses2, shell):
    with pytest.warns(gm.KinematicsWarning, match=f"p10 misses {shell}"):
        gm.Loop.from_invariants(invariants, masses2)
    with pytest.warns(gm.KinematicsWarning, match=f"p10 misses {shell}"):
        gm.Batch.from_invariants([list(map(float, invariants))], list(map(float, masses2)))


def test_a_mass_with_fewer_digits_than_its_leg():
    snapped = gm.Loop.from_invariants(["22.09013"], ["22.0901", 0], snap=True)
    assert snapped.s[0][1] == 0
    assert snapped.s[0][0] == -2 * Fraction("22.0901")


def test_an_irrational_point_is_not_snapped_onto_a_threshold():
    with pytest.warns(gm.KinematicsWarning, match="threshold .* write the numbers exactly"):
        loop = gm.Loop.from_invariants([4 * 4.7**2], [4.7**2] * 2, mu2="4*pi", snap=True)
    assert complex(loop.coefficient("B0")[0]) == pytest.approx(2 - math.log(4.7**2 / (4 * math.pi)), rel=1e-7)
