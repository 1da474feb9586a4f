"""The errors and warnings that golem_mp raises."""

import reprlib
from collections.abc import Iterator
from contextlib import contextmanager


class GolemError(Exception):
    """Base class of every error that golem_mp raises on purpose."""


class InputError(GolemError, ValueError):
    """The kinematics or the request are malformed, or past a limit."""


class SingularError(GolemError, ArithmeticError):
    """The value does not exist at this point.

    Attributes:
        propagators: The labels of the propagators that cause it, counted from 1.
    """

    def __init__(self, message: str, propagators: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.propagators = propagators


class UnavailableError(GolemError, NotImplementedError):
    """The value exists, but needs something that golem_mp does not compute."""


class GolemWarning(UserWarning):
    """Base class of golem_mp's warnings."""


class KinematicsWarning(GolemWarning):
    """Rounded input was moved, or looks as if it was meant to be somewhere else."""


class PrecisionWarning(GolemWarning):
    """A value has fewer good digits than were asked for."""


def quote(received: object) -> str:
    """What the user gave, short enough for a one-line message."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 60
    shortener.maxlevel = 2
    try:
        return " ".join(shortener.repr(received).splitlines())
    except ValueError:  # Python refuses to print integers of thousands of digits
        return "a huge integer"


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the place in front of the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def ending(status: int) -> str:
    """How another program has ended, for a message."""
    import signal

    return f"was ended by signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exited with {status}"
