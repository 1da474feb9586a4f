"""Products, parts and ratios in ε, against mpmath's arithmetic on coefficients with many more digits."""

import operator
import pickle
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp import eps
from golem_mp.api.value import is_infrared_finite
from tests.support import assert_same, assert_series, existing, form_factors, loops
from validation.references import to_mpc

OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv]
TRIANGLE = gm.Loop.from_offsets([[3, 1, 0, 2], [5, -1, 2, 0], [0, 0, 0, 0]], masses2=[1, 4, 9])
SOFT = gm.Loop.from_offsets([[1, 0, 0, 1], [-1, 0, 0, 1], [0, 0, 0, 0]])


def assert_bounded(value, truth):
    """`truth` gives the coefficient of an order."""
    for order in value.orders:
        assert abs(to_mpc(value[order]) - truth(order)) <= value.error


@st.composite
def values(draw):
    """A value, and the same with more digits and orders."""
    loop = draw(loops(2, 3))
    request = draw(form_factors(range(1, loop.legs + 1)))
    options = draw(st.sampled_from([{}, {"backend": "float64"}, {"backend": "longdouble"}, {"order": 1}]))
    return existing(loop.form_factor, *request, **options), existing(loop.form_factor, *request, digits=40, order=3)


@given(values(), values())
def test_an_interference_keeps_its_bound_and_claims_no_unknown_order(first, second):
    (a, true_a), (b, true_b) = first, second
    assume(true_a.scale is None and true_b.scale is None)
    product = a.conjugate() * b
    conjugate = {n: mpmath.conj(true_a[n]) for n in true_a.orders}

    def truth(order):
        return mpmath.fsum(conjugate[n] * true_b[order - n] for n in conjugate if order - n in true_b.orders)

    assert_bounded(product, truth)
    assert_bounded(2 * product.real, lambda order: 2 * truth(order).real)
    assert_bounded(product.imag, lambda order: truth(order).imag)
    sizes = [max(abs(to_mpc(x)) for x in value) for value in (a, b)]
    assert product.error <= 20 * (a.error * sizes[1] + b.error * sizes[0])


@given(loops(2, 5), st.data())
def test_a_value_that_is_taken_as_infrared_finite_has_only_its_ultraviolet_pole(loop, data):
    value = existing(loop.form_factor, *data.draw(form_factors(range(1, loop.legs + 1))))
    assume(is_infrared_finite(value))
    assert abs(value[-2]) <= value.error
    assert abs(value[-1] - value.uv_pole) <= 2 * value.error


@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_square_of_a_double_pole(order):
    """C0(0, 0, s) = (−s)^−ε/(s ε²), so at s = 4, |C0|² = 16^−ε/(16 ε⁴)."""
    value = gm.Loop.from_invariants([0, 0, 4]).integral(order=order, digits=30)
    square = value.conjugate() * value
    assert square.orders == range(-4, order - 1)
    assert_series(square, [(-mpmath.log(16)) ** n / mpmath.factorial(n) / 16 for n in range(order + 3)], 28)
    assert square.uv_pole is None
    with pytest.raises(IndexError, match="order= that is higher by 1"):
        square[order - 1]


def test_poles_that_are_certain_to_vanish_cost_no_order():
    vector = TRIANGLE.tensor(1)  # its poles cancel between bubbles, with rounding
    assert_series(np.vdot(vector, vector), [0, 0, sum(abs(each[0]) ** 2 for each in vector)], 14)
    bubbles = [gm.Loop.from_invariants([s], [1, 2]).coefficient("B00") for s in (3, 12)]
    subtracted = 2 * bubbles[0] / 3 + bubbles[1] * (1 + eps) * Fraction(4, 3)
    assert (subtracted * subtracted + vector[0]).orders == range(-2, 1)
    assert ((vector[0] * vector[1] + vector[2]) * SOFT.integral()).orders == range(-2, -1)
    assert (bubbles[0] * bubbles[0]).orders == range(-2, 0)


def test_a_pole_that_is_merely_small_costs_its_orders():
    rest = SOFT.integral() * Fraction(1, 10**40) + TRIANGLE.integral()
    assert (rest * rest).orders == range(-4, -1)


def test_parts_and_the_types_of_their_coefficients():
    """B0(3) = 1/ε + 2 − ln 3 + iπ."""
    value = gm.Loop.from_invariants([3]).integral(backend="float64") * (1 + 2j)
    finite = (2 - mpmath.log(3) + mpmath.pi * 1j) * (1 + 2j)
    for result, part in ((value.real, mpmath.re), (value.imag, mpmath.im), (value.conjugate(), mpmath.conj)):
        assert_series(result, [0, part(1 + 2j), part(finite)], 13)
        assert (type(result[0]), result.uv_pole) == (np.complex128, complex(part(1 + 2j)))
    assert type((value * value)[-2]) is np.complex128
    below_threshold = TRIANGLE.integral().imag
    assert (str(below_threshold), below_threshold.digits >= 15) == ("0", True)


def test_products_at_a_fixed_epsilon():
    value = SOFT.integral(epsilon="-1/3", digits=30)
    square = value * value.conjugate()
    assert (square.epsilon, square.orders) == (value.epsilon, value.orders)
    assert_series(square, [0, 0, abs(mpmath.mpf(4) ** (mpmath.mpf(1) / 3) * 9 / 4) ** 2], 29)
    with pytest.raises(gm.InputError, match="cannot be multiplied"):
        value * SOFT.integral()


