import itertools
import json
import pickle
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp import dirac
from golem_mp.demos import six_photon
from golem_mp.kinematics.faces import Geometry
from golem_mp.kinematics.orderings import Orderings, orderings
from golem_mp.stability import amplitudes
from golem_mp.stability.batch.ladder import has_numba
from tests.support import assert_same

FILE = Path(__file__).parents[2] / "examples" / "amplitudes.jsonl"
RECORDS = {record["id"]: record for record in map(json.loads, FILE.read_text().splitlines())}
BOX = [[5, 0, 0, 5], [5, 0, 0, -5], [-5, 3, 0, 4], [-5, -3, 0, -4]]
few = settings(max_examples=5, phases=[Phase.generate])


def loop_of(name):
    return gm.FermionLoop(RECORDS[name]["momenta"], RECORDS[name]["mass"])


def assert_modulus(value, expected, digits):
    assert value.digits >= digits
    assert value[-2] == value[-1] == 0
    assert abs(abs(value[0]) / mpmath.mpf(expected) - 1) < mpmath.mpf(10) ** -digits


@pytest.mark.parametrize("name", RECORDS)
def test_reference_values(name):
    entries = RECORDS[name]["amplitudes"]
    for entry, value in zip(entries, loop_of(name).amplitudes([e["legs"] for e in entries], digits=30), strict=True):
        if entry["modulus"] == "0":
            assert list(value) == [0, 0, 0]
            assert value.error < 1e-30 * value.scale < 1e-30 * float(entry["scale"])
        else:
            # The record of heavy photons holds its smallest value to 29 digits only.
            assert_modulus(value, entry["modulus"], 29 if name == "four-photons-heavy" else 30)


def test_six_photons_of_ninja():
    """T. Peraro's example, from Ninja with OneLOop in quadruple precision. The point is irrational."""
    spatial = [("33.5", "15.9", "25"), ("-12.5", "15.3", "0.3"), ("-10", "-18", "-3.3"), ("-11", "-13.2", "-22")]
    energies = [f"sqrt(({x})^2 + ({y})^2 + ({z})^2)" for x, y, z in spatial]
    beam = f"({'+'.join(energies)})/2"
    outgoing = [[energy, *p] for energy, p in zip(energies, spatial, strict=True)]
    loop = gm.FermionLoop([[beam, 0, 0, beam], [beam, 0, 0, f"-{beam}"], *outgoing], incoming=2)
    s = sum(mpmath.norm(list(map(mpmath.mpf, p))) for p in spatial) ** 2
    published = {
        "--++++": "440.66184389982296132225677",
        "+--++-": "310.93950376466176355632903",
        "-+-+-+": "106.70025740002164836767797",
        "+++---": "453.11109846237428725400714",
    }
    *values, zero = loop.amplitudes([*published, "++++++"], digits=25)
    for value, expected in zip(values, published.values(), strict=True):
        assert_modulus(value, 2 * mpmath.mpf(expected) / s, 24)
    assert (zero[0], zero.digits >= 25) == (0, True)


def test_two_higgs_bosons():
    """The form factors of Plehn, Spira and Zerwas, from OneLOop in quadruple precision."""
    energy, z = 250, Fraction(125**2 + 60000, 500) - 250
    x = f"sqrt({250**2 - 125**2 - z**2})"
    momenta = [[energy, 0, 0, energy], [energy, 0, 0, -energy], [energy, x, 0, z], [energy, f"-{x}", 0, -z]]
    f = mpmath.mpc("-0.510324667136118357014", "-0.812744781436773396870")
    g = mpmath.mpc("-0.087733157499186102218", "-0.124948921510444357800")
    values = gm.FermionLoop(momenta, 173, incoming=2).amplitudes(["++ss", "+-ss"], digits=22)
    for value, form_factor in zip(values, (f, g), strict=True):
        assert_modulus(value, abs(form_factor) * 500000 / 173**2, 19)


@pytest.mark.parametrize(("mass", "m"), [(173, 173), (250, 250), ("173-20j", 173 - 20j), ("sqrt(2)", None)])
def test_one_scalar_with_any_mass(mass, m):
    m = mpmath.sqrt(2) if m is None else mpmath.mpmathify(m)
    tau = 250**2 / m**2 + 1e-200j
    expected = abs(500**2 / m * 2 * (tau + (tau - 1) * mpmath.asin(mpmath.sqrt(tau)) ** 2) / tau**2)
    value = gm.FermionLoop(RECORDS["one-scalar"]["momenta"], mass).amplitude("++s", digits=50, prove=True)
    assert_modulus(value, expected, 50)
    assert value.radius < 1e-50 * expected


