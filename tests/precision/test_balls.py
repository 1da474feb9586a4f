"""A choice that a ball is too wide for gives an infinite ball, never a narrow one on the wrong sheet."""

import math

import mpmath
import numpy as np
import pytest
from flint import acb, arb
from gmpy2 import mpq

from golem_mp.masters.edge_integrals import edge_logarithm, edge_root
from golem_mp.masters.logarithms import dilog_of_complement
from golem_mp.precision.backends.balls import Ball
from golem_mp.precision.backends.registry import make_arithmetic
from golem_mp.precision.tracked import concatenate
from tests.support import assert_encloses


@pytest.fixture
def balls():
    arithmetic = make_arithmetic("arb", 100)
    with arithmetic.backend.active():
        yield arithmetic


@pytest.fixture
def ball(balls):
    return lambda z, radius=0: Ball(balls, acb(arb(z.real, radius), arb(z.imag, radius)))


@pytest.mark.parametrize("windings", [-40, -5, 1, 5, 7])
def test_any_number_of_windings(arithmetic, balls, windings):
    for each in (arithmetic, balls):
        log = each.number(2).log().turned_to(2 * np.pi * windings + 1)
        assert_encloses(log, mpmath.log(2) + 2j * mpmath.pi * windings)


@pytest.mark.parametrize("side", [1, -1])
def test_a_narrow_ball_across_the_cut_takes_the_named_side(ball, side):
    for middle in (-2 + 1e-30j, -2 - 1e-30j):
        assert_encloses(ball(middle, 2e-30).log(side), mpmath.log(2) + 1j * side * mpmath.pi)


def test_a_sheet_that_the_radius_leaves_open(ball):
    assert ball(1 + 3j, 0.5).turned_to(0).error == math.inf
    assert ball(-1 + 1e-9j, 1e-6).log().turned_to(0).error == math.inf
    assert ball(-1 + 1e-9j, 1e-6).log_near(0).error == math.inf
    assert ball(-1 + 1e-3j, 1e-6).log_near(0).error < -18


def test_the_error_of_the_phase_counts_too(ball):
    assert ball(-1 + 1e-3j).log_near(0, phase_error=-8).error == math.inf
    assert ball(-1 + 1e-3j).log_near(0, phase_error=-20).error < -90


def test_an_open_choice_spoils_only_its_own_element(balls, ball):
    logs = balls.stack([ball(1j), ball(1j, 2), ball(7j)]).turned_to(np.array([7.0, 7.0, 7.0]))
    assert logs.error[1] == math.inf
    assert_encloses(logs[0], 1j + 2j * mpmath.pi)
    assert_encloses(logs[2], 7j)


def test_a_wide_root_does_not_take_the_side_of_its_midpoint(ball):
    assert ball(-1 + 0.1j, 0.5).sqrt().value.contains(acb(-1, -0.25).sqrt())


@pytest.mark.parametrize("radius", [4, math.inf])
def test_a_dilogarithm_needs_the_sheet_of_its_logarithm(ball, radius):
    """Li₂(1 − r) itself is narrow here, but the ball of ln r holds two sheets."""
    assert dilog_of_complement(ball(0.75), ball(0.25), ball(3j, radius)).error == math.inf


def test_no_dilogarithm_on_its_cut(ball):
    assert ball(2 + 1e-9j, 1e-6).dilog_and_log()[0].error == math.inf


def test_an_edge_needs_every_phase_that_it_reads(balls, ball):
    """The ball of h holds 4, far below the threshold, and −4, above it."""
    one, h = balls.vector([1]), balls.stack([ball(1, 6)])
    assert np.isnan(edge_root(one, one, h, balls.vector([15])).phase).all()
    h = concatenate([balls.vector([mpq(-5, 3)]), h])
    _, log = edge_logarithm(one, one, h, balls.vector([mpq(16, 9), 15]))
    assert_encloses(log[0], 2 * mpmath.log(3) - 2j * mpmath.pi)
    assert log.error[1] == math.inf


def test_the_size_of_a_tiny_ball_round_zero(balls):
    tiny = Ball(balls, acb(arb(1, 2)) / 2**2000)
    assert balls.stack([tiny]).log2_modulus[0] == pytest.approx(-2000)
