"""SymPy's numbers go in, and values come out as its expressions."""

import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import golem_mp as gm
from golem_mp.compat import golem95, looptools
from golem_mp.kinematics import angle_product
from golem_mp.singularities import scan
from tests.support import assert_same, assert_series

sympy = pytest.importorskip("sympy")
I, Float, sqrt = sympy.I, sympy.Float, sympy.sqrt  # noqa: E741


def tadpole(mass2):
    """A0 = m² (1/ε + 1 − ln m²)."""
    return [0, mass2, mass2 * (1 - mpmath.log(mass2))]


def test_the_package_does_not_import_it():
    program = "import sys, golem_mp as gm; gm.Loop.from_s([[-2]]).integral() * 2; sys.exit('sympy' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (1 - I / 10, "1-1/10j"),
        (sympy.Rational(1, 3), "1/3"),
        (Float(0.1), "0.1"),
        (Float("0.1", 40), "0.1"),
        (Float("1e-400"), "1e-400"),
        (4.36 - 0.05 * I, "4.36-0.05j"),
        ((4.36 - 0.05 * I) ** 2, "(4.36-0.05j)^2"),
        ((1 + sqrt(2)) ** 2 - 2 * sqrt(2), "3"),
        (sympy.log(4) / sympy.log(2), "2"),
    ],
)
def test_rational_numbers_are_exact(number, text):
    assert gm.Loop.from_invariants([], [number]).s == gm.Loop.from_invariants([], [text]).s


@pytest.mark.parametrize(
    ("number", "truth"),
    [
        (sqrt(2) - I * sympy.pi, lambda: mpmath.sqrt(2) - 1j * mpmath.pi),
        (sympy.cos(1) + sympy.cbrt(2), lambda: mpmath.cos(1) + mpmath.cbrt(2)),
        (sympy.exp(sympy.EulerGamma) / 4, lambda: mpmath.exp(mpmath.euler) / 4),
        (2 + sympy.exp(-1000), lambda: 2 + mpmath.exp(-1000)),
    ],
)
def test_irrational_numbers_have_as_many_digits_as_are_asked_for(number, truth):
    with mpmath.workdps(1550):
        expected = tadpole(truth())
        assert_series(gm.Loop.from_invariants([], [number]).integral(digits=1500), expected, 1500)
        assert_series([looptools.A0(number, digits=1500)], expected[2:], 1499)
        one = gm.Loop.from_invariants([], [1]).integral(digits=1500)
        assert_series(number * one, [0, truth(), truth()], 1500)


def test_an_irrational_threshold_is_met_exactly():
    with pytest.raises(gm.SingularError):
        gm.Loop.from_invariants([(sqrt(2) + sympy.log(3)) ** 2], [2, sympy.log(3) ** 2]).coefficient("DB0")


def test_matrices_batches_scans_and_options():
    p = sympy.Matrix([sqrt(2), 0, 0, 1])
    value = gm.Loop.from_momenta([p, -p]).integral(digits=sympy.Integer(30))
    assert_series(value, [0, 1, 2 + mpmath.pi * 1j], 30)
    batch = gm.Batch.from_invariants(sympy.Matrix([[-sympy.E], [Float(-1)]]), mu2=sympy.E)
    assert np.allclose(batch.integral()[0], [2, 3], rtol=1e-8)
    assert len(scan({"invariants": ["x"], "masses2": [sympy.log(2), 1]}, {"x": (sympy.pi, 9, 3)}).points) == 3
    assert abs(abs(angle_product([sqrt(2), 1, 0, 1], [1, 0, 0, -1])) ** 2 - 2 * (mpmath.sqrt(2) + 1)) < 1e-14


@pytest.mark.parametrize("number", [sympy.log(2), sympy.E, sympy.EulerGamma], ids=str)
def test_a_scan_refuses_a_number_that_its_records_could_not_hold(number):
    path = {"invariants": ["x"], "masses2": ["a", "E"]}
    for start, a in ((number, 1), (0, number)):
        with pytest.raises(gm.InputError, match=r"cannot be written exactly in a record.*give it as a decimal"):
            scan(path, {"x": (start, 9, 3)}, parameters={"a": a, "E": 5})
    assert len(scan(path, {"x": (sympy.N(number, 50), 9, 3)}, parameters={"a": sqrt(2) - I, "E": 5})) == 3


