import itertools
import pickle
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.precision.decimals import decimal
from golem_mp.singularities import analyse, orderings

BOX = [1700**2, 0, 450**2, 0, 2 * (800**2 + 200**2)], [800**2, 800**2, 200**2, 200**2]


def whole(invariants, masses2=None):
    return analyse(gm.Loop.from_invariants(invariants, masses2)).faces[-1]


def symmetric(rows, d):
    """The first propagators have the null vector (1, …, 1) at d = 0."""
    s = [[Fraction(rows[min(i, j)][abs(i - j)]) for j in range(len(rows))] for i in range(len(rows))]
    for i, row in enumerate(s):
        row[i] = d - sum(row) + row[i]
    return gm.Loop.from_s(s)


def invariants(function):
    return lambda d: gm.Loop.from_invariants(*function(d))


WAYS_IN = {
    "normal threshold": invariants(lambda d: ([9 - d], [1, 4])),
    "normal threshold, one massless": invariants(lambda d: ([4 - d], [0, 4])),
    "collinear, bubble": invariants(lambda d: ([-d],)),
    "collinear, triangle": invariants(lambda d: ([-d, -2, -3],)),
    "collinear, scaleless triangle": invariants(lambda d: ([0, 0, -d],)),
    "soft, photon mass": invariants(lambda d: ([1, -3, 1], [d, 1, 1])),
    "soft, and collinear": invariants(lambda d: ([-d, -3, -2 * d],)),
    "soft, box": invariants(lambda d: ([0, 0, 0, -3, -d, -2],)),
    "soft, massive box": invariants(lambda d: ([1, -2, -3, 1, 2 - d, -1], [0, 1, 2, 1])),
    "Coulomb singularity": invariants(lambda d: ([1, 4 + d, 1], [0, 1, 1])),
    "Coulomb singularity, in a box": invariants(lambda d: ([1, -2, -3, 1, -1, 4 + d], [0, 1, 2, 1])),
    "anomalous threshold": invariants(lambda d: ([3, 3, 3 - d], [1, 1, 1])),
    "anomalous threshold, at the normal one": lambda d: gm.Loop.from_s([[-2, 2 - d, 2], [2 - d, -2, -2], [2, -2, -4]]),
    "leading singularity": lambda d: symmetric([[0, 1, 2, 3], [0, 4, 5], [0, 7], [0]], -d),
    "leading singularity, of a collinear pole": invariants(lambda d: ([0, 1, 5, 1, -1, -1 - d],)),
    "leading singularity, pentagon": lambda d: symmetric([[0, 1, 2, 3, 2], [0, 4, 5, 1], [0, 7, 3], [0, 2], [0]], -d),
    "scattering singularity": invariants(lambda d: ([0, -2, 0, -3, 6, 1 + d],)),
    "scattering singularity, massive triangle": invariants(lambda d: ([4 - d, 4 - 2 * d, -d], [1, 1, 1])),
    "scattering singularity, massive box": lambda d: gm.Loop.from_s(
        [[-2, 2 - d, 1, -1], [2 - d, -2, -1, 1], [1, -1, -2, 2 - d], [-1, 1, 2 - d, -2]]
    ),
}


@pytest.mark.parametrize("case", WAYS_IN)
def test_the_values_on_the_way_in_follow_the_stated_behaviour(case):
    """Divided by the stated law, the singular part tends to a constant that is not zero."""
    at = WAYS_IN[case]
    face = analyse(at(0)).faces[-1]
    assert (face.kind, face.is_physical) == (case.split(",")[0], True)
    behaviour, ratios = face.behaviour, []
    for d in Fraction(1, 10**30), Fraction(1, 10**60):
        near = analyse(at(d))[face.origin]
        delta = abs(mpmath.mpmathify(str(near.det_s if behaviour.quantity == "det S" else near.det_g)))
        value = at(d).integral(digits=6 if behaviour.diverges else 70)[0]
        if not behaviour.diverges:
            value -= at(0).integral(digits=70)[0]
        law = delta ** mpmath.mpmathify(behaviour.power) * mpmath.log(delta) ** behaviour.logarithms
        ratios.append(abs(value / law))
    # A logarithm more or less would change the ratio by a factor of 2.
    assert abs(ratios[1] / ratios[0] - 1) < (0.1 if behaviour.logarithms else 1e-4)


@pytest.mark.parametrize(
    ("kind", "function"),
    [
        ("pseudo-threshold", lambda d: ([1 + d], [1, 4])),
        ("spurious zero of det S", lambda d: ([5 + d, 1, 2], [1, 2, 1])),
        ("spurious zero of det S", lambda d: ([0, -2, 0, -3, -6, -1 + d],)),
        ("spurious zero of det G", lambda d: ([0, 0, 0, 5 + d, 2, 3],)),  # the one-mass box at u = 0
        ("spurious zero of det G", lambda d: ([d], [1, 4])),
    ],
)
def test_the_values_pass_smoothly_through_the_other_zeros(kind, function):
    face = whole(*function(0))
    assert (face.kind, face.is_physical, face.behaviour) == (kind, False, None)
    step = Fraction(1, 10**10)
    left, there, right = (gm.Loop.from_invariants(*function(n * step)).integral(digits=30)[0] for n in (-1, 0, 1))
    assert abs(left + right - 2 * there) < 1e-18


