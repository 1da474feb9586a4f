"""The backend arb, and enclosures."""

import json
import pickle
import threading

import flint
import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.cli import main
from golem_mp.precision import registry
from tests.support import PAPER_PENTAGON, existing, form_factors, loops
from validation.references import failures, load

BOX = ([1, 2, 3, 4, 19, -7], [1, 2, 3, "4-1j"])


def assert_encloses(value, truth):
    assert max(abs(a - b) for a, b in zip(value, truth, strict=True)) <= value.radius + truth.error


@pytest.mark.parametrize(("name", "step"), [("traps", 1), ("hard", 6), ("deep", 9)])
def test_enclosures_hold_the_reference_values(name, step):
    assert [line for record in load(name)[::step] for line in failures(record, digits=16, prove=True)] == []


@settings(max_examples=25)
@given(loops(1, 4), st.data())
def test_enclosures_hold_the_value_of_another_arithmetic(loop, data):
    name, labels = data.draw(form_factors(list(range(1, loop.legs + 1))))
    value = existing(loop.form_factor, name, labels, digits=6, prove=True)
    assert value.digits >= 6
    assert_encloses(value, loop.form_factor(name, labels, digits=value.digits + 10, backend="mpfr"))


@pytest.mark.parametrize("point", [BOX, ([1, 2, 9], [1, 1, "2-3j"]), ([-1, 2, -3, 1, 2, 4], ["1-5j"] * 4)], ids=str)
def test_the_proved_ray_holds_the_closed_form(point):
    loop = gm.Loop.from_invariants(*point)
    value = loop.integral(2 * loop.legs - 2, digits=8, prove=True, method="ray")
    assert value.report.attempts[-1].method == "ray"
    assert_encloses(value, loop.integral(2 * loop.legs - 2, digits=60))


def test_a_closed_form():
    value = gm.Loop.from_invariants([0, 0, 0, 0, -3, -3]).integral(6, digits=60, prove=True)
    assert abs(value[0] - mpmath.pi**2 / 12) <= value.radius < 1e-60
    assert pickle.loads(pickle.dumps(value)).radius == value.radius


def test_only_what_is_proved_has_a_radius():
    loop = gm.Loop.from_invariants(*BOX)
    assert loop.integral(backend="arb").radius is None
    assert (2 * loop.integral(prove=True)).radius is None
    assert loop.integral(prove=True, part="rational").radius == 0
    for unproved in (
        lambda: gm.Loop.from_invariants([1, 2, 9]).integral(prove=True, method="quadrature"),
        lambda: gm.Loop.from_invariants(["sqrt(2)"]).integral(prove=True),
        lambda: gm.Loop.from_s(PAPER_PENTAGON).integral(6, prove=True, digits=5),
    ):
        with pytest.warns(gm.PrecisionWarning, match="not proved"):
            assert unproved().radius is None
    with pytest.raises(gm.UnavailableError, match="through eps\\^0 only"):
        loop.integral(prove=True, order=1)
    with pytest.raises(gm.InputError, match="needs the backend arb"):
        loop.integral(prove=True, backend="float64")


def test_the_written_radius_reaches_from_the_written_digits(capsys):
    assert main(["eval", "--invariants=-1", "--mu2", "3", "--name", "B0", "--digits", "5", "--prove"]) == 0
    (value,) = json.loads(capsys.readouterr().out)["values"]
    assert 1e-9 < abs(mpmath.mpf(value["laurent"][2][0]) - 2 - mpmath.log(3)) <= mpmath.mpf(value["radius"]) < 1e-5


def test_it_is_the_default_only_where_it_is_installed(monkeypatch):
    assert gm.Loop.from_invariants(*BOX).integral(digits=30).report.attempts[-1].backend == "arb"
    monkeypatch.setattr(registry, "find_spec", lambda name: None)
    registry.has_balls.cache_clear()
    try:
        assert gm.Loop.from_invariants(*BOX).integral(digits=30).report.attempts[-1].backend == "mpfr"
        with pytest.raises(gm.InputError, match="extra 'flint'"):
            gm.Loop.from_invariants(*BOX).integral(prove=True)
    finally:
        registry.has_balls.cache_clear()


def test_threads_do_not_disturb_each_other_or_the_caller():
    before, found = flint.ctx.prec, {}

    def work(digits):
        found[digits] = [gm.Loop.from_invariants(*BOX).integral(digits=digits, prove=True) for _ in range(8)]

    threads = [threading.Thread(target=work, args=(digits,)) for digits in (10, 200, 40)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert flint.ctx.prec == before
    for digits, values in found.items():
        assert len({(value.radius, value.report.attempts) for value in values}) == 1
        assert values[0].digits >= digits


def test_six_legs_outside_four_dimensions_are_not_proved():
    loop = gm.Loop.from_invariants([-n - (n == 8) / 2 for n in range(1, 16)], [1, 2, 3, 4, 5, 6], exact=True)
    with pytest.warns(gm.PrecisionWarning, match="six legs with det G"):
        assert loop.coefficient("F0", prove=True, digits=12).radius is None
