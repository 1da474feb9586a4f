import csv
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
from gmpy2 import mpq
from mpmath import mpf

import golem_mp as gm
from golem_mp.cli import main
from golem_mp.demos import det_s
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.singularities import approach, scan
from golem_mp.singularities.scans.fit import FitSample, fitted
from golem_mp.singularities.scans.pictures import polylines

EXAMPLES = Path(__file__).parents[3] / "examples"
BUBBLE = {"invariants": ["s"], "masses2": [1, 1], "values": [{"name": "B0"}]}
DERIVATIVE = BUBBLE | {"values": [{"name": "DB0"}]}


def example(name):
    return json.loads((EXAMPLES / name).read_text(encoding="utf-8"))


def real(fraction):
    return mpf(fraction.numerator) / fraction.denominator


def b0(s):
    """With two unit masses, for s > 0."""
    beta = mpmath.sqrt(1 - 4 / (s + 1e-200j))
    return 2 - beta * (mpmath.log((1 + beta) / (1 - beta)) - 1j * mpmath.pi)


def bubble(s, mass2=1):
    return gm.Loop.from_invariants([s], [mass2, mass2])


def difference(s, digits):
    return (bubble(s).coefficient("B0", digits=digits) - bubble(0).coefficient("B0", digits=digits)) / s


@pytest.mark.parametrize("dps", [5, 80])
@pytest.mark.parametrize("path", [BUBBLE, bubble])
def test_values_along_a_path(path, dps):
    with mpmath.workdps(dps):
        found = scan(path, {"s": (7, 6, 4)}, digits=30)
    assert [point.parameters["s"] for point in found] == [7, Fraction(20, 3), Fraction(19, 3), 6]
    assert all(abs(point.value[0] - b0(real(point.parameters["s"]))) < 1e-30 for point in found)
    assert all(point.working_digits > 30 for point in found)


def test_logarithmic_spacing_hits_the_powers_of_ten():
    found = scan(BUBBLE, {"s": ("-1e-30", "-1e10", 5)}, spacing="log")
    assert [point.parameters["s"] for point in found] == [-(Fraction(10) ** n) for n in (-30, -20, -10, 0, 10)]


def test_an_irrational_end_gives_exact_multiples_of_it():
    found = scan(DERIVATIVE | {"invariants": ["8*cos(t)"]}, {"t": (0, "pi", 4)})
    assert [isinstance(point.values[0], gm.SingularError) for point in found] == [False, True, False, False]


def test_a_point_without_a_value_does_not_end_the_scan():
    for path in (DERIVATIVE | {"invariants": ["4/s"]}, lambda s: bubble(4 / s)):
        found = scan(path, {"s": (0, 2, 3)}, values=[{"name": "DB0"}])
        assert [type(point.values[0]) for point in found] == [gm.InputError, gm.SingularError, gm.Value]
        with pytest.raises(gm.SingularError):
            _ = found[1].value


def test_refinement_halves_the_distance_on_both_sides():
    places = [point.parameters["s"] for point in scan(BUBBLE, {"s": (1, 9, 3)}, refine=3)]
    assert places == [1, 2, 3, 3.5, 4.5, 5, 6, 9]


def test_an_executor_and_a_callback_change_nothing():
    vary, seen = {"s": (1, 9, 3), "mass2": (1, 2, 2)}, []
    with ThreadPoolExecutor(2) as executor:
        assert len(scan(bubble, vary, executor=executor, each=seen.append)) == 0
    assert [str(point.value) for point in seen] == [str(point.value) for point in scan(bubble, vary)]
    assert [tuple(point.parameters.values()) for point in seen[:3]] == [(1, 1), (1, 2), (5, 1)]


def test_a_short_value_is_warned_of():
    with pytest.warns(gm.PrecisionWarning, match="first at s = 1:"):
        scan(BUBBLE, {"s": (1, 2, 2)}, backend="float64", escalate=False, digits=20)