def test_determinants_and_solutions():
    face = whole([3, 3, 3], [1, 1, 1])
    assert (face.det_s, face.det_g, face.b_hat, str(face.behaviour)) == (0, 27, mpmath.inf, "ln(det S)")
    assert [decimal(z, 15) for z in face.solution] == ["0.333333333333333"] * 3
    assert whole([5, 1, 2], [1, 2, 1]).solution == (1, 1, -1)
    assert whole([0, -2, 0, -3, 6, 1]).b_hat is None
    bubble = whole([7], [1, 2])  # det S = −λ(7, 1, 2), det G = 2 p², and the stationary point is (p² ∓ 1)/(2 p²)
    assert (bubble.kind, bubble.det_s, bubble.det_g, bubble.b_hat) == ("regular", -8, 14, 7)
    assert mpmath.almosteq(bubble.solution[0], mpmath.mpf(4) / 7, 1e-15)


@settings(max_examples=150)
@given(st.integers(2, 5), st.lists(st.sampled_from([0, 0, 1, -1, 2, -2]), min_size=15, max_size=15))
def test_solutions_solve_the_landau_equations(legs, entries):
    s = [[0] * legs for _ in range(legs)]
    for (i, j), entry in zip(itertools.combinations_with_replacement(range(legs), 2), entries, strict=False):
        s[i][j] = s[j][i] = -abs(entry) if i == j else entry
    analysis = analyse(gm.Loop.from_s(s))
    assert len(analysis.faces) == 2**legs - legs - 1
    for face in analysis.faces:
        assert (face.kind == "regular") == bool(face.det_s and face.det_g)
        if not face.det_s:
            z = dict(zip(face.propagators, face.solution, strict=True))
            rows = [i for i in z if z[i] or not face.is_physical]
            assert max(abs(sum(s[i - 1][j - 1] * z[j] for j in z)) for i in rows) < 1e-14
            assert not face.is_physical or min(face.solution) >= 0
    assert all(near.distance > 0 for near in analysis.nearby)


@pytest.mark.parametrize("case", [case for case in WAYS_IN if any(map(any, WAYS_IN[case](0).s))])
def test_a_point_close_by_ranks_the_singularity_first(case):
    face = analyse(WAYS_IN[case](0)).faces[-1]
    nearby = analyse(WAYS_IN[case](Fraction(1, 10**330))).nearby
    assert [near.distance for near in nearby] == sorted(near.distance for near in nearby)
    close = {(near.kind, near.origin) for near in nearby if near.distance < mpmath.mpf("1e-328")}
    assert (face.kind, face.origin) in close


def test_distance_is_the_change_of_an_invariant():
    near, *_ = analyse(gm.Loop.from_invariants(["8.999"], [1, 4]), digits=30).nearby
    assert (near.kind, near.moved, decimal(near.distance, 30)) == ("normal threshold", ((1, 2),), "0.000125")


def test_widths_show_what_they_smooth():
    assert whole([3, 3, 3], ["1-0.01j", 1, 1]).kind == "anomalous threshold"
    analysis = analyse(gm.Loop.from_invariants([4, 4, -1], ["1-0.01j", 1, 1]))
    assert [(face.propagators, face.is_smoothed) for face in analysis.singularities] == [
        ((1, 2), True),
        ((2, 3), False),
    ]
    assert analysis[2, 1].det_s.imag
    masses = ["640000-8000j", "640000-8000j", *BOX[1][2:]]
    near = analyse(gm.Loop.from_invariants([*BOX[0], 1078**2], masses)).nearby[0]
    assert (near.name, near.is_smoothed) == ("leading singularity (1,2,3,4)", True)
    assert not whole([1, -3, 1], [0, 1, 1]).is_smoothed
    assert not whole([0, 2, 3], [0, 0, "1-1j"]).is_smoothed


@pytest.mark.parametrize(("masses2", "count"), [([1] * 5, 12), ([1, 2, 3, 4, 5], 120), ([1, 2, 2, 1, 3], 60)])
def test_orderings_are_the_loops_of_the_permuted_momenta(masses2, count):
    legs = [[5, 0, 0, 5], [7, 1, 0, -2], [-3, 1, 2, 0], [-4, 0, 1, 1], [-5, -2, -3, -4]]
    found = orderings(gm.Loop.from_momenta(legs, masses2))
    assert len(found) == count
    for order, loop in found.items():
        assert loop.s == gm.Loop.from_momenta([legs[leg - 1] for leg in order], masses2).s


def test_the_callers_precision_does_not_matter():
    loop = gm.Loop.from_invariants([5, 1, 2], [1, 2, 1])
    expected = str(analyse(loop)), analyse(loop, digits=40).nearby
    with mpmath.workdps(5):
        assert (str(analyse(loop)), pickle.loads(pickle.dumps(analyse(loop, digits=40))).nearby) == expected


def test_bad_requests():
    loop = gm.Loop.from_invariants([4], [1, 1])
    for call, message in [
        (lambda: analyse([[1]]), "must be a Loop"),
        (lambda: analyse(loop, digits=0), "at least 1"),
        (lambda: analyse(loop)[1, 3], "no face"),
        (lambda: orderings(gm.Loop.from_invariants([1] * 36)), "20,160 orderings"),
    ]:
        with pytest.raises(gm.InputError, match=message):
            call()
