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


def test_a_residue_of_rounding_is_pointed_out():
    with pytest.warns(gm.KinematicsWarning, match="misses zero"):
        lt.C0(1.08e-16, 0, 5.0, 0, 0, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lt.setlambda(1e-4), "photon mass"),
        (lambda: lt.setmudim(-1), "positive"),
        (lambda: lt.C0(1, 2, 3), r"write C0\(p1, p2, p1p2, m1, m2, m3"),
        (lambda: lt.C0i("dd0", 1, 2, 3, 1, 1, 1), "unknown id"),
        (lambda: lt.A0(1, digit=3), "no option 'digit'"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(gm.InputError, match=message):
        call()
