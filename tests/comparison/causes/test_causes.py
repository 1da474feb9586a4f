import random

import mpmath
import pytest
from mpmath import pi

from tests.comparison.support import (
    changed,
    higgs_triangle,
    massless_bubble,
    massless_triangle,
    only,
    peer_record,
    spelled,
    verdict_on,
)


def times(factor):
    return lambda *series: [factor * z for z in series]


def exponential(log):
    return lambda a, b, c: [a, b + log * a, c + log * b + log**2 * a / 2]


def finite_alone(record):
    return record | {"values": [value | {"laurent": value["laurent"][-1:]} for value in record["values"]]}


USUAL = {
    "sign": (lambda: times(-1), "sign", "an overall sign"),
    "conjugate": (lambda: lambda *series: [z.conjugate() for z in series], "conjugate", "complex conjugate"),
    "finite conjugate": (lambda: lambda a, b, c: [a, b, c.conjugate()], "conjugate", "imaginary part"),
    "real part": (lambda: lambda *series: [z.real for z in series], "imaginary-part", "missing"),
    "two": (lambda: times(2), "factor", "of 2"),
    "loop factor": (lambda: times(1j / (16 * pi**2)), "factor", "i/(16 pi^2)"),
    "i pi^2": (lambda: times(-1j * pi**2), "factor", "-i pi^2"),
    "pi^2/6": (lambda: lambda a, b, c: [a, b, c + a * pi**2 / 6], "normalisation", "pi^2/6"),
    "pi^2/12": (lambda: lambda a, b, c: [a, b, c - a * pi**2 / 12], "normalisation", "1 - pi^2/12"),
    "mu2": (lambda: exponential(-mpmath.log(3)), "mu2", "mu^2 = 1,"),
    "4 pi": (lambda: exponential(mpmath.log(4 * pi) - mpmath.euler), "normalisation", "(4 pi)^eps exp(-gamma eps)"),
    "2 pi i/s": (lambda: lambda a, b, c: [a, b, c + 2j * pi / 7], "branch", "2 pi i / p20"),
    "other side": (lambda: exponential(-4j * pi), "branch", "-2 * 2 pi i"),
}


@pytest.mark.parametrize("digits", [16, 7])
@pytest.mark.parametrize("shorten", [lambda record: record, finite_alone], ids=["series", "finite"])
@pytest.mark.parametrize("case", USUAL)
def test_usual_causes(case, shorten, digits):
    change, kind, words = USUAL[case]
    value = only(shorten(changed(massless_triangle(7, 3), change(), digits)))
    assert (value.status, value.cause.kind) == ("failed", kind)
    assert words in value.cause.text


@pytest.mark.parametrize(
    ("make", "change", "words"),
    [
        (higgs_triangle, times(0.7312941), "factor of 0.7312941"),
        (lambda: finite_alone(massless_bubble(-5)), times(mpmath.mpf(1) / 4), "factor of 1/4"),
        (lambda: massless_bubble(-5), lambda *s: exponential(mpmath.log("8315.18"))(*s), "mu^2 = 8315.18"),
        (lambda: massless_bubble(-5), lambda *s: exponential(2 * mpmath.log("91.1876"))(*s), "(91.1876)^2"),
        (lambda: massless_triangle(7), exponential(mpmath.mpf("1.2345678901")), "mu^2 = 3.436893"),
        (lambda: massless_triangle(7), lambda a, b, c: [c, b, a], "reverse order"),
        (lambda: massless_bubble(-5), lambda a, b, c: [a, b, c + 1j * pi], "off by i pi"),
        (higgs_triangle, lambda a, b, c: [a, b, c + 2j * pi * mpmath.mpf("0.37")], "2 pi i * 0.37"),
        (higgs_triangle, lambda a, b, c: [a, b, c + 2j * pi * mpmath.log(9) / 9], "2 pi i * ln|p20/m0^2| /"),
        (higgs_triangle, times(0), "returned zero"),
    ],
)
def test_particulars(make, change, words):
    assert words in only(changed(make(), change)).cause.text


def test_wrong_branch_under_the_root_of_a_triangle():
    record = peer_record("qcdloop", "ql-126")
    a, b, c = map(mpmath.mpf, record["invariants"])
    root = mpmath.sqrt(a**2 + b**2 + c**2 - 2 * (a * b + b * c + c * a))
    value = only(changed(record, lambda x, y, z: [x, y, z + 2j * pi / root]))
    assert value.cause.text.endswith("2 pi i / sqrt(lambda)")


