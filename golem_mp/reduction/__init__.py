"""From masters to any integral: the four rules, form factors and tensors. See `masters` for K(F, k, M)."""
