"""Identities that hold whatever the reduction does inside."""

import random
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.precision.registry import NAMES
from tests.support import assert_same, existing, form_factors, loops
from validation.collisions import collision

DIGITS = 12


@st.composite
def hexagons(draw):
    masses2 = draw(st.sampled_from([None, [0, 0, 1, 0, 0, 0], [1, 1, "1-1/5j", 2, 2, 0]]))
    return gm.Loop.from_momenta(collision(random.Random(draw(st.integers(0, 999))), 6), masses2, exact=True)


any_loop = st.one_of(loops(1, 3), loops(4, 4), loops(4, 5), hexagons())


def members(loop):
    return list(range(1, loop.legs + 1))


@given(any_loop, st.data())
def test_permuting_the_propagators(loop, data):
    name, labels = data.draw(form_factors(members(loop)))
    order = data.draw(st.permutations(range(loop.legs)))
    permuted = gm.Loop.from_s([[loop.s[i][j] for j in order] for i in order], mu2=loop.mu2)
    value = existing(loop.form_factor, name, labels, digits=DIGITS)
    assert_same(permuted.form_factor(name, [order.index(n - 1) + 1 for n in labels], digits=DIGITS), value)


@given(any_loop, st.sampled_from([Fraction(3, 7), Fraction(10**40, 3), Fraction(7, 10**400)]), st.data())
def test_scaling(loop, factor, data):
    name, labels = data.draw(form_factors(members(loop)))
    scaled = gm.Loop.from_s([[entry * factor for entry in row] for row in loop.s], mu2=loop.mu2 * factor)
    value = existing(loop.form_factor, name, labels, digits=DIGITS)
    power = 2 + "ABC".index(name[0]) - loop.legs
    assert_same(scaled.form_factor(name, labels, digits=DIGITS), value * factor**power)


@given(loops(1, 4), st.sampled_from([4, 6, 8]), st.data())
def test_feynman_parameters_sum_to_one(loop, dim, data):
    labels = data.draw(st.lists(st.sampled_from(members(loop)), max_size=4))
    value = existing(loop.integral, dim, labels, digits=DIGITS)
    assert_same(sum(loop.integral(dim, [*labels, j], digits=2 * DIGITS) for j in members(loop)), value)


@settings(max_examples=15)
@given(st.one_of(loops(5, 5), hexagons()))
def test_feynman_parameters_sum_to_one_with_many_legs(loop):
    rank_one = existing(loop.form_factors, 1, digits=2 * DIGITS)
    assert_same(-sum(rank_one.values()), loop.integral(digits=DIGITS))


@given(st.one_of(loops(2, 5), hexagons()), st.data())
def test_pinching_gives_the_smaller_matrix(loop, data):
    kept = sorted(data.draw(st.sets(st.sampled_from(members(loop)), min_size=1, max_size=loop.legs - 1)))
    name, labels = data.draw(form_factors(kept))
    smaller = gm.Loop.from_s([[loop.s[i - 1][j - 1] for j in kept] for i in kept], mu2=loop.mu2)
    value = existing(smaller.form_factor, name, [kept.index(n) + 1 for n in labels], digits=DIGITS)
    pinch = [n for n in members(loop) if n not in kept]
    assert_same(loop.form_factor(name, labels, pinch=pinch, digits=DIGITS), value)


@pytest.mark.parametrize("other", [name for name in NAMES if name != "mpfr"])
@settings(max_examples=25)
@given(loop=any_loop, data=st.data())
def test_backends_agree(other, loop, data):
    name, labels = data.draw(form_factors(members(loop)))
    value = existing(loop.form_factor, name, labels, backend="mpfr", digits=25)
    assert_same(gm.Loop.from_s(loop.s, mu2=loop.mu2).form_factor(name, labels, backend=other), value)


@given(any_loop, st.data())
def test_dependence_on_the_scale(loop, data):
    """μ^2ε = 1 + ε L + ε² L²/2."""
    name, labels = data.draw(form_factors(members(loop)))
    value = existing(loop.form_factor, name, labels, digits=DIGITS)
    log = mpmath.log(5)
    rescaled = gm.Loop.from_s(loop.s, mu2=5 * loop.mu2).form_factor(name, labels, digits=DIGITS)
    assert_same(rescaled, value * (1 + gm.eps * log + gm.eps**2 * (log * log / 2)))
