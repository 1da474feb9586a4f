"""Rational parts. Golem95's own are among the reference values."""

from fractions import Fraction

import pytest
from hypothesis import given

import golem_mp as gm
from tests.support import PAPER_PENTAGON, assert_same, assert_series, loops

TINY = Fraction(1, 10**30)


def rational(squares, masses2, name, labels=(), **options):
    return gm.Loop.from_invariants(squares, masses2).form_factor(name, labels, part="rational", **options)


@pytest.mark.parametrize(
    ("squares", "masses2", "name", "labels", "expected"),
    [
        ([], [3], "A1,0", (), [0, 3, 3]),
        ([], ["3-1j"], "B1,2", (), [0, 2 - 1.5j, (8 - 6j) * 3 / 8]),
        *(([p2], masses2, "A2,0", (), [0, 1, 2]) for p2 in (0, 1, 4, -7) for masses2 in ([1, 1], [0, 1], [2, "3-1j"])),
        # B1 = [A0(m0) − A0(m1) − (p² + m0² − m1²) B0]/(2p²)
        ([4], [1, 3], "A2,1", (2,), [0, -0.5, -0.75]),
        ([0], [1, 1], "A2,1", (2,), [0, -0.5, -1]),
        ([0, 0, 4], None, "A3,0", (), [0.25, 0, 0]),
        ([0, 0, 0, 0, 2, -4], None, "A4,0", (), [-0.5, 0, 0]),
        # C00 = (B0 + 2m² C0)/(4 (1 − ε)), from which the Higgs boson's decay into photons takes its constant
        ([0, 0, 5], [1, 1, 1], "B3,2", (), [0, 0.25, 0.75]),
    ],
)
def test_closed_forms(squares, masses2, name, labels, expected, backend):
    value = rational(squares, masses2, name, labels, backend=backend)
    assert_series(value, expected, value.digits)
    assert value.report.method == "exact arithmetic"


@pytest.mark.parametrize(
    ("squares", "masses2", "name"),
    [([0, 2, 5], None, "A3,0"), ([1, 2, 5], [1, 2, 3], "A3,0"), ([1, 2, 3, 4, 9, -5], [1, 2, 3, 4], "B4,2")],
)
def test_zeros_are_exact(squares, masses2, name):
    value = rational(squares, masses2, name, digits=40)
    assert (list(value), value.error) == ([0, 0, 0], 0)
    assert value.digits >= 40


def test_it_is_real_and_free_of_mu2():
    one, other = (gm.Loop.from_s(PAPER_PENTAGON, mu2=mu2).form_factors(5, part="rational", digits=50) for mu2 in (1, 7))
    assert [list(value) for value in one.values()] == [list(value) for value in other.values()]
    assert not any(coefficient.imag for value in one.values() for coefficient in value)


@given(loops(largest=4))
def test_the_double_pole_is_that_of_the_whole(loop):
    name, labels = f"A{loop.legs},1", (1,)
    try:
        part, whole = (loop.form_factor(name, labels, part=part) for part in ("rational", "total"))
    except gm.SingularError:
        return
    assert abs(part[-2] - whole[-2]) <= part.error + whole.error


@pytest.mark.parametrize(
    ("squares", "masses2", "name", "labels", "propagators"),
    [
        ([0, 0, 0, 2, 3, -1], None, "A4,2", (1, 2), (1, 2, 3, 4)),
        ([0, 0, 0, 2, 3, -1], None, "C4,4", (), (1, 2, 3, 4)),
        ([1, 1, 4], None, "A3,1", (1,), (1, 2, 3)),
        ([0, 3, 3], None, "B3,2", (), (1, 2, 3)),
        ([0], [1, 2], "A2,1", (1,), (1, 2)),
        ([0], [1, 1], "A2,2", (1, 1), (1, 2)),
    ],
)
def test_det_g_zero_is_an_error(squares, masses2, name, labels, propagators):
    with pytest.raises(gm.SingularError, match=r"det G = 0 for propagators .* rational part is not defined") as caught:
        rational(squares, masses2, name, labels)
    assert caught.value.propagators == propagators


@pytest.mark.parametrize(
    ("squares", "masses2", "name", "labels"),
    [
        ([0, 0, 0, 2, 3, -1], None, "A4,0", ()),
        ([0, 0, 0, 2, 3, -1], None, "A4,1", (2,)),
        ([0], [2, 2], "B2,2", ()),
        ([5, 3, 0], [1, 2, 1], "B3,3", (2,)),
        ([5, 3, 0], [1, 2, 1], "A3,2", (1, 2)),
    ],
)
def test_what_needs_no_inverse_is_the_limit(squares, masses2, name, labels):
    near = rational([*squares[:-1], squares[-1] + TINY], masses2, name, labels, digits=30)
    assert_series(rational(squares, masses2, name, labels, digits=30), near, 25)


def test_integrals_and_form_factors_agree():
    loop = gm.Loop.from_invariants([1, 2, 0, 4, 9, -5])
    assert_same(loop.integral(8, (2,), part="rational") / -4, loop.form_factor("C4,5", (2,), part="rational"))


def test_an_unknown_part_is_refused():
    with pytest.raises(gm.InputError, match="must be 'total' or 'rational'"):
        gm.Loop.from_invariants([1]).integral(part="rat")