def test_values_of_one_record_support_each_other():
    """One real number can be met by any factor, but several cannot."""
    values = [{"name": "B0", "laurent": spelled([2 - mpmath.log(5)])}]
    values += [{"name": "B11", "laurent": spelled([mpmath.mpf(13) / 18 - mpmath.log(5) / 3])}]
    record = changed({"invariants": [-5], "values": values}, times(mpmath.sqrt(7)))
    assert {value.cause.text for value in verdict_on(record).values} == {"an overall factor of 2.645751"}
    assert only(record | {"values": record["values"][:1]}).cause is None


@pytest.mark.parametrize("digits", [16, 8])
@pytest.mark.parametrize(
    "make", [lambda: massless_bubble(-5), lambda: finite_alone(massless_triangle(-7)), higgs_triangle]
)
def test_no_cause_for_values_that_are_wrong_at_random(make, digits):
    draw = random.Random(1)

    def spoil(*series):
        error = mpmath.mpc(*draw.choice([(1, 0), (0, 1), (draw.gauss(0, 1), draw.gauss(0, 1))]))
        return [*series[:-1], series[-1] + error * draw.choice([1, -1]) * 10 ** draw.uniform(-4, 1)]

    record = make()
    record["values"] *= 100
    values = verdict_on(changed(record, spoil, digits)).values
    assert {(value.status, value.cause) for value in values} == {("failed", None)}


def near_threshold(square):
    """DB0(p²; 1, 1) below threshold, which grows as the inverse root of the distance."""
    x = mpmath.sqrt(4 / square - 1)
    return (4 / (square * x) * mpmath.atan(1 / x) - 1) / square


def test_rounding_to_doubles_explains_an_ill_conditioned_point():
    square = "3.9999999999999"
    record = {"invariants": [square], "masses2": [1, 1]}

    def cause(number):
        return only(record | {"values": [{"name": "DB0", "laurent": spelled([number])}]}).cause

    assert cause(near_threshold(mpmath.mpf(square))) is None
    rounded = near_threshold(mpmath.mpf(float(square)))
    assert cause(rounded).kind == "ill-conditioned"
    assert "right for the rounded input" in cause(rounded).text
    assert cause(rounded * (1 + mpmath.sqrt(2) / 1000)).kind == "ill-conditioned"
    assert cause(rounded * mpmath.sqrt(3)) is None


def test_input_with_few_digits_is_named():
    square, mass2 = mpmath.mpf("4.937123456789"), mpmath.mpf("1.234567891234")
    values = [{"name": "DB0", "laurent": spelled([near_threshold(square / mass2) / mass2])}]
    record = {"invariants": ["4.937123"], "masses2": ["1.234568"] * 2, "values": values}
    assert only(record).cause.kind == "short-input"
    assert only(record, exact=True).cause is None


def test_snapping_and_its_opposite():
    snapped = massless_triangle(-7) | {"invariants": ["1.08e-16", 0, -7]}
    assert only(snapped).status == "passed"
    assert only(snapped, exact=True).cause.kind == "snapping"
    # With two legs off shell, C0 = [(−a)^−ε − (−b)^−ε] / (ε² (a − b)).
    a, b = mpmath.mpf("-1.08e-16"), -7
    series = [0, (mpmath.log(-b) - mpmath.log(-a)) / (a - b), (mpmath.log(-a) ** 2 - mpmath.log(-b) ** 2) / 2 / (a - b)]
    literal = {"invariants": ["-1.08e-16", 0, -7], "values": [{"name": "C0", "laurent": spelled(series)}]}
    assert only(literal, exact=True).status == "passed"
    assert "--exact" in only(literal).cause.text


def test_rounding_of_momenta_and_expressions():
    energy = mpmath.sqrt(mpmath.mpf("3.9999999999999"))
    values = [
        {"name": "DB0", "laurent": spelled([near_threshold(mpmath.mpf(float(energy)) ** 2 * (1 + mpmath.mpf(2e-16)))])}
    ]
    legs = [[f"{sign}sqrt(x)", 0, 0, 0] for sign in "+-"]
    for point in ({"momenta": legs}, {"offsets": [legs[0], [0] * 4]}, {"invariants": ["x"]}):
        record = point | {"parameters": {"x": "3.9999999999999"}, "masses2": [1, 1], "values": values}
        assert only(record).cause.kind == "ill-conditioned"
        assert only(changed(record, lambda z: [z * mpmath.e])).cause is None


def test_rounding_keeps_light_like_momenta_on_shell():
    """Otherwise the poles would turn into logarithms, and every wrong value would look ill-conditioned."""
    legs = [["0.3", "0.1", "0.2", "0.2"], ["0.7", "-0.2", "0.3", "-0.6"], ["-1", "0.1", "-0.5", "0.4"]]
    record = {"momenta": legs, "values": massless_triangle(mpmath.mpf("0.58"))["values"]}
    assert only(record).status == "passed"
    assert only(changed(record, lambda a, b, c: [a, b, c + mpmath.sqrt(3) / 1000])).cause is None
