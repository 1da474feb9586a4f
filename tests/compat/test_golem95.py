import json
import pickle
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import golem_mp as gm
import golem_mp.compat.golem95 as g
from golem_mp.formats.records import read_request
from golem_mp.kinematics.point import invariant_pairs
from tests.support import PAPER_PENTAGON, as_mpmath, assert_series
from validation.references import FOLDER, to_mpc

RECORDS = {r["id"]: r for r in map(json.loads, (FOLDER / "golem95.jsonl").read_text().splitlines())}
BOX = RECORDS["demo-4point-2"]["s"]


def prepare(s):
    g.initgolem95(len(s))
    for i, row in enumerate(s, start=1):
        for j, entry in enumerate(row, start=1):
            g.s_mat[i, j] = entry
    g.preparesmatrix()


def s_of(record):
    return read_request(record | {"values": []}).point.s


def assert_meets(coefficients, record, entry):
    """The coefficients are the last ones of the reference value, and the others are zero."""
    expected = [mpmath.mpc(*pair) for pair in entry["laurent"]]
    ours = [0] * (3 - len(coefficients)) + [to_mpc(x) for x in coefficients]
    scale = mpmath.mpf(entry.get("scale", 0)) or max(map(abs, expected))
    error = max(abs(x - y) for x, y in zip(ours, expected, strict=True))
    assert error <= scale * mpmath.mpf(10) ** -entry.get("digits", record["digits"]), entry


def basis_integral(entry, legs):
    pinch, labels = entry.get("pinch", []), entry.get("labels", [])
    b_pin = g.packb(pinch)
    name = f"f{legs - len(pinch)}p{ {4: '', 6: '_np2', 8: '_np4'}[entry.get('dim', 4)] }"
    result = getattr(g, name)(g.s_mat_p, g.b_ref - b_pin, *([b_pin] if name.startswith("f4") else []), *labels)
    return [result] if name == "f4p_np2" else result


@pytest.mark.parametrize(
    "name",
    [name for name in RECORDS if name.startswith(("demo-3", "demo-4point", "demo-5", "demo-6", "demo-looptools"))]
    + ["demo-detG-30", "demo-detS-99", "box-complex-masses", "pentagon-1", "hexagon-0-pinched", "hexagon-1"]
    + ["bubble-physical-rat", "triangle-100-rat", "box-0101-rat", "pentagon-1-rat"],
)
def test_the_values_of_golem95(name):
    record = RECORDS[name]
    g.mu2_scale_par = record.get("mu2", 1)
    s = s_of(record)
    prepare(s)
    for n, entry in enumerate(record["values"]):
        g.rat_or_tot_par = g.rat if entry.get("part") == "rational" else "tot"
        if entry["name"] == "I":
            assert_meets(basis_integral(entry, len(s)), record, entry)
        else:
            pinch, function = entry.get("pinch", g.s_null), getattr(g, entry["name"].lower().replace(",", ""))
            result = function(*reversed(entry.get("labels", [])), g.packb(pinch) if n % 2 else pinch)
            assert_meets([result.a, result.b, result.c], record, entry)


@pytest.mark.parametrize(
    ("name", "function", "legs"),
    [
        ("demo-4point-2", g.f4p1m, [60]),
        ("demo-4point-3", g.f4p2m_opp, [50, 60]),
        ("demo-4point-4", g.f4p2m_adj, [50, 60]),
        ("demo-4point-5", g.f4p3m, [50, 80, 60]),
        ("demo-4point-6", g.f4p4m, [20, 50, 80, 60]),
    ],
)
def test_boxes_from_their_invariants(name, function, legs):
    entries = [entry for entry in RECORDS[name]["values"] if entry.get("dim", 4) > 4]
    assert {entry["dim"] for entry in entries} == {6, 8}
    for entry in entries:
        labels = [0, 0, 0, 0, *entry.get("labels", [])][-4:]
        parts = function(f"n+{entry['dim'] - 4}", 200.0, -123.0, *legs, *labels)
        assert_meets([mpmath.mpc(*parts[:2]), mpmath.mpc(*parts[2:])], RECORDS[name], entry)


