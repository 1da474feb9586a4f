"""The notations of FormCalc, FeynCalc, Package-X and Python, and what is wrong with a text."""

from fractions import Fraction

import mpmath
import pytest

import golem_mp as gm
from golem_mp.singularities import scan
from tests.support import assert_same, assert_series


@pytest.mark.parametrize(
    ("name", "invariants", "masses2", "spellings"),
    [
        ("A0", [], [4], "A0[4]; A0(4); A0i[aa0, 4]; PaVe[0, {}, {4}]; PVA[0, 2]; X`PVA[0, -2]"),
        ("A00", [], [4], "A00[4]; PaVe[0, 0, {}, {4}]; PVA[1, 2]"),
        ("B1", [3], [4, 9], "B1[3,4,9, BReduce -> False]; B0i[bb1,3,4,9]; PaVe[1,{3},{4,9}]; PVB[0,1,3,2,3]"),
        ("B001", [3], [4, 9], "B001(3, 4, 9); PaVe[0, 0, 1, {3}, {4, 9}]; PVB[1, 1, 3, 2, 3]"),
        ("DB0", [3], [4, 9], "DB0[3, 4, 9]; B0i[dbb0, 3, 4, 9]; FeynCalc`DB0[3, 4, 9]"),
        (
            "C0",
            [1, 2, 3],
            [4, 9, 1],
            "C0[1,2,3,4,9,1]; C0C(1,2,3,4,9,1); ScalarC0[1,2,3,2,3,1]; PVC[0,0,0,1,2,3,2,3,1]",
        ),
        (
            "C122",
            [1, 2, 3],
            [4, 9, 1],
            "C0i('cc122', 1,2,3,4,9,1); PVC[0,1,2,1,2,3,2,3,1]; PaVe(2,1,2,[1,2,3],[4,9,1]);"
            "PaVe[1,2,2,{1,2,3},{4,9,1}, PaVeAutoOrder -> True, PaVeOrderList :> {a, {b}}]",
        ),
        ("D0", [1, 2, 3, 4, 5, 6], [4, 9, 1, 16], "ScalarD0[1,2,3,4,5,6,2,3,1,4]; D0[1,2,3,4,5,6,4,9,1,16]"),
        ("D003", [1, 2, 3, 4, 5, 6], [4, 9, 1, 16], "PVD[1,0,0,1,1,2,3,4,5,6,2,3,1,4]"),
    ],
)
def test_loop_functions(name, invariants, masses2, spellings):
    expected = gm.Loop.from_invariants(invariants, masses2).coefficient(name)
    for text in spellings.split(";"):
        assert_same(gm.evaluate(text), expected)


def test_the_pentagon_of_rank_one():
    value = gm.evaluate("E0i[ee1, 0,0,0,0,0,-1,-2,-3,-4,-5, 1,1,1,1,1]")
    assert_series(value, [0, 0, mpmath.mpf("5.19750985905985e-3")], 14)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 x y - x (y + 1)(y - 1) + 2x", 12 - 16 + 4),
        ("1/2 x^2 y", 6),
        ("-x^2 + x^-1 y + 2^x^2", -4 + 1.5 + 16),
        ("x**y + 3 2^(1/2)^2", 8 + 3 * 2**0.25),
        ("1.5*^-3 + 1.5`20 + 2.`15.9*^2 + 0.25``30 + 1e1 + 1.d0", 212.7515),
        ("(* a (* nested *) comment *) x (* and\nanother *) + y  # and Python's", 5),
        ("```mathematica\nOut[12]//InputForm=\n x +\n\n  y\n  - 1;\n```", 4),
        ("amp = 12345\\\n   678*x", 24691356),
        ("I x + 2j + 1/4i + Complex[1, 2] + i", 6 + 6.25j),
        (r"\[ScriptD] + 2 \[Epsilon]/Epsilon + \[Alpha] + Dminus4/eps", 11),
        ('Den[y, x] + Pair[k[1], k[2]] SMP["m_W"] + F1 (x)', 1 + 77 + 26),
        ("sqrt(x**2) + log(exp(y)) + re(conjugate(1 + 1j)) + Log[2, 8] + 2 × 3 − Im[I]", 14),
        ("log(8, 2) + 10 ln(81, y) + 100 Log[x, 4]", 243),
        ("\ufeffx\\[Times]y +\\[IndentingNewLine]x\\[InvisibleTimes]y + Re[A0[1, a\\[Rule]b]]", 13),
        ("x^n + 0^(1/3) + (-8)^(n/6)", 8 + 8**0.5 * 1j),
    ],
)
def test_plain_text(text, expected):
    parameters = {"x": 2, "y": Fraction(3), "i": 5.0, "α": "7", "Pair[k[1],k[2]]": 7, 'SMP[ "m_W" ]': 11, "F1": 13}
    assert complex(gm.evaluate(text, parameters | {"n": "y"})[0]) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("x", [-3, -0.5, 0.5, 3, 2 + 1j, -2 - 1j, 2j, -2j])
