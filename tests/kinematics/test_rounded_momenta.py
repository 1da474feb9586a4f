"""Momenta as generators write them. The inputs in `faults/` are those of the project's trials of version 0.1.0."""

import json
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.kinematics import angle_product, rambo, repaired_momenta
from tests.support import assert_series
from validation import float_events

FAULTS = Path(__file__).with_name("faults")
HIGGS = 15625
quietly = pytest.mark.filterwarnings("ignore::golem_mp.KinematicsWarning")


def records(name):
    return list(map(json.loads, (FAULTS / name).read_text().splitlines()))


def leg_squares(loop):
    s = loop.s
    return [s[i][i - 1] - (s[i][i] + s[i - 1][i - 1]) / 2 for i in range(loop.legs)]


def noisiest(legs, rapidity, count=12):
    momenta = float_events.events(legs, 20_000, legs, rapidity)
    squares = np.abs(momenta**2 @ [1, -1, -1, -1]).max(axis=1) / np.abs(momenta).max(axis=(1, 2)) ** 2
    worst = [np.argsort(x)[-count:] for x in (squares, squares / (float_events.misses(momenta) + 1e-16))]
    return momenta[np.concatenate(worst)]


def two_higgs(count, digits=11):
    """gg → HH as a generator prints it, and the exact events."""
    exact = [rambo(2, seed=n, energy=700, masses2=[HIGGS] * 2).momenta for n in range(count)]
    signed = np.array(exact, dtype=float) * np.array([1, 1, -1, -1])[:, None]
    return np.vectorize(lambda x: float(f"{x:.{digits - 1}e}"))(signed), exact


def test_the_events_that_were_refused_or_left_off_shell():
    box, pentagon = (gm.Loop.from_momenta(record["momenta"]) for record in records("rambo.jsonl"))
    p = np.array(records("rambo.jsonl")[0]["momenta"])
    s, t = ((p[i] + p[i + 1]) ** 2 @ [1, -1, -1, -1] for i in (0, 1))
    assert complex(box.coefficient("D0")[-2]) == pytest.approx(4 / (s * t), rel=1e-11, abs=0)
    assert complex(pentagon.coefficient("E0")[-2]) == pytest.approx(-1.39314347e-16, rel=1e-8, abs=0)


@quietly
@pytest.mark.parametrize("rapidity", [0, 5])
@pytest.mark.parametrize("legs", [4, 5, 6])
def test_the_noisiest_events_of_rambo_come_on_shell(legs, rapidity):
    momenta = noisiest(legs, rapidity)
    assert float_events.off_shell_in_loops(momenta) == float_events.off_shell_in_a_batch(momenta) == 0
    assert not any(any(leg_squares(gm.Loop.from_offsets(event.cumsum(axis=0)))) for event in momenta)
    for p, q in momenta[:, 2:4]:
        assert abs(angle_product(p, q)) ** 2 == pytest.approx(2 * p * q @ [1, -1, -1, -1], rel=1e-3)


def test_so_they_do_in_the_command():
    assert float_events.off_shell_in_eval(noisiest(4, 0)) == 0


@quietly
def test_the_sweep_sees_a_leg_that_is_off_shell():
    momenta = np.array([rambo(2, seed=1, energy=700, masses2=[0, 9]).momenta], dtype=float)
    ways = float_events.off_shell_in_loops, float_events.off_shell_in_a_batch, float_events.off_shell_in_eval
    assert [way(momenta) for way in ways] == [1, 1, 1]


@pytest.mark.parametrize("make", [gm.Loop.from_momenta, lambda event: gm.Batch.from_momenta([event])])
def test_doubles_may_miss_by_a_billionth(make):
    event = float_events.events(4, 1, 0)[0]
    event[2, 1] += 500 * 0.9e-9
    with pytest.warns(gm.KinematicsWarning, match="were moved"):
        make(event)
    event[2, 1] += 500 * 0.2e-9
    with pytest.raises(gm.InputError, match=r"x components sum to 5\.5e-7, not 0; rounding explains 5\.0e-7"):
        make(event)


def test_beams_that_are_printed_as_light_like_get_their_mass():
    *vectors, invariants = records("beams.jsonl")
    truth = gm.Loop.from_invariants(invariants["invariants"], invariants["masses2"]).coefficient("C0")
    for record in vectors:
        with pytest.warns(gm.KinematicsWarning) as caught:
            loop = gm.Loop.from_momenta(record["momenta"], record["masses2"])
        assert any("leg 1 was put at p^2 = 2.5e-7, but its rounding allows 0" in str(w.message) for w in caught)
        assert_series(loop.coefficient("C0"), truth, 10)


