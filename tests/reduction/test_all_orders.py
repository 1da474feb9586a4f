"""Higher orders, a fixed ε and the pentagon, against closed forms, direct integration and another ray."""

import itertools
import math
import pickle
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import gamma, hyp2f1, mpf

import golem_mp as gm
from golem_mp.kinematics import point
from golem_mp.kinematics.faces import FaceGeometry
from golem_mp.reduction.quantities import integral
from golem_mp.stability.request import Precision
from tests.support import PAPER_PENTAGON, assert_same, assert_series, existing, form_factors, loops
from validation.collisions import collision
from validation.orders_sweep import check_point, on_another_ray
from validation.references import to_mpc


def r_gamma(e):
    return gamma(1 + e) * gamma(1 - e) ** 2 / gamma(1 - 2 * e)


def taylor(function, order, nodes=24):
    """From ε⁻² on, by Cauchy's formula on a circle that is 64 times nearer than the next pole."""
    circle = [mpmath.expjpi(mpf(2 * n + 1) / nodes) / 128 for n in range(nodes)]
    samples = [function(e) for e in circle]
    return [mpmath.fdot(samples, [e**-n for e in circle]) / nodes for n in range(-2, order + 1)]


def below(x):
    return mpmath.mpmathify(x) - mpf(10) ** -60 * 1j


def bare_bubble(p2, first, second, e):
    """Γ(ε) ∫ dx (ρ + p² (x − c)²)^−ε."""
    first, second = below(first), below(second)
    c = (p2 + first - second) / (2 * p2)
    rho = first - p2 * c**2
    return gamma(e) * rho**-e * sum(u * hyp2f1(0.5, e, 1.5, -p2 * u * u / rho) for u in (c, 1 - c))


def massless_box(s, t, leg, e):
    def term(invariant, argument):
        return below(-invariant) ** -e * hyp2f1(1, -e, 1 - e, argument) if invariant else 0

    u = mpf(leg - s - t)
    return 2 / (e * e * s * t) * (term(s, -u / t) + term(t, -u / s) - term(leg, -u * leg / (s * t)))


@pytest.mark.parametrize(
    "arguments", [(30, 1, 2), (5, 1, 1), (3, 1, 2), (-7, 2, 5), (30, "2-0.5j", "3-0.25j"), (10, "1e-30", 1)]
)
def test_the_massive_bubble_is_hypergeometric(arguments):
    p2, *masses2 = arguments
    value = gm.Loop.from_invariants([p2], masses2, mu2=3, exact=True).integral(order=4, digits=30)
    assert_series(value, taylor(lambda e: bare_bubble(p2, *masses2, e) * 3**e / r_gamma(e), 4), 30)


@pytest.mark.parametrize("p2", [5, 2, 1])
def test_the_bubble_with_one_mass_is_hypergeometric(p2):
    def exact(e):
        return gamma(e) / (1 - e) * 2**-e * hyp2f1(1, e, 2 - e, 1 if p2 == 2 else p2 / below(2)) / r_gamma(e)

    assert_series(gm.Loop.from_invariants([p2], [0, 2]).integral(order=6, digits=30), taylor(exact, 6), 30)


@pytest.mark.parametrize(("s", "t", "leg"), [(10, -3, 0), (10, -3, 2), (10, -3, -1)])
def test_the_massless_box_is_hypergeometric(s, t, leg):
    box = gm.Loop.from_invariants([0, 0, 0, leg, s, t])
    assert_series(box.integral(order=4, digits=30), taylor(lambda e: massless_box(s, t, leg, e), 4), 30)
    assert_series(box.integral(epsilon="-0.3", digits=30), [0, 0, massless_box(s, t, leg, mpf("-0.3"))], 30)


def test_every_backend_is_honest_at_fixed_precision(backend):
    with pytest.warns(gm.PrecisionWarning):
        value = gm.Loop.from_invariants([0, 0, 0, 2, 10, -3]).integral(
            order=2, backend=backend, digits=25, escalate=False
        )
    assert value.digits >= 11
    assert_series(value, taylor(lambda e: massless_box(10, -3, 2, e), 2), value.digits)


@pytest.mark.parametrize("epsilon", ["1/2", "-1/2", "3/2", "0.3+0.7j", "-7/3", "1e-20", "-11.5"])
@pytest.mark.parametrize("dps", [5, 80])
def test_the_bubble_at_a_fixed_epsilon(epsilon, dps):
    with mpmath.workdps(dps):
        value = gm.Loop.from_invariants([30], [1, 2], mu2=3).integral(epsilon=epsilon, convention="bare", digits=30)
    e = mpmath.mpmathify(epsilon)
    assert_series(value, [0, 0, bare_bubble(30, 1, 2, e) * 3**e], 30)


