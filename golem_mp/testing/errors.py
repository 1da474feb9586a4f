"""The ways in which a check ends badly."""

from golem_mp.errors import GolemError
from golem_mp.families import ExactPoint


class IdentityError(GolemError, AssertionError):
    """The implementation breaks an identity, or fails where it should give a value.

    Attributes:
        identity: The identity's name.
        point: The simplest point that was found to show it.
    """

    def __init__(self, message: str, identity: str = "", point: ExactPoint | None = None) -> None:
        super().__init__(message)
        self.identity = identity
        self.point = point


class NothingCheckedError(GolemError, AssertionError):
    """The implementation served no identity, so that a pass would mean nothing."""


class CommandError(GolemError):
    """An external command could not be started, ran out of time, or did not answer in records."""


class Breakdown(Exception):
    """The implementation raised, crashed or returned something that is no value. Shrinking may tell why."""
