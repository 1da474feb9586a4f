from contextlib import suppress

import pytest

import golem_mp.compat.golem95 as g


@pytest.fixture(autouse=True)
def fresh_golem95():
    yield
    with suppress(g.CallOrderError):
        g.exitgolem95()
    g.parametre.reset()
