import itertools
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp import dirac
from golem_mp.api.numerators import called
from golem_mp.dirac import dot, gamma, gamma5, propagator, slash, trace

vectors = st.lists(st.integers(-9, 9), min_size=4, max_size=4).map(np.array)
MOMENTA = [[13, 3, 4, 12], [7, 1, -2, 3], [5, 0, 0, -5], [5, 0, 0, -3], [3, 0, 0, 2], [2, 0, 0, 0], [5, 3, 0, 0]]
HIGGS = [[250, 0, 0, -250], [250, 0, 0, 250], [-500, 0, 0, 0]]
N = 4 - 2 * gm.eps


def vanishes(numerator):
    """Term by term. Where roots cancel, that takes their digits."""
    symbols = called(numerator)
    return not symbols.parts or not symbols.number(8)


def agree(value, expected, digits):
    with mpmath.workdps(digits + 10):
        return abs(value - expected()) < abs(value) * mpmath.mpf(10) ** -digits


@settings(max_examples=5, phases=[Phase.generate])
@given(vectors, vectors, vectors, vectors)
def test_traces_in_n_dimensions(a, b, c, d):
    def of_four(k):
        p, q, r, s = k + a, 2 * k + b, c, d - k
        pairs = dot(p, q) * dot(r, s) - dot(p, r) * dot(q, s) + dot(p, s) * dot(q, r)
        return trace(*map(slash, (p, q, r, s))) - 4 * pairs

    assert vanishes(of_four)
    assert vanishes(lambda k: trace(slash(k + a), slash(k), slash(b)))
    assert vanishes(lambda k, mu2: dot(k, k) - dot(k, k, dim=4) + mu2)
    assert vanishes(lambda k: trace(slash(k, dim=4), slash(k)) - 4 * dot(k, k, dim=4))
    # γ⁰ γ¹ γ² γ³ = −i γ5, and a slash lowers three of these indices.
    assert trace(*map(slash, (a, b, c, d)), gamma5) == 4 * gm.I * round(np.linalg.det([a, b, c, d]))
    assert trace(*map(gamma, range(4)), gamma5) == -4 * gm.I


@settings(max_examples=2, phases=[Phase.generate])
@given(vectors, vectors, vectors)
def test_contractions(a, b, c):
    def identities(k):
        p, q, r, g, h = slash(k + a), slash(b), slash(k + c), gamma("a"), gamma("b")
        yield g @ g - N
        yield g @ p @ g - (2 - N) * p
        yield g @ p @ r @ g - 4 * dot(k + a, k + c) - (N - 4) * p @ r
        yield g @ p @ q @ r @ g + 2 * r @ q @ p - (4 - N) * p @ q @ r
        yield g @ h @ g @ h - N * (2 - N)
        yield g @ h @ p @ h @ g - (2 - N) ** 2 * p
        yield (g @ p @ g) @ (g @ r @ g) - (2 - N) ** 2 * p @ r
        yield trace(g, p) * g - 4 * p

    def traces(k):
        return [trace(zero, probe) for zero in identities(k) for probe in (1, slash(k), slash(k) @ slash(a) @ gamma5)]

    assert not any(each.parts for each in called(traces))
    assert vanishes(lambda k: trace(gamma("a"), gamma("b")) * trace(gamma("a"), gamma("b")) - 16 * N)


def test_gamma5_commutes_with_the_other_dimensions():
    assert vanishes(lambda k, mu2: trace(gamma5, slash(k), gamma5, slash(k)) + 4 * dot(k, k) + 8 * mu2)
    assert vanishes(lambda k: trace(gamma("a"), gamma5, gamma("a"), gamma5) - 4 * (N - 8))


@pytest.mark.parametrize("p", MOMENTA)
def test_spinors(p):
    mass, probe = dirac.sqrt(dot(p, p)), slash([1, 2, 3, 5]) + 7 + slash([2, 0, 1, 1]) @ gamma(2)
    for spinor, sign in ((dirac.u, 1), (dirac.v, -1)):
        states = [spinor(p, helicity) for helicity in "+-"]
        summed = states[0] @ states[0].bar() + states[1] @ states[1].bar()
        assert vanishes(lambda k: trace(summed - propagator(p, sign * mass), probe))  # noqa: B023
        for state, helicity in zip(states, (1, -1), strict=True):
            assert vanishes(lambda k: state.bar() @ probe @ propagator(p, -sign * mass) @ state)  # noqa: B023
            spin = state.bar() @ slash([0, *p[1:]] if any(p[1:]) else [0, 0, 0, 1]) @ gamma5 @ state
            assert complex(spin) == pytest.approx(-sign * helicity * 2 * p[0] * (np.linalg.norm(p[1:]) or 1))


