import itertools
import math
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.kinematics import (
    angle_product,
    epsilon_tensor,
    polarisation,
    rambo,
    repaired_momenta,
    scalar_product,
    square_product,
)
from tests.support import PAPER_HEXAGON
from validation.references import to_mpc

METRIC = np.diag([1, -1, -1, -1])
PAULI = [np.array(m) for m in ([[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]])]
GAMMA = [np.kron(PAULI[2], np.eye(2)), *(np.kron(1j * PAULI[1], sigma) for sigma in PAULI)]
GAMMA5 = 1j * GAMMA[0] @ GAMMA[1] @ GAMMA[2] @ GAMMA[3]


def light_like(a, b, c, scale):
    return [scale * x for x in (a * a + b * b + c * c, 2 * a * b, 2 * a * c, a * a - b * b - c * c)]


# Small integers often give momenta along ±z, and parallel ones.
small = st.integers(-2, 3)
momenta = st.builds(light_like, small, small, small, st.sampled_from([1, -1, 3, -7])).filter(any)


def angle(p, q):
    return angle_product(p, q, digits=60)


def square(p, q):
    return square_product(p, q, digits=60)


def dot(p, q):
    return p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3]


def close(left, right, tolerance=1e-50):
    return abs(left - right) <= tolerance


@given(momenta, momenta)
def test_products_square_to_the_invariant(p, q):
    assert close(angle(p, q) * square(q, p), 2 * dot(p, q))
    assert scalar_product(p, q) == dot(p, q)
    assert angle(p, q) == -angle(q, p)
    assert close(square(p, q), np.sign(p[0] * q[0]) * angle(q, p).conjugate())
    if p[0] > 0:
        assert close(angle([-x for x in p], q), 1j * angle(p, q))


def test_phases_are_the_textbook_ones():
    """⟨ij⟩ = √(i− j+) exp(iφ_i) − √(i+ j−) exp(iφ_j)."""
    expected = mpmath.sqrt(5 * 25) * mpmath.expj(mpmath.atan2(4, 3)) - mpmath.sqrt(5 * 1) * mpmath.expj(mpmath.pi / 2)
    assert close(angle([5, 3, 4, 0], [13, 0, 5, 12]), expected)
    assert angle([1, 0, 0, -1], [1, 0, 0, 1]) == 2


@given(momenta, momenta, momenta, momenta)
def test_schouten(p, q, r, s):
    for product in (angle, square):
        assert close(product(p, q) * product(r, s) + product(p, r) * product(s, q), -product(p, s) * product(q, r))


@given(momenta, momenta, momenta, momenta)
def test_trace_with_gamma5(p, q, r, s):
    slashed = [sum(x * gamma for x, gamma in zip(METRIC @ k, GAMMA, strict=True)) for k in (p, q, r, s)]
    trace = complex(np.trace(GAMMA5 @ np.linalg.multi_dot(slashed)))
    assert trace == 4j * epsilon_tensor(p, q, r, s)
    plus = square(p, q) * angle(q, r) * square(r, s) * angle(s, p)
    minus = angle(p, q) * square(q, r) * angle(r, s) * square(s, p)
    assert close(plus - minus, trace)


def test_epsilon_tensor_of_the_axes():
    assert epsilon_tensor(*np.eye(4, dtype=int)) == 1
    assert epsilon_tensor(*np.eye(4, dtype=int)[[1, 0, 2, 3]]) == -1


@pytest.mark.parametrize("seed", range(3))
def test_momentum_conservation(seed):
    legs = rambo(4, seed=seed).momenta
    for p, q in itertools.combinations(legs, 2):
        assert close(sum(angle(p, k) * square(k, q) for k in legs), 0)


@given(momenta, momenta)
def test_polarisations_are_complete(p, r):
    assume(dot(p, r))
    plus, minus = (polarisation(p, helicity, r, digits=60) for helicity in (1, "-"))
    assert all(close(dot(e, k), 0) for e in (plus, minus) for k in (p, r, e))
    assert close(scalar_product(plus, minus, digits=60), -1)
    for mu, nu in itertools.product(range(4), repeat=2):
        gauge = mpmath.mpf(p[mu] * r[nu] + r[mu] * p[nu]) / dot(p, r)
        assert close(plus[mu] * minus[nu] + minus[mu] * plus[nu], gauge - int(METRIC[mu, nu]))
        assert close(plus[mu].conjugate(), minus[mu])


@given(momenta, momenta, momenta)
def test_polarisations_have_the_phases_of_the_spinors(p, r, k):
    assume(dot(p, r))
    root = mpmath.sqrt(2)
    assert close(dot(polarisation(p, 1, r, digits=60), k), angle(r, k) * square(k, p) / (root * angle(r, p)))
    assert close(dot(polarisation(p, -1, r, digits=60), k), angle(p, k) * square(k, r) / (root * square(p, r)))


