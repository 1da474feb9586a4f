"""Derivatives and raised powers against differences at high precision."""

import pickle
from fractions import Fraction
from math import comb, factorial

import mpmath
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from golem_mp import InputError, Loop, SingularError
from golem_mp.compat import looptools

STEP = Fraction(1, 10**14)
HEXAGON = [["x", 0, 0, 1], [3, "x^2", 0, 0], [-1, 0, 2, 1], [7, 1, "1/x", -1], [2, -2, 1, 3], ["x-2", 0, 0, 0]]


def difference(value_at, x, order):
    """The central difference of each coefficient, which is good to STEP²."""
    values = [value_at(x + (Fraction(order, 2) - n) * STEP, 24 + 14 * order) for n in range(order + 1)]
    with mpmath.workdps(100):
        weights = [(-1) ** n * comb(order, n) * STEP.denominator**order for n in range(order + 1)]
        return [sum(w * value[e] for w, value in zip(weights, values, strict=True)) for e in values[0].orders]


def assert_same(value, expected):
    with mpmath.workdps(100):
        scale = max(*map(abs, expected), mpmath.mpf("1e-4"))
        assert max(abs(a - b) for a, b in zip(value, expected, strict=True)) < 1e-19 * scale


def check(make, ask, x, order=1):
    exact = ask(make(x), derivative=["x"] * order, digits=20)
    assert_same(exact, difference(lambda x, digits: ask(make(x), digits=digits), x, order))


