"""`golem-mp audit` on C programs, with stand-ins for the libraries that return what the program tells them to.

The numbers are closed forms, or the output of LoopTools 2.16 and COLLIER 1.2.10.
"""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from golem_mp.audit import selection
from golem_mp.audit.calls import Calls
from golem_mp.audit.linking import link_flags, wrappers
from golem_mp.cli import main

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="it needs a C compiler")
HERE = Path(__file__).parent
HEADERS = "".join(
    f"#include <{name}.h>\n" for name in ("complex", "math", "pthread", "signal", "stdio", "sys/wait", "unistd")
)
DECLARATIONS = {
    "looptools": '#include "clooptools.h"\n#define R(x) &(double){x}\n',
    "collier": "#define Z(x) &(double complex){x}\n"
    "extern double mu_uv, mu_ir, delta_uv, delta_ir1, delta_ir2, small_mass;\n",
}
SMALL_GRAM = "0, 0, 0, 0, 30, -29.999, 2, 2, 2, 2"
BAD_BOX = f"prepared[93] = -2.602867160844748 + 0.761934970153195 * I; D0i(93, {SMALL_GRAM});"
SOFT_TRIANGLE = "lambda = 3; prepared[0] = -0.28289099163622 - 0.23614102060366 * I;"
TADPOLE = "prepared[0] = m * (1 - log(m)); A0(m);"


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    folder, links = tmp_path_factory.mktemp("libraries"), {}

    def cc(*words):
        subprocess.run(["cc", "-w", "-std=gnu11", *map(str, words)], check=True)

    def link(library):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("XDG_CACHE_HOME", str(folder))
            flags = link_flags(library)
        if library == "collier":
            stubs = "".join(f"void {wrapper.symbol}() {{}}\n" for wrapper in wrappers(library))
            (folder / "stubs.c").write_text(stubs)
            return flags, [HERE / "collier.c", folder / "stubs.c"]
        for part in ("FUNCTIONS", "CACHE"):
            cc("-c", HERE / "looptools.c", f"-D{part}", "-o", folder / f"{part}.o")
        return flags, [folder / "FUNCTIONS.o", folder / "CACHE.o"]

    def built(body, library="looptools", *, keep=lambda flag: True, options=()):
        """The body starts at line 1 of main.c."""
        flags, objects = links[library] = links.get(library) or link(library)
        declared = "".join(f"void {name}();\n" for name in set(re.findall(r"__collier\w+", body)))
        Path("main.c").write_text(f"{HEADERS}{DECLARATIONS[library]}{declared}int main(void) {{\n#line 1\n{body}\n}}\n")
        cc("main.c", "-I.", *filter(keep, flags), *options, f"-I{HERE}", *objects, "-lm", "-o", "prog")
        return "./prog"

    return built


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def audit(capfd):
    def run(*words):
        status = main(["audit", *words])
        return status, "".join(capfd.readouterr())

    return run


def row(report, *start):
    """The figures of the table's row with these first cells."""
    return next(cells[len(start) :] for cells in map(str.split, report.splitlines()) if cells[: len(start)] == [*start])


@pytest.mark.parametrize("optimisation", ["-O0", "-O2"])
def test_the_bad_call_is_named_with_its_gram_determinant(build, audit, optimisation):
    body = f'{SOFT_TRIANGLE} C0(4, 30, 4, 0, 4, 4);\n{BAD_BOX}\nputs("done");'
    status, report = audit("--", build(body, options=[optimisation]))
    assert status == 1
    assert report.startswith("done\n")
    assert "main.c:2: D0i(dd1111) at (0, 0, 0, 0, 30, -29.999; 2, 2, 2, 2)" in report
    assert "FAILED: rounding amplified by a small det G(1,2,3,4) = 4.6e-5" in report
    assert row(report, "main.c:1", "C0")[:3] == ["1", "1", "0"]
    assert "1 of 2 different calls reach 6 digits; 1 failed" in report


