import random
from fractions import Fraction

import mpmath
import pytest

import golem_mp as gm
from tests.support import assert_series


@pytest.mark.parametrize(
    ("invariants", "masses2", "propagators"),
    [
        ([3, 3, 3], [1, 1, 1], (1, 2, 3)),  # anomalous threshold
        ([1, 4, 1], [0, 1, 1], (1, 2, 3)),  # Coulomb
        ([0, -2, 0, -3, 6, 1], None, (1, 2, 3, 4)),  # double parton scattering
        ([3, 3, -1, -2, 3, -5], [1, 1, 1, 2], (1, 2, 3)),  # a box that holds the anomalous threshold
    ],
)
def test_true_singularities_name_their_propagators(invariants, masses2, propagators):
    loop = gm.Loop.from_invariants(invariants, masses2)
    with pytest.raises(gm.SingularError, match=", ".join(map(str, propagators))) as caught:
        loop.integral()
    assert caught.value.propagators == propagators


def test_the_bubble_at_threshold_is_its_limit(backend):
    value = gm.Loop.from_invariants([4], [1, 1]).form_factor("A2,0", backend=backend, digits=14)
    assert_series(value, [0, 1, 2], 14)


def test_the_triangle_at_threshold_is_its_limit(backend):
    """C0(0, 0, 4m²; m, m, m) = −π²/(8m²)."""
    value = gm.Loop.from_invariants([0, 0, 4], [1, 1, 1]).integral(backend=backend, digits=14)
    assert_series(value, [0, 0, -(mpmath.pi**2) / 8], 14)


@pytest.mark.parametrize(("legs", "pinched"), [(4, 3), (5, 3), (5, 4)])
def test_exactly_the_form_factors_that_grow_are_refused(legs, pinched):
    """Power counting, against values on the way in. The first propagators have the null vector (1, …, 1)."""
    rng = random.Random(legs)
    s = [[Fraction(0)] * legs for _ in range(legs)]
    for i in range(legs):
        for j in range(i + 1):
            s[i][j] = s[j][i] = Fraction(rng.randint(10, 99), -17 if i == j else 17)

    def at(distance):
        for i in range(pinched):
            s[i][i] = distance - sum(s[i][j] for j in range(pinched) if j != i)
        return gm.Loop.from_s(s)

    ranks = range(2 if pinched == 4 else legs + 1)
    near, nearer, there = at(Fraction(1, 10**8)), at(Fraction(1, 10**16)), at(0)
    refused = 0
    for name, labels in (key for rank in ranks for key in near.form_factors(rank, digits=6)):
        first, second = (loop.form_factor(name, labels, digits=6) for loop in (near, nearer))
        if abs(first[0] - second[0]) > abs(first[0]) / 100:
            refused += 1
            with pytest.raises(gm.SingularError, match="Landau"):
                there.form_factor(name, labels)
        else:
            assert_series(there.form_factor(name, labels, digits=6), second, 5)
    assert refused
