"""Identities between a value and what is known about it."""

from golem_mp.kinematics.linear import ZERO
from golem_mp.testing.catalogue.poles import ir_poles, uv_residue
from golem_mp.testing.catalogue.values import Sides, brackets, components, form_factors, offsets_of, values_of
from golem_mp.testing.conditioning import is_divergent
from golem_mp.testing.expressions import Sum, form_factor, reference, tensor
from golem_mp.testing.identities import Case, Identity


def _series(double: object, single: object) -> Sum:
    return Sum([((None, -2), double), ((None, -1), single)])


def _uv_poles(case: Case) -> Sides:
    point = case.point
    if is_divergent(point):
        return
    if not case.is_tensor:
        for pairs, labels in form_factors(point.legs, case.rank):
            yield form_factor(point, pairs, labels), _series(ZERO, uv_residue(point, pairs, labels))
        return
    for indices in components(case.rank):
        terms = brackets(offsets_of(point), indices).items()
        residue = sum((factor * uv_residue(point, *which) for which, factor in terms), ZERO)
        yield tensor(point, indices), _series(ZERO, residue)


def _ir_poles(case: Case) -> Sides:
    if is_divergent(case.point) and (poles := ir_poles(case.point, case.digits)):
        yield values_of(case, case.point)[0], _series(*poles)


def _euclidean(case: Case) -> Sides:
    if not any(mass2.imag for mass2 in case.point.masses2):
        yield from ((value, 0) for value in values_of(case, case.point))


def _reference(case: Case) -> Sides:
    yield from ((value, reference(value)) for value in values_of(case, case.point))


IDENTITIES = (
    Identity(
        "uv-poles",
        "F_m(l1 … lp) = (−1)^(N+p) (−½)^m / (k! ε) ∫ dz z_l… (½ z·S·z)^k + O(1), "
        "where k = m + 2 − N, if there is no infrared divergence; k < 0 has no pole",
        _uv_poles,
        compares="poles",
        fits=lambda legs, rank, is_tensor: is_tensor or legs <= 4 or rank <= 3,
        needs="the poles of values with no infrared divergence",
    ),
    Identity(
        "ir-poles",
        "I_N = Σ_j b_j I[j] + O(1), down to the six divergent triangles, whose poles are logarithms",
        _ir_poles,
        compares="poles",
        fits=lambda legs, rank, is_tensor: legs > 2 and rank == 0,
        families=("infrared", "ir-", "collision"),
        needs="the poles of infrared-divergent scalar integrals",
    ),
    Identity(
        "euclidean",
        "Im V = 0, if all invariants are negative and all masses real",
        _euclidean,
        compares="imaginary",
        families=("euclidean",),
        needs="values in the family euclidean, with real masses",
    ),
    Identity(
        "reference",
        "V = the value that golem_mp gives",
        _reference,
        needs="any value",
    ),
)
