import cmath
import itertools
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import assume, example, given
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.kinematics.faces import Centre, Geometry
from golem_mp.kinematics.point import from_invariants
from golem_mp.masters.formula_choice import Masters
from golem_mp.masters.one_and_two_point import bubble, tadpole
from golem_mp.precision.backends.registry import make_backend
from golem_mp.precision.tracked import Arithmetic
from tests.support import as_mpmath, assert_encloses, assert_series, exported, invariants, loops


def r_gamma(e):
    return mpmath.gamma(1 + e) * mpmath.gamma(1 - e) ** 2 / mpmath.gamma(1 - 2 * e)


@pytest.mark.parametrize("k", [-2, 0, 3])
def test_tadpole_to_higher_orders(arithmetic, k):
    mass2 = mpmath.mpf(5) / 3
    series = tadpole(arithmetic, mpq(5, 3), mpq(2), k, range(-1, 3))

    def times_eps(e):
        return e * mpmath.gamma(e - k) * mass2**k * (mass2 / 2) ** -e / r_gamma(e)

    for n, expected in enumerate(mpmath.taylor(times_eps, 0, 3, singular=True)):
        assert_encloses(series.coefficients[n, 0], expected)


@pytest.mark.parametrize("masses2", [(1, 1), (1, 4), (-2, 3), ("1-2j", "5-1/9j"), ("-1-1j", 2), ("3-7j", "1/9")])
@pytest.mark.parametrize("square", [-30, "-1/3", "1/2", 2, 3, 5, "17/2", 40])
def test_bubble_against_direct_integration(arithmetic, masses2, square):
    """Real masses get their −iδ from a contour that bends away from the zeros of R²."""
    s = from_invariants([square], masses2).s
    e0, h, e1 = (-complex(as_mpmath(entry)) / 2 for entry in (s[0][0], s[0][1], s[1][1]))
    p = e0 + e1 - 2 * h
    bend = 0 if e0.imag or e1.imag else 1 / (4 * abs(p) + 4)

    def integral(power):
        def integrand(t):
            slope = 2 * (p * t + h - e0).real
            x = t - 1j * bend * t * (1 - t) * slope
            dx = 1 - 1j * bend * ((1 - 2 * t) * slope + t * (1 - t) * 2 * p.real)
            r2 = p * x * x + 2 * (h - e0) * x + e0
            return dx * cmath.log(r2 - 1e-40j) ** power / r2

        return mpmath.fp.quad(integrand, [n / 50 for n in range(51)])

    series = bubble(arithmetic, s, mpq(1), through=1).coefficients
    for power in (0, 1):
        result = exported(arithmetic.backend, series.value[power, 0])
        assert abs(result - (-1) ** power * integral(power)) < 1e-7
        assert series.error[power, 0] < 14 - arithmetic.backend.bits


@pytest.mark.parametrize("sign", [1, -1])
def test_one_mass_bubble_on_either_side_of_its_shell(backend, sign):
    """C0(0, 0, p²; 0, 0, 1) = [−ln y/ε + Li₂(p²) + ln² y]/p², with y = 1 − p² far below any rounding."""
    y = Fraction(7 * sign, 10**56)
    value = gm.Loop.from_invariants([0, 0, 1 - y], [0, 0, 1]).integral(backend=backend, digits=12)
    log = -mpmath.log(abs(mpmath.mpf(y.numerator) / y.denominator)) + (sign < 0) * 1j * mpmath.pi
    assert_series(value, [0, log, mpmath.pi**2 / 6 + log**2], 12)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_tiny_leg_costs_the_four_mass_box_no_digits(sign):
    tiny = gm.Loop.from_invariants([f"{sign}e-9000", 2, 3, 5, 19, -7]).integral(6)
    assert_series(tiny, gm.Loop.from_invariants([0, 2, 3, 5, 19, -7]).integral(6), 15)
    assert tiny.report.attempts[-1].bits < 200


@pytest.mark.parametrize("squares", list(itertools.permutations(["1e-20", 2, -3])))
def test_a_tiny_leg_costs_the_massless_triangle_no_digits(squares):
    assert gm.Loop.from_invariants(squares).integral(backend="float64", escalate=False).digits >= 13


