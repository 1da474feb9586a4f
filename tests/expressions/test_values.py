"""The values of whole formulas, against closed forms in mpmath and the library's single integrals."""

import math
import pickle
import re

import mpmath
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from mpmath import log, mpf, pi, sqrt

import golem_mp as gm
from golem_mp.api.evaluation import Evaluation
from tests.support import assert_same, assert_series

HIGGS = "2 (4-D)/(D-2) B0[s,m^2,m^2] + (4 m^2-s) C0[0,0,s,m^2,m^2,m^2]"
SLOPE = "(B0[0,a,a] - B0[0,a,b])/(a-b)"


def higgs(s, m):
    """2 + (4m² − s) C0, with C0 = −2 arcsin²(√s/2m)/s."""
    return 2 - (4 * m**2 - s) * 2 / s * mpmath.asin(sqrt(s) / (2 * m)) ** 2


def test_poles_that_cancel():
    value = gm.evaluate("4*C0i[cc00,0,0,0,1,4,4] - B0i[bb0,0,1,4]", digits=18)
    assert_series(value, [0, 0, mpf("-0.217202506168937503")], 17)
    assert value[-1] == 0
    assert value.report.poles_cancel
    assert "poles: they cancel" in str(value.report)


def test_poles_that_stay():
    report = gm.evaluate("B0[1,2,3] - 2 B0[0,1,1]").report
    assert not report.poles_cancel
    assert "eps^-1 is left" in str(report)


def test_eps_times_a_pole_is_kept():
    value = gm.evaluate(HIGGS, {"s": "125^2", "m": 173}, digits=40)
    assert_series(value, [0, 0, higgs(mpf(125) ** 2, mpf(173))], 40)
    assert_series(value, [0, 0, mpf("0.1796257849342")], 12)


@pytest.mark.parametrize("power", [3, 12, 40])
def test_the_digits_are_those_of_the_whole(power):
    value = gm.evaluate(HIGGS, {"s": 1, "m": 10**power}, digits=20)
    assert value.digits >= 20
    with mpmath.workdps(400):
        expected = higgs(mpf(1), mpf(10) ** power)
        assert_series(value, [0, 0, expected], value.digits)
    assert value.report.between == ("2 (4-D)/(D-2) B0[s,m^2,m^2]", "(4 m^2-s) C0[0,0,s,m^2,m^2,m^2]")
    # The terms are ±2, and D − 2 loses another bit.
    assert abs(value.report.cancelled - mpmath.log10(4 / expected)) < 0.01


def test_the_cancellation_is_found_within_a_term():
    report = gm.evaluate(f"1 + 7 {SLOPE}", {"a": 1, "b": "1 + 1e-30"}).report
    assert report.between == ("B0[0,a,a]", "B0[0,a,b]")
    assert 29 < report.cancelled < 32
    assert gm.evaluate("10^9 (D-4) C0[1,2,3,4,5,6] + A0[1]").report.between == ()


def test_an_identity_is_zero_against_its_terms():
    value = gm.evaluate("A0[m] - m B0[0,0,m]", {"m": 1000})
    assert list(value) == [0, 0, 0]
    assert value.digits >= 15
    assert 1000 <= value.scale < 10_000
    assert value.report.cancelled == math.inf
    assert gm.evaluate("Sin[Pi]").digits >= 15


def test_a_small_term_is_not_lost_beside_an_identity():
    assert_series(gm.evaluate("A0[2] + x^20 - 2 B0[0,0,2]", {"x": "1e-9"}), [0, 0, mpf(10) ** -180], 15)


