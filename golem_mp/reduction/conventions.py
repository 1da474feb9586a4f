"""The normalisations of other libraries, as series in ε that multiply our values."""

from gmpy2 import mpq

from golem_mp.errors import InputError, SingularError, quote
from golem_mp.precision.binary import euler_gamma, pi
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent, exponential
from golem_mp.precision.special_functions import exp, gamma, is_gamma_pole, power
from golem_mp.precision.tracked import Arithmetic, Tracked

DEFAULT = "golem95"
_WITHOUT_GAMMAS = ("bare", "msbar", "feyncalc")
NAMES = (DEFAULT, "looptools", "collier", "qcdloop", "oneloop", *_WITHOUT_GAMMAS)


def convention_named(name: object) -> str:
    """The convention's own name, for one in any letter case."""
    if not isinstance(name, str) or name.strip().lower() not in NAMES:
        raise InputError(f"unknown convention {quote(name)}: choose from {', '.join(NAMES)}")
    return name.strip().lower()


def convention_factor(arithmetic: Arithmetic, convention: str, terms: int) -> Laurent | None:
    """r_Γ over what the convention divides out; None if that is r_Γ itself."""
    exponent = convention_exponent(arithmetic, convention, terms)
    return Laurent.of(0, exponential(exponent, arithmetic.number(1))) if exponent else None


def convention_exponent(arithmetic: Arithmetic, convention: str, terms: int) -> list[Tracked]:
    """The coefficients of ε, ε² … in the logarithm of that factor; none if it is 1.

    COLLIER divides by Γ(1+ε), and the bare integral by nothing. `msbar` is that times e^(γε), `feyncalc` times π^−ε.

        ln(r_Γ/Γ(1+ε)) = Σ_(n≥2) ζ(n) (2 − 2ⁿ) εⁿ/n,        ln Γ(1+ε) = −γ ε + Σ_(n≥2) ζ(n) (−ε)ⁿ/n
    """
    if convention not in ("collier", *_WITHOUT_GAMMAS):
        return []
    is_bare = int(convention != "collier")
    exponent = [-arithmetic.euler_gamma if convention in ("bare", "feyncalc") else arithmetic.number(0)]
    if convention == "feyncalc":
        exponent[0] -= arithmetic.number(pi(arithmetic.backend.bits)).log()
    exponent += [arithmetic.zeta(n) * mpq(2 - 2**n + is_bare * (-1) ** n, n) for n in range(2, terms)]
    return exponent


def _gammas(convention: str, epsilon: Exact) -> tuple[list[Exact], list[Exact]]:
    """The arguments of the Γ functions that a convention divides by, and of those that it multiplies by."""
    if convention in ("collier", *_WITHOUT_GAMMAS):
        return [1 + epsilon] if convention == "collier" else [], []
    return [1 + epsilon, 1 - epsilon, 1 - epsilon], [1 - 2 * epsilon]


def check_normalisation(convention: str, epsilon: Exact) -> None:
    """Raise if what the convention divides out is zero or infinite at this ε."""
    below, above = (any(map(is_gamma_pole, arguments)) for arguments in _gammas(convention, epsilon))
    if below or above:
        divisor = "Gamma(1+eps)" if convention == "collier" else "Gamma(1+eps) Gamma(1-eps)^2/Gamma(1-2 eps)"
        raise SingularError(
            f"the convention {convention!r} divides by {divisor}, which is {'infinite' if below else 'zero'} at "
            f"epsilon = {epsilon}: ask for the convention 'bare', which divides by nothing"
        )


def normalisation_at(arithmetic: Arithmetic, convention: str, epsilon: Exact, terms: int) -> Laurent:
    """The constant that turns the bare integral at a fixed ε into the convention's."""
    below, above = _gammas(convention, epsilon)
    factor, bits = arithmetic.number(1), arithmetic.backend.bits
    if convention == "msbar":
        factor = arithmetic.number(exp(euler_gamma(bits) * epsilon, bits))
    elif convention == "feyncalc":
        factor = arithmetic.number(power(pi(bits), -epsilon, bits))
    for argument in above:
        factor = factor * gamma(argument, bits)
    for argument in below:
        factor = factor / gamma(argument, bits)
    return Laurent.of(0, [factor, *[arithmetic.number(0)] * (terms - 1)])
