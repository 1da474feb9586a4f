"""Points from Les Houches files and PS.input."""

import gc
import gzip
import io
import json
import sys
from pathlib import Path

import mpmath
import pytest

from golem_mp.cli import main
from golem_mp.formats import les_houches
from golem_mp.formats.text import read_lines

EXAMPLES = Path(__file__).parents[2] / "examples"
LHE, PS = ((EXAMPLES / name).read_text() for name in ("z-jet.lhe", "PS.input"))
HEAD, EVENT, _ = LHE.replace("<event>", "@<event>").split("@")
END = "</LesHouchesEvents>\n"
MERGED = ("--legs", "1,2,3,4+5", "--name", "D0")


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *flags, command="eval"):
        path = tmp_path / "events"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        status = main([command, str(path), *flags])
        out, err = capsys.readouterr()
        return status, [json.loads(line) for line in out.splitlines()], err

    return run


def series(record):
    return [mpmath.mpc(*pair) for pair in record["values"][0]["laurent"]]


def test_ps_input(run):
    status, (record,), err = run(PS, "--name", "D0", "--digits", "18")
    assert (status, err) == (0, "")
    assert abs(series(record)[2] - mpmath.mpc("-4.0995093435603198e-10", "9.571490367227495e-11")) < 1e-25


@pytest.mark.parametrize(
    "text",
    [
        PS.replace("E+", "D+"),
        PS.replace("\n", "\r\n\r\n"),
        "\ufeffE px py pz\n" + PS.replace(" ", ", ").replace("\n", " ! a leg\n"),
        PS.encode("utf-16"),
        gzip.compress(PS.encode()),
    ],
    ids=["fortran", "double-spaced", "title", "utf-16", "gzip"],
)
def test_ps_input_as_people_save_it(run, text):
    assert [each["values"] for each in run(text, "--name", "D0")[1]] == [run(PS, "--name", "D0")[1][0]["values"]]


@pytest.mark.parametrize(("legs", "t"), [("1,2,3,4", -900_000), ("1,2,4,3", -100_000), ("2 1 4 3", -900_000)])
def test_the_order_of_the_legs(run, legs, t):
    _, (record,), _ = run(PS, "--name", "D0", "--legs", legs, "--incoming", "2")
    assert abs(series(record)[0] * 10**6 * t - 4) < 1e-13


def test_a_decay_is_told_by_its_momenta(run):
    _, (record,), _ = run("10 0 0 0\n5 3 0 4\n5 -3 0 -4\n", "--name", "C0")
    assert record["incoming"] == 1
    assert abs(series(record)[0] - 0.01) < 1e-14


def test_a_broken_point_loses_no_other(run):
    status, records, err = run(f"{PS}\n{PS.replace('0.3000', 'x')}\n{PS.replace('-0.3', '0.3')}\n{PS}", "--name", "D0")
    assert (status, [record["id"] for record in records]) == (2, ["event 1", "event 4"])
    assert "line 6 (event 2): line 8: px" in err
    assert "line 11 (event 3): momenta are not conserved" in err


def test_les_houches_legs_go_on_their_shells(run):
    status, records, err = run(LHE, "--name", "E0")
    assert (status, len(records), err) == (0, 2, "")
    assert [mpmath.mpf(x) for x in records[0]["leg_masses2"]] == [0, 0, 0, *[mpmath.mpf("2.61121e-7")] * 2]
    assert run(gzip.compress(LHE.encode()), "--name", "E0")[1] == records


def test_a_merged_leg_is_on_the_shell_of_its_resonance(run):
    """The one-mass box has the double pole 2/(s t)."""
    _, (record, _), _ = run(LHE, *MERGED)
    (e, _, _, z), s = record["momenta"][2], 200**2
    assert mpmath.mpf(record["leg_masses2"][3]) == mpmath.mpf("8315.17839376")
    assert abs(series(record)[0] * s * 200 * (e + z) - 2) < 1e-9


def test_any_particles_merge(run):
    status, (record, _), _ = run(LHE, "--legs", "1+4,2+3,5", "--name", "C0", "--masses2", "1,1,1")
    assert (status, record["leg_masses2"][:2]) == (0, [None, None])
    assert record["momenta"][1][3] == pytest.approx(-100 - float(EVENT.splitlines()[4].split()[8]))


def test_the_rounding_of_a_zero_mass_is_no_mass(run):
    noisy = LHE.replace("+0.0000000000e+00 0.0 9.0", "+1.4979389230e-07 0.0 9.0")
    _, records, err = run(noisy, *MERGED)
    assert records == run(LHE, *MERGED)[1]
    assert err.count("masses such as 1.5e-07") == 1


def test_an_electron_keeps_its_mass_at_any_energy(run):
    rows = [
        f"{i} {status} 0 0 0 0 {p} 5000 5.10998950e-04 0 9"
        for i, status, p in ((11, -1, "0 0 5000"), (11, 1, "0 0 5000"))
    ]
    _, (record,), _ = run(HEAD + "<event>\n2 1 1 1 1 1\n" + "\n".join(rows) + "\n</event>\n" + END, "--name", "B0")
    assert float(record["leg_masses2"][0]) == pytest.approx(5.1099895e-4**2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 6 1 ", " 7 1 ", "announces 7 particles, but has 6"),
        (" 6 1 ", " 5 1 ", "--legs names 5 particles, but the event has 4"),
        ("+5.1100000000e-04", "*****", "13 finite numbers"),
        ("+5.1100000000e-04", "NaN", "13 finite numbers"),
        ("-1.0000000000e+02", "-1.1000000000e+02", "not conserved"),
        (" -1 0", " 3 0", "needs incoming particles"),
        ("<event>", "", "<event> that belongs"),
        (EVENT, "<event>\n</event>\n", "empty"),
        (EVENT, EVENT[:300] + "\n", "announces 6 particles"),
    ],
    ids=range(9),
)
def test_a_broken_event_loses_no_other(run, old, new, message):
    status, records, err = run(HEAD + EVENT + EVENT.replace(old, new) + EVENT + END, *MERGED)
    assert (status, [record["id"] for record in records]) == (2, ["event 1", "event 3"])
    assert "(event 2): " in err
    assert message in err


