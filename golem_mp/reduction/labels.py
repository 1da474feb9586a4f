"""Labels and pinches as users give them."""

from golem_mp import limits
from golem_mp.errors import InputError
from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.reading.numbers import read_integer, read_list


def read_label(legs: int, given: object, where: str) -> int:
    """A propagator, counted from 0."""
    label = read_integer(given, f"each of {where}")
    if not 1 <= label <= legs:
        raise InputError(f"label {label} in {where} is out of range: propagators count from 1 to {legs}")
    return label - 1


def remaining(legs: int, pinch: object) -> Face:
    """The face that a pinch leaves."""
    removed = [read_label(legs, label, "pinch") for label in read_list(pinch, "pinch")]
    if len(set(removed)) < len(removed):
        raise InputError(f"pinch = {[label + 1 for label in removed]} names a propagator twice")
    if len(removed) == legs:
        raise InputError("pinch removes every propagator")
    return tuple(member for member in range(legs) if member not in removed)


def check_rank_limit(rank: int) -> None:
    if rank > limits.RANK:
        raise InputError(f"rank {rank} is past the limit of {limits.RANK}")
