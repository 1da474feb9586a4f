"""The dilogarithmic masters against the ray integral. validation/closed_forms.py does this at many more points."""

import random

import pytest
from hypothesis import given, settings

import golem_mp as gm
from tests.support import assert_same, existing, loops
from validation.closed_forms import DIVERGENT, GENERIC, NEAR, draw, verdict
from validation.references import failures, load


@pytest.mark.parametrize("family", GENERIC + NEAR)
def test_they_meet_the_ray(family):
    rng = random.Random(family)
    verdicts = [verdict(draw(family, rng)) for _ in range(40)]
    assert set(verdicts) <= {"agree", "fallback", None}
    assert verdicts.count("agree") >= (20 if family in GENERIC else 4)


@pytest.mark.parametrize("family", DIVERGENT[5:])
def test_divergent_and_degenerate_boxes_meet_the_ray(family):
    rng = random.Random(family)
    verdicts = [verdict(draw(family, rng)) for _ in range(15)]
    assert set(verdicts) <= {"agree", "fallback", None}
    assert verdicts.count("agree") >= 10


@pytest.mark.parametrize("peer", ["oneloop", "qcdloop"])
def test_the_peers_divergent_boxes_are_proved_without_the_ray(peer, monkeypatch):
    monkeypatch.setattr("golem_mp.masters.formula_choice.Masters._along_ray", None)
    massive = {f"{prefix}{n}" for prefix in ("box", "ez-box-") for n in range(6, 17)}
    records = [record for record in load(peer) if massive & set(record["tags"])]
    assert len(records) > 40
    assert [problem for record in records for problem in failures(record, prove=True)] == []


@pytest.mark.parametrize(
    ("squares", "masses2"),
    [
        ([1, 1, 1], [1, 1, 1]),  # the pencil has a root at infinity, which rounding hides
        ([1, 2, -7], [1, "8-1j", 2]),  # the mass shells put that root there
        ([0, 2, 3, 5, 19, -7], [1, 1, 2, 2]),
        ([0, 2, 0, 5, 19, 23], ["1-0.1j"] * 4),  # G is real, and may be negative
        ([0, 30, -3, 5, 40, 23], [1, 2, 3, 4]),
        ([0, 0, 2, 3, 0, -7], [1, 1, 1, 3]),  # a flat triangle
        ([0, 0, 2, 3, 0, -7], [1, 2, 4, 3]),  # a triangle with a slope
    ],
)
def test_special_points_keep_a_closed_form(squares, masses2):
    loop, dim = gm.Loop.from_invariants(squares, masses2), 2 * len(masses2) - 2
    closed = loop.integral(dim, digits=12)
    assert closed.report.attempts[-1].method == "reduce"
    assert_same(closed, loop.integral(dim, digits=12, method="ray"))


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
