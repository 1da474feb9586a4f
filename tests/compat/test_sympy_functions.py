"""The loop functions in SymPy, and SymPy's expressions in place of text."""

import pickle
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest

import golem_mp as gm
from golem_mp.singularities import scan
from tests.support import assert_same, assert_series

sympy = pytest.importorskip("sympy")
lf = pytest.importorskip("golem_mp.compat.sympy")
s, m, D = sympy.symbols("s m D")


def triangle(s, m2):
    return mpmath.log((mpmath.sqrt(1 - 4 * m2 / s) - 1) / (mpmath.sqrt(1 - 4 * m2 / s) + 1) + 0j) ** 2 / (2 * s)


def as_number(number):
    return mpmath.mpc(*(mpmath.mpf(part._mpf_) if part else 0 for part in number.as_real_imag()))


def test_evalf_has_its_digits():
    assert abs(as_number(lf.C0(0, 0, -3, 2, 2, 2).evalf(50)) / triangle(mpmath.mpf(-3), 2) - 1) < 1e-49
    above = lf.B0(s, 0, 0).evalf(50, subs={s: sympy.log(3)})
    assert abs(as_number(above) - (2 - mpmath.log(mpmath.log(3)) + mpmath.pi * 1j)) < 1e-49
    assert lf.B0(s, 0, 0).evalf() == lf.B0(s, 0, 0)


def test_evalf_of_a_small_finite_part_and_of_a_difference():
    small = sympy.Rational(1, 10**40)
    assert abs(as_number(lf.B0(small, 1, 1).evalf(30)) * 6 * 10**40 - 1) < 1e-29
    assert abs(as_number(((lf.B0(0, 2, 2) - lf.B0(0, 2, 2 + small)) / small).evalf(30)) - 0.25) < 1e-29
    assert lf.B0(0, 1, 1).evalf(30) == 0


@pytest.mark.parametrize("modules", [None, "numpy", "math", "mpmath", "sympy"])
def test_lambdify(modules):
    function = sympy.lambdify((s, m), s * lf.C0(0, 0, s, m**2, m**2, m**2), modules)
    assert complex(function(-3, 2)) == pytest.approx(complex(-3 * triangle(mpmath.mpf(-3), 4)), rel=1e-14)


def test_lambdify_takes_arrays_and_the_digits_of_mpmath():
    values = sympy.lambdify(s, lf.B0(s, 0, 0))(np.array([[-1.0, -0.1]]))
    assert values == pytest.approx(np.array([[2, 2 + np.log(10)]]), rel=1e-15)
    with mpmath.workdps(50):
        assert abs(sympy.lambdify(s, lf.B0(s / 3, 0, 0), "mpmath")(mpmath.mpf(-1)) - 2 - mpmath.log(3)) < 1e-48


def test_every_coefficient_has_a_function():
    assert lf.C0i("cc12", 1, 2, 3, 4, 5, 6) == lf.C12(1, 2, 3, 4, 5, 6)
    assert lf.B0i(sympy.Symbol("dbb0"), s, 1, 2) == pickle.loads(pickle.dumps(lf.DB0(s, 1, 2)))
    assert sympy.latex(lf.B00(s, 1, 2) ** 2) == r"B_{00}\left(s, 1, 2\right)^{2}"
    assert not hasattr(lf, "B2")
    with pytest.raises(TypeError, match="3 arguments"):
        lf.B0(1, 2)


def test_an_expression_stands_for_text():
    higgs = 2 * (4 - D) / (D - 2) * lf.B0(s, m**2, m**2) + (4 * m**2 - s) * lf.C0(0, 0, s, m**2, m**2, m**2)
    assert_series(gm.evaluate(higgs, {s: sympy.Integer(125) ** 2, "m": 173}), [0, 0, 0.1796257849342], 12)
    assert_same(gm.evaluate(lf.B0(0.1, 2.0, 3.0)), gm.evaluate("B0[1/10, 2, 3]"))


def test_names_and_functions_keep_their_meaning():
    odd, current, energy = sympy.symbols(r"m_{\mu} I E")
    expression = odd * sympy.E + current * sympy.I + energy * sympy.polylog(2, s) + sympy.Abs(s) ** sympy.Rational(1, 3)
    value = gm.evaluate(expression, {odd: 2, current: 3, energy: sympy.log(5), s: -sympy.sqrt(2)})
    root = mpmath.sqrt(2)
    assert_series(value, [0, 0, 2 * mpmath.e + 3j + mpmath.log(5) * mpmath.polylog(2, -root) + mpmath.cbrt(root)], 15)
    with pytest.raises(gm.InputError, match=r"no value: erf\[s\]"):
        gm.evaluate(sympy.erf(s), {s: 1})


def test_a_scan_takes_an_expression():
    found = scan(D * lf.B0(s * m, 0, 0), {s: (-2, -1, 2)}, parameters={m: sympy.E})
    assert_series(found[1].value, [0, 4, 2], 15)


def test_the_example_of_the_manual_runs():
    page = (Path(__file__).parents[2] / "docs" / "expressions.md").read_text(encoding="utf-8")
    *lines, last = re.search(r"```python\n(.*?)```", page, re.S)[1].splitlines()
    exec("\n".join(lines), names := {})
    assert_series(eval(last, names), [0, 0, 0.1796257849342], 12)


def test_diff_follows_the_chain_rule():
    from golem_mp.compat.sympy import B0, C0, DB0

    s, m = sympy.symbols("s m")
    assert abs((B0(s**2, 1, 2).diff(s) - 2 * s * DB0(s**2, 1, 2)).subs(s, 3).evalf(30, maxn=40)) < 1e-28
    mixed = C0(s, -1, sympy.Rational(3, 2), 1, 4, m).diff(m, s)
    assert abs(mixed.subs({s: 2, m: 2}).evalf(25) - sympy.Float("0.00286582989195500512701235", 25)) < 1e-22
    assert abs(sympy.lambdify((s, m), mixed)(2, 2) - 0.002865829891955005) < 1e-17
    assert_series(gm.evaluate(mixed, {s: 2, m: 2}), [0, 0, mpmath.mpf("0.00286582989195500512701235")], 15)
    assert sympy.latex(mixed).startswith(r"\partial_{1} \partial_{6} C_{0}")
