"""From masters to any integral: the four rules, form factors and tensors. See `basis` for K(F, k, M)."""
