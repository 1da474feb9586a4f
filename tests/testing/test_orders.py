import sys

import pytest

import golem_mp as gm
from golem_mp import testing

QUICK = {"digits": 6, "examples": 2, "families": ["generic", "infrared"], "order": 2}


def test_the_catalogue_holds_through_the_second_order():
    summary = testing.check(testing.Golem(digits=8), legs=3, rank=[0, 2], masses="massless", **QUICK)
    assert {"scaling", "mu2", "metric-contraction", "dimension-shift", "form-factors"} <= summary.checked.keys()


def test_the_pentagon_has_its_remainder():
    golem = testing.Golem(digits=8, order=1, convention="bare")
    options = {"legs": 5, "rank": [0, 2], "digits": 6, "examples": 1, "families": "generic", "masses": "massless"}
    assert len(testing.check(golem, ["pentagon", "metric-contraction"], **options).checked) == 2


def massless_bubble(p2, first, second, *, order, last_factor=1):
    """(−p²)^−ε/(ε (1 − 2ε)), from our own ε⁰ value L + 2."""
    if first or second or not p2:
        return None
    log, series, term = complex(gm.Loop.from_invariants([p2]).integral()[0]) - 2, [0], 1
    for n in range(1, order + 3):
        series.append(2 * series[-1] + term)
        term *= log / n
    return [*series[:-1], series[-1] * last_factor]


def test_a_fault_in_the_last_order_is_found():
    options = QUICK | {"legs": 2, "rank": 0, "masses": "massless"}
    assert testing.check({"B0": massless_bubble}, "reference", **options).checked
    with pytest.raises(testing.IdentityError, match=r"eps\^2 misses"):
        testing.check({"B0": lambda *x, order: massless_bubble(*x, order=order, last_factor=1.001)}, **options)
    with pytest.raises(testing.IdentityError, match="5 coefficients"):
        testing.check({"B0": lambda *x: massless_bubble(*x, order=0)}, **options)


def test_functions_and_commands_are_told_the_order():
    golem, options = testing.Golem(convention="collier"), QUICK | {"legs": 1, "rank": 0, "examples": 1}
    assert testing.check(lambda point, value: golem(point, value), "reference", convention="collier", **options).checked
    command = testing.Command([sys.executable, "-m", "golem_mp", "eval", "-"], names="A1,0")
    assert testing.check(command, "reference", **options | {"families": "generic", "masses": "real"}).checked


def test_a_fixed_epsilon_is_refused():
    with pytest.raises(gm.InputError, match="series"):
        testing.Golem(epsilon=0.1)
