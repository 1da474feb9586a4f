"""Tensors, numerators and ultraviolet poles. COLLIER's tensors are among the reference values."""

import itertools
import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.kinematics import rambo
from tests.support import as_mpmath, assert_same, assert_series, existing, form_factors, loops

OFFSETS = [[3, 1, 0, 2], [5, -1, 2, 0], [1, 2, 2, -3], [2, 0, -1, 1], [-1, 3, 1, 1]]
OFFSETS += [[7, 1, -2, 4], [0, -3, 1, 5], [4, 4, 3, -1], [-6, 1, 0, 2], [9, 2, 5, -4]]
METRIC = np.diag([1, -1, -1, -1])


def dot(p, q):
    return p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3]


def loop_of(legs, masses2=None, shift=(0, 0, 0, 0)):
    return gm.Loop.from_offsets((np.array(OFFSETS[:legs]) + shift).tolist(), masses2, mu2=2)


@pytest.mark.parametrize("legs", [2, 4, 5])
def test_the_tensor_is_what_the_form_factors_build(legs):
    loop = loop_of(legs)
    tensor, factors, labels = loop.tensor(2, shifts=(1, 2)), loop.form_factors(2), range(1, legs + 1)
    assert tensor.shape == (4, 4)
    r = dict(zip(labels, np.array(OFFSETS), strict=False))
    for mu, nu in itertools.product(range(4), repeat=2):
        built = factors[f"B{legs},2", ()] * METRIC[mu, nu]
        for i, j in itertools.product(labels, repeat=2):
            built += factors[f"A{legs},2", tuple(sorted((i, j)))] * ((r[i] - r[1])[mu] * (r[j] - r[2])[nu])
        if any(built):
            assert_same(tensor[mu, nu], built)


def test_shifted_momenta_do_not_see_the_origin():
    here, there = (loop_of(3, [1, 0, 2], shift) for shift in ((0, 0, 0, 0), (10**9, 7, -3, 1)))
    for ours, theirs in zip(here.tensor(3, shifts=2).flat, there.tensor(3, shifts=[2, 2, 2]).flat, strict=True):
        assert_same(ours, theirs)
    assert_same(here.tensor(1)[0] - here.integral() * 10**9, there.tensor_component([0]))
    assert_same(here.tensor(0)[()], here.integral())


@pytest.mark.parametrize(("legs", "rank"), [(1, 12), (3, 7), (5, 6), (6, 7), (7, 4), (10, 3)])
def test_a_propagator_on_top_cancels_its_own(legs, rank):
    masses2 = [3] if legs == 1 else [0] * legs
    loop, r = loop_of(legs, masses2), np.array(OFFSETS[0])

    def rest(k):
        return (k[0] + 2 * k[3] - 1) ** (rank - 2)

    cancelled = loop.integrate(lambda k, mu2: (dot(k + r, k + r) - mu2 - masses2[0]) * rest(k))
    if legs == 1:
        assert (list(cancelled), cancelled.digits >= 15) == ([0, 0, 0], True)
    else:
        assert_same(cancelled, loop.integrate(rest, pinch=[1]))


@pytest.mark.parametrize(
    "offsets",
    [
        [[0, 0, 0, 0], [1, 0, 0, 0], [3, 0, 0, 0]],
        [[0, 0, 0, 0], [0, 0, 0, 0], [1, 2, 0, 0], [3, 0, 1, 0], [1, 1, 0, 0]],
        [[0, 0, 0, 0], [1, 0, 0, 1], [2, 0, 0, 2], [0, 1, 0, 0]],
    ],
)
def test_det_g_zero_is_the_limit(offsets):
    near = [[x + Fraction((n + 1) ** (mu + 1), 10**14) for mu, x in enumerate(r)] for n, r in enumerate(offsets)]
    masses2 = ["3-1j"] * len(offsets)
    on, off = (gm.Loop.from_offsets(r, masses2).tensor_component([0, 1, 1], digits=9) for r in (offsets, near))
    assert_series(on, off, 8)


