"""Schwinger's α/2π, from the vertex correction of an electron with mass 1.

    δΓ^μ = (α/4π) ∫ γ^α (k̸ + p̸′ + 1) γ^μ (k̸ + p̸ + 1) γ_α / [((k + p)² − 1) ((k + p′)² − 1) k²]

Between spinors it is (F₁ + F₂) γ^μ − F₂ (p + p′)^μ/2. With p + p′ at rest, the component μ = 1 therefore gives
F₁ + F₂, and μ = 0 then gives F₂. For q² = −4 sinh²(θ/2) the known result is F₂ = (α/2π) θ/sinh θ.
"""

from typing import Any, Unpack

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

import golem_mp as gm
from golem_mp.demos._printout import Printout, spelled
from golem_mp.dirac import Matrix, gamma, propagator, u
from golem_mp.formats.figures import new_figure
from golem_mp.precision.binary import Irrational
from golem_mp.precision.exact import Exact
from golem_mp.stability.request import Options


def vertex(k: Any, before: NDArray[np.object_], after: NDArray[np.object_], mu: int) -> Matrix:
    numerator: Matrix = gamma("a") @ propagator(k + after, 1) @ gamma(mu) @ propagator(k + before, 1) @ gamma("a")
    return numerator


def magnetic_form_factor(boost: Exact, **options: Unpack[Options]) -> gm.Value:
    """F₂ in units of α/2π, where `boost` = exp(θ/2) is rational."""
    energy, z = (boost + 1 / boost) / 2, (boost - 1 / boost) / 2
    before, after = np.array([energy, 0, 0, -z]), np.array([energy, 0, 0, z])
    spinor, same, flipped = u(before, "-"), u(after, "+").bar(), u(after, "-").bar()

    def numerator(k: Any) -> Any:
        both = flipped @ vertex(k, before, after, 1) @ spinor / (flipped @ gamma(1) @ spinor)
        rest = both * (same @ gamma(0) @ spinor) - same @ vertex(k, before, after, 0) @ spinor
        return rest / (2 * energy * (same @ spinor))

    value: gm.Value = gm.Loop.from_offsets([before, after, [0] * 4], [1, 1, 0]).integrate(numerator, **options)
    return value


def closed_form(boost: Exact, digits: int) -> Exact:
    return 4 * Irrational(3 * digits + 10).log(boost) / (boost**2 - boost**-2)


def wave_function(**options: Unpack[Options]) -> gm.Value:
    """δZ₂ on shell in units of α/4π, at μ = m. By Ward's identity it is −F₁(0)."""
    p = np.array([1, 0, 0, 0])
    spinor, loop = u(p, "+"), gm.Loop.from_offsets([p, p, 0 * p], [1, 1, 0])
    value: gm.Value = loop.integrate(lambda k: spinor.bar() @ vertex(k, p, p, 0) @ spinor / -2, **options)
    return value


def run(out: Printout, plot: bool = False) -> Any:
    out.heading("F2 in units of alpha/(2 pi), at q^2 = -9/4")
    out.value("F2", magnetic_form_factor(mpq(2), **out.options))
    out.text("closed form", spelled(closed_form(mpq(2), out.digits), out.digits))
    out.heading(f"the limit q^2 -> 0, at q^2 = -4e-{2 * out.digits}")
    out.value("F2", magnetic_form_factor(1 + mpq(1, 10**out.digits), **out.options))
    out.text("Schwinger", spelled(1, out.digits))
    out.heading("the on-shell wave function in units of alpha/(4 pi), at mu = m")
    out.value("delta Z2", value := wave_function(**out.options))
    out.text("its ultraviolet pole", spelled(value.uv_pole.real, out.digits))
    out.text("closed form", "-3/eps - 4, of which -1/eps is ultraviolet")
    return _figure() if plot else None


def _figure() -> Any:
    figure, boosts = new_figure(6, 3.6), [1 + mpq(3, 2) ** n / 100 for n in range(20)]
    axes, squares = figure.add_subplot(), [float((boost - 1 / boost) ** 2) for boost in boosts]
    axes.semilogx(squares, [float(closed_form(boost, 6)) for boost in boosts], color="0.7", label="θ / sinh θ")
    values = [float(magnetic_form_factor(boost, digits=4)[0].real) for boost in boosts]
    axes.semilogx(squares, values, "o", label="from the vertex")
    axes.set(xlabel="$-q^2/m^2$", ylabel="$F_2$ in units of α/2π")
    axes.legend(frameon=False)
    return figure
