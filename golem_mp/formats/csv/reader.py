"""CSV with a header and one value a row, as the records that say the same."""

import csv
import itertools
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeAlias

from golem_mp.errors import InputError, quote
from golem_mp.formats.csv.cells import decimal_mark, is_failed_number, number_in, unguarded
from golem_mp.formats.csv.columns import LISTS, TEXT, WHOLE_NUMBERS, CsvColumn, column_of, point_of, read_header
from golem_mp.formats.text import Lines
from golem_mp.kinematics.reading.entries import Parameters, read_entry
from golem_mp.kinematics.reading.expressions import read_parameters
from golem_mp.kinematics.reading.numbers import read_number

_SEPARATORS = ",;\t| "
_MOST_ROWS = 5000
"""In one record, which keeps memory flat. All form factors of a hexagon are 924."""
_OF_ANY_RECORD = ("id", "tags", "source", "convention", "mu2", "epsilon")
_OF_RECORD = (*_OF_ANY_RECORD, "incoming", "exact")
_OF_VALUE = ("labels", "pinch", "indices", "shifts", "dim", "part", "digits", "scale", "uv_pole", "error")
_OF_EXPRESSION = (*_OF_ANY_RECORD, "parameters", "name", "digits", "scale", "error")
_OF_A_SET = re.compile(r"[A-D][56],|[EF]", re.IGNORECASE)
_STARS = re.compile(r"\*{3,}")
_WORD = re.compile(r"""(?:"[^"]*"|\([^()]*\)|\S)+""")
_TRUTH = dict.fromkeys(("true", "t", ".true.", "1", "yes"), True)
_TRUTH |= dict.fromkeys(("false", "f", ".false.", "0", "no"), False)

Symbols: TypeAlias = Collection[str] | None
"""Those of an expression, if the rows hold its values."""


class Rows(dict[str, Any]):
    """A record made of neighbouring rows with the same point. `lines` has the line of each value."""

    lines: list[int]


def placed(line: int, record: object, error: InputError) -> tuple[int, str]:
    """The line and the message of a fault in a record. That of a value in CSV is the value's own row."""
    if isinstance(record, Rows) and (match := re.match(r"value (\d+): ", str(error))):
        return record.lines[int(match[1]) - 1], str(error)[match.end() :]
    return line, str(error)


def header_in(line: str, symbols: Symbols = None) -> tuple[int, str]:
    """How many known headings a line holds, and the separator that gives the most."""

    def known(separator: str) -> int:
        try:
            return len(
                {_symbol_in(cell, symbols) or column_of(cell) for cell in _split(line[:20_000], separator)} - {None}
            )
        except csv.Error:
            return 0

    return max(((known(separator), separator) for separator in _SEPARATORS), key=lambda found: found[0])


def read_rows(
    number: int,
    header: str,
    lines: Lines,
    warn: Callable[[str], None],
    *,
    with_values: bool = True,
    symbols: Symbols = None,
) -> Iterator[tuple[int, object]]:
    """Each record with its first line, or an `InputError` in the place of a bad row."""
    try:
        table = _CsvTable(header, with_values, symbols)
    except InputError as error:
        yield number, error
        return
    if table.unknown:
        warn(f"line {number}: ignored the columns {', '.join(map(quote, table.unknown))}")
    record, point = Rows(), None
    defaulted: set[str] = set()
    for number, cells in table.rows(lines):
        try:
            if isinstance(cells, InputError):
                raise cells
            here, value, defaults = table.read(cells)
        except InputError as error:
            yield number, error
            continue
        for heading in (heading for heading in defaults if heading not in defaulted):
            warn(f"line {number}: the cell {quote(heading)} is empty, and counts as {defaults[heading]} wherever it is")
        defaulted.update(defaults)
        # A full set of five- or six-point coefficients stays together, even if each row has its own id.
        if (
            symbols is None
            and point
            and here != point
            and _OF_A_SET.match(value["name"])
            and here | {"id": ""} == point | {"id": ""}
        ):
            here, value = point, value | {"id": here.get("id", "")}
        if here != point or symbols is not None or len(record.lines) == _MOST_ROWS:
            if record:
                yield record.lines[0], record
            record, point = Rows(here, values=[]), here
            record.lines = []
        record["values"].append(value)
        record.lines.append(number)
    if record:
        yield record.lines[0], record


