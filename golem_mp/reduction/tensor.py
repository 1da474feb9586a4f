"""Components of the Lorentz tensor with k^μ1 … k^μr in the numerator."""

import itertools
from collections.abc import Sequence
from math import comb, prod

from gmpy2 import mpq

from golem_mp.kinematics.faces import Face
from golem_mp.kinematics.linear import Matrix
from golem_mp.reduction.polynomials import Form

_METRIC = (1, -1, -1, -1)


def feynman_numerators(face: Face, offsets: Matrix, indices: Sequence[int]) -> dict[int, Form]:
    """The polynomials P_m(z) in T = Σ_m I^(n+2m)[P_m].

    Sum over all ways to pair off 2m of the slots: each pair gives −½ g^{μμ'}, and each single slot
    −Σ_j z_j r_j^μ. The metric is diagonal, so only equal indices pair, 2m of n in C(n, 2m) (2m − 1)!! ways.
    """
    slots = [indices.count(mu) for mu in range(4)]
    shifts = [Form.linear(face, [-offsets[j][mu] for j in face]) for mu in range(4)]
    numerators: dict[int, Form] = {}
    for pairs in itertools.product(*(range(n // 2 + 1) for n in slots)):
        term = Form.constant(face, mpq(1))
        for n, m, g, shift in zip(slots, pairs, _METRIC, shifts, strict=True):
            term = term.scaled(comb(n, 2 * m) * prod(range(1, 2 * m, 2)) * mpq(-g, 2) ** m)
            for _ in range(n - 2 * m):
                term = term * shift
        total = sum(pairs)
        numerators[total] = numerators[total] + term if total in numerators else term
    return numerators