def test_a_hierarchy_of_invariants():
    box = gm.Loop.from_invariants([0, 0, 0, 0, "1e-30", -3], exact=True)
    exact = massless_box(mpf("1e-30"), -3, 0, mpf("-0.7"))
    assert_series(box.integral(epsilon="-0.7"), [0, 0, exact], 15)


def test_irrational_kinematics():
    bubble = gm.Loop.from_invariants(["30*sqrt(2)"], [1, 2])
    p2 = 30 * mpmath.sqrt(2)
    assert_series(bubble.integral(order=2), taylor(lambda e: bare_bubble(p2, 1, 2, e) / r_gamma(e), 2), 15)
    assert_series(bubble.integral(epsilon=0.5, convention="bare"), [0, 0, bare_bubble(p2, 1, 2, mpf(0.5))], 15)


def test_three_dimensions():
    options = {"epsilon": 0.5, "convention": "bare", "digits": 30}
    root_pi = mpmath.sqrt(mpmath.pi)
    assert_series(gm.Loop.from_invariants([], [9]).integral(**options), [0, 0, 6 * root_pi], 30)
    assert_series(gm.Loop.from_invariants([-4]).integral(**options), [0, 0, root_pi**3 / 2], 30)
    assert_series(gm.Loop.from_invariants([-4, -9, -16]).integral(**options), [0, 0, -(root_pi**3) / 24], 30)


@pytest.mark.parametrize(("convention", "divisor"), [("golem95", r_gamma), ("collier", lambda e: gamma(1 + e))])
def test_conventions(convention, divisor):
    bubble = gm.Loop.from_invariants([30], [1, 2])

    def exact(e):
        return bare_bubble(30, 1, 2, e) / divisor(e)

    assert_series(bubble.integral(order=3, convention=convention), taylor(exact, 3), 15)
    assert_series(bubble.integral(epsilon="-1/2", convention=convention), [0, 0, exact(mpf(-0.5))], 15)


def test_whole_epsilons_shift_the_dimension():
    box = gm.Loop.from_invariants([0, 0, 0, 2, 10, -3])
    six = box.integral(dim=6)
    assert_series(box.integral(epsilon=-1, convention="bare"), six, 15)
    assert_series(box.integral(dim=6, epsilon=0), six, 15)


def by_feynman_parameters(s, exponent, labels=(), nodes=16):
    """(−1)^N Γ(−a) ∫ z_labels (R²)^a, with Gauss–Legendre on a cube that is mapped to the simplex."""
    x, w = np.polynomial.legendre.leggauss(nodes)
    axes = np.array(list(itertools.product(range(nodes), repeat=len(s) - 1))).T
    z, rest, weight = [], 1, 1
    for axis in axes:
        z.append(rest * (1 + x[axis]) / 2)
        weight, rest = weight * rest * w[axis] / 2, rest - z[-1]
    z = np.array([*z, rest])
    squares = -np.einsum("in,ij,jn->n", z, np.array(s, dtype=float), z) / 2
    top = np.prod([z[label - 1] for label in labels], axis=0)
    return (-1) ** len(s) * math.gamma(-exponent) * np.sum(weight * top * squares**exponent)


def euclidean(legs):
    rng = random.Random(legs)
    s = [[0] * legs for _ in range(legs)]
    for i, j in itertools.combinations_with_replacement(range(legs), 2):
        s[i][j] = s[j][i] = Fraction(-rng.randint(24, 36), 8)
    return s


@pytest.mark.parametrize(("legs", "dim", "labels", "epsilon"), [(5, 6, (), 0), (5, 4, (1, 3), 0.3), (6, 6, (2,), None)])
def test_many_legs_against_direct_integration(legs, dim, labels, epsilon):
    s = euclidean(legs)
    value = gm.Loop.from_s(s).integral(dim, labels, epsilon=epsilon, convention="bare", digits=10, backend="longdouble")
    expected = by_feynman_parameters(s, dim / 2 - legs - (epsilon or 0), labels, nodes=16 if legs == 5 else 10)
    assert_series(value, [0, 0, expected], 9)


