"""Golem95's steering files: `param.input` and the momenta in, `.out` and `.numbers` out."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from gmpy2 import mpq

from golem_mp.api.value import Value, decimal_parts
from golem_mp.errors import InputError, located, quote
from golem_mp.formats.records import claimed_digits
from golem_mp.formats.table import listed, printable, title
from golem_mp.formats.text import read_lines
from golem_mp.kinematics import point
from golem_mp.kinematics.linear import total
from golem_mp.kinematics.point import Point
from golem_mp.kinematics.reading.numbers import read_integer, read_number
from golem_mp.kinematics.reading.rounding import Note
from golem_mp.precision.binary import from_mpmath
from golem_mp.precision.decimals import in_full, leading_place, significant
from golem_mp.precision.exact import Exact
from golem_mp.reduction import quantities
from golem_mp.reduction.quantities import Quantity
from golem_mp.stability.request import Precision

_MOST_LEGS = 6
_LONGEST_LABEL = 100
_LAYOUT = "one value a line: legs, rank, kind (optional), labels or all, momenta file, point label"
_KIND = re.compile("[A-Ga-g]")
_NUMBERS = re.compile(r"[\[({]?\s*[-+0-9][-+0-9,;\s]*[\])}]?")
_NO_LABELS = ("0", "-", "none", "", "()", "[]", "{}")
_POINT_LABEL = re.compile(r"[\w.+=@,-]+")
_MOST_OPEN_LEGS = 4
"""Up to here the momenta need not sum to zero."""
_HEADER = re.compile(r"(?:e|energy|p_?0)\W+(?:p?_?x|p_?1)\W+(?:p?_?y|p_?2)\W+(?:p?_?z|p_?3)\W*", re.I)
_WORDS = re.compile(r"""["']?(?!nan|inf)[a-z]""", re.I)
_BRACKETED = re.compile(r"\((.*)\)|\[(.*)\]|\{(.*)\}")
_POWERS = {-2: "  1/epsilon^2", -1: "+ 1/epsilon", 0: "+ 1", 1: "+ epsilon"}
_GUARD_DIGITS = 2
"""Written beyond a precision mark, so that the rounding to decimals stays inside it."""
_LEAST_POINT_DIGITS = 17
# After a digit a comment needs no space before it. In a name it does, and between quotes there is none.
_CONTENT = re.compile(r"""\s*(?P<quoted>"[^"]*"|'[^']*')?(?:(?!(?:^|(?<=\s))(?:[#!]|//)).)*""", re.S)
_COMMENT_ON_NUMBERS = re.compile(r"[-+.,;\s0-9eEdDqQ]*[0-9.,;](?=[#!])")
_SPREADSHEET_ERROR = re.compile(r"\s*(#(?:N/A|DIV/0!|NAME\?|(?:VALUE|REF|NUM|NULL)!))")


@dataclass(frozen=True, slots=True)
class Steering:
    """A checked steering file. `numerators` has the form factor of each ascending set of labels."""

    legs: int
    rank: int
    kind: str
    numerators: dict[tuple[int, ...], Quantity]
    momenta_file: Path
    point_label: str

    def out_name(self, labels: tuple[int, ...]) -> str:
        """The kind needs no mention: it follows from the rank and the number of labels."""
        return f"N{self.legs}rank{self.rank}{''.join(f'z{label}' for label in labels)}_{self.point_label}.out"

    @property
    def numbers_name(self) -> str:
        return f"N{self.legs}rank{self.rank}_{self.point_label}.numbers"

    def symbol(self, labels: tuple[int, ...]) -> str:
        return f"{self.kind.lower()}{self.legs}[{listed(labels)}]"


def read_steering(path: Path) -> Steering:
    """`param.input`: which form factors are wanted, at which momenta, under which label."""
    lines = [(number, _unquoted(text)) for number, text in itertools.islice(_content_lines(path), 7)]

    def take(what: str) -> tuple[int, str]:
        if not lines:
            raise InputError(f"{printable(path)}: it ends before the {what}; write {_LAYOUT}")
        return lines.pop(0)

    number, text = take("number of legs")
    with located_in(path, number):
        legs = read_integer(text.rstrip(",;"), "the number of legs")
        if not 1 <= legs <= _MOST_LEGS:
            raise InputError(f"the number of legs must be 1 to {_MOST_LEGS}, not {legs}")
    number, text = take("rank")
    with located_in(path, number):
        rank = read_integer(text.rstrip(",;"), "the rank")
        of_this_rank = list(quantities.all_form_factors(legs, rank))

    kind = "A"
    if lines and _KIND.fullmatch(lines[0][1]):
        number, text = take("kind")
        kind = text.upper()
    name = f"{kind}{legs},{rank}"
    numerators: dict[tuple[int, ...], Quantity] = {labels: q for each, labels, q in of_this_rank if each == name}
    if not numerators:
        kinds = ", ".join(sorted({each[0] for each, *_ in of_this_rank}))
        with located_in(path, number):
            raise InputError(f"there is no form factor {name}: {legs} legs and rank {rank} have the kinds {kinds}")

    # A form factor without labels may leave their line blank.
    if () not in numerators or len(lines) != 2 or _looks_like_labels(lines[0][1]):
        number, text = take("labels")
        with located_in(path, number):
            if (labels := _labels(text)) is not None:
                numerators = {labels: quantities.form_factor(legs, name, labels)}

    _, file_name = take("name of the momenta file")
    number, text = take("point label")
    with located_in(path, number):
        point_label = _point_label(text)
    if lines:
        with located_in(path, lines[0][0]):
            raise InputError(f"{quote(lines[0][1])} comes after the point label; write {_LAYOUT}")
    return Steering(legs, rank, kind, numerators, path.parent / file_name, point_label)


