import pickle
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.singularities import find_zeros, scan, series
from tests.stability.sheets.support import BUBBLE, TRIANGLE, along, at, records, value_of
from tests.support import PAPER_PENTAGON, assert_same, assert_series, existing

ROUND_FOUR = ["4+1j", "3", "4-1j", "5"]
"""From 5, once round 4 against the clock."""


def bubble(s, second_sheet=False):
    """B0(s; 1, 1) without its pole, for a complex s."""
    beta = mpmath.sqrt(1 - 4 / mpmath.mpc(s))
    return 2 - beta * mpmath.ln((beta + 1) / (beta - 1)) + 2j * mpmath.pi * beta * second_sheet


def test_the_first_sheet_below_the_axis():
    loop = gm.Loop.from_invariants(["3-0.1i"], [1, 1])
    expected = mpmath.mpc("0.789139489816042298", "-0.0471908086479293982")
    assert_series(loop.coefficient("B0", digits=18), [0, 1, expected], 17)
    assert_series(loop.coefficient("B0", digits=30), [0, 1, bubble(mpmath.mpc(3, "-0.1"))], 30)
    assert_series(gm.Loop.from_invariants(["sqrt(2)-i"], [1, 1]).integral(), [0, 1, bubble(mpmath.sqrt(2) - 1j)], 15)


def test_the_first_sheet_at_a_complex_epsilon():
    eps = mpmath.mpc(1, 2) / 4
    value = gm.Loop.from_invariants(["3-2j"]).integral(epsilon="1/4+1/2j")
    assert_series([value[0]], [mpmath.mpc(-3, 2) ** -eps / (eps * (1 - 2 * eps))], 15)


def test_a_batch_takes_the_first_sheet_too():
    values = gm.Batch.from_invariants([[3 - 0.1j], [3 + 0.1j]], [1, 1]).coefficient("B0")
    assert list(values[0]) == pytest.approx([complex(bubble(3 + y)) for y in (-0.1j, 0.1j)], rel=1e-8)


@pytest.mark.parametrize(
    ("invariants", "masses2", "cause"),
    [
        (["3-1j"], [1, "1-0.1j"], "a mass has a width"),
        (["3-1j", "1+1j", 0], [1, 1, 1], "another lies above"),
        (["3-1j", 5, 0], [1, 1, 1], "channel of propagators 2, 3 is open"),
        (["3-1j", 1, 0], [0, 0, 0], "channel of propagators 2, 3 is open"),
    ],
)
def test_other_complex_points_ask_for_a_path(invariants, masses2, cause):
    with pytest.raises(gm.InputError, match=f"{cause}.*give a path"):
        gm.Loop.from_invariants(invariants, masses2)


@pytest.mark.parametrize("backend", [None, "float64", "mpmath"])
def test_the_second_sheet_of_the_bubble(backend):
    loop = gm.Loop.from_invariants(["s"], [1, 1], path={"s": ["9", "9-1j"]})
    for each in (loop, pickle.loads(pickle.dumps(loop))):
        assert_series(each.coefficient("B0", digits=40, backend=backend), [0, 1, bubble(9 - 1j, True)], 40)
    assert abs(bubble(9 - 1j, True) - mpmath.mpc("0.655403818917871159", "2.52904805106428185")) < 1e-17


@pytest.mark.parametrize("name", ["C0", "C002"])
def test_the_second_sheet_is_the_first_and_the_continued_cut(name):
    record = {"invariants": ["s", "-1", "1.5"], "masses2": [1, 4, 2], "values": [{"name": name}]}
    cut = along(record | {"values": [{"name": name, "cut": [1, 2]}]}, 14, "14-4j")
    assert_same(at(record, "14-4j") + cut, along(record, 14, "14-4j"))


def test_a_cut_that_starts_closed_stays_zero():
    assert not any(along(BUBBLE | {"values": [{"name": "B0", "cut": [1, 2]}]}, 3, "9+1j"))


def test_two_turns_round_a_threshold_come_back():
    record = BUBBLE | {"masses2": ["1/4", "9/4"]}
    home, once, twice = (along(record, 5, *ROUND_FOUR * turns) for turns in range(3))
    assert_same(twice, home)
    assert_series(home - once, [0, 0, 2j * mpmath.pi * 2 / 5], 19)  # 2πi √λ/s


