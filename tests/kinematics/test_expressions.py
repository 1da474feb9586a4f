import pickle
from fractions import Fraction

import mpmath
import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.kinematics.reading.entries import read_entry
from golem_mp.kinematics.reading.expression_tree import approximate
from golem_mp.kinematics.reading.expressions import read_expression, read_parameters
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.exact import exact_complex


@pytest.mark.parametrize(
    ("text", "real", "imag"),
    [
        ("2*(800^2+200^2)", 1360000, 0),
        ("-x^2", -9, 0),
        ("2^3^2", 512, 0),
        ("2**-2 * −x", "-3/4", 0),
        ("1/2/3 - 1 - 1", "-11/6", 0),
        ("1.d-1*x + 1.5_dp + 1.0_ki + 2*^1", "114/5", 0),
        ("(80 - i*x/2)^2", "25591/4", -240),
        ("x - 1/7j", 3, "-1/7"),
        ("x + 2.5e1I", 3, 25),
        ("sqrt(-4)", 0, 2),
        ("sqrt(-2)*sqrt(2)", 0, 2),
        ("sqrt(2*i)", 1, 1),
        ("4^1.5 + 8^(1/3)", 10, 0),
        ("sqrt(2)^2", 2, 0),
        ("sqrt(5+2*sqrt(6)) - sqrt(2) - Sqrt(x)", 0, 0),
        ("sin(x)^2 + cos(x)^2", 1, 0),
        ("sin(pi/6) + cos(101*π/2)", "1/2", 0),
        ("sqrt(2)^2 + 1e-300", 2 + mpq(10) ** -300, 0),
        ("1.0 - 100", -99, 0),
    ],
)
def test_rational_values_are_exact(text, real, imag):
    reading = read_entry(text, "s", read_parameters({"x": 3}))
    assert reading.value == exact_complex(mpq(real), mpq(imag))
    assert reading.irrational is None
    assert not reading.is_rounded


@pytest.mark.parametrize(
    ("text", "closed_form"),
    [
        ("sqrt(2)*pi", lambda: mpmath.sqrt(2) * mpmath.pi),
        ("sin(1e-50) - 1e-50", lambda: -mpmath.mpf("1e-150") / 6),
        ("sqrt(1 + 1e-200) - 1", lambda: mpmath.mpf("5e-201")),
        ("cos(1 - cos(1e-40)) - 1", lambda: -mpmath.mpf("1e-160") / 8),
        ("1 + (sqrt(2)-1)^900 - 1", lambda: (mpmath.sqrt(2) - 1) ** 900),
        ("cos(2 - 3i)/10^0.3", lambda: mpmath.cos(2 - 3j) / 10 ** mpmath.mpf("0.3")),
    ],
)
def test_irrational_values_keep_their_relative_accuracy(text, closed_form):
    assert read_entry(text, "s").irrational is not None
    value = approximate(read_expression(text, "s"), 250)
    real, imag = (mpmath.mpf(int(part.numerator)) / int(part.denominator) for part in (value.real, value.imag))
    assert abs(mpmath.mpc(real, imag) / closed_form() - 1) < 1e-70


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2x", "at character 2, an operator such as \\* is missing"),
        ("1 000", "at character 3"),
        ("1,5", "decimal point"),
        ("(1+2", "at the end, a \\) is missing"),
        ("1+2)", "closes nothing"),
        ("1+", "at the end"),
        ("", "at the end"),
        ("exp(1)", "not one of the functions"),
        ("sqrt 2", "parentheses"),
        ("__import__('os')", "not one of the functions"),
        ("y.real", "character 2"),
        ("y + 1", "the parameter y has no value"),
        ("1.0-100", "Fortran exponent"),
        ("y/2j", "unclear"),
        ("2*inf", "not finite"),
        ("1/(1-1)", "divides by zero"),
        ("1/sin(pi)", "divides by zero"),
        ("(-2)^(1/3)", "not negative"),
        ("9^9^9^9", "50,000 digits"),
        ("pi^pi^pi^pi^pi", "50,000 digits"),
        ("sin(1e9*i)", "too large"),
        ("(y^100)^100", "1,000"),
        ("1e9000*1e9000", "10,000"),
        ("2*1e99999", "10,000"),
        ("(" * 500 + "1" + ")" * 500 + "+1", "40 levels"),
        ("2^" * 500 + "1", "40 levels"),
        ("1+" * 3000 + "1", "2,000"),
        ("+".join(["3^90000"] * 100), "work"),
        ("sin(" * 30 + "1" + ")" * 30, "work"),
    ],
    ids=lambda item: item[:20],
)
def test_refusals_name_the_place_and_the_cause(text, cause):
    with pytest.raises(gm.InputError, match=f"^mass = .*{cause}"):
        read_entry(text, "mass")


@pytest.mark.parametrize("name", ["i", "J", "pi", "sin", "j2", "nan", "2x", "", "a b", 3])
def test_a_parameter_cannot_have_a_name_that_means_something_else(name):
    with pytest.raises(gm.InputError, match="cannot name a parameter"):
        read_parameters({name: 1})


def test_parameters_are_defined_by_others_in_any_order_and_within_limits():
    assert read_entry("e^2", "s", read_parameters({"e": "sqrt(m^2 + p^2)", "p": "m + 1", "m": 1})).value == 5
    doubling = {f"a{n}": f"a{n + 1}*(1 + a{n + 1})" for n in range(50)}
    with pytest.raises(gm.InputError, match="10,000 terms"):
        read_parameters(doubling)
    with pytest.raises(gm.InputError, match="nested past the limit"):
        read_parameters({f"a{n}": f"sin(1 + a{n + 1})" for n in range(190)})


def test_a_name_may_hold_the_letters_of_a_reserved_one():
    assert read_entry("minf + mi", "s", read_parameters({"minf": 1, "mi": 2})).value == 3


@given(st.text("0123456789.edij+-*/^ ", max_size=9))
def test_a_spelling_of_a_number_means_the_same_within_an_expression(text):
    try:
        plain, within = read_number(text, "s").value, read_entry(f"1*({text})", "s").value
    except gm.InputError:
        return
    assert plain == within


def test_the_kind_ki_is_not_imaginary():
    assert read_number("1.5_ki", "s").value == mpq(3, 2)
    assert read_number("(1.5_ki, 2.0_ki)", "s").value == exact_complex(mpq(3, 2), 2)


def test_a_tree_is_evaluated_over_any_algebra():
    class Fractions:
        number = staticmethod(lambda value: Fraction(str(value)))
        parameter = staticmethod({"x": Fraction(2, 3), "y": Fraction(5)}.get)
        power = staticmethod(pow)

    tree = pickle.loads(pickle.dumps(read_expression("(x - 1)^3/y - 2*x", "s")))
    assert tree.names == ("x", "y")
    assert tree.over(Fractions) == Fraction(-1, 135) - Fraction(4, 3)
