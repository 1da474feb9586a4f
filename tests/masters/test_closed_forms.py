"""The dilogarithmic masters against the ray integral. validation/closed_forms.py does this at many more points."""

import random

import pytest
from hypothesis import given, settings

import golem_mp as gm
from tests.support import assert_same, existing, loops
from validation.closed_forms import GENERIC, NEAR, draw, verdict


@pytest.mark.parametrize("family", GENERIC + NEAR)
def test_they_meet_the_ray(family):
    rng = random.Random(family)
    verdicts = [verdict(draw(family, rng)) for _ in range(40)]
    assert set(verdicts) <= {"agree", "fallback", None}
    assert verdicts.count("agree") >= (20 if family in GENERIC else 4)


@settings(max_examples=12)
@given(loops(3, 4))
def test_both_methods_give_every_scalar(backend, loop):
    for dim in (4, 6):
        closed, ray = (existing(loop.integral, dim, digits=9, backend=backend, method=m) for m in ("reduce", "ray"))
        assert_same(closed, ray)


@pytest.mark.parametrize(
    ("squares", "masses2", "method"),
    [
        ([1, 2, 3, 4, 19, -7], [1, 2, 3, "4-1j"], "reduce"),
        ([0, 0, 0, 0, 19, -7], [1, 1, 1, 1], "reduce"),
        ([0, 0, 1, 1, 19, -7], [0, 0, 0, 1], "reduce"),  # infrared divergent
        ([1, 0, 1, 0, 0, 1], [1, 1, 1, 1], "ray"),  # two triangles with det S = 0
    ],
)
def test_the_report_says_which_was_used(squares, masses2, method):
    report = gm.Loop.from_invariants(squares, masses2).integral(6).report
    assert report.attempts[-1].method == method
    assert ("closed form" if method == "reduce" else "ray integral") in report.method


def test_a_small_gram_determinant_costs_the_scalar_box_nothing():
    near, on = (gm.Loop.from_invariants([1, 1, 1, 1, 9, t], [1, 2, 3, 4]) for t in (f"-5.{'0' * 40}1", -5))
    value = near.integral(backend="float64", escalate=False)
    assert value.digits >= 11
    assert_same(value, on.integral())
