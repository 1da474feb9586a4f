import cmath

import mpmath
import pytest
from gmpy2 import mpq

from golem_mp.masters.logarithms import dilog_of_ratio
from golem_mp.precision.backends.registry import make_arithmetic
from golem_mp.precision.exact import exact_complex
from tests.support import exported


def reference(z):
    """Independent of the Bernoulli series: −∫₀¹ ln(1 − z t) dt/t near the unit circle, else mpmath's sums."""
    if 0.7 < abs(z) < 1.45:
        return -mpmath.quad(lambda t: mpmath.log(1 - z * t) / t, [0, min(1, max(0.5, (1 / z).real)), 1])
    return mpmath.polylog(2, z) if abs(z) > 1e-10 else sum(z**n / n**2 for n in range(1, 9))


def assert_accurate(arithmetic, z, expected, side=-1):
    """Li₂ of an exact z, on the cut at z + i0 · side. The bound must hold, and the result be as good as rounding."""
    result = dilog_of_ratio(
        arithmetic, 1 - z, arithmetic.log(1 - z, side=(-1 if z.imag > 0 else 1) if z.imag else -side)
    )
    error = abs(exported(arithmetic.backend, result.value) - expected)
    assert error <= mpmath.mpf(2) ** float(result.error)
    assert error < abs(expected) * mpmath.mpf(2) ** (3.5 - arithmetic.backend.bits)


@pytest.mark.parametrize("radius", [1e-30, 1e-3, 0.45, 0.62, 1, 1.5, 2.1, 50, 1e30])
def test_round_the_plane(arithmetic, radius):
    for angle in (0.3, cmath.pi / 3, -1.7, 3):
        near = cmath.rect(radius, angle)
        with mpmath.workdps(56):
            assert_accurate(arithmetic, exact_complex(mpq(near.real), mpq(near.imag)), reference(mpmath.mpc(near)))


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("x", [1 + 2**-30, 1.5, 2, 7, 2**70])
def test_both_sides_of_the_cut(arithmetic, x, side):
    t = mpmath.mpf(x)
    inner = 1 - 1 / t
    small = mpmath.polylog(2, inner) if x < 3 else None
    # Li₂(1/x), directly or by reflection, keeps mpmath's series away from the unit circle.
    inverse = (
        mpmath.polylog(2, 1 / t) if small is None else mpmath.pi**2 / 6 - small + mpmath.log(t) * mpmath.log(inner)
    )
    expected = mpmath.pi**2 / 3 - mpmath.log(t) ** 2 / 2 - inverse + side * 1j * mpmath.pi * mpmath.log(t)
    assert_accurate(arithmetic, mpq(x), expected, side)
    assert_accurate(arithmetic, exact_complex(mpq(x), mpq(side, 10**100)), expected, -side)


def test_special_values(arithmetic):
    assert dilog_of_ratio(arithmetic, mpq(1), arithmetic.number(0)).value == 0
    assert_accurate(arithmetic, mpq(-1), -(mpmath.pi**2) / 12)
    assert_accurate(arithmetic, exact_complex(0, 1), 1j * mpmath.catalan - mpmath.pi**2 / 48)


def test_two_thousand_digits():
    arithmetic = make_arithmetic("mpfr", 6700)
    with arithmetic.backend.active(), mpmath.workprec(6800):
        expected = mpmath.pi**2 / 16 + 1j * (mpmath.catalan + mpmath.pi * mpmath.log(2) / 4)
        assert_accurate(arithmetic, exact_complex(1, 1), expected)
