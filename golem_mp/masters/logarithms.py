"""Logarithms and dilogarithms with the −iδ prescription."""

import numpy as np

from golem_mp.precision.exact import Exact
from golem_mp.precision.tracked import Arithmetic, Tracked, choose


def log_below(arithmetic: Arithmetic, x: Exact) -> Tracked:
    """ln(x − iδ) for an exact x ≠ 0 with Im x ≤ 0."""
    return arithmetic.log(x, side=-1)


def dilog_of_complement(r: Tracked, complement: Tracked, log_r: Tracked) -> Tracked:
    """Li₂(1 − r), continued to the sheet on which ln r = `log_r`, for |Im ln r| ≤ 2π.

    `complement` is 1 − r, which callers often know better than the difference would. With
    ln r = Ln r + 2πi n, the forms below never meet a cut, and take Li₂ in the unit disc only:

        |r|, |1 − r| > 1:    −Li₂(1 − 1/r) − ½ ln² r
        |r| < |1 − r|:       ζ(2) − Li₂(r) − ln r · Ln(1 − r)
        otherwise:           Li₂(1 − r) − 2πi n · ln(1 − r)

    In the last, Re r > 0 fixes n, and n ≠ 0 leaves Im(1 − r) the sign of n. Each form holds wherever the argument of
    its Li₂ has a real part below 1, so rounding may choose between them.
    """
    arithmetic = r.arithmetic
    is_large = (r.log2_modulus > 0) & (complement.log2_modulus > 0)
    small = choose(is_large, lambda: 1 / r, lambda: r)
    rest = choose(is_large, lambda: -(complement * small), lambda: complement)
    log = log_r.negated_where(is_large)

    is_reflected = small.log2_modulus < rest.log2_modulus
    dilog, log_of_other = rest.replaced(is_reflected, small).dilog_and_log()
    windings = np.where(is_reflected, 0, arithmetic.windings(log.rough_imag))[()]

    def wound() -> Tracked:
        return dilog - rest.log(side=np.sign(windings)) * arithmetic.turns(windings)

    inner = choose(
        is_reflected,
        lambda: arithmetic.zeta(2) - dilog - log * log_of_other,
        lambda: choose(windings != 0, wound, lambda: dilog),
    )
    return choose(is_large, lambda: -(inner + log * log * arithmetic.half), lambda: inner)


def dilog_of_ratio(arithmetic: Arithmetic, r: Exact, log_r: Tracked) -> Tracked:
    """`dilog_of_complement` for an exact r."""
    return dilog_of_complement(arithmetic.number(r), arithmetic.number(1 - r), log_r)
