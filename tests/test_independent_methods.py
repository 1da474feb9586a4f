"""The methods that settle disagreements with the peers, against reference values. No peer is run here."""

import mpmath
import pytest

import golem_mp as gm
from tests.comparison.support import higgs_triangle, numbers, peer_record
from tests.support import assert_series
from validation.peers import feynman, textbook


def loop_of(record):
    return gm.Loop.from_invariants(record["invariants"], record["masses2"], mu2=record.get("mu2", 1))


@pytest.mark.parametrize("make", [higgs_triangle, lambda: peer_record("qcdloop", "ql-190")])
def test_direct_integration(make):
    record = make()
    assert_series(
        [0, 0, mpmath.mpc(feynman.scalar(loop_of(record).s, range(len(record["masses2"])), 16))],
        numbers(record["values"][0]),
        7,
    )


def test_reduction_from_the_scalars():
    record = peer_record("looptools", "lt-053")
    loop = loop_of(record)

    def scalar(face):
        return list(loop.integral(pinch=[n + 1 for n in range(3) if n not in face], digits=25))

    coefficient = textbook.reduction(loop.s, loop.mu2, scalar)
    for value in record["values"]:
        indices = value["name"][1:]
        found = coefficient((0, 1, 2), indices.count("0") // 2, tuple(int(i) for i in indices if i != "0"))
        assert_series(found, numbers(value), 10)


@pytest.mark.parametrize(("invariants", "masses2"), [([0, 3, 3], [0, 0, 3]), ([-4, 0, 0, 8, 5, 0], [0] * 4)])
def test_our_values_where_the_gram_matrix_has_no_inverse(invariants, masses2):
    """The peers miss some of these. Their Feynman parameters can be integrated in closed form."""
    loop, letter = gm.Loop.from_invariants(invariants, masses2, mu2=2), "ABCD"[len(masses2) - 1]
    with mpmath.workdps(20):
        coefficient = textbook.reduction(loop.s, loop.mu2, None)
        for pairs, labels in ((0, ()), (0, (1, 1, 2)), (1, (2,))):
            name = letter + ("00" * pairs + "".join(map(str, labels)) or "0")
            assert_series(loop.coefficient(name), coefficient(tuple(range(len(masses2))), pairs, labels), 13)
