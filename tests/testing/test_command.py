"""External programs. The stand-in for a Fortran driver computes the massless B0."""

import pickle
import sys

import pytest

import golem_mp as gm
from golem_mp import testing
from golem_mp.families import points
from golem_mp.testing.identities import Ask

DRIVER = """
import cmath, json, os, sys, time
for line in sys.stdin:
    record = json.loads(line)
    square, mu2 = float(record["invariants"][0]), float(record["mu2"])
    b0 = 2 - cmath.log(complex(-square / mu2, -0.0))
    laurent = [[0, 0], [1, 0], [b0.real, b0.imag]]
    {fault}
    values = [{{"laurent": laurent}} if value["name"] == "B0" else {{"error": "no"}} for value in record["values"]]
    print({output})
"""


def check(fault="pass", output='json.dumps({"values": values})', timeout=60, examples=3):
    words = [sys.executable, "-I", "-S", "-c", DRIVER.format(fault=fault, output=output)]
    options = {"legs": 2, "rank": 0, "masses": "massless", "families": "generic", "examples": examples}
    return testing.check(testing.Command(words, names=["A2,*", "b0"], timeout=timeout), "reference", **options)


@pytest.mark.parametrize("fault", ["pass", "laurent = laurent[2:]"])
def test_a_driver_that_is_right(fault):
    assert check(fault).checked["reference"] >= 3


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("laurent[2][1] *= -1", "misses by 6.3"),
        ("laurent[2][0] = 'NaN' if square > 0 else b0.real", "not a finite number"),
        ("assert square < 0, 'no time-like legs'", "(?s)exited with 1.*its input was.*no time-like legs"),
    ],
)
def test_failures_are_shrunk(fault, cause):
    with pytest.raises(testing.IdentityError, match=cause) as failure:
        check(fault, examples=20)
    assert failure.value.point.invariants == (1,)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("'Welcome to MyLoops'", "line 1 of the output of .* is not a record: 'Welcome to MyLoops'"),
        ("''", "answered 1 records with 0"),
        ("'{}'", 'must have "values"'),
        ("""'{"values": [{}]}'""", 'must have "laurent" or "error"'),
        ("""'{"values": [{"laurent": [1, 2]}]}'""", "must be three pairs"),
        ("""'{"values": [{"laurent": [["x", 2]]}]}'""", "is not a number"),
        ("""'{"values": [{"name": "B1", "laurent": [[1, 2]]}]}'""", "in its place has the name 'B1'"),
    ],
)
def test_output_that_is_no_answer(output, cause):
    with pytest.raises(testing.CommandError, match=f"(?s){cause}"):
        check(output=output)


def test_a_driver_that_hangs():
    with pytest.raises(testing.CommandError, match=r"(?s)did not finish in 0\.2 s.*invariants") as caught:
        check("time.sleep(60)", timeout=0.2)
    stored = b"cgolem_mp.testing.command\nTimeout\n."  # the name that its pickles hold
    assert pickle.loads(stored) is caught.type


@pytest.mark.skipif(sys.platform == "win32", reason="no signals")
def test_a_driver_that_is_ended_by_a_signal():
    with pytest.raises(testing.IdentityError, match="signal 15"):
        check("os.kill(os.getpid(), 15)", examples=1)


def test_a_program_that_is_not_there(tmp_path):
    with pytest.raises(testing.CommandError, match="cannot start"):
        testing.check(testing.Command(tmp_path / "missing"))


@pytest.mark.parametrize(("command", "timeout"), [("", 1), ("'open", 1), (3, 1), ("x", 0), ("x", "1")])
def test_bad_arguments(command, timeout):
    with pytest.raises(gm.InputError):
        testing.Command(command, timeout=timeout)


def test_eval_is_such_a_program():
    """Collisions hold fractions, which reach the program as long decimals."""
    box, hexagon = (next(points("collision", legs=legs, masses="massless")) for legs in (4, 6))
    asks = [Ask(box, "D12"), Ask(box, "T", (0, 1)), Ask(box, "I", (1,), 6), Ask(hexagon, "A6,1", (2,))]
    answers = testing.Command([sys.executable, "-m", "golem_mp", "eval", "-"]).answers(asks)
    for answer, value in zip(answers, testing.Golem().answers(asks), strict=True):
        assert [complex(x.real, x.imag) for x in answer] == pytest.approx([complex(x) for x in value], rel=1e-12)
