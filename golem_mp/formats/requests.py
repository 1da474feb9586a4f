"""A record as a request: its point, and the quantities that it asks for."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from golem_mp import limits
from golem_mp.errors import InputError, quote
from golem_mp.formats.json_lines import KINEMATICS, AmbiguousObject
from golem_mp.kinematics import point
from golem_mp.kinematics.reading.expressions import read_parameters
from golem_mp.kinematics.reading.near_misses import Snap
from golem_mp.kinematics.reading.numbers import read_integer, read_list
from golem_mp.reduction import quantities
from golem_mp.reduction.conventions import convention_named
from golem_mp.reduction.expansion import Expansion
from golem_mp.reduction.quantities import Quantity
from golem_mp.reduction.tensor_quantities import tensor_component
from golem_mp.stability.request import read_expansion

_FREE_TEXT = ("id", "tags", "source")
_VALUE_RESULTS = ("laurent", "uv_pole", "radius", "digits", "scale", "error", "report", "fit")
LEG_KEYS = ("leg_masses2", "incoming")
"""What a record can say about its momenta, so that nothing is guessed."""
_SETTINGS = ("exact", "order", "epsilon", "convention")
POINT_KEYS = (*_FREE_TEXT, *KINEMATICS, "masses2", *LEG_KEYS, "mu2", "parameters", *_SETTINGS)
_RECORD_KEYS = (*POINT_KEYS, "values", "digits", "notes", "distance", "working_digits")
_VALUE_KEYS = ("name", "labels", "pinch", "dim", "indices", "shifts", "part", *_FREE_TEXT, *_VALUE_RESULTS)
_DEEPEST_TEXT = 20


@dataclass(frozen=True, slots=True)
class Request:
    """A checked record. `entries` are its values without their results, one for each of `wanted`."""

    record: Mapping[str, Any]
    point: point.Point
    entries: list[dict[str, Any]]
    wanted: list[Quantity]
    stated_digits: int
    """The most digits that the record or any of its values states; 0 if none does."""
    convention: str | None = None
    """The one that the record names."""

    @property
    def expansion(self) -> Expansion:
        """The record's `order` or `epsilon`."""
        return read_expansion(self.record.get("order"), self.record.get("epsilon"))


def read_request(record: object, *, exact: bool = False, snap: Snap = False) -> Request:
    """Check a decoded record in full, before anything is computed."""
    record = checked_record(record)
    read_expansion(record.get("order"), record.get("epsilon"))
    return read_values(record, _point(record, exact, snap))


def read_values(record: Mapping[str, Any], kinematics: point.Point) -> Request:
    """What a record asks of a point."""
    stated = _stated_digits(record)
    convention = convention_named(record["convention"]) if "convention" in record else None
    if record.get("values") is None:
        everything = list(quantities.all_form_factors(len(kinematics.s)))
        named = [{"name": name, "labels": list(labels)} for name, labels, _ in everything]
        return Request(record, kinematics, named, [quantity for *_, quantity in everything], stated, convention)

    given = read_list(record["values"], "values", limits.VALUES)
    entries, wanted = [], []
    for n, entry in enumerate(given, start=1):
        try:
            if not isinstance(entry, dict):
                raise InputError(f'it must be an object like {{"name": "A4,0"}}, not {quote(entry)}')
            _check_keys(entry, _VALUE_KEYS)
            written = _tidied(entry)
            wanted.append(_quantity(written, kinematics))
            stated = max(stated, _stated_digits(entry))
        except InputError as error:
            raise InputError(f"value {n}: {error}") from None
        entries.append(written)
    return Request(record, kinematics, entries, wanted, stated, convention)


def checked_record(record: object) -> dict[str, Any]:
    """A record whose keys are known, with one kind of kinematics."""
    if not isinstance(record, dict):
        raise InputError(f"a record must be a JSON object {{...}}, not {quote(record)}")
    _check_keys(record, _RECORD_KEYS)
    kinds = [key for key in KINEMATICS if key in record]
    if len(kinds) != 1:
        found = f"it has {' and '.join(kinds)}" if kinds else "it has none (a tadpole has empty invariants)"
        raise InputError(f"a record needs exactly one of {', '.join(KINEMATICS)}; {found}")
    if "s" in record and record.get("masses2") is not None:
        raise InputError("masses2 does not go with s, which holds the masses already")
    for key, suited in zip(LEG_KEYS, (("momenta", "offsets"), ("momenta",)), strict=True):
        if record.get(key) is not None and kinds[0] not in suited:
            raise InputError(f"{key} goes with {' or '.join(suited)}, not with {kinds[0]}")
    if not isinstance(record.get("exact", False), bool):
        raise InputError(f"exact = {quote(record['exact'])} must be true or false")
    if isinstance(record.get("parameters"), AmbiguousObject):
        raise InputError(f"the parameter {quote(record['parameters'].repeated)} is given twice")
    return record


