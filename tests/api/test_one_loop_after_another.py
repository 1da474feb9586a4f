"""Loops go over to the compiled tapes once their pattern and request have come up often enough."""

import itertools
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.api import batched_requests
from golem_mp.api.value import decimal_parts
from golem_mp.precision.decimals import scientific_of_pair
from golem_mp.stability.batch import tapes

pytest.importorskip("numba")


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(batched_requests, "_LOOPS_BEFORE_NUMBA", 0)
    monkeypatch.setattr(tapes, "_REPAYING_POINTS", 1)


def triangle(n):
    return gm.Loop.from_invariants([1.5, -2, 7 + n / 7], [1, 2, 3])


def is_compiled(value):
    return "compiled" in str(value.report)


def test_the_first_loops_do_not_import_numba():
    script = (
        "import sys, golem_mp as gm\n"
        "for n in range(20): gm.Loop.from_invariants([1, 2, 7 + n], [1, 2, 3]).form_factors()\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_pattern_must_come_up_often_enough(monkeypatch):
    monkeypatch.setattr(batched_requests, "_LOOPS_BEFORE_NUMBA", 0)
    compiled = [is_compiled(gm.Loop.from_invariants([-3 - n], [5, 11]).coefficient("B111")) for n in range(20)]
    assert compiled == [False] * 16 + [True] * 4
    assert not is_compiled(gm.Loop.from_invariants([3], [0, 11]).coefficient("B111"))


@pytest.mark.parametrize("digits", [15, 30])
def test_values_are_those_of_a_single_point(impatient, digits):
    triangle(0).form_factors(digits=digits)
    ours, truth = triangle(1).form_factors(digits=digits), triangle(1).form_factors(digits=60)
    for key, value in ours.items():
        claimed, written = value.digits, decimal_parts(value, digits + 2)
        again = pickle.loads(pickle.dumps(value))
        assert is_compiled(value)
        assert again.digits == claimed >= digits
        assert (list(again), again.report) == (list(value), value.report)
        assert max(abs(a - b) for a, b in zip(value, truth[key], strict=True)) <= value.error
        assert abs(value.uv_pole - truth[key][-1]) < 1e-30
        largest = max(map(abs, truth[key]))
        assert all(abs(mpmath.mpc(*a) - b) < largest / 10**digits for a, b in zip(written, truth[key], strict=True))


def test_one_value_after_another_shares_a_tape(impatient, monkeypatch):
    def asked(n):
        loop = triangle(n)
        return [loop.coefficient(name) for name in ("C0", "C1", "C2", "C00", "C12")]

    assert not any(map(is_compiled, asked(0)))
    runs, run = [], tapes.TracedKernels.__call__
    monkeypatch.setattr(tapes.TracedKernels, "__call__", lambda *a, **k: runs.append(1) or run(*a, **k))
    assert all(map(is_compiled, asked(1)))
    assert len(runs) == 1


@pytest.mark.parametrize(
    "options", [{"backend": "mpfr"}, {"backend": "float64"}, {"escalate": False}, {"method": "ray"}, {"order": 1}]
)
@pytest.mark.filterwarnings("ignore::golem_mp.PrecisionWarning")
def test_other_requests_go_as_before(impatient, options):
    triangle(0).integral()
    loop = triangle(1)
    assert is_compiled(loop.integral())
    assert not any(is_compiled(each.integral(**options)) for each in (loop, triangle(2), triangle(3)))


def test_a_tensor_beside_compiled_values(impatient):
    loops = [gm.Loop.from_offsets([[3 + n, 1, 0, 0], [0, 0, 0, 0]], [1, 2]) for n in range(2)]
    for loop in loops:
        coefficient, tensor = loop.form_factor("A2,1", (1,)), loop.tensor(1)
        assert abs(tensor[1][0] - coefficient[0]) <= tensor[1].error + coefficient.error
    assert is_compiled(coefficient)


def test_stable_goes_as_before(impatient):
    seen = []
    for n in range(3):
        gm.stable(lambda _, n=n: seen.append(triangle(n).integral()) or seen[-1], 10)
    assert seen
    assert not any(map(is_compiled, seen))


def test_singular_points_and_notes(impatient):
    def scalar(invariant):
        return gm.Loop.from_invariants([3, 3, invariant], [1, 1, 1]).integral()

    assert [is_compiled(scalar(invariant)) for invariant in (7, 8)] == [False, True]
    with pytest.raises(gm.SingularError, match="Landau"):
        scalar(3)
    with pytest.warns(gm.KinematicsWarning, match="threshold"):
        assert "threshold" in scalar(4.000000000000001).report.notes[0]


def test_threads(impatient):
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda n: triangle(n % 3).coefficient("C1"), range(30)))
    assert sum(map(is_compiled, values)) > 20
    for value, truth in zip(values, itertools.cycle([triangle(n).coefficient("C1", digits=40) for n in range(3)])):
        assert abs(value[0] - truth[0]) <= value.error


@given(st.floats(1, 2), st.floats(-1, 1), st.integers(-900, 900), st.sampled_from([1, -1]), st.integers(0, 34))
def test_decimals_of_a_pair(mantissa, rest, exponent, sign, digits):
    high, low = sign * mantissa * 2.0**exponent, rest * 2.0 ** (exponent - 53)
    place = int(exponent * 0.30103) - digits
    miss = mpq(scientific_of_pair(high, low, place)) - mpq(high) - mpq(low)
    assert abs(miss) / mpq(10) ** place <= Fraction("0.500000000001")
