import itertools
import json
import re
from pathlib import Path

import mpmath
import numpy as np
import pytest

from golem_mp.comparison.judge import CompareOptions, judge
from golem_mp.comparison.reference import Reference
from golem_mp.kinematics.point import invariant_pairs
from tests.comparison.support import numbers, peer_record, spelled, verdict_on


def gram_inverse(s, members, origin):
    """The H with g = Σ H_ij Δ_i Δ_j in four dimensions."""
    s = mpmath.matrix([[mpmath.mpf(entry) for entry in row] for row in s])
    gram = [[(s[i, origin] + s[j, origin] - s[i, j] - s[origin, origin]) / 2 for j in members] for i in members]
    return mpmath.matrix(gram) ** -1


def traded(origin, shift_invariant):
    """Golem95's rank-2 pentagon with B g traded for momenta: a basis with B = 0."""
    record = peer_record("golem95", "paper-pentagon-all", "A5,2", "B5,2")
    (b,) = (numbers(value) for value in record["values"] if value["name"] == "B5,2")
    others = [label for label in range(5) if label != origin]
    inverse = gram_inverse(record["s"], others, origin)
    # Δ_i − Δ_origin in the place of each Δ_i makes it hold for every origin.
    weights = mpmath.matrix(4, 5)
    for row, label in enumerate(others):
        weights[row, label], weights[row, origin] = 1, -shift_invariant
    h = weights.T * inverse * weights
    for value in record["values"]:
        if value["name"] == "B5,2":
            value["laurent"] = spelled([0, 0, 0])
        else:
            i, j = value["labels"]
            value["laurent"] = spelled([x + h[i - 1, j - 1] * y for x, y in zip(numbers(value), b, strict=True)])
    return record


@pytest.mark.parametrize(("origin", "shift_invariant"), [(4, True), (4, False), (1, False)])
def test_another_basis_is_not_wrong(origin, shift_invariant):
    verdict = verdict_on(traded(origin, shift_invariant))
    assert {value.status for value in verdict.values} == {"passed"}
    assert sum(value.cause is not None and value.cause.kind == "basis" for value in verdict.values) > 9
    assert verdict.tensors[0].digits > 10


@pytest.mark.parametrize("shift_invariant", [True, False])
def test_no_wrong_form_factor_hides_in_a_basis(shift_invariant):
    for n in range(16):
        record = traded(4, shift_invariant)
        value = record["values"][n]
        value["laurent"] = spelled([z * 1.001 + 0.001 for z in numbers(value)])
        assert verdict_on(record).values[n].status == "failed"


def test_one_wrong_form_factor_of_a_full_set_is_singled_out():
    record = peer_record("golem95", "paper-pentagon-all", "A5,5", "B5,5", "C5,5")
    assert verdict_on(record).tensors[0].digits > 8
    (value,) = (value for value in record["values"] if value["labels"] == [1, 2, 3, 4, 5])
    value["laurent"] = spelled([z.conjugate() for z in numbers(value)])
    failed = [(v.entry["labels"], v.cause.kind) for v in verdict_on(record).values if v.status != "passed"]
    assert failed == [([1, 2, 3, 4, 5], "conjugate")]


def test_a_sign_is_seen_through_another_basis():
    record = traded(4, True)
    record["values"] = [value | {"laurent": spelled([-z for z in numbers(value)])} for value in record["values"]]
    assert {(value.status, value.cause.kind) for value in verdict_on(record).values} == {("failed", "sign")}


def test_part_of_a_set_gets_a_hint():
    record = traded(4, True)
    verdict = verdict_on(record | {"values": record["values"][:3]})
    assert not verdict.tensors
    assert "give all of rank 2" in verdict.values[0].cause.text


OTHER_BASES = (Path(__file__).parent / "other_bases.jsonl").read_text().splitlines()


@pytest.mark.parametrize("line", OTHER_BASES, ids=lambda line: json.loads(line)["id"])
@pytest.mark.parametrize("has_vectors", [True, False])
def test_coefficients_of_the_peers(line, has_vectors):
    record = json.loads(line)
    values = record["values"]
    if not has_vectors:
        offsets = np.array(record.pop("offsets"), dtype=float)
        differences = (offsets[i] - offsets[j] for i, j in invariant_pairs(len(offsets)))
        record["invariants"] = [float(d**2 @ [1, -1, -1, -1]) for d in differences]
    verdicts = verdict_on(record).values
    others = [n for n, v in enumerate(verdicts) if v.cause]  # the rest are ours too, as the hexagon's F005 = 0 is
    assert bool(others) == (record["id"] != "looptools-pentagon")  # at rank 3 its basis is ours
    assert {v.status for v in verdicts} == {"passed"}
    assert all(verdicts[n].cause.kind == "basis" for n in others)
    part = verdict_on(record | {"values": values[:-1]}).values
    assert [n for n, v in enumerate(part) if v.status != "passed"] == others[:-1]
    assert all(part[n].status == "unchecked" for n in others[:-1])
    values[-1]["laurent"] = values[-2]["laurent"]
    failed = {n for n, verdict in enumerate(verdict_on(record).values) if verdict.status == "failed"}
    assert failed == {*others, len(values) - 1}


def test_rank_one_of_the_pentagon_needs_no_full_set():
    point = {"invariants": [0, 0, 0, 0, 0, -1, -2, -3, -4, -5], "masses2": [1] * 5}
    for number, status in (("5.19750985905985e-3", "passed"), ("5.1976e-3", "failed")):
        (verdict,) = verdict_on(point | {"values": [{"name": "E1", "laurent": [[number, 0]]}]}).values
        assert verdict.status == status


def test_tensor_where_golem95_has_no_form_factors():
    """At det S = 0 the tensor itself is the reference. E_i from it is then valid, and twice that is not."""
    offsets = [[0, 0, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    point = {"offsets": offsets, "masses2": [9, 16, 8, 8, 8]}  # (k + r_i)² at k = (3, 0, 0, 0)
    assert isinstance(
        Reference(point | {"values": [{"name": "A5,1", "labels": [1]}]}, exact=True).values(9)[0], Exception
    )
    tensor = Reference(point | {"values": [{"name": "T", "indices": [mu]} for mu in range(4)]}, exact=True).values(16)
    for factor, status in ((1, "passed"), (2, "failed")):
        values = [{"name": f"E{mu + 1}", "laurent": spelled(factor * value)} for mu, value in enumerate(tensor)]
        assert {value.status for value in verdict_on(point | {"values": values}).values} == {status}


def test_one_mass_stands_for_equal_squared_masses():
    """A rank above the legs is judged at shifted offsets, which take the place of the momenta and their mass."""
    momenta = [[1, 2, 0, 0], [0, 1, 3, 0], [1, 0, 0, 2], [0, -1, 1, 1], [-2, -2, -4, -3]]
    names = ("E" + "".join(indices) for indices in itertools.combinations_with_replacement("1234", 6))
    record = {"momenta": momenta, "values": [{"name": name, "laurent": [[1, 0]]} for name in names]}
    verdict = verdict_on(record | {"mass": 2}, with_causes=False)
    assert {value.status for value in verdict.values} == {"failed"}
    assert verdict.values == verdict_on(record | {"masses2": [4] * 5}, with_causes=False).values


@pytest.mark.parametrize("name", ["E5", "E012", "F1", "B6,2"])
def test_names_that_the_point_does_not_have(name):
    record = {"invariants": [1] * 10, "values": [{"name": name, "laurent": [[1, 0]]}]}
    assert re.match(f"value 1: (there is no |unknown name '){name}", judge((1, record), CompareOptions()).error)
