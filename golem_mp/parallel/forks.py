"""A worker that is a copy of this process, and so need not spend half a second on imports."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import NoReturn

CAN_FORK = sys.platform == "linux"


class Fork:
    """Runs `program` with pipes for standard input and output, in a session of its own, as a `Popen` would."""

    def __init__(self, program: Callable[[], None]) -> None:
        (its_input, our_input), (our_output, its_output) = os.pipe(), os.pipe()
        # Ctrl-C must not reach the copy while it still has the parent's code to return to.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            with warnings.catch_warnings():
                # The warning is about other threads' locks. Only the status line has one, on the streams left behind.
                warnings.simplefilter("ignore", DeprecationWarning)
                self._id = os.fork()
            if not self._id:
                _become(program, its_input, its_output)
        finally:
            os.close(its_input)
            os.close(its_output)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self.stdin, self.stdout = os.fdopen(our_input, "wb"), os.fdopen(our_output, "rb")

    def kill(self) -> None:
        os.kill(self._id, signal.SIGKILL)

    def wait(self) -> None:
        os.waitpid(self._id, 0)


def _become(program: Callable[[], None], reader: int, writer: int) -> NoReturn:
    try:
        os.setsid()
        # What the parent had open is closed, since it holds locks and other workers' pipes. The objects for those
        # files stay alive, or they would flush and close whatever has their numbers next.
        gc.freeze()
        _inherited = sys.stdout, sys.stderr
        os.dup2(reader, 0)
        os.dup2(writer, 1)
        os.closerange(3, max(map(int, os.listdir("/proc/self/fd"))) + 1)
        sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)
        program()
    finally:
        os._exit(1)
