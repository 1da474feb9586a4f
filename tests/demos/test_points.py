"""The demos that print values at fixed points, against Golem95's own output."""

import pytest

from golem_mp.compat import golem95
from golem_mp.formats.table import title
from tests.demos.printed import RECORDS, agree, demo, laurent, sections, series


def assert_prints(section, name, *, suffix="", names=None):
    record = RECORDS[name]
    for entry in record["values"]:
        line = (names or {}).get(title(entry), title(entry)) + suffix
        assert agree(series(section[line]), laurent(entry), entry.get("digits", record["digits"])), (name, line)


@pytest.mark.parametrize(("name", "legs"), [("triangle", 3), ("box", 4)])
def test_every_option_at_every_point(capsys, name, legs):
    printed = sections(demo(capsys, name, "--digits", "17").out)
    assert len(printed) == 8
    for number, section in enumerate(printed, start=1):
        assert_prints(section, f"demo-{legs}point-{number}")
        assert_prints(section, f"demo-{legs}point-{number}-mu34", suffix=" at mu2 = 34")


def test_pentagon(capsys, backend):
    [section] = sections(demo(capsys, "pentagon", "--backend", backend, "--digits", "14").out)
    assert_prints(section, "demo-5point")


def test_hexagon(capsys):
    massless, massive = sections(demo(capsys, "hexagon").out)
    assert_prints(massless, "demo-6point")
    record = RECORDS["demo-complex-masses"]
    entries = {title(entry): entry for entry in record["values"]}
    assert len(massive) == 7
    for line, text in massive.items():
        assert agree(series(text), laurent(entries[line]), entries[line].get("digits", record["digits"]))


def test_looptools(capsys):
    bubble, *others, call = sections(demo(capsys, "looptools", "--digits", "17").out)
    names = {"A2,0": "bb0", "A2,1(2)": "bb1", "A2,2(2,2)": "bb11", "B2,2": "bb00"}
    assert_prints(bubble, "demo-looptools-2", names={ours: f"gb0i('{theirs}')" for ours, theirs in names.items()})
    for legs, letter, section in zip((3, 4, 5), "cde", others, strict=True):
        assert_prints(section, f"demo-looptools-{legs}", names={f"A{legs},0": f"g{letter}0i('{letter * 2}0')"})
    assert call["real part"].startswith("-2.85846262755")
    assert call["imaginary part"].startswith("-6.72883634978")
    assert golem95.parametre.digits is None


def test_the_last_printed_digit_is_rounded_correctly(capsys):
    [rough], [fine] = (sections(demo(capsys, "pentagon", "--digits", digits).out) for digits in ("30", "60"))
    for name, text in rough.items():
        parts = [(ours, theirs) for ours, theirs in zip(series(text), series(fine[name]), strict=True)]
        largest = max(max(abs(z.real), abs(z.imag)) for _, z in parts)
        unit = 10.0 ** (int(f"{float(largest):e}".split("e")[1]) - 29)
        assert all(max(abs((a - b).real), abs((a - b).imag)) <= 0.501 * unit for a, b in parts)


def test_short_values_are_marked(capsys):
    printed = demo(capsys, "pentagon", "--backend", "float64", "--fixed", "--digits", "20", status=1)
    assert printed.out.count("[only ") == 5
    assert "5 of 5 values have fewer than 20 digits" in printed.err


def test_the_list_names_every_demo(capsys):
    names = [line.split()[0] for line in demo(capsys).out.splitlines()]
    assert names[:4] == ["triangle", "box", "pentagon", "hexagon"]
    assert names[4:] == ["four-photon", "six-photon", "higgs", "g-2", "det-g", "det-s", "looptools"]