def test_default_gauge():
    vector = polarisation([2, 0, 0, 2], "+", backend="float64")
    assert vector.dtype == np.complex128
    assert np.allclose(vector, np.array([0, 1, -1j, 0]) / math.sqrt(2), rtol=0, atol=1e-15)
    assert polarisation([-13, 3, 4, 12], -1)[0] == 0


@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 1, 0), (2, 3, 5)])
def test_nearly_collinear_momenta_keep_their_digits(backend, direction):
    a, b, c = direction
    tiny = Fraction(1, 10**40)
    p, q = light_like(a, b, c, 1), light_like(a + tiny, b - tiny, c + tiny, -1)
    exact = 2 * dot(p, q)
    invariant = mpmath.mpf(exact.numerator) / exact.denominator
    digits = {"float64": 15, "longdouble": np.finfo(np.longdouble).precision}.get(backend, 60)
    options = {"backend": backend, "digits": digits}
    product = to_mpc(angle_product(p, q, **options)) * to_mpc(square_product(q, p, **options))
    assert close(product / invariant, 1, 10.0**-digits)
    assert close(2 * to_mpc(scalar_product(p, q, **options) + 0j) / invariant, 1, 10.0**-digits)


def test_number_types():
    p, q = [5, 3, 4, 0], [1, 0, 0, 1]
    assert type(scalar_product(p, q, backend="float64")) is np.float64
    assert type(angle_product(p, q, backend="float128")) is np.clongdouble
    assert type(scalar_product(p, q, backend="mpfr")) is mpmath.mpf
    assert scalar_product(["1j", 0, 0, 0], q) == 1j
    # What a double cannot hold comes as an mpmath number.
    assert close(angle_product(p, q, backend="float64", digits=55), angle(p, q))
    assert close(scalar_product(["1e400", 0, 0, 0], q, backend="float64") / mpmath.mpf("1e400"), 1, 1e-15)


@pytest.mark.parametrize("dps", [5, 15])
def test_callers_precision_is_neither_read_nor_changed(backend, dps):
    def results():
        p, _, q, r, s = rambo(3, seed=1).momenta
        options = {"digits": 50, "backend": backend}
        products = [product(p, q, **options) for product in (angle_product, square_product, scalar_product)]
        massive = rambo(3, seed=1, energy=9, masses2=[1, 2, 3])
        return [*products, *polarisation(q, 1, r, **options), epsilon_tensor(p, q, r, s, **options), massive]

    with mpmath.workdps(dps), gmpy2.context(precision=9, round=gmpy2.RoundUp):
        ours = results()
        assert (mpmath.mp.dps, gmpy2.get_context().precision) == (dps, 9)
    assert ours == results()


def test_floats_are_put_on_the_light_cone():
    p, q = [1, math.sin(1), 0, math.cos(1)], [-2.0, 2 * math.sin(math.pi), 0.0, -2 * math.cos(math.pi)]
    assert close(angle(p, q) * square(q, p), 2 * dot(p, q), 1e-15)
    soft = [1e-3, 1e-3 * math.sin(1) + 1e-16, 0, 1e-3 * math.cos(1)]
    assert close(polarisation(soft, 1)[2], polarisation(p, 1)[2], 1e-12)


def test_the_papers_decimals():
    with pytest.warns(gm.KinematicsWarning, match="to make it light-like"):
        rough = angle(*PAPER_HEXAGON[2:4])
    with pytest.warns(gm.KinematicsWarning, match="moved"):
        legs = repaired_momenta(PAPER_HEXAGON)
    with pytest.warns(gm.KinematicsWarning):
        assert gm.Loop.from_momenta(PAPER_HEXAGON).s == gm.Loop.from_momenta(legs).s
    assert close(angle(*legs[2:4]), rough, 1e-7)
    assert close(sum(angle(legs[0], k) * square(k, legs[3]) for k in legs), 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: angle_product(p, [2, 0, 0, 1]), r"q must be light-like, but q\^2 = 3"),
        (lambda p: square_product([1.0, 0, 0, 0.99999], p), "p must be light-like"),
        (lambda p: angle_product(p, [0, 1, "1j", 0]), "q has a complex component"),
        (lambda p: scalar_product(p, [1, 2, 3]), "q must have the 4 components"),
        (lambda p: epsilon_tensor(p, p, [1, "x", 0, 0], p), "component x of r"),
        (lambda p: polarisation(p, 0), "helicity = 0"),
        (lambda p: polarisation(p, [1]), "helicity = "),
        (lambda p: scalar_product(p, p, digits=0), "digits = 0"),
        (lambda p: angle_product(p, p, backend="quad"), "unknown backend"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(gm.InputError, match=message):
        call([1, 0, 0, 1])


def test_degenerate_momenta():
    assert angle([0, 0, 0, 0], [1, 0, 0, 1]) == 0
    with pytest.raises(gm.SingularError, match="parallel"):
        polarisation([1, 0, 0, 1], 1, [-2, 0, 0, -2])
    with pytest.raises(gm.SingularError, match="p is zero"):
        polarisation([0, 0, 0, 0], 1)
