"""The tadpole and the bubble in closed form, for any masses."""

from gmpy2 import mpq

from golem_mp.kinematics.linear import Matrix
from golem_mp.masters.edge_integrals import edge_logarithm
from golem_mp.masters.logarithms import dilog_of_complement, dilog_of_ratio, log_below
from golem_mp.precision.exact import Exact
from golem_mp.precision.laurent import Laurent, combine, exponential, gamma_ratio, multiply, pole_order
from golem_mp.precision.tracked import Arithmetic, Tracked


def _power(arithmetic: Arithmetic, x: Exact, terms: int, *, with_gamma: bool) -> list[Tracked]:
    """(x − iδ)^−ε, on request times Γ(1+ε)/r_Γ = exp Σ_(n≥2) ζ(n) (2ⁿ − 2) εⁿ/n."""
    exponent = [-log_below(arithmetic, x)] if terms > 1 else []
    for n in range(2, terms):
        exponent.append(arithmetic.zeta(n) * mpq(2**n - 2, n) if with_gamma else arithmetic.number(0))
    return exponential(exponent, arithmetic.number(1))


def tadpole(arithmetic: Arithmetic, mass2: Exact, mu2: Exact, k: int, orders: range) -> Laurent:
    """K = Γ(ε − k) (m² − iδ)^(k−ε), for m² ≠ 0."""
    factor, divisor = gamma_ratio([(-k - 1, 1)], [])
    power = _power(arithmetic, mass2 / mu2, orders.stop + pole_order(divisor), with_gamma=True)
    return combine([([mass2**k * term for term in factor], Laurent.of(0, power))], orders, divisor)


def bubble(arithmetic: Arithmetic, s: Matrix, mu2: Exact, through: int) -> Laurent:
    """K(edge, −1, 1) = Γ(1+ε) ∫₀¹ dx (R²)^(−1−ε), through ε⁰ or ε¹, for det S ≠ 0."""
    masses2 = [-s[i][i] / 2 for i in (0, 1) if s[i][i]]
    if not masses2:
        return _massless(arithmetic, -s[0][1], mu2, through)
    if through > 1:
        raise NotImplementedError("the massive bubble is known through ε¹")
    if len(masses2) == 1:
        return _one_mass(arithmetic, masses2[0], -s[0][1], mu2, through)
    return _two_masses(arithmetic, masses2[0], masses2[1], -s[0][1] / 2, mu2, through)


def _massless(arithmetic: Arithmetic, y: Exact, mu2: Exact, through: int) -> Laurent:
    """K = −(2/ε) y^(−1−ε), with y = −p²."""
    factor = arithmetic.number(-2 / y)
    return Laurent.of(-1, [factor * term for term in _power(arithmetic, y / mu2, through + 2, with_gamma=False)])


def _one_mass(arithmetic: Arithmetic, mass2: Exact, y: Exact, mu2: Exact, through: int) -> Laurent:
    """K = Γ(1+ε) y^(−1−ε) [−1/ε − ln r + ε (2 Li₂(1 − r) + ½ ln² r)], with y = m² − p² and r = m²/y."""
    log_r = log_below(arithmetic, mass2 / mu2) - log_below(arithmetic, y / mu2)
    bracket = [arithmetic.number(-1), -log_r]
    if through:
        bracket.append(dilog_of_ratio(arithmetic, mass2 / y, log_r) * 2 + log_r * log_r / 2)
    power = _power(arithmetic, y / mu2, through + 2, with_gamma=True)
    return multiply(Laurent.of(0, power), Laurent.of(-1, [term / y for term in bracket]))


def _two_masses(arithmetic: Arithmetic, e0: Exact, e1: Exact, h: Exact, mu2: Exact, through: int) -> Laurent:
    """K = ∫ dx/R² − ε ∫ dx ln R²/R², with e_i = m_i², 2h = m₀² + m₁² − p², and d as in `edge_logarithm`.

    With x = m₀m₁/(h + d):

        K = −ln x / d + (ε/d) [ ln x (ln(m₀m₁/μ²) − ½ ln x) + ½ ln²(m₀/m₁)
                                − Li₂(1 − x²) + Li₂(1 − x m₀/m₁) + Li₂(1 − x m₁/m₀) ]
    """
    d, log = edge_logarithm(*(arithmetic.vector([entry]) for entry in (e0, e1, h, h * h - e0 * e1)))
    d, log_x = d[0], log[0] / -2
    if not through:
        return Laurent.of(0, [-log_x / d])
    log_m0, log_m1 = (log_below(arithmetic, mass2 / mu2) / 2 for mass2 in (e0, e1))
    log_ratio, root = log_m0 - log_m1, d + h
    r0, r1 = arithmetic.number(e0) / root, arithmetic.number(e1) / root
    bracket = (
        log_x * (log_m0 + log_m1 - log_x / 2)
        + log_ratio * log_ratio / 2
        - dilog_of_complement(r0 * r1, (d + d) / root, log_x + log_x)
        + dilog_of_complement(r0, 1 - r0, log_x + log_ratio)
        + dilog_of_complement(r1, 1 - r1, log_x - log_ratio)
    )
    return Laurent.of(0, [-log_x / d, bracket / d])
