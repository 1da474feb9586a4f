"""Records: read as a request for quantities at a point, and written as a result that can be fed back."""

import difflib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import mpmath
from gmpy2 import mpq

from golem_mp import limits
from golem_mp.api.value import Value, decimal_parts, exact_uv_pole, modulus_of
from golem_mp.errors import GolemError, InputError, quote
from golem_mp.formats.json_lines import KINEMATICS, AmbiguousObject, dumps
from golem_mp.kinematics.linear import Matrix
from golem_mp.kinematics.point import Point, from_invariants, from_momenta, from_offsets, from_s, invariant_pairs
from golem_mp.kinematics.reading.expressions import read_parameters
from golem_mp.kinematics.reading.near_misses import Snap
from golem_mp.kinematics.reading.numbers import BareNumber, read_integer, read_list
from golem_mp.precision.backends.registry import HARDWARE
from golem_mp.precision.binary import BITS_PER_DIGIT, from_mpmath
from golem_mp.precision.decimals import brief, in_full, leading_place, scientific
from golem_mp.precision.exact import Exact, exact_complex
from golem_mp.reduction import conventions, quantities
from golem_mp.reduction.conventions import convention_named
from golem_mp.reduction.quantities import MODIFIERS, Quantity
from golem_mp.reduction.rules import Expansion
from golem_mp.reduction.tensor_quantities import tensor_component
from golem_mp.stability.request import Precision, read_expansion

FREE_TEXT = ("id", "tags", "source")
_FREE_KEYS = frozenset(FREE_TEXT)
_VALUE_RESULTS = ("laurent", "uv_pole", "radius", "digits", "scale", "error", "report", "fit")
LEG_KEYS = ("leg_masses2", "incoming")
"""What a record can say about its momenta, so that nothing is guessed."""
_SETTINGS = ("exact", "order", "epsilon", "convention")
POINT_KEYS = (*FREE_TEXT, *KINEMATICS, "masses2", "mass", *LEG_KEYS, "mu2", "parameters", "path", *_SETTINGS)
_RECORD_KEYS = (*POINT_KEYS, "values", "amplitudes", "digits", "notes", "distance", "working_digits")
_VALUE_KEYS = ("name", "labels", "pinch", "dim", "indices", "shifts", "part", *MODIFIERS, *FREE_TEXT, *_VALUE_RESULTS)
_AMPLITUDE_KEYS = ("legs", *FREE_TEXT, "modulus", *_VALUE_RESULTS)
_DEEPEST_TEXT = 20
_EXTRA_DIGITS = 2
"""Written beyond those claimed, so that the rounding to decimals does not eat the last."""


@dataclass(frozen=True, slots=True)
class Asked:
    """A checked record, of a point or of an expression, with what it says of its digits, normalisation and orders."""

    record: Mapping[str, Any]
    stated_digits: int
    """The most digits that the record or any of its values states; 0 if none does."""
    convention: str | None
    """The one that the record names."""

    @property
    def expansion(self) -> Expansion:
        """The record's `order` or `epsilon`."""
        return read_expansion(self.record.get("order"), self.record.get("epsilon"))


@dataclass(frozen=True, slots=True)
class Request(Asked):
    """The record of a point. `entries` are its values without their results, one for each of `wanted`."""

    point: Point
    entries: list[dict[str, Any]]
    wanted: list[Quantity]


def read_request(record: object, *, exact: bool = False, snap: Snap = False) -> Request:
    """Check a decoded record in full, before anything is computed."""
    record = checked_record(record)
    read_expansion(record.get("order"), record.get("epsilon"))
    return read_values(record, _point(record, exact, snap))


