"""The values that another program claims: their numbers, and their names, of which some only a comparison knows."""

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from golem_mp.comparison.reference import Entry
from golem_mp.errors import InputError, quote
from golem_mp.formats.csv.cells import is_failed_number, with_exponent_letter
from golem_mp.formats.csv.reader import Rows
from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.reading.numbers import Reading, read_integer, read_list, read_number
from golem_mp.precision.exact import Exact, exact_complex

LEFT_OUT = "-"
"""In the place of the finite part, of a program that was asked only for a pole."""


@dataclass(frozen=True, slots=True)
class Claim:
    """One value as the other program gave it."""

    coefficients: dict[int, Exact]
    """By power of ε: those that are given, and finite."""
    written: int = 0
    """The most significant digits that any of them is written with."""
    stated: int | None = None
    scale: Exact | None = None
    failure: str | None = None
    """What stands in the place of a number, such as NaN."""
    error: str | None = None
    """The program's reason for giving no value."""
    uv_pole: Exact | None = None


def read_claim(entry: Mapping[str, Any], record: Mapping[str, Any], last: int = 0) -> Claim:
    """The coefficients through ε^last. A short `laurent` ends at ε⁰, and `null` is one that is not given."""
    orders = range(-2, max(last, read_integer(record.get("order") or 0, "order")) + 1)
    laurent = entry.get("laurent")
    if laurent is None:
        if entry.get("error") is None:
            raise InputError('it has no "laurent", so there is nothing to compare (eval computes a request)')
        return Claim({}, error=str(entry["error"]))
    laurent = laurent if isinstance(laurent, list) else [laurent]
    is_one_pair = len(laurent) == 2 and not any(isinstance(term, list | None) for term in laurent)
    if orders[-1] and len(laurent) != len(orders):
        raise InputError(f"laurent must list [re, im] of eps^-2 to eps^{orders[-1]}, but has {len(laurent)} entries")
    if len(laurent) > len(orders):
        raise InputError(f'laurent = {quote(laurent)} goes beyond eps^0: give the record an "order", or use --order')
    terms: dict[Any, Any] = {n: term for n, term in zip(orders[::-1], laurent[::-1], strict=False) if n <= last}
    if is_one_pair or all(term in (None, LEFT_OUT) for term in terms.values()):
        raise InputError(f"laurent = {quote(laurent)} must list [re, im] of eps^-2, eps^-1 and eps^0, or of the last")
    coefficients: dict[Any, Exact] = {}
    # A CSV file may have columns for the poles alone.
    written, failure = 0, "null" if terms[0] is None and not isinstance(record, Rows) else None
    for order, term in (dict(sorted(terms.items())) | {"uv_pole": entry.get("uv_pole")}).items():
        where = f"the coefficient of eps^{order}" if order in orders else order
        if term is None or term == LEFT_OUT:
            continue
        if isinstance(term, list) and len(term) != 2:
            raise InputError(f"{where} must be [re, im], not {quote(term)}")
        parts = [_part(part, where) for part in (term if isinstance(term, list) else [term])]
        numbers = [part for part in parts if isinstance(part, Reading)]
        if len(numbers) < len(parts):
            failure = next(part for part in parts if isinstance(part, str))
            continue
        if len(numbers) == 2 and any(number.value.imag for number in numbers):
            raise InputError(f"{where} = {quote(term)} has a complex number as a part")
        coefficients[order] = exact_complex(*(n.value for n in numbers)) if len(numbers) == 2 else numbers[0].value
        written = max(written, *(number.significant for number in numbers))
    stated = record.get("digits") if entry.get("digits") is None else entry["digits"]
    stated = None if stated is None else read_integer(stated, "digits")
    uv_pole = coefficients.pop("uv_pole", None)
    return Claim(coefficients, written, stated, _scale(entry.get("scale")), failure, uv_pole=uv_pole)


def read_amplitude(entry: dict[str, Any], record: dict[str, Any], last: int) -> dict[str, Claim]:
    """Its "laurent", its "modulus", or both."""
    claims = {}
    if entry.get("laurent") is not None or entry.get("error") is not None:
        claims["laurent"] = read_claim(entry, record, last)
    if entry.get("modulus") is not None:
        claims["modulus"] = read_claim(entry | {"laurent": [entry["modulus"]]}, record | {"order": 0})
    if not claims:
        raise InputError('it has neither "laurent" nor "modulus", so there is nothing to compare')
    return claims


def _part(given: object, where: str) -> Reading | str:
    """A number, or what the program printed instead. JSON libraries write NaN as null."""
    if given is None:
        return "null"
    if isinstance(given, str):
        return given.strip()[:20] if is_failed_number(given) else read_number(with_exponent_letter(given), where)
    if isinstance(given, float) and is_failed_number(repr(given)):
        return repr(given)
    return read_number(given, where)


def _scale(given: object) -> Exact | None:
    scale = None if given is None else read_number(given, "scale").value
    if scale is not None and (scale.imag or scale < 0):
        raise InputError(f"scale = {quote(given)} must be real and positive")
    return scale or None


def tidy_name(entry: Entry) -> str:
    return str(entry.get("name")).upper().replace(" ", "")


def is_foreign(entry: object) -> bool:
    """B6,2 …, or E and F of a rank above their legs, which our basis lacks, and only the tensor gives a meaning."""
    return isinstance(entry, dict) and bool(re.fullmatch(r"E[0-9]{6,}|F[0-9]{7,}|[B-D]6,[0-9]", tidy_name(entry)))


def is_many_leg_coefficient(entry: Entry) -> bool:
    """E1, F002 …, for which each library has a basis of its own."""
    return bool(re.fullmatch(r"[EF](?!0$)[0-9]+", tidy_name(entry)))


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