def test_the_limit_of_euler_and_heisenberg():
    """8 α² (s² + t² + u²)/(120 m⁴) and 88 α² s²/(360 m⁴), in the units of A, where 40 digits cancel."""
    plus, minus = gm.FermionLoop(BOX, 10**11).amplitudes(["++++", "++--"])
    assert_modulus(plus, mpmath.mpf(100**2 + 90**2 + 10**2) / 15e44, 15)
    assert_modulus(minus, mpmath.mpf(11 * 100**2) / 45 / 10**44, 15)
    assert "digits cancel in the sum" in str(plus.report)
    assert 40 < float(plus.report.notes[0].split()[-6]) < 45


def by_hand(momenta, mass, vertices, **options):
    """Every ordering by itself, with the trace of `dirac`."""
    total = 0
    for order in itertools.permutations(range(1, len(momenta))):
        loop = gm.Loop.from_momenta([momenta[i] for i in (0, *order)], [mass**2] * len(momenta))
        pairs = [(vertices[i], r) for i, r in zip((0, *order), loop.offsets, strict=True)]
        total += loop.integrate(
            lambda k, pairs=pairs: dirac.trace(*(v * dirac.propagator(k + r, mass) for v, r in pairs)), **options
        )
    return total


@pytest.mark.parametrize(
    ("momenta", "options"),
    [
        ([[0, 0, 0, 0]], {}),
        ([[5, 1, 0, 2], [-5, -1, 0, -2]], {"order": 1}),
        ([[5, 1, 0, 2], [3, 0, 1, -1], [-8, -1, -1, -1]], {"convention": "bare"}),
        ([[5, 1, 0, 2], [3, 0, 1, -1], [-4, 2, 2, 1], [-4, -3, -3, -2]], {}),
    ],
)
def test_any_matrix_as_a_leg(momenta, options):
    vector = dirac.polarisation([5, 1, 0, 2], 1)
    chiral = dirac.slash([1, 2, gm.I, 3]) @ (2 - dirac.gamma5)
    legs = [chiral + 3, vector, dirac.gamma5 + dirac.slash([1, 0, 1, 2]), "s"][: len(momenta)]
    vertices = [chiral + 3, dirac.slash(vector), *legs[2:3], 1]
    value, expected = gm.FermionLoop(momenta, 2).amplitude(legs, **options), by_hand(momenta, 2, vertices, **options)
    assert_same(value, expected)
    assert abs(value.uv_pole - expected.uv_pole) <= value.error


def test_letters_are_the_polarisations_of_dirac():
    loop = loop_of("three-scalars")
    vectors = [dirac.polarisation(p, h) for p, h in zip(loop.momenta, "+-", strict=False)]
    assert_same(loop.amplitude("+-sss"), loop.amplitude([*vectors, np.eye(4), "s", "s"]))


def test_the_anomaly():
    """The divergence of the massless axial current is 2 · 4 ε(ε₁ ε₂ p₁ p₂)."""
    loop = gm.FermionLoop([[1, 0, 0, 1], [1, 0, 0, -1], [-2, 0, 0, 0]])
    value = loop.amplitude([[0, 1, 0, 0], [0, 0, 1, 0], dirac.slash(loop.momenta[2]) @ dirac.gamma5])
    assert_modulus(value, 16, 15)


@st.composite
def processes(draw):
    """Momenta, a mass and letters. Those of five and six legs share their programs with the reference values."""
    letters, mass = draw(
        st.sampled_from(
            [("pppp", 0), ("pppp", "1/7"), ("ppss", "1/5-1/50j"), ("ppsss", "1/9"), ("pppppp", 0), ("pppppp", "1/9")]
        )
    )
    masses2 = [Fraction(letter == "s", 100) for letter in letters[2:]]
    point = gm.kinematics.rambo(len(masses2), seed=draw(st.integers(0, 999)), energy="101/100", masses2=masses2)
    signs = "-+++--" if len(letters) == 6 else [draw(st.sampled_from("+-")) for _ in letters]
    return np.array(point.momenta), mass, [sign if x == "p" else x for x, sign in zip(letters, signs, strict=True)]


@few
@given(processes(), st.integers(1, 9))
def test_gauge_invariance(process, shift):
    momenta, mass, legs = process
    loop, vector = gm.FermionLoop(momenta, mass), dirac.polarisation(momenta[0], legs[0])
    value, ward = loop.amplitudes([legs, [momenta[0], *legs[1:]]])
    assert_same(loop.amplitude([vector + shift * momenta[0], *legs[1:]]), value)
    assert list(ward) == [0, 0, 0]
    assert ward.error < 1e-15 * ward.scale


@few
@given(processes(), st.randoms(use_true_random=False))
def test_bose_symmetry(process, random):
    momenta, mass, legs = process
    order = random.sample(range(len(legs)), len(legs))
    exchanged = gm.FermionLoop(momenta[order], mass).amplitude([legs[i] for i in order])
    assert_same(exchanged, gm.FermionLoop(momenta, mass).amplitude(legs))


