import math
import pickle
import sys
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.singularities import analyse, find_zeros, orderings

BOX = {"invariants": ["1700^2", 0, "450^2", 0, "2*(800^2+200^2)", "x^2"], "masses2": [800**2, 800**2, 200**2, 200**2]}


@pytest.fixture(params=["isolation", "search"])
def with_flint(request, monkeypatch):
    if request.param == "search":
        monkeypatch.setitem(sys.modules, "flint", None)
    return request.param == "isolation"


def box(x, masses2=BOX["masses2"]):
    return gm.Loop.from_invariants([1700**2, 0, 450**2, 0, 1360000, x * x], masses2)


def thresholds(square, low, high, **options):
    """Where p² = 9, of a bubble with the masses 1 and 2."""
    return find_zeros({"invariants": [square], "masses2": [1, 4]}, {"x": (low, high)}, **options).singularities


def assert_positions(zeros, expected, digits):
    assert len(zeros) == len(expected)
    for zero, position in zip(zeros, expected, strict=True):
        assert zero.digits == digits
        assert abs(zero.position - position) <= abs(position) / 10**digits


def root_of_the_box(start, labels):
    """By mpmath's own determinant and solver."""

    def det_s(x):
        a, b = 2 * 800**2, 2 * 200**2
        c = (a + b) / 2
        s = [[-a, 1700**2 - a, c, -c], [1700**2 - a, -a, -c, x * x - c], [c, -c, -b, 450**2 - b]]
        s.append([-c, x * x - c, 450**2 - b, -b])
        return mpmath.det([[s[i - 1][j - 1] / mpmath.mpf(10**6) for j in labels] for i in labels])

    return mpmath.findroot(det_s, start)


@pytest.mark.parametrize("path", [BOX, box], ids=["record", "function"])
def test_the_box(path, with_flint):
    zeros = find_zeros(path, {"x": (900, 1200)}, digits=60)
    assert [(zero.name, zero.is_physical, zero.exponent) for zero in zeros] == [
        ("normal threshold (2,4)", True, 0.5),
        ("anomalous threshold (2,3,4)", True, 0),
        ("anomalous threshold (1,2,4)", True, 0),
        ("leading singularity (1,2,3,4)", True, -0.5),
    ]
    assert mpmath.nstr(zeros[-1].position, 20) == "1078.4131333989794098"
    assert_positions(zeros, [root_of_the_box(round(zero.position), zero.propagators) for zero in zeros], 60)
    assert zeros.is_exhaustive == (with_flint and path is BOX)
    assert ("not exhaustive" in str(zeros)) != zeros.is_exhaustive
    assert zeros.always_zero == {"det S": (), "det G": ((1, 4), (2, 3))}
    s = mpmath.matrix([[int(x * 10**70) for x in row] for row in box(zeros[-1].position).s]) / 10**76
    assert mpmath.norm(s * mpmath.matrix(zeros[-1].solution)) < 1e-58


@pytest.mark.parametrize("order", [2, 3, 4])
def test_multiple_roots_multiply_the_exponent(order, with_flint):
    zeros = thresholds(f"9 + (x^2 - 2)^{order}", -2, 3, digits=30)
    assert_positions(zeros, [-mpmath.sqrt(2), mpmath.sqrt(2)], 30)
    assert {(zero.det_s_order, zero.det_g_order, zero.exponent) for zero in zeros} == {(order, 0, order / 2)}


def test_close_roots_and_near_misses(with_flint):
    tiny = mpmath.mpf(10) ** -15
    assert_positions(thresholds("9 + (x - 1)^2 - 1e-30", 0, 3, digits=25), [1 - tiny, 1 + tiny], 25)
    assert thresholds("9 + (x - 1)^2 + 1e-30", 0, 3) == ()
    cluster = thresholds("9 + (x - 1)*(x - 1.0001)^2*(x - 1.0002)", 0, 3)
    assert_positions(cluster, [mpmath.mpf(x) for x in ("1", "1.0001", "1.0002")], 15)
    assert_positions(thresholds("9 + (x - 1e-9)*(x - 3e-9)*(x - 5)", "1e-12", 1e3), [tiny * 10**6, tiny * 3e6, 5], 15)


def test_the_ends_belong_to_the_interval(with_flint):
    assert [zero.exact for zero in thresholds("9 + x^2*(x - 1/3)", "1/3", 0)] == [0, Fraction(1, 3)]
    assert_positions(thresholds("7 + x^2", 1, "sqrt(2)"), [mpmath.sqrt(2)], 15)
    assert thresholds("7 + x^2", 1, "1.41421356237309504880") == ()
    assert_positions(thresholds("9 + (x - 1 - 1e-20)^2", 1, 1000, digits=30), [1 + mpmath.mpf("1e-20")], 30)


def test_poles_of_the_path_are_no_zeros(with_flint):
    assert_positions(thresholds("1/(x - 1)", 0, 2), [mpmath.mpf(10) / 9], 15)
    assert_positions(thresholds("1/x^2", 0, 2), [mpmath.mpf(1) / 3], 15)
    assert_positions(thresholds("0.09/(x - 7)", 0, 1000), [mpmath.mpf("7.01")], 15)


