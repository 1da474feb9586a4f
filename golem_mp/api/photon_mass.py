"""A photon mass λ in place of the soft poles, to leading order in λ: 1/ε_IR → ln(λ²/μ²)."""

from collections.abc import Iterator

from golem_mp.api import arithmetic
from golem_mp.api.epsilon import eps
from golem_mp.api.value import Value, exact_uv_pole
from golem_mp.errors import SingularError
from golem_mp.kinematics.faces import Face, labels_of, spell, subfaces
from golem_mp.kinematics.landau import Pinch
from golem_mp.kinematics.linear import Matrix
from golem_mp.reduction.quantities import Integral


def infrared_regions(s: Matrix, quantity: Integral) -> Iterator[tuple[Face, bool]]:
    """The massless propagators of each region in which the integral diverges, and whether it is soft and logarithmic.

    One massless propagator may go soft. Several with light-like momenta between them may go collinear.
    """
    face = quantity.face
    labels = [face[position] for position in quantity.monomial]
    for support in subfaces(tuple(i for i in face if not s[i][i])):
        on_shell = tuple(j for j in face if not any(s[i][j] for i in support))
        if set(support) <= set(on_shell):
            degree = Pinch(support, on_shell, len(support)).degree(face, quantity.k, labels)
            if degree <= 0:
                yield support, len(support) == 1 and degree == 0


def with_photon_mass(value: Value, quantity: Integral, s: Matrix, bubble: Value) -> Value:
    """The series through ε⁰ with a photon mass. Only its ultraviolet pole is left.

    Args:
        value: The `quantity` at the point `s`, in dimensional regularisation.
        bubble: B0(0, λ², λ²) = 1/ε − ln(λ²/μ²), at the same μ² and in the same convention.

    Raises:
        SingularError: The integral diverges in a way that ln λ² cannot stand for.
    """
    regions = list(infrared_regions(s, quantity))
    if support := max((support for support, is_soft in regions if not is_soft), key=len, default=None):
        raise SingularError(_refusal(support), labels_of(support))
    pole = exact_uv_pole(value)
    assert pole is not None
    finite = constant_term(value, 0)
    if regions:
        finite -= (constant_term(value, -1) - pole) * constant_term(bubble, 0)
    series = finite + pole / eps
    return Value(series._estimate, series._hardware, uv_pole=pole, is_infrared_finite=True)


def constant_term(value: Value, order: int) -> Value:
    """One coefficient with its error, as a series without poles."""
    return Value(arithmetic.term(value._estimate, order), value._hardware, is_infrared_finite=True)


def _refusal(support: Face) -> str:
    advice = "or use dimensional regularisation, which is setlambda(0)"
    if len(support) == 1:
        return (
            f"the soft divergence of propagator {spell(support)} is a power of the photon mass, and no logarithm: "
            f"give that propagator the mass itself, {advice}"
        )
    return (
        f"the massless propagators {spell(support)} have a collinear pole, which a photon mass does not regulate: "
        f"give the light particle its mass, {advice}"
    )