@pytest.mark.parametrize(
    ("law", "exponent", "logarithms"),
    [
        (lambda d: d**-0.5 + mpmath.log(d), -0.5, 0),
        (lambda d: mpmath.log(d) ** 2 / d, -1, 2),
        (lambda d: 1e6 + mpmath.log(d), 0, 1),
        (lambda d: mpmath.log(d) ** 3, 0, 3),
        (lambda d: mpmath.cbrt(d), 1 / 3, 0),
        (lambda d: d * mpmath.log(d), 1, 1),
        (lambda d: 1j * d**3.5, 3.5, 0),
        (lambda d: d**4 * mpmath.log(d), 4, 1),
        (lambda d: 0, None, 0),
    ],
)
def test_the_fit_sees_through_an_analytic_background(law, exponent, logarithms):
    def sample(n, digits):
        with mpmath.workdps(digits):
            d = 2**n * mpf("1e-50")
            value = mpmath.mpc(mpmath.exp(d) + law(d))
            number = read_number(value, "value").value
            return [FitSample([number], float(mpmath.log(abs(value), 2)) - 3.3 * digits + 4)]

    (found,) = fitted(sample, 50)
    assert found.exponent == (exponent if exponent is None else pytest.approx(exponent, abs=1e-8))
    assert found.logarithms == logarithms


def test_the_leading_singularity_of_the_box():
    found = approach(example("landau-box.jsonl"), {"x": (900, 1200, 2)})
    assert [point.distance for point in found] == [-10, -Fraction(1, 10**50), 10, Fraction(1, 10**50)]
    assert abs(found[1].parameters["x"] - Fraction("1078.4131333989794098")) < 1e-16
    assert [(fit.side, fit.predicted) for fit in found.fits] == [("below", (-0.5, 0)), ("above", (-0.5, 0))]
    assert [fit.exponent for fit in found.fits] == pytest.approx([-0.5, -0.5], abs=1e-10)


def test_each_value_has_its_own_exponent():
    """The triangle goes as ln d; two more dimensions give d ln d; its bubbles do not notice."""
    values = [{"name": "I"}, {"name": "I", "dim": 6}, {"name": "I", "pinch": [1]}]
    path = {"invariants": [3, 3, "s"], "masses2": [1, 1, 1], "values": values}
    fits = approach(path, {"s": (2, "3.5", 2)}, side="above", closest="1e-20").fits
    assert [fit.predicted for fit in fits] == [(0, 1), (1, 1), None]
    assert [(fit.exponent, fit.logarithms) for fit in fits] == [
        (pytest.approx(0, abs=1e-8), 1),
        (pytest.approx(1, abs=1e-8), 1),
        (None, 0),
    ]


def test_a_derivative_at_a_soft_threshold_gets_no_false_prediction():
    """B0 = … + (1 − s)/s ln(1 − s), so its derivative is a bare logarithm."""
    path = BUBBLE | {"masses2": [0, 1], "values": [{"name": "B0"}, {"name": "DB0"}]}
    fits = approach(path, {"s": ("1/2", 2, 2)}, side="below").fits
    assert [(fit.exponent, fit.logarithms, fit.predicted) for fit in fits] == [(1, 1, (1, 1)), (0, 1, None)]


def test_a_width_leaves_nothing_singular():
    found = approach(BUBBLE | {"masses2": ["1-0.1j", 1]}, {"s": (1, 8, 2)}, side="below")
    assert found.singularities[0].is_smoothed
    assert (found.fits[0].exponent, found.fits[0].predicted) == (None, None)


def test_the_pentagon_at_a_transverse_momentum_of_1e_minus_20():
    """The reference takes its invariants from the demo's momenta, at 200 digits."""
    point = scan(example("pentagon-to-det-s.jsonl"), {"p_T": ("1e-20", "0.1", 2)}, spacing="log", digits=20)[0]
    with mpmath.workdps(200):
        legs = det_s.momenta(mpmath.asin(mpf("1e-20") / -det_s.momenta(0, mpmath)[4][3]), mpmath)
        sums = ([a + b for a, b in zip(legs[i], legs[(i + 1) % 5], strict=True)] for i in range(5))
        s12, s23, s34, s45, s51 = (e**2 - x**2 - y**2 - z**2 for e, x, y, z in sums)
    m2 = mpq(1, 10)
    s = [[0, 0, s23, s51, 0], [0, 0, 0, s34, s12], [s23, 0, 0, 0, s45], [s51, s34, 0, 0, m2], [0, s12, s45, m2, 0]]
    expected = gm.Loop.from_s(s, exact=True).form_factor("A5,5", [1] * 5, digits=30)
    assert point.value.digits >= 20
    assert all(abs(point.value[n] - expected[n]) < 1e-20 * abs(expected[0]) for n in (-2, -1, 0))


