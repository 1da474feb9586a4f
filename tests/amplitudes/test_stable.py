import decimal
import functools
import math
import pickle
import warnings
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mpf

import golem_mp as gm
from golem_mp.demos import four_photon


def bubble(p2, digits):
    """1/ε + 2 − ln(−p²)"""
    return gm.Loop.from_invariants([p2], exact=True).integral(digits=digits)


def holds(result, expected, digits, got=None):
    """The digits that were asked for are claimed, and those that are claimed are right."""
    assert result.digits >= digits
    with mpmath.workdps(result.digits + 400):
        expected = expected()
        assert abs((result.value if got is None else got) - expected) <= abs(expected) * mpf(10) ** -result.digits


def short(amplitude, cause, **options):
    with pytest.warns(gm.PrecisionWarning, match=cause):
        return gm.stable(amplitude, **options)


def test_four_photons_at_an_angle_of_1e_minus_20():
    def amplitude(digits):
        tangent = gmpy2.mpq(gmpy2.tan(gmpy2.mpfr("1e-20") / 2))
        boxes = four_photon.boxes(tangent, four_photon.HELICITIES, {"digits": digits})
        return {signs: sum(parts) for signs, parts in boxes.items()}

    def closed_form():
        t, u = -(mpmath.cos(mpf("5e-21")) ** 2), -(mpmath.sin(mpf("5e-21")) ** 2)
        log = mpmath.log(t / u)
        return -8 * (1 + (t - u) * log + (t**2 + u**2) / 2 * (log**2 + mpmath.pi**2))

    result = gm.stable(amplitude, digits=30)
    for signs, expected in {"++--": closed_form, "++++": lambda: 8, "+++-": lambda: -8}.items():
        holds(result, expected, 30, result.value[signs][0])
        assert result.value[signs][-1] == result.value[signs][-2] == 0


@given(st.integers(1, 150), st.integers(1, 60), st.sampled_from([1, -1]))
def test_a_small_quantity_that_rounds_away_is_found(exponent, digits, sign):
    def amplitude(digits):
        x = sign * mpf(10) ** -exponent
        return mpmath.pi + (mpmath.exp(x) - 1 - x) / x**2

    def expected():
        return mpmath.pi + mpmath.hyp1f1(1, 3, sign * mpf(10) ** -exponent) / 2

    holds(gm.stable(amplitude, digits), expected, digits)


@pytest.mark.parametrize(
    ("amplitude", "expected"),
    [
        (lambda digits: mpmath.pi + (1 - mpmath.cos("1e-200")) * 10**400, lambda: mpmath.pi + 0.5 - mpf("1e-400") / 24),
        (lambda digits: mpmath.pi + (mpmath.cos("1e-30") - mpmath.cos("2e-30")) * 10**60, lambda: mpmath.pi + 1.5),
        (
            lambda digits: mpmath.cos("1e-150") - mpmath.cos("2e-150"),
            lambda: 2 * mpmath.sin("1.5e-150") * mpmath.sin("5e-151"),
        ),
        (lambda digits: mpmath.pi, lambda: +mpmath.pi),
    ],
)
def test_other_ways_to_hide_it(amplitude, expected):
    result = gm.stable(amplitude, 20)
    assert result.digits >= 20
    with mpmath.workdps(500):
        assert abs(result.value / expected() - 1) < max(mpf(10) ** -result.digits, 1e-58)


def test_gmpy2_and_decimal_follow_too():
    result = gm.stable(lambda digits: [gmpy2.sqrt(2), decimal.Decimal(2).sqrt()], 50)
    for entry in result.value:
        holds(result, lambda: mpmath.sqrt(2), 50, mpf(str(entry)))


def test_a_value_learns_the_error_of_its_kinematics():
    """Each run's own bound is tiny, for a point that is wrong."""
    result = gm.stable(lambda digits: bubble(mpmath.cos("1e-40") - 1 - mpf("1e-90"), digits), 25)
    holds(result, lambda: 2 - mpmath.log(2 * mpmath.sin("5e-41") ** 2 + mpf("1e-90")), 25, result.value[0])
    assert result.value.digits == result.digits
    assert result.value.uv_pole == 1
    assert result.attempts[1].digits < 2


def test_cancellation_between_values():
    def amplitude(digits):
        return (bubble(-1 - Fraction(1, 10**170), digits) - bubble(-1, digits)) * 10**170

    result = gm.stable(amplitude, 20)
    holds(result, lambda: -mpmath.log1p(mpf("1e-170")) * 10**170, 20, result.value[0])


