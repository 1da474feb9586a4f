"""Arrays of doubles against the exact reader of single points."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.kinematics.batch import reader as readers
from golem_mp.kinematics.batch.floats import most_written, spellings
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.kinematics.reading.rounding import written_slack
from tests.support import assert_series
from validation import quick_reader
from validation.float_events import events, misses


@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_awkward_points_are_those_of_a_loop(seed):
    for name, reader in quick_reader.awkward(8, seed):
        assert not quick_reader.faults(reader), name


def test_ordinary_points_are_those_of_a_loop():
    for name, reader in quick_reader.ordinary(4, 0):
        assert not quick_reader.faults(reader), name


def test_ordinary_points_seldom_need_the_exact_reader():
    for name, reader in quick_reader.ordinary(8000, 0):
        assert len(reader.doubtful) <= (4 if reader.legs == 4 else 8), name


@given(st.floats(1e-30, 1e30), st.integers(1, 17))
def test_the_digits_of_a_spelling(number, length):
    number = float(f"{number:.{length - 1}e}")
    reading, array = read_number(number, ""), np.array([number])
    (digits,), (half_unit,), (is_exact,) = spellings(array)
    assert digits <= reading.significant
    assert written_slack(reading) <= most_written(array)[0] * (1 + 1e-15) + 5e-15 * number
    if is_exact:
        assert (digits, half_unit) == (reading.significant, pytest.approx(float(reading.place / 2), rel=1e-15, abs=0))


def test_the_noisiest_events_warn_as_loops_do():
    """Most of the moves lie between 10⁻¹³ and 10⁻¹¹, on both sides of the limit for a warning."""
    momenta = events(4, 30_000, 4)
    momenta = momenta[np.argsort(misses(momenta))[-50:]]
    texts = {}
    for row, event in enumerate(momenta):
        with warnings.catch_warnings(record=True, action="always") as caught:
            gm.Loop.from_momenta(event)
        texts |= {row: str(caught[0].message)} if caught else {}
    assert 2 < len(texts) < 40
    with pytest.warns(gm.KinematicsWarning) as caught:
        batch = gm.Batch.from_momenta(momenta)
    assert str(caught[0].message) == f"point {min(texts)} (and {len(texts) - 1} more points): {texts[min(texts)]}"
    assert len(batch._reader.doubtful) < 5


@pytest.mark.filterwarnings("ignore::golem_mp.KinematicsWarning")
def test_each_point_closes_with_its_own_pair_of_legs():
    momenta = events(5, 16, 1, 8)
    batch = gm.Batch.from_momenta(momenta)
    source, _ = next(batch._reader.sources())
    assert len(set(map(tuple, source._closing.T))) > 1
    values = batch.integral(pinch=[1], digits=25)
    for row in range(len(batch)):
        assert_series(gm.Loop.from_momenta(momenta[row]).integral(pinch=[1], digits=30), values.laurent[row], 24)


def test_beams_of_whole_numbers_in_a_list_stay_exact():
    momenta = [[*event[2:].tolist(), [500, 0, 0, 500], [500, 0, 0, -500]] for event in events(4, 3, 1)]
    batch = gm.Batch.from_momenta(momenta)
    assert [batch[n].s for n in range(3)] == [gm.Loop.from_momenta(event).s for event in momenta]


def test_a_point_is_read_exactly_only_once(monkeypatch):
    calls, read = [], readers.READERS["invariants"]
    monkeypatch.setitem(readers.READERS, "invariants", lambda *given, **more: calls.append(1) or read(*given, **more))
    batch = gm.Batch.from_invariants([[f"{n}/7"] for n in range(1, 10)])
    first, second = batch.integral(), batch.integral()
    assert len(calls) == 9
    assert list(first[0]) == list(second[0]) == list(pickle.loads(pickle.dumps(batch)).integral()[0])


def test_rows_keep_their_numbers_across_slabs(monkeypatch):
    monkeypatch.setattr(readers, "_SLAB", 16)
    squares = np.linspace(-1, -9, 41)[:, None]
    squares[[20, 37]] = 1.08e-16
    with pytest.warns(gm.KinematicsWarning, match=r"point 20 \(and 1 more"):
        values = gm.Batch.from_invariants(squares, [1, 1]).integral()
    beta = np.sqrt(1 - 4 / squares[squares < 0])
    assert values[0][squares[:, 0] < 0] == pytest.approx(2 - beta * np.log((beta + 1) / (beta - 1)), rel=1e-8)
