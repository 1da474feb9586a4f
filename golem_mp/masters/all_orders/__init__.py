"""The masters of any face to any order in ε, and round any fixed ε.

Add η to every squared mass, and let J_F(η) = ∫ dz δ(1 − Σ z) (R² + η)^(a−δ), where ε = ε₀ + δ and a = k − ε₀.
The dimension rule and the slope rule are then differential equations in η (`equations`). Far from the origin J is
a series in 1/η. From there power series (`series`) carry it along a ray in the lower half plane, which is the −iδ
(`path`), and series with logarithms cross hierarchies and reach η = 0 (`ring`). Each order in δ is
the same first-order equation with another source.
"""

from golem_mp.masters.all_orders.transport import Transport, level_at

__all__ = ["Transport", "level_at"]
