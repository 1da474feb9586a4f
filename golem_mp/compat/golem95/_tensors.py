"""`ti1` … `ti6` and `evaluate`, which take momenta."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gmpy2 import mpq

from golem_mp.api.loop import Loop
from golem_mp.api.numerators import polynomial_of
from golem_mp.compat.golem95._form_factors import FormFactor
from golem_mp.compat.golem95._pinches import s_null, unpacked
from golem_mp.compat.golem95._state import parametre, state
from golem_mp.errors import InputError
from golem_mp.kinematics.reading.numbers import is_formula, read_number
from golem_mp.precision.decimals import brief
from golem_mp.precision.exact import norm
from golem_mp.reduction.tensor import rank_of

_MISMATCH = mpq(1, 10**6)
"""How far S from rounded momenta may lie from the prepared one, relative to its largest entry."""


def evaluate(numeval: Callable[..., Any], momenta: Any, pinch: Any = s_null, rank: int | None = None) -> FormFactor:
    """The integral of `numeval(Q, mu2)`, a polynomial. `momenta` are the r_i, and the masses come from `s_mat`."""
    prepared = state.prepared("evaluate")
    diagonal = (_exact(state.s_mat[n, n], "s_mat") for n in range(1, prepared.legs + 1))
    loop = Loop.from_offsets(momenta, [-entry / 2 for entry in diagonal], mu2=parametre.mu2_scale_par)
    largest = max(norm(entry) for row in (*prepared.s, *loop.s) for entry in row)
    for i, j in np.ndindex(loop.legs, loop.legs):
        if norm(loop.s[i][j] - prepared.s[i][j]) > _MISMATCH**2 * largest:
            raise InputError(
                f"the momenta give S({i + 1},{j + 1}) = {brief(loop.s[i][j])}, but s_mat has {brief(prepared.s[i][j])}"
            )
    if rank is not None and (found := rank_of(polynomial_of(numeval))) > rank:
        raise InputError(f"the numerator has rank {found}, not {rank}")
    return FormFactor(state.evaluate(loop.integrate, numeval, pinch=unpacked(pinch, loop.legs, "pinch")))


def _exact(given: Any, where: str) -> Any:
    """A number to compute with. SymPy's sqrt(2) stays as it is, so that its square is 2."""
    value = read_number(given, where).value
    return given if is_formula(given) else value


def _function(legs: int) -> Callable[..., None]:
    name = f"ti{legs}"
    usage = f"{name}({', '.join(['tens', *(f'r{n}' for n in range(1, legs)), *(f'm{n + 1}' for n in range(legs))])})"

    def fill(tens: Any, *arguments: Any, pinches: Any = s_null) -> None:
        if len(arguments) != 2 * legs - 1:
            raise InputError(f"write {usage}; it got {len(arguments) + 1} arguments")
        if not isinstance(tens, np.ndarray) or tens.dtype != object or set(tens.shape) - {4}:
            raise InputError(
                f"tens of {name} must be like numpy.empty((4, 4), dtype=object), with an axis for each index"
            )
        state.imported.collect()
        masses2 = [_exact(mass, f"m{n + 1}") ** 2 for n, mass in enumerate(arguments[legs - 1 :])]
        loop = Loop.from_offsets([*arguments[: legs - 1], [0] * 4], masses2, mu2=parametre.mu2_scale_par)
        values = loop.tensor(tens.ndim, pinch=unpacked(pinches, legs, "pinches"), **state.settings.options)
        for index, value in np.ndenumerate(values):
            tens[index] = FormFactor(value)

    fill.__name__ = fill.__qualname__ = name
    fill.__module__ = __name__.rpartition(".")[0]
    fill.__doc__ = f"{usage}: fill `tens` with the tensor of its rank. r_N = 0, and the masses are not squared."
    return fill


FUNCTIONS = {f"ti{legs}": _function(legs) for legs in range(1, 7)}
