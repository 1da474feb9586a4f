import json
import os
import re
import subprocess
import sys
from pathlib import Path

import mpmath
import pytest

import golem_mp as gm
from golem_mp.cli import main
from tests.support import PAPER_HEXAGON, assert_series
from validation.references import FOLDER

MARKED = re.compile(r"(-?\d\.\d+)`(\d+)(?:\*\^(-?\d+))?|0(?:``(-?\d+))?")
COLLISION = [[13, 0, 0, 13], [13, 0, 0, -13], [-12, 8, 8, 4], [-3, -1, -2, 2], [-11, -7, -6, -6]]
BUBBLE = ["2", "0", "all", "momenta.dat", "pt"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs links and resource limits")


def table(momenta, separator=" "):
    return "".join(separator.join(map(str, momentum)) + "\n" for momentum in momenta)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def steer(parameters, momenta=COLLISION, *flags, encoding="utf-8"):
        Path("param.input").write_bytes(("\n".join(parameters) + "\n").encode(encoding))
        Path("momenta.dat").write_bytes((momenta if isinstance(momenta, str) else table(momenta)).encode(encoding))
        return main(["run", "param.input", *map(str, flags)]), capsys.readouterr().err

    return steer


def parts(line):
    """Each number of a line, with the error that Mathematica gives it."""
    for text in re.fullmatch(r"[a-g]\d\[[\d,]*\]=\{(.*)\};", line)[1].split(","):
        mantissa, precision, exponent, accuracy = MARKED.fullmatch(text).groups()
        number = mpmath.mpf(f"{mantissa or 0}e{exponent or 0}")
        yield number, mpmath.mpf(10) ** -int(accuracy) if accuracy else abs(number) / 10 ** int(precision or 0)


def numbers(name):
    lines = Path(name).read_text().splitlines()
    values = {line.partition("=")[0]: [number for number, _ in parts(line)] for line in lines}
    return {symbol: [mpmath.mpc(*x[n : n + 2]) for n in (0, 2, 4)] for symbol, x in values.items()}


def written():
    return sorted(path.as_posix() for path in Path().rglob("N*"))


def test_the_paper_s_momenta_give_the_on_shell_result(run):
    one_a_line = "\n".join(component for momentum in PAPER_HEXAGON for component in momentum)
    status, err = run(["6", "1", "A", "all", "momenta.dat", "pt1"], one_a_line)
    assert status == 0
    assert "put legs 3, 4, 5, 6 on shell" in err
    assert written() == ["N6rank1_pt1.numbers", *(f"N6rank1z{label}_pt1.out" for label in range(1, 7))]
    records = map(json.loads, (FOLDER / "golem95.jsonl").read_text().splitlines())
    reference = next(record for record in records if record["id"] == "paper-hexagon-on-shell")
    entries = [entry for entry in reference["values"] if entry["name"] == "A6,1"]
    assert len(entries) == 6
    for entry in entries:
        (label,), expected = entry["labels"], [mpmath.mpc(*pair) for pair in entry["laurent"]]
        assert_series(numbers("N6rank1_pt1.numbers")[f"a6[{label}]"], expected, 6)
        text = Path(f"N6rank1z{label}_pt1.out").read_text()
        assert_series([mpmath.mpc(*pair) for pair in re.findall(r"\* \((\S+) \+ I\* (\S+)\)", text)], expected, 6)
        assert all(piece in text for piece in ("on shell", "S(2,3) = 0\n", "CPU time="))


def test_numbers_hold_all_digits_and_exact_zeros(run):
    with mpmath.workdps(5):
        assert run(BUBBLE, [[3, 0, 0, 1], [-3, 0, 0, -1]], "--digits", 60, "--mu2", 2)[0] == 0
    assert Path("N2rank0_pt.numbers").read_text().startswith(f"a2[]={{0,0,1.{'0' * 61}`60,0,6.137")
    assert_series(numbers("N2rank0_pt.numbers")["a2[]"], [0, 1, 2 - mpmath.log(4) + 1j * mpmath.pi], 60)


@pytest.mark.parametrize("flags", [[], ["--backend", "float64", "--fixed", "--method", "reduce"]])
@pytest.mark.parametrize("step", ["1/3", "1/1000", "1/100000000"])
def test_precision_marks_are_honest(run, step, flags):
    momenta = [[5, 0, 0, 1], [-2, step, 0, "-2/5"], [1, 0, 0, 0]]
    run(["3", "3", "all", "momenta.dat", "pt"], momenta, *flags)
    offsets = [[5, 0, 0, 1], [3, step, 0, "3/5"], [0, 0, 0, 0]]
    exact = gm.Loop.from_offsets(offsets).form_factors(3, digits=50)
    lines = Path("N3rank3_pt.numbers").read_text().splitlines()
    for line, value in zip(lines, [value for (name, _), value in exact.items() if name == "A3,3"], strict=True):
        truth = [part for coefficient in value for part in (coefficient.real, coefficient.imag)]
        for (number, error), part in zip(parts(line), truth, strict=True):
            assert abs(number - part) <= (error or 1e-15)


def test_few_legs_need_not_conserve_momentum(run):
    status, err = run(["3", "0", "momenta.dat", "pt"])
    assert (status, "leg 3 is what conservation leaves" in err) == (0, True)
    log = mpmath.log(676) - 1j * mpmath.pi
    assert_series(numbers("N3rank0_pt.numbers")["a3[]"], [x / mpmath.mpf(676) for x in (1, -log, log**2 / 2)], 15)


@pytest.mark.parametrize("last", [["-0.5", "0.12741180", "0.08262477", "0.47638155"], [1, 2, 3, 4]])
def test_a_derived_last_leg_is_put_on_shell_too(run, last):
    momenta = [*PAPER_HEXAGON[:2], ["-0.5", "-0.12741180", "-0.08262477", "-0.47638155"], last]
    assert run(["4", "0", "all", "momenta.dat", "pt"], momenta)[0] == 0
    assert_series(numbers("N4rank0_pt.numbers")["a4[]"][:1], [4 / (-0.5 - mpmath.mpf("0.47638155"))], 6)


def test_kinds_and_labels(run):
    assert run(["5", "3", "b", "all", "momenta.dat", "x"], COLLISION, "-o", "new/folder")[0] == 0
    assert (
        run(["5 # legs", "3!rank", "", "4, 1,1", "'momenta.dat'  ! file", "x"], COLLISION, "-o", "new/folder")[0] == 0
    )
    assert written() == [
        f"new/folder/N5rank3{name}"
        for name in sorted(["_x.numbers", "z1z1z4_x.out", *(f"z{label}_x.out" for label in range(1, 6))])
    ]
    values, loop = numbers("new/folder/N5rank3_x.numbers"), gm.Loop.from_momenta(COLLISION)
    assert_series(values["b5[2]"], loop.form_factor("B5,3", [2]), 14)
    assert_series(values["a5[1,1,4]"], loop.form_factor("A5,3", [1, 1, 4]), 14)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("3\n0\n0\n1\n\n# next\n-3\n0\n0\n-1", "utf-8"),
        ("3.0D+00, 0.d0, 0., 1.0_dp, ! first\r\n-0.3E1,0,0,-1,\r\n", "utf-8-sig"),
        ("E\tpx\tpy\tpz\n3\t0\t0\t1#é\n-3\t0\t0\t-1\n", "utf-16"),
        ('"E";"x";"y";"z"\n;;;\n"3";"0";"0";"1"\n−3;0;0;−1;\n', "utf-8"),
        ("# é\r{3, 0, 0, 1},\r(-3, 0, 0, -1)\r9 9 9 9\r", "cp1252"),
    ],
)
def test_momenta_as_people_save_them(run, text, encoding):
    assert run(BUBBLE, text, encoding=encoding)[0] == 0
    assert_series(numbers("N2rank0_pt.numbers")["a2[]"], [0, 1, 2 - mpmath.log(8) + 1j * mpmath.pi], 15)


