"""The `golem-mp` command. No physics. This module imports next to nothing, so that Ctrl-C is caught from the start."""

import os
import sys
from collections.abc import Sequence

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    try:
        import gc
        import signal
        from contextlib import ExitStack, suppress

        with ExitStack() as start_up:
            # Nothing is open yet, and an import can swallow a KeyboardInterrupt or turn it into another error.
            if arguments is None and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                with suppress(ValueError):  # only the main thread gets signals
                    usual = signal.signal(signal.SIGINT, lambda *_: os._exit(_interrupted()))
                    start_up.callback(signal.signal, signal.SIGINT, usual)
            if arguments is None:  # what is imported lives to the end, so looking for garbage in it only costs time
                gc.disable()
                start_up.callback(gc.enable)
                start_up.callback(gc.freeze)
            from golem_mp.cli import commands

            options = commands.parsed(arguments)
        return commands.exit_status(options)
    except KeyboardInterrupt:
        return _interrupted()


def _interrupted() -> int:
    print("golem-mp: interrupted", file=sys.stderr, flush=True)
    return _INTERRUPTED
