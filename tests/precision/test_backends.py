import mpmath
import numpy as np
import pytest
from gmpy2 import mpq

from golem_mp.precision.backends.registry import HARDWARE, make_backend
from golem_mp.precision.exact import exact_complex
from golem_mp.precision.half_line import HalfLineRule
from golem_mp.precision.laurent import Laurent, combine
from golem_mp.precision.tracked import Arithmetic
from tests.support import as_mpmath, assert_encloses, exported

ARGUMENTS = [
    exact_complex(mpq(a, 7) * mpq(10) ** e, mpq(b, 3) * mpq(10) ** e)
    for a, b in [(1, 0), (-9, 0), (2, 5), (-2, 1), (-8, -1), (0, -1), (7, mpq(1, 10**30))]
    for e in (-40, -3, 0, 25)
]


@pytest.mark.parametrize("function", ["sqrt", "log", "log1p"])
def test_functions_enclose_mpmath(arithmetic, function):
    with mpmath.workdps(150):
        together = getattr(arithmetic.vector(ARGUMENTS), function)()
        for n, z in enumerate(ARGUMENTS):
            expected = getattr(mpmath, function)(as_mpmath(z))
            assert_encloses(getattr(arithmetic.number(z), function)(), expected)
            assert_encloses(together[n], expected)


def test_log1p_keeps_a_tiny_argument(arithmetic):
    z = exact_complex(mpq(3, 10**25), mpq(-1, 7 * 10**25))
    result = exported(arithmetic.backend, arithmetic.number(z).log1p().value)
    assert abs(result / mpmath.log1p(as_mpmath(z)) - 1) < mpmath.mpf(2) ** (3 - arithmetic.backend.bits)


def test_conversion_uses_every_bit(arithmetic):
    backend, z = arithmetic.backend, exact_complex(mpq(-1, 3), mpq(10**30, 7))
    result, expected = exported(backend, backend.number(z)), as_mpmath(z)
    for ours, theirs in ((result.real, expected.real), (result.imag, expected.imag)):
        assert abs(ours / theirs - 1) <= mpmath.mpf(2) ** -backend.bits


def test_long_double_reports_the_platforms_precision():
    assert HARDWARE["longdouble"].bits == np.finfo(np.longdouble).nmant + 1


def test_cancellation_shows_in_the_bound(arithmetic):
    small = mpq(1, 3 * 10**9)
    difference = (arithmetic.number(mpq(1, 7) + small) - mpq(1, 7)) / small
    assert_encloses(difference, 1, lost_bits=34)
    assert difference.error > 25 - arithmetic.backend.bits


def test_a_divisor_that_may_be_zero_leaves_no_digit(arithmetic):
    lost = arithmetic.number(1 + mpq(1, 10**70)) - 1
    assert (1 / lost).error == lost.log().error == np.inf


@pytest.mark.parametrize("name", ["mpfr", "mpmath"])
def test_sizes_and_phases_beyond_the_range_of_doubles(name):
    arithmetic = Arithmetic(make_backend(name, 100))
    with arithmetic.backend.active():
        z = arithmetic.vector([exact_complex(0, mpq(2) ** 5000), -(mpq(2) ** -5000), 0, exact_complex(1, 1)])
        assert z.log2_modulus.tolist() == pytest.approx([5000, -5000, -np.inf, 0.5])
        assert z.phase.tolist() == pytest.approx([np.pi / 2, np.pi, 0, np.pi / 4])
        assert (z - z).log2_modulus.tolist() == [-np.inf] * 4


def test_hardware_overflow_and_underflow_are_errors():
    arithmetic = Arithmetic(HARDWARE["float64"])
    with arithmetic.backend.active():
        huge, tiny = arithmetic.number(mpq(10) ** 200), arithmetic.number(mpq(10) ** -200)
        assert (1 / (huge * huge)).error == np.inf
        assert (tiny * tiny * huge).error > np.log2(1e-200)


def test_series_of_any_length_divide_by_polynomials(arithmetic):
    ones = Laurent.of(0, [arithmetic.number(1)] * 7)  # 1/(1 − ε)
    result = combine([([1, -1], ones)], range(-1, 6), divisor=[0, 1, -2])  # 1/(ε (1 − 2ε))
    for n in range(7):
        assert_encloses(result.coefficients[n, 0], 2**n)
    with pytest.raises(IndexError, match="not known far enough"):
        combine([([1], ones)], range(-1, 7), divisor=[0, 1])


@pytest.mark.parametrize("ratio", [3, 10**4, 10**50])
def test_half_line_rule_across_a_hierarchy(arithmetic, ratio):
    """∫ dx/((x + 1)(x + b)) = ln b/(b − 1); with a further 1/√x it is π/(√b (1 + √b))."""
    rule = HalfLineRule(arithmetic, [0, np.log2(float(ratio))], np.pi / 2)
    x, b = rule.nodes, mpmath.mpf(ratio)
    plain = mpq(ratio) / ((x + 1) * (x + mpq(ratio)))
    assert_encloses(rule.integrate(plain), b * mpmath.log(b) / (b - 1))
    assert_encloses(rule.integrate(plain / x.sqrt()), mpmath.pi / (1 + b**-0.5))
    assert len(x.value) < 4 * arithmetic.backend.bits


def test_half_line_rule_notices_a_pole_that_it_was_not_told_of(arithmetic):
    rule = HalfLineRule(arithmetic, [0], np.pi / 2)
    pole = exact_complex(1, mpq(1, 2))
    shifted = rule.nodes - pole
    assert rule.integrate(1 / (shifted * shifted)).error > -arithmetic.backend.bits / 2