def test_an_interference_within_stable():
    def amplitude(digits):
        born, loop = (gm.Loop.from_invariants([s]).integral(order=1) for s in (3, 3 + mpmath.mpf("1e-30")))
        return 2 * (born.conjugate() * (loop - born)).real

    # B0(s) = (−s)^−ε/(ε (1 − 2ε)), and so the result is −2e-30/3 · 9^−ε/(ε (1 − 2ε)²), to 30 digits.
    result = gm.stable(amplitude, digits=25)
    assert_series(result.value, [x * mpmath.mpf("-2e-30") / 3 for x in (0, 1, 4 - mpmath.log(9))], 25)
    assert result._repr_latex_().startswith(r"$(-6.6666666666666666666666666")


def test_the_exact_complex_numbers_of_a_loop_are_factors():
    entry, value = gm.Loop.from_invariants([3], [1, "2-1j"]).s[0][1], TRIANGLE.integral()
    for operation in OPERATORS[:3]:
        assert_same(operation(entry, value), operation(1j, value))


@pytest.mark.parametrize("operation", OPERATORS)
def test_arrays_combine_with_eps_and_values_entry_by_entry(operation):
    tensor, ratio, value = TRIANGLE.tensor(2), (1 - eps) / (2 + eps), TRIANGLE.integral()
    assert_same(operation(tensor, ratio)[1, 1], operation(tensor[1, 1], ratio))
    changed = tensor.copy()
    assert getattr(operator, f"i{operation.__name__}")(changed, ratio) is changed
    assert_same(changed[0, 0], operation(tensor[0, 0], ratio))
    numbers = np.array([2, 0.1], np.float32)
    assert_same(operation(value, numbers)[1], operation(value, "0.1"))
    assert not operation(numbers, ratio)[1] - operation("0.1", ratio)
    if operation is not operator.truediv:
        assert_same(operation(ratio, tensor)[1, 1], operation(ratio, tensor[1, 1]))
        assert_same(operation(value, tensor)[0, 1], operation(value, tensor[0, 1]))


polynomials = st.lists(st.sampled_from([0, 1, -2, Fraction(3, 4), 1 + 2j]), min_size=1, max_size=3).filter(any)


@given(polynomials, polynomials, st.sampled_from(OPERATORS), st.integers(0, 3))
def test_a_ratio_acts_on_a_series_as_on_the_function(above, below, operation, order):
    """On C0(0, 0, −2) = −2^−ε/(2ε²), with the coefficients from Cauchy's formula."""

    def ratio(x):
        top, bottom = (sum(x**n * c for n, c in enumerate(terms)) for terms in (above, below))
        return top / bottom

    value = gm.Loop.from_invariants([0, 0, -2]).integral(order=order, digits=25)
    result = operation(value, ratio(eps))
    circle = [z / 1000 for z in mpmath.unitroots(24)]
    samples = [(x, operation(-(2**-x) / (2 * x**2), ratio(x))) for x in circle]
    assert_bounded(result, lambda n: mpmath.chop(mpmath.fsum(y * x**-n for x, y in samples) / 24, 1e-45))
    assert result.error < 1e-20
    if operation in (operator.add, operator.sub) or (above[0] and below[0]):
        assert result.orders.stop == order + 1


def test_ratios_are_kept_in_lowest_terms():
    value = TRIANGLE.integral(epsilon=1, convention="bare")
    assert_same(value * ((1 - eps**2) / (1 - eps)), 2 * value)
    assert_same(value * (2 * eps / (4 - 2 * eps) + eps**-2), 2 * value)
    assert (SOFT.integral() * (eps / eps)).orders == range(-2, 1)
    with pytest.raises(ZeroDivisionError, match="zero at epsilon = 1"):
        value * (1 / (1 - eps))
    with pytest.raises(gm.InputError, match="whole number"):
        eps**0.5


@pytest.mark.parametrize("options", [{}, {"order": 2}, {"epsilon": "-1/3"}])
def test_eps_in_a_numerator(options):
    ratio = 2 * eps / (2 - 2 * eps) + 1j / (3 - eps)

    def numerator(k):
        return (k * eps)[0] + (ratio * k)[3] + (1 - k[0]) / (1 + eps) + np.vdot(k * ratio, [1, 0, 0, 0])

    scalar, vector = SOFT.integral(**options), SOFT.tensor(1, **options)
    expected = vector[0] * (eps + ratio.conjugate()) + vector[3] * ratio + (scalar - vector[0]) / (1 + eps)
    assert_same(SOFT.integrate(numerator, **options), expected)


def test_a_pole_in_a_numerator():
    assert_same(SOFT.integrate(lambda k: k[3] / eps, epsilon="-1/3"), -3 * SOFT.tensor(1, epsilon="-1/3")[3])
    with pytest.raises(gm.InputError, match="pole at eps = 0"):
        SOFT.integrate(lambda k: k[3] / eps)
    with pytest.raises(gm.InputError, match="zero at epsilon = -1/3"):
        SOFT.integrate(lambda k: k[3] / (1 + 3 * eps), epsilon="-1/3")


def test_pickles_of_the_first_release_take_part():
    """The file holds 1 − ε and (2 + ε) B0(−1) = 2/ε + 5."""
    polynomial, value = pickle.loads((Path(__file__).parents[1] / "released" / "values.pickle").read_bytes())
    assert_series(value / polynomial, [0, 2, 7], 15)
    assert_series(value * value.conjugate(), [4, 20], 15)