@pytest.mark.parametrize("turns", [1, 3])
def test_each_turn_round_a_logarithm_adds_its_discontinuity(turns):
    record = {"invariants": ["s-4"], "values": [{"name": "B0"}]}
    assert_series(along(record, 5, *ROUND_FOUR * turns), [0, 1, 2 + 1j * mpmath.pi * (1 - 2 * turns)], 20)


def test_a_turn_round_the_anomalous_threshold():
    """C0(3, 3, s; 1, 1, 1) has it at s = 3, and its discontinuity is 4π²/√λ of the legs."""
    record = TRIANGLE | {"invariants": [3, 3, "s"]}
    turn = ["3+0.5j", "3.5", "3-0.5j", "2.5"]
    home, once, twice = (along(record, "2.5", *turn * turns) for turns in range(3))
    assert abs(abs((once - home)[0]) - 4 * mpmath.pi**2 / mpmath.sqrt("23.75")) < 1e-18
    assert_same(twice - once, once - home)


@pytest.mark.parametrize(
    ("stops", "message"),
    [
        ([2, 9], "runs through a singularity of propagators 1, 2 at s = 4"),
        (["3-1j", "5+1j"], "through .* at s = 4"),
        ([2, 4, "3-1j"], "through .* at s = 4"),
        ([4, "4-1j"], "through .* at s = 4"),
        ([9, "9-1j", "-1j", "1j"], "through .* at s = 0"),
        ([9, "9-1j", 0], "ends on a singularity, at s = 0"),
    ],
)
def test_a_path_through_a_singularity_is_refused(stops, message):
    with pytest.raises(gm.SingularError, match=message):
        along(BUBBLE, *stops)


@pytest.mark.parametrize(
    "stops", [[2, -2], [0, "3-1j"], [2, 0, "1j"], [2, 0], [2, 4], ["3+1j", "3+1e-70j", "5+1e-70j", 5], [2, "4-1e-20"]]
)
def test_zeros_that_do_no_harm_may_be_on_the_path(stops):
    record = TRIANGLE | {"values": [{"name": "C22"}]}
    assert_same(along(record, *stops, digits=10), at(record, stops[-1]))


def test_a_hair_above_the_threshold_leads_to_the_second_sheet():
    assert_series(along(BUBBLE, "4+1e-70", "4-1j", digits=5), [0, 1, bubble(4 - 1j, True)], 5)


@settings(max_examples=14)
@given(records(), st.integers(-30, 60), st.integers(-30, 60))
def test_a_path_on_the_physical_side_gives_the_usual_value(record, first, last):
    start, end = Fraction(first, 3) + Fraction(1, 101), Fraction(last, 3) + Fraction(1, 103)
    aside = "-2j" if "s" in record["masses2"] else "+2j"
    expected = existing(at, record, end)
    assert_same(along(record, start, f"{start}{aside}", f"{end}{aside}", end, digits=10), expected)


PENTAGON = {"s": [["s" if entry == 15 else entry for entry in row] for row in PAPER_PENTAGON]}
HEXAGON = {"invariants": [0, 0, 0, 0, 0, 0, "s", -2, -3, -5, -7, -4, -6, -9, -11], "exact": True}
LIGHT = {"invariants": [0, 0, "0.1", "0.1", "s", -1], "masses2": [0, 0, 0, "0.1"]}
MOMENTA = {"momenta": [["s", 0, 0, 1], ["-s", 1, 0, 1], [0, -1, 0, -2]], "masses2": [1, 2, 0]}


