"""Cuts against the phase-space integral, and against the imaginary part of the value."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from golem_mp import Batch, FermionLoop, InputError, Loop, SingularError, UnavailableError
from golem_mp.kinematics.cuts import Channel
from golem_mp.kinematics.faces import Geometry

METRIC = np.array([1, -1, -1, -1])
LIGHT_LIKE = [(1, 0, 0, 1), (1, 0, 1, 0), (3, 1, 2, 2), (3, 2, -1, 2), (3, -2, 2, 1), (5, 3, 0, -4), (7, 2, 3, -6)]
vectors = st.tuples(st.integers(-9, 9), *[st.integers(-3, 3)] * 3)


def square(p):
    return int(METRIC @ np.square(p))


def size(value):
    return max(abs(c) for c in value)


@st.composite
def real_points(draw, legs):
    """Offsets with light-like legs among them, and masses that vanish, are equal, or put a leg on shell."""
    light = st.builds(
        lambda p, n: tuple(n * x for x in p), st.sampled_from(LIGHT_LIKE), st.sampled_from([-2, -1, 1, 2])
    )
    steps = [draw(vectors | light) for _ in range(legs - 1)]
    offsets = np.cumsum([(0, 0, 0, 0), *steps], axis=0)
    shells = [[max(square(offsets[j] - offsets[(j + n) % legs]), 0) for n in (-1, 1)] for j in range(legs)]
    return offsets.tolist(), [draw(st.sampled_from([0, 0, 0, 1, 2, 5, *shell])) for shell in shells]


@pytest.mark.parametrize("legs", [2, 3, 4, 5, 6])
@settings(max_examples=8)
@given(data=st.data())
def test_cuts_sum_to_twice_the_imaginary_part(legs, data):
    loop = Loop.from_offsets(*data.draw(real_points(legs)), mu2=3)
    dim = data.draw(st.sampled_from([2, 4, 4, 6] if legs < 5 else [4]))
    labels = data.draw(st.lists(st.integers(1, legs), max_size=2 if legs < 5 else 0))
    try:
        value = loop.integral(dim, labels)
        cuts = [loop.integral(dim, labels, cut=pair) for pair in itertools.combinations(range(1, legs + 1), 2)]
    except SingularError:
        assume(False)
    geometry = Geometry(loop.s, loop.mu2)
    channels = [Channel(geometry, edge) for edge in itertools.combinations(range(legs), 2)]
    assume(not any(channel.is_open and channel.meets_two_more(geometry.whole) for channel in channels))
    for order in (-2, -1, 0):
        miss = sum(cut[order].imag for cut in cuts) - 2 * value[order].imag
        assert abs(miss) <= 1e-13 * max(map(size, [value, *cuts]))


def test_four_propagators_on_shell_add_to_the_sum_of_the_cuts():
    """The product of two δ functions is real, and so adds 4π²/√|det S| to the imaginary part of a cut."""
    loop = Loop.from_offsets([[0, 0, 0, 0], [6, -1, 1, 1], [5, 0, 0, -1], [8, 2, 2, 1]], [1, 2, 0, 0])
    cuts = sum(loop.integral(cut=pair)[0] for pair in itertools.combinations(range(1, 5), 2))
    assert abs((2 * loop.integral()[0] - cuts).imag - 4 * math.pi**2 / math.sqrt(25016)) < 1e-14


def averaged(offsets, masses2, numerator):
    """The cut through propagators 1 and 2, with r_1 = 0 and r_2 at rest, by Gauss's rule on the sphere."""
    root = -offsets[1][0]
    energy = (root**2 + masses2[0] - masses2[1]) / (2 * root)
    momentum = math.sqrt(energy**2 - masses2[0])
    (cosine, weights), angle = np.polynomial.legendre.leggauss(60), np.linspace(0, 2 * np.pi, 120, endpoint=False)
    sine, one = np.sqrt(1 - cosine**2), np.ones_like(angle)
    directions = np.array([np.outer(sine, np.cos(angle)), np.outer(sine, np.sin(angle)), np.outer(cosine, one)])
    k = np.array([energy * np.outer(np.ones_like(sine), one), *(momentum * directions)])
    integrand = numerator(k)
    for r, mass2 in zip(offsets[2:], masses2[2:], strict=True):
        inverse = np.tensordot(METRIC, (k + np.reshape(r, (4, 1, 1))) ** 2, 1) - mass2
        assume(np.abs(inverse).min() > 0.08 * np.abs(inverse).max())
        integrand = integrand / inverse
    factor = 4j * np.pi * momentum / root / 2
    return factor * weights @ integrand.mean(axis=1), abs(factor) * weights @ abs(integrand).mean(axis=1)