@pytest.mark.parametrize("make", [gm.Loop.from_momenta, lambda p, *m, **k: gm.Batch.from_momenta([p], *m, **k)[0]])
def test_beams_that_are_light_like_as_doubles(make):
    momenta, masses2 = [[100.0, 0, 0, 100.0], [-200.0, 0, 0, 0], [100.0, 0, 0, -100.0]], [2.5e-7, 2.5e-7, 0]
    with pytest.warns(gm.KinematicsWarning, match="close to the mass shell at 2.5e-7"):
        assert make(momenta, masses2).coefficient("C0")[-1] == 0
    truth = gm.Loop.from_invariants(["2.5e-7", 40000, "2.5e-7"], [0, "2.5e-7", "2.5e-7"]).coefficient("C0")
    assert_series(make(momenta, masses2, leg_masses2=[2.5e-7, None, 2.5e-7]).coefficient("C0"), truth, 10)


@given(
    exponent=st.floats(-17, -9),
    sign=st.sampled_from([1, -1]),
    mass2=st.sampled_from([0, 22.09, 29929.0]),
    spell=st.sampled_from([float, "{:.10e}".format, "{:.7f}".format]),
    seed=st.integers(0, 99),
)
def test_a_leg_close_to_a_shell_is_put_on_it_or_named(exponent, sign, mass2, spell, seed):
    """The last leg closes the sum, so that conservation does not give the noise away."""
    momenta = np.array(rambo(3, seed=seed, energy=1000, masses2=[mass2, 900, 900]).momenta, dtype=float)
    momenta[2, 0] *= 1 + sign * 10**exponent
    momenta[4] = -momenta[:4].sum(axis=0)
    event, masses2 = [list(map(spell, p)) for p in momenta], [0, 0, mass2, mass2, 0]
    for make in (gm.Loop.from_momenta, lambda *given: gm.Batch.from_momenta([given[0]], given[1])[0]):
        with warnings.catch_warnings(record=True, action="always") as caught:
            loop = make(event, masses2)
        if leg_squares(loop)[2] != Fraction(str(mass2)):
            assert caught
            assert any("leg 3 has p^2" in note for note in loop.notes)


def test_a_massive_leg_far_from_any_shell_is_left_in_peace():
    momenta = np.array(rambo(2, seed=3, energy=1000, masses2=["22.09", "3.157"]).momenta, dtype=float)
    assert list(map(float, leg_squares(gm.Loop.from_momenta(momenta)))) == pytest.approx([0, 0, 22.09, 3.157])


@pytest.mark.parametrize("digits", [7, 11, 17])
def test_stated_shells_and_outgoing_legs(digits):
    events, exact = two_higgs(9, digits)
    options = {"leg_masses2": [0, 0, HIGGS, HIGGS], "incoming": 2}
    batch = gm.Batch.from_momenta(events, [173**2] * 4, **options)
    values = batch.coefficient("D12", backend="longdouble", digits=np.finfo(np.longdouble).precision)
    assert not batch._reader.doubtful.size
    for n, (event, truth) in enumerate(zip(events, exact, strict=True)):
        loop = gm.Loop.from_momenta(event, [173**2] * 4, **options)
        assert leg_squares(loop) == [0, 0, HIGGS, HIGGS]
        value = loop.coefficient("D12", digits=20)
        assert_series(value, gm.Loop.from_momenta(truth, [173**2] * 4).coefficient("D12", digits=20), digits - 4)
        assert abs(values[0][n] - np.clongdouble(str(value[0].real)) - 1j * np.clongdouble(str(value[0].imag))) <= (
            1e-15 * abs(values[0][n])
        )
    assert np.array(repaired_momenta(events[0], **options), float) == pytest.approx(np.array(exact[0], float), abs=1e-2)


def test_stated_shells_of_offsets():
    offsets = (two_higgs(1)[0][0] * np.array([1, 1, -1, -1])[:, None]).cumsum(axis=0).round(8)
    stated = [0, 0, HIGGS, HIGGS]
    assert leg_squares(gm.Loop.from_offsets(offsets, leg_masses2=stated)) == stated
    assert leg_squares(gm.Batch.from_offsets([offsets], leg_masses2=stated)[0]) == stated


def test_a_stated_float_is_the_mass_next_to_it():
    p = np.sqrt(50**2 - 22.09) * np.array([0.36, 0.48, 0.8])
    momenta = [[50, 0, 0, 50], [50, 0, 0, -50], [-50, *p], [-50, *-p]]
    loop = gm.Loop.from_momenta(momenta, [0, 0, "22.09", 0], leg_masses2=[0, 0, 4.7**2, 4.7**2])
    assert leg_squares(loop)[2:] == [Fraction("22.09")] * 2
    with pytest.warns(gm.KinematicsWarning, match="stated p.2 that misses the mass"):
        gm.Loop.from_momenta(momenta, [0, 0, "22.09", 0], leg_masses2=[0, 0, 22.090000001, 22.09])


