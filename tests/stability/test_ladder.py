import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import golem_mp as gm
from golem_mp.api.evaluation import Evaluation
from golem_mp.kinematics.point import from_offsets
from golem_mp.masters.formula_choice import Masters
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.reduction.tensor_quantities import tensor_component
from golem_mp.stability.request import Precision
from tests.support import assert_series
from validation import sweep
from validation.references import to_mpc

LABELS = (1, 2, 2, 4)


def small_gram_box(t="-4.99"):
    """det G vanishes at t = −5."""
    return gm.Loop.from_invariants([1, 1, 1, 1, 9, t])


def test_near_a_small_gram_determinant_it_re_evaluates_and_says_why():
    value = small_gram_box().form_factor("A4,4", LABELS, backend="float64")
    first, *_, last = value.report.attempts
    assert (first.backend, first.bits) == ("float64", 53)
    assert first.digits < 8 <= value.digits
    assert last.bits > 53
    assert "det G" in value.report.reason
    assert "propagators 1, 2, 3, 4" in str(value.report)
    assert type(value[0]) is np.complex128
    assert_series(value, small_gram_box().form_factor("A4,4", LABELS, digits=40), value.digits)


def test_a_generic_point_stays_in_the_named_backend(backend):
    value = small_gram_box(-2).form_factor("A4,1", [1], backend=backend)
    assert [attempt.backend for attempt in value.report.attempts] == [backend]
    assert value.report.reason is None
    assert value.report.target == {"float64": 8, "longdouble": 11}.get(backend, 15)


def test_fixed_precision_is_honest_about_the_collapse(backend):
    loop = small_gram_box("-4.9999")
    with pytest.warns(gm.PrecisionWarning, match="precision is fixed.*det G"):
        value = loop.form_factor("A4,4", LABELS, backend=backend, escalate=False, method="reduce")
    assert value.digits == 0
    assert len(value.report.attempts) == 1
    assert str(value) == "(no good digit)"
    truth = loop.form_factor("A4,4", LABELS)
    assert abs(truth[0]) < abs(complex(value[0]) - truth[0]) <= value.error


@pytest.mark.skipif(HARDWARE["longdouble"].bits == 53, reason="long double is double on this platform")
@pytest.mark.parametrize("masses2", [None, [1, 2, "3-1j", 0]])
def test_long_double_delivers_its_extra_digits(masses2):
    loop = gm.Loop.from_invariants([-1, -2, -3, 5, 9, -7], masses2)
    value = loop.integral(backend="float128", escalate=False)
    assert type(value[0]) is np.clongdouble
    assert value.digits >= 17
    assert_series(value, loop.integral(digits=40), value.digits)


def test_more_digits_than_the_named_type_holds_come_as_mpmath_numbers():
    value = gm.Loop.from_invariants([-3]).integral(backend="float64", digits=40)
    assert_series(value, [0, 1, 2 - mpmath.log(3)], 40)
    assert value.report.reason == "float64 does not hold 40 digits"


@pytest.mark.parametrize("exponent", [-9000, -400, 400, 9000])
def test_scales_beyond_the_range_of_hardware(backend, exponent):
    value = gm.Loop.from_invariants([0, 0, f"-1e{exponent}"]).integral(backend=backend, digits=10)
    log = exponent * mpmath.log(10)
    assert_series(value, [-(mpmath.mpf(10) ** -exponent) * x for x in (1, -log, log**2 / 2)], 10)


@pytest.mark.parametrize("escalate", [True, False])
def test_a_mass_ratio_beyond_the_range_of_hardware(backend, escalate):
    loop = gm.Loop.from_invariants([-1, -2, -3], ["1e-350", 1, 2])
    with warnings.catch_warnings(action="ignore"):
        value = loop.integral(backend=backend, escalate=escalate, digits=10)
    massless = gm.Loop.from_invariants([-1, -2, -3], [0, 1, 2]).integral(digits=60)
    assert abs(to_mpc(value[0]) - massless[0]) <= value.error
    assert value.digits >= 10 or not escalate


