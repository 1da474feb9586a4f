"""Faults planted in textbook formulas."""

import math

import mpmath
import pytest

from tests.comparison import textbook
from tests.comparison.support import changed, higgs_triangle, only, spelled

POINTS = [
    (textbook.higgs, (-7, 3)),
    (textbook.higgs, (41, 3)),
    (textbook.higgs_with_a_width, (41, 3)),
    (textbook.higgs_to_z_photon, (41, 5, 3)),
    (textbook.one_mass_triangle, (7,)),
    (textbook.two_mass_triangle, (7, -3)),
    (textbook.three_mass_triangle, (-2, -3, -17)),
    (textbook.three_mass_triangle, (-5, -6, -7)),
    (textbook.heavy_exchange, (7, 3)),
    (textbook.soft_triangle, (41, 3, 5)),
    (textbook.soft_triangle, (11, 3, 5)),
    (textbook.massless_box, (7, -3)),
    (textbook.one_mass_box, (17, -3, 5)),
    (textbook.easy_box, (37, -7, 2, 5)),
    (textbook.hard_box, (37, -7, 2, 5)),
    (textbook.bhabha_box, (41, -7, 3)),
    (textbook.light_by_light, (41, -7, 3)),
    (textbook.light_by_light, (-11, -7, 3)),
    (textbook.higgs_box, (-31, -7, -11, 3)),
]
SIMPLER = {"conjugate", "imaginary-part", "sign", "zero"}


def record_of(formula, arguments, spoiled=None, fault=None, digits=16, first=0):
    """With the names of the formula's logarithms."""
    names = []

    def ln(name, x):
        names.append(name)
        log = mpmath.mpc(mpmath.log(x))
        return textbook.FAULTS[fault](log) if name == spoiled else log

    with mpmath.workdps(45):
        (invariants, masses), series = formula(ln, *map(mpmath.mpf, arguments))
        laurent = spelled([mpmath.chop(z, 1e-24) for z in series], digits)[first:]
    point = {"invariants": list(map(complex, invariants)), "masses2": list(map(complex, masses))}
    return point | {"values": [{"name": "C0" if len(masses) == 3 else "D0", "laurent": laurent}]}, names


def causes(formula, arguments, faults):
    right, names = record_of(formula, arguments)
    assert only(right).status == "passed"
    for name in names:
        for fault in faults:
            for first in (0, 2) if right["values"][0]["laurent"][1] != ["0.0", "0.0"] else (0,):
                value = only(record_of(formula, arguments, name, fault, first=first)[0])
                if value.status == "failed":
                    yield value.cause and value.cause.kind


@pytest.mark.parametrize(("formula", "arguments"), POINTS)
def test_any_wrong_logarithm_is_named(formula, arguments):
    assert set(causes(formula, arguments, textbook.FAULTS)) - SIMPLER == {"branch"}


def test_any_of_twelve_dilogarithms_on_the_wrong_sheet():
    assert set(causes(textbook.twelve_dilogarithms, (38, 54, 46, 23), ["up"])) == {"branch"}


@pytest.mark.parametrize("digits", [16, 8])
@pytest.mark.parametrize(
    ("s", "fault", "words"),
    [
        (41, "up", "ln(x20) + 2 pi i for ln(x20) in a term 1/2 ln(x20)^2 / p20"),
        (41, "modulus", "ln|x20| for ln(x20)"),
        (-7, "down", "ln(x20) - 2 pi i for"),
        (7, "up", "ln(x20) + 2 pi i for"),
        (7, "down", "ln(x20) - 2 pi i for"),
        (7, "modulus", "returned zero, which fits a wrong branch"),
    ],
)
def test_a_square_is_told_exactly(s, fault, words, digits):
    assert words in only(record_of(textbook.higgs, (s, 3), "x", fault, digits)[0]).cause.text


def test_a_product_is_spelled_out():
    """The finite part is (2 ln(−s) ln(−t) − π²)/st, and here ln(−t) is off by −2πi."""
    record, _ = record_of(textbook.massless_box, (7, -3), first=2)
    text = only(
        changed(record, lambda z: [z + 2 * (-2j * mpmath.pi) * (mpmath.log(7) - 1j * mpmath.pi) / -21])
    ).cause.text
    assert text.endswith("2 i pi * (-2 ln|-p20/mu^2| + 2 i pi) / (p31 p20)")


def test_the_six_dimensional_box():
    """−(ln²(s/t) + π²)/2(s + t)."""

    def value(log):
        entry = {"name": "I", "dim": 6, "laurent": spelled([-(log**2 + mpmath.pi**2) / (2 * (13 - 3))])}
        return only({"invariants": [0, 0, 0, 0, 13, -3], "values": [entry]})

    modulus = mpmath.log(mpmath.mpf(13) / 3)
    assert value(modulus - 1j * mpmath.pi).status == "passed"
    assert "ln|-p20/-p31| for" in value(modulus).cause.text


def test_pi_squared_shows_beside_an_unknown_logarithm():
    def shifted(real):
        return only(changed(higgs_triangle(), lambda a, b, c: [a, b, c + (real + 1j * mpmath.sqrt(7)) / 9])).cause

    assert "-2 pi^2" in shifted(-2 * mpmath.pi**2).text
    assert shifted(-19.74) is None


def test_rounding_amplified_by_a_small_gram_determinant():
    """B1 = (A0(m0) − A0(m1) − (p² + m0² − m1²) B0)/2p², from B0 and A0 that are right as doubles."""

    def cause(square, factor=1):
        b0 = float(-mpmath.quad(lambda x: mpmath.log(2 * (1 - x) + 3 * x - x * (1 - x) * square), [0, 1]))
        b1 = (2 * (1 - math.log(2)) - 3 * (1 - math.log(3)) - (square - 1) * b0) / (2 * square) * factor
        value = only({"invariants": [square], "masses2": [2, 3], "values": [{"name": "B1", "laurent": [[b1, 0]]}]})
        assert value.status == "failed"
        return value.cause

    assert cause(3e-12).kind == "small-gram"
    assert cause(3e-4, 1.000123457) is None


def test_a_loss_that_is_far_too_small_is_not_put_down_to_det_g():
    """B111 is −∫ x³ (1/ε − ln m²) as p² goes to zero. Three divisions by p² would leave no digit."""
    values = [{"name": "B111", "laurent": [[math.log(2) / 4 * 1.000123457, 0]]}]
    value = only({"invariants": ["1e-12"], "masses2": [2, 2], "values": values})
    assert (value.status, round(value.digits), value.cause) == ("failed", 4, None)
