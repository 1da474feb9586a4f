"""Planted faults are caught and shrunk, and honest rounding errors are not taken for faults."""

import cmath
import math
from dataclasses import replace

import pytest
from hypothesis import strategies as st

from examples.my_c0 import mended_c0
from golem_mp import testing
from golem_mp.families import points
from tests.testing.textbook import passarino_veltman

OURS = testing.Golem(digits=13)


def in_doubles(point, value):
    result = OURS(point, value) if value["name"] != "sumb" else None
    return result and [complex(part) for part in result]


def caught(implementation, identity, **options):
    """The point of the failure, which must be made of small whole numbers."""
    with pytest.raises(testing.IdentityError, match=f"{identity} fails at") as failure:
        testing.check(implementation, identity, **options)
    point = failure.value.point
    numbers = [part for x in (*point.invariants, *point.masses2, point.mu2) for part in (x.real, x.imag)]
    assert all(x.denominator == 1 and abs(x) <= 5 for x in numbers), point
    return point


def planted(name, change):
    def faulty(point, value):
        result = in_doubles(point, value) if value["name"] != "T" else None
        return (
            change(result, point)
            if result and name in (value["name"], (value["name"], value.get("labels")))
            else result
        )

    return faulty


@pytest.mark.parametrize("identity", ["permutation", "feynman-parameters", "momentum-contraction", "reference"])
def test_a_wrong_sign_in_one_form_factor(identity):
    faulty = planted(("A3,2", [2, 3]), lambda result, _: [-part for part in result])
    point = caught(faulty, identity, legs=[2, 3], rank=2, examples=15)
    assert point.masses2 == (0, 0, 0)


@pytest.mark.parametrize("identity", ["metric-contraction", "dimension-shift", "momentum-contraction"])
@pytest.mark.parametrize("finite_part_only", [False, True])
def test_a_dropped_epsilon_times_pole(identity, finite_part_only):
    """C00 = (B0 + …)/(2 (2 − 2ε)), where ε times the pole of B0 gives ¼."""
    faulty = planted("B3,2", lambda result, _: [*result[:2], result[2] - 1 / 4])
    tested = (lambda point, value: (faulty(point, value) or [None])[-1]) if finite_part_only else faulty
    assert caught(tested, identity, legs=3, rank=2, examples=6).masses2 == (0, 0, 0)


@pytest.mark.parametrize(("identity", "legs"), [("reference", 2), ("ir-poles", 3)])
def test_a_flipped_i_delta(identity, legs):
    def flipped(point, value):
        result = in_doubles(point, value) if value["name"] != "T" else None
        return result and [part.conjugate() for part in result]

    point = caught(flipped, identity, legs=legs, rank=0, masses=["massless", "real"])
    assert not any(point.masses2)
    assert max(point.invariants) == 1


@pytest.mark.parametrize(
    ("identity", "name", "change", "legs"),
    [
        ("scaling", "A2,0", lambda c, point: [*c[:2], c[2] + float(point.invariants[0])], 2),
        ("mu2", "A2,0", lambda c, point: [*c[:2], c[2] - math.log(point.mu2)], 2),
        ("uv-poles", "B2,2", lambda c, _: [c[0], 2 * c[1], c[2]], 2),
        ("euclidean", "A2,0", lambda c, _: [*c[:2], c[2] + 1j * math.pi], 2),
        ("reference", "A2,1", lambda c, _: [part * (1 + 1e-8) for part in c], 2),
        ("reference", "A2,0", lambda c, _: [*c[:2], math.nan], 2),
    ],
)
def test_other_faults(identity, name, change, legs):
    caught(planted(name, change), identity, legs=legs, examples=15)


@pytest.mark.parametrize("identity", ["shift", "lorentz", "form-factors", "metric-contraction"])
def test_a_covariant_index_in_the_tensor(identity):
    def lowered(point, value):
        result = in_doubles(point, value)
        return [-part for part in result] if value.get("indices") == [1, 1] else result

    with pytest.raises(testing.IdentityError, match=r"T\(1,1\)"):
        testing.check(lowered, identity, legs=2, rank=2, masses="massless", families="generic", examples=6)


@pytest.mark.parametrize(("identity", "legs"), [("pentagon", 5), ("hexagon", 6), ("determinants", 3)])
def test_a_wrong_sign_of_the_whole_loop(identity, legs):
    def faulty(point, value):
        result = OURS(point, value)
        return -result if point.legs == legs else result

    # One point, since shrinking a hexagon takes seconds.
    at_one_point = replace(testing.CATALOGUE[identity], points=st.just(next(points(legs=legs, masses="massless"))))
    testing.check(OURS, at_one_point)
    with pytest.raises(testing.IdentityError, match=identity):
        testing.check(faulty, at_one_point)


def test_the_cuts_show_a_wrong_sign_of_the_imaginary_part():
    at_one_point = replace(
        testing.CATALOGUE["cuts"], points=st.just(next(points("collision", legs=4, masses="massless")))
    )
    assert set(testing.check(in_doubles, at_one_point).checked) == {"cuts"}
    with pytest.raises(testing.IdentityError, match="cuts"):
        testing.check(planted("A4,0", lambda c, _: [part.conjugate() for part in c]), at_one_point)


def test_a_fault_that_shows_only_near_a_threshold():
    def faulty(point, value):
        (square, first, second), result = point.floats(), in_doubles(point, value)
        is_near = first and abs(square / (cmath.sqrt(first) + cmath.sqrt(second)) ** 2 - 1) < 2e-3
        return [*result[:2], result[2] + 1e-4 * bool(is_near)]

    with pytest.raises(testing.IdentityError, match="threshold") as failure:
        testing.check(faulty, "reference", legs=2, rank=0, families=["generic", "threshold"], masses="equal")
    assert failure.value.point.masses2 == (1, 1)


def test_textbook_reduction_in_double_precision_raises_no_alarm():
    options = {"legs": 3, "families": ["small-det-g", "small-det-s", "mass-hierarchy"], "examples": 12}
    summary = testing.check(passarino_veltman, "reference", **options)
    assert min(summary.checked.values()) > 20
    assert min(summary.unclear.values()) > 0


def test_but_it_is_not_stable():
    with pytest.raises(testing.IdentityError, match="small-det-g"):
        testing.check(
            passarino_veltman, "reference", stable=True, legs=3, rank=2, families="small-det-g", masses="massless"
        )


def test_a_routine_for_c0_alone():
    summary = testing.check({"C0": mended_c0}, examples=6)
    assert set(summary.checked) == {"permutation", "scaling", "euclidean", "reference"}
    assert set(summary.skipped) == set(testing.CATALOGUE) - set(summary.checked)
    assert "skipped: it needs tensor components" in str(summary)
