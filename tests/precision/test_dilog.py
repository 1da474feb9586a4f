import cmath

import mpmath
import pytest
from gmpy2 import mpq

from golem_mp.kinematics.exact import exact_complex
from golem_mp.precision.dilog import Dilogarithm
from golem_mp.precision.registry import make_backend
from tests.support import exported


def reference(z):
    """Independent of the Bernoulli series: −∫₀¹ ln(1 − z t) dt/t near the unit circle, else mpmath's sums."""
    if 0.7 < abs(z) < 1.45:
        return -mpmath.quad(lambda t: mpmath.log(1 - z * t) / t, [0, min(1, max(0.5, (1 / z).real)), 1])
    return mpmath.polylog(2, z) if abs(z) > 1e-10 else sum(z**n / n**2 for n in range(1, 9))


def assert_accurate(backend, result, expected):
    assert abs(exported(backend, result) / expected - 1) < mpmath.mpf(2) ** (3.5 - backend.bits)


@pytest.mark.parametrize("radius", [1e-30, 1e-3, 0.45, 0.62, 1, 1.5, 2.1, 50, 1e30])
def test_round_the_plane(arithmetic, radius):
    backend = arithmetic.backend
    for angle in (0.3, cmath.pi / 3, -1.7, 3):
        near = cmath.rect(radius, angle)
        z = backend.number(exact_complex(mpq(near.real), mpq(near.imag)))
        with mpmath.workdps(56):
            assert_accurate(backend, arithmetic.dilogarithm(z), reference(mpmath.mpc(near)))


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("x", [1 + 2**-30, 1.5, 2, 7, 2**70])
def test_both_sides_of_the_cut(arithmetic, x, side):
    backend, t = arithmetic.backend, mpmath.mpf(x)
    inner = 1 - 1 / t
    small = mpmath.polylog(2, inner) if x < 3 else None
    # Li₂(1/x), directly or by reflection, keeps mpmath's series away from the unit circle.
    inverse = (
        mpmath.polylog(2, 1 / t) if small is None else mpmath.pi**2 / 6 - small + mpmath.log(t) * mpmath.log(inner)
    )
    expected = mpmath.pi**2 / 3 - mpmath.log(t) ** 2 / 2 - inverse + side * 1j * mpmath.pi * mpmath.log(t)
    assert_accurate(backend, arithmetic.dilogarithm(backend.number(mpq(x)), side), expected)
    just_off = backend.number(exact_complex(mpq(x), mpq(side, 10**100)))
    assert_accurate(backend, arithmetic.dilogarithm(just_off, -side), expected)


def test_special_values(arithmetic):
    backend, pi, dilog = arithmetic.backend, mpmath.pi, arithmetic.dilogarithm
    assert dilog(backend.number(0)) == 0
    assert_accurate(backend, dilog(backend.number(1)), pi**2 / 6)
    assert_accurate(backend, dilog(backend.number(-1)), -(pi**2) / 12)
    assert_accurate(backend, dilog(backend.number(exact_complex(0, 1))), 1j * mpmath.catalan - pi**2 / 48)


def test_two_thousand_digits():
    backend = make_backend("mpfr", 6700)
    with backend.active(), mpmath.workprec(6800):
        result = Dilogarithm(backend)(backend.number(exact_complex(1, 1)))
        expected = mpmath.pi**2 / 16 + 1j * (mpmath.catalan + mpmath.pi * mpmath.log(2) / 4)
        assert_accurate(backend, result, expected)
