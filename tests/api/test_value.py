import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest

import golem_mp as gm
from golem_mp import eps
from tests.support import assert_series
from validation.collisions import collision


def triangle(**options):
    """C0(0, 0, −2) = −2^−ε/(2ε²)."""
    return gm.Loop.from_invariants([0, 0, -2]).integral(**options)


def expected():
    log = mpmath.log(2)
    return [-mpmath.mpf(1) / 2, log / 2, -(log**2) / 4]


def test_arithmetic_keeps_its_digits_whatever_the_callers_precision():
    a, b, c = expected()
    with mpmath.workdps(5):
        value = triangle(digits=60)
        result = ((4 - 2 * eps) * value / 3 + 1 - value * Fraction(1, 7)) * 2j
        coefficients = list(result)
    assert result.digits >= 60
    factor = mpmath.mpf(4) / 3 - mpmath.mpf(1) / 7
    truth = [2j * x for x in (factor * a, factor * b - 2 * a / 3, factor * c - 2 * b / 3 + 1)]
    assert_series(coefficients, truth, result.digits)


def test_eps_shifts_the_orders():
    a, b, c = expected()
    value = triangle(digits=30)
    assert_series(eps * value, [0, a, b], 30)
    assert_series(value / (1 - eps), [a, a + b, a + b + c], 30)
    assert list(0 * value) == list(eps**3 * value) == [0, 0, 0]
    assert_series(eps**2 - value + 2, [-a, -b, 2 - c], 30)
    assert (value / eps).orders == range(-3, 0)
    assert (value / eps)[-3] == a
    assert value[-5] == 0
    with pytest.raises(IndexError, match="not known"):
        (value / eps)[0]
    with pytest.raises(IndexError, match="not known"):
        value[1]


@pytest.mark.parametrize("factor", [3, 3.0, np.float64(3), np.int32(3), mpmath.mpf(3), gmpy2.mpfr(3), 3 + 0j, "6/2"])
def test_any_number_scales_from_either_side(factor):
    value = triangle()
    for result in (factor * value, value * factor, value / factor * 9, (factor * eps**0) * value):
        assert_series(result, [3 * x for x in expected()], 15)


def test_mpmaths_constants_are_not_cut_to_the_callers_digits():
    with mpmath.workdps(15):
        result = triangle(digits=60) * mpmath.pi
    assert_series(result, [x * mpmath.pi for x in expected()], 60)


def test_cancellation_costs_digits():
    value = triangle(digits=30)
    rest = value * (1 + Fraction(1, 10**25)) - value
    assert value.digits - 27 <= rest.digits <= value.digits - 25
    assert_series(rest, [x / 10**25 for x in expected()], rest.digits)
    assert (value - value).digits == 0
    assert (value + triangle(backend="float64")).digits < 16


def test_types_follow_the_named_backend():
    assert type(triangle()[0]) is mpmath.mpc
    hardware = triangle(backend="float64")
    assert type((2 * hardware - hardware)[0]) is np.complex128
    assert type((hardware + triangle())[0]) is mpmath.mpc
    assert_series(hardware * 10**400, [x * 10**400 for x in expected()], 12)


def test_what_is_not_arithmetic_is_refused():
    value = triangle()
    for operation in (lambda: value / value, lambda: value + None, lambda: 1 / value, lambda: value[0:1]):
        with pytest.raises(TypeError):
            operation()
    with pytest.raises(ZeroDivisionError):
        value / (eps - eps)
    with pytest.raises(gm.InputError, match="not finite"):
        value * float("nan")


def test_printing_shows_good_digits_only():
    assert f"{triangle():.4}" == "(-5.000e-1)/eps^2 + (3.466e-1)/eps - 1.201e-1"
    value = gm.Loop.from_invariants([3]).integral(backend="float64")
    assert f"{value:.3}" == "(1.00)/eps + (9.0e-1 + 3.14j)"
    assert str(value) == f"{value:.99}"
    assert len(str(value).split()[-1]) == len("3.j)") + value.digits - 1


def test_a_notebook_shows_a_formula_with_the_printed_digits():
    value = gm.Loop.from_invariants([3]).integral(backend="mpfr", digits=4) * Fraction(1, 10)
    real, imag = str(value).removesuffix("e-1j)").split("(")[-1].split("e-2 + ")
    one = f"{1:.{value.digits - 1}f}"
    assert value._repr_latex_() == (
        rf"$({one} \times 10^{{-1}})\,\varepsilon^{{-1}} + ({real} \times 10^{{-2}} + {imag} \times 10^{{-1}}\,i)"
        r" + O(\varepsilon)$"
    )
    assert (value * value)._repr_latex_().endswith(r"\varepsilon^{-1} + O(\varepsilon^{0})$")
    assert triangle(epsilon="-1/3")._repr_latex_().endswith(r" \quad (\varepsilon = -1/3)$")
    assert (value - value)._repr_latex_() == r"$\text{(no good digit)}$"


def test_loops_and_values_pickle(backend):
    loop = gm.Loop.from_invariants([1, 2, 30], [1, "2-1j", 0], mu2="1/3")
    value = loop.integral(backend=backend)
    copy, loop_copy, polynomial = pickle.loads(pickle.dumps((value, loop, 1 - eps)))
    assert (list(copy), copy.digits, copy.error) == (list(value), value.digits, value.error)
    assert (copy.report, copy.report.indicators) == (value.report, value.report.indicators)
    assert list(loop_copy.integral(backend=backend) * polynomial) == list(value * (1 - eps))


def test_no_setting_of_the_caller_is_read_or_changed(backend):
    def compute():
        loop = gm.Loop.from_invariants([1, 1, 1, 1, 9.0, "-4.9999"], [0, 0, "1e-9", 0])
        value = loop.form_factor("A4,3", (1, 2, 2), backend=backend, digits=14) * 0.1
        return [repr(x) for x in value], str(value), value.error

    usual = compute()
    odd = gmpy2.context(precision=7, round=gmpy2.RoundUp, emax=20, emin=-20, trap_inexact=True, trap_divzero=True)
    with odd, np.errstate(all="raise"):
        before = repr(gmpy2.get_context()), np.geterr(), mpmath.mp.prec
        assert compute() == usual
        assert (repr(gmpy2.get_context()), np.geterr(), mpmath.mp.prec) == before


def test_threads_at_different_precisions():
    momenta = collision(random.Random(2), 5)
    shared = gm.Loop.from_momenta(momenta)

    def compute(n):
        loop = shared if n % 2 else gm.Loop.from_momenta(momenta)
        return loop.form_factor("A5,3", (1, 2, 4), digits=10 + 7 * n, backend=("mpfr", "mpmath")[n % 3 == 0])

    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(compute, range(8)))
    for n, value in enumerate(values[:-1]):
        assert_series(value, values[-1], 10 + 7 * n)
