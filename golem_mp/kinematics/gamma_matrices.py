"""Dirac's matrices in the chiral basis of HELAS and of Peskin and Schroeder, exactly.

γ^μ = [[0, σ^μ], [σ̄^μ, 0]],        γ5 = i γ⁰ γ¹ γ² γ³ = diag(−1, −1, 1, 1)
"""

from golem_mp.kinematics.linear import ONE, ZERO, Matrix, Vector, dot
from golem_mp.precision.exact import I


def slashed(p: Vector) -> Matrix:
    """p̸ = γ^μ p_μ, from the contravariant components."""
    energy, x, y, z = p
    return (
        (ZERO, ZERO, energy - z, I * y - x),
        (ZERO, ZERO, -x - I * y, energy + z),
        (energy + z, x - I * y, ZERO, ZERO),
        (x + I * y, energy - z, ZERO, ZERO),
    )


def _diagonal(*entries: int) -> Matrix:
    return tuple(tuple(ONE * entry * (i == j) for j in range(4)) for i, entry in enumerate(entries))


IDENTITY, GAMMA5 = _diagonal(1, 1, 1, 1), _diagonal(-1, -1, 1, 1)
LOWER_GAMMAS = tuple(map(slashed, IDENTITY))
"""γ_μ."""


def matrix_product(left: Matrix, right: Matrix) -> Matrix:
    return tuple(tuple(dot(row, column) for column in zip(*right, strict=True)) for row in left)


def scaled(matrix: Matrix, factor: int) -> Matrix:
    return tuple(tuple(entry * factor for entry in row) for row in matrix)


def charge_conjugate(matrix: Matrix) -> Matrix:
    """C Mᵀ C⁻¹, which is −γ^μ for γ^μ. C is γ₂ γ₀ up to a phase, and that is its own inverse."""
    c = matrix_product(LOWER_GAMMAS[2], LOWER_GAMMAS[0])
    return matrix_product(matrix_product(c, tuple(zip(*matrix, strict=True))), c)