def read_values(record: Mapping[str, Any], kinematics: Point) -> Request:
    """What a record asks of a point."""
    stated = digits_stated_in(record)
    convention = convention_named(record["convention"]) if "convention" in record else None
    of_amplitudes = values_key(record) == "amplitudes"
    if not of_amplitudes and record.get("values") is None:
        everything = list(quantities.all_form_factors(len(kinematics.s)))
        named = [{"name": name, "labels": list(labels)} for name, labels, _ in everything]
        return Request(record, stated, convention, kinematics, named, [quantity for *_, quantity in everything])

    if of_amplitudes:
        noun, example, given = "amplitude", '{"legs": "++--"}', read_list(record["amplitudes"], "amplitudes")
    else:
        noun, example, given = "value", '{"name": "A4,0"}', read_list(record["values"], "values", limits.VALUES)
    entries, wanted, modifiers = [], [], {}
    for n, entry in enumerate(given, start=1):
        try:
            if not isinstance(entry, dict):
                raise InputError(f"it must be an object like {example}, not {quote(entry)}")
            if of_amplitudes:
                written, quantity = _amplitude(entry, kinematics)
            elif spelling := _plain_spelling(entry):
                written, quantity = _plain_value(len(kinematics.s), *spelling)
            else:
                check_keys(entry, _VALUE_KEYS)
                written = _tidied(entry)
                quantity = _quantity(written, len(kinematics.s), kinematics.offsets)
                if asked := {key: written[key] for key in MODIFIERS if written.get(key) is not None}:
                    from golem_mp.reduction.modifiers import Modifiers

                    if repr(asked) not in modifiers:
                        modifiers[repr(asked)] = Modifiers(asked, kinematics, record)
                    quantity = modifiers[repr(asked)].applied(quantity)
            if "digits" in entry:
                stated = max(stated, digits_stated_in(entry))
        except InputError as error:
            raise InputError(f"{noun} {n}: {error}") from None
        entries.append(written)
        wanted.append(quantity)
    return Request(record, stated, convention, kinematics, entries, wanted)


def values_key(record: Mapping[str, Any]) -> str:
    """Where a record lists what it asks for."""
    return "amplitudes" if "amplitudes" in record and record.get("values") is None else "values"


def _amplitude(entry: dict[str, Any], kinematics: Point) -> tuple[dict[str, Any], Quantity]:
    from golem_mp.reduction.fermion_loop import amplitude_of

    check_keys(entry, _AMPLITUDE_KEYS)
    if not isinstance(entry.get("legs"), str):
        raise InputError('it needs its legs as a string, such as "++--" or "++s"')
    written = {key: entry[key] for key in ("legs", *FREE_TEXT) if key in entry}
    return written, amplitude_of(kinematics, list("".join(entry["legs"].split())))


def _plain_spelling(entry: dict[str, Any]) -> tuple[Any, ...] | None:
    """The name and the labels of a form factor that has nothing else. Each record of a file asks for the same."""
    if type(entry) is not dict or len(entry) != 2 or type(labels := entry.get("labels")) is not list:
        return None
    spelling = entry.get("name"), *labels
    return spelling if set(map(type, spelling)) <= {str, int, BareNumber} and "," in str(spelling[0]) else None


@lru_cache(maxsize=2048)
def _plain_value(legs: int, name: str, *labels: str) -> tuple[dict[str, Any], Quantity]:
    written = _tidied({"name": name, "labels": labels})
    return written, _quantity(written, legs, None)


def checked_record(record: object) -> dict[str, Any]:
    """A record whose keys are known, with one kind of kinematics."""
    if not isinstance(record, dict):
        raise InputError(f"a record must be a JSON object {{...}}, not {quote(record)}")
    check_keys(record, _RECORD_KEYS)
    kinds = [key for key in KINEMATICS if key in record]
    if len(kinds) != 1:
        found = f"it has {' and '.join(kinds)}" if kinds else "it has none (a tadpole has empty invariants)"
        raise InputError(f"a record needs exactly one of {', '.join(KINEMATICS)}; {found}")
    for key in record.keys() & {"amplitudes", "mass"}:
        if kinds != ["momenta"] or record.get("masses2") is not None:
            raise InputError(f"{key} goes with momenta and one mass, not with masses2, s, invariants or offsets")
    if "amplitudes" in record and record.get("values"):
        raise InputError("a record asks for values or for amplitudes, not for both")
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


def check_keys(given: Mapping[str, object], known: tuple[str, ...]) -> None:
    if isinstance(given, AmbiguousObject):
        raise InputError(f"the key {quote(given.repeated)} is given twice")
    for key in given:
        if key not in known:
            close = partial(difflib.get_close_matches, key.strip().lower()[:40], known)
            similar = " or ".join(map(repr, sorted(close(n=2, cutoff=0.8) or close(n=1), key=known.index)))
            hint = f"did you mean {similar}?" if similar else f"the keys are {', '.join(known)}"
            raise InputError(f"unknown key {quote(key)}: {hint}")
        if key in FREE_TEXT and _is_deeper(given[key], _DEEPEST_TEXT):
            raise InputError(f"{key} is nested too deeply")


def _is_deeper(item: object, levels: int) -> bool:
    inner = item.values() if isinstance(item, dict) else item if isinstance(item, list) else ()
    return any(not levels or _is_deeper(part, levels - 1) for part in inner)


