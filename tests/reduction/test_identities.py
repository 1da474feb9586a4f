"""The catalogue of identities, as our own property tests.

Contractions, dimension shifts and sums over pinches restate the rules of the reduction. For those, the loop itself is
computed by another method than its pinches.
"""

import cmath
from fractions import Fraction

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp import testing
from golem_mp.families import ExactPoint
from golem_mp.precision.backends.registry import NAMES
from golem_mp.testing import strategies
from tests.support import assert_same, existing, form_factors, loops
from tests.testing.feynman import integrated

DIGITS = 10
RESTATED = ["feynman-parameters", "metric-contraction", "momentum-contraction", "dimension-shift"]
OURS = testing.Golem(digits=DIGITS + 1)

hexagons = strategies.collisions(legs=6, masses="massless").map(ExactPoint.loop)
any_loop = st.one_of(loops(1, 3), loops(4, 4), loops(4, 5), hexagons)


def members(loop):
    return list(range(1, loop.legs + 1))


def check(implementation, identities, **options):
    summary = testing.check(implementation, identities, **{"digits": DIGITS, "stable": True} | options)
    assert not summary.skipped


@pytest.mark.parametrize("name", ["permutation", "scaling", "mu2", "shift", "lorentz", "uv-poles", "euclidean"])
def test_symmetries_and_known_parts(name):
    check(OURS, name, legs=range(1, 5), examples=6)
    check(OURS, name, legs=[5, 6], rank=2, masses="massless", examples=2)


def test_infrared_poles_against_closed_forms():
    check(OURS, "ir-poles", legs=[3, 4], families="infrared", examples=50)
    check(OURS, "ir-poles", legs=[5, 6], examples=4)


def test_b_against_the_determinants():
    check(OURS, "determinants", legs=range(1, 6), examples=9)


def test_five_and_six_point_form_factors_build_the_tensor():
    """Golem95's formulas on one side, and the plain reduction of Feynman parameters on the other."""
    check(OURS, ["form-factors", "feynman-parameters"], legs=5, examples=6)
    check(OURS, "form-factors", legs=6, rank=[2, 4], masses="massless", families="collision", examples=2)


@pytest.mark.parametrize("legs", [3, 4])
def test_quadrature_of_the_loop_against_reduction_of_its_pinches(legs):
    by_quadrature, by_reduction = (testing.Golem(digits=DIGITS, method=name) for name in ("quadrature", "reduce"))

    def crossed(point, value):
        if point.legs < legs:
            return by_reduction(point, value)
        result = by_quadrature(point, value)
        return result if result and "quadrature" in result.report.method else None

    families = ["generic", "infrared", "small-det-g"]
    check(crossed, RESTATED, legs=legs, rank=[1, 2], masses="massless", families=families, examples=4)


@pytest.mark.parametrize(
    ("legs", "identities", "rank"),
    [
        (2, [*RESTATED, "reference"], range(5)),
        (3, [*RESTATED, "reference"], range(5)),
        (4, [*RESTATED, "reference"], range(4)),
        (5, ["pentagon", "momentum-contraction"], [0, 1]),
        (6, ["hexagon"], 0),
    ],
)
def test_direct_integration_of_the_loop_against_reduction_of_its_pinches(legs, identities, rank):
    digits = 7 if legs <= 4 else 4
    ours = testing.Golem(digits=digits + 1)

    def crossed(point, value):
        return integrated(point, value, digits + 1) if point.legs == legs else ours(point, value)

    options = {"families": "euclidean", "masses": ["real", "complex"], "examples": 4 if legs <= 4 else 1}
    check(crossed, identities, legs=legs, rank=rank, digits=digits, **options)


def test_the_ray_integral_against_a_closed_form():
    masses2 = st.sampled_from([1, 3, "2-1/2j"])
    points = st.builds(
        lambda s, m2: ExactPoint.from_record({"invariants": [0, 0, s], "masses2": [m2] * 3}),
        st.fractions(-40, 40, max_denominator=20).filter(bool),
        masses2,
    )

    @testing.identity("C0(0, 0, s; m², m², m²) = ln²((β − 1)/(β + 1)) / (2s)", points=points)
    def higgs_to_photons(case):
        s, m2 = case.point.floats()[2:4]
        beta = cmath.sqrt(1 - 4 * (m2 - 1e-40j) / s)
        yield testing.value(case.point, "C0"), cmath.log((beta - 1) / (beta + 1)) ** 2 / (2 * s)

    check(OURS, higgs_to_photons, examples=30)


@settings(max_examples=15)
@given(any_loop, st.sampled_from([Fraction(10**40, 3), Fraction(7, 10**400)]), st.data())
def test_scaling_beyond_the_range_of_floats(loop, factor, data):
    name, labels = data.draw(form_factors(members(loop)))
    scaled = gm.Loop.from_s([[entry * mpq(factor) for entry in row] for row in loop.s], mu2=loop.mu2 * factor)
    value = existing(loop.form_factor, name, labels, digits=DIGITS)
    power = 2 + "ABC".index(name[0]) - loop.legs
    assert_same(scaled.form_factor(name, labels, digits=DIGITS), value * factor**power)


@settings(max_examples=25)
@given(loops(1, 4), st.sampled_from([4, 6, 8]), st.data())
def test_feynman_parameters_sum_to_one_under_the_degenerate_rules(loop, dim, data):
    labels = data.draw(st.lists(st.sampled_from(members(loop)), max_size=4))
    value = existing(loop.integral, dim, labels, digits=DIGITS)
    assert_same(sum(loop.integral(dim, [*labels, j], digits=2 * DIGITS) for j in members(loop)), value)


@given(st.one_of(loops(2, 5), hexagons), st.data())
def test_pinching_gives_the_smaller_matrix(loop, data):
    kept = sorted(data.draw(st.sets(st.sampled_from(members(loop)), min_size=1, max_size=loop.legs - 1)))
    name, labels = data.draw(form_factors(kept))
    smaller = gm.Loop.from_s([[loop.s[i - 1][j - 1] for j in kept] for i in kept], mu2=loop.mu2)
    value = existing(smaller.form_factor, name, [kept.index(n) + 1 for n in labels], digits=DIGITS)
    pinch = [n for n in members(loop) if n not in kept]
    assert_same(loop.form_factor(name, labels, pinch=pinch, digits=DIGITS), value)


@pytest.mark.parametrize("other", [name for name in NAMES if name != "mpfr"])
@settings(max_examples=15)
@given(loop=any_loop, data=st.data())
def test_backends_agree(other, loop, data):
    name, labels = data.draw(form_factors(members(loop)))
    value = existing(loop.form_factor, name, labels, backend="mpfr", digits=25)
    assert_same(gm.Loop.from_s(loop.s, mu2=loop.mu2).form_factor(name, labels, backend=other), value)