def test_functions_on_and_off_their_cuts(x):
    with mpmath.workdps(30):
        up, down = (mpmath.mpc(x) + mpmath.mpc(0, tiny) for tiny in ("1e-25", "-1e-25"))
        expected = {"Ln[x, 2]": mpmath.log(up), "Ln[x, -3]": mpmath.log(down)}
        expected |= {"DiLog[x, 2]": mpmath.polylog(2, up), "DiLog[x, -3]": mpmath.polylog(2, down)}
        expected |= {f"Arc{name}[x]": getattr(mpmath, f"a{name}")(x) for name in ("sinh", "cosh", "cot", "coth")}
    for text, value in expected.items():
        assert complex(gm.evaluate(text, {"x": x})[0]) == pytest.approx(complex(value), rel=1e-14), text


@pytest.mark.parametrize("s", [-7, "1/2", 1, 4, 9, 20, 0])
@pytest.mark.parametrize("m0", [1, 2, "1 - I/10"])
def test_the_bubble_in_the_functions_of_package_x(s, m0):
    text = r"1/\[Epsilon] + Log[\[Micro]^2/m1^2] + 2 + DiscB[s, m0, m1] - (m0^2 - m1^2 + s)/(2 s) Log[m0^2/m1^2]"
    parameters = {"s": s, "m0": m0, "m1": 2, "mu2": 3}
    assert_same(gm.evaluate(text, parameters), gm.evaluate("PVB[0, 0, s, m0, m1]", parameters))


@pytest.mark.parametrize(
    ("derivative", "quotient"),
    [
        ("A0_d1[3]", "A0[3 + h] - A0[3]"),
        ("B1_d3(30, 4, 9)", "B1[30, 4, 9 + h] - B1[30, 4, 9]"),
        ("DB0_d1[3, 4, 9]", "DB0[3 + h, 4, 9] - DB0[3, 4, 9]"),
        ("C0_d2[1, 2, 3, 4, 5, 6]", "C0[1, 2 + h, 3, 4, 5, 6] - C0[1, 2, 3, 4, 5, 6]"),
        ("B0_d1_d2[3, 4, 9]", "DB0[3, 4 + h, 9] - DB0[3, 4, 9]"),
    ],
)
def test_a_derivative_is_the_limit_of_its_quotient(derivative, quotient):
    assert_same(gm.evaluate(derivative), gm.evaluate(f"({quotient})/h", {"h": 0}))


def test_a_symbol_that_looks_like_the_scale():
    text, parameters = r"A0[1] - Log[\[Mu]^2]", {"μ": 3}
    with pytest.warns(gm.GolemWarning, match=r"have mu2 = 1, whatever μ is: if it is the scale, give mu2 = μ\^2"):
        gm.evaluate(text, parameters)
    assert_series(gm.evaluate(text, parameters, mu2="μ^2"), [0, 1, 1], 15)


