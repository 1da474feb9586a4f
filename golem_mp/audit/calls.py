"""Recorded calls, as arrays, and the names of what they return."""

from dataclasses import dataclass, fields
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from golem_mp import limits
from golem_mp.reduction.quantities import coefficient_names

LIBRARIES = {"looptools": "LoopTools", "collier": "COLLIER"}
SETTINGS = {
    "looptools": ("mudim", "delta", "lambda", "uvdiv", "minmass", "diffeps", "zeroeps"),
    "collier": ("muIR2", "muUV2", "DeltaUV", "DeltaIR1", "DeltaIR2", "has_small_mass", "IRrational"),
}
"""What the recorder notes at each call. The first is the μ² at which we compute."""


@cache
def table_names(library: str, legs: int, is_derivative: bool = False) -> tuple[str, ...]:
    """The coefficients in the order in which the library stores them, as far as they are judged."""
    highest = 0 if legs > 4 else limits.RANK if library == "collier" else (2, 3, 4, 5)[legs - 1]
    names = tuple(name for rank in range(highest + 1) for name in sorted(coefficient_names(legs, rank)))
    if library == "looptools" and legs == 2:
        return names + tuple(f"D{name}" for name in names[:5])
    return tuple(f"D{name}" for name in names) if is_derivative else names


def rank_of(name: str) -> int:
    indices = name.lstrip("ABCDEF")
    return 0 if indices == "0" else len(indices)


class CallSite(NamedTuple):
    """The calls of one function at one place in the program."""

    library: str
    function: str
    legs: int
    names: tuple[str, ...]
    """The coefficients that it returns; none if it is only counted."""
    orders: tuple[int, ...]
    """The powers of ε that it returns of each."""
    is_partial: bool
    """Whether it returns more than is judged."""
    place: str

    @property
    def title(self) -> str:
        """As the program spells it, such as `D0i(dd1111)`."""
        if self.function.removesuffix("C").endswith("0i") and self.names:
            kind = self.names[0].rstrip("0123456789").lower()
            return f"{self.function}({kind}{kind[-1]}{self.names[0][len(kind) :]})"
        return self.function


@dataclass(frozen=True, slots=True)
class Calls:
    """Calls of one library with equally many legs and results. The first axis runs over them."""

    sites: NDArray[np.intp]
    """Their numbers in the list of all sites."""
    settings: NDArray[np.float64]
    arguments: NDArray[np.complex128]
    """The invariants and then the squared masses."""
    results: NDArray[np.complex128]
    """By name and by order."""

    def __len__(self) -> int:
        return len(self.sites)

    def __getitem__(self, rows: NDArray[np.intp | np.bool_]) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))


class CallKind(NamedTuple):
    """What the calls in one array share. Single coefficients of one rank go together, since they share their work."""

    library: str
    legs: int
    table: tuple[str, ...]
    """The names, if there are several."""
    rank: int
    is_derivative: bool
    orders: tuple[int, ...]

    @staticmethod
    def of(site: CallSite) -> "CallKind":
        table = site.names if len(site.names) > 1 else ()
        return CallKind(site.library, site.legs, table, rank_of(site.names[-1]), site.names[0][:2] == "DB", site.orders)
