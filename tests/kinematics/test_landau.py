import random
from fractions import Fraction
from itertools import combinations_with_replacement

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
        ([0, 1, 5, 1, -1, -1], None, (1, 2, 3, 4)),  # the residue of a collinear pole
        ([3, 3, -1, -2, 3, -5], [1, 1, 1, 2], (1, 2, 3)),  # a box that holds the anomalous threshold
    ],
)
def test_true_singularities_name_their_propagators(invariants, masses2, propagators):
    loop = gm.Loop.from_invariants(invariants, masses2)
    with pytest.raises(gm.SingularError, match=", ".join(map(str, propagators))) as caught:
        loop.integral()
    assert caught.value.propagators == propagators


def assert_verdicts_match_the_approach(s, rng):
    """Each integral is refused if it grows on the way in, and otherwise is its limit. Zeros stay zero."""
    legs = len(s)
    push = [[rng.randint(50, 99) * rng.choice([-1, 1]) for _ in range(legs)] for _ in range(legs)]
    there, near, nearer = (
        gm.Loop.from_s([[s[i][j] * (1 + step * push[min(i, j)][max(i, j)]) for j in range(legs)] for i in range(legs)])
        for step in (0, Fraction(1, 10**12), Fraction(1, 10**18))
    )
    for dim, labels in [
        (6, ()),
        *((4, m) for n in range(3) for m in combinations_with_replacement(range(1, legs + 1), n)),
    ]:
        first, second = (loop.integral(dim, labels, digits=5) for loop in (near, nearer))
        if max(map(abs, first - second)) > max(map(abs, first)) / 100:
            with pytest.raises(gm.SingularError):
                there.integral(dim, labels)
        else:
            assert_series(there.integral(dim, labels, digits=5), second, 3)


@pytest.mark.parametrize(
    "s",
    [
        [[0, 0, -1, 1], [0, 0, 1, -1], [-1, 1, 0, 5], [1, -1, 5, 0]],  # a pinched collinear pole
        [[0, 0, 1, -2], [0, 0, -1, 2], [1, -1, -2, -3], [-2, 2, -3, -2]],  # the same with masses
        [[0, 0, 1, 2], [0, 0, -1, -2], [1, -1, -2, -3], [2, -2, -3, -2]],  # rows of one sign do not pinch
        [[-2, 2, 2], [2, -2, -2], [2, -2, -4]],  # an anomalous threshold meets the normal one
        [[0, 0, 0], [0, -2, 2], [0, 2, -2]],  # Coulomb
        [[0, 0, 0, 1], [0, -4, 2, 0], [0, 2, -1, -1], [1, 0, -1, -4]],  # the contour escapes along the Coulomb line
        [[-2, 2, 1, 1], [2, -2, -1, -1], [1, -1, -4, -4], [1, -1, -4, -4]],  # a null vector outside the simplex
    ],
)
def test_power_counting_on_the_boundary_of_the_simplex(s):
    assert_verdicts_match_the_approach(s, random.Random(0))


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
