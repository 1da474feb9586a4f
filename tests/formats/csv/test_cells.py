import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from golem_mp.formats.csv.cells import csv_line, number_cell, unguarded


def read_back(line):
    return next(csv.reader(io.StringIO(line, newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+x", "-1", "@SUM(A1)", " =1", "\t1", '=HYPERLINK("a","b")'])
def test_text_that_starts_like_a_formula_stays_text(text):
    assert read_back(csv_line([text])) == [f"'{text}"]


def test_numbers_stay_numbers():
    cells = [-1, -2.5, np.float64(-0.5), number_cell("-1.00000000000000000000001e-400"), number_cell("-1/3"), None]
    assert csv_line(cells) == "-1,-2.5,-0.5,-1.00000000000000000000001e-400,'-1/3,"


def test_other_separators_are_quoted():
    assert csv_line(["a;=1", ["x", "y"]]) == '"a;=1","[""x"", ""y""]"'


@given(st.lists(st.text("a'=-\", ;\n\r\t"), min_size=2, max_size=4))
def test_text_comes_back(cells):
    assert [unguarded(cell) for cell in read_back(csv_line(cells))] == cells
