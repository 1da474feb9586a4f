import io
import json

import pytest

import golem_mp as gm
from golem_mp import limits
from golem_mp.formats.json_lines import dumps, objects_in
from golem_mp.formats.text import read_lines

FIRST = {"id": "é", "invariants": ["1"], "values": [{"name": "A2,0"}]}
SECOND = {"s": [["-2"]]}
CLEAN = f"{json.dumps(FIRST, ensure_ascii=False)}\n{json.dumps(SECOND)}\n"


def read(data):
    return list(objects_in(read_lines(io.BytesIO(data if isinstance(data, bytes) else data.encode()))))


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", ""),
        "\n  \n# a comment\n" + CLEAN.replace("\n", " \t\n\n"),
        "\ufeff" + CLEAN.replace("\n", "\n\ufeff"),
        f"```json\n// a comment\n{CLEAN}```\n",
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        json.dumps(FIRST, indent=2) + "\n" + json.dumps(SECOND, indent=0),
        json.dumps(FIRST, indent=0) + "\r\n" + json.dumps(SECOND, indent="\t"),
        json.dumps([FIRST, SECOND]),
        json.dumps([FIRST, SECOND], indent=1),
    ],
)
def test_files_as_people_save_them(data):
    assert [record for _, record in read(data)] == [FIRST, SECOND]


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        ('{"s": [["1"', "not closed"),
        ('{"id": "cut of', "not valid JSON"),
        ('{"s": [[1]]]}', "column 12"),
        ('{"s": [[1]],}', "comma"),
        ('{"s": [[1/3]]}', "lacks its quotes"),
        ("{'s': [[1]]}", "double quotes"),
        ('{"s": ' + "[" * 100_000 + "]" * 100_000 + "}", "nested too deeply"),
        ("Results [for the box", "not valid JSON"),
        ('[1, 2, "cut"', "not closed"),
        ("x" * (limits.LINE_BYTES + 5), "limit of 16 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_a_broken_line_takes_no_other_along(broken, cause):
    (_, before), (line, error), *after = read(f"{json.dumps(SECOND)}\n\n{broken}\n{CLEAN}")
    assert (before, line, after) == (SECOND, 3, [(4, FIRST), (5, SECOND)])
    assert isinstance(error, gm.InputError)
    assert cause in str(error)


@pytest.mark.parametrize("indent", ["", "  "])
def test_a_broken_record_in_a_list_takes_no_other_along(indent):
    good = indent + json.dumps(SECOND)
    (_, before), (line, error), (_, after) = read(f'[\n{good},\n{indent}{{"s": [[1]}},\n{good}\n]\n')
    assert (before, line, type(error), after) == (SECOND, 3, gm.InputError, SECOND)


def test_a_list_that_is_cut_short():
    (_, record), (line, error) = read(f"[\n{json.dumps(SECOND)},\n")
    assert (record, line) == (SECOND, 1)
    assert "not closed" in str(error)


def test_an_error_in_a_pretty_printed_record_names_its_own_line():
    ((line, error),) = read('{\n  "s": [[1]],\n\n  "mu2" 2\n}\n')
    assert line == 4
    assert "column 9" in str(error)


def test_bare_numbers_never_pass_through_a_float():
    text = '{"mu2": 0.1000000000000000000000000000001, "id": 1' + "0" * 5000 + "}"
    ((_, record),) = read(text)
    assert dumps(record) == text