@pytest.mark.parametrize("options", [{}, {"digits": 5}, {"backend": "float64"}])
def test_a_loop_that_is_not_given_the_digits(options):
    loop = gm.Loop.from_invariants([-3])
    result = gm.stable(lambda digits: mpmath.pi * loop.integral(**options)[0], 60)
    holds(result, lambda: mpmath.pi * (2 - mpmath.log(3)), 60)
    assert loop.integral(**options).digits < 25


def test_bare_coefficients_show_their_errors():
    """Both bubbles round to the same number in both of the first two runs."""

    def amplitude(digits):
        return mpmath.pi + (bubble(-3 - Fraction(3, 10**300), digits)[0] - bubble(-3, digits)[0]) * 10**300

    holds(gm.stable(amplitude, 20), lambda: mpmath.pi - mpmath.log1p(mpf("1e-300")) * 10**300, 20)
    fixed = bubble(-3, 20)
    result = short(lambda digits: mpmath.pi * fixed[0], "still changes", digits=60)
    holds(result, lambda: mpmath.pi * (2 - mpmath.log(3)), 20)
    holds(gm.stable(lambda digits: mpmath.log(bubble(-9, digits)[0])), lambda: mpmath.log(2 - mpmath.log(9)), 15)


def test_a_value_keeps_its_own_bound():
    fixed = bubble(-3, 20)
    result = short(lambda digits: fixed, "error bound that does not shrink", digits=60)
    assert result.digits == result.value.digits == fixed.digits
    assert len(result.attempts) == 3


@pytest.mark.parametrize(
    "constant", [lambda: 1 + (1 - math.cos(1e-20)) * 1e40, lambda: math.pi, lambda: mpf(math.pi), lambda: 0.0]
)
def test_a_function_that_ignores_the_digits_proves_nothing(constant):
    result = short(lambda digits: constant(), "does not change with the working digits", digits=10)
    assert (result.digits, result.error, str(result)) == (0, mpmath.inf, "(no good digit)")


def test_a_function_that_stops_heeding_the_digits():
    coarse, fine = bubble(-3, 20)[0], bubble(-3, 40)[0]
    assert short(lambda digits: coarse if digits < 100 else fine, "does not change", digits=60).digits == 0


def test_floats_hold_what_floats_can():
    def amplitude(digits):
        return complex((1 - mpmath.cos("1e-20")) * 10**40 / 3, 1)

    holds(gm.stable(amplitude), lambda: mpmath.mpc(mpf(1) / 6, 1), 15)
    assert short(amplitude, "type that holds no more", digits=30).digits == 15
    assert short(lambda digits: np.float32(+mpmath.pi), "holds no more").digits == 6


def test_exact_results():
    assert gm.stable(lambda digits: [Fraction(1, 3), 8], 40).value == [Fraction(1, 3), 8]
    result = gm.stable(lambda digits: mpf(1) / 4, 40)
    assert (result.value, result.attempts[-1].working) == (0.25, 1080)
    assert "taken as exact" in result.report


def noise():
    return mpmath.sqrt(2) ** 2 - 2


@pytest.mark.parametrize(
    "zero", [lambda digits: noise(), lambda digits: mpf(0), lambda digits: bubble(-2, digits) - bubble(-2, digits)]
)
def test_a_zero_has_digits_only_against_a_scale(zero):
    result = short(zero, "is zero within .* scale=")
    assert (result.digits, result.attempts[-1].working) == (0, 1030)
    assert result.error < mpf("1e-400")
    result = gm.stable(zero, 20, scale="1e-50")
    assert str(result) == "0"
    assert result.digits >= 20
    assert result.error < mpf("1e-70")
    assert len(result.attempts) <= 4


def test_entries_hold_their_digits_one_by_one():
    result = gm.stable(lambda digits: [mpmath.e, noise(), noise() + mpmath.pi / 10**200], 20)
    holds(result, lambda: mpmath.pi / 10**200, 20, result.value[2])
    assert result.value[1] == 0
    assert result.notes[0].startswith("result[1] is zero within")