@pytest.mark.parametrize("dps", [5, 15])
def test_closed_forms_at_fifty_digits_whatever_mpmath_is_set_to(dps):
    with mpmath.workdps(dps):
        g.digits, g.mu2_scale_par = 50, 2
        prepare([[0, -3, -4], [-3, 0, -1], [-4, -1, -10]])
        bubble, tadpole = g.f2p(g.s_mat_p, g.packb([1, 2])), g.f1p(g.s_mat_p, [3])
        higher, b00, inverse = g.f2p_np2(g.s_mat_p, [1, 2]), g.b22([3]) * -2, g.inv_s(1, 2, [3])
        beyond, tadpole_b = g.a23(1, 1, 1, [3]), g.b12([1, 2])
    log, mass_log = mpmath.log(1.5), mpmath.log(2.5)
    assert_series(bubble, [1, 2 - log], 50)
    assert_series(tadpole, [5, 5 * (1 - mass_log)], 50)
    assert_series(higher, [-0.5, -(mpmath.mpf(8) / 3 - log) / 2], 50)
    assert_series(b00, [0, *higher], 49)
    assert_series(beyond, [0, -0.25, -(mpmath.mpf(7) / 3 - log) / 4], 50)
    assert_series(tadpole_b, [0, 6.25, 6.25 * (1.5 - mass_log)], 50)
    assert_series([inverse], [-1 / mpmath.mpf(3)], 50)


def test_the_inverse_of_a_pinched_matrix():
    prepare(PAPER_PENTAGON)
    kept = [1, 2, 4, 5]
    inverse = mpmath.matrix([[PAPER_PENTAGON[i - 1][j - 1] for j in kept] for i in kept]) ** -1
    assert_series([g.inv_s(i, j, 8) for i in kept for j in kept], inverse, 15)
    assert_series([g.b(i, [3]) for i in kept], inverse * mpmath.ones(4, 1), 15)
    assert_series([g.sumb([3])], [sum(inverse)], 15)
    assert g.b(3, [3]) == g.inv_s(1, 3, [3]) == 0
    with pytest.raises(gm.SingularError, match="det S = 0 for propagators 1, 2"):
        g.sumb([3, 4, 5])
    g.backend = "float64"
    assert type(g.sumb(g.b_null)) is type(g.a50(g.b_null).c) is np.complex128


def test_form_factors_compute_like_the_fortran_type():
    prepare(BOX)
    box = g.a40(g.s_null)
    a, b, c = box
    assert_series(g.eps * box, [0, a, b], 14)
    assert_series(1 - np.float64(2) * box / 4j + box, [a * (1 + 0.5j), b * (1 + 0.5j), 1 + c * (1 + 0.5j)], 14)
    assert_series(sum([-box, +box * (3 - g.eps)]), [2 * a, 2 * b - a, 2 * c - b], 14)
    assert pickle.loads(pickle.dumps(box)).c == c
    assert f"{box:.2}" == f"{box.value:.2}"
    with pytest.raises(TypeError):
        box * box


def test_the_looptools_demo():
    value = g.gd0i("dd0", 3.0, 4.0, 5.0, 6.0, 100.0, -2.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0)
    assert_series([value], [-2.858462627559e-4 - 6.728836349780e-2j], 12)
    assert (
        g.gd0(3, 4, 5, 6, 100, -2, 0, 0, 0, 0, 1, 0) == g.gd0c(3, 4, 5, 6, 100, -2, 0, 0, 0, 0, mu2=1, iep=0) == value
    )
    assert_series([g.ga0ic("aa00", 4 - 1j, 1, -1), g.ga0(4, 4, 0)], [(4 - 1j) ** 2 / 4, 4], 15)
    assert_series([g.gb0i("dbb0", -3, 0, 0, 1, 0)], [1 / mpmath.mpf(3)], 15)


@pytest.mark.parametrize(
    "name", ["demo-looptools-2", "triangle-complex-masses", "box-real-masses", "pentagon-9", "hexagon-1"]
)
def test_looptools_propagator_0_is_golem_s_last(name):
    record = RECORDS[name]
    s = s_of(record)
    legs = len(s)
    masses2 = [-s[i - 1][i - 1] / 2 for i in range(legs)]
    invariants = [s[i - 1][j - 1] + masses2[i] + masses2[j] for i, j in invariant_pairs(legs)]
    if legs == 6:
        s123, s234, s345 = invariants[-3:]
        invariants[-3:] = s234, s345, s123
    letter = "abcdef"[legs - 1]
    entries = [entry for entry in record["values"] if legs not in entry.get("labels", [])][::2]
    assert len(entries) > 1
    for entry in entries:
        indices = "00" * "ABC".index(entry["name"][0]) + "".join(map(str, entry.get("labels", [])))
        arguments = (letter * 2 + (indices or "0"), *invariants, *masses2, record.get("mu2", 1))
        assert_meets([getattr(g, f"g{letter}0i")(*arguments, iep) for iep in (-2, -1, 0)], record, entry)