def _looks_like_labels(text: str) -> bool:
    return text.lower() in ("all", *_NO_LABELS) or _NUMBERS.fullmatch(text) is not None


def _labels(text: str) -> tuple[int, ...] | None:
    """None stands for all."""
    if not _looks_like_labels(text):
        raise InputError(f"{quote(text)} is neither a kind (A, B, C), nor labels like 1,2,2, nor all")
    if text.lower() == "all":
        return None
    words = [] if text.lower() in _NO_LABELS else re.findall(r"[-+0-9]+", text)
    return tuple(sorted(read_integer(word, "each label") for word in words))


def _point_label(text: str) -> str:
    """It goes into file names, so it holds no character that has a meaning in a path on any system."""
    if not _POINT_LABEL.fullmatch(text):
        raise InputError(
            f"the point label {quote(text)} is part of the output files' names, so it may only hold letters, digits "
            "and _ . + - = @ , (choose the folder with --output)"
        )
    if len(text.encode()) > _LONGEST_LABEL:
        raise InputError(f"the point label is longer than the limit of {_LONGEST_LABEL} bytes")
    return text


def read_momenta(path: Path, legs: int) -> list[list[str]]:
    """The first momenta, as they are spelt. The whole file is checked, since one lost line shifts all the rest."""
    kept: list[str] = []
    count = 0
    for number, line in _content_lines(path):
        if not count and _HEADER.fullmatch(line.lstrip("\"'")):
            continue
        with located_in(path, number):
            if not count and _WORDS.match(line):
                raise InputError(
                    f"{quote(line)} is neither numbers nor the header E px py pz, in this order; start a title with #"
                )
            components = _components(line)
            if len(components) == 4 and count % 4:
                raise InputError(f"momentum {count // 4 + 1} above has only {count % 4} of its 4 components")
        count += len(components)
        kept += components[: 4 * legs - len(kept)]
    with located_in(path):
        if count % 4:
            raise InputError(f"it holds {count} numbers, but each momentum has 4: E, x, y, z")
        if count < 4 * legs:
            raise InputError(f"it holds {count // 4} {'momentum' if count == 4 else 'momenta'}, but N = {legs}")
    return [kept[start : start + 4] for start in range(0, len(kept), 4)]


def _components(line: str) -> list[str]:
    text = line.rstrip(",; \t")
    if bracketed := _BRACKETED.fullmatch(text):
        text = (bracketed.group(bracketed.lastindex or 0)).strip()
    if not text:  # a spreadsheet's empty row
        return []
    # 0,5 0 0 could be four numbers or three.
    is_spaced = ";" in text or re.search(r"[^,\s]\s+[^,\s]", text)
    fields = [_unquoted(field) for field in re.split(r"\s*[,;]\s*|\s+", text)]
    if re.search("[0-9],[0-9]", text) and (is_spaced or len(fields) != 4):
        doubt = "if these are decimal commas, write points; a line holds 1 or 4 numbers, with one kind of separator"
        raise InputError(f"{quote(line)} is ambiguous: {doubt}")
    for field in fields:
        if read_number(field, "a component").value.imag:
            raise InputError(f"the component {quote(field)} is complex, but momenta must be real")
    if len(fields) not in (1, 4):
        raise InputError(f"it has {len(fields)} numbers, but a line holds one component, or all four: E, x, y, z")
    return fields


def point_of(momenta: list[list[str]], *, mu2: object = 1, exact: bool = False) -> Point:
    """Massless propagators between these legs. With few legs that miss conservation, the last closes the sum."""
    legs = len(momenta)
    if legs > _MOST_OPEN_LEGS:
        return point.from_momenta(momenta, mu2=mu2, exact=exact)
    with suppress(InputError):  # any cause but conservation comes up again below
        return point.from_momenta(momenta, mu2=mu2, exact=exact)
    others = [[read_number(component, "a component") for component in momentum] for momentum in momenta[:-1]]
    last = [-component for component in total([[entry.value for entry in momentum] for momentum in others])]
    # Spelt in decimals, the last leg counts as rounded, and can be put on shell like the others.
    is_rounded = any(entry.is_rounded for momentum in others for entry in momentum)
    closed = point.from_momenta([*momenta[:-1], list(map(in_full, last)) if is_rounded else last], mu2=mu2, exact=exact)
    note = Note(f"the momenta do not sum to zero, so leg {legs} is what conservation leaves", False)
    return replace(closed, notes=(note, *closed.notes))


