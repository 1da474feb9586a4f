"""The backend arb, and enclosures."""

import json
import pickle
import random
import threading
import warnings

import flint
import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.cli import main
from golem_mp.precision.backends import registry
from tests.support import PAPER_PENTAGON, existing, form_factors, loops
from validation.closed_forms import DIVERGENT, GENERIC, NEAR, draw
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


@pytest.mark.parametrize("family", GENERIC + NEAR + DIVERGENT[7::4])
def test_enclosures_of_few_bits_hold_the_ray_integral(family):
    """With so few bits the radii are as large as the margins of the choices between sheets."""
    rng, narrow = random.Random(family), 0
    for _ in range(3):
        record = draw(family, rng)
        key = "momenta" if "momenta" in record else "invariants"
        loop = getattr(gm.Loop, f"from_{key}")(record[key], record["masses2"], exact=True)
        truth = loop.integral(digits=20, backend="mpfr", method="ray")
        for digits in (2, 4, 6, 8, 20):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", gm.PrecisionWarning)
                value = loop.integral(digits=digits, prove=True, escalate=False)
            assert_encloses(value, truth)
            narrow += value.digits > 0
    assert narrow


def test_a_node_of_the_proved_ray_is_never_a_removable_singularity():
    """The first edge has ρ = i, and so d = 0 at η = −i, where a node with t = 0 would lie."""
    loop = gm.Loop.from_invariants(["1/8", "-1/4", "-1/3"], [0, "5/8-1/2j", "1/2"])
    with pytest.warns(gm.PrecisionWarning, match="the precision is fixed"):
        value = loop.integral(digits=12, prove=True, method="ray", escalate=False)
    assert value.digits >= 5
    assert_encloses(value, loop.integral(digits=30))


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
        lambda: gm.Loop.from_invariants(["sqrt(2)"]).integral(prove=True, part="rational"),
        lambda: gm.Loop.from_offsets([["sqrt(2)", 0, 0, 0], [0, 0, 0, 0]]).integral(prove=True),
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


@pytest.mark.parametrize("part", ["total", "rational"])
def test_nor_are_their_form_factors_within_any_loop(part):
    hexagon = gm.Loop.from_invariants([1, 2, 3, 4, 5, 6, -7, -8, -9, -10, -11, -13, -17, -19, -23], exact=True)
    heptagon = gm.Loop.from_invariants([-(n**2 % 31) for n in range(1, 22)], exact=True)
    for loop, name, labels, pinch in ((hexagon, "A6,6", range(1, 7), ()), (heptagon, "A6,1", [1], [7])):
        with pytest.warns(gm.PrecisionWarning, match="not proved"):
            assert loop.form_factor(name, list(labels), pinch=pinch, prove=True, part=part).radius is None
    assert hexagon.form_factor("A5,2", (1, 2), pinch=[6], prove=True, part=part).radius < 1e-15


def test_the_pole_of_a_six_dimensional_pentagon_stays_under_mu2():
    """A massless line joins four that are on shell. Then μ² gives half the box without that line."""
    offsets = [[3, 1, 0, 0], [4, 0, 1, 0], [5, 0, 0, 2], [7, 1, 2, 1], [0, 0, 0, 0]]
    loop = gm.Loop.from_offsets(offsets, [8, 15, 21, 43, 0])
    value = loop.integrate(lambda k, mu2: mu2, prove=True)
    assert_encloses(value, -loop.integral(pinch=[5], digits=40) / 2)
    by_equations = loop.integrate(lambda k, mu2: mu2, order=1, digits=8)
    assert abs(value[0] - by_equations[0]) <= value.radius + by_equations.error < 1e-8 * abs(value[0])


def test_the_radius_covers_the_nudge_within_an_amplitude():
    loop, reaches = gm.Loop.from_invariants([1]), []

    def amplitude(digits):
        value = loop.integral(prove=True)
        with mpmath.workdps(3 * value.digits):
            reaches.extend(abs(value[0] - 2 - 1j * mpmath.pi) / value.radius for _ in range(300))
        return value[0]

    gm.stable(amplitude, digits=10)
    assert 0.1 < max(reaches) < 0.8
