"""Batches against single points, which take exact geometry and other arithmetic."""

import pickle
import warnings

import mpmath
import numpy as np
import pytest

import golem_mp as gm
from golem_mp.api import batch as arrays
from golem_mp.stability.batch import ladder
from validation.references import to_mpc
from validation.speed import physical

TOP = 173.1**2


def uniform(low, high, shape):
    return np.random.default_rng(shape).uniform(low, high, shape)


@pytest.fixture(params=["compiled", "numpy"])
def engine(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setattr(ladder, "has_numba", lambda: False)
    return request.param


@pytest.fixture
def singles(monkeypatch):
    """The points that were left for one at a time."""
    left, finish = [], arrays._finish

    def noting(table, point, *rest):
        return finish(table, lambda row: left.append(row) or point(row), *rest)

    monkeypatch.setattr(arrays, "_finish", noting)
    return left


def assert_honest(values, truths, least):
    """`truths` holds the single values of some points by their index."""
    assert values.digits.min() >= least
    for row, truth in truths.items():
        error = max(abs(to_mpc(ours) - theirs) for ours, theirs in zip(values.laurent[row], truth, strict=True))
        assert error <= to_mpc(values.error[row]).real + truth.error
        assert not values.digits[row] or error <= max(map(abs, truth)) * mpmath.mpf(10) ** -int(values.digits[row])


def assert_all_honest(batch, rank, rows=(0, 7), least=8, **options):
    values = batch.form_factors(rank, **options)
    convention = options.get("convention", "golem95")
    truths = {row: batch[row].form_factors(rank, digits=22, convention=convention) for row in rows}
    for key, each in values.items():
        assert_honest(each, {row: truth[key] for row, truth in truths.items()}, least)
    return values


@pytest.mark.parametrize(
    ("legs", "masses2"),
    [
        *((legs, None) for legs in (4, 5, 6)),
        *((legs, [TOP] * legs) for legs in (4, 5)),
        (4, [0, 0, TOP, TOP]),
        (4, [6460 - 168j, TOP, 0, 8315 - 227j]),
        (4, [0, 0, 0, 6460 - 168j]),
        (4, "random"),
        (6, "random"),
    ],
    ids=str,
)
def test_collisions(legs, masses2, singles, engine):
    momenta, random_masses = (array[:40] for array in physical(legs, True, 200))
    batch = gm.Batch.from_momenta(momenta, random_masses if masses2 == "random" else masses2, mu2=91.2**2)
    values = assert_all_honest(batch, legs, rows=(0, 7) if legs < 6 else (3,))
    assert all(each[0].dtype == np.complex128 and each.laurent.shape == (40, 3) for each in values.values())
    assert len(singles) <= 8
    tried = values[f"A{legs},{legs}", (1,) * legs].report
    assert masses2 != "random" or any("compiled" in name for name in tried) == (engine == "compiled")


@pytest.mark.parametrize("masses2", [None, [1.5, 2.25, 0, 1.5], [1 - 0.1j, 2, 3, 0.5]], ids=str)
@pytest.mark.parametrize(
    "options",
    [
        {"escalate": False},
        {"backend": "longdouble", "escalate": False},
        {"digits": 14, "convention": "bare"},
        {"backend": "longdouble", "digits": min(18, np.finfo(np.longdouble).precision)},
    ],
    ids=str,
)
def test_every_region_and_precision(masses2, options):
    batch = gm.Batch.from_invariants(np.random.default_rng(2).uniform(-9, 12, (24, 6)), masses2, mu2=0.7)
    with warnings.catch_warnings(action="ignore", category=gm.PrecisionWarning):
        values = assert_all_honest(batch, 2, range(0, 24, 2), least=options.get("digits", 1), **options)
    assert values["B4,2", ()][0].dtype == (np.clongdouble if "backend" in options else np.complex128)


@pytest.mark.parametrize("legs", [1, 2, 3])
@pytest.mark.filterwarnings("ignore::golem_mp.PrecisionWarning")
def test_small_loops(legs, singles):
    squares, masses2 = uniform(-9, 12, (16, legs * (legs - 1) // 2)), uniform(1, 2, (16, legs))
    assert_all_honest(gm.Batch.from_invariants(squares, masses2), legs + 2, least=0, escalate=False)
    assert not singles


def test_the_repair_is_that_of_a_single_point():
    """At 18 digits, a point that is off by one rounding of a double shows."""
    digits = np.finfo(np.longdouble).precision
    momenta = physical(5, False, 200)[0][:10]
    merged = np.concatenate([momenta[:, :3], momenta[:, 3:].sum(axis=1, keepdims=True)], axis=1)
    heavy = [[gm.kinematics.rambo(3, seed=n, energy=1000, masses2=[0, 900, 900]).momenta] for n in range(10)]
    for batch in (
        gm.Batch.from_momenta(momenta),
        gm.Batch.from_momenta(merged),
        gm.Batch.from_offsets(momenta.cumsum(axis=1) + np.array([3.0, 1, 4, 1])),
        gm.Batch.from_momenta(np.array(heavy, dtype=float)[:, 0], [0, 0, 0, 900, 0]),
    ):
        assert batch._reader.doubtful.size <= 1
        assert_all_honest(batch, 1, range(10), least=digits, backend="longdouble", digits=digits)


def test_patterns_mix_and_a_singular_point_spoils_nothing(singles, engine):
    squares = uniform(1, 9, (60, 3))
    squares[::3, 0], squares[1::3, :2] = 0, 0
    masses2 = np.where(np.arange(60)[:, None] % 2, 1.0, np.zeros(3))
    squares[5], squares[8], squares[10] = [3, 3, 3], [1, 1, 4], [0, 0, 0]
    batch = gm.Batch.from_invariants(squares, masses2)
    with pytest.warns(gm.PrecisionWarning, match="point 5: Landau singularity"):
        values = batch.coefficient("C0")
    assert np.flatnonzero(values.is_singular).tolist() == list(values.causes) == [5]
    assert (values[0][5], values.digits[5], values.error[5]) == (0, 0, np.inf)
    assert_honest(values, {n: batch[n].coefficient("C0", digits=20) for n in range(60) if n != 5}, 0)
    assert np.delete(values.digits, 5).min() >= 8
    assert {5, 8, 10} <= set(singles)
    assert len(singles) < 8


def test_points_near_det_g_zero_climb_as_far_as_they_need(singles, engine):
    squares = np.array([[1, 1, 1, 1, 9, -5 + 10.0 ** -(n / 2)] for n in range(24)])
    assert_all_honest(gm.Batch.from_invariants(squares), 4, rows=(0, 5, 9, 23))
    assert 23 in singles
    assert 3 not in singles


@pytest.mark.parametrize(
    ("legs", "s", "t", "masses2"),
    [
        ([2.61121e-7] * 4, 1e4, -3e3, [0, 2.61121e-7, 0, 2.61121e-7]),
        ([2.61121e-7, 2.61121e-7, 0.011, 0.011], 8000, -2000, [0, 2.61121e-7, 8315 - 227j, 0.011]),
        ([0] * 4, 10, -1e-7, [1] * 4),
    ],
    ids=["Bhabha", "gamma-Z", "forward"],
)
def test_light_masses_and_forward_angles_stay_in_the_batch(legs, s, t, masses2, singles, engine):
    batch = gm.Batch.from_invariants([[*legs, s * x, t * x] for x in np.linspace(1, 2, 8)], masses2)
    values = batch.integral()
    assert not singles
    assert_honest(values, {3: batch[3].integral(digits=16, method="ray")}, 8)


def test_matrices_strings_and_whole_numbers():
    loops = [gm.Loop.from_invariants([0, "0.3", n + 1], ["0.1", "0.1", "0.3"]) for n in range(9)]
    truths = {n: loop.integral(labels=[1], digits=20) for n, loop in enumerate(loops)}
    for s in (np.array([loop.s for loop in loops], dtype=float), [[list(map(str, r)) for r in x.s] for x in loops]):
        assert_honest(gm.Batch.from_s(s).integral(labels=[1], digits=14), truths, 14)
    whole = gm.Batch.from_invariants(np.arange(1, 28).reshape(9, 3), [1, 2, 3])
    assert_honest(whole.integral(6), {8: gm.Loop.from_invariants([25, 26, 27], [1, 2, 3]).integral(6, digits=20)}, 8)


@pytest.mark.parametrize("scale", [1e-40, 1e40, 1e-120])
def test_any_scale(scale):
    assert_all_honest(gm.Batch.from_invariants(uniform(1, 9, (9, 3)) * scale, [scale, 0, 0]), 2)


def test_what_a_double_cannot_hold_has_no_digits():
    with pytest.warns(gm.PrecisionWarning, match="point 0"):
        values = gm.Batch.from_invariants([[1e-200] * 5 + [-3e-200]]).integral()
    assert (values.digits[0], values.is_singular[0]) == (0, False)


def test_rounded_input_is_pointed_out_once():
    momenta = physical(6, False, 200)[0][:9]
    with pytest.warns(gm.KinematicsWarning, match=r"point 0 \(and 8 more points\): rounded momenta were moved"):
        rounded = gm.Batch.from_momenta(momenta.round(6))
    assert rounded.form_factor("A6,0")[-2] == pytest.approx(
        gm.Batch.from_momenta(momenta).form_factor("A6,0")[-2], 1e-4
    )
    s = np.array([rounded[n].s for n in range(9)], dtype=float).round()
    with pytest.warns(gm.KinematicsWarning, match="not four-dimensional"):
        gm.Batch.from_s(s).form_factor("A6,0")
    with pytest.warns(gm.KinematicsWarning, match="point 1: invariant p10 misses zero"):
        gm.Batch.from_invariants([[0, 1, 2], [1.08e-16, 1, 2]])
    assert gm.Batch.from_invariants([[1.08e-16, 0, 2]] * 9, snap=True).integral()[-2] == pytest.approx([0.5] * 9)


def test_an_empty_batch():
    assert gm.Batch.from_momenta(np.zeros((0, 4, 4))).integral().laurent.shape == (0, 3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gm.Batch.from_s(np.ones((3, 3))), "for a single point, use a Loop"),
        (lambda: gm.Batch.from_s([[[0, 1], [1, 0]], [[0, 1], [2, 0]]]), "point 1: s is not symmetric"),
        (lambda: gm.Batch.from_invariants([[1.0], [np.nan]]), "point 1: invariant p10 = .* is not finite"),
        (lambda: gm.Batch.from_invariants([[1.0], [2, 3]]), "rows differ in length"),
        (lambda: gm.Batch.from_invariants([[1.0]], [1 + 1j, 0]), "point 0: .* width of the wrong sign"),
        (lambda: gm.Batch.from_invariants([[1.0]], [1, 2, 3]), r"masses2 must have the shape \(1, 2\) or \(2,\)"),
        (lambda: gm.Batch.from_invariants([[1.0]], mu2=-1), "real and positive"),
        (lambda: gm.Batch.from_momenta(np.ones((2, 3, 4))), "point 0: momenta are not conserved"),
        (lambda: gm.Batch.from_invariants([[1.0]]).integral(digits=31), "more than the 30"),
        (lambda: gm.Batch.from_invariants([[1.0]]).integral(backend="mpfr"), "float64 or longdouble"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(gm.InputError, match=message):
        make()


def test_a_repair_that_moves_other_legs_reaches_the_pinched_values():
    momenta = [
        [735697.096954792, 238.86473830786608, 302.58086291714767, 735696.99595429],
        [3315844.928537802, -238.86473830786608, -302.58086291714767, 3315844.9061284997],
        [-1940213.1431640938, -100.56161682931622, -0.26891555877721995, -1940213.1405580002],
        [-1058235.886552162, -148.83657332930778, -291.9315376760498, -1058235.8358185058],
        [-1053092.995776338, 249.398190158624, 292.200453234827, -1053092.9257062837],
    ]
    batch = gm.Batch.from_momenta([momenta] * 8)
    truth = complex(gm.Loop.from_momenta(momenta).integral(pinch=[4, 5])[-2])
    assert batch.integral(pinch=[4, 5])[-2][0] == pytest.approx(truth, rel=1e-8)


def test_a_value_in_range_survives_a_unit_of_mass_that_is_not():
    truth = complex(gm.Loop.from_invariants([1e25], [1e15, 1e25]).integral(28, pinch=[2])[0])
    values = gm.Batch.from_invariants([[1e25]] * 8, [1e15, 1e25]).integral(28, pinch=[2])
    assert values[0][0] == pytest.approx(truth, rel=1e-8)


@pytest.mark.parametrize("backend", ["float64", "longdouble"])
def test_pairs_of_doubles_state_their_range_and_do_not_advise_longdouble(backend):
    batch = gm.Batch.from_invariants([[1e-130], [1e-135], [1e135]], [0, 0])  # I_2^8 = s²/(60 ε) + …
    with pytest.warns(gm.PrecisionWarning, match=r"point 1 .* float64 in a batch, 1e-261 to 1e261: use a Loop$"):
        values = batch.integral(8, backend=backend, digits=25)
    assert (values.digits >= 25).tolist() == [True, False, False]


def test_a_value_out_of_range_says_so():
    with pytest.warns(gm.PrecisionWarning, match="outside the range of float64"):
        assert not gm.Batch.from_invariants([[1e200] * 6] * 8, [1e200] * 4).integral().digits.any()


@pytest.mark.parametrize(
    ("invariants", "masses2"),
    [
        ([10**17 + 1, 1.5, 2.5], [10**17, 0, 0]),
        ([np.float32(0.1), 1.0, 2.0], [1, 2, 3]),
        (np.array([0.1, 1, 2], np.float32), [1, 2, 3]),
    ],
)
def test_lists_of_mixed_types_are_the_points_of_a_loop(invariants, masses2):
    truth = complex(gm.Loop.from_invariants(invariants, masses2, exact=True).integral()[0])
    values = gm.Batch.from_invariants([invariants] * 7 + [[1.5, 2.5, 3.5]], masses2, exact=True).integral(digits=14)
    assert values[0][0] == pytest.approx(truth, rel=1e-13, abs=0)


@pytest.mark.parametrize("make", [gm.Batch.from_momenta, gm.Batch.from_offsets])
def test_a_tadpole_from_vectors(make):
    assert make(np.zeros((8, 1, 4)), [2]).integral()[0] == pytest.approx([2 * (1 - np.log(2))] * 8)


def test_short_momenta_off_the_light_cone_are_warned_of():
    p, q = [500.0, 83.5, 66.625, 488.5], [500.0, -83.5, -66.625, -488.5]
    with pytest.warns(gm.KinematicsWarning, match="taken as written"):
        gm.Batch.from_momenta([[p, q, [-1000.0, 0, 0, 0]]] * 8)


def assert_vectorised(values):
    assert all(each.report.get("one point at a time", 0) <= (1 if ladder.has_numba() else 7) for each in values)


@pytest.mark.parametrize(
    ("legs", "masses2", "rank", "options"),
    [
        (3, [1e4, 2e4, 3e4], 3, {"shifts": [1, 2, 2]}),
        (4, None, 4, {}),
        (4, [TOP] * 4, 2, {"pinch": [2], "convention": "collier"}),
        (5, [TOP] * 5, 2, {"shifts": 3, "part": "rational"}),
        (6, None, 3, {}),
        (7, None, 1, {}),
    ],
    ids=str,
)
def test_tensors(legs, masses2, rank, options, engine):
    momenta = physical(max(legs, 4), False, 200)[0][:9]
    momenta = np.concatenate([momenta[:, : legs - 1], momenta[:, legs - 1 :].sum(axis=1, keepdims=True)], axis=1)
    momenta = momenta if legs > 3 else np.roll(physical(4, False, 200)[0][:9].cumsum(axis=1), 1, axis=1)[:, 1:] + 0.5
    batch = (gm.Batch.from_momenta if legs > 3 else gm.Batch.from_offsets)(momenta, masses2)
    tensor, truth = batch.tensor(rank, digits=12, **options), batch[4].tensor(rank, digits=22, **options)
    assert tensor.shape == truth.shape
    for values, value in zip(tensor.flat, truth.flat, strict=True):
        assert_honest(values, {4: value} if value.scale is None else {}, 12)
    assert_vectorised(tensor.flat)


def test_tensors_of_exact_points_in_a_plane(engine):
    momenta = [
        [[5 * n, 0, 0, 5 * n], [5, 0, 0, -5], [-4, 1, 0, 2], [-1 - 5 * n, -1, 0, 3 - 5 * n]] for n in range(2, 11)
    ]
    batch = gm.Batch.from_momenta(momenta, [1, 2, 3, 4])
    tensor = batch.tensor(2)
    assert_honest(tensor[0, 3], {0: batch[0].tensor_component([0, 3], digits=20)}, 8)
    assert not tensor[2, 3].laurent.any()
    assert_vectorised(tensor.flat)
    with pytest.raises(gm.InputError, match="point 0: a tensor needs the point as offsets or momenta"):
        gm.Batch.from_invariants([[1.0]] * 8).tensor_component([0])


@pytest.mark.parametrize(("legs", "masses2", "rank"), [(4, None, None), (4, [1e4, 2e4, 0, 3e4], 1), (6, None, 4)])
def test_rational_parts(legs, masses2, rank, engine):
    batch = gm.Batch.from_momenta(physical(legs, False, 200)[0][:9], masses2)
    values, truths = batch.form_factors(rank, part="rational"), batch[2].form_factors(rank, part="rational", digits=20)
    for key, each in values.items():
        assert_honest(each, {2: truths[key]}, 8)
    assert_vectorised(values.values())


@pytest.mark.parametrize(("legs", "labels"), [(5, [2]), (6, []), (7, []), (8, [])])
def test_integrals_with_many_legs(legs, labels, engine):
    batch = gm.Batch.from_momenta(physical(legs, False, 200)[0][:9])
    values = batch.integral(labels=labels)
    assert_honest(values, {1: batch[1].integral(labels=labels, digits=20)}, 8)
    assert_vectorised([values])


def test_an_integral_with_the_true_pentagon_goes_one_point_at_a_time():
    batch = gm.Batch.from_invariants(-uniform(1, 2, (8, 10)) * ([0] * 5 + [1] * 5))
    values = batch.integral(6)
    assert_honest(values, {0: batch[0].integral(6, digits=20)}, 8)
    assert values.report == {"one point at a time": 8}


@pytest.mark.parametrize("digits", [16, 24, 30])
def test_more_digits_than_a_double_holds(digits, engine):
    batch = gm.Batch.from_momenta(*(array[:9] for array in physical(4, True, 200)))
    values = batch.form_factor("A4,2", (1, 2), digits=digits)
    assert isinstance(values[0][0], mpmath.mpc)
    assert_honest(values, {n: batch[n].form_factor("A4,2", (1, 2), digits=40) for n in (0, 8)}, digits)
    assert (pickle.loads(pickle.dumps(values)).laurent == values.laurent).all()


@pytest.mark.filterwarnings("ignore:point .* were moved")
def test_threads_change_nothing():
    batch = gm.Batch.from_momenta(*physical(4, True, 5000))
    one, two = (batch.form_factor("A4,3", (1, 2, 3), digits=15, threads=threads) for threads in (1, 2))
    assert (one.laurent == two.laurent).all()
    assert (one.error == two.error).all()
    with pytest.raises(gm.InputError, match="threads = 0 must be at least 1"):
        batch.integral(threads=0)


def test_a_rational_part_is_not_defined_where_det_g_vanishes_by_accident(engine):
    """It is zero at every other point of this pattern, so no division shows it."""
    s = np.array([[-2, -2, 2, -1], [-2, -2, 0, 0], [2, 0, -2, -2], [-1, 0, -2, -2]], float)
    elsewhere = s + 0.3 * (s == 0)
    elsewhere[1, 2] = elsewhere[2, 1] = 0.7
    with pytest.warns(gm.PrecisionWarning, match="det G = 0 for propagators 2, 3, 4"):
        values = gm.Batch.from_s([s, elsewhere] * 8, exact=True).integral(4, (4,), part="rational")
    assert values.is_singular.tolist() == [True, False] * 8
    assert not values.laurent.any()