def _split(line: str, separator: str) -> list[str]:
    line = re.sub(r"^\s*[#!%]\s+", "", line)
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(_STARS.sub(r" \g<0> ", line))]
    return _rejoined(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []), separator)


def _rejoined(cells: list[str], separator: str) -> list[str]:
    """Mend what a separator within brackets has split, as in Fortran's (1.0,2.0)."""
    joined: list[str] = []
    for cell in map(str.strip, cells):
        if joined and re.search(r"\([^()a-ce-z]*$", joined[-1]) and re.match(r"[-+.0-9\w*]+\)?$", cell):
            joined[-1] += separator + cell
        else:
            joined.append(cell)
    return joined


class _CsvTable:
    def __init__(self, header: str, with_values: bool, symbols: Symbols) -> None:
        self._symbols, self._separator = symbols, header_in(header, symbols)[1]
        self._headings = _split(header, self._separator)
        if symbols is None:
            self._columns, self.unknown = read_header(self._headings, with_values)
        else:
            self._columns, self.unknown = _header_with_symbols(self._headings, with_values, symbols)
        self._with_values = with_values
        self._needed = max(n for n, column in enumerate(self._columns) if column and self._is_read(column)) + 1
        self._order = max([0, *(column.numbers[0] for column in self._columns if column and column.is_coefficient)])
        self._mark: str | None = None

    def _is_read(self, column: CsvColumn) -> bool:
        return self._with_values or not column.is_coefficient

    def rows(self, lines: Lines) -> Iterator[tuple[int, list[str] | InputError]]:
        """The cells of each row that holds something. Comments and repeats of the header are left out."""
        for number, line in lines:
            if isinstance(line, InputError):
                yield number, line
                continue
            try:
                cells = self._cells(line, lines)
            except csv.Error as error:
                yield number, InputError(f"not valid CSV: {error}; is a quote left open?")
                continue
            is_comment = re.match(r"\s*(?:[#!%]\s|//|```)", line) or (line[:1] == "#" and len(cells) < self._needed)
            is_rule = not re.search(r"[^-=:\s]", "".join(cells))
            if not is_comment and not is_rule and cells != self._headings:
                yield number, cells

    def _cells(self, line: str, lines: Lines) -> list[str]:
        if self._separator == " " or re.match(r"\s*[#!%]\s", line):
            return _split(line, " ")
        # The reader takes more lines only while a quote is open.
        rest = (text for _, text in lines if isinstance(text, str))
        reader = csv.reader(itertools.chain([line], rest), delimiter=self._separator, skipinitialspace=True)
        cells = next(reader, [])
        return _rejoined(cells, self._separator) if len(cells) > len(self._columns) else [c.strip() for c in cells]

    def read(self, cells: list[str]) -> tuple[dict[str, Any], dict[str, Any], dict[str, int]]:
        """The row's point with all else that belongs to a record, its value, and what its empty cells stand for."""
        given = self._by_column(cells)
        numbers = [cell for column, (_, cell) in given.items() if column.kind not in (*TEXT, *WHOLE_NUMBERS, *LISTS)]
        listed = [word for column, (_, cell) in given.items() if column.kind in LISTS for word in cell.split()]
        self._mark = decimal_mark(numbers) or self._mark or decimal_mark(listed)
        parameters = _parameters(unguarded(given.get(CsvColumn("parameters"), ("", ""))[1]))
        values = read_parameters(parameters) if parameters and self._symbols is None else None
        filled = {column: entry for column, entry in given.items() if entry[1] and self._is_read(column)}
        read = {column: self._cell(column, *entry, values) for column, entry in filled.items()}
        value = {"name": read[CsvColumn("name")]} if CsvColumn("name") in read else {}
        if self._symbols is None:
            if not value:
                raise InputError("the row has no name")
            value = _named(value["name"])
        value |= {key: read[CsvColumn(key)] for key in _OF_VALUE if CsvColumn(key) in read}
        if self._with_values and ("error" not in value or any(column.is_coefficient for column in read)):
            value.pop("error", None)
            value["laurent"] = [_coefficient(read, given, order) for order in range(-2, self._order + 1)]
        record = {key: read[CsvColumn(key)] for key in _OF_RECORD if CsvColumn(key) in read}
        record |= {"order": self._order} if self._order and "epsilon" not in record else {}
        record |= {"parameters": parameters} if parameters else {}
        headings = {column: heading for column, (heading, _) in given.items()}
        if self._symbols is None:
            point, defaults = point_of(read, headings, value)
        else:
            point, defaults = {"parameters": parameters | dict(self._symbols_in(read, headings))}, {}
        defaults |= {headings[mu2]: 1 for mu2 in headings.keys() - read.keys() & {CsvColumn("mu2")}}
        return record | point, value, defaults

    def _symbols_in(self, read: dict[CsvColumn, Any], headings: dict[CsvColumn, str]) -> Iterator[tuple[str, str]]:
        for column, heading in headings.items():
            if column.kind == "symbol":
                if column not in read:
                    raise InputError(f"the cell {quote(heading)} is empty; write 0 for zero")
                yield str(_symbol_in(heading, self._symbols)), read[column]

    def _by_column(self, cells: list[str]) -> dict[CsvColumn, tuple[str, str]]:
        count = len(self._columns)
        n = self._columns.index(CsvColumn("name")) if self._symbols is None else count
        if len(cells) > count and re.fullmatch(r"[A-Ga-g][1-6],\d\d?(\(.*\))?", ",".join(cells[n : n + 2])):
            cells = [*cells[:n], ",".join(cells[n : n + 2]), *cells[n + 2 :]]  # A4,2 without its quotes
        if self._separator == " " and len(cells) < count and _STARS.fullmatch(cells[-1]):
            cells = cells + cells[-1:] * (count - len(cells))  # Fortran's overflowing fields run together
        if len(cells) < self._needed or any(cells[count:]):
            if "\n" in cells[-1]:
                raise InputError("a quote is left open, and takes the lines below it along")
            hint = "; a cell with a comma in it needs quotes" if len(cells) > count and self._separator == "," else ""
            if len(cells) < count:
                hint = f"; it ends before the column {quote(self._headings[len(cells)])}"
            raise InputError(f"the row has {len(cells)} cell{'s' * (len(cells) != 1)}, but the header {count}{hint}")
        return {
            column: (heading, cell)
            for column, heading, cell in zip(self._columns, self._headings, cells, strict=False)
            if column
        }

    def _cell(self, column: CsvColumn, heading: str, cell: str, parameters: Parameters) -> Any:
        if column.kind == "exact":
            return _TRUTH.get(cell.lower(), cell)
        if column.kind in TEXT:
            return cell.lower() if column.kind in ("part", "convention") else unguarded(cell)
        if column.kind in ("dim", "digits", "incoming"):
            return re.sub(r",0*$", "", cell)
        if column.kind in WHOLE_NUMBERS:
            return _whole_numbers(cell, column.kind)
        mark = self._mark or ("," if self._separator == ";" and "," in cell else None)
        if column.kind in LISTS:
            rows = [row.strip("[] ") for row in re.split(r"[;|\n]|\]\s*,?\s*\[", unguarded(cell)) if row.strip("[] ")]
            return [[number_in(word, mark, heading) for word in _words(row, mark)] for row in rows] or [[]]
        if column.is_coefficient and is_failed_number(cell):
            return cell
        number = number_in(unguarded(cell), mark, heading)
        # A bad cell is named by its column, and costs only its own row.
        if column.is_coefficient:
            read_number(number, heading)
        else:
            read_entry(number, heading, parameters)
        return number


