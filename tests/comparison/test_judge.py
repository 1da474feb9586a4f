import pickle

import gmpy2
import mpmath
import pytest

from golem_mp.comparison.judge import CompareOptions, judge
from tests.comparison.support import changed, higgs_triangle, massless_triangle, only, peer_record, verdict_on


def with_value(record, **keys):
    return record | {"values": [{"name": record["values"][0]["name"]} | keys]}


def test_digits_of_the_value_and_of_each_part():
    record = changed(massless_triangle(1), lambda a, b, c: [a * (1 + 1e-9), b * (1 + 1e-7) + 1e-4 * c, c], 17)
    value = only(record)
    assert (value.status, value.digits) == ("failed", pytest.approx(4, abs=1e-3))
    assert value.parts[-2] == (pytest.approx(9, abs=1e-3), None)
    # The real part is zero, so its error is measured against the largest coefficient.
    assert value.parts[-1] == pytest.approx((4, 7), abs=1e-3)
    assert value.parts[0][0] > 15


def test_digits_are_counted_as_far_as_they_are_written():
    assert 30 < only(peer_record("qcdloop", "ql-102")).digits < 35
    assert only(higgs_triangle(), require=25).status == "failed"


@pytest.mark.parametrize("shorten", [lambda a, b, c: [c], lambda a, b, c: [None, None, c], lambda a, b, c: [b, c]])
def test_poles_may_be_left_out(shorten):
    record = massless_triangle(3)
    assert only(with_value(record, laurent=shorten(*record["values"][0]["laurent"]))).digits > 15


def test_the_finite_part_may_be_left_out():
    record = massless_triangle(3)
    double, single, _ = record["values"][0]["laurent"]
    assert only(with_value(record, laurent=[single, "-"])).digits > 15
    assert only(with_value(record, laurent=[double, "-"])).status == "failed"
    assert "must list" in judge((1, with_value(record, laurent=["-"])), CompareOptions()).error


@pytest.mark.parametrize("word", ["NaN", "-nan(ind)", "Infinity", "-Inf", "*********", "1.#QNAN", "#NUM!", None])
def test_what_is_not_finite_is_a_failed_value(word):
    value = only(with_value(higgs_triangle(), laurent=[["0", "0"], ["0", "0"], ["1", word]]))
    assert (value.status, value.digits, value.cause.kind) == ("failed", 0, "not-finite")


@pytest.mark.parametrize("number", ["1e9000", "1e-9000", "1.0+300"])
def test_absurd_numbers_merely_fail(number):
    assert only(with_value(massless_triangle(3), laurent=[[number, number]] * 3)).status == "failed"


def test_errors():
    singular = {"invariants": [4], "masses2": [1, 1], "values": [{"name": "DB0"}]}
    agreed = only(with_value(singular, error="threshold"))
    assert (agreed.status, agreed.digits) == ("passed", None)
    continued = only(with_value(singular, laurent=[["-0.5", "0"]]))
    assert (continued.status, continued.cause.kind) == ("failed", "singular")
    refused = only(with_value(higgs_triangle(), error="not implemented"))
    assert (refused.status, refused.cause.kind) == ("failed", "no-value")


def test_ultraviolet_pole():
    scaleless = {"invariants": [0], "values": [{"name": "B0"}]}
    assert only(with_value(scaleless, laurent=[["0", "0"]], uv_pole=["1", "0"])).status == "passed"
    assert only(with_value(scaleless, laurent=[["0", "0"]], uv_pole=["0", "0"])).cause.kind == "uv-pole"


def test_conventions():
    """COLLIER divides by Γ(1+ε), which is r_Γ (1 + π² ε²/6)."""
    ours = massless_triangle(3)
    theirs = changed(ours, lambda a, b, c: [a, b, c - a * mpmath.pi**2 / 6])
    assert only(theirs, convention="collier").status == only(theirs | {"convention": "collier"}).status == "passed"
    assert only(theirs).cause.text.endswith("try --convention collier")
    assert only(ours, convention="collier").cause.text.endswith("try --convention golem95")
    gamma = mpmath.euler
    bare = changed(ours, lambda a, b, c: [a, b - gamma * a, c - gamma * b + (gamma**2 / 2 - mpmath.pi**2 / 12) * a])
    assert only(bare).cause.text.endswith("try --convention bare")


def test_zeros():
    scaleless = {"invariants": [0], "values": [{"name": "B0"}]}
    assert only(with_value(scaleless, laurent=[["0", "0"]])).status == "passed"
    assert only(with_value(scaleless, laurent=[["1e-14", "0"]])).digits == 14
    assert only(with_value(scaleless, laurent=[["1e-14", "0"]], scale="1e-10")).digits == 4
    assert only(with_value(scaleless, laurent=[["1", "0"], ["0", "0"]])).status == "failed"
    # T^μ = r^μ B1 with B1 = −1/(2ε) − 1: a component that vanishes is measured against the others.
    values = [{"name": "T", "indices": [mu], "laurent": [[x, "0"]]} for mu, x in ((1, "-1000"), (2, "1e-9"))]
    record = {"offsets": [[0, 0, 0, 0], [0, 1000, 0, 0]], "mu2": 10**6, "values": values}
    assert verdict_on(record).values[1].digits == pytest.approx(12)


def test_determinants_of_the_value_and_its_smallest_indicator():
    bubble = {"invariants": ["4.000001"], "masses2": [1, 1], "values": [{"name": "B0", "laurent": [["1", "0"]]}]}
    conditioning = only(bubble).conditioning
    assert (conditioning.smallest_name, conditioning.smallest.propagators) == ("det S", (1, 2))
    assert 2**conditioning.det_s.log2_modulus == pytest.approx(1e-6, rel=1e-3)
    assert 2**conditioning.det_g.log2_modulus == pytest.approx(4, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "nothing to compare"),
        ({"laurent": ["1", "2"]}, "must list [re, im]"),
        ({"laurent": []}, "must list"),
        ({"laurent": [["1", "2", "3"]]}, "must be [re, im]"),
        ({"laurent": [["1j", "2"]]}, "complex number as a part"),
        ({"laurent": [["one", "2"]]}, "is not a number"),
        ({"laurent": [["1", "2"]], "scale": "-1"}, "must be real and positive"),
    ],
)
def test_bad_values(keys, words):
    assert words in judge((1, with_value(higgs_triangle(), **keys)), CompareOptions()).error


def test_verdicts_pickle_and_ignore_the_callers_precision():
    item = (7, changed(peer_record("golem95", "paper-pentagon-all", "A5,2", "B5,2"), lambda *s: [2 * z for z in s]))
    expected = judge(item, CompareOptions())
    with mpmath.workdps(5), gmpy2.context(precision=10):
        assert pickle.loads(pickle.dumps(judge(*pickle.loads(pickle.dumps((item, CompareOptions())))))) == expected
        assert (mpmath.mp.dps, gmpy2.get_context().precision) == (5, 10)
