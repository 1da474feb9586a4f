"""The LoopTools call style, against that library's values in the reference files."""

import mpmath
import pytest

import golem_mp as gm
from golem_mp.compat import looptools as lt
from validation.references import load

RECORDS = [record for record in load("looptools") if "invariants" in record]


@pytest.fixture(autouse=True)
def defaults():
    yield
    lt.ltini()


@pytest.mark.parametrize("record", RECORDS[::5], ids=lambda record: record["id"])
def test_looptools_own_values(record):
    lt.setmudim(record.get("mu2", 1))
    arguments = (*record["invariants"], *record["masses2"])
    for entry in record["values"]:
        name, expected = entry["name"], [mpmath.mpc(*pair) for pair in entry["laurent"]]
        digits = entry.get("digits", record.get("digits"))
        allowed = (mpmath.mpf(entry.get("scale", 0)) or max(map(abs, expected))) * mpmath.mpf(10) ** -digits
        for order, theirs in zip((-2, -1, 0), expected, strict=True):
            lt.setlambda(order)
            if hasattr(lt, name):
                ours = getattr(lt, name)(*arguments, digits=18)
            else:
                prefix = name.rstrip("0123456789")
                identifier = name.replace(prefix, prefix + prefix[-1]).lower()
                ours = getattr(lt, f"{prefix[-1]}0i")(identifier, *arguments, digits=18)
            assert abs(ours - theirs) <= allowed


def test_tables_hold_every_coefficient():
    box = (1, 2, 3, 4, 9, -7, 0, 0, 0, 0)
    table = lt.Dget(*box)
    assert len(table) == 80
    assert table[lt.dd00123] == lt.D0i("dd00123", *box) == lt.D0iC(lt.dd00123, *box)
    assert list(lt.Bget(1, 2, 3)) == [*(f"bb{x}" for x in ("0", "1", "00", "11", "001", "111")), *lt._DERIVATIVES]
    assert "dbb0" not in lt.Bget(4, 1, 1)


def test_settings():
    lt.setdigits(50)
    lt.setmudim(3)
    assert abs(lt.B0(-1, 0, 0) - 2 - mpmath.log(3)) < 1e-49
    lt.setdelta("1/2")
    assert abs(lt.A0(3) - 4.5) < 1e-49
    lt.setlambda(-1)
    assert lt.B0(0, 0, 0) == 0
    lt.setuvdiv(0)
    assert lt.B0(0, 0, 0) == -1
    assert (lt.getmudim(), lt.getlambda(), lt.getdelta(), lt.getuvdiv(), lt.getdigits()) == (3, -1, "1/2", 0, 50)


@pytest.mark.parametrize(
    ("lambda2", "arguments", "expected"),
    [
        (3, (4, 30, 4, 0, 4, 4), "-0.28289099163622 - 0.23614102060366j"),
        ("1/100", (1, 10, 1, 0, 1, 1), "0.545890354829877292 - 2.59445308873288758j"),
    ],
)
@pytest.mark.parametrize("mu2", [1, "sqrt(7)"])
def test_photon_mass(lambda2, arguments, expected, mu2):
    lt.setlambda(lambda2)
    lt.setmudim(mu2)
    assert abs(lt.C0(*arguments, digits=20) - mpmath.mpmathify(expected)) < 10.0 ** (3 - expected.index(" ", 2))
    assert (lt.getlambda(), lt.getepsi()) == (lambda2, 0)


def test_photon_mass_leaves_the_ultraviolet_pole_to_delta():
    lt.setlambda(3)
    lt.setdelta(5)
    lt.setdigits(50)
    table = lt.Bget(4, 0, 4)
    assert abs(table["dbb0"] + (2 + mpmath.log(mpmath.mpf(3) / 4)) / 8) < 1e-50
    assert abs(table["bb0"] - (7 - mpmath.log(4))) < 1e-49