def test_a_pole_gets_the_higher_orders_of_its_factors():
    """B0(−3, 0, 0) = 3^−ε/(ε (1 − 2ε))."""

    def series(function, lowest):
        return mpmath.taylor(lambda eps: function(3**-eps / (1 - 2 * eps), eps), 0, -lowest)

    assert_series(gm.evaluate("B0[-3,0,0]^2"), series(lambda b, _: b**2, -2), 15)
    assert_series(gm.evaluate("B0[-3,0,0]/(D-4)"), series(lambda b, _: -b / 2, -2), 15)
    assert_series(gm.evaluate("1/(eps^3 B0[-3,0,0])"), series(lambda b, _: 1 / b, -2), 15)
    assert_series(gm.evaluate("(4 Pi)^Epsilon B0[-3,0,0]/eps"), series(lambda b, eps: b * (4 * pi) ** eps, -2), 15)
    square = gm.evaluate("C0[0,0,-3,0,0,0]^2")
    assert square.orders == range(-4, 1)
    assert_series(square, mpmath.taylor(lambda eps: 9**-eps / 9, 0, 4), 15)


def test_only_the_integrals_beside_a_pole_need_more_orders():
    """E11 does not exist beyond ε⁰."""
    coefficient = "E0i[ee11,0,0,0,0,0,-1,-2,-3,-4,-5,1,1,1,1,1]"
    assert_same(gm.evaluate(f"{coefficient} + A0[1]^2"), gm.evaluate(coefficient) + gm.evaluate("A0[1]^2"))
    with pytest.raises(gm.UnavailableError, match=r"needed through eps\^1"):
        gm.evaluate(f"{coefficient}/eps")


def test_the_options_are_those_of_a_loop():
    bubble = gm.Loop.from_invariants([5], [1, 2], mu2=9)
    for options in ({"order": 2}, {"epsilon": "1/7"}, {"convention": "feyncalc"}):
        expected = bubble.coefficient("B0", **options) * (4 - 2 * gm.eps)
        assert_same(gm.evaluate("D B0[5,1,2]", {"m": 3}, mu2="m^2", **options), expected)
    assert_same(gm.evaluate("B0[5,1,2]", {"mu2": 9}), bubble.coefficient("B0"))
    assert_series(gm.evaluate(r"PVA[0,1] - Log[\[Micro]^2]", mu2=9, convention="msbar"), [0, 1, 1], 15)


def test_finite_adds_nothing_to_a_pole():
    assert_series(gm.evaluate("Finite/2 + (1 + 3 Finite) A0[1]"), [0, 1, mpf(9) / 2], 15)


def test_irrational_arguments():
    for text, mass in (("Sqrt[2] Pi", sqrt(2) * pi), ("Log[3]", log(3)), ("Re[2 - I] E", 2 * mpmath.e)):
        assert_series(gm.evaluate("A0[m]", {"m": text}, digits=30), [0, mass, mass * (1 - log(mass))], 30)
    on_shell = gm.evaluate("C0[m^2, 30, 2, 0, 2, m^2]", {"m": "Sqrt[2]"})
    assert_same(on_shell, gm.Loop.from_invariants([2, 30, 2], [0, 2, 2]).coefficient("C0"))


def test_a_rounded_number_that_just_misses_a_shell_gets_a_warning():
    for text in ("C0[p, 30, 0.01, 0, 0.01, 0.01]", "C0[0.010000000000000002, 30, 0.01, 0, 0.01, 0.01]"):
        with pytest.warns(gm.KinematicsWarning, match=r"C0\[.*misses .* use one symbol for both"):
            assert gm.evaluate(text, {"p": 0.1 * 0.1})[-1] == 0
    on_shell = gm.evaluate("C0[m^2, 30, 0.01, 0, 0.01, 0.01]", {"m": 0.1})
    assert complex(on_shell[0]) == pytest.approx(-0.3805 - 0.3563j, abs=1e-4)


def test_each_integral_is_computed_once(monkeypatch):
    asked, values = [], Evaluation.values
    monkeypatch.setattr(Evaluation, "values", lambda *given: asked.append(given[1]) or values(*given))
    text = " + ".join(f"Den[{n}, 1/2] (B0[{n}/{n}, m^2, 1] + x PVB[0,0,1,m,1] + A0[1])" for n in range(1, 501))
    value = gm.evaluate(text, {"m": 2, "x": 3})
    assert len(asked) == value.report.integrals == 2
    total = mpmath.fsum(1 / (n - mpf(1) / 2) for n in range(1, 501))
    bubble = gm.Loop.from_invariants([1], [4, 1]).coefficient("B0", digits=20)
    assert_series(value, [0, 5 * total, (4 * bubble[0] + 1) * total], 15)


