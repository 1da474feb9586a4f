import csv
import dataclasses

import mpmath
import pytest

import golem_mp as gm
from golem_mp.demos import det_g, det_s
from golem_mp.kinematics.linear import invert
from golem_mp.precision.binary import Irrational
from tests.demos.printed import RECORDS, agree, demo, laurent
from tests.support import as_mpmath


def rows(text):
    """The first table, by step."""
    lines = text.split("\n\n")[0].splitlines()
    names = [line for line in lines if line[0] == "#"][-1].split()[1:]
    return {int(line.split()[0]): dict(zip(names, line.split(), strict=True)) for line in lines if line[0] != "#"}


def finite_part(row):
    return mpmath.mpc(row["real"], row["imaginary"])


def recorded(prefix):
    return {int(name.removeprefix(prefix)): record for name, record in RECORDS.items() if name.startswith(prefix)}


def shorten(monkeypatch, module, steps, **changes):
    monkeypatch.setattr(module, "WALK", dataclasses.replace(module.WALK, steps=steps, **changes))


def test_det_g_meets_golem95_and_keeps_8_digits_in_double_precision(capsys):
    table = rows(demo(capsys, "det-g", "--backend", "float64", "--fixed").out)
    assert list(table) == list(range(31))
    assert all(float(row["true"]) >= int(row["claimed"]) >= 8 for row in table.values())
    records = recorded("demo-detG-")
    entries = {n: entry for n, record in records.items() for entry in record["values"] if entry.get("labels")}
    assert len(entries) > 10
    for n, entry in entries.items():
        assert agree([finite_part(table[n])], laurent(entry)[2:], min(7, records[n]["digits"]))


def test_det_g_collapses_under_reduction_and_says_so(capsys):
    printed = demo(capsys, "det-g", "--backend", "float64", "--fixed", "--method", "reduce", status=1)
    table = rows(printed.out)
    assert all(float(row["true"]) >= int(row["claimed"]) for row in table.values())
    assert (table[30]["real"], table[30]["claimed"], table[30]["true"]) == ("?", "0", "0.0")
    assert "of 31 values have fewer than 8 digits" in printed.err


def test_det_g_digits_belong_to_the_irrational_point(capsys, monkeypatch):
    shorten(monkeypatch, det_g, (0, 30))
    for n, row in rows(demo(capsys, "det-g", "--digits", "50").out).items():
        p = mpmath.mpf(2) ** -n
        energy = mpmath.sqrt(7 + p * p)
        t = 7 - 2 * energy * (energy + p * mpmath.cos(mpmath.radians(35)))
        loop = gm.Loop.from_invariants([0, 7, 7, 0, t, 4 * (7 + p * p)], exact=True)
        assert agree([finite_part(row)], [loop.integral(6, [1, 2, 2], digits=55)[0]], 49)
        b = sum(map(sum, invert(det_g.step(n, Irrational(99)).s)[1]))
        assert agree([mpmath.mpf(row["|B|"])], [abs(as_mpmath(b))], 49)


def test_det_s_meets_golem95(capsys, monkeypatch):
    records = recorded("demo-detS-")
    assert det_s.WALK.steps == range(1, 100)
    shorten(monkeypatch, det_s, tuple(records))
    for n, row in rows(demo(capsys, "det-s").out).items():
        # The records' S has 15 digits, and det S is what is left after five of them cancel.
        assert agree([finite_part(row)], laurent(records[n]["values"][0])[2:], 9 if n > 90 else 11)
        assert agree([mpmath.mpf(row["det_S"])], [as_mpmath(invert(det_s.step(n, Irrational(40)).s)[0])], 14)


def test_det_s_momenta_are_on_shell_and_conserved():
    legs = det_s.momenta(1, Irrational(70))
    assert all(abs(sum(column)) < 1e-60 for column in zip(*legs, strict=True))
    squares = [e * e - x * x - y * y - z * z for e, x, y, z in legs]
    assert all(abs(a - b) < 1e-60 for a, b in zip(squares, (0, 0, 0, 0, det_s.MASS2), strict=True))


def test_data_and_plot(capsys, monkeypatch, tmp_path):
    shorten(monkeypatch, det_g, (0, 7))
    plot, data = tmp_path / "g.svg", tmp_path / "g.csv"
    printed = demo(capsys, "det-g", "--plot", str(plot), "--data", str(data))
    assert printed.out.count("true/claimed") == 3
    assert all(word in plot.read_text(encoding="utf-8") for word in ("longdouble", "quadrature", "claimed digits"))
    table = {(row["run"], row["n"]): row for row in csv.DictReader(data.read_text().splitlines())}
    assert len({run for run, _ in table}) == 1 + 4 * 3
    assert all(float(row["true"]) >= int(row["claimed"]) for row in table.values())
    assert table["float64 reduce", "7"]["real"] == ""
    assert agree([finite_part(table["mpfr-32 quadrature", "7"])], [finite_part(table["requested", "7"])], 14)


def test_det_s_plot(capsys, monkeypatch, tmp_path):
    shorten(monkeypatch, det_s, (1, 99), compared=lambda _, method: (1,) if method == "reduce" else ())
    demo(capsys, "det-s", "--plot", str(tmp_path / "s.png"))
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("octagon", "unknown demo 'octagon': choose from triangle"),
        (
            "box --plot a.png",
            "the demo box has no plot: --plot goes with det-g, det-s, four-photon, six-photon, higgs and g-2",
        ),
        ("--plot a.png", "no demo is named"),
        ("det-g --angle 3", "--angle goes with four-photon"),
        ("det-g --plot a.txt", "must end in"),
        ("det-g --plot missing/a.png", "there is no folder"),
        ("det-g --data .", "is a folder"),
        ("det-g --data missing/a.csv", "cannot write"),
        ("det-g --data a.png --plot a.png", "give two files"),
        ("box --digits 0", "at least 1"),
        ("four-photon --angle wide", "is not a number"),
        ("four-photon --radians", "needs an --angle"),
    ],
)
def test_bad_input_is_refused_before_any_work(capsys, monkeypatch, tmp_path, arguments, message):
    monkeypatch.chdir(tmp_path)
    printed = demo(capsys, *arguments.split(), status=2)
    assert message in printed.err
    assert not printed.out
    assert not list(tmp_path.iterdir())
