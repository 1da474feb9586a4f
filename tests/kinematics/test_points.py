import random
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import golem_mp as gm
from golem_mp.kinematics.point import invariant_pairs
from tests.support import PAPER_HEXAGON, assert_series
from validation.collisions import collision
from validation.references import load


def leg_squares(loop):
    s = loop.s
    return [s[i][i - 1] - (s[i][i] + s[i - 1][i - 1]) / 2 for i in range(loop.legs)]


def moved(momenta, masses2=None):
    with pytest.warns(gm.KinematicsWarning, match="rounded momenta were moved"):
        return gm.Loop.from_momenta(momenta, masses2)


def massive_collision(legs, mass2):
    """Floats for equal masses: pairs that leave back to back."""
    rng, momenta = np.random.default_rng(legs), []
    for _ in range(legs // 2 - 1):
        p = rng.normal(size=3)
        momenta += [[-np.sqrt(mass2 + p @ p), *(sign * p)] for sign in (1, -1)]
    energy = -sum(p[0] for p in momenta) / 2
    return np.array([[energy, 0, 0, sign * np.sqrt(energy**2 - mass2)] for sign in (1, -1)] + momenta)


def test_the_order_of_invariants():
    spelled = " ".join(f"p{i}{j}" for i, j in invariant_pairs(6))
    assert spelled == "p10 p21 p32 p43 p54 p50 p20 p31 p42 p53 p40 p51 p30 p41 p52"


def test_four_ways_to_one_point():
    momenta, masses2 = [[5, 0, 0, 5], [5, 0, 0, -5], [-5, 3, 0, 4], [-5, -3, 0, -4]], [1, 0, "2-1j", 0]
    s = [
        [-2, -1, "-13+1j", -1],
        [-1, 0, "-2+1j", 100],
        ["-13+1j", "-2+1j", "-4+2j", "-2+1j"],
        [-1, 100, "-2+1j", 0],
    ]
    shifted = np.cumsum(momenta, axis=0) + np.array([1, 2, 3, 4])
    expected = gm.Loop.from_s(s).s
    assert gm.Loop.from_momenta(momenta, masses2).s == expected
    assert gm.Loop.from_offsets(shifted, masses2).s == expected
    assert gm.Loop.from_invariants([0, 0, 0, 0, -10, 100], masses2).s == expected


@pytest.mark.parametrize(
    ("make", "arguments", "cause"),
    [
        ("s", [[[0, 1], [2, 0]]], r"not symmetric: s\(1,2\) = 1, but s\(2,1\) = 2"),
        ("s", [[[0, 1], [1]]], "row 2 of s must have 2 entries, not 1"),
        ("s", [[]], "s is empty"),
        ("s", ["0"], "must be a list"),
        ("s", [[[0, "nan"], ["nan", 0]]], r"s\(1,2\) = 'nan' is not finite"),
        ("s", [[["-2-1j"]]], "width of the wrong sign"),
        ("s", [np.zeros((11, 11))], "limit of 10"),
        ("invariants", [[1, 2]], "has 2 entries"),
        ("invariants", [[1], [1]], "masses2 must have 2 entries"),
        ("invariants", [[1], [1, "1+1j"]], r"masses2\(2\).*width of the wrong sign"),
        ("invariants", [["1-1j"], [1, "1-0.1j"]], "give a path"),
        ("momenta", [[[1, 0, 0, 1], [-1, 0, 0, 1]]], "not conserved: the z components sum to 2"),
        ("momenta", [[[1, 0, 0], [-1, 0, 0]]], "must have 4 entries"),
        ("offsets", [[[1, 0, 0, "1j"]]], "must be real"),
    ],
)
def test_bad_kinematics(make, arguments, cause):
    with pytest.raises(gm.InputError, match=cause):
        getattr(gm.Loop, f"from_{make}")(*arguments)


@pytest.mark.parametrize("mu2", [0, -1, "1+1j"])
def test_bad_scale(mu2):
    with pytest.raises(gm.InputError, match="real and positive"):
        gm.Loop.from_invariants([1], mu2=mu2)


@pytest.mark.parametrize("convert", [str, float])
@pytest.mark.parametrize("last_is_derived", [False, True])
def test_the_papers_eight_decimals_give_the_on_shell_hexagon(convert, last_is_derived):
    momenta = [[convert(x) for x in p] for p in PAPER_HEXAGON]
    if last_is_derived:
        momenta[5] = [convert(-sum(float(p[mu]) for p in momenta[:5])) for mu in range(4)]
    loop = moved(momenta)
    assert leg_squares(loop) == [0] * 6
    assert loop.indicators[-1].det_g == 0
    (record,) = (record for record in load("golem95") if record["id"] == "paper-hexagon-on-shell")
    for entry in record["values"][:7]:
        value = loop.form_factor(entry["name"], entry.get("labels", ()))
        assert_series(value, [mpmath.mpc(*pair) for pair in entry["laurent"]], 5)
        assert value.report.notes == loop.notes != ()


def test_exact_takes_momenta_literally():
    with pytest.raises(gm.InputError, match="not conserved"):
        gm.Loop.from_momenta(PAPER_HEXAGON, exact=True)
    leg = ["1.41421356", "1", "1", "0"]
    momenta = [leg, [f"-{x}" for x in leg]]
    assert leg_squares(gm.Loop.from_momenta(momenta, exact=True))[0] == Fraction("1.41421356") ** 2 - 2
    assert leg_squares(moved(momenta)) == [0, 0]


def test_a_miss_beyond_the_rounding_is_an_error():
    momenta = [list(p) for p in PAPER_HEXAGON]
    momenta[3][1] = "0.06648291"
    with pytest.raises(gm.InputError, match=r"x components sum to 9.0e-8, not 0; rounding explains 2.0e-8"):
        gm.Loop.from_momenta(momenta)


@pytest.mark.parametrize("legs", [4, 5, 6, 8])
@pytest.mark.parametrize("spelling", ["{:.8f}", "{:.7e}", "{:.17g}", "{:.16E}"])
def test_rounded_collisions_come_back_on_shell_nearby(legs, spelling):
    for seed in range(15):
        exact = collision(random.Random(seed), legs)
        exact = [[x * Fraction(22, 7) for x in p] for p in exact]
        with warnings.catch_warnings(action="ignore"):
            loop = gm.Loop.from_momenta([[spelling.format(float(x)) for x in p] for p in exact])
        assert leg_squares(loop) == [0] * legs
        s, truth = (np.array(each.s, dtype=float) for each in (loop, gm.Loop.from_momenta(exact)))
        assert np.abs(s - truth).max() <= 1e-5 * np.abs(truth).max()


@pytest.mark.parametrize("legs", [4, 6])
def test_legs_that_are_all_on_a_massive_shell(legs):
    momenta = massive_collision(legs, 0.3)
    loop = gm.Loop.from_momenta(momenta, ["0.3", 0] * (legs // 2))
    assert leg_squares(loop) == [Fraction(3, 10)] * legs
    assert float(loop.s[1][legs - 1]) == pytest.approx(4 * momenta[0][0] ** 2, rel=1e-12)
    assert loop.indicators[-1].det_g == 0 or legs == 4
    assert abs(loop.form_factor(f"A{legs},0", digits=8)[-1]) > 0
    assert "on shell" in loop.notes[0]


def test_a_light_particle_keeps_its_mass():
    momenta = np.array([[500.0, 0, 0, np.sqrt(500**2 - 2.6e-7)], [-500.0, 0, 0, -np.sqrt(500**2 - 2.6e-7)]])
    with pytest.warns(gm.KinematicsWarning, match="p.2 = 2.6e-7, which is taken as written, though it misses 0"):
        assert float(leg_squares(gm.Loop.from_momenta(momenta))[0]) == pytest.approx(2.6e-7, rel=1e-3)
    assert leg_squares(gm.Loop.from_momenta(momenta, [2.6e-7, 0]))[0] == Fraction("2.6e-7")


@pytest.mark.parametrize(
    ("spell", "beam"), [(lambda x: round(x, 6), 0.5), (lambda x: round(x, 4), 50), ("{:g}".format, 500)]
)
def test_components_that_are_short_by_chance(spell, beam):
    for direction in np.random.default_rng(0).normal(size=(300, 3)):
        p = beam * direction / np.linalg.norm(direction)
        momenta = [[beam, 0, 0, beam], [beam, 0, 0, -beam], [-beam, *p], [-beam, *-p]]
        typed = [[spell(float(x)) for x in leg] for leg in momenta]
        if any(len(str(x).strip("-0.").replace(".", "")) >= 6 for x in typed[2]):
            with warnings.catch_warnings(action="ignore"):
                assert leg_squares(gm.Loop.from_momenta(typed)) == [0] * 4


def test_a_mass_that_the_rounding_hides_flows_through_the_vertices():
    mass2, p = Fraction("2.61121e-7"), ["100.23430713", "-378.09846347", "311.43961790"]
    beams = [["500.00000000", 0, 0, f"{sign}500.00000000"] for sign in "+-"]
    outgoing = [["-500.00000000", *p], ["-500.00000000", *(f"{-float(x):.8f}" for x in p)]]
    for masses2, expected in (([mass2, mass2, 0, mass2], mass2), ([mass2] * 4, 0)):
        with pytest.warns(gm.KinematicsWarning) as caught:
            loop = gm.Loop.from_momenta(beams + outgoing, masses2)
        assert leg_squares(loop) == [0, 0, expected, expected]
        assert "leg 4 was put at" in str(caught[-1].message)


def test_a_mass_that_is_a_float_meets_exact_momenta():
    momenta = [["4.7", 0, 0, 0], ["-5.875", 0, 0, "-3.525"], ["1.175", 0, 0, "3.525"]]
    rounded, exact = (gm.Loop.from_momenta(momenta, [0, m, m]).integral() for m in (4.7**2, "22.09"))
    assert_series(rounded, exact, 13)


@pytest.mark.parametrize("spell", ["{:g}".format, "{:.10g}".format, "{:.15e}".format, "{:.20f}".format, mpmath.mpf])
def test_summed_offsets_whose_last_is_noise(spell):
    for seed in range(25):
        offsets = np.cumsum(np.array(collision(random.Random(seed), 5), dtype=float) * np.pi, axis=0)
        with warnings.catch_warnings(action="ignore"):
            assert leg_squares(gm.Loop.from_offsets([[spell(float(x)) for x in r] for r in offsets])) == [0] * 5


def test_offsets_are_repaired_too():
    offsets = np.cumsum(np.array(collision(random.Random(3), 5), dtype=float) / 3, axis=0) + 0.1
    assert leg_squares(gm.Loop.from_offsets(offsets)) == [0] * 5


def test_an_invariant_from_double_precision_is_named_or_snapped():
    invariants, masses2 = [1.08e-16, 0.30000000000000004, 5.0], [0, 0, 0.3]
    with pytest.warns(gm.KinematicsWarning) as caught:
        literal = gm.Loop.from_invariants(invariants, masses2)
    assert "p10 misses zero by only 1.1e-16" in str(caught[0].message)
    assert "p21 misses the mass shell of propagator 3" in str(caught[1].message)
    assert literal.s == gm.Loop.from_invariants(invariants, masses2, exact=True).s
    assert literal.s[0][1] == Fraction("1.08e-16")
    snapped = gm.Loop.from_s(np.array(literal.s, dtype=float), snap=True)
    assert snapped.s == gm.Loop.from_invariants([0, "0.3", 5], masses2).s
    assert len(snapped.notes) == 2


def test_a_small_invariant_that_is_not_rounded_is_meant():
    assert gm.Loop.from_invariants(["1.08e-16", 1, 5], snap=True).s[0][1] == 0
    assert gm.Loop.from_invariants(["1e-30", 1, 5], snap=True).s[0][1] == Fraction(1, 10**30)


def test_a_hexagon_that_is_not_four_dimensional():
    s = np.array(gm.Loop.from_momenta(collision(random.Random(1), 6)).s, dtype=float)
    gm.Loop.from_s(s).form_factor("A6,0", digits=6)
    gm.Loop.from_s(s, exact=True).form_factor("A6,0", digits=30)
    with pytest.warns(gm.KinematicsWarning, match="not exactly four-dimensional"):
        gm.Loop.from_s(s).form_factor("A6,0", digits=30)
    scalar = gm.Loop.from_s(s).integral(digits=8)
    assert abs(scalar[0] / gm.Loop.from_s(s).form_factor("A6,0", digits=8)[0] - 1) < 1e-8