@pytest.mark.parametrize(
    ("legs", "masses2"),
    [(3, [1, 0, "2-0.1j"]), (4, ["0.02", "0.03-0.01j", "0.01", "0.05"]), (5, [0] * 5), (5, [0, "0.03", 0, 0, "0.03"])],
)
def test_the_dimension_shift_against_another_ray(legs, masses2):
    """I_N^n = Σ b_j I_(N−1)^n + (5 − N − 2ε) B I_N^(n+2). With five legs it is the reduction to boxes."""
    if legs == 3:
        kinematics = point.from_invariants([7, -2, 30], masses2)
    else:
        kinematics = point.from_momenta(collision(random.Random(legs), legs), masses2)
    loop, b = gm.Loop(kinematics), FaceGeometry(kinematics.s).b
    (whole,) = on_another_ray(kinematics, [integral(legs)], Precision.checked(order=2), 96)
    parts = sum(loop.integral(pinch=[j], order=2) * b_j for j, b_j in enumerate(b, start=1))
    assert_series(parts + loop.integral(dim=6, order=2) * ((5 - legs - 2 * gm.eps) * sum(b)), whole, 14)


@settings(max_examples=10)
@given(loops(), st.data())
def test_the_lower_orders_are_those_of_the_usual_masters(loop, data):
    name, labels = data.draw(form_factors(list(range(1, loop.legs + 1))))
    usual = existing(loop.form_factor, name, labels)
    assert_same(loop.form_factor(name, labels, order=1), usual)


@pytest.mark.parametrize("number", [0, 5, 7, 11, 13])
def test_claimed_digits_are_there(number):
    tallies = check_point(1, number, [("float64", False), ("longdouble", True), ("mpfr", False)]).values()
    assert all(tally.values for tally in tallies)
    assert [line for tally in tallies for line in tally.overclaims] == []


@pytest.mark.parametrize("options", [{"order": 2}, {"epsilon": "-0.4"}])
@pytest.mark.parametrize("legs", [5, 6])
def test_a_propagator_on_top_cancels(legs, options):
    loop = gm.Loop.from_momenta(collision(random.Random(1), legs))
    options = options | {"digits": 8, "backend": "longdouble"}

    def numerator(k, mu2):
        return (k[0] ** 2 - k[1] ** 2 - k[2] ** 2 - k[3] ** 2 - mu2) * k[1] * (1 + gm.eps**3)

    pinched = loop.tensor_component([1], pinch=[legs], **options)
    assert_same(loop.integrate(numerator, **options), pinched * (1 + gm.eps**3))


def test_a_series_sums_to_the_value_at_a_small_epsilon():
    loop, small = gm.Loop.from_invariants([1, 0, 9], [1, 0, 0]), Fraction(1, 10**4)
    series = loop.coefficient("C12", order=6, digits=30)
    total = sum(series[n] * mpf(10) ** (-4 * n) for n in series.orders)
    assert_series(loop.coefficient("C12", epsilon=small, digits=30), [0, 0, total], 25)


def test_the_pentagon_is_paid_for_only_where_it_is_needed():
    loop = gm.Loop.from_s(PAPER_PENTAGON)
    assert loop.integral().report.attempts[-1].method == "reduce"
    assert loop.form_factor("B5,2").report.attempts[-1].method == "reduce"
    assert "differential equations" in loop.integral(dim=6).report.method
    assert_same(loop.coefficient("E0", order=1), loop.integral(order=1))
    assert_same(loop.coefficient("E0", order=1), loop.coefficient("E0"))


@pytest.mark.parametrize("options", [{}, {"backend": "float64", "escalate": False}])
def test_a_tiny_residue_is_still_a_pole(options):
    """The pole of the six-dimensional bubble is p²/6 − (m₀² + m₁²)/2."""
    with pytest.raises(gm.SingularError, match="pole"):
        gm.Loop.from_invariants([9 + Fraction(1, 10**60)], [1, 2]).integral(6, epsilon=0, **options)
    without = gm.Loop.from_invariants([9], [1, 2])
    assert_series(without.integral(6, epsilon=0, **options), without.integral(6), 8)