def test_fractions_that_grow_long_are_rounded():
    text = " + ".join(f"1/(x + {n}) + 1/(D + {n})" for n in range(250))
    expected = mpmath.fsum(1 / (mpf("1.00000000001") + n) + mpf(1) / (4 + n) for n in range(250))
    assert_series(gm.evaluate(text, {"x": "1.00000000001"}), [0, 0, expected], 15)
    powers = gm.evaluate("(1 + eps)^1000/eps + x^1000 x^900", {"x": "1.000001"})
    assert_series(powers, [0, 1, 1000 + mpf("1.000001") ** 1900], 15)


FUNCTIONS = {"Sqrt[{}]": sqrt, "Log[{}]": log, "Exp[{}]": mpmath.exp, "Sin[{}]": mpmath.sin, "Cos[{}]": mpmath.cos}
FUNCTIONS |= {"PolyLog[2, {}]": lambda x: mpmath.polylog(2, x), "({})^(1/3)": lambda x: x ** (mpf(1) / 3)}
FUNCTIONS |= {"ArcSin[{}]": mpmath.asin, "ArcCos[{}]": mpmath.acos, "ArcTanh[{}]": mpmath.atanh, "Abs[{}]": abs}
FUNCTIONS |= {"ArcTan[{}]": mpmath.atan, "Tan[{}]": mpmath.tan, "Re[{}]": mpmath.re, "Conjugate[{}]": mpmath.conj}


@pytest.mark.parametrize("form", FUNCTIONS)
def test_functions_have_their_principal_values(form):
    arguments = {"-3": mpf(-3), "1/5": mpf(1) / 5, "Sqrt[7]": sqrt(7), "-Pi/3": -pi / 3, "1 + 2 I": mpmath.mpc(1, 2)}
    arguments |= {"-2 - 1*^-30 I": mpmath.mpc(-2, "-1e-30"), "(1 + I Pi)(1 - I Pi)": 1 + pi**2}
    for text, x in arguments.items():
        assert_series(gm.evaluate(form.format(text), digits=25), [0, 0, FUNCTIONS[form](x)], 25)


LEAVES = {"eps": lambda e: e, "D": lambda e: 4 - 2 * e, "Pi": lambda e: +pi, "(3/7)": lambda e: mpf(3) / 7}
LEAVES |= {"B0[-3,0,0]": lambda e: 3**-e / (e * (1 - 2 * e)), "C0[0,0,-2,0,0,0]": lambda e: -(2**-e) / (2 * e**2)}
LEAVES |= {"Log[2 + eps]": lambda e: log(2 + e), "Sqrt[D]": lambda e: sqrt(4 - 2 * e), "2^eps": lambda e: 2**e}
LEAVES |= {"PolyLog[2, eps]": lambda e: mpmath.polylog(2, e), "Sin[1 + I eps]": lambda e: mpmath.sin(1 + 1j * e)}
LEAVES |= {"PolyLog[2, 1/2 + eps]": lambda e: mpmath.polylog(2, 0.5 + e)}
OPERATIONS = {"+": lambda a, b: a + b, "-": lambda a, b: a - b, " ": lambda a, b: a * b, "/": lambda a, b: a / b}


def joined(left, sign, right):
    return f"({left[0]}){sign}({right[0]})", lambda e: OPERATIONS[sign](left[1](e), right[1](e))


def raised(base, n):
    return f"({base[0]})^{n}", lambda e: base[1](e) ** n


def larger(parts):
    signs = st.sampled_from(sorted(OPERATIONS))
    return st.builds(joined, parts, signs, parts) | st.builds(raised, parts, st.sampled_from([-2, -1, 2, 3]))


