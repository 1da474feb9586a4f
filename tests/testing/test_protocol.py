import cmath
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import gmpy2
import mpmath
import numpy as np
import pytest
from hypothesis import Phase, find, given, settings

import golem_mp as gm
from golem_mp import testing
from golem_mp.families import ExactPoint
from golem_mp.testing import strategies

BUBBLES = {"legs": 2, "rank": 0, "masses": "massless", "families": ["generic", "euclidean"], "examples": 4}


def b0(square, *masses2, mu2=1):
    return 0, 1, 2 - cmath.log(complex(-square / mu2, -0.0))


@pytest.mark.parametrize("spelled", [tuple, np.array, lambda c: [mpmath.mpc(x) for x in c], lambda c: [*map(str, c)]])
def test_three_coefficients_of_any_type(spelled):
    summary = testing.check({"b0": lambda *numbers, mu2: spelled(b0(*numbers, mu2=mu2))}, **BUBBLES)
    assert set(summary.checked) == {"scaling", "mu2", "uv-poles", "euclidean", "reference"}


def test_the_finite_part_alone_at_a_fixed_scale():
    summary = testing.check({"B0": lambda *numbers: b0(*numbers)[2]}, **BUBBLES)
    assert set(summary.checked) == {"scaling", "euclidean", "reference"}
    assert "poles" in summary.skipped["uv-poles"]


def test_an_identity_whose_sides_are_one_call_is_skipped():
    """With Passarino–Veltman names alone, Σ z = 1 for a tadpole is how its labelled form factor is found."""
    with pytest.raises(testing.NothingCheckedError):
        testing.check({"A0": lambda mass2: 1.0}, "feynman-parameters", examples=3)


@pytest.mark.parametrize("convention", ["collier", "bare"])
@pytest.mark.parametrize("finite_part_only", [False, True])
def test_other_conventions(convention, finite_part_only):
    def c0(*numbers):
        """1/s [1/ε² − L/ε + L²/2], times 1 − π² ε²/6 for COLLIER and by 1 − γ ε + (γ² − π²/6) ε²/2 if bare."""
        s = sum(numbers[:3])
        log, gamma, zeta = cmath.log(complex(-s, -0.0)), np.euler_gamma, np.pi**2 / 6
        factor = [1, 0, -zeta] if convention == "collier" else [1, -gamma, (gamma**2 - zeta) / 2]
        series = np.convolve([1, -log, log**2 / 2], factor)[:3] / s
        return series[2] if finite_part_only else series

    options = {"families": "ir-triangle-1", "examples": 3}
    testing.check({"C0": c0}, ["reference", "scaling"], convention=convention, **options)
    with pytest.raises(testing.IdentityError):
        testing.check({"C0": c0}, "reference", **options)


def test_many_digits_whatever_the_callers_settings():
    with mpmath.workdps(5), gmpy2.context(precision=10):
        options = BUBBLES | {"masses": "complex"}
        testing.check(testing.Golem(digits=62), ["mu2", "reference"], digits=60, **options)
        assert (mpmath.mp.dps, gmpy2.get_context().precision) == (5, 10)
    with pytest.raises(testing.IdentityError):
        testing.check({"B0": b0}, "reference", digits=15, **BUBBLES | {"masses": "real"})


@pytest.mark.parametrize("declined", [None, NotImplemented, NotImplementedError])
def test_nothing_checked_is_an_error(declined):
    def nothing(point, value):
        if declined is NotImplementedError:
            raise declined
        return declined

    with pytest.raises(testing.NothingCheckedError, match="reference: it needs any value"):
        testing.check(nothing, legs=1)