def test_power_counting_holds_epsilon():
    threshold = gm.Loop.from_invariants([4], [1, 1])
    for options in ({"order": 2}, {"epsilon": "-1/2"}, {"epsilon": "-0.4+3j"}):
        with pytest.raises(gm.SingularError, match="Landau"):
            threshold.coefficient("DB0", **options)
    with pytest.raises(gm.SingularError, match="Landau"):
        threshold.coefficient("B0", epsilon="1/2", convention="bare")
    with pytest.raises(gm.SingularError, match="Landau"):
        gm.Loop.from_offsets([[2, 0, 0, 0], [0, 0, 0, 0]], [1, 1]).tensor(1, epsilon="0.6")
    # R² = (1 − 2x)², and ∫ x (1 − x) |1 − 2x|^(−1/2) = 2/5.
    value = threshold.coefficient("DB0", epsilon="-3/4", convention="bare")
    assert_series(value, [0, 0, gamma(0.25) * 2 / 5], 15)


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        ("pentagon.form_factor('A5,1', [1], order=1)", gm.UnavailableError, "ask for the tensor"),
        ("pentagon.form_factors(epsilon=0.1)", gm.UnavailableError, "ask for the tensor"),
        ("pentagon.integral(dim=6, part='rational')", gm.UnavailableError, "no rational part"),
        ("bubble.integral(order=1, part='rational')", gm.UnavailableError, "rational parts"),
        ("bubble.integral(order=1, method='quadrature')", gm.UnavailableError, "'auto' or 'reduce'"),
        ("bubble.integral(epsilon=0)", gm.SingularError, "pole at epsilon = 0"),
        ("bubble.integral(epsilon=1, convention='bare')", gm.SingularError, "pole at epsilon = 1"),
        ("bubble.integral(epsilon=-2, convention='bare')", gm.SingularError, "pole at epsilon = -2"),
        ("gm.Loop.from_invariants([0, '1e-90', 1], [0, 1, 0]).integral(6, epsilon=0)", gm.SingularError, "pole"),
        ("bubble.integral(epsilon=0.5)", gm.SingularError, "is zero at epsilon = 1/2.*'bare'"),
        ("bubble.integral(epsilon=-1, convention='collier')", gm.SingularError, "is infinite.*'bare'"),
        ("bubble.integral(order=7)", gm.InputError, "limit of 6"),
        ("bubble.integral(order=-1)", gm.InputError, "negative"),
        ("bubble.integral(order=1.5)", gm.InputError, "order"),
        ("bubble.integral(order=True)", gm.InputError, "order"),
        ("bubble.integral(order=1, epsilon=0.1)", gm.InputError, "one of them"),
        ("bubble.integral(epsilon=13)", gm.InputError, "limit of 12"),
        ("bubble.integral(epsilon=float('nan'))", gm.InputError, "epsilon"),
        ("bubble.integral(epsilon=gm.eps)", gm.InputError, "epsilon"),
        ("bubble.integral(epsilon=0.1) + bubble.integral()", gm.InputError, "and a series"),
        ("bubble.integral(epsilon=0.1) / (1 - 10 * gm.eps)", ZeroDivisionError, "zero at epsilon"),
        ("bubble.integral(epsilon=0.1)[1]", IndexError, "no series"),
        ("bubble.integral(order=2)[3]", IndexError, "ends at eps\\^2"),
        ("complex(bubble.integral())", TypeError, "value\\[0\\]"),
    ],
)
def test_refusals(ask, error, message):
    with pytest.raises(error, match=message):
        eval(ask, {"gm": gm, "pentagon": gm.Loop.from_s(PAPER_PENTAGON), "bubble": gm.Loop.from_invariants([-1])})


def test_values_print_and_compute():
    bubble = gm.Loop.from_invariants([-1])
    series = bubble.integral(order=2)  # 1/(ε (1 − 2ε))
    assert f"{series:.2}" == "(1.0)/eps + 2.0 + (4.0)*eps + (8.0)*eps^2"
    assert_series(series * (1 - 2 * gm.eps) + 3 + gm.eps**2, [0, 1, 3, 0, 1], 15)
    assert_series((series - 2) / gm.eps, [0, 1, 0, 4, 8], 15)
    assert (series + bubble.integral()).orders == range(-2, 1)
    assert series.uv_pole == 1
    fixed = pickle.loads(pickle.dumps(bubble.integral(epsilon="1/4", backend="float64")))
    assert (fixed.epsilon, fixed.uv_pole) == (Fraction(1, 4), None)
    assert complex(fixed) == pytest.approx(8)
    assert abs(to_mpc((fixed * (1 - 2 * gm.eps) / gm.eps + gm.eps)[0]) - 16.25) < 1e-8
    assert repr(fixed).startswith("<Value 8.0000000")
    assert "at eps = 1/4" in repr(fixed)
