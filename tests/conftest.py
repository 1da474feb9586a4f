import itertools
from collections import defaultdict

import mpmath
import pytest
from hypothesis import HealthCheck, settings

from golem_mp.api import batched_requests
from golem_mp.precision.backends.registry import NAMES, make_backend
from golem_mp.precision.tracked import Arithmetic

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", parent=settings.get_profile("seeded"), derandomize=False, max_examples=600)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def room_for_comparisons():
    with mpmath.workdps(80):
        yield


@pytest.fixture(autouse=True)
def no_habits():
    """Whether a Loop runs on a tape must not depend on the tests before."""
    batched_requests._habit.cache_clear()


@pytest.fixture(params=NAMES)
def backend(request):
    return request.param


@pytest.fixture
def arithmetic(backend):
    """Each backend in turn, active; the software ones with 50 digits."""
    instance = make_backend(backend, 170)
    with instance.active():
        yield Arithmetic(instance)


def pytest_addoption(parser):
    parser.addoption("--one-in", type=int, default=1, help="run one in so many tests of each file, and all of SymPy's")


def pytest_collection_modifyitems(config, items):
    step, seen = config.getoption("--one-in"), defaultdict(itertools.count)
    items[:] = [item for item in items if next(seen[item.path]) % step == 0 or "sympy" in item.nodeid.lower()]
