"""The master integrals.

With a = k − ε, R²(z) = −½ z·S·z − iδ and a monomial M, everything is expressed by

    K(F, k, M) = Γ(−a) ∫ dz δ(1 − Σ z) M(z) (R²)^a · μ^2ε / r_Γ,     r_Γ = Γ(1+ε) Γ(1−ε)² / Γ(1−2ε)

A new formula gets a file beside `massless` and `ray_integral`, and `formula_choice` says when it is taken.

Kernels here and in `reduction` obey these rules. They compute with `Tracked` numbers of the arithmetic that
they are given, and name no backend. Their constants are exact. Cases come from the exact geometry. Where a
branch is picked from rounded phases, the choice has a wide margin or both answers are right. A batch traces
them, so they select between results with `choose`, and not with an `if` on a value.
"""