def test_fortran_symbols_under_each_setting_and_the_log(build, audit, capfd):
    body = f"""{SOFT_TRIANGLE} mudim = 7; c0_(R(4), R(30), R(4), R(0), R(4), R(4));
        c0_(R(4 + 3e-13), R(30), R(4), R(1e-23), R(4), R(4));
        delta = 5; prepared[0] = 7 - clog(-3 / 7.0 - 1e-99 * I); b0_(R(3), R(0), R(0));
        prepared[0] = 5; b0_(R(0), R(0), R(0));
        double complex m = 4 - I, table[258]; prepared[0] = m * (6 - clog(m / 7)); a0c_(&m);
        prepared[3] = m * (prepared[0] + m / 2) / 4; aputc_(table, &m);
        lambda = -1; prepared[4] = -0.5; b0i_(&(int){{4}}, R(3), R(1), R(2));
        lambda = -2; prepared[2] = 1 / 30.0; c0_(R(0), R(30), R(0), R(0), R(0), R(0));
        lambda = 0; prepared[1] = m, prepared[2] = 0, prepared[4] = m * m / 4; agetc_(&m);
        prepared[0] = (4 - I) * (6 - clog(m / 7)) * (1 + 1e-9), prepared[1] = 0; a0c_(&m);"""
    status, report = audit("--require", "8", "--log", "log.jsonl", "--plot", "digits.png", "--", build(body))
    assert "10 of 10 different calls reach 8 digits; the program made 10 calls" in report
    assert status == 0
    assert row(report, "main.c:10", "A0C")[3] in ("8.9", "9.0")
    assert Path("digits.png").read_bytes().startswith(b"\x89PNG")

    soft = next(
        record for record in map(json.loads, Path("log.jsonl").read_text().splitlines()) if "C0" in record["id"]
    )
    assert (soft["id"], soft["mu2"], soft["source"]["settings"]["lambda"]) == ("C0 at main.c:1", 7, 3)
    assert soft["values"][0]["source"]["returned"] == [[-0.28289099163622, -0.23614102060366]]
    assert main(["compare", "log.jsonl", "--require", "10", "--show", "failed"]) == 1
    assert "11 of 12 values at 10 points reach 10 digits; 1 failed" in capfd.readouterr().out


def test_tables_and_what_is_not_judged(build, audit):
    body = """double complex table[258], log3 = clog(-3 - 1e-99 * I); lambda = 0;
        prepared[0] = 2 - log3, prepared[1] = 1, prepared[3] = log3 / 2 - 1, prepared[4] = -0.5; Bput(table, 3, 0, 0);
        E0i(3, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 1, 1, 1, 1, 1); B0i(60, 1, 1, 1);
        A0(NAN); A0C(1 + I); lambda = 1; C0(0, 30, 0, 0, 0, 0);"""
    status, report = audit("--", build(body))
    assert (status, row(report, "rank", "2")[:2]) == (1, ["1", "1"])
    assert "say which with --rank or --skip" in report
    status, report = audit("--rank", "1", "--skip", "db*", "--", "./prog")
    assert status == 0, report
    assert "1 of 1 different call reach 6 digits; the program made 6 calls, of which some are not judged" in report
    reasons = {"E0i": "beyond", "B0i": "asks", "A0": "valid", "A0C": "valid", "C0": "photon"}
    assert all(word in row(report, "1", function) for function, word in reasons.items())
    assert audit("--skip", "*", "--", "./prog")[0] == 1


def test_a_number_at_a_singularity_is_wrong_only_if_it_is_asked_for(build, audit):
    body = "double complex table[258]; prepared[0] = 2; Bput(table, 4, 1, 1);\nDB0(4, 1, 1);"
    _, report = audit("--rank", "0", "--", build(body))
    assert (row(report, "main.c:1", "Bput")[2], row(report, "main.c:2", "DB0")[2]) == ("0", "1")
    assert "singular" in row(report, "1", "Bput")
    assert "there is no such number" in report