def test_parameters_are_formulas_too():
    chain = {f"Sub{n}": f"Sub{n - 1} + A0[m]" for n in range(1, 1500)} | {"Sub0": 0, "m": "(1, 0)"}
    assert_series(gm.evaluate("Sub1499", chain), [0, 1499, 1499], 15)


def test_a_line_without_an_operator_is_a_factor_with_a_warning():
    with pytest.warns(gm.GolemWarning, match="line 2, column 1: this line starts without an operator"):
        assert gm.evaluate("1 + 2\nx", {"x": 3})[0] == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a + b B0[s, a, m] + Mat[F1] + x", r"5 symbols have no value: a, b, s, m, Mat\[F1\]$"),
        ("1 +\n  2 * * 3", "line 2, column 7: a number, a name or"),
        ("1234\\\n5 + ]", "line 2, column 5: a number"),
        ("B0[1, 2,\n (3]", r"line 2, column 4: a \) is missing"),
        ("B0[1, 2, 3\n\n", r"line 1, column 11: a \] is missing"),
        ("x + (* open", "line 1, column 5: this comment is not closed"),
        ("x +\n C0[1, 2, 3]", "line 2, column 2: C0 takes 3 invariants and 3 masses, but has 3"),
        ("C0i[dd0, 1, 2, 3, 4, 5, 6]", "C0i takes an id such as cc0 first, not 'dd0'"),
        ("B0i[bb2, 1, 2, 3]", "unknown name 'B2'"),
        ("PaVe[3, {1}, {2, 3}]", "has no index 3"),
        ("B0_d4[1, 2, 3]", "an argument that B0 does not have"),
        ("PaVe[1, 2, 3]", "write PaVe"),
        ("PVB[-1, 0, 1, 2, 3]", "whole numbers"),
        ("PVB[0, 0, 1, 2, 3, Weights -> {2, 1}]", "Weights of PVB is not supported"),
        ("B0[{1}, 2, 3]", "has a list"),
        ("PolyLog[3, x]", "only polylogarithm"),
        ("Sqrt[1, 2]", "does not take 2 arguments"),
        ("1,5", "column 2: this comma"),
        ("15 625", "an operator such as . is missing"),
        ("x; x", "second expression"),
        ("x // Simplify", "column 4"),
        ("x/0", "divides by zero"),
        ("ComplexInfinity", "not a finite number"),
        ("", "line 1, column 1"),
        ("(" * 200 + "1" + ")" * 200, "nested past the limit of 100"),
        ("9^9^9", "past the limit"),
        ("Exp[10^9]", "too large"),
        ("A0[eps]", "cannot hold eps"),
        ("A0[1 + I]", r"A0\[1 \+ I\]: .*width"),
    ],
)
def test_bad_text(text, message):
    with pytest.raises(gm.InputError, match=message):
        gm.evaluate(text, {"x": 1})


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"x": "y", "y": "x"}, "in a circle"),
        ({"x": "y + z"}, "2 symbols have no value: y, z"),
        ({"x": "1 +"}, "x = '1 .': line 1, column 4"),
        ({"x": float("nan")}, "not finite"),
        ({"x": None}, "not a number"),
        ({"x": 1, "D": 4}, "it is 4 - 2 eps"),
        ({"x": 1, "Pi": 3}, "no symbol"),
        ({"x": 1, " x": 2}, "given twice"),
        ([1], "by name"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(gm.InputError, match=message):
        gm.evaluate("x", parameters)


def test_the_deepest_nesting_is_evaluated():
    assert gm.evaluate("1 - x (" * 99 + "1" + ")" * 99, {"x": -1})[0] == 100


def test_a_point_has_none_of_this():
    record = {"invariants": ["D"], "parameters": {"D": -1}, "values": [{"name": "B0"}]}
    assert_series(scan(record | {"mu2": "E"}, {"E": (1, 2, 2)})[0].value, [0, 1, 2], 15)
    for text in ("2 pi", "Log[2]", "B0(1, 2, 3)"):
        with pytest.raises(gm.InputError):
            gm.Loop.from_invariants([text])
