import io
import itertools
import pickle

import pytest

from golem_mp.errors import InputError
from golem_mp.formats.detection import records_in
from golem_mp.formats.records import read_request
from golem_mp.formats.text import read_lines
from golem_mp.kinematics.reading.numbers import read_number

CLEAN = 'id,name,labels,p10,p21,p20,m0sq,m1sq,m2sq,re,im\nx,"A3,1",2,0,1.5,-1234.5,1,2,3,-0.25,1e-3\n'


def read(text, encoding="utf-8"):
    warnings = []
    return list(records_in(read_lines(io.BytesIO(text.encode(encoding))), warnings.append)), warnings


def meaning(text, encoding="utf-8"):
    ((_, record),), _ = read(text, encoding)
    if isinstance(record, InputError):
        raise record
    request, finite = read_request(record), record["values"][0]["laurent"][-1]
    number = read_number(f"({finite[0]},{finite[1]})" if isinstance(finite, list) else finite, "").value
    return request.point.s, request.wanted, number


SAME = {
    "semicolons": "ID;Name;Labels;P10;P21;P20;M0SQ;M1SQ;M2SQ;Re;Im\r\nx;a3,1;2;0;1,5;-1234,5;1;2;3;-0,25;1,00E-03\r\n",
    "grouped": "name;labels;p10;p21;p20;m02;m12;m22;re;im\nA3,1;2;0;1,5;-1.234,5;1;2;3;-0,25;0,001\n;;;;\n",
    "titles": "sep=,\nIntegral value by name,,\n\n" + CLEAN + ",,,,\n# done\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "tabs": CLEAN.replace(",", "\t").replace("A3\t1", "A3,1"),
    "no quotes": CLEAN.replace('"', ""),
    "fortran": "# name labels p1sq p2sq p3sq m1^2 m2^2 m3^2 value\n a31 2 -.12345+004 0. 1.5D0 1 2 3 ( -.25, 1.0E-003)",
    "complex": 'name,invariants,masses2,value\n"A3,1(2)",0 1.5 -1234.5,"1,2,3",(-0.25,0.001)\n',
    "matrix": "Name,Labels,S11,S12,S13,S22,S23,S33,Re(finite),Im(finite)\nA3_1,2,-2,-3,-1238.5,-4,-3.5,-6,-.25,.001",
    "one cell": 'name,labels,s,re_eps0,im_eps0\n"A3,1",[2],-2 -3 -1238.5; -3 -4 -3.5; -1238.5 -3.5 -6,-.25,.001',
    "numbered": ",name,labels,inv1,inv2,inv3,m2_1,m2_2,m2_3,real,imag,\n0,a31,2.0,0,3/2,-1234.5,1,2,3,-1/4,1e-3,\n",
}