@pytest.mark.parametrize("legs", [1, 2, 3, 4])
@settings(max_examples=10)
@given(data=st.data())
def test_derivatives_are_limits_of_differences(legs, data):
    """Masses vanish, are equal or have widths, and legs stay light-like or on shell as x moves."""
    masses2 = [data.draw(st.sampled_from(["0", "0", "x", "x", "2", "3/x", "x^2-1j"])) for _ in range(legs)]
    squares = st.sampled_from(["0", "x", "2", "3/x", "-x", "-5", "11*x", "x^3+19"])
    invariants = [data.draw(squares) for _ in range(legs * (legs - 1) // 2)]
    dim, labels = data.draw(st.sampled_from([2, 4, 4, 6])), data.draw(st.lists(st.integers(1, legs), max_size=2))

    def make(x):
        return Loop.from_invariants(invariants, masses2, mu2="1+x", parameters={"x": x}, exact=True)

    try:
        check(make, lambda loop, **o: loop.integral(dim, labels, **o), Fraction(13, 10), data.draw(st.integers(1, 2)))
    except SingularError:
        assume(False)


@pytest.mark.parametrize(
    ("ask", "order"),
    [
        (lambda loop, **o: loop.coefficient("F0", **o), 1),
        (lambda loop, **o: loop.form_factor("A6,3", [1, 2, 5], **o), 1),
        (lambda loop, **o: loop.form_factor("A5,2", [1, 2], pinch=[4], **o), 2),
        (lambda loop, **o: loop.form_factor("C5,4", pinch=[4], **o), 1),
        (lambda loop, **o: loop.form_factor("A6,2", [1, 2], cut=[3, 4], **o), 1),
        (lambda loop, **o: loop.tensor_component([0, 1], shifts=2, **o), 1),
        (lambda loop, **o: loop.integrate(lambda k, mu2: k[0] ** 2 + mu2, pinch=[3, 4, 5], **o), 3),
        (lambda loop, **o: loop.integral(pinch=[3, 4, 5], order=1, **o), 1),
    ],
)
def test_many_legs_and_tensors(ask, order):
    def make(x):
        return Loop.from_offsets(HEXAGON, [0, "x", 0, 1, 0, 0], mu2="x", parameters={"x": x})

    check(make, ask, Fraction(7, 5), order)


def test_irrational_functions_keep_the_mass_shell():
    def make(x):
        invariants = ["(sqrt(x)*sin(x))^2", "-2^x*cos(pi*x/5)", "y"]
        masses2 = ["0", "x*(1-cos(x)^2)", "y"]
        return Loop.from_invariants(invariants, masses2, parameters={"x": x, "y": "x^(1/3)"})

    check(make, lambda loop, **o: loop.coefficient("C0", **o), Fraction(3, 2), 2)


def test_by_an_invariant_and_a_mass():
    named = Loop.from_invariants(["s", -1, 3], [1, "m", 2], parameters={"s": 12, "m": 4})
    plain = pickle.loads(pickle.dumps(named))
    assert_same(
        plain.coefficient("C1", derivative=[(2, 1), 2], digits=20),
        named.coefficient("C1", derivative=["m", "s"], digits=20),
    )
    assert_same(
        plain.coefficient("C1", derivative="s", digits=20), named.coefficient("C1", derivative=[(1, 2)], digits=20)
    )
    on_shell = Loop.from_invariants([1], [0, 1])
    assert_same(on_shell.coefficient("B0", derivative=[(1, 2)], digits=20), on_shell.coefficient("DB0", digits=20))


def test_a_high_order_at_vanishing_gram_determinant():
    """B0(s; 1, 1) = Σ sⁿ n!²/(n (2n + 1)!)."""
    value = Loop.from_invariants([0], [1, 1]).coefficient("B0", derivative=[(1, 2)] * 30, digits=20)
    with mpmath.workdps(30):
        assert_same(value, [0, 0, mpmath.mpf(factorial(30) ** 3) / (30 * factorial(61))])


def test_the_ultraviolet_pole_is_differentiated_too():
    loop = Loop.from_invariants([], ["x^3"], parameters={"x": 2})
    assert loop.coefficient("A0", derivative=["x"]).uv_pole == 12


@pytest.mark.parametrize("ask", [Loop.integral, lambda loop, **o: loop.tensor_component([0, 0, 1], **o)])
def test_a_power_is_a_repeated_propagator(ask):
    offsets, masses2 = [[1, 0, 0, 0], [5, 1, 0, 0], [0, 2, 1, 0], [1, 1, 1, 1]], [0, 2, 3, 1]
    repeated = Loop.from_offsets(*([row[j] for j in (0, 0, 2, 2, 2, 3)] for row in (offsets, masses2)))
    assert_same(ask(Loop.from_offsets(offsets, masses2), powers=[2, 0, 3, 1], digits=20), ask(repeated, digits=20))


def test_below_the_real_axis_and_on_the_second_sheet():
    def below(x):
        return Loop.from_invariants(["(1-i/9)*x^2"], [1, 1], parameters={"x": x})

    def second(x):
        return Loop.from_invariants(["x^2"], [1, 1], path={"x": [3, f"{x}-i/3"]})

    for make in (below, second):
        check(make, lambda loop, **o: loop.coefficient("B0", **o), Fraction(3, 2))


def test_along_a_threshold():
    def make(x):
        return Loop.from_invariants(["(1+x)^2", -1, "x"], [1, "x^2", 3], parameters={"x": x})

    check(make, lambda loop, **o: loop.coefficient("C1", **o), Fraction(3, 2))
    check(make, lambda loop, **o: loop.integral(pinch=[3], **o), Fraction(3, 2))


def test_along_a_threshold_with_a_rounded_root():
    loop = Loop.from_invariants(["(1+sqrt(x))^2"], [1, "x"], parameters={"x": "1/9"})
    expected = mpmath.diff(lambda x: 2 - mpmath.log(x) / (1 + x**-0.5), 1 / 9)
    assert abs(loop.coefficient("B0", derivative=["x"])[0] - expected) < 1e-13


@pytest.mark.parametrize(
    ("s", "name", "order"),
    [("4-x^2", "B0", 1), ("4+x^4", "B0", 2), ("4+x^2", "B0", 3), ("4+x^2", "B00", 3), ("4/cos(x)", "DB0", 1)],
)
def test_kinematics_that_touch_a_threshold_leave_a_kink(s, name, order):
    """B0 holds √(4 − s), and B00 its third power."""
    with pytest.raises(SingularError, match="touch"):
        Loop.from_invariants([s], [1, 1], parameters={"x": 0}).coefficient(name, derivative=["x"] * order)


def test_so_do_those_that_touch_an_irrational_one():
    with pytest.raises(SingularError, match="touch"):
        Loop.from_invariants(["(1+sqrt(2))^2+x^2"], [1, 2], parameters={"x": 0}).integral(derivative=["x"])


def test_orders_below_the_kink_exist():
    """B00 = (A0 + (2 − s/2) B0 + 2 − s/3)/6, with B0 = 2 at the threshold."""
    loop = Loop.from_invariants(["4+x^2"], [1, 1], parameters={"x": 0})
    assert abs(loop.coefficient("B00", derivative=["x", "x"])[0] + 4 / 9) < 1e-15


def test_a_root_of_zero_has_a_kink_unless_it_stays_zero():
    with pytest.raises(InputError, match="root or a power of zero"):
        Loop.from_invariants(["1+sqrt(x^2)"], [1, 1], parameters={"x": 0}).integral(derivative=["x"])
    assert not Loop.from_invariants(["1+sqrt(x-x)"], [1, 1], parameters={"x": 2}).integral(derivative=["x"])[0]


def test_two_dimensions():
    with mpmath.workdps(30):
        expected = 4 * mpmath.asinh(mpmath.mpf(1) / 2) / mpmath.sqrt(5)
    assert_same(Loop.from_invariants([-1], [1, 1]).integral(2, digits=20), [0, 0, expected])


@pytest.mark.parametrize("digits", [15, 30])
def test_mpmath_diff_gets_the_digits_that_it_needs(digits):
    expected = Loop.from_invariants([3], [1, 1]).coefficient("DB0", digits=40)[0]
    with mpmath.workdps(digits):
        for f in (
            lambda s: Loop.from_invariants([s], [1, 1]).coefficient("B0", digits=digits)[0],
            lambda s: looptools.B0(s, 1, 1),
        ):
            assert abs(mpmath.diff(f, 3) - expected) < 10.0 ** (1 - digits)
        with pytest.raises(InputError, match="ask for a derivative"):
            mpmath.diff(lambda s: Loop.from_invariants([s], [1, 1]).coefficient("B0", escalate=False)[0], 3)


@pytest.mark.parametrize(
    ("square", "options", "error", "words"),
    [
        ("x", {"derivative": ["t"]}, InputError, "no parameter"),
        ("x", {"derivative": [(1, 1)]}, InputError, "two different labels"),
        ("x", {"derivative": ["x"] * 41}, InputError, "40"),
        ("x", {"powers": [1]}, InputError, "2 entries"),
        ("x", {"powers": [1, -1]}, InputError, "negative"),
        ("x", {"powers": [0, 0]}, InputError, "every propagator"),
        ("x", {"derivative": ["x"]}, SingularError, "Landau"),
        ("sqrt(x-4)", {"derivative": ["x"]}, InputError, "no derivative"),
    ],
)
def test_what_is_refused(square, options, error, words):
    with pytest.raises(error, match=words):
        Loop.from_invariants([square], [1, 1], parameters={"x": 4}).coefficient("B0", **options)
