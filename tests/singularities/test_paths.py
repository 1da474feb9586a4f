import pickle
from fractions import Fraction

import pytest

import golem_mp as gm
from golem_mp.singularities.paths import Interval, path_from

RECORDS = [
    {"s": [["-2*m", "x^2 - m"], ["x^2 - m", 0]]},
    {"invariants": ["x^2"], "masses2": ["m", 0]},
    {"momenta": [["5*x/4", 0, "3*x/4", 0], ["-5*x/4", 0, "-3*x/4", 0]], "masses2": ["m", 0]},
    {"invariants": ["s"], "masses2": ["m", 0], "parameters": {"s": "y^2/4", "y": "m*x", "x": "s"}},
    {"offsets": [["x + 1", 2, 0, 0], [1, 2, 0, 0]], "masses2": ["m", 0]},
]


def bubble(x, m):
    return gm.Loop.from_invariants([x**2], [m, 0])


class AtThree:
    number = staticmethod(lambda value: value)
    parameter = staticmethod({"x": 3}.get)
    power = staticmethod(pow)


@pytest.mark.parametrize("given", [*RECORDS, bubble])
def test_a_path_pickles_and_gives_exact_points(given):
    path = pickle.loads(pickle.dumps(path_from(given, ["x"], {"m": 2})))
    assert path.point({"x": "1/3"}).s == [[-4, Fraction(-17, 9)], [Fraction(-17, 9), 0]]


@pytest.mark.parametrize("record", RECORDS)
def test_s_over_an_algebra(record):
    assert path_from(record, ["x"], {"m": 2}).cayley(AtThree, ["x"]) == [[-4, 7], [7, 0]]


@pytest.mark.parametrize(
    ("given", "varied", "fixed", "cause"),
    [
        (RECORDS[1], ["x"], {}, "m is not varied and has no value"),
        (RECORDS[1], ["y"], {"m": 1}, "do not depend on y: its parameters are x, m"),
        (RECORDS[1], ["x"], {"m": 1, "x": 1}, "both varied and"),
        (RECORDS[1], ["x"], {"m": "2*m"}, "in a circle: m, m"),
        (bubble, ["x"], {}, "missing a required argument: 'm'"),
        ([1], ["x"], {}, "must be a JSON object"),
    ],
)
def test_every_parameter_is_varied_or_fixed(given, varied, fixed, cause):
    with pytest.raises(gm.InputError, match=cause):
        path_from(given, varied, fixed)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ((1,), "start, stop"),
        ((1, "2/2"), "empty"),
        ((1, "2i"), "real"),
        ((1, 2, 1), "at least 2"),
        ((0, "y"), "y has no"),
    ],
)
def test_bad_intervals(given, cause):
    with pytest.raises(gm.InputError, match=cause):
        Interval.checked("x", given)