def test_what_else_a_file_may_hold(run):
    extra = EVENT.replace("<event>", "<event npLO=' -1 '>").replace("e+0", "D+0")
    extra = extra.replace("</event>", "#pdf 1 2\n<rwgt>\n<wgt id='1'> 1 </wgt> a & b\n</rwgt></event>")
    head = "<?xml version='1.0'?>\n" + HEAD.replace("<header>", "<header>\n<event> of the run card")
    text = f"{head}<!--\n{EVENT}--><eventgroup>\n{extra}</eventgroup>\n{END}"
    assert run(text, *MERGED) == run(HEAD + EVENT + END, *MERGED)


def test_a_file_that_was_cut(run):
    status, records, err = run(HEAD + EVENT, *MERGED)
    assert (status, len(records)) == (0, 1)
    assert "cut short" in err
    status, records, err = run(gzip.compress(LHE.encode())[:-60], *MERGED)
    assert (status, len(records)) == (2, 1)
    assert "gzipped file is cut" in err


def test_events_stream():
    stream = io.BytesIO((HEAD + EVENT * 1000 + END).encode())
    events = les_houches.read_events(read_lines(stream), pytest.fail)
    next(events)
    assert stream.tell() < 40 * len(EVENT)
    gc.collect()
    before = sys.getallocatedblocks()
    assert sum(1 for _ in events) == 999
    gc.collect()
    assert sys.getallocatedblocks() < before + 1000


def test_amplitude(run):
    """Four photons of one helicity have a constant massless amplitude."""
    status, (record,), _ = run(PS, "--helicities", "++++", "--legs", "1,3,2,4", command="amplitude")
    assert status == 0
    assert abs(abs(mpmath.mpc(*record["amplitudes"][0]["laurent"][-1])) - 8) < 1e-13


def test_landau_and_scan(run):
    status, (record,), _ = run(PS, "--legs", "1+2,3+4", "--masses2", "500^2,500^2", command="landau")
    assert (status, record["singularities"]) == (0, ["normal threshold (1,2)"])
    flags = ("--legs", "1+2,3+4", "--masses2", "0,m^2", "--name", "B0", "--vary", "m=0:1000:2")
    _, (_, on_shell), _ = run(PS, *flags, command="scan")
    assert abs(series(on_shell)[2] - 2 + mpmath.log(10**6)) < 1e-13


def test_a_scan_keeps_the_notes_on_events_in_its_records(run):
    status, records, err = run(LHE, *MERGED, "--masses2", "m,m,m,m", "--vary", "m=1:2:2", command="scan")
    assert (status, err) == (0, "")
    assert "were moved" in records[0]["notes"][0]


def test_notes_on_many_points_do_not_bury_an_error(run):
    legs = [[0.5, 0, 0, 0.5], [0.5, 0, 0, -0.5], [-0.5, 0.5 / 3, 0, 2**0.5 / 3], [-0.5, -0.5 / 3, 0, -(2**0.5) / 3]]
    line = json.dumps({"momenta": legs, "values": [{"name": "D0"}]}) + "\n"
    status, records, err = run(line * 20 + "{}\n")
    assert status == 2 and all("were moved" in record["notes"][0] for record in records)
    *notes, rest, error = err.splitlines()
    assert len(notes) == 12 and "further notes are not shown" in rest and "error: line 21" in error


@pytest.mark.parametrize(
    ("command", "flags"), [("eval", ("--name", "T", "--indices", "0")), ("amplitude", ("--helicities", "ssss"))]
)
def test_the_advice_for_legs_that_are_all_massive_works(run, command, flags):
    rows = "5 0 0 4.898979486\n5 0 0 -4.898979486\n5 1.234567891 0 4.413144245\n5 -1.234567891 0 -4.413144245\n"
    status, _, err = run(rows, *flags, "--leg-masses2", "1,1,4,4", command=command)
    assert status == 2 and "leave one" in err
    assert run(rows, *flags, "--leg-masses2", "1,1,4,null", command=command)[0] == 0


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (PS, ("--legs", "1,2,2,3"), "2 is named twice"),
        (PS, ("--legs", "1,2,4"), "3 is missing"),
        (PS, ("--legs", "0,1,2,3"), "count from 1"),
        (PS, ("--invariants", "1"), "does not go with the file"),
        ("px py pz E\n0 0 5 5\n0 0 -5 5\n3 0 4 5\n-3 0 -4 5\n", (), "the columns must be E, px, py, pz"),
        ("", ("--name", "D0"), "holds no record"),
        (LHE, ("--incoming", "2"), "says what comes in"),
        ('{"invariants": [1]}', ("--mu2", "2"), "does not go with the file"),
        ('{"invariants": [1]}', ("--legs", "1,2"), "neither a Les Houches file"),
    ],
    ids=range(9),
)
def test_bad_flags(run, content, flags, message):
    status, records, err = run(content, *flags)
    assert (status, records) == (2, [])
    assert message in err


def test_without_pylhe(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylhe", None)
    assert "extra 'lhe'" in run(LHE)[2]
    assert run(PS, "--name", "D0")[0] == 0