@pytest.mark.parametrize("form", SAME)
def test_forms_that_read_like_the_clean_one(form):
    assert meaning(SAME[form]) == meaning(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(encoding):
    assert meaning(CLEAN.replace("m0sq", "m0² [GeV²]"), encoding) == meaning(CLEAN)


def test_other_ways_to_give_a_box():
    expected = meaning("name,invariants,re\nD0,0 0 0 0 4 -2,1")
    assert meaning("name,p1^2,p2^2,p3^2,p4^2,s,t,re\nD0,0,0,0,0,4,-2,1") == expected
    assert meaning("name,p1sq,p2sq,p3sq,p4sq,s12,s23,re\nD0,0,0,0,0,4,-2,1") == expected
    assert meaning("name,s12,s13,s14,s23,s24,s34,re\nD0,0,4,0,0,-2,0,1") == expected
    legs = "1,0,0,1,1,0,0,-1,-1,1,0,0,-1,-1,0,0"
    for pattern in ("p{0}_{1}", "r{0}{1}"):
        header = ",".join(pattern.format(*names) for names in itertools.product("1234", "Exyz"))
        vectors = legs if pattern[0] == "p" else "0,0,0,0,1,0,0,1,2,0,0,0,1,1,0,0"
        box = meaning(f"name,{header},re\nD0,{vectors},1")[0]
        assert sorted([box[0][2], box[1][3]]) == [-2, 4]


def test_neighbouring_rows_of_one_point_make_one_record():
    rows = ["name,p10,p21,p20,re_pole1,im_pole1,re,im", "B0,1,0,0,1,0,2,3", "B1,1,,,,,4,NaN", "C0,1,0,0,0,0,****,"]
    (first, second), _ = read("\n".join([*rows[:2], rows[0], *rows[2:]]))
    assert (first[0], first[1].lines, first[1]["invariants"]) == (2, [2, 4], ["1"])
    assert [value["laurent"] for value in first[1]["values"]] == [
        [None, ["1", "0"], ["2", "3"]],
        [None, None, ["4", "NaN"]],
    ]
    assert second[1]["values"][0]["laurent"][-1] == ["****", "NaN"]
    assert pickle.loads(pickle.dumps(second[1])).lines == [5]


def test_a_set_stays_together_whatever_its_ids():
    rows = [f"{n},{name},{'1 ' * 10},1" for n, name in enumerate(["E1", "E2", "I"])]
    (first, second), _ = read("\n".join(["id,name,invariants,re", *rows]))
    assert (first[1]["id"], first[1]["values"][1]["id"], second[1]["id"]) == ("0", "1", "2")


def test_an_endless_file_is_read_lazily():
    class Endless(io.RawIOBase):
        chunks = itertools.chain([b"name,p10,re\n"], (b"B0,%d,1\n" % n for n in itertools.count()))

        def readable(self):
            return True

        def readinto(self, buffer):
            chunk = next(self.chunks)
            buffer[: len(chunk)] = chunk
            return len(chunk)

    assert [line for line, _ in itertools.islice(records_in(read_lines(Endless()), print), 3)] == [2, 3, 4]


def test_unknown_columns_are_named():
    records, warnings = read("name,p10,re,seconds\nB0,1,2,0.1")
    assert len(records) == 1
    assert warnings == ["line 1: ignored the columns 'seconds'"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,p10,m1,m2,re\nB0,1,1,1,1", "may or may not be squared"),
        ("name,p10,mases2,re\nB0,1,1 1,1", "did you mean 'masses2'"),
        ("name,p10,re,real\nB0,1,1,1", "are alike"),
        ("p10,re,im\n1,1,1", "needs a column 'name'"),
        ("name,p10\nB0,1", "columns for the value"),
        ("name,re,im\nB0,1,1", "no kinematics"),
        ("name,p10,re,im\nB0,1,0,5,0,25", "6 cells, but the header 4"),
        ("name,p10,re,im\nB0,1,0.5", "3 cells.*ends before the column 'im'"),
        ("name,p10,p20,re\nC0,1,1,1", "p21 is missing"),
        ("name,p10,re\nB0,1,one", "re = 'one' is not a number"),
        ("name;p10;re\nB0;1.234;0,5", "may mean 1.234 or 1234"),
        ('name,p10,re\nB0,"1,234",0.5', "may mean 1.234 or 1234"),
        ("name;p10;re;im\nB0;1.234;0,5;1.5e-3", "may mean 1.234 or 1234"),
        ("name,p10,re\nB0,1,(0.5)", "write a minus sign"),
        ('name,p10,re\n"B0,1,2\nB0,1,2\n', "a quote is left open"),
        ("B0,1,0.5,0", "neither a JSON record nor a CSV header"),
        ("PK\x03\x04\x14", "save it as CSV"),
    ],
)
def test_refusals_name_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        meaning(text)


def test_stars_that_run_together():
    ((_, record),), _ = read("name p10 re im\nB0 -1.00************")
    assert (record["invariants"], record["values"][0]["laurent"][-1]) == (["-1.00"], ["*" * 12] * 2)


def test_printf_in_json():
    ((_, record),), _ = read('{"id": "nan inf", "values": [{"laurent": [[-nan, inf], [NaN, -Infinity], [*****, 1]]}]}')
    assert record == {"id": "nan inf", "values": [{"laurent": [["-nan", "inf"], ["NaN", "-Infinity"], ["*****", "1"]]}]}


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("B0", "p10 m0sq m1sq"),
        ("C0", "p1sq p2sq p3sq m1sq m2sq m3sq"),
        ("a30", "p10 p21 p20 m0^2 m1^2 m2^2"),
        ("I", "inv1 inv2 inv3 msq1 msq2 msq3"),
        ("D0", "p1sq p2sq p3sq p4sq s t"),
        ("D0", "p1sq p2sq p3sq p4sq s12 s23"),
        ("C0", "s12 s13 s23"),
        ("B0", "r0_E r0_x r0_y r0_z r1_E r1_x r1_y r1_z"),
        ("B0", "invariants"),
    ],
)
def test_any_empty_cell_is_named(name, header):
    headings = header.split()
    for heading in headings:
        cells = ["" if other == heading else "1" for other in headings]
        with pytest.raises(InputError) as error:
            meaning(f"name,{','.join(headings)},re\n{name},{','.join(cells)},1")
        assert f"the cell '{heading}' is empty" in str(error.value)


def test_an_empty_mass_does_not_shift_the_others():
    with pytest.raises(InputError, match="'m0sq' is empty"):
        meaning("name,p10,m0sq,m1sq,m2sq,m3sq,re\nB0,1,,1,0,0,1")
    with pytest.raises(InputError, match="no column for those after 'm1sq'"):
        meaning("name,p10,p21,p20,m0sq,m1sq,re\nC0,1,1,1,1,1,1")


def test_empty_cells_with_a_default_are_named_once():
    records, warnings = read("name,p10,m0sq,m1sq,m2sq,mu2,re\nB0,1,,,,,1\nB0,2,,,,,1")
    assert [record.keys() for _, record in records] == [{"invariants", "values"}] * 2
    assert [warning.split("'")[1] for warning in warnings] == ["m0sq", "m1sq", "mu2"]
