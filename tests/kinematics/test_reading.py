from decimal import Decimal
from fractions import Fraction

import gmpy2
import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

import golem_mp as gm
from golem_mp.kinematics.reading.numbers import read_number
from golem_mp.precision.decimals import in_full
from golem_mp.precision.exact import exact_complex


@pytest.mark.parametrize(
    ("given", "real", "imag"),
    [
        *((x, "1/1000", 0) for x in ("1.d-3", "1D-3", "1.0q-3", " +.001 ", "1*^-3", "1*10^-3", "1e-3_dp", 0.001)),
        *((x, 2, 3) for x in ("2+3i", "2 + 3 I", "2+3*I", "3j+2", "(2+3j)", "(2.d0, 3.d0)", "2+i*3", 2 + 3j)),
        *((x, "1/10", 0) for x in (np.float32(0.1), np.float64(0.1), Decimal("0.1"), Fraction(1, 10), mpq(1, 10))),
        *((x, "3/8", 0) for x in (mpmath.mpf(0.375), gmpy2.mpfr(0.375), np.longdouble(0.375))),
        *((x, "1/2", -2) for x in (mpmath.mpc(0.5, -2), gmpy2.mpc(0.5, -2), np.complex64(0.5 - 2j))),
        ("1/3", "1/3", 0),
        *((x, "3/2000", 0) for x in ("3/2*10^-3", "3/2 * 10^-3", "0.0015_8")),
        ("10^-3", "1/1000", 0),
        ("1.5*^-3", "3/2000", 0),
        ("1.5`20.*^2", 150, 0),
        ("−2", -2, 0),
        ("-i", 0, -1),
        ("1e-2-1e-3j", "1/100", "-1/1000"),
        ("1/3-1/7j", "1/3", "-1/7"),
        (np.int64(7), 7, 0),
    ],
)
def test_spellings(given, real, imag):
    assert read_number(given, "x").value == exact_complex(mpq(real), mpq(imag))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        *((x, "not finite") for x in ("NaN", "-Infinity", float("nan"), mpmath.inf, gmpy2.nan(), Decimal("nan"))),
        *((x, "not a number") for x in ("", "x", "1 000", "1+2", "--1", "1e", "2i+3i", "1_000", "٣", "1+", "1.0-100")),
        *((x, "not a number") for x in (None, True, [1], "1/2/3", "0x10", "1.5_e3", "1_8", "i2i")),
        ("1,5", "decimal point"),
        ("1/0", "divides by zero"),
        *(
            (x, "10,000")
            for x in ("1e10001", "1e-99999999999999999999", "0." + "0" * 10001 + "1", mpmath.mpf("1e20000"))
        ),
        pytest.param(10**10001, "10,000", id="huge integer"),
        pytest.param("1" * 20001, "20,000 characters", id="long"),
    ],
    ids=lambda item: str(item)[:20],
)
def test_refusals_name_the_place_and_the_cause(given, cause):
    with pytest.raises(gm.InputError, match=f"^mass = .*{cause}"):
        read_number(given, "mass")


def test_numbers_at_the_limits_are_read():
    assert read_number("9e10000", "x").value == 9 * mpq(10) ** 10000
    assert read_number("1e-10000", "x").value == mpq(10) ** -10000
    assert read_number("0." + "3" * 19000, "x").value == (1 - mpq(10) ** -19000) / 3


@pytest.mark.parametrize(
    ("given", "rounded"),
    [
        (0.5, True),
        ("0.5", False),
        ("0.123456", True),
        ("0.00012345", False),
        ("1234567", False),
        ("1234567/8", False),
    ],
)
def test_what_counts_as_rounded(given, rounded):
    assert read_number(given, "x").is_rounded == rounded


@given(st.fractions(), st.decimals(allow_nan=False, allow_infinity=False, places=6))
def test_full_spellings_read_back(real, imag):
    number = exact_complex(mpq(real), mpq(Fraction(imag)))
    assert read_number(in_full(number), "x").value == number