def test_calls_with_their_own_kinematics_leave_the_prepared_point_alone():
    prepare(BOX)
    before = g.a40(0).c
    g.gb0(-1, 0, 0, 7, 0)
    assert (g.a40(0).c, g.mu2_scale_par) == (before, 1)


def test_calls_out_of_order():
    def refused(call, cause):
        with pytest.raises(g.CallOrderError, match=cause):
            call()

    for call in (g.preparesmatrix, g.exitgolem95, lambda: g.a20(0), lambda: g.s_mat[1, 1], lambda: g.sumb(0)):
        refused(call, "initgolem95")
    g.initgolem95(2)
    refused(lambda: g.initgolem95(3), "exitgolem95")
    refused(lambda: g.a20(0), "needs preparesmatrix")
    g.s_mat[1, 2] = -1
    with pytest.raises(gm.InputError, match="fill both triangles"):
        g.preparesmatrix()
    g.s_mat[2, 1] = g.s_mat(1, 2)
    g.preparesmatrix()
    g.s_mat[1, 2], g.mu2_scale_par, g.digits = -1.0, "1", 20
    assert_series(g.a20(0), [0, 1, 2], 20)
    g.mu2_scale_par = 3
    refused(lambda: g.a20(0), "mu2_scale_par has changed")
    g.preparesmatrix()
    g.s_mat[:, :] = [[0, -3], [-3, 0]]
    refused(lambda: g.f2p(g.s_mat_p, g.b_ref), "s_mat has changed")
    g.preparesmatrix()
    assert_series(g.a20(0), [0, 1, 2], 20)
    g.exitgolem95()
    refused(lambda: g.a20(0), "initgolem95")
    g.initgolem95(2)
    assert g.s_mat[:, 1] == [0, 0]
    refused(lambda: g.a20(0), "needs preparesmatrix")


@pytest.mark.parametrize(
    ("statement", "error", "cause"),
    [
        ("g.s_mat[0, 1] = 1", gm.InputError, "count from 1 to 5"),
        ("g.s_mat[1][2] = 1", gm.InputError, "two indices"),
        ("g.s_mat[1:3, 2] = 1", gm.InputError, "bare ':'"),
        ("g.s_mat[1, :] = [1, 2]", gm.InputError, "5 entries, not 2"),
        ("g.s_mat[1, 2] = float('nan')", gm.InputError, "not finite"),
        ("g.s_mat = [[0]]", gm.InputError, "cannot be replaced"),
        ("g.initgolem95(7)", gm.InputError, "1 to 6"),
        ("g.a51(1)", gm.InputError, r"a51\(l1, pinch\)"),
        ("g.a40(3)", gm.InputError, "not a mask"),
        ("g.a40(64)", gm.InputError, "not a mask"),
        ("g.a40(g.s_null)", gm.InputError, "needs 4 propagators"),
        ("g.a41(2, [2])", gm.InputError, "pinched"),
        ("g.d56(0)", gm.UnavailableError, "up to rank 5"),
        ("g.packb([1, 1])", gm.InputError, "different labels"),
        ("g.f3p(g.s_mat_p, g.b_ref)", gm.InputError, "must keep 3"),
        ("g.f3p([[0]], 14)", gm.InputError, "s_mat_p"),
        ("g.f4p(g.s_mat_p, 30, 2)", gm.InputError, "leaves out"),
        ("g.f4p1m('n', 1, 2, 3)", gm.InputError, "n\\+2"),
        ("g.inv_s(0, 1, 0)", gm.InputError, "out of range"),
        ("g.gb0i('cc0', 1, 0, 0, 1, 0)", gm.InputError, "unknown id"),
        ("g.gb0i('bb01', 1, 0, 0, 1, 0)", gm.InputError, "unknown id"),
        ("g.gb0i('bb2', 1, 0, 0, 1, 0)", gm.InputError, "unknown id"),
        ("g.gb0(1, 0, 0, 1, 1)", gm.InputError, "iep = 1"),
        ("g.gb0(1, 0, 0, 0)", gm.InputError, r"gb0\(p1, m1, m2, mu2, iep\)"),
        ("g.mu2_scale = 4", AttributeError, "did you mean mu2_scale_par"),
        ("g.parametre.precision = 40", AttributeError, "did you mean digits"),
        ("g.settings.digits = 40", AttributeError, "settings"),
        ("g.mu2_scale_par = 0", gm.InputError, "positive"),
        ("g.rat_or_tot_par = 'ratio'", gm.InputError, "'tot' or 'rat'"),
        ("g.digits = 0", gm.InputError, "at least 1"),
        ("g.tolerance = 2", gm.InputError, "between 0 and 1"),
        ("g.coupure_4p1m = -1", gm.InputError, "not negative"),
        ("g.if_print_info_par = 'no'", gm.InputError, "True or False"),
        ("g.lambda_par = 2", gm.GolemWarning, "no effect"),
        ("g.coupure_4p1m = 0.1; g.a50(0)", gm.GolemWarning, "escalate = False"),
        ("g.coupure_4p1m = 0.1; g.coupure_4p3m = 0.2; g.a50(0)", gm.GolemWarning, "share one cut"),
    ],
)
def test_mistakes_are_named_and_spoil_nothing(statement, error, cause):
    prepare(PAPER_PENTAGON)
    with pytest.raises(error, match=cause):
        exec(statement, {"g": g})
    g.parametre.reset()
    assert_series(g.a55(1, 2, 3, 4, 5, g.s_null), [0, 0, -8.615520643504205e-05 + 1.230709464424919e-04j], 14)