def test_an_amplitude_is_run_through_stable():
    """(B0(s) − B0(0))/s = 1/6 + s/60 + …"""
    found = scan(difference, {"s": ("1e-60", "1e-20", 2)}, digits=30)
    assert all(abs(p.value[0] - mpf(1) / 6 - real(p.parameters["s"]) / 60) < 1e-30 for p in found)
    assert found[0].working_digits > 90
    assert found[0].result.digits >= 30


def test_an_amplitude_approaches_the_singularities_of_its_loops():
    for options in ({"loops": [BUBBLE]}, {"at": 4}):
        (fit,) = approach(difference, {"s": (1, 8, 2)}, side="above", closest="1e-20", **options).fits
        assert fit.exponent == pytest.approx(0.5, abs=1e-8)


def test_a_zero_of_an_amplitude_claims_only_what_stable_does():
    def identity(x, digits):
        return mpmath.sin(x) ** 2 + mpmath.cos(x) ** 2 - 1

    with pytest.warns(gm.PrecisionWarning):
        assert scan(identity, {"x": (1, 2, 2)})[0].value.digits == 0
    value = scan(identity, {"x": (1, 2, 2)}, scale=1)[0].value
    assert (value[0], value.digits >= 15, value.error < 1e-15) == (0, True, True)


def test_an_amplitude_of_plain_numbers_is_written_as_csv(tmp_path):
    scan(lambda x, digits: {"=a": 1 / mpmath.sqrt(x), "b": x}, {"x": (0, 2, 2)}).write(tmp_path / "out.csv")
    failed, first, second = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert "ZeroDivisionError" in failed["error"]
    assert (first["name"], first["re"][:12], second["re"][:3]) == ("amplitude['=a']", "7.0710678118", "2.0")


@pytest.mark.parametrize("path", [BUBBLE, bubble, lambda s: gm.Loop.from_momenta([[s, 0, 0, 1], [-s, 0, 0, -1]])])
def test_records_can_be_fed_back(path, tmp_path, capsys):
    scan(path, {"s": (2, "pi", 3)}).write(tmp_path / "out")
    assert main(["eval", str(tmp_path / "out")]) == 0
    before, after = (
        map(json.loads, text.splitlines()) for text in ((tmp_path / "out").read_text(), capsys.readouterr().out)
    )
    assert [record["values"] for record in before] == [record["values"] for record in after]


def test_the_picture_names_the_singularities():
    upper, lower = scan(BUBBLE, {"s": (-1, 9, 11)}).figure().axes
    assert [text.get_text() for text in upper.texts] == ["normal threshold\n(1,2)"]
    (imaginary,) = (line for line in upper.lines if line.get_label() == "Im")
    assert imaginary.get_ydata()[-1] == pytest.approx(float(b0(9).imag))
    assert lower.get_ylabel() == "working\ndigits"


def test_a_map_shows_the_landau_curve():
    figure = scan(BUBBLE | {"masses2": ["m^2", 1]}, {"s": (1, 12, 3), "m": ("1/2", 2, 3)}).figure()
    (curve,) = figure.axes[0].lines
    s, m = curve.get_data()
    assert curve.get_label() == "normal threshold (1,2)"
    assert (m.min(), m.max()) == pytest.approx((0.5, 2))
    assert s == pytest.approx((1 + m) ** 2, rel=1e-5)


