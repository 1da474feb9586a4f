"""Many points at once: the same kernels, on numbers with a last axis of points."""