def test_a_pole_is_never_dropped_from_a_result():
    with pytest.raises(gm.SingularError, match="cannot hold"):
        prepare([[0, 0, 0, -1], [0, 0, 0, -2], [0, 0, 0, -5], [-1, -2, -5, 0]])
        g.f4p_np2(g.s_mat_p, g.b_ref, g.b_null)


def test_the_cuts_choose_the_method_and_lost_digits_raise_the_flag(capsys):
    record = RECORDS["demo-detG-12"]
    g.backend, g.escalate, g.if_print_info_par = "float64", False, True
    prepare(record["s"])
    assert_series([g.f4p_np2(g.s_mat_p, g.b_ref, 0, 1, 2, 2)], [mpmath.mpc(*record["values"][1]["laurent"][2])], 8)
    assert "method: quadrature" in capsys.readouterr().err
    assert not g.not_enough_accuracy_par
    g.coupure_4p2m_adj = g.coupure_3p3m = 0
    with pytest.warns(gm.PrecisionWarning):
        g.f4p_np2(g.s_mat_p, g.b_ref, 0, 1, 2, 2)
    assert "method: reduction" in capsys.readouterr().err
    assert g.not_enough_accuracy_par


def test_the_tolerance_and_the_integrator_reach_the_quadrature():
    tolerances = []

    def integrator(f, tolerance):
        tolerances.append(float(tolerance))
        raise KeyError

    g.method, g.integrator, g.tolerance = "quadrature", integrator, 1e-20
    prepare(BOX)
    with pytest.raises((KeyError, gm.GolemError)):
        g.b42(0)
    assert tolerances == [pytest.approx(1e-20, rel=1e-6, abs=0)]


@pytest.mark.parametrize(
    ("square", "mass2", "cuts", "outcome"),
    [
        (1.1e-16, 0, {}, "put on shell"),
        (1e-9, 50.0, {}, "put on shell"),
        (1.1e-16, 0, {"cut_s_abs": 0}, None),
        ("1e-20", 0.0, {}, None),
        (Fraction(1, 10**9), 0, {"cut_s_abs": 1e-8}, "put on shell"),
        (mpmath.mpf(2) ** -300, 0, {}, "put on shell"),
        (mpmath.mpf(2) ** -100, 0, {}, None),
        (1.1e-12, 0, {}, "taken as written"),
    ],
)
def test_small_invariants(square, mass2, cuts, outcome):
    for name, cut in cuts.items():
        setattr(g, name, cut)
    large = -1000 / mpmath.mpf(3)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = g.gc0(square, 0, large, mass2, mass2, mass2, 1, 0)
    assert [outcome in str(w.message) and w.filename == __file__ for w in caught] == [True] * bool(outcome)
    meant = 0 if outcome == "put on shell" else square
    expected = gm.Loop.from_invariants([meant, 0, large], [mass2] * 3, exact=True).integral()[0]
    assert_series([value], [expected], 14)


def test_a_mass_shell_that_was_computed_in_doubles_keeps_its_soft_pole():
    m2, s = 0.1 * 3, -5
    with pytest.warns(gm.KinematicsWarning, match=r"S\(1,2\), S\(1,3\)"):
        prepare([[0, 0.3 - m2, 0.3 - m2], [0.3 - m2, -2 * m2, s - 2 * m2], [0.3 - m2, s - m2 - m2, -2 * m2]])
    beta = mpmath.sqrt(1 - 4 * as_mpmath(Fraction(3, 10)) / s)
    assert_series([g.a30(0).b], [mpmath.log((beta - 1) / (beta + 1)) / (s * beta)], 13)
