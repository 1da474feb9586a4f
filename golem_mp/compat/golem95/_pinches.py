"""Sets of propagators, as lists of labels or as bit masks."""

from collections.abc import Sequence, Set
from typing import Any

import numpy as np

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.kinematics.reading.numbers import read_integer, read_list

s_null: tuple[int, ...] = ()
b_null = 0


def packb(labels: Sequence[int]) -> int:
    """The mask Σ 2^label."""
    members = _listed(labels, "labels")
    if len(set(members)) < len(members) or not all(1 <= label <= limits.LEGS for label in members):
        raise InputError(f"packb takes different labels, counted from 1, not {quote(labels)}")
    return sum(1 << label for label in members)


def unpacked(given: Any, legs: int, where: str) -> list[int]:
    """The labels of a list or of a mask."""
    if not isinstance(given, int | np.integer):
        return _listed(given, where)
    mask = read_integer(given, where)
    if mask % 2 or not 0 <= mask < 2 ** (legs + 1):
        raise InputError(
            f"{where} = {mask} is not a mask of the labels 1 to {legs}: write a list such as [1, 3], or packb([1, 3])"
        )
    return [label for label in range(1, legs + 1) if mask >> label & 1]


def _listed(given: Any, where: str) -> list[int]:
    entries = read_list(list(given) if isinstance(given, Set) else given, where)
    return [read_integer(label, f"each of {where}") for label in entries]