@pytest.mark.parametrize(
    ("parameters", "momenta", "cause"),
    [
        ([], COLLISION, "param.input: it ends before the number of legs"),
        (["7", *BUBBLE[1:]], COLLISION, "param.input, line 1: the number of legs must be 1 to 6"),
        (["5", "6", *BUBBLE[2:]], COLLISION, "line 2: form factors with 5 legs exist up to rank 5"),
        (["6", "2", "B", *BUBBLE[2:]], COLLISION, "line 3: there is no form factor B6,2"),
        (["4", "2", "X", *BUBBLE[2:]], COLLISION, "line 3: 'X' is neither"),
        (["4", "2", "1", *BUBBLE[3:]], COLLISION, "line 3: A4,2 takes 2 labels, not 1"),
        (["4", "2", "1,5", *BUBBLE[3:]], COLLISION, "line 3: label 5"),
        (BUBBLE[:4], COLLISION, "ends before the point label"),
        ([*BUBBLE, "more"], COLLISION, "line 6: 'more' comes after"),
        (["2", "0", "all", "lost.dat", "pt"], COLLISION, "lost.dat does not exist"),
        *(
            ([*BUBBLE[:4], label], COLLISION, "point label")
            for label in ("../x", "/x", r"..\x", "c:x", "''", "x" * 300)
        ),
        (["5", *BUBBLE[1:]], [*COLLISION[:4], [1, 0, 0, 1]], "momenta.dat: momenta are not conserved"),
        (["6", *BUBBLE[1:]], COLLISION, "holds 5 momenta, but N = 6"),
        (BUBBLE, "1\n" * 11, "holds 11 numbers"),
        (BUBBLE, "1\n2\n1 2 3 4\n3\n4\n", "line 3: momentum 1 above has only 2"),
        (BUBBLE, "1 2 3\n", "line 1: it has 3 numbers"),
        (BUBBLE, "0,5 0 0\n", "decimal commas"),
        (BUBBLE, "0,5\n" * 8, "decimal commas"),
        (BUBBLE, "1,,3,4\n", "line 1: a component = '' is not a number"),
        (BUBBLE, "px py pz E\n", "nor the header E px py pz"),
        (BUBBLE, "#DIV/0!,0,0,1\n" + table(COLLISION, ","), "line 1: #DIV/0! is a spreadsheet's error"),
        (BUBBLE, "1 NaN 3 4\n", "not finite"),
        (BUBBLE, "1 2j 3 4\n", "complex"),
        (BUBBLE, "\0\1", "not a text file"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(run, parameters, momenta, cause):
    status, err = run(parameters, momenta)
    assert (status, err.count("\n"), written()) == (2, 1, [])
    assert cause in err


def test_runs_append_and_a_failed_one_loses_nothing(run):
    parameters, results = ["5", "1", "2", "momenta.dat", "pt"], Path("N5rank1_pt.numbers")
    results.write_text("mine=1;")
    assert run(parameters)[0] == run(parameters)[0] == 0
    mine, first, second = results.read_text().splitlines()
    assert (mine, first) == ("mine=1;", second)
    before = {name: Path(name).read_bytes() for name in written()}
    status, err = run(parameters, [*COLLISION[:2], [-13, 0, 0, -13], [-6, 0, 0, 6], [-7, 0, 0, 7]])
    assert (status, "error: a5[2]: " in err) == (1, True)
    assert run(parameters, "nonsense")[0] == 2
    assert {name: Path(name).read_bytes() for name in written()} == before


@posix
def test_obstacles_are_found_before_anything_is_written(run):
    Path("out").mkdir()
    Path("out/N2rank0_pt.numbers").symlink_to("../elsewhere")
    for folder, cause in [("out", "it is a link"), ("momenta.dat", "is a file")]:
        status, err = run(BUBBLE, COLLISION, "-o", folder)
        assert (status, cause in err) == (2, True)
    assert (written(), Path("elsewhere").exists()) == (["out/N2rank0_pt.numbers"], False)


@posix
def test_a_full_disk_leaves_no_half_line(run):
    import resource

    run(BUBBLE)
    Path("N2rank0_pt.numbers").write_text(earlier := "x=1;\n" * 1000)
    result = subprocess.run(
        [sys.executable, "-B", "-m", "golem_mp", "run"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(Path(gm.__file__).parent.parent)},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5010, 5010)),
    )
    assert (result.returncode, "no room" in result.stderr) == (2, True)
    assert Path("N2rank0_pt.numbers").read_text() == earlier