def _header_with_symbols(
    headings: list[str], with_values: bool, symbols: Symbols
) -> tuple[list[CsvColumn | None], list[str]]:
    """As `read_header`, for the values of an expression, with a column for each of its symbols that changes."""
    names = [_symbol_in(heading, symbols) for heading in headings]
    if twice := [name for n, name in enumerate(names) if name and name in names[:n]]:
        raise InputError(f"the symbol {twice[0]} has two columns")
    others = ["" if name else heading for name, heading in zip(names, headings, strict=True)]
    columns, unknown = read_header(others, with_values, with_point=False)
    for n, column in enumerate(columns):
        if column and not column.is_coefficient and column.kind not in _OF_EXPRESSION:
            columns[n] = None
            unknown.append(others[n])
    return [CsvColumn("symbol", (n,)) if names[n] else column for n, column in enumerate(columns)], unknown


def _symbol_in(heading: str, symbols: Symbols) -> str | None:
    """A heading may have a unit, or the word by which a scan tells a parameter from its own columns."""
    if not symbols:
        return None
    whole = heading.strip().removeprefix("parameter ")
    names = whole, whole.replace(" ", ""), re.sub(r"\s*[\[(/]\s*[kMGT]eV.*", "", whole)
    if found := [name for name in names if name in symbols]:
        return found[0]
    # In another letter case it must be the only one that fits.
    found = [symbol for symbol in symbols if symbol.lower() == names[-1].lower()]
    return found[0] if len(found) == 1 else None