def _check_keys(given: Mapping[str, object], known: tuple[str, ...]) -> None:
    if isinstance(given, AmbiguousObject):
        raise InputError(f"the key {quote(given.repeated)} is given twice")
    for key in given:
        if key not in known:
            similar = difflib.get_close_matches(key.strip().lower()[:40], known, n=1)
            hint = f"did you mean {similar[0]!r}?" if similar else f"the keys are {', '.join(known)}"
            raise InputError(f"unknown key {quote(key)}: {hint}")
        if key in _FREE_TEXT and _is_deeper(given[key], _DEEPEST_TEXT):
            raise InputError(f"{key} is nested too deeply")


def _is_deeper(item: object, levels: int) -> bool:
    inner = item.values() if isinstance(item, dict) else item if isinstance(item, list) else ()
    return any(not levels or _is_deeper(part, levels - 1) for part in inner)


def _stated_digits(given: Mapping[str, object]) -> int:
    digits = 0 if given.get("digits") is None else read_integer(given["digits"], "digits")
    if not 0 <= digits <= limits.DIGITS:
        raise InputError(f"digits = {digits:,} must lie between 0 and the limit of {limits.DIGITS:,}")
    return digits


def _point(record: Mapping[str, Any], exact: bool, snap: Snap) -> point.Point:
    exact = exact or record.get("exact", False)
    options = {"mu2": record.get("mu2", 1), "exact": exact}
    if record.get("parameters") is not None:
        options["parameters"] = read_parameters(record["parameters"])
    masses2, snap = record.get("masses2"), False if exact else snap
    if "s" in record:
        return point.from_s(record["s"], snap=snap, **options)
    if "invariants" in record:
        return point.from_invariants(record["invariants"], masses2, snap=snap, **options)
    options |= {key: record.get(key) for key in LEG_KEYS}
    if "momenta" in record:
        return point.from_momenta(record["momenta"], masses2, **options)
    return point.from_offsets(record["offsets"], masses2, **options)


def _tidied(entry: Mapping[str, Any]) -> dict[str, Any]:
    """A value without its results, in the usual order of keys, and with its whole numbers as integers."""
    tidy = {key: entry[key] for key in _VALUE_KEYS if key in entry and key not in _VALUE_RESULTS}
    for key in tidy.keys() & {"labels", "pinch", "indices", "shifts"}:
        tidy[key] = [read_integer(item, f"each of {key}") for item in read_list(tidy[key], key)]
    if "dim" in tidy:
        tidy["dim"] = read_integer(tidy["dim"], "dim")
    return tidy


def _quantity(entry: Mapping[str, Any], kinematics: point.Point) -> Quantity:
    if not isinstance(entry.get("name"), str):
        raise InputError('it needs a name, such as "A4,0" or "I"')
    name, legs = entry["name"].strip().upper(), len(kinematics.s)
    labels, pinch = entry.get("labels", []), entry.get("pinch", [])
    quantity: Quantity
    if name == "I":
        quantity, used = (
            quantities.integral(legs, entry.get("dim", 4), labels, pinch),
            ["labels", "pinch", "dim"],
        )
    elif name == "T":
        quantity, used = (
            tensor_component(kinematics, entry.get("indices", []), pinch, entry.get("shifts")),
            ["indices", "shifts", "pinch"],
        )
    elif quantities.is_coefficient_name(name):
        quantity, used = quantities.passarino_veltman(legs, name), []
    else:
        quantity, used = quantities.form_factor(legs, entry["name"], labels, pinch), ["labels", "pinch"]
    for key, default in (("labels", []), ("pinch", []), ("indices", []), ("shifts", []), ("dim", 4)):
        if key not in used and entry.get(key, default) != default:
            raise InputError(f"{key} does not go with the name {name}")
    return quantities.part_of(quantity, entry.get("part", "total"))
