"""The values that a request asks for, as the entries of a record."""

import itertools
from collections.abc import Iterable
from typing import Any

from golem_mp.errors import InputError
from golem_mp.reduction.quantities import all_form_factors

Entry = dict[str, Any]


def form_factor_entries(legs: int, ranks: Iterable[int]) -> list[Entry]:
    named = itertools.chain.from_iterable(all_form_factors(legs, rank) for rank in ranks)
    return [{"name": name, "labels": list(labels)} for name, labels, _ in named]


def coefficient_name(legs: int, pairs: int, labels: Iterable[int]) -> str:
    """The Passarino–Veltman name of the form factor with so many g^{μν} and these labels, none of them 1."""
    return "ABCDEF"[legs - 1] + ("00" * pairs + "".join(str(label - 1) for label in sorted(labels)) or "0")


def coefficient_entries(legs: int, ranks: Iterable[int]) -> list[Entry]:
    if legs > 6:
        raise InputError(f"Passarino-Veltman names exist for up to 6 legs, not {legs}")
    return [
        {"name": coefficient_name(legs, pairs, labels)}
        for rank in ranks
        for pairs in range(rank // 2 + 1)
        for labels in itertools.combinations_with_replacement(range(2, legs + 1), rank - 2 * pairs)
    ]


def tensor_entries(_legs: int, ranks: Iterable[int]) -> list[Entry]:
    slots = (indices for rank in ranks for indices in itertools.combinations_with_replacement(range(4), rank))
    return [{"name": "T", "indices": list(indices)} for indices in slots]
