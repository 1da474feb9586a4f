"""What the columns of a CSV file mean, from their headings."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from golem_mp.errors import InputError, quote

TEXT = ("id", "tags", "source", "convention", "exact", "name", "part", "error", "parameters", "radius")
WHOLE_NUMBERS = ("labels", "pinch", "indices", "shifts", "dim", "digits", "incoming")
LISTS = ("invariants", "masses2", "leg_masses2", "s", "momenta", "offsets")
_NUMBERS = ("mu2", "scale", "epsilon", "uv_pole")
_ALIASES = {
    "id": "point event pointid",
    "name": "integral function coefficient formfactor quantity",
    "labels": "label",
    "pinch": "pinches pinched",
    "dim": "dimension",
    "mu2": "musq musquared mudim mur2 μ2",
    "masses2": "massessq m2s msq",
    "s": "smatrix smat",
}
_PLAIN = {name.replace("_", ""): name for name in (*TEXT, *WHOLE_NUMBERS, *LISTS, *_NUMBERS)}
_PLAIN |= {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
_ORDERS = {
    0: "(?:finite|fin|value|val|result|res)?(?:(?:eps|ε|e)?0)?|finitepart",
    -1: "(?:eps|ε|e|pole|res)?[m-]?1|1/(?:eps|ε|e)|(?:single)?pole|single",
    -2: "(?:eps|ε|e|pole|res)?[m-]?2|1/(?:eps|ε|e)2|double(?:pole)?",
}
_HIGHER = r"(?:eps|ε)(?:\+|p|plus)?([1-6])"
"""Without a sign, eps1 and eps2 are the poles, unless other headings give those a minus."""
_PARTS = {"re": "re|real|realpart", "im": "im|imag|imaginary|imaginarypart"}
_COMPLEX = {0: "value|result|finite|finitepart|eps0", -1: "pole1|singlepole|eps-1", -2: "pole2|doublepole|eps-2"}
_NUMBERED = {
    "invariant": r"(?:inv|invariants?)(\d+)",
    "mass": r"m(\d)(?:2|sq|squared)|(?:m2|msq|mass2|masses2)(\d)|mass(\d)sq",
    "leg": r"p(\d)sq",
    "pair": r"p(\d)(\d)",
    "entry": r"s(\d)(\d)",
}
_UNSQUARED = re.compile(r"mu|μ|mur|masses|(?:m|mass)\d?")


class Column(NamedTuple):
    """A key of a record, or a kind of numbered column with its numbers, or a coefficient's part with its order."""

    kind: str
    numbers: tuple[int, ...] = ()

    @property
    def is_coefficient(self) -> bool:
        return self.kind in ("re", "im", "complex")


def _tidy(heading: str) -> str:
    """Lower case, without a unit, spaces and punctuation. A squared leg stays apart from p12 and the like."""
    text = unicodedata.normalize("NFKC", heading.replace("²", "^2")).lower().replace("−", "-").strip()
    text = re.sub(r"[\[(]\s*[kmgt]ev[^\])]*[\])]|(?<=[a-z])-(?=[a-z])", "", text)
    text = re.sub(r"^p_?(\d)(?:\^|\*\*)2$", r"p\1sq", text)
    return re.sub(r"[\s_.,^*()\[\]{}#\"'$\\]", "", text)


def column_of(heading: str, has_signed_poles: bool = False) -> Column | None:
    text = _tidy(heading)
    if text in _PLAIN:
        return Column(_PLAIN[text])
    if text == "t":
        return Column("t")
    for part, names in (*_PARTS.items(), ("complex", "")):
        match = re.fullmatch(f"(?:{names}){_HIGHER}", text) or re.fullmatch(f"{_HIGHER}(?:{names})", text)
        if match and (has_signed_poles or not re.search("(?:eps|ε)[12]", text)):
            return Column(part, (int(match[1]),))
    for order, spellings in _ORDERS.items():
        if re.fullmatch(_COMPLEX[order], text):
            return Column("complex", (order,))
        for part, names in _PARTS.items():
            if re.fullmatch(f"(?:{names})(?:{spellings})|(?:{spellings})(?:{names})", text):
                return Column(part, (order,))
    for kind, pattern in _NUMBERED.items():
        if match := re.fullmatch(pattern, text):
            numbers = [int(number) for number in match.groups() if number]
            return Column(kind, tuple(sorted(numbers, reverse=True) if kind == "pair" else numbers))
    if match := re.fullmatch(r"([pr])(\d+)([exyz])", text) or re.fullmatch(r"()(e|p[xyz])(\d+)", text):
        number, axis = (match[2], match[3]) if match[1] else (match[3], match[2][-1])
        return Column("offset" if match[1] == "r" else "momentum", (int(number), "exyz".index(axis)))
    return None


def read_header(headings: Sequence[str], with_values: bool = True) -> tuple[list[Column | None], list[str]]:
    """The meaning of each column, and the headings that mean nothing here."""
    has_signed_poles = any(re.search(r"(?:eps|ε)[m-][12]", _tidy(heading)) for heading in headings)
    columns = [column_of(heading, has_signed_poles) for heading in headings]
    unknown = [text.strip() for text, column in zip(headings, columns, strict=True) if not column and _tidy(text)]
    for heading in unknown:
        text = _tidy(heading)
        if _UNSQUARED.fullmatch(text):
            squared = "masses2" if text == "masses" else "mu2" if text[:2] in ("mu", "μ") else f"m{text[-1]}sq"
            raise InputError(f"the column {quote(heading)} may or may not be squared: square it, and name it {squared}")
        # A misspelt column would be skipped, and the values then judged at another point.
        if similar := difflib.get_close_matches(text[:40], [*LISTS, "mu2", "labels", "pinch", "convention"], 1, 0.8):
            raise InputError(f"unknown column {quote(heading)}: did you mean {similar[0]!r}?")
    for n, column in enumerate(columns):
        if column and column in columns[:n]:
            raise InputError(f"the columns {quote(headings[columns.index(column)])} and {quote(headings[n])} are alike")
        if column and column.kind == "im" and Column("re", column.numbers) not in columns:
            raise InputError(f"the column {quote(headings[n])} has no column for the real part beside it")
        if column and column.kind == "complex" and Column("re", column.numbers) in columns:
            raise InputError(f"the column {quote(headings[n])} repeats a coefficient that other columns hold")
    if Column("scale") in columns and Column("digits") not in columns:
        heading = quote(headings[columns.index(Column("scale"))])
        raise InputError(f"the column {heading} is the yardstick of a column 'digits'; if it is mu^2, name it mu2")
    ignored = f" (unknown columns: {', '.join(map(quote, unknown[:8]))})" if unknown else ""
    if Column("name") not in columns:
        raise InputError(f"the header needs a column 'name', for names such as C0 or A4,2{ignored}")
    if with_values and not any(column and column.is_coefficient for column in columns):
        raise InputError(f"the header needs columns for the value, such as 're' and 'im'{ignored}")
    if not any(column and column.kind in (*LISTS, *_NUMBERED, "momentum", "offset") for column in columns):
        raise InputError(f"the header has no kinematics, such as 'invariants', or 'p10', 'p21', 'p20'{ignored}")
    return columns, unknown
