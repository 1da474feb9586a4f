"""`golem-mp check`, on the shipped drivers and on copies of them with a planted fault."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from golem_mp.cli import main

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="it needs a C compiler")
QUICK = ["--name", "B0", "--masses", "equal", "--examples", "12", "--families", "generic"]
ANSWER = 'else printf("%.17g %.17g\\n", creal(b0), cimag(b0));'


@pytest.fixture
def check(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(changes, *words, language="c"):
        assert main(["check", "--example", language]) == 0
        text = capsys.readouterr().out
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new)
        source, compiler = {"c": ("driver.c", "cc"), "fortran": ("driver.f90", "gfortran")}[language]
        Path(source).write_text(text)
        subprocess.run([compiler, source, "-o", "driver", "-lm"], check=True)
        status = main(["check", *QUICK, *words, "--", "./driver"])
        return status, "".join(capsys.readouterr())

    return run


def test_a_right_routine_passes_and_gets_its_map(check):
    status, report = check({}, "--families", "euclidean,small-det-g", "--examples", "3", "--plot", "map.png")
    assert (status, report.splitlines()[-1]) == (0, "no fault was found")
    medians = [float(cell.partition("/")[2]) for cell in re.search("small-det-g(.*)", report)[1].split()]
    # The logarithm's rounding is multiplied by β, which grows to 10⁶.
    assert medians[0] > 14 > 12 > medians[-1]
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(not shutil.which("gfortran"), reason="it needs a Fortran compiler")
def test_the_fortran_driver(check):
    assert check({}, language="fortran")[0] == 0


def test_a_fault_is_shrunk_and_explained(check):
    status, report = check({"+ 1e-40": "- 1e-40"}, "--examples", "40")
    assert status == 1
    assert 'line for this point is "5 1 1"' in report
    assert "cause, for B0: the complex conjugate" in report


def test_a_fault_that_only_the_map_meets_is_reported_and_rounded(check):
    fault = "if (fabs(p2) < 1e-9 * m0) b0 = 1;"  # the identities go no nearer than 1e-5
    changes = {"if (m0 != m1": f"{fault} if (m0 != m1", "<stdio.h>": "<stdio.h>\n#include <math.h>"}
    status, report = check(changes, "--families", "small-det-g", "--examples", "3", "--digits", "14")
    assert status == 1
    assert re.search(r'line for this point is "-?[1-9]e-[0-9]+ ([1-9]0?) \1"', report)


def test_widths_mu2_poles_a_banner_and_no_loop(check):
    changes = {
        "double p2, m0, m1;": 'double p2, a, b, c, d, mu2; puts(" *****\\n version 2.0");',
        'while (scanf("': 'if (scanf("%lf %lf %lf ',
        "&m0, &m1) == 3) {": "&a, &b, &c, &d, &mu2) == 6) { double complex m0 = a + b * I, m1 = c + d * I;",
        "clog(m0)": "clog(m0 / mu2)",
        ANSWER: 'else printf("0 0 1.0D+00 0 (%.17g,%.17g)\\n", creal(b0), cimag(b0));',
    }
    status, report = check(changes, "--complex", "--with-mu2", "--examples", "3")
    assert status == 0
    assert all(re.search(f"{name} +[1-9][0-9]* held", report) for name in ("mu2", "uv-poles", "scaling"))


@pytest.mark.parametrize(
    ("fault", "told"),
    [("__builtin_trap()", "was ended by signal"), ("for (;;)", "hangs"), ("b0 = 0 / 0.0", "nan")],
)
def test_a_breakdown_is_reported_once_with_its_point(check, fault, told):
    status, report = check(
        {"if (m0 != m1": f"if (p2 > 20) {fault};\nif (m0 != m1"},
        "--timeout",
        "1",
        "--examples",
        "1",
    )
    assert (status, report.splitlines()[-1]) == (1, "1 check failed")
    assert told in report
    assert float(re.search(r'the line "(\S+) ', report)[1]) > 20


@pytest.mark.parametrize(
    ("changes", "words", "message"),
    [
        ({ANSWER: 'else puts("1 2 3");'}, [], "write 2 numbers"),
        ({"m0 != m1": "1"}, ["--examples", "1"], "nothing was checked"),
        ({"== 3": "== 4"}, [], "It must read 3 numbers"),
        ({}, ["--name", "B0,C0"], "one number of legs"),
        ({}, ["--name", "B2"], "unknown name"),
        ({}, ["--masses", "complex"], "needs --complex"),
    ],
)
def test_bad_input(check, changes, words, message):
    status, report = check(changes, *words)
    assert (status, message in report) == (2, True)


@pytest.mark.parametrize(("delta", "status", "verdict"), [(1e-30, 0, "none was tried"), (-1e-30, 1, "conjugate")])
def test_a_driver_for_a_rare_kind_of_point_is_checked_in_the_map(capsys, tmp_path, delta, status, verdict):
    (driver := tmp_path / "higgs.py").write_text(
        "import cmath, sys\n"
        "for line in sys.stdin:\n"
        "    p1, p2, s, m, *_ = map(float, line.split())\n"
        "    if p1 or p2 or not s:\n"
        "        print('skip')\n"
        "        continue\n"
        f"    beta = cmath.sqrt(1 - 4 * m / (s + {delta}j))\n"
        "    c0 = cmath.log((beta - 1) / (beta + 1)) ** 2 / (2 * s)\n"
        "    print(c0.real, c0.imag)\n"
    )
    flags = ["--name", "C0", "--masses", "equal", "--families", "generic,threshold"]
    assert main(["check", *flags, "--", sys.executable, str(driver)]) == status
    assert verdict in capsys.readouterr().out
