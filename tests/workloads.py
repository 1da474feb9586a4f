"""Tasks for the tests of parallel runs, in a module that workers can import, and helpers for those tests."""

import multiprocessing
import os
import signal
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import mpmath
import pytest

import golem_mp as gm

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")
linux = pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds the workers in /proc")


class AwkwardError(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


def square(n):
    """Strings name ways to fail, and a path is a task that kills the first worker that takes it."""
    if n == "fatal" or (isinstance(n, Path) and not n.exists()):
        if isinstance(n, Path):
            n.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    if n == "awkward":
        raise AwkwardError(1, 2)
    if n == "noisy":
        print("noise")
    return 0 if n == "noisy" or isinstance(n, Path) else n * n


def long_answer(mark):
    """The first worker that takes this task dies just after it has begun to write the answer."""

    def die_after_a_write(frame, event, function):
        if event == "c_return" and function.__name__ == "write":
            os.kill(os.getpid(), signal.SIGKILL)

    if not mark.exists():
        mark.touch()
        sys.setprofile(die_after_a_write)
    return bytes(100_000)


def everything(loop):
    """Values of each kind."""
    scalar = loop.integral(digits=40)
    values = [scalar, scalar * gm.eps, loop.form_factor("B3,2"), loop.form_factor("B3,2", part="rational")]
    values += [loop.coefficient("C00", convention="collier"), loop.integral(dim=6, method="quadrature")]
    return values + [loop.integral(backend=name) for name in ("float64", "longdouble", "mpmath")]


def stable_bubble(digits):
    return gm.stable(lambda digits: gm.Loop.from_invariants([-mpmath.sqrt(2)]).integral(digits=digits), digits)


def deadly_bubble(s):
    if s == 3 and multiprocessing.parent_process():
        square("fatal")
    return gm.Loop.from_invariants([s])


def until(condition):
    for _ in range(24_000):
        if result := condition():
            return result
        time.sleep(0.005)
    raise AssertionError("it never happened")


def children(pid):
    def parent(status):
        try:
            return int(status.read_text().rpartition(")")[2].split()[1])
        except OSError:
            return None

    return [int(status.parent.name) for status in Path("/proc").glob("[0-9]*/stat") if parent(status) == pid]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@contextmanager
def local_cluster(folder):
    """Real Dask workers in processes of their own, on loopback."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 0},
        local_directory=str(folder),
        silence_logs=100,
    ) as cluster:
        yield cluster
