"""The kinds of number that kernels run on. `protocol` says what each supplies, and `registry` names them."""