def test_methods_and_parts_reach_tensors():
    loop, labels = loop_of(4), range(1, 5)
    integrated = loop.tensor_component([0, 0, 2], digits=8, method="quadrature")
    assert integrated.report.method.startswith("quadrature")
    assert_same(integrated, loop.tensor_component([0, 0, 2]))
    loop = gm.Loop.from_momenta(rambo(2, seed=1).momenta)
    built = sum(loop.form_factor("A4,1", [j], part="rational") * loop.offsets[j - 1][0] for j in labels)
    assert_same(loop.tensor_component([0], part="rational"), built)


@pytest.mark.parametrize(
    ("legs", "numerator", "expected"),
    [
        (3, lambda k, mu2: mu2, Fraction(1, 2)),
        (3, lambda k, musq=0: musq, Fraction(1, 2)),
        (4, lambda k, mu2: mu2**2, Fraction(-1, 6)),
        (4, lambda k, mu2: mu2 * k[1] * k[1], Fraction(-1, 12)),
        (5, lambda k, mu2: mu2**3, Fraction(1, 12)),
        (2, lambda k, mu2: mu2, Fraction(17, 6)),
    ],
)
def test_the_rational_terms_of_mu2(legs, numerator, expected):
    """The bubble's is (m₁² + m₂² − p²/3)/2, with p² = −8."""
    assert_series(loop_of(legs, [1, 2, 3, 4, 5][:legs]).integrate(numerator), [0, 0, as_mpmath(expected)], 15)


def test_numerators_as_people_write_them():
    loop, p = loop_of(3), np.array([0.5, 1, 0, 2])
    tensor = loop.tensor(1)
    expected = tensor @ METRIC @ p
    for numerator in (
        lambda k: k @ METRIC @ p,
        lambda k, mu2=0: np.einsum("i,ij,j", k, METRIC, p) + 0 * mu2,
        lambda k, scale=2: np.trace(np.diag(p * k * [1, -1, -1, -1])) * scale / 2,
        lambda k: mpmath.mpf(0.5) * k[0] - k[1] ** 1.0 - Fraction(2) * k[3],
        lambda *both: (1j * dot(both[0], p)) * -1j,
    ):
        assert_same(loop.integrate(numerator), expected)
    assert_same(loop.integrate(lambda k: (1 - gm.eps) * dot(k, p) + 3), expected * (1 - gm.eps) + loop.integral() * 3)
    assert list(loop.integrate(lambda k: 0)) == [0, 0, 0]


@pytest.mark.parametrize(
    ("numerator", "message"),
    [
        (lambda k: 1 / k[0], "divides by k"),
        (lambda k: k[0] ** 0.5, "has the power 0.5"),
        (lambda k: math.exp(k[0]), "as a number"),
        (lambda k: np.sqrt(k[0]), "as a number"),
        (lambda k: mpmath.sqrt(k[0]), "polynomial"),
        (lambda k: np.array(k, dtype=complex).sum(), "polynomial"),
        (lambda k: k[0] if k[1] > 0 else 1, "as a number"),
        (lambda k: k[0] ** 13, "past the limit of 12"),
        (lambda k: k[0] ** 999, "past the limit of 12"),
        (lambda k: k[0] * math.nan, "not finite"),
        (lambda k: None, "one number"),
        (lambda: 1, r"arguments \(k\) or \(k, mu2\)"),
        (3, "must be a function"),
    ],
)
def test_what_is_no_polynomial_is_refused(numerator, message):
    with pytest.raises(gm.InputError, match=message):
        loop_of(2).integrate(numerator)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: gm.Loop.from_invariants([1]).tensor(1), "needs the point as offsets or momenta"),
        (lambda: loop_of(2).tensor(10), "tensor_component"),
        (lambda: loop_of(2).tensor(-1), "negative"),
        (lambda: loop_of(2).tensor(2, shifts=[1]), "one label for each"),
        (lambda: loop_of(2).tensor(1, shifts=3), "out of range"),
        (lambda: loop_of(2).tensor_component([4]), "0, 1, 2 or 3"),
        (lambda: loop_of(2).tensor_component([0] * 13), "past the limit"),
        (lambda: loop_of(2).coefficient("X1"), "unknown name"),
        (lambda: loop_of(2).coefficient("C0"), "for 2 propagators"),
        (lambda: loop_of(2).integral(convention="feynman"), "unknown convention"),
    ],
)
def test_bad_requests(ask, message):
    with pytest.raises(gm.InputError, match=message):
        ask()


