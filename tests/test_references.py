from fractions import Fraction

import mpmath
import pytest

import golem_mp as gm
from golem_mp.compat.looptools import DB0C
from tests.support import assert_series
from validation.references import FILES, failures, load

RECORDS = {name: load(name) for name in FILES}
SHARDS = 4


@pytest.mark.parametrize("shard", range(SHARDS))
@pytest.mark.parametrize("name", FILES)
def test_every_value_is_met_to_its_stated_digits(name, shard):
    assert [line for record in RECORDS[name][shard::SHARDS] for line in failures(record)] == []


@pytest.mark.parametrize("name", FILES)
def test_every_value_is_met_from_float64(name):
    assert [line for record in RECORDS[name] for line in failures(record, "float64", 10)] == []


@pytest.mark.parametrize(("start", "digits"), [("longdouble", 16), ("mpmath", 20)])
@pytest.mark.parametrize("name", FILES)
def test_a_sample_is_met_from_the_other_backends(name, start, digits):
    assert [line for record in RECORDS[name][::9] for line in failures(record, start, digits)] == []


def test_only_the_convention_of_oneloop_meets_its_double_poles():
    records = [record for record in RECORDS["oneloop"] if float(record["values"][0]["laurent"][0][0])]
    for record in records:
        loop = gm.Loop.from_invariants(record["invariants"], record["masses2"], mu2=record["mu2"], exact=True)
        (entry,) = record["values"]
        theirs = [mpmath.mpc(*pair) for pair in entry["laurent"]]
        assert_series(loop.coefficient(entry["name"], convention="oneloop"), theirs, 15)
        assert abs(loop.coefficient(entry["name"], convention="collier")[0] - theirs[2]) > abs(theirs[0])
    assert len(records) == 38


def test_the_derivative_that_looptools_misses():
    truth = mpmath.quad(
        lambda x: x * (1 - x) / (x * (4 - 1j) + 9 * (1 - x) - 30 * x * (1 - x)), mpmath.linspace(0, 1, 41)
    )
    assert abs(truth - (-0.027669 + 0.098751j)) < 1e-6
    assert_series([DB0C(30, "4-i", 9, digits=30)], [truth], 30)


@pytest.mark.parametrize("mass3", [0, 5], ids=["box 15", "box 16"])
def test_the_boxes_that_oneloop_misses_at_their_pseudo_threshold(mass3):
    """With m₂ = 3 and m₄ = 2, the pole is 1/(2 m₂ m₄ (s₁₂ − m₃²)) at s₂₃ = 1."""

    def box(s23):
        return gm.Loop.from_invariants([9, -2, -3, 4, -7, s23], [0, 9, mass3, 4]).integral(digits=20)

    step = Fraction(1, 10**11)
    between = (box(1 - step) + box(1 + step)) / 2
    assert_series(box(1), [0, mpmath.mpf(1) / (12 * (-7 - mass3)), between[0]], 19)


def test_a_wrong_last_digit_is_noticed():
    record = RECORDS["traps"][1]
    entry = record["values"][0] | {"laurent": [["0", "0"], ["1", "0"], ["-10.227298944401930476466643725", "0"]]}
    assert len(failures(record | {"values": [entry]})) == 1
