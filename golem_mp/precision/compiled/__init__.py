"""The kernels in compiled vector code. It needs Numba.

`tracing` records what the kernels do to their numbers on a `tape`, and the `interpreter` runs that on eight points at a
time. It computes with `words`, which are sums of two to four doubles, and these with the `vectors` of the processor.
"""
