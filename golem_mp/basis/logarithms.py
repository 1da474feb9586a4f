"""Logarithms and dilogarithms with the −iδ prescription."""

import numpy as np

from golem_mp.precision.backend import Exact
from golem_mp.precision.binary import exact_size, power_of_two
from golem_mp.precision.tracked import Arithmetic, Tracked


def log_below(arithmetic: Arithmetic, x: Exact) -> Tracked:
    """ln(x − iδ) for an exact x ≠ 0 with Im x ≤ 0, accurate near x = 1 and at any magnitude."""
    if x == 1:
        return arithmetic.number(0)
    if exact_size(x - 1) < -1:
        return arithmetic.number(x - 1).log1p()
    exponent = round(exact_size(x))
    if abs(exponent) < 512:
        return arithmetic.number(x).log(side=-1)
    return log_below(arithmetic, x * power_of_two(-exponent)) + arithmetic.number(2).log() * exponent


def dilog_of_complement(r: Tracked, complement: Tracked, log_r: Tracked) -> Tracked:
    """Li₂(1 − r), continued to the sheet on which ln r = `log_r`, for |Im ln r| ≤ 2π.

    `complement` is 1 − r, which callers often know better than the difference would. With
    ln r = Ln r + 2πi n, the two forms below never meet a cut:

        Re r < ½:   ζ(2) − Li₂(r) − ln r · Ln(1 − r)
        Re r ≥ ½:   Li₂(1 − r) − 2πi n · ln(1 − r)

    In the second, n ≠ 0 leaves Im(1 − r) the sign of n.
    """
    arithmetic = r.arithmetic
    if 2 * r.value.real < 1:
        return arithmetic.zeta(2) - r.dilog() - log_r * (-r).log1p()
    windings = round(float(log_r.rough_imag) / (2 * np.pi))
    if not windings:
        return complement.dilog()
    return complement.dilog() - arithmetic.i_pi * complement.log(side=windings) * (2 * windings)


def dilog_of_ratio(arithmetic: Arithmetic, r: Exact, log_r: Tracked) -> Tracked:
    """`dilog_of_complement` for an exact r."""
    return dilog_of_complement(arithmetic.number(r), arithmetic.number(1 - r), log_r)
