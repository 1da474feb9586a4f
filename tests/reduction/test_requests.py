import random
from fractions import Fraction
from math import factorial

import mpmath
import pytest

import golem_mp as gm
from tests.support import PAPER_PENTAGON, assert_same, assert_series
from validation.collisions import collision


def test_the_papers_pentagon(backend):
    value = gm.Loop.from_s(PAPER_PENTAGON).form_factor("A5,5", (1, 2, 3, 4, 5), digits=22, backend=backend)
    assert_series(value, [0, 0, mpmath.mpc("-8.615520643504205453579e-5", "1.230709464424919178548e-4")], 21)


def test_the_papers_pentagon_is_stable_to_a_thousand_digits():
    first, second = (
        gm.Loop.from_s(PAPER_PENTAGON).form_factor("A5,5", (1, 2, 3, 4, 5), digits=digits, backend=backend)
        for digits, backend in ((1000, None), (1100, "mpmath"))
    )
    assert first.digits >= 1000
    with mpmath.workdps(1200):
        assert_series(first, second, first.digits)


def test_a_massive_triangle_to_three_hundred_digits():
    """C0(0, 0, s; m, m, m) = −2 arcsin²(√s/2m)/s."""
    value = gm.Loop.from_invariants([0, 0, 1], [1, 1, 1]).integral(digits=300)
    with mpmath.workdps(340):
        assert_series(value, [0, 0, -(mpmath.pi**2) / 18], 300)


def test_the_highest_rank_at_zero_momenta(backend):
    """With R² = m², the integral of Π z_i^n_i is Π n_i!/(N − 1 + Σ n_i)!."""
    loop = gm.Loop.from_invariants([0] * 6, [2] * 4)
    value = loop.form_factor("A4,12", [1] * 5 + [2] * 4 + [4] * 3, backend=backend, digits=12)
    assert_series(value, [0, 0, mpmath.mpf(factorial(5) * factorial(4) * factorial(3)) / factorial(15) / 4], 12)
    assert_same(loop.form_factor("D4,7", [3]), loop.integral(10, [3]) * Fraction(1, 8))


def test_the_highest_rank_of_a_massless_bubble(backend):
    """∫ x^p (1 − x)^q [x (1 − x)]^−ε is a beta function."""
    value = gm.Loop.from_invariants([-1]).form_factor("A2,12", [1] * 7 + [2] * 5, backend=backend, digits=12)
    pole = mpmath.beta(8, 6)
    assert_series(value, [0, pole, pole * (2 * mpmath.harmonic(13) - mpmath.harmonic(7) - mpmath.harmonic(5))], 12)


def test_form_factors_lists_them_all():
    hexagon = gm.Loop.from_momenta(collision(random.Random(0), 6))
    assert len(hexagon.form_factors(6, digits=3)) == 462
    values = hexagon.form_factors(pinch=[1, 3, 4, 6])
    assert [f"{name}{labels}" for name, labels in values] == (
        ["A2,0()", "A2,1(2,)", "A2,1(5,)", "A2,2(2, 2)", "A2,2(2, 5)", "A2,2(5, 5)", "B2,2()"]
    )
    assert_same(values["A2,2", (2, 5)], hexagon.form_factor("A2,2", (5, 2), pinch=[6, 4, 3, 1]))


@pytest.mark.parametrize(("legs", "dim", "labels"), [(5, 6, ()), (5, 8, ()), (5, 4, (1, 1)), (6, 4, (1, 2, 3))])
def test_the_six_dimensional_pentagon_is_never_filled_in(legs, dim, labels):
    """The parameters sum to 1. With one more of them on top, the integrals hold the pentagon in other amounts."""
    loop = gm.Loop.from_momenta(collision(random.Random(1), legs))
    whole = loop.integral(dim, labels, digits=6)
    assert whole.report.attempts[-1].method == "transport"
    assert_same(sum(loop.integral(dim, [*labels, j + 1], digits=6) for j in range(legs)), whole)


def test_integrals_of_many_legs_that_do_not_need_it():
    pentagon = gm.Loop.from_s(PAPER_PENTAGON)
    assert_same(pentagon.integral(labels=[2]), -pentagon.form_factor("A5,1", [2]))
    assert_series(gm.Loop.from_invariants([0] * 10, [1] * 5).integral(6), [0, 0, -mpmath.mpf(1) / 24], 15)
    assert_series(gm.Loop.from_invariants([0] * 45, [1] * 10).integral(), [0, 0, mpmath.mpf(1) / 72], 15)


def test_a_form_factor_without_its_inverse_names_the_propagators():
    """Two equal propagators: the scalar exists, and is the limit of its neighbours."""
    offsets = [[1, 0, 0, 0], [0, 2, 0, 0], [0, 0, 1, 1], [0, 0, 0, 3], [0, 0, 0, 3]]
    loop = gm.Loop.from_offsets(offsets, [1] * 5)
    with pytest.raises(gm.SingularError, match="det S = 0 for propagators 1, 2, 3, 4, 5"):
        loop.form_factor("A5,1", [1])
    beside = gm.Loop.from_offsets(offsets, [1, 1, 1, 1, 1 + Fraction(1, 10**12)])
    assert_series(loop.form_factor("A5,0"), beside.form_factor("A5,0"), 11)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (["A5,2", [1]], {}, "takes 2 labels, not 1"),
        (["A5,1", [6]], {}, "label 6 in labels is out of range"),
        (["A5,1", [0]], {}, "count from 1"),
        (["A5,1", [1.5]], {}, "whole number"),
        (["A5,1", 1], {}, "must be a list"),
        (["A4,1", [2]], {"pinch": [2]}, "label 2 is pinched"),
        (["A4,0"], {}, "needs 4 propagators, but the point has 5"),
        (["A3,0"], {"pinch": [2, 2]}, "twice"),
        (["A1,0"], {"pinch": [1, 2, 3, 4, 5]}, "every propagator"),
        (["A55"], {}, "unknown name"),
        (["B5,1"], {}, "no form factor B5,1"),
        (["A5,6", [1] * 6], {}, "up to rank 5"),
        (["A4,13", [1] * 13], {"pinch": [5]}, "limit of 12"),
        (["A5,0"], {"digits": 10_001}, "limit of 10,000"),
        (["A5,0"], {"digits": 0}, "at least 1"),
        (["A5,0"], {"backend": "quad"}, "unknown backend 'quad'"),
    ],
)
def test_bad_requests(arguments, options, cause):
    with pytest.raises(gm.InputError, match=cause):
        gm.Loop.from_s(PAPER_PENTAGON).form_factor(*arguments, **options)


@pytest.mark.parametrize(
    ("legs", "dim", "rank", "cause"), [(3, 5, 0, "must be even"), (3, 100, 0, "limit"), (10, 4, 12, "1,000,000")]
)
def test_bad_integrals(legs, dim, rank, cause):
    with pytest.raises(gm.InputError, match=cause):
        gm.Loop.from_offsets([[n, 0, 0, 0] for n in range(legs)]).integral(dim, [1] * rank)