def closed_form_and_ray(squares, backend):
    kinematics = from_invariants(squares)
    geometry = Geometry(kinematics.s, kinematics.mu2)
    face = geometry.whole
    if not (isinstance(geometry[face].shape, Centre) and geometry[face].det_s):
        return None
    arithmetic = Arithmetic(make_backend(backend, 90))
    with arithmetic.backend.active():
        methods = Masters(arithmetic, geometry), Masters(arithmetic, geometry, prefers_ray=True)
        closed, ray = (method.master(face, range(1)).coefficients[0, 0] for method in methods)
        difference = closed - ray
        assert difference.log2_modulus <= difference.error < closed.log2_modulus - 20
    return closed


def test_massless_closed_forms_meet_the_ray_for_all_signs_and_zeros():
    checked = 0
    for log2_moduli in ((3, 5, 2, 7, 11, 4), (3, 1, 2, 1, 17, 9)):
        for signs in itertools.product((1, -1, 0), repeat=6):
            squares = [sign * log2_modulus for sign, log2_modulus in zip(signs, log2_moduli, strict=True)]
            checked += closed_form_and_ray(squares, "float64") is not None
    assert checked > 1000


@given(st.sampled_from([3, 6]).flatmap(lambda n: st.lists(invariants, min_size=n, max_size=n)))
@example([0, 7, 7, 0, -9, 28])  # the box holds a triangle with det G = 0
def test_massless_closed_forms_meet_the_ray(backend, squares):
    assume(closed_form_and_ray(squares, backend) is not None)


def simplex_integral(s, power, labels):
    """∫ dz δ(1 − Σ z) z_labels (R²)^power, by a product Gauss–Legendre rule."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    z, rest, measure = [], np.ones(()), np.ones(())
    for _ in range(len(s) - 1):
        z = [part[..., None] for part in z] + [rest[..., None] * (1 + nodes) / 2]
        measure, rest = (measure * rest)[..., None] * weights / 2, rest[..., None] * (1 - nodes) / 2
    z.append(rest)
    r2 = sum(-complex(as_mpmath(s[i][j])) / 2 * z[i] * z[j] for i in range(len(s)) for j in range(len(s)))
    for label in labels:
        measure = measure * z[label - 1]
    return (measure * r2**power).sum()


@given(loops(3, 4), st.lists(st.integers(1, 3), max_size=3), st.lists(st.integers(2, 9), min_size=4, max_size=4))
def test_wide_resonances_against_direct_integration(narrow, labels, widths):
    """Widths as large as the invariants make the integrand smooth, and put −ρ anywhere in the plane."""
    legs = narrow.legs
    s = [[as_mpmath(narrow.s[i][j]) / 2 + 1j * (widths[i] + widths[j]) for j in range(legs)] for i in range(legs)]
    loop = gm.Loop.from_s([[complex(entry) for entry in row] for row in s], exact=True)
    value = loop.integral(2 * legs - 2, labels, backend="float64", digits=10)
    assert_series(value, [0, 0, (-1) ** legs * simplex_integral(loop.s, -1, labels)], 9)


@given(loops(), st.lists(st.integers(1, 2), max_size=2))
def test_a_vanishing_width_is_the_i_delta(loop, labels):
    """Degenerate rules and real branches at the point, against the generic complex case beside it."""
    dim = 2 * loop.legs - 2 + 2 * (loop.legs < 4)
    rows = enumerate(loop.s)
    beside = [[as_mpmath(x) + 1e-18j * (3 + (i + j) ** 2 + i * j) for j, x in enumerate(row)] for i, row in rows]
    value = loop.integral(dim, labels, digits=8)
    expected = gm.Loop.from_s(beside, mu2=loop.mu2, exact=True).integral(dim, labels, digits=8)
    # An empty row or an empty triangle is infrared-divergent even in six dimensions, and a width would hide the pole.
    triangles = itertools.combinations(range(loop.legs), 3)
    assume(all(map(any, loop.s)) and all(any(loop.s[i][j] for i in t for j in t) for t in triangles))
    assert_series(value, expected, 6)