def test_shapes_are_kept():
    Pair = namedtuple("Pair", "left right")

    def amplitude(digits):
        value, root = bubble(-1, digits), mpmath.sqrt(2)
        arrays = [np.array([[value], [root]], object), np.array([float(root)]), mpmath.matrix([root, 1j * root])]
        return {"pair": Pair(value, root), (1, 2): arrays}

    arrays = gm.stable(lambda digits: amplitude(digits)[1, 2][:2], 12)  # mpmath 1.3 cannot pickle its matrices
    assert str(pickle.loads(pickle.dumps(arrays))) == str(arrays)
    result = gm.stable(lambda digits: amplitude(digits)[1, 2], 12)
    assert [type(each) for each in result.value] == [np.ndarray, np.ndarray, mpmath.matrix]
    assert (result.value[0].shape, result.value[1].dtype, result.error[0].shape) == ((2, 1), float, (2, 1))
    result = gm.stable(amplitude, 12)
    assert f"{result:.3}".startswith("{'pair': Pair(left=(1.00)/eps + 2.00, right=1.41), (1, 2): [")


def test_kinematics_that_round_onto_a_singularity():
    def coulomb(digits, distance):
        loop = gm.Loop.from_invariants([4 + distance()], [1, 1], exact=True)
        return loop.coefficient("DB0", digits=digits)[0].imag

    result = gm.stable(functools.partial(coulomb, distance=lambda: mpf("1e-60")), 20)
    assert "singular" in result.attempts[0].failure
    holds(result, lambda: 2 * mpmath.pi / mpmath.sqrt(mpf("1e-60") * (4 + mpf("1e-60")) ** 3), 20)
    with pytest.raises(gm.SingularError) as caught:
        gm.stable(functools.partial(coulomb, distance=int))
    assert "1030 working digits" in caught.value.__notes__[0]
    assert short(functools.partial(coulomb, distance=noise), "still changes at the ceiling", ceiling=300).digits == 0


@pytest.mark.parametrize("operation", [lambda x: 1 / x, mpmath.log])
def test_other_failures_from_rounding(operation):
    result = gm.stable(lambda digits: operation(1 + mpf("1e-50") - 1))
    assert result.attempts[0].failure
    holds(result, lambda: operation(mpf("1e-50")), 15)


def test_the_ceiling():
    def amplitude(digits):
        return 1 - mpmath.cos("1e-60")

    result = short(amplitude, r"has \d of 15 digits: .* ceiling of 150", ceiling=150)
    holds(result, lambda: 2 * mpmath.sin("5e-61") ** 2, 1)
    assert short(lambda digits: 1 / (1 - mpmath.cos("1e-60")), "ceiling", digits=5, ceiling=200).digits == 0


def test_only_the_last_run_warns():
    def amplitude(digits):
        warnings.warn(f"at {digits}", gm.KinematicsWarning, stacklevel=1)
        return mpmath.pi

    with pytest.warns(gm.KinematicsWarning) as caught:
        gm.stable(amplitude)
    assert [str(each.message) for each in caught] == ["at 125"]


@pytest.mark.parametrize("dps", [5, 15])
def test_the_callers_settings_neither_matter_nor_change(dps):
    def amplitude(digits):
        return bubble(-mpmath.sqrt(3), digits)[0]

    expected = gm.stable(amplitude, 30).value
    with mpmath.workdps(dps), gmpy2.context(precision=10):
        third = mpf(1) / 3, -mpf(1) / 3
        with ThreadPoolExecutor(3) as threads:
            results = [gm.stable(amplitude, 30), *threads.map(gm.stable, [amplitude] * 3, [30] * 3)]
        with pytest.raises(KeyError):
            gm.stable(lambda digits: {}[digits])
        assert (mpmath.mp.dps, gmpy2.get_context().precision, (mpf(1) / 3, -mpf(1) / 3)) == (dps, 10, third)
        assert [result.value for result in results] == [expected] * 4
        assert str(results[0]).startswith("1.45069385566594515430237738153")


@pytest.mark.parametrize(
    ("amplitude", "options", "cause"),
    [
        (1.5, {}, "must be a function"),
        (lambda: 1, {}, "must take the working digits"),
        (lambda angle, digits: 1, {}, "must take the working digits"),
        (lambda digits: None, {}, "the result is None"),
        (lambda digits: {"a": [1, "2"]}, {}, r"result\['a'\]\[1\] is '2'"),
        (lambda digits: [], {}, "holds no number"),
        (lambda digits: bubble("x", digits), {}, "not a number"),
        (lambda digits: 1, {"digits": 0}, "at least 1"),
        (lambda digits: 1, {"ceiling": 15}, "must lie above"),
        (lambda digits: 1, {"scale": 0}, "must be positive"),
    ],
)
def test_bad_input(amplitude, options, cause):
    with pytest.raises(gm.InputError, match=cause):
        gm.stable(amplitude, **options)