def digits_stated_in(given: Mapping[str, object]) -> int:
    digits = 0 if given.get("digits") is None else read_integer(given["digits"], "digits")
    if not 0 <= digits <= limits.DIGITS:
        raise InputError(f"digits = {digits:,} must lie between 0 and the limit of {limits.DIGITS:,}")
    return digits


def _point(record: Mapping[str, Any], exact: bool, snap: Snap) -> Point:
    exact = exact or record.get("exact", False)
    if record.get("path") is not None:
        from golem_mp.kinematics.parametric_point import point_along

        return point_along(record, exact)
    options = {"mu2": record.get("mu2", 1), "exact": exact}
    if record.get("parameters") is not None:
        options["parameters"] = read_parameters(record["parameters"])
    masses2, snap = record.get("masses2"), False if exact else snap
    if "s" in record:
        return from_s(record["s"], snap=snap, **options)
    if "invariants" in record:
        return from_invariants(record["invariants"], masses2, snap=snap, **options)
    options |= {key: record.get(key) for key in LEG_KEYS}
    if "amplitudes" in record or "mass" in record:
        from golem_mp.kinematics.orderings import loop_masses

        mass = 0 if record.get("mass") is None else record["mass"]
        masses2 = loop_masses(record["momenta"], mass, options.get("parameters"))
    if "momenta" in record:
        return from_momenta(record["momenta"], masses2, **options)
    return from_offsets(record["offsets"], masses2, **options)


def _tidied(entry: Mapping[str, Any]) -> dict[str, Any]:
    """A value without its results, in the usual order of keys, and with its whole numbers as integers."""
    tidy = {key: entry[key] for key in _VALUE_KEYS if key in entry and key not in _VALUE_RESULTS}
    for key in tidy.keys() & {"labels", "pinch", "indices", "shifts", "powers", "cut"}:
        tidy[key] = [read_integer(item, f"each of {key}") for item in read_list(tidy[key], key)]
    if "derivative" in tidy:
        variables = tidy["derivative"]
        variables = [variables] if type(variables) is str else read_list(variables, "derivative")
        tidy["derivative"] = list(map(_tidied_variable, variables))
    if "dim" in tidy:
        tidy["dim"] = read_integer(tidy["dim"], "dim")
    return tidy


def _tidied_variable(given: object) -> object:
    """A parameter's name, the label of a squared mass, or the two labels of an invariant."""
    if isinstance(given, list | tuple):
        return [read_integer(label, "each label in derivative") for label in given]
    is_name = isinstance(given, str) and given.strip().isidentifier()
    return given if is_name else read_integer(given, "an entry of derivative that is no name")


def _quantity(entry: Mapping[str, Any], legs: int, offsets: Matrix | None) -> Quantity:
    if not isinstance(entry.get("name"), str):
        raise InputError('it needs a name, such as "A4,0" or "I"')
    name = entry["name"].strip().upper()
    labels, pinch = entry.get("labels", []), entry.get("pinch", [])
    quantity: Quantity
    if name == "I":
        quantity = quantities.integral(legs, entry.get("dim", 4), labels, pinch)
        used = ["labels", "pinch", "dim"]
    elif name == "T":
        quantity = tensor_component(legs, entry.get("indices", []), pinch, entry.get("shifts")).at(offsets)
        used = ["indices", "shifts", "pinch"]
    elif quantities.is_coefficient_name(name):
        quantity, used = quantities.passarino_veltman(legs, name), []
    else:
        quantity, used = quantities.form_factor(legs, entry["name"], labels, pinch), ["labels", "pinch"]
    for key, default in (("labels", []), ("pinch", []), ("indices", []), ("shifts", []), ("dim", 4)):
        if key not in used and entry.get(key, default) != default:
            raise InputError(f"{key} does not go with the name {name}")
    return quantities.part_of(quantity, entry.get("part", "total"))


def claimed_digits(value: Value, precision: Precision) -> int:
    """The digits that are written out: all good ones of a hardware type, and otherwise those asked for."""
    held = math.floor(HARDWARE[precision.backend].bits / BITS_PER_DIGIT) if precision.backend in HARDWARE else 0
    return min(value.digits, max(precision.digits, held))


def uv_pole_parts(value: Value, digits: int) -> tuple[str, str]:
    if not (pole := exact_uv_pole(value)):
        return "0", "0"
    place = leading_place(max(abs(pole.real), abs(pole.imag))) - digits + 1
    return scientific(pole.real, place), scientific(pole.imag, place)