def test_diffeps_makes_the_soft_pole_of_a_derivative(build, audit):
    body = "prepared[18] = -(2 + log(1 / 4.0)) / 8; DB0(4 + 5e-13, 0, 4); prepared[0] = 2 - log(4); B0(4, 0, 4);"
    assert audit("--", build(body))[0] == 0


def test_flags_for_the_linker_alone_give_whole_tables_and_a_hint(build, audit):
    _, report = audit("--", build("double m = 3;" + TADPOLE, keep=lambda flag: "include" not in flag))
    assert row(report, "Aget")[:3] == ["1", "1", "1"]
    assert "give the flags of --link to the compiler too" in report


def test_repeats_forks_full_buffers_and_a_sample(build, audit):
    body = f"""double m = 1; {TADPOLE} fork();
        for (int n = 0; n < 150000; n++) {{ m = 3 + n % 50000 * 1e-4; {TADPOLE} }} wait(0);"""
    status, report = audit("--", build(body))
    assert (status, row(report, "main.c:2", "A0")[:3]) == (0, ["300,000", "50,000", "0"])
    status, report = audit("--sample", "100", "-o", "log", "--", "./prog")
    assert (status, "100 of 100 sampled calls" in report) == (0, True)
    masses = [json.loads(line)["masses2"][0] for line in Path("log").read_text().splitlines()]
    assert 35 < sum(mass < 5.5 for mass in masses) < 65


def test_calls_that_gfortran_puts_at_the_heading_of_their_routine_stay_apart(build, audit):
    Path("amp.f90").write_text("subroutine amp(m)\n" + "call A0_cll(a, m) ! as the function A0\n" * 9)
    calls = [(1, 2), (4, 3), (1, 5), (7, 6)]
    body = "double m;" + "".join(f'\n#line {line} "amp.f90"\nm = {m}; {TADPOLE}' for line, m in calls)
    status, report = audit("--", build(body))
    sites = re.findall(r"(?m)^  (amp\.f90.*?)(?: \(prog\+0x\w+\))? +A0 +1 ", report)
    assert (status, sorted(sites)) == (0, ["amp.f90, near line 4", "amp.f90, near line 7", "amp.f90:4", "amp.f90:7"])


def test_threads(build, audit):
    body = """void *work(void *); pthread_t other; prepared[0] = 1; pthread_create(&other, 0, work, 0); work(0);
        pthread_join(other, 0); return 0; } void *work(void *_) { for (int n = 0; n < 200000; n++) A0(1); return 0;"""
    status, report = audit("--", build(body, options=["-pthread"]))
    assert (status, row(report, "A0")[:2]) == (0, ["400,000", "1"])


def test_a_shell_that_is_just_missed_is_snapped_as_in_compare(build, audit, capfd):
    body = """lambda = -2; prepared[2] = 1 / 3e4; for (int n = 1; n < 10; n++) C0(n * 0x1p-39, 3e4, 0, 0, 0, 0);
        C0(0x1p-29, 3e4, 0, 0, 0, 0);"""
    _, report = audit("--worst", "0", "-o", "log", "--", build(body))
    assert (row(report, "main.c:1", "C0")[1:3], row(report, "main.c:2", "C0")[1:3]) == (["9", "0"], ["1", "1"])
    main(["compare", "log", "--show", "none"])
    assert "9 of 10 values" in capfd.readouterr().out
    assert row(audit("--worst", "0", "--exact", "--", "./prog")[1], "C0")[1:3] == ["10", "10"]


def test_repeats_differ_in_any_bit():
    def calls(numbers):
        column = np.array(numbers, float)[:, None]
        return Calls(np.zeros(len(column), np.intp), column, column + 0j, np.ones((len(column), 1, 1), complex))

    repeats = selection.Repeats()
    assert repeats.dropped(calls([2, 1, 2, -1, 4])).settings.ravel().tolist() == [2, 1, -1, 4]
    assert repeats.dropped(calls([1, np.nextafter(1, 2), 4])).settings.ravel().tolist() == [np.nextafter(1, 2)]