def test_a_stated_shell_may_be_irrational():
    legs = [[2.0, 0, 0, float(np.sqrt(4 - np.sqrt(2)))], [2.0, 0, 0, -float(np.sqrt(4 - np.sqrt(2)))]]
    loop = gm.Loop.from_momenta(legs[:1] * 2, ["sqrt(2)", 0], leg_masses2=["sqrt(2)"] * 2, incoming=1)
    truth = gm.Loop.from_invariants(["sqrt(2)"], ["sqrt(2)", 0]).coefficient("DB0", digits=30)
    assert_series(loop.coefficient("DB0", digits=30), truth, 30)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "if only the first 2 are, give incoming = 2"),
        ({"incoming": 1}, "with incoming = 1, the legs after"),
        ({"incoming": 5}, "between 1 and the number of legs, 4"),
        ({"incoming": True}, "whole number"),
        ({"incoming": 2, "leg_masses2": [0, 0, 125, 125]}, r"leg_masses2\(3\) = 1.3e2, but that leg has p.2 = 1.6e4"),
        ({"incoming": 2, "leg_masses2": [0, 0, HIGGS]}, "leg_masses2 must have (4 entries|the shape)"),
        ({"incoming": 2, "leg_masses2": [0, 0, HIGGS, HIGGS - 1j]}, "must be real"),
        ({"incoming": 2, "leg_masses2": [0, 0, HIGGS, np.nan]}, r"leg_masses2\(4\) = .* is not finite"),
        ({"incoming": 2, "leg_masses2": [0, 0, HIGGS, HIGGS], "exact": True}, "exact forbids moving it"),
    ],
)
def test_bad_statements(options, message):
    (event,), _ = two_higgs(1)
    with pytest.raises(gm.InputError, match=message):
        gm.Loop.from_momenta(event, **options)
    with pytest.raises(gm.InputError, match=message):
        gm.Batch.from_momenta([event], **options)


def in_a_batch(momenta, *masses2, **options):
    return gm.Batch.from_momenta([momenta], *masses2, **options)[0]


both_ways = pytest.mark.parametrize("make", [gm.Loop.from_momenta, in_a_batch])


@both_ways
def test_a_channel_that_just_misses_an_infrared_pole_is_named(make):
    decay = np.array([[500, 0, 0, 0], [-250, 0, -120, -160], [-45, 27, 36, 0], [-205, -27, 84, 160]])
    c, s = np.cos(0.3), np.sin(0.3)
    with pytest.warns(gm.KinematicsWarning, match=r"\(r2 - r4\)\^2 misses a mass shell"):
        make(decay @ np.array([[1, 0, 0, 0], [0, c, 0, -s], [0, 0, 1, 0], [0, s, 0, c]]), [0, 0, 0, 150**2])
    x = 500 * np.sin(np.pi)
    forward = [[500.0, 0, 0, 500], [500, 0, 0, -500], [-500, -x, 0, 500], [-500, x, 0, -500]]
    with pytest.warns(gm.KinematicsWarning, match=r"\(r1 - r3\)\^2 misses zero"):
        make(forward)
    make(forward, [1, 1, 1, 1])


@both_ways
@pytest.mark.parametrize(("stated", "doubt"), [(2.6112e-7, "write both alike"), (0.00051099895, "takes squares")])
def test_a_stated_mass_that_is_almost_that_of_the_propagator(make, stated, doubt):
    mass2 = 0.00051099895**2
    z = np.sqrt(500**2 - mass2)
    beams = [[500.0, 0.6 * z, 0, 0.8 * z], [500.0, -0.6 * z, 0, -0.8 * z], [1000.0, 0, 0, 0]]
    with pytest.warns(gm.KinematicsWarning, match=doubt):
        make(beams, [0, mass2, mass2], incoming=2, leg_masses2=[stated, stated, 1e6])


@quietly
@both_ways
@pytest.mark.parametrize("legs", [4, 5])
def test_events_that_went_through_another_format(make, legs):
    for event in float_events.events(legs, 20, 5, rapidity=1):
        singles = event.astype(np.float32).astype(float)
        from_mev = np.array([[float(f"{1000 * x:.7e}") for x in p] for p in event]) / 1000
        assert leg_squares(make(singles)) == leg_squares(make(from_mev)) == [0] * legs


def test_a_batch_reads_widened_singles_as_a_loop_does():
    singles = float_events.events(4, 12, 3).astype(np.float32).astype(float)
    singles[:, 3] = singles[:, 2] * [1, -1, -1, -1]
    with pytest.warns(gm.KinematicsWarning, match="were moved"):
        assert float_events.off_shell_in_a_batch(singles) == 0


def test_a_bubble_has_one_stated_shell():
    beam = [[250.0, 0, 0, 250.0], [-250.0, 0, 0, -250.0]]
    assert leg_squares(gm.Loop.from_momenta(beam, leg_masses2=["2.6e-7", None])) == [Fraction("2.6e-7")] * 2
    with pytest.raises(gm.InputError, match="two values of p"):
        gm.Loop.from_momenta(beam, leg_masses2=["2.6e-7", 0])