def test_a_numerator_that_vanishes_on_the_singularity_is_finite():
    """At threshold the pinch lies at k = −r/2."""

    def doubled(energy):
        return gm.Loop.from_offsets([[0, 0, 0, 0], [0, 0, 0, 0], [energy, 0, 0, 0]], [1, 1, 1])

    with pytest.raises(gm.SingularError):
        doubled(2).tensor_component([0])
    for power, side in itertools.product((1, 2), (1, -1)):
        on, near = (
            doubled(2 + side * d).integrate(lambda k, n=power: (k[0] + 1) ** n) for d in (0, Fraction(1, 10**30))
        )
        assert_series(near, on, 12)


@pytest.mark.parametrize(
    ("squares", "masses2", "name", "pole"),
    [
        ([0], None, "B0", 1),
        ([0], None, "B1", Fraction(-1, 2)),
        ([], [3], "A0", 3),
        ([6], [1, 2], "B00", Fraction(1, 4)),  # (m₀² + m₁² − p²/3)/4
        ([6], [1, 2], "DB00", Fraction(-1, 12)),
        ([0], None, "DB0", 0),
        ([0, 0, 5], None, "C0", 0),
        ([0, 0, 0], None, "C00", Fraction(1, 4)),
        ([0, 0, 5], None, "C001", Fraction(-1, 12)),
        ([0, 0, 0, 0, 3, -1], None, "D0000", Fraction(1, 24)),
        ([0, 0, 0, 0, 3, -1], None, "D00001", Fraction(-1, 96)),
    ],
)
def test_known_ultraviolet_poles(squares, masses2, name, pole, backend):
    value = gm.Loop.from_invariants(squares, masses2).coefficient(name, backend=backend)
    assert type(value.uv_pole) is type(value[-1])
    assert complex(pickle.loads(pickle.dumps(value)).uv_pole) == pytest.approx(pole, rel=1e-15, abs=0)


@given(loops(1, 5), st.data())
def test_with_masses_the_whole_pole_is_ultraviolet(loop, data):
    heavy = gm.Loop.from_s([[entry - 200 for entry in row] for row in loop.s], exact=True)
    value = existing(heavy.form_factor, *data.draw(form_factors(list(range(1, loop.legs + 1)))), digits=6)
    assert abs(value.uv_pole - value[-1]) <= 2 * value.error


def test_poles_of_many_legs():
    hexagon = loop_of(6, [1] * 6)
    for value in (
        hexagon.form_factor("A6,6", [1, 1, 2, 2, 3, 6], digits=6),
        hexagon.form_factor("A6,5", [1, 1, 2, 3, 6], digits=6),
        hexagon.form_factor("A6,4", [1, 1, 3, 6], digits=6),
        hexagon.form_factor("B5,5", [1, 2, 2], pinch=[6], digits=6),
        hexagon.tensor_component([0] * 7, pinch=[3], digits=6),
        hexagon.integrate(lambda k, mu2: mu2 * k[0] ** 6 + k[1] ** 8, digits=6),
    ):
        assert abs(value.uv_pole - value[-1]) <= 2 * value.error


def test_the_pole_follows_arithmetic():
    bubble = gm.Loop.from_invariants([0]).coefficient("B0")
    assert (bubble[-1], bubble.uv_pole) == (0, 1)
    assert ((3 - 2 * gm.eps) * bubble / 2 - bubble + 5).uv_pole == 0.5
    assert (gm.eps * bubble).uv_pole == 0
    assert (bubble / gm.eps + bubble).uv_pole is None