@pytest.mark.parametrize(
    ("name", "invariants", "masses2"),
    [
        ("D0", (1, 1, 4, 4, -7, 30), (0, 1, 0, 4)),
        ("D2", (1, 1, 4, 4, -7, 30), (0, 1, 0, 4)),
        ("E11", (1, 5, 3, 4, 2, -7, -11, -13, -17, -19), (1, 0, 5, 7, 3)),
    ],
)
def test_photon_mass_is_the_limit_of_a_small_one(name, invariants, masses2):
    small = mpmath.mpf(2) ** -100
    expected = gm.Loop.from_invariants(invariants, [m or small for m in masses2], exact=True).coefficient(name)[0]
    lt.setlambda(small)
    found = getattr(lt, f"{name[0]}0i")(name[0] + name, *invariants, *masses2)
    assert abs(found / expected - 1) < 1e-13


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lt.C0(0, 0, 5, 0, 0, 0), "propagators 1, 2 have a collinear pole"),
        (lambda: lt.C0(0, 2, 5, 0, 0, 3), "collinear pole"),  # a single pole, like a soft one
        (lambda: lt.B0(0, 0, 0), "collinear pole"),  # hidden by the ultraviolet one
        (lambda: lt.D0(1, -2, -3, 4, 2, -7, 0, 1, 2, 4), "power of the photon mass"),
    ],
)
def test_what_a_photon_mass_does_not_regulate(call, message):
    lt.setlambda(1)
    with pytest.raises(gm.SingularError, match=message):
        call()
    assert abs(lt.C0i("cc00", 0, 0, -1, 0, 0, 0) - 0.75) < 1e-15


def test_poles_that_are_all_ultraviolet_vanish_exactly():
    lt.setuvdiv(0)
    lt.setlambda(-1)
    assert lt.B11(30, 4, 9) == lt.B11(4, 0, 4) == 0
    assert not any(lt.Cget(1, 2, 9, 1, 3, 2).values())
    lt.setuvdiv(3)
    assert lt.B11(30, 4, 9) == 1


ON_SHELL, OFF_SHELL = -0.380511686 - 0.35627043j, 22.677 - 8.415j
ROUNDED = (0.1 * 0.1, 30, 0.01, 0, 0.01, 0.01)


def test_rounded_arguments():
    assert abs(lt.C0(*ROUNDED) - ON_SHELL) < 1e-8
    assert abs(lt.C0(0.01 + 9e-13, 30, 0.01, 1e-23, 0.01, 0.01) - ON_SHELL) < 1e-8
    assert abs(lt.C0(*ROUNDED, exact=True) - OFF_SHELL) < 1e-3
    lt.setdiffeps(0)
    with pytest.warns(gm.KinematicsWarning, match="snap moves it there"):
        assert abs(lt.C0(*ROUNDED) - OFF_SHELL) < 1e-3
    assert abs(lt.C0(*ROUNDED, snap=True) - ON_SHELL) < 1e-8


def test_only_a_jump_moves_an_argument_by_more_than_its_noise():
    """The values are those of LoopTools 2.16."""
    assert abs(lt.B0(1.0000009e-6, 0, 1e-6) - (15.815523086736965 + 2.827430843780488e-06j)) < 1e-12
    assert abs(lt.DB0(1.0000009e-6, 0, 1e-6) / 1e6 + 7.90775) < 1e-5


def test_exact_numbers_are_not_taken_for_rounded_ones():
    assert abs(lt.B0("-1e-30", 0, 0) - 2 - 30 * mpmath.log(10)) < 1e-13
    assert lt.B0(-1e-30, 0, 0) == 0
    lt.setzeroeps(1e-40)
    assert lt.B0(-1e-30, 0, 0) == lt.B0("-1e-30", 0, 0)


def test_minmass_drops_masses_and_no_invariants():
    lt.setminmass(1e-3)
    assert abs(lt.B0(1e-4, 0, "1/10000") - (2 - mpmath.log("1e-4") + 1j * mpmath.pi)) < 1e-13