@pytest.mark.parametrize("p", MOMENTA)
@pytest.mark.parametrize("kind", ["helas", None, (3, 1, 2, -2)])
def test_polarisations(p, kind):
    spins = (1, -1, 0) if dot(p, p) else (1, -1)
    states = [dirac.helas_polarisation(p, h) if kind == "helas" else dirac.polarisation(p, h, kind) for h in spins]
    for (m, a), (n, b) in itertools.product(enumerate(states), repeat=2):
        assert vanishes(lambda k: dot(a, b.conjugate()) + int(m == n))  # noqa: B023
        assert vanishes(lambda k: dot(a, p))  # noqa: B023
    if not dot(p, p) and kind != "helas":
        assert states[0].astype(complex) == pytest.approx(gm.kinematics.polarisation(p, 1, kind).astype(complex))


def test_the_signs_of_polarisations():
    for p in ([1, 0, 0, 1], [2, 0, 0, 1]):
        assert dirac.helas_polarisation(p, 1).astype(complex) * 2**0.5 == pytest.approx([0, -1, -1j, 0])
        plus = dirac.polarisation(p, "+").astype(complex)
        assert plus / plus[1] == pytest.approx([0, 1, -1j, 0])


def test_higgs_to_two_photons_has_its_rational_term():
    loop = gm.Loop.from_momenta(HIGGS, [173**2] * 3)
    vertices = [*(slash(dirac.polarisation(p, "+")) for p in loop.momenta[:2]), 1]

    def numerator(k):
        return trace(*(v * propagator(k + r, 173) for v, r in zip(vertices, loop.offsets, strict=True)))

    def expected():
        tau = mpmath.mpf(500**2) / (4 * 173**2)
        f = mpmath.asin(mpmath.sqrt(tau + 0j)) ** 2
        return abs(mpmath.mpf(500**2) / 173 * (tau + (tau - 1) * f) / tau**2)

    value = loop.integrate(numerator, digits=60, prove=True)
    with mpmath.workdps(70):
        assert agree(abs(value[0]), expected, 60)
    assert value[-1] == value.uv_pole == 0
    assert value.radius < 1e-56


def test_the_hexagon_of_gammaloop():
    """From the tests of gammaLoop, with its phase."""
    momenta = [
        [500, 0, -300, 400],
        [500, 0, 300, -400],
        [88.551333054502976, -22.100690287689979, 40.080353191685333, -75.805430956936632],
        [328.32941922709853, -103.84961188345630, -301.93375538954012, 76.494921387165888],
        [152.35810946743061, -105.88095966659220, -97.709638326975707, 49.548385226792817],
    ]
    momenta.append(np.array([1, 1, -1, -1, -1]) @ np.array(momenta))
    loop = gm.Loop.from_momenta(momenta, [173**2] * 6, incoming=2)
    incoming = [dirac.helas_polarisation(p, -1) for p in loop.momenta[:2]]
    vectors = incoming + [dirac.helas_polarisation(-p, -1).conjugate() for p in loop.momenta[2:]]
    pairs = list(zip(vectors, loop.offsets, strict=True))
    value = loop.integrate(lambda k: trace(*(slash(e) @ propagator(k + r, 173) for e, r in pairs)))
    coupling = (4 * np.pi / 128.93) ** 3 * (2 / 3) ** 6 * 3 / (16 * np.pi**2)
    assert complex(value[0]) * coupling == pytest.approx(9.277595006875e-11 + 3.683945762499e-11j, rel=1e-11, abs=0)


def test_the_on_shell_wave_function():
    """δZ₂ = dΣ/dp̸ = −(α/4π)(3/ε + 4) at μ = m. By Ward's identity it is minus the vertex at rest."""
    p = np.array([1, 0, 0, 0])
    loop, spinor = gm.Loop.from_offsets([p, p, 0 * p], [1, 1, 0]), dirac.u(p, "+")

    def vertex(k):
        fermion = propagator(k + p, 1)
        return spinor.bar() @ gamma("a") @ fermion @ gamma(0) @ fermion @ gamma("a") @ spinor

    value = -loop.integrate(vertex, digits=30) / (spinor.bar() @ gamma(0) @ spinor)
    assert [complex(z) for z in (*value, value.uv_pole)] == [0, -3, -4, -1]


def test_lists_and_arrays_of_numerators():
    loop = gm.Loop.from_offsets([[3, 1, 0, 2], [5, -1, 2, 0], [0, 0, 0, 0]], [1, 4, 9])
    tensor = [[f"{value:.12}" for value in row] for row in loop.tensor(2)]
    functions = [[lambda k, i=i, j=j: k[i] * k[j] for j in range(4)] for i in range(4)]
    for numerators, kind in (
        (functions, list),
        (np.array(functions), np.ndarray),
        (lambda k: np.outer(k, k), np.ndarray),
    ):
        values = loop.integrate(numerators)
        assert type(values) is kind
        assert [[f"{value:.12}" for value in row] for row in values] == tensor
    assert loop.integrate([]) == []


