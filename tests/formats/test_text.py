import io
import itertools
import os

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.formats.detection import records_in
from golem_mp.formats.text import read_lines

WESTERN = '0123456789.,*+-e {}"\t#µ²€–ü\xa0'
SAVED = [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be"), ("", "cp1252")]


def read(data):
    return [line for _, line in read_lines(io.BytesIO(data))]


@pytest.mark.parametrize(("mark", "encoding"), SAVED)
@seed(1)
@settings(max_examples=60, deadline=None, database=None)
@given(data=st.data(), ending=st.sampled_from(["\n", "\r\n", "\r"]))
def test_lines_come_back_as_they_were_saved(mark, encoding, data, ending):
    # 上 and the hair space hold the byte of a line feed in UTF-16.
    alphabet = WESTERN if encoding == "cp1252" else WESTERN + "με−⁻上\u200a😀"
    lines = data.draw(st.lists(st.text(alphabet, max_size=30), min_size=1, max_size=4))
    saved = (mark + "".join(line + ending for line in lines)).encode(encoding)
    assert read(saved) == [f"{line}\n" for line in lines]


def test_windows_1252_late_in_a_long_file():
    lines = read("μ²\n".encode() + b"1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5, 8.5\n" * 3000 + "Müller €\n".encode("cp1252"))
    assert (lines[0], len(lines), lines[-1]) == ("μ²\n", 3002, "Müller €\n")


def test_a_first_character_of_three_bytes():
    assert read("⁻¹\n".encode()) == ["⁻¹\n"]


@pytest.mark.parametrize(("mark", "encoding"), SAVED)
def test_a_pipe_gives_each_line_as_it_comes(mark, encoding):
    source, sink = os.pipe()
    os.set_blocking(source, False)  # a reader that waits for more would fail, and not hang
    with open(source, "rb") as stream, open(sink, "wb", buffering=0) as pipe:
        lines = read_lines(stream)
        for number, (start, line) in enumerate(zip((mark, ""), ("1\n", "é\n"), strict=True), start=1):
            pipe.write((start + line).encode(encoding))
            assert next(lines) == (number, line)


def test_an_endless_stream_is_read_as_far_as_needed():
    class Endless(io.RawIOBase):
        def readable(self):
            return True

        def readinto(self, buffer):
            buffer[:2] = b"1\n"
            return 2

    assert list(itertools.islice(read_lines(Endless()), 2)) == [(1, "1\n"), (2, "1\n")]


def test_a_bad_byte_costs_its_line_only():
    before, error, after = read(b"1\n2\x81\n3\n")
    assert (before, type(error), after) == ("1\n", gm.InputError, "3\n")
    assert "save the file as UTF-8" in str(error)


def test_utf_16_that_is_cut_within_a_character():
    before, error = read("1\n23".encode("utf-16")[:-1])
    assert (before, type(error)) == ("1\n", gm.InputError)
    assert "cut or damaged" in str(error)


def test_a_binary_file_gets_one_message():
    ((line, error),) = records_in(read_lines(io.BytesIO(b"\x81\xff\n" * 1000)), print)
    assert line == 1
    assert "not text" in str(error)


@pytest.mark.parametrize("below", [b'{"invariants": [1]}\n', b"name,p10,re\nB0,1,2\n"])
def test_a_bad_byte_in_a_title_is_reported_and_the_rest_is_read(below):
    (line, error), (_, record) = records_in(read_lines(io.BytesIO(b"M\x81ller\n" + below)), print)
    assert (line, type(error), record["invariants"]) == (1, gm.InputError, ["1"])
