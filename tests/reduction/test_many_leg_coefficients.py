"""E_i… and F_i…: they must build the tensor, which another recursion computes."""

import itertools

import numpy as np
import pytest

import golem_mp as gm

OFFSETS = [[0, 0, 0, 0], [19, 0, 0, 19], [34, 0, 0, 4], [25, 4, 8, 5], [16, -2, 2, 2], [7, 0, -1, -4]]
METRIC = np.diag([1, -1, -1, -1])


@pytest.mark.parametrize(("letter", "legs"), [("E", 5), ("F", 6)])
def test_they_build_the_tensor(letter, legs):
    loop, r = gm.Loop.from_offsets(OFFSETS[:legs]), np.array(OFFSETS)

    def series(name):
        return np.array([complex(z) for z in loop.coefficient(letter + name)])

    indices = range(1, legs)
    vector = sum(np.multiply.outer(r[i], series(f"{i}")) for i in indices)
    matrix = np.multiply.outer(METRIC, series("00"))
    for i, j in itertools.product(indices, repeat=2):
        matrix += np.multiply.outer(np.outer(r[i], r[j]), series(f"{i}{j}"))
    for built in (vector, matrix):
        tensor = loop.tensor(built.ndim - 1)
        expected = np.array([[complex(z) for z in value] for value in tensor.flat]).reshape(built.shape)
        assert abs(built - expected).max() < 1e-11 * abs(expected).max()


def test_rank_one_of_the_pentagon_has_every_order():
    loop = gm.Loop.from_invariants([0, 0, 0, 0, 0, -1, -2, -3, -4, -5], [1] * 5)
    assert abs(loop.coefficient("E1", order=1, digits=8)[0] - 5.19750985905985e-3) < 1e-10
    with pytest.raises(gm.UnavailableError, match="only through"):
        loop.coefficient("E11", order=1)


@pytest.mark.parametrize(("legs", "name"), [(5, "E1"), (5, "E001"), (6, "F00"), (6, "F15")])
def test_batches(legs, name):
    expected = complex(gm.Loop.from_offsets(OFFSETS[:legs]).coefficient(name)[0])
    found = gm.Batch.from_offsets(np.array([OFFSETS[:legs]] * 2)).coefficient(name)[0]
    assert abs(found - expected).max() <= 1e-8 * abs(expected)