@pytest.mark.parametrize(
    ("end", "told"),
    [
        ("raise(SIGKILL);", "was ended by signal 9"),
        ("return 3;", "exited with 3"),
        ("kill(getppid(), SIGINT); pause();", "signal 2"),
    ],
)
def test_the_calls_before_a_crash_are_judged(build, audit, end, told):
    status, report = audit("--", build(f"double m = 3; {TADPOLE} {end}"))
    assert (status, "1 of 1 different call" in report, told in report) == (1, True, True)


def test_collier(build, audit):
    body = """double complex r, uv[40], s = clog(-30 / 3.0 - 1e-99 * I), b0 = 2 + 5 + log(7 / 3.0) - s;
        mu_uv = 7, mu_ir = 3, delta_uv = 5, delta_ir1 = 2, delta_ir2 = 4;
        r = (s * s / 2 - M_PI * M_PI / 6 - 2 * s + 4) / 30;
        __collier_coefs_MOD_c0_main_cll(&r, Z(0), Z(30), Z(0), Z(0), Z(0), Z(0));
        double complex b1 = -b0 / 2, b00 = -30 * (b0 / 12 + 1 / 18.0), b11 = b0 / 3 + 1 / 18.0;
        double complex grid[] = {b0, b00, b1, NAN, b11, NAN}, list[] = {b0, 9, b1, 9, b00, 9, b11}, zeros[2] = {0};
        __collier_coefs_MOD_b_arrays_cll(grid, uv, Z(30), zeros, &(int){2}, NULL);
        long descriptor[] = {(long)list, -2, 16, 0, 16, 2, 1, 4};
        __collier_coefs_MOD_b_list_cll(descriptor, descriptor, Z(30), Z(0), Z(0), &(int){2}, NULL);
        r = 5 - 2 + log(7 / 3.0); __collier_coefs_MOD_b0_main_cll(&r, Z(0), Z(0), Z(0));
        r = 1 / 60.0; __collier_coefs_MOD_db1_main_cll(&r, Z(30), Z(0), Z(0));
        __collier_tensors_MOD_aten_args_cll(uv, uv, Z(1), &(int){0}, NULL);
        small_mass = 1e-6; r = 0; __collier_coefs_MOD_a0_cll(&r, Z(1e-6));"""
    status, report = audit("--require", "14", "--", build(body, "collier"))
    assert "5 of 5 different calls reach 14 digits; the program made 7 calls" in report
    assert (status, row(report, "rank", "2")[:2]) == (0, ["2", "0"])
    assert "tensor" in row(report, "1", "Aten_cll")
    assert "infinitesimal," in row(report, "1", "A0_cll")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--", "true"], "recorded no call. Link it with the flags"),
        (["--", "./absent"], "cannot start ./absent"),
        ([], "name the program after --"),
        (["--link", "collier", "--", "true"], "only prints flags"),
        (["-o", "input", "--", "true", "input"], "write to another file"),
        (["-o", "input", "--", "false"], "exited with 1, and recorded no call"),
        (["--sample", "0", "--", "true"], "--sample 0 must lie between"),
    ],
)
def test_bad_input(audit, words, message):
    Path("input").write_text("kept")
    status, report = audit(*words)
    assert (status, message in report, Path("input").read_text()) == (2, True, "kept")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"CC": "", "PATH": ""}, "install gcc, or set CC"),
        ({"CC": "no-such-cc"}, "CC names no-such-cc"),
        ({"CC": "false"}, "cannot compile C"),
        ({"CC": """sh -c 'case "$*" in *--wrap*) exit 1;; esac' cc"""}, "has a linker without --wrap"),
        ({"XDG_CACHE_HOME": "my cache"}, "set XDG_CACHE_HOME"),
    ],
)
def test_a_recorder_that_cannot_be_built(audit, monkeypatch, setting, message):
    for name, text in ({"XDG_CACHE_HOME": "cache"} | setting).items():
        monkeypatch.setenv(name, text)
    status, report = audit("--link", "looptools")
    assert (status, message in report) == (2, True)
