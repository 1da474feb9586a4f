"""`param.input`: which form factors are wanted, at which momenta, under which label."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

from golem_mp.errors import InputError, quote
from golem_mp.formats.steering.lines import content_lines, located, unquoted
from golem_mp.kinematics.reading.numbers import read_integer
from golem_mp.reduction import quantities
from golem_mp.reduction.quantities import Quantity

_MOST_LEGS = 6
_LONGEST_LABEL = 100
_LAYOUT = "one value a line: legs, rank, kind (optional), labels or all, momenta file, point label"
_KIND = re.compile("[A-Ga-g]")
_NUMBERS = re.compile(r"[\[({]?\s*[-+0-9][-+0-9,;\s]*[\])}]?")
_NO_LABELS = ("0", "-", "none", "", "()", "[]", "{}")
_POINT_LABEL = re.compile(r"[\w.+=@,-]+")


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
        return f"{self.kind.lower()}{self.legs}[{','.join(map(str, labels))}]"


def read_steering(path: Path) -> Steering:
    lines = [(number, unquoted(text)) for number, text in itertools.islice(content_lines(path), 7)]

    def take(what: str) -> tuple[int, str]:
        with located(path):
            if not lines:
                raise InputError(f"it ends before the {what}; write {_LAYOUT}")
        return lines.pop(0)

    number, text = take("number of legs")
    with located(path, number):
        legs = read_integer(text.rstrip(",;"), "the number of legs")
        if not 1 <= legs <= _MOST_LEGS:
            raise InputError(f"the number of legs must be 1 to {_MOST_LEGS}, not {legs}")
    number, text = take("rank")
    with located(path, number):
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
        with located(path, number):
            raise InputError(f"there is no form factor {name}: {legs} legs and rank {rank} have the kinds {kinds}")

    # A form factor without labels may leave their line blank.
    if () not in numerators or len(lines) != 2 or _looks_like_labels(lines[0][1]):
        number, text = take("labels")
        with located(path, number):
            if (labels := _labels(text)) is not None:
                numerators = {labels: quantities.form_factor(legs, name, labels)}

    _, file_name = take("name of the momenta file")
    number, text = take("point label")
    with located(path, number):
        point_label = _point_label(text)
    if lines:
        with located(path, lines[0][0]):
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