def test_faces_whose_determinant_always_vanishes(with_flint):
    zeros = find_zeros({"invariants": [1, "s", 1], "masses2": [0, 1, 1]}, {"s": (-1, 5)})
    assert [(zero.name, zero.position, zero.det_s_order, zero.exponent) for zero in zeros] == [
        ("pseudo-threshold (2,3)", 0, 1, None),
        ("spurious zero of det G (1,2,3)", 0, None, None),
        ("Coulomb singularity (1,2,3)", 4, None, -0.5),
        ("normal threshold (2,3)", 4, 1, 0.5),
    ]


def test_widths(with_flint):
    masses2 = ["800^2 - i*800*w", "800^2 - i*800*w", 200**2, 200**2]
    zeros = find_zeros(BOX | {"masses2": masses2}, {"x": (900, 1200)}, parameters={"w": 10})
    assert [zero.position for zero in zeros] == [zero.position for zero in find_zeros(BOX, {"x": (900, 1200)})]
    assert zeros.has_widths and all(zero.is_smoothed for zero in zeros)
    (zero,) = find_zeros({"invariants": [3, 3, 3], "masses2": ["1 - i*w", 1, 1]}, {"w": (0, 9)})
    assert (zero.kind, zero.position, zero.is_smoothed) == ("anomalous threshold", 0, False)


@pytest.mark.parametrize(
    ("invariants", "masses2"),
    [
        ([0, -2, 0, -3, 6, "1 + x^2"], [0] * 4),
        ([0, 0, 0, -3, "-x^3", -2], [0] * 4),
        ([1, "4 + x^2", 1], [0, 1, 1]),
        (["-x", "-2*x", "-4*x"], ["x", "x", "2*x"]),
        ([0, 0, 0, 0, 0, "-x", -2, -3, -4, -5], [0] * 5),
    ],
)
def test_the_exponent_is_that_of_the_values(invariants, masses2):
    zero = find_zeros({"invariants": invariants, "masses2": masses2}, {"x": (0, "1/10")})[0]
    first, second = (
        gm.Loop.from_invariants(*([str(e).replace("x", x) for e in row] for row in (invariants, masses2))).integral()[0]
        for x in ("(1e-30)", "(1e-60)")
    )
    assert abs(mpmath.log10(abs(first / second)) / 30 - float(zero.exponent)) < 0.025


def test_touching_zeros_on_a_path_with_sines():
    zeros = find_zeros({"invariants": [0, -2, 0, -3, 6, "2 + cos(x)"]}, {"x": (0, "3*pi")}, digits=40)
    assert_positions(zeros, [mpmath.pi, 3 * mpmath.pi], 40)
    assert {(zero.kind, zero.det_s_order, zero.det_g_order) for zero in zeros} == {("scattering singularity", 4, 2)}
    assert not zeros.is_exhaustive
    (zero,) = thresholds("9 + sqrt(x)", 0, 1)
    assert (zero.position, zero.exponent) == (0, 0.25)


@pytest.mark.parametrize(("sine", "least"), [(math.sin, 4), (lambda x: mpmath.sin(mpmath.mpmathify(x)), 30)])
def test_a_function_that_rounds_claims_only_good_digits(sine, least):
    def path(x):
        return gm.Loop.from_invariants([9 + sine(x) ** 2 * (sine(x) - 0.5)], [1, 4], exact=True)

    zeros = find_zeros(path, {"x": (2, 4)}, digits=100).singularities
    assert [zero.det_s_order for zero in zeros] == [1, 2]
    for zero, position in zip(zeros, [5 * mpmath.pi / 6, mpmath.pi], strict=True):
        assert least <= zero.digits < 80
        assert abs(zero.position - position) < mpmath.mpf(10) ** -zero.digits


def test_a_dip_of_a_function_that_rounds_is_no_zero():
    def path(x):
        return gm.Loop.from_invariants([0, -2, 0, -3, 6, 1 + 1e-8 + math.sin(x) ** 2], exact=True)

    assert len(find_zeros(path, {"x": (2, 4)})) == 0


def test_a_double_root_that_the_search_hits_exactly(with_flint):
    zeros = find_zeros({"invariants": [0, 6, "x^2 - 3"], "masses2": [1, "1e-6", "x^2"]}, {"x": ("2.9", 4)}, digits=20)
    assert (3, 2) in [(zero.position, zero.det_g_order) for zero in zeros]


def test_an_irrational_point_is_decided_too():
    on = gm.Loop.from_invariants(["(sqrt(2) + sqrt(3))^2"], [2, 3])
    assert (analyse(on)[1, 2].kind, analyse(on)[1, 2].det_s) == ("normal threshold", 0)
    assert min(near.distance for near in analyse(on).nearby) > 0.1
    off = analyse(gm.Loop.from_invariants(["(sqrt(2) + sqrt(3))^2 + 6e-80"], [2, 3]))
    assert (off.singularities, off.nearby[0].kind) == ((), "normal threshold")
    assert mpmath.almosteq(off.nearby[0].distance * 10**80, 1, 1e-14)
    crossed = orderings(gm.Loop.from_invariants([0, 0, 0, 0, "-1", "1 - 4*sqrt(2)"], ["sqrt(2)"] * 4))
    assert [len(analyse(loop).singularities) for loop in crossed.values()] == [0, 1, 1]