def point_text(steering: Steering, momenta: Sequence[Sequence[str]], point: Point, precision: Precision) -> str:
    """The part of a `.out` file that all numerators share: the momenta as read, and the S that was evaluated."""
    digits = max(precision.digits + _GUARD_DIGITS, _LEAST_POINT_DIGITS)
    return "\n".join(
        [
            f"point {steering.point_label}, from {printable(steering.momenta_file.name)}",
            *(f"p{n} = {printable(', '.join(momentum))}" for n, momentum in enumerate(momenta, start=1)),
            *(f"note: {note.text}" for note in point.notes),
            "",
            *(
                f"S({i + 1},{j + 1}) = {_decimal(point.s[i][j], digits)}"
                for i, j in itertools.combinations(range(steering.legs), 2)
            ),
            f"mu^2 = {_decimal(point.mu2, digits)}",
            *([] if precision.epsilon is None else [f"evaluated at epsilon = {precision.epsilon}"]),
        ]
    )


def _decimal(number: Exact, digits: int) -> str:
    """Short if it is exact."""
    rounded = significant(number, digits)
    return in_full(number) if mpq(rounded) == number else rounded


def result_text(steering: Steering, labels: tuple[int, ...], value: Value, precision: Precision, seconds: float) -> str:
    """The rest of a `.out` file, with good digits only."""
    digits, count = claimed_digits(value, precision), len(steering.numerators)
    name = title({"name": f"{steering.kind}{steering.legs},{steering.rank}", "labels": labels})
    parts = decimal_parts(value, digits) if digits else [("?", "?")] * len(value.orders)
    powers = [_POWERS.get(order, f"+ epsilon^{order}").ljust(len(_POWERS[-2])) for order in value.orders]
    return "\n".join(
        [
            f"{name}, good to {digits} digits:",
            *(f"{power} * ({real} + I* {imag})" for power, (real, imag) in zip(powers, parts, strict=True)),
            "",
            f"CPU time= {seconds / count:.1e} s" + (f" (its share of {count} numerators)" if count > 1 else ""),
        ]
    )


def numbers_line(steering: Steering, labels: tuple[int, ...], value: Value, precision: Precision) -> str:
    """A line of a `.numbers` file: a Mathematica assignment of Re and Im of the coefficients of ε⁻², ε⁻¹, ε⁰ …"""
    return f"{steering.symbol(labels)}={{{','.join(_marked_parts(value, claimed_digits(value, precision)))}}};"


def _marked_parts(value: Value, digits: int) -> list[str]:
    if value.error == math.inf:
        return ["Indeterminate"] * 2 * len(value.orders)
    spelt = value.digits + 2 * _GUARD_DIGITS
    parts = [mpq(part) for pair in decimal_parts(value, spelt) for part in pair]
    error = from_mpmath(value.error) + max(map(abs, parts)) / mpq(10) ** (spelt - 1)
    return [_marked(part, error, digits) if part or not digits else "0" for part in parts]


def _marked(part: Exact, error: Exact, most_digits: int) -> str:
    """x`p*^e claims a relative error of 10^−p, and 0``a a modulus below 10^−a.

    A value's digits refer to its largest coefficient, so a small part has fewer.
    """
    good = min(most_digits, leading_place(abs(part) / (error * mpq(9, 8)))) if part else 0
    if good < 1:
        return f"0``{-leading_place(abs(part) + error) - 1}" if error else "0"
    mantissa, _, exponent = significant(part, good + _GUARD_DIGITS).partition("e")
    return f"{mantissa}`{good}{f'*^{exponent}' if exponent else ''}"


def _content_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line that holds more than a comment, with its number."""
    with path.open("rb") as stream, closing(read_lines(stream)) as lines:
        for number, line in lines:
            with located_in(path, number):
                if isinstance(line, InputError):
                    raise line
                if "\0" in line:
                    raise InputError("this is not a text file")
                if failed := _SPREADSHEET_ERROR.match(line):  # as a comment it would drop a momentum
                    raise InputError(f"{failed[1]} is a spreadsheet's error, not a value")
            match = _COMMENT_ON_NUMBERS.match(line) or _CONTENT.match(line)
            text = match.group().strip() if match else ""
            if text and not text.startswith("```"):
                yield number, text


def located_in(path: Path, line: int | None = None) -> AbstractContextManager[None]:
    return located(f"{printable(path)}{f', line {line}' if line else ''}")


def _unquoted(text: str) -> str:
    return text[1:-1].strip() if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
