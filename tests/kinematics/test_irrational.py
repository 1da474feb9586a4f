import itertools
import json
import pickle

import mpmath
import pytest
from mpmath import mpf, sqrt

import golem_mp as gm
from golem_mp.cli import main
from golem_mp.kinematics.faces import FaceGeometry
from golem_mp.kinematics.point import from_momenta


def assert_holds(value, expected, digits):
    """`expected` lists the coefficients up to eps^0."""
    assert value.digits >= digits
    scale = value.scale or max(map(abs, expected))
    for order, coefficient in enumerate(expected, start=1 - len(expected)):
        assert abs(value[order] - coefficient) <= scale * mpf(10) ** -min(value.digits, 75)


def two_to_two(angle, mass="0"):
    """A massless pair turns into a pair of this mass, at an energy of 2 × 5."""
    p = f"sqrt(25 - ({mass})^2)"
    out = [f"{p}*sin({angle})", 0, f"{p}*cos({angle})"]
    return [[5, 0, 0, 5], [5, 0, 0, -5], [-5, *(f"-{x}" for x in out)], [-5, *out]]


@pytest.mark.parametrize("dps", [5, 80])
@pytest.mark.parametrize("digits", [15, 70])
def test_the_digits_are_those_of_the_true_point(digits, dps):
    with mpmath.workdps(dps):
        value = gm.Loop.from_invariants(["-sqrt(2)"], mu2="pi").form_factor("A2,0", digits=digits)
    assert_holds(value, [1, 2 - mpmath.log(sqrt(2) / mpmath.pi)], digits)


@pytest.mark.parametrize("options", [{"backend": "float64"}, {"backend": "mpmath", "digits": 30, "escalate": False}])
@pytest.mark.filterwarnings("ignore::golem_mp.PrecisionWarning")
def test_a_named_backend_is_used(options):
    value = gm.Loop.from_invariants(["-sqrt(2)"]).form_factor("A2,0", **options)
    assert value.report.attempts[-1].backend == options["backend"]
    assert_holds(value, [1, 2 - mpmath.log(2) / 2], options.get("digits", 15) - 3)


@pytest.mark.parametrize("angle", ["1", "1e-20"])
def test_massless_legs_stay_on_shell(angle):
    box = gm.Loop.from_momenta(two_to_two(angle)).integral(digits=30)
    s, t = 100, -100 * mpmath.cos(mpf(angle) / 2) ** 2
    ls, lt = mpmath.log(s) - 1j * mpmath.pi, mpmath.log(-t)
    assert_holds(box, [c / (s * t) for c in (4, -2 * (ls + lt), 2 * ls * lt - mpmath.pi**2)], 30)


def test_an_irrational_mass_shell_is_kept_and_a_miss_of_it_is_not_lost():
    def triangle(leg):
        return gm.Loop.from_invariants([leg, -3, "2/sqrt(2)"], [0, "sqrt(2)", "sqrt(8)/2"]).integral()

    assert triangle("sqrt(2)")[-1] != 0
    assert triangle("sqrt(2) - 1e-200")[-1] == 0


def test_exactly_on_a_threshold():
    value = gm.Loop.from_invariants(["(sqrt(2)+sqrt(3))^2"], [2, 3]).form_factor("A2,0", digits=40)
    a, b = sqrt(2), sqrt(3)
    assert_holds(value, [1, 2 - (a * mpmath.log(2) + b * mpmath.log(3)) / (a + b)], 40)


@pytest.mark.parametrize(
    ("invariants", "masses2", "name"),
    [
        (["(sqrt(2)+sqrt(3))^2"], [2, 3], "DB0"),
        (["3*pi"] * 3, ["pi"] * 3, "C0"),
        (["2+sqrt(2)", "2+sqrt(2)", 2], [1, 1, 1], "C0"),
    ],
)
def test_exactly_on_a_divergence(invariants, masses2, name):
    with pytest.raises(gm.SingularError, match="Landau singularity of propagators 1, 2"):
        gm.Loop.from_invariants(invariants, masses2).coefficient(name)


def test_a_distance_far_below_the_digits_is_resolved():
    """Just below threshold, DB0 grows like π √(m1 m2) / (2 s √δ)."""
    value = gm.Loop.from_invariants(["(sqrt(2)+sqrt(3))^2 - 1e-120"], [2, 3]).coefficient("DB0", digits=20)
    s = (sqrt(2) + sqrt(3)) ** 2
    assert_holds(value, [mpmath.pi * sqrt(sqrt(6)) / s * mpf(10) ** 60], 20)


def test_exactly_on_a_zero_of_the_gram_determinant():
    """With collinear offsets x_j the triangle is a sum of bubbles over Π (x_j − x_k), by partial fractions."""
    value = gm.Loop.from_invariants([-2, -3, "-(sqrt(2)+sqrt(3))^2"]).integral(digits=25)
    a, b = sqrt(2), sqrt(3)
    expected = -2 * (mpmath.log((a + b) / a) / b + mpmath.log((a + b) / b) / a) / (a + b)
    assert_holds(value, [expected], 25)


def test_a_value_that_vanishes_only_at_the_true_point_is_zero():
    """With equal masses the vector bubble is −(r_1 + r_2)/2 times the scalar one."""
    loop = gm.Loop.from_offsets([[0, "sqrt(2)", "sqrt(3)", 0], [0, "-sqrt(2)", "pi", 0]], [1, 1])
    value = loop.tensor_component([1])
    assert value.scale is not None
    assert_holds(value, [0, 0], 15)


