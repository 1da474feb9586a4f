import json

import mpmath
import pytest

import golem_mp as gm
from golem_mp.cli import main
from tests.support import assert_series


def r_gamma(eps):
    return mpmath.gamma(1 + eps) * mpmath.gamma(1 - eps) ** 2 / mpmath.gamma(1 - 2 * eps)


DIVIDED_OUT = dict.fromkeys(("golem95", "LoopTools", "qcdloop", "OneLOop"), r_gamma)
DIVIDED_OUT |= {"COLLIER": lambda eps: mpmath.gamma(1 + eps), "bare": lambda eps: 1}
DIVIDED_OUT |= {"MSbar": lambda eps: mpmath.exp(-mpmath.euler * eps), "FeynCalc": lambda eps: mpmath.pi**eps}


@pytest.mark.parametrize("name", DIVIDED_OUT)
def test_the_one_mass_triangle(name, backend):
    """The bare integral is r_Γ (−s/μ²)^−ε / (s ε²)."""
    value = gm.Loop.from_invariants([0, 0, -3], mu2=2).coefficient("C0", convention=name, backend=backend)
    series = mpmath.taylor(lambda eps: r_gamma(eps) / DIVIDED_OUT[name](eps) * 1.5**-eps / -3, 0, 2)
    assert_series(value, series, value.digits)


@pytest.mark.parametrize(("name", "finite"), [("msbar", "1"), ("feyncalc", "-0.721945550750933035")])
def test_the_tadpole_of_package_x_and_feyncalc(name, finite):
    tadpole, epsilon = gm.Loop.from_invariants([], [1]), mpmath.mpf(1) / 4
    assert_series(tadpole.coefficient("A0", convention=name, digits=17), [0, 1, mpmath.mpf(finite)], 17)
    assert abs(gm.Batch.from_invariants([[0]], [0, 1]).coefficient("B0", convention=name)[0] - float(finite)) < 1e-8
    (divided_out,) = (function for key, function in DIVIDED_OUT.items() if key.lower() == name)
    fixed = tadpole.coefficient("A0", convention=name, epsilon="1/4", digits=30)
    assert_series(fixed, [0, 0, -mpmath.gamma(epsilon - 1) / divided_out(epsilon)], 30)


def test_a_result_names_its_convention_and_keeps_it_when_fed_back(tmp_path, capsys):
    first = tmp_path / "first.jsonl"
    assert main(["eval", "--invariants", "0,0,-3", "--name", "C0", "--convention", "collier", "-o", str(first)]) == 0
    assert json.loads(first.read_text())["convention"] == "collier"
    assert main(["eval", str(first)]) == 0
    assert capsys.readouterr().out == first.read_text()
    assert main(["eval", str(first), "--convention", "golem95"]) == 0
    ours, theirs = json.loads(capsys.readouterr().out), json.loads(first.read_text())
    assert ours["convention"] == "golem95"
    finite = [mpmath.mpf(record["values"][0]["laurent"][2][0]) for record in (ours, theirs)]
    assert abs(finite[1] - finite[0] - mpmath.pi**2 / 18) < 1e-15


def test_records_hold_the_ultraviolet_pole(capsys):
    assert main(["eval", "--invariants", "0", "--name", "B1", "--digits", "3"]) == 0
    (value,) = json.loads(capsys.readouterr().out)["values"]
    assert (value["laurent"][1], value["uv_pole"]) == (["0", "0"], ["-5.0000e-1", "0"])