@pytest.mark.parametrize("epsilon", [sympy.Rational(1, 5) + I / 7, sqrt(2) / 10])
def test_a_fixed_epsilon(epsilon):
    """B0(−4) = 4^−ε/(ε (1 − 2ε))."""
    value, x = gm.Loop.from_invariants([-4]).integral(epsilon=epsilon, digits=40), epsilon._to_mpmath(300)
    assert_series(value, [0, 0, 4**-x / (x * (1 - 2 * x))], 40)
    assert len(repr(value)) < 200


def test_golem95s_call_style_keeps_irrational_numbers():
    golem95.parametre.digits = 120
    golem95.initgolem95(2)
    try:
        with mpmath.workdps(140):
            expected = tadpole(mpmath.sqrt(2))
            assert_series([golem95.ga0(sqrt(2), 1, 0)], expected[2:], 119)
            tensor = np.empty((), object)
            golem95.ti1(tensor, sympy.root(2, 4))
            assert_series(tensor[()], expected, 120)
            golem95.s_mat[1, :] = golem95.s_mat[:, 1] = [-2 * sqrt(2), -sqrt(2)]
            golem95.preparesmatrix()
            at_rest = [x / mpmath.sqrt(2) for x in expected]  # B0(0; m², 0) = A0/m²
            assert_series(golem95.evaluate(lambda q, mu2: 1, [[0] * 4] * 2), at_rest, 120)
            golem95.s_mat[1, 2] = golem95.s_mat[2, 1] = 1e-16  # which the cuts put on shell
            with pytest.warns(gm.KinematicsWarning, match="put on shell"):
                golem95.preparesmatrix()
            assert_series(sqrt(4) * golem95.a20(golem95.s_null), [0, 2, 4 - mpmath.log(2)], 120)
    finally:
        golem95.exitgolem95()
        golem95.parametre.reset()


def test_numbers_on_either_side_of_values_eps_and_numerators():
    loop = gm.Loop.from_offsets([[3, 1, 0, 2], [0, 0, 0, 0]], [1, 4])
    vector = loop.tensor(1)
    expected = vector[0] * (1 - 0.1j) - vector[1] / 3 * (2 - gm.eps) + vector[3] * mpmath.pi

    def linear(k):
        return (1 - I / 10) * k[0] - sympy.Rational(1, 3) * k[1] * (Float(2) - gm.eps) + sympy.pi * k[3]

    assert_same(linear(vector), expected)
    assert_same(loop.integrate(linear), expected)
    assert_same(sympy.Integer(1) - vector[0], 1 - vector[0])


@pytest.mark.parametrize(
    ("number", "message"),
    [
        (sympy.Symbol("x") + 1, "has the symbol x"),
        (sympy.Symbol("eps"), "use golem_mp.eps"),
        (sympy.oo, "not finite"),
        (sympy.nan, "not finite"),
        (sympy.Function("f")(1), "cannot evaluate"),
        (sympy.exp(10**9), "past the limit"),
    ],
    ids=str,
)
def test_what_is_no_number_is_named(number, message):
    loop = gm.Loop.from_offsets([[0] * 4], [1])
    for use in (
        lambda: gm.Loop.from_invariants([number]),
        lambda: gm.Batch.from_invariants([[number]]),
        lambda: loop.integral(epsilon=number),
        lambda: loop.integral() * number,
        lambda: loop.integrate(lambda k: k[0] * number),
    ):
        with pytest.raises(gm.InputError, match=message):
            use()


def test_a_value_becomes_its_series_with_all_its_digits():
    value, eps = gm.Loop.from_invariants([0, 0, 2]).integral(digits=60), sympy.Symbol("eps")
    with mpmath.workdps(15):
        series = sympy.sympify(value)
    truth = sympy.series(sympy.exp(-eps * (sympy.log(2) - I * sympy.pi)) / (2 * eps**2), eps, 0, 1).removeO()
    difference = sympy.expand(series - truth.evalf(80))
    assert series.free_symbols == {eps}
    assert all(abs(difference.coeff(eps, n)) < 1e-60 for n in (-2, -1, 0))
    assert list(sympy.sympify(np.array([value, value]))) == [series, series]
    assert sympy.sympify(Fraction(1, 2) * gm.eps / (1 - gm.eps)).equals(eps / (2 - 2 * eps))


def test_stable_takes_its_numbers():
    result = gm.stable(lambda digits: [sqrt(2), sympy.N(sympy.pi, digits)], digits=30)
    assert f"{result:.5}" == "[1.4142, 3.1416]"