def test_tensors_follow_the_irrational_offsets():
    loop = gm.Loop.from_offsets([[0, "sqrt(2)", 1, 0], [0, "pi", 0, "sqrt(3)"]])
    b0 = 2 - mpmath.log((mpmath.pi - sqrt(2)) ** 2 + 4)
    value = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(loop)).tensor_component([1], digits=60)))
    mean = -(mpmath.pi + sqrt(2)) / 2
    assert_holds(value, [mean, mean * b0], 60)
    assert abs(value.uv_pole - mean) < 1e-60


def test_irrational_momenta_with_rational_invariants_give_the_exact_point():
    loop = gm.Loop.from_momenta(two_to_two("pi/3"))
    assert loop.s == gm.Loop.from_invariants([0, 0, 0, 0, -75, 100]).s
    assert loop.notes == ()


def test_a_hexagon_stays_four_dimensional():
    """A rotation by one radian and a factor π change nothing but the irrational numbers."""
    legs = [[9, 0, 0, 9], [9, 0, 0, -9], [-3, 1, 2, 2], [-7, 2, -6, 3], [-5, -3, 4, 0], [-3, 0, 0, -5]]
    turned = [
        [f"{e}*pi", f"({x}*cos(1)+({y})*sin(1))*pi", f"({y}*cos(1)-({x})*sin(1))*pi", f"{z}*pi"] for e, x, y, z in legs
    ]
    plain, scaled = gm.Loop.from_momenta(legs), gm.Loop.from_momenta(turned, mu2="pi^2")
    assert_holds(scaled.integral(), [c / mpmath.pi**8 for c in plain.integral(digits=40)], 15)
    expected = plain.tensor_component([0, 3], digits=40)
    assert_holds(scaled.tensor_component([0, 3]), [c / mpmath.pi**6 for c in expected], 15)


@pytest.mark.parametrize("scale", ["1", "pi"])
def test_a_planar_hexagon_stays_planar(scale):
    """Six light rays in a plane, turned about its normal. The metric alone cannot put them all on shell."""
    legs = [(18, 0, 18), (18, 0, -18), (-5, 3, 4), (-5, -3, -4), (-13, 5, -12), (-13, -5, 12)]
    turned = [[e, f"{x}*cos(1)+({z})*sin(1)", 0, f"{z}*cos(1)-({x})*sin(1)"] for e, x, z in legs]
    loop = gm.Loop.from_momenta([[f"({c})*{scale}" for c in leg] for leg in turned], [1, 1, 1, 1, 1, 1])
    factor = mpmath.pi if scale == "pi" else 1
    plain = gm.Loop.from_momenta([[e, x, 0, z] for e, x, z in legs], [1 / mpf(factor) ** 2] * 6, exact=True)
    assert_holds(loop.tensor_component([0]), [plain.tensor_component([0], digits=35)[0] / factor**7], 15)


def test_a_hexagon_with_only_massive_legs_keeps_its_shells_and_four_dimensions():
    """No rational momenta nearby are on all six shells, so the metric is changed to meet them."""
    axes = [("0", "0", "1"), ("sin(1)", "0", "cos(1)"), ("2/7", "3/7", "6/7")]
    momenta = [
        [str(energy), *(f"{sign}*sqrt({energy**2 - 1})*{x}" for x in axis)]
        for sign in (1, -1)
        for energy, axis in zip((6, -2, -4), axes, strict=True)
    ]
    s = from_momenta(momenta, [1] * 6).irrational.approximation(200).s

    assert [s[i][i - 1] for i in range(6)] == [1 - 2] * 6
    assert FaceGeometry(s).det_g == 0
    with mpmath.workdps(80):
        directions = [(0, 0, 1), (mpmath.sin(1), 0, mpmath.cos(1)), (mpf(2) / 7, mpf(3) / 7, mpf(6) / 7)]
        legs = [
            mpmath.matrix([energy, *(sign * sqrt(energy**2 - 1) * x for x in direction)])
            for sign in (1, -1)
            for energy, direction in zip((6, -2, -4), directions, strict=True)
        ]
        for i, j in itertools.combinations(range(6), 2):
            energy, *space = sum(legs[i + 2 : j + 1], legs[i + 1])
            expected = energy**2 - sum(x**2 for x in space) - 2
            assert abs(mpf(int(s[i][j].numerator)) / int(s[i][j].denominator) - expected) < mpf(2) ** -180


def test_momenta_that_are_not_conserved_are_refused():
    with pytest.raises(gm.InputError, match=r"not conserved: the x components sum to 1\.0e-60, not 0 "):
        gm.Loop.from_momenta([[3, "sqrt(2)", 0, 0], [-3, "1e-60 - sqrt(2)", 0, 0]])


def test_floats_beside_irrational_components_move_nothing():
    legs = [[5.0, 0.0, 0.0, 5.0], *two_to_two("1", "sqrt(2)")[1:]]
    masses = [0, 0, 2, 0]
    loop = gm.Loop.from_momenta(legs, masses)
    assert loop.notes == ()
    assert_holds(
        loop.integral(), list(gm.Loop.from_momenta(two_to_two("1", "sqrt(2)"), masses).integral(digits=40)), 15
    )


def test_flags_and_records_take_expressions(capsys, tmp_path):
    assert main(["eval", "--invariants", "-sqrt(2*(1+0))", "--masses2", "(1-1)*(2) sin(0)", "--name", "B0"]) == 0
    from_flags = json.loads(capsys.readouterr().out)["values"]
    (tmp_path / "in").write_text('{"invariants": ["-x"], "parameters": {"x": "2^0.5"}, "values": [{"name": "B0"}]}')
    assert main(["eval", str(tmp_path / "in")]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["values"] == from_flags
    assert record["parameters"] == {"x": "2^0.5"}
    assert abs(mpf(from_flags[0]["laurent"][2][0]) - (2 - mpmath.log(2) / 2)) < 1e-15