@pytest.mark.parametrize(
    ("record", "value", "options"),
    [
        (PENTAGON, {"name": "A5,2", "labels": [2, 5]}, {}),
        (PENTAGON, {"name": "I", "dim": 6}, {}),
        (HEXAGON, {"name": "A6,1", "labels": [1]}, {}),
        (MOMENTA, {"name": "T", "indices": [0, 0]}, {"convention": "bare"}),
        (TRIANGLE, {"name": "C00"}, {"order": 2}),
        (TRIANGLE, {"name": "C1", "derivative": ["s", 2], "powers": [1, 2, 1]}, {}),
        (LIGHT, {"name": "D12", "cut": [1, 3]}, {}),
        (TRIANGLE, {"name": "C00", "part": "rational"}, {}),
    ],
)
def test_every_kind_of_value_goes_along_a_path(record, value, options):
    record = record | {"values": [value]}
    assert_same(along(record, "1.5", "2+1j", "2.5", digits=10, **options), at(record, "2.5", **options))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"path": ["9", "9-1j"]}, "must give the values of one parameter"),
        ({"path": {"s": []}}, "is empty"),
        ({"path": {"t": [1, 2]}}, "parameter s has no value"),
        ({"path": {"s": ["pi", 2]}}, "must be rational"),
        ({"invariants": [3]}, "do not depend on s"),
        ({"invariants": ["sqrt(s)"]}, "rational in s"),
        ({"invariants": ["s^13"]}, "degree"),
        ({"invariants": ["1/(s-9+i)"]}, "divide by zero at s = 9-1j"),
        ({"masses2": [1, "sqrt(2)"]}, "as a decimal"),
        ({"mu2": "s"}, "mu2 must not depend on s"),
        ({"parameters": {"s": 3}}, "value of its own"),
        ({"masses2": [1, "1-0.1j"], "path": {"s": ["9-1j", 9]}}, "must start at a physical point"),
    ],
)
def test_bad_paths(change, message):
    with pytest.raises(gm.InputError, match=message):
        value_of(BUBBLE | {"path": {"s": ["9", "9-1j"]}} | change)


@pytest.mark.parametrize("option", [{"epsilon": "1/3"}, {"method": "ray"}])
def test_options_that_a_path_lacks(option):
    with pytest.raises(gm.UnavailableError, match="differential equations"):
        along(BUBBLE, 9, "9-1j", **option)


@pytest.mark.parametrize("through", [None, 9])
def test_a_scan_over_the_complex_plane(through):
    for point in scan(BUBBLE, {"s": ("1-2j", "7+1j", 2)}, through=through):
        s = complex(point.parameters["Re_s"], point.parameters["Im_s"])
        assert_series(point.value, [0, 1, bubble(s, through is not None and s.imag < 0)], 15)


def test_widths_move_a_threshold_on_the_first_sheet():
    (zero,) = find_zeros(BUBBLE | {"masses2": [1, "4-3j"]}, {"s": (5, 20)}, digits=30).singularities
    assert abs(zero.complex_position - (1 + mpmath.sqrt(4 - 3j)) ** 2) < 1e-29
    assert zero.sheet == ()


@pytest.mark.parametrize("square", ["4 + x^2", "4 + (x - 1/3)^2", "4 + (x^2 - 2)^2", "4 + (x^2 - 2)^3"])
def test_a_multiple_root_that_widths_split_has_no_one_place(square):
    """The threshold moves to 4 − 0.4i, which the path meets at two or three values of x."""
    (zero,) = find_zeros({"invariants": [square], "masses2": ["1-0.1j"] * 2}, {"x": (-1, 2)}).singularities
    assert (zero.is_smoothed, zero.complex_position, zero.sheet) == (True, None, None)


def test_widths_move_a_double_root_that_stays_whole():
    """With one massless line, det S = −(s − m²)²."""
    (zero,) = find_zeros(BUBBLE | {"masses2": [0, "4-3j"]}, {"s": (1, 9)}, digits=30).singularities
    assert zero.det_s_order == 2
    assert abs(zero.complex_position - (4 - 3j)) < 1e-29


def test_widths_move_the_triangle_singularity_behind_a_cut():
    record = {"invariants": ["s", "0.0195", "0.98"], "masses2": ["0.2437", "0.7957-0.045j", "0.2437"]}
    _, zero = find_zeros(record, {"s": ("1.5", "2.1")}).singularities
    assert zero.sheet == ((1, 2),)

    def has_logarithm(*stops):
        ours = record | {"path": {"s": stops}, "values": [{"name": "C0"}]}
        return (0, 1) in series(ours, "s", complex(zero.complex_position), snap=True, terms=1, digits=5)[0].terms

    assert has_logarithm("1.99")
    assert not has_logarithm("1.8", "1.8-0.2j")
