"""The names of values: those that only a comparison knows, and the groups of its summary."""

import copy
import re
from collections.abc import Mapping
from typing import Any

from golem_mp.comparison.reference import Entry
from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.reading.numbers import read_integer, read_list


def tidy_name(entry: Entry) -> str:
    return str(entry.get("name")).upper().replace(" ", "")


def is_foreign(entry: object) -> bool:
    """E1, F002 …, or B6,2 …, which Golem95's basis lacks, and only the tensor gives a meaning."""
    return isinstance(entry, dict) and bool(re.fullmatch(r"[EF](?!0$)[0-9]+|[B-D]6,[0-9]", tidy_name(entry)))


def as_request(record: Any, overrides: Mapping[str, Any]) -> Any:
    """With a stand-in for each name that only `compare` knows, which keeps the values' numbers in messages."""
    if not isinstance(record, dict):
        return record
    request = copy.copy(record)
    if overrides.keys() & {"order", "epsilon"}:  # either one takes the place of both
        request.pop("order", None)
        request.pop("epsilon", None)
    request.update(overrides)
    if isinstance(record.get("values"), list):
        request["values"] = [_stand_in(entry) if is_foreign(entry) else entry for entry in record["values"]]
    return request


def foreign_keys(entry: Entry) -> dict[str, Any]:
    labels = [read_integer(label, "each of labels") for label in read_list(entry.get("labels", []), "labels")]
    return {"name": entry["name"], "labels": labels}


def _stand_in(entry: dict[str, Any]) -> dict[str, Any]:
    """The scalar of the same propagators."""
    scalar = copy.copy(entry)
    scalar.update(name="I", labels=[])
    return scalar


def group_of(entry: Entry, face: Face) -> tuple[str, int]:
    """A value's name without its indices, and its rank."""
    name = tidy_name(entry)
    rational = " rational" if entry.get("part") == "rational" else ""
    if name in ("I", "T"):
        dimension = f"^{entry['dim']}" if entry.get("dim", 4) != 4 else ""
        return f"{name}{len(face)}{dimension}{rational}", len(entry.get("labels") or entry.get("indices", []))
    if "," in name:
        return name + rational, int(name.partition(",")[2])
    letters = name.rstrip("0123456789")
    return letters + rational, 0 if name == f"{letters}0" else len(name) - len(letters)