def test_roots_keep_their_digits():
    loop = gm.Loop.from_offsets([[0, 0, 0, 0]], [1])
    nested = 1 / dirac.sqrt(1 + dirac.sqrt(2))
    value = loop.integrate(lambda k: nested + dirac.sqrt(3) * dot(k, k), digits=200)
    assert agree(value[0], lambda: 1 / mpmath.sqrt(1 + mpmath.sqrt(2)) + mpmath.sqrt(3), 200)
    assert agree(value.uv_pole, lambda: value[0], 200)
    assert agree((loop.integral(digits=50) / nested)[0], lambda: mpmath.sqrt(1 + mpmath.sqrt(2)), 50)


def test_the_imaginary_unit_is_exact():
    assert Fraction(1, 3) * gm.I * gm.I == Fraction(-1, 3)
    assert (gm.I * np.array([1, 2]) * gm.I).tolist() == (np.array([1, 2]) * gm.I * gm.I).tolist() == [-1, -2]
    assert complex((gm.I * gm.Loop.from_invariants([], [1]).integral())[0]) == 1j


TRIANGLE = gm.Loop.from_offsets([["1/3", 1, 0, 2], [5, -1, 2, 0], [0, 0, 0, 0]], [1, 4, 9])


@pytest.mark.parametrize(
    "rounded",
    [TRIANGLE.offsets[0][0] * 1j, 1 / 3, gm.I * (1 / 3), 2**-0.5 * 1j, np.sqrt(2), mpmath.sqrt(2), np.float32(1 / 3)],
)
def test_a_rounded_number_gets_a_warning(rounded):
    with pytest.warns(gm.PrecisionWarning, match=r"rounded to (15|6) digits, but 30 were asked for: write gm\.I"):
        TRIANGLE.integrate(lambda k: k[0] * rounded + 1, digits=30)
    with pytest.warns(gm.PrecisionWarning, match="rounded to"):
        TRIANGLE.integrate(lambda k: trace(slash(k), slash([rounded, 0, 0, 0])), digits=30)
    TRIANGLE.integrate(lambda k: k[0] * rounded, digits=6)


def test_numbers_that_are_meant_get_none():
    with mpmath.workdps(30):
        numbers = [0.1, 91.1876, 2j, "0.3333333333333333", TRIANGLE.offsets[0][0] * gm.I, mpmath.pi, mpmath.sqrt(2)]
        assert min(value.digits for value in TRIANGLE.integrate(lambda k: [k[0] * x for x in numbers], digits=30)) >= 30


def test_a_rounded_momentum_is_put_on_shell_and_remembered():
    vector = dirac.polarisation([3**0.5, 1.0, 1.0, 1.0], "+")
    with pytest.warns(gm.PrecisionWarning, match="1.7320508075688772"):
        TRIANGLE.integrate(lambda k: dot(k, vector), digits=20)


@pytest.mark.parametrize(
    ("numerator", "message"),
    [
        (lambda k: slash(k), "take its trace"),
        (lambda k: trace(gamma("a"), slash(k)), "open index 'a'"),
        (lambda k: trace(slash(k[::-1])), "a number times k"),
        (lambda k: slash(k[:3]), "4 components"),
        (lambda k: gamma(4), "must be 0, 1, 2 or 3"),
        (lambda k: dirac.u([1, 0, 0, 1], 1) @ slash(k), "cannot stand before"),
        (lambda k: dirac.u([-1, 0, 0, 1], 1), "negative energy"),
        (lambda k: dirac.u([1, 0, 0, 2], 1), "light-like or time-like"),
        (lambda k: dirac.polarisation([1, 0, 0, 1], 0), "needs a massive p"),
        (lambda k: dirac.polarisation([2, 0, 0, 1], 1, [2, 1, 0, 0]), "reference must be light-like"),
        (lambda k: dirac.sqrt(-2), "not real"),
        (lambda k: dirac.sqrt(k[0]), "must be a polynomial"),
    ],
)
def test_mistakes(numerator, message):
    with pytest.raises(gm.InputError, match=message):
        TRIANGLE.integrate(numerator)


@pytest.mark.parametrize("mass", [4.18, 172.76, 172.76 - 0.7j])
def test_a_mass_that_was_squared_in_floats_gets_a_warning(mass):
    def tadpole(mass2, digits=30, **reading):
        loop = gm.Loop.from_offsets([[0, 0, 0, 0]], [mass2], **reading)
        return loop.integrate(lambda k: trace(propagator(k, mass), propagator(k, -mass)), digits=digits)

    with pytest.warns(gm.PrecisionWarning, match=r"\*\*2 rounded to 15 digits, but 30 were asked for") as caught:
        assert tadpole(mass**2)[-1]
    assert not tadpole(str(caught[0].message).split("'")[1])[-1]  # k² − m² cancels the propagator
    tadpole(mass**2, digits=15)
    tadpole(mass**2, exact=True)


def test_other_masses_get_none():
    for mass2 in (0, -3, 173**2, 0.25, 17.4724, 2 / 3, 1 + Fraction(1, 10**17), "1e400", "1e-400", 3 - 4j):
        assert gm.Loop.from_offsets([[0, 0, 0, 0]], [mass2]).integrate(lambda k: 1, digits=20).digits >= 20
