"""The bounds of the batches' arithmetics, against mpmath."""

import operator

import mpmath
import numpy as np
import pytest

from golem_mp.precision.backends.pairs import Pair, PairBackend
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.lanes import LaneArithmetic, Lanes
from validation.references import to_mpc

COUNT = 150


def numbers(arithmetic, seed, spread=30):
    rng = np.random.default_rng(seed)
    high = np.exp2(rng.uniform(-spread, spread, COUNT)) * np.exp(1j * rng.uniform(-3.1, 3.1, COUNT))
    pair = Pair(high, high * rng.uniform(-1, 1, COUNT) * 2.0**-54)
    backend = arithmetic.backend
    return Lanes(arithmetic, pair if isinstance(backend, PairBackend) else pair.astype(backend.dtype), np.zeros(COUNT))


def held(lanes):
    value = lanes.value
    parts = (value.high, value.low) if isinstance(value, Pair) else (value,)
    return [sum(map(to_mpc, each)) for each in zip(*parts, strict=True)]


@pytest.fixture(params=[PairBackend(), *HARDWARE.values()], ids=lambda backend: backend.name)
def lanes(request):
    with np.errstate(all="ignore"):
        yield LaneArithmetic(request.param, COUNT)


def assert_bounded(result, expected):
    errors = np.array([float(abs(ours - theirs)) for ours, theirs in zip(held(result), expected, strict=True)])
    assert (errors <= result.bound).all()
    assert np.median(result.bound / result.modulus) < 64 * result.arithmetic.rounding


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_operations(lanes, operation):
    a, b = numbers(lanes, 1, 2), numbers(lanes, 2, 2)
    assert_bounded(operation(a, b), map(operation, held(a), held(b)))


@pytest.mark.parametrize("operation", [operator.add, operator.mul, operator.truediv])
def test_real_operations(lanes, operation):
    a, b = (Lanes(lanes, numbers(lanes, seed, 2).value.real, np.zeros(COUNT)) for seed in (1, 2))
    assert_bounded(operation(a, b), map(operation, held(a), held(b)))


@pytest.mark.parametrize("spread", [0.01, 12])
@pytest.mark.parametrize("name", ["sqrt", "log", "log1p"])
def test_functions(lanes, name, spread):
    z = numbers(lanes, 3, spread)
    assert_bounded(getattr(z, name)(), map(getattr(mpmath, name), held(z)))


def test_the_dilogarithm(lanes):
    z = numbers(lanes, 4, 1) * lanes.half * lanes.half
    assert_bounded(z.dilog_and_log()[0], [mpmath.polylog(2, each) for each in held(z)])