def _parameters(cell: str) -> dict[str, str]:
    """From `x=1/3; y=2*x`."""
    pairs = [part.partition("=") for part in cell.split(";") if part.strip()]
    parameters = {name.strip(): value.strip() for name, _, value in pairs if value.strip() and "=" not in value}
    if len(parameters) < len(pairs):
        raise InputError(f"parameters = {quote(cell)} must give each name one value, like x=1/3; y=2")
    return parameters


def _words(row: str, mark: str | None) -> list[str]:
    """The numbers of a list in one cell. Commas part them, unless they are the decimal mark."""
    commas = r",(?=\s)" if mark == "," else r",(?![^()]*\))"
    return [word.strip("\"'") for word in _WORD.findall(re.sub(commas, " ", row))]


def _whole_numbers(cell: str, key: str) -> list[str]:
    words = re.findall(r"[^\s,;|()\[\]{}']+", cell)
    if words == ["-"] or (words == ["0"] and key != "indices"):  # what a loop prints for none
        return []
    is_run_together = len(words) == 1 and words[0].isdecimal() and (words[0] != "10" or key == "indices")
    return list(words[0]) if is_run_together else words


def _named(name: str) -> dict[str, Any]:
    """Besides the names of records: A4,2(1,3), and A4_2 or Golem95's own a42 where that is no other name."""
    value: dict[str, Any] = {"name": name}
    if match := re.fullmatch(r"(.+?)\s*\(([0-9, ]*)\)", name):
        key = "indices" if match[1].upper() == "T" else "labels"
        value = {"name": match[1], key: _whole_numbers(match[2], key)}
    match = re.fullmatch(r"([A-C])([1-6])([_.;]?)([0-9])", value["name"].upper())
    if match and (match[3] or int(max(match[2], match[4])) > "ABC".index(match[1])):
        value["name"] = f"{match[1]}{match[2]},{match[4]}"
    return value


def _coefficient(read: dict[CsvColumn, Any], given: dict[CsvColumn, Any], order: int) -> Any:
    """None for a pole that is not given. An empty part is how pandas and spreadsheets save NaN."""
    whole, real, imag = (CsvColumn(kind, (order,)) for kind in ("complex", "re", "im"))
    if not read.keys() & {whole, real, imag} and (order or not given.keys() & {whole, real}):
        return None
    if whole in given:
        return read.get(whole, "NaN")
    return [read.get(real, "NaN"), read.get(imag, "NaN") if imag in given else "0"]