@pytest.mark.parametrize("legs", [2, 3, 4, 5, 6])
@settings(max_examples=6, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_cuts_are_phase_space_integrals(legs, data):
    others = st.tuples(st.integers(-6, 1), *[st.integers(-1, 1)] * 3)
    offsets = [(0, 0, 0, 0), (-5, 0, 0, 0), *(data.draw(others) for _ in range(legs - 2))]
    masses2 = [data.draw(st.sampled_from([0, 1, 4])) for _ in range(2)]
    masses2 += [data.draw(st.sampled_from([0, 1, 4, 30, 2 - 3j, 1 - 9j])) for _ in range(legs - 2)]
    numerator = data.draw(st.sampled_from([lambda k: 1 + 0 * k[0], lambda k: k[0] + k[3], lambda k: k[1] ** 2 * k[0]]))
    expected, scale = averaged(offsets, masses2, numerator)
    cut = Loop.from_offsets(offsets, masses2).integrate(numerator, cut=[1, 2])
    assert abs(complex(cut[0]) - expected) + abs(cut[-1]) + abs(cut[-2]) < 1e-11 * scale


PENTAGON = [(0, 0, 0, 0), (-5, 0, 0, 0), (1, 1, 0, 0), (-2, 0, 1, 1), (-6, 1, -1, 1)]


@pytest.mark.parametrize("more", [[], [(-1, 0, 1, -1)]])
def test_a_cut_in_six_dimensions_is_an_average_over_the_ball(more):
    """The directions of five dimensions, projected on three, fill the ball evenly."""
    offsets, masses2 = PENTAGON + more, [1, 1, 30, 2 - 9j, 30, 4 - 20j][: 5 + len(more)]
    (x, weights), angle = np.polynomial.legendre.leggauss(30), np.linspace(0, 2 * np.pi, 60, endpoint=False)
    radius, cosine, angle = np.meshgrid((x + 1) / 2, x, angle, indexing="ij")
    sine = np.sqrt(1 - cosine**2)
    k = math.sqrt(21) / 2 * radius * np.array([sine * np.cos(angle), sine * np.sin(angle), cosine])
    integrand = 0.75 * radius**2
    for r, mass2 in zip(offsets[2:], masses2[2:], strict=True):
        integrand = integrand / (1 + 5 * r[0] - 2 * np.tensordot(r[1:], k, 1) + square(r) - mass2 * (1 + 0j))
    expected = 2j * np.pi * 525**1.5 / (6 * 25**2) * (weights @ integrand.mean(axis=2) @ weights)
    cut = Loop.from_offsets(offsets, masses2).integral(6, cut=[1, 2], digits=10)
    assert abs(complex(cut[0]) / expected - 1) < 1e-9


def test_the_cuts_of_a_massless_pentagon_with_labels_sum_to_twice_the_imaginary_part():
    loop = Loop.from_invariants([0, 0, 0, 0, 0, 100, -30, 20, 35, -25])
    cuts = [loop.integral(4, [1, 2], cut=pair, digits=10) for pair in itertools.combinations(range(1, 6), 2)]
    value = loop.integral(4, [1, 2], digits=10)
    assert abs(sum(cut[0].imag for cut in cuts) / value[0].imag - 2) < 1e-8


def test_the_cut_of_a_pentagon_needs_real_momenta():
    with pytest.raises(UnavailableError, match="no real four-dimensional momenta"):
        Loop.from_invariants([0, 0, 0, 0, 0, 1, -2, -3, -4, -5]).integral(6, cut=[1, 3])


@pytest.mark.parametrize("width", ["1e-30", "0"])
def test_a_pole_on_the_phase_space_is_passed_as_a_small_width_would(width):
    offsets = [(0, 0, 0, 0), (-5, 0, 0, 0), (0, 0, 0, 2), (-3, 0, 1, 1)]

    def cut(width):
        return Loop.from_offsets(offsets, [1, 1, f"1-{width}j", f"2-{width}j"]).integral(cut=[1, 2], digits=30)[0]

    assert abs(cut(width) - cut("1e-9")) < 1e-7 * abs(cut(width))


def test_the_massless_box_has_its_infrared_pole():
    """Of (2/ε²) ((−s)^−ε + (−t)^−ε)/(s t) − ln²(s/t)/(s t)."""
    cut = Loop.from_invariants([0, 0, 0, 0, 7, -3]).coefficient("D0", cut=[1, 3], digits=40)
    with mpmath.workdps(45):
        pole = 4j * mpmath.pi / -21
        assert abs(cut[-2]) + abs(cut[-1] - pole) + abs(cut[0] + pole * mpmath.log(3)) < 1e-39


def test_a_cut_has_derivatives_and_irrational_points():
    loop = Loop.from_invariants(["x^2"], [1, 1], parameters={"x": "sqrt(7)"})
    with mpmath.workdps(40):
        expected = mpmath.diff(lambda x: 2j * mpmath.pi * mpmath.sqrt(1 - 4 / x**2), mpmath.sqrt(7), 2)
        assert abs(loop.coefficient("B0", cut=[2, 1], derivative=["x", "x"], digits=35)[0] - expected) < 1e-34


def test_every_arithmetic_gives_the_cut(backend):
    loop = Loop.from_invariants([14, -1, -3, "0.25", "1.5", "-0.5"], [1, 4, 2, 3])
    assert abs(loop.coefficient("D0", cut=[1, 2], backend=backend, digits=12)[0] - 0.117087661703603031j) < 1e-12


@pytest.mark.parametrize("s", [-3, 0, Fraction(1, 2), 1, 8, 9])
def test_a_closed_channel_has_no_cut(s):
    assert not size(Loop.from_invariants([s, -1, 2], [1, 4, 2]).coefficient("C0", cut=[1, 2]))


@pytest.mark.parametrize(
    ("invariants", "masses2", "options", "error", "words"),
    [
        ([9], [1, "1-1j"], {}, InputError, "propagator 2 has a width"),
        ([9], [-1, 1], {}, InputError, "negative squared mass"),
        ([9], [1, 1], {"cut": [1, 1]}, InputError, "two different"),
        ([9], [1, 1], {"cut": [1, 3]}, InputError, "out of range"),
        ([9, 1, 2], [1, 1, 1], {"pinch": [2]}, InputError, "pinched"),
        ([9], [1, 1], {"part": "rational"}, InputError, "rational part"),
        ([9], [1, 1], {"order": 1}, UnavailableError, "through eps"),
        ([4], [1, 1], {"dim": 2}, SingularError, "Landau"),
        ([9, 0, 9], [1, 1, 1], {}, SingularError, "repeated propagator"),
        ([16, 6, 6], [0, 0, -2], {}, UnavailableError, "anomalous"),
        ([4, 10, 0], [0, 0, 6], {}, SingularError, "Landau"),
    ],
)
def test_what_is_refused(invariants, masses2, options, error, words):
    with pytest.raises(error, match=words):
        Loop.from_invariants(invariants, masses2).integral(**{"cut": [1, 2]} | options)


def test_a_batch_does_not_answer_with_the_plain_value():
    with pytest.raises(TypeError, match="cut"):
        Batch.from_invariants([[9.0], [8.0]], [1, 1]).coefficient("B0", cut=[1, 2])


def test_nor_does_a_fermion_loop():
    loop = FermionLoop([[5, 0, 0, 5], [5, 0, 0, -5], [-5, -3, 0, -4], [-5, 3, 0, 4]])
    with pytest.raises(TypeError, match="only the methods of a Loop"):
        loop.amplitude("++++", cut=[1, 2])
