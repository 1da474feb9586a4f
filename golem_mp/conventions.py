"""The normalisations of other libraries, as series in ε that multiply our values."""

from gmpy2 import mpq

from golem_mp.errors import InputError, quote
from golem_mp.precision.laurent import Laurent, exponential
from golem_mp.precision.tracked import Arithmetic

DEFAULT = "golem95"
NAMES = (DEFAULT, "looptools", "collier", "qcdloop", "oneloop", "bare")


def convention_named(name: object) -> str:
    """The convention's own name, for one in any letter case."""
    if not isinstance(name, str) or name.strip().lower() not in NAMES:
        raise InputError(f"unknown convention {quote(name)}: choose from {', '.join(NAMES)}")
    return name.strip().lower()


def convention_factor(arithmetic: Arithmetic, convention: str, terms: int) -> Laurent | None:
    """r_Γ over what the convention divides out; None if that is r_Γ itself.

    COLLIER divides by Γ(1+ε), and the bare integral by nothing:

        ln(r_Γ/Γ(1+ε)) = Σ_(n≥2) ζ(n) (2 − 2ⁿ) εⁿ/n,        ln Γ(1+ε) = −γ ε + Σ_(n≥2) ζ(n) (−ε)ⁿ/n
    """
    if convention not in ("collier", "bare"):
        return None
    is_bare = int(convention == "bare")
    exponent = [-arithmetic.euler_gamma if is_bare else arithmetic.number(0)]
    exponent += [arithmetic.zeta(n) * mpq(2 - 2**n + is_bare * (-1) ** n, n) for n in range(2, terms)]
    return Laurent.of(0, exponential(exponent, arithmetic.number(1)))
