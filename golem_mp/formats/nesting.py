"""Records that are nested deeper than `pickle` and `repr` can follow."""

from typing import Any

_DEEPEST = 60
"""Whatever lies below this is either ignored or refused, with the same message."""


def pruned(record: Any) -> Any:
    """The record itself, with its lists and objects emptied from a great depth on."""
    level = [record] if isinstance(record, dict | list) else []
    for _ in range(_DEEPEST):
        inner = (item for outer in level for item in (outer.values() if isinstance(outer, dict) else outer))
        if not (level := [item for item in inner if isinstance(item, dict | list)]):
            break
    for item in level:
        item.clear()
    return record