def test_a_small_indicator_that_loses_nothing_costs_no_precision():
    """C0 → −[ln(m²/Q²) + 1]/m² for one heavy mass and a hard leg opposite it."""
    value = gm.Loop.from_invariants([-1, -1, -1], ["1e3000", 0, 0]).integral()
    assert_series(value, [0, 0, -(3000 * mpmath.log(10) + 1) / mpmath.mpf("1e3000")], 15)
    assert value.report.attempts[-1].bits < 300


def test_a_difference_that_two_runs_would_both_round_away(backend):
    """C0(0, −1, −1 − δ) = [1 − (1 + δ)^−ε]/(ε² δ) → 1/ε."""
    value = gm.Loop.from_invariants([0, -1, -1 - Fraction(1, 10**60)]).integral(backend=backend, digits=12)
    assert_series(value, [0, 1, 0], 12)


def test_scaleless_integrals_are_exactly_zero(backend):
    value = gm.Loop.from_invariants([0, 0, 0]).form_factor("B3,2", backend=backend, digits=30)
    assert list(value) == list(gm.Loop.from_invariants([0] * 45).integral(backend=backend)) == [0, 0, 0]
    assert (value.error, value.scale, value.digits >= 30) == (0, 1, True)


def test_zero_by_cancellation_is_zero_with_a_scale(backend):
    """With r₂ = −r₁ and equal masses, the integrand of T⁰ is odd."""
    point = from_offsets([["1/3", 1, 0, 0], ["-1/3", -1, 0, 0]], [2, 2])
    (value,) = Evaluation(point).values([tensor_component(2, [0]).at(point.offsets)], Precision.checked(20, backend))
    assert list(value) == [0, 0, 0]
    assert value.digits >= 20
    assert 0.1 < value.scale < 1e4
    assert value.report.attempts[-1].bits >= 4 * 20 * 3.32


def test_the_ceiling_stops_the_ladder_with_a_warning():
    loop = gm.Loop.from_invariants([0, -1, -1 - Fraction(1, 10**900)])
    assert loop.integral(digits=5).digits >= 5
    with pytest.warns(gm.PrecisionWarning, match="ceiling"):
        value = loop.form_factor("A3,3", (1, 1, 1), digits=5, method="reduce")
    assert value.digits == 0
    assert value.scale is None
    assert value.report.attempts[-1].bits <= (10 * 5 + 2000) * 3.33


def test_indicators_of_every_face():
    loop = small_gram_box()
    assert len(loop.indicators) == 11
    s = mpmath.matrix([[mpmath.mpf(x.numerator) / x.denominator for x in row] for row in loop.s])
    box = loop.integral().report.indicators[-1]
    assert box.propagators == (1, 2, 3, 4)
    assert box.det_s == pytest.approx(abs(mpmath.det(s)) / 9**4)
    assert box.b_hat == pytest.approx(abs(sum(s**-1)) * 9)
    assert box.det_g == pytest.approx(2 * 9 * 4.99 * 0.01 / 9**3)


def test_masters_are_computed_once(monkeypatch):
    calls, master = [], Masters.master
    monkeypatch.setattr(Masters, "master", lambda *arguments: calls.append(arguments[1:]) or master(*arguments))
    loop = gm.Loop.from_invariants([1, 2, 3, 5, 19, -7], [1, 2, 3, 4])
    loop.form_factors(digits=20)
    loop.integral(6, [1], pinch=[2], digits=20)
    loop.form_factor("A4,1", [2], digits=10)
    assert len(calls) == len(set(calls)) == 1 + 4 + 6


@pytest.mark.parametrize("number", range(18))
def test_a_sample_of_the_sweep(number):
    tallies = sweep.check_point(0, number)
    assert [line for tally in tallies.values() for line in tally.overclaims] == []
    assert not any(tally.short for (_, escalate), tally in tallies.items() if escalate)
