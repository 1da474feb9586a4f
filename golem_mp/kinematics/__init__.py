"""Exact numbers, the matrix S, and the geometry of its faces. Nothing here is rounded."""