def test_a_closed_curve_is_one_line():
    (line,) = polylines([(1, 0.5), (1.5, 1), (1, 1.5), (0.5, 1)])
    assert len(line) == 5
    assert line[0] == line[-1]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: scan(BUBBLE, {"s": (-1, 1)}, spacing="log"), "cannot hold 0"),
        (lambda: scan(BUBBLE, {"s": (1, 2)}, spacing="cubic"), "unknown spacing"),
        (lambda: scan(BUBBLE, [1, 2]), "ranges by name"),
        (lambda: scan(BUBBLE, {"s": (1, 2)}, values=[{"name": "C0"}]), "value 1: unknown name"),
        (lambda: scan(BUBBLE, {"s": (1, 2)}, scale=1), "only for an amplitude"),
        (lambda: scan(lambda s: s, {"s": (1, 2)}), "must return a Loop"),
        (lambda: scan(bubble, {"s": (1, 2), "mass2": (1, 2)}, refine=True), "not with a map"),
        (lambda: scan(bubble, {"s": (1, 2, 9999), "mass2": (1, 2, 9999)}), "past the limit"),
        (lambda: scan(difference, {"s": (1, 2)}, refine=True), "loops="),
        (lambda: approach(BUBBLE, {"s": (1, 2)}), "no physical singularity"),
        (lambda: approach(BUBBLE, {"s": (1, 8)}, at=9), "outside the range"),
        (lambda: approach(BUBBLE, {"s": (1, 8)}, closest=0), "closest = 0"),
        (lambda: approach(lambda s: bubble(float(s) ** 1.5), {"s": (1, 8)}), "not with floats"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(gm.InputError, match=cause):
        call()


def test_a_kink_is_not_denied():
    (fit,) = approach(BUBBLE | {"invariants": ["4+x^2"]}, {"x": (-1, 1, 2)}, side="above").fits
    assert (fit.predicted, fit.exponent) == ((1, 0), None)
    assert "one side" in fit.remark


def test_files_keep_the_orders_of_an_amplitude(tmp_path):
    result = scan(lambda s, digits: gm.Loop.from_invariants([s], [1, 1]).integral(order=1), {"s": (1, 8, 2)})
    result.write(tmp_path / "a.csv")
    result.write(tmp_path / "a.jsonl")
    row = next(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert float(row["re_eps+1"]) == pytest.approx(float(result[0].value[1].real))
    assert json.loads((tmp_path / "a.jsonl").read_text().splitlines()[0])["order"] == 1


@pytest.mark.parametrize("epsilon", ["1/4", "0.25+0.5j"])
def test_csv_names_a_fixed_epsilon(tmp_path, epsilon):
    scan(BUBBLE, {"s": (1, 2, 2)}, epsilon=epsilon).write(tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [complex(row["epsilon"]).real for row in rows] == [0.25, 0.25]


def test_orderings_show_the_forward_peak_of_four_photons(capsys):
    momenta = "1,0,0,1;1,0,0,-1;-1,sin(t),0,cos(t);-1,-sin(t),0,-cos(t)"
    assert main(["landau", "--momenta", momenta, "--set", "t=1e-20", "--orderings", "--format", "table"]) == 0
    assert capsys.readouterr().out.count("e-41") == 2


CALLS = []


def counted_bubble(s):
    CALLS.append(s)
    return gm.Loop.from_invariants([s], [1, 1])


def bubble_amplitude(s, digits):
    return counted_bubble(s).integral(digits=digits)


@pytest.mark.parametrize(
    "make",
    [
        lambda: scan(DERIVATIVE, {"s": ("pi", 8, 3)}, refine=1, spacing="log", order=1, convention="collier"),
        lambda: scan(counted_bubble, {"s": (0, 8, 3)}),
        lambda: approach(bubble_amplitude, {"s": (0, 8, 2)}, at=4, side="below", closest="1e-6"),
    ],
    ids=["record", "function", "amplitude"],
)
def test_a_pickled_scan_prints_and_writes_the_same_without_calling_the_function(make, tmp_path):
    first = make()
    CALLS.clear()
    second = pickle.loads(pickle.dumps(first))
    assert (str(second), repr(second)) == (str(first), repr(first))
    for suffix in ("csv", "jsonl"):
        first.write(tmp_path / f"first.{suffix}")
        second.write(tmp_path / f"second.{suffix}")
        assert (tmp_path / f"second.{suffix}").read_text() == (tmp_path / f"first.{suffix}").read_text()
    assert not CALLS
    assert second.singularities == first.singularities
