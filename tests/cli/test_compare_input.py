"""Files that a correct or a broken program writes, and that must not be judged the other way."""

import pytest

import golem_mp as gm
from golem_mp.cli import main

CASES = {
    "scale meant as mu2": ("name,p10,m0sq,m1sq,scale,re,im\nB0,3,1,2,8315,0,0", 2, "name it mu2"),
    "Golem95's legs": (
        "name,labels,p1sq,p2sq,p3sq,p4sq,s,t,re,im\na41,1,20,50,80,60,200,-123,0.00011895672300862,0.00019588052189195",
        0,
        "1 of 1",
    ),
    "a bubble's s": ("name,s,m1sq,m2sq,re,im\nB0,-1,0,0,2,0", 0, "1 of 1"),
    "a collider's rounding": (
        "name,p10,p21,p20,re,im\nC0,7.4505805969238281e-09,0,10000,0.0037480382683282507,-0.0028935137649661858",
        1,
        "right on shell, after moving p10 by -7.5e-9",
    ),
    "NaN saved as null": (
        '{"invariants": [17], "values": [{"name": "B0", "laurent": [[0, 0], [1, 0], null]}]}',
        1,
        "the program gave null",
    ),
}


@pytest.mark.parametrize(("text", "status", "message"), CASES.values(), ids=CASES)
def test_the_verdict(text, status, message, tmp_path, capsys):
    path = tmp_path / "values"
    path.write_text(f"{text}\n")
    assert main(["compare", str(path)]) == status
    assert message in "".join(capsys.readouterr())


def test_five_digits_that_nearly_make_a_leg_light_like_are_pointed_out():
    legs = [[500, 0, 0, 500], [500, 0, 0, -500], [-500, "353.55", 0, "353.55"], [-500, "-353.55", 0, "-353.55"]]
    with pytest.warns(gm.KinematicsWarning, match=r"leg [34] has p\^2 = 4.8, which is taken as written"):
        gm.Loop.from_momenta(legs)
    assert not gm.Loop.from_momenta(legs, exact=True).notes