@settings(max_examples=100)
@given(st.recursive(st.sampled_from(list(LEAVES.items())), larger, max_leaves=6), st.integers(0, 1))
def test_any_formula_is_its_series_at_a_small_eps(formula, order):
    text, function = formula
    try:
        value = gm.evaluate(text, digits=120, order=order)
    except gm.GolemError as error:
        if not re.search("is zero here|divides by zero|is needed through", str(error)):
            raise
        reject()
    with mpmath.workdps(400):
        eps = mpf(10) ** -12
        rest = function(eps) - sum(value[n] * eps**n for n in value.orders)
        assert abs(rest) < 1e-5 * eps**order + value.error * eps**value.orders.start * 2


def test_the_limit_at_equal_masses():
    value = gm.evaluate(SLOPE, {"a": 1, "b": 1}, digits=30)
    assert value.digits >= 30
    assert_series(value, [0, 0, -0.5], value.digits)
    assert value.report.limit == ("a",)
    assert "the limit along a" in value.report.notes[0]
    assert gm.evaluate(SLOPE, {"a": "m^2", "b": "a", "m": "Sqrt[2]"}).report.limit == ("b",)


@pytest.mark.parametrize(
    ("text", "parameters", "expected"),
    [
        ("A0[a]/((a-b)(a-c)) + A0[b]/((b-a)(b-c)) + A0[c]/((c-a)(c-b))", dict.fromkeys("abc", 2), lambda: -mpf(1) / 4),
        ("(B0[s,1,1] - B0[0,1,1])/s", {"s": 0}, lambda: mpf(1) / 6),
        ("(a-b)/(Sqrt[a] - Sqrt[b])", {"a": 2, "b": 2}, lambda: 2 * sqrt(2)),
        ("1 + Sqrt[a-b]^3/(a-b)", {"a": 2, "b": 2}, lambda: 1),
        ("(Log[a] - Log[b])/(a-b)", {"a": "1e-80", "b": "1e-80"}, lambda: mpf(10) ** 80),
        ("(Sin[x] - x + x^3/6)/x^5", {"x": 0}, lambda: mpf(1) / 120),
    ],
)
def test_other_limits(text, parameters, expected):
    value = gm.evaluate(text, parameters)
    assert value.digits >= 15
    assert_series(value, [0, 0, expected()], value.digits)


def test_a_limit_may_be_zero_or_depend_on_the_parameter():
    for text in ("x Log[x]", "(A0[1+x] - (1+x) B0[0,0,1+x])/x^3"):
        value = gm.evaluate(text, {"x": 0})
        assert (list(value), value.digits >= 15) == ([0, 0, 0], True)
    assert [gm.evaluate("(a-1)/(a+b-2)", {"a": 1, "b": 1}, limit=name)[0] for name in "ab"] == [1, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{SLOPE}/(a-b)", "along a it diverges; along b it diverges"),
        ("(B0[a,0,1] - B0[1,0,1])/(a-1)", "along a it diverges"),
        ("1 + (b/10^20)^30/(a-1)", "along a it diverges"),
        ("1 + 1*^-60 Log[a-1]", "along a it diverges"),
        ("Abs[a-1]/(a-1)", "the two sides differ"),
        ("1/(a-a)", "no parameter moves it"),
    ],
)
def test_no_limit(text, cause):
    with pytest.raises(gm.SingularError, match=f"has no limit: .*{cause}"):
        gm.evaluate(text, {"a": 1, "b": 1})


def test_what_has_no_value_is_named():
    with pytest.raises(gm.SingularError, match=r"DB0\[4 m,m,m\]: Landau singularity"):
        gm.evaluate("1 + DB0[4 m,m,m]", {"m": 1})
    with pytest.raises(gm.SingularError, match=r"Log\[A0\[1\]\] has no Laurent series"):
        gm.evaluate("Log[A0[1]]")


def test_a_value_pickles_with_its_report_and_has_arithmetic():
    value = pickle.loads(pickle.dumps(gm.evaluate("B0[1,2,3] - B0[1,2,3.001] + A0[1]/10^9")))
    assert value.report.between == ("B0[1,2,3]", "B0[1,2,3.001]")
    assert (value * value).orders[-1] == -1
