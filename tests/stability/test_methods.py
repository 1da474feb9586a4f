"""Quadrature against reduction, and the choice between them."""

import itertools
import pickle
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.precision.integrators import kronrod_rule
from tests.support import PAPER_PENTAGON, assert_same, assert_series, existing, form_factors, invariants
from validation.references import failures, load, to_mpc

SMALL_GRAM = [0, 0, 7, 7, 28, "-6.9999"]
INTEGRATORS = [gm.DoubleExponential(), gm.GaussKronrod()]


def method(value):
    return value.report.attempts[-1].method


def true_digits(value, truth):
    error = max(abs(to_mpc(ours) - theirs) for ours, theirs in zip(value, truth, strict=True))
    return mpmath.log10(max(map(abs, truth)) / error)


def det_g_step(n):
    """The box of the paper's det G → 0 study."""
    p = mpmath.ldexp(1, -n)
    energy = mpmath.sqrt(7 + p * p)
    t = 7 - 2 * energy * (energy + p * mpmath.cos(mpmath.radians(35)))
    return gm.Loop.from_s([[0, 0, t, 0], [0, 0, 7, 4 * energy**2], [t, 7, 0, 7], [0, 4 * energy**2, 7, 0]], exact=True)


@st.composite
def massless_requests(draw):
    legs = draw(st.sampled_from([3, 4, 4]))
    off_shell = invariants.filter(bool)
    squares = [draw(st.one_of(st.just(0), off_shell, off_shell)) for _ in range(legs)]
    squares += [draw(off_shell) for _ in range(2 * (legs - 3))]
    loop = gm.Loop.from_invariants(squares, mu2=draw(st.sampled_from([1, 3])))
    return loop, *draw(form_factors(list(range(1, legs + 1))))


@settings(max_examples=30)
@given(massless_requests(), st.sampled_from([*INTEGRATORS, INTEGRATORS[0]]))
def test_both_methods_agree_to_30_digits(request, integrator):
    loop, name, labels = request
    reduced = existing(loop.form_factor, name, labels, digits=35, method="reduce")
    if reduced.scale is None:
        rule = gm.Quadrature(integrator=integrator)
        assert_series(loop.form_factor(name, labels, digits=30, method="quadrature", quadrature=rule), reduced, 30)


@pytest.mark.parametrize(
    "squares",
    [
        *([0, 3 * x, 5 * y] for x, y in itertools.product((1, -1), repeat=2)),
        *([2 * x, 3 * y, 11 * z] for x, y, z in itertools.product((1, -1), repeat=3)),
        *([0, 3, 3], [1, 1, 4], [-1, -2, -2]),
        *([*legs, s, t] for legs in itertools.product((0, 2), (0, -3), (0, 5), (0, 1)) for s, t in [(9, -4), (-7, -6)]),
        *([1, 1, 1, 1, 9, t] for t in (-5, "-4.99", 4)),
        *([-1, -2, -3, -2, -2, -3], [0, 0, 0, 2, 3, -1], [1, 1, 1, 9, 4, 4]),
    ],
    ids=str,
)
def test_every_basis_integral_of_every_pattern(squares):
    loop = gm.Loop.from_invariants(squares, mu2=3)
    lowest = 2 * loop.legs - 2
    for dim, degrees in ((lowest, 4), (lowest + 2, 2)):
        for degree in range(degrees):
            for labels in itertools.combinations_with_replacement(range(1, loop.legs + 1), degree):
                value = loop.integral(dim, labels, backend="float64", method="quadrature")
                assert method(value) == "quadrature"
                assert_same(value, loop.integral(dim, labels, digits=25, method="reduce"))


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_every_backend_and_rule(backend, integrator):
    options = {"backend": backend, "method": "quadrature", "quadrature": gm.Quadrature(integrator=integrator)}
    value = gm.Loop.from_invariants([0, 0, 0, 0, -3, -3]).integral(6, **options)
    assert value.report.attempts[0].backend == backend
    assert_series(value, [0, 0, mpmath.pi**2 / 12], value.digits)  # (ln²(s/t) + π²)/(−2 (s + t))


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_a_hundred_digits(integrator):
    """The symmetric triangle is a Clausen function."""
    rule = gm.Quadrature(integrator=integrator)
    value = gm.Loop.from_invariants([-1, -1, -1]).integral(digits=100, method="quadrature", quadrature=rule)
    with mpmath.workdps(120):
        assert_series(value, [0, 0, -4 / mpmath.sqrt(3) * mpmath.clsin(2, mpmath.pi / 3)], 100)


