"""The ladder of precisions for many points at once: the same kernels, on numbers with a last axis of points."""
