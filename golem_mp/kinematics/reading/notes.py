"""What the reader of a point tells the user."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Note:
    """Something that was done to the input, or that the user should know about it."""

    text: str
    is_warning: bool
