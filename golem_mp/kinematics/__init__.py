"""Exact numbers, the matrix S, the geometry of its faces, and the algebra of momenta.

Everything here is computed exactly. The public products round once, at the end.
"""

from typing import TYPE_CHECKING

from golem_mp.lazy import lazy_names

if TYPE_CHECKING:
    from golem_mp.kinematics.phase_space import PhaseSpacePoint, rambo
    from golem_mp.kinematics.products import (
        angle_product,
        epsilon_tensor,
        polarisation,
        repaired_momenta,
        scalar_product,
        square_product,
    )
else:
    __getattr__ = lazy_names(
        __name__,
        dict.fromkeys(("PhaseSpacePoint", "rambo"), "phase_space")
        | dict.fromkeys(("epsilon_tensor", "repaired_momenta", "scalar_product"), "products")
        | dict.fromkeys(("angle_product", "polarisation", "square_product"), "products"),
    )

__all__ = [
    "PhaseSpacePoint",
    "angle_product",
    "epsilon_tensor",
    "polarisation",
    "rambo",
    "repaired_momenta",
    "scalar_product",
    "square_product",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
