"""The Dask cluster behind `--scheduler`."""

import logging
import re
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from golem_mp import __version__
from golem_mp.errors import InputError, quote

_CONNECT_SECONDS = 10


@contextmanager
def cluster_at(address: str, say: Callable[[str], None]) -> Iterator[Executor]:
    """An executor on a running cluster, whose workers have this version of golem_mp."""
    # Dask would fill in what is missing from its defaults, or start a cluster.
    parts = re.fullmatch(r"(?:[a-z]+://)?[^\s/]+:([0-9]{1,5})/?", address)
    if not parts or not 0 < int(parts[1]) < 2**16:
        raise InputError(f"--scheduler needs an address like tcp://HOST:8786, not {quote(address)}")
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install golem-mp with its extra 'dask'") from None

    level = logging.root.manager.disable
    logging.disable()  # Dask's tracebacks would bury the one line that says what went wrong
    try:
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, AssertionError) as error:
            cause = "nothing answers there" if isinstance(error, OSError) else "an address is like tcp://HOST:8786"
            raise InputError(f"cannot reach the Dask scheduler {quote(address)}: {cause}") from None
        try:
            if not client.nthreads():
                say("note: the cluster has no worker yet; waiting for one")
                client.wait_for_workers(1)
            for worker, version in client.run(_version, on_error="return").items():
                if version != __version__:
                    raise InputError(f"the Dask worker {worker} has golem_mp {version}, not {__version__}")
        except ImportError:
            raise InputError(f"the Dask cluster {quote(address)} needs golem_mp {__version__} installed") from None
        else:
            yield client.get_executor(pure=False)
        finally:
            client.close()
    finally:
        logging.disable(level)


def _version() -> str:
    return __version__