def test_put_and_val():
    res, by_id, arguments = [None] * lt.Ncc, {}, (0, 0, -1, 0, 0, 0)
    lt.Cput(res, *arguments)
    lt.Cput(by_id, *arguments)
    assert [*res[:3], *res[9:12]] == pytest.approx([0, 0, -1, 0.75, 0.25, 0])
    assert by_id["cc00"] == lt.Cval(lt.cc00, lt.Cget(*arguments)) == res[9]
    lt.C0nocache(res := [None] * 3, *arguments)
    assert res == pytest.approx([0, 0, -1])


def test_derivative_of_b001():
    step = mpmath.mpf(2) ** -40
    above, below = (lt.B001(30 + h, 4, 9, digits=40, exact=True) for h in (step, -step))
    assert abs(lt.DB001(30, 4, 9) - (above - below) / (2 * step)) < 1e-14


@pytest.mark.parametrize("x", [0, 1, -1, "1e-40", "0.3", -5, "2+1j", "0.5-0.875j", "sqrt(2)/2"])
def test_dilogarithms(x):
    z = mpmath.sqrt(2) / 2 if x == "sqrt(2)/2" else mpmath.mpmathify(x)
    expected = mpmath.polylog(2, z) if abs(z) > 1e-30 else z + z**2 / 4
    assert abs(lt.Li2(x, digits=50) - expected) <= 1e-50 * abs(expected)
    assert abs(lt.Li2omx(1 - z, digits=50) - expected) <= 1e-50


def test_dilogarithms_on_the_cut():
    below = mpmath.pi**2 / 4 - 1j * mpmath.pi * mpmath.log(2)
    for found in (lt.Li2(2), lt.Li2omx(-1), lt.Li2omxC(-1), lt.Li2C(2).conjugate()):
        assert abs(found - below) < 1e-15


def test_settings_without_effect_are_kept():
    lt.setversionkey(lt.KeyAll)
    lt.setdebugkey(-1)
    lt.markcache()
    assert (lt.getversionkey(), lt.getdebugkey(), lt.getmaxdev()) == (21845, -1, 1e-10)
    with pytest.raises(gm.UnavailableError, match="no places in a cache"):
        lt.getcachelast(0)


def test_pentagon_coefficients():
    arguments = (0, 0, 0, 0, 0, -1, -2, -3, -4, -5, 1, 1, 1, 1, 1)
    table = lt.Eget(*arguments)
    assert len(table) == 86
    assert abs(table[lt.ee1] - 5.19750985905985e-3) < 1e-17
    assert lt.E0i("ee0012", *arguments) == table["ee0012"]


def test_a_residue_of_rounding_is_pointed_out():
    with pytest.warns(gm.KinematicsWarning, match="misses zero"):
        lt.C0(1.08e-16, 0, 5.0, 0, 0, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lt.setlambda(-0.5), "or a squared photon mass"),
        (lambda: lt.setlambda(1j), "or a squared photon mass"),
        (lambda: lt.setdiffeps(-1), "not negative"),
        (lambda: lt.C0(1, 2, "x", 1, 1, 1), "invariant p20"),
        (lambda: lt.Cput([0], 1, 2, 3, 1, 1, 1), "list of 66 entries"),
        (lambda: lt.Cval("dd0", {}), "table of Cget"),
        (lambda: lt.A0(1, exact=True, snap=True), "exclude each other"),
        (lambda: lt.setmudim(-1), "positive"),
        (lambda: lt.C0(1, 2, 3), r"write C0\(p1, p2, p1p2, m1, m2, m3"),
        (lambda: lt.C0i("dd0", 1, 2, 3, 1, 1, 1), "unknown id"),
        (lambda: lt.A0(1, digit=3), "no option 'digit'"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(gm.InputError, match=message):
        call()