def test_another_ordering(with_flint):
    path = {"invariants": [0, 0, 0, 0, -1, "t"], "masses2": [1] * 4}
    assert find_zeros(path, {"t": (-5, -2)}).singularities == ()
    (zero,) = find_zeros(path, {"t": (-5, -2)}, ordering=(1, 3, 2, 4)).singularities
    assert (zero.kind, zero.position) == ("normal threshold", -3)  # u = 1 − t = 4


ENTRIES = st.sampled_from([0, 1, 4, -3, 7, "x", "x^2", "4 + (x^2 - 2)^2", "3/(x - 1)"])


@settings(max_examples=5)
@given(st.lists(ENTRIES, min_size=5, max_size=5), st.lists(st.sampled_from([0, 1, "x^2"]), min_size=4, max_size=4))
def test_the_search_finds_what_the_isolation_does(invariants, masses2):
    def found():
        zeros = find_zeros({"invariants": ["x", *invariants], "masses2": masses2}, {"x": (-3, 4)})
        return [(mpmath.nstr(zero.position, 15), zero.name, zero.det_s_order, zero.exponent) for zero in zeros]

    exact = found()
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "flint", None)
        assert found() == exact


def test_the_callers_precision_does_not_matter(with_flint):
    expected = find_zeros(BOX, {"x": (900, 1200)}, digits=30)
    with mpmath.workdps(5):
        again = pickle.loads(pickle.dumps(find_zeros(BOX, {"x": (900, 1200)}, digits=30)))
        assert (list(again), str(again)) == (list(expected), str(expected))


@pytest.mark.parametrize(
    ("path", "vary", "options", "message"),
    [
        (BOX, {"x": (1, 2), "y": (1, 2)}, {}, "one parameter"),
        (BOX, {"y": (1, 2)}, {}, "do not depend on y"),
        (BOX, {"x": (1, 2)}, {"ordering": (1, 2, 2, 3)}, "each of the legs"),
        ({"invariants": [1], "masses2": ["1 + i*x", 1]}, {"x": (1, 2)}, {}, "at x = .*wrong sign"),
        ({"momenta": [["sqrt(x)", 0, 0, 0], ["-sqrt(x)", 0, 0, 0]]}, {"x": (-1, 99)}, {}, "must be real"),
        (lambda x: x, {"x": (1, 2)}, {}, "must return a Loop"),
    ],
)
def test_bad_requests(path, vary, options, message):
    with pytest.raises(gm.InputError, match=message):
        find_zeros(path, vary, **options)


@pytest.mark.parametrize(
    ("invariants", "masses2", "centre", "logarithms"),
    [([0, "x", 5], [0, 0, 1], 1, 2), ([1, 0, 1], ["x", 1, 1], 0, 1), (["x", 0, 5], [0, 0, 0], 0, 2)],
)
def test_a_face_whose_det_s_is_always_zero_can_gain_a_pole(with_flint, invariants, masses2, centre, logarithms):
    path = {"invariants": invariants, "masses2": masses2}
    strongest = find_zeros(path, {"x": (centre, centre + Fraction(1, 2))}).singularities[0]
    assert (strongest.propagators, strongest.position, strongest.exponent) == ((1, 2, 3), centre, 0)

    def finite_part(depth):
        x = centre + Fraction(1, 10**depth)
        numbers = ([x if entry == "x" else entry for entry in entries] for entries in (invariants, masses2))
        return abs(gm.Loop.from_invariants(*numbers, exact=True).integral(backend="mpfr")[0])

    assert strongest.behaviour.logarithms == logarithms == round(math.log2(finite_part(200) / finite_part(100)))


def test_a_collinear_triangle_is_near_the_point_where_it_is_soft_too():
    nearby = analyse(gm.Loop.from_invariants([0, "1.000001", 5], [0, 0, 1], exact=True)).nearby
    assert (nearby[0].propagators, str(nearby[0].behaviour)) == ((1, 2, 3), "ln^2(det S)")


def test_a_kink_between_the_end_and_the_first_sample(with_flint):
    assert not thresholds("9.1+sqrt(x^2)", -0.5, 100)
    assert [float(zero.position) for zero in thresholds("8.9+sqrt(x^2)", -0.5, 100)] == pytest.approx([-0.1, 0.1])


def test_a_mass_that_vanishes_at_the_threshold_leaves_a_square_root(with_flint):
    """B0(1; x, 1) = const − π√x + O(x ln x)."""
    zero = find_zeros({"invariants": [1], "masses2": ["x", 1]}, {"x": (0, 0.1)}).singularities[0]
    assert (zero.exponent, zero.behaviour.logarithms) == (Fraction(1, 2), 0)