def written_radius(value: Value, parts: Sequence[tuple[str, str]]) -> str:
    """The radius round the coefficients as they are written, rounded up."""
    held = map(from_mpmath, value)
    written = (exact_complex(mpq(real), mpq(imag)) for real, imag in parts)
    moves = (abs((a - b).real) + abs((a - b).imag) for a, b in zip(held, written, strict=True))
    radius = max(moves) + from_mpmath(value.radius) if mpmath.isfinite(value.radius) else None
    return "inf" if radius is None else brief(radius * mpq(11, 10))


def result_line(record: dict[str, Any]) -> str:
    """A `result_object` as one line of JSON."""
    if "amplitudes" in record or not all(map(_FREE_KEYS.isdisjoint, record["values"])):
        return dumps(record)
    # Only free text can hold numbers that must go out as they came, and the library is far quicker over the rest.
    head = dumps({key: entry for key, entry in record.items() if key != "values"})
    return f'{head.removesuffix("}")}, "values": {json.dumps(record["values"], check_circular=False)}}}'


def result_object(
    request: Request,
    results: Sequence[Value | GolemError],
    notes: Sequence[str],
    precision: Precision,
    with_report: bool,
) -> dict[str, Any]:
    record = {key: request.record[key] for key in POINT_KEYS if key in request.record}
    point = request.point
    # The record must describe the point that was evaluated, without the flags of this run.
    if "convention" in record or precision.convention != conventions.DEFAULT:
        record["convention"] = precision.convention
    if "order" in record or precision.order:
        record["order"] = precision.order
    if precision.epsilon is None:
        record.pop("epsilon", None)
    elif precision.epsilon != request.expansion.epsilon:
        record["epsilon"] = str(precision.epsilon)
    if point.is_literal:
        record["exact"] = True
    if point.is_snapped:
        record |= _snapped(point, record)
    if notes:
        record["notes"] = list(notes)
    key = values_key(request.record)
    fields = _fields if key == "values" else _amplitude_fields
    record[key] = [
        entry | ({"error": str(result)} if isinstance(result, GolemError) else fields(result, precision, with_report))
        for entry, result in zip(request.entries, results, strict=True)
    ]
    return record


def _snapped(point: Point, record: Mapping[str, Any]) -> dict[str, Any]:
    def spelled(i: int, j: int, rational: Exact) -> str:
        # A singularity that rounded numbers were snapped onto may lie at an irrational S_ij.
        root = point.irrational.rows[i][j].irrational if point.irrational else None
        return f"{root}+({rational - point.s[i][j]})" if root else in_full(rational)

    if "s" in record:
        return {"s": [[spelled(i, j, entry) for j, entry in enumerate(row)] for i, row in enumerate(point.s)]}
    moved = {"invariants": [spelled(i, j, point.invariant(i, j)) for i, j in invariant_pairs(len(point.s))]}
    return moved | ({} if record.get("masses2") is None else {"masses2": list(map(in_full, point.masses2))})


def written_modulus(value: Value, digits: int) -> str:
    return decimal_parts(modulus_of(value), digits)[-1][0]


def _amplitude_fields(value: Value, precision: Precision, with_report: bool) -> dict[str, Any]:
    fields = _fields(value, precision, with_report, with_uv_pole=False)
    if with_report and value.report:
        fields["report"]["cancellation"] = value.report.notes[-1]
    return {"laurent": None, "modulus": written_modulus(value, fields["digits"] + _EXTRA_DIGITS)} | fields


def _fields(value: Value, precision: Precision, with_report: bool, with_uv_pole: bool = True) -> dict[str, Any]:
    written = digits = claimed_digits(value, precision)
    if not precision.escalate and value.report:  # the wrong digits are what the user came to see
        written = math.floor(value.report.attempts[-1].bits / BITS_PER_DIGIT)
    fields: dict[str, Any] = {"laurent": decimal_parts(value, written + _EXTRA_DIGITS), "digits": digits}
    if with_uv_pole and precision.epsilon is None:
        fields["uv_pole"] = uv_pole_parts(value, written + _EXTRA_DIGITS)
    if precision.prove and value.radius is not None:
        fields["radius"] = written_radius(value, fields["laurent"])
    if value.scale is not None:
        fields["scale"] = mpmath.nstr(value.scale, 3)
    if with_report and (report := value.report):
        fields["report"] = {
            "method": report.method,
            "attempts": [
                {"backend": a.backend, "bits": a.bits, "digits": a.digits, "method": a.method} for a in report.attempts
            ],
            "reason": report.reason,
        }
    return fields