def test_an_exception_is_shrunk_and_kept_as_the_cause():
    def broken(square, *masses2):
        return b0(square) if square < 0 else 1 / 0

    with pytest.raises(testing.IdentityError, match="B0 raised ZeroDivisionError") as failure:
        testing.check({"B0": broken}, "reference", **BUBBLES | {"examples": 30})
    assert failure.value.point.invariants == (1,)
    assert isinstance(failure.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize("result", ["one", (1, 2), {}, True, [1, 2, None]])
def test_results_that_are_no_values(result):
    with pytest.raises(testing.IdentityError, match="B0 came back as"):
        testing.check({"B0": lambda *numbers: result}, "reference", **BUBBLES)


def test_a_failure_that_comes_only_once_is_not_lost():
    calls = iter(range(10**6))
    with pytest.raises(testing.IdentityError):
        testing.check({"B0": lambda square, *_: b0(square)[2] + (next(calls) == 3)}, "reference", **BUBBLES)


def test_no_answer_is_wrong_on_a_singularity():
    threshold = ExactPoint.from_record({"invariants": [4], "masses2": [1, 1]})

    @testing.identity("DB0 is finite", points=strategies.st.just(threshold))
    def derivative(case):
        yield testing.value(case.point, "DB0"), 0

    for routine in (lambda *_: float("inf"), lambda *_: 1 / 0):
        with pytest.raises(testing.NothingCheckedError):
            testing.check({"DB0": routine}, derivative, stable=True)


def test_an_identity_of_ones_own():
    def sides(case, sign):
        point, (square,), (first, second) = case.point, case.point.invariants, case.point.masses2
        tadpoles = testing.value(point, "A1,0", pinch=[2]) + sign * testing.value(point, "A1,0", pinch=[1])
        yield 2 * square * testing.value(point, "B1"), tadpoles - (square - second + first) * testing.value(point, "B0")

    make = testing.identity("2 p² B1 = A0(m0) − A0(m1) − f B0", points=strategies.points(legs=2))
    assert testing.check(testing.Golem(), make(lambda case: sides(case, -1)), examples=20).checked["<lambda>"] == 20
    with pytest.raises(testing.IdentityError) as failure:
        testing.check(testing.Golem(), make(lambda case: sides(case, 1)))
    assert max(failure.value.point.masses2) == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: testing.check(b0(1)), "an implementation is"),
        (lambda: testing.check(lambda p1, p2, p3: 0), "does not take"),
        (lambda: testing.check({"X0": b0}), "unknown routine"),
        (lambda: testing.check({"B0": 1}), "must be a function"),
        (lambda: testing.check({"B0": b0}, "permutations"), "did you mean 'permutation'"),
        (lambda: testing.check({"B0": b0}, []), "is empty"),
        (lambda: testing.check({"B0": b0}, digits=30), "between 3 and 15"),
        (lambda: testing.check({"B0": b0}, families="generc"), "did you mean generic"),
        (lambda: testing.check({"B0": b0}, convention="mine"), "unknown convention"),
        (lambda: testing.check({"B0": b0}, examples=0), "examples = 0"),
        (lambda: testing.suite({"B0": b0}, example=3), "unknown option"),
        (lambda: testing.identity("x", points=[1]), "must be a strategy"),
        (lambda: strategies.points("ir-box-3", legs=3), "at least 4 legs"),
        (lambda: testing.value(ExactPoint.from_record({"invariants": [1]}), "C0"), "unknown name"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(gm.InputError, match=cause):
        call()


def simplest(strategy, condition):
    return find(strategy, condition, settings=settings(phases=[Phase.generate, Phase.shrink]))


def test_strategies_shrink_to_small_points():
    assert simplest(strategies.points(), lambda point: point.legs == 3).floats() == (-1, -1, -1, 0, 0, 0)
    # With every phase, since the one that explains a failure can undo the shrinking.
    near = find(strategies.points("threshold", legs=2, masses="equal"), lambda point: True)
    assert (near.invariants, near.masses2) == ((Fraction("4.04"),), (1, 1))
    beams, outgoing = [["1", "0", "0", "1"], ["1", "0", "0", "-1"]], [["-1", "-1", "0", "0"], ["-1", "1", "0", "0"]]
    assert simplest(strategies.collisions(), lambda point: True).record()["momenta"] == beams + outgoing


@given(strategies.points(["small-det-g", "infrared", "collision", "degenerate"], legs=[3, 4]))
def test_a_point_prints_as_its_record(point):
    assert ExactPoint.from_record(point.record()) == point


def test_five_lines_of_a_pytest_file(tmp_path):
    lines = [
        "from golem_mp import testing",
        "from examples.my_c0 import c0, mended_c0",
        "test_right = testing.suite({'C0': mended_c0}, ['scaling', 'lorentz'], masses='massless', examples=5)",
        "test_wrong = testing.suite({'C0': c0}, 'reference', masses='massless')",
        "test_empty = testing.suite({'C0': c0}, 'lorentz')",
    ]
    (tmp_path / "test_mine.py").write_text("\n".join(lines), encoding="utf-8")
    root = Path(gm.__file__).parent.parent
    command = [sys.executable, "-m", "pytest", "-rsf", "-p", "no:cacheprovider", "-o", f"pythonpath={root.as_posix()}"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False).stdout
    assert "2 failed, 3 passed, 2 skipped" in printed
    assert "lorentz: it needs tensor components" in printed
    assert "test_wrong[reference]" in printed
    assert "test_empty[something-was-checked]" in printed


def test_the_extra_is_named_where_hypothesis_is_missing():
    code = "import sys; sys.modules['hypothesis'] = None; import golem_mp.families, golem_mp.testing"
    assert "extra 'testing'" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr


def test_the_manual_has_every_formula():
    page = (Path(__file__).parents[2] / "docs" / "testing.md").read_text(encoding="utf-8")
    assert [name for name, each in testing.CATALOGUE.items() if f"| `{name}` | `{each.formula}` |" not in page] == []
