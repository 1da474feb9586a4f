import json
import pickle
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.cli import main
from golem_mp.singularities import series
from tests.stability.sheets.support import BUBBLE, TRIANGLE, along, at, records
from tests.stability.sheets.test_paths import HEXAGON, LIGHT, MOMENTA, PENTAGON
from tests.support import assert_series

HALF = Fraction(1, 2)


def assert_terms(found, expected, digits):
    assert list(found.terms) == list(expected)
    for kind, value in found.terms.items():
        assert value.digits >= digits
        assert_series([value[0]], [expected[kind]], digits)


def test_the_threshold_of_the_triangle():
    """C0 = −2 asin²(√s/2)/s, and asin(√s/2) = π/2 − asin(x/2) for x = √d."""
    (found,) = series(TRIANGLE, "s", 4, terms=10, digits=40)
    expected = mpmath.taylor(lambda x: -2 * (mpmath.pi / 2 - mpmath.asin(x / 2)) ** 2 / (4 - x * x), 0, 9)
    assert_terms(found, {(n * HALF, 0): c for n, c in enumerate(expected)}, 40)
    assert (found.distance, found.remainder, found.radius) == ("4 - s", 5, 4)
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_a_zero_of_the_gram_determinant():
    expected = {(n, 0): -1 / mpmath.mpf((n + 1) ** 2) / mpmath.binomial(2 * n + 2, n + 1) for n in range(12)}
    assert_terms(series(TRIANGLE, "s", 0, terms=12, digits=30)[0], expected, 30)


def test_a_hair_beside_a_spurious_zero():
    (found,) = series(TRIANGLE, "s", "1e-30", side="above", terms=3)
    assert_terms(found, {(0, 0): -0.5, (1, 0): -1 / mpmath.mpf(24), (2, 0): -1 / mpmath.mpf(180)}, 15)


@pytest.mark.parametrize(("place", "sign"), [("inf", 1), ("-inf", -1)])
def test_infinity(place, sign):
    """C0 → ln²(−s − iδ)/(2s)."""
    phase = mpmath.pi * 1j * (sign > 0)
    expected = {(1, j): sign * c for j, c in enumerate([phase**2 / 2, phase, 0.5]) if c}
    assert_terms(series(TRIANGLE, "s", place, terms=1)[0], expected, 15)


def test_a_series_that_ends():
    (found,) = series({"invariants": [], "masses2": ["s"], "values": [{"name": "A0"}]}, "s", 0)
    assert_terms(found, {(1, 0): 1, (1, 1): -1}, 15)
    assert found.radius == mpmath.inf


def test_a_tiny_coefficient_is_not_taken_for_zero():
    record = {"invariants": [], "masses2": ["1+1e-50*s+s^2"], "values": [{"name": "A0"}]}
    (found,) = series(record, "s", 0, terms=2)
    assert_series(found.terms[1, 0], [0, mpmath.mpf("1e-50"), 0], 15)


@pytest.mark.parametrize(("place", "snap"), [("(1+sqrt(2))^2", False), ("5.8", True)])
def test_an_irrational_threshold(place, snap):
    """The imaginary part is π √λ/s."""
    (found,) = series(BUBBLE | {"masses2": [1, 2]}, "s", place, side="above", snap=snap, terms=2, digits=30)
    root = mpmath.sqrt(2)
    assert_series(found.terms[HALF, 0], [0, 0, 1j * mpmath.pi * mpmath.sqrt(4 * root) / (1 + root) ** 2], 30)


def assert_meets_the_values(found, value_at):
    """At three distances, what is left falls as the first power that is left out."""
    reach = Fraction(float(min(found.radius, 1)))
    for d in (reach.limit_denominator(10**6) / 10**n for n in (3, 4, 5)):
        value, largest = (
            value_at(d),
            max((max(map(abs, c)) * float(reach) ** p for (p, _), c in found.terms.items()), default=0),
        )
        left_out = 100 * largest * float(d / reach) ** found.remainder * (1 - mpmath.ln(float(d))) ** 3
        assert max(map(abs, value - found(d))) <= left_out + 1e-24 * (value.scale or max(map(abs, value)))


