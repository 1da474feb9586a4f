import csv
import json
from pathlib import Path

import mpmath
import pytest

from golem_mp.cli import main

REFERENCE = (Path(__file__).parents[2] / "examples" / "amplitudes.jsonl").read_text().splitlines()
HIGGS = json.loads(REFERENCE[0])
PATH = {
    "momenta": [["x/2", 0, 0, "x/2"], ["x/2", 0, 0, "-x/2"], ["x", 0, 0, 0]],
    "incoming": 2,
    "mass": "m",
    "parameters": {"m": 173},
    "amplitudes": [{"legs": "++s"}],
}


@pytest.fixture
def run(tmp_path, capsys):
    def command(name, records, *flags):
        file = tmp_path / "input.jsonl"
        file.write_text("".join(f"{each if isinstance(each, str) else json.dumps(each)}\n" for each in records))
        return main([name, str(file), *map(str, flags)]), *capsys.readouterr()

    return command


def test_results_are_requests_and_can_be_compared(run):
    status, out, _ = run("amplitude", REFERENCE[:2], "--report", "--prove")
    plus, zero = json.loads(out.splitlines()[0])["amplitudes"]
    assert (status, plus["digits"], plus["modulus"]) == (0, 30, "3.2927135646313641670058866507939e3")
    assert abs(mpmath.mpc(*plus["laurent"][2])) / mpmath.mpf(plus["modulus"]) - 1 < 1e-30
    assert "digits cancel" in plus["report"]["cancellation"]
    assert float(plus["radius"]) < 1e-26
    assert (zero["modulus"], zero["digits"], float(zero["scale"]) > 0) == ("0", 30, True)
    assert run("amplitude", out.splitlines(), "--report", "--prove")[:2] == (0, out)
    assert run("compare", [*out.splitlines(), *REFERENCE[:2]], "--require", 30)[0] == 0


@pytest.mark.parametrize("form", [[], ["-o", "-", "--format", "records"], ["-o", "-", "--format", "csv"]])
def test_compare_finds_a_wrong_modulus_and_another_phase(run, form):
    entries = [{"legs": "++s", "modulus": "3292.8"}, {"legs": "++s", "laurent": [["0", "3292.713564631"]]}]
    status, out, _ = run("compare", [HIGGS | {"amplitudes": entries}], *form)
    assert status == 1
    assert "4.5" in out
    assert "the modulus is right" in out


def test_flags_a_table_and_csv(run, capsys):
    momenta = "250,0,0,250; 250,0,0,-250; -500,0,0,0"
    assert main(["amplitude", "--momenta", momenta, "--mass", "173", "--helicities", "--s", "--format", "table"]) == 0
    assert "modulus   3.29271356463136e3" in capsys.readouterr().out
    status, out, _ = run(
        "amplitude", [{"momenta": HIGGS["momenta"]}], "--mass=173", "--helicities=++s,+ss", "--format=csv"
    )
    even, odd = csv.DictReader(out.splitlines())
    assert (status, even["modulus"][:12], odd["modulus"]) == (0, "3.2927135646", "0")


def test_events(run):
    rows = ["250 0 0 250", "250 0 0 -250", "500 0 0 0"]
    status, out, _ = run("amplitude", rows, "--mass", 173, "--helicities", "++s")
    assert (status, json.loads(out)["amplitudes"][0]["modulus"][:12]) == (0, "3.2927135646")


def test_a_scan_through_the_threshold(run, tmp_path):
    status, out, _ = run("scan", [PATH], "--vary", "x=192:500:3", "--refine", 1)
    moduli = {r["parameters"]["x"]: float(r["amplitudes"][0]["modulus"]) for r in map(json.loads, out.splitlines())}
    assert (status, len(moduli) > 3) == (0, True)
    assert moduli["500"] == pytest.approx(3292.7135646313642, rel=1e-14)
    assert moduli["346"] == pytest.approx(8 * 173, rel=1e-14)
    assert run("compare", out.splitlines(), "--require", 14)[0] == 0
    status, out, _ = run("scan", [PATH], "--vary", "x=192:500:2", "--format", "csv")
    assert (status, len(out.splitlines())) == (0, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"amplitudes": [{"legs": "++h"}]}, "amplitude 1: leg 3 has the unknown letter 'h'"),
        ({"amplitudes": [{"legs": "+++"}]}, "leg 3 is a photon and must be light-like"),
        ({"amplitudes": [{"legs": "+++++++"}]}, "7 legs, but 3 momenta, and the limit is 6"),
        ({"momenta": [[0, 0, 0, 0]] * 7}, "7 legs, past the limit of 6"),
        ({"amplitudes": [{"leg": "++s"}]}, "did you mean 'legs'?"),
        ({"amplitudes": ["++s"]}, "must be an object like"),
        ({"amplitudes": []}, "no amplitude is asked for"),
        ({"mass": "-1"}, "positive real part"),
        ({"mass": [1]}, "mass = "),
        ({"masses2": [1, 1, 1]}, "goes with momenta and one mass"),
    ],
)
def test_a_bad_record_is_named_and_the_next_one_is_computed(run, change, message):
    status, out, errors = run("amplitude", [HIGGS | change, HIGGS])
    assert (status, len(out.splitlines())) == (2, 1)
    assert "line 1" in errors
    assert message in errors
