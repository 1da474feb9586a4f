"""Records with one parameter s, over all patterns of masses."""

from fractions import Fraction

from hypothesis import strategies as st

from golem_mp.api.evaluation import Evaluation
from golem_mp.errors import GolemError
from golem_mp.formats.records import read_request
from golem_mp.kinematics.point import invariant_pairs
from golem_mp.stability.request import Precision
from tests.support import form_factors, mass_patterns

BUBBLE = {"invariants": ["s"], "masses2": [1, 1], "values": [{"name": "B0"}]}
TRIANGLE = {"invariants": [0, 0, "s"], "masses2": [1, 1, 1], "values": [{"name": "C0"}]}


def value_of(record, digits=20, **options):
    request = read_request(record)
    (value,) = Evaluation(request.point).values(request.wanted, Precision.checked(digits, **options))
    if isinstance(value, GolemError):
        raise value
    assert value.digits >= digits
    return value


def at(record, s, digits=20, **options):
    return value_of(record | {"parameters": {"s": str(s)}}, digits, **options)


def along(record, *stops, digits=20, **options):
    return value_of(record | {"path": {"s": list(map(str, stops))}}, digits, **options)


@st.composite
def records(draw, largest=4):
    """Legs are often on a shell, so that there are infrared poles. s is an invariant or a squared mass."""
    legs = draw(st.integers(2, largest))
    masses2 = [str(m) for m in draw(st.lists(st.sampled_from(draw(mass_patterns)), min_size=legs, max_size=legs))]
    squares = []
    for i, j in invariant_pairs(legs):
        shells = [m for m in ("0", masses2[i], masses2[j]) if "j" not in m and i - j in (1, legs - 1)]
        squares.append(draw(st.sampled_from([*shells, str(Fraction(draw(st.integers(-40, 90)), 7))])))
    row = draw(st.sampled_from([squares, squares, masses2]))
    row[draw(st.integers(0, len(row) - 1))] = "s"
    name, labels = draw(form_factors(range(1, legs + 1)))
    return {"invariants": squares, "masses2": masses2, "exact": True, "values": [{"name": name, "labels": labels}]}
