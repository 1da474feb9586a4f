import csv
import json
from pathlib import Path

import mpmath
import pytest

import golem_mp as gm
from golem_mp.cli import main
from validation.references import FOLDER

TRIANGLE = {"invariants": [1, 2, 30], "masses2": [1, 2, 3]}


@pytest.fixture
def compare(tmp_path, capsys):
    def run(content, *flags):
        path = tmp_path / "theirs"
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        status = main(["compare", str(path), *flags])
        return status, "".join(capsys.readouterr())

    return run


def theirs(change=lambda order, z: z, mu2=1, **options):
    value = gm.Loop.from_invariants(*TRIANGLE.values(), mu2=mu2).integral(**{"order": 2} | options)
    numbers = [complex(change(order, value[order])) for order in value.orders]
    return TRIANGLE | {"values": [{"name": "C0", "laurent": [[repr(z.real), repr(z.imag)] for z in numbers]}]}


def test_the_reference_values_pass(compare):
    status, said = compare("".join(Path(FOLDER, "orders.jsonl").read_text().splitlines(True)[::4]), "--require", "12")
    assert (status, "im eps^2" in said) == (0, True)


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (lambda: theirs(lambda order, z: z * (1.001 if order == 2 else 1)), "FAILED"),
        (lambda: theirs(lambda order, z: -z if order == 2 else z), "the sign of the eps^2 coefficient"),
        (lambda: theirs(lambda order, z: z * (-1) ** order), "n = 4 + 2 eps"),
        (lambda: theirs(mu2=100), "the value at mu^2 = 100"),
        (lambda: theirs(convention="bare"), "try --convention bare"),
        (lambda: theirs(convention="collier"), "try --convention collier"),
        (lambda: theirs(convention="bare", mu2=mpmath.exp(mpmath.euler)), "another normalisation"),
    ],
)
def test_a_fault_beyond_the_finite_part_is_found_and_named(compare, record, cause):
    status, said = compare(record() | {"order": 2})
    assert (status, cause in said) == (1, True), said
    assert compare(record() | {"order": 2}, "--order", "0")[0] == 0


def test_the_order_must_fit_the_list(compare):
    assert compare(theirs(), "--order", "2")[0] == 0
    for flags, message in (([], "beyond eps^0"), (["--order", "3"], "eps^-2 to eps^3"), (["--order", "9"], "limit")):
        status, said = compare(theirs(), *flags)
        assert (status, message in said) == (2, True)


def test_results_can_be_compared_again(compare):
    status, said = compare(theirs(), "--order", "2", "--format", "records")
    assert (status, len(json.loads(said)["values"][0]["report"]["parts"]), compare(said)[0]) == (0, 5, 0)
    (row,) = csv.DictReader(compare(theirs(), "--order", "2", "--format", "csv")[1].splitlines())
    assert float(row["digits_im_eps+2"]) > 13


@pytest.mark.parametrize("columns", ["re_eps-1,re,re_eps1,re_eps2", "pole1_re,re,Re(eps^+1),eps+2"])
def test_csv_with_further_columns(compare, columns):
    assert compare(f"name,p10,{columns}\nB0,-1,1,2,4,8\n")[0] == 0
    assert compare(f"name,p10,{columns}\nB0,-1,1,2,4,8.1\n")[0] == 1


def test_a_fixed_epsilon(compare):
    record = {"invariants": [-1], "values": [{"name": "B0", "laurent": [[8, 0]]}]}  # 1/(ε (1 − 2ε))
    assert [compare(record, "--epsilon", epsilon)[0] for epsilon in ("1/4", "-1/4")] == [0, 1]
    assert compare(record | {"epsilon": 0.25})[0] == compare("name,p10,epsilon,re\nB0,-1,0.25,8\n")[0] == 0


def test_the_flag_order_takes_the_place_of_a_records_epsilon(compare):
    assert compare(theirs() | {"epsilon": "1/4"}, "--order", "2")[0] == 0