@settings(max_examples=18)
@given(records(), st.sampled_from([0, 0, 1, 4, 9, Fraction(-7, 3), "inf"]), st.sampled_from([1, -1]))
def test_series_meet_the_values(record, place, sign):
    try:
        (found,) = series(record, "s", place, side="above" if sign > 0 else "below", terms=8, digits=25)
    except gm.SingularError:
        reject()
    assert_meets_the_values(found, lambda d: at(record, sign / d if place == "inf" else place + sign * d, 25))


@pytest.mark.parametrize(
    ("record", "value", "place", "options"),
    [
        (TRIANGLE | {"invariants": [3, 3, "s"]}, {"name": "C1"}, 3, {}),
        (PENTAGON, {"name": "A5,2", "labels": [2, 5]}, 0, {}),
        (HEXAGON, {"name": "F0"}, 0, {}),
        (MOMENTA, {"name": "T", "indices": [0, 0]}, 1, {"convention": "bare"}),
        (TRIANGLE, {"name": "C00"}, 4, {"order": 2}),
        (TRIANGLE, {"name": "C1", "derivative": ["s", 2], "powers": [1, 2, 1]}, 4, {}),
        (MOMENTA, {"name": "T", "indices": [0], "derivative": ["s"]}, 1, {}),
        (PENTAGON, {"name": "A5,1", "labels": [2], "derivative": ["s"]}, 0, {}),
        (TRIANGLE, {"name": "C12", "cut": [1, 3]}, 4, {}),
        (LIGHT, {"name": "D0", "cut": [1, 3]}, 0, {}),
    ],
)
def test_every_kind_of_value_has_a_series(record, value, place, options):
    record = record | {"values": [value]}
    (found,) = series(record, "s", place, side="above", terms=8, digits=25, **options)
    assert_meets_the_values(found, lambda d: at(record, place + d, 25, **options))


def test_a_series_on_the_second_sheet():
    (found,) = series(BUBBLE | {"path": {"s": [9, "9-1j"]}}, "s", 0, terms=8, digits=25)
    assert min(found.terms) == (-HALF, 0)
    assert_meets_the_values(found, lambda d: along(BUBBLE, 9, "9-1j", d, digits=25))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((BUBBLE, "t", 1), {}, "do not depend on t"),
        ((BUBBLE, "s", "four"), {}, "four"),
        ((BUBBLE, "s", 1), {"terms": 0}, "at least 1"),
        ((BUBBLE, "s", 1), {"side": "left"}, "unknown side"),
        ((lambda s: s, "s", 1), {}, "give a record"),
        ((BUBBLE | {"masses2": [1, "1-0.1j"]}, "s", "3-1j"), {}, "give a path"),
    ],
)
def test_bad_requests(arguments, options, message):
    with pytest.raises(gm.InputError, match=message):
        series(*arguments, **options)


def test_the_command(tmp_path, capsys):
    file = tmp_path / "points.jsonl"
    lacking = TRIANGLE | {"values": [{"name": "C0"}, {"name": "C00", "part": "rational"}]}
    file.write_text(f"{json.dumps(lacking)}\n")
    words = ["series", str(file), "--vary", "s", "--at", "4", "--terms", "2", "--digits", "5"]
    assert main(words) == 1
    out, err = capsys.readouterr()
    good, bad = json.loads(out)["values"]
    assert [(term["power"], term["laurent"][2][0]) for term in good["terms"]] == [
        ("0", "-1.233701"),
        ("1/2", "7.853982e-1"),
    ]
    assert bad["error"] in err
    main([*words, "--format", "mathematica"])
    assert "((-1.2337`5) +\n (7.8540`5*^-1)*d^(1/2))" in capsys.readouterr().out
    assert main([*words[:3], "s=1:2", "--at", "-inf"]) == 2


def test_a_series_without_terms_sums_to_a_value():
    (closed,) = series({"invariants": ["s"], "masses2": [1, 1], "values": [{"name": "B0", "cut": [1, 2]}]}, "s", 4)
    assert list(closed("0.1")) == [0, 0, 0]
