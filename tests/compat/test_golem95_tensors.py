import numpy as np
import pytest

import golem_mp as gm
import golem_mp.compat.golem95 as g
from tests.support import assert_same

R = [[3, 1, 0, 2], [5, -1, 2, 0], [0, 0, 0, 0]]


@pytest.fixture
def triangle():
    g.initgolem95(3)
    g.s_mat[:, :] = gm.Loop.from_offsets(R, [1, 4, 9]).s
    g.preparesmatrix()
    yield
    g.exitgolem95()


def test_tensors_and_numerators_are_what_the_form_factors_build(triangle):
    built = g.a31(1, g.s_null) * R[0][1] + g.a31(2, g.s_null) * R[1][1]
    tens = np.empty(4, dtype=object)
    g.ti3(tens, R[0], R[1], 1, 2, 3)
    assert_same(tens[1].value, built.value)
    assert_same(g.evaluate(lambda q, mu2: q[1] + 2 * mu2, R, g.s_null, 2).value, built.value + 1)


def test_bad_calls(triangle):
    with pytest.raises(gm.InputError, match=r"the momenta give S\(1,3\) = 1.0e1"):
        g.evaluate(lambda q, mu2: 1, [R[1], R[0], R[2]])
    with pytest.raises(gm.InputError, match="has rank 2, not 1"):
        g.evaluate(lambda q, mu2: mu2, R, g.s_null, 1)
    with pytest.raises(gm.InputError, match="dtype=object"):
        g.ti2(np.zeros(4), R[0], 1, 1)