@pytest.mark.parametrize("order", [7, 10, 25])
def test_kronrod_rules_have_their_degree(order):
    nodes, kronrod, gauss = kronrod_rule(order, 200)

    def miss(weights, power):
        return abs(sum(w * x**power for x, w in zip(nodes, weights, strict=True)) * (power + 1) - 2)

    assert miss(kronrod, (3 * order + 1) // 2 * 2) < 2**-190 < miss(kronrod, (3 * order + 1) // 2 * 2 + 4)
    assert miss(gauss, 2 * order - 2) < 2**-190 < miss(gauss, 2 * order)


def test_golem95s_values_are_met_by_quadrature():
    records = [record for record in load("golem95") if "massless" in record.get("tags", ())]
    assert [line for record in records[::7] for line in failures(record, None, 8, "quadrature")] == []


@pytest.mark.parametrize("n", range(31))
def test_fixed_float64_keeps_eight_digits_as_det_g_vanishes(n):
    loop = det_g_step(n)
    value = loop.integral(6, (1, 2, 2), backend="float64", escalate=False)
    assert {attempt.backend for attempt in value.report.attempts} == {"float64"}
    assert 8 <= value.digits <= true_digits(value, loop.integral(6, (1, 2, 2), digits=30, method="reduce"))


def test_the_reduction_collapses_there_and_says_so():
    with pytest.warns(gm.PrecisionWarning, match="0 of 8 digits.*det G"):
        value = det_g_step(12).integral(6, (1, 2, 2), backend="float64", escalate=False, method="reduce")
    assert value.report.method.startswith("reduction")


def test_triangles_and_boxes_have_their_own_cut():
    box, triangle = gm.Loop.from_invariants([0, 0, 0, 2, 3, "-1.001"]), gm.Loop.from_invariants([0, 3, "3.001"])

    def methods(**cuts):
        options = {"backend": "float64", "escalate": False, "quadrature": gm.Quadrature(**cuts)}
        return method(box.integral(6, **options)), method(triangle.integral(**options))

    assert methods() == ("quadrature", "quadrature")
    assert methods(box_cut=1e-6) == ("reduce", "quadrature")
    assert methods(triangle_cut=0) == ("quadrature", "reduce")


def test_escalation_takes_the_cheaper_way():
    def box(distance):
        return gm.Loop.from_invariants([0, 0, 0, 2, 3, distance - 1]).form_factor("A4,4", (1, 2, 2, 4), digits=10)

    near, nearer, on = box(Fraction(1, 10**20)), box(Fraction(1, 10**3000)), box(0)
    assert [method(value) for value in (near, nearer, on)] == ["reduce", "quadrature", "reduce"]
    assert nearer.report.method.startswith("quadrature")
    assert_series(nearer, on, 10)


def test_the_report_names_what_was_integrated():
    pentagon = gm.Loop.from_s(PAPER_PENTAGON).form_factor("A5,2", (1, 2), digits=8, method="quadrature")
    assert pentagon.report.method.startswith("quadrature of the basis integrals of propagators 1, 2, 3, 4; ")
    assert pickle.loads(pickle.dumps(pentagon)).report.method == pentagon.report.method
    massive = gm.Loop.from_invariants([1, 2, 3], [1, 1, 1]).integral(digits=8, method="quadrature")
    assert massive.report.method.startswith("reduction")


@pytest.mark.parametrize("kind", [gm.DoubleExponential, gm.GaussKronrod])
@pytest.mark.parametrize("escalate", [True, False])
def test_a_missed_tolerance_warns_and_the_digits_are_honest(kind, escalate):
    loop = gm.Loop.from_invariants(SMALL_GRAM)
    rule = gm.Quadrature(integrator=kind(limit=40), tolerance=1e-20)
    with pytest.warns(gm.PrecisionWarning, match="missed its tolerance of 1.0e-20"):
        value = loop.integral(6, (1,), digits=20, escalate=escalate, method="quadrature", quadrature=rule)
    assert value.digits <= min(19, true_digits(value, loop.integral(6, (1,), digits=40)))


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_a_loose_tolerance_is_met_and_limits_the_digits(integrator):
    loop, rule = gm.Loop.from_invariants(SMALL_GRAM), gm.Quadrature(integrator=integrator, tolerance=1e-6)
    with pytest.warns(gm.PrecisionWarning, match="of 30 digits: the integrator"):
        value = loop.integral(6, digits=30, method="quadrature", quadrature=rule)
    assert 5 <= value.digits <= true_digits(value, loop.integral(6, digits=60))


def test_a_tolerance_below_the_arithmetic_warns():
    rule = gm.Quadrature(tolerance=1e-20)
    with pytest.warns(gm.PrecisionWarning, match="missed its tolerance"):
        value = gm.Loop.from_invariants(SMALL_GRAM).integral(6, backend="float64", escalate=False, quadrature=rule)
    assert 8 <= value.digits < 17


def test_a_users_integrator_gives_the_value():
    calls = []

    def integrator(f, tolerance):
        calls.append(tolerance)
        return mpmath.quad(f, [0, 1], error=True)

    loop, rule = gm.Loop.from_invariants([2, -3, 5]), gm.Quadrature(integrator=integrator)
    value = loop.integral(digits=20, method="quadrature", quadrature=rule)
    assert_series(value, loop.integral(digits=30, method="reduce"), 20)
    assert len(calls) == 1
    assert mpmath.mp.dps == 80


def test_a_users_integrator_is_not_believed():
    def midpoints(f, _tolerance):
        return sum(complex(f((n + 0.5) / 50)) for n in range(50)) / 50, 0.0

    loop, rule = gm.Loop.from_invariants([2, -3, 5]), gm.Quadrature(integrator=midpoints)
    with pytest.warns(gm.PrecisionWarning, match="the integrator"):
        value = loop.integral(method="quadrature", quadrature=rule)
    assert value.digits <= true_digits(value, loop.integral(digits=30, method="reduce")) < 4


@pytest.mark.parametrize("answer", [None, "1", float("nan"), (mpmath.inf, 0)])
def test_a_users_integrator_must_give_a_number(answer):
    rule = gm.Quadrature(integrator=lambda f, tolerance: answer)
    with pytest.raises(gm.InputError, match="the integrator gave"):
        gm.Loop.from_invariants([2, -3, 5]).integral(method="quadrature", quadrature=rule)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"integrator": "simpson"}, "unknown integrator"),
        ({"integrator": gm.GaussKronrod}, "is a class"),
        ({"tolerance": 8}, "between 0 and 1"),
        ({"box_cut": -1}, "must not be negative"),
        ({"triangle_cut": "x"}, "not a number"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(gm.InputError, match=message):
        gm.Quadrature(**settings)


def test_an_unknown_method_is_refused():
    with pytest.raises(gm.InputError, match="choose from auto, reduce, quadrature"):
        gm.Loop.from_invariants([1]).integral(method="numerical")


def test_a_nearly_flat_box_is_integrated_once():
    """S⁻¹ costs 16 digits here, and two logarithms have their zeros 10⁻⁸ apart."""
    box = gm.Loop.from_invariants([0, "2.5", "8.5", "-1.25", "2.5", "-1.25*(1+1e-8)"])
    value = box.integral(4, (2, 3), digits=6, method="quadrature")
    assert len(value.report.attempts) == 1
    assert_same(value, box.integral(4, (2, 3), method="reduce"))