@few
@given(processes(), st.integers(2, 9), st.integers(2, 9))
def test_lorentz_invariance(process, rapidity, angle):
    momenta, mass, legs = process
    cosh, sinh = (Fraction(rapidity**2 + sign, 2 * rapidity) for sign in (1, -1))
    cos, sin = Fraction(angle**2 - 1, angle**2 + 1), Fraction(2 * angle, angle**2 + 1)
    boost = np.array([[cosh, sinh, 0, 0], [sinh, cosh, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]])
    rotation = np.array([[1, 0, 0, 0], [0, cos, 0, sin], [0, 0, 1, 0], [0, -sin, 0, cos]])
    before, after = (gm.FermionLoop(p, mass).amplitude(legs) for p in (momenta, momenta @ boost @ rotation))
    assert_same(before * before.conjugate(), after * after.conjugate())
    assert (before * before.conjugate()).orders[-1] == 0


@few
@given(processes())
def test_poles_cancel(process):
    momenta, mass, legs = process
    value, other = (gm.FermionLoop(momenta, mass, mu2=mu2).amplitude(legs) for mu2 in (1, 1000))
    assert value[-2] == value[-1] == value.uv_pole == 0
    assert_same(value, other)


def test_an_odd_number_of_photons_gives_zero():
    for loop, legs in (
        (gm.FermionLoop(BOX, 1), "++-s"),
        (gm.FermionLoop(gm.kinematics.rambo(3, seed=1).momenta), "++-+-"),
    ):
        value = loop.amplitude(legs)
        assert (list(value), value.error, value.digits >= 15, value.scale > 0) == ([0, 0, 0], 0, True, True)


def test_the_orderings_share_their_faces():
    geometry = Orderings(Geometry(gm.Loop.from_momenta(RECORDS["six-photons"]["momenta"]).s, 1))
    hexagons = [sorted(geometry.propagators(ordering)) for ordering in orderings(6)]
    faces = [
        {geometry.representative(f) for each in hexagons for f in itertools.combinations(each, n)} for n in (3, 4, 6)
    ]
    assert list(map(len, faces)) == [90, 195, 60]


def test_without_numba_and_with_a_proof(monkeypatch):
    expected = RECORDS["three-scalars"]["amplitudes"][1]["modulus"]
    assert ("compiled" in str(loop_of("three-scalars").amplitude("+-sss").report)) == has_numba()
    monkeypatch.setattr(amplitudes, "has_numba", lambda: False)
    plain, proved = (loop_of("three-scalars").amplitude("+-sss", digits=30, prove=prove) for prove in (False, True))
    assert_modulus(plain, expected, 30)
    assert "compiled" not in str(plain.report)
    assert abs(abs(proved[0]) - mpmath.mpf(expected)) < 1e-34 + proved.radius < 1e-33


def test_a_fixed_precision_says_what_is_left():
    with pytest.warns(gm.PrecisionWarning, match="the precision is fixed"):
        rough = gm.FermionLoop(BOX, 300).amplitude("++++", backend="float64", escalate=False)
    exact = gm.FermionLoop(BOX, 300).amplitude("++++")
    assert rough.digits < 8
    assert abs(rough[0] - exact[0]) < rough.error


def test_pickles():
    loop = pickle.loads(pickle.dumps(gm.FermionLoop(BOX, "sqrt(2)")))
    assert_same(pickle.loads(pickle.dumps(loop.amplitude("++--"))), gm.FermionLoop(BOX, "sqrt(2)").amplitude("++--"))


def test_a_rounded_leg_gets_a_warning():
    with pytest.warns(gm.PrecisionWarning, match="a leg holds the number"):
        gm.FermionLoop(BOX).amplitude([np.array([0, 1, -1j, 0]) / np.sqrt(2), *"+++"], digits=20)


def test_a_landau_singularity_is_refused():
    with pytest.raises(gm.SingularError, match="exactly on a Landau singularity"):
        gm.FermionLoop(six_photon.event("2.32", distance=0)).amplitude("--++++", prove=True)


@pytest.mark.parametrize(
    ("momenta", "mass", "legs", "message"),
    [
        (BOX, 0, "++-x", "leg 4 has the unknown letter 'x'"),
        (BOX, 0, "++-", "3 legs, but 4 momenta"),
        (BOX, 0, ["+", "+", "-", [1, 2]], "leg 4 = .* a vector of four numbers"),
        (BOX, 0, ["+", "+", "-", dirac.gamma("a")], "no open index"),
        (RECORDS["one-scalar"]["momenta"], 1, "+++", "leg 3 is a photon and must be light-like, but p\\^2 = 2.5e5"),
        ([*BOX, [0] * 4], 1, "ss+++", "leg 5 is a photon with zero momentum"),
        (BOX * 2, 0, "+" * 8, "8 legs, past the limit of 6"),
        (BOX, -1, "++++", "positive real part"),
        (BOX, "1+1j", "++++", "wrong sign"),
    ],
)
def test_mistakes(momenta, mass, legs, message):
    with pytest.raises(gm.InputError, match=message):
        gm.FermionLoop(momenta, mass).amplitude(legs)
